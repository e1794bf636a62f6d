//! A plan file: its scenarios, the keys to set and to vary, and the seeds.

use std::collections::HashSet;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::backbone;
use super::files::{Files, MAX_NETWORKS};
use super::range::Range;
use crate::scenario::Setting;
use crate::scenario::diagnostics::{Faults, Span};
use crate::scenario::document::{Document, Entry, Item, Value};
use crate::scenario::keys::{SECTIONS, top};
use crate::scenario::kind::{Kind, Section};
use crate::scenario::quantity::{PICOS_PER_METRE, parse_length, parse_number, parse_rate, parse_time};
use crate::scenario::record::Record;
use crate::scenario::text::{quoted, read_bounded};
use crate::{Error, Scenario};

const MAX_RUNS: u64 = 1_000_000;
const MAX_KEYS: usize = 1000;
const SCENARIO: &str = key::SCENARIO.spec.name;

static PLAN: Section = Section { place: "at the top of the plan", groups: &[key::OF_PLAN] };
static RANGE: Section = Section { place: "in a range", groups: &[key::OF_RANGE] };

/// The keys of a plan file.
mod key {
    use super::{MAX_RUNS, backbone};
    use crate::scenario::kind::Scalar;
    use crate::scenario::typed::{ANY, Any, Key, count, keys};

    keys!(OF_PLAN = {
        VERSION: u64 = Key::new("version", count(1, 1), "The version of the file format.").required();
        SCENARIO: Any = Key::new("scenario", ANY,
            "A built-in or a path relative to the plan, or a list of them.");
        BACKBONE: Any = Key::new(backbone::TABLE, ANY, "Generates the networks, in place of `scenario`.");
        SEEDS: u64 = Key::new("seeds", count(1, MAX_RUNS), "How many seeds to run.")
            .default(Scalar::Count(1));
        SET: Any = Key::new("set", ANY, "Keys that have one value in every run.");
        VARY: Any = Key::new("vary", ANY, "Keys that take each value of a list or range.");
    });

    keys!(OF_RANGE = {
        FROM: Any = Key::new("from", ANY, "The first value.").required();
        TO: Any = Key::new("to", ANY, "The end, which is included.").required();
        STEP: Any = Key::new("step", ANY, "The distance between values.").required();
    });
}

/// A key of a plan, with its one value in `[set]` or its several in `[vary]`. It is either a scenario's key,
/// as `--set` takes it, or one that chooses the network.
#[derive(Serialize, Deserialize)]
pub(super) struct Axis {
    pub key: String,
    pub values: Vec<String>,
    /// The plan's file and the key's line, for messages.
    #[serde(skip)]
    origin: Option<String>,
}

impl Axis {
    pub(super) fn setting(&self, index: usize) -> Result<Setting, Error> {
        Ok(Setting::new(&self.key, &self.values[index])?.written_at(self.origin.clone()))
    }

    pub(super) fn path(&self) -> Vec<String> {
        path(&self.key).unwrap_or_default()
    }

    /// Whether its values decide which file a run starts from, rather than edit that file.
    pub(super) fn chooses_file(&self) -> bool {
        self.key == SCENARIO || backbone::key_name(&self.key).is_some()
    }

    /// Whether its values are unrelated networks, which have no order and make no curve.
    pub(super) fn draws_networks(&self) -> bool {
        self.key == SCENARIO || backbone::key_name(&self.key) == Some(backbone::SEED.name)
    }

    /// The kind of value that the key takes, which the last part of its path decides.
    pub(super) fn kind(&self) -> Option<Kind> {
        if self.key == SCENARIO {
            return Some(Kind::Name);
        } else if let Some(name) = backbone::key_name(&self.key) {
            return Some(backbone::KEYS.key(name)?.kind);
        }
        let name = self.path().pop()?;
        SECTIONS.iter().rev().find_map(|section| Some(section.key(&name)?.kind))
    }

    /// The size of a value that is a quantity: in picoseconds, Mbps or metres if it has a unit.
    pub(super) fn magnitude(&self, index: usize) -> Option<f64> {
        magnitude(self.kind()?, &self.values[index])
    }

    /// The indexes of the values: quantities from the lowest, and then the others as they were written.
    pub(super) fn order(&self) -> Vec<usize> {
        let kind = self.kind();
        let size = |text: &String| kind.and_then(|kind| magnitude(kind, text)).unwrap_or(f64::INFINITY);
        let sizes: Vec<_> = self.values.iter().map(size).collect();
        let mut order: Vec<_> = (0..sizes.len()).collect();
        order.sort_by(|&a, &b| sizes[a].total_cmp(&sizes[b]));
        order
    }
}

