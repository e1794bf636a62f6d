//! Varied keys that change less than their author probably thinks.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::plan::Axis;
use super::study::Study;
use crate::Scenario;
use crate::scenario::document::Item;
use crate::scenario::text::quoted;

/// At most one warning for each varied key. `first` is the first combination's scenario.
pub(super) fn idle_keys(study: &Study, first: &Scenario) -> impl Iterator<Item = String> {
    study.varied.iter().enumerate().filter_map(|(index, axis)| {
        let causes: Vec<_> =
            [equal_values(study, index), overridden(axis, first.tables())].into_iter().flatten().collect();
        (!causes.is_empty()).then(|| format!("{} {}", quoted(&axis.key), causes.join(", and ")))
    })
}

/// Finds values that give the same scenarios, whatever the other keys are.
fn equal_values(study: &Study, index: usize) -> Option<String> {
    let values = &study.varied[index].values;
    let mut effects = vec![DefaultHasher::new(); values.len()];
    for (combination, identity) in study.identities.iter().enumerate() {
        identity.hash(&mut effects[study.choice(combination, index)]);
    }
    let mut seen = HashMap::new();
    let (earlier, later) = effects
        .iter()
        .zip(values)
        .find_map(|(effect, value)| Some((seen.insert(effect.finish(), value)?, value)))?;
    Some(if effects.iter().all(|effect| effect.finish() == effects[0].finish()) {
        "changes nothing: all its values give the same scenario".to_owned()
    } else {
        format!("gives the same scenario with {} as with {}", quoted(earlier), quoted(later))
    })
}

/// Counts the tables whose own value hides a varied default.
fn overridden(axis: &Axis, root: &Item) -> Option<String> {
    let path = axis.path();
    let [defaults, group, key] = &path[..] else { return None };
    let (name, tables): (_, Vec<_>) = match (defaults.as_str(), group.as_str()) {
        ("defaults", "switch") => {
            ("switch", root.get("switch")?.entries().iter().map(|own| &own.item).collect())
        }
        ("defaults", "link") => ("link", root.get("link")?.items().iter().collect()),
        ("defaults", "abr") => ("connection", root.get("connection")?.items().iter().collect()),
        _ => return None,
    };
    let keys = if key == "length" || key == "delay" { &["length", "delay"][..] } else { &[key.as_str()] };
    match tables.iter().filter(|table| keys.iter().any(|key| table.get(key).is_some())).count() {
        0 => None,
        1 => Some(format!("does not reach the {name} that has its own value")),
        count => Some(format!("does not reach the {count} {name} tables that have their own value")),
    }
}
