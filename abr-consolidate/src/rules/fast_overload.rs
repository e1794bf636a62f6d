//! Algorithm 5 (section 7.1).

use super::{WaitForAll, inherit_from};
use crate::{BranchId, Context, Decision, Feedback, Reason, Registers, Rule};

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
            return Decision::send(self.round.merged, Reason::Overload);
        }
        self.round.decide(context)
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
