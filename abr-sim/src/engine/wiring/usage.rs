//! Which connections use each port, and so which parts of the network need building at all.

use crate::network::{Hop, Network, PortId};
use crate::scenario::model::NodeId;

/// One connection on one link.
#[derive(Clone, Copy, Debug)]
pub(super) struct Use {
    pub connection: usize,
    pub hop: usize,
}

pub(super) struct Usage<'a> {
    pub network: &'a Network,
    /// By port, in the order of their labels.
    users: Vec<Vec<Use>>,
    /// By connection and hop.
    labels: Vec<Vec<u32>>,
    carries_abr: Vec<bool>,
    /// By node: the ports that bring it forward cells.
    pub inputs: Vec<Vec<PortId>>,
    /// By node: the ports by which it sends forward cells.
    pub outputs: Vec<Vec<PortId>>,
    /// Every port that sends anything.
    pub ports: Vec<PortId>,
    /// By port: its place in `ports`.
    pub port_index: Vec<Option<u32>>,
}

impl<'a> Usage<'a> {
    pub(super) fn new(network: &'a Network) -> Self {
        let model = network.model();
        let port_count = 2 * model.links.len();
        let mut usage = Self {
            network,
            users: vec![Vec::new(); port_count],
            labels: Vec::new(),
            carries_abr: vec![false; port_count],
            inputs: vec![Vec::new(); model.nodes.len()],
            outputs: vec![Vec::new(); model.nodes.len()],
            ports: Vec::new(),
            port_index: vec![None; port_count],
        };
        for (connection, tree) in network.trees().iter().enumerate() {
            let mut labels = Vec::with_capacity(tree.hops.len());
            for (hop, &Hop { port, .. }) in tree.hops.iter().enumerate() {
                let users = &mut usage.users[port.index()];
                if users.is_empty() {
                    usage.inputs[port.to(model)].push(port);
                    usage.outputs[port.from(model)].push(port);
                    users.reserve_exact(1);
                }
                labels.push(users.len() as u32);
                users.push(Use { connection, hop });
                usage.carries_abr[port.index()] |= tree.is_abr();
            }
            usage.labels.push(labels);
        }
        // Ports that work at the same time lie together in memory.
        let forward = usage.outputs.iter().flatten().copied();
        let backward = forward.clone().filter(|port| usage.carries_abr[port.index()]).map(PortId::reverse);
        for port in forward.chain(backward) {
            usage.port_index[port.index()].get_or_insert_with(|| {
                usage.ports.push(port);
                usage.ports.len() as u32 - 1
            });
        }
        usage
    }

    pub(super) fn users(&self, port: PortId) -> &[Use] {
        &self.users[port.index()]
    }

    /// The connections that arrive at a node, in the order of their labels inside it.
    pub(super) fn arrivals(&self, node: NodeId) -> impl Iterator<Item = Use> {
        self.inputs[node].iter().flat_map(|&port| self.users(port)).copied()
    }

    pub(super) fn hop(&self, at: Use) -> &'a Hop {
        &self.network.trees()[at.connection].hops[at.hop]
    }

    /// The same connection on the links that follow.
    pub(super) fn children(&self, at: Use) -> impl Iterator<Item = Use> + use<'a> {
        self.hop(at).children.iter().map(move |&hop| Use { hop, ..at })
    }

    pub(super) fn label(&self, at: Use) -> usize {
        self.labels[at.connection][at.hop] as usize
    }

    pub(super) fn is_abr(&self, at: Use) -> bool {
        self.network.trees()[at.connection].is_abr()
    }

    pub(super) fn carries_abr(&self, port: PortId) -> bool {
        self.carries_abr[port.index()]
    }

    pub(super) fn carries_backward(&self, port: PortId) -> bool {
        self.carries_abr(port.reverse())
    }

    pub(super) fn index_of(&self, port: PortId) -> Option<usize> {
        self.port_index[port.index()].map(|index| index as usize)
    }

    /// The place of a port that is known to send.
    pub(super) fn sender(&self, port: PortId) -> usize {
        self.index_of(port).expect("every port of a tree, and its reverse if ABR, is listed")
    }
}
