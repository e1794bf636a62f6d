//! One table of a document, checked against the keys of its section.

use super::diagnostics::{Faults, Span, did_you_mean};
use super::document::{Entry, Item, Value};
use super::keys::SECTIONS;
use super::kind::{KeySpec, Kind, Presence, Scalar, Section};
use super::text::quoted;
use super::typed::{Key, List, ScalarValue, Table};

/// One key that the table has, and the result of checking its value.
#[derive(Clone, Copy)]
struct Field<'a> {
    key: &'static KeySpec,
    item: &'a Item,
    is_valid: bool,
    scalar: Option<Scalar>,
}

/// One table of a file, checked against its [`Section`]. Validation and sweep plans read values through it.
///
/// [`read`](Self::read) reports each fault of a single key once. The getters then treat a wrong value as
/// absent, so that their callers need report only faults between keys.
pub(crate) struct Record<'a> {
    section: &'static Section,
    span: &'a Span,
    fields: Vec<Field<'a>>,
}

impl<'a> Record<'a> {
    /// A table in which every key has its default.
    pub(crate) fn empty(section: &'static Section) -> Self {
        Self { section, span: &Span::File, fields: Vec::new() }
    }

    /// Reports every key of `table` that is unknown, missing, or has a value of the wrong kind or range.
    pub(crate) fn read(table: &'a Item, section: &'static Section, faults: &mut Faults) -> Self {
        let mut record = Self { section, span: &table.span, fields: Vec::new() };
        let Value::Table(entries) = &table.value else {
            faults.add(&table.span, format!("expected a table of keys, not {}", table.describe()));
            return record;
        };
        for entry in entries {
            match section.key(&entry.key) {
                Some(key) if record.has(key) => {
                    faults.add(&entry.key_span, format!("`{}` is repeated", key.name))
                }
                Some(key) => record.fields.push(Field::read(key, &entry.item, faults)),
                None => record.report_unknown(table, entry, faults),
            }
        }
        record.check_presence(faults);
        record
    }

    /// The table under `key`, which is empty if there is none.
    pub(crate) fn table(&self, key: &Key<Table>, faults: &mut Faults) -> Self {
        let Kind::Table(section) = key.kind else { unreachable!("only `typed::table` makes such a key") };
        self.item(key).map_or_else(|| Self::empty(section), |table| Self::read(table, section, faults))
    }

    /// Falls back on `defaults` for the keys that are absent.
    pub(crate) fn or(mut self, defaults: &Self) -> Self {
        self.fields.extend(&defaults.fields);
        self
    }

    fn report_unknown(&mut self, table: &Item, entry: &'a Entry, faults: &mut Faults) {
        let names = || self.section.keys().map(|key| key.name);
        let is_scenario = SECTIONS.iter().any(|section| std::ptr::eq(*section, self.section));
        let right_section = SECTIONS.iter().find(|section| is_scenario && section.key(&entry.key).is_some());
        let near = faults.nearest(&entry.key, names()).and_then(|name| self.section.key(name));
        let help = match (right_section, near) {
            (Some(right_section), _) => format!("`{}` belongs {}", entry.key, right_section.place),
            (None, Some(near)) => did_you_mean(near.name),
            (None, None) => {
                format!("the keys here are {}", names().collect::<Vec<_>>().join(", "))
            }
        };
        faults.add_with_help(&entry.key_span, format!("unknown key {}", quoted(&entry.key)), Some(help));
        // The misspelt entry stands in for the key that was meant, so that key is not also reported as
        // missing.
        if let Some(key) =
            near.filter(|key| right_section.is_none() && !self.has(key) && table.get(key.name).is_none())
        {
            self.fields.push(Field { key, item: &entry.item, is_valid: false, scalar: None });
        }
    }

