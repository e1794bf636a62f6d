//! The same cells in abr-sim, ns-2 and ns-3. The peers' drivers are in abr-bench/peers.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::Command;

use abr_sim::{Network, Scenario, Summary};
use anyhow::{Context, Result, ensure};

use super::load::Load;
use super::simulator::Simulator;
use super::timing::{Timing, best_of, count_each, time};
use super::{networks, report};

const INSTALL: &str = "on Debian: apt-get install ns2 libns3-dev g++";
/// The peers also count the cells still in flight when the sources stop, and abr-sim does not.
const COUNT_TOLERANCE: f64 = 0.01;
/// The largest share of its time that a peer may spend on setting up. Any more would not be a fair measure of
/// its engine.
const MOST_SET_UP: f64 = 0.1;

const HEADERS: &[&str] = &[
    "Network and simulator",
    "Cell-hops",
    "Instructions each",
    "ns each",
    "Set-up",
    "Peak MiB",
    "abr-sim's lead",
];

struct Peer {
    name: &'static str,
    /// The program and the arguments that come before the scheduler and the duration.
    program: Vec<OsString>,
    last_arguments: Vec<String>,
    schedulers: &'static [&'static str],
    /// The simulated seconds in which its schedulers are tried, and its instructions counted.
    trial_seconds: f64,
}

impl Peer {
    fn ns2(simulator: &Simulator, file: &str, load: &Load) -> Result<Self> {
        const TRIAL_CELL_HOPS: f64 = 1e6;
        simulator.write(file, &load.to_tcl())?;
        Ok(Self {
            name: "ns-2",
            program: vec!["ns".into(), driver("ns2.tcl").into(), simulator.path(file).into()],
            last_arguments: Vec::new(),
            schedulers: &["Calendar", "Splay", "Heap", "Map"],
            trial_seconds: TRIAL_CELL_HOPS / load.cell_hops_per_second(),
        })
    }

    /// ns-3, whose driver knows only the network of two-sources.
    fn ns3(simulator: &Simulator, load: &Load) -> Result<Self> {
        const TRIAL_CELL_HOPS: f64 = 3e5;
        let mut compile = Command::new("g++");
        compile.args(["-std=c++17", "-O3", "-o"]).arg(simulator.path("ns3")).arg(driver("ns3.cc"));
        compile.args(["-lns3-core", "-lns3-network", "-lns3-point-to-point"]);
        let is_built = compile.status().is_ok_and(|status| status.success());
        ensure!(is_built, "the ns-3 driver did not build; {INSTALL}");
        Ok(Self {
            name: "ns-3",
            program: vec![simulator.path("ns3").into()],
            last_arguments: load.mean_rates().map(|rate| rate.to_string()).into(),
            schedulers: &["PriorityQueue", "Map", "Calendar", "Heap"],
            trial_seconds: TRIAL_CELL_HOPS / load.cell_hops_per_second(),
        })
    }

    fn command(&self, scheduler: &str, seconds: f64) -> Command {
        let mut command = Command::new(&self.program[0]);
        command.args(&self.program[1..]).arg(scheduler).arg(seconds.to_string()).args(&self.last_arguments);
        command
    }

    /// The scheduler that does best in short trials, and its timing there.
    fn fastest_scheduler(&self, runs: u32) -> Result<(&'static str, Timing)> {
        let mut trials: Vec<_> =
            self.schedulers.iter().map(|name| self.command(name, self.trial_seconds)).collect();
        let timed = self.schedulers.iter().copied().zip(best_of(runs.min(2), &mut trials).context(INSTALL)?);
        timed.min_by(|a, b| a.1.cpu_seconds.total_cmp(&b.1.cpu_seconds)).context("no scheduler")
    }
}

fn driver(file: &str) -> PathBuf {
    crate::workspace_root().join("abr-bench/peers").join(file)
}

