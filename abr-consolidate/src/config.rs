//! A branch point's settings.

use core::time::Duration;

use crate::Error;

/// How a branch point judges overload and silence. Start from the default, and assign fields.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[non_exhaustive]
pub struct Config {
    /// Feedback below this share of the reference is an overload, for algorithms 5 to 8.
    /// Above 0 and at most 1; 0.95 by default.
    pub overload_factor: f64,
    /// What feedback is compared with.
    pub overload_reference: OverloadReference,
    /// A cap on `SkipIncrease`, for algorithms 6 and 7. None by default.
    pub max_skip_increase: Option<u32>,
    /// When to stop waiting for a branch, for algorithms 4 to 8.
    pub branch_timeout: BranchTimeout,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            overload_factor: 0.95,
            overload_reference: OverloadReference::default(),
            max_skip_increase: None,
            branch_timeout: BranchTimeout::default(),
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
    CurrentRate,
    /// The lower of the two.
    Lower,
}

/// How long a branch may leave FRMs unanswered before it stops holding up the others.
///
/// Silence is judged as FRMs arrive, so no timer is needed. A silent branch counts again as soon as
/// it answers. A timeout never sends feedback by itself, so the rate cannot rise while all are silent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum BranchTimeout {
    /// A wait fitted to each branch: the longest of 10 ms, three round trips, and twice its longest
    /// recent silence. Any recent growth of the branch's own queue is added. At least four FRMs must go
    /// unanswered, so that an idle or slow source is not taken for a dead branch.
    ///
    /// Each level of branch points below the branch adds a quarter to the wait and eight to the FRMs,
    /// so that the one nearest to a failure gives up first. Twice the branch's
    /// [overload ratio](crate::BranchSetup::with_overload) is added to the FRMs too.
    #[default]
    Adaptive,
    /// This long after an unanswered FRM, whatever the branch's distance.
    Fixed(Duration),
    /// Wait for ever, as the paper does.
    Off,
}
