//! ATM's feedback: the ER, CI and NI fields of an RM cell.

use abr_cells::{CellRate, Direction, RateWord, RmPayload};

use crate::Feedback;

/// The three fields of an RM cell that a branch point merges.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct AtmFeedback {
    /// `ER`. The lowest wins.
    pub explicit_rate: RateWord,
    /// `CI`. It is set if any branch sets it.
    pub congestion: bool,
    /// `NI`. It is set if any branch sets it.
    pub no_increase: bool,
}

impl AtmFeedback {
    /// An explicit rate, with both flags clear.
    #[inline]
    pub const fn new(explicit_rate: RateWord) -> Self {
        Self { explicit_rate, congestion: false, no_increase: false }
    }

    /// The same, with `CI` as given.
    #[inline]
    #[must_use]
    pub const fn with_congestion(self, congestion: bool) -> Self {
        Self { congestion, ..self }
    }

    /// The same, with `NI` as given.
    #[inline]
    #[must_use]
    pub const fn with_no_increase(self, no_increase: bool) -> Self {
        Self { no_increase, ..self }
    }

    /// `payload` with its `ER`, `CI` and `NI` replaced by these. Its other fields stay as they are, the
    /// direction too, so an FRM is still an FRM. To send a decision upward, use [`into_brm`](Self::into_brm).
    #[inline]
    #[must_use]
    pub const fn written_into(self, mut payload: RmPayload) -> RmPayload {
        payload.explicit_rate = self.explicit_rate;
        payload.congestion = self.congestion;
        payload.no_increase = self.no_increase;
        payload
    }

    /// The BRM that carries this feedback upward. `cause` is the RM cell that the branch point was handling, and gives
    /// the other fields. It may be an FRM, since algorithms 1, 2 and 8 answer those.
    #[inline]
    #[must_use]
    pub const fn into_brm(self, mut cause: RmPayload) -> RmPayload {
        cause.direction = Direction::Backward;
        self.written_into(cause)
    }
}

/// The payload's `ER`, `CI` and `NI`. [`AtmFeedback::written_into`] goes the other way.
impl From<RmPayload> for AtmFeedback {
    #[inline]
    fn from(RmPayload { explicit_rate, congestion, no_increase, .. }: RmPayload) -> Self {
        Self { explicit_rate, congestion, no_increase }
    }
}

/// The highest explicit rate that does not exceed this one, with both flags clear.
impl From<CellRate> for AtmFeedback {
    #[inline]
    fn from(rate: CellRate) -> Self {
        Self::new(RateWord::truncating(rate))
    }
}

impl Feedback for AtmFeedback {
    const NEUTRAL: Self = Self::new(RateWord::MAX);

    #[inline]
    fn merge(self, other: Self) -> Self {
        Self {
            explicit_rate: self.explicit_rate.min(other.explicit_rate),
            congestion: self.congestion | other.congestion,
            no_increase: self.no_increase | other.no_increase,
        }
    }

    #[inline]
    fn is_much_less_than(self, other: Self, factor: f64) -> bool {
        // Moved into the top of an `f64`, a word reads as its rate times 2^-991, which saves decoding it.
        let scaled = |feedback: Self| f64::from_bits(u64::from(feedback.explicit_rate.to_bits()) << 43);
        scaled(self) < scaled(other) * factor
    }

    #[inline]
    fn rate_only(self) -> Self {
        Self::new(self.explicit_rate)
    }

    #[inline]
    fn without_increase(self) -> Self {
        self.with_no_increase(true)
    }
}
