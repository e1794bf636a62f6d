//! What a second thread gains for one run, and that it changes no result.

use abr_sim::unstable::Table;
use anyhow::{Result, ensure};

use super::simulator::Simulator;
use super::timing::best_of;
use crate::docs;

/// Each workload's name and arguments.
const WORKLOADS: &[(&str, &str)] = &[
    ("A backbone of 200 sites, 2 s", "large.toml --set duration=2s"),
    ("two-sources, 30 s", "two-sources --set duration=30s"),
];

pub(super) fn measure(simulator: &Simulator, runs: u32) -> Result<String> {
    simulator.generate("large.toml", "backbone --sites 200 --groups 20 --leaves 20")?;
    let commands = WORKLOADS
        .iter()
        .flat_map(|(_, arguments)| [1, 2].map(|threads| simulator.run_on_threads(threads, arguments)));
    let timings = best_of(runs, &mut commands.collect::<Vec<_>>())?;

    let mut rows = Vec::new();
    for (&(name, _), pair) in WORKLOADS.iter().zip(timings.chunks(2)) {
        let (one, two) = (pair[0], pair[1]);
        ensure!(one.output_hash == two.output_hash, "{name}: --jobs 2 prints other bytes than --jobs 1");
        let speed_up = one.wall_seconds / two.wall_seconds;
        rows.push(vec![
            name.to_owned(),
            one.cell_hops.to_string(),
            format!("{:.2} s", one.wall_seconds),
            format!("{:.2} s", two.wall_seconds),
            format!("{speed_up:.2}"),
        ]);
    }
    let cores = std::thread::available_parallelism()?;
    let machine = docs::machine().replacen("one core", &format!("up to 2 of {cores} cores"), 1);
    let headers = ["Workload", "Cell-hops", "`--jobs 1`", "`--jobs 2`", "Speed-up"];
    Ok(format!("{machine}\n{}", Table::plain(headers, 1, rows).to_markdown()))
}
