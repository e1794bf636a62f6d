//! The sending end of a link that may change its rate, go down, or lose cells.

use abr_cells::CellRate;

use crate::Time;
use crate::engine::cell::Cell;
use crate::engine::fine_time::FineTime;
use crate::network::LinkState;
use crate::random::Stream;

/// Times cells by the link's rate at their start, and decides which are lost.
#[derive(Debug)]
pub(crate) struct Transmitter {
    /// When the cell being sent has left.
    pub(super) free_at: FineTime,
    pub(super) cell_time: FineTime,
    /// A cell that finishes before this time cannot be lost and meets no event, so it needs no checks.
    pub(super) plain_until: Time,
    /// The time spent sending before the last `cells_at_rate` cells.
    earlier_busy: FineTime,
    cells_at_rate: u64,
    lost: u64,
    /// The start of the latest outage that cuts off a cell in transmission. That cell is already counted in
    /// `lost`, even if the time has not yet come.
    cut_at: Time,
    pub(super) link: LinkState,
    /// The chance of losing a cell, as a share of 2^64, and the stream that decides.
    loss: Option<(u64, Stream)>,
}

impl Transmitter {
    pub(crate) fn new(link: LinkState, loss: f64, stream: Stream) -> Self {
        Self {
            free_at: FineTime::default(),
            cell_time: FineTime::cell_time(link.bandwidth.initial),
            plain_until: Time::ZERO,
            earlier_busy: FineTime::default(),
            cells_at_rate: 0,
            lost: 0,
            cut_at: Time::ZERO,
            link,
            loss: (loss > 0.0).then_some(((loss * u64::MAX as f64) as u64, stream)),
        }
    }

    pub(super) fn rate(&self, now: Time) -> CellRate {
        self.link.bandwidth.at(now)
    }

    /// The cells lost on the link by `now`, and whether the one being sent will be.
    pub(super) fn losses(&self, now: Time) -> (u64, bool) {
        let is_being_cut_off = self.cut_at > now;
        (self.lost - u64::from(is_being_cut_off), is_being_cut_off)
    }

    pub(super) fn busy(&self, now: Time) -> Time {
        let ahead = self.free_at.saturating_sub(now.into());
        (self.earlier_busy + self.cell_time.times(self.cells_at_rate)).saturating_sub(ahead).whole()
    }

    /// Sends a cell as soon as the link is free, and returns how long it has waited.
    #[inline(always)]
    pub(super) fn send(&mut self, cell: Cell, delay: Time, out: &mut Vec<Cell>) -> Time {
        let start = self.free_at.not_before(cell.time);
        self.free_at = start + self.cell_time;
        if self.free_at.whole() < self.plain_until || self.survives(start) {
            out.push(cell.at(self.free_at.whole() + delay));
        }
        self.cells_at_rate += 1;
        start.whole() - cell.time
    }

    /// Takes note of cells that were timed elsewhere, and all finished before `plain_until`.
    #[inline]
    pub(super) fn count_plain_cells(&mut self, cells: u64, free_at: FineTime) {
        (self.cells_at_rate, self.free_at) = (self.cells_at_rate + cells, free_at);
    }

    /// Times the cell by the link's present rate, and returns whether it escapes both random loss and an
    /// outage.
    #[inline(never)]
    fn survives(&mut self, start: FineTime) -> bool {
        let LinkState { bandwidth, up } = &self.link;
        if !bandwidth.is_constant() {
            self.earlier_busy += self.cell_time.times(std::mem::take(&mut self.cells_at_rate));
            self.cell_time = FineTime::cell_time(bandwidth.at(start.whole()));
            self.free_at = start + self.cell_time;
        }
        // A cell is handed over only while the link is up, but may start up to a tick later.
        let outage = up.next_false(start.whole());
        self.plain_until = match self.loss {
            None => bandwidth.next_change(start.whole()).min(outage),
            Some(_) => Time::ZERO,
        };
        let is_unlucky = self.loss.as_mut().is_some_and(|(chance, stream)| stream.next_bits() <= *chance);
        let is_cut = outage <= self.free_at.whole();
        if is_cut && !is_unlucky {
            self.cut_at = outage;
        }
        self.lost += u64::from(is_unlucky || is_cut);
        !(is_unlucky || is_cut)
    }
}
