//! ERICA's meter at a switch port, and the reports that it leaves for the port's allocator.

use std::collections::VecDeque;
use std::time::Duration;

use abr_cells::CellRate;
use abr_erica::{Load, Meter, VcId};

use crate::Time;
use crate::engine::cell::{Cell, Kind, count_before};

#[derive(Debug)]
pub(crate) struct Metering {
    meter: Meter,
    /// The meter's deadline, on the simulator's clock.
    pub deadline: Time,
    /// Whether the port carries one ABR connection and nothing else, so that cells need no look.
    has_one_user: bool,
    /// Each finished interval, and how many entries of `seen` are its own.
    reports: VecDeque<(Load, usize)>,
    seen: VecDeque<(VcId, u32)>,
}

fn on_clock(time: Duration) -> Time {
    Time::from_picos(time.as_secs() * 1_000_000_000_000 + u64::from(time.subsec_nanos()) * 1000)
}

impl Metering {
    pub(crate) fn new(meter: Meter, has_one_user: bool) -> Self {
        Self {
            deadline: on_clock(meter.deadline()),
            meter,
            has_one_user,
            reports: [].into(),
            seen: [].into(),
        }
    }

    /// Counts as many of `cells` as surely belong to this interval, and returns how many.
    /// The first must come before the deadline.
    #[inline]
    pub(super) fn count(&mut self, cells: &[Cell]) -> usize {
        let most = cells.len().min(self.meter.cells_left().max(1) as usize);
        let cells = &cells[..count_before(&cells[..most], self.deadline)];
        if self.has_one_user {
            self.meter.on_abr_cells(VcId::new(0), cells.len() as u32);
            return cells.len();
        }
        for cell in cells {
            match cell.kind() {
                Kind::Data | Kind::Frm => self.meter.on_abr_cells(VcId::new(cell.label() as u32), 1),
                Kind::Priority => self.meter.on_priority_cells(1),
                _ => self.meter.on_other_abr_cells(1),
            }
        }
        cells.len()
    }

    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.meter.cells_left() == 0
    }

    /// Returns false if no time has passed, in which case the interval goes on.
    pub(super) fn end_interval(&mut self, now: Time, link_rate: CellRate, queue: u64) -> bool {
        let before = self.seen.len();
        let load = self
            .meter
            .end_interval(now.into(), link_rate, queue, |vc, cells| self.seen.push_back((vc, cells)));
        self.deadline = on_clock(self.meter.deadline());
        self.reports.extend(load.map(|load| (load, self.seen.len() - before)));
        load.is_some()
    }

    /// Takes the oldest report, putting the connections that it saw in `seen`.
    #[inline]
    pub(crate) fn take_report(&mut self, seen: &mut Vec<(VcId, u32)>) -> Option<Load> {
        let (load, count) = self.reports.pop_front()?;
        seen.clear();
        seen.extend((0..count).map_while(|_| self.seen.pop_front()));
        Some(load)
    }
}
