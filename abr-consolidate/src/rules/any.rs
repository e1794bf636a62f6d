//! Choosing the algorithm at run time.

use super::{
    FastOverload, GuardedTurnaround, ImmediateRate, LatestFeedback, PassAfterFrm, RatioControl, Turnaround,
    Unconsolidated, WaitForAll,
};
use crate::{Algorithm, BranchId, Context, Decision, Feedback, Registers, Rule};

/// Any of this crate's algorithms, chosen at run time.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct AnyRule<F>(Chosen<F>);

/// `repr(u8)` gives the enum a tag byte of its own. The compiler would otherwise pack the tag into a rule's unused
/// bit patterns, which is slower to read.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
enum Chosen<F> {
    None(Unconsolidated),
    Turnaround(Turnaround<F>),
    GuardedTurnaround(GuardedTurnaround<F>),
    PassAfterFrm(PassAfterFrm<F>),
    WaitForAll(WaitForAll<F>),
    FastOverload(FastOverload<F>),
    RatioControl(RatioControl<F>),
    ImmediateRate(ImmediateRate<F>),
    LatestFeedback(LatestFeedback<F>),
}

impl<F: Feedback> AnyRule<F> {
    /// The rule for a source whose rate is at most `peak_rate` (`PCR`).
    pub fn new(algorithm: Algorithm, peak_rate: F) -> Self {
        Self(match algorithm {
            Algorithm::None => Chosen::None(Unconsolidated),
            Algorithm::Turnaround => Chosen::Turnaround(Turnaround::new(peak_rate)),
            Algorithm::GuardedTurnaround => Chosen::GuardedTurnaround(GuardedTurnaround::new(peak_rate)),
            Algorithm::PassAfterFrm => Chosen::PassAfterFrm(PassAfterFrm::default()),
            Algorithm::WaitForAll => Chosen::WaitForAll(WaitForAll::default()),
            Algorithm::FastOverload => Chosen::FastOverload(FastOverload::default()),
            Algorithm::RatioControl => Chosen::RatioControl(RatioControl::default()),
            Algorithm::ImmediateRate => Chosen::ImmediateRate(ImmediateRate::default()),
            Algorithm::LatestFeedback => Chosen::LatestFeedback(LatestFeedback::default()),
        })
    }
}

macro_rules! dispatch {
    ($chosen:expr, $method:ident($($argument:expr),*)) => {
        match $chosen {
            Chosen::None(rule) => Rule::<F>::$method(rule, $($argument),*),
            Chosen::Turnaround(rule) => rule.$method($($argument),*),
            Chosen::GuardedTurnaround(rule) => rule.$method($($argument),*),
            Chosen::PassAfterFrm(rule) => rule.$method($($argument),*),
            Chosen::WaitForAll(rule) => rule.$method($($argument),*),
            Chosen::FastOverload(rule) => rule.$method($($argument),*),
            Chosen::RatioControl(rule) => rule.$method($($argument),*),
            Chosen::ImmediateRate(rule) => rule.$method($($argument),*),
            Chosen::LatestFeedback(rule) => rule.$method($($argument),*),
        }
    };
}

impl<F: Feedback> Rule<F> for AnyRule<F> {
    #[inline(always)]
    fn on_frm(&mut self, frm: F, context: &mut Context<'_, F>) -> Decision<F> {
        dispatch!(&mut self.0, on_frm(frm, context))
    }

    #[inline(always)]
    fn on_brm(&mut self, branch: BranchId, brm: F, context: &mut Context<'_, F>) -> Decision<F> {
        dispatch!(&mut self.0, on_brm(branch, brm, context))
    }

    fn on_branch_added(&mut self, branch: BranchId) {
        dispatch!(&mut self.0, on_branch_added(branch));
    }

    fn on_branch_removed(&mut self, branch: BranchId) {
        dispatch!(&mut self.0, on_branch_removed(branch));
    }

    #[inline]
    fn needs_timeouts(&self) -> bool {
        dispatch!(&self.0, needs_timeouts())
    }

    fn never_needs_timeouts(&self) -> bool {
        dispatch!(&self.0, never_needs_timeouts())
    }

    fn answers_frms(&self) -> bool {
        dispatch!(&self.0, answers_frms())
    }

    #[inline]
    fn registers(&self) -> Registers<F> {
        dispatch!(&self.0, registers())
    }

    fn heap_bytes(&self) -> usize {
        dispatch!(&self.0, heap_bytes())
    }
}
