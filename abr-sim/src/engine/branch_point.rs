//! A branch point inside a switch: abr-consolidate's state machine, tied to the switch's ports.

use std::time::Duration;

use abr_cells::RateWord;
use abr_consolidate::rules::Unconsolidated;
use abr_consolidate::{
    AtmFeedback, BranchId, BranchSetup, Config, Decision, Error, Feedback, LimitCache, Metrics, Ports,
};

use super::Log;
use super::cell::Cell;
use super::regulator::Regulator;
use crate::Time;
use crate::plugin::BoxedRule;

/// What a branch point did with one RM cell.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BranchPointRecord {
    pub time: Time,
    /// The branch point's number: by connection, then in the order of
    /// [`Tree::forks`](crate::network::Tree::forks).
    pub branch_point: u32,
    /// The branch that a BRM came from, numbered within this branch point; none for an FRM.
    pub branch: Option<u32>,
    pub received: AtmFeedback,
    pub decision: Decision<AtmFeedback>,
    /// The number of timeouts so far. It is given only for an FRM, because a BRM cannot cause one.
    pub timeouts: Option<u64>,
    pub skip_increase: Option<u32>,
    /// The rate from which the branch point starts again, if this is its first FRM after a time with no
    /// branch and the source has risen meanwhile.
    pub resumed_at: Option<RateWord>,
}

/// A branch point has declared one of its branches silent.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TimeoutRecord {
    pub time: Time,
    pub branch_point: u32,
    /// Its number within this branch point.
    pub branch: u32,
}

/// What a branch point keeps about one of its branches.
#[derive(Clone, Copy, Debug)]
pub(super) struct BranchState {
    /// The index of its [`Branch`](super::controller::Branch) in the controller.
    pub index: u32,
    pub regulator: u32,
    is_joined: bool,
    /// Whether its present silence has been logged.
    has_timed_out: bool,
    link: LinkStatus,
}

impl BranchState {
    pub(super) fn new(index: u32, regulator: u32) -> Self {
        Self { index, regulator, is_joined: false, has_timed_out: false, link: LinkStatus::Up }
    }
}

/// The state of the link by which a branch leaves this switch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum LinkStatus {
    Up,
    /// The link is down, but the branch has not yet timed out. Its port still limits the rate.
    DownUntilTimeout,
    /// The link is down, and the branch has timed out or the rule has no timeouts. Its port no longer limits
    /// the rate.
    WrittenOff,
}

/// The rule and its settings, kept ready until a second branch joins. Until then the switch must act as if
/// none ever would, because a real one could not know.
struct PendingRule {
    rule: BoxedRule,
    config: Config,
    /// By branch.
    setups: Vec<BranchSetup>,
}

/// One multicast connection at a switch where its tree forks.
///
/// The consolidation itself is done by [`abr_consolidate::BranchPoint`]. This gives that the limits of the
/// switch's ports, and logs what it decides. The controller calls it with each of the connection's RM cells
/// in time order, and tells it of joins, leaves and outages in between.
pub(super) struct BranchPoint {
    number: u32,
    consolidator: abr_consolidate::BranchPoint<AtmFeedback, BoxedRule>,
    /// What each branch's port allows. The controller clears an entry when that port's interval ends.
    limits: LimitCache<AtmFeedback>,
    branches: Vec<BranchState>,
    /// Whether the rule times branches out.
    waits_for_branches: bool,
    /// Whether the rule may have a `SkipIncrease` to record.
    may_skip_increases: bool,
    pending: Option<Box<PendingRule>>,
    /// Whether it has had no branch at some time since its last FRM.
    was_idle: bool,
}

/// Answers the state machine's questions about the ports of its branches.
struct LocalPorts<'a> {
    limits: &'a mut LimitCache<AtmFeedback>,
    branches: &'a [BranchState],
    regulators: &'a mut [Regulator],
}

