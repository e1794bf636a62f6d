//! Times that carry their remainder, so that cell times add up without drift.

use std::hint::select_unpredictable;
use std::ops::{Add, AddAssign};

use abr_cells::CellRate;

use crate::Time;

/// Picoseconds with 64 bits of fraction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct FineTime(u128);

const ONE: f64 = (1u128 << 64) as f64;

impl FineTime {
    /// Far beyond any run, yet safe to add to.
    const DISTANT_PICOS: f64 = (1u64 << 61) as f64;

    /// The time between cells at `rate`.
    #[inline]
    pub(crate) fn cell_time(rate: CellRate) -> Self {
        let picos = (1e12 / rate.cells_per_second()).clamp(1.0, Self::DISTANT_PICOS);
        let whole = picos as u64;
        Self(u128::from(whole) << 64 | u128::from(((picos - whole as f64) * ONE) as u64))
    }

    #[inline]
    pub(crate) fn whole(self) -> Time {
        Time::from_picos((self.0 >> 64) as u64)
    }

    /// How many whole times `span` fits in this.
    #[inline]
    pub(crate) fn count_of(self, span: Self) -> u64 {
        (self.0 / span.0) as u64
    }

    /// The span since `earlier`, which must not be later.
    #[inline]
    pub(crate) fn since(self, earlier: Time) -> Self {
        Self(self.0 - Self::from(earlier).0)
    }

    #[inline]
    pub(crate) fn saturating_sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }

    pub(crate) fn saturating_add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }

    pub(crate) fn times(self, count: u64) -> Self {
        Self(self.0.saturating_mul(count.into()))
    }

    /// For a link that is free at this time: when a cell that comes at `arrival` starts, and how many whole
    /// picoseconds it waits. Whether a cell must wait is hard to predict, so this is written without a jump.
    #[inline(always)]
    pub(crate) fn start_and_wait(self, arrival: Time) -> (Self, u64) {
        let (wait, is_idle) = self.whole().picos().overflowing_sub(arrival.picos());
        let [wait, fraction] = [wait, self.0 as u64].map(|part| select_unpredictable(is_idle, 0, part));
        (Self(u128::from(arrival.picos() + wait) << 64 | u128::from(fraction)), wait)
    }

    /// The later of this and `time`.
    #[inline]
    pub(crate) fn not_before(self, time: Time) -> Self {
        if time > self.whole() { time.into() } else { self }
    }
}

impl From<Time> for FineTime {
    #[inline]
    fn from(time: Time) -> Self {
        Self(u128::from(time.picos()) << 64)
    }
}

impl Add for FineTime {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl AddAssign for FineTime {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}
