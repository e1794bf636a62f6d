//! The `sweep` and `merge` commands.

use std::ffi::OsString;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use clap::ValueHint;
use clap::builder::RangedU64ValueParser;

use super::job_count;
use crate::readable::counted;
use crate::sweep::Stop;
use crate::sweep::check::check;
use crate::sweep::gather::{gather, name_faults};
use crate::sweep::plan::Plan;
use crate::sweep::runner::{self, Shard};
use crate::sweep::slurm::{Options, Request};
use crate::sweep::store::{self, RESULTS, Store};
use crate::sweep::study::{Run, Study};
use crate::terminal::{self, Outcome, note, output_failure, print};
use crate::{Error, Simulation};

const EXAMPLES: &str = r#"A plan:
  version = 1
  scenario = "chain"
  seeds = 3
  [set]
  duration = "200 ms"
  [vary]
  "defaults.switch.algorithm" = [4, 5, 6, 7]
  "defaults.switch.overload_factor" = { from = 0.5, to = 0.9, step = 0.1 }

For many networks, list them, as in scenario = ["a.toml", "b.toml"]. Or put a [backbone] table with the
options of `generate backbone` in place of `scenario`, and vary "backbone.seed".

Examples:
  abr-sim sweep plan.toml --dry-run
  abr-sim sweep plan.toml --out study
  abr-sim sweep plan.toml --out study --slurm -- --partition=short --time=30"#;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct SweepOptions {
    /// The plan file
    #[arg(value_hint = ValueHint::FilePath)]
    plan: PathBuf,
    /// Keeps the runs, results.csv and report.html in this folder. Runs already there are reused
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, required_unless_present = "dry_run")]
    out: Option<PathBuf>,
    /// How many runs to do at once; with --slurm, in each task [default: one for each core]
    #[arg(long, short, value_name = "N", value_parser = job_count())]
    jobs: Option<usize>,
    /// Does only every Nth run, from run I, which counts from 0. `abr-sim merge` then writes the table
    #[arg(long, value_name = "I/N", conflicts_with_all = ["slurm", "tasks", "sbatch_options", "spreadsheet"])]
    shard: Option<Shard>,
    /// Also writes the table as results.xlsx, which Excel and LibreOffice open right
    #[arg(long)]
    spreadsheet: bool,
    /// Checks the plan, and counts and lists its runs, but writes nothing
    #[arg(long)]
    dry_run: bool,
    /// Fails a run once more cells than this are queued or in flight in it
    #[arg(long, value_name = "CELLS", default_value_t = Simulation::DEFAULT_MAX_CELLS)]
    max_cells: u64,
    /// Submits the runs to Slurm as a job array, and a merge that waits for it
    #[arg(long)]
    slurm: bool,
    /// The most tasks in the array; the cluster's own limit also holds [default: 99]
    #[arg(long, value_name = "N", requires = "slurm")]
    #[arg(value_parser = RangedU64ValueParser::<usize>::new().range(1..))]
    tasks: Option<usize>,
    /// Passed on to sbatch
    #[arg(last = true, requires = "slurm")]
    sbatch_options: Vec<OsString>,
    /// PLAN is a study's copy in DIR, as Slurm tasks are given it
    #[arg(long, hide = true, requires = "shard")]
    frozen: bool,
    /// The shards are cut from the runs in this file, which were pending when the tasks were submitted
    #[arg(long, hide = true, requires = "frozen")]
    pending: Option<PathBuf>,
}

#[derive(clap::Args)]
pub(super) struct MergeOptions {
    /// The folder that the shards were given as --out
    #[arg(value_hint = ValueHint::DirPath)]
    dir: PathBuf,
    /// How many threads read the results [default: one for each core]
    #[arg(long, short, value_name = "N", value_parser = job_count())]
    jobs: Option<usize>,
    /// Also writes the table as results.xlsx, which Excel and LibreOffice open right
    #[arg(long)]
    spreadsheet: bool,
    /// Merges the study with this copy in DIR, as a Slurm job does, whichever has used DIR since
    #[arg(long, hide = true)]
    frozen: Option<PathBuf>,
}

pub(super) fn sweep(options: &SweepOptions) -> Result<Outcome, Error> {
    interruptible(options.jobs, || options.run())
}

pub(super) fn merge(options: &MergeOptions) -> Result<Outcome, Error> {
    interruptible(options.jobs, || options.run())
}

/// Starts the threads and runs `work`. A signal to stop ends it with a note on how to resume.
fn interruptible(
    jobs: Option<usize>,
    work: impl FnOnce() -> Result<Outcome, Stop>,
) -> Result<Outcome, Error> {
    (rayon::ThreadPoolBuilder::new().num_threads(jobs.unwrap_or(0)).build_global())
        .map_err(|cause| Error::Failed(format!("cannot start the threads: {cause}")))?;
    terminal::catch_interrupts();
    work().or_else(|stop| match stop {
        Stop::Error(error) => Err(error),
        Stop::Interrupted => {
            note("interrupted: the finished runs are kept, and the same command resumes");
            Ok(Outcome::Interrupted)
        }
    })
}

