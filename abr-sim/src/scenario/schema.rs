//! The table of keys as a JSON Schema.

use std::ops::Bound;

use serde_json::{Map, Value, json};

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
    let mut schema = json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "abr-sim scenario",
        "description": "A network, its traffic, and how long to simulate them.",
    });
    extend(&mut schema, table(&TOP));
    format!("{schema:#}\n")
}

fn extend(object: &mut Value, more: Value) {
    if let (Value::Object(object), Value::Object(more)) = (object, more) {
        object.extend(more);
    }
}

fn table(section: &Section) -> Value {
    let properties: Map<_, _> = section.keys().map(|key| (key.name.to_owned(), property(key))).collect();
    let required = section.keys().filter(|key| matches!(key.presence, Presence::Required));
    let required: Vec<_> = required.map(|key| key.name).collect();
    json!({ "type": "object", "properties": properties, "required": required, "additionalProperties": false })
}

fn property(key: &KeySpec) -> Value {
    let mut description = key.about.to_owned();
    if !matches!(key.kind, Kind::Table(_) | Kind::Tables(_) | Kind::Named(_)) {
        description += &format!(" It must be {}.", key.expected());
    }
    if let Presence::OnlyFor(words) | Presence::OptionalFor(words) = key.presence {
        description += &format!(" Only for {}.", words.join(", "));
    }
    let mut property = json!({ "description": description });
    let mut forms = forms(key.kind);
    if !key.all_words().is_empty() {
        // Editors complete from the list, and the pattern admits the same words in any case.
        forms.extend([json!({ "enum": key.all_words() }), any_case(&key.all_words())]);
    }
    extend(&mut property, if forms.len() == 1 { forms.remove(0) } else { json!({ "anyOf": forms }) });
    if let Presence::Default(value) = key.presence {
        property["default"] = default(value);
    }
    property
}

/// A string that is one of `words`, in any case, with any spaces around it. JSON Schema's patterns have no
/// flag for case.
fn any_case(words: &[&str]) -> Value {
    let either = |c: char| match c {
        'a'..='z' => format!("[{c}{}]", c.to_ascii_uppercase()),
        _ => format!("[{c}]"),
    };
    let words: Vec<String> = words.iter().map(|word| word.chars().map(either).collect()).collect();
    json!({ "type": "string", "pattern": format!(r"^\s*({})\s*$", words.join("|")) })
}

/// The forms that a value may take, besides the key's words.
fn forms(kind: Kind) -> Vec<Value> {
    let name = json!({ "type": "string", "minLength": 1 });
    let pattern = if kind.is_signed() { SIGNED_QUANTITY } else { QUANTITY };
    let quantity = json!({ "type": "string", "pattern": pattern });
    match kind {
        Kind::Time(_) | Kind::Rate(_) | Kind::Length => vec![quantity],
        Kind::Number(low, high) => {
            let mut number = json!({ "type": "number" });
            for (bound, inclusive, exclusive) in
                [(low, "minimum", "exclusiveMinimum"), (high, "maximum", "exclusiveMaximum")]
            {
                match bound {
                    Bound::Included(value) => number[inclusive] = value.into(),
                    Bound::Excluded(value) => number[exclusive] = value.into(),
                    Bound::Unbounded => {}
                }
            }
            vec![number, quantity]
        }
        Kind::Count(min, max) => vec![json!({ "type": "integer", "minimum": min, "maximum": max }), quantity],
        Kind::Flag => vec![json!({ "type": "boolean" }), any_case(&["true", "false"])],
        Kind::Word => Vec::new(),
        Kind::Algorithm => {
            let numbers = || abr_consolidate::Algorithm::ALL.iter().map(|algorithm| algorithm.number());
            let in_quotes: Vec<_> = numbers().map(|number| number.to_string()).collect();
            vec![json!({ "enum": numbers().collect::<Vec<_>>() }), json!({ "enum": in_quotes }), quantity]
        }
        Kind::Name => vec![name],
        Kind::Names(min) => {
            vec![json!({ "type": "array", "items": name, "minItems": min, "uniqueItems": true })]
        }
        Kind::Ends => vec![json!({ "type": "array", "items": name, "minItems": 2, "maxItems": 2 })],
        Kind::Table(section) => vec![table(section)],
        Kind::Tables(section) => vec![json!({ "type": "array", "items": table(section) })],
        Kind::Named(section) => vec![json!({ "type": "object", "additionalProperties": table(section) })],
        Kind::Any => vec![json!({})],
    }
}

/// A default as JSON. A scalar's TOML text is valid JSON too, so it is simply parsed.
fn default(value: Scalar) -> Value {
    serde_json::from_str(&value.to_string()).unwrap_or_default()
}
