//! What flows up the tree.

/// A report of the rate that part of a tree can take.
///
/// It is implemented for `u32` and `u64`, in any unit, and for ATM's `AtmFeedback`.
///
/// # What a type must obey
///
/// A report has one *rate*. It may have further *limits* that stand until the next report, such as a picture's
/// height, and *flags* that are obeyed once, such as ATM's CI and NI.
///
/// 1. [`merge`](Self::merge) takes the stricter of each field by itself. So it is commutative, associative and
///    idempotent, and `a` is *within* `b` exactly if `a.merge(b) == a`.
/// 2. Every report is within [`NEUTRAL`](Self::NEUTRAL).
/// 3. [`is_much_less_than`](Self::is_much_less_than) compares the rates. With a factor of 1 it is "less than", and
///    a smaller factor only makes it harder to pass.
/// 4. [`rate_only`](Self::rate_only) clears every flag, and keeps the rate and every other limit.
/// 5. [`without_increase`](Self::without_increase) may set a flag, and changes nothing else.
///
/// Then, under algorithms 4 to 8, what goes upward is within the latest rate and limits of every live branch, and
/// none of those rises while a live branch is unheard. The exception is 5 to 7 with
/// [`OverloadReference::CurrentRate`](crate::OverloadReference::CurrentRate). Only a fall of the rate is an overload,
/// so a fall of another limit may wait for the next BRM that is sent anyway.
///
/// # Feedback that must cover every branch
///
/// A [timeout](crate::BranchTimeout) passes over a silent branch, and in time lifts all its limits. With rates, that
/// only risks a queue. But if the feedback is the highest packet acknowledged, the source would then discard data
/// that the branch never got. For such feedback, use one of algorithms 4 to 8 with
/// [`BranchTimeout::Off`](crate::BranchTimeout::Off) and the default reference. The acknowledgements must be
/// cumulative, and the initial rate must be what every receiver has already, such as 0. Call
/// [`remove_branch`](crate::BranchPoint::remove_branch) when you decide to give a receiver up.
pub trait Feedback: Copy + PartialEq {
    /// The report that limits nothing: merging it changes no other.
    const NEUTRAL: Self;

    /// The report that satisfies both: the stricter of each field.
    #[must_use]
    fn merge(self, other: Self) -> Self;

    /// Whether this rate is below `factor` times the other's: the paper's `<<`.
    /// The factor is above 0 and at most 1. When it is 1, the test must be exactly "less than".
    fn is_much_less_than(self, other: Self, factor: f64) -> bool;

    /// The rate and any other limits, without one-off signals such as a congestion flag. It is what stands as "the
    /// last rate sent". The default suits feedback that has no flags.
    #[must_use]
    fn rate_only(self) -> Self {
        self
    }

    /// The same rate, but one that a source still below it must not climb to. The default suits a
    /// source that always takes the rate that it is told.
    #[must_use]
    fn without_increase(self) -> Self {
        self
    }
}

macro_rules! integer_feedback {
    ($($integer:ty),*) => {$(
        impl Feedback for $integer {
            const NEUTRAL: Self = Self::MAX;

            #[inline]
            fn merge(self, other: Self) -> Self {
                self.min(other)
            }

            #[inline]
            fn is_much_less_than(self, other: Self, factor: f64) -> bool {
                // Large integers can differ and still round to one `f64`.
                if factor >= 1.0 { self < other } else { (self as f64) < other as f64 * factor }
            }
        }
    )*};
}

integer_feedback!(u32, u64);
