//! A small tree of branch points with delays, stepped in time, for testing timeouts.

use std::collections::VecDeque;
use std::time::Duration;

use abr_consolidate::{Algorithm, BranchId, BranchSetup, BranchTimeout, Ports};

use crate::support::{INITIAL, PEAK, Point, config_with, point_with};

pub(crate) const TICK: Duration = Duration::from_micros(250);

pub(crate) const fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

#[derive(Default)]
pub(crate) struct Branch {
    /// The round trip of this link alone.
    round_trip: Duration,
    /// The branch point at the far end. Without one, a leaf answers with `rate`.
    pub(crate) below: Option<Fork>,
    pub(crate) rate: u32,
    pub(crate) is_cut: bool,
    /// Whether a cut is in the branch point's own link, which it can see.
    pub(crate) is_cut_seen: bool,
    /// The delay at the branch point's own port, which it can see.
    pub(crate) own_queue: Duration,
    /// The delay further down, which it cannot.
    pub(crate) far_queue: Duration,
    frms: VecDeque<Duration>,
    brms: VecDeque<(Duration, u32)>,
}

impl Branch {
    pub(crate) fn leaf(round_trip: Duration, rate: u32) -> Self {
        Self { round_trip, rate, ..Self::default() }
    }

    pub(crate) fn to(fork: Fork, round_trip: Duration) -> Self {
        Self { round_trip, below: Some(fork), ..Self::default() }
    }

    /// The round trip to the farthest leaf, and the most branch points on the way to any.
    fn reach(&self) -> (Duration, u16) {
        let below = self.below.iter().flat_map(|fork| &fork.branches).map(Self::reach);
        let (farthest, levels) =
            below.fold((Duration::ZERO, 0), |most, next| (most.0.max(next.0), most.1.max(next.1 + 1)));
        (self.round_trip + farthest, levels)
    }

    fn step_far_end(&mut self, now: Duration) {
        let has_frm = self.frms.pop_front_if(|due| *due <= now).is_some();
        let answers = match &mut self.below {
            Some(fork) => fork.step(now, has_frm),
            None => Vec::from_iter(has_frm.then_some(self.rate)),
        };
        self.brms.extend(answers.into_iter().map(|rate| (now + self.round_trip / 2, rate)));
    }
}

struct Queues<'a>(&'a [Branch]);

impl Ports<u32> for Queues<'_> {
    fn limit(&mut self) -> u32 {
        PEAK
    }

    fn queueing_delay(&mut self, branch: BranchId) -> Duration {
        self.0[branch.index()].own_queue
    }

    fn is_link_down(&mut self, branch: BranchId) -> bool {
        self.0[branch.index()].is_cut && self.0[branch.index()].is_cut_seen
    }
}

pub(crate) struct Fork {
    pub(crate) point: Point,
    pub(crate) branches: Vec<Branch>,
    /// The clock, kept by the root only.
    now: Duration,
    /// What the branch point's own clock reads when `now` is zero. Changing it steps that clock.
    pub(crate) clock_offset: Duration,
}

impl Fork {
    pub(crate) fn new(algorithm: Algorithm, timeout: BranchTimeout, branches: Vec<Branch>) -> Self {
        let mut point = point_with(algorithm, config_with(|config| config.branch_timeout = timeout), 0);
        for (number, branch) in (0..).zip(&branches) {
            let (round_trip, levels) = branch.reach();
            let setup = BranchSetup::new(round_trip).with_levels_below(levels);
            point.add_branch(BranchId::new(number), setup).unwrap();
        }
        Self { point, branches, now: Duration::ZERO, clock_offset: Duration::ZERO }
    }

    fn step(&mut self, now: Duration, has_frm: bool) -> Vec<u32> {
        let (mut sent, clock) = (Vec::new(), now + self.clock_offset);
        if has_frm {
            sent.extend(self.point.on_frm(clock, PEAK, INITIAL, &mut Queues(&self.branches)).feedback());
            for branch in self.branches.iter_mut().filter(|branch| !branch.is_cut) {
                branch.frms.push_back(now + branch.own_queue + branch.far_queue + branch.round_trip / 2);
            }
        }
        for (number, branch) in (0..).zip(&mut self.branches) {
            branch.step_far_end(now);
            while let Some((_, rate)) = branch.brms.pop_front_if(|(due, _)| *due <= now) {
                if !branch.is_cut {
                    let decision = self.point.on_brm(clock, BranchId::new(number), rate, &mut || PEAK);
                    sent.extend(decision.unwrap().feedback());
                }
            }
        }
        sent
    }

    /// Runs for `span` with an FRM at its start and every `frm_gap`. Returns the rates sent to the source.
    pub(crate) fn run(&mut self, span: Duration, frm_gap: Duration) -> Vec<u32> {
        let (start, mut next_frm, mut sent) = (self.now, self.now, Vec::new());
        while self.now < start + span {
            let has_frm = self.now >= next_frm;
            if has_frm {
                next_frm += frm_gap;
            }
            sent.extend(self.step(self.now, has_frm));
            self.now += TICK;
        }
        sent
    }

    pub(crate) fn rate(&self) -> u32 {
        self.point.metrics().last_sent
    }

    pub(crate) fn timeouts(&self) -> u64 {
        self.point.metrics().timeouts
    }
}
