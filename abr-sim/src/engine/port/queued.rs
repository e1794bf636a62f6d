//! A port with real queues, for when a cell's departure is not known on arrival: priorities, loss, or a link
//! that changes.

use std::collections::VecDeque;

use abr_cells::CellRate;

use super::{Counters, ROUNDING_WAIT, wins_last_place};
use crate::Time;
use crate::engine::cell::{CONGESTION, Cell, Kind};
use crate::engine::fine_time::FineTime;
use crate::network::LinkState;
use crate::random::Stream;
use crate::scenario::model::Switch;

/// Holds cells until their turn comes, and then gives them to its [`Transmitter`].
#[derive(Debug)]
pub(crate) struct Queued {
    /// The three queues, in the order that they are served. RM cells have their own only with `rm_priority`.
    priority: VecDeque<Cell>,
    rm: VecDeque<Cell>,
    abr: VecDeque<Cell>,
    rm_priority: bool,
    pub(super) transmitter: Transmitter,
    /// When the link next goes down. While it is down, this is not in the future.
    outage_starts: Time,
    buffer_cells: u64,
    efci_threshold: u64,
    /// The cells that have wanted the last place in the ABR queue since it last moved.
    contenders: u64,
    counters: Counters,
}

impl Queued {
    /// The queues of one of `switch`'s ports, or of a host's if there is none.
    pub(crate) fn new(transmitter: Transmitter, switch: Option<&Switch>) -> Self {
        Self {
            priority: VecDeque::new(),
            rm: VecDeque::new(),
            abr: VecDeque::new(),
            rm_priority: switch.is_some_and(|switch| switch.rm_priority),
            outage_starts: transmitter.link.up.next_false(Time::ZERO),
            transmitter,
            buffer_cells: switch.and_then(|switch| switch.buffer_cells).unwrap_or(u64::MAX),
            efci_threshold: switch.and_then(|switch| switch.efci_threshold).unwrap_or(u64::MAX),
            contenders: 0,
            counters: Counters::default(),
        }
    }

    /// The ABR cells waiting, RM cells included.
    #[inline]
    pub(super) fn queue(&self) -> u64 {
        (self.rm.len() + self.abr.len()) as u64
    }

    #[inline]
    pub(super) fn held_cells(&self) -> usize {
        self.priority.len() + self.rm.len() + self.abr.len()
    }

    pub(super) fn queue_drains_at(&self, now: Time) -> FineTime {
        self.transmitter.free_at
            + FineTime::cell_time(self.transmitter.rate(now)).times(self.held_cells() as u64)
    }

    /// When the next waiting cell starts, or is discarded.
    #[inline]
    pub(super) fn next_start(&self) -> Time {
        if self.held_cells() == 0 {
            Time::NEVER
        } else {
            self.transmitter.free_at.whole().min(self.outage_starts)
        }
    }

