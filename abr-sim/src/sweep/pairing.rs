//! Each algorithm against a baseline on the same networks, and paired.csv.

use abr_consolidate::Algorithm;

use super::metrics::Measured;
use super::samples::Samples;
use super::study::{Run, Study};
use super::table::{Field, Row};
use super::{Stop, in_order};
use crate::Error;
use crate::paired::{Comparison, Measure};
use crate::scenario::keys::{DEFAULT_ALGORITHM_PATH, switch};

const COLUMNS: [&str; 8] =
    ["baseline", "measure", "networks", "ratio", "low_95", "high_95", "better", "worse"];

/// How a study's runs pair up, so that each algorithm is compared with a baseline on the same network and
/// seed. A *condition* is one combination of the study's other varied keys. `gather` uses it for paired.csv
/// and the report.
pub(super) struct Pairing<'a> {
    study: &'a Study,
    /// The varied key that gives the network.
    networks: usize,
    /// The varied key that gives the algorithm.
    algorithms: usize,
    /// The index of the baseline among that key's values. It is algorithm 7 if that is listed, and else the
    /// first.
    baseline: usize,
    /// The varied keys that make the conditions.
    others: Vec<usize>,
}

/// The comparisons under one condition, or under all together.
pub(super) struct Group {
    pub condition: Option<usize>,
    /// A comparison for each measure, for each of [`Pairing::rivals`] in turn.
    pub comparisons: Vec<Comparison>,
}

impl<'a> Pairing<'a> {
    /// There is none unless the study has several networks and several algorithms.
    pub(super) fn new(study: &'a Study) -> Option<Self> {
        let samples = Samples::new(study);
        let networks = samples.axis?;
        let is_algorithm = |&axis: &usize| study.varied[axis].path() == DEFAULT_ALGORITHM_PATH;
        let algorithms = samples.other_axes().find(is_algorithm)?;
        let is_seventh = |value: &String| switch::ALGORITHM.read(value) == Some(Algorithm::ImmediateRate);
        let baseline = study.varied[algorithms].values.iter().position(is_seventh).unwrap_or(0);
        let others = samples.other_axes().filter(|&axis| axis != algorithms).collect();
        Some(Self { study, networks, algorithms, baseline, others })
    }

    fn values(&self, axis: usize) -> &'a [String] {
        &self.study.varied[axis].values
    }

    pub(super) fn baseline(&self) -> &'a str {
        &self.values(self.algorithms)[self.baseline]
    }

    /// The index and value of each algorithm but the baseline.
    pub(super) fn rivals(&self) -> impl Iterator<Item = (usize, &'a str)> {
        self.values(self.algorithms)
            .iter()
            .map(String::as_str)
            .enumerate()
            .filter(|(at, _)| *at != self.baseline)
    }

    pub(super) fn condition_count(&self) -> usize {
        self.study.count(&self.others)
    }

    /// Each of the other keys, and its value in a condition.
    pub(super) fn condition(&self, condition: usize) -> impl Iterator<Item = (&'a str, &'a str)> {
        let (study, combination) = (self.study, self.study.combination(&self.others, condition));
        self.others.iter().map(move |&axis| (&*study.varied[axis].key, study.value(combination, axis)))
    }

    /// Reads every run through `load`. If there are several conditions, the first group is of all together.
    pub(super) fn compare(
        &self,
        load: impl Fn(Run) -> Result<Measured, Error> + Sync,
    ) -> Result<Vec<Group>, Stop> {
        let group = |condition| {
            let measures = self.rivals().flat_map(|_| Measure::ALL);
            Group { condition, comparisons: measures.copied().map(Comparison::new).collect() }
        };
        let conditions = self.condition_count();
        let (mut together, mut apart) = (group(None), Vec::from_iter((0..conditions).map(Some).map(group)));
        let mut of_network = vec![Vec::new(); together.comparisons.len()];
        let work = |at| self.ratios(&load, at / conditions, at % conditions);
        in_order("comparing", self.values(self.networks).len() * conditions, work, |at, ratios| {
            let comparisons = apart[at % conditions].comparisons.iter_mut();
            for ((comparison, all), ratios) in comparisons.zip(&mut of_network).zip(ratios?) {
                all.extend(&ratios);
                comparison.add_network(ratios);
            }
            if at % conditions == conditions - 1 {
                for (comparison, all) in together.comparisons.iter_mut().zip(&mut of_network) {
                    comparison.add_network(all.drain(..));
                }
            }
            Ok(())
        })?;
        Ok((conditions > 1).then_some(together).into_iter().chain(apart).collect())
    }

    /// The ratios to the baseline on one network under one condition. There is a list for each of
    /// [`Group::comparisons`], with a ratio for each seed that gives one.
    fn ratios(
        &self,
        load: impl Fn(Run) -> Result<Measured, Error>,
        network: usize,
        condition: usize,
    ) -> Result<Vec<Vec<f64>>, Error> {
        let study = self.study;
        let first = study.combination(&self.others, condition) + network * study.stride(self.networks);
        let mut ratios = vec![Vec::new(); self.rivals().count() * Measure::ALL.len()];
        for seed in 0..study.seeds.len() {
            let outcome = |algorithm| {
                let run = Run { combination: first + algorithm * study.stride(self.algorithms), seed };
                load(run).map(|measured| measured.outcome())
            };
            let baseline = outcome(self.baseline)?;
            for ((rival, _), by_measure) in self.rivals().zip(ratios.chunks_mut(Measure::ALL.len())) {
                let own = outcome(rival)?;
                for (ratios, &measure) in by_measure.iter_mut().zip(Measure::ALL) {
                    ratios.extend(own.ratio_to(&baseline, measure));
                }
            }
        }
        Ok(ratios)
    }

    /// The first row of paired.csv.
    pub(super) fn header(&self) -> Row {
        let keys = self.others.iter().chain([&self.algorithms]).map(|&axis| &*self.study.varied[axis].key);
        keys.chain(COLUMNS).map(Field::text).collect()
    }

    /// A group's rows of paired.csv.
    pub(super) fn rows(&self, group: &Group) -> Vec<Row> {
        let values: Vec<_> = match group.condition {
            Some(condition) => self.condition(condition).map(|(_, value)| value).collect(),
            None => vec![""; self.others.len()],
        };
        let rivals = self.rivals().flat_map(|(_, rival)| Measure::ALL.iter().map(move |_| rival));
        let row = |(rival, comparison): (&str, &Comparison)| {
            let names = values.iter().copied().chain([rival, self.baseline(), comparison.measure().name()]);
            let (low, high) = comparison.interval().unzip();
            let [networks, better, worse] = [comparison.networks(), comparison.better(), comparison.worse()]
                .map(|count| Some(count as f64));
            let numbers = [networks, comparison.ratio(), low, high, better, worse];
            names
                .map(Field::text)
                .chain(numbers.map(|number| number.map_or(Field::Empty, Field::Number)))
                .collect()
        };
        rivals.zip(&group.comparisons).map(row).collect()
    }
}
