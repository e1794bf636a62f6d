//! Timing a sample of the data cells from their source to a leaf.
//!
//! A stamped cell carries when it was sent, so a leaf needs nothing from the source but the cell.

use std::ops::Range;
use std::sync::Arc;

use crate::Time;
use crate::engine::cell::Cell;

/// Delays that agree in this many leading bits share an entry, so a percentile is right to 1 part in 128.
const SIGNIFICANT_BITS: u32 = 8;

/// How a time is packed into a cell's stamp. It drops just enough low bits for the run's duration to fit.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StampFormat {
    /// The picoseconds lose this many low bits.
    shift: u32,
    /// Whether the cells need part of the stamp for their burst's number.
    is_bursty: bool,
}

impl StampFormat {
    pub(crate) fn new(duration: Time, is_bursty: bool) -> Self {
        let bits = duration.picos().max(1).ilog2() + 1;
        Self { shift: bits.saturating_sub(Cell::stamp_bits(is_bursty)), is_bursty }
    }

    #[inline]
    pub(super) fn stamp(self, cell: Cell) -> Cell {
        cell.with_stamp(cell.time.picos() >> self.shift, self.is_bursty)
    }

    /// When a cell was sent: the middle of the span of times that share its stamp.
    #[inline]
    fn sent(self, cell: Cell) -> Time {
        Time::from_picos((cell.stamp(self.is_bursty) << self.shift) + (1 << self.shift >> 1))
    }
}

/// A histogram of the delays of one leaf's stamped cells.
#[derive(Clone, Debug, Default)]
pub(crate) struct Delays {
    count: u64,
    total: u128,
    /// For each group of similar delays, in rising order: its longest delay, and its number of cells.
    groups: Vec<(Time, u64)>,
}

impl Delays {
    fn add(&mut self, delay: Time) {
        self.count += 1;
        self.total += u128::from(delay.picos());
        self.add_to_group(delay, 1);
    }

    fn merged(mut self, other: &Self) -> Self {
        (self.count, self.total) = (self.count + other.count, self.total + other.total);
        other.groups.iter().for_each(|&(delay, count)| self.add_to_group(delay, count));
        self
    }

    fn add_to_group(&mut self, delay: Time, cells: u64) {
        let slack = (1 << (delay.picos().max(1).ilog2() + 1).saturating_sub(SIGNIFICANT_BITS)) - 1;
        let at = self.groups.partition_point(|group| group.0.picos() < delay.picos() & !slack);
        match self.groups.get_mut(at).filter(|group| group.0.picos() <= delay.picos() | slack) {
            Some((longest, count)) => (*longest, *count) = (delay.max(*longest), *count + cells),
            None => self.groups.insert(at, (delay, cells)),
        }
    }

    pub(crate) fn mean(&self) -> Option<Time> {
        self.total.checked_div(self.count.into()).map(|picos| Time::from_picos(picos as u64))
    }

    /// A delay that at least this many in a hundred do not exceed.
    pub(crate) fn percentile(&self, percent: u64) -> Option<Time> {
        let mut left = (self.count * percent).div_ceil(100);
        let reaches = |&(delay, count): &(Time, u64)| {
            left = left.saturating_sub(count);
            (left == 0).then_some(delay)
        };
        self.groups.iter().find_map(reaches)
    }
}

/// Gathers the delays of the stamped cells that reach one leaf while it is being measured.
#[derive(Debug)]
pub(crate) struct DelayMeter {
    stamp_format: StampFormat,
    /// The spans of time in which arrivals count, latest first. Those that have passed are dropped.
    spans: Vec<Range<Time>>,
    /// The [measure starts](crate::network::Network::measure_starts), from which delays may be asked for.
    starts: Arc<[Time]>,
    /// The last two measure starts after which a cell came, each with the delays from then until the next
    /// start.
    periods: [(Time, Delays); 2],
    next_start: Time,
}

impl DelayMeter {
    pub(crate) fn new(
        stamp_format: StampFormat,
        starts: Arc<[Time]>,
        spans: impl Iterator<Item = Range<Time>>,
    ) -> Self {
        let mut spans: Vec<_> = spans.collect();
        spans.reverse();
        spans.shrink_to_fit();
        Self { stamp_format, spans, starts, periods: Default::default(), next_start: Time::ZERO }
    }

    pub(super) fn on_timed_cell(&mut self, cell: Cell) {
        while self.spans.pop_if(|span| span.end <= cell.time).is_some() {}
        if self.spans.last().is_none_or(|span| cell.time < span.start) {
            return;
        }
        if cell.time >= self.next_start {
            let passed = self.starts.partition_point(|&start| start <= cell.time);
            self.next_start = self.starts.get(passed).copied().unwrap_or(Time::NEVER);
            self.periods.swap(0, 1);
            self.periods[1] = (self.starts[passed - 1], Delays::default());
        }
        self.periods[1].1.add(cell.time - self.stamp_format.sent(cell));
    }

    pub(crate) fn delays_since(&self, start: Time) -> Delays {
        let periods = self.periods.iter().filter(|period| period.0 >= start);
        periods.fold(Delays::default(), |delays, period| delays.merged(&period.1))
    }
}
