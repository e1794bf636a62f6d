//! What the connections set up at a port ask of it, at each time.

use super::{Hop, HopId, Network, Timeline, Tree};
use crate::Time;

/// The sums over the connections that are set up at one port. Rates are in cells per second.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Demand {
    pub abr_connections: u32,
    /// The sum of their MCRs. Each is a rate word, so the sum is exact.
    pub minimum_rates: f64,
    /// What they send even when told to stop: MCR, or out-of-rate FRMs if that is more.
    pub least_abr_rates: f64,
    /// The rate of CBR and VBR traffic while all of it is on.
    pub priority_peak: f64,
    /// The mean rate of CBR and VBR traffic.
    pub priority_mean: f64,
}

impl Network {
    /// By port: the hops that cross it, of the trees for which `counts` is true, in the order of their
    /// connections' names.
    pub(crate) fn hops_by_port(&self, counts: impl Fn(&Tree) -> bool) -> Vec<Vec<HopId>> {
        let mut hops_by_port = vec![Vec::new(); 2 * self.model().links.len()];
        for (connection, tree) in self.trees_by_name().filter(|(_, tree)| counts(tree)) {
            (0..).zip(&tree.hops).for_each(|(hop, Hop { port, .. })| {
                hops_by_port[port.index()].push(HopId { connection, hop })
            });
        }
        hops_by_port
    }

    /// The demand over time at the port that these hops share.
    pub(crate) fn demand(&self, hops: impl Iterator<Item = HopId>) -> Timeline<Demand> {
        let steps = hops.flat_map(|HopId { connection, hop }| {
            let spans = self.trees()[connection].spans_set_up(hop);
            spans.flat_map(move |span| [(span.start, 1, connection), (span.end, -1, connection)])
        });
        let mut steps: Vec<_> = steps.filter(|&(time, ..)| time < Time::NEVER).collect();
        steps.sort_unstable();
        let (mut timeline, mut demand) = (Timeline::constant(Demand::default()), Demand::default());
        for simultaneous in steps.chunk_by(|a, b| a.0 == b.0) {
            simultaneous.iter().for_each(|&(_, sign, connection)| self.add(&mut demand, sign, connection));
            match simultaneous[0].0 {
                Time::ZERO => timeline.initial = demand,
                time => timeline.set(time, demand),
            }
        }
        timeline
    }

    /// Adds a connection, or with a `sign` of -1 takes it away.
    fn add(&self, demand: &mut Demand, sign: i32, connection: usize) {
        let tree = &self.trees()[connection];
        let signed = |rate: abr_cells::CellRate| f64::from(sign) * rate.cells_per_second();
        if tree.is_abr() {
            let tcr = self.model().connections[connection].abr.tcr;
            demand.abr_connections = demand.abr_connections.wrapping_add_signed(sign);
            demand.minimum_rates += signed(tree.minimum_rate);
            demand.least_abr_rates += signed(if tcr > tree.minimum_rate { tcr } else { tree.minimum_rate });
            return;
        }
        demand.priority_peak += signed(tree.peak_rate);
        demand.priority_mean += signed(tree.peak_rate) * tree.traffic.duty();
    }
}
