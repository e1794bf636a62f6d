//! The docs say what the program does.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::{Desk, assert_has};

fn page(name: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs").join(name)).unwrap()
}

/// The tutorial needs TopoHub from this heading on.
const REAL_NETWORK: &str = "## Bring a real network";

#[test]
fn the_tutorial_works_as_written() {
    let commands = follow(&Desk::new(""), page("tutorial.md").split_once(REAL_NETWORK).unwrap().0);
    assert!(commands >= 5);
}

#[test]
#[ignore = "needs topohub, from PyPI"]
fn the_tutorial_goes_from_a_published_file_to_an_answer() {
    let desk = Desk::new("");
    std::os::unix::fs::symlink(crate::import::topohub(), desk.path("topohub")).unwrap();
    assert!(follow(&desk, page("tutorial.md").split_once(REAL_NETWORK).unwrap().1) >= 2);
}

/// Follows a part of the tutorial, and counts its commands. A TOML block is added to the file that its first
/// line names, and each command of a console block must print what follows it.
fn follow(desk: &Desk, tutorial: &str) -> usize {
    let binaries = Path::new(env!("CARGO_BIN_EXE_abr-sim")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let mut commands = 0;
    for block in tutorial.split("```").skip(1).step_by(2) {
        if let Some(text) = block.strip_prefix("toml\n") {
            let name = text.lines().next().unwrap().rsplit(' ').next().unwrap();
            desk.write(name, std::fs::read_to_string(desk.path(name)).unwrap_or_default() + text);
        }
        for step in block.strip_prefix("console").unwrap_or_default().split("\n$ ").skip(1) {
            let (command, expected) = step.split_once('\n').unwrap_or((step, ""));
            let mut shell = Command::new("sh");
            let output = shell
                .args(["-c", &format!("exec 2>&1; {command}")])
                .env("PATH", &path)
                .current_dir(desk.path(""))
                .output();
            assert_eq!(
                String::from_utf8(output.unwrap().stdout).unwrap().trim_end(),
                expected.trim_end(),
                "{command}"
            );
            commands += 1;
        }
    }
    commands
}

fn collect_keys(value: &Value, keys: &mut Vec<String>) {
    match value {
        Value::Object(members) => members.iter().for_each(|(key, member)| {
            keys.push(key.clone());
            collect_keys(member, keys);
        }),
        Value::Array(items) => items.iter().for_each(|item| collect_keys(item, keys)),
        _ => {}
    }
}

#[test]
fn the_reference_names_every_file_field_and_column() {
    let (desk, reference) = (Desk::new(""), page("results.md"));
    let mut names = Vec::new();
    collect_keys(&desk.json("compare chain --set duration=1ms --json"), &mut names);
    desk.expect(0, "run chain --set duration=1ms --out out --trace Sw2");
    for path in crate::list(&desk.path("out")) {
        let file = path.file_name().unwrap().display().to_string();
        if file.ends_with(".csv") {
            names.extend(
                desk.read(&format!("out/{file}")).lines().next().unwrap().split(',').map(String::from),
            );
        }
        names.push(file);
    }
    names.retain(|name| !reference.contains(&format!("`{name}`")));
    assert_eq!(names, [""; 0]);
}

/// The pages that the crate carries in its `manual` folder, since docs/ is not packaged.
const PACKAGED_PAGES: [&str; 2] = ["scenario", "results"];

/// A page of docs/ as the crate carries it. Its readers have no other pages beside it, so each link to one
/// becomes words that say where to find that page.
fn packaged(name: &str) -> String {
    let (page, mut text) = (page(&format!("{name}.md")), String::new());
    let mut rest = page.as_str();
    while let Some((before, after)) = rest.split_once("](") {
        let (before, label) = before.rsplit_once('[').unwrap();
        let (target, after) = after.split_once(')').unwrap();
        let file = target.split('#').next().unwrap();
        let place = match PACKAGED_PAGES.iter().find(|other| file == format!("{other}.md")) {
            Some(other) => format!("`abr-sim manual {other}`"),
            None => format!("`docs/{file}` in the repository"),
        };
        text += before;
        text += &match file {
            "" => format!("[{label}]({target})"),
            _ if label == file => place,
            _ => format!("{label} (see {place})"),
        };
        rest = after;
    }
    format!("{text}{rest}\n<!-- Generated from docs/{name}.md in the repository. -->\n")
}

#[test]
fn the_crate_carries_the_reference_pages() {
    for name in PACKAGED_PAGES {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("manual/{name}.md"));
        // The variable that rewrites the snapshots rewrites these copies too.
        if std::env::var("INSTA_UPDATE").is_ok_and(|mode| mode == "always") {
            std::fs::write(&path, packaged(name)).unwrap();
        }
        assert!(
            std::fs::read_to_string(&path).unwrap() == packaged(name),
            "manual/{name}.md differs from docs/{name}.md; renew it by testing with INSTA_UPDATE=always"
        );
    }
}

#[test]
fn the_help_leads_to_each_reference_page() {
    let desk = Desk::new("");
    let help = desk.expect(0, "--help").out;
    for (name, title) in PACKAGED_PAGES.into_iter().zip(["# Scenario files\n", "# Results\n"]) {
        assert_has(&help, &format!("abr-sim manual {name}"));
        assert!(desk.expect(0, &format!("manual {name}")).out.starts_with(title), "{name}");
    }
}