impl Ports<AtmFeedback> for LocalPorts<'_> {
    #[inline]
    fn limit(&mut self) -> AtmFeedback {
        self.limits.limit(|id| {
            // A silent branch's port still limits the rate, since cells still cross its link. If the link is
            // down, the port does so until the timeout, since BRMs from before the failure may still be
            // arriving.
            let branch = self.branches[id.index()];
            if !branch.is_joined || branch.link == LinkStatus::WrittenOff {
                return AtmFeedback::NEUTRAL;
            }
            let regulator = &mut self.regulators[branch.regulator as usize];
            regulator.cached_by.push(branch.index as usize);
            regulator.limit(branch.index as usize)
        })
    }

    fn queueing_delay(&mut self, id: BranchId) -> Duration {
        self.regulators[self.branches[id.index()].regulator as usize].load.queueing_delay()
    }

    fn is_link_down(&mut self, id: BranchId) -> bool {
        self.branches[id.index()].link != LinkStatus::Up
    }
}

impl BranchPoint {
    /// Creates a branch point that passes BRMs on as for unicast, until it is told to [`start_consolidating`](Self::start_consolidating).
    pub(super) fn new(
        number: u32,
        rule: BoxedRule,
        is_custom: bool,
        config: Config,
        initial_rate: AtmFeedback,
        branches: Vec<BranchState>,
    ) -> Result<Self, Error> {
        let mut limits = LimitCache::default();
        (0..branches.len() as u32).try_for_each(|branch_id| limits.add_branch(BranchId::new(branch_id)))?;
        Ok(Self {
            number,
            consolidator: abr_consolidate::BranchPoint::new(
                Box::new(Unconsolidated::default()) as BoxedRule,
                config,
                initial_rate,
            )?,
            limits,
            waits_for_branches: rule.needs_timeouts(),
            may_skip_increases: is_custom || rule.registers().skip_increase.is_some(),
            pending: Some(Box::new(PendingRule {
                rule,
                config,
                setups: vec![BranchSetup::default(); branches.len()],
            })),
            branches,
            was_idle: true,
        })
    }

    /// Starts to consolidate, from the last rate that was passed on.
    pub(super) fn start_consolidating(&mut self) {
        let Some(pending) = self.pending.take() else { return };
        let PendingRule { rule, config, setups } = *pending;
        self.consolidator =
            abr_consolidate::BranchPoint::new(rule, config, self.consolidator.metrics().last_sent)
                .expect("the same settings were accepted at set-up");
        for (branch_id, setup) in (0..).zip(setups) {
            if std::mem::take(&mut self.branches[branch_id as usize].is_joined) {
                self.set_members(branch_id, Some(setup));
            }
        }
    }

    /// Adds a branch or updates it, or with no `setup` removes it.
    pub(super) fn set_members(&mut self, branch_id: u32, setup: Option<BranchSetup>) {
        let id = BranchId::new(branch_id);
        let branch = &mut self.branches[id.index()];
        let was_joined = std::mem::replace(&mut branch.is_joined, setup.is_some());
        if was_joined != branch.is_joined {
            branch.has_timed_out = false;
            self.limits.invalidate(id);
        }
        if let (Some(pending), Some(setup)) = (&mut self.pending, setup) {
            pending.setups[id.index()] = setup;
        }
        // The limit cache has accepted the same number, so none of these can fail.
        match (was_joined, setup) {
            (false, Some(setup)) => self.consolidator.add_branch(id, setup).ok(),
            (true, Some(setup)) => self.consolidator.update_branch(id, setup).ok(),
            (_, None) => self.consolidator.remove_branch(id).ok(),
        };
        self.was_idle |= self.consolidator.metrics().branches == 0;
    }

    pub(super) fn set_link_up(&mut self, branch_id: u32, is_up: bool) {
        let down =
            if self.waits_for_branches { LinkStatus::DownUntilTimeout } else { LinkStatus::WrittenOff };
        self.branches[branch_id as usize].link = if is_up { LinkStatus::Up } else { down };
        self.invalidate_limit(branch_id);
    }

    #[inline]
    pub(super) fn invalidate_limit(&mut self, branch_id: u32) {
        self.limits.invalidate(BranchId::new(branch_id));
    }

