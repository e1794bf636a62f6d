//! What an actor's ports do while no cell arrives: end intervals, and work off their queues.

use super::Port;
use crate::Time;
use crate::engine::cell::Cell;
use crate::engine::lane::Lanes;

/// Keeps track of the ports that need attention, so that the others cost nothing.
#[derive(Debug, Default)]
pub(crate) struct PortGroup {
    watched: Vec<usize>,
    /// For each watched port, a time no later than its deadline.
    deadlines: Vec<Time>,
    /// No later than the first of those.
    first_deadline: Time,
    backlogged: Vec<usize>,
}

impl PortGroup {
    pub(crate) fn watch_deadline(&mut self, index: usize) {
        self.watched.push(index);
        self.deadlines.push(Time::ZERO);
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

    /// Ends the overdue intervals of the next watched port that may have some before `horizon`, and
    /// returns its place among them. Call it with one `from`, starting at zero, until it returns nothing.
    #[inline]
    pub(crate) fn end_overdue(
        &mut self,
        from: &mut usize,
        ports: &mut [Port],
        horizon: Time,
        lanes: &mut Lanes,
    ) -> Option<usize> {
        if self.first_deadline >= horizon {
            return None;
        }
        let Some(skipped) = self.deadlines[*from..].iter().position(|&deadline| deadline < horizon) else {
            self.first_deadline = self.deadlines.iter().copied().fold(Time::NEVER, Time::min);
            return None;
        };
        let place = *from + skipped;
        self.deadlines[place] = ports[self.watched[place]].end_intervals_before(horizon, lanes);
        *from = place + 1;
        Some(place)
    }

    /// Brings every port up to `horizon`, once all cells before it have been offered.
    #[inline]
    pub(crate) fn advance(&mut self, ports: &mut [Port], horizon: Time, lanes: &mut Lanes) {
        let mut from = 0;
        while self.end_overdue(&mut from, ports, horizon, lanes).is_some() {}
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
