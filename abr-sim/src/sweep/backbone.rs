//! A plan's `[backbone]` table, whose keys are the options of `generate backbone`.

use abr_cells::CellRate;

use crate::backbone::{BackboneSpec, Workload};
use crate::scenario::diagnostics::{Faults, Source, Span};
use crate::scenario::document::{Entry, Item, Value};
use crate::scenario::kind::{KeySpec, Section};
use crate::scenario::record::Record;
use crate::scenario::typed::{Key, KindOf, count, count_from, keys, rate_from, time_from};
use crate::{Error, Time};

/// The table's name, with which the dotted paths of its keys begin.
pub(super) const TABLE: &str = "backbone";

/// The generator has narrower limits, and explains them itself.
const COUNT: KindOf<u32> = count_from(0);
const RATE: KindOf<CellRate> = rate_from(CellRate::ZERO);

pub(super) static KEYS: Section = Section { place: "in [backbone]", groups: &[ALL] };

keys!(ALL = {
    SITES: u32 = Key::new("sites", COUNT, "How many switches.");
    GROUPS: u32 = Key::new("groups", COUNT, "How many multicasts.");
    LEAVES: u32 = Key::new("leaves", COUNT, "The leaves of each multicast.");
    VBR: u32 = Key::new("vbr", COUNT, "How many VBR connections.");
    STAGGER: Time = Key::new("stagger", time_from(Time::ZERO), "The time between the multicasts' starts.");
    BANDWIDTH: CellRate = Key::new("bandwidth", RATE, "The speed of every link.");
    HOST_BANDWIDTH: CellRate = Key::new("host_bandwidth", RATE, "The speed of the hosts' links.");
    SEED: u64 = Key::new("seed", count(0, u64::MAX), "Draws the mesh and the connections.");
});

/// The dotted path of one of the table's keys.
pub(super) fn path_of(key: &KeySpec) -> String {
    format!("{TABLE}.{}", key.name)
}

/// The name within the table, if this dotted path leads there.
pub(super) fn key_name(path: &str) -> Option<&str> {
    path.strip_prefix(TABLE)?.strip_prefix('.')
}

/// Reports a wrong name at `key_span`, or a wrong value at `span`. Returns whether both are right.
pub(super) fn check(name: &str, key_span: &Span, value: &str, span: &Span, faults: &mut Faults) -> bool {
    let Some(key) = KEYS.key(name) else {
        faults.unknown(key_span, "backbone key", name, KEYS.keys().map(|key| key.name));
        return false;
    };
    let table = table([(name, value)], span);
    Record::read(&table, &KEYS, faults).item(key).is_some()
}

/// The scenario file that these names and values give.
pub(super) fn generate<'a>(values: impl IntoIterator<Item = (&'a str, &'a str)>) -> Result<String, Error> {
    let (table, mut faults) = (table(values, &Span::File), Faults::default());
    let keys = Record::read(&table, &KEYS, &mut faults);
    faults.finish(&Source { label: TABLE.to_owned(), text: String::new() }, ())?;

    let size = |key| keys.get::<u32>(key).map(|count| count as usize);
    let mut workload = Workload::default();
    workload = size(&GROUPS).into_iter().fold(workload, Workload::groups);
    workload = size(&LEAVES).into_iter().fold(workload, Workload::leaves);
    workload = size(&VBR).into_iter().fold(workload, Workload::vbr);
    workload = keys.get(&SEED).into_iter().fold(workload, Workload::seed);
    workload = keys.get(&STAGGER).into_iter().fold(workload, Workload::stagger);
    workload = keys.get(&BANDWIDTH).into_iter().fold(workload, Workload::bandwidth);
    workload = keys.get(&HOST_BANDWIDTH).into_iter().fold(workload, Workload::host_bandwidth);
    BackboneSpec::new(size(&SITES).unwrap_or_default()).workload(workload).to_toml()
}

fn table<'a>(values: impl IntoIterator<Item = (&'a str, &'a str)>, span: &Span) -> Item {
    let entry = |(name, value): (&str, &str)| Entry {
        key: name.to_owned(),
        key_span: span.clone(),
        item: Item::parse(value, span),
    };
    Item { value: Value::Table(values.into_iter().map(entry).collect()), span: span.clone() }
}
