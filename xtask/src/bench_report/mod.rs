//! `cargo xtask bench-report`: runs the benchmarks, and writes the plot and tables of docs/performance.md.

mod plot;
mod results;
mod state;
mod tables;

use std::num::NonZeroU32;

use anyhow::Result;
use results::Results;

use crate::docs;

const PAGE: &str = "performance.md";
const PLOT: &str = "img/cost-per-brm.svg";

#[derive(clap::Args)]
pub(crate) struct Options {
    /// How many turns each benchmark is timed for. A turn is one short run of criterion, of about 15 s.
    #[arg(long, default_value = "20")]
    turns: NonZeroU32,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let results = Results::measure(options.turns)?;

    // Everything is computed before anything is written, so a missing result leaves the docs as they were.
    let svg = plot::cost_against_fan_out(&results)?;
    let figure = format!("![The cost of a BRM against fan-out, alone and with ERICA]({PLOT})\n");
    let report = [docs::machine(), results.steadiness(), figure, tables::all(&results)?].join("\n");
    let page = docs::filled(PAGE, &[("cost", report)])?;
    docs::write(PLOT, &svg)?;
    docs::write(PAGE, &page)?;
    println!("{}Wrote docs/{PAGE} and docs/{PLOT}", results.steadiness());
    Ok(())
}
