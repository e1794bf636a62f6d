//! The contract between a branch point and its algorithm.

use alloc::boxed::Box;
use core::fmt;
use core::time::Duration;

use crate::liveness::Liveness;
use crate::{BranchId, Config, Feedback, OverloadReference, Ports};

/// One consolidation algorithm: which RM cells lead to a BRM upward, and with what feedback.
///
/// The [`BranchPoint`](crate::BranchPoint) around it refuses unknown branches, times out silent ones,
/// and applies the ports' limit to what is sent. Implement this to try an algorithm of your own.
///
/// A rule sees only live branches. A timeout calls `on_branch_removed`, and removing that branch later calls
/// nothing. If it answers again, `on_branch_added` comes before `on_brm`. What a rule sends may be lowered by
/// the ports and by silent branches, and [`Context::last_sent`] gives the result.
pub trait Rule<F: Feedback> {
    /// An FRM arrived, carrying `frm` in its feedback fields.
    fn on_frm(&mut self, frm: F, context: &mut Context<'_, F>) -> Decision<F>;

    /// A BRM arrived from a branch that has been added.
    fn on_brm(&mut self, branch: BranchId, brm: F, context: &mut Context<'_, F>) -> Decision<F>;

    /// A branch joined, or a silent one answered again.
    fn on_branch_added(&mut self, branch: BranchId) {
        let _ = branch;
    }

    /// A branch left, or fell silent.
    fn on_branch_removed(&mut self, branch: BranchId) {
        let _ = branch;
    }

    /// Whether a silent branch could hold this rule up at present. While not, no branch is timed out.
    fn needs_timeouts(&self) -> bool {
        !self.never_needs_timeouts()
    }

    /// Whether no silent branch can ever hold this rule up. A branch point asks once, when it is made, and
    /// then saves the time and memory of watching its branches.
    fn never_needs_timeouts(&self) -> bool {
        false
    }

    /// Whether [`on_frm`](Self::on_frm) ever sends a BRM. A rule that says no lets its caller plan further
    /// ahead, since nothing then goes upward until a BRM arrives.
    fn answers_frms(&self) -> bool {
        true
    }

    /// The state, for traces and metrics.
    fn registers(&self) -> Registers<F> {
        Registers::default()
    }

    /// The bytes that the rule holds on the heap, for metrics.
    fn heap_bytes(&self) -> usize {
        0
    }
}

impl<F: Feedback, R: Rule<F> + ?Sized> Rule<F> for Box<R> {
    fn on_frm(&mut self, frm: F, context: &mut Context<'_, F>) -> Decision<F> {
        R::on_frm(self, frm, context)
    }

    fn on_brm(&mut self, branch: BranchId, brm: F, context: &mut Context<'_, F>) -> Decision<F> {
        R::on_brm(self, branch, brm, context)
    }

    fn on_branch_added(&mut self, branch: BranchId) {
        R::on_branch_added(self, branch);
    }

    fn on_branch_removed(&mut self, branch: BranchId) {
        R::on_branch_removed(self, branch);
    }

    fn needs_timeouts(&self) -> bool {
        R::needs_timeouts(self)
    }

    fn never_needs_timeouts(&self) -> bool {
        R::never_needs_timeouts(self)
    }

    fn answers_frms(&self) -> bool {
        R::answers_frms(self)
    }

    fn registers(&self) -> Registers<F> {
        R::registers(self)
    }

    fn heap_bytes(&self) -> usize {
        size_of_val::<R>(self) + R::heap_bytes(self)
    }
}

/// What a rule may know besides the cell in hand.
pub struct Context<'a, F> {
    pub(crate) now: Duration,
    // These are references so that a rule chosen at run time loads only those that it reads.
    pub(crate) liveness: &'a Liveness<F>,
    pub(crate) last_sent: &'a F,
    pub(crate) current_rate: &'a F,
    pub(crate) config: &'a Config,
    pub(crate) ports: &'a mut dyn Ports<F>,
}

impl<F: Feedback> Context<'_, F> {
    /// The time that the caller gave with the cell.
    pub fn now(&self) -> Duration {
        self.now
    }

    /// The number of branches that are not silent (`NumberOfBranches`).
    #[inline]
    pub fn live_branches(&self) -> u32 {
        self.liveness.live_branches()
    }

    /// Whether there is at most one branch, silent ones included. The built-in rules then pass BRMs as a
    /// point-to-point switch does.
    #[inline]
    pub fn is_point_to_point(&self) -> bool {
        self.liveness.branches() <= 1
    }