fn load_of(scenario: &Scenario, mut run: Command) -> Result<Load> {
    let output = run.output().context("starting abr-sim")?;
    ensure!(output.status.success(), "abr-sim failed: {}", String::from_utf8_lossy(&output.stderr));
    let summary: Summary = serde_json::from_slice(&output.stdout)?;
    Load::new(Network::new(scenario)?.layout(), &summary)
}

pub(super) fn measure(simulator: &Simulator, runs: u32) -> Result<String> {
    let ours = || simulator.run("backbone.toml");
    let load = load_of(&networks::write_backbone(simulator)?, ours())?;
    let peers = [Peer::ns2(simulator, "backbone.tcl", &load)?];
    let mut rows = compare("Backbone", ours, &peers, load.seconds, runs)?;

    let ours = || simulator.run("two-sources");
    let load = load_of(&Scenario::builtin("two-sources")?, ours())?;
    let peers = [Peer::ns2(simulator, "two-sources.tcl", &load)?, Peer::ns3(simulator, &load)?];
    rows.extend(compare("two-sources", ours, &peers, load.seconds, runs)?);
    Ok(report(HEADERS, rows))
}

fn compare(
    network: &str,
    our_run: impl Fn() -> Command,
    peers: &[Peer],
    seconds: f64,
    runs: u32,
) -> Result<Vec<Vec<String>>> {
    let trials = peers.iter().map(|peer| peer.fastest_scheduler(runs)).collect::<Result<Vec<_>>>()?;
    let entrants = || peers.iter().zip(&trials);
    let full_runs = entrants().map(|(peer, (scheduler, _))| peer.command(scheduler, seconds));
    let timings = best_of(runs, &mut [our_run()].into_iter().chain(full_runs).collect::<Vec<_>>())?;
    let short_runs = entrants()
        .flat_map(|(peer, (scheduler, _))| [peer.trial_seconds, 0.0].map(|end| peer.command(scheduler, end)));
    let counts = count_each(&[our_run()].into_iter().chain(short_runs).collect::<Vec<_>>())?;

    let row = |name: &str, timing: &Timing, instructions: f64, [set_up, lead]: [String; 2]| {
        vec![
            format!("{network}: {name}"),
            timing.cell_hops.to_string(),
            format!("{instructions:.0}"),
            format!("{:.1}", timing.nanoseconds_per_hop()),
            set_up,
            format!("{:.0}", timing.peak_mib),
            lead,
        ]
    };
    let ours = &timings[0];
    let mut rows = vec![row("abr-sim", ours, counts[0] / ours.cell_hops as f64, Default::default())];
    for (((peer, (scheduler, trial)), full), counts) in
        entrants().zip(&timings[1..]).zip(counts[1..].chunks(2))
    {
        let (name, theirs) = (peer.name, full.cell_hops);
        ensure!(
            (theirs as f64 / ours.cell_hops as f64 - 1.0).abs() < COUNT_TOLERANCE,
            "on {network}, {name} counts {theirs} cell-hops, and abr-sim {}",
            ours.cell_hops
        );
        // A peer's long run is likelier than abr-sim's short one to meet a spell in which the machine is
        // slow. So the peer is credited with the speed of its trial, if that was better.
        let cpu_seconds = full.cpu_seconds.min(trial.cpu_seconds * theirs as f64 / trial.cell_hops as f64);
        let timing = Timing { cpu_seconds, ..*full };
        let set_up = time(&mut peer.command(scheduler, 0.0))?.cpu_seconds / cpu_seconds;
        ensure!(set_up < MOST_SET_UP, "on {network}, setting up takes {name} {set_up:.2} of its time");

        let lead = timing.nanoseconds_per_hop() / ours.nanoseconds_per_hop();
        let remarks = [format!("{:.1}%", 100.0 * set_up), format!("{lead:.0} times")];
        // Instructions are counted in a short run, in which setting up would weigh more than in the timed
        // one. So those of a run of no length are subtracted.
        let instructions = (counts[0] - counts[1]) / trial.cell_hops as f64;
        rows.push(row(&format!("{name}, {scheduler} scheduler"), &timing, instructions, remarks));
    }
    Ok(rows)
}
