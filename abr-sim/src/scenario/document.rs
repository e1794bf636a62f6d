//! A TOML file as a tree that can be edited, and that knows where each part was written.

use std::collections::HashSet;
use std::ops::Range;
use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::diagnostics::{Faults, Source, Span};
use super::text::{decode, normalize, quoted};
use crate::Error;

/// The parser takes memory for each token, however short, so a limit on bytes is not enough. Counting spaces
/// and punctuation bounds the tokens before parsing starts.
const MAX_SEPARATORS: usize = 20_000_000;
/// In a larger file, parsing stops at the first syntax error.
const MAX_RECOVERY_BYTES: usize = 1 << 20;

/// A parsed scenario or sweep plan, of which nothing but the TOML syntax has been checked. Settings edit it,
/// and validation reads it. A scenario keeps its document, to take more settings and to place later faults.
#[derive(Clone, Debug)]
pub(crate) struct Document {
    pub source: Arc<Source>,
    pub root: Item,
}

/// A value, and where it was written.
#[derive(Clone, Debug)]
pub(crate) struct Item {
    pub value: Value,
    pub span: Span,
}

/// A TOML value. All text and keys in it have been through [`normalize`], so equal names compare equal.
#[derive(Clone, Debug)]
pub(crate) enum Value {
    Text(String),
    /// In decimal, as written, so that no digit is lost.
    Number(String),
    Flag(bool),
    List(Vec<Item>),
    Table(Vec<Entry>),
}

/// One key of a table, with its value.
#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub key: String,
    pub key_span: Span,
    pub item: Item,
}

impl Document {
    /// Decodes and parses a file that messages call `label`.
    pub(crate) fn parse(bytes: &[u8], label: &str) -> Result<Self, Error> {
        let source = Source { label: label.to_owned(), text: decode(bytes, label)? };
        let is_separator = |byte: &u8| {
            matches!(byte, b'\n' | b'\t' | b' ')
                || byte.is_ascii_punctuation() && !matches!(byte, b'_' | b'-')
        };
        if source.text.len() > MAX_SEPARATORS
            && source.text.bytes().filter(is_separator).count() > MAX_SEPARATORS
        {
            let message =
                format!("{label} is past the limit of {MAX_SEPARATORS} spaces and punctuation marks");
            return Err(Error::Refused(message));
        }
        let table = parse_table(&source.text).map_err(|errors| match is_topology(&source.text) {
            true => Error::Refused(format!(
                "{label} is not a scenario in TOML; if it is a topology, `abr-sim import` makes one of it"
            )),
            false => syntax_error(&source, &errors),
        })?;
        let root = Item { value: convert_table(table, &Span::Bytes), span: Span::File };
        Ok(Self { source: Arc::new(source), root })
    }
}

/// Whether a text starts as GraphML, JSON or GML does, and as no TOML file can.
fn is_topology(text: &str) -> bool {
    let mut words = text.split_whitespace();
    match words.next() {
        Some("graph") => words.next() == Some("["),
        first => first.is_some_and(|word| word.starts_with(['<', '{']) || word == "Creator"),
    }
}

fn parse_table(text: &str) -> Result<DeTable<'_>, Vec<toml::de::Error>> {
    match DeTable::parse(text) {
        Ok(table) => Ok(table.into_inner()),
        Err(first) if text.len() > MAX_RECOVERY_BYTES => Err(vec![first]),
        Err(_) => Err(DeTable::parse_recoverable(text).1),
    }
}

/// Reports the first error of each line, as the rest mostly follow from it.
fn syntax_error(source: &Source, errors: &[toml::de::Error]) -> Error {
    let lines: Vec<&str> = source.text.split_inclusive('\n').collect();
    let line_ends: Vec<usize> = source.text.match_indices('\n').map(|(at, _)| at).collect();
    let mut reported = HashSet::new();
    let mut faults = Faults::default();
    for error in errors {
        let line = error.span().map(|bytes| line_ends.partition_point(|&end| end < bytes.start));
        if reported.insert(line) {
            let help = line.and_then(|line| syntax_help(lines.get(line)?)).map(str::to_owned);
            let span = error.span().map_or(Span::File, Span::Bytes);
            faults.add_with_help(&span, format!("invalid TOML: {}", error.message()), help);
        }
    }
    faults.into_error(source)
}

