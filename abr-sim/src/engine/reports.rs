//! Reports: what a port measured in its finished intervals, on the way from its meter to its allocator.
//!
//! A report is too large for a cell to carry, so it waits in a queue beside the lanes. A one-way port either
//! announces each report by an `IntervalEnd` cell, or leaves it until an RM cell needs it. A two-way port's
//! reports are applied when the controller brings that port up to date.

use std::collections::VecDeque;

use abr_cells::CellRate;
use abr_erica::{Config, Load, VcId};

use crate::Time;
use crate::network::LinkState;

/// While no RM cell passes, the state of plain ERICA depends only on this many of the latest intervals.
pub(super) const REMEMBERED_INTERVALS: usize = 2;

/// Whether the ERICA of a port with this many connections needs only the last [`REMEMBERED_INTERVALS`].
/// `minimum_rate` is the MCR of its first connection.
pub(super) fn forgets_older_intervals(
    config: &Config,
    link: &LinkState,
    connections: u32,
    minimum_rate: CellRate,
) -> bool {
    let has_memory = config.load_averaging.or(config.activity_decay).is_some() || config.active_on_brm;
    // Where intervals are lengthened, ERICA counts a new connection as active from its first FRM, so a
    // skipped interval could change its state. It cannot if the connection is alone and has no MCR to
    // reserve.
    let is_lengthened = config.interval_at(link.bandwidth.initial, connections) > config.interval
        || config.interval_cells_at(connections) > config.interval_cells;
    let is_alone = connections == 1 && minimum_rate == CellRate::ZERO;
    !has_memory && link.bandwidth.is_constant() && (is_alone || !is_lengthened)
}

#[derive(Clone, Copy, Debug)]
struct Report {
    ended: Time,
    load: Load,
    /// How many entries of [`Reports::seen`] belong to this report.
    connections: usize,
}

/// One port's reports, oldest first.
#[derive(Clone, Debug, Default)]
pub(crate) struct Reports {
    waiting: VecDeque<Report>,
    seen: VecDeque<(VcId, u32)>,
}

impl Reports {
    /// Adds the interval that ends at `now`, if `end_interval` returns one. It must append the connections
    /// seen.
    #[inline]
    pub(super) fn add(
        &mut self,
        now: Time,
        end_interval: impl FnOnce(&mut VecDeque<(VcId, u32)>) -> Option<Load>,
    ) -> bool {
        let before = self.seen.len();
        let Some(load) = end_interval(&mut self.seen) else { return false };
        if self.waiting.capacity() == 0 {
            // A tree may have 100,000 ports, most of which never need room for more.
            self.waiting.reserve_exact(1);
        }
        self.waiting.push_back(Report { ended: now, load, connections: self.seen.len() - before });
        true
    }

    /// Takes the oldest, and puts the connections that it saw in `seen`.
    #[inline]
    pub(super) fn take(&mut self, seen: &mut Vec<(VcId, u32)>) -> Option<Load> {
        let Report { load, connections, .. } = self.waiting.pop_front()?;
        seen.clear();
        seen.extend((0..connections).map_while(|_| self.seen.pop_front()));
        Some(load)
    }

    #[inline]
    pub(super) fn has_any_before(&self, now: Time) -> bool {
        self.waiting.front().is_some_and(|report| report.ended < now)
    }

    /// Of the reports that ended before `now`, keeps only the last [`REMEMBERED_INTERVALS`].
    #[inline]
    pub(super) fn drop_outdated(&mut self, now: Time) {
        while self.waiting.get(REMEMBERED_INTERVALS).is_some_and(|report| report.ended < now)
            && let Some(report) = self.waiting.pop_front()
        {
            (0..report.connections).for_each(|_| _ = self.seen.pop_front());
        }
    }
}
