//! Handing a sweep to Slurm: an array of shards, and a merge that waits for it.
//!
//! Paths reach the jobs as arguments of a fixed script, so no shell ever parses them.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::store::{self, Store};
use super::{counted, digest};
use crate::Error;

const DEFAULT_TASKS: usize = 100;

const SHARD_SCRIPT: &str = r#"#!/bin/sh
tasks=$1
shift
exec "$@" --shard "$SLURM_ARRAY_TASK_ID/$tasks" --jobs "${SLURM_CPUS_PER_TASK:-1}"
"#;
const MERGE_SCRIPT: &str = r#"#!/bin/sh
exec "$@"
"#;

/// What the user asks of the cluster.
pub(crate) struct Request<'a> {
    pub tasks: Option<usize>,
    pub cores_per_task: Option<usize>,
    pub max_cells: u64,
    pub sbatch_options: &'a [OsString],
}

impl Request<'_> {
    /// Refuses the options that would replace the array or its script.
    pub(crate) fn check(&self) -> Result<(), Error> {
        let is_reserved = |option: &&OsString| {
            ["-a", "--array", "--wrap"]
                .iter()
                .any(|name| option.as_encoded_bytes().starts_with(name.as_bytes()))
        };
        self.sbatch_options.iter().find(is_reserved).map_or(Ok(()), |option| {
            Err(Error::Refused(format!(
                "{} cannot be passed on, as abr-sim makes the array; --tasks sets its size",
                option.display()
            )))
        })
    }

    /// Submits the `pending` runs of the study kept at `copy`, and says what it has done.
    pub(crate) fn submit(&self, store: &Store, copy: &Path, pending: usize) -> Result<String, Error> {
        let absolute = |path: &Path| std::path::absolute(path).map_err(|cause| Error::io(path, cause));
        let (folder, copy) = (absolute(&store.path)?, absolute(copy)?);
        let program = std::env::current_exe().map_err(|cause| Error::io("abr-sim", cause))?;
        let tasks = self.tasks.unwrap_or(DEFAULT_TASKS).min(pending).min(array_limit().unwrap_or(usize::MAX));
        if tasks == 0 {
            return Err(Error::Failed(
                "this cluster allows no job arrays; use --shard I/N in jobs of your own".to_owned(),
            ));
        }
        let logs = folder.join("slurm");

        let mut array = self.sbatch(&logs, "sweep", "%A_%a");
        array
            .arg(format!("--array=0-{}", tasks - 1))
            .arg(script(&logs, SHARD_SCRIPT)?)
            .arg(tasks.to_string());
        array.arg(&program).args(["sweep", "--frozen"]).arg(copy).arg("--out").arg(&folder);
        let array = job_id(array.arg(format!("--max-cells={}", self.max_cells)))?;

        // After any ending, so that the merge names what a failed task has left undone.
        let mut merge = self.sbatch(&logs, "merge", "%j");
        merge.arg(format!("--dependency=afterany:{array}")).arg(script(&logs, MERGE_SCRIPT)?);
        let merge = job_id(merge.arg(&program).arg("merge").arg(&folder)).map_err(|cause| {
            Error::Failed(format!(
                "job {array} is submitted, but not its merge: {cause}. Run `abr-sim merge` when it has ended"
            ))
        })?;
        Ok(format!(
            "Submitted {} as job {array}, an array of {}, and the merge as job {merge}.\n\
             Logs are in {}\n",
            counted(pending, "run"),
            counted(tasks, "task"),
            store.path.join("slurm").display()
        ))
    }

    /// The user's options come after these, and so override them.
    fn sbatch(&self, logs: &Path, name: &str, number: &str) -> Command {
        let mut command = Command::new("sbatch");
        command.args(["--parsable", "--open-mode=append", &format!("--job-name=abr-sim-{name}")]);
        command.arg("--output").arg(log_pattern(logs, name, number));
        command
            .args(self.cores_per_task.map(|cores| format!("--cpus-per-task={cores}")))
            .args(self.sbatch_options);
        command
    }
}

/// In a log's name Slurm expands `%`, unless the name has a backslash. Then the jobs share one log.
fn log_pattern(logs: &Path, name: &str, number: &str) -> OsString {
    match logs.to_str() {
        Some(logs) if logs.contains('\\') => format!("{}/{name}.log", logs.replace('\\', r"\\")).into(),
        Some(logs) => format!("{}/{name}-{number}.log", logs.replace('%', "%%")).into(),
        None => logs.join(format!("{name}-{number}.log")).into(),
    }
}

fn script(folder: &Path, text: &str) -> Result<PathBuf, Error> {
    let path = folder.join(format!("{}.sh", digest(text)));
    store::write(&path, text).map(|()| path)
}

fn job_id(sbatch: &mut Command) -> Result<u64, Error> {
    let output = (sbatch.stderr(Stdio::inherit()).output())
        .map_err(|cause| Error::Failed(format!("cannot run sbatch, which --slurm needs: {cause}")))?;
    if !output.status.success() {
        return Err(Error::Failed(format!("sbatch failed ({})", output.status)));
    }
    // The line is `ID` or `ID;CLUSTER`. A site's wrapper may print others.
    let text = String::from_utf8_lossy(&output.stdout);
    let id = text.lines().rev().find_map(|line| line.split(';').next()?.trim().parse().ok());
    id.ok_or_else(|| Error::Failed(format!("sbatch printed no job number: {}", text.trim())))
}

/// The most tasks that an array may have, if the cluster says.
fn array_limit() -> Option<usize> {
    let output = Command::new("scontrol").args(["show", "config"]).output().ok()?;
    let text = String::from_utf8_lossy(&output.stdout).to_ascii_lowercase();
    let limit = |name| {
        let value = text.split_once(name)?.1.trim_start().strip_prefix('=')?.trim_start();
        value.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
    };
    ["maxarraysize", "max_array_tasks"].into_iter().filter_map(limit).min()
}