fn magnitude(kind: Kind, value: &str) -> Option<f64> {
    let (Value::Text(text) | Value::Number(text)) = Item::parse(value, &Span::File).value else {
        return None;
    };
    match kind {
        Kind::Time(_) => Some(parse_time(&text).ok()?.picos() as f64),
        Kind::Rate(_) => Some(parse_rate(&text).ok()?.mbps()),
        Kind::Length => Some(parse_length(&text).ok()?.picos() as f64 / PICOS_PER_METRE as f64),
        Kind::Number(..) | Kind::Count(..) => parse_number(&text).ok(),
        _ => None,
    }
}

fn path(key: &str) -> Result<Vec<String>, Error> {
    Setting::new(key, "").map(Setting::into_path)
}

pub(super) enum Seeds {
    /// The scenario's seed and those after it, this many in all.
    Count(u64),
    Listed(Vec<u64>),
}

/// A plan file that is well formed. Whether its keys and values suit the scenario is left to
/// [`check`](super::check).
pub(crate) struct Plan {
    /// Empty if the networks are backbones, which are yet to be generated.
    pub(super) files: Files,
    pub(super) fixed: Vec<Axis>,
    pub(super) varied: Vec<Axis>,
    pub(super) seeds: Seeds,
}

impl Plan {
    pub(crate) fn load(file: &Path) -> Result<Self, Error> {
        let document = Document::parse(&read_bounded(file)?, &file.to_string_lossy())?;
        let mut reader = Reader {
            document: &document,
            folder: file.parent().unwrap_or(file),
            faults: Faults::default(),
            paths: HashSet::new(),
            runs: 1,
            networks: 1,
            files: Files::default(),
        };
        if document.root.get(top::HOSTS.name).is_some() && document.root.get(SCENARIO).is_none() {
            let label = &document.source.label;
            return Err(Error::Refused(format!(
                "{label} is a scenario; a plan names one, as `scenario = ...`"
            )));
        }
        let top = Record::read(&document.root, &PLAN, &mut reader.faults);
        let count = top.get(&key::SEEDS).unwrap_or(1);
        reader.runs = count.into();
        let (mut fixed, mut varied, mut seeds) = (Vec::new(), Vec::new(), Seeds::Count(count));
        if let Some(entry) = document.root.entries().iter().find(|entry| entry.key == SCENARIO) {
            let axis = reader.axis(SCENARIO.to_owned(), entry, |reader, _| reader.scenarios(&entry.item))?;
            // Only a list makes a column of results.csv.
            varied.extend(axis.filter(|_| entry.item.text().is_none()));
        }
        let of_backbone = reader.keys(top.item(&key::BACKBONE), |_| false).into_iter();
        let of_backbone = of_backbone.map(|(key, entry)| (format!("{}.{key}", backbone::TABLE), entry));
        for (key, entry) in of_backbone.chain(reader.keys(top.item(&key::SET), |_| false)) {
            fixed.extend(reader.axis(key, entry, |reader, axis| Ok(reader.value(&entry.item, axis)))?);
        }
        for (key, entry) in reader.keys(top.item(&key::VARY), is_range) {
            let axis = reader.axis(key, entry, |reader, axis| match &*axis.key {
                SCENARIO => reader.scenarios(&entry.item),
                _ => Ok(reader.values(&entry.item, axis)),
            });
            match axis? {
                Some(axis) if axis.path() == [top::SEED.name] => {
                    if top.has(&key::SEEDS) {
                        reader.faults.add(&entry.key_span, "give `seeds`, or vary `seed`, but not both");
                    }
                    seeds = Seeds::Listed(reader.seeds(&axis, &entry.item.span));
                }
                axis => varied.extend(axis),
            }
        }
        reader.check_network_source(&top);
        reader.faults.finish(&document.source, Self { files: reader.files, fixed, varied, seeds })
    }
}

/// The state of [`Plan::load`]: the faults so far, and the totals that have limits.
struct Reader<'a> {
    document: &'a Document,
    /// Where the paths of scenarios start.
    folder: &'a Path,
    faults: Faults,
    /// The path of each key read so far, to refuse one that is given twice.
    paths: HashSet<Vec<String>>,
    /// How many runs the keys read so far make.
    runs: u128,
    /// How many files those runs start from.
    networks: u128,
    files: Files,
}

impl<'a> Reader<'a> {
    fn refuse<T>(&mut self, span: &Span, message: String) -> Option<T> {
        self.faults.add(span, message);
        None
    }

