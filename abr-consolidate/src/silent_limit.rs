//! What silent branches still allow. A late branch looks like a dead one, so its last rate is kept as a
//! limit until its silence is long enough for the rise at stake.

use crate::Feedback;
use crate::history::{AllowedRise, History};

/// The limit that all silent branches set together. A [`BranchPoint`](crate::BranchPoint) builds it afresh at each
/// review, and applies it to every BRM that it sends, whatever the algorithm.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct SilentLimit<F> {
    /// The merge of the limits that still stand, and the smallest rise that any of them allows.
    limit: F,
    allowed_rise: AllowedRise,
}

impl<F: Feedback> SilentLimit<F> {
    pub(crate) fn new() -> Self {
        Self { limit: F::NEUTRAL, allowed_rise: AllowedRise::Any }
    }

    /// The limit that a branch leaves when it times out. If its latest rate is not below the one in `frm`, it
    /// was never heard or it signals only with CI and NI. Then all that is safe is that the source does not climb.
    pub(crate) fn limit_left(latest: F, frm: F, last_sent: F) -> F {
        if latest.is_much_less_than(frm, 1.0) {
            return latest.rate_only();
        }
        // It may still have set another limit, such as a picture's height. This merge never changes the rate.
        let others = if latest.is_much_less_than(last_sent, 1.0) { F::NEUTRAL } else { latest.rate_only() };
        last_sent.merge(others).without_increase()
    }

    pub(crate) fn clear(&mut self) {
        (self.limit, self.allowed_rise) = (F::NEUTRAL, AllowedRise::Any);
    }

    /// Counts a silent branch's limit, until the next [`clear`](Self::clear).
    pub(crate) fn include(&mut self, history: &History<F>) {
        let allowed_rise = history.allowed_rise();
        if allowed_rise != AllowedRise::Any {
            self.limit = self.limit.merge(history.latest);
            self.allowed_rise = self.allowed_rise.min(allowed_rise);
        }
    }

    /// What may go upward, where the live branches allow `feedback`.
    #[inline]
    pub(crate) fn apply(&self, feedback: F, last_sent: F, current_rate: F) -> F {
        if self.allowed_rise == AllowedRise::Any {
            feedback
        } else {
            self.restrain(feedback, last_sent, current_rate)
        }
    }

    #[cold]
    fn restrain(&self, feedback: F, last_sent: F, current_rate: F) -> F {
        let AllowedRise::Factor(factor) = self.allowed_rise else { return feedback.merge(self.limit) };
        // A limit with NI stands for the rate that the source has now, which may be below the limit's own.
        let forbids_climbing = self.limit != self.limit.rate_only();
        let safe_rate = if forbids_climbing { self.limit.merge(current_rate) } else { self.limit };
        if !safe_rate.is_much_less_than(feedback, 1.0 / f64::from(factor)) {
            return feedback;
        }
        // A smaller rise that has already been let through is not taken back.
        let has_risen = self.limit.is_much_less_than(last_sent, 1.0);
        feedback.merge(if has_risen { last_sent.without_increase() } else { self.limit })
    }
}
