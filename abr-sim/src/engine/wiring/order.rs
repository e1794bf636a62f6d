//! Which actors there are, and the order in which they take turns. The order affects only speed.

use std::collections::BTreeMap;

use super::usage::Usage;
use crate::scenario::model::NodeId;

pub(super) enum ActorKind {
    Hosts(Vec<NodeId>),
    Forwarder(NodeId),
    Controller(NodeId),
}

/// The list of actors. An actor's place in it is its number while the engine is built.
pub(super) struct Order {
    /// Each actor with its level, which is the fewest hops by which a source reaches it. Hosts that send data
    /// are at level 0, and the others share their switch's level.
    pub actors: Vec<(usize, ActorKind)>,
    /// By node: the actor that takes its forward cells.
    pub forward: Vec<Option<usize>>,
    /// By node: the actor that takes its backward cells.
    pub backward: Vec<Option<usize>>,
}

impl Order {
    /// Lists the actors by level, sources first. A switch's forwarder, leaves and controller follow one
    /// another.
    pub(super) fn new(usage: &Usage<'_>) -> Self {
        let model = usage.network.model();
        let mut levels = vec![usize::MAX; model.nodes.len()];
        for tree in usage.network.trees() {
            let mut depths = Vec::with_capacity(tree.hops.len());
            for hop in &tree.hops {
                depths.push(hop.parent.map_or(1, |parent| depths[parent] + 1));
                levels[hop.port.to(model)] = levels[hop.port.to(model)].min(depths[depths.len() - 1]);
            }
        }

        // The last part of the key orders a switch's actors, and keeps hosts with different roles apart.
        let mut actors = BTreeMap::new();
        for (node, (inputs, outputs)) in usage.inputs.iter().zip(&usage.outputs).enumerate() {
            let key = match (inputs.first(), outputs.first()) {
                (None, None) => continue,
                _ if node < model.switches.len() => {
                    actors.insert((levels[node], node, 0), ActorKind::Forwarder(node));
                    if inputs.iter().any(|&port| usage.carries_forward_abr(port)) {
                        actors.insert((levels[node], node, 3), ActorKind::Controller(node));
                    }
                    continue;
                }
                (Some(input), None) => (levels[input.from(model)].min(levels[node]), input.from(model), 2),
                (input, Some(output)) => (0, output.to(model), usize::from(input.is_some())),
            };
            if let ActorKind::Hosts(hosts) = actors.entry(key).or_insert_with(|| ActorKind::Hosts(Vec::new()))
            {
                hosts.push(node);
            }
        }

        let actors: Vec<_> = actors.into_iter().map(|((level, ..), kind)| (level, kind)).collect();
        let (mut forward, mut backward) = (vec![None; model.nodes.len()], vec![None; model.nodes.len()]);
        for (actor, (_, kind)) in actors.iter().enumerate() {
            match kind {
                ActorKind::Hosts(hosts) => hosts
                    .iter()
                    .for_each(|&host| (forward[host], backward[host]) = (Some(actor), Some(actor))),
                ActorKind::Forwarder(node) => forward[*node] = Some(actor),
                ActorKind::Controller(node) => backward[*node] = Some(actor),
            }
        }
        Self { actors, forward, backward }
    }
}