    /// The dotted keys of `[set]` or `[vary]`. TOML reads those without quotes as nested tables.
    fn keys(&mut self, table: Option<&'a Item>, is_value: fn(&Item) -> bool) -> Vec<(String, &'a Entry)> {
        let Some(table) = table else { return Vec::new() };
        if !matches!(table.value, Value::Table(_)) {
            self.faults.add(&table.span, format!("expected a table of keys, not {}", table.describe()));
        }
        let mut open: Vec<_> = table.entries().iter().rev().map(|entry| (entry.key.clone(), entry)).collect();
        let mut keys = Vec::new();
        while let Some((key, entry)) = open.pop() {
            if keys.len() == MAX_KEYS {
                self.faults
                    .add(&entry.key_span, format!("a table of a plan may have at most {MAX_KEYS} keys"));
                return Vec::new();
            } else if entry.item.entries().is_empty() || is_value(&entry.item) {
                keys.push((key, entry));
            } else {
                let inner = entry.item.entries().iter().rev();
                open.extend(inner.map(|entry| (format!("{key}.{}", path_part(&entry.key)), entry)));
            }
        }
        keys
    }

    /// Reads one axis, whose values come from `values`. A fault in the plan is collected and gives `None`.
    /// Only a scenario file that cannot be parsed or kept gives an error.
    fn axis(
        &mut self,
        key: String,
        entry: &Entry,
        values: impl FnOnce(&mut Self, &Axis) -> Result<Option<Vec<String>>, Error>,
    ) -> Result<Option<Axis>, Error> {
        let Some(axis) = self.empty_axis(key, &entry.key_span) else { return Ok(None) };
        let Some(values) = values(self, &axis)? else { return Ok(None) };
        let are_sound = backbone::key_name(&axis.key).is_none_or(|name| {
            let span = |at| &entry.item.items().get(at).unwrap_or(&entry.item).span;
            let mut values = values.iter().enumerate();
            values
                .all(|(at, value)| backbone::check(name, &entry.key_span, value, span(at), &mut self.faults))
        });
        Ok(are_sound.then_some(Axis { values, ..axis }))
    }

    fn empty_axis(&mut self, key: String, span: &Span) -> Option<Axis> {
        let path = path(&key).map_err(|cause| self.faults.add(span, cause.to_string())).ok()?;
        // The keys that choose a file are known by their text, so they are given one spelling.
        let key = if path == [SCENARIO] || path[0] == backbone::TABLE { path.join(".") } else { key };
        if !self.paths.insert(path) {
            return self.refuse(span, format!("{} is already set or varied", quoted(&key)));
        }
        let Span::Bytes(bytes) = span else { return None };
        let source = &self.document.source;
        let line = 1 + source.text[..bytes.start].matches('\n').count();
        Some(Axis { key, values: Vec::new(), origin: Some(format!("{}:{line}", source.label)) })
    }

    /// Reads the scenario of this name, or each of a list, and returns their names.
    fn scenarios(&mut self, item: &Item) -> Result<Option<Vec<String>>, Error> {
        let items = if item.items().is_empty() { std::slice::from_ref(item) } else { item.items() };
        if self.count_runs(items.len() as u128, true, &item.span).is_none() {
            return Ok(None);
        }
        let (mut names, mut seen) = (Vec::new(), HashSet::new());
        for item in items {
            let Some(name) = item.text() else {
                let expected = "`scenario` must be a name in quotes, or a list of them";
                self.faults.add(&item.span, format!("{expected}, not {}", item.describe()));
                continue;
            };
            names.push(name.to_owned());
            // A network that is listed twice would count as two samples.
            let path = self.folder.join(name);
            if !seen.insert(path.canonicalize().unwrap_or(path)) {
                self.faults.add(&item.span, format!("{} is listed twice", quoted(name)));
                continue;
            }
            match Scenario::read(self.folder, Path::new(name)) {
                Err(Error::Refused(cause)) => self.faults.add(&item.span, cause),
                document => self.files.add(document?)?,
            }
        }
        Ok(Some(names))
    }

    /// Checks that the networks come either from files or from the generator.
    fn check_network_source(&mut self, top: &Record<'_>) {
        let has_files = top.has(&key::SCENARIO) || self.paths.iter().any(|path| *path == [SCENARIO]);
        let has_backbone =
            top.has(&key::BACKBONE) || self.paths.iter().any(|path| path[0] == backbone::TABLE);
        let has_sites = self.paths.iter().any(|path| path.join(".") == backbone::path_of(&backbone::SITES));
        let (key, fault) = match (has_files, has_backbone) {
            (true, true) => (key::SCENARIO, "give `scenario` or [backbone], but not both"),
            (false, false) => (key::SCENARIO, "missing key `scenario`, or a [backbone] table in its place"),
            (false, true) if !has_sites => (key::BACKBONE, "missing key `sites` in [backbone]"),
            _ => return,
        };
        self.faults.add(top.span(&key), fault);
    }

