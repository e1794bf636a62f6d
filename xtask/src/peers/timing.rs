//! Running a program, and measuring what it cost.

use std::io::{BufReader, Read};
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use wait4::Wait4;

#[derive(Clone, Copy, Debug)]
pub(super) struct Timing {
    pub cell_hops: u64,
    /// User and system time of the whole process, start-up and output included.
    pub cpu_seconds: f64,
    pub peak_mib: f64,
}

impl Timing {
    pub(super) fn hops_per_second(&self) -> f64 {
        self.cell_hops as f64 / self.cpu_seconds
    }

    pub(super) fn best(self, other: Self) -> Self {
        if other.cpu_seconds < self.cpu_seconds { other } else { self }
    }
}

/// Runs `command`, which must print its number of cell-hops: alone, or early in a JSON summary.
pub(super) fn time(command: &mut Command) -> Result<Timing> {
    let name = command.get_program().display().to_string();
    let mut child = command.stdout(Stdio::piped()).spawn().with_context(|| format!("starting {name}"))?;
    // A child's peak memory starts from its parent's, so large output must not be kept here.
    let (mut output, mut head) = (BufReader::new(child.stdout.take().context("no output")?), Vec::new());
    output.by_ref().take(1000).read_to_end(&mut head)?;
    std::io::copy(&mut output, &mut std::io::sink())?;
    let used = child.wait4()?;
    ensure!(used.status.success(), "{name} failed: {}", used.status);

    let head = String::from_utf8_lossy(&head);
    let count = head.split("\"cell_hops\":").last().and_then(|rest| rest.split(',').next());
    Ok(Timing {
        cell_hops: count.and_then(|count| count.trim().parse().ok()).unwrap_or(0),
        cpu_seconds: (used.rusage.utime + used.rusage.stime).as_secs_f64(),
        peak_mib: used.rusage.maxrss as f64 / f64::from(1 << 20),
    })
}

pub(super) fn abr_sim(simulator: &Path, folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(simulator);
    command.args(arguments.split_whitespace()).current_dir(folder);
    command
}

/// The best timing of each command. They take turns, so that a slow spell of the machine hits all alike.
/// A quick command can fall wholly inside such a spell, so it gets several turns for each of the others'.
pub(super) fn best_of(runs: u32, commands: &mut [Command]) -> Result<Vec<Timing>> {
    const QUICK_SECONDS: f64 = 0.75;
    const QUICK_TURNS: usize = 6;
    let mut best = commands.iter_mut().map(time).collect::<Result<Vec<_>>>()?;
    for run in 2..=runs {
        eprintln!("run {run} of {runs}");
        for turn in 0..QUICK_TURNS {
            for (at, (command, best)) in commands.iter_mut().zip(&mut best).enumerate() {
                if best.cpu_seconds < QUICK_SECONDS || at % QUICK_TURNS == turn {
                    *best = best.best(time(command)?);
                }
            }
        }
    }
    Ok(best)
}
