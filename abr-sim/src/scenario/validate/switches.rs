//! Each switch's settings and position.

use abr_consolidate::{Algorithm, BranchTimeout, OverloadReference};
use abr_erica::QueueControl;

use super::names::Nodes;
use crate::geography::Position;
use crate::scenario::diagnostics::Faults;
use crate::scenario::document::{Item, Value};
use crate::scenario::keys::{NAMED_SWITCH, SWITCH, defaults, switch, top, word};
use crate::scenario::model::Switch;
use crate::scenario::record::Record;

/// The settings of each switch, and the position of each node.
pub(super) fn read(
    top: &Record,
    defaults: &Record,
    nodes: &Nodes,
    faults: &mut Faults,
) -> (Vec<Switch>, Vec<Option<Position>>) {
    let defaults = defaults.table(&defaults::SWITCH, faults);
    let mut switches = vec![None; nodes.switch_count];
    let mut positions = vec![None; nodes.names().len()];
    for entry in top.item(&top::SWITCH).map_or(&[][..], Item::entries) {
        if SWITCH.key(&entry.key).is_some() && !matches!(entry.item.value, Value::Table(_)) {
            faults.add(&entry.key_span, format!("`{}` belongs {}", entry.key, SWITCH.place));
            continue;
        }
        let record = Record::read(&entry.item, &NAMED_SWITCH, faults).or(&defaults);
        let Some(node) = nodes.find_switch(&entry.key, &entry.key_span, faults) else { continue };
        positions[node] = position(&record, faults);
        if switches[node].replace(switch(&record)).is_some() {
            faults.add(&entry.key_span, format!("switch {} has two tables", nodes.quoted(node)));
        }
    }
    let usual = switch(&defaults);
    (switches.into_iter().map(|own| own.unwrap_or_else(|| usual.clone())).collect(), positions)
}

fn position(record: &Record, faults: &mut Faults) -> Option<Position> {
    let (latitude, longitude) = (&switch::LATITUDE, &switch::LONGITUDE);
    for (key, partner) in [(latitude, longitude), (longitude, latitude)] {
        if record.has(key) && !record.has(partner) {
            let message = format!("a switch with a `{}` needs a `{}` too", key.name, partner.name);
            faults.add(record.span(key), message);
        }
    }
    Some(Position { latitude: record.get(latitude)?, longitude: record.get(longitude)? })
}

fn switch(record: &Record) -> Switch {
    Switch {
        algorithm: record.get(&switch::ALGORITHM).unwrap_or(Algorithm::None),
        consolidation: consolidation(record),
        allocates: record.word(&switch::ALLOCATOR) != Some(word::NONE),
        erica: erica(record),
        buffer_cells: record.get(&switch::BUFFER_CELLS),
        efci_threshold: record.get(&switch::EFCI_THRESHOLD),
        ci_threshold: record.get(&switch::CI_THRESHOLD),
        ni_threshold: record.get(&switch::NI_THRESHOLD),
        rm_priority: record.value(&switch::RM_PRIORITY),
    }
}

fn consolidation(record: &Record) -> abr_consolidate::Config {
    let mut config = abr_consolidate::Config::default();
    config.overload_factor = record.value(&switch::OVERLOAD_FACTOR);
    config.overload_reference = match record.word(&switch::OVERLOAD_REFERENCE) {
        Some(word::CURRENT_RATE) => OverloadReference::CurrentRate,
        Some(word::LOWER) => OverloadReference::Lower,
        _ => OverloadReference::LastSent,
    };
    config.max_skip_increase = record.get(&switch::MAX_SKIP_INCREASE);
    let timeout = &switch::BRANCH_TIMEOUT;
    config.branch_timeout = match (record.get(timeout), record.word(timeout)) {
        (Some(time), _) => BranchTimeout::Fixed(time.into()),
        (_, Some(word::OFF)) => BranchTimeout::Off,
        _ => BranchTimeout::Adaptive,
    };
    config
}

fn erica(record: &Record) -> abr_erica::Config {
    let mut config = abr_erica::Config::default();
    config.target_utilization = record.value(&switch::TARGET_UTILIZATION);
    config.delta = record.value(&switch::DELTA);
    // An automatic interval is never shorter than the default.
    config.auto_interval = record.word(&switch::INTERVAL).is_some();
    config.auto_interval_cells = record.word(&switch::INTERVAL_CELLS).is_some();
    config.interval = record.get(&switch::INTERVAL).map_or(config.interval, Into::into);
    config.interval_cells = record.get(&switch::INTERVAL_CELLS).unwrap_or(config.interval_cells);
    config.load_averaging = record.get(&switch::LOAD_AVERAGING);
    config.activity_decay = record.get(&switch::ACTIVITY_DECAY);
    config.active_on_brm = record.value(&switch::ACTIVE_ON_BRM);
    config.measure_rates = record.value(&switch::MEASURE_RATES);
    if record.word(&switch::ALLOCATOR) == Some(word::ERICA_PLUS) {
        let control = config.queue_control.insert(QueueControl::default());
        control.target_delay = record.value(&switch::TARGET_DELAY).into();
        control.drain_steepness = record.value(&switch::DRAIN_STEEPNESS);
        control.empty_queue_factor = record.value(&switch::EMPTY_QUEUE_FACTOR);
        control.drain_limit = record.value(&switch::DRAIN_LIMIT);
    }
    config
}
