//! The docs say what the program does.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::Desk;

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
