//! An output port: it meters the cells offered, queues them, and puts them on its link.

mod buffered;
mod fifo;
mod link;
mod metering;
mod queued;
mod set;

pub(crate) use self::buffered::Buffered;
pub(crate) use self::fifo::Fifo;
pub(crate) use self::link::{LastHop, Link};
pub(crate) use self::metering::{Metering, ReportNeeds};
pub(crate) use self::queued::{Queued, Transmitter};
pub(crate) use self::set::Ports;
use super::cell::Cell;
use super::fine_time::FineTime;
use super::lane::Lanes;
use crate::Time;
use crate::random::{below, nth};

/// A cell that starts this soon after its arrival has not queued: the gap is only rounding.
const ROUNDING_WAIT: Time = Time::TICK;

/// A port's statistics. Queues count waiting cells, not the one being sent. `queue`, both peaks and the waits
/// cover ABR cells only, RM cells included.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Counters {
    pub offered: u64,
    pub dropped: u64,
    /// Those of them that found the buffer full.
    pub overflowed: u64,
    /// One while the port sends a cell that an outage will cut off, and otherwise zero. That cell is in no
    /// lane, but counts as in flight.
    pub being_cut_off: u64,
    pub queue: u64,
    pub priority_queue: u64,
    /// The longest queue since [`Port::restart_peak`].
    pub recent_peak_queue: u64,
    pub max_queue: u64,
    pub busy: Time,
    pub abr_cells_admitted: u64,
    /// The sum of the waits of the `abr_cells_admitted`, in picoseconds.
    pub total_wait: u128,
    pub longest_wait: Time,
}

impl Counters {
    /// The cells of all kinds in its queues.
    pub(crate) fn waiting(&self) -> u64 {
        self.queue + self.priority_queue
    }

    #[inline]
    fn record_wait(&mut self, wait: Time) {
        self.abr_cells_admitted += 1;
        self.total_wait += u128::from(wait.picos());
        self.longest_wait = self.longest_wait.max(wait);
    }
}

/// Whether `cell` takes the last place in a full buffer. It is the latest of `contenders` cells to want that
/// place since the queue last moved, and all get the same chance. With plain tail drop, a source that runs a
/// nanosecond ahead of an identical one would win every time.
#[inline]
fn wins_last_place(cell: Cell, contenders: u64) -> bool {
    below(nth(cell.time.picos(), contenders), contenders) == 0
}

/// How a port times its cells. Each kind can do less than the next and is quicker, and gives the same results
/// wherever it applies.
#[derive(Debug)]
pub(crate) enum Discipline {
    Fifo(Fifo),
    Buffered(Box<Buffered>),
    Queued(Box<Queued>),
}

/// One output port of a switch or a host.
///
/// Its actor offers it cells in time order, through [`Ports`]. It counts them for ERICA, and writes each that
/// is not lost to its link's lane with the time of its arrival at the far end.
///
/// It is kept to three cache lines, because a large network spends most of its time fetching ports from
/// memory.
#[derive(Debug)]
#[repr(align(64))]
pub(crate) struct Port {
    discipline: Discipline,
    pub link: Link,
    pub metering: Option<Metering>,
    /// Whether it is in the list of ports with held cells that its [`Ports`] keeps.
    is_listed: bool,
    /// Whether its [`Ports`] has stopped ending its intervals, since it is idle.
    is_resting: bool,
}

const _: () = assert!(size_of::<Port>() <= 192);

impl Port {
    pub(crate) fn new(discipline: Discipline, link: Link, metering: Option<Metering>) -> Self {
        Self { discipline, link, metering, is_listed: false, is_resting: false }
    }

    #[inline]
    fn offer(&mut self, cells: &[Cell], lanes: &mut Lanes) {
        match *cells {
            [] => {}
            [cell] => self.offer_one(cell, lanes),
            _ => self.offer_many(cells, lanes),
        }
    }

    /// BRMs and the cells of slow connections come singly, so this copy of the code is compiled without the
    /// loops.
    #[inline(never)]
    fn offer_one(&mut self, cell: Cell, lanes: &mut Lanes) {
        self.offer_in_interval(&[cell], lanes);
    }