impl MergeOptions {
    fn run(&self) -> Result<Outcome, Stop> {
        let store = Store { path: self.dir.clone() };
        let study = self.frozen.as_deref().map_or_else(|| store.current(), store::read_study)?;
        if let Some(version) = study.other_version() {
            note(format_args!("note: these are the results of abr-sim {version}, as it stored them"));
        }
        for path in store.strays() {
            note(format_args!(
                "warning: {} is foreign to this folder's plans, and is left out",
                path.display()
            ));
        }
        if self.frozen.as_ref().is_some_and(|copy| store.has_moved_on_from(copy)) {
            reclaim_folder(&study, &store)?;
        }
        write_tables(
            &study,
            &store,
            self.spreadsheet,
            &format!("{} merged", counted(study.run_count(), "run")),
        )
    }
}

/// Prepares to merge a Slurm job's study in a folder that another plan has used since. It refuses unless
/// every run is there, because only a complete table may replace the other plan's.
fn reclaim_folder(study: &Study, store: &Store) -> Result<(), Stop> {
    let pending = all_pending(study, store)?;
    if pending.is_empty() {
        note(
            "note: another plan has used the folder since this job was submitted; the tables are now this \
             job's",
        );
        return keep_other_versions_results(store);
    }
    name_faults(study, store, &pending);
    Err(Stop::Error(Error::Failed(format!(
        "this job's plan lacks {}, and another plan has used the folder since, so the tables are left alone",
        counted(pending.len(), "run")
    ))))
}

impl SweepOptions {
    fn study(&self) -> Result<Study, Stop> {
        if self.frozen {
            return Ok(store::load_study(&self.plan)?);
        }
        let (study, warnings) = check(Plan::load(&self.plan)?)?;
        warnings.iter().for_each(|warning| note(format_args!("warning: {warning}")));
        Ok(study)
    }

    fn request(&self) -> Result<Request, Error> {
        Ok(Request {
            tasks: self.tasks,
            cores_per_task: self.jobs,
            max_cells: self.max_cells,
            wants_spreadsheet: self.spreadsheet,
            options: Options::read(&self.sbatch_options, |name| std::env::var(name).ok())?,
        })
    }

    fn run(&self) -> Result<Outcome, Stop> {
        let request = self.slurm.then(|| self.request()).transpose()?;
        let study = self.study()?;
        let listed = self.pending.as_ref().map(|path| store::load_runs(path, &study)).transpose()?;
        let runs = self.shard.unwrap_or(Shard::WHOLE).runs(&study, listed.as_deref());
        let count = counted(runs.len(), "run");
        let Some(store) = self.out.clone().map(|path| Store { path }) else {
            return list(&study, &runs, &count);
        };
        let pending = runner::pending(&study, &store, &runs)?;
        let headline = format!("{count}: {} new, {} reused", pending.len(), runs.len() - pending.len());
        if self.dry_run {
            return list(&study, &runs, &headline);
        }
        if let Some(request) = request.as_ref().filter(|request| request.options.only_tests) {
            request.test(pending.len())?;
            return Ok(Outcome::Done);
        }
        // A task that has waited in the queue must not take the folder back from a newer plan.
        if !self.frozen {
            keep_other_versions_results(&store)?;
            let copy = store.claim(&study, self.spreadsheet)?.copy;
            if let Some(request) = request.filter(|_| !pending.is_empty()) {
                return Ok(request.submit(&store, &copy, &pending)?);
            }
        }
        match (runner::execute(&study, &store, &pending, self.max_cells)?, self.shard) {
            (_, None) => write_tables(&study, &store, self.spreadsheet, &headline),
            (0, Some(_)) => {
                print(&format!("{headline}. When every shard is done, run `abr-sim merge`.\n"))?;
                Ok(Outcome::Done)
            }
            (failures, Some(_)) => Err(Error::Failed(format!("{failures} of {count} failed")).into()),
        }
    }
}

fn all_pending(study: &Study, store: &Store) -> Result<Vec<Run>, Stop> {
    runner::pending(study, store, &Shard::WHOLE.runs(study, None))
}

/// If another version's sweep has the folder, keeps its table, after merging it if that was never done.
fn keep_other_versions_results(store: &Store) -> Result<(), Stop> {
    let Ok(old) = store.current() else { return Ok(()) };
    let Some(version) = old.other_version() else { return Ok(()) };
    if !store.path.join(RESULTS).exists() && all_pending(&old, store)?.is_empty() {
        gather(&old, store, false)?;
    }
    note(format_args!("note: {}", store.keep_tables_of(version)?));
    Ok(())
}

fn list(study: &Study, runs: &[Run], headline: &str) -> Result<Outcome, Stop> {
    let mut out = BufWriter::new(io::stdout().lock());
    writeln!(out, "{headline}").map_err(output_failure)?;
    for &run in runs {
        if terminal::is_interrupted() {
            return Err(Stop::Interrupted);
        }
        writeln!(out, "{}", study.describe(run)).map_err(output_failure)?;
    }
    out.flush().map_err(output_failure)?;
    Ok(Outcome::Done)
}

fn write_tables(
    study: &Study,
    store: &Store,
    wants_spreadsheet: bool,
    headline: &str,
) -> Result<Outcome, Stop> {
    gather(study, store, wants_spreadsheet)?;
    let names = store::table_names(study, wants_spreadsheet);
    let paths: String = names.map(|name| format!("{}\n", store.path.join(name).display())).collect();
    print(&format!("{headline}\n{paths}"))?;
    Ok(Outcome::Done)
}
