//! Stage 5, for the command line: tables for the terminal, and folders of results.

pub(crate) mod csv_text;
pub(crate) mod folder;
pub(crate) mod page;
mod ranking;
pub(crate) mod report;
pub(crate) mod run_files;
pub(crate) mod table;
pub(crate) mod tables;
pub(crate) mod trace;

use std::collections::BTreeSet;

use crate::measure::PortSummary;
use crate::plot::{PortRecording, Recording};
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
    /// The run's name in a comparison. A single run has none.
    fn label(&self) -> Option<String> {
        self.algorithm.map(|algorithm| algorithm_label(algorithm) + self.suffix())
    }

    /// What follows the run's name, to mark one that did not reach its end.
    fn suffix(&self) -> &'static str {
        if self.summary.interrupted { " (interrupted)" } else { "" }
    }
}

/// A port of a switch or of a host, by its index in the summary's list of that kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum AnyPort {
    Switch(usize),
    Host(usize),
}

impl AnyPort {
    fn all(summary: &Summary) -> impl DoubleEndedIterator<Item = Self> + use<> {
        (0..summary.ports.len()).map(Self::Switch).chain((0..summary.host_ports.len()).map(Self::Host))
    }

    fn summary(self, summary: &Summary) -> &PortSummary {
        match self {
            Self::Switch(index) => &summary.ports[index],
            Self::Host(index) => &summary.host_ports[index],
        }
    }

    fn curves(self, recording: &Recording) -> Option<&PortRecording> {
        match self {
            Self::Switch(index) => recording.port(index),
            Self::Host(index) => recording.host_port(index),
        }
    }
}

/// The messages of the warnings that arose while running, without those that the network had from the start.
/// In a comparison each message appears once, after the algorithms that it applies to.
pub(crate) fn run_warnings(network: &Network, runs: &[Run]) -> Vec<String> {
    let mut messages: Vec<(&str, Vec<String>)> = Vec::new();
    for run in runs {
        for warning in run.summary.warnings.iter().filter(|own| !network.coded_warnings().contains(own)) {
            let at = messages.iter().position(|known| known.0 == warning.message).unwrap_or_else(|| {
                messages.push((&warning.message, Vec::new()));
                messages.len() - 1
            });
            messages[at].1.extend(run.algorithm.map(algorithm_label));
        }
    }
    let text = |(message, algorithms): (&str, Vec<_>)| match algorithms.is_empty() {
        true => message.to_owned(),
        false => format!("under {}: {message}", algorithms.join(", ")),
    };
    messages.into_iter().map(text).collect()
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