    /// The last rate sent upward (`LastER`), or the initial rate before any.
    #[inline]
    pub fn last_sent(&self) -> F {
        *self.last_sent
    }

    /// The rate that the source declared in its last FRM (`CCR`), or the initial rate before any.
    #[inline]
    pub fn current_rate(&self) -> F {
        *self.current_rate
    }

    /// The branch point's settings.
    #[inline]
    pub fn config(&self) -> &Config {
        self.config
    }

    /// Whether `feedback` is much less than the configured reference (`MER << LastER`).
    ///
    /// This judges only the rate. Before a rule sends feedback that lacks some branch's answer, it should merge it with
    /// [`last_sent`](Self::last_sent), so that no other limit in it rises.
    #[inline(always)]
    pub fn is_overload(&self, feedback: F) -> bool {
        let reference = match self.config.overload_reference {
            OverloadReference::LastSent => *self.last_sent,
            OverloadReference::CurrentRate => *self.current_rate,
            OverloadReference::Lower => self.last_sent.merge(*self.current_rate),
        };
        feedback.is_much_less_than(reference, self.config.overload_factor)
    }

    /// What the branch point's own ports allow.
    #[inline]
    pub fn local_limit(&mut self) -> F {
        self.ports.limit()
    }
}

/// Whether a BRM goes upward, and why.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use]
pub struct Decision<F> {
    feedback: Option<F>,
    reason: Reason,
}

impl<F: Copy> Decision<F> {
    /// Send a BRM with this feedback.
    #[inline]
    pub const fn send(feedback: F, reason: Reason) -> Self {
        Self { feedback: Some(feedback), reason }
    }

    /// Send nothing upward.
    #[inline]
    pub const fn hold(reason: Reason) -> Self {
        Self { feedback: None, reason }
    }

    /// The feedback to send upward, if any.
    #[inline]
    pub const fn feedback(&self) -> Option<F> {
        self.feedback
    }

    /// Why.
    #[inline]
    pub const fn reason(&self) -> Reason {
        self.reason
    }
}

/// Why a BRM was sent, or not. It displays as a short phrase.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum Reason {
    /// Held: the FRM is only copied to the branches.
    Multicast,
    /// Sent: there is nothing to merge the BRM with.
    PassedThrough,
    /// Sent: the branch point answers the FRM itself.
    TurnedAround,
    /// Held: the feedback is kept until an FRM arrives.
    AwaitingFrm,
    /// Held: no BRM has come since the last answer.
    AwaitingBrm,
    /// Sent: an FRM has come that no BRM has yet answered.
    FrmUnanswered,
    /// Held: some branches have not answered in this round.
    AwaitingBranches,
    /// Sent: every live branch has answered.
    RoundComplete,
    /// Sent: the feedback is much less than the reference.
    Overload,
    /// Held: the round pays for an earlier overload BRM.
    SkippedIncrease,
    /// Held: the last credit is kept for a large change.
    CreditReserved,
    /// A rule of your own decided for a reason that no other variant names. A rule that keeps more detail
    /// can be asked for it through [`BranchPoint::rule`](crate::BranchPoint::rule).
    Custom,
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Multicast => "copied to the branches",
            Self::PassedThrough => "nothing to merge with",
            Self::TurnedAround => "FRM turned around",
            Self::AwaitingFrm => "waiting for an FRM",
            Self::AwaitingBrm => "no BRM since the last answer",
            Self::FrmUnanswered => "an FRM was unanswered",
            Self::AwaitingBranches => "waiting for other branches",
            Self::RoundComplete => "every branch has answered",
            Self::Overload => "overload",
            Self::SkippedIncrease => "skipped to pay for an early BRM",
            Self::CreditReserved => "last credit kept for a large change",
            Self::Custom => "the rule's own reason",
        })
    }
}

/// A rule's state in the paper's terms. What a rule does not keep is `None`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Registers<F> {
    /// The feedback merged so far (`MER`, `MCI` and `MNI`).
    pub merged: Option<F>,
    /// For algorithms 4 to 7, the branches heard in this round (`NumberOfBRMsReceived`). For 8, the live
    /// branches heard since they were added or revived.
    pub branches_heard: Option<u32>,
    /// The rounds still to be skipped (`SkipIncrease`).
    pub skip_increase: Option<u32>,
    /// The BRMs that may be sent before more cells arrive: `AtLeastOneBRM` in algorithm 2,
    /// `AtLeastOneFRM` in 3, and the credits in 8.
    pub credits: Option<u32>,
}

impl<F> Default for Registers<F> {
    fn default() -> Self {
        Self { merged: None, branches_heard: None, skip_increase: None, credits: None }
    }
}
