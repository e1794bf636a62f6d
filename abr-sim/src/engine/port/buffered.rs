//! A FIFO port with a finite buffer, or one that marks EFCI.
//!
//! A cell's wait tells how many are ahead of it, so this port needs no queue either. While the queue is far
//! from both limits, one test for a whole batch is all that they cost. Only the cell in the buffer's last
//! place is held back, because a later one may yet take that place.

use abr_cells::CellRate;

use super::fifo::Fifo;
use super::link::Link;
use super::{Counters, ROUNDING_WAIT, wins_last_place};
use crate::Time;
use crate::engine::cell::{CONGESTION, Cell, Kind};
use crate::engine::fine_time::FineTime;
use crate::engine::lane::Lanes;
use crate::scenario::model::Switch;

/// A [`Fifo`] with limits on its queue, which are expressed as waits.
#[derive(Debug)]
pub(crate) struct Buffered {
    pub(super) fifo: Fifo,
    /// A cell that waits for less than this is neither marked nor held back.
    harmless_wait: Time,
    /// A data cell that waits this long is marked.
    marking_wait: FineTime,
    /// A cell that waits this long takes the last place in the buffer.
    last_place_wait: FineTime,
    /// Whether a full buffer is above the threshold for marking.
    marks_when_full: bool,
    last_place: Option<LastPlace>,
    overflowed: u64,
    /// Scratch space for the cells of one batch that are not dropped.
    admitted: Vec<Cell>,
}

/// The cell in the last place of a full buffer, which a later arrival may still displace.
#[derive(Clone, Copy, Debug)]
struct LastPlace {
    cell: Cell,
    /// When the cell at the head of the queue starts. From then on this one cannot be displaced.
    queue_moves: Time,
    /// The cells that have wanted the place.
    contenders: u64,
}

impl Buffered {
    pub(crate) fn new(rate: CellRate, switch: &Switch) -> Self {
        let fifo = Fifo::new(rate);
        let [buffer, threshold] =
            [switch.buffer_cells, switch.efci_threshold].map(|cells| cells.unwrap_or(u64::MAX));
        let (marking_wait, last_place_wait) = (fifo.wait_behind(threshold), fifo.wait_behind(buffer - 1));
        Self {
            fifo,
            harmless_wait: marking_wait.min(last_place_wait).whole(),
            marking_wait,
            last_place_wait,
            marks_when_full: buffer >= threshold,
            last_place: None,
            overflowed: 0,
            admitted: Vec::new(),
        }
    }

    /// Whether this many cells would stay below both limits even if all came at the time of the first. The
    /// plain [`Fifo`] can then take them.
    #[inline(always)]
    pub(super) fn is_far_from_limits(&self, first: Time, cells: usize) -> bool {
        self.fifo.free_by(first, cells) - first < self.harmless_wait && self.last_place.is_none()
    }

    /// Marks, drops or holds back each cell as the limits require, and sends the rest.
    #[inline(never)]
    pub(super) fn send_near_limits(&mut self, cells: &[Cell], link: &mut Link, lanes: &mut Lanes) {
        let marked = |cell: Cell, is_marked| {
            if is_marked && cell.is(Kind::Data) { cell.with_flag(CONGESTION, true) } else { cell }
        };
        let (mut free_at, cell_time) = (self.fifo.free_at, self.fifo.cell_time);
        for &cell in cells {
            if let Some(last) = &mut self.last_place {
                if cell.time + ROUNDING_WAIT < last.queue_moves {
                    self.overflowed += 1;
                    last.contenders += 1;
                    if wins_last_place(cell, last.contenders) {
                        last.cell = marked(cell, self.marks_when_full);
                    }
                    continue;
                }
                self.admitted.push(last.cell);
                (self.last_place, free_at) = (None, free_at + cell_time);
            }
            let start = free_at.not_before(cell.time);
            let wait = start.since(cell.time);
            let cell = marked(cell, wait >= self.marking_wait);
            if wait < self.last_place_wait {
                self.admitted.push(cell);
                free_at = start + cell_time;
            } else {
                let queue_ahead = self.last_place_wait.saturating_sub(self.fifo.wait_behind(0));
                let queue_moves = start.saturating_sub(queue_ahead).whole();
                self.last_place = Some(LastPlace { cell, queue_moves, contenders: 1 });
            }
        }
        self.send_admitted(link, lanes);
    }

    fn send_admitted(&mut self, link: &mut Link, lanes: &mut Lanes) {
        for run in self.admitted.chunk_by(|a, b| a.is_backward() == b.is_backward()) {
            link.transmit(&mut self.fifo, run, lanes);
        }
        self.admitted.clear();
    }

    /// When the cell in the last place can no longer be displaced.
    #[inline]
    pub(super) fn next_start(&self) -> Time {
        self.last_place.map_or(Time::NEVER, |last| last.queue_moves)
    }

    /// Sends the cell in the last place. Call it only once [`next_start`](Self::next_start) has come.
    pub(super) fn release(&mut self, link: &mut Link, lanes: &mut Lanes) {
        self.admitted.extend(self.last_place.take().map(|last| last.cell));
        self.send_admitted(link, lanes);
    }

    #[inline]
    pub(super) fn held_cells(&self) -> u64 {
        self.last_place.is_some().into()
    }

    pub(super) fn counters(&self, now: Time) -> Counters {
        let mut fifo = self.fifo.clone();
        fifo.send(self.last_place.map(|last| last.cell).as_slice(), Time::ZERO, &mut Vec::new());
        let (counters, overflowed) = (fifo.counters(now), self.overflowed);
        Counters { offered: counters.offered + overflowed, dropped: overflowed, overflowed, ..counters }
    }
}
