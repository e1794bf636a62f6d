//! What `run` and `compare` share: running under the user's eye, and leaving the results in a folder.

use std::io::{self, BufWriter, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;

use clap::{Args, ValueHint};
use indicatif::ProgressBar;

use super::growth::Growth;
use super::job_count;
use super::terminal::{self, Outcome, note, output_failure};
use crate::measure::{BranchEvent, CapturedCell, Observer, RateChange, Sample};
use crate::output::folder::{Folder, Owner};
use crate::output::run_files::{FilePlan, RunFiles};
use crate::output::{Run, algorithm_label, report, run_warnings, trace};
use crate::plot::Recording;
use crate::scenario::quantity::parse_time;
use crate::{Algorithm, Error, Network, Simulation, SimulationBuilder, Time, readable};

const PROGRESS_STEPS: u64 = 10_000;
/// More samples than this would fill a disk, and is a slip of the unit.
const MOST_SAMPLES: u64 = 10_000_000;
/// The usual sizes of a captured cell, a row of trace.csv, and a printed line of a trace.
const CAPTURED_CELL_BYTES: u64 = 84;
const TRACE_ROW_BYTES: u64 = 80;
const TRACE_LINE_BYTES: u64 = 130;

#[derive(Args)]
pub(super) struct OutputOptions {
    /// Writes the summary, CSV files, plots and report.html to this folder
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub out: Option<PathBuf>,
    /// Prints JSON instead of tables
    #[arg(long)]
    pub json: bool,
    /// The time between the rows of queue.csv [default: about a 2,000th of the run]
    #[arg(long, value_name = "TIME", requires = "out", value_parser = parse_time)]
    sample_interval: Option<Time>,
    /// Stops with an error once more cells than this are queued or in flight; each takes 16 bytes
    #[arg(long, value_name = "CELLS", default_value_t = Simulation::DEFAULT_MAX_CELLS)]
    max_cells: u64,
    /// The most threads to use. The results are the same for any number [default: one for each core]
    #[arg(long, short, value_name = "N", value_parser = job_count())]
    jobs: Option<usize>,
}

impl OutputOptions {
    pub(super) fn jobs(&self) -> usize {
        self.jobs.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from))
    }

    /// For one of this many runs that share the threads and the limit on cells.
    pub(super) fn builder<'a>(
        &self,
        network: &'a Network,
        runs: usize,
    ) -> Result<SimulationBuilder<'a>, Error> {
        let builder =
            Simulation::builder(network).max_cells(self.max_cells / runs as u64).jobs(self.jobs() / runs);
        if self.out.is_none() {
            return Ok(builder);
        }
        let interval = self.sample_interval.unwrap_or_else(|| Recording::sample_interval(network));
        if network.scenario().duration().picos() / MOST_SAMPLES > interval.picos() {
            return Err(Error::Refused(format!(
                "a sample every {interval} makes more than the limit of {MOST_SAMPLES}"
            )));
        }
        Ok(builder.sample_every(interval))
    }

    /// Claims the folder, if one was asked for, for these files and the report's.
    pub(super) fn open_folder(
        &self,
        network: &Network,
        names: impl Iterator<Item = String>,
    ) -> Result<Option<Folder>, Error> {
        let names = names.chain(report::files(network).map(str::to_owned)).collect();
        self.out.as_deref().map(|path| Folder::open(path, Owner::Run, names)).transpose()
    }

    /// Adds the report and puts the files in place, prints `text`, and says how the runs ended.
    pub(super) fn conclude(
        &self,
        folder: Option<Folder>,
        network: &Network,
        runs: &[Run],
        text: &str,
    ) -> Result<Outcome, Error> {
        if let Some(folder) = folder {
            let files = report::render(network, runs)?;
            report::files(network)
                .zip(files)
                .try_for_each(|(name, contents)| folder.write(name, &contents))?;
            folder.commit()?;
        }
        // The warnings matter even if whoever reads the tables has had enough.
        let printed = terminal::print(text);
        run_warnings(network, runs).iter().for_each(|warning| note(format_args!("warning: {warning}")));
        printed?;
        if let Some(path) = self.out.as_ref().filter(|_| !self.json) {
            note(format_args!("\nOpen {}", path.join("report.html").display()));
        }
        let reached = runs.iter().filter(|run| run.summary.interrupted).map(|run| {
            let under = run.algorithm.map(|algorithm| format!(" under {}", algorithm_label(algorithm)));
            format!("the first {}{}", readable::millis(run.summary.duration_ms), under.unwrap_or_default())
        });
        let reached: Vec<_> = reached.collect();
        if reached.is_empty() {
            return Ok(Outcome::Done);
        }
        note(format_args!("interrupted: the results cover {}", reached.join(", and ")));
        Ok(Outcome::Interrupted)
    }
}

