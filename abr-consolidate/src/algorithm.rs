//! The algorithms by number and name.

use core::fmt;
use core::str::FromStr;

use crate::Error;

/// A consolidation algorithm, for choosing one at run time. It parses from its number or its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum Algorithm {
    /// 0: no consolidation. Every BRM is passed on, as a baseline.
    None = 0,
    /// 1: answers every FRM with what has been heard since the last.
    Turnaround = 1,
    /// 2: answers an FRM only if a BRM has come since the last answer.
    GuardedTurnaround = 2,
    /// 3: passes on the first BRM after each FRM.
    PassAfterFrm = 3,
    /// 4: waits for every branch.
    WaitForAll = 4,
    /// 5: 4, but passes on an overload at once.
    FastOverload = 5,
    /// 6: 5, but pays for each early BRM by skipping a later one.
    RatioControl = 6,
    /// 7: 6, but also sees overload at the branch point's own ports.
    ImmediateRate = 7,
    /// 8, not in the paper: keeps each branch's latest feedback, and spends one credit per FRM to send their minimum.
    LatestFeedback = 8,
}

impl Algorithm {
    /// The paper's seven, in order.
    pub const PAPER: &'static [Self] = Self::ALL.split_at(7).0;

    /// Every algorithm that consolidates, in order. [`Algorithm::None`] is not among them.
    pub const ALL: &'static [Self] = &[
        Self::Turnaround,
        Self::GuardedTurnaround,
        Self::PassAfterFrm,
        Self::WaitForAll,
        Self::FastOverload,
        Self::RatioControl,
        Self::ImmediateRate,
        Self::LatestFeedback,
    ];

    /// The paper's number; 8 for ours, and 0 for none.
    pub const fn number(self) -> u8 {
        self as u8
    }

    /// The name, such as `wait-for-all`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Turnaround => "turnaround",
            Self::GuardedTurnaround => "guarded-turnaround",
            Self::PassAfterFrm => "pass-after-frm",
            Self::WaitForAll => "wait-for-all",
            Self::FastOverload => "fast-overload",
            Self::RatioControl => "ratio-control",
            Self::ImmediateRate => "immediate-rate",
            Self::LatestFeedback => "latest-feedback",
        }
    }

    /// Whether a rise waits for every branch. Only then does [`branch_timeout`](crate::Config::branch_timeout)
    /// matter. The others can send a rate that a branch cannot take.
    pub const fn waits_for_branches(self) -> bool {
        !matches!(self, Self::None | Self::Turnaround | Self::GuardedTurnaround | Self::PassAfterFrm)
    }

    /// Whether it passes an overload on early. Only then do [`overload_factor`](crate::Config::overload_factor)
    /// and [`overload_reference`](crate::Config::overload_reference) matter.
    pub const fn tests_for_overload(self) -> bool {
        self.waits_for_branches() && !matches!(self, Self::WaitForAll)
    }

    /// Whether it skips rounds to pay for early BRMs. Only then does
    /// [`max_skip_increase`](crate::Config::max_skip_increase) matter.
    pub const fn skips_increases(self) -> bool {
        matches!(self, Self::RatioControl | Self::ImmediateRate)
    }
}

/// Accepts a number from 1, or a name in any case. The baseline is chosen only by its name, `none`.
impl FromStr for Algorithm {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (text, number) = (text.trim(), text.trim().parse::<u8>().ok().filter(|&number| number > 0));
        let mut known = Self::ALL.iter().chain(&[Self::None]).copied();
        known
            .find(|known| number == Some(known.number()) || text.eq_ignore_ascii_case(known.name()))
            .ok_or(Error::UnknownAlgorithm)
    }
}

/// Writes the name.
impl fmt::Display for Algorithm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
