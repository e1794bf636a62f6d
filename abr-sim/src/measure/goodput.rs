//! What each leaf received while it was measured: from the measure start on, while it was a member and its
//! source ran.
//!
//! Most cells that reach a leaf are only counted, and their times are not kept. So the count is read at the
//! start and the end of each such span.

use abr_cells::CellRate;

use super::LeafSummary;
use crate::Time;
use crate::engine::Engine;
use crate::network::Network;

/// A leaf with fewer cells than this has a goodput only if there was time for more to arrive. Otherwise a
/// leaf that has just joined would bring its connection's goodput down to zero.
const LEAST_CELLS: u64 = 10;

/// The data cells that one leaf received in its measured spans.
#[derive(Clone, Copy, Debug, Default)]
struct Tally {
    /// The data cells of the spans that have ended.
    cells: u64,
    /// The leaf's count when the present span began.
    opened_at: Option<u64>,
    /// Its [total](Self::total) at the last measure start but one, and at the last.
    marks: [u64; 2],
}

impl Tally {
    /// The data cells of all spans so far, given the leaf's present count.
    fn total(&self, count: u64) -> u64 {
        self.cells + count - self.opened_at.unwrap_or(count)
    }
}

/// The start or the end of one of a leaf's measured spans.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct SpanEdge {
    time: Time,
    opens: bool,
    connection: u32,
    leaf: u32,
}

/// The tallies of all leaves. Call [`read`](Self::read) at each time that [`next_due`](Self::next_due) gives.
#[derive(Debug)]
pub(super) struct Goodputs {
    /// By connection and leaf.
    tallies: Vec<Vec<Tally>>,
    /// The edges still to come, latest first.
    edges: Vec<SpanEdge>,
    /// The measure starts still to come, latest first.
    starts: Vec<Time>,
    /// The last measure start that has passed, or else the first.
    last_start: Time,
}

impl Goodputs {
    pub(super) fn new(network: &Network) -> Self {
        let (mut tallies, mut edges) = (Vec::new(), Vec::new());
        let first_start = network.measure_starts()[0];
        for (connection, tree) in (0..).zip(network.trees()) {
            let mut own = vec![Tally::default(); if tree.is_abr() { tree.leaf_hops.len() } else { 0 }];
            for ((leaf, tally), &hop) in (0..).zip(&mut own).zip(&tree.leaf_hops) {
                for span in tree.measured_spans(hop, first_start) {
                    // Nothing arrives before a leaf is first set up, so that needs no reading.
                    match span.start == tree.first_set_up(hop) {
                        true => tally.opened_at = Some(0),
                        false => edges.push(SpanEdge { time: span.start, opens: true, connection, leaf }),
                    }
                    let closes = SpanEdge { time: span.end, opens: false, connection, leaf };
                    edges.extend((span.end < network.model().duration).then_some(closes));
                }
            }
            tallies.push(own);
        }
        edges.sort_unstable_by(|a, b| b.cmp(a));
        let starts = network.measure_starts()[1..].iter().rev().copied().collect();
        Self { tallies, edges, starts, last_start: first_start }
    }

    pub(super) fn next_due(&self) -> Time {
        self.edges
            .last()
            .map_or(Time::NEVER, |edge| edge.time)
            .min(self.starts.last().copied().unwrap_or(Time::NEVER))
    }

    pub(super) fn read(&mut self, now: Time, network: &Network, engine: &Engine) {
        while let Some(SpanEdge { opens, connection, leaf, .. }) = self.edges.pop_if(|edge| edge.time <= now)
        {
            let (connection, leaf) = (connection as usize, leaf as usize);
            let count =
                engine.leaf_counters(network, connection, network.trees()[connection].leaf_hops[leaf]).0;
            let tally = &mut self.tallies[connection][leaf];
            (tally.cells, tally.opened_at) = (tally.total(count), opens.then_some(count));
        }
        if let Some(start) = self.starts.pop_if(|start| *start <= now) {
            self.last_start = start;
            for (connection, (tallies, tree)) in self.tallies.iter_mut().zip(network.trees()).enumerate() {
                for (tally, &hop) in tallies.iter_mut().zip(&tree.leaf_hops) {
                    tally.marks =
                        [tally.marks[1], tally.total(engine.leaf_counters(network, connection, hop).0)];
                }
            }
        }
    }

    pub(super) fn leaves(
        &self,
        connection: usize,
        now: Time,
        network: &Network,
        engine: &Engine,
    ) -> Vec<LeafSummary> {
        let (tree, start) = (&network.trees()[connection], network.measure_start(now));
        let leaves = tree.leaf_hops.iter().zip(&self.tallies[connection]).map(|(&hop, tally)| {
            let (data_cells_received, frm_received) = engine.leaf_counters(network, connection, hop);
            let cells = tally.total(data_cells_received) - tally.marks[usize::from(start == self.last_start)];
            let time = tree
                .measured_spans(hop, start)
                .fold(Time::ZERO, |sum, span| sum + (span.end.min(now) - span.start));
            let link = network.link(tree.hops[hop].port).bandwidth.at(now).cells_per_second();
            let had_time =
                time >= tree.hops[hop].round_trip_from_source && time.seconds() * link >= LEAST_CELLS as f64;
            let delays = engine.leaf_delays(connection, hop, start).unwrap_or_default();
            let percentile = |percent| delays.percentile(percent).map(Time::millis);
            LeafSummary {
                name: tree.hops[hop].port.names(network.model())[1].to_owned(),
                data_cells_received,
                frm_received,
                goodput_mbps: (cells >= LEAST_CELLS || had_time)
                    .then(|| CellRate::from_cells_per_second(cells as f64 / time.seconds()).mbps()),
                mean_delay_ms: delays.mean().map(Time::millis),
                p99_delay_ms: percentile(99),
                max_delay_ms: percentile(100),
            }
        });
        leaves.collect()
    }
}
