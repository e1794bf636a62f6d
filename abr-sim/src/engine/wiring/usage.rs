//! Which connections use each port, and so which parts of the network need building at all.

use crate::Time;
use crate::engine::fine_time::FineTime;
use crate::network::{Demand, Hop, HopId, Network, PortId, Timeline};
use crate::random::Flow;
use crate::scenario::model::NodeId;

/// The network's trees, indexed by port and by node.
pub(super) struct Usage<'a> {
    pub network: &'a Network,
    /// By port: the hops that cross it. A hop's place in the list is its connection's label on that link.
    hops_by_port: Vec<Vec<HopId>>,
    /// By connection and hop.
    labels: Vec<Vec<u32>>,
    carries_forward_abr: Vec<bool>,
    /// By node: the ports that bring it forward cells.
    pub inputs: Vec<Vec<PortId>>,
    /// By node: the ports by which it sends forward cells.
    pub outputs: Vec<Vec<PortId>>,
}

impl<'a> Usage<'a> {
    pub(super) fn new(network: &'a Network) -> Self {
        let model = network.model();
        let port_count = 2 * model.links.len();
        let mut usage = Self {
            network,
            hops_by_port: vec![Vec::new(); port_count],
            labels: Vec::new(),
            carries_forward_abr: vec![false; port_count],
            inputs: vec![Vec::new(); model.nodes.len()],
            outputs: vec![Vec::new(); model.nodes.len()],
        };
        for (connection, tree) in network.trees().iter().enumerate() {
            let mut labels = Vec::with_capacity(tree.hops.len());
            for (hop, &Hop { port, .. }) in tree.hops.iter().enumerate() {
                let at_port = &mut usage.hops_by_port[port.index()];
                if at_port.is_empty() {
                    usage.inputs[port.to(model)].push(port);
                    usage.outputs[port.from(model)].push(port);
                    at_port.reserve_exact(1);
                }
                labels.push(at_port.len() as u32);
                at_port.push(HopId { connection, hop });
                usage.carries_forward_abr[port.index()] |= tree.is_abr();
            }
            usage.labels.push(labels);
        }
        usage
    }

    /// The connections whose data `port` sends, each as its hop there, in the order of their labels.
    pub(super) fn hops_at(&self, port: PortId) -> &[HopId] {
        &self.hops_by_port[port.index()]
    }

    /// The hops that arrive at a node, in the order of their labels inside it.
    pub(super) fn arrivals(&self, node: NodeId) -> impl Iterator<Item = HopId> {
        self.inputs[node].iter().flat_map(|&port| self.hops_at(port)).copied()
    }

    pub(super) fn hop(&self, at: HopId) -> &'a Hop {
        &self.network.trees()[at.connection].hops[at.hop]
    }

    /// The hops that follow `at` in its tree.
    pub(super) fn children(&self, at: HopId) -> impl Iterator<Item = HopId> + use<'a> {
        self.hop(at).children.iter().map(move |&hop| HopId { hop, ..at })
    }

    pub(super) fn label(&self, at: HopId) -> usize {
        self.labels[at.connection][at.hop] as usize
    }

    pub(super) fn is_abr(&self, at: HopId) -> bool {
        self.network.trees()[at.connection].is_abr()
    }

    /// The least time from a cell being offered to `port` to its arrival.
    pub(super) fn lookahead(&self, port: PortId) -> Time {
        let cell_times =
            self.network.link(port).bandwidth.values().map(|rate| FineTime::cell_time(rate).whole());
        self.network.model().links[port.link()].delay + cell_times.min().unwrap_or(Time::TICK)
    }

    pub(super) fn carries_forward_abr(&self, port: PortId) -> bool {
        self.carries_forward_abr[port.index()]
    }

    pub(super) fn carries_backward(&self, port: PortId) -> bool {
        self.carries_forward_abr(port.reverse())
    }

    /// Every port of a node that sends anything, whether forward cells or backward ones.
    pub(super) fn senders(&self, node: NodeId) -> impl Iterator<Item = PortId> {
        self.interfaces(node).filter(|&port| !self.hops_at(port).is_empty() || self.carries_backward(port))
    }

    /// Every port of a node whose link is used, in either direction.
    pub(super) fn interfaces(&self, node: NodeId) -> impl Iterator<Item = PortId> {
        let returns = self.inputs[node].iter().map(|port| port.reverse());
        self.outputs[node].iter().copied().chain(returns.filter(|&port| self.hops_at(port).is_empty()))
    }

    pub(super) fn demand(&self, port: PortId) -> Timeline<Demand> {
        self.network.demand(self.hops_at(port).iter().copied())
    }

    pub(super) fn name(&self, at: HopId) -> &'a str {
        &self.network.model().connections[at.connection].name
    }

    /// The key that orders this connection's cells from `port` among simultaneous cells. It depends only on
    /// the names of the connection and the sending node, so batching and threads cannot change the order.
    pub(super) fn flow(&self, at: HopId, port: PortId) -> Flow {
        Flow::new(self.name(at), port.names(self.network.model())[0])
    }
}
