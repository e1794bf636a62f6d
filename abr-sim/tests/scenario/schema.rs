//! The JSON schema and the parser, against each other.

use abr_sim::Scenario;
use abr_sim::scenario::{builtins, schema};
use boon::{Compiler, SchemaIndex, Schemas};
use serde_json::Value;

const EVERY_KEY: &str = include_str!("../released/0.1.0/every-key.toml");

/// Right and wrong values of every kind, as TOML.
const SPELLINGS: &str = r#"
0; 1; 2; 8; 9; -1; 32; 0.5; 1.0; 2.0; 32.0; 1e3; -0.0; true; false; []; ["a"]; ""; " "; "x"; "true"; "TRUE"; " true";
"0"; "1"; " 7 "; "+7"; "07"; "-0"; "32"; "0.5"; ".5"; "+.5"; "1/16"; " 1 / 16 "; "6.25%"; "1e-3"; "1_000";
"1 ms"; "1MS"; " 1 ms "; "+1 µs"; ".5 ms"; "-0 ms"; "10 mbps"; "10Mbit/s"; "1e3 cells/s"; "1_000 KM"; "0 m"
"#;

struct Validator(Schemas, SchemaIndex);

impl Validator {
    fn new() -> Self {
        let (mut schemas, mut compiler) = (Schemas::new(), Compiler::new());
        compiler.add_resource("urn:scenario", serde_json::from_str(&schema()).unwrap()).unwrap();
        let index = compiler.compile("urn:scenario", &mut schemas).unwrap();
        Self(schemas, index)
    }

    fn accepts(&self, toml: &str) -> bool {
        self.0.validate(&toml::from_str::<Value>(toml).unwrap(), self.1).is_ok()
    }
}

/// The words that the schema lists anywhere for this key.
fn words<'a>(schema: &'a Value, key: &str, is_inside: bool, found: &mut Vec<&'a str>) {
    match schema {
        Value::Object(members) => {
            for (name, member) in members {
                let listed = member.as_array().filter(|_| is_inside && name == "enum");
                found.extend(listed.into_iter().flatten().filter_map(Value::as_str));
                words(member, key, is_inside || name == key, found);
            }
        }
        Value::Array(items) => items.iter().for_each(|item| words(item, key, is_inside, found)),
        _ => {}
    }
}

#[test]
fn the_schema_accepts_whole_files() {
    let validator = Validator::new();
    for text in builtins().iter().map(|builtin| builtin.toml()).chain([EVERY_KEY]) {
        assert!(validator.accepts(text) && validator.accepts(&Scenario::from_toml(text).unwrap().to_toml()));
    }
}

#[test]
fn the_schema_accepts_every_spelling_that_the_parser_does_and_no_other_word() {
    let (validator, schema) = (Validator::new(), serde_json::from_str::<Value>(&schema()).unwrap());
    let resolved = Scenario::from_toml(EVERY_KEY).unwrap().to_toml();
    let lines: Vec<_> = resolved.lines().collect();
    let (mut keys, mut loaded, mut differences) = (Vec::new(), 0, Vec::new());
    for (at, line) in lines.iter().enumerate() {
        let Some((key, _)) = line.split_once(" = ").filter(|(key, _)| !keys.contains(key)) else { continue };
        keys.push(key);
        let mut own = Vec::new();
        words(&schema, key, false, &mut own);
        own.sort_unstable();
        own.dedup();
        let own = own.iter().flat_map(|word| {
            [word.to_string(), word.to_uppercase(), format!(" {word} "), word.replace('-', "_")]
        });
        let own: Vec<_> = own.map(|word| format!("{word:?}")).collect();
        for value in SPELLINGS.split(';').map(str::trim).chain(own.iter().map(String::as_str)) {
            let line = format!("{key} = {value}");
            let text = [&lines[..at], &[&line], &lines[at + 1..]].concat().join("\n");
            let (parsed, is_valid) = (Scenario::from_toml(&text), validator.accepts(&text));
            loaded += usize::from(parsed.is_ok());
            // A word may also be refused for what it would need beside it, and numbers in quotes are left to
            // the parser.
            let is_word = value.trim_matches(['"', ' ']).starts_with(char::is_alphabetic);
            let is_unknown =
                parsed.as_ref().is_err_and(|error| error.to_string().contains(&format!("`{key}` must be")));
            if (parsed.is_ok() && !is_valid) || (is_word && is_unknown && is_valid) {
                differences.push(line);
            }
        }
    }
    assert_eq!(differences, [""; 0]);
    assert!(keys.len() > 50 && loaded > 400, "{} keys, {loaded} files", keys.len());
}
