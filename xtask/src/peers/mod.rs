//! `cargo xtask peers`: abr-sim's speed against ns-2 and ns-3, and on larger networks.

mod rivals;
mod scale;
mod timing;

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::docs;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Runs only one of the two parts.
    #[arg(long, value_enum)]
    only: Option<Part>,
    /// Each figure is the best of this many runs, or of more if they are quick.
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Writes the tables into docs/performance.md.
    #[arg(long)]
    update_docs: bool,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Part {
    /// Against ns-2 and ns-3. Needs Debian's ns2, libns3-dev and g++.
    Peers,
    /// On short links, large trees and many connections.
    Scale,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let simulator = build_simulator()?;
    let scratch = tempfile::tempdir()?;
    for (part, name) in [(Part::Peers, "peers"), (Part::Scale, "scale")] {
        if options.only.is_some_and(|only| only != part) {
            continue;
        }
        let tables = match part {
            Part::Peers => rivals::compare(&simulator, scratch.path(), options.runs)?,
            Part::Scale => scale::measure(&simulator, scratch.path(), options.runs)?,
        };
        let report = format!("{}\n{tables}", docs::machine());
        println!("{report}");
        if options.update_docs {
            docs::write("performance.md", &docs::filled("performance.md", &[(name, report)])?)?;
        }
    }
    Ok(())
}

fn build_simulator() -> Result<PathBuf> {
    let cargo = std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into());
    let mut build = Command::new(cargo);
    build.args(["build", "--release", "--package", "abr-sim"]).current_dir(crate::workspace_root());
    ensure!(build.status().context("starting cargo")?.success(), "abr-sim did not build");
    Ok(crate::target_dir().join("release").join(format!("abr-sim{}", std::env::consts::EXE_SUFFIX)))
}

fn verdict(is_met: bool) -> String {
    if is_met { "met" } else { "**missed**" }.to_owned()
}
