//! Faults that show only once the routes are known.

use std::collections::BTreeMap;

use abr_cells::CellRate;

use super::{Network, PortId, Tree};
use crate::readable::RATES;
use crate::scenario::Place;
use crate::{Error, Time};

pub(super) fn rate_text(cells_per_second: f64) -> String {
    let mbps = CellRate::from_cells_per_second(cells_per_second).mbps();
    // Four decimals tell a sum of rates from the link that it slightly overfills.
    let (unit, size) = RATES.unit_for(mbps);
    format!("{} {unit}", (mbps / size * 1e4).round() / 1e4)
}

/// The highest sum of `rate` among the connections that send at one time.
fn peak_sum(trees: &[&Tree], rate: impl Fn(&Tree) -> CellRate) -> f64 {
    let steps = trees.iter().flat_map(|tree| {
        let rate = rate(tree).cells_per_second();
        [(tree.start, rate), (tree.stop.max(tree.start + Time::TICK), -rate)]
    });
    let mut steps: Vec<_> = steps.collect();
    steps.sort_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    steps.iter().fold((0.0, 0.0), |(sum, peak): (f64, f64), (_, step)| (sum + step, peak.max(sum + step))).1
}

impl Network {
    fn trees_by_port(&self, counts: impl Fn(&Tree) -> bool) -> BTreeMap<PortId, Vec<&Tree>> {
        let mut trees_by_port = BTreeMap::<_, Vec<_>>::new();
        for tree in self.trees().iter().filter(|tree| counts(tree)) {
            tree.hops.iter().for_each(|hop| trees_by_port.entry(hop.port).or_default().push(tree));
        }
        trees_by_port
    }

    /// Refuses an ICR or MCR above PCR, a CBR or VBR rate above the source's link, and MCRs that together
    /// exceed a link. It uses the bandwidths before any event, and counts every hop of a tree from its start
    /// to its stop.
    pub(super) fn check_rates(&self) -> Result<(), Error> {
        let model = self.model();
        let mut faults = Vec::new();
        for (index, tree) in self.trees().iter().enumerate() {
            let peak = tree.peak_rate.cells_per_second();
            let access = self.link(tree.hops[0].port).bandwidth.initial.cells_per_second();
            let (key, message) = match tree.is_abr() {
                true if tree.initial_rate > tree.peak_rate => ("icr", "ICR or MCR is above PCR, which is"),
                false if peak > access => {
                    ("traffic", "the rate is above that of the source's link, which is")
                }
                _ => continue,
            };
            let limit = rate_text(if tree.is_abr() { peak } else { access });
            faults.push((Place::Connection(index, key), format!("{message} {limit}")));
        }
        for (port, trees) in self.trees_by_port(|tree| tree.is_abr() && tree.minimum_rate > CellRate::ZERO) {
            let reserved = peak_sum(&trees, |tree| tree.minimum_rate);
            let bandwidth = self.link(port).bandwidth.initial.cells_per_second();
            if reserved > bandwidth {
                let ([from, to], reserved, bandwidth) =
                    (port.names(model), rate_text(reserved), rate_text(bandwidth));
                let message = format!(
                    "the MCRs (`mcr`) from `{from}` to `{to}` sum to {reserved} and exceed the link's \
                     {bandwidth}"
                );
                faults.push((Place::Link(port.link(), "ends"), message));
            }
        }
        if faults.is_empty() { Ok(()) } else { Err(self.scenario.refuse(faults)) }
    }
}
