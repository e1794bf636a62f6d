//! Max-min fair rates, against which a run is judged. The simulation itself never uses them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use abr_cells::CellRate;

use super::{Hop, Network, PortId, Tree};
use crate::scenario::model::Traffic;
use crate::{Algorithm, Time};

/// Shares and the room for BRMs depend on each other, and are worked out in turn. That stops once the room
/// changes by less than this part of each link, or after [`MOST_ROUNDS`].
const AGREEMENT: f64 = 1e-10;
const MOST_ROUNDS: usize = 400;
/// While the error shrinks too slowly, the step is halved until it is no more than this.
const HALVE_STEP_ABOVE: f64 = 0.1;

/// One connection's max-min fair rate at one time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Share {
    /// The rate while all VBR and bursty sources send.
    pub while_all_send: CellRate,
    /// Whether the rate is different while they pause. It is always true for a bursty connection.
    pub varies: bool,
    /// The port that sets the rate, unless PCR does.
    pub bottleneck: Option<PortId>,
}

impl Share {
    pub(crate) fn steady(self) -> Option<CellRate> {
        (!self.varies).then_some(self.while_all_send)
    }
}

impl Network {
    /// Each connection's share as things stand at `time`. It has none unless it is ABR, is sending, and its
    /// first hop [can answer](Hop::can_answer).
    pub(crate) fn shares(&self, time: Time) -> Vec<Option<Share>> {
        let is_steady = |tree: &Tree| matches!(tree.traffic, Traffic::Persistent | Traffic::Cbr { .. });
        let mut shares = self.fill(time, |_| Some(1.0));
        if !self.trees().iter().all(is_steady) {
            for (share, quiet) in
                shares.iter_mut().zip(self.fill(time, |tree| is_steady(tree).then_some(1.0)))
            {
                if let Some(share) = share {
                    let lowest = share.while_all_send.cells_per_second();
                    let differs = |quiet: Share| {
                        (quiet.while_all_send.cells_per_second() - lowest).abs() > 1e-6 * (1.0 + lowest)
                    };
                    share.varies = quiet.is_none_or(differs);
                }
            }
        }
        // A source that is cut off goes on taking its share of the links before the cut.
        let shares = shares.into_iter().zip(self.trees());
        shares.map(|(share, tree)| share.filter(|_| tree.hops[0].can_answer.at(time))).collect()
    }

    /// The shares if each VBR source sent steadily at its mean rate. Unlike [`shares`](Self::shares), it
    /// keeps the share of a source that is cut off, and leaves `varies` false.
    pub(crate) fn shares_beside_mean_vbr(&self, time: Time) -> Vec<Option<Share>> {
        self.fill(time, |tree| Some(tree.traffic.duty()))
    }

    /// Every instant of the run at which shares may change, in order.
    pub(crate) fn turning_points(&self) -> Vec<Time> {
        let connections = self.trees().iter().flat_map(|tree| [tree.start, tree.stop]);
        let events = self.model().events.iter().map(|event| event.at);
        let mut times: Vec<_> =
            connections.chain(events).filter(|&time| time < self.model().duration).collect();
        times.sort_unstable();
        times.dedup();
        times
    }

    /// How many calls of [`shares`](Self::shares) fit in `budget` visits, where a call visits every hop and
    /// port once. It is at least two, even if that exceeds the budget.
    pub(crate) fn share_calls_within(&self, budget: usize) -> usize {
        let hops: usize = self.trees().iter().map(|tree| tree.hops.len()).sum();
        (budget / (hops + 2 * self.model().links.len())).max(2)
    }

    /// The settings of a port that runs ERICA, and not ERICA+.
    fn plain_erica(&self, port: PortId) -> Option<&abr_erica::Config> {
        let switch = port.switch(self.model())?;
        Some(&switch.erica).filter(|erica| switch.allocates && erica.queue_control.is_none())
    }

    /// The rate that a port's allocator aims to fill, before priority traffic.
    pub(super) fn target_capacity(&self, port: PortId, time: Time) -> f64 {
        let utilization = self.plain_erica(port).map_or(1.0, |erica| erica.target_utilization);
        utilization * self.link(port).bandwidth.at(time).cells_per_second()
    }

