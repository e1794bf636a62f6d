//! `cargo xtask instructions`: fails if the simulator or a BRM takes too many instructions for its baseline.

mod baselines;

use std::env::consts::{ARCH, OS};
use std::fs;

use anyhow::{Context, Result};

use self::baselines::{Comparison, Counts, RENEW};
use crate::{callgrind, cargo, peers};

const FOLDER: &str = "xtask/baselines";

/// These cover each algorithm, the least and the greatest fan-out, ERICA, and the whole switch.
const BENCHMARKS: &[&str] = &[
    "brm/turnaround/64",
    "brm/guarded-turnaround/64",
    "brm/pass-after-frm/64",
    "brm/wait-for-all/2",
    "brm/wait-for-all/64",
    "brm/wait-for-all/4096",
    "brm/fast-overload/64",
    "brm/ratio-control/64",
    "brm/immediate-rate/64",
    "brm/latest-feedback/2",
    "brm/latest-feedback/64",
    "brm/latest-feedback/4096",
    "brm-erica/immediate-rate/64",
    "whole-cell/immediate-rate/mix",
    "whole-cell/latest-feedback/mix",
];

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Makes the counts the new baselines.
    #[arg(long)]
    update: bool,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    // Counts for different instruction sets cannot be compared, so each platform has its own file.
    let name = format!("{FOLDER}/{ARCH}-{OS}.toml");
    let path = crate::workspace_root().join(&name);
    if options.update {
        let text = measure()?.to_toml()?;
        let written = fs::create_dir_all(crate::workspace_root().join(FOLDER))
            .and_then(|()| crate::replace_file(&path, &text));
        written.with_context(|| format!("cannot write {name}"))?;
        println!("{text}\nWrote {name}");
        return Ok(());
    }

    let baselines = fs::read_to_string(&path).map_err(Into::into).and_then(|text| Counts::from_toml(&text));
    let baselines = baselines.with_context(|| {
        format!("cannot read this platform's baselines from {name}; `{RENEW}` writes them")
    })?;
    let comparison = Comparison::new(&baselines, &measure()?)?;
    print!("{}", comparison.report());
    comparison.check()
}

fn measure() -> Result<Counts> {
    let benchmarks = callgrind::count_benchmarks(BENCHMARKS)?;
    let mut counts = peers::instructions_per_cell_hop()?;
    counts.extend(BENCHMARKS.iter().copied().zip(benchmarks));
    Counts::new(cargo::rust_version()?, counts)
}
