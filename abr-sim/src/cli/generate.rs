//! The `generate` command.

use crate::scenario::TreeSpec;
use crate::scenario::quantity::{PICOS_PER_METRE, parse_length};
use crate::{Error, Time};

const EXAMPLES: &str = "\
Examples:
  abr-sim generate tree --fanout 4 --depth 6 > tree.toml
  abr-sim generate tree --fanout 3 --depth 3 --spread 40 --seed 7 > far-and-near.toml";

#[derive(clap::Subcommand)]
pub(super) enum Shape {
    /// One multicast to FANOUT^DEPTH leaves, and one unicast that competes for a link to a leaf
    #[command(after_help = EXAMPLES)]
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
}

impl Shape {
    pub(super) fn to_toml(&self) -> Result<String, Error> {
        let &Self::Tree { fanout, depth, seed, length, spread } = self;
        let length_km = length.picos() as f64 / (1000 * PICOS_PER_METRE) as f64;
        TreeSpec::new(fanout, depth).seed(seed).length_km(length_km).length_spread(spread).to_toml()
    }
}
