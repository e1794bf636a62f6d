//! The output ports that one actor owns.

use std::ops::{Index, IndexMut};

use super::{Metering, Port};
use crate::Time;
use crate::engine::agenda::Agenda;
use crate::engine::cell::Cell;
use crate::engine::lane::Lanes;

/// An actor's output ports. The actor [offers](Self::offer) them cells, and calls [`advance`](Self::advance)
/// at the end of each turn.
///
/// Some ports need attention even while no cell arrives, to end an interval or to work off a queue. This
/// keeps track of those, so that the others cost nothing.
#[derive(Debug, Default)]
pub(crate) struct Ports {
    ports: Vec<Port>,
    /// For each port, a time no later than the end of the next interval that it must report.
    deadlines: Agenda,
    /// The ports that hold cells outside any lane.
    holding: Vec<usize>,
    /// For each port, when it was last offered a cell.
    #[cfg(debug_assertions)]
    last_offers: Vec<Time>,
    /// The time before which the actor has promised to offer nothing.
    #[cfg(debug_assertions)]
    promised: Time,
}

impl FromIterator<Port> for Ports {
    fn from_iter<List: IntoIterator<Item = Port>>(ports: List) -> Self {
        let mut ports = Vec::from_iter(ports);
        ports.shrink_to_fit();
        let mut deadlines = Agenda::default();
        ports.iter().for_each(|_| deadlines.push(Time::ZERO));
        Self {
            deadlines,
            #[cfg(debug_assertions)]
            last_offers: vec![Time::ZERO; ports.len()],
            ports,
            ..Self::default()
        }
    }
}

impl Ports {
    /// Hands time-ordered cells to a port. They must be all forward cells or all backward ones, and a
    /// switch's backward cells must come singly.
    #[inline(always)]
    pub(crate) fn offer(&mut self, index: usize, cells: &[Cell], lanes: &mut Lanes) {
        self.offer_by(index, cells, |port| port.offer(cells, lanes));
    }

    /// Offers some forward cells, and then the backward one that comes next.
    #[inline(always)]
    pub(crate) fn offer_both_ways(
        &mut self,
        index: usize,
        forward: &[Cell],
        backward: Cell,
        lanes: &mut Lanes,
    ) {
        self.offer_by(index, forward.iter().chain([&backward]), |port| {
            port.offer_both_ways(forward, backward, lanes)
        });
    }

    #[inline(always)]
    #[cfg_attr(not(debug_assertions), expect(unused_variables))]
    fn offer_by<'a>(
        &mut self,
        index: usize,
        cells: impl IntoIterator<Item = &'a Cell>,
        offer: impl FnOnce(&mut Port),
    ) {
        #[cfg(debug_assertions)]
        for cell in cells {
            assert!(cell.time >= self.promised, "an actor has broken its promise");
            let last = std::mem::replace(&mut self.last_offers[index], cell.time);
            assert!(cell.time >= last, "a port is offered cells out of time order");
        }
        let port = &mut self.ports[index];
        offer(port);
        if port.is_resting {
            port.is_resting = false;
            self.deadlines.set(index, Time::ZERO);
        }
        if port.mark_if_newly_holding() {
            self.holding.push(index);
        }
    }

    #[cfg(debug_assertions)]
    pub(crate) fn hold_to(&mut self, promise: Time) {
        self.promised = promise;
    }

    /// Ends the intervals whose deadline is before `horizon`, once all cells before it have been offered.
    #[inline(never)]
    fn end_overdue_intervals(&mut self, horizon: Time, lanes: &mut Lanes) {
        self.deadlines.attend(horizon, |index| {
            let port = &mut self.ports[index];
            let rest =
                port.metering.as_ref().and_then(Metering::rests_until).filter(|&until| until >= horizon);
            port.is_resting = rest.is_some();
            rest.unwrap_or_else(|| port.end_intervals_before(horizon, lanes))
        });
    }

    /// Brings every port up to `horizon`, once all cells before it have been offered.
    #[inline(always)]
    pub(crate) fn advance(&mut self, horizon: Time, lanes: &mut Lanes) {
        if self.deadlines.may_be_due(horizon) {
            self.end_overdue_intervals(horizon, lanes);
        }
        if !self.holding.is_empty() {
            self.release_held_cells(horizon, lanes);
        }
    }

    #[inline(never)]
    fn release_held_cells(&mut self, horizon: Time, lanes: &mut Lanes) {
        self.holding.retain(|&index| self.ports[index].release_held_cells(horizon, lanes));
    }

    /// When a port must next move a cell that it holds into its lane. A FIFO port holds none, however long
    /// its queue is.
    #[inline]
    pub(crate) fn next_start(&self) -> Time {
        self.holding.iter().map(|&index| self.ports[index].next_start()).min().unwrap_or(Time::NEVER)
    }

    /// The cells that they hold outside any lane.
    pub(crate) fn held_cells(&self) -> u64 {
        self.holding.iter().map(|&index| self.ports[index].held_cells()).sum()
    }
}

impl Index<usize> for Ports {
    type Output = Port;

    fn index(&self, index: usize) -> &Port {
        &self.ports[index]
    }
}

impl IndexMut<usize> for Ports {
    fn index_mut(&mut self, index: usize) -> &mut Port {
        &mut self.ports[index]
    }
}
