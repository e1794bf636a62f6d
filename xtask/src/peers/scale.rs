//! How abr-sim's speed and memory hold up on other networks.

use std::fs::{self, File};
use std::path::Path;

use abr_sim::Scenario;
use anyhow::{Result, ensure};

use super::timing::{abr_sim, best_of, time};
use super::verdict;
use crate::docs;

const TWO_SOURCES: usize = 0;
const CHAIN: usize = 1;

/// Each workload's name and arguments, and the share of an earlier one's speed that it should reach.
type Workload = (&'static str, &'static str, Option<(usize, f64)>);

const WORKLOADS: &[Workload] = &[
    ("two-sources", "two-sources", None),
    ("chain, 10 s", "chain --set duration=10s", Some((TWO_SOURCES, 0.5))),
    ("parking-lot, 10 s", "parking-lot --set duration=10s", Some((TWO_SOURCES, 0.5))),
    ("chain, 10 s, all links 1 km", "short.toml", Some((TWO_SOURCES, 0.2))),
    (
        "chain, 10 s, 1 km from the source",
        "chain --set duration=10s --set link.S1.Sw1.length=1km",
        Some((CHAIN, 0.8)),
    ),
    (
        "chain, 10 s, 1 km between switches",
        "chain --set duration=10s --set link.Sw1.Sw2.length=1km",
        Some((CHAIN, 0.8)),
    ),
    (
        "chain, 10 s, 1 km to a leaf",
        "chain --set duration=10s --set link.Sw2.dS3.length=1km",
        Some((CHAIN, 0.8)),
    ),
    ("4,096 leaves, 6 levels, algorithm 4", "deep.toml --algorithm 4", Some((TWO_SOURCES, 1.0 / 3.0))),
    ("4,096 leaves, 6 levels, algorithm 7", "deep.toml --algorithm 7", Some((TWO_SOURCES, 1.0 / 3.0))),
    ("4,096 leaves, 6 levels, algorithm 8", "deep.toml --algorithm 8", Some((TWO_SOURCES, 1.0 / 3.0))),
    ("4,096 leaves, one switch, algorithm 4", "wide.toml --algorithm 4", Some((TWO_SOURCES, 1.0 / 3.0))),
    ("4,096 leaves, one switch, algorithm 7", "wide.toml --algorithm 7", Some((TWO_SOURCES, 1.0 / 3.0))),
    ("4,096 leaves, one switch, algorithm 8", "wide.toml --algorithm 8", Some((TWO_SOURCES, 1.0 / 3.0))),
    ("1,000 connections, 10 s", "many.toml", Some((TWO_SOURCES, 0.2))),
    ("two-sources, 100 s", "two-sources --set duration=100s", Some((TWO_SOURCES, 0.9))),
];

/// Each connection has its own two hosts, and all share the link between two switches.
/// It is written as text, because this process's memory is the floor of what it can measure.
fn many_connections(count: usize) -> String {
    let hosts: String = (0..count).map(|at| format!("'S{at}', 'D{at}', ")).collect();
    let shared = format!(
        "version = 1\nduration = '10 s'\nswitches = ['A', 'B']\nhosts = [{hosts}]\n\
         defaults.switch = {{ interval = '20 ms', interval_cells = 5000 }}\ndefaults.abr.icr = '0.1 Mbps'\n\
         [[link]]\nends = ['A', 'B']\n"
    );
    (0..count).fold(shared, |text, at| {
        text + &format!(
            "[[link]]\nends = ['S{at}', 'A']\n[[link]]\nends = ['B', 'D{at}']\n\
             [[connection]]\nname = 'S{at}'\nsource = 'S{at}'\nleaves = ['D{at}']\n"
        )
    })
}

fn write_scenarios(simulator: &Path, folder: &Path) -> Result<()> {
    for (name, fanout, depth) in [("deep", 4, 6), ("wide", 4096, 1), ("huge", 10, 5)] {
        let mut generate =
            abr_sim(simulator, folder, &format!("generate tree --fanout {fanout} --depth {depth}"));
        ensure!(
            generate.stdout(File::create(folder.join(format!("{name}.toml")))?).status()?.success(),
            "generate failed"
        );
    }
    let mut short = Scenario::builtin("chain")?.with("duration", "10 s")?;
    let layout = abr_sim::Network::new(&short)?.layout();
    for [a, b] in layout.links.iter().map(|link| link.ends.map(|node| &layout.nodes[node].name)) {
        short = short.with(&format!("link.{a}.{b}.length"), "1 km")?;
    }
    fs::write(folder.join("short.toml"), short.to_toml())?;
    Ok(fs::write(folder.join("many.toml"), many_connections(1000))?)
}

pub(super) fn measure(simulator: &Path, folder: &Path, runs: u32) -> Result<String> {
    write_scenarios(simulator, folder)?;
    let commands = WORKLOADS
        .iter()
        .map(|(_, arguments, _)| abr_sim(simulator, folder, &format!("run --json {arguments}")));
    let timings = best_of(runs, &mut commands.collect::<Vec<_>>())?;
    let rows = WORKLOADS.iter().zip(&timings).map(|(&(name, _, target), timing)| {
        let against = target.map(|(base, least)| {
            let share = timing.hops_per_second() / timings[base].hops_per_second();
            [
                format!("{share:.2} of {}", WORKLOADS[base].0),
                format!("{least:.2}: {}", verdict(share >= least)),
            ]
        });
        let figures = [format!("{:.1}", 1e9 / timing.hops_per_second()), format!("{:.0}", timing.peak_mib)];
        [name.to_owned()].into_iter().chain(figures).chain(against.unwrap_or_default()).collect()
    });
    let speeds = docs::table(&["Workload", "ns per cell-hop", "Peak MiB", "Speed", "Target"], rows);

    let check = best_of(runs, &mut [abr_sim(simulator, folder, "check huge.toml")])?[0];
    let run = time(&mut abr_sim(simulator, folder, "run huge.toml --json --set duration=20ms"))?;
    Ok(format!(
        "{speeds}\nWith 100,000 leaves, `check` takes {:.2} s (target 2 s: {}). Simulating 20 ms of it, {} million\n\
         cell-hops, takes {:.1} s and {:.0} MiB (target 2,048 MiB: {}).\n",
        check.cpu_seconds,
        verdict(check.cpu_seconds < 2.0),
        run.cell_hops / 1_000_000,
        run.cpu_seconds,
        run.peak_mib,
        verdict(run.peak_mib < 2048.0),
    ))
}
