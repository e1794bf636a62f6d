//! Lanes: the time-ordered queues of cells between the actors.
//!
//! A link into a switch has a lane for its forward cells and one for its backward cells. A cell is written
//! with its arrival as soon as that is known, so a lane also holds the cells queued at a FIFO port.
//!
//! Each lane has one [`Outbox`] and is in one [`Inbox`]. Neither can be copied, so a lane has one writer and
//! one reader, and no other actor can touch it.

use std::collections::VecDeque;
use std::num::NonZeroU32;
use std::ops::Range;

use abr_erica::{Load, VcId};

use super::Readings;
use super::bit_set::BitSet;
use super::cell::{Cell, Kind, count_before};
use super::reports::Reports;
use crate::Time;

/// An inbox with more lanes than this is *wide*, and keeps track of which of them hold cells.
const FEW_LANES: usize = 12;
/// More cells than this are quicker to copy together than one by one.
const MANY_CELLS: usize = 8;
/// Dropping the cells that have been read means moving the unread ones, so it waits until the read cells
/// outnumber them. It then waits longer, but only up to these limits for one lane and for all, since in a
/// large network the memory costs more than the moves.
const MOST_KEPT_IN_ONE: usize = 2048;
const MOST_KEPT_IN_ALL: usize = 1 << 20;

/// The right to write to one lane. It holds the lane's index plus one, so that an `Option<Outbox>` is no
/// larger.
#[derive(Debug)]
pub(crate) struct Outbox(NonZeroU32);

/// The right to move one lane's cells from its writer's region to its reader's.
#[derive(Debug)]
pub(crate) struct Crossing(Outbox);

/// The right to read some lanes.
#[derive(Debug, Default)]
pub(crate) struct Inbox(Range<usize>);

/// The lanes of an inbox that have yet to be read in this turn.
pub(crate) struct Unread {
    lanes: Range<usize>,
    is_wide: bool,
}

/// The right to add to one port's reports. If it has a lane, each report is also announced there by a
/// [`Kind::IntervalEnd`].
#[derive(Debug)]
pub(crate) struct ReportOutbox(Option<Outbox>, u32);

/// The right to take one port's reports.
#[derive(Debug)]
pub(crate) struct ReportInbox(u32);

impl Outbox {
    #[inline]
    fn index(&self) -> usize {
        self.0.get() as usize - 1
    }

    pub(crate) fn crossing(&self) -> Crossing {
        Crossing(Self(self.0))
    }
}

impl Inbox {
    /// Whether it has too many lanes to look at each in every turn.
    #[inline]
    pub(crate) fn is_wide(&self) -> bool {
        self.0.end - self.0.start > FEW_LANES
    }

    #[inline]
    pub(crate) fn unread(&self) -> Unread {
        Unread { lanes: self.0.clone(), is_wide: self.is_wide() }
    }

    /// Which of its lanes a batch is from.
    #[inline]
    pub(crate) fn place_of(&self, batch: &Batch) -> usize {
        batch.lane - self.0.start
    }
}

#[derive(Clone, Debug, Default)]
struct Lane {
    cells: Vec<Cell>,
    /// Cells before this have been read.
    head: usize,
    /// A switch adds this to each cell's label, to get an index into its tables. For a host it is the
    /// interface's index, and on a lane that announces reports it is the regulator's.
    label_offset: u32,
    is_link: bool,
    is_in_wide_inbox: bool,
}

impl Lane {
    /// Drops the cells that have been read. That moves the unread ones, so it waits until the read cells are
    /// three times as many, or reach `most_kept`.
    #[inline(never)]
    fn drop_read_cells(&mut self, most_kept: usize) {
        if self.head >= (3 * (self.cells.len() - self.head)).min(most_kept) {
            self.cells.drain(..std::mem::take(&mut self.head));
        }
    }

    /// Reads the cells before `horizon` in one go, and appends them with their labels offset.
    #[inline(never)]
    fn copy_before(&mut self, horizon: Time, out: &mut Vec<Cell>) {
        let unread = &self.cells[self.head..];
        let due = &unread[..count_before(unread, horizon)];
        out.extend(due.iter().map(|cell| cell.with_label_offset(self.label_offset)));
        self.head += due.len();
    }

    #[inline(always)]
    fn next_arrival(&self) -> Time {
        self.cells.get(self.head).map_or(Time::NEVER, |cell| cell.time)
    }
}

/// Cells that have been read from one lane. They stay in place until the lane is next written.
#[derive(Clone, Debug)]
pub(crate) struct Batch {
    lane: usize,
    cells: Range<usize>,
}

impl Batch {
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.cells.end - self.cells.start
    }
}

