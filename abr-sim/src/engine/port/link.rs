//! Where a port's cells go once they are timed: into the lanes of its link, and to any capture.

use std::collections::VecDeque;

use super::fifo::Fifo;
use super::last_hop::LastHop;
use crate::Time;
use crate::engine::cell::Cell;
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
