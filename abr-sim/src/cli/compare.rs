//! The `compare` command.

use std::sync::atomic::{AtomicBool, Ordering};

use rayon::iter::{ParallelBridge, ParallelIterator};
use serde::Serialize;

use super::session::{self, OutputOptions};
use super::terminal::Outcome;
use super::{ScenarioOptions, parse_algorithm};
use crate::output::folder::Folder;
use crate::output::run_files::{FilePlan, to_json};
use crate::output::{Run, tables};
use crate::{Algorithm, Error, Network, Summary};

const EXAMPLES: &str = "\
Examples:
  abr-sim compare chain --out out
  abr-sim compare parking-lot --algorithms 4,7,8 --set duration=2s";

const SUMMARY: &str = "summary.json";
/// The links of all trees in the runs that are under way. It keeps their memory to about that of one run of
/// 100,000 leaves.
const MOST_HOPS_AT_ONCE: usize = 120_000;

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Options {
    #[command(flatten)]
    scenario: ScenarioOptions,
    /// The algorithms, by number or name [default: 1 to 8]
    #[arg(long, value_name = "1,4,7", value_delimiter = ',', value_parser = parse_algorithm)]
    algorithms: Vec<Algorithm>,
    #[command(flatten)]
    output: OutputOptions,
}

#[derive(Serialize)]
struct Comparison<'a> {
    version: u32,
    runs: Vec<Entry<'a>>,
}

#[derive(Serialize)]
struct Entry<'a> {
    algorithm: u8,
    algorithm_name: &'static str,
    #[serde(flatten)]
    summary: &'a Summary,
}

pub(super) fn run(options: &Options) -> Result<Outcome, Error> {
    let output = &options.output;
    let scenario = options.scenario.load()?;
    let network = Network::new(&scenario)?;
    let mut plans: Vec<(Algorithm, FilePlan)> = Vec::new();
    for &algorithm in if options.algorithms.is_empty() { Algorithm::ALL } else { &options.algorithms } {
        if plans.iter().all(|plan| plan.0 != algorithm) {
            plans.push((
                algorithm,
                FilePlan { prefix: format!("algorithm-{}/", algorithm.number()), ..FilePlan::default() },
            ));
        }
    }
    let mut folder = output
        .open_folder(&network, plans.iter().flat_map(|(_, plan)| plan.names()).chain([SUMMARY.to_owned()]))?;
    folder.iter_mut().for_each(|folder| folder.keep(&options.scenario.scenario));
    session::warn(&network);

    let runs = run_all(&network, &plans, output, folder.as_ref())?;
    let entries = plans.iter().zip(&runs).map(|((algorithm, _), run)| Entry {
        algorithm: algorithm.number(),
        algorithm_name: algorithm.name(),
        summary: &run.summary,
    });
    let json = to_json(&Comparison { version: 1, runs: entries.collect() })?;
    folder.iter().try_for_each(|folder| folder.write(SUMMARY, &json))?;
    let (connections, queues) = (tables::compared_connections(&runs), tables::compared_queues(&runs));
    let text = if output.json {
        json
    } else {
        format!("{}: {}\n\n{connections}\n{queues}", scenario.name(), scenario.duration())
    };
    output.conclude(folder, &network, &runs, &text)
}

/// Runs the algorithms, several at a time. After an interruption, those that had not started are left out.
fn run_all(
    network: &Network,
    plans: &[(Algorithm, FilePlan)],
    output: &OutputOptions,
    folder: Option<&Folder>,
) -> Result<Vec<Run>, Error> {
    let hops: usize = network.trees().iter().map(|tree| tree.hops.len()).sum();
    let at_once = output.jobs().min(plans.len()).min(MOST_HOPS_AT_ONCE / hops).max(1);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(at_once).build();
    let pool = pool.map_err(|cause| Error::Failed(format!("cannot start the threads: {cause}")))?;
    let run_one = |(algorithm, plan): &(Algorithm, FilePlan), at_once| {
        let network = network.with_algorithm(*algorithm);
        let simulation = output.builder(&network, at_once)?.build()?;
        session::execute(simulation, &network, Some(*algorithm), folder, plan)
    };
    let has_stopped = AtomicBool::new(false);
    let waiting = plans.iter().enumerate().take_while(|_| !has_stopped.load(Ordering::Relaxed));
    let mut results: Vec<_> = pool.install(|| {
        let results = waiting.par_bridge().map(|(index, plan)| {
            let result = run_one(plan, at_once);
            has_stopped
                .fetch_or(result.as_ref().map_or(true, |run| run.summary.interrupted), Ordering::Relaxed);
            (index, result)
        });
        results.collect()
    });
    results.sort_by_key(|&(index, _)| index);
    let mut runs = Vec::new();
    for (_, result) in results {
        match result {
            Err(Error::Refused(_)) if at_once > 1 => break,
            result => runs.push(result?),
        }
    }
    // A run may have been refused for passing its share of the memory. It and the rest then get all of it in
    // turn.
    while let Some(plan) = plans.get(runs.len())
        && !runs.iter().any(|run| run.summary.interrupted)
    {
        runs.push(run_one(plan, 1)?);
    }
    Ok(runs)
}
