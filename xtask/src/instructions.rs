//! Counting a program's instructions with callgrind. Unlike a time, a count does not depend on the machine's
//! load.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, bail, ensure};

const PROFILE: &str = "profile";

/// The instructions of the whole process. Its output is discarded.
pub(crate) fn count(command: &Command) -> Result<u64> {
    let folder = tempfile::tempdir()?;
    run_callgrind(command, folder.path(), &[])?;
    total(&folder.path().join(PROFILE))
}

/// For each call of the function named `part`, the instructions that it spent inside the one named `counted`.
pub(crate) fn count_parts(command: &Command, part: &str, counted: &str) -> Result<Vec<u64>> {
    let folder = tempfile::tempdir()?;
    let options = [format!("--dump-after={part}"), format!("--toggle-collect={counted}")];
    run_callgrind(command, folder.path(), &options)?;
    let profiles = (1..).map(|number| folder.path().join(format!("{PROFILE}.{number}")));
    profiles.take_while(|profile| profile.exists()).map(|profile| total(&profile)).collect()
}

fn run_callgrind(command: &Command, folder: &Path, options: &[String]) -> Result<()> {
    let mut valgrind = Command::new("valgrind");
    valgrind
        .args(["--tool=callgrind", "--quiet"])
        .arg(format!("--callgrind-out-file={}", folder.join(PROFILE).display()))
        .args(options)
        .arg(command.get_program())
        .args(command.get_args())
        .stdout(Stdio::null());
    if let Some(directory) = command.get_current_dir() {
        valgrind.current_dir(directory);
    }
    for (name, value) in command.get_envs() {
        match value {
            Some(value) => valgrind.env(name, value),
            None => valgrind.env_remove(name),
        };
    }
    let status = match valgrind.status() {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            bail!("counting instructions needs valgrind; on Debian, run `apt-get install valgrind`")
        }
        status => status.context("cannot start valgrind")?,
    };
    ensure!(status.success(), "{} failed under callgrind: {status}", command.get_program().display());
    Ok(())
}

fn total(profile: &Path) -> Result<u64> {
    let profile = fs::read(profile).context("callgrind left no profile")?;
    let profile = String::from_utf8_lossy(&profile);
    let total = profile.lines().find_map(|line| line.strip_prefix("totals:")?.trim().parse().ok());
    total.context("callgrind's profile has no total")
}
