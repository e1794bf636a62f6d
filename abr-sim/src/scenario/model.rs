//! A scenario after validation: every name resolved, every default filled in.

use abr_cells::CellRate;
use abr_consolidate::Config as ConsolidationConfig;

use crate::Time;
use crate::geography::Position;

/// An index into [`Model::nodes`].
pub(crate) type NodeId = usize;
/// An index into [`Model::links`].
pub(crate) type LinkId = usize;

/// What a scenario describes, in the form that every later stage reads.
///
/// Only `validate` makes one. So every index is valid, every value is within its key's range, and every leaf
/// can be reached from its source. Faults that depend on routes are left to the network stage.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Model {
    pub duration: Time,
    /// `None` stands for half of the duration.
    pub measure_from: Option<Time>,
    pub seed: u64,
    /// The switches in the order declared, then the hosts.
    pub nodes: Vec<Node>,
    /// The settings of `nodes[..switches.len()]`.
    pub switches: Vec<Switch>,
    pub links: Vec<Link>,
    pub connections: Vec<Connection>,
    /// In time order; simultaneous events keep the order declared.
    pub events: Vec<Event>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Node {
    pub name: String,
    /// Where the report's map draws a switch. The simulation never reads it.
    pub position: Option<Position>,
}

/// The settings of one switch, which apply to all its ports and branch points.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Switch {
    pub algorithm: abr_consolidate::Algorithm,
    pub consolidation: ConsolidationConfig,
    /// False for `allocator = "none"`, which leaves ER alone and only marks.
    pub allocates: bool,
    /// ERICA or ERICA+, and the measurement interval.
    pub erica: abr_erica::Config,
    pub buffer_cells: Option<u64>,
    pub efci_threshold: Option<u64>,
    pub ci_threshold: Option<u64>,
    pub ni_threshold: Option<u64>,
    pub rm_priority: bool,
}

/// A full-duplex link. Two nodes have at most one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Link {
    pub ends: [NodeId; 2],
    /// The rate from `ends[0]` to `ends[1]`, and then the rate back.
    pub bandwidth: [CellRate; 2],
    pub delay: Time,
    /// The probability of losing a cell, in the same two directions.
    pub loss: [f64; 2],
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Connection {
    pub name: String,
    pub source: NodeId,
    /// The leaves at the start. Those that join later are in [`Model::events`].
    pub leaves: Vec<NodeId>,
    pub start: Time,
    pub start_jitter: Time,
    pub stop: Option<Time>,
    pub traffic: Traffic,
    pub abr: Abr,
}

/// What a source has to send. The first two are ABR, and ports serve the others before them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Traffic {
    Persistent,
    Bursty { burst_cells: u64, pause: Time },
    Vbr { rate: CellRate, on: Time, off: Time },
    Cbr { rate: CellRate },
}

impl Traffic {
    /// The share of the time for which VBR sends. It is 1 for other traffic.
    pub(crate) fn duty(self) -> f64 {
        match self {
            Self::Vbr { on, off, .. } => on.seconds() / (on + off).seconds(),
            _ => 1.0,
        }
    }
}

/// A source's parameters, by their names in TM 4.0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Abr {
    /// `None` stands for the rate of the source's link.
    pub pcr: Option<CellRate>,
    /// `None` stands for PCR.
    pub icr: Option<CellRate>,
    pub mcr: CellRate,
    pub rif: f64,
    pub rdf: f64,
    pub nrm: u32,
    pub mrm: u32,
    pub trm: Time,
    pub adtf: Time,
    pub cdf: f64,
    pub tbe: u32,
    pub tcr: CellRate,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Event {
    pub at: Time,
    pub action: Action,
}

/// What an event does. A `connection` is an index into [`Model::connections`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Action {
    LinkDown(LinkId),
    LinkUp(LinkId),
    /// The new [`Link::bandwidth`].
    SetBandwidth(LinkId, [CellRate; 2]),
    Join {
        connection: usize,
        leaf: NodeId,
    },
    Leave {
        connection: usize,
        leaf: NodeId,
    },
}
