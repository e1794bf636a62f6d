//! CBR and VBR sources, which take no feedback.

use super::cell::{Cell, Kind};
use super::fine_time::FineTime;
use crate::Time;
use crate::network::Tree;
use crate::scenario::model::Traffic;

#[derive(Debug)]
pub(super) struct OpenSource {
    next_slot: FineTime,
    cell_time: FineTime,
    /// When the present on-period ends.
    pauses_at: Time,
    on: Time,
    off: Time,
    stop: Time,
    label: usize,
}

impl OpenSource {
    pub(super) fn new(label: usize, tree: &Tree) -> Self {
        let (on, off) = match tree.traffic {
            Traffic::Vbr { on, off, .. } => (on, off),
            _ => (Time::NEVER, Time::ZERO),
        };
        let cell_time = FineTime::cell_time(tree.peak_rate);
        Self {
            next_slot: tree.start.into(),
            cell_time,
            pauses_at: tree.start + on,
            on,
            off,
            stop: tree.stop,
            label,
        }
    }

    pub(super) fn next_send(&self) -> Time {
        Some(self.next_slot.whole()).filter(|&next| next < self.stop).unwrap_or(Time::NEVER)
    }

    pub(super) fn send_before(&mut self, horizon: Time, out: &mut Vec<Cell>) {
        let limit = horizon.min(self.stop);
        while self.next_slot.whole() < limit {
            out.push(Cell::new(self.next_slot.whole(), Kind::Priority, self.label));
            self.next_slot += self.cell_time;
            if self.next_slot.whole() >= self.pauses_at {
                self.skip_pauses();
            }
        }
    }

    /// The source's clock stands still while it is off, so its mean rate is exact.
    fn skip_pauses(&mut self) {
        let pauses = (self.next_slot.whole() - self.pauses_at).picos() / self.on.picos() + 1;
        let total = |each: Time| Time::from_picos(each.picos().saturating_mul(pauses));
        self.next_slot += total(self.off).min(Time::LIMIT).into();
        self.pauses_at = self.pauses_at + total(self.on + self.off);
    }
}
