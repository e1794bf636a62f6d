//! The numbers that a sweep keeps of each run.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use crate::Summary;
use crate::measure::{BranchPointSummary, ConnectionSummary};

pub(super) struct Metric<Read> {
    pub column: &'static str,
    pub title: &'static str,
    pub unit: &'static str,
    read: Read,
}

type OfConnection = Metric<fn(&ConnectionSummary, &[&BranchPointSummary]) -> Option<f64>>;
type OfNetwork = Metric<fn(&Summary) -> Option<f64>>;

impl<Read> Metric<Read> {
    const fn new(column: &'static str, title: &'static str, unit: &'static str, read: Read) -> Self {
        Self { column, title, unit, read }
    }
}

pub(super) const CONNECTION: &[OfConnection] = &[
    OfConnection::new("fair_rate_mbps", "Fair rate", "Mbps", |own, _| own.fair_rate_mbps),
    OfConnection::new("final_acr_mbps", "Final ACR", "Mbps", |own, _| own.final_acr_mbps),
    OfConnection::new("mean_acr_mbps", "Mean ACR", "Mbps", |own, _| own.mean_acr_mbps),
    OfConnection::new("acr_stddev_mbps", "Deviation of ACR", "Mbps", |own, _| own.acr_stddev_mbps),
    OfConnection::new("first_feedback_ms", "First feedback", "ms", |own, _| own.first_feedback_ms),
    OfConnection::new("settling_ms", "Settling time", "ms", |own, _| own.settling_ms),
    OfConnection::new("overload_response_ms", "Overload response", "ms", |own, _| own.overload_response_ms),
    OfConnection::new("consolidation_noise", "Consolidation noise", "share of BRMs", |own, _| {
        own.consolidation_noise
    }),
    OfConnection::new("frm_sent", "FRMs sent", "cells", |own, _| Some(own.frm_sent as f64)),
    OfConnection::new("brm_received", "BRMs received", "cells", |own, _| Some(own.brm_received as f64)),
    OfConnection::new("brm_per_frm", "BRMs per FRM at the source", "ratio", |own, _| {
        (own.frm_sent > 0).then(|| own.brm_received as f64 / own.frm_sent as f64)
    }),
    OfConnection::new("data_cells_sent", "Data sent", "cells", |own, _| Some(own.data_cells_sent as f64)),
    OfConnection::new("max_skip_increase", "Highest SkipIncrease", "BRMs", |_, points| {
        points.iter().filter_map(|point| point.max_skip_increase).max().map(f64::from)
    }),
    OfConnection::new("timeouts", "Branch timeouts", "count", |_, points| {
        Some(points.iter().map(|point| point.timeouts).sum::<u64>() as f64)
    }),
];

pub(super) const NETWORK: &[OfNetwork] = &[
    OfNetwork::new("max_queue_cells", "Peak queue", "cells", |run| {
        Some(run.worst_port()?.max_queue_cells as f64)
    }),
    OfNetwork::new("final_queue_cells", "Longest final queue", "cells", |run| {
        run.ports.iter().map(|port| port.final_queue_cells as f64).reduce(f64::max)
    }),
    OfNetwork::new("max_queueing_delay_ms", "Longest queueing delay", "ms", |run| {
        run.ports.iter().filter_map(|port| port.max_queueing_delay_ms).reduce(f64::max)
    }),
    OfNetwork::new("max_utilization", "Highest utilization", "share of time", |run| {
        run.ports.iter().map(|port| port.utilization).reduce(f64::max)
    }),
    OfNetwork::new("dropped_cells", "Losses", "cells", |run| Some(run.cells_dropped as f64)),
    OfNetwork::new("jain_fairness_index", "Jain's fairness", "index", |run| run.jain_fairness_index),
    OfNetwork::new("cell_hops", "Cell-hops", "count", |run| Some(run.cell_hops as f64)),
];

/// The metrics' names, in the order of results.csv.
pub(super) fn columns() -> impl Iterator<Item = &'static str> {
    CONNECTION.iter().map(|metric| metric.column).chain(NETWORK.iter().map(|metric| metric.column))
}

/// One run's values, in the order of [`CONNECTION`] and [`NETWORK`].
#[derive(Serialize, Deserialize)]
pub(super) struct Measured {
    pub connections: Vec<ConnectionRow>,
    pub network: [Option<f64>; NETWORK.len()],
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct ConnectionRow {
    pub name: String,
    pub leaves: usize,
    pub values: [Option<f64>; CONNECTION.len()],
}

impl Measured {
    pub(super) fn new(summary: &Summary) -> Self {
        let mut points: HashMap<&str, Vec<_>> = HashMap::new();
        for point in &summary.branch_points {
            points.entry(&point.connection).or_default().push(point);
        }
        let connections = summary.connections.iter().map(|own| {
            let points = points.remove(own.name.as_str()).unwrap_or_default();
            let values = std::array::from_fn(|at| (CONNECTION[at].read)(own, &points));
            ConnectionRow { name: own.name.clone(), leaves: own.leaves.len(), values }
        });
        Self {
            connections: connections.collect(),
            network: std::array::from_fn(|at| (NETWORK[at].read)(summary)),
        }
    }
}
