//! Doing the runs that have no result yet.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::str::FromStr;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

use super::metrics::Measured;
use super::store::Store;
use super::study::{Run, Study};
use super::{Stop, in_order};
use crate::terminal::{self, is_interrupted, note};
use crate::{Error, Observer, Simulation, Summary, Time};

/// Every `count`th run, from the one at `index`.
#[derive(Clone, Copy)]
pub(crate) struct Shard {
    index: usize,
    count: usize,
}

impl Shard {
    pub(crate) const WHOLE: Self = Self { index: 0, count: 1 };

    /// Its runs: out of those `listed`, or else out of all, in the order of results.csv.
    pub(crate) fn runs(self, study: &Study, listed: Option<&[Run]>) -> Vec<Run> {
        let places = (self.index..listed.map_or(study.run_count(), <[Run]>::len)).step_by(self.count);
        places.map(|at| listed.map_or_else(|| study.run(at), |runs| runs[at])).collect()
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let numbers =
            text.split_once('/').and_then(|(i, n)| i.trim().parse().ok().zip(n.trim().parse().ok()));
        let shard = numbers.map(|(index, count)| Self { index, count });
        shard.filter(|shard| shard.index < shard.count).ok_or("write I/N with I from 0 to N - 1, as in 0/4")
    }
}

/// Returns those of `runs` that have no sound result. If several combinations give the same scenario, only
/// the first needs to be run.
pub(crate) fn pending(study: &Study, store: &Store, runs: &[Run]) -> Result<Vec<Run>, Stop> {
    let mut seen = HashSet::new();
    // Files that differ only in their seeds share an identity, but not their runs.
    let is_first =
        |(combination, identity)| seen.insert((identity, study.seed(Run { combination, seed: 0 })));
    let is_first: Vec<_> = study.identities.iter().enumerate().map(is_first).collect();
    let runs: Vec<_> = runs.iter().copied().filter(|run| is_first[run.combination]).collect();
    let mut pending = Vec::new();
    let is_done = |at: usize| store.load(&study.identity(runs[at])).is_ok();
    in_order("looking for results", runs.len(), is_done, |at, is_done| {
        pending.extend((!is_done).then_some(runs[at]));
        Ok(())
    })?;
    Ok(pending)
}

/// Does the runs on all threads, and returns how many failed. Only Ctrl-C or the store stops it early.
pub(crate) fn execute(study: &Study, store: &Store, runs: &[Run], max_cells: u64) -> Result<usize, Stop> {
    let bar = terminal::progress_bar(runs.len() as u64).with_message("running");
    bar.tick();
    let failures = AtomicUsize::new(0);
    runs.iter().par_bridge().try_for_each(|&run| {
        let identity = study.identity(run);
        if is_interrupted() {
            return Err(Stop::Interrupted);
        }
        // Another process may have got there first.
        if store.load(&identity).is_err() {
            match simulate(study, run, max_cells) {
                Ok(summary) if summary.interrupted => return Err(Stop::Interrupted),
                Ok(summary) => store.save(&identity, &Measured::new(&summary))?,
                Err(cause) => {
                    failures.fetch_add(1, Ordering::Relaxed);
                    bar.suspend(|| note(format_args!("failed: {}: {cause}", study.describe(run))));
                }
            }
        }
        bar.inc(1);
        Ok(())
    })?;
    Ok(failures.into_inner())
}

fn simulate(study: &Study, run: Run, max_cells: u64) -> Result<Summary, Error> {
    let attempt = || {
        let network = study.network(run.combination, Some(study.seed(run)))?;
        Simulation::builder(&network).max_cells(max_cells).build()?.run(&mut UntilInterrupted)
    };
    catch_unwind(AssertUnwindSafe(attempt))
        .unwrap_or_else(|_| Err(Error::Failed("the simulator panicked".to_owned())))
}

struct UntilInterrupted;

impl Observer for UntilInterrupted {
    fn on_progress(&mut self, _: Time) -> ControlFlow<()> {
        if is_interrupted() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}
