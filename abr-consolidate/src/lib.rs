#![doc = include_str!("../README.md")]
#![no_std]

extern crate alloc;

mod algorithm;
#[cfg(feature = "atm")]
mod atm;
mod branch;
mod branch_point;
mod config;
mod error;
mod feedback;
mod histories;
mod history;
mod liveness;
pub mod merger;
mod min_tree;
mod ports;
mod rule;
pub mod rules;
mod silent_limit;
mod table;

pub use algorithm::Algorithm;
#[cfg(feature = "atm")]
pub use atm::AtmFeedback;
pub use branch::{BranchId, BranchSetup};
pub use branch_point::{BranchPoint, Metrics};
pub use config::{BranchTimeout, Config, OverloadReference};
pub use error::Error;
pub use feedback::Feedback;
pub use merger::Merger;
pub use min_tree::MinTree;
pub use ports::{LimitCache, Ports, Unlimited};
pub use rule::{Context, Decision, Reason, Registers, Rule};
pub use table::VcTable;
