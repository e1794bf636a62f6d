//! Running a network: the engine and the measurements, kept in step.

mod builder;
mod window;

use std::fmt;

pub use self::builder::SimulationBuilder;
use self::window::Window;
use crate::engine::{Engine, Tap};
use crate::measure::{CapturedCell, Measurements, Observer, Sampler, Summary};
use crate::network::{Network, PortId};
use crate::{Error, Scenario, Time, readable};

/// Runs a scenario to its end, and returns the results.
///
/// # Errors
/// Those of [`Network::new`] and [`Simulation::run`].
pub fn simulate(scenario: &Scenario) -> Result<Summary, Error> {
    Simulation::builder(&Network::new(scenario)?).build()?.run(&mut ())
}

/// One run of a network. However it is stepped, the results are the same.
///
/// Make one with [`builder`](Self::builder). Then [`run`](Self::run) it to the end, or advance it by
/// [`run_until`](Self::run_until) or [`step`](Self::step) and take a [`summary`](Self::summary) at any time.
pub struct Simulation {
    network: Network,
    engine: Engine,
    measurements: Measurements,
    sampler: Option<Sampler>,
    taps: Vec<Tap>,
    now: Time,
    window: Window,
    max_cells: u64,
}

impl Simulation {
    /// The most cells that may be queued or in flight, unless the builder says otherwise.
    pub const DEFAULT_MAX_CELLS: u64 = 50_000_000;

    /// Starts to set up a run of `network`.
    pub fn builder(network: &Network) -> SimulationBuilder<'_> {
        SimulationBuilder::new(network)
    }

    /// Everything before this time has happened.
    pub fn now(&self) -> Time {
        self.now
    }

    /// How many threads it runs on.
    pub fn threads(&self) -> usize {
        self.engine.threads()
    }

    /// Whether the scenario's duration has been reached.
    pub fn is_finished(&self) -> bool {
        self.now >= self.network.model().duration
    }

    /// The results so far.
    pub fn summary(&self) -> Summary {
        self.measurements.summary(&self.network, &self.engine, self.now)
    }

    /// Runs to the end, or until the observer stops it, and returns the results.
    ///
    /// # Errors
    /// As for [`run_until`](Self::run_until).
    pub fn run(&mut self, observer: &mut dyn Observer) -> Result<Summary, Error> {
        self.run_until(Time::NEVER, observer)?;
        Ok(self.summary())
    }

    /// Runs just past the next instant at which a cell leaves or arrives anywhere.
    ///
    /// # Errors
    /// As for [`run_until`](Self::run_until).
    pub fn step(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        self.run_until(self.engine.next_event() + Time::TICK, observer)
    }

    /// Runs until `time`, the scenario's end, or the observer stops it, whichever is first.
    ///
    /// # Errors
    /// [`Error::Refused`] if too many cells are held, as when a queue grows for ever; or the observer's
    /// error.
    pub fn run_until(&mut self, time: Time, observer: &mut dyn Observer) -> Result<(), Error> {
        let end = time.min(self.network.model().duration);
        while self.now < end {
            let sample_due = self.sampler.as_ref().map_or(Time::NEVER, Sampler::next_due);
            self.run_window(
                (self.now + self.window.length).min(sample_due).min(self.measurements.next_due()).min(end),
            );
            self.window.adapt(self.now, self.engine.cell_hops());
            self.measurements.drain_logs(&self.network, self.engine.logs(), observer)?;
            for (capture, tap) in self.taps.iter().enumerate() {
                while let Some((time, bytes)) = tap.next_cell(&mut self.engine, self.now) {
                    observer.on_captured_cell(&CapturedCell { time, capture, bytes })?;
                }
            }
            if self.now == sample_due || self.is_finished() {
                self.sample(observer)?;
            }
            self.check_memory()?;
            if observer.on_progress(self.now).is_break() {
                return self.sample(observer);
            }
        }
        Ok(())
    }

    /// Runs the engine to `end`, pausing for each reading of the queues and each check of memory. It stops
    /// early only if too many cells are held.
    fn run_window(&mut self, end: Time) {
        loop {
            let readings = self.measurements.next_readings(end);
            self.now = readings.queues.min(self.now + self.window.between_checks);
            self.engine.run_until(self.now, readings);
            self.measurements.read(&self.network, &self.engine, self.now);
            if self.now == end || self.engine.cells_in_network() > self.max_cells {
                return;
            }
            self.engine.logs().for_each(|log| self.measurements.drain_branch_point_records(log));
        }
    }

    fn sample(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        let sample =
            self.sampler.as_mut().and_then(|sampler| sampler.take(self.now, &self.network, &mut self.engine));
        sample.map_or(Ok(()), |sample| observer.on_sample(&sample))
    }

    fn check_memory(&self) -> Result<(), Error> {
        if self.engine.cells_in_network() <= self.max_cells {
            return Ok(());
        }
        let model = self.network.model();
        let queues = PortId::all(model).map(|id| (id, self.engine.full_counters(id, self.now)));
        let longest = queues.map(|(id, counters)| (counters.waiting(), id)).max();
        let cause = longest.map_or_else(String::new, |(cells, id)| {
            let [from, to] = id.names(model);
            format!("; the longest queue, from {from} to {to}, has {cells}")
        });
        Err(Error::Refused(format!(
            "at {} more than the limit of {} cells are queued or in flight{cause}. \
             Lower the load, shorten the run, or raise the limit (--max-cells). \
             At a switch, buffer_cells bounds the ABR queue",
            readable::time(self.now),
            self.max_cells,
        )))
    }
}

impl fmt::Debug for Simulation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulation").field("now", &self.now).finish_non_exhaustive()
    }
}
