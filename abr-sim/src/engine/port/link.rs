//! Where a port's cells go once they are timed: into the lanes of its link, and to any capture.

use std::collections::VecDeque;

use super::fifo::Fifo;
use crate::Time;
use crate::engine::cell::{Cell, Kind, STAMPED};
use crate::engine::lane::{Lanes, Outbox};

type Tapped = VecDeque<Cell>;

/// The sending side of one direction of a link.
#[derive(Debug)]
pub(crate) struct Link {
    delay: Time,
    /// Where its cells go, unless they are backward ones that have a lane of their own.
    lane: Outbox,
    /// Where the backward cells go, if the link has both kinds and a switch reads them.
    backward_lane: Option<Outbox>,
    pub last_hop: Option<LastHop>,
    /// If the link is captured, a copy of each cell put on it, with the time at which its transmission ends.
    pub tap: Option<Box<Tapped>>,
}

impl Link {
    pub(crate) fn new(delay: Time, lane: Outbox, backward_lane: Option<Outbox>) -> Self {
        Self { delay, lane, backward_lane, last_hop: None, tap: None }
    }

    #[inline(always)]
    pub(crate) fn lane_for(&self, is_backward: bool) -> &Outbox {
        self.backward_lane.as_ref().filter(|_| is_backward).unwrap_or(&self.lane)
    }

    /// Times cells by `fifo`, and puts them on the link. They must be all forward cells, or all backward
    /// ones.
    #[inline(always)]
    pub(super) fn transmit(&mut self, fifo: &mut Fifo, cells: &[Cell], lanes: &mut Lanes) {
        debug_assert!(cells.iter().all(|cell| cell.is_backward() == cells[0].is_backward()));
        if let (Some(hop), None) = (&mut self.last_hop, &self.tap) {
            return hop.send(fifo, cells, self.delay, lanes, &self.lane);
        }
        let out = lanes.writer(self.lane_for(cells[0].is_backward()));
        fifo.send(cells, self.delay, out);
        if self.tap.is_some() {
            self.copy_to_tap(&out[out.len() - cells.len()..]);
        }
    }

    /// Transmits some forward cells and then a backward one. The link must not be captured.
    #[inline(always)]
    pub(super) fn transmit_both_ways(
        &self,
        fifo: &mut Fifo,
        forward: &[Cell],
        backward: Cell,
        lanes: &mut Lanes,
    ) {
        if !forward.is_empty() {
            fifo.send(forward, self.delay, lanes.writer(&self.lane));
        }
        fifo.send(&[backward], self.delay, lanes.writer(self.lane_for(true)));
    }

    /// Lets `append` time cells of any kind, given the link's delay, and then moves each to its own lane.
    #[inline(always)]
    pub(super) fn write(&mut self, lanes: &mut Lanes, append: impl FnOnce(Time, &mut Vec<Cell>)) {
        let out = lanes.writer(&self.lane);
        let before = out.len();
        append(self.delay, out);
        if self.tap.is_some() {
            self.copy_to_tap(&out[before..]);
        }
        if let Some(backward_lane) = &self.backward_lane
            && let Some(first) = out[before..].iter().position(|cell| cell.is_backward())
        {
            lanes.move_backward_cells(&self.lane, before + first, backward_lane);
        }
    }

    #[cold]
    fn copy_to_tap(&mut self, cells: &[Cell]) {
        if let Some(tap) = &mut self.tap {
            tap.extend(cells.iter().map(|cell| cell.at(cell.time - self.delay)));
        }
    }
}

/// Counts data cells on a leaf's behalf, unless the link is captured. The port still works out each one's
/// departure. But the lane gets only FRMs, stamped cells, cells whose flags differ from the one before, and
/// cells that arrive at or after the next reading.
#[derive(Debug)]
pub(crate) struct LastHop {
    /// The [tag](Cell::tag) of a data cell that would tell the leaf nothing new, because its flags, such as
    /// EFCI, are those of the last cell stored.
    last_stored: u32,
    /// The data cells that reached the leaf without being stored.
    pub delivered: u64,
}

impl Default for LastHop {
    fn default() -> Self {
        Self { last_stored: Cell::new(Time::ZERO, Kind::Data, 0).tag(), delivered: 0 }
    }
}

impl LastHop {
    /// Times `cells` by `fifo`, and stores those that the leaf must see. It also stores any that arrive after
    /// the next reading of the counts, so that they are not counted early.
    #[inline(always)]
    pub(super) fn send(
        &mut self,
        fifo: &mut Fifo,
        cells: &[Cell],
        delay: Time,
        lanes: &mut Lanes,
        lane: &Outbox,
    ) {
        let last_departure = lanes.readings.counts - delay;
        if let [cell] = cells
            && cell.tag() == self.last_stored
            && fifo.free_by(cell.time, 1) < last_departure
        {
            // The lane is not touched, so the leaf has nothing to look at.
            fifo.send_one(cell.time);
            self.delivered += 1;
            return lanes.count_hops(1);
        }
        let out = lanes.writer(lane);
        let before = out.len();
        match cells {
            [_, .., last] if fifo.free_by(last.time, cells.len()) < last_departure => {
                self.send_filtered_in_time(fifo, cells, delay, out)
            }
            _ => self.send_filtered(fifo, cells, delay, out, |departure| departure < last_departure),
        }
        let counted = (cells.len() - (out.len() - before)) as u64;
        self.delivered += counted;
        lanes.count_hops(counted);
    }

    /// The usual case, in which every cell arrives before the next reading. It is not inlined, so that its
    /// loop has all the registers to itself.
    #[inline(never)]
    fn send_filtered_in_time(&mut self, fifo: &mut Fifo, cells: &[Cell], delay: Time, out: &mut Vec<Cell>) {
        self.send_filtered(fifo, cells, delay, out, |_| true);
    }

    #[inline(always)]
    fn send_filtered(
        &mut self,
        fifo: &mut Fifo,
        cells: &[Cell],
        delay: Time,
        out: &mut Vec<Cell>,
        is_in_time: impl Fn(Time) -> bool,
    ) {
        let (mut timer, mut last_stored) = (fifo.start_batch(cells.len()), self.last_stored);
        let mut store_if_needed = |cell: &Cell, departure: Time| {
            if cell.tag() != last_stored || !is_in_time(departure) {
                std::hint::cold_path();
                out.push(cell.at(departure + delay));
                // An FRM clears the leaf's saved EFCI, as a plain data cell does.
                last_stored = if cell.is(Kind::Frm) {
                    Self::default().last_stored
                } else {
                    cell.with_flag(STAMPED, false).tag()
                };
            }
        };
        // Most leaves are behind the bottleneck, so their cells seldom wait.
        let mut rest = cells;
        while let [cell, later @ ..] = rest
            && let Some(departure) = timer.send_if_idle(cell.time)
        {
            store_if_needed(cell, departure);
            rest = later;
        }
        rest.iter().for_each(|cell| store_if_needed(cell, timer.send(cell.time)));
        timer.end();
        self.last_stored = last_stored;
    }
}
