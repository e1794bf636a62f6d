//! What a cell-hop costs on several kinds of network.

use std::fs;
use std::process::Command;

use anyhow::Result;

use super::simulator::Simulator;
use super::timing::{best_of, count_each};
use super::{networks, report};

/// Each workload's name and arguments.
const WORKLOADS: &[(&str, &str)] = &[
    ("Backbone, 1 s", "backbone.toml --set duration=1s"),
    ("ATMnet, 300 ms", "atmnet.toml --set duration=300ms"),
    ("Conference, 300 ms", "conference.toml --set duration=300ms"),
    ("two-sources, 2 s", "two-sources --set duration=2s"),
    ("parking-lot, 2 s", "parking-lot --set duration=2s"),
    ("chain, 2 s, all links 1 km", "short.toml --set duration=2s"),
];

pub(super) fn measure(simulator: &Simulator, runs: u32) -> Result<String> {
    let mut commands = commands(simulator)?;
    let (timings, counts) = (best_of(runs, &mut commands)?, count_each(&commands)?);
    let rows = WORKLOADS.iter().zip(timings).zip(counts).map(|((&(name, _), timing), count)| {
        vec![
            name.to_owned(),
            timing.cell_hops.to_string(),
            format!("{:.1}", timing.nanoseconds_per_hop()),
            format!("{:.1}", count / timing.cell_hops as f64),
        ]
    });
    Ok(report(&["Workload", "Cell-hops", "ns each", "Instructions each"], rows))
}

/// The name and count of each workload, and of a tree. The table leaves trees to [`super::scale`].
pub(crate) fn instructions_per_cell_hop() -> Result<Vec<(&'static str, f64)>> {
    let simulator = Simulator::build()?;
    let mut commands = commands(&simulator)?;
    simulator.generate("tree.toml", "tree --fanout 4 --depth 4")?;
    commands.push(simulator.run("tree.toml --set duration=50ms"));
    let names = WORKLOADS.iter().map(|&(name, _)| name).chain(["Tree of 256 leaves, 50 ms"]);

    let (runs, counts) = (best_of(1, &mut commands)?, count_each(&commands)?);
    Ok(names.zip(counts.iter().zip(runs).map(|(count, run)| count / run.cell_hops as f64)).collect())
}

/// Writes the workloads' scenarios, and returns the command that runs each.
fn commands(simulator: &Simulator) -> Result<Vec<Command>> {
    networks::write_backbone(simulator)?;
    fs::copy(
        crate::workspace_root().join("abr-sim/tests/networks/atmnet.toml"),
        simulator.path("atmnet.toml"),
    )?;
    simulator.write("conference.toml", &networks::conference(16))?;
    simulator.write("short.toml", &networks::short_chain()?)?;
    Ok(WORKLOADS.iter().map(|(_, arguments)| simulator.run(arguments)).collect())
}