fn syntax_help(line: &str) -> Option<&'static str> {
    if line.contains(['“', '”', '„', '‘', '’']) {
        Some("use straight quotes, not curly ones")
    } else if line.starts_with("```") {
        Some("remove the Markdown fence")
    } else if line.chars().any(|c| c.is_whitespace() && !c.is_ascii()) {
        Some("this line has a no-break or other special space; use a plain one")
    } else if line.as_bytes().windows(3).any(|w| matches!(w, [b'0'..=b'9', b',', b'0'..=b'9'])) {
        Some("write numbers with a decimal point and no comma")
    } else {
        None
    }
}

fn convert_table(table: DeTable<'_>, place: &impl Fn(Range<usize>) -> Span) -> Value {
    // The order in which keys are written matters, as in a sweep plan. The toml crate's `preserve_order` would keep
    // it, but would also change every other table in a program that depends on this crate.
    let mut entries: Vec<_> = table.into_iter().collect();
    entries.sort_by_key(|(key, _)| key.span().start);
    let entries = entries.into_iter().map(|(key, value)| Entry {
        key: normalize(key.get_ref()),
        key_span: place(key.span()),
        item: convert(value, place),
    });
    Value::Table(entries.collect())
}

fn convert(value: Spanned<DeValue<'_>>, place: &impl Fn(Range<usize>) -> Span) -> Item {
    let span = place(value.span());
    let value = match value.into_inner() {
        DeValue::String(text) => Value::Text(normalize(&text)),
        DeValue::Integer(integer) => Value::Number(
            i128::from_str_radix(integer.as_str(), integer.radix())
                .map_or_else(|_| integer.to_string(), |integer| integer.to_string()),
        ),
        DeValue::Float(float) => Value::Number(float.as_str().to_owned()),
        DeValue::Boolean(flag) => Value::Flag(flag),
        DeValue::Datetime(date) => Value::Text(date.to_string()),
        DeValue::Array(items) => Value::List(items.into_iter().map(|item| convert(item, place)).collect()),
        DeValue::Table(table) => convert_table(table, place),
    };
    Item { value, span }
}

impl Item {
    /// Reads `text` as a TOML value if it is one, and else as plain text.
    pub(crate) fn parse(text: &str, span: &Span) -> Self {
        match DeValue::parse(text.trim()) {
            Ok(value) => convert(value, &|_| span.clone()),
            Err(_) => Self { value: Value::Text(normalize(text)), span: span.clone() },
        }
    }

    pub(crate) fn text(&self) -> Option<&str> {
        if let Value::Text(text) = &self.value { Some(text) } else { None }
    }

    /// A list's items; none for any other value.
    pub(crate) fn items(&self) -> &[Self] {
        if let Value::List(items) = &self.value { items } else { &[] }
    }

    /// A table's entries; none for any other value.
    pub(crate) fn entries(&self) -> &[Entry] {
        if let Value::Table(entries) = &self.value { entries } else { &[] }
    }

    pub(crate) fn get(&self, key: &str) -> Option<&Self> {
        self.entries().iter().find(|entry| entry.key == key).map(|entry| &entry.item)
    }

    /// The value, for a message.
    pub(crate) fn describe(&self) -> String {
        match &self.value {
            Value::Text(text) if text.is_empty() => "empty text".to_owned(),
            Value::Text(text) | Value::Number(text) => quoted(text),
            Value::Flag(flag) => format!("`{flag}`"),
            Value::List(items) => format!("a list of {}", items.len()),
            Value::Table(_) => "a table".to_owned(),
        }
    }
}
