//! Lanes: the time-ordered queues of cells between the parts of the engine.
//!
//! A link has a lane for its forward cells and one for its backward cells. A cell is stamped with
//! its arrival as soon as that is known, so a lane also holds the cells queued at a FIFO port.

use std::ops::Range;

use super::bit_set::BitSet;
use super::cell::{Cell, count_before};
use crate::Time;

pub(crate) type LaneId = u32;
/// The lanes that one actor reads. Their order settles ties.
pub(crate) type Inbox = Range<usize>;

#[derive(Debug, Default)]
struct Lane {
    cells: Vec<Cell>,
    /// Cells before this have been read.
    head: usize,
    /// Turns a label on the link into an index in the reader's tables.
    label_offset: u32,
    is_link: bool,
}

/// Cells that have been read from one lane. They stay in place until the lane is next written.
#[derive(Clone, Debug)]
pub(crate) struct Batch {
    lane: usize,
    cells: Range<usize>,
}

#[derive(Debug, Default)]
pub(crate) struct Lanes {
    lanes: Vec<Lane>,
    /// The lanes with unread cells, so that idle ones cost nothing.
    occupied: BitSet,
    /// For each lane, no later than its first unread cell. It spares a look at lanes that are far ahead.
    earliest: Vec<Time>,
    /// Cells read from links: one for each cell-hop.
    cell_hops: u64,
    /// Nothing outside the engine looks until this time.
    limit: Time,
}

impl Lanes {
    pub(crate) fn len(&self) -> usize {
        self.lanes.len()
    }

    pub(crate) fn add_link(&mut self, label_offset: usize) -> LaneId {
        self.lanes.push(Lane { label_offset: label_offset as u32, is_link: true, ..Lane::default() });
        self.lanes.len() as LaneId - 1
    }

    /// A lane from one half of a switch to the other.
    pub(crate) fn add_internal(&mut self, label_offset: usize) -> LaneId {
        self.lanes.push(Lane { label_offset: label_offset as u32, ..Lane::default() });
        self.lanes.len() as LaneId - 1
    }

    /// Call once, after the last lane has been added.
    pub(crate) fn seal(&mut self) {
        self.occupied = BitSet::new(self.lanes.len());
        self.earliest = vec![Time::ZERO; self.lanes.len()];
    }

    /// The lane's cells, for appending to.
    #[inline]
    pub(crate) fn writer(&mut self, id: LaneId) -> &mut Vec<Cell> {
        self.occupied.insert(id as usize);
        let lane = &mut self.lanes[id as usize];
        if lane.head == lane.cells.len() {
            lane.cells.clear();
            lane.head = 0;
        } else if lane.head >= lane.cells.len() - lane.head + 16 {
            lane.cells.drain(..lane.head);
            lane.head = 0;
        }
        &mut lane.cells
    }

    /// Takes a lane's storage, read cells included, until [`put_back`](Self::put_back).
    #[inline]
    pub(crate) fn take_written(&mut self, id: LaneId) -> Vec<Cell> {
        std::mem::take(&mut self.lanes[id as usize].cells)
    }

    #[inline]
    pub(crate) fn put_back(&mut self, id: LaneId, cells: Vec<Cell>) {
        self.lanes[id as usize].cells = cells;
    }

    /// Reads the cells before `horizon` from the first lane of `inbox` that has any, and moves
    /// `inbox` past that lane.
    #[inline(always)]
    pub(crate) fn read_next(&mut self, inbox: &mut Inbox, horizon: Time) -> Option<Batch> {
        loop {
            let id = self.occupied.find_in(inbox.start, inbox.end, |id| self.earliest[id] < horizon)?;
            inbox.start = id + 1;
            let lane = &mut self.lanes[id];
            let cells = lane.head..lane.head + count_before(&lane.cells[lane.head..], horizon);
            lane.head = cells.end;
            match lane.cells.get(lane.head) {
                Some(next) => self.earliest[id] = next.time,
                None => self.occupied.remove(id),
            }
            if !cells.is_empty() {
                self.cell_hops += if lane.is_link { cells.len() as u64 } else { 0 };
                return Some(Batch { lane: id, cells });
            }
        }
    }

    /// A batch's cells, and what to add to their labels.
    #[inline]
    pub(crate) fn cells(&self, batch: &Batch) -> (&[Cell], u32) {
        let lane = &self.lanes[batch.lane];
        (&lane.cells[batch.cells.clone()], lane.label_offset)
    }

    /// Lends a batch's cells while other lanes are written.
    #[inline]
    pub(crate) fn lend(&mut self, batch: &Batch, read: impl FnOnce(&mut Self, &[Cell], u32)) {
        let cells = self.take_written(batch.lane as LaneId);
        let label_offset = self.lanes[batch.lane].label_offset;
        read(self, &cells[batch.cells.clone()], label_offset);
        self.put_back(batch.lane as LaneId, cells);
    }

    /// When the first unread cell of `inbox` arrives.
    #[inline]
    pub(crate) fn next_arrival(&self, mut inbox: Inbox) -> Time {
        let mut first = Time::NEVER;
        while let Some(id) = self.occupied.first_in(inbox.start, inbox.end) {
            let lane = &self.lanes[id];
            first = first.min(lane.cells.get(lane.head).map_or(Time::NEVER, |cell| cell.time));
            inbox.start = id + 1;
        }
        first
    }

    pub(crate) fn set_limit(&mut self, limit: Time) {
        self.limit = limit;
    }

    pub(crate) fn limit(&self) -> Time {
        self.limit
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
