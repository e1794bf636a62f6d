//! Algorithm 8, which is not in the paper.

use super::smoothing::{Damper, RecentLow};
use crate::branch::BranchSet;
use crate::{BranchId, Context, Decision, Feedback, MinTree, Reason, Registers, Rule};

/// The most credits that can be saved up.
const MOST_CREDITS: u8 = 3;

/// Algorithm 8: keeps each branch's latest rate, and spends one credit per FRM to send the minimum.
///
/// Keeping feedback per branch is a known idea, which the paper avoids to save state (section 4, G).
/// To it this adds:
///
/// - A branch not yet heard stands at the last rate sent, with NI, so nothing rises on partial knowledge.
/// - Each FRM earns a credit and each BRM sent spends one, so BRMs never outnumber FRMs. At most three are
///   saved, so over any stretch of time BRMs exceed FRMs by at most three.
/// - The last credit is kept for a large change, so that routine BRMs do not make an overload wait.
/// - An FRM that finds an overload, kept for lack of credit or at the branch point's own ports, is
///   answered at once.
/// - CI and NI each go upward once. A source that is steered by them climbs at every BRM with neither, so only
///   one such BRM is sent for each round of all branches.
/// - The branch point's own ports count with their lowest limit in this round and the last, so that a
///   passing gap in their load raises nothing.
/// - Once a rise has been taken back, a small one must last for [`small_rise_frms`](crate::Config::small_rise_frms).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct LatestFeedback<F> {
    /// The rates, without flags.
    latest: MinTree<F>,
    heard: BranchSet,
    heard_this_round: BranchSet,
    credits: u8,
    /// The merge of the BRMs whose flags have not yet gone upward.
    unsent_flags: F,
    own_ports: RecentLow<F>,
    damper: Damper<F>,
    /// The rate in the last FRM. Feedback that equals it has been lowered by no switch below.
    last_frm_rate: F,
    has_ever_sent_ci: bool,
    has_round_ended_since_sending: bool,
}

impl<F: Feedback> Default for LatestFeedback<F> {
    fn default() -> Self {
        Self {
            latest: MinTree::default(),
            heard: BranchSet::default(),
            heard_this_round: BranchSet::default(),
            credits: 0,
            unsent_flags: F::NEUTRAL,
            own_ports: RecentLow::new(),
            damper: Damper::new(),
            last_frm_rate: F::NEUTRAL,
            has_ever_sent_ci: false,
            has_round_ended_since_sending: false,
        }
    }
}

impl<F: Feedback> LatestFeedback<F> {
    #[inline]
    fn store(&mut self, branch: BranchId, rate: F) {
        // The branch point has refused any branch that is out of range.
        self.latest.set(branch, rate).ok();
    }

    #[inline(always)]
    fn record(&mut self, branch: BranchId, brm: F, local_limit: F, context: &Context<'_, F>) {
        self.store(branch, brm.rate_only());
        self.heard.insert(branch);
        if brm != brm.rate_only() {
            self.unsent_flags = self.unsent_flags.merge(brm);
        }
        self.own_ports.note(local_limit.rate_only());
        self.heard_this_round.insert(branch);
        if self.heard_this_round.len() == context.live_branches() {
            self.heard_this_round.clear();
            self.own_ports.start_period();
            self.has_round_ended_since_sending = true;
        }
    }

    #[inline(always)]
    fn minimum(&mut self, local_limit: F, context: &Context<'_, F>) -> F {
        let known = self.latest.merged().merge(self.unsent_flags).merge(local_limit);
        if context.is_point_to_point() {
            return known;
        }
        let known = known.merge(self.own_ports.lowest());
        if self.heard.len() < context.live_branches() {
            return known.merge(context.last_sent().without_increase());
        }
        self.damper.damp(known, context.last_sent(), context.config().small_rise_frms)
    }

    /// Whether `feedback` would only tell a source that is steered by flags to climb another step. A source
    /// that is speeding up sends FRMs faster than far branches answer, so a step for each would overshoot.
    #[inline]
    fn only_climbs(&self, feedback: F, context: &Context<'_, F>) -> bool {
        (self.has_ever_sent_ci || feedback == self.last_frm_rate)
            && feedback == context.last_sent()
            && feedback != feedback.without_increase()
            && context.current_rate().is_much_less_than(feedback, 1.0)
    }

    #[inline]
    fn spend(&mut self, feedback: F, reason: Reason) -> Decision<F> {
        let rate = feedback.rate_only();
        self.has_ever_sent_ci |= feedback != rate && feedback != rate.without_increase();
        self.credits -= 1;
        (self.unsent_flags, self.has_round_ended_since_sending) = (F::NEUTRAL, false);
        Decision::send(feedback, reason)
    }
}

impl<F: Feedback> Rule<F> for LatestFeedback<F> {
    #[inline(always)]
    fn on_frm(&mut self, frm: F, context: &mut Context<'_, F>) -> Decision<F> {
        self.credits = MOST_CREDITS.min(self.credits + 1);
        self.last_frm_rate = frm.rate_only();
        if !context.is_point_to_point() {
            self.damper.on_frm(context.config().small_rise_frms);
            // No branch has just spoken, and all may be dead, so this BRM must not raise the rate.
            let minimum = self.minimum(context.local_limit(), context);
            let minimum = minimum.merge(context.last_sent().without_increase());
            if context.is_overload(minimum) {
                return self.spend(minimum, Reason::Overload);
            }
        }
        Decision::hold(Reason::Multicast)
    }

    #[inline(always)]
    fn on_brm(&mut self, branch: BranchId, brm: F, context: &mut Context<'_, F>) -> Decision<F> {
        let local_limit = context.local_limit();
        self.record(branch, brm, local_limit, context);
        if self.credits == 0 {
            return Decision::hold(Reason::AwaitingFrm);
        }
        let minimum = self.minimum(local_limit, context);
        if context.is_overload(minimum) {
            return self.spend(minimum, Reason::Overload);
        }
        if !self.has_round_ended_since_sending && self.only_climbs(minimum, context) {
            return Decision::hold(Reason::AwaitingBranches);
        }
        let is_large_rise = context.last_sent().is_much_less_than(minimum, context.config().overload_factor);
        if self.credits > 1 || is_large_rise || context.is_point_to_point() {
            return self.spend(minimum, Reason::FrmUnanswered);
        }
        Decision::hold(Reason::CreditReserved)
    }

    fn on_branch_added(&mut self, branch: BranchId) {
        self.heard.make_room(branch);
        self.heard_this_round.make_room(branch);
        self.store(branch, F::NEUTRAL);
    }

    fn on_branch_removed(&mut self, branch: BranchId) {
        self.heard.remove(branch);
        self.heard_this_round.remove(branch);
        self.store(branch, F::NEUTRAL);
        // The recent lows may have been this branch's.
        (self.own_ports, self.damper) = (RecentLow::new(), Damper::new());
    }

    fn registers(&self) -> Registers<F> {
        Registers {
            merged: Some(self.latest.merged().merge(self.unsent_flags)),
            branches_heard: Some(self.heard.len()),
            credits: Some(self.credits.into()),
            ..Registers::default()
        }
    }

    fn heap_bytes(&self) -> usize {
        self.latest.heap_bytes() + self.heard.heap_bytes() + self.heard_this_round.heap_bytes()
    }
}
