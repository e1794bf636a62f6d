//! How many BRMs there are for each FRM, at the root and in the network (section 9.4.1).

use abr_sim::measure::BranchPointSummary;
use abr_sim::scenario::{EventSpec, TreeSpec};
use abr_sim::{Algorithm, CellRate, Scenario, Summary, Time};
use anyhow::Result;

use super::response::{RELAY_LINK, three_branches};
use super::{Halves, multicast};

pub(crate) const METHOD: &str = "Counts are for each FRM that reaches the first branch point, in the second \
    half of a run, when the paths are full. The tree has fan-out 2 and depth 4: 16 leaves and 15 branch \
    points, at steady rates. The flapping link is the relay's in the response network, with every branch \
    short and a 5 Mbps source; it changes between 3 and 149.76 Mbps every 20 ms for 2 s. The parking lot is \
    `parking-lot`, here and for noise, and its source is I.";

/// One algorithm's counts of BRMs, each divided by the number of FRMs.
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
        let at_root = |summary: &Summary| root(summary).brm_sent;
        let by_switches =
            |summary: &Summary| summary.branch_points.iter().map(|point| point.brm_generated).sum();
        let by_leaves =
            |summary: &Summary| multicast(summary).leaves.iter().map(|leaf| leaf.frm_received).sum();
        // Every switch of the tree is a branch point, so each link ends at one or at the source.
        let at_switches =
            |summary: &Summary| summary.branch_points.iter().map(|point| point.brm_received).sum();
        let tree = run(TreeSpec::new(2, 4).build()?.with("duration", "400 ms")?)?;
        Ok(Self {
            at_root_steady: per_frm(&tree, at_root),
            at_root_flapping: per_frm(&run(flapping()?)?, at_root),
            at_root_parking_lot: per_frm(&run(Scenario::builtin("parking-lot")?)?, at_root),
            made_by_switches: per_frm(&tree, by_switches),
            made_in_all: per_frm(&tree, by_switches) + per_frm(&tree, by_leaves),
            link_crossings: per_frm(&tree, at_switches) + per_frm(&tree, at_root),
        })
    }
}

/// The multicast's first branch point.
fn root(summary: &Summary) -> &BranchPointSummary {
    let name = &multicast(summary).name;
    summary.branch_points.iter().find(|point| point.connection == *name).expect("a multicast branches")
}

/// A count in the second half of a run, for each FRM that reached the root in it.
fn per_frm(Halves { halfway, end }: &Halves, count: impl Fn(&Summary) -> u64) -> f64 {
    (count(end) - count(halfway)) as f64 / (root(end).frm_received - root(halfway).frm_received) as f64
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
