//! A port with real queues, for when a cell's fate is not known on arrival: priority traffic, a finite
//! buffer, marking, loss, or a link that changes.

use std::collections::VecDeque;

use super::{Counters, GRACE, Transmitter};
use crate::Time;
use crate::engine::cell::{CONGESTION, Cell, Kind};
use crate::random::{below, nth};

#[derive(Debug)]
pub(crate) struct Queued {
    abr: VecDeque<Cell>,
    priority: VecDeque<Cell>,
    pub(super) transmitter: Transmitter,
    buffer_cells: u64,
    efci_threshold: u64,
    /// The cells that have wanted the last place in the ABR queue since it last moved.
    contenders: u64,
    counters: Counters,
}

impl Queued {
    pub(crate) fn new(
        transmitter: Transmitter,
        buffer_cells: Option<u64>,
        efci_threshold: Option<u64>,
    ) -> Self {
        Self {
            abr: VecDeque::new(),
            priority: VecDeque::new(),
            transmitter,
            buffer_cells: buffer_cells.unwrap_or(u64::MAX),
            efci_threshold: efci_threshold.unwrap_or(u64::MAX),
            contenders: 0,
            counters: Counters::default(),
        }
    }

    #[inline]
    pub(super) fn queue(&self) -> u64 {
        self.abr.len() as u64
    }

    #[inline]
    pub(super) fn held_cells(&self) -> usize {
        self.abr.len() + self.priority.len()
    }

    /// When the next waiting cell starts.
    #[inline]
    pub(super) fn next_start(&self) -> Time {
        if self.held_cells() == 0 { Time::NEVER } else { self.transmitter.free_at.whole() }
    }

    #[inline(never)]
    pub(super) fn send(&mut self, cells: &[Cell], delay: Time, out: &mut Vec<Cell>) {
        self.counters.offered += cells.len() as u64;
        for &cell in cells {
            if self.serve(cell.time, delay, out) {
                let wait = self.transmitter.send(cell, delay, out);
                if !cell.is(Kind::Priority) {
                    self.counters.record_wait(wait);
                }
            } else if cell.is(Kind::Priority) {
                self.priority.push_back(cell);
            } else {
                self.enqueue(cell);
            }
        }
    }

    #[inline(always)]
    fn enqueue(&mut self, mut cell: Cell) {
        let queue = self.queue();
        if queue >= self.efci_threshold && cell.is(Kind::Data) {
            cell = cell.with_flag(CONGESTION, true);
        }
        if queue >= self.buffer_cells {
            return self.overflow(cell);
        }
        self.abr.push_back(cell);
        self.contenders = 1;
        self.counters.recent_peak_queue = self.counters.recent_peak_queue.max(queue + 1);
    }

    /// Drops one cell. All that arrive in one cell slot have the same chance of the last place. Otherwise a
    /// source that runs a nanosecond ahead of its twin would win it every time.
    fn overflow(&mut self, cell: Cell) {
        self.counters.dropped += 1;
        if let Some(last) = self.abr.back_mut().filter(|_| self.contenders > 0) {
            self.contenders += 1;
            if below(nth(cell.time.picos(), self.contenders), self.contenders) == 0 {
                *last = cell;
            }
        }
    }

    /// Starts every waiting cell whose turn has come by `now`, and says whether the link is then free.
    #[inline(always)]
    pub(super) fn serve(&mut self, now: Time, delay: Time, out: &mut Vec<Cell>) -> bool {
        while self.transmitter.free_at.whole() <= now + GRACE {
            if let Some(cell) = self.priority.pop_front() {
                self.transmitter.send(cell, delay, out);
            } else if let Some(cell) = self.abr.pop_front() {
                self.counters.record_wait(self.transmitter.send(cell, delay, out));
                self.contenders = 0;
            } else {
                return true;
            }
        }
        false
    }

    pub(super) fn restart_peak(&mut self) {
        self.counters.max_queue = self.counters.max_queue.max(self.counters.recent_peak_queue);
        self.counters.recent_peak_queue = self.queue();
    }

    pub(super) fn counters(&self, now: Time) -> Counters {
        Counters {
            dropped: self.counters.dropped + self.transmitter.lost,
            queue: self.queue(),
            priority_queue: self.priority.len() as u64,
            max_queue: self.counters.max_queue.max(self.counters.recent_peak_queue),
            busy: self.transmitter.busy(now),
            ..self.counters
        }
    }

    /// Adds the waits of the cells still queued, as they would be if nothing more happened.
    pub(super) fn add_pending_waits(&self, counters: &mut Counters) {
        let Transmitter { free_at, cell_time, .. } = self.transmitter;
        let mut start = free_at + cell_time.times(self.priority.len() as u64);
        for cell in &self.abr {
            counters.record_wait(start.whole() - cell.time);
            start += cell_time;
        }
    }
}