/// All the lanes and report queues, which an actor borrows for its turn.
///
/// Wiring adds each actor's lanes, [claims](Self::claim_inbox) them as its inbox, and finally calls
/// [`seal`](Self::seal). A writer must append cells in time order. Each cell is then read exactly once. Each
/// region has its own copy of every lane. One that crosses a border is written in one copy, and its cells are
/// moved to the reader's copy between steps.
#[derive(Clone, Debug, Default)]
pub(crate) struct Lanes {
    lanes: Vec<Lane>,
    reports: Vec<Reports>,
    /// The lanes before this one have been claimed for an inbox.
    first_unclaimed: usize,
    /// The lanes of wide inboxes that have unread cells, so that idle ones cost nothing.
    occupied: BitSet,
    /// For each occupied lane, a lower bound on the time of its first unread cell. It spares a look at lanes
    /// whose cells are all far in the future.
    earliest: Vec<Time>,
    /// How many read cells a lane may keep.
    most_kept: usize,
    /// Cells read from links: one for each cell-hop.
    cell_hops: u64,
    pub readings: Readings,
}

impl Lanes {
    fn add(&mut self, label_offset: usize, is_link: bool) -> Outbox {
        let outbox = Outbox(NonZeroU32::MIN.saturating_add(self.lanes.len() as u32));
        self.lanes.push(Lane { label_offset: label_offset as u32, is_link, ..Lane::default() });
        outbox
    }

    pub(crate) fn add_link(&mut self, label_offset: usize) -> Outbox {
        self.add(label_offset, true)
    }

    /// A lane from one half of a switch to the other.
    pub(crate) fn add_internal(&mut self, label_offset: usize) -> Outbox {
        self.add(label_offset, false)
    }

    /// Adds a queue for one port's reports. With a `label`, it also adds a lane that announces each report by
    /// a cell with that label.
    pub(crate) fn add_reports(&mut self, label: Option<usize>) -> (ReportOutbox, ReportInbox) {
        let index = self.reports.len() as u32;
        self.reports.push(Reports::default());
        (ReportOutbox(label.map(|label| self.add_internal(label)), index), ReportInbox(index))
    }

    /// The inbox of the lanes that have been added since the last call.
    pub(crate) fn claim_inbox(&mut self) -> Inbox {
        let inbox = Inbox(std::mem::replace(&mut self.first_unclaimed, self.lanes.len())..self.lanes.len());
        self.lanes[inbox.0.clone()].iter_mut().for_each(|lane| lane.is_in_wide_inbox = inbox.is_wide());
        inbox
    }

    /// Call once, after the last inbox has been claimed.
    pub(crate) fn seal(&mut self) {
        debug_assert_eq!(self.first_unclaimed, self.lanes.len(), "a lane has no reader");
        self.occupied = BitSet::new(self.lanes.len());
        self.earliest = vec![Time::ZERO; self.lanes.len()];
        self.most_kept = (MOST_KEPT_IN_ALL / self.lanes.len().max(1)).min(MOST_KEPT_IN_ONE);
    }

    /// The lane's cells, for appending to.
    #[inline(always)]
    pub(crate) fn writer(&mut self, outbox: &Outbox) -> &mut Vec<Cell> {
        let lane = &mut self.lanes[outbox.index()];
        if lane.is_in_wide_inbox {
            self.occupied.insert(outbox.index());
        }
        if lane.head == lane.cells.len() {
            lane.cells.clear();
            lane.head = 0;
        } else if lane.head >= lane.cells.len() - lane.head + 16 {
            lane.drop_read_cells(self.most_kept);
        }
        &mut lane.cells
    }

    /// Moves a lane's cells to the same lane of the region that reads it.
    pub(crate) fn hand_over(&mut self, Crossing(outbox): &Crossing, reader: &mut Self) {
        reader.writer(outbox).append(&mut self.lanes[outbox.index()].cells);
    }

    /// Moves the backward cells of lane `from` to lane `to`, looking only at those stored from index `start`
    /// on.
    #[inline(never)]
    pub(crate) fn move_backward_cells(&mut self, from: &Outbox, start: usize, to: &Outbox) {
        let mut cells = std::mem::take(&mut self.lanes[from.index()].cells);
        let (out, mut kept) = (self.writer(to), start);
        for at in start..cells.len() {
            let cell = cells[at];
            if cell.is_backward() {
                out.push(cell);
            } else {
                cells[kept] = cell;
                kept += 1;
            }
        }
        cells.truncate(kept);
        self.lanes[from.index()].cells = cells;
    }

    /// Reports the interval that ends at `now`, as [`Reports::add`] does, and announces it.
    #[inline]
    pub(crate) fn report(
        &mut self,
        ReportOutbox(outbox, index): &ReportOutbox,
        now: Time,
        end_interval: impl FnOnce(&mut VecDeque<(VcId, u32)>) -> Option<Load>,
    ) -> bool {
        let has_ended = self.reports[*index as usize].add(now, end_interval);
        if let (true, Some(outbox)) = (has_ended, outbox) {
            self.writer(outbox).push(Cell::new(now, Kind::IntervalEnd, 0));
        }
        has_ended
    }

    #[inline]
    pub(crate) fn reports(&mut self, inbox: &ReportInbox) -> &mut Reports {
        &mut self.reports[inbox.0 as usize]
    }

