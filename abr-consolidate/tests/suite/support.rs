//! Short ways to set up and drive a branch point whose feedback is a plain number.

use std::time::Duration;

use abr_consolidate::rules::AnyRule;
use abr_consolidate::{Algorithm, BranchId, BranchPoint, BranchSetup, Config, Unlimited};
use proptest::test_runner::{self, RngSeed};

pub(crate) const INITIAL: u32 = 100;
pub(crate) const PEAK: u32 = 1000;
/// Algorithms 4 to 8, which wait for branches.
pub(crate) const WAITING: &[Algorithm] = Algorithm::ALL.split_at(3).1;

pub(crate) type Point = BranchPoint<u32>;

pub(crate) fn config_with(change: impl FnOnce(&mut Config)) -> Config {
    let mut config = Config::default();
    change(&mut config);
    config
}

pub(crate) fn point_with(algorithm: Algorithm, config: Config, branches: u32) -> Point {
    let mut point = BranchPoint::new(AnyRule::new(algorithm, PEAK), config, INITIAL).unwrap();
    (0..branches).for_each(|branch| point.join(branch));
    point
}

pub(crate) fn point(algorithm: Algorithm, branches: u32) -> Point {
    point_with(algorithm, Config::default(), branches)
}

/// Cells at time zero through ports that limit nothing. Each returns the rate sent upward, if any.
pub(crate) trait Drive {
    fn frm_at_rate(&mut self, current_rate: u32) -> Option<u32>;
    fn brm(&mut self, branch: u32, rate: u32) -> Option<u32>;
    fn join(&mut self, branch: u32);
    fn leave(&mut self, branch: u32);

    fn frm(&mut self) -> Option<u32> {
        self.frm_at_rate(INITIAL)
    }
}

impl Drive for Point {
    fn frm_at_rate(&mut self, current_rate: u32) -> Option<u32> {
        self.on_frm(Duration::ZERO, PEAK, current_rate, &mut Unlimited).feedback()
    }

    fn brm(&mut self, branch: u32, rate: u32) -> Option<u32> {
        self.on_brm(Duration::ZERO, BranchId::new(branch), rate, &mut Unlimited).unwrap().feedback()
    }

    fn join(&mut self, branch: u32) {
        self.add_branch(BranchId::new(branch), BranchSetup::default()).unwrap();
    }

    fn leave(&mut self, branch: u32) {
        self.remove_branch(BranchId::new(branch)).unwrap();
    }
}

pub(crate) fn seeded(cases: u32) -> test_runner::Config {
    let rng_seed = RngSeed::Fixed(1998);
    test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}
