//! The ports of a switch that carry both forward cells and BRMs. They are the controller's.
//!
//! Such a port needs its forward cells only when a BRM is to join them, or when its allocator is due a
//! report. Until then they wait in a lane, so they are offered in long runs however many RM cells the switch
//! handles.

use super::cell::Cell;
use super::lane::{Inbox, Lanes};
use super::port::Ports;
use crate::Time;

#[derive(Debug)]
pub(super) struct TwoWayPort {
    /// Its index among the controller's ports.
    pub port: usize,
    /// The lane in which its forward cells wait.
    pub transit: Inbox,
    /// The lane that announces its finished intervals, if it sends forward ABR cells. That lane's label
    /// offset is the index of the port's regulator.
    pub reports: Inbox,
    /// A lower bound on when the next interval ends whose report the controller has not read.
    pub next_report: Time,
}

impl TwoWayPort {
    /// Sends a BRM or a request, after the forward cells that came before it. Returns the new `next_report`.
    #[inline(never)]
    pub(super) fn send_backward(&mut self, cell: Cell, ports: &mut Ports, lanes: &mut Lanes) -> Time {
        match lanes.read_sole_lane(&self.transit, cell.time) {
            Some(batch) => {
                lanes.lend(&batch, |lanes, before, _| ports.offer_both_ways(self.port, before, cell, lanes))
            }
            None => ports.offer(self.port, &[cell], lanes),
        }
        self.update_next_report(ports, lanes)
    }

    /// Brings the port up to `horizon`. Returns the index of its regulator, and the number of reports now due
    /// to it.
    #[inline]
    pub(super) fn catch_up(&self, horizon: Time, ports: &mut Ports, lanes: &mut Lanes) -> (usize, usize) {
        if let Some(batch) = lanes.read_sole_lane(&self.transit, horizon) {
            lanes.lend(&batch, |lanes, cells, _| ports.offer(self.port, cells, lanes));
        }
        ports[self.port].end_overdue_intervals(horizon, lanes);
        lanes.read_sole_lane(&self.reports, horizon).map_or((0, 0), |batch| {
            let (ends, regulator) = lanes.cells(&batch);
            (regulator as usize, ends.len())
        })
    }

    /// Works out `next_report` afresh, and returns it. Call it whenever the port or its lane has had more
    /// cells.
    #[inline]
    pub(super) fn update_next_report(&mut self, ports: &Ports, lanes: &Lanes) -> Time {
        self.next_report = ports[self.port].metering.as_ref().map_or(Time::NEVER, |metering| {
            let may_fill = lanes.arrival_in_sole_lane(&self.transit, metering.room() - 1);
            metering.deadline.min(may_fill).min(lanes.arrival_in_sole_lane(&self.reports, 0))
        });
        self.next_report
    }
}
