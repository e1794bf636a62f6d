//! Each benchmark's time from criterion, and its instructions from callgrind.

use std::collections::HashMap;
use std::num::NonZeroU32;
use std::path::Path;
use std::process::Command;

use abr_bench::{CriterionFolder, fan_out};
use abr_consolidate::Algorithm;
use anyhow::{Context, Result, ensure};

use crate::{callgrind, cargo};

/// Criterion's settings for a turn. A benchmark's turn is far shorter than a slow spell of the machine.
const TURN: &str =
    "--bench --noplot --warm-up-time 0.005 --measurement-time 0.02 --sample-size 10 --nresamples 1001";

/// What one cell costs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Cost {
    pub nanos: f64,
    pub instructions: f64,
}

#[derive(Debug)]
pub(super) struct Results {
    costs: HashMap<String, Cost>,
    turns: usize,
    /// A benchmark's median turn over its reported time, for the median benchmark.
    usual_slowdown: f64,
}

impl Results {
    pub(super) fn measure(turns: NonZeroU32) -> Result<Self> {
        let ids: Vec<_> = abr_bench::suite().into_iter().map(|bench| bench.id).collect();
        // Counting goes first, so that a missing valgrind wastes no time.
        eprintln!("Counting the instructions of {} benchmarks", ids.len());
        let instructions = callgrind::count_benchmarks(&ids)?;
        let program = cargo::build_benchmarks()?;
        // Every benchmark gets a turn before any gets its next, so a slow spell of the machine hits all alike.
        let turns = (1..=turns.get()).map(|turn| {
            eprintln!("Timing them: turn {turn} of {turns}");
            take_turn(&program, &ids)
        });
        let turns = turns.collect::<Result<Vec<_>>>()?;
        Ok(Self::new(ids, &instructions, &turns))
    }

    /// `instructions` and each of `turns` have a figure for each of `ids`.
    fn new(ids: Vec<String>, instructions: &[f64], turns: &[Vec<f64>]) -> Self {
        let (mut costs, mut slowdowns) = (HashMap::new(), Vec::new());
        for (at, (id, &instructions)) in ids.into_iter().zip(instructions).enumerate() {
            let times = sorted(turns.iter().map(|turn| turn[at]).collect());
            // Other work only ever adds time. The lowest decile sets it aside, and rests on no single lucky turn.
            let nanos = times[times.len() / 10];
            slowdowns.push(times[times.len() / 2] / nanos);
            costs.insert(id, Cost { nanos, instructions });
        }
        Self { usual_slowdown: sorted(slowdowns)[costs.len() / 2], costs, turns: turns.len() }
    }

    /// A sentence that says how far the times can be trusted.
    pub(super) fn steadiness(&self) -> String {
        if self.turns == 1 {
            return "Each time is from a single turn, so other work on the machine may have raised it.\n"
                .to_owned();
        }
        format!(
            "Each time is the lowest decile of {} turns. The median turn was typically {:.0}% slower.\n",
            self.turns,
            100.0 * (self.usual_slowdown - 1.0)
        )
    }

    pub(super) fn cost(&self, id: &str) -> Result<Cost> {
        self.costs.get(id).copied().with_context(|| format!("abr-bench has no benchmark called {id}"))
    }

    /// The cost at each of `fan_outs`.
    pub(super) fn curve(&self, group: &str, algorithm: Algorithm, fan_outs: &[u32]) -> Result<Vec<Cost>> {
        fan_outs.iter().map(|&fan_out| self.cost(&fan_out::id(group, algorithm, fan_out))).collect()
    }

    /// The cost of parsing, consolidating and emitting an RM cell.
    pub(super) fn parse_to_emit(&self, algorithm: Algorithm) -> Result<Cost> {
        self.cost(&format!("parse-to-emit/{algorithm}"))
    }

    /// The cost of all that a switch does, for `cells` that are `mix`, `data`, `frm` or `brm`.
    pub(super) fn whole_cell(&self, algorithm: Algorithm, cells: &str) -> Result<Cost> {
        self.cost(&format!("whole-cell/{algorithm}/{cells}"))
    }
}

/// Runs criterion once, and returns its estimate for each of `ids`.
fn take_turn(program: &Path, ids: &[String]) -> Result<Vec<f64>> {
    // A folder of its own leaves the user's baselines and report as they are.
    let home = tempfile::tempdir()?;
    let folder = CriterionFolder::before_run(home.path());
    let output = Command::new(program).args(TURN.split(' ')).env("CRITERION_HOME", home.path()).output();
    let output = output.context("cannot start the benchmarks")?;
    let errors = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "the benchmarks failed: {}\n{errors}", output.status);
    let estimate =
        |id: &String| folder.new_estimate(id)?.with_context(|| format!("criterion did not time {id}"));
    ids.iter().map(estimate).collect()
}

fn sorted(mut values: Vec<f64>) -> Vec<f64> {
    values.sort_by(f64::total_cmp);
    values
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neither_a_slow_spell_nor_one_lucky_turn_sets_a_time() {
        let paces = [2.0, 2.0, 2.0, 2.0, 0.5, 1.0, 1.0, 1.0, 1.5, 1.5];
        let turns = paces.map(|pace| vec![4.0 * pace, 30.0 * pace]);
        let results = Results::new(vec!["a/b".to_owned(), "a/c".to_owned()], &[25.0, 90.0], &turns);
        assert_eq!(results.cost("a/b").unwrap(), Cost { nanos: 4.0, instructions: 25.0 });
        assert_eq!(results.cost("a/c").unwrap(), Cost { nanos: 30.0, instructions: 90.0 });
        assert!(results.cost("a/d").is_err());
        assert!(results.steadiness().contains("10 turns. The median turn was typically 50% slower"));
    }
}
