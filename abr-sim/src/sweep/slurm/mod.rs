//! Handing a sweep to Slurm: an array of shards, and a merge that waits for it.
//!
//! Paths reach the jobs as arguments of a fixed script, so no shell ever parses them.

mod commands;
mod options;

use std::path::Path;
use std::process::Command;

use self::commands::{Answer, Job, array_limit};
pub(crate) use self::options::Options;
use self::options::WITHHELD_VARIABLES;
use super::digest;
use super::store::{self, Store};
use super::study::Run;
use crate::Error;
use crate::readable::counted;
use crate::terminal::{Outcome, is_interrupted, note, print};

/// With the merge, this makes the 100 jobs that many sites allow one user.
const DEFAULT_TASKS: usize = 99;

/// One of the two jobs of a sweep: the array of shards, or the merge.
struct JobKind {
    name: &'static str,
    /// The job's number for the name of its log, as a pattern for Slurm and as variables for the shell.
    number_pattern: &'static str,
    number_variables: &'static str,
    script: &'static str,
}

const SHARDS: JobKind = JobKind {
    name: "sweep",
    number_pattern: "%A_%a",
    number_variables: "${SLURM_ARRAY_JOB_ID}_${SLURM_ARRAY_TASK_ID}",
    script: r#"tasks=$1
shift
exec "$@" --shard "$SLURM_ARRAY_TASK_ID/$tasks" --jobs "${SLURM_CPUS_PER_TASK:-1}""#,
};
const MERGE: JobKind = JobKind {
    name: "merge",
    number_pattern: "%j",
    number_variables: "${SLURM_JOB_ID}",
    script: r#"exec "$@" --jobs "${SLURM_CPUS_PER_TASK:-1}""#,
};

/// What the user asks of the cluster. The `sweep` command builds it from its options, and then tests or
/// submits it.
pub(crate) struct Request {
    pub tasks: Option<usize>,
    pub cores_per_task: Option<usize>,
    pub max_cells: u64,
    pub wants_spreadsheet: bool,
    pub options: Options,
}

impl Request {
    /// Asks Slurm whether it would take the jobs for this many runs. The sweep's folder is left alone.
    pub(crate) fn test(&self, pending: usize) -> Result<(), Error> {
        if pending == 0 {
            return print("Every run is done, so there is nothing to submit.\n");
        }
        let tasks = self.task_count(pending)?;
        let scratch = tempfile::tempdir().map_err(|cause| Error::io(std::env::temp_dir(), cause))?;
        for (kind, mut options) in [(SHARDS, self.array_options(tasks)), (MERGE, self.merge_options(None))] {
            options.push("--test-only".to_owned());
            Answer::of(&mut self.sbatch(&kind, scratch.path(), &options)?, false)?.check()?;
        }
        print(&format!(
            "Slurm would take {} as an array of {}, and the merge. Nothing was submitted.\n",
            counted(pending, "run"),
            counted(tasks, "task")
        ))
    }

    /// Submits the `pending` runs of the study kept at `copy`, and says what it has done.
    pub(crate) fn submit(&self, store: &Store, copy: &Path, pending: &[Run]) -> Result<Outcome, Error> {
        let absolute = |path: &Path| std::path::absolute(path).map_err(|cause| Error::io(path, cause));
        let (folder, copy) = (absolute(&store.path)?, absolute(copy)?);
        let program = std::env::current_exe().map_err(|cause| Error::io("abr-sim", cause))?;
        let (tasks, logs) = (self.task_count(pending.len())?, folder.join("slurm"));

        // The list is fixed now: tasks start at different times, and so would each find other runs pending.
        let list = store::keep_runs(&logs, pending)?;
        let mut sbatch = self.sbatch(&SHARDS, &logs, &self.array_options(tasks))?;
        sbatch.arg(tasks.to_string());
        sbatch.arg(&program).args(["sweep", "--frozen"]).arg(&copy).arg("--out").arg(&folder);
        sbatch.arg("--pending").arg(list).arg(format!("--max-cells={}", self.max_cells));
        let array = Answer::of(&mut sbatch, false)?.job()?;

        let mut sbatch = self
            .sbatch(&MERGE, &logs, &self.merge_options(Some(&array)))
            .map_err(|cause| no_merge(&array, &cause))?;
        sbatch.arg(&program).arg("merge").arg(&folder).arg("--frozen").arg(&copy);
        sbatch.args(self.wants_spreadsheet.then_some("--spreadsheet"));
        let submitted = format!(
            "Submitted {} as job {}{}, an array of {}",
            counted(pending.len(), "run"),
            array.number,
            array.cluster.as_ref().map(|name| format!(" on cluster {name}")).unwrap_or_default(),
            counted(tasks, "task")
        );
        self.submit_merge(&mut sbatch, &array, &submitted, store)
    }

