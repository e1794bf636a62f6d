//! The release build of abr-sim, and the folder in which it runs.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

pub(super) struct Simulator {
    program: PathBuf,
    folder: TempDir,
}

impl Simulator {
    pub(super) fn build() -> Result<Self> {
        Ok(Self { program: crate::cargo::build_binary("abr-sim")?, folder: tempfile::tempdir()? })
    }

    pub(super) fn path(&self, file: &str) -> PathBuf {
        self.folder.path().join(file)
    }

    pub(super) fn write(&self, file: &str, text: &str) -> Result<()> {
        fs::write(self.path(file), text).with_context(|| format!("cannot write {file}"))
    }

    pub(super) fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(&self.program);
        command.args(arguments.split_whitespace()).current_dir(&self.folder);
        command
    }

    /// A run on one thread that prints its summary.
    pub(super) fn run(&self, arguments: &str) -> Command {
        self.run_on_threads(1, arguments)
    }

    pub(super) fn run_on_threads(&self, threads: usize, arguments: &str) -> Command {
        self.command(&format!("run --json --jobs {threads} {arguments}"))
    }

    pub(super) fn generate(&self, file: &str, arguments: &str) -> Result<()> {
        let mut generate = self.command(&format!("generate {arguments}"));
        let status = generate.stdout(File::create(self.path(file))?).status()?;
        ensure!(status.success(), "`abr-sim generate {arguments}` failed");
        Ok(())
    }
}
