//! Algorithm 8, which is not in the paper.

use crate::branch::BranchSet;
use crate::{BranchId, Context, Decision, Feedback, MinTree, Reason, Registers, Rule};

/// Algorithm 8: keeps each branch's latest feedback, and spends one credit per FRM to send the minimum.
///
/// Keeping feedback per branch is a known idea, which the paper avoids to save state (section 4, G).
/// To it this adds:
///
/// - A branch not yet heard stands at the last rate sent, with NI, so nothing rises on partial knowledge.
/// - Each FRM earns a credit and each BRM sent spends one, so BRMs never outnumber FRMs.
/// - The last credit is kept for a large change, so that routine BRMs do not make an overload wait.
/// - An FRM that finds an overload, kept for lack of credit or at the branch point's own ports, is
///   answered at once.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct LatestFeedback<F> {
    latest: MinTree<F>,
    heard: BranchSet,
    credits: u32,
}

impl<F: Feedback> Default for LatestFeedback<F> {
    fn default() -> Self {
        Self { latest: MinTree::default(), heard: BranchSet::default(), credits: 0 }
    }
}

impl<F: Feedback> LatestFeedback<F> {
    #[inline]
    fn store(&mut self, branch: BranchId, feedback: F) {
        // The branch point has refused any branch that is out of range.
        self.latest.set(branch, feedback).ok();
    }

    #[inline(always)]
    fn minimum(&self, context: &mut Context<'_, F>) -> F {
        let unheard = if self.heard.len() < context.live_branches() {
            context.last_sent().without_increase()
        } else {
            F::NEUTRAL
        };
        self.latest.merged().merge(unheard).merge(context.local_limit())
    }

    #[inline]
    fn spend(&mut self, feedback: F, reason: Reason) -> Decision<F> {
        self.credits -= 1;
        Decision::send(feedback, reason)
    }
}

impl<F: Feedback> Rule<F> for LatestFeedback<F> {
    #[inline(always)]
    fn on_frm(&mut self, _: F, context: &mut Context<'_, F>) -> Decision<F> {
        self.credits = self.credits.saturating_add(1);
        if !context.is_point_to_point() {
            // No branch has just spoken, and all may be dead, so this BRM must not raise the rate.
            let minimum = self.minimum(context).merge(context.last_sent().without_increase());
            if context.is_overload(minimum) {
                return self.spend(minimum, Reason::Overload);
            }
        }
        Decision::hold(Reason::Multicast)
    }

    #[inline(always)]
    fn on_brm(&mut self, branch: BranchId, brm: F, context: &mut Context<'_, F>) -> Decision<F> {
        self.store(branch, brm);
        self.heard.insert(branch);
        if self.credits == 0 {
            return Decision::hold(Reason::AwaitingFrm);
        }
        let minimum = self.minimum(context);
        if context.is_overload(minimum) {
            return self.spend(minimum, Reason::Overload);
        }
        let is_large_rise = context.last_sent().is_much_less_than(minimum, context.config().overload_factor);
        if self.credits > 1 || is_large_rise || context.is_point_to_point() {
            return self.spend(minimum, Reason::FrmUnanswered);
        }
        Decision::hold(Reason::CreditReserved)
    }

    fn on_branch_added(&mut self, branch: BranchId) {
        self.heard.make_room(branch);
        self.store(branch, F::NEUTRAL);
    }

    fn on_branch_removed(&mut self, branch: BranchId) {
        self.heard.remove(branch);
        self.store(branch, F::NEUTRAL);
    }

    fn registers(&self) -> Registers<F> {
        Registers {
            merged: Some(self.latest.merged()),
            branches_heard: Some(self.heard.len()),
            credits: Some(self.credits),
            ..Registers::default()
        }
    }

    fn heap_bytes(&self) -> usize {
        self.latest.heap_bytes() + self.heard.heap_bytes()
    }
}