    /// Returns the feedback to send upstream, if any. So does [`on_brm`](Self::on_brm).
    pub(super) fn on_frm(
        &mut self,
        frm: Cell,
        regulators: &mut [Regulator],
        log: &mut Log,
    ) -> Option<AtmFeedback> {
        for branch in self.branches.iter().filter(|branch| branch.is_joined) {
            regulators[branch.regulator as usize].on_frm(branch.index as usize, frm.current_rate().rate());
        }
        let resumed_at = if self.was_idle { self.resume(frm.current_rate()) } else { None };
        let mut ports = LocalPorts { limits: &mut self.limits, branches: &self.branches, regulators };
        let current_rate = AtmFeedback::new(frm.current_rate());
        let decision = self.consolidator.on_frm(frm.time.into(), frm.feedback(), current_rate, &mut ports);
        let Metrics { registers, timeouts, branches, live_branches, .. } = self.consolidator.metrics();
        let record = self.record(frm, None, decision, registers.skip_increase);
        self.log(BranchPointRecord { timeouts: Some(timeouts), resumed_at, ..record }, log);
        if live_branches < branches {
            self.log_silent_branches(frm.time, &mut log.timeouts);
        }
        decision.feedback()
    }

    /// While the switch had no branch it limited nothing, so the source may have risen above the last rate
    /// sent from here. If so, this starts again from the source's rate, and returns it.
    #[cold]
    fn resume(&mut self, current_rate: RateWord) -> Option<RateWord> {
        let metrics = self.consolidator.metrics();
        self.was_idle = metrics.branches == 0;
        (!self.was_idle && current_rate > metrics.last_sent.explicit_rate).then(|| {
            self.consolidator.resume_at(AtmFeedback::new(current_rate));
            current_rate
        })
    }

    /// Logs each branch that has newly timed out, and writes off those whose link is down.
    #[cold]
    fn log_silent_branches(&mut self, time: Time, log: &mut Vec<TimeoutRecord>) {
        for (branch_id, branch) in (0..).zip(&mut self.branches) {
            let id = BranchId::new(branch_id);
            if !branch.is_joined || self.consolidator.is_live(id) {
                continue;
            }
            if !std::mem::replace(&mut branch.has_timed_out, true) {
                log.push(TimeoutRecord { time, branch_point: self.number, branch: branch_id });
            }
            if branch.link == LinkStatus::DownUntilTimeout {
                branch.link = LinkStatus::WrittenOff;
                self.limits.invalidate(id);
            }
        }
    }

    /// A BRM from a branch that has left is ignored.
    #[inline]
    pub(super) fn on_brm(
        &mut self,
        branch_id: u32,
        brm: Cell,
        regulators: &mut [Regulator],
        log: &mut Log,
    ) -> Option<AtmFeedback> {
        let (now, id) = (brm.time.into(), BranchId::new(branch_id));
        let BranchState { index, regulator, has_timed_out, .. } = &mut self.branches[id.index()];
        *has_timed_out = false;
        let decision = if self.pending.is_some() {
            let mut only_port = || regulators[*regulator as usize].limit(*index as usize);
            self.consolidator.on_brm(now, id, brm.feedback(), &mut only_port)
        } else {
            let mut ports = LocalPorts { limits: &mut self.limits, branches: &self.branches, regulators };
            self.consolidator.on_brm(now, id, brm.feedback(), &mut ports)
        };
        let decision = decision.ok()?;
        let skip_increase =
            self.may_skip_increases.then(|| self.consolidator.metrics().registers.skip_increase);
        self.log(self.record(brm, Some(branch_id), decision, skip_increase.flatten()), log);
        decision.feedback()
    }

    #[inline(always)]
    fn record(
        &self,
        cell: Cell,
        branch: Option<u32>,
        decision: Decision<AtmFeedback>,
        skip_increase: Option<u32>,
    ) -> BranchPointRecord {
        let (time, branch_point, received) = (cell.time, self.number, cell.feedback());
        BranchPointRecord {
            time,
            branch_point,
            branch,
            received,
            decision,
            timeouts: None,
            skip_increase,
            resumed_at: None,
        }
    }

    #[inline(always)]
    fn log(&self, record: BranchPointRecord, log: &mut Log) {
        log.branch_points.push(record);
        if let Some(states) = &mut log.branch_point_states {
            std::hint::cold_path();
            states.push(self.consolidator.metrics());
        }
    }
}
