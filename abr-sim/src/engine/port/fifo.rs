//! A port with no priorities, limits, loss or events. It needs no queue of its own: a cell leaves
//! one cell time after its arrival or the previous departure, whichever is later.

use abr_cells::CellRate;

use super::{Counters, ROUNDING_WAIT};
use crate::Time;
use crate::engine::cell::Cell;
use crate::engine::fine_time::FineTime;

/// Times each cell as it is offered, and derives the queue's length from how long cells wait.
#[derive(Clone, Debug)]
pub(crate) struct Fifo {
    /// When the last cell accepted has left.
    pub free_at: FineTime,
    pub cell_time: FineTime,
    cells: u64,
    total_wait: u128,
    longest_recent_wait: FineTime,
    longest_earlier_wait: FineTime,
    pub rate: CellRate,
}

impl Fifo {
    pub(crate) fn new(rate: CellRate) -> Self {
        Self {
            free_at: FineTime::default(),
            cell_time: FineTime::cell_time(rate),
            cells: 0,
            total_wait: 0,
            longest_recent_wait: FineTime::default(),
            longest_earlier_wait: FineTime::default(),
            rate,
        }
    }

    /// Appends the cells to `out` as they arrive at the link's far end.
    #[inline(always)]
    pub(super) fn send(&mut self, cells: &[Cell], delay: Time, out: &mut Vec<Cell>) {
        match cells {
            [cell] => out.push(cell.at(self.send_one(cell.time) + delay)),
            _ => self.send_many(cells, delay, out),
        }
    }

    /// Times one cell, and returns when it has left.
    #[inline(always)]
    pub(super) fn send_one(&mut self, arrival: Time) -> Time {
        let mut timer = self.start_batch(1);
        let departure = timer.send(arrival);
        timer.end();
        departure
    }

    /// This is not inlined, so that there is only one copy of it. The compiler then inlines `extend` into it,
    /// and the timer stays in registers.
    #[inline(never)]
    fn send_many(&mut self, cells: &[Cell], delay: Time, out: &mut Vec<Cell>) {
        // On most links most batches find no queue, and then each cell takes the same time.
        let gap = self.cell_time.whole().picos();
        let is_spaced = |[a, b]: &[Cell; 2]| b.time.picos() > a.time.picos() + gap;
        if let [first, .., last] = cells
            && first.time > self.free_at.whole()
            && cells.array_windows().all(is_spaced)
        {
            out.extend(
                cells.iter().map(|cell| cell.at(Time::from_picos(cell.time.picos() + gap + delay.picos()))),
            );
            self.cells += cells.len() as u64;
            self.free_at = FineTime::from(last.time) + self.cell_time;
            return;
        }
        let mut timer = self.start_batch(cells.len());
        out.extend(
            cells.iter().map(|cell| cell.at(Time::from_picos(timer.send(cell.time).picos() + delay.picos()))),
        );
        timer.end();
    }

    /// Starts to time this many cells.
    #[inline(always)]
    pub(super) fn start_batch(&mut self, cells: usize) -> BatchTimer<'_> {
        self.cells += cells as u64;
        let notable_wait = self.longest_recent_wait.whole().picos().max(1);
        BatchTimer { free_at: self.free_at, cell_time: self.cell_time, waits: 0, notable_wait, fifo: self }
    }

    /// A time by which it will have sent this many more cells, if the last of them arrives at `last`.
    #[inline(always)]
    pub(super) fn free_by(&self, last: Time, cells: usize) -> Time {
        self.free_at.whole().max(last) + (self.cell_time.whole() + Time::TICK).times(cells as u64 + 1)
    }

    /// The shortest wait that a cell can have with this many others queued ahead of it.
    pub(super) fn wait_behind(&self, cells: u64) -> FineTime {
        self.cell_time.times(cells).saturating_add((ROUNDING_WAIT + Time::TICK).into())
    }

    /// The length of the queue, counting the cell itself, in which a cell has to wait this long.
    #[inline]
    fn queue_for(&self, wait: FineTime) -> u64 {
        let shortest = self.wait_behind(0);
        if wait < shortest { 0 } else { wait.saturating_sub(shortest).count_of(self.cell_time) + 1 }
    }

    #[inline]
    fn last_cell_wait(&self, now: Time) -> FineTime {
        self.free_at.saturating_sub(self.cell_time).saturating_sub(now.into())
    }

    #[inline]
    pub(super) fn queue(&self, now: Time) -> u64 {
        self.queue_for(self.last_cell_wait(now))
    }

    pub(super) fn restart_peak(&mut self, now: Time) {
        self.longest_earlier_wait = self.longest_earlier_wait.max(self.longest_recent_wait);
        self.longest_recent_wait = self.last_cell_wait(now);
    }

    pub(super) fn counters(&self, now: Time) -> Counters {
        let longest_wait = self.longest_earlier_wait.max(self.longest_recent_wait);
        Counters {
            offered: self.cells,
            dropped: 0,
            overflowed: 0,
            being_cut_off: 0,
            queue: self.queue(now),
            priority_queue: 0,
            recent_peak_queue: self.queue_for(self.longest_recent_wait),
            max_queue: self.queue_for(longest_wait),
            busy: self
                .cell_time
                .times(self.cells)
                .saturating_sub(self.free_at.saturating_sub(now.into()))
                .whole(),
            abr_cells_admitted: self.cells,
            total_wait: self.total_wait,
            longest_wait: longest_wait.whole(),
        }
    }
}

/// A copy of a [`Fifo`]'s state that stays in registers while a batch is timed. [`end`](Self::end) writes it
/// back.
pub(super) struct BatchTimer<'a> {
    free_at: FineTime,
    cell_time: FineTime,
    /// The picoseconds that are yet to be added to the port's total.
    waits: u64,
    /// Only a wait of at least this many picoseconds can be a new longest one, and so needs the exact
    /// comparison.
    notable_wait: u64,
    fifo: &'a mut Fifo,
}

impl BatchTimer<'_> {
    /// Times one cell, and returns when it has left.
    #[inline(always)]
    pub(super) fn send(&mut self, arrival: Time) -> Time {
        let (start, wait) = self.free_at.start_and_wait(arrival);
        let has_overflowed;
        (self.waits, has_overflowed) = self.waits.overflowing_add(wait);
        if has_overflowed {
            std::hint::cold_path();
            self.fifo.total_wait += 1 << u64::BITS;
        }
        if wait >= self.notable_wait {
            std::hint::cold_path();
            self.fifo.longest_recent_wait = start.since(arrival).max(self.fifo.longest_recent_wait);
            self.notable_wait = wait;
        }
        self.free_at = start + self.cell_time;
        self.free_at.whole()
    }

    /// A cheaper [`send`](Self::send) for a cell that finds the link idle. It does nothing if the link is
    /// busy.
    #[inline(always)]
    pub(super) fn send_if_idle(&mut self, arrival: Time) -> Option<Time> {
        (arrival > self.free_at.whole()).then(|| {
            self.free_at = FineTime::from(arrival) + self.cell_time;
            self.free_at.whole()
        })
    }

    #[inline(always)]
    pub(super) fn end(self) {
        self.fifo.free_at = self.free_at;
        self.fifo.total_wait += u128::from(self.waits);
    }
}
