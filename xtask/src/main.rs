//! The project's chores, run as `cargo xtask COMMAND`. Each command has a module of its own.

mod bench_report;
mod callgrind;
mod cargo;
mod docs;
mod instructions;
mod peers;
mod repro;

use std::path::{Path, PathBuf};
use std::{fs, io};

use clap::Parser;

/// Reproduces the paper, and does the project's chores.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Command {
    /// Regenerates the paper's figures and checks its claims, under target/repro.
    Repro(repro::Options),
    /// Times and counts the core crates' cost per cell, for docs/performance.md. Needs valgrind.
    BenchReport(bench_report::Options),
    /// Fails if instruction counts have risen over 3% above their baselines. Needs valgrind.
    Instructions(instructions::Options),
    /// Times abr-sim against ns-2 and ns-3, and on larger networks.
    Peers(peers::Options),
}

fn main() -> anyhow::Result<()> {
    match Command::parse() {
        Command::Repro(options) => repro::run(&options),
        Command::BenchReport(options) => bench_report::run(&options),
        Command::Instructions(options) => instructions::run(&options),
        Command::Peers(options) => peers::run(&options),
    }
}

fn workspace_root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies inside the workspace")
}

fn target_dir() -> PathBuf {
    std::env::var_os("CARGO_TARGET_DIR").map_or_else(|| workspace_root().join("target"), PathBuf::from)
}

/// Replaces a file in one step, so that a failed write cannot cut it short.
fn replace_file(path: &Path, contents: &str) -> io::Result<()> {
    let partial = path.with_extension("partial");
    let written = fs::write(&partial, contents).and_then(|()| fs::rename(&partial, path));
    written.inspect_err(|_| drop(fs::remove_file(&partial)))
}
