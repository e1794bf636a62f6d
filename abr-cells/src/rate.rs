//! Cell rates, and the 16-bit floating-point word that carries them in an RM cell.

use core::fmt;

/// The size of a cell in bits, header included.
pub const CELL_BITS: u32 = 424;

/// A rate in cells per second. It is always finite and never negative.
///
/// With serde it is a number of cells per second, and one that breaks this rule is refused.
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