    /// Submits the merge, and reports on both jobs. `submitted` is the start of that report, which describes
    /// the array.
    fn submit_merge(
        &self,
        sbatch: &mut Command,
        array: &Job,
        submitted: &str,
        store: &Store,
    ) -> Result<Outcome, Error> {
        let (number, waits) = (array.number, self.options.waits);
        let no_merge = |cause| no_merge(array, &cause);
        if waits {
            note(format_args!("waiting for job {number} and its merge"));
        }
        let answer = Answer::of(sbatch, waits).map_err(no_merge)?;
        if waits && is_interrupted() {
            note(format_args!("interrupted: the jobs go on; `scancel {number}` stops the runs"));
            return Ok(Outcome::Interrupted);
        }
        // When sbatch waits, its exit status is the job's.
        let merge =
            answer.named_job().filter(|_| waits).map_or_else(|| answer.job(), Ok).map_err(no_merge)?;
        print(&format!("{submitted}, and the merge as job {}.\n", merge.number))?;
        if !self.options.names_the_log {
            print(&format!("Logs are in {}\n", store.path.join("slurm").display()))?;
        }
        if answer.status.success() {
            return Ok(Outcome::Done);
        }
        Err(Error::Failed(format!("the merge, job {}, has failed; its log says why", merge.number)))
    }

    fn task_count(&self, pending: usize) -> Result<usize, Error> {
        match array_limit(self.options.clusters.as_deref()).unwrap_or(usize::MAX) {
            0 => Err(Error::Failed(
                "this cluster allows no job arrays; use --shard I/N in jobs of your own".to_owned(),
            )),
            limit => Ok(self.tasks.unwrap_or(DEFAULT_TASKS).min(pending).min(limit)),
        }
    }

    fn array_options(&self, tasks: usize) -> Vec<String> {
        let mut options = vec![format!("--array=0-{}", tasks - 1)];
        options.extend(self.options.dependency.as_ref().map(|list| format!("--dependency={list}")));
        options.extend(self.options.clusters.as_ref().map(|list| format!("--clusters={list}")));
        options
    }

    /// There is no `array` if the submission is only a test.
    fn merge_options(&self, array: Option<&Job>) -> Vec<String> {
        // The merge runs however the array ends, so that it can name the runs that a failed task has left
        // undone.
        let mut options =
            Vec::from_iter(array.map(|array| format!("--dependency=afterany:{}", array.number)));
        // On another cluster, the array's number would mean another job.
        let cluster = array.and_then(|array| array.cluster.as_ref()).or(self.options.clusters.as_ref());
        options.extend(cluster.map(|name| format!("--clusters={name}")));
        options.extend(array.filter(|_| self.options.waits).map(|_| "--wait".to_owned()));
        options
    }

    /// Writes the job's script in `logs`, and returns the command that submits it, ready for its arguments.
    /// The user's options override our defaults, but not `own_options`.
    fn sbatch(&self, kind: &JobKind, logs: &Path, own_options: &[String]) -> Result<Command, Error> {
        let JobKind { name, number_pattern, number_variables, script } = kind;
        let mut command = Command::new("sbatch");
        for variable in WITHHELD_VARIABLES {
            command.env_remove(variable);
        }
        command.args(["--parsable", "--open-mode=append", &format!("--job-name=abr-sim-{name}")]);
        // Releases of Slurm disagree on what a backslash in a log's path means, even in the part that comes
        // from the working folder. Under such a path, the script opens the log itself.
        let pattern = (logs.to_str().filter(|logs| !logs.contains('\\')))
            .map(|logs| format!("{}/{name}-{number_pattern}.log", logs.replace('%', "%%")));
        let opens_log = pattern.is_none() && !self.options.names_the_log;
        if !self.options.names_the_log {
            command.args(["--output", pattern.as_deref().unwrap_or("/dev/null")]);
        }
        command.args(self.cores_per_task.map(|cores| format!("--cpus-per-task={cores}")));
        command.args(&self.options.shared).args(own_options);

        let opening = opens_log.then(|| format!("exec >>\"$1/{name}-{number_variables}.log\" 2>&1\nshift\n"));
        let text = format!("#!/bin/sh\n{}{script}\n", opening.unwrap_or_default());
        let path = logs.join(format!("{}.sh", digest(&text)));
        store::write(&path, &text)?;
        command.arg(path).args(opens_log.then_some(logs));
        Ok(command)
    }
}

fn no_merge(array: &Job, cause: &Error) -> Error {
    Error::Failed(format!(
        "job {} is submitted, but not its merge: {cause}. Run `abr-sim merge` when it has ended",
        array.number
    ))
}
