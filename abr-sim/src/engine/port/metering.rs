//! ERICA's meter at a switch port, and the reports that it leaves for the port's allocator.

use std::collections::VecDeque;

use abr_cells::CellRate;
use abr_erica::{Load, Meter, VcId};

use crate::Time;
use crate::engine::cell::{Cell, Kind, count_before};

/// A one-way port with up to this many connections counts their cells in one register.
const FEW_USERS: usize = 4;
const TALLY_BITS: usize = 64 / FEW_USERS;

#[derive(Debug)]
pub(crate) struct Metering {
    /// The meter's deadline, on the simulator's clock.
    pub deadline: Time,
    /// The cells of each of the few users that the meter has yet to be told of.
    tally: u64,
    /// The cells that can be counted before the interval may be full, or the tally.
    room: u16,
    /// Zero if there are more than a few.
    few_users: u8,
    is_abr: [bool; FEW_USERS],
    books: Box<Books>,
}

/// What is touched only once in an interval, if there are few users.
#[derive(Debug)]
struct Books {
    meter: Meter,
    /// Each finished interval, and how many entries of `seen` are its own.
    reports: VecDeque<(Load, usize)>,
    seen: VecDeque<(VcId, u32)>,
}

impl Metering {
    /// `is_abr` has an entry for each connection, unless the port is two-way and it is empty.
    pub(crate) fn new(meter: Meter, is_abr: &[bool]) -> Self {
        let mut metering = Self {
            deadline: Time::ZERO,
            tally: 0,
            room: 0,
            few_users: if is_abr.len() <= FEW_USERS { is_abr.len() as u8 } else { 0 },
            is_abr: std::array::from_fn(|label| is_abr.get(label) == Some(&true)),
            books: Box::new(Books { meter, reports: VecDeque::with_capacity(1), seen: [].into() }),
        };
        metering.read_meter();
        metering
    }

    fn read_meter(&mut self) {
        let deadline = self.books.meter.deadline();
        self.deadline = Time::from_picos(
            deadline.as_secs() * 1_000_000_000_000 + u64::from(deadline.subsec_nanos()) * 1000,
        );
        self.make_room();
    }

    fn make_room(&mut self) {
        self.room = self.books.meter.cells_left().clamp(1, u16::MAX.into()) as u16;
    }

    /// Counts as many of `cells` as surely belong to this interval. Returns how many, and whether they
    /// fill it. The first must come before the deadline.
    #[inline(always)]
    pub(super) fn count(&mut self, cells: &[Cell]) -> (usize, bool) {
        let others = &cells[1..cells.len().min(self.room.max(1).into())];
        let cells = &cells[..1 + count_before(others, self.deadline)];
        match self.few_users {
            0 => self.count_each(cells),
            1 => self.tally += cells.len() as u64,
            _ => {
                self.tally += cells
                    .iter()
                    .map(|cell| 1u64.wrapping_shl((TALLY_BITS * cell.label()) as u32))
                    .sum::<u64>()
            }
        }
        self.room -= cells.len() as u16;
        (cells.len(), self.room == 0 && self.is_full())
    }

    fn count_each(&mut self, cells: &[Cell]) {
        let meter = &mut self.books.meter;
        for cell in cells {
            match cell.kind() {
                Kind::Data | Kind::Frm => meter.on_abr_cells(VcId::new(cell.label() as u32), 1),
                Kind::Priority => meter.on_priority_cells(1),
                _ => meter.on_other_abr_cells(1),
            }
        }
    }

    fn hand_over_tally(&mut self) {
        let (meter, tally) = (&mut self.books.meter, std::mem::take(&mut self.tally));
        for (label, &is_abr) in self.is_abr.iter().enumerate().take(self.few_users.into()) {
            let cells = u32::from((tally >> (TALLY_BITS * label)) as u16);
            if is_abr {
                meter.on_abr_cells(VcId::new(label as u32), cells)
            } else {
                meter.on_priority_cells(cells)
            }
        }
    }

    #[inline(never)]
    fn is_full(&mut self) -> bool {
        self.hand_over_tally();
        self.make_room();
        self.books.meter.cells_left() == 0
    }

    /// Returns false if no time has passed, in which case the interval goes on.
    pub(super) fn end_interval(&mut self, now: Time, link_rate: CellRate, queue: u64) -> bool {
        if self.tally != 0 {
            self.hand_over_tally();
        }
        let Books { meter, reports, seen } = &mut *self.books;
        let before = seen.len();
        let load = meter.end_interval(now.into(), link_rate, queue, |vc, cells| seen.push_back((vc, cells)));
        if let Some(load) = load {
            reports.push_back((load, seen.len() - before));
        }
        self.read_meter();
        load.is_some()
    }

    /// Takes the oldest report, putting the connections that it saw in `seen`.
    #[inline]
    pub(crate) fn take_report(&mut self, seen: &mut Vec<(VcId, u32)>) -> Option<Load> {
        let (load, count) = self.books.reports.pop_front()?;
        seen.clear();
        seen.extend((0..count).map_while(|_| self.books.seen.pop_front()));
        Some(load)
    }
}
