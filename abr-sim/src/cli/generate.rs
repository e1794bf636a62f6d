//! The `generate` and `import` commands, which print a scenario.

use std::path::PathBuf;

use clap::ValueHint;

use crate::backbone::{self, BackboneSpec, Workload};
use crate::scenario::TreeSpec;
use crate::scenario::quantity::{PICOS_PER_METRE, parse_length, parse_rate, parse_time};
use crate::scenario::text::read_bounded;
use crate::terminal::note;
use crate::{CellRate, Error, Time};

const TREE_EXAMPLES: &str = "\
Examples:
  abr-sim generate tree --fanout 4 --depth 6 > tree.toml
  abr-sim generate tree --fanout 3 --depth 3 --spread 40 --seed 7 > far-and-near.toml";

const BACKBONE_EXAMPLES: &str = "\
Examples:
  abr-sim generate backbone --sites 30 > mesh.toml
  abr-sim generate backbone --sites 100 --groups 10 --leaves 20 --vbr 4 --seed 7 > busy.toml";

#[derive(clap::Subcommand)]
pub(super) enum Shape {
    /// One multicast to FANOUT^DEPTH leaves, and one unicast that competes for a link to a leaf
    #[command(after_help = TREE_EXAMPLES)]
    Tree {
        /// The branches of each switch
        #[arg(long)]
        fanout: usize,
        /// The levels of switches
        #[arg(long)]
        depth: usize,
        /// The scenario's seed, which also draws the spread lengths
        #[arg(long, default_value_t = 0)]
        seed: u64,
        /// The length of each link, or with --spread the shortest
        #[arg(long, default_value = "50 km", value_parser = parse_length)]
        length: Time,
        /// Draws each branch's length evenly from one to this many times --length
        #[arg(long, value_name = "FACTOR", default_value_t = 1.0)]
        spread: f64,
    },
    /// Multicasts in both directions on a random geographic mesh with a mix of speeds
    #[command(after_help = BACKBONE_EXAMPLES)]
    Backbone {
        /// The number of switches
        #[arg(long, value_name = "N")]
        sites: usize,
        #[command(flatten)]
        options: WorkloadOptions,
    },
}

impl Shape {
    pub(super) fn to_toml(&self) -> Result<String, Error> {
        match *self {
            Self::Tree { fanout, depth, seed, length, spread } => {
                let length_km = length.picos() as f64 / (1000 * PICOS_PER_METRE) as f64;
                TreeSpec::new(fanout, depth).seed(seed).length_km(length_km).length_spread(spread).to_toml()
            }
            Self::Backbone { sites, ref options } => {
                BackboneSpec::new(sites).workload(options.workload()).to_toml()
            }
        }
    }
}

const IMPORT_EXAMPLES: &str = "\
Examples:
  abr-sim import Abilene.graphml > abilene.toml && abr-sim compare abilene.toml --out out
  abr-sim import germany50.json --groups 8 --leaves 12 --bandwidth 155Mbps > germany.toml

Standard error says what had to be assumed.";

#[derive(clap::Args)]
#[command(after_help = IMPORT_EXAMPLES)]
pub(super) struct ImportOptions {
    /// A topology from the Internet Topology Zoo, TopoHub, NetworkX or yEd, for example
    #[arg(value_hint = ValueHint::FilePath)]
    file: PathBuf,
    #[command(flatten)]
    options: WorkloadOptions,
}

pub(super) fn import(ImportOptions { file, options }: &ImportOptions) -> Result<String, Error> {
    let imported = backbone::import(&read_bounded(file)?, &file.to_string_lossy(), &options.workload())?;
    imported.notes().iter().for_each(|sentence| note(format_args!("note: {sentence}")));
    Ok(imported.into_toml())
}

// The options that `import` and `generate backbone` share. A doc comment would become their help.
#[derive(clap::Args)]
pub(super) struct WorkloadOptions {
    /// The number of multicasts [default: 4]
    #[arg(long, value_name = "G")]
    groups: Option<usize>,
    /// The leaves of each multicast [default: 6, or fewer on a small network]
    #[arg(long, value_name = "L")]
    leaves: Option<usize>,
    /// The scenario's seed, which also draws everything that is random here
    #[arg(long, value_name = "S", default_value_t = 0)]
    seed: u64,
    /// Gives every link this bandwidth, the hosts' too
    #[arg(long, value_name = "RATE", value_parser = parse_rate)]
    bandwidth: Option<CellRate>,
    /// Gives the hosts' links this bandwidth, in place of up to 149.76 Mbps. Faster hosts take longer to
    /// simulate
    #[arg(long, value_name = "RATE", value_parser = parse_rate)]
    host_bandwidth: Option<CellRate>,
    /// Adds this many on/off VBR connections along the multicasts' paths
    #[arg(long, value_name = "N", default_value_t = 0)]
    vbr: usize,
    /// Starts each multicast this long after the one before
    #[arg(long, value_name = "TIME", default_value = "0 ms", value_parser = parse_time)]
    stagger: Time,
}

impl WorkloadOptions {
    fn workload(&self) -> Workload {
        let mut workload = Workload::default().seed(self.seed).vbr(self.vbr).stagger(self.stagger);
        if let Some(groups) = self.groups {
            workload = workload.groups(groups);
        }
        if let Some(leaves) = self.leaves {
            workload = workload.leaves(leaves);
        }
        if let Some(rate) = self.bandwidth {
            workload = workload.bandwidth(rate);
        }
        if let Some(rate) = self.host_bandwidth {
            workload = workload.host_bandwidth(rate);
        }
        workload
    }
}
