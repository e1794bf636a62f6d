//! A validated plan: its runs, in order, and the identity of each.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::files::Files;
use super::idle::{Finding, Idle, Overrides, Survey};
use super::plan::{Axis, Plan, Seeds};
use super::samples::Samples;
use super::{SIMULATOR, Stop, backbone, digest, in_order, metrics};
use crate::scenario::Setting;
use crate::scenario::document::Document;
use crate::scenario::keys::top;
use crate::{Error, Network, Scenario};

/// The most warnings about the networks that are passed on. Each combination may have its own.
const MAX_NETWORK_WARNINGS: usize = 5;

/// One combination of the varied values, under one seed. Both are indexes.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Run {
    pub combination: usize,
    pub seed: usize,
}

/// All that is needed to run a sweep and to merge it, without the user's files.
#[derive(Serialize, Deserialize)]
pub(crate) struct Study {
    pub(super) simulator: String,
    pub(super) name: String,
    /// One for each combination of the keys that choose a file.
    #[serde(rename = "scenario")]
    files: Files,
    pub(super) fixed: Vec<Axis>,
    pub(super) varied: Vec<Axis>,
    /// Those of the first file.
    pub(super) seeds: Vec<u64>,
    /// The seed from which each file counts, unless all have the same seeds.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    first_seeds: Vec<u64>,
    /// For each combination, a digest of all that decides its results but the seed.
    pub(super) identities: Vec<String>,
    /// The metrics that its runs have, in the order of results.csv. Release 0.1.0 did not list them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    columns: Option<Vec<String>>,
    /// Kept for the report, which a merge makes without looking at the scenario.
    #[serde(default, skip_serializing_if = "Idle::is_empty")]
    pub(super) idle: Idle,
}

impl Study {
    /// Validates every combination. Also returns what the user should be warned of.
    pub(crate) fn new(plan: Plan) -> Result<(Self, Vec<String>), Stop> {
        let Plan { files, fixed, varied, seeds } = plan;
        let (simulator, name) = (SIMULATOR.to_owned(), String::new());
        let (identities, columns) = (Vec::new(), Some(metrics::columns()));
        let mut study = Self {
            simulator,
            name,
            files,
            fixed,
            varied,
            seeds: Vec::new(),
            first_seeds: Vec::new(),
            identities,
            columns,
            idle: Idle::default(),
        };
        let varies_seed = matches!(seeds, Seeds::Listed(_));
        let generates = study.files.is_empty();
        if generates {
            study.files = study.generate()?;
        }

        let mut survey = Survey::default();
        let own_seeds = study.check_files(&mut survey)?;
        study.choose_seeds(seeds, own_seeds)?;
        // A range is most often wrong at its end, which a large plan would take long to reach.
        for (index, axis) in study.varied.iter().enumerate() {
            study.network((axis.values.len() - 1) * study.stride(index), None)?;
        }

        let columns = study.columns();
        let paths: Vec<_> = study.varied.iter().map(Axis::path).collect();
        let check = |combination| {
            let network = study.network(combination, Some(0))?;
            let identity = digest(format!("{SIMULATOR}\n{columns:?}\n{}", network.scenario().to_toml()));
            Ok((identity, network.warnings(), Finding::new(&network, &paths)))
        };
        let (mut identities, mut doubts) = (Vec::new(), BTreeMap::new());
        let count = study.varied.iter().map(|axis| axis.values.len()).product();
        in_order("checking", count, check, |combination, checked: Result<_, Error>| {
            let (identity, warnings, finding) = checked?;
            survey.add(finding);
            identities.push(identity);
            for warning in warnings.into_iter().take(MAX_NETWORK_WARNINGS - doubts.len()) {
                doubts.entry(warning).or_insert(combination);
            }
            Ok(())
        })?;
        study.identities = identities;
        study.idle = survey.conclude(&study, varies_seed);
        let samples = Samples::new(&study);
        let (draws, seeds) = (samples.axis.map(|_| samples.count()), study.seeds.len());
        study.name = match (draws, generates) {
            (Some(count), true) => format!("{count} generated backbones"),
            (Some(count), false) => format!("{count} networks"),
            (None, true) => "a generated backbone".to_owned(),
            (None, false) => study.name,
        };
        if generates && draws.is_none() && seeds > 1 {
            study.idle.warnings.push(format!(
                "all {seeds} seeds run on one mesh, since `seeds` and `seed` decide only loss and start jitter; \
                 for {seeds} meshes, vary `{}` instead",
                backbone::path_of(&backbone::SEED)
            ));
        }
        let doubts =
            doubts.into_iter().map(|(doubt, combination)| match &*study.describe_file(combination) {
                "" => doubt,
                file => format!("with {file}: {doubt}"),
            });
        let warnings = study.idle.warnings.iter().cloned().chain(doubts).collect();
        Ok((study, warnings))
    }