    /// The hops at which a connection takes a share: those that its cells reach. A switch with no reachable
    /// member behind it returns no BRMs, so its output hops are left out, unless the source hears from no
    /// leaf at all.
    fn loaded_hops<'a>(&self, tree: &'a Tree, time: Time) -> Vec<&'a Hop> {
        let hears_feedback = tree.is_abr() && tree.hops[0].can_answer.at(time);
        let mut is_reached = vec![false; tree.hops.len()];
        let mut hops = Vec::new();
        for (index, hop) in tree.hops.iter().enumerate() {
            is_reached[index] = hop.parent.is_none_or(|parent| is_reached[parent])
                && hop.joined.at(time)
                && self.link(hop.port).up.at(time);
            if is_reached[index]
                && (!hears_feedback || tree.hops[hop.parent.unwrap_or(0)].can_answer.at(time))
            {
                hops.push(hop);
            }
        }
        hops
    }

    /// By port: the cells per second of the BRMs that it carries while connections have these shares.
    pub(super) fn brm_rates(&self, shares: &[Option<Share>], time: Time) -> Vec<f64> {
        let mut rates = vec![0.0; 2 * self.model().links.len()];
        for (index, tree) in self.trees_by_name() {
            let Some(rate) = shares[index].map(|share| share.while_all_send.cells_per_second()) else {
                continue;
            };
            let abr = &self.model().connections[index].abr;
            let cells_per_frm = (rate * abr.trm.seconds()).max(f64::from(abr.mrm) + 1.0).min(abr.nrm.into());
            // By hop: the BRMs for each FRM. Only a switch that does not consolidate returns more than one.
            let mut brms = vec![0.0; tree.hops.len()];
            for (at, hop) in tree.hops.iter().enumerate().rev().filter(|(_, hop)| hop.can_answer.at(time)) {
                let switch = self.model().switches.get(hop.port.to(self.model()));
                let passes_all = switch.is_some_and(|switch| switch.algorithm == Algorithm::None);
                brms[at] = if passes_all { hop.children.iter().map(|&child| brms[child]).sum() } else { 1.0 };
                rates[hop.port.reverse().index()] += brms[at] * rate / cells_per_frm;
            }
        }
        rates
    }

    /// Works out the shares. Only the connections for which `duty` gives a value send, and CBR and VBR send
    /// at that part of their rate.
    fn fill(&self, time: Time, duty: impl Fn(&Tree) -> Option<f64>) -> Vec<Option<Share>> {
        let ports = || PortId::all(self.model());
        let mut capacity: Vec<_> = ports().map(|port| self.target_capacity(port, time)).collect();
        let mut filling = Filling::new(self);
        for (index, tree) in self.trees_by_name().filter(|(_, tree)| tree.is_sending(time)) {
            let Some(duty) = duty(tree) else { continue };
            let hops = self.loaded_hops(tree, time);
            if tree.is_abr() {
                filling.add(index, hops);
            } else {
                hops.iter()
                    .for_each(|hop| capacity[hop.port.index()] -= duty * tree.peak_rate.cells_per_second());
            }
        }

        // A connection's BRMs take room from the connections whose data goes the opposite way, and their rate
        // follows its share. So shares and room are worked out in turn until they agree, in smaller steps if
        // they oscillate.
        let (mut spare, mut step, mut last_error) = (capacity.clone(), 1.0, f64::INFINITY);
        let mut shares = filling.share_out(spare.clone());
        let two_way: Vec<_> =
            ports().filter(|&port| filling.is_used(port) && filling.is_used(port.reverse())).collect();
        for _ in (0..MOST_ROUNDS).take_while(|_| !two_way.is_empty()) {
            let (brm_rates, mut error) = (self.brm_rates(&shares, time), 0.0f64);
            for &port in &two_way {
                let [whole, brms] = [&capacity, &brm_rates]
                    .map(|by_port| CellRate::from_cells_per_second(by_port[port.index()]));
                let set_aside = self.plain_erica(port).map_or(brms, |erica| erica.set_aside(whole, brms));
                let gap = capacity[port.index()] - set_aside.cells_per_second() - spare[port.index()];
                spare[port.index()] += step * gap;
                error = error.max(gap.abs() / self.target_capacity(port, time));
            }
            if error < AGREEMENT {
                break;
            }
            step *= if error > 0.9 * std::mem::replace(&mut last_error, error) && step > HALVE_STEP_ABOVE {
                0.5
            } else {
                1.0
            };
            shares = filling.share_out(spare.clone());
        }
        shares
    }
}

