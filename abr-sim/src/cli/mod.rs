//! The command line. It is public only so that the binary can call it, and is no part of the library's API.

mod check;
mod compare;
mod decode;
mod generate;
mod growth;
mod run;
mod session;
mod sweep;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::builder::RangedU64ValueParser;
use clap::{Args, CommandFactory, Parser, ValueEnum, ValueHint};

use crate::output::table::Table;
use crate::scenario::{self, Builtin, Setting};
use crate::terminal::{self, Outcome, print};
use crate::{Algorithm, Error, Scenario};

const MAX_JOBS: u64 = 1024;

const EXAMPLES: &str = "\
Examples:
  abr-sim compare chain --out out         All algorithms side by side; then open out/report.html
  abr-sim show chain > mine.toml          Start a scenario from a built-in
  abr-sim check mine.toml                 Find its faults, and see its trees and fair rates
  abr-sim run mine.toml --set duration=2s Run it, with one key changed
  abr-sim import net.graphml > net.toml   Make a scenario from a published topology

Reference:
  abr-sim manual scenario                 Every key of a scenario file
  abr-sim manual results                  Every file, field and column of the results

Exit status: 0 done, 2 bad input, 1 any other failure, 130 interrupted by Ctrl-C, SIGTERM or SIGHUP.";

/// Simulates multicast rate feedback in ATM ABR networks, cell by cell.
#[derive(Parser)]
#[command(name = "abr-sim", version, after_help = EXAMPLES)]
enum Command {
    /// Runs one simulation, and prints a summary
    Run(run::Options),
    /// Runs the algorithms side by side
    Compare(compare::Options),
    /// Validates a scenario, and prints each tree, its round-trip times and its fair rate
    Check(ScenarioOptions),
    /// Lists the built-in scenarios
    List,
    /// Prints a built-in scenario as TOML, to start from
    Show {
        /// A name from `abr-sim list`
        name: String,
    },
    /// Prints the JSON Schema of scenario files, which gives editors completion
    Schema,
    /// Prints a reference page of the manual, as Markdown
    #[command(after_help = "Example:\n  abr-sim manual scenario | less")]
    Manual {
        /// The page
        page: ManualPage,
    },
    /// Prints a generated scenario as TOML
    #[command(subcommand)]
    Generate(generate::Shape),
    /// Prints a scenario made from a GraphML, GML or node-link JSON topology
    Import(generate::ImportOptions),
    /// Explains a cell, or each cell of a capture
    Decode(decode::Options),
    /// Runs every combination in a sweep plan, and gathers the results in one table
    Sweep(sweep::SweepOptions),
    /// Gathers the results of a sweep's shards in one table
    Merge(sweep::MergeOptions),
    /// Prints a completion script for a shell
    #[command(after_help = "Example:\n  source <(abr-sim completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

/// The pages of the manual that come with the crate.
#[derive(Clone, Copy, ValueEnum)]
enum ManualPage {
    /// Every key of a scenario file, the paths that --set takes, errors and limits
    Scenario,
    /// Every file, field, column and warning that a run gives
    Results,
}

impl ManualPage {
    fn text(self) -> &'static str {
        match self {
            Self::Scenario => include_str!("../../manual/scenario.md"),
            Self::Results => include_str!("../../manual/results.md"),
        }
    }
}

#[derive(Args)]
struct ScenarioOptions {
    /// A scenario file, or a built-in's name
    #[arg(value_hint = ValueHint::FilePath)]
    scenario: PathBuf,
    /// Changes one key, by its dotted path: connection.S1.icr=10Mbps. May be repeated
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<Setting>,
}

impl ScenarioOptions {
    fn load(&self) -> Result<Scenario, Error> {
        Scenario::load_with(&self.scenario, &self.settings)
    }
}

fn job_count() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=MAX_JOBS)
}

fn parse_algorithm(text: &str) -> Result<Algorithm, String> {
    text.parse().map_err(|_| {
        let known: Vec<_> =
            Algorithm::ALL.iter().map(|known| format!("{} or {known}", known.number())).collect();
        format!("the algorithms are {}; and none", known.join("; "))
    })
}

fn list() -> Table {
    let rows =
        scenario::builtins().iter().map(|builtin| vec![builtin.name().into(), builtin.description().into()]);
    Table::plain(["name", "description"], 2, rows)
}

fn completions(shell: clap_complete::Shell) -> String {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Command::command(), "abr-sim", &mut script);
    String::from_utf8_lossy(&script).into_owned()
}

fn dispatch(command: Command) -> Result<Outcome, Error> {
    let text = match command {
        Command::Run(options) => return run::run(&options),
        Command::Compare(options) => return compare::run(&options),
        Command::Decode(options) => return decode::run(&options),
        Command::Sweep(options) => return sweep::sweep(&options),
        Command::Merge(options) => return sweep::merge(&options),
        Command::Check(options) => check::describe(&options.load()?)?,
        Command::List => list().to_string(),
        Command::Show { name } => Builtin::find(&name)?.toml().to_owned(),
        Command::Schema => scenario::schema(),
        Command::Manual { page } => page.text().to_owned(),
        Command::Generate(shape) => shape.to_toml()?,
        Command::Import(options) => generate::import(&options)?,
        Command::Completions { shell } => completions(shell),
    };
    print(&text).map(|()| Outcome::Done)
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    terminal::exit_code(dispatch(Command::parse()))
}
