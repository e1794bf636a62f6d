//! What an actor's ports do while no cell arrives: end intervals, and work off their queues.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Port;
use crate::Time;
use crate::engine::cell::Cell;
use crate::engine::lane::Lanes;

/// Keeps track of the ports that need attention, so that the others cost nothing.
#[derive(Debug, Default)]
pub(crate) struct PortGroup {
    /// For each metered port, a time no later than its deadline.
    deadlines: BinaryHeap<Reverse<(Time, usize)>>,
    backlogged: Vec<usize>,
}

impl PortGroup {
    pub(crate) fn watch_deadline(&mut self, index: usize, port: &Port) {
        self.deadlines.extend(port.metering.as_ref().map(|metering| Reverse((metering.deadline, index))));
    }

    /// Hands time-ordered cells to a port.
    #[inline(always)]
    pub(crate) fn offer(&mut self, ports: &mut [Port], index: usize, cells: &[Cell], lanes: &mut Lanes) {
        let port = &mut ports[index];
        port.offer(cells, lanes);
        if !port.is_listed && port.next_start() != Time::NEVER {
            port.is_listed = true;
            self.backlogged.push(index);
        }
    }

    /// Ends the overdue intervals of one port that may have some before `horizon`, and returns it.
    #[inline]
    pub(crate) fn end_overdue(
        &mut self,
        ports: &mut [Port],
        horizon: Time,
        lanes: &mut Lanes,
    ) -> Option<usize> {
        let mut first = self.deadlines.peek_mut().filter(|first| first.0.0 < horizon)?;
        let index = first.0.1;
        first.0.0 = ports[index].end_intervals_before(horizon, lanes);
        Some(index)
    }

    /// Brings every port up to `horizon`, once all cells before it have been offered.
    #[inline]
    pub(crate) fn advance(&mut self, ports: &mut [Port], horizon: Time, lanes: &mut Lanes) {
        while self.end_overdue(ports, horizon, lanes).is_some() {}
        if !self.backlogged.is_empty() {
            self.backlogged.retain(|&index| {
                let port = &mut ports[index];
                port.serve(horizon, lanes);
                port.is_listed = port.next_start() != Time::NEVER;
                port.is_listed
            });
        }
    }

    /// When a queued cell next starts.
    #[inline]
    pub(crate) fn next_start(&self, ports: &[Port]) -> Time {
        self.backlogged.iter().map(|&index| ports[index].next_start()).min().unwrap_or(Time::NEVER)
    }
}
