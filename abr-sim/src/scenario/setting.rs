//! Overrides: a dotted path into a scenario, and the value to put there.

use std::fmt;
use std::str::FromStr;

use abr_consolidate::Algorithm;

use super::diagnostics::{Faults, Span};
use super::document::{Entry, Item, Value};
use super::keys::{DEFAULT_ALGORITHM_PATH, TOP, TRAFFIC, connection, link, switch, top, traffic};
use super::kind::{Kind, Presence, Section};
use super::text::{normalize, quoted};
use crate::Error;

/// One change to a scenario, such as `link.Sw3.Sw4.length=900km`. It parses from `KEY=VALUE`.
///
/// The value is read as TOML if it is TOML, and else as text. In the path, a name that has a dot or an
/// equals sign goes in quotes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Setting {
    key: String,
    path: Vec<String>,
    value: String,
    /// The file and line that it comes from, if any.
    origin: Option<String>,
}

impl Setting {
    /// Sets the dotted path `key` to `value`.
    ///
    /// # Errors
    /// [`Error::Refused`] if the path has an empty part or an unclosed quote.
    pub fn new(key: &str, value: &str) -> Result<Self, Error> {
        match split_path(key) {
            Some((path, "")) => {
                Ok(Self { key: key.trim().to_owned(), path, value: value.trim().to_owned(), origin: None })
            }
            _ => {
                Err(Error::Refused(format!("{} is not a dotted path such as connection.S1.icr", quoted(key))))
            }
        }
    }

    /// Records the file and line that the setting comes from, for the messages about it.
    #[cfg(feature = "cli")]
    pub(crate) fn written_at(self, origin: Option<String>) -> Self {
        Self { origin, ..self }
    }

    /// The parts of its path, the same for every spelling: a link's ends are sorted.
    #[cfg(feature = "cli")]
    pub(crate) fn into_path(mut self) -> Vec<String> {
        if self.path[0] == top::LINK.name && self.path.len() > 2 {
            self.path[1..3].sort();
        }
        self.path
    }

    /// Edits the document. Unknown keys are put in as they are, for validation to report.
    pub(super) fn apply(&self, root: &mut Item, faults: &mut Faults) {
        let shown: String = self.to_string().chars().filter(|c| !c.is_control()).take(200).collect();
        let origin = self.origin.as_ref().map(|origin| format!(", at {origin}")).unwrap_or_default();
        let span = Span::Setting((shown + &origin).into());
        let mut edit = Edit { value: Item::parse(&self.value, &span), span, faults };
        edit.set(root, &TOP, &self.path);
    }
}

impl FromStr for Setting {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match split_path(text) {
            Some((_, rest)) if !rest.is_empty() => Self::new(&text[..text.len() - rest.len()], &rest[1..]),
            _ => Err(Error::Refused(format!("{} is not KEY=VALUE, such as duration=2s", quoted(text)))),
        }
    }
}

/// Writes `KEY=VALUE`, which parses back.
impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}={}", self.key, self.value)
    }
}

/// A dotted path's parts, and the rest of the text from the `=` that ends it.
fn split_path(mut rest: &str) -> Option<(Vec<String>, &str)> {
    let mut path = Vec::new();
    loop {
        rest = rest.trim_start();
        let (part, after) = match rest.chars().next()? {
            quote @ ('"' | '\'') => rest[1..].split_once(quote)?,
            _ => rest.split_at(rest.find(['.', '=']).unwrap_or(rest.len())),
        };
        path.push(Some(normalize(part)).filter(|part| !part.is_empty())?);
        rest = after.trim_start();
        match rest.strip_prefix('.') {
            Some(next) => rest = next,
            None => return (rest.is_empty() || rest.starts_with('=')).then_some((path, rest)),
        }
    }
}

/// Makes every switch of a valid document follow one algorithm.
pub(super) fn set_algorithm(root: &mut Item, algorithm: Algorithm) {
    let own_tables = root.get(top::SWITCH.name).map_or(&[][..], Item::entries).len();
    let value = Item { value: Value::Text(algorithm.name().to_owned()), span: Span::File };
    let mut edit = Edit { value, span: Span::File, faults: &mut Faults::default() };
    edit.set(root, &TOP, &DEFAULT_ALGORITHM_PATH.map(str::to_owned));
    if own_tables > 0
        && let Some(Item { value: Value::Table(switches), .. }) = edit.child(root, top::SWITCH.name)
    {
        for switch in switches {
            remove(&mut switch.item, |entry| entry.key == switch::ALGORITHM.name);
        }
    }
}

fn remove(table: &mut Item, is_unwanted: impl Fn(&Entry) -> bool) {
    if let Value::Table(entries) = &mut table.value {
        entries.retain(|entry| !is_unwanted(entry));
    }
}

