//! How many BRMs there are for each FRM, at the root and in the network (section 9.4.1).

use abr_sim::scenario::{EventSpec, TreeSpec};
use abr_sim::{Algorithm, CellRate, Scenario, Summary, Time};
use anyhow::Result;

use super::response::{RELAY_LINK, three_branches};
use super::{Halves, multicast};

pub(crate) const METHOD: &str = "Counts are for each FRM that the source sends, in the second half of a run, when \
    the paths are full. The tree is generate tree --fanout 2 --depth 4: 16 leaves and 15 branch points, at steady \
    rates. The flapping link is the relay's in the response network, with every branch short and a 5 Mbps source; \
    it changes between 3 and 149.76 Mbps every 20 ms for 2 s. In the parking lot the source is I.";

/// Each is per FRM sent.
pub(crate) struct Overhead {
    pub at_root_steady: f64,
    pub at_root_flapping: f64,
    pub at_root_parking_lot: f64,
    pub made_by_switches: f64,
    pub made_in_all: f64,
    pub link_crossings: f64,
}

impl Overhead {
    pub(super) fn measure(algorithm: Algorithm) -> Result<Self> {
        let run = |scenario: Scenario| Halves::of(&scenario.with_algorithm(algorithm));
        let at_root = |summary: &Summary| multicast(summary).brm_received;
        let by_switches =
            |summary: &Summary| summary.branch_points.iter().map(|point| point.brm_generated).sum();
        let by_leaves =
            |summary: &Summary| multicast(summary).leaves.iter().map(|leaf| leaf.frm_received).sum();
        // Every switch of the tree is a branch point, so each link ends at one or at the source.
        let at_switches =
            |summary: &Summary| summary.branch_points.iter().map(|point| point.brm_received).sum();
        let tree = run(TreeSpec::new(2, 4).build()?.with("duration", "400 ms")?)?;
        Ok(Self {
            at_root_steady: tree.per_frm(at_root),
            at_root_flapping: run(flapping()?)?.per_frm(at_root),
            at_root_parking_lot: run(Scenario::builtin("parking-lot")?)?.per_frm(at_root),
            made_by_switches: tree.per_frm(by_switches),
            made_in_all: tree.per_frm(by_switches) + tree.per_frm(by_leaves),
            link_crossings: tree.per_frm(at_switches) + tree.per_frm(at_root),
        })
    }
}

/// Repeated overloads, on branches so short that no BRM is lost to a round that is still open.
fn flapping() -> Result<Scenario> {
    let [relay, leaf] = RELAY_LINK;
    let mut builder =
        three_branches(10.0, 150.0).duration(Time::from_millis(2000)).set("defaults.abr.pcr", "5 Mbps");
    for (step, mbps) in (1..100).zip([3.0, 149.76].into_iter().cycle()) {
        let change = EventSpec::set_bandwidth(relay, leaf, CellRate::from_mbps(mbps));
        builder = builder.event(Time::from_millis(20 * step), change);
    }
    Ok(builder.build()?)
}
