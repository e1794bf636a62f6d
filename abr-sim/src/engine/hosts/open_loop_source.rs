//! CBR and VBR sources, which take no feedback.

use crate::Time;
use crate::engine::cell::{Cell, Kind};
use crate::engine::fine_time::FineTime;
use crate::network::Tree;
use crate::scenario::model::Traffic;

/// Sends priority cells at a fixed rate while it is on. A CBR source is always on.
#[derive(Debug)]
pub(crate) struct OpenLoopSource {
    next_slot: FineTime,
    cell_time: FineTime,
    /// When the present on-period ends.
    pauses_at: Time,
    on: Time,
    off: Time,
    start: Time,
    stop: Time,
    /// In cells per second, while it is on.
    rate: f64,
    label: usize,
}

impl OpenLoopSource {
    pub(crate) fn new(label: usize, tree: &Tree) -> Self {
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
            start: tree.start,
            stop: tree.stop,
            rate: tree.peak_rate.cells_per_second(),
            label,
        }
    }

    pub(super) fn next_send(&self) -> Time {
        Some(self.next_slot.whole()).filter(|&next| next < self.stop).unwrap_or(Time::NEVER)
    }

    /// Its rate in cells per second, and when that next changes. A source whose cycle is shorter than
    /// `shortest_cycle` counts with its mean rate, since the host's reviews could not keep up with it.
    pub(super) fn rate_at(&self, now: Time, shortest_cycle: Time) -> (f64, Time) {
        if !(self.start..self.stop).contains(&now) {
            return (0.0, if now < self.start { self.start } else { Time::NEVER });
        }
        if self.off == Time::ZERO {
            return (self.rate, self.stop);
        }
        let cycle = self.on + self.off;
        if cycle < shortest_cycle {
            return (self.rate * self.on.seconds() / cycle.seconds(), self.stop);
        }
        let phase = Time::from_picos((now - self.start).picos() % cycle.picos());
        let (rate, phase_ends) = if phase < self.on { (self.rate, self.on) } else { (0.0, cycle) };
        (rate, (now + (phase_ends - phase)).min(self.stop))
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
