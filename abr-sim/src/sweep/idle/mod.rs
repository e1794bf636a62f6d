//! Finds *idle* keys: those that a plan varies although some or all of their values give the same results.
//!
//! [`effect`](mod@effect) digests what can matter in each combination's network. A [`Survey`] compares those
//! digests, and words the warnings.

mod effect;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::hash::{DefaultHasher, Hash, Hasher};

use self::effect::{Ignored, Reason, effect, explain};
use super::plan::Axis;
use super::study::{Idle, Study};
use crate::scenario::document::Item;
use crate::scenario::keys::{defaults, link, top};
use crate::scenario::text::quoted;
use crate::{Network, Scenario};

use crate::readable::counted;

/// Which settings matter in one combination's network, and which it ignores.
pub(super) struct Finding {
    effect: u64,
    /// The index of each varied key that is ignored somewhere, and why.
    reasons: BTreeSet<(usize, Reason)>,
    ignores_seed: bool,
}

impl Finding {
    /// `paths` are those of the varied keys.
    pub(super) fn new(network: &Network, paths: &[Vec<String>]) -> Self {
        let (mut reasons, mut ignores_seed) = (BTreeSet::new(), false);
        let effect = effect(network, |ignored| {
            ignores_seed |= ignored.reason == Reason::NothingRandom;
            let axes = (0..paths.len()).filter(|&axis| reaches(&paths[axis], &ignored));
            reasons.extend(axes.map(|axis| (axis, ignored.reason)));
        });
        Self { effect, reasons, ignores_seed }
    }
}

/// Whether a varied key's path leads to the ignored setting.
fn reaches(path: &[String], ignored: &Ignored<'_>) -> bool {
    let Some((key, table)) = path.split_last() else { return false };
    let is_in_table = match (table, ignored.table) {
        ([first, group], [kind, ..]) if first == top::DEFAULTS.name => {
            group == kind || (group == defaults::ABR.name && *kind == top::CONNECTION.name)
        }
        ([first, ..], [kind]) if *kind == top::EVENT.name => first == kind,
        _ => table == ignored.table,
    };
    is_in_table && ignored.key.is_none_or(|ignored| ignored == key)
}

/// The varied keys under `defaults` that miss some items of one file, because those have their own value.
/// Each is given by its axis, with the words for the warning.
pub(super) struct Overrides(Vec<(usize, String)>);

impl Overrides {
    pub(super) fn new(scenario: &Scenario, varied: &[Axis]) -> Self {
        let find = |(index, axis)| Some((index, describe_overrides(axis, scenario.tables())?));
        Self(varied.iter().enumerate().filter_map(find).collect())
    }
}

/// The first file in which an item overrides a varied default, and how many other files do the same.
struct Overridden {
    cause: String,
    combination: usize,
    others: usize,
}

impl Overridden {
    fn explain(&self, study: &Study) -> String {
        match (&*study.describe_file(self.combination), self.others) {
            ("", _) => self.cause.clone(),
            (file, 0) => format!("{}, with {file}", self.cause),
            (file, others) => {
                format!("{}, with {file} and likewise in {}", self.cause, counted(others, "other network"))
            }
        }
    }
}

/// Collects the findings of all combinations, which `check` must add in order, and then concludes which keys
/// are idle.
#[derive(Default)]
pub(super) struct Survey {
    effects: Vec<u64>,
    reasons: BTreeSet<(usize, Reason)>,
    uses_seeds: bool,
    /// The overridden defaults, by the index of their axis.
    overridden: BTreeMap<usize, Overridden>,
}

impl Survey {
    pub(super) fn add(&mut self, finding: Finding) {
        self.effects.push(finding.effect);
        self.reasons.extend(finding.reasons);
        self.uses_seeds |= !finding.ignores_seed;
    }

    /// Takes in the overrides of the file that this combination starts from.
    pub(super) fn add_overrides(&mut self, combination: usize, overrides: Overrides) {
        for (axis, cause) in overrides.0 {
            let first = Overridden { cause, combination, others: 0 };
            self.overridden.entry(axis).and_modify(|overridden| overridden.others += 1).or_insert(first);
        }
    }

