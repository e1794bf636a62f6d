//! The benchmarks of the core crates, and their workloads: seeded streams of cells, and switches to take them.

mod arrivals;
mod bench;
mod brm_table;
mod criterion_folder;
mod fabric;
pub mod fan_out;
mod random;
mod sampler;
mod suite;
mod switch;
mod traffic;

use std::time::Duration;

use abr_cells::{CellRate, RateWord};
use abr_consolidate::rules::AnyRule;
use abr_consolidate::{Algorithm, AtmFeedback, BranchId, BranchPoint, BranchSetup, Config, Rule};

pub use arrivals::{Arrival, Kind, ROUND_CELLS, arrivals};
pub use bench::{Bench, Stopwatch};
pub use brm_table::brm_table;
pub use criterion_folder::CriterionFolder;
pub use fabric::{CELL_TIME, CONNECTIONS, FAN_OUT, Fabric, ROOT_LINK, label};
pub use random::Random;
pub use sampler::Sampler;
pub use suite::suite;
pub use switch::{CachedErica, LiteralErica, Switch};
pub use traffic::{Brm, Round, Traffic};

/// Every link's rate, which is also the source's peak rate.
pub const LINK_RATE: CellRate = CellRate::from_mbps(149.76);
/// What an FRM carries.
pub const PEAK: AtmFeedback = feedback(LINK_RATE);

/// An explicit rate with no flags.
pub const fn feedback(rate: CellRate) -> AtmFeedback {
    AtmFeedback::new(RateWord::truncating(rate))
}

/// The branches numbered below `fan_out`.
pub fn branches(fan_out: u32) -> impl Iterator<Item = BranchId> {
    (0..fan_out).map(BranchId::new)
}

/// A branch point with the default settings, and so with adaptive timeouts.
pub fn branch_point<R: Rule<AtmFeedback>>(rule: R, fan_out: u32) -> BranchPoint<AtmFeedback, R> {
    let mut point = BranchPoint::new(rule, Config::default(), PEAK).expect("the defaults are valid");
    for branch in branches(fan_out) {
        point.add_branch(branch, BranchSetup::new(Duration::from_millis(5))).expect("a new branch");
    }
    point
}

/// The same, with the algorithm chosen at run time.
pub fn any_branch_point(algorithm: Algorithm, fan_out: u32) -> BranchPoint<AtmFeedback> {
    branch_point(AnyRule::new(algorithm, PEAK), fan_out)
}
