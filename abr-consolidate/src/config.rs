//! A branch point's settings.

use core::time::Duration;

use crate::Error;

/// How a branch point judges overload and silence. Start from the default, and assign fields.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[non_exhaustive]
pub struct Config {
    /// Feedback below this share of the reference is an overload, for algorithms 5 to 8. Above 0 and at most
    /// 1; 0.95 by default. Algorithm 8 also spends its last credit on a rise if the last rate sent is below
    /// this share of the new one.
    pub overload_factor: f64,
    /// What feedback is compared with.
    pub overload_reference: OverloadReference,
    /// A cap on `SkipIncrease`, for algorithms 6 and 7. None by default.
    pub max_skip_increase: Option<u32>,
    /// When to stop waiting for a branch, for algorithms 4 to 8.
    pub branch_timeout: BranchTimeout,
    /// For algorithm 8: after the rate has risen and fallen again, a small rise is delayed by between this
    /// many FRMs and twice as many. A rise is small if the old rate is at least 85% of the new. 32 by
    /// default; 0 turns the delay off.
    pub small_rise_frms: u16,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            overload_factor: 0.95,
            overload_reference: OverloadReference::default(),
            max_skip_increase: None,
            branch_timeout: BranchTimeout::default(),
            small_rise_frms: 32,
        }
    }
}

impl Config {
    /// Checks every setting against its range.
    ///
    /// # Errors
    /// [`Error::Setting`] names the first one out of range.
    pub fn validate(&self) -> Result<(), Error> {
        if !(self.overload_factor > 0.0 && self.overload_factor <= 1.0) {
            return Err(Error::Setting { name: "overload_factor", expected: "above 0 and at most 1" });
        }
        if self.branch_timeout == BranchTimeout::Fixed(Duration::ZERO) {
            return Err(Error::Setting { name: "branch_timeout", expected: "above zero" });
        }
        Ok(())
    }
}

/// The rate against which overload is judged (section 7 of the paper).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum OverloadReference {
    /// The last rate sent upward (`LastER`), as in the pseudocode.
    #[default]
    LastSent,
    /// The source's rate in its last FRM (`CCR`).
    ///
    /// That rate is stale until the source has obeyed the last BRM. Meanwhile algorithms 5 to 7 take any rate well
    /// below it for an overload, and send it early, even if it is above the rate of a branch that has yet to answer.
    /// [`Lower`](Self::Lower) has no such noise, and neither has algorithm 8.
    CurrentRate,
    /// The lower of the two.
    Lower,
}

/// How long a branch may leave FRMs unanswered before it stops holding up the others.
///
/// Silence is judged as FRMs arrive, so no timer is needed. A silent branch counts again as soon as
/// it answers. A timeout never sends feedback by itself, so the rate cannot rise while all are silent.
///
/// A branch's *basic wait* is three round trips, and at least the *least wait*. That is 10 ms, but ends
/// sooner once 100 round trips and 256 FRMs have both passed, as in a data centre.
///
/// # After a timeout
///
/// A branch that is only late looks like a dead one, so its last rate stays as a limit. If it has set
/// none, the source is told not to climb. The limit is firm until the silence has lasted 15 least waits, the
/// basic wait, and twice the branch's longest recent silence. Then a rise to k times the limit passes once the
/// silence has lasted k basic waits and 4 k FRMs, and any rise passes at k = 20. But if the branch's rate
/// fell sharply in its last half second of answers, a greater rise still needs its 4 k FRMs, or 3 s. A branch whose
/// [link is known to be down](crate::Ports::is_link_down) leaves no limit.
/// When that link is back, the rate does not rise until the branch answers, or its new silence allows it.
///
/// Any [other limit](crate::Feedback#what-a-type-must-obey) that the branch has set is lifted as soon as
/// any rise may pass, even if the rate stays as it is. So timeouts do not suit [acknowledgements](crate::Feedback#feedback-that-must-cover-every-branch).
///
/// # If the clock steps
///
/// A step back counts as no time. A gap of over 10 s between FRMs may be a step forward, so it counts as at most half
/// of a fixed wait, or as one basic wait for a branch that has timed out already. No single gap is more than a
/// quarter of an adaptive wait. A smaller step forward cannot be told from a pause of the source. It counts in full
/// towards a fixed wait and towards lifting a limit, so it can let the rate rise above a branch that is only slow to answer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum BranchTimeout {
    /// A wait fitted to each branch: the longer of its basic wait and twice its longest recent silence,
    /// which counts as at most 45 least waits. Any recent growth of the branch's own queue is added. At least
    /// four FRMs must go unanswered, so that an idle or slow source is not taken for a dead branch.
    ///
    /// Each level of branch points below the branch adds a quarter to the wait and eight to the FRMs,
    /// so that the one nearest to a failure gives up first. Twice the branch's
    /// [overload ratio](crate::BranchSetup::with_overload) is added to the FRMs too. A branch whose
    /// link is known to be down is given only its basic wait and four FRMs.
    #[default]
    Adaptive,
    /// This long after an unanswered FRM, whatever the branch's distance.
    Fixed(Duration),
    /// Wait for ever, as the paper does.
    Off,
}
