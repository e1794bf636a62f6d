//! A port with real queues, for when a cell's fate is not known on arrival: priority traffic, a finite
//! buffer, marking, loss, or a link that changes.

use std::collections::VecDeque;

use abr_cells::CellRate;

use super::{Counters, GRACE};
use crate::Time;
use crate::engine::cell::{CONGESTION, Cell, Kind};
use crate::engine::fine_time::FineTime;
use crate::network::LinkState;
use crate::random::{Stream, below, nth};

/// What sets such a port apart.
#[derive(Debug)]
pub(crate) struct Impairments {
    pub link: LinkState,
    pub buffer_cells: Option<u64>,
    pub efci_threshold: Option<u64>,
    /// The chance of losing a cell, as a share of 2^64, and the stream that decides.
    pub loss: Option<(u64, Stream)>,
}

#[derive(Debug)]
pub(super) struct Queued {
    abr: VecDeque<Cell>,
    priority: VecDeque<Cell>,
    free_at: FineTime,
    cell_time: FineTime,
    bandwidth_changes_passed: usize,
    /// The cells that have wanted the last place in the ABR queue since it last moved.
    contenders: u64,
    busy: FineTime,
    counters: Counters,
    impairments: Impairments,
}

impl Queued {
    pub(super) fn new(impairments: Impairments) -> Self {
        Self {
            abr: VecDeque::new(),
            priority: VecDeque::new(),
            free_at: FineTime::default(),
            cell_time: FineTime::cell_time(impairments.link.bandwidth.initial),
            bandwidth_changes_passed: 0,
            contenders: 0,
            busy: FineTime::default(),
            counters: Counters::default(),
            impairments,
        }
    }

    pub(super) fn rate(&self, now: Time) -> CellRate {
        self.impairments.link.bandwidth.at(now)
    }

    pub(super) fn queue(&self) -> u64 {
        self.abr.len() as u64
    }

    pub(super) fn held_cells(&self) -> usize {
        self.abr.len() + self.priority.len()
    }

    /// When the next waiting cell starts.
    pub(super) fn next_start(&self) -> Time {
        if self.held_cells() == 0 { Time::NEVER } else { self.free_at.whole() }
    }

    pub(super) fn send(&mut self, cells: &[Cell], delay: Time, out: &mut Vec<Cell>) {
        self.counters.offered += cells.len() as u64;
        for &cell in cells {
            self.serve(cell.time, delay, out);
            let is_free = self.free_at.whole() <= cell.time + GRACE;
            let queue = self.queue();
            let marks =
                cell.is(Kind::Data) && self.impairments.efci_threshold.is_some_and(|cells| queue >= cells);
            let cell = if marks { cell.with_flag(CONGESTION, true) } else { cell };
            if is_free {
                self.transmit(cell, delay, out);
            } else if cell.is(Kind::Priority) {
                self.priority.push_back(cell);
            } else if self.impairments.buffer_cells.is_some_and(|cells| queue >= cells) {
                self.overflow(cell);
            } else {
                self.abr.push_back(cell);
                self.contenders = 1;
                self.counters.recent_peak_queue = self.counters.recent_peak_queue.max(queue + 1);
            }
        }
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

    /// Starts every waiting cell whose turn has come by `now`.
    #[inline]
    pub(super) fn serve(&mut self, now: Time, delay: Time, out: &mut Vec<Cell>) {
        while self.free_at.whole() <= now + GRACE {
            let Some(cell) = self.priority.pop_front().or_else(|| self.abr.pop_front()) else { return };
            self.contenders = 0;
            self.transmit(cell, delay, out);
        }
    }

    #[inline]
    fn transmit(&mut self, cell: Cell, delay: Time, out: &mut Vec<Cell>) {
        let start = self.free_at.not_before(cell.time);
        while let Some(&(from, rate)) =
            self.impairments.link.bandwidth.changes.get(self.bandwidth_changes_passed)
            && from <= start.whole()
        {
            self.cell_time = FineTime::cell_time(rate);
            self.bandwidth_changes_passed += 1;
        }
        self.free_at = start + self.cell_time;
        self.busy += self.cell_time;
        if !cell.is(Kind::Priority) {
            self.counters.record_wait(start.whole() - cell.time);
        }
        let is_lost =
            self.impairments.loss.as_mut().is_some_and(|(chance, stream)| stream.next_bits() <= *chance);
        if is_lost || !self.impairments.link.up.at(self.free_at.whole()) {
            self.counters.dropped += 1;
        } else {
            out.push(cell.at(self.free_at.whole() + delay));
        }
    }

    pub(super) fn restart_peak(&mut self) {
        self.counters.max_queue = self.counters.max_queue.max(self.counters.recent_peak_queue);
        self.counters.recent_peak_queue = self.queue();
    }

    pub(super) fn counters(&self, now: Time) -> Counters {
        Counters {
            queue: self.queue(),
            priority_queue: self.priority.len() as u64,
            max_queue: self.counters.max_queue.max(self.counters.recent_peak_queue),
            busy: self.busy.saturating_sub(self.free_at.saturating_sub(now.into())).whole(),
            ..self.counters
        }
    }

    /// Adds the waits of the cells still queued, as they would be if nothing more happened.
    pub(super) fn add_pending_waits(&self, counters: &mut Counters) {
        let mut start = self.free_at + self.cell_time.times(self.priority.len() as u64);
        for cell in &self.abr {
            counters.record_wait(start.whole() - cell.time);
            start += self.cell_time;
        }
    }
}