pub(super) fn warn(network: &Network) {
    network.warnings().iter().for_each(|warning| note(format_args!("warning: {warning}")));
}

/// Runs `simulation` of `network` to its end or an interruption, writing the files of `plan` if there is a
/// folder.
pub(super) fn execute(
    mut simulation: Simulation,
    network: &Network,
    algorithm: Option<Algorithm>,
    folder: Option<&Folder>,
    plan: &FilePlan,
) -> Result<Run, Error> {
    terminal::catch_interrupts();
    let scenario = network.scenario();
    let files = folder.map(|folder| RunFiles::create(folder, plan, simulation.summary())).transpose()?;
    let prints_trace = plan.has_trace && files.is_none();
    let bar = if prints_trace { ProgressBar::hidden() } else { terminal::progress_bar(PROGRESS_STEPS) };
    let bar = bar.with_message(algorithm.map_or_else(|| scenario.name().to_owned(), algorithm_label));
    let captures = plan.captures.iter().map(|name| {
        Growth::new(name.clone(), CAPTURED_CELL_BYTES, "Ctrl-C keeps what is written, or lower duration")
    });
    let trace_bytes = if prints_trace { TRACE_LINE_BYTES } else { TRACE_ROW_BYTES };
    let mut watcher = Watcher {
        files,
        trace: BufWriter::new(io::stdout()),
        trace_growth: Growth::new(
            "the trace".to_owned(),
            trace_bytes,
            "lower duration, or trace fewer switches",
        ),
        capture_growths: captures.collect(),
        bar,
        duration: scenario.duration(),
    };
    let summary = simulation.run(&mut watcher)?;
    watcher.trace.flush().map_err(output_failure)?;
    let recording = watcher.files.map(|files| files.finish(scenario, &summary)).transpose()?;
    Ok(Run { algorithm, summary, recording })
}

struct Watcher<'a> {
    files: Option<RunFiles<'a>>,
    /// Where a trace goes if there are no files.
    trace: BufWriter<io::Stdout>,
    trace_growth: Growth,
    capture_growths: Vec<Growth>,
    bar: ProgressBar,
    duration: Time,
}

impl Observer for Watcher<'_> {
    fn on_rate_change(&mut self, change: &RateChange<'_>) -> Result<(), Error> {
        self.files.as_mut().map_or(Ok(()), |files| files.on_rate_change(change))
    }

    fn on_sample(&mut self, sample: &Sample<'_>) -> Result<(), Error> {
        self.files.as_mut().map_or(Ok(()), |files| files.on_sample(sample))
    }

    fn on_captured_cell(&mut self, cell: &CapturedCell) -> Result<(), Error> {
        self.capture_growths[cell.capture].on_record(cell.time);
        self.files.as_mut().map_or(Ok(()), |files| files.on_captured_cell(cell))
    }

    fn on_branch_event(&mut self, event: &BranchEvent<'_>) -> Result<(), Error> {
        self.trace_growth.on_record(event.time);
        match &mut self.files {
            Some(files) => files.on_branch_event(event),
            None => writeln!(self.trace, "{}", trace::line(event)).map_err(output_failure),
        }
    }

    fn on_progress(&mut self, now: Time) -> ControlFlow<()> {
        self.bar.set_position((now.seconds() / self.duration.seconds() * PROGRESS_STEPS as f64) as u64);
        for growth in self.capture_growths.iter_mut().chain([&mut self.trace_growth]) {
            if let Some(warning) = growth.announcement(now, self.duration) {
                self.bar.suspend(|| note(format_args!("warning: {warning}")));
            }
        }
        if terminal::is_interrupted() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
