//! What is known of a key at run time: the kind of value that it takes, its range and its default.
//!
//! The parser, the suggestions and the schema work from these descriptions. [`typed`](super::typed) adds the
//! Rust type of each key's value.

use std::fmt;
use std::ops::{Bound, RangeBounds};

use abr_cells::CellRate;
use abr_consolidate::Algorithm;

use super::document::{Item, Value};
use super::quantity::{self, Decimal};
use crate::Time;

/// The highest rate that any key takes.
pub(crate) const MAX_RATE: CellRate = CellRate::from_mbps(1e6);

/// The keys of one kind of table.
#[derive(Debug)]
pub(crate) struct Section {
    /// Where the table stands in a file. It completes the message "this key belongs ...".
    pub place: &'static str,
    /// The keys, in lists that sections may share, as `[[link]]` and `[defaults.link]` do.
    pub groups: &'static [&'static [KeySpec]],
}

impl Section {
    pub(crate) fn keys(&self) -> impl Iterator<Item = &'static KeySpec> + use<> {
        self.groups.iter().copied().flatten()
    }

    pub(crate) fn key(&self, name: &str) -> Option<&'static KeySpec> {
        self.keys().find(|key| key.name == name)
    }

    /// Whether a dotted path such as `traffic.rate` leads to a key.
    pub(crate) fn has_path(&self, path: &str) -> bool {
        let Some((first, rest)) = path.split_once('.') else { return self.key(path).is_some() };
        self.key(first).is_some_and(|key| matches!(key.kind, Kind::Table(inner) if inner.has_path(rest)))
    }
}

/// All that is known of one key, whatever the type of its value. Each is part of a
/// [`Key`](super::typed::Key).
#[derive(Clone, Copy, Debug)]
pub(crate) struct KeySpec {
    pub name: &'static str,
    pub kind: Kind,
    pub about: &'static str,
    pub presence: Presence,
    /// Words that may stand in place of a value, such as `off`.
    pub words: &'static [&'static str],
}

/// Whether a key must be written, and what it stands for if it is not.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Presence {
    Optional,
    Default(Scalar),
    Required,
    /// Required where the table's first key is one of these words, and refused elsewhere.
    OnlyFor(&'static [&'static str]),
    /// Allowed where the table's first key is one of these words, and refused elsewhere.
    OptionalFor(&'static [&'static str]),
}

/// The form and range of the values that a key takes, besides its words.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Kind {
    /// A time from this one to [`Time::LIMIT`].
    Time(Time),
    /// A rate from this one to 1 Tbps.
    Rate(CellRate),
    Length,
    Number(Bound<f64>, Bound<f64>),
    /// A whole number from the first to the second.
    Count(u64, u64),
    Flag,
    /// Only one of the key's words.
    Word,
    Algorithm,
    Name,
    /// A list of at least this many names.
    Names(usize),
    /// Two names.
    Ends,
    Table(&'static Section),
    /// A list of tables.
    Tables(&'static Section),
    /// A table of tables, whose keys are names.
    Named(&'static Section),
    /// Anything, for the caller to read.
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "only sweep plans have such keys"))]
    Any,
}

impl Kind {
    /// Whether `value` is of this kind, whatever its size.
    pub(crate) const fn holds(self, value: Scalar) -> bool {
        matches!(
            (self, value),
            (Self::Time(_), Scalar::Time(_))
                | (Self::Rate(_), Scalar::Rate(_))
                | (Self::Length, Scalar::Length(_))
                | (Self::Number(..), Scalar::Number(_))
                | (Self::Count(..), Scalar::Count(_))
                | (Self::Flag, Scalar::Flag(_))
                | (Self::Algorithm, Scalar::Algorithm(_))
        )
    }

    pub(crate) fn is_signed(self) -> bool {
        matches!(self, Self::Number(Bound::Included(low), _) if low < 0.0)
    }
}

/// A single value that has been checked. It displays as TOML.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scalar {
    Time(Time),
    Rate(CellRate),
    /// A length, held as a signal's delay over it.
    Length(Time),
    Number(f64),
    Count(u64),
    Flag(bool),
    Word(&'static str),
    Algorithm(Algorithm),
}

impl fmt::Display for Scalar {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Time(time) => write!(f, "\"{time}\""),
            Self::Rate(rate) => write!(f, "\"{}\"", quantity::format_rate(rate)),
            Self::Length(delay) => write!(f, "\"{}\"", quantity::format_length(delay)),
            Self::Number(number) => write!(f, "{number:?}"),
            // TOML's integers are signed, so a larger count goes in quotes.
            Self::Count(count) if count > i64::MAX as u64 => write!(f, "\"{count}\""),
            Self::Count(count) => write!(f, "{count}"),
            Self::Flag(flag) => write!(f, "{flag}"),
            Self::Word(word) => write!(f, "\"{word}\""),
            Self::Algorithm(Algorithm::None) => f.write_str("\"none\""),
            Self::Algorithm(algorithm) => write!(f, "{}", algorithm.number()),
        }
    }
}

