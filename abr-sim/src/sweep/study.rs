//! A validated plan: its runs, in order, and the identity of each.

use serde::{Deserialize, Serialize};

use super::files::Files;
use super::plan::{Axis, Plan, Seeds};
use super::{SIMULATOR, metrics};
use crate::scenario::Setting;
use crate::scenario::keys::top;
use crate::{Error, Network, Scenario};

/// One combination of the varied values, under one seed. Both are indexes.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Run {
    pub combination: usize,
    pub seed: usize,
}

/// A checked plan, with all that is needed to run it and to merge its results without the user's files.
///
/// [`check`](super::check::check) makes one, and nothing changes it afterwards. The store keeps it as JSON
/// for `merge` and for Slurm tasks, so what any release has stored must stay readable.
#[derive(Serialize, Deserialize)]
pub(crate) struct Study {
    pub(super) simulator: String,
    pub(super) name: String,
    /// A scenario file for each combination of the keys that choose one, such as `scenario` or
    /// `backbone.seed`.
    #[serde(rename = "scenario")]
    pub(super) files: Files,
    pub(super) fixed: Vec<Axis>,
    pub(super) varied: Vec<Axis>,
    /// The seeds of the first file. Every file has the same number of them.
    pub(super) seeds: Vec<u64>,
    /// Each file's first seed, from which its others count up. It is empty if all files have the same seeds.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) first_seeds: Vec<u64>,
    /// For each combination, a digest of all that decides its results but the seed.
    pub(super) identities: Vec<String>,
    /// The metrics that its runs have, in the order of results.csv. Release 0.1.0 did not list them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    columns: Option<Vec<String>>,
    /// It is stored because `merge` writes the report without building any scenario.
    #[serde(default, skip_serializing_if = "Idle::is_empty")]
    pub(super) idle: Idle,
}

/// What the check found about keys and seeds that are varied without changing the results.
#[derive(Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Idle {
    /// At most one warning for each varied key, followed by any about the seeds.
    pub warnings: Vec<String>,
    pub ignores_seeds: bool,
}

impl Idle {
    pub(super) fn is_empty(&self) -> bool {
        *self == Self::default()
    }
}

impl Study {
    /// A study of this plan that has yet to be [checked](super::check), and the seeds that the plan asks for.
    pub(super) fn unchecked(Plan { files, fixed, varied, seeds }: Plan) -> (Self, Seeds) {
        let study = Self {
            simulator: SIMULATOR.to_owned(),
            name: String::new(),
            files,
            fixed,
            varied,
            seeds: Vec::new(),
            first_seeds: Vec::new(),
            identities: Vec::new(),
            columns: Some(metrics::columns()),
            idle: Idle::default(),
        };
        (study, seeds)
    }

    pub(super) fn columns(&self) -> Vec<String> {
        self.columns.clone().unwrap_or_else(metrics::first_columns)
    }

    /// The version of the simulator that started the sweep, unless it is this one.
    pub(crate) fn other_version(&self) -> Option<&str> {
        Some(&*self.simulator).filter(|&version| version != SIMULATOR)
    }

    /// A combination's network, under `seed` or else the scenario's own.
    pub(super) fn network(&self, combination: usize, seed: Option<u64>) -> Result<Network, Error> {
        let fixed = self.fixed.iter().map(|axis| (axis, 0));
        let varied = self.varied.iter().enumerate().map(|(at, axis)| (axis, self.choice(combination, at)));
        let edits = fixed.chain(varied).filter(|(axis, _)| !axis.chooses_file());
        let seed = seed.map(|seed| Setting::new(top::SEED.name, &seed.to_string()));
        let settings: Vec<_> =
            edits.map(|(axis, index)| axis.setting(index)).chain(seed).collect::<Result<_, _>>()?;
        let document = self.files.document(self.file(combination))?;
        let network = Scenario::resolve(document, &settings).and_then(|built| Network::new(&built));
        network.map_err(|cause| match &self.assignments(combination).collect::<Vec<_>>()[..] {
            [] => cause,
            values => {
                Error::Refused(format!("the scenario cannot run with {}\n\n{cause}", values.join(", ")))
            }
        })
    }

    /// How many combinations pass before an axis takes its next value. The last axis moves fastest.
    pub(super) fn stride(&self, axis: usize) -> usize {
        self.varied[axis + 1..].iter().map(|axis| axis.values.len()).product()
    }

    /// The index of the value that an axis has in a combination.
    pub(super) fn choice(&self, combination: usize, axis: usize) -> usize {
        combination / self.stride(axis) % self.varied[axis].values.len()
    }

    /// How many combinations these axes have among themselves.
    pub(super) fn count(&self, axes: &[usize]) -> usize {
        axes.iter().map(|&axis| self.varied[axis].values.len()).product()
    }

    /// The combination in which these axes have their `index`th set of values, and all others their first
    /// value.
    pub(super) fn combination(&self, axes: &[usize], mut index: usize) -> usize {
        let mut combination = 0;
        for &axis in axes.iter().rev() {
            let length = self.varied[axis].values.len();
            combination += index % length * self.stride(axis);
            index /= length;
        }
        combination
    }

    pub(super) fn file_axes(&self) -> Vec<usize> {
        (0..self.varied.len()).filter(|&axis| self.varied[axis].chooses_file()).collect()
    }

    pub(super) fn file_count(&self) -> usize {
        self.count(&self.file_axes())
    }

    /// The index of the file that a combination starts from.
    fn file(&self, combination: usize) -> usize {
        let step = |file, axis: usize| file * self.varied[axis].values.len() + self.choice(combination, axis);
        self.file_axes().into_iter().fold(0, step)
    }

    /// What sets a combination's file apart from the others. It is empty if no key chooses one.
    pub(super) fn describe_file(&self, combination: usize) -> String {
        let assignments = self.assignments(combination).zip(&self.varied);
        Vec::from_iter(assignments.filter(|(_, axis)| axis.chooses_file()).map(|(text, _)| text)).join(", ")
    }

    pub(super) fn value(&self, combination: usize, axis: usize) -> &str {
        &self.varied[axis].values[self.choice(combination, axis)]
    }

    /// Each varied key's value in a combination.
    pub(super) fn values(&self, combination: usize) -> impl Iterator<Item = &str> {
        (0..self.varied.len()).map(move |axis| self.value(combination, axis))
    }

    fn assignments(&self, combination: usize) -> impl Iterator<Item = String> {
        self.varied.iter().zip(self.values(combination)).map(|(axis, value)| format!("{}={value}", axis.key))
    }

    pub(crate) fn run_count(&self) -> usize {
        self.identities.len() * self.seeds.len()
    }

    /// The run at this place in results.csv.
    pub(crate) fn run(&self, index: usize) -> Run {
        Run { combination: index / self.seeds.len(), seed: index % self.seeds.len() }
    }

    pub(super) fn seed(&self, run: Run) -> u64 {
        let first = self.first_seeds.get(self.file(run.combination));
        first.map_or(self.seeds[run.seed], |first| first + run.seed as u64)
    }

    /// The name under which a run's result is stored, the same in every plan that has this run.
    pub(crate) fn identity(&self, run: Run) -> String {
        format!("{}-{}", self.identities[run.combination], self.seed(run))
    }

    /// What sets a run apart from the others.
    pub(crate) fn describe(&self, run: Run) -> String {
        let seed = format!("seed={}", self.seed(run));
        self.assignments(run.combination).chain([seed]).collect::<Vec<_>>().join(", ")
    }
}