    #[inline(never)]
    fn offer_many(&mut self, cells: &[Cell], lanes: &mut Lanes) {
        self.offer_in_interval(cells, lanes);
    }

    /// Most batches leave the interval unfinished, and then one test covers all their cells.
    #[inline(always)]
    fn offer_in_interval(&mut self, cells: &[Cell], lanes: &mut Lanes) {
        match &mut self.metering {
            Some(metering) if !metering.outlasts(cells.len(), cells[cells.len() - 1].time) => {
                return self.offer_across_intervals(cells, lanes);
            }
            Some(metering) => metering.count(cells),
            None => {}
        }
        self.send(cells, lanes);
    }

    #[inline(never)]
    fn offer_across_intervals(&mut self, mut cells: &[Cell], lanes: &mut Lanes) {
        while let Some(first) = cells.first() {
            self.end_overdue_intervals(first.time + Time::TICK, lanes);
            let Some(metering) = &mut self.metering else { return self.send(cells, lanes) };
            let now;
            (now, cells) = cells.split_at(metering.cells_in_interval(cells));
            metering.count(now);
            let is_full = metering.room() == 0 && metering.flush_and_check_full();
            self.send(now, lanes);
            if is_full {
                self.end_interval(now[now.len() - 1].time, lanes);
            }
        }
    }

    /// Offers forward cells and the backward one that follows them, in one go if nothing can happen in
    /// between.
    #[inline(always)]
    fn offer_both_ways(&mut self, forward: &[Cell], backward: Cell, lanes: &mut Lanes) {
        let count = forward.len() + 1;
        let fifo = match &mut self.discipline {
            Discipline::Fifo(fifo) => Some(fifo),
            Discipline::Buffered(buffered) => buffered
                .is_far_from_limits(forward.first().unwrap_or(&backward).time, count)
                .then_some(&mut buffered.fifo),
            Discipline::Queued(_) => None,
        };
        match (fifo, &mut self.metering) {
            (Some(fifo), Some(metering))
                if metering.outlasts(count, backward.time) && self.link.tap.is_none() =>
            {
                metering.count_forward(forward);
                metering.count_backward();
                self.link.transmit_both_ways(fifo, forward, backward, lanes);
            }
            _ => {
                self.offer(forward, lanes);
                self.offer_one(backward, lanes);
            }
        }
    }

    #[inline(always)]
    fn send(&mut self, cells: &[Cell], lanes: &mut Lanes) {
        let fifo = match &mut self.discipline {
            Discipline::Fifo(fifo) => fifo,
            Discipline::Buffered(buffered) if buffered.is_far_from_limits(cells[0].time, cells.len()) => {
                &mut buffered.fifo
            }
            Discipline::Buffered(buffered) => return buffered.send_near_limits(cells, &mut self.link, lanes),
            Discipline::Queued(queued) => {
                return self.link.write(lanes, |delay, out| queued.send(cells, delay, out));
            }
        };
        self.link.transmit(fifo, cells, lanes);
    }

    /// Marks a port that now holds cells outside any lane, and says whether its [`Ports`] has yet to list it.
    #[inline(always)]
    fn mark_if_newly_holding(&mut self) -> bool {
        self.held_cells() > 0 && !std::mem::replace(&mut self.is_listed, true)
    }

    /// Starts the cells whose turn has come by `now`, and says whether any still wait.
    fn release_held_cells(&mut self, now: Time, lanes: &mut Lanes) -> bool {
        self.serve(now, lanes);
        self.is_listed = self.held_cells() > 0;
        self.is_listed
    }

    /// When it will have sent the cells that it holds at `now`, if its link stays as it then is.
    pub(crate) fn queue_drains_at(&mut self, now: Time, lanes: &mut Lanes) -> FineTime {
        self.serve(now, lanes);
        match &self.discipline {
            Discipline::Fifo(fifo) => fifo.free_at,
            Discipline::Buffered(buffered) => {
                buffered.fifo.free_at + buffered.fifo.cell_time.times(buffered.held_cells())
            }
            Discipline::Queued(queued) => queued.queue_drains_at(now),
        }
    }

