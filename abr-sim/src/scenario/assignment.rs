//! Writing a key with its value as TOML, for the canonical writer, the builder and the backbone generator.

use std::fmt::{self, Display, Formatter};

use super::keys::top;
use super::kind::Scalar;
use super::typed::{Key, Name, Names, ScalarValue, Table};

/// A key with its value. It displays as `key = value`, and only the methods of [`Key`] make one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Assignment<V = Scalar> {
    key: &'static str,
    value: V,
}

impl<V> Assignment<V> {
    pub(crate) fn key(&self) -> &'static str {
        self.key
    }
}

impl<V: Display> Display for Assignment<V> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} = {}", self.key, self.value)
    }
}

impl<T> Key<T> {
    /// The key with one of its words.
    pub(crate) fn is_word(&self, word: &'static str) -> Assignment {
        debug_assert!(self.words.contains(&word), "`{}` does not take \"{word}\"", self.name);
        Assignment { key: self.name, value: Scalar::Word(word) }
    }

    /// The key with a value that the caller has written as TOML. Nothing checks it until the file is read.
    pub(crate) fn is_toml<V: Display>(&self, value: V) -> Assignment<V> {
        Assignment { key: self.name, value }
    }
}

impl<T: ScalarValue> Key<T> {
    pub(crate) fn is(&self, value: T) -> Assignment {
        Assignment { key: self.name, value: value.into_scalar() }
    }

    /// The key with `value` or, if there is none, with its first word, such as `off`.
    pub(crate) fn is_or_word(&self, value: Option<T>) -> Assignment {
        value.map_or_else(|| self.is_word(self.words[0]), |value| self.is(value))
    }
}

impl Key<Name> {
    pub(crate) fn is_name<'a>(&self, name: &'a str) -> Assignment<Text<'a>> {
        self.is_toml(Text(name))
    }
}

impl Key<Names> {
    pub(crate) fn lists(&self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Assignment<String> {
        self.is_toml(name_list(names))
    }
}

/// The heading of one of the tables in `[defaults]`, such as `[defaults.link]`.
pub(crate) fn defaults_heading(table: &Key<Table>) -> String {
    format!("[{}.{}]", top::DEFAULTS.name, table.name)
}

/// Displays as a TOML string.
pub(crate) struct Text<'a>(pub &'a str);

impl Display for Text<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("\"")?;
        for c in self.0.chars() {
            match c {
                '"' | '\\' => write!(f, "\\{c}")?,
                _ if c.is_control() => write!(f, "\\u{:04X}", u32::from(c))?,
                _ => fmt::Write::write_char(f, c)?,
            }
        }
        f.write_str("\"")
    }
}

/// A TOML list of names, over several lines if it is long.
fn name_list<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> String {
    let names: Vec<_> = names.into_iter().map(|name| Text(name.as_ref()).to_string()).collect();
    if names.len() <= 12 {
        return format!("[{}]", names.join(", "));
    }
    let lines: Vec<_> = names.chunks(10).map(|line| line.join(", ")).collect();
    format!("[\n  {},\n]", lines.join(",\n  "))
}