    #[inline(never)]
    pub(super) fn send(&mut self, mut cells: &[Cell], delay: Time, out: &mut Vec<Cell>) {
        self.counters.offered += cells.len() as u64;
        loop {
            if self.held_cells() == 0 {
                cells = &cells[self.send_while_idle(cells, delay, out)..];
            }
            let Some(&cell) = cells.split_off_first() else { return };
            if cell.time >= self.outage_starts && self.follow_outages(cell.time, delay, out) {
                self.counters.dropped += 1;
            } else if self.start_cells(cell.time, delay, out) {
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

    /// Sends cells for as long as each finds the link free, and no loss, outage or change of rate can affect
    /// it. Returns how many it sent.
    #[inline(always)]
    fn send_while_idle(&mut self, cells: &[Cell], delay: Time, out: &mut Vec<Cell>) -> usize {
        let Transmitter { mut free_at, cell_time, plain_until, .. } = self.transmitter;
        let (plain_until, before) = (plain_until.min(self.outage_starts), out.len());
        let (mut priority_cells, mut ticks_waited) = (0, 0);
        for cell in cells {
            let start = free_at.not_before(cell.time);
            let (wait, end) = (start.whole().picos() - cell.time.picos(), start + cell_time);
            if wait > ROUNDING_WAIT.picos() || end.whole() >= plain_until {
                break;
            }
            free_at = end;
            out.push(cell.at(Time::from_picos(end.whole().picos() + delay.picos())));
            if cell.is(Kind::Priority) { priority_cells += 1 } else { ticks_waited += wait }
        }
        let sent = out.len() - before;
        self.transmitter.count_plain_cells(sent as u64, free_at);
        self.counters.abr_cells_admitted += sent as u64 - priority_cells;
        self.counters.total_wait += u128::from(ticks_waited);
        self.counters.longest_wait =
            self.counters.longest_wait.max(Time::from_picos(ticks_waited).min(ROUNDING_WAIT));
        sent
    }

    #[inline(always)]
    fn enqueue(&mut self, mut cell: Cell) {
        let queue = self.queue();
        if queue >= self.efci_threshold && cell.is(Kind::Data) {
            cell = cell.with_flag(CONGESTION, true);
        }
        let goes_ahead = self.rm_priority && (cell.is(Kind::Frm) || cell.is(Kind::Brm));
        match (queue >= self.buffer_cells, goes_ahead) {
            (true, true) => return self.push_out_for(cell),
            (true, false) => return self.overflow(cell),
            (false, true) => self.rm.push_back(cell),
            (false, false) => {
                self.abr.push_back(cell);
                self.contenders = 1;
            }
        }
        self.counters.recent_peak_queue = self.counters.recent_peak_queue.max(queue + 1);
    }

    /// Drops either this cell or the last in the queue.
    fn overflow(&mut self, cell: Cell) {
        self.counters.overflowed += 1;
        if let Some(last) = self.abr.back_mut().filter(|_| self.contenders > 0) {
            self.contenders += 1;
            if wins_last_place(cell, self.contenders) {
                *last = cell;
            }
        }
    }

    /// An RM cell that has priority takes the place of the last data cell in a full buffer.
    fn push_out_for(&mut self, rm: Cell) {
        self.counters.overflowed += 1;
        if self.abr.pop_back().is_some() {
            self.rm.push_back(rm);
            self.contenders = 0;
        }
    }

    /// Brings the port up to `now`.
    pub(super) fn serve(&mut self, now: Time, delay: Time, out: &mut Vec<Cell>) {
        if now < self.outage_starts || !self.follow_outages(now, delay, out) {
            self.start_cells(now, delay, out);
        }
    }

    /// Discards the cells that were waiting when the link went down, and says whether it is down at `now`.
    #[cold]
    fn follow_outages(&mut self, now: Time, delay: Time, out: &mut Vec<Cell>) -> bool {
        if self.held_cells() > 0 {
            self.start_cells(self.outage_starts - Time::TICK, delay, out);
            self.counters.dropped += self.held_cells() as u64;
            [&mut self.priority, &mut self.rm, &mut self.abr].into_iter().for_each(VecDeque::clear);
        }
        self.outage_starts = self.transmitter.link.up.next_false(now);
        self.outage_starts == now
    }

    /// Starts every waiting cell whose turn has come by `now`, and says whether the link is then free.
    #[inline(always)]
    fn start_cells(&mut self, now: Time, delay: Time, out: &mut Vec<Cell>) -> bool {
        while self.transmitter.free_at.whole() <= now + ROUNDING_WAIT {
            if let Some(cell) = self.priority.pop_front() {
                self.transmitter.send(cell, delay, out);
            } else if let Some(cell) = self.rm.pop_front().or_else(|| self.abr.pop_front()) {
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
        let (lost, is_being_cut_off) = self.transmitter.losses(now);
        Counters {
            dropped: self.counters.dropped + self.counters.overflowed + lost,
            being_cut_off: is_being_cut_off.into(),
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
        for cell in self.rm.iter().chain(&self.abr) {
            counters.record_wait(start.whole() - cell.time);
            start += cell_time;
        }
    }
}

/// The sending end of a link that may change its rate, go down or lose cells. It times each cell by the rate
/// at its start, and decides whether it is lost.
#[derive(Debug)]
pub(crate) struct Transmitter {
    /// When the cell being sent has left.
    free_at: FineTime,
    cell_time: FineTime,
    /// A cell that finishes before this time cannot be lost and meets no event, so it needs no checks.
    plain_until: Time,
    /// The time spent sending before the last `cells_at_rate` cells.
    earlier_busy: FineTime,
    cells_at_rate: u64,
    lost: u64,
    /// The start of the latest outage that cuts off a cell in transmission. That cell is already counted in
    /// `lost`, even if the time has not yet come.
    cut_at: Time,
    link: LinkState,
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
    fn losses(&self, now: Time) -> (u64, bool) {
        let is_being_cut_off = self.cut_at > now;
        (self.lost - u64::from(is_being_cut_off), is_being_cut_off)
    }

    fn busy(&self, now: Time) -> Time {
        let ahead = self.free_at.saturating_sub(now.into());
        (self.earlier_busy + self.cell_time.times(self.cells_at_rate)).saturating_sub(ahead).whole()
    }

    /// Sends a cell as soon as the link is free, and returns how long it has waited.
    #[inline(always)]
    fn send(&mut self, cell: Cell, delay: Time, out: &mut Vec<Cell>) -> Time {
        let start = self.free_at.not_before(cell.time);
        self.free_at = start + self.cell_time;
        if self.free_at.whole() < self.plain_until || self.retime_and_draw_loss(start) {
            out.push(cell.at(self.free_at.whole() + delay));
        }
        self.cells_at_rate += 1;
        start.whole() - cell.time
    }

    /// Takes note of cells that were timed elsewhere, and all finished before `plain_until`.
    #[inline]
    fn count_plain_cells(&mut self, cells: u64, free_at: FineTime) {
        (self.cells_at_rate, self.free_at) = (self.cells_at_rate + cells, free_at);
    }

    /// Times the cell by the link's present rate, and returns whether it escapes both random loss and an
    /// outage.
    #[inline(never)]
    fn retime_and_draw_loss(&mut self, start: FineTime) -> bool {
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
