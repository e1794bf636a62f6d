//! A branch point inside a switch: abr-consolidate's state machine, tied to the switch's ports.

use std::time::Duration;

use abr_consolidate::{
    AtmFeedback, BranchId, BranchPoint, BranchSetup, Decision, Feedback, LimitCache, Metrics, Ports,
};

use super::cell::Cell;
use super::outlet::Outlet;
use crate::Time;
use crate::plugin::BoxedRule;

/// What a branch point did with one RM cell.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ForkRecord {
    pub time: Time,
    /// The branch point's number: by connection, then in the order of [`Tree::forks`](crate::network::Tree::forks).
    pub fork: u32,
    /// The branch that a BRM came from; none for an FRM.
    pub branch: Option<u32>,
    pub received: AtmFeedback,
    pub decision: Decision<AtmFeedback>,
    pub after: Metrics<AtmFeedback>,
}

/// One connection at one output port.
#[derive(Clone, Copy, Debug)]
pub(super) struct Leg {
    /// Its index among the controller's branches.
    pub branch: u32,
    pub outlet: u32,
    pub is_joined: bool,
    pub link: LegLink,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LegLink {
    Up,
    /// Down, but the branch has not yet timed out.
    Doomed,
    Dead,
}

pub(super) struct Fork {
    pub number: u32,
    pub point: BranchPoint<AtmFeedback, BoxedRule>,
    pub limits: LimitCache<AtmFeedback>,
    pub legs: Vec<Leg>,
    pub setups: Vec<BranchSetup>,
    /// Whether the rule times branches out.
    pub waits_for_branches: bool,
}

struct LocalPorts<'a> {
    limits: &'a mut LimitCache<AtmFeedback>,
    legs: &'a [Leg],
    outlets: &'a mut [Outlet],
}

impl Ports<AtmFeedback> for LocalPorts<'_> {
    #[inline]
    fn limit(&mut self) -> AtmFeedback {
        self.limits.limit(|id| {
            // A silent branch's port still limits the rate while cells cross its link. A dead link
            // does so until its timeout, since BRMs from before the failure may still be arriving.
            let leg = self.legs[id.index()];
            if !leg.is_joined || leg.link == LegLink::Dead {
                return AtmFeedback::NEUTRAL;
            }
            let outlet = &mut self.outlets[leg.outlet as usize];
            outlet.cached_by.push(leg.branch as usize);
            outlet.limit(leg.branch as usize)
        })
    }

    fn queueing_delay(&mut self, id: BranchId) -> Duration {
        self.outlets[self.legs[id.index()].outlet as usize].queueing_delay()
    }
}

impl Fork {
    pub(super) fn set_joined(&mut self, leg: u32, is_joined: bool) {
        let id = BranchId::new(leg);
        self.legs[id.index()].is_joined = is_joined;
        self.limits.invalidate(id);
        // Timelines alternate, and a scenario has fewer links than a branch point has room for.
        match is_joined {
            true => self.point.add_branch(id, self.setups[id.index()]).ok(),
            false => self.point.remove_branch(id).ok(),
        };
    }

    pub(super) fn set_link_up(&mut self, leg: u32, is_up: bool) {
        let down = if self.waits_for_branches { LegLink::Doomed } else { LegLink::Dead };
        self.legs[leg as usize].link = if is_up { LegLink::Up } else { down };
        self.limits.invalidate(BranchId::new(leg));
    }

    pub(super) fn on_frm(&mut self, frm: Cell, outlets: &mut [Outlet]) -> ForkRecord {
        for leg in self.legs.iter().filter(|leg| leg.is_joined) {
            outlets[leg.outlet as usize].on_frm(leg.branch as usize, frm.current_rate().rate());
        }
        let mut ports = LocalPorts { limits: &mut self.limits, legs: &self.legs, outlets };
        let current_rate = AtmFeedback::new(frm.current_rate());
        let decision = self.point.on_frm(frm.time.into(), frm.feedback(), current_rate, &mut ports);
        for (id, leg) in (0..).map(BranchId::new).zip(&mut self.legs) {
            if leg.link == LegLink::Doomed && !self.point.is_live(id) {
                leg.link = LegLink::Dead;
                self.limits.invalidate(id);
            }
        }
        self.record(frm, None, decision)
    }

    /// Returns nothing for a BRM from a branch that has left.
    #[inline]
    pub(super) fn on_brm(&mut self, leg: u32, brm: Cell, outlets: &mut [Outlet]) -> Option<ForkRecord> {
        let mut ports = LocalPorts { limits: &mut self.limits, legs: &self.legs, outlets };
        let decision =
            self.point.on_brm(brm.time.into(), BranchId::new(leg), brm.feedback(), &mut ports).ok()?;
        Some(self.record(brm, Some(leg), decision))
    }

    #[inline]
    fn record(&self, cell: Cell, branch: Option<u32>, decision: Decision<AtmFeedback>) -> ForkRecord {
        let (time, received) = (cell.time, cell.feedback());
        ForkRecord { time, fork: self.number, branch, received, decision, after: self.point.metrics() }
    }
}
