//! The `import` command.

use std::path::PathBuf;

use clap::ValueHint;

use super::workload::WorkloadOptions;
use crate::scenario::text::read_bounded;
use crate::terminal::note;
use crate::{Error, backbone};

const EXAMPLES: &str = "\
Examples:
  abr-sim import Abilene.graphml > abilene.toml && abr-sim compare abilene.toml --out out
  abr-sim import germany50.json --groups 8 --leaves 12 --bandwidth 155Mbps > germany.toml

Standard error says what had to be assumed.";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Options {
    /// A topology from the Internet Topology Zoo, TopoHub, NetworkX or yEd, for example
    #[arg(value_hint = ValueHint::FilePath)]
    file: PathBuf,
    #[command(flatten)]
    options: WorkloadOptions,
}

pub(super) fn to_toml(Options { file, options }: &Options) -> Result<String, Error> {
    let imported = backbone::import(&read_bounded(file)?, &file.to_string_lossy(), &options.workload())?;
    imported.notes().iter().for_each(|sentence| note(format_args!("note: {sentence}")));
    Ok(imported.into_toml())
}
