//! What a release wrote still opens, and what it offered is still there.
//!
//! The files in `tests/released/VERSION` were written by that release, through the script beside them. They
//! are never regenerated.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use abr_sim::{Scenario, Summary};
use serde_json::Value;

use crate::{Desk, assert_has, list};

/// Each sweep of eight runs that a release left: the release, the plan and the folder.
const SWEEPS: [(&str, &str, &str); 3] = [
    ("0.1.0", "plan.toml", "sweep"),
    ("0.1.1", "plan.toml", "sweep"),
    ("0.1.1", "backbone-plan.toml", "backbone-sweep"),
];

/// A working folder that holds a copy of one release's files.
fn desk_of(release: &str) -> Desk {
    fn copy(from: &Path, to: &Path) {
        fs::create_dir_all(to).unwrap();
        for path in list(from) {
            let target = to.join(path.file_name().unwrap());
            if path.is_dir() {
                copy(&path, &target);
            } else {
                fs::copy(&path, target).unwrap();
            }
        }
    }
    // The output of a test that fails then says which release it had reached.
    println!("The files of {release}:");
    let desk = Desk::new("");
    copy(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released").join(release), &desk.path(""));
    desk
}

fn each_release() -> impl Iterator<Item = Desk> {
    ["0.1.0", "0.1.1"].into_iter().map(desk_of)
}

fn parsed(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

/// Each leaf of a JSON value, as its path and what `describe` says of it. Array indexes are left out.
fn leaves(value: &Value, path: &str, describe: fn(&Value) -> Option<String>) -> BTreeSet<String> {
    match value {
        Value::Object(members) => {
            members.iter().flat_map(|(key, own)| leaves(own, &format!("{path}.{key}"), describe)).collect()
        }
        Value::Array(items) => items.iter().flat_map(|item| leaves(item, path, describe)).collect(),
        leaf => {
            [path.to_owned()].into_iter().chain(describe(leaf).map(|own| format!("{path}: {own}"))).collect()
        }
    }
}

/// Values may be corrected, but no field may go or change its type.
#[track_caller]
fn assert_keeps_fields(old: &Value, new: &Value) {
    let kind = |leaf: &Value| match leaf {
        Value::Null => None,
        Value::Number(number) => Some(if number.is_f64() { "float" } else { "integer" }.to_owned()),
        other => Some(if other.is_string() { "text" } else { "flag" }.to_owned()),
    };
    let (old, new) = (leaves(old, "", kind), leaves(new, "", kind));
    assert!(old.len() > 10);
    assert_eq!(old.difference(&new).collect::<Vec<_>>(), [""; 0]);
}

#[track_caller]
fn assert_keeps_columns(old: &str, new: &str) {
    let header = |table: &str| format!("{},", table.lines().next().unwrap());
    assert!(header(new).starts_with(&header(old)), "{} has become {}", header(old), header(new));
}

#[test]
fn a_scenario_keeps_its_meaning() {
    for desk in each_release() {
        let [written, resolved] = ["every-key.toml", "run/scenario.resolved.toml"]
            .map(|name| Scenario::load(desk.path(name)).unwrap());
        assert_eq!(written, resolved);
        let (old, new) = (desk.read("run/scenario.resolved.toml"), resolved.to_toml());
        let mut lines = new.lines();
        for line in old.lines() {
            assert!(lines.any(|kept| kept == line), "`{line}` is lost from:\n{new}");
        }
    }
}

#[test]
fn every_key_and_word_of_a_scenario_is_still_taken() {
    for desk in each_release() {
        let offered = |schema: &Value| -> BTreeSet<String> {
            let all = leaves(schema, "", |leaf| Some(leaf.to_string())).into_iter();
            let kept = all.filter(|leaf| leaf.contains(".enum: ") || leaf.ends_with(".description"));
            kept.map(|leaf| leaf.replace(".anyOf", "")).collect()
        };
        let (old, new) = (offered(&parsed(&desk.read("schema.json"))), offered(&desk.json("schema")));
        assert!(old.len() > 100);
        assert_eq!(old.difference(&new).collect::<Vec<_>>(), [""; 0]);
    }
}

#[test]
fn a_summary_opens_whole_and_keeps_its_fields() {
    for desk in each_release() {
        let old = parsed(&desk.read("run/summary.json"));
        let summary: Summary = serde_json::from_value(old.clone()).unwrap();
        let again = serde_json::to_value(summary).unwrap();
        let values = |json| leaves(json, "", |leaf| Some(leaf.to_string()));
        assert!(values(&old).is_subset(&values(&again)));

        // A measure is null if the run ends too soon for it.
        let longer = "every-key.toml --set duration=20ms --set connection.tree.stop=19ms --json";
        assert_keeps_fields(&old, &desk.json(&format!("run {longer}")));
        assert_keeps_fields(
            &parsed(&desk.read("compare.json")),
            &desk.json(&format!("compare {longer} --algorithms 4")),
        );
    }
}

#[test]
fn a_result_folder_can_be_run_again_in_place_and_keeps_its_files_and_columns() {
    for desk in each_release() {
        let (files, tables) = (list(&desk.path("run")), ["run/acr.csv", "run/queue.csv", "run/trace.csv"]);
        let old = tables.map(|name| desk.read(name));
        desk.expect(0, "run run/scenario.resolved.toml --out run --trace Sw1 --pcap Sw1:S");
        assert!(files.len() > 10 && files.iter().all(|file| file.exists()));
        for (name, old) in tables.iter().zip(old) {
            assert_keeps_columns(&old, &desk.read(name));
        }
    }
}

#[test]
fn both_kinds_of_capture_decode_as_they_did() {
    for desk in each_release() {
        for (capture, decoded) in
            [("run/Sw1-S.pcap", "erf.decoded.json"), ("cells.pcap", "cells.decoded.json")]
        {
            let (old, new) = (parsed(&desk.read(decoded)), desk.json(&format!("decode {capture} --json")));
            let [old, new] = [&old, &new].map(|cells| cells.as_array().unwrap());
            assert!(old.len() > 1 && old.len() == new.len());
            let values = |cell| leaves(cell, "", |leaf| Some(leaf.to_string()));
            assert!(old.iter().zip(new).all(|(old, new)| values(old).is_subset(&values(new))));
        }
    }
}

#[test]
fn every_command_and_flag_is_still_there() {
    // What a help page offers: the commands, flags and arguments at the start of its indented lines.
    let offered = |help: &str| -> BTreeSet<String> {
        let lists = help.split("\n\n").filter(|part| {
            ["Commands:", "Arguments:", "Options:"].iter().any(|heading| part.starts_with(heading))
        });
        let entries =
            lists.flat_map(|list| list.lines().skip(1)).filter_map(|line| line.trim().split("  ").next());
        entries.flat_map(|entry| entry.split(", ")).map(str::to_owned).collect()
    };
    for desk in each_release() {
        let mut count = 0;
        for page in desk.read("help.txt").split("$ abr-sim ").skip(1) {
            let (command, old) = page.split_once('\n').unwrap();
            let (old, new) = (offered(old), offered(&desk.expect(0, &format!("{command} --help")).out));
            assert_eq!(old.difference(&new).collect::<Vec<_>>(), [""; 0], "abr-sim {command}");
            count += old.len();
        }
        assert!(count > 70, "{count}");
        for builtin in ["chain", "modified-chain", "parking-lot", "two-sources"] {
            desk.expect(0, &format!("show {builtin}"));
        }
    }
}

#[test]
fn generated_and_imported_scenarios_still_run() {
    let desk = desk_of("0.1.1");
    for (name, connections) in [("generated.toml", 2), ("imported.toml", 4)] {
        let summary = desk.json(&format!("run {name} --set duration=10ms --json"));
        assert_eq!(summary["connections"].as_array().unwrap().len(), connections, "{name}");
    }
}

#[test]
fn merging_a_sweep_folder_gives_the_tables_that_it_had() {
    for (release, _, sweep) in SWEEPS {
        let (desk, program) = (desk_of(release), format!("abr-sim {release}"));
        let tables = || -> BTreeSet<_> {
            let files = list(&desk.path(sweep)).into_iter();
            let tables = files.filter(|file| file.extension().is_some_and(|extension| extension == "csv"));
            tables.map(|file| (fs::read_to_string(&file).unwrap(), file)).collect()
        };
        let plans = || list(&desk.path(sweep).join("plans")).len();
        let before = (tables(), plans());
        before.0.iter().for_each(|(_, file)| fs::remove_file(file).unwrap());
        assert_has(&desk.expect(0, &format!("merge {sweep}")).err, &program);
        assert_eq!((tables(), plans()), before);
        assert_has(&desk.read(&format!("{sweep}/report.html")), &program);

        fs::remove_file(&desk.results(sweep)[0]).unwrap();
        assert_has(&desk.expect(1, &format!("merge {sweep}")).err, &format!("Only {program} can add them"));
    }
}

#[test]
fn running_a_sweep_again_in_its_folder_says_that_nothing_old_is_reused_and_keeps_the_old_table() {
    for (release, plan, sweep) in SWEEPS {
        let desk = desk_of(release);
        let table = desk.read(&format!("{sweep}/results.csv"));
        let ended = desk.expect(0, &format!("sweep {plan} --out {sweep}"));
        assert_has(&ended.out, "8 runs: 8 new, 0 reused");
        assert_has(&ended.err, &format!("abr-sim {release}"));
        assert_eq!(desk.read(&format!("{sweep}/results-{release}.csv")), table);
        assert_keeps_columns(&table, &desk.read(&format!("{sweep}/results.csv")));
        desk.expect(0, &format!("sweep {plan} --out fresh"));
        desk.assert_same_tables(sweep, "fresh");
        assert_eq!(desk.results(sweep).len(), 16);
        assert_eq!(desk.expect(0, &format!("merge {sweep}")).err, "");
    }
}

#[test]
fn running_a_backbone_sweep_again_keeps_its_paired_table_and_those_columns() {
    let desk = desk_of("0.1.1");
    let table = desk.read("backbone-sweep/paired.csv");
    desk.expect(0, "sweep backbone-plan.toml --out backbone-sweep");
    assert_eq!(desk.read("backbone-sweep/paired-0.1.1.csv"), table);
    assert_keeps_columns(&table, &desk.read("backbone-sweep/paired.csv"));
}

#[test]
fn an_old_sweep_that_was_never_merged_keeps_its_table_too() {
    for (release, plan, sweep) in SWEEPS {
        let (desk, name) = (desk_of(release), format!("{sweep}/results.csv"));
        let table = desk.read(&name);
        fs::remove_file(desk.path(&name)).unwrap();
        desk.expect(0, &format!("sweep {plan} --out {sweep} --shard 0/2"));
        assert_eq!(desk.read(&format!("{sweep}/results-{release}.csv")), table);
    }
}

#[test]
fn a_waiting_slurm_task_of_an_old_sweep_adds_no_new_results_to_it() {
    for (release, _, sweep) in SWEEPS {
        let desk = desk_of(release);
        fs::remove_file(&desk.results(sweep)[0]).unwrap();
        let copy = desk.read(&format!("{sweep}/plans/abr-sim.current"));
        let ended = desk.expect(1, &format!("sweep --frozen {sweep}/plans/{copy} --out {sweep} --shard 0/1"));
        assert_has(&ended.err, &format!("started by abr-sim {release}"));
        assert_eq!(desk.results(sweep).len(), 7);
    }
}