impl KeySpec {
    /// Every word that the key takes, the names of algorithms included.
    pub(crate) fn all_words(&self) -> Vec<&'static str> {
        match self.kind {
            Kind::Algorithm => Algorithm::ALL.iter().chain(&[Algorithm::None]).map(|a| a.name()).collect(),
            _ => self.words.to_vec(),
        }
    }

    /// What the key takes, in words that complete the message "it must be ...".
    pub(crate) fn expected(&self) -> String {
        let kind = match self.kind {
            Kind::Time(min) => Some(format!("a time from {min} to {}", Time::LIMIT)),
            Kind::Rate(min) => Some(format!("a rate from {} to 1 Tbps", quantity::format_rate(min))),
            Kind::Length => Some(format!("a length from 0 to {}", quantity::format_length(Time::LIMIT))),
            Kind::Number(low, high) => Some(match (low, high) {
                (Bound::Included(low), Bound::Included(high)) => format!("a number from {low} to {high}"),
                (Bound::Excluded(low), Bound::Included(high)) => {
                    format!("a number above {low}, up to {high}")
                }
                (Bound::Included(low), Bound::Excluded(high)) => format!("a number from {low}, below {high}"),
                _ => "a number".to_owned(),
            }),
            Kind::Count(min, max) if min == max => Some(min.to_string()),
            Kind::Count(min, u64::MAX) => Some(format!("a whole number from {min}")),
            Kind::Count(min, max) => Some(format!("a whole number from {min} to {max}")),
            Kind::Flag => Some("true or false".to_owned()),
            Kind::Word => None,
            Kind::Algorithm => Some(format!("1 to {}", Algorithm::ALL.len())),
            Kind::Name => Some("a name in quotes".to_owned()),
            Kind::Names(0) => Some("a list of names".to_owned()),
            Kind::Names(min) => Some(format!("a list of {min} or more names")),
            Kind::Ends => Some("a list of two names".to_owned()),
            Kind::Table(_) | Kind::Named(_) => Some("a table".to_owned()),
            Kind::Tables(_) => Some(format!("a list of tables, each headed [[{}]]", self.name)),
            Kind::Any => Some("any value".to_owned()),
        };
        let mut forms: Vec<_> =
            kind.into_iter().chain(self.all_words().iter().map(|w| format!("\"{w}\""))).collect();
        let last = forms.pop().unwrap_or_default();
        if forms.is_empty() { last } else { format!("{} or {last}", forms.join(", ")) }
    }

    /// Checks a value's kind and range, and returns its scalar. Names, lists and tables have none.
    ///
    /// The error holds a cause, such as "has no unit", if there is more to say than
    /// [`expected`](Self::expected) does.
    pub(crate) fn check(&self, item: &Item) -> Result<Option<Scalar>, Option<String>> {
        match (self.kind, &item.value) {
            (Kind::Any, _)
            | (Kind::Name, Value::Text(_))
            | (Kind::Table(_) | Kind::Named(_), Value::Table(_))
            | (Kind::Tables(_), Value::List(_)) => Ok(None),
            (Kind::Names(min), Value::List(names)) if names.len() >= min => Ok(None),
            (Kind::Ends, Value::List(names)) if names.len() == 2 => Ok(None),
            (Kind::Flag, Value::Flag(flag)) => Ok(Some(Scalar::Flag(*flag))),
            (_, Value::Text(text) | Value::Number(text)) => self.parse(text)?.map(Some).ok_or(None),
            _ => Err(None),
        }
    }

    /// Returns `None` for a value that is out of range or of another kind, and an error for a malformed one.
    fn parse(&self, text: &str) -> Result<Option<Scalar>, String> {
        if let Some(word) = self.words.iter().find(|word| word.eq_ignore_ascii_case(text)) {
            return Ok(Some(Scalar::Word(word)));
        }
        if !self.words.is_empty() && text.starts_with(char::is_alphabetic) {
            return Ok(None);
        }
        Ok(match self.kind {
            Kind::Time(min) => within(quantity::parse_time(text)?, min..=Time::LIMIT).map(Scalar::Time),
            Kind::Rate(min) => within(quantity::parse_rate(text)?, min..=MAX_RATE).map(Scalar::Rate),
            Kind::Length => within(quantity::parse_length(text)?, ..=Time::LIMIT).map(Scalar::Length),
            Kind::Number(low, high) => {
                let parse =
                    if self.kind.is_signed() { quantity::parse_signed } else { quantity::parse_number };
                within(parse(text)?, (low, high)).map(Scalar::Number)
            }
            Kind::Count(min, max) => match quantity::split(text)? {
                (number, "") => number.to_u64().and_then(|count| within(count, min..=max)).map(Scalar::Count),
                _ => None,
            },
            Kind::Flag => text.to_ascii_lowercase().parse().ok().map(Scalar::Flag),
            Kind::Algorithm => {
                let number = Decimal::parse(text).and_then(Decimal::to_u64).map(|number| number.to_string());
                number.as_deref().unwrap_or(text).parse().ok().map(Scalar::Algorithm)
            }
            _ => None,
        })
    }
}

fn within<T: PartialOrd>(value: T, range: impl RangeBounds<T>) -> Option<T> {
    range.contains(&value).then_some(value)
}
