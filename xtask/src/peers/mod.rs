//! `cargo xtask peers`: abr-sim's speed against ns-2 and ns-3, and on networks of many kinds.

mod engine;
mod load;
mod networks;
mod rivals;
mod scale;
mod simulator;
mod threads;
mod timing;
mod twins;

use abr_sim::unstable::Table;
use anyhow::Result;
use clap::ValueEnum;

pub(crate) use self::engine::instructions_per_cell_hop;
use self::simulator::Simulator;
use crate::docs;

const PAGE: &str = "performance.md";

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Runs only one part.
    #[arg(long, value_enum)]
    only: Option<Part>,
    /// Each time is the best of this many runs, or of more if they are quick.
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// Writes the tables into docs/performance.md.
    #[arg(long)]
    update_docs: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Part {
    /// Against ns-2 and ns-3. Needs Debian's ns2, libns3-dev and g++.
    Peers,
    /// Instructions and time per cell-hop, on six kinds of network.
    Engine,
    /// On short links, large trees and many connections.
    Scale,
    /// Whether fast links, idle connections, short intervals and many switches add to the cost.
    Twins,
    /// One run on two threads.
    Threads,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let simulator = Simulator::build()?;
    for &part in Part::value_variants().iter().filter(|&&part| options.only.is_none_or(|only| only == part)) {
        let (name, measure): (_, fn(&Simulator, u32) -> Result<String>) = match part {
            Part::Peers => ("peers", rivals::measure),
            Part::Engine => ("engine", engine::measure),
            Part::Scale => ("scale", scale::measure),
            Part::Twins => ("twins", twins::measure),
            Part::Threads => ("threads", threads::measure),
        };
        eprintln!("measuring {name}");
        let report = measure(&simulator, options.runs)?;
        println!("{report}");
        if options.update_docs {
            docs::write(PAGE, &docs::filled(PAGE, &[(name, report)])?)?;
        }
    }
    Ok(())
}

/// A table, under the name of the machine that measured it.
fn report(headers: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> String {
    format!("{}\n{}", docs::machine(), Table::plain(headers.iter().copied(), 1, rows).to_markdown())
}