    fn value(&mut self, item: &Item, axis: &Axis) -> Option<Vec<String>> {
        if axis.key == SCENARIO {
            return self.refuse(&item.span, format!("`scenario` belongs {}", PLAN.place));
        }
        Some(vec![value_text(item, axis.kind())])
    }

    fn values(&mut self, item: &Item, axis: &Axis) -> Option<Vec<String>> {
        let (kind, are_files) = (axis.kind(), axis.chooses_file());
        if is_range(item) {
            let record = Record::read(item, &RANGE, &mut self.faults);
            let [from, to, step] =
                [key::FROM, key::TO, key::STEP].map(|key| Some(value_text(record.item(&key)?, None)));
            let range = Range::new([&from?, &to?, &step?]);
            let range = range.map_err(|cause| self.faults.add(&item.span, cause)).ok()?;
            return self.count_runs(range.count, are_files, &item.span).map(|()| range.values().collect());
        }
        if item.items().is_empty() {
            let expected = "expected a list of values, or a range such as { from = 1, to = 4, step = 0.2 }";
            return self.refuse(&item.span, format!("{expected}, not {}", item.describe()));
        }
        self.count_runs(item.items().len() as u128, are_files, &item.span)?;
        let values: Vec<_> = item.items().iter().map(|item| value_text(item, kind)).collect();
        let mut seen = HashSet::new();
        match values.iter().position(|value| !seen.insert(value)) {
            Some(at) => {
                self.refuse(&item.items()[at].span, format!("{} is listed twice", quoted(&values[at])))
            }
            None => Some(values),
        }
    }

    /// Multiplies the totals by an axis with this many values, or reports the limit that they would pass.
    fn count_runs(&mut self, values: u128, are_files: bool, span: &Span) -> Option<()> {
        let networks = self.networks.saturating_mul(if are_files { values } else { 1 });
        match self.runs.saturating_mul(values) {
            _ if networks > MAX_NETWORKS as u128 => self.refuse(
                span,
                format!("these {values} values make {networks} networks, past the limit of {MAX_NETWORKS}"),
            ),
            runs if runs > MAX_RUNS.into() => self.refuse(
                span,
                format!("these {values} values make {runs} runs, past the limit of {MAX_RUNS}"),
            ),
            runs => {
                (self.runs, self.networks) = (runs, networks);
                Some(())
            }
        }
    }

    fn seeds(&mut self, axis: &Axis, span: &Span) -> Vec<u64> {
        let mut seen = HashSet::new();
        let read = |text: &String| match top::SEED.read(text) {
            Some(seed) if seen.insert(seed) => Some(seed),
            _ => self.refuse(span, format!("seeds must be different whole numbers, not {}", quoted(text))),
        };
        axis.values.iter().map_while(read).collect()
    }
}

fn is_range(item: &Item) -> bool {
    let is_plain = |item: &Item| matches!(item.value, Value::Text(_) | Value::Number(_));
    RANGE.keys().any(|key| item.get(key.name).is_some_and(is_plain))
}

fn path_part(name: &str) -> String {
    let quote = if name.contains('"') { '\'' } else { '"' };
    if name.contains(['.', '=']) || name.starts_with(['"', '\'']) {
        format!("{quote}{name}{quote}")
    } else {
        name.to_owned()
    }
}

/// A value as `--set` takes it, with quotes only where it would otherwise be read as something else.
fn value_text(item: &Item, kind: Option<Kind>) -> String {
    let is_bare = |text: &&str| match Item::parse(text, &Span::File).value {
        Value::Text(read) => read == *text && !text.is_empty() && !text.contains(char::is_control),
        Value::Number(_) | Value::Flag(_) => !matches!(kind, Some(Kind::Name)),
        Value::List(_) | Value::Table(_) => false,
    };
    item.text().filter(is_bare).map_or_else(|| toml_text(item), str::to_owned)
}

fn toml_text(item: &Item) -> String {
    let string = |text: &str| serde_json::Value::from(text).to_string();
    match &item.value {
        Value::Text(text) => string(text),
        Value::Number(number) => number.trim_start_matches('+').to_owned(),
        Value::Flag(flag) => flag.to_string(),
        Value::List(items) => format!("[{}]", items.iter().map(toml_text).collect::<Vec<_>>().join(", ")),
        Value::Table(entries) => {
            let pairs = entries.iter().map(|Entry { key, item, .. }| {
                let is_bare = !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
                format!("{} = {}", if is_bare { key.clone() } else { string(key) }, toml_text(item))
            });
            format!("{{ {} }}", pairs.collect::<Vec<_>>().join(", "))
        }
    }
}
