#![doc = include_str!("../README.md")]

pub mod backbone;
pub mod capture;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod disjoint_sets;
mod engine;
mod error;
mod estimate;
mod geography;
/// The manual's reference pages. The module exists only in these docs.
#[cfg(doc)]
pub mod manual {
    #[doc = include_str!("../manual/results.md")]
    pub mod results {}
    #[doc = include_str!("../manual/scenario.md")]
    pub mod scenario {}
}
pub mod measure;
pub mod network;
#[cfg(feature = "cli")]
mod output;
pub mod paired;
#[cfg(feature = "plots")]
pub mod plot;
pub mod plugin;
mod random;
mod readable;
#[cfg(test)]
mod reference;
pub mod scenario;
mod simulation;
#[cfg(feature = "cli")]
mod sweep;
#[cfg(feature = "cli")]
mod terminal;
mod time;
mod warning;

/// What this workspace's xtask shares with the command. It is unstable, and no part of the library's API.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod unstable {
    pub use crate::output::folder::ReproFolder;
    pub use crate::output::page::Page;
    pub use crate::output::table::{Cell, Style, Table, number};
    pub use crate::readable::rounded;

    /// The mean of some samples, and half the width of its 95% interval, as a sweep's report gives them.
    pub fn mean_and_margin(samples: impl IntoIterator<Item = f64>) -> (Option<f64>, Option<f64>) {
        let mut estimate = crate::estimate::Estimate::default();
        samples.into_iter().for_each(|sample| estimate.add(sample));
        (estimate.mean(), estimate.margin())
    }
}

pub use abr_cells::CellRate;
pub use abr_consolidate::Algorithm;

pub use self::error::Error;
pub use self::measure::{Observer, Summary};
pub use self::network::Network;
pub use self::scenario::Scenario;
pub use self::simulation::{Simulation, SimulationBuilder, simulate};
pub use self::time::Time;
