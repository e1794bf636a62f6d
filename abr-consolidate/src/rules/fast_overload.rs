//! Algorithm 5 (section 7.1).

use super::{WaitForAll, inherit_from};
use crate::{BranchId, Context, Decision, Feedback, OverloadReference, Reason, Registers, Rule};

/// Algorithm 5: algorithm 4, but an overload is passed on without waiting for the other branches.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct FastOverload<F> {
    pub(super) round: WaitForAll<F>,
}

impl<F: Feedback> Default for FastOverload<F> {
    fn default() -> Self {
        Self { round: WaitForAll::default() }
    }
}

impl<F: Feedback> FastOverload<F> {
    /// Steps 5 and 6. An early BRM resets nothing; one that completes the round is algorithm 4's.
    #[inline(always)]
    pub(super) fn decide(&mut self, context: &Context<'_, F>) -> Decision<F> {
        if !self.round.is_complete(context) && context.is_overload(self.round.merged) {
            return Decision::send(self.early_feedback(context), Reason::Overload);
        }
        self.round.decide(context)
    }

    /// The round so far says nothing of the branches still to answer. Its rate is low enough for them, but any
    /// other limit in the feedback must stay where they last left it. The merge here never changes the rate.
    #[inline]
    fn early_feedback(&self, context: &Context<'_, F>) -> F {
        let (merged, last_sent) = (self.round.merged, context.last_sent());
        // In the paper's variant, a rate that is below a stale CCR goes up even if it is a rise.
        let is_rise = context.config().overload_reference == OverloadReference::CurrentRate
            && last_sent.is_much_less_than(merged, 1.0);
        merged.merge(if is_rise { context.current_rate() } else { last_sent })
    }
}

impl<F: Feedback> Rule<F> for FastOverload<F> {
    inherit_from!(round);

    #[inline(always)]
    fn on_brm(&mut self, branch: BranchId, brm: F, context: &mut Context<'_, F>) -> Decision<F> {
        self.round.record(branch, brm);
        self.decide(context)
    }

    fn registers(&self) -> Registers<F> {
        self.round.registers()
    }
}
