//! Windows: how far the engine runs before the simulation takes stock.
//!
//! After each window the log is emptied and observers are told. That has a cost for every actor, so windows
//! should be long; but the log should stay in the cache, and a stop should come soon. Memory is checked after
//! each window, and also within a long one.

use crate::Time;
use crate::engine::Engine;
use crate::network::{Network, Tree};

/// The shortest window lasts for this many cell times of the fastest source, times the number of connections.
/// If all share a link, each then sends about this many cells, and the log stays in the cache.
const CELLS_PER_SOURCE: f64 = 2048.0;
/// Windows grow while the sources send less than this share of their peak rates, so that cost follows the
/// cells sent.
const LEAST_LOAD: f64 = 0.125;
/// Memory is checked before the network could do the work of more cell-hops than this.
const MOST_CELL_HOPS: f64 = 16e6;
/// A window has at most this many such checks, which bounds the wait for a stop.
const MOST_CHECKS: f64 = 8.0;
/// The work of a cell that is only counted, where that of a stored one is 1.
const COUNTED_HOP_WEIGHT: f64 = 0.1;
/// The work of an FRM, with its BRM and their records.
const RM_WEIGHT: f64 = 3.0;
/// The work of ending an interval.
const INTERVAL_WEIGHT: f64 = 8.0;

/// Chooses the length of each window from the cells that the last one moved. The choice affects only speed.
#[derive(Debug)]
pub(crate) struct Window {
    pub length: Time,
    /// The longest time between two checks of memory.
    pub between_checks: Time,
    /// The bounds of `length`.
    shortest: Time,
    longest: Time,
    /// The cell-hops that a window longer than the shortest should hold.
    wanted_hops: f64,
    /// The time and the count of cell-hops when the last window ended.
    last: (Time, u64),
}

impl Window {
    pub(crate) fn new(network: &Network, engine: &Engine) -> Self {
        let model = network.model();
        let (mut fastest, mut peak_hops, mut work) = (1.0f64, 0.0, 1.0);
        for (tree, connection) in network.trees().iter().zip(&model.connections) {
            let (tcr, rm_share) =
                (connection.abr.tcr.cells_per_second(), 1.0 / f64::from(connection.abr.nrm));
            for (hop, rate) in tree.hops.iter().zip(highest_rates(network, tree)) {
                let weight = if engine.only_counts(hop.port) { COUNTED_HOP_WEIGHT } else { 1.0 };
                work += rate * weight + RM_WEIGHT * (rate * rm_share).max(tcr);
                peak_hops += rate;
            }
            fastest = fastest.max(tree.peak_rate.cells_per_second());
        }
        let interval =
            model.switches.iter().map(|switch| switch.erica.interval.as_secs_f64()).fold(1.0, f64::min);
        work += INTERVAL_WEIGHT * model.links.len() as f64 / interval;
        let [between_checks, longest] = [1.0, MOST_CHECKS]
            .map(|checks| Time::from_seconds(checks * MOST_CELL_HOPS / work).max(Time::TICK));
        // Cells that are on their way to a leaf when a window ends must be stored rather than counted. That
        // is costly in a huge tree, so its window may span several checks of memory.
        let for_one_source = Time::from_seconds(CELLS_PER_SOURCE / fastest).clamp(Time::TICK, longest);
        let shortest =
            for_one_source.times(network.trees().len() as u64).min(between_checks).max(for_one_source);
        let wanted_hops = LEAST_LOAD * peak_hops * shortest.seconds();
        Self { length: shortest, between_checks, shortest, longest, wanted_hops, last: (Time::ZERO, 0) }
    }

    /// Fits the next window to the one that ended at `now`.
    pub(crate) fn adapt(&mut self, now: Time, cell_hops: u64) {
        let (start, hops_before) = std::mem::replace(&mut self.last, (now, cell_hops));
        let fitting = Time::from_seconds(
            (now - start).seconds() * self.wanted_hops / (cell_hops - hops_before).max(1) as f64,
        );
        self.length = fitting.min(self.length.times(2)).clamp(self.shortest, self.longest);
    }
}

/// The most cells a second that each hop of a tree can be offered: no more than the links before it can
/// carry.
fn highest_rates(network: &Network, tree: &Tree) -> Vec<f64> {
    let mut rates: Vec<f64> = Vec::with_capacity(tree.hops.len());
    for hop in &tree.hops {
        rates.push(hop.parent.map_or(tree.peak_rate.cells_per_second(), |parent| {
            let bandwidths = network.link(tree.hops[parent].port).bandwidth.values();
            bandwidths.map(|rate| rate.cells_per_second()).fold(0.0, f64::max).min(rates[parent])
        }));
    }
    rates
}
