//! How abr-sim's speed and memory hold up on short links, large trees and many connections.

use anyhow::Result;

use super::simulator::Simulator;
use super::timing::{best_of, count_each, time};
use super::{networks, report};

const TWO_SOURCES: usize = 0;
const CHAIN: usize = 1;

struct Workload {
    name: &'static str,
    arguments: &'static str,
    /// The durations of the run that is timed, and of the shorter one whose instructions are counted.
    durations: [&'static str; 2],
    /// The index of the workload whose speed this one's is given as a share of.
    compared_with: Option<usize>,
}

const fn small(name: &'static str, arguments: &'static str, compared_with: Option<usize>) -> Workload {
    Workload { name, arguments, durations: ["10s", "1s"], compared_with }
}

const fn tree(name: &'static str, arguments: &'static str) -> Workload {
    Workload { name, arguments, durations: ["100ms", "10ms"], compared_with: Some(TWO_SOURCES) }
}

const WORKLOADS: &[Workload] = &[
    small("two-sources", "two-sources", None),
    small("chain", "chain", Some(TWO_SOURCES)),
    small("parking-lot", "parking-lot", Some(TWO_SOURCES)),
    small("chain, all links 1 km", "short.toml", Some(TWO_SOURCES)),
    small("chain, 1 km from the source", "chain --set link.S1.Sw1.length=1km", Some(CHAIN)),
    small("chain, 1 km between switches", "chain --set link.Sw1.Sw2.length=1km", Some(CHAIN)),
    small("chain, 1 km to a leaf", "chain --set link.Sw2.dS3.length=1km", Some(CHAIN)),
    tree("4,096 leaves, 6 levels, algorithm 4", "deep.toml --algorithm 4"),
    tree("4,096 leaves, 6 levels, algorithm 7", "deep.toml --algorithm 7"),
    tree("4,096 leaves, 6 levels, algorithm 8", "deep.toml --algorithm 8"),
    tree("4,096 leaves, one switch, algorithm 4", "wide.toml --algorithm 4"),
    tree("4,096 leaves, one switch, algorithm 7", "wide.toml --algorithm 7"),
    tree("4,096 leaves, one switch, algorithm 8", "wide.toml --algorithm 8"),
    Workload { durations: ["10s", "3s"], ..small("1,000 connections", "many.toml", Some(TWO_SOURCES)) },
    Workload { durations: ["100s", "10s"], ..small("two-sources", "two-sources", Some(TWO_SOURCES)) },
];

pub(super) fn measure(simulator: &Simulator, runs: u32) -> Result<String> {
    simulator.generate("deep.toml", "tree --fanout 4 --depth 6")?;
    simulator.generate("wide.toml", "tree --fanout 4096 --depth 1")?;
    simulator.write("short.toml", &networks::short_chain()?)?;
    simulator.write("many.toml", &networks::many_connections(1000))?;

    let [mut timed, mut counted] = [0, 1].map(|which| {
        let run = |workload: &Workload| {
            simulator.run(&format!("{} --set duration={}", workload.arguments, workload.durations[which]))
        };
        WORKLOADS.iter().map(run).collect::<Vec<_>>()
    });
    let timings = best_of(runs, &mut timed)?;
    let (short_runs, counts) = (best_of(1, &mut counted)?, count_each(&counted)?);

    let rows = WORKLOADS.iter().zip(&timings).enumerate().map(|(at, (workload, timing))| {
        let speed = workload.compared_with.map_or_else(String::new, |other| {
            let share = timings[other].nanoseconds_per_hop() / timing.nanoseconds_per_hop();
            format!("{share:.2} of {}", WORKLOADS[other].name)
        });
        let [timed_for, counted_for] = workload.durations.map(with_space_before_unit);
        vec![
            format!("{}, {timed_for}", workload.name),
            format!("{:.0} in {counted_for}", counts[at] / short_runs[at].cell_hops as f64),
            format!("{:.1}", timing.nanoseconds_per_hop()),
            format!("{:.0}", timing.peak_mib),
            speed,
        ]
    });
    let headers = ["Workload", "Instructions per cell-hop", "ns per cell-hop", "Peak MiB", "Speed"];
    Ok(format!("{}\n{}", report(&headers, rows), largest_tree(simulator, runs)?))
}

fn with_space_before_unit(duration: &str) -> String {
    let number = duration.trim_end_matches(char::is_alphabetic);
    format!("{number} {}", &duration[number.len()..])
}

fn largest_tree(simulator: &Simulator, runs: u32) -> Result<String> {
    simulator.generate("huge.toml", "tree --fanout 10 --depth 5")?;
    let check = best_of(runs, &mut [simulator.command("check huge.toml")])?[0];
    let run = time(&mut simulator.run("huge.toml --set duration=20ms"))?;
    Ok(format!(
        "With 100,000 leaves, `check` takes {:.2} s. Simulating 20 ms of it, {} million\n\
         cell-hops, takes {:.1} s and {:.0} MiB.\n",
        check.cpu_seconds,
        run.cell_hops / 1_000_000,
        run.cpu_seconds,
        run.peak_mib,
    ))
}
