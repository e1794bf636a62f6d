//! The results of a run. Field names are those of `summary.json`; docs/results.md explains each.

use serde::{Deserialize, Serialize};

use super::Warning;

/// The results of a run. What has no value is `None`, and `null` in JSON. So are the fields that a stored
/// summary's release did not have, and its lists are empty.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Summary {
    /// The format's version, 1.
    pub version: u32,
    /// The simulated time reached.
    pub duration_ms: f64,
    /// The scenario's duration.
    pub planned_duration_ms: f64,
    /// Whether the run was stopped before its end.
    pub interrupted: bool,
    /// Cells that arrived over a link, summed over all links.
    pub cell_hops: u64,
    /// Cells that ports were given to send, hosts' ports included. Each has arrived, or is in one of
    /// the next three counts.
    pub cells_offered: u64,
    /// Cells waiting at a port at the end.
    pub cells_queued: u64,
    /// Cells on a link at the end.
    pub cells_in_flight: u64,
    /// Cells lost to a full buffer, random loss or a link that was down.
    pub cells_dropped: u64,
    /// Cells that reached a switch after the last leaf behind it had left.
    pub cells_unrouted: u64,
    /// Jain's index of the connections' mean rates, each divided by its mean fair rate over the same time.
    pub jain_fairness_index: Option<f64>,
    /// The ABR connections.
    pub connections: Vec<ConnectionSummary>,
    /// Every switch output port.
    pub ports: Vec<PortSummary>,
    /// Every switch at which an ABR connection's tree forks.
    pub branch_points: Vec<BranchPointSummary>,
    /// The hosts' output ports that any connection uses, for data or for BRMs.
    #[serde(default)]
    pub host_ports: Vec<PortSummary>,
    /// Each time that a branch was declared silent, in time order.
    #[serde(default)]
    pub timeouts: Vec<TimeoutSummary>,
    /// Where means, deviations, goodput and delay start.
    #[serde(default)]
    pub measure_from_ms: Option<f64>,
    /// What is wrong with the scenario, and then what showed in the run. A sound run has none.
    #[serde(default)]
    pub warnings: Vec<Warning>,
}

/// One ABR connection's results.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ConnectionSummary {
    /// Its name.
    pub name: String,
    /// Its max-min share as things stand at the end, unless VBR or bursty traffic makes that vary.
    pub fair_rate_mbps: Option<f64>,
    /// ACR at the end.
    pub final_acr_mbps: Option<f64>,
    /// ACR's time-weighted mean, from `measure_from` on.
    pub mean_acr_mbps: Option<f64>,
    /// ACR's time-weighted standard deviation over the same time.
    pub acr_stddev_mbps: Option<f64>,
    /// When the first BRM reached the source.
    pub first_feedback_ms: Option<f64>,
    /// The time from which ACR stays within 15% of the fair rate, if it has stayed long enough to tell.
    pub settling_ms: Option<f64>,
    /// From the start of the latest overload until ACR had gone three quarters of the way down to the
    /// new fair rate or, where that varies, had fallen by a quarter. Only a fall that lasts counts.
    pub overload_response_ms: Option<f64>,
    /// The highest consolidation noise among its branch points.
    pub consolidation_noise: Option<f64>,
    /// FRMs that the source sent.
    pub frm_sent: u64,
    /// BRMs that reached the source.
    pub brm_received: u64,
    /// Data cells that the source sent.
    pub data_cells_sent: u64,
    /// Its leaves: those declared, then those that join.
    pub leaves: Vec<LeafSummary>,
    /// The goodput of its slowest leaf.
    #[serde(default)]
    pub goodput_mbps: Option<f64>,
    /// The port that sets its fair rate, or the lowest of one that varies. None if PCR does.
    #[serde(default)]
    pub limited_by: Option<PortName>,
    /// The highest size of consolidation noise among its branch points.
    #[serde(default)]
    pub consolidation_noise_size: Option<f64>,
}

/// An output port.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PortName {
    /// The switch or the host.
    pub from: String,
    /// The node that the port sends to.
    pub to: String,
}

