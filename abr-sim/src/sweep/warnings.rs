//! The warnings of a sweep's runs, counted by code.

use std::cmp::Reverse;

use super::study::Run;
use crate::measure::Warning;
use crate::readable::counted;

/// All the warnings that have one code.
pub(super) struct WarningKind {
    /// How many runs gave such a warning.
    pub runs: usize,
    /// The first of those runs, and its warning.
    pub example: (Run, Warning),
}

/// Counts warnings while `gather` reads the runs, for the report and for standard error.
#[derive(Default)]
pub(super) struct WarningCounts {
    runs: usize,
    kinds: Vec<WarningKind>,
}

impl WarningCounts {
    /// Takes in a run's warnings, of which no two have the same code.
    pub(super) fn add(&mut self, run: Run, warnings: &[Warning]) {
        self.runs += 1;
        for warning in warnings {
            match self.kinds.iter_mut().find(|kind| kind.example.1.code == warning.code) {
                Some(kind) => kind.runs += 1,
                None => self.kinds.push(WarningKind { runs: 1, example: (run, warning.clone()) }),
            }
        }
    }

    /// The kinds of warning, with the most frequent first.
    pub(super) fn kinds(&self) -> Vec<&WarningKind> {
        let mut kinds: Vec<_> = self.kinds.iter().collect();
        kinds.sort_by_key(|kind| (Reverse(kind.runs), &kind.example.1.code));
        kinds
    }

    /// All the counts in one sentence, if there is any warning.
    pub(super) fn summary(&self) -> Option<String> {
        let count = |kind: &&WarningKind| format!("{} drew {}", kind.runs, kind.example.1.code);
        let counts: Vec<_> = self.kinds().iter().map(count).collect();
        (!counts.is_empty()).then(|| format!("of {}, {}", counted(self.runs, "run"), counts.join(", ")))
    }
}