/// One setting on its way into a document: the value to put there, and the span at which to report its
/// faults.
struct Edit<'a> {
    value: Item,
    span: Span,
    faults: &'a mut Faults,
}

impl Edit<'_> {
    /// Sets `path` within `table`. `None` if it leads nowhere, which is reported here or by validation.
    fn set(&mut self, table: &mut Item, section: &Section, path: &[String]) -> Option<()> {
        let Some((name, rest)) = path.split_first() else {
            *table = self.value.clone();
            return Some(());
        };
        match section.key(name).map(|key| key.kind).filter(|_| !rest.is_empty()) {
            None => {
                self.remove_replaced(table, section, name);
                *self.child(table, name)? = self.value.clone();
                Some(())
            }
            Some(Kind::Table(inner)) => {
                self.child(table, name).and_then(|table| self.set(table, inner, rest))
            }
            Some(Kind::Named(inner)) => {
                let tables = self.child(table, name)?;
                self.child(tables, &rest[0]).and_then(|table| self.set(table, inner, &rest[1..]))
            }
            Some(Kind::Tables(inner)) => {
                let (index, rest) = self.select(name, table.get(name).map_or(&[], Item::items), rest)?;
                let Value::List(tables) = &mut self.child(table, name)?.value else { return None };
                self.set(&mut tables[index], inner, rest)
            }
            Some(_) => self.refuse(format!("`{name}` has no key {} below it", quoted(&rest[0]))),
        }
    }

    fn refuse<T>(&mut self, message: String) -> Option<T> {
        self.faults.add(&self.span, message);
        None
    }

    /// The value of `key`, which starts as an empty table if there is none.
    fn child<'t>(&self, table: &'t mut Item, key: &str) -> Option<&'t mut Item> {
        let Value::Table(entries) = &mut table.value else { return None };
        let index = entries.iter().position(|entry| entry.key == key).unwrap_or_else(|| {
            let item = Item { value: Value::Table(Vec::new()), span: self.span.clone() };
            entries.push(Entry { key: key.to_owned(), key_span: self.span.clone(), item });
            entries.len() - 1
        });
        Some(&mut entries[index].item)
    }

    /// Removes the keys that would clash with a new value for `key`. A length replaces a delay and the
    /// reverse, and a new kind of traffic replaces the keys that the file gave for the old kind.
    fn remove_replaced(&self, table: &mut Item, section: &Section, key: &str) {
        if key == link::LENGTH.name {
            remove(table, |entry| entry.key == link::DELAY.name);
        } else if key == link::DELAY.name {
            remove(table, |entry| entry.key == link::LENGTH.name);
        } else if key == traffic::KIND.name && std::ptr::eq(section, &TRAFFIC) {
            let kind = self.value.text().unwrap_or_default().to_ascii_lowercase();
            remove(table, |entry| match section.key(&entry.key).map(|key| key.presence) {
                Some(Presence::OnlyFor(kinds)) => {
                    !kinds.contains(&kind.as_str()) && matches!(entry.item.span, Span::Bytes(_))
                }
                _ => false,
            });
        }
    }

    /// Picks a link by its ends, a connection by its name or an event by its number, and gives the rest of
    /// the path.
    fn select<'p>(
        &mut self,
        list: &str,
        tables: &[Item],
        path: &'p [String],
    ) -> Option<(usize, &'p [String])> {
        match path {
            [a, b, rest @ ..] if list == top::LINK.name => {
                let wanted = format!("{a}.{b}");
                let is_wanted = |table| ends(table).is_some_and(|ends| ends == [a, b] || ends == [b, a]);
                let index = tables.iter().position(is_wanted);
                if index.is_none() {
                    let known = tables
                        .iter()
                        .filter_map(ends)
                        .flat_map(|[a, b]| [format!("{a}.{b}"), format!("{b}.{a}")]);
                    self.faults.unknown(&self.span, "link", &wanted, known);
                }
                Some((index?, rest))
            }
            [name, rest @ ..] if list == top::CONNECTION.name => {
                let names = tables.iter().map(|table| table.get(connection::NAME.name).and_then(Item::text));
                let index = names.clone().position(|known| known == Some(name));
                if index.is_none() {
                    self.faults.unknown(&self.span, "connection", name, names.flatten());
                }
                Some((index?, rest))
            }
            [number, rest @ ..] if list == top::EVENT.name => match number.parse() {
                Ok(index) if index < tables.len() => Some((index, rest)),
                _ => self.refuse(format!(
                    "unknown event {}: the file has {}, numbered from 0",
                    quoted(number),
                    tables.len()
                )),
            },
            _ => self.refuse("a link is named by its two ends, as in link.A.B.length".to_owned()),
        }
    }
}

fn ends(link: &Item) -> Option<[&str; 2]> {
    let [a, b] = link.get(link::ENDS.name)?.items() else { return None };
    Some([a.text()?, b.text()?])
}
