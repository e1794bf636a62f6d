//! Max-min fair rates, against which a run is judged. The simulation itself never uses them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use abr_cells::CellRate;

use super::{Network, PortId, Tree};
use crate::Time;
use crate::scenario::model::Traffic;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Share {
    /// The rate while all VBR and bursty sources send.
    pub lowest: CellRate,
    /// Whether it is higher while they pause.
    pub varies: bool,
    /// The port that sets the rate, unless PCR does.
    pub bottleneck: Option<PortId>,
}

impl Share {
    pub(crate) fn steady(self) -> Option<CellRate> {
        (!self.varies).then_some(self.lowest)
    }
}

impl Network {
    /// Each connection's share as things stand at `time`. It has none unless it is ABR, is sending,
    /// and reaches a leaf.
    pub(crate) fn shares(&self, time: Time) -> Vec<Option<Share>> {
        let is_steady = |tree: &Tree| matches!(tree.traffic, Traffic::Persistent | Traffic::Cbr { .. });
        let mut shares = self.fill(time, |_| true);
        if !self.trees().iter().all(is_steady) {
            for (share, quiet) in shares.iter_mut().zip(self.fill(time, is_steady)) {
                if let Some(share) = share {
                    let lowest = share.lowest.cells_per_second();
                    share.varies =
                        quiet.is_none_or(|quiet| (quiet.lowest.cells_per_second() - lowest).abs() > 1e-6);
                }
            }
        }
        // A source that is cut off goes on taking its share of the links before the cut.
        let shares = shares.into_iter().zip(self.trees());
        shares.map(|(share, tree)| share.filter(|_| tree.hops[0].answers.at(time))).collect()
    }

    /// The rate that a port's allocator aims to fill, before priority traffic.
    pub(super) fn target_capacity(&self, port: PortId, time: Time) -> f64 {
        let switch = self.model().switches.get(port.from(self.model()));
        let plain_erica = switch.filter(|switch| switch.allocates && switch.erica.queue_control.is_none());
        let utilization = plain_erica.map_or(1.0, |switch| switch.erica.target_utilization);
        utilization * self.link(port).bandwidth.at(time).cells_per_second()
    }

    /// The ports that carry a connection's cells, less any that feedback cannot come back from while
    /// the source follows other leaves.
    fn loaded_ports(&self, tree: &Tree, time: Time) -> Vec<PortId> {
        let hears_feedback = tree.is_abr() && tree.hops[0].answers.at(time);
        let mut is_reached = vec![false; tree.hops.len()];
        let mut ports = Vec::new();
        for (index, hop) in tree.hops.iter().enumerate() {
            is_reached[index] = hop.parent.is_none_or(|parent| is_reached[parent])
                && hop.joined.at(time)
                && self.link(hop.port).up.at(time);
            if is_reached[index] && (!hears_feedback || tree.hops[hop.parent.unwrap_or(0)].answers.at(time)) {
                ports.push(hop.port);
            }
        }
        ports
    }

    fn fill(&self, time: Time, counts: impl Fn(&Tree) -> bool) -> Vec<Option<Share>> {
        let mut water = Water {
            spare: PortId::all(self.model()).map(|port| self.target_capacity(port, time)).collect(),
            users: vec![Vec::new(); 2 * self.model().links.len()],
            routes: vec![Vec::new(); self.trees().len()],
        };
        for (index, tree) in self.trees().iter().enumerate() {
            if !counts(tree) || !tree.is_sending(time) {
                continue;
            }
            let ports = self.loaded_ports(tree, time);
            let reserved = if tree.is_abr() { tree.minimum_rate } else { tree.peak_rate };
            ports.iter().for_each(|port| water.spare[port.index()] -= reserved.cells_per_second());
            if tree.is_abr() {
                ports.iter().for_each(|port| water.users[port.index()].push(index));
                water.routes[index] = ports;
            }
        }
        water.rise(self.trees(), PortId::all(self.model()))
    }
}

/// Progressive filling: all rates rise together above their MCRs, and each stops at its first limit.
struct Water {
    spare: Vec<f64>,
    users: Vec<Vec<usize>>,
    routes: Vec<Vec<PortId>>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Limit {
    Peak(usize),
    Port(PortId),
}

impl Water {
    fn rise(mut self, trees: &[Tree], ports: impl Iterator<Item = PortId>) -> Vec<Option<Share>> {
        let mut rising: Vec<usize> = self.users.iter().map(Vec::len).collect();
        let level_of = |limit, spare: &[f64], rising: &[usize]| match limit {
            Limit::Peak(at) => {
                trees[at].peak_rate.cells_per_second() - trees[at].minimum_rate.cells_per_second()
            }
            Limit::Port(port) => spare[port.index()] / rising[port.index()] as f64,
        };
        // The bits of a float that is not negative sort as it does.
        let key = |level: f64| CellRate::from_cells_per_second(level).cells_per_second().to_bits();
        let peaks = (0..trees.len()).filter(|&at| !self.routes[at].is_empty()).map(Limit::Peak);
        let limits = peaks.chain(ports.filter(|port| rising[port.index()] > 0).map(Limit::Port));
        let mut limits: BinaryHeap<_> =
            limits.map(|limit| Reverse((key(level_of(limit, &self.spare, &rising)), limit))).collect();

        let mut shares = vec![None; trees.len()];
        let mut unsettled = self.routes.iter().filter(|route| !route.is_empty()).count();
        while let Some(Reverse((queued, limit))) = limits.pop().filter(|_| unsettled > 0) {
            let (stopped, bottleneck) = match &limit {
                Limit::Peak(at) => (std::slice::from_ref(at), None),
                Limit::Port(port) if rising[port.index()] == 0 => continue,
                Limit::Port(port) => (&self.users[port.index()][..], Some(*port)),
            };
            let level = level_of(limit, &self.spare, &rising).max(0.0);
            if key(level) > queued {
                limits.push(Reverse((key(level), limit)));
                continue;
            }
            for &at in stopped {
                if shares[at].is_some() {
                    continue;
                }
                let lowest =
                    CellRate::from_cells_per_second(trees[at].minimum_rate.cells_per_second() + level);
                shares[at] = Some(Share { lowest, varies: false, bottleneck });
                unsettled -= 1;
                for port in &self.routes[at] {
                    self.spare[port.index()] -= level;
                    rising[port.index()] -= 1;
                }
            }
        }
        shares
    }
}
