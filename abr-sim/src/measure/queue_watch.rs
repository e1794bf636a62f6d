//! Finding the queues that show no sign of a bound, or keep overflowing.
//!
//! Queues are read at fixed times, so that the verdict does not depend on how a run is stepped. A queue that
//! swings is judged by its troughs: it has no bound if they keep rising.

use std::collections::VecDeque;

use crate::Time;
use crate::engine::Engine;
use crate::network::{Network, PortId};

/// The readings in the second half of the run, and in each half before that.
const READINGS: usize = 12;
/// Each reading stops the engine. Those before the second half serve only a run that is interrupted, so
/// they are at least this many cell times apart.
const LEAST_EARLY_GAP: f64 = 8192.0;
/// A shorter queue than this does no harm yet, and may rise for a while by chance.
const LEAST_CELLS: u64 = 100;
/// A queue has risen if it has gained this many cells, and this share.
const LEAST_RISE: (u64, f64) = (5, 0.005);
/// A buffer keeps overflowing if it does so between this many pairs of readings, and loses this share of its
/// cells.
const LEAST_OVERFLOW: (usize, f64) = (3, 0.01);

/// One port at one time.
#[derive(Clone, Copy, Debug, Default)]
struct Level {
    cells: u64,
    offered: u64,
    overflowed: u64,
}

#[derive(Debug)]
struct Reading {
    time: Time,
    /// The ports that have a queue or a buffer, in order.
    levels: Vec<(PortId, Level)>,
}

impl Reading {
    fn level(&self, port: PortId) -> Level {
        self.levels
            .binary_search_by_key(&port, |level| level.0)
            .map(|at| self.levels[at].1)
            .unwrap_or_default()
    }
}

/// A queue that has kept growing.
#[derive(Clone, Copy, Debug)]
pub(super) struct Growth {
    pub port: PortId,
    /// The time and the cells, at the lowest early reading and at the last.
    pub from: (Time, u64),
    pub to: (Time, u64),
    /// The most cells in the last third of the readings.
    pub recent_peak: u64,
}

/// A buffer that has kept overflowing, and its cells since the first reading.
#[derive(Clone, Copy, Debug)]
pub(super) struct Overflow {
    pub port: PortId,
    pub since: Time,
    pub offered: u64,
    pub lost: u64,
}

/// Reads every port's queue at fixed times, and keeps the last [`READINGS`] readings.
#[derive(Debug)]
pub(super) struct QueueWatch {
    /// The times of the readings still to come, latest first.
    due: Vec<Time>,
    readings: VecDeque<Reading>,
}

impl QueueWatch {
    pub(super) fn new(network: &Network) -> Self {
        let duration = network.model().duration;
        let earlier = network.halvings(duration, 2.0 * READINGS as f64 * LEAST_EARLY_GAP);
        let ends = [duration].into_iter().chain(earlier).map(Time::picos);
        let times = ends
            .flat_map(|end| (0..READINGS as u64).map(move |back| end - end / (2 * READINGS as u64) * back));
        let mut due: Vec<_> = times.map(Time::from_picos).collect();
        due.dedup();
        Self { due, readings: VecDeque::new() }
    }

    pub(super) fn next_due(&self) -> Time {
        self.due.last().copied().unwrap_or(Time::NEVER)
    }

    pub(super) fn read(&mut self, now: Time, network: &Network, engine: &Engine) {
        if self.due.pop_if(|due| *due <= now).is_some() {
            let model = network.model();
            let levels = PortId::all(model).filter_map(|port| {
                let counters = engine.queue_counters(port, now);
                let level = Level {
                    cells: counters.waiting(),
                    offered: counters.offered,
                    overflowed: counters.overflowed,
                };
                let has_buffer = || port.switch(model).is_some_and(|switch| switch.buffer_cells.is_some());
                (level.cells > 0 || has_buffer()).then_some((port, level))
            });
            self.readings.drain(..(self.readings.len() + 1).saturating_sub(READINGS));
            self.readings.push_back(Reading { time: now, levels: levels.collect() });
        }
    }

    /// The ports of the last reading, once there are enough readings to judge by.
    fn ports(&self) -> impl Iterator<Item = (PortId, Level)> {
        self.readings.get(READINGS - 1).into_iter().flat_map(|last| last.levels.iter().copied())
    }

    /// The queues that have grown through the last half of the time so far. If `is_long` says that a shorter
    /// time is enough to judge a port by, growth through that to a new high will do.
    pub(super) fn growing(&self, is_long: impl Fn(PortId, Time) -> bool) -> Vec<Growth> {
        let judge = |(port, _): (PortId, Level)| {
            let history: Vec<_> =
                self.readings.iter().map(|reading| (reading.time, reading.level(port).cells)).collect();
            let to = history[READINGS - 1];
            let mut parts =
                [READINGS, READINGS / 2, READINGS / 4].into_iter().map(|count| &history[READINGS - count..]);
            let grown = parts.find(|part| {
                let is_new_high = || part.iter().all(|reading| reading.1 <= to.1);
                let is_long_enough =
                    part.len() == READINGS || (is_long(port, to.0 - part[0].0) && is_new_high());
                is_long_enough && has_rising_troughs(part) && !is_one_step(part)
            })?;
            let from = *grown[..grown.len() / 3].iter().min_by_key(|reading| reading.1)?;
            let recent_peak = history[READINGS - READINGS / 3..].iter().map(|reading| reading.1).max()?;
            Some(Growth { port, from, to, recent_peak })
        };
        self.ports().filter(|(_, level)| level.cells >= LEAST_CELLS).filter_map(judge).collect()
    }

    pub(super) fn overflowing(&self) -> Vec<Overflow> {
        let judge = |(port, last): (PortId, Level)| {
            let levels: Vec<_> = self.readings.iter().map(|reading| reading.level(port)).collect();
            let spells = levels.windows(2).filter(|pair| pair[1].overflowed > pair[0].overflowed).count();
            let (offered, lost) = (last.offered - levels[0].offered, last.overflowed - levels[0].overflowed);
            let is_lasting = spells >= LEAST_OVERFLOW.0 && lost as f64 >= LEAST_OVERFLOW.1 * offered as f64;
            is_lasting.then_some(Overflow { port, since: self.readings[0].time, offered, lost })
        };
        self.ports().filter(|(_, level)| level.overflowed > 0).filter_map(judge).collect()
    }
}

fn rises(&before: &u64, &after: &u64) -> bool {
    after >= before + LEAST_RISE.0 && after as f64 >= (1.0 + LEAST_RISE.1) * before as f64
}

/// Whether the lowest reading of each third is above that of the third before.
fn has_rising_troughs(history: &[(Time, u64)]) -> bool {
    let troughs =
        history.chunks(history.len() / 3).filter_map(|third| third.iter().map(|reading| reading.1).min());
    troughs.is_sorted_by(rises)
}

/// Whether the queue rose in one spell that is over, as when a source starts. Its troughs may rise too.
fn is_one_step(history: &[(Time, u64)]) -> bool {
    let steps: Vec<_> = history.windows(2).map(|pair| rises(&pair[0].1, &pair[1].1)).collect();
    steps.chunk_by(|a, b| a == b).filter(|spell| spell[0]).count() == 1 && steps.last() == Some(&false)
}