    pub(super) fn conclude(&self, study: &Study, varies_seed: bool) -> Idle {
        let of_keys = study.varied.iter().enumerate().filter_map(|(index, axis)| {
            let overridden = self.overridden.get(&index).map(|overridden| overridden.explain(study));
            let causes: Vec<_> =
                [self.equal_values(study, index), overridden].into_iter().flatten().collect();
            (!causes.is_empty()).then(|| format!("{} {}", quoted(&axis.key), causes.join(", and ")))
        });
        let ignores_seeds = !self.uses_seeds && study.seeds.len() > 1;
        let of_seed = explain(&[Reason::NothingRandom].into()).filter(|_| varies_seed && ignores_seeds);
        Idle {
            warnings: of_keys.chain(of_seed.map(|cause| format!("`seed` {cause}"))).collect(),
            ignores_seeds,
        }
    }

    /// Finds values that give the same results, whatever the other keys are.
    fn equal_values(&self, study: &Study, index: usize) -> Option<String> {
        let [effects, scenarios] =
            [by_value(study, index, &self.effects), by_value(study, index, &study.identities)];
        let mut seen = HashMap::new();
        let (earlier, later) =
            effects.iter().zip(0..).find_map(|(effect, at)| Some((seen.insert(effect, at)?, at)))?;
        let is_constant = |digests: &[u64]| digests.iter().all(|digest| *digest == digests[0]);
        if !is_constant(&effects) {
            let what = if scenarios[earlier] == scenarios[later] { "scenario" } else { "results" };
            let [earlier, later] = [earlier, later].map(|at: usize| quoted(&study.varied[index].values[at]));
            return Some(format!("gives the same {what} with {earlier} as with {later}"));
        }
        let reasons = self.reasons.iter().filter(|(axis, _)| *axis == index).map(|&(_, reason)| reason);
        // If all values even give the same scenario text, the key was overridden, and being ignored is not
        // the cause. The exception is ERICA+'s keys, which that text leaves out under other allocators.
        let is_cause = |reason: &Reason| !is_constant(&scenarios) || matches!(reason, Reason::Allocator(_));
        explain(&reasons.filter(is_cause).collect()).or_else(|| {
            let what = if is_constant(&scenarios) { "scenario" } else { "results" };
            Some(format!("changes nothing: all its values give the same {what}"))
        })
    }
}

/// For each value of a varied key, one digest of the entries of `by_combination` in which the key has that
/// value.
fn by_value(study: &Study, index: usize, by_combination: &[impl Hash]) -> Vec<u64> {
    let mut hashers = vec![DefaultHasher::new(); study.varied[index].values.len()];
    for (combination, own) in by_combination.iter().enumerate() {
        own.hash(&mut hashers[study.choice(combination, index)]);
    }
    hashers.iter().map(Hasher::finish).collect()
}

/// Counts the tables whose own value hides a varied default.
fn describe_overrides(axis: &Axis, root: &Item) -> Option<String> {
    let path = axis.path();
    let [first, group, key] = &path[..] else { return None };
    let (name, tables): (_, Vec<_>) = if first != top::DEFAULTS.name {
        return None;
    } else if group == defaults::SWITCH.name {
        (top::SWITCH.name, root.get(top::SWITCH.name)?.entries().iter().map(|own| &own.item).collect())
    } else if group == defaults::LINK.name {
        (top::LINK.name, root.get(top::LINK.name)?.items().iter().collect())
    } else if group == defaults::ABR.name {
        (top::CONNECTION.name, root.get(top::CONNECTION.name)?.items().iter().collect())
    } else {
        return None;
    };
    // A link's own length hides a default delay too, and the reverse.
    let distances = [link::LENGTH.name, link::DELAY.name];
    let keys = if distances.contains(&key.as_str()) { &distances[..] } else { &[key.as_str()] };
    match tables.iter().filter(|table| keys.iter().any(|key| table.get(key).is_some())).count() {
        0 => None,
        1 => Some(format!("does not reach the {name} that has its own value")),
        count => Some(format!("does not reach the {count} {name} tables that have their own value")),
    }
}
