//! Algorithm 6 (section 7.2).

use super::{FastOverload, inherit_from};
use crate::{BranchId, Context, Decision, Feedback, Reason, Registers, Rule};

/// Algorithm 6: algorithm 5, but each early BRM is paid for by skipping a round that lowers nothing.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct RatioControl<F> {
    base: FastOverload<F>,
    skip_increase: u32,
}

impl<F: Feedback> Default for RatioControl<F> {
    fn default() -> Self {
        Self { base: FastOverload::default(), skip_increase: 0 }
    }
}

impl<F: Feedback> Rule<F> for RatioControl<F> {
    inherit_from!(base);

    #[inline(always)]
    fn on_brm(&mut self, branch: BranchId, brm: F, context: &mut Context<'_, F>) -> Decision<F> {
        let round = &mut self.base.round;
        round.record(branch, brm);
        // Step 5. As printed, a skipped round keeps its MER. A round that lowers the rate, or any other limit in
        // the feedback, is never skipped.
        if self.skip_increase > 0
            && round.is_complete(context)
            && round.merged.rate_only().merge(context.last_sent()) == context.last_sent()
            && !context.is_point_to_point()
        {
            self.skip_increase -= 1;
            round.heard.clear();
            return Decision::hold(Reason::SkippedIncrease);
        }
        let is_early = !round.is_complete(context);
        let decision = self.base.decide(context);
        if is_early && decision.feedback().is_some() {
            let cap = context.config().max_skip_increase.unwrap_or(u32::MAX);
            self.skip_increase = self.skip_increase.saturating_add(1).min(cap);
        }
        decision
    }

    fn registers(&self) -> Registers<F> {
        Registers { skip_increase: Some(self.skip_increase), ..self.base.registers() }
    }
}
