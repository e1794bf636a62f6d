//! Counting a program's instructions with callgrind. Unlike a time, a count does not depend on the machine's
//! load.

use std::ffi::OsStr;
use std::num::NonZeroU64;
use std::path::Path;
use std::process::{Command, Output, Stdio};
use std::{env, fs};

use anyhow::{Context, Result, ensure};

const PROFILE: &str = "profile";

/// The instructions of the whole process. Its output is discarded.
pub(crate) fn count(command: &Command) -> Result<u64> {
    let folder = tempfile::tempdir()?;
    run_callgrind(command, folder.path(), &[])?;
    total(&folder.path().join(PROFILE))
}

/// The instructions for one element of each of abr-bench's benchmarks that `ids` names.
pub(crate) fn count_benchmarks(ids: &[impl AsRef<OsStr>]) -> Result<Vec<f64>> {
    // `VcTable` seeds its hashes from an address on the stack, which also holds the program's path and its
    // environment. So that neither moves a count, it runs under a fixed name and with no variables.
    let (folder, program) = (tempfile::tempdir()?, "./abr-bench");
    fs::copy(crate::cargo::build_binary("abr-bench")?, folder.path().join(program))?;
    let mut command = Command::new(program);
    command.args(ids).current_dir(&folder);
    for (name, _) in env::vars_os() {
        command.env_remove(name);
    }
    // Callgrind counts only the timed work, and writes a numbered profile after each benchmark's pass.
    let options =
        ["--toggle-collect=abr_bench::bench::counted", "--dump-after=abr_bench::bench::Bench::measure"];
    let output = run_callgrind(&command, folder.path(), &options)?;
    let profiles = (1..).map(|number| folder.path().join(format!("{PROFILE}.{number}")));
    let totals = profiles.take_while(|profile| profile.exists()).map(|profile| total(&profile));
    per_element(ids.len(), &totals.collect::<Result<Vec<_>>>()?, &String::from_utf8_lossy(&output))
}

/// Each benchmark must have a total, and a line of `output` with the elements of its pass.
fn per_element(benchmarks: usize, totals: &[u64], output: &str) -> Result<Vec<f64>> {
    let is_counted = totals.len() == benchmarks && !totals.contains(&0);
    ensure!(is_counted, "callgrind did not count every benchmark; abr-bench must keep its symbols");
    let elements = output.lines().map(str::parse).collect::<Result<Vec<NonZeroU64>, _>>().ok();
    let elements = elements.filter(|elements| elements.len() == benchmarks);
    let elements = elements.context("abr-bench did not print the elements of every benchmark")?;
    Ok(totals.iter().zip(elements).map(|(&total, elements)| total as f64 / elements.get() as f64).collect())
}

/// Returns what the program printed.
fn run_callgrind(command: &Command, folder: &Path, options: &[&str]) -> Result<Vec<u8>> {
    // The command may have no `PATH`, so valgrind is looked for on ours.
    let path = env::var_os("PATH").unwrap_or_default();
    let program = env::split_paths(&path).map(|folder| folder.join("valgrind")).find(|file| file.is_file());
    let program =
        program.context("counting instructions needs valgrind; on Debian, run `apt-get install valgrind`")?;
    let mut valgrind = Command::new(program);
    valgrind
        .args(["--tool=callgrind", "--quiet"])
        .arg(format!("--callgrind-out-file={}", folder.join(PROFILE).display()))
        .args(options)
        .arg(command.get_program())
        .args(command.get_args())
        .stderr(Stdio::inherit());
    if let Some(directory) = command.get_current_dir() {
        valgrind.current_dir(directory);
    }
    for (name, value) in command.get_envs() {
        match value {
            Some(value) => valgrind.env(name, value),
            None => valgrind.env_remove(name),
        };
    }
    let Output { status, stdout, .. } = valgrind.output().context("cannot start valgrind")?;
    ensure!(status.success(), "{} failed under callgrind: {status}", command.get_program().display());
    Ok(stdout)
}

fn total(profile: &Path) -> Result<u64> {
    let profile = fs::read(profile).context("callgrind left no profile")?;
    let profile = String::from_utf8_lossy(&profile);
    let total = profile.lines().find_map(|line| line.strip_prefix("totals:")?.trim().parse().ok());
    total.context("callgrind's profile has no total")
}

#[cfg(test)]
mod tests {
    use super::per_element;

    #[test]
    fn each_total_is_divided_by_its_elements_and_a_missing_one_of_either_is_an_error() {
        assert_eq!(per_element(2, &[100, 900], "4\n10\n").unwrap(), [25.0, 90.0]);
        assert!(per_element(2, &[100], "4\n10\n").is_err());
        assert!(per_element(2, &[100, 0], "4\n10\n").is_err());
        assert!(per_element(2, &[100, 900], "4\n").is_err());
        assert!(per_element(2, &[100, 900], "4\n0\n").is_err());
    }
}
