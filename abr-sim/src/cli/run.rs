//! The `run` command.

use super::session::{self, OutputOptions};
use super::terminal::Outcome;
use super::{ScenarioOptions, parse_algorithm};
use crate::capture::Format;
use crate::output::run_files::{FilePlan, to_json};
use crate::output::{algorithms_in, tables};
use crate::{Algorithm, Error, Network, Summary};

const EXAMPLES: &str = "\
Examples:
  abr-sim run chain --algorithm 3 --out out
  abr-sim run chain --set duration=2s --set link.Sw3.Sw4.length=900km --json
  abr-sim run chain --set duration=7ms --trace Sw3
  abr-sim run chain --out out --pcap Sw1:S1";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Options {
    #[command(flatten)]
    scenario: ScenarioOptions,
    /// Sets every switch to this algorithm: 1 to 8, its name, or none
    #[arg(long, value_name = "A", value_parser = parse_algorithm)]
    algorithm: Option<Algorithm>,
    #[command(flatten)]
    output: OutputOptions,
    /// Explains each RM cell at this switch's branch points: printed, or in trace.csv with --out. May be
    /// repeated
    #[arg(long, value_name = "SWITCH")]
    trace: Vec<String>,
    /// Captures the cells that the first node sends to the second, for Wireshark. May be repeated
    #[arg(long, value_name = "NODE:NODE", requires = "out")]
    pcap: Vec<String>,
    /// erf, which has no HEC, or cells for all 53 bytes
    #[arg(long, value_name = "FORMAT", requires = "pcap", default_value_t)]
    pcap_format: Format,
}

pub(super) fn run(options: &Options) -> Result<Outcome, Error> {
    let output = &options.output;
    if output.json && output.out.is_none() && !options.trace.is_empty() {
        return Err(Error::Refused(
            "--trace and --json both print; add --out to put the trace in a file".to_owned(),
        ));
    }
    let scenario = options.scenario.load()?;
    let network = Network::new(
        &options.algorithm.map(|algorithm| scenario.with_algorithm(algorithm)).unwrap_or(scenario),
    )?;

    let mut plan = FilePlan {
        has_trace: !options.trace.is_empty(),
        capture_format: options.pcap_format,
        ..FilePlan::default()
    };
    let mut builder =
        options.trace.iter().fold(output.builder(&network, 1)?, |builder, switch| builder.trace(switch));
    for link in &options.pcap {
        let [from, to] = split_link(link, &network)?;
        plan.add_capture([from, to]);
        builder = builder.capture(from, to);
    }
    let simulation = builder.build()?;
    let mut folder = output.open_folder(&network, plan.names())?;
    folder.iter_mut().for_each(|folder| folder.keep(&options.scenario.scenario));
    session::warn(&network);

    let run = session::execute(simulation, &network, None, folder.as_ref(), &plan)?;
    let text = if output.json { to_json(&run.summary)? } else { describe(&network, &run.summary) };
    output.conclude(folder, &network, &[run], &text)
}

/// Names may hold colons too, so this prefers the split at which both halves are nodes.
fn split_link<'a>(text: &'a str, network: &Network) -> Result<[&'a str; 2], Error> {
    let mut splits = text.match_indices(':').map(|(at, _)| [&text[..at], &text[at + 1..]]);
    let known = splits.clone().find(|ends| ends.iter().all(|name| network.find_node(name).is_ok()));
    known
        .or_else(|| splits.next())
        .ok_or_else(|| Error::Refused(format!("--pcap takes NODE:NODE, not `{text}`")))
}

fn describe(network: &Network, summary: &Summary) -> String {
    let under = if summary.branch_points.is_empty() {
        String::new()
    } else {
        format!(" under {}", algorithms_in(network))
    };
    let mut text = format!(
        "{}{under}: {} ms, {} cell-hops\n",
        network.scenario().name(),
        (summary.duration_ms * 1e9).round() / 1e9,
        summary.cell_hops
    );
    for table in tables::of_run(summary) {
        if !table.rows.is_empty() {
            text += &format!("\n{table}");
        }
    }
    let timeouts = tables::timeouts(summary);
    let fairness = summary
        .jain_fairness_index
        .map(|index| format!(" Jain's fairness index: {index:.3}."))
        .unwrap_or_default();
    text + &format!("\nCells lost: {}. Branch timeouts: {timeouts}.{fairness}\n", summary.cells_dropped)
}
