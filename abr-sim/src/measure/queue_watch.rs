//! Finding the queues that show no sign of a bound, or keep overflowing.
//!
//! Queues are read at fixed times, so that the verdict does not depend on how a run is stepped. A queue that
//! swings is judged by its troughs: it has no bound if they keep rising.
//!
//! The readings alone can mislead. If they keep step with a sawtooth, they miss its troughs and may climb its
//! teeth. So they are checked against three counters that see every cell: the port's busy time, its peak
//! queue, and the total wait of its cells.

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
/// A rise of the troughs is believed if the peak or the mean has risen by this share of it. Both may lag the
/// troughs while a queue swings widely.
const CONFIRMING_SHARE: f64 = 0.25;
/// A buffer keeps overflowing if it does so between this many pairs of readings, and loses this share of its
/// cells.
const LEAST_OVERFLOW: (usize, f64) = (3, 0.01);
/// A port was idle between two readings if its busy time fell short by more than this, which is only
/// rounding.
const BUSY_ROUNDING: Time = Time::from_picos(4);

/// One port at one time. All but `cells` cover the whole run so far.
#[derive(Clone, Copy, Debug, Default)]
struct Level {
    cells: u64,
    peak_cells: u64,
    busy: Time,
    /// In picoseconds.
    total_wait: u128,
    offered: u64,
    overflowed: u64,
}

#[derive(Debug)]
struct Reading {
    time: Time,
    /// The ports that have a queue or a buffer, or have had a queue of [`LEAST_CELLS`], in order.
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
                let counters = engine.quick_counters(port, now);
                let level = Level {
                    cells: counters.waiting(),
                    peak_cells: counters.max_queue.max(counters.waiting()),
                    busy: counters.busy,
                    total_wait: counters.total_wait,
                    offered: counters.offered,
                    overflowed: counters.overflowed,
                };
                let has_buffer = || port.switch(model).is_some_and(|switch| switch.buffer_cells.is_some());
                (level.cells > 0 || level.peak_cells >= LEAST_CELLS || has_buffer()).then_some((port, level))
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
    /// time is enough to judge a port by, growth through that will do, but only to above every earlier peak.
    /// Anything less may be the rising side of one tooth.
    pub(super) fn growing(&self, is_long: impl Fn(PortId, Time) -> bool) -> Vec<Growth> {
        let judge = |(port, last): (PortId, Level)| {
            let history: Vec<_> =
                self.readings.iter().map(|reading| (reading.time, reading.level(port))).collect();
            let now = history[READINGS - 1].0;
            let mut parts =
                [READINGS, READINGS / 2, READINGS / 4].into_iter().map(|count| &history[READINGS - count..]);
            let grown = parts.find(|part| {
                let ((began, first), troughs) = (part[0], troughs(part));
                let is_confirmed = if part.len() == READINGS {
                    peak_or_mean_has_risen(part, troughs[2].saturating_sub(troughs[0]))
                } else {
                    is_long(port, now - began)
                        && rises(&first.peak_cells, &last.cells)
                        && part.iter().all(|(_, level)| level.cells <= last.cells)
                };
                is_confirmed && troughs.is_sorted_by(rises) && !is_one_step(part)
            })?;
            let (began, lowest) = *grown[..grown.len() / 3].iter().min_by_key(|(_, level)| level.cells)?;
            let recent_peak =
                history[READINGS - READINGS / 3..].iter().map(|(_, level)| level.cells).max()?;
            Some(Growth { port, from: (began, lowest.cells), to: (now, last.cells), recent_peak })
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

/// The shortest that the queue is known to have been in each third of `history`. A port that was idle at any
/// time between one reading and the next had no queue then.
fn troughs(history: &[(Time, Level)]) -> [u64; 3] {
    let lowest_from = |at: usize| {
        let (time, level) = history[at];
        let was_idle = history
            .get(at + 1)
            .is_some_and(|&(next_time, next)| next.busy - level.busy + BUSY_ROUNDING < next_time - time);
        if was_idle { 0 } else { level.cells }
    };
    let third = history.len() / 3;
    [0, third, 2 * third].map(|start| (start..start + third).map(lowest_from).min().unwrap_or(0))
}

/// Whether the queue's peak or its mean has gained [`CONFIRMING_SHARE`] of the `cells` that its troughs seem
/// to have. Growth shows in the mean while it stays below an earlier peak. A bounded sawtooth moves neither.
fn peak_or_mean_has_risen(history: &[(Time, Level)], cells: u64) -> bool {
    // By Little's law, the mean queue is about the total wait divided by the time.
    let mean = |from: usize, to: usize| {
        let ((began, first), (ended, last)) = (history[from], history[to]);
        last.total_wait.saturating_sub(first.total_wait) as f64 / (ended - began).picos() as f64
    };
    let (third, last) = (history.len() / 3, history.len() - 1);
    let peak_gain = history[last].1.peak_cells.saturating_sub(history[0].1.peak_cells);
    let mean_gain = mean(2 * third, last) - mean(0, third - 1);
    mean_gain.max(peak_gain as f64) >= CONFIRMING_SHARE * cells as f64
}

/// Whether the queue rose in one spell that is over, as when a source starts. Its troughs may rise too.
fn is_one_step(history: &[(Time, Level)]) -> bool {
    let steps: Vec<_> = history.windows(2).map(|pair| rises(&pair[0].1.cells, &pair[1].1.cells)).collect();
    steps.chunk_by(|a, b| a == b).filter(|spell| spell[0]).count() == 1 && steps.last() == Some(&false)
}
