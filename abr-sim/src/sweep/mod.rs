//! Sweeps: from a plan to many runs, and from their stored results to one table.
//!
//! [`check`] validates a [`plan`] into a [`study`], which gives each run an identity. The [`runner`], here or
//! in a [`slurm`] task, puts each run's [`metrics`] in the [`store`] under that identity. [`gather`] reads
//! them back into a [`table`], a [`pairing`] and the [`report`]. Only the store is shared between processes.
//!
//! An *axis* is a key with its values. A *combination* is one value of each varied axis, and a *run* is a
//! combination under one seed. Confidence intervals are over [`samples`], which are seeds or networks.

mod backbone;
pub(crate) mod check;
mod files;
pub(crate) mod gather;
mod idle;
mod lock;
mod metrics;
mod pairing;
pub(crate) mod plan;
mod range;
mod report;
pub(crate) mod runner;
mod samples;
pub(crate) mod slurm;
mod spreadsheet;
pub(crate) mod store;
pub(crate) mod study;
mod table;
mod view;
mod warnings;

use rayon::prelude::*;
use sha2::{Digest, Sha256};

use crate::Error;
use crate::terminal::{self, is_interrupted};

/// The simulator's version, which is part of every run's identity.
const SIMULATOR: &str = env!("CARGO_PKG_VERSION");

/// Why work ended early.
#[derive(Debug)]
pub(crate) enum Stop {
    Interrupted,
    Error(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

/// The first 128 bits of the SHA-256, in hexadecimal.
fn digest(bytes: impl AsRef<[u8]>) -> String {
    format!("{:.32x}", Sha256::digest(bytes))
}

/// Calls `work` for `0..count` on all threads, and `take` on the outcomes in order. It works in batches, so
/// few outcomes are in memory at once. `task` labels the progress bar.
fn in_order<T: Send>(
    task: &'static str,
    count: usize,
    work: impl Fn(usize) -> T + Sync,
    mut take: impl FnMut(usize, T) -> Result<(), Error>,
) -> Result<(), Stop> {
    let bar = terminal::progress_bar(count as u64).with_message(task);
    let batch = 64 * rayon::current_num_threads();
    for start in (0..count).step_by(batch) {
        let indexes = start..count.min(start + batch);
        let outcomes: Option<Vec<T>> =
            indexes.clone().into_par_iter().map(|index| (!is_interrupted()).then(|| work(index))).collect();
        let mut outcomes = indexes.zip(outcomes.ok_or(Stop::Interrupted)?);
        bar.inc(outcomes.len() as u64);
        bar.suspend(|| outcomes.try_for_each(|(index, outcome)| take(index, outcome)))?;
    }
    Ok(())
}
