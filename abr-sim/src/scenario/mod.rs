//! Stage 1: from a file, a built-in or a builder to a validated scenario.

/// Every fault found in a file.
pub type Diagnostics = String;

/// A validated description of a network and its traffic.
#[derive(Clone, Debug)]
pub struct Scenario;
