//! The algorithms, each a [`Rule`](crate::Rule). Algorithm 2 wraps 1, and 5, 6 and 7 each wrap the one before.
//!
//! | Number | Type | Is |
//! |---|---|---|
//! | 1 | [`Turnaround`] | an answer to every FRM |
//! | 2 | [`GuardedTurnaround`] | 1, once a BRM has come |
//! | 3 | [`PassAfterFrm`] | the first BRM after each FRM |
//! | 4 | [`WaitForAll`] | one BRM for each round of all branches |
//! | 5 | [`FastOverload`] | 4, plus an early BRM on overload |
//! | 6 | [`RatioControl`] | 5, plus a skipped round for each early BRM |
//! | 7 | [`ImmediateRate`] | 6, plus the local ports' limit on every BRM |
//! | 8 | [`LatestFeedback`] | the minimum of each branch's latest rate, for a credit that each FRM earns |
//!
//! Step numbers in the source are those of the paper's pseudocode. Where the paper resets `MER` to the
//! peak rate, these reset it to the neutral feedback. That is the same, since no BRM carries more.

mod any;
mod fast_overload;
mod guarded_turnaround;
mod immediate_rate;
mod latest_feedback;
mod pass_after_frm;
mod ratio_control;
mod smoothing;
mod turnaround;
mod unconsolidated;
mod wait_for_all;

pub use any::AnyRule;
pub use fast_overload::FastOverload;
pub use guarded_turnaround::GuardedTurnaround;
pub use immediate_rate::ImmediateRate;
pub use latest_feedback::LatestFeedback;
pub use pass_after_frm::PassAfterFrm;
pub use ratio_control::RatioControl;
pub use turnaround::Turnaround;
pub use unconsolidated::Unconsolidated;
pub use wait_for_all::WaitForAll;

/// The parts of `Rule` that algorithms 5 to 7 take unchanged from the one they extend.
macro_rules! inherit_from {
    ($base:ident) => {
        #[inline(always)]
        fn on_frm(&mut self, frm: F, context: &mut Context<'_, F>) -> Decision<F> {
            self.$base.on_frm(frm, context)
        }

        fn answers_frms(&self) -> bool {
            Rule::<F>::answers_frms(&self.$base)
        }

        fn on_branch_added(&mut self, branch: BranchId) {
            self.$base.on_branch_added(branch);
        }

        fn on_branch_removed(&mut self, branch: BranchId) {
            self.$base.on_branch_removed(branch);
        }

        fn heap_bytes(&self) -> usize {
            self.$base.heap_bytes()
        }
    };
}
use inherit_from;
