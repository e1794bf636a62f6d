//! Algorithm 7 (section 7.3).

use super::{RatioControl, inherit_from};
use crate::{BranchId, Context, Decision, Feedback, Registers, Rule};

/// Algorithm 7: algorithm 6, but the branch point's own ports are asked on every BRM, so that an
/// overload here is passed on as fast as one further down.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ImmediateRate<F> {
    base: RatioControl<F>,
}

impl<F: Feedback> Default for ImmediateRate<F> {
    fn default() -> Self {
        Self { base: RatioControl::default() }
    }
}

impl<F: Feedback> Rule<F> for ImmediateRate<F> {
    inherit_from!(base);

    #[inline(always)]
    fn on_brm(&mut self, branch: BranchId, brm: F, context: &mut Context<'_, F>) -> Decision<F> {
        // Step 5.
        let limited = brm.merge(context.local_limit());
        self.base.on_brm(branch, limited, context)
    }

    fn registers(&self) -> Registers<F> {
        self.base.registers()
    }
}
