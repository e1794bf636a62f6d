//! The schema, and docs/scenario.md against it.

use std::collections::BTreeSet;

use abr_sim::Scenario;
use abr_sim::scenario::{Setting, schema};
use serde_json::Value;

fn page() -> String {
    std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/scenario.md")).unwrap()
}

fn blocks(language: &str) -> Vec<String> {
    let fence = format!("```{language}\n");
    page().split(&fence).skip(1).map(|rest| rest.split_once("```").unwrap().0.to_owned()).collect()
}

/// Every key at or below a table's schema, with its default.
fn collect_keys(table: &Value, keys: &mut BTreeSet<(String, Option<String>)>) {
    assert_eq!(table["additionalProperties"], false);
    for (name, key) in table["properties"].as_object().unwrap() {
        assert!(key["description"].as_str().unwrap().ends_with('.'), "{name}");
        keys.insert((name.clone(), key.get("default").map(Value::to_string)));
        for inner in [key, &key["items"], &key["additionalProperties"]] {
            if inner.get("properties").is_some() {
                collect_keys(inner, keys);
            }
        }
    }
}

#[test]
fn the_page_lists_exactly_the_keys_and_defaults_of_the_schema() {
    let mut keys = BTreeSet::new();
    collect_keys(&serde_json::from_str(&schema()).unwrap(), &mut keys);
    let code = |cell: &str| Some(cell.trim().strip_prefix('`')?.strip_suffix('`')?.to_owned());
    let page = page();
    let tables = page.split("\n\n").filter(|block| block.starts_with("| Key | Default |"));
    let rows = tables.flat_map(|table| table.lines().skip(2)).map(|row| row.split('|').collect::<Vec<_>>());
    let documented: BTreeSet<_> = rows.map(|cells| (code(cells[1]).unwrap(), code(cells[2]))).collect();
    assert_eq!(documented.symmetric_difference(&keys).collect::<Vec<_>>(), [] as [&(_, _); 0]);
}

/// The first TOML block is a whole file, and each later one adds to it.
fn example() -> Scenario {
    Scenario::from_toml(&blocks("toml").concat()).unwrap()
}

#[test]
fn the_examples_load() {
    assert_ne!(Scenario::from_toml(&blocks("toml")[0]).unwrap(), example());
}

#[test]
fn each_example_setting_changes_the_example() {
    let commands = blocks("sh").concat();
    let settings: Vec<_> =
        commands.split("--set ").skip(1).map(|rest| rest.lines().next().unwrap()).collect();
    assert!(!settings.is_empty());
    for text in settings {
        let setting: Setting = text.trim_end_matches(" \\").trim_matches('\'').parse().unwrap();
        assert_ne!(example().with_settings(&[setting]).unwrap(), example(), "{text}");
    }
}

#[test]
fn the_example_error_is_real() {
    let text = blocks("toml")[0].replace("length =", "lenght =");
    let error = Scenario::from_bytes(text.as_bytes(), "video.toml").unwrap_err();
    assert_eq!(format!("{error}\n"), blocks("text")[0]);
}
