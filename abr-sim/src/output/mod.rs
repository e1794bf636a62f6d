//! Stage 5, for the command line: tables for the terminal, and folders of results.

pub(crate) mod csv_text;
pub(crate) mod folder;
pub(crate) mod report;
pub(crate) mod run_files;
pub(crate) mod table;
pub(crate) mod tables;
pub(crate) mod trace;

use std::collections::BTreeSet;

use crate::plot::Recording;
use crate::{Algorithm, Network, Summary};

/// One finished or interrupted run.
pub(crate) struct Run {
    /// The algorithm that every switch was set to, in a comparison.
    pub algorithm: Option<Algorithm>,
    pub summary: Summary,
    /// The curves, if results are being written.
    pub recording: Option<Recording>,
}

impl Run {
    /// What follows its name.
    fn suffix(&self) -> &'static str {
        if self.summary.interrupted { " (interrupted)" } else { "" }
    }
}

/// The algorithms that a network's switches run.
pub(crate) fn algorithms_in(network: &Network) -> String {
    let algorithms: BTreeSet<_> = network.model().switches.iter().map(|switch| switch.algorithm).collect();
    algorithms.into_iter().map(algorithm_label).collect::<Vec<_>>().join(", ")
}

/// The way that tables and plots name an algorithm, such as `4 wait-for-all`.
pub(crate) fn algorithm_label(algorithm: Algorithm) -> String {
    match algorithm {
        Algorithm::None => algorithm.to_string(),
        _ => format!("{} {algorithm}", algorithm.number()),
    }
}