    /// Reads the cells before `horizon` from the next of the `unread` lanes that has any.
    #[inline(always)]
    pub(crate) fn read_next(
        &mut self,
        Unread { lanes, is_wide }: &mut Unread,
        horizon: Time,
    ) -> Option<Batch> {
        loop {
            let id = match is_wide {
                true => self.occupied.find_in(lanes.start, lanes.end, |id| self.earliest[id] < horizon)?,
                false => lanes.next()?,
            };
            lanes.start = id + 1;
            let batch = (self.lanes[id].next_arrival() < horizon).then(|| self.read(id, horizon));
            if *is_wide {
                match self.lanes[id].next_arrival() {
                    Time::NEVER => self.occupied.remove(id),
                    next => self.earliest[id] = next,
                }
            }
            if batch.is_some() {
                return batch;
            }
        }
    }

    /// Reads the cells before `horizon` from every lane of a wide inbox, and appends them with their labels
    /// offset. This is the quicker way when each lane has a cell or two.
    #[inline(never)]
    pub(crate) fn gather(&mut self, inbox: &Inbox, horizon: Time, out: &mut Vec<Cell>) {
        debug_assert!(inbox.is_wide() && self.lanes[inbox.0.clone()].iter().all(|lane| lane.is_link));
        let (before, range) = (out.len(), inbox.0.clone());
        let (lanes, earliest) = (&mut self.lanes[..range.end], &mut self.earliest[..range.end]);
        self.occupied.retain_in(range.start, range.end, |id| {
            if earliest[id] >= horizon {
                return true;
            }
            let lane = &mut lanes[id];
            if lane.cells.get(lane.head + MANY_CELLS).is_some_and(|cell| cell.time < horizon) {
                lane.copy_before(horizon, out);
            }
            while let Some(cell) = lane.cells.get(lane.head) {
                if cell.time >= horizon {
                    earliest[id] = cell.time;
                    return true;
                }
                out.push(cell.with_label_offset(lane.label_offset));
                lane.head += 1;
            }
            false
        });
        self.cell_hops += (out.len() - before) as u64;
    }

    /// Reads the cells before `horizon` from an inbox with at most one lane.
    #[inline(always)]
    pub(crate) fn read_sole_lane(&mut self, inbox: &Inbox, horizon: Time) -> Option<Batch> {
        (self.arrival_in_sole_lane(inbox, 0) < horizon).then(|| self.read(inbox.0.start, horizon))
    }

    /// For an inbox with at most one lane: when the unread cell arrives that has `cells_before` others ahead
    /// of it.
    #[inline(always)]
    pub(crate) fn arrival_in_sole_lane(&self, inbox: &Inbox, cells_before: usize) -> Time {
        let lane = self.lanes.get(inbox.0.start).filter(|_| !inbox.0.is_empty());
        lane.and_then(|lane| lane.cells.get(lane.head + cells_before)).map_or(Time::NEVER, |cell| cell.time)
    }

    #[inline(always)]
    fn read(&mut self, id: usize, horizon: Time) -> Batch {
        let lane = &mut self.lanes[id];
        let cells = lane.head..lane.head + count_before(&lane.cells[lane.head..], horizon);
        debug_assert!(
            lane.cells[cells.start..lane.cells.len().min(cells.end + 1)].is_sorted_by_key(|cell| cell.time),
            "a lane is out of time order"
        );
        lane.head = cells.end;
        self.cell_hops += if lane.is_link { (cells.end - cells.start) as u64 } else { 0 };
        Batch { lane: id, cells }
    }

    /// A batch's cells, and what to add to their labels.
    #[inline]
    pub(crate) fn cells(&self, batch: &Batch) -> (&[Cell], u32) {
        let lane = &self.lanes[batch.lane];
        (&lane.cells[batch.cells.clone()], lane.label_offset)
    }

    /// Calls `read` with a batch's cells and label offset, while still letting it write to the other lanes.
    #[inline]
    pub(crate) fn lend(&mut self, batch: &Batch, read: impl FnOnce(&mut Self, &[Cell], u32)) {
        let lane = &mut self.lanes[batch.lane];
        let (cells, label_offset) = (std::mem::take(&mut lane.cells), lane.label_offset);
        read(self, &cells[batch.cells.clone()], label_offset);
        self.lanes[batch.lane].cells = cells;
    }

    /// When the first unread cell of `inbox` arrives.
    #[inline]
    pub(crate) fn next_arrival(&self, inbox: &Inbox) -> Time {
        if !inbox.is_wide() {
            return self.lanes[inbox.0.clone()].iter().map(Lane::next_arrival).fold(Time::NEVER, Time::min);
        }
        let (mut first, mut from) = (Time::NEVER, inbox.0.start);
        while let Some(id) = self.occupied.first_in(from, inbox.0.end) {
            first = first.min(self.lanes[id].next_arrival());
            from = id + 1;
        }
        first
    }

    /// Counts cells that crossed a link without being stored in its lane.
    pub(crate) fn count_hops(&mut self, cells: u64) {
        self.cell_hops += cells;
    }

    pub(crate) fn cell_hops(&self) -> u64 {
        self.cell_hops
    }

    pub(crate) fn unread_cells(&self) -> u64 {
        self.lanes.iter().map(|lane| (lane.cells.len() - lane.head) as u64).sum()
    }
}
