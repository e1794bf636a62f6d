//! A routed network as plain data, for describing and drawing it.

use abr_cells::CellRate;

use super::{Network, PortId};
use crate::Time;
use crate::scenario::model::Traffic;

/// The nodes, links and trees of a network. Nodes are referred to by their index in `nodes`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Layout {
    /// The switches, then the hosts, as declared.
    pub nodes: Vec<NodeLayout>,
    /// The links, as declared.
    pub links: Vec<LinkLayout>,
    /// Every connection, as declared: CBR and VBR too.
    pub connections: Vec<ConnectionLayout>,
}

/// A switch or a host.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NodeLayout {
    /// Its name.
    pub name: String,
    /// False for a host.
    pub is_switch: bool,
}

/// A link, as it is at the start.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LinkLayout {
    /// The nodes that it joins.
    pub ends: [usize; 2],
    /// Its rate from the first of its ends to the second.
    pub bandwidth: CellRate,
    /// Its propagation delay, at 5 µs per km.
    pub delay: Time,
    /// Its rate from the second of its ends to the first.
    pub reverse_bandwidth: CellRate,
}

/// A connection and its tree.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ConnectionLayout {
    /// Its name.
    pub name: String,
    /// The kind of traffic, as a scenario file names it.
    pub traffic: &'static str,
    /// The node that sends.
    pub source: usize,
    /// The tree's links, each from its upstream node to its downstream one. Parents come first.
    pub hops: Vec<[usize; 2]>,
    /// The leaves, those that join later included.
    pub leaves: Vec<LeafLayout>,
    /// The max-min fair rate at the end of the run, if it has a steady one.
    pub fair_rate: Option<CellRate>,
    /// The hop that limits it at the end of the run while all others send, unless its PCR does.
    pub bottleneck: Option<[usize; 2]>,
}

/// One leaf of a connection.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct LeafLayout {
    /// The host.
    pub node: usize,
    /// From the source and back, with no queues. It uses the bandwidths before any event.
    pub round_trip: Time,
}

impl Network {
    /// The network as plain data.
    pub fn layout(&self) -> Layout {
        let model = self.model();
        let ends = |port: PortId| [port.from(model), port.to(model)];
        let nodes = (model.nodes.iter().enumerate()).map(|(index, node)| NodeLayout {
            name: node.name.clone(),
            is_switch: index < model.switches.len(),
        });
        let links = (model.links.iter()).map(|link| LinkLayout {
            ends: link.ends,
            bandwidth: link.bandwidth[0],
            reverse_bandwidth: link.bandwidth[1],
            delay: link.delay,
        });
        let shares = self.shares(model.duration - Time::TICK);
        let connections =
            model.connections.iter().zip(self.trees()).zip(shares).map(|((connection, tree), share)| {
                let leaves = tree.leaf_hops.iter().map(|&leaf| &tree.hops[leaf]);
                ConnectionLayout {
                    name: connection.name.clone(),
                    traffic: match tree.traffic {
                        Traffic::Persistent => "persistent",
                        Traffic::Bursty { .. } => "bursty",
                        Traffic::Vbr { .. } => "vbr",
                        Traffic::Cbr { .. } => "cbr",
                    },
                    source: connection.source,
                    hops: tree.hops.iter().map(|hop| ends(hop.port)).collect(),
                    leaves: leaves
                        .map(|hop| LeafLayout {
                            node: hop.port.to(model),
                            round_trip: hop.round_trip_from_source,
                        })
                        .collect(),
                    fair_rate: share.and_then(|share| share.steady()),
                    bottleneck: share.and_then(|share| share.bottleneck).map(ends),
                }
            });
        Layout { nodes: nodes.collect(), links: links.collect(), connections: connections.collect() }
    }
}