    fn check_presence(&self, faults: &mut Faults) {
        // A section's first key, such as an event's `action`, decides which of the others apply.
        let Some(selector) = self.section.keys().next() else { return };
        let variant = self.word(selector);
        for key in self.section.keys() {
            let missing = match (key.presence, variant) {
                (Presence::Required, _) if !self.has(key) => {
                    format!("missing key `{}`", key.name)
                }
                (Presence::OnlyFor(words), Some(word)) if words.contains(&word) && !self.has(key) => {
                    format!("missing key `{}`, which {} = \"{word}\" needs", key.name, selector.name)
                }
                (Presence::OnlyFor(words) | Presence::OptionalFor(words), Some(word))
                    if !words.contains(&word) && self.item(key).is_some() =>
                {
                    let message = format!("`{}` does not apply to {} = \"{word}\"", key.name, selector.name);
                    let help = format!("it is for \"{}\"", words.join("\", \""));
                    faults.add_with_help(self.span(key), message, Some(help));
                    continue;
                }
                _ => continue,
            };
            faults.add_with_help(
                self.span,
                missing,
                Some(format!("`{}` must be {}", key.name, key.expected())),
            );
        }
    }

    fn field(&self, key: &KeySpec) -> Option<&Field<'a>> {
        // Two sections may each have a key of one name, with different defaults.
        let is_same = |own: &KeySpec| (own.name, own.about) == (key.name, key.about);
        debug_assert!(self.section.keys().any(is_same), "this `{}` is another table's key", key.name);
        self.fields.iter().find(|field| field.key.name == key.name)
    }

    /// Whether the key is written, rightly or wrongly.
    pub(crate) fn has(&self, key: &KeySpec) -> bool {
        self.field(key).is_some()
    }

    /// Where the key's value is written, or else where the table is.
    pub(crate) fn span(&self, key: &KeySpec) -> &'a Span {
        self.field(key).map_or(self.span, |field| &field.item.span)
    }

    /// The value as written, if it has the right shape.
    pub(crate) fn item(&self, key: &KeySpec) -> Option<&'a Item> {
        self.field(key).filter(|field| field.is_valid).map(|field| field.item)
    }

    /// The items of a list; none if it is absent.
    pub(crate) fn items(&self, key: &Key<impl List>) -> &'a [Item] {
        self.item(key).map_or(&[], Item::items)
    }

    fn scalar(&self, key: &KeySpec) -> Option<Scalar> {
        match (self.field(key), key.presence) {
            (Some(field), _) => field.scalar,
            (None, Presence::Default(value)) => Some(value),
            (None, _) => None,
        }
    }

    /// The key's value or default. It is `None` if there is neither, if the value has been reported as
    /// wrong, or if a word such as `off` stands in its place.
    pub(crate) fn get<T: ScalarValue>(&self, key: &Key<T>) -> Option<T> {
        T::from_scalar(self.scalar(key)?)
    }

    /// The value of a key that always has one in a sound file. A wrong value gives zero as a placeholder.
    pub(crate) fn value<T: ScalarValue + Default>(&self, key: &Key<T>) -> T {
        self.get(key).unwrap_or_default()
    }

    /// The word that the key has, as written or by default. Compare it with [`word`](super::keys::word).
    pub(crate) fn word(&self, key: &KeySpec) -> Option<&'static str> {
        if let Scalar::Word(word) = self.scalar(key)? { Some(word) } else { None }
    }
}

impl<'a> Field<'a> {
    fn read(key: &'static KeySpec, item: &'a Item, faults: &mut Faults) -> Self {
        let checked = key.check(item);
        if let Err(cause) = &checked {
            let expected = format!("`{}` must be {}", key.name, key.expected());
            let (message, help) = match cause {
                Some(cause) => (format!("{} for `{}` {cause}", item.describe(), key.name), Some(expected)),
                None => {
                    let near = item.text().and_then(|text| faults.nearest(text, key.all_words()));
                    (format!("{expected}, not {}", item.describe()), near.map(did_you_mean))
                }
            };
            faults.add_with_help(&item.span, message, help);
        }
        Self { key, item, is_valid: checked.is_ok(), scalar: checked.ok().flatten() }
    }
}
