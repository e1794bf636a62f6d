//! Builds the hosts.

use super::Wiring;
use crate::Time;
use crate::engine::EndpointPlace;
use crate::engine::hosts::{
    AbrSource, DelayMeter, Endpoint, Hosts, Interface, Leaf, OpenLoopSource, SharedLink, Sharing, StampFormat,
};
use crate::network::{HopId, PortId};
use crate::scenario::model::{NodeId, Traffic};

impl Wiring<'_, '_> {
    pub(super) fn hosts(&mut self, actor: usize, nodes: &[NodeId]) -> Hosts {
        let (usage, mut hosts) = (self.usage, Hosts::default());
        for port in nodes.iter().flat_map(|&node| usage.interfaces(node)) {
            let (sources, leaves) = (usage.hops_at(port), usage.hops_at(port.reverse()));
            let interface = hosts.interface_count();
            // One actor reads all that reaches a host, so forward and backward cells share a lane.
            if self.index_of(port.reverse()).is_some() {
                self.lanes_of(port.reverse()).forward = Some(self.lanes.add_link(interface));
            }
            let places = sources.iter().map(|at| (at.connection, 0));
            let places = places.chain(leaves.iter().map(|at| (at.connection, at.hop + 1)));
            for ((connection, place), index) in places.zip(0..) {
                self.endpoints[connection][place] =
                    EndpointPlace { actor: actor as u32, interface: interface as u32, index };
            }
            hosts.add(self.interface(port));
        }
        hosts.inbox = self.lanes.claim_inbox();
        hosts
    }

    fn interface(&self, port: PortId) -> Interface {
        let (usage, index) = (self.usage, self.index_of(port));
        let (sources, leaves) = (usage.hops_at(port), usage.hops_at(port.reverse()));
        match (sources, leaves) {
            (&[only], []) if self.never_outruns_its_link(only) => {
                return Interface::Lone(self.source(only), index.map(|index| index as u32));
            }
            ([], &[only]) => return Interface::Lone(self.leaf(only), index.map(|index| index as u32)),
            _ => {}
        }
        let sharing = usage.carries_forward_abr(port).then(|| {
            let mut by_name: Vec<_> = (0..sources.len()).collect();
            by_name.sort_unstable_by_key(|&label| usage.name(sources[label]));
            let bandwidth = usage.network.link(port).bandwidth.clone();
            Sharing::new(bandwidth, usage.demand(port.reverse()), by_name)
        });
        let endpoints = (sources.iter().map(|&at| (self.source(at), usage.flow(at, port))))
            .chain(leaves.iter().map(|&at| (self.leaf(at), usage.flow(at, port))));
        Interface::Shared(Box::new(SharedLink::new(endpoints.collect(), index, sharing)))
    }

    /// Whether a source that is alone on its link always fits it, and so needs no reviews. Below TCR it sends
    /// out-of-rate FRMs on top of its rate, so the link must have room for twice TCR.
    fn never_outruns_its_link(&self, at: HopId) -> bool {
        let network = self.usage.network;
        let bandwidth = &network.link(self.usage.hop(at).port).bandwidth;
        let tcr = network.model().connections[at.connection].abr.tcr.cells_per_second();
        !self.usage.is_abr(at)
            || (bandwidth.is_constant() && 2.0 * tcr <= bandwidth.initial.cells_per_second())
    }

    fn source(&self, at: HopId) -> Endpoint {
        let (network, label) = (self.usage.network, self.usage.label(at));
        let (tree, abr) = (&network.trees()[at.connection], network.model().connections[at.connection].abr);
        let link_rate = self.usage.hop(at).port.bandwidth(network.model());
        let ports = tree.hops.iter().flat_map(|hop| [hop.port, hop.port.reverse()]);
        let round_trip = ports.fold(Time::ZERO, |sum, port| sum + self.usage.lookahead(port));
        match tree.is_abr() {
            true => Endpoint::Abr(Box::new(AbrSource::new(
                at.connection,
                label,
                tree,
                abr,
                link_rate,
                self.stamp_format(at),
                round_trip,
            ))),
            false => Endpoint::OpenLoop(Box::new(OpenLoopSource::new(label, tree))),
        }
    }

    fn leaf(&self, at: HopId) -> Endpoint {
        let (network, tree) = (self.usage.network, &self.usage.network.trees()[at.connection]);
        let starts = network.measure_starts();
        let delay_meter =
            DelayMeter::new(self.stamp_format(at), starts.clone(), tree.measured_spans(at.hop, starts[0]));
        Endpoint::Leaf(Leaf::new(self.usage.label(at), tree, at.hop, delay_meter))
    }

    fn stamp_format(&self, at: HopId) -> StampFormat {
        let network = self.usage.network;
        StampFormat::new(
            network.model().duration,
            matches!(network.trees()[at.connection].traffic, Traffic::Bursty { .. }),
        )
    }
}