    /// Starts the cells that it holds whose turn has come by `now`.
    #[inline]
    fn serve(&mut self, now: Time, lanes: &mut Lanes) {
        if self.next_start() <= now + ROUNDING_WAIT {
            match &mut self.discipline {
                Discipline::Fifo(_) => {}
                Discipline::Buffered(buffered) => buffered.release(&mut self.link, lanes),
                Discipline::Queued(queued) => {
                    self.link.write(lanes, |delay, out| queued.serve(now, delay, out))
                }
            }
        }
    }

    #[inline]
    fn next_start(&self) -> Time {
        match &self.discipline {
            Discipline::Fifo(_) => Time::NEVER,
            Discipline::Buffered(buffered) => buffered.next_start(),
            Discipline::Queued(queued) => queued.next_start(),
        }
    }

    /// Ends the intervals whose deadline is before `horizon`, once all cells before it have been offered.
    #[inline(always)]
    pub(crate) fn end_overdue_intervals(&mut self, horizon: Time, lanes: &mut Lanes) {
        if self.metering.as_ref().is_some_and(|metering| metering.deadline < horizon) {
            self.end_intervals_before(horizon, lanes);
        }
    }

    /// Ends every interval whose deadline is before `horizon`, and returns when to call again at the latest.
    #[inline(never)]
    fn end_intervals_before(&mut self, horizon: Time, lanes: &mut Lanes) -> Time {
        loop {
            let Some(metering) = &mut self.metering else { return Time::NEVER };
            // Skipping stops one tick early. An interval that ends just as an FRM comes must be reported,
            // because the allocator hears of it after that FRM.
            metering.skip_idle_intervals(horizon - Time::TICK);
            let deadline = metering.deadline;
            if deadline >= horizon {
                return metering.earliest_deadline(horizon);
            }
            if metering.on_deadline() {
                self.serve(deadline, lanes);
                self.end_interval(deadline, lanes);
            }
        }
    }

    #[inline(never)]
    fn end_interval(&mut self, now: Time, lanes: &mut Lanes) {
        let (rate, queue) = match &self.discipline {
            Discipline::Fifo(fifo) => (fifo.rate, fifo.queue(now)),
            Discipline::Buffered(buffered) => {
                (buffered.fifo.rate, buffered.fifo.queue(now) + buffered.held_cells())
            }
            Discipline::Queued(queued) => (queued.transmitter.rate(now), queued.queue()),
        };
        if let Some(metering) = &mut self.metering {
            metering.end_interval(now, rate, queue, lanes);
        }
    }

    pub(crate) fn counters(&self, now: Time) -> Counters {
        match &self.discipline {
            Discipline::Fifo(fifo) => fifo.counters(now),
            Discipline::Buffered(buffered) => buffered.counters(now),
            Discipline::Queued(queued) => queued.counters(now),
        }
    }

    /// The counters, with the waits of all cells admitted. It takes time in proportion to the queue.
    pub(crate) fn full_counters(&self, now: Time) -> Counters {
        let mut counters = self.counters(now);
        if let Discipline::Queued(queued) = &self.discipline {
            queued.add_pending_waits(&mut counters);
        }
        counters
    }

    pub(crate) fn restart_peak(&mut self, now: Time) {
        match &mut self.discipline {
            Discipline::Fifo(fifo) => fifo.restart_peak(now),
            Discipline::Buffered(buffered) => buffered.fifo.restart_peak(now),
            Discipline::Queued(queued) => queued.restart_peak(),
        }
    }

    /// The cells that it holds outside any lane.
    #[inline(always)]
    fn held_cells(&self) -> u64 {
        match &self.discipline {
            Discipline::Fifo(_) => 0,
            Discipline::Buffered(buffered) => buffered.held_cells(),
            Discipline::Queued(queued) => queued.held_cells() as u64,
        }
    }
}
