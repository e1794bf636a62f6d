//! Whether cost follows the cells sent: each workload runs beside a plain twin that does as much work.

use anyhow::Result;

use super::simulator::Simulator;
use super::timing::{Timing, best_of, count_each};
use super::{networks, report};

const IDLE_CONNECTIONS: usize = 1000;
const STAR_SWITCHES: [usize; 2] = [16_000, 2000];
/// Callgrind would take minutes over a run that is longer than this.
const MOST_COUNTED_SECONDS: f64 = 3.0;

/// Each pair's name, and the arguments of the workload and of its twin.
const RUNS: &[(&str, [&str; 2])] = &[
    (
        "A source held to 1 Mbps: on a 400 Gbps link, against 155 Mbps",
        ["slow.toml --set link.S0.A.bandwidth=400Gbps", "slow.toml --set link.S0.A.bandwidth=155Mbps"],
    ),
    (
        "The same with two leaves, and that link 1 m long",
        ["near.toml --set link.S0.A.bandwidth=400Gbps", "near.toml --set link.S0.A.bandwidth=155Mbps"],
    ),
    ("A busy connection: with 1,000 that stop at once, against alone", ["stopped.toml", "alone.toml"]),
    ("A busy connection: with 1,000 that start after the end, against alone", ["late.toml", "alone.toml"]),
    (
        "A source held to 1 Mbps: intervals of 10 µs, against 1 ms",
        ["slow.toml --set defaults.switch.interval=10us", "slow.toml --set defaults.switch.interval=1ms"],
    ),
];
const STARS: &str = "`check` on a star, per switch: 16,000 switches, against 2,000";

pub(super) fn measure(simulator: &Simulator, runs: u32) -> Result<String> {
    simulator.write("slow.toml", &networks::slow_trunk()?)?;
    simulator.write("near.toml", &networks::slow_multicast())?;
    simulator.write("alone.toml", &networks::busy_among_idle(0, ""))?;
    simulator.write("stopped.toml", &networks::busy_among_idle(IDLE_CONNECTIONS, "stop = '1 us'"))?;
    simulator.write("late.toml", &networks::busy_among_idle(IDLE_CONNECTIONS, "start = '1 h'"))?;
    let mut commands: Vec<_> =
        RUNS.iter().flat_map(|(_, pair)| pair.map(|arguments| simulator.run(arguments))).collect();
    for switches in STAR_SWITCHES {
        simulator.write(&format!("star-{switches}.toml"), &networks::star(switches))?;
        commands.push(simulator.command(&format!("check star-{switches}.toml")));
    }

    let timings = best_of(runs, &mut commands)?;
    let is_counted = |timing: &Timing| timing.cpu_seconds < MOST_COUNTED_SECONDS;
    let counted = commands.into_iter().zip(&timings).filter(|(_, timing)| is_counted(timing));
    let mut counts = count_each(&counted.map(|(command, _)| command).collect::<Vec<_>>())?.into_iter();
    let cell_hops = timings[..2 * RUNS.len()].iter().map(|timing| timing.cell_hops as f64);
    let work = cell_hops.chain(STAR_SWITCHES.map(|switches| switches as f64));
    let costs = timings.iter().zip(work).map(|(timing, work)| Cost {
        nanoseconds: 1e9 * timing.cpu_seconds / work,
        instructions: is_counted(timing).then(|| counts.next()).flatten().map(|count| count / work),
    });
    let costs: Vec<_> = costs.collect();

    let names = RUNS.iter().map(|&(name, _)| name).chain([STARS]);
    let rows = names.zip(costs.chunks(2)).map(|(name, pair)| row(name, &pair[0], &pair[1]));
    Ok(report(&["Workload and twin", "Instructions each", "Ratio", "ns each", "Ratio"], rows))
}

/// What a cell-hop costs, or a switch in `check`.
struct Cost {
    nanoseconds: f64,
    instructions: Option<f64>,
}

fn row(name: &str, workload: &Cost, twin: &Cost) -> Vec<String> {
    let time_ratio = workload.nanoseconds / twin.nanoseconds;
    let counts = workload.instructions.zip(twin.instructions);
    let count_ratio = counts.map(|(workload, twin)| workload / twin);
    vec![
        name.to_owned(),
        counts
            .map_or("too slow to count".to_owned(), |(workload, twin)| format!("{workload:.0} / {twin:.0}")),
        count_ratio.map(|ratio| format!("{ratio:.2}")).unwrap_or_default(),
        format!("{:.1} / {:.1}", workload.nanoseconds, twin.nanoseconds),
        format!("{time_ratio:.2}"),
    ]
}
