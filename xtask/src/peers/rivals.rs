//! The two-sources workload in abr-sim, ns-2 and ns-3. The peers' drivers are in abr-bench/peers.

use std::path::{Path, PathBuf};
use std::process::Command;

use abr_sim::Summary;
use anyhow::{Context, Result, ensure};

use super::timing::{Timing, abr_sim, best_of};
use super::verdict;
use crate::docs;

const INSTALL: &str = "on Debian: apt-get install ns2 libns3-dev g++";
/// The peers also count the cells still in flight when the sources stop, and abr-sim does not.
const COUNT_TOLERANCE: f64 = 0.01;
/// Simulated seconds in which a peer's event schedulers are tried.
const TRIAL_SECONDS: f64 = 0.5;

struct Peer {
    name: &'static str,
    program: Vec<PathBuf>,
    schedulers: &'static [&'static str],
    /// How many times as fast abr-sim is meant to be.
    target: f64,
}

/// What each source of abr-sim's run sent, and each destination, in cells per second.
#[derive(Clone, Copy)]
struct Load {
    forward: f64,
    backward: f64,
}

impl Peer {
    fn command(&self, scheduler: &str, seconds: f64, load: Load) -> Command {
        let mut command = Command::new(&self.program[0]);
        let numbers = [seconds, load.forward, load.backward].map(|number| format!("{number:.3}"));
        command.args(&self.program[1..]).arg(scheduler).args(numbers);
        command
    }

    /// The scheduler that does best in short trials, and its timing there.
    fn fastest_scheduler(&self, load: Load, runs: u32) -> Result<(&'static str, Timing)> {
        let mut trials: Vec<_> =
            self.schedulers.iter().map(|name| self.command(name, TRIAL_SECONDS, load)).collect();
        let timed = self.schedulers.iter().copied().zip(best_of(runs.min(3), &mut trials).context(INSTALL)?);
        timed.min_by(|a, b| a.1.cpu_seconds.total_cmp(&b.1.cpu_seconds)).context("no scheduler")
    }
}

fn peers(scratch: &Path) -> Result<[Peer; 2]> {
    let (drivers, ns3) = (crate::workspace_root().join("abr-bench/peers"), scratch.join("ns3"));
    let mut compile = Command::new("g++");
    compile.args(["-std=c++17", "-O3", "-o"]).arg(&ns3).arg(drivers.join("ns3.cc"));
    compile.args(["-lns3-core", "-lns3-network", "-lns3-point-to-point"]);
    ensure!(
        compile.status().is_ok_and(|status| status.success()),
        "the ns-3 driver did not build; {INSTALL}"
    );
    Ok([
        Peer {
            name: "ns-2",
            program: vec!["ns".into(), drivers.join("ns2.tcl")],
            schedulers: &["Calendar", "Splay", "Heap", "Map"],
            target: 15.0,
        },
        Peer {
            name: "ns-3",
            program: vec![ns3],
            schedulers: &["PriorityQueue", "Map", "Calendar", "Heap"],
            target: 100.0,
        },
    ])
}

pub(super) fn compare(simulator: &Path, scratch: &Path, runs: u32) -> Result<String> {
    let ours = || abr_sim(simulator, scratch, "run two-sources --json");
    let summary: Summary = serde_json::from_slice(&ours().output()?.stdout)?;
    let seconds = summary.duration_ms / 1000.0;
    let per_source = |cells: u64| cells as f64 / summary.connections.len() as f64 / seconds;
    let load = Load {
        forward: per_source(summary.connections.iter().map(|c| c.data_cells_sent + c.frm_sent).sum()),
        backward: per_source(summary.connections.iter().map(|c| c.leaves[0].frm_received).sum()),
    };

    let peers = peers(scratch)?;
    let schedulers =
        peers.iter().map(|peer| peer.fastest_scheduler(load, runs)).collect::<Result<Vec<_>>>()?;
    let theirs =
        peers.iter().zip(&schedulers).map(|(peer, (scheduler, _))| peer.command(scheduler, seconds, load));
    let timings = best_of(runs, &mut [ours()].into_iter().chain(theirs).collect::<Vec<_>>())?;

    let row = |name: String, timing: &Timing, lead: [String; 2]| {
        let speed = timing.hops_per_second();
        let figures =
            [timing.cell_hops.to_string(), format!("{:.1}", speed / 1e6), format!("{:.1}", 1e9 / speed)];
        [name].into_iter().chain(figures).chain([format!("{:.0}", timing.peak_mib)]).chain(lead).collect()
    };
    let mut rows = vec![row("abr-sim".to_owned(), &timings[0], Default::default())];
    for ((peer, (scheduler, trial)), full) in peers.iter().zip(schedulers).zip(&timings[1..]) {
        // A long run is likelier than abr-sim's to meet a slow spell, so a peer gets its trial's pace if better.
        let timing =
            &full.best(Timing { cpu_seconds: full.cell_hops as f64 / trial.hops_per_second(), ..*full });
        let (name, ours, theirs) = (peer.name, timings[0].cell_hops, timing.cell_hops);
        ensure!(
            (theirs as f64 / ours as f64 - 1.0).abs() < COUNT_TOLERANCE,
            "{name} counts {theirs} cell-hops, and abr-sim {ours}"
        );
        let lead = timings[0].hops_per_second() / timing.hops_per_second();
        let lead =
            [format!("{lead:.0} times"), format!("{} times: {}", peer.target, verdict(lead >= peer.target))];
        rows.push(row(format!("{name}, {scheduler} scheduler"), timing, lead));
    }
    let headers = [
        "Simulator",
        "Cell-hops",
        "Million per CPU second",
        "ns each",
        "Peak MiB",
        "abr-sim's lead",
        "Target",
    ];
    Ok(docs::table(&headers, rows))
}
