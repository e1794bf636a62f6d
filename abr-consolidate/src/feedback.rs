//! What flows up the tree.

/// A report of the rate that part of a tree can take.
///
/// It is implemented for `u32` and `u64`, in any unit, and for ATM's `AtmFeedback`.
pub trait Feedback: Copy + PartialEq {
    /// The report that limits nothing: merging it changes no other.
    const NEUTRAL: Self;

    /// The report that satisfies both. It must be commutative, associative and idempotent, as `min` is.
    #[must_use]
    fn merge(self, other: Self) -> Self;

    /// Whether this rate is below `factor` times the other's: the paper's `<<`.
    /// The factor is above 0 and at most 1. When it is 1, the test must be exactly "less than".
    fn is_much_less_than(self, other: Self, factor: f64) -> bool;

    /// The rate without any one-off signal, such as a congestion flag. It is what stands as "the last
    /// rate sent". The default suits feedback that is only a rate.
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