    /// A backbone for each combination of the keys of `[backbone]`.
    fn generate(&self) -> Result<Files, Stop> {
        let axes = self.file_axes();
        let generate = |file| {
            let combination = self.combination(&axes, file);
            let fixed = self.fixed.iter().map(|axis| (axis, &*axis.values[0]));
            let values = fixed.chain(self.varied.iter().zip(self.values(combination)));
            let values = values.filter_map(|(axis, value)| Some((backbone::key_name(&axis.key)?, value)));
            let text = backbone::generate(values).map_err(|cause| match &*self.describe_file(combination) {
                "" => Error::Refused(format!("cannot generate the backbone: {cause}")),
                file => Error::Refused(format!("cannot generate a backbone with {file}: {cause}")),
            });
            Document::parse(text?.as_bytes(), "the generated backbone")
        };
        let mut files = Files::default();
        in_order("generating", self.count(&axes), generate, |_, document| files.add(document?))?;
        Ok(files)
    }

    /// Validates each file under the first values of the other keys, and returns their seeds. The study takes
    /// its name from the first.
    fn check_files(&mut self, survey: &mut Survey) -> Result<Vec<u64>, Stop> {
        let axes = self.file_axes();
        let check = |file| {
            let network = self.network(self.combination(&axes, file), None)?;
            let scenario = network.scenario();
            Ok((scenario.name().to_owned(), scenario.seed(), Overrides::new(scenario, &self.varied)))
        };
        let (mut first_name, mut seeds) = (None, Vec::new());
        in_order("checking", self.count(&axes), check, |file, checked: Result<_, Error>| {
            let (name, seed, overrides) = checked?;
            first_name.get_or_insert(name);
            seeds.push(seed);
            survey.add_overrides(self.combination(&axes, file), overrides);
            Ok(())
        })?;
        self.name = first_name.unwrap_or_default();
        Ok(seeds)
    }

    /// Each file counts from its `own` seed, so that its runs are those of a plan that names it alone.
    fn choose_seeds(&mut self, seeds: Seeds, own: Vec<u64>) -> Result<(), Error> {
        match seeds {
            Seeds::Listed(seeds) => self.seeds = seeds,
            Seeds::Count(count) => {
                if let Some(seed) = own.iter().find(|seed| seed.checked_add(count - 1).is_none()) {
                    return Err(Error::Refused(format!(
                        "{count} seeds from {seed} go past the largest seed"
                    )));
                }
                self.seeds = (0..count).map(|offset| own[0] + offset).collect();
                if own.iter().any(|&seed| seed != own[0]) {
                    self.first_seeds = own;
                }
            }
        }
        Ok(())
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

    /// The one of those with this index, with every other axis at its first value.
    pub(super) fn combination(&self, axes: &[usize], mut index: usize) -> usize {
        let mut combination = 0;
        for &axis in axes.iter().rev() {
            let length = self.varied[axis].values.len();
            combination += index % length * self.stride(axis);
            index /= length;
        }
        combination
    }

    fn file_axes(&self) -> Vec<usize> {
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
