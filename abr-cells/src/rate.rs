//! Cell rates, and the 16-bit floating-point word that carries them in an RM cell.

use core::fmt;
use core::iter::Sum;
use core::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Sub, SubAssign};

/// The size of a cell in bits, header included.
pub const CELL_BITS: u32 = 424;

/// A rate in cells per second. It is always finite and never negative.
///
/// Arithmetic keeps to that rule as [`from_cells_per_second`](Self::from_cells_per_second) does, so taking a
/// larger rate from a smaller one gives zero.
///
/// ```
/// use abr_cells::CellRate;
///
/// let [link, vbr] = [1000.0, 100.0].map(CellRate::from_cells_per_second);
/// let share = (link * 0.9 - vbr) / 4.0;
/// assert_eq!(share.cells_per_second(), 200.0);
/// assert_eq!(share / link, 0.2);
/// assert_eq!(vbr - link, CellRate::ZERO);
/// ```
///
/// With serde it is a number of cells per second, and one that breaks the rule is refused.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(transparent))]
pub struct CellRate(f64);

impl CellRate {
    /// No cells at all.
    pub const ZERO: Self = Self(0.0);

    /// Negative values and NaN become zero, and infinity the largest finite rate.
    #[inline]
    pub const fn from_cells_per_second(rate: f64) -> Self {
        Self(if rate > f64::MAX {
            f64::MAX
        } else if rate > 0.0 {
            rate
        } else {
            0.0
        })
    }

    /// The rate of cells that fills `mbps` megabits per second, headers included.
    #[inline]
    pub const fn from_mbps(mbps: f64) -> Self {
        Self::from_cells_per_second(mbps * 1e6 / CELL_BITS as f64)
    }

    /// The rate in cells per second.
    #[inline]
    pub const fn cells_per_second(self) -> f64 {
        self.0
    }

    /// The rate in megabits per second, headers included.
    #[inline]
    pub const fn mbps(self) -> f64 {
        self.0 / 1e6 * CELL_BITS as f64
    }

    /// The lower of two rates.
    #[inline]
    #[must_use]
    pub const fn min(self, other: Self) -> Self {
        if other.0 < self.0 { other } else { self }
    }

    /// The higher of two rates.
    #[inline]
    #[must_use]
    pub const fn max(self, other: Self) -> Self {
        if other.0 > self.0 { other } else { self }
    }
}

/// Implements an operator whose result is a rate, and its assigning form. The closure gives cells per second.
macro_rules! operator {
    ($Op:ident::$op:ident, $Assign:ident::$assign:ident, |$left:ident, $right:ident: $Right:ty| $result:expr) => {
        impl $Op<$Right> for CellRate {
            type Output = Self;

            #[inline]
            fn $op(self, $right: $Right) -> Self {
                let $left = self;
                Self::from_cells_per_second($result)
            }
        }

        impl $Assign<$Right> for CellRate {
            #[inline]
            fn $assign(&mut self, right: $Right) {
                *self = $Op::$op(*self, right);
            }
        }
    };
}

operator!(Add::add, AddAssign::add_assign, |rate, other: CellRate| rate.0 + other.0);
operator!(Sub::sub, SubAssign::sub_assign, |rate, other: CellRate| rate.0 - other.0);
operator!(Mul::mul, MulAssign::mul_assign, |rate, factor: f64| rate.0 * factor);
operator!(Div::div, DivAssign::div_assign, |rate, divisor: f64| rate.0 / divisor);

/// The ratio of two rates. As for any `f64`, dividing by zero gives infinity or NaN.
impl Div for CellRate {
    type Output = f64;

    #[inline]
    fn div(self, other: Self) -> f64 {
        self.0 / other.0
    }
}

impl Sum for CellRate {
    fn sum<I: Iterator<Item = Self>>(rates: I) -> Self {
        rates.fold(Self::ZERO, Add::add)
    }
}

/// `352768 cells/s`. A precision applies to the number.
impl fmt::Display for CellRate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)?;
        f.write_str(" cells/s")
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for CellRate {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let rate = f64::deserialize(deserializer)?;
        if !(0.0..=f64::MAX).contains(&rate) {
            let expected = "a finite number of cells per second, not below zero";
            return Err(serde::de::Error::invalid_value(serde::de::Unexpected::Float(rate), &expected));
        }
        Ok(Self::from_cells_per_second(rate))
    }
}

/// A rate as an RM cell carries it: `nz · 2^e · (1 + m/512)` cells per second.
///
/// Each rate has one representation, so words compare as their rates do. With serde it is the 16 bits, read
/// as [`from_bits`](Self::from_bits) reads them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize), serde(transparent))]
pub struct RateWord(u16);

const NON_ZERO: u16 = 1 << 14;
const RESERVED: u16 = 1 << 15;
// The word's exponent and mantissa are the low exponent and high mantissa bits of an `f64`.
const F64_SHIFT: u32 = 52 - 9;
const F64_ONE: u64 = 1.0f64.to_bits();

impl RateWord {
    /// Zero cells per second.
    pub const ZERO: Self = Self(0);
    /// The largest rate, 4,290,772,992 cells per second.
    pub const MAX: Self = Self(0x7FFF);

    /// Reads a word from the wire. The reserved bit is ignored, and so is all else when `nz` is clear.
    #[inline]
    pub const fn from_bits(bits: u16) -> Self {
        Self(if bits & NON_ZERO == 0 { 0 } else { bits & !RESERVED })
    }

    /// The word for the wire.
    #[inline]
    pub const fn to_bits(self) -> u16 {
        self.0
    }

    /// The largest word that does not exceed `rate`.
    #[inline]
    pub const fn truncating(rate: CellRate) -> Self {
        if rate.0 < 1.0 {
            return Self::ZERO;
        }
        let fields = (rate.0.to_bits() - F64_ONE) >> F64_SHIFT;
        if fields < NON_ZERO as u64 { Self(NON_ZERO | fields as u16) } else { Self::MAX }
    }

    /// The rate that the word stands for, exactly.
    #[inline]
    pub const fn rate(self) -> CellRate {
        if self.0 == 0 {
            return CellRate::ZERO;
        }
        CellRate(f64::from_bits(F64_ONE + (((self.0 & !NON_ZERO) as u64) << F64_SHIFT)))
    }
}

/// As its [`CellRate`].
impl fmt::Display for RateWord {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.rate().fmt(f)
    }
}

#[cfg(feature = "serde")]
impl<'de> serde::Deserialize<'de> for RateWord {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        u16::deserialize(deserializer).map(Self::from_bits)
    }
}