/// One leaf's results.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LeafSummary {
    /// The host's name.
    pub name: String,
    /// Data cells that reached it.
    pub data_cells_received: u64,
    /// FRMs that reached it. It turned each into a BRM.
    pub frm_received: u64,
    /// The rate of the data cells, at 424 bits each, that reached it from `measure_from` on while it was a
    /// member and the source ran.
    #[serde(default)]
    pub goodput_mbps: Option<f64>,
    /// The mean time that those cells took from the source, by a sample of one in 32.
    #[serde(default)]
    pub mean_delay_ms: Option<f64>,
    /// The 99th percentile of that sample. It may be up to 0.8% too high.
    #[serde(default)]
    pub p99_delay_ms: Option<f64>,
    /// The longest in that sample.
    #[serde(default)]
    pub max_delay_ms: Option<f64>,
}

/// One output port's results. Queues count the ABR cells waiting, not the one being sent.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PortSummary {
    /// The switch or the host.
    pub from: String,
    /// The node that the port sends to.
    pub to: String,
    /// The longest queue.
    pub max_queue_cells: u64,
    /// The queue at the end.
    pub final_queue_cells: u64,
    /// The share of the run for which the port was sending.
    pub utilization: f64,
    /// Cells lost to its full buffer, to random loss on its link, or while the link was down.
    pub dropped_cells: u64,
    /// Cells of all kinds that it was given to send.
    pub offered_cells: u64,
    /// The mean wait of the ABR cells that it admitted. Those still queued count with the wait ahead of them.
    pub mean_queueing_delay_ms: Option<f64>,
    /// The longest such wait.
    pub max_queueing_delay_ms: Option<f64>,
}

/// One branch point's results.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BranchPointSummary {
    /// The switch.
    pub switch: String,
    /// The connection.
    pub connection: String,
    /// The algorithm's number: 0 for no consolidation, and none for a rule of the user's own.
    pub algorithm: Option<u8>,
    /// The highest value of `SkipIncrease`, for the algorithms that have it.
    pub max_skip_increase: Option<u32>,
    /// How often a branch was declared silent.
    pub timeouts: u64,
    /// The share of the BRMs sent that raised the rate wrongly: to over 5% above a live branch's latest
    /// rate, or before every live branch had been heard.
    pub consolidation_noise: Option<f64>,
    /// FRMs that arrived from upstream.
    pub frm_received: u64,
    /// BRMs that arrived from the branches.
    pub brm_received: u64,
    /// BRMs sent upstream.
    pub brm_sent: u64,
    /// Those of them that the branch point made itself, in answer to an FRM.
    pub brm_generated: u64,
    /// The most by which BRMs sent ever outnumbered FRMs received.
    pub max_brm_excess: u64,
    /// By what share the noisy BRMs exceeded the rates that were known to be safe: 0.06 is 6% too high.
    #[serde(default)]
    pub consolidation_noise_size: Option<f64>,
}

/// A branch point has stopped waiting for one of its branches.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TimeoutSummary {
    /// When.
    pub time_ms: f64,
    /// The switch.
    pub switch: String,
    /// The connection.
    pub connection: String,
    /// The neighbour that the branch leads to.
    pub branch: String,
    /// Whether the branch could still reach a leaf, and so was only late.
    pub is_false: bool,
}

#[cfg(feature = "cli")]
impl ConnectionSummary {
    /// The highest value among its leaves, such as that of a delay.
    pub(crate) fn worst_leaf(&self, measure: impl Fn(&LeafSummary) -> Option<f64>) -> Option<f64> {
        self.leaves.iter().filter_map(measure).reduce(f64::max)
    }

    /// The limiting port, as tables name it.
    pub(crate) fn limit_name(&self) -> Option<String> {
        self.limited_by.as_ref().map(|port| format!("{} -> {}", port.from, port.to))
    }
}

impl Summary {
    /// The ABR connection with this name.
    pub fn connection(&self, name: &str) -> Option<&ConnectionSummary> {
        self.connections.iter().find(|connection| connection.name == name)
    }

    /// The port by which switch `from` sends to node `to`.
    pub fn port(&self, from: &str, to: &str) -> Option<&PortSummary> {
        self.ports.iter().find(|port| port.from == from && port.to == to)
    }

    /// The port by which host `from` sends to node `to`, if it is in use.
    pub fn host_port(&self, from: &str, to: &str) -> Option<&PortSummary> {
        self.host_ports.iter().find(|port| port.from == from && port.to == to)
    }

    /// The first of the switch ports with the longest queue.
    pub fn worst_port(&self) -> Option<&PortSummary> {
        self.ports.iter().rev().max_by_key(|port| port.max_queue_cells)
    }
}
