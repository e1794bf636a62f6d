//! `repro --out` leaves alone what is not its own.

use std::fs;
use std::path::Path;
use std::process::Command;

fn refusal(out: &Path) -> String {
    let output =
        Command::new(env!("CARGO_BIN_EXE_xtask")).args(["repro", "--out"]).arg(out).output().unwrap();
    assert!(!output.status.success());
    String::from_utf8(output.stderr).unwrap()
}

#[test]
fn a_folder_that_repro_did_not_make_is_refused_and_kept() {
    let folder = tempfile::tempdir().unwrap();
    let page = folder.path().join("index.html");
    fs::write(&page, "mine").unwrap();
    assert!(refusal(folder.path()).contains("index.html, which repro did not write"));
    assert!(refusal(&page).contains("cannot write results to"));
    assert_eq!(fs::read_to_string(&page).unwrap(), "mine");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}
