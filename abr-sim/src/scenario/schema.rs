//! The table of keys as a JSON Schema.

use std::ops::Bound;

use serde::{Serialize, Serializer};
use serde_json::Value;

use super::keys::TOP;
use super::kind::{KeySpec, Kind, Presence, Scalar, Section};

/// The pattern of a number in quotes, with or without a unit.
const QUANTITY: &str = r"^\s*\+?[0-9._]";
const SIGNED_QUANTITY: &str = "^\\s*[-\u{2212}]?\\s*\\+?[0-9._]";

/// A JSON Schema of the scenario file, from which editors complete and explain keys.
///
/// It checks keys, types and the ranges of plain numbers. Numbers in quotes, units, names and routes are
/// checked on loading. It accepts every file that loads.
pub fn schema() -> String {
    let schema = Object::default()
        .with("$schema", "http://json-schema.org/draft-07/schema#")
        .with("title", "abr-sim scenario")
        .with("description", "A network, its traffic, and how long to simulate them.")
        .followed_by(table(&TOP));
    serde_json::to_string_pretty(&schema).expect("every key is a string") + "\n"
}

/// A JSON object that keeps its members in order, so that keys are listed as in the manual. serde_json's own
/// does so only with a feature that would change the output of every program that depends on this crate.
#[derive(Default)]
struct Object(Vec<(&'static str, Member)>);

#[derive(Serialize)]
#[serde(untagged)]
enum Member {
    Plain(Value),
    Object(Object),
    Objects(Vec<Object>),
}

impl Serialize for Object {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, member)| (name, member)))
    }
}

impl Object {
    fn of_type(name: &str) -> Self {
        Self::default().with("type", name)
    }

    fn with(self, name: &'static str, value: impl Into<Value>) -> Self {
        self.with_member(name, Member::Plain(value.into()))
    }

    fn with_object(self, name: &'static str, object: Self) -> Self {
        self.with_member(name, Member::Object(object))
    }

    fn with_member(mut self, name: &'static str, member: Member) -> Self {
        self.0.push((name, member));
        self
    }

    fn followed_by(mut self, more: Self) -> Self {
        self.0.extend(more.0);
        self
    }
}

fn table(section: &Section) -> Object {
    let properties = section.keys().map(|key| (key.name, Member::Object(property(key))));
    let required = section.keys().filter(|key| matches!(key.presence, Presence::Required));
    Object::of_type("object")
        .with_object("properties", Object(properties.collect()))
        .with("required", required.map(|key| key.name).collect::<Value>())
        .with("additionalProperties", false)
}

fn property(key: &KeySpec) -> Object {
    let mut description = key.about.to_owned();
    if !matches!(key.kind, Kind::Table(_) | Kind::Tables(_) | Kind::Named(_)) {
        description += &format!(" It must be {}.", key.expected());
    }
    if let Presence::OnlyFor(words) | Presence::OptionalFor(words) = key.presence {
        description += &format!(" Only for {}.", words.join(", "));
    }
    let mut forms = forms(key.kind);
    if !key.all_words().is_empty() {
        // Editors complete from the list, and the pattern admits the same words in any case.
        forms.extend([one_of(key.all_words()), any_case(&key.all_words())]);
    }
    let property = Object::default().with("description", description);
    let property = match forms.len() {
        1 => property.followed_by(forms.remove(0)),
        _ => property.with_member("anyOf", Member::Objects(forms)),
    };
    match key.presence {
        Presence::Default(value) => property.with("default", default(value)),
        _ => property,
    }
}

fn one_of(values: impl IntoIterator<Item: Into<Value>>) -> Object {
    Object::default().with("enum", values.into_iter().collect::<Value>())
}

/// A string that is one of `words`, in any case, with any spaces around it. JSON Schema's patterns have no
/// flag for case.
fn any_case(words: &[&str]) -> Object {
    let either = |c: char| match c {
        'a'..='z' => format!("[{c}{}]", c.to_ascii_uppercase()),
        _ => format!("[{c}]"),
    };
    let words: Vec<String> = words.iter().map(|word| word.chars().map(either).collect()).collect();
    Object::of_type("string").with("pattern", format!(r"^\s*({})\s*$", words.join("|")))
}

/// The forms that a value may take, besides the key's words.
fn forms(kind: Kind) -> Vec<Object> {
    let name = Object::of_type("string").with("minLength", 1);
    let pattern = if kind.is_signed() { SIGNED_QUANTITY } else { QUANTITY };
    let quantity = Object::of_type("string").with("pattern", pattern);
    let list_of = |items| Object::of_type("array").with_object("items", items);
    match kind {
        Kind::Time(_) | Kind::Rate(_) | Kind::Length => vec![quantity],
        Kind::Number(low, high) => {
            let bounds = [(low, "minimum", "exclusiveMinimum"), (high, "maximum", "exclusiveMaximum")];
            let bounded = |number: Object, (bound, inclusive, exclusive)| match bound {
                Bound::Included(value) => number.with(inclusive, value),
                Bound::Excluded(value) => number.with(exclusive, value),
                Bound::Unbounded => number,
            };
            vec![bounds.into_iter().fold(Object::of_type("number"), bounded), quantity]
        }
        Kind::Count(min, max) => {
            vec![Object::of_type("integer").with("minimum", min).with("maximum", max), quantity]
        }
        Kind::Flag => vec![Object::of_type("boolean"), any_case(&["true", "false"])],
        Kind::Word => Vec::new(),
        Kind::Algorithm => {
            let numbers = || abr_consolidate::Algorithm::ALL.iter().map(|algorithm| algorithm.number());
            vec![one_of(numbers()), one_of(numbers().map(|number| number.to_string())), quantity]
        }
        Kind::Name => vec![name],
        Kind::Names(min) => vec![list_of(name).with("minItems", min).with("uniqueItems", true)],
        Kind::Ends => vec![list_of(name).with("minItems", 2).with("maxItems", 2)],
        Kind::Table(section) => vec![table(section)],
        Kind::Tables(section) => vec![list_of(table(section))],
        Kind::Named(section) => {
            vec![Object::of_type("object").with_object("additionalProperties", table(section))]
        }
        Kind::Any => vec![Object::default()],
    }
}

/// A default as JSON. A scalar's TOML text is valid JSON too, so it is simply parsed.
fn default(value: Scalar) -> Value {
    serde_json::from_str(&value.to_string()).unwrap_or_default()
}
