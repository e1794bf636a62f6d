//! Running a program, and measuring what it cost.

use std::hash::{DefaultHasher, Hasher};
use std::io::{Read, Seek};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};
use rayon::prelude::*;
use wait4::Wait4;

use crate::callgrind;

#[derive(Clone, Copy, Debug)]
pub(super) struct Timing {
    pub cell_hops: u64,
    /// User and system time of the whole process, start-up and output included.
    pub cpu_seconds: f64,
    pub wall_seconds: f64,
    pub peak_mib: f64,
    pub output_hash: u64,
}

impl Timing {
    pub(super) fn nanoseconds_per_hop(&self) -> f64 {
        1e9 * self.cpu_seconds / self.cell_hops as f64
    }
}

/// Runs `command`, which may print its number of cell-hops: alone, or early in a JSON summary.
pub(super) fn time(command: &mut Command) -> Result<Timing> {
    let name = command.get_program().display().to_string();
    // On a terminal, abr-sim would spend time on showing its progress.
    let mut errors = tempfile::tempfile()?;
    command.stdout(Stdio::piped()).stderr(errors.try_clone()?);
    let start = Instant::now();
    let mut child = command.spawn().with_context(|| format!("starting {name}"))?;
    let (head, output_hash) = head_and_hash(child.stdout.take().context("no output")?)?;
    let used = child.wait4()?;
    let wall_seconds = start.elapsed().as_secs_f64();
    if !used.status.success() {
        errors.rewind()?;
        bail!("{name} failed: {}\n{}", used.status, std::io::read_to_string(errors)?);
    }

    let count = head.split("\"cell_hops\":").last().and_then(|rest| rest.split(',').next());
    Ok(Timing {
        cell_hops: count.and_then(|count| count.trim().parse().ok()).unwrap_or(0),
        cpu_seconds: (used.rusage.utime + used.rusage.stime).as_secs_f64(),
        wall_seconds,
        peak_mib: used.rusage.maxrss as f64 / f64::from(1 << 20),
        output_hash,
    })
}

/// The start of a program's output, and a hash of all of it. The rest is not kept, since this process's peak
/// memory would count towards that of its later children.
fn head_and_hash(mut output: impl Read) -> Result<(String, u64)> {
    const BLOCK_BYTES: u64 = 1 << 16;
    let (mut head, mut hasher, mut block) = (None, DefaultHasher::new(), Vec::new());
    while output.by_ref().take(BLOCK_BYTES).read_to_end(&mut block)? > 0 {
        head.get_or_insert_with(|| String::from_utf8_lossy(&block).into_owned());
        hasher.write(&block);
        block.clear();
    }
    Ok((head.unwrap_or_default(), hasher.finish()))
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
                    let timing = time(command)?;
                    ensure!(
                        timing.output_hash == best.output_hash,
                        "{command:?} printed other bytes this time"
                    );
                    best.cpu_seconds = best.cpu_seconds.min(timing.cpu_seconds);
                    best.wall_seconds = best.wall_seconds.min(timing.wall_seconds);
                }
            }
        }
    }
    Ok(best)
}

/// The instructions of each command. Load does not change a count, so they run side by side.
pub(super) fn count_each(commands: &[Command]) -> Result<Vec<f64>> {
    eprintln!("counting instructions");
    commands.par_iter().with_max_len(1).map(|command| Ok(callgrind::count(command)? as f64)).collect()
}
