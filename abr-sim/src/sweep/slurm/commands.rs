//! Running Slurm's own commands, and reading their answers.

use std::io::Read;
use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;

use super::options::CLUSTER_VARIABLES;
use crate::Error;
use crate::terminal::is_interrupted;

const POLL: Duration = Duration::from_millis(10);

/// A job that Slurm has accepted.
pub(super) struct Job {
    pub number: u64,
    /// Known only if sbatch had clusters to choose from.
    pub cluster: Option<String>,
}

/// How sbatch ended, and what it printed.
pub(super) struct Answer {
    pub status: ExitStatus,
    text: String,
}

impl Answer {
    /// Runs sbatch to its end. One that `waits` for its job is stopped by Ctrl-C, and the job goes on.
    pub(super) fn of(sbatch: &mut Command, waits: bool) -> Result<Self, Error> {
        let failure = |cause| Error::Failed(format!("cannot run sbatch, which --slurm needs: {cause}"));
        let mut child = sbatch.stdin(Stdio::null()).stdout(Stdio::piped()).spawn().map_err(failure)?;
        let out = child.stdout.take();
        let reader = std::thread::spawn(move || {
            let mut bytes = Vec::new();
            out.map(|mut out| out.read_to_end(&mut bytes));
            String::from_utf8_lossy(&bytes).into_owned()
        });
        while waits && child.try_wait().map_err(failure)?.is_none() {
            if is_interrupted() {
                child.kill().ok();
                // A site's wrapper may have children, which would keep the reader waiting.
                return Ok(Self { status: child.wait().map_err(failure)?, text: String::new() });
            }
            std::thread::sleep(POLL);
        }
        Ok(Self { status: child.wait().map_err(failure)?, text: reader.join().unwrap_or_default() })
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        let status = self.status;
        if status.success() { Ok(()) } else { Err(Error::Failed(format!("sbatch failed ({status})"))) }
    }

    /// The job that sbatch has printed, as `NUMBER` or `NUMBER;CLUSTER`. A site's wrapper may print other
    /// lines too.
    pub(super) fn named_job(&self) -> Option<Job> {
        self.text.lines().rev().find_map(|line| {
            let (number, cluster) = line.split_once(';').unwrap_or((line, ""));
            let cluster = Some(cluster.trim().to_owned()).filter(|name| !name.is_empty());
            Some(Job { number: number.trim().parse().ok()?, cluster })
        })
    }

    pub(super) fn job(&self) -> Result<Job, Error> {
        self.check()?;
        self.named_job().ok_or_else(|| {
            Error::Failed(format!(
                "sbatch printed no job number, so see `squeue` for whether it has submitted one: {}",
                self.text.trim()
            ))
        })
    }
}

/// The most tasks that an array may have on whichever of these clusters it lands, if they say.
pub(super) fn array_limit(clusters: Option<&str>) -> Option<usize> {
    // scontrol asks one cluster at a time, and cannot list them all.
    match clusters.filter(|list| !list.eq_ignore_ascii_case("all")) {
        Some(list) => list.split(',').filter_map(|name| own_array_limit(Some(name))).min(),
        None => own_array_limit(None),
    }
}

fn own_array_limit(cluster: Option<&str>) -> Option<usize> {
    let mut scontrol = Command::new("scontrol");
    for name in CLUSTER_VARIABLES {
        scontrol.env_remove(name);
    }
    scontrol.args(cluster.map(|name| format!("--clusters={name}"))).args(["show", "config"]);
    let text = String::from_utf8_lossy(&scontrol.output().ok()?.stdout).to_ascii_lowercase();
    let limit = |name| {
        let value = text.split_once(name)?.1.trim_start().strip_prefix('=')?.trim_start();
        value.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
    };
    ["maxarraysize", "max_array_tasks"].into_iter().filter_map(limit).min()
}