/// Progressive filling: all rates rise together above their MCRs, and each stops at its first limit.
struct Filling<'a> {
    network: &'a Network,
    /// By port: its ABR connections.
    connections: Vec<Vec<usize>>,
    /// By connection: the hops that it loads.
    hops: Vec<Vec<&'a Hop>>,
    /// By port: the shortest round trip to it from a source.
    distances: Vec<Time>,
}

/// Something that can stop a rate from rising. The order decides which is named as the bottleneck.
///
/// Of limits that are reached together, a PCR comes first, and then the port nearest to a source, where the
/// queue forms. A PCR that was only taken from the source's link comes last, as that link is the real limit.
/// Names decide the rest, so that the order of the scenario does not.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Limit<'a> {
    Peak { name: &'a str, connection: usize },
    Port { distance: Time, names: [&'a str; 2], port: PortId },
    LinkPeak { name: &'a str, connection: usize },
}

impl<'a> Filling<'a> {
    fn new(network: &'a Network) -> Self {
        let ports = 2 * network.model().links.len();
        let hops = vec![Vec::new(); network.trees().len()];
        Self { network, connections: vec![Vec::new(); ports], hops, distances: vec![Time::NEVER; ports] }
    }

    fn add(&mut self, connection: usize, hops: Vec<&'a Hop>) {
        for hop in &hops {
            self.connections[hop.port.index()].push(connection);
            let distance = &mut self.distances[hop.port.index()];
            *distance = hop.round_trip_from_source.min(*distance);
        }
        self.hops[connection] = hops;
    }

    fn is_used(&self, port: PortId) -> bool {
        !self.connections[port.index()].is_empty()
    }

    /// Shares out `spare`, which has each port's capacity in cells per second.
    fn share_out(&self, mut spare: Vec<f64>) -> Vec<Option<Share>> {
        let (model, trees) = (self.network.model(), self.network.trees());
        let minimum = |connection: usize| trees[connection].minimum_rate.cells_per_second();
        for (spare, connections) in spare.iter_mut().zip(&self.connections) {
            connections.iter().for_each(|&connection| *spare -= minimum(connection));
        }
        let mut rising: Vec<usize> = self.connections.iter().map(Vec::len).collect();
        let level_of = |limit, spare: &[f64], rising: &[usize]| match limit {
            Limit::Peak { connection, .. } | Limit::LinkPeak { connection, .. } => {
                trees[connection].peak_rate.cells_per_second() - minimum(connection)
            }
            Limit::Port { port, .. } => spare[port.index()] / rising[port.index()] as f64,
        };
        // The bits of a float that is not negative sort as it does.
        let key = |level: f64| CellRate::from_cells_per_second(level).cells_per_second().to_bits();
        let sending = || (0..trees.len()).filter(|&connection| !self.hops[connection].is_empty());
        let peaks = sending().map(|connection| {
            let (name, pcr) = (&model.connections[connection].name, model.connections[connection].abr.pcr);
            if pcr.is_some() {
                Limit::Peak { name, connection }
            } else {
                Limit::LinkPeak { name, connection }
            }
        });
        let ports = PortId::all(model).filter(|&port| self.is_used(port)).map(|port| Limit::Port {
            distance: self.distances[port.index()],
            names: port.names(model),
            port,
        });
        let mut limits: BinaryHeap<_> =
            peaks.chain(ports).map(|limit| Reverse((key(level_of(limit, &spare, &rising)), limit))).collect();

        let (mut shares, mut unsettled) = (vec![None; trees.len()], sending().count());
        while let Some(Reverse((queued, limit))) = limits.pop().filter(|_| unsettled > 0) {
            let (stopped, bottleneck) = match &limit {
                Limit::Peak { connection, .. } | Limit::LinkPeak { connection, .. } => {
                    (std::slice::from_ref(connection), None)
                }
                Limit::Port { port, .. } if rising[port.index()] == 0 => continue,
                Limit::Port { port, .. } => (&self.connections[port.index()][..], Some(*port)),
            };
            let level = level_of(limit, &spare, &rising).max(0.0);
            if key(level) > queued {
                limits.push(Reverse((key(level), limit)));
                continue;
            }
            for &connection in stopped {
                if shares[connection].is_some() {
                    continue;
                }
                let lowest = CellRate::from_cells_per_second(minimum(connection) + level);
                shares[connection] = Some(Share { while_all_send: lowest, varies: false, bottleneck });
                unsettled -= 1;
                for hop in &self.hops[connection] {
                    spare[hop.port.index()] -= level;
                    rising[hop.port.index()] -= 1;
                }
            }
        }
        shares
    }
}
