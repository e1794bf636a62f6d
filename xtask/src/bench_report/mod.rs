//! `cargo xtask bench-report`: from criterion's results to the plot and tables of docs/performance.md.

mod plot;
mod results;
mod tables;
mod targets;

use std::path::PathBuf;

use anyhow::Result;
use results::Results;

use crate::docs;

const PAGE: &str = "performance.md";
const PLOT: &str = "img/cost-per-brm.svg";

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Where criterion left its results [default: target/criterion].
    #[arg(long, value_name = "DIR")]
    results: Option<PathBuf>,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let folder = options.results.clone().unwrap_or_else(|| crate::target_dir().join("criterion"));
    let results = Results::in_folder(folder);

    // Everything is computed before anything is written, so a missing result leaves the docs as they were.
    let (targets, svg) = (targets::table(&results)?, plot::cost_against_fan_out(&results)?);
    let figure = format!("![The cost of a BRM against fan-out, alone and with ERICA]({PLOT})\n");
    let report = [docs::machine(), targets.clone(), figure, tables::all(&results)?].join("\n");
    let page = docs::filled(PAGE, &[("cost", report)])?;
    docs::write(PLOT, &svg)?;
    docs::write(PAGE, &page)?;
    println!("{targets}\nWrote docs/{PAGE} and docs/{PLOT}");
    Ok(())
}
