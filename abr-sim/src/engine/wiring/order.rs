//! Which actors there are, and the order in which they take turns. The order affects only speed.

use std::collections::HashMap;

use super::usage::{Usage, Use};
use crate::scenario::model::NodeId;

pub(super) enum Part {
    Hosts(Vec<NodeId>),
    Forwarder(NodeId),
    Controller(NodeId),
}

pub(super) struct Order {
    pub parts: Vec<Part>,
    /// By node: the actor that takes its forward cells.
    pub forward: Vec<Option<usize>>,
    /// By node: the actor that takes its backward cells.
    pub backward: Vec<Option<usize>>,
    /// Hosts share an actor if they have the same neighbour, and alike in sending and receiving.
    banks: HashMap<(NodeId, bool, bool), usize>,
}

impl Order {
    /// The sources come first. Then each tree is walked depth first, as its cells and their answers go.
    pub(super) fn new(usage: &Usage<'_>) -> Self {
        let model = usage.network.model();
        let nodes = vec![None; model.nodes.len()];
        let mut order =
            Self { parts: Vec::new(), forward: nodes.clone(), backward: nodes, banks: HashMap::new() };
        model.connections.iter().for_each(|connection| order.add_host(usage, connection.source));
        for connection in 0..model.connections.len() {
            let mut pending = vec![(Use { connection, hop: 0 }, false)];
            while let Some((at, is_return)) = pending.pop() {
                let node = usage.hop(at).port.to(model);
                if node >= model.switches.len() {
                    order.add_host(usage, node);
                } else if is_return {
                    order.backward[node]
                        .get_or_insert_with(|| push(&mut order.parts, Part::Controller(node)));
                } else {
                    order.forward[node].get_or_insert_with(|| push(&mut order.parts, Part::Forwarder(node)));
                    pending.extend(usage.is_abr(at).then_some((at, true)));
                    pending.extend(usage.children(at).map(|child| (child, false)));
                }
            }
        }
        order
    }

    fn add_host(&mut self, usage: &Usage<'_>, host: NodeId) {
        if self.forward[host].is_some() {
            return;
        }
        let model = usage.network.model();
        let (inputs, outputs) = (&usage.inputs[host], &usage.outputs[host]);
        let neighbour = outputs.first().map_or_else(|| inputs[0].from(model), |port| port.to(model));
        let key = (neighbour, inputs.is_empty(), outputs.is_empty());
        let actor = *self.banks.entry(key).or_insert_with(|| push(&mut self.parts, Part::Hosts(Vec::new())));
        if let Part::Hosts(hosts) = &mut self.parts[actor] {
            hosts.push(host);
        }
        (self.forward[host], self.backward[host]) = (Some(actor), Some(actor));
    }
}

fn push(parts: &mut Vec<Part>, part: Part) -> usize {
    parts.push(part);
    parts.len() - 1
}
