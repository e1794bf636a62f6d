//! The independent samples over which a study's confidence intervals are taken. They are its networks if it
//! has several, and otherwise its seeds.

use super::study::{Run, Study};
use crate::readable::counted;

/// Groups a study's runs into independent samples, which all have the same number of runs.
#[derive(Clone, Copy)]
pub(super) struct Samples<'a> {
    study: &'a Study,
    /// The varied key whose values are the samples, unless the seeds are.
    pub axis: Option<usize>,
}

impl<'a> Samples<'a> {
    pub(super) fn new(study: &'a Study) -> Self {
        Self {
            study,
            axis: study.varied.iter().position(|axis| axis.draws_networks() && axis.values.len() > 1),
        }
    }

    pub(super) fn count(self) -> usize {
        self.axis.map_or(self.study.seeds.len(), |axis| self.study.varied[axis].values.len())
    }

    pub(super) fn noun(self) -> &'static str {
        if self.axis.is_some() { "network" } else { "seed" }
    }

    /// Their number with their noun, such as `200 networks`.
    pub(super) fn counted(self) -> String {
        counted(self.count(), self.noun())
    }

    /// The sample that a run belongs to.
    pub(super) fn of(self, run: Run) -> usize {
        self.axis.map_or(run.seed, |axis| self.study.choice(run.combination, axis))
    }

    /// The run at this place, in an order that keeps each sample's runs together.
    pub(super) fn run(self, place: usize) -> Run {
        let each = self.study.run_count() / self.count();
        let (sample, within) = (place / each, place % each);
        let Some(axis) = self.axis else { return Run { combination: within, seed: sample } };
        let (Run { combination: others, seed }, stride) = (self.study.run(within), self.study.stride(axis));
        Run { combination: (others / stride * self.count() + sample) * stride + others % stride, seed }
    }

    /// The varied keys that have several values within a sample.
    pub(super) fn other_axes(self) -> impl Iterator<Item = usize> {
        let varied = &self.study.varied;
        (0..varied.len()).filter(move |&axis| varied[axis].values.len() > 1 && Some(axis) != self.axis)
    }
}
