//! What a sweep keeps of each run.

use std::collections::{HashMap, HashSet};

use serde::{Deserialize, Serialize};

use crate::Summary;
use crate::measure::{BranchPointSummary, ConnectionSummary, Warning};
use crate::paired::{ConnectionOutcome, Outcome};

/// One numeric column of results.csv, which is also a chart of the report. `read` takes its value from a
/// run's summary.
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

/// The metrics of each ABR connection, in the order of the report's charts.
pub(super) const CONNECTION: &[OfConnection] = &[
    OfConnection::new("fair_rate_mbps", "Fair rate", "Mbps", |own, _| own.fair_rate_mbps),
    OfConnection::new("final_acr_mbps", "Final ACR", "Mbps", |own, _| own.final_acr_mbps),
    OfConnection::new("mean_acr_mbps", "Mean ACR", "Mbps", |own, _| own.mean_acr_mbps),
    OfConnection::new("acr_stddev_mbps", "Deviation of ACR", "Mbps", |own, _| own.acr_stddev_mbps),
    OfConnection::new("goodput_mbps", "Goodput of the slowest leaf", "Mbps", |own, _| own.goodput_mbps),
    OfConnection::new("mean_delay_ms", "Mean delay to the worst leaf", "ms", |own, _| {
        own.worst_leaf(|leaf| leaf.mean_delay_ms)
    }),
    OfConnection::new("p99_delay_ms", "99th percentile of delay", "ms", |own, _| {
        own.worst_leaf(|leaf| leaf.p99_delay_ms)
    }),
    OfConnection::new("max_delay_ms", "Longest delay", "ms", |own, _| {
        own.worst_leaf(|leaf| leaf.max_delay_ms)
    }),
    OfConnection::new("first_feedback_ms", "First feedback", "ms", |own, _| own.first_feedback_ms),
    OfConnection::new("settling_ms", "Settling time", "ms", |own, _| own.settling_ms),
    OfConnection::new("overload_response_ms", "Overload response", "ms", |own, _| own.overload_response_ms),
    OfConnection::new("consolidation_noise", "Consolidation noise", "share of BRMs", |own, _| {
        own.consolidation_noise
    }),
    OfConnection::new("consolidation_noise_size", "Size of the noise", "share of the safe rate", |own, _| {
        own.consolidation_noise_size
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

/// The metrics of a whole run.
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
    OfNetwork::new("max_host_queue_cells", "Peak queue at a host", "cells", |run| {
        run.host_ports.iter().map(|port| port.max_queue_cells as f64).reduce(f64::max)
    }),
];

/// The columns of release 0.1.0, whose files name none. They hold the first 14 for each connection, and
/// then the rest.
const FIRST_COLUMNS: [&str; 21] = [
    "fair_rate_mbps",
    "final_acr_mbps",
    "mean_acr_mbps",
    "acr_stddev_mbps",
    "first_feedback_ms",
    "settling_ms",
    "overload_response_ms",
    "consolidation_noise",
    "frm_sent",
    "brm_received",
    "brm_per_frm",
    "data_cells_sent",
    "max_skip_increase",
    "timeouts",
    "max_queue_cells",
    "final_queue_cells",
    "max_queueing_delay_ms",
    "max_utilization",
    "dropped_cells",
    "jain_fairness_index",
    "cell_hops",
];
const FIRST_CONNECTION_COLUMNS: usize = 14;

/// The columns added since that release. A new metric's column goes at the end, so that no other moves.
///
/// The columns are part of every run's identity, so a sweep does its runs again after one is added.
const LATER_COLUMNS: &[&str] = &[
    "max_host_queue_cells",
    "goodput_mbps",
    "mean_delay_ms",
    "p99_delay_ms",
    "max_delay_ms",
    "consolidation_noise_size",
    LIMITED_BY,
    WARNINGS,
];

/// The two columns that hold text.
const LIMITED_BY: &str = "limited_by";
pub(super) const WARNINGS: &str = "warnings";

/// The metrics' names, in the order of results.csv.
pub(super) fn columns() -> Vec<String> {
    FIRST_COLUMNS.iter().chain(LATER_COLUMNS).map(|&name| name.to_owned()).collect()
}

pub(super) fn first_columns() -> Vec<String> {
    FIRST_COLUMNS.map(str::to_owned).into()
}

/// Where [`Measured`] keeps a column's values.
#[derive(Clone, Copy)]
pub(super) enum Column {
    Connection(usize),
    Network(usize),
    LimitedBy,
    Warnings,
}

impl Column {
    pub(super) fn named(name: &str) -> Option<Self> {
        let of_connection = CONNECTION.iter().position(|metric| metric.column == name).map(Self::Connection);
        let of_network = NETWORK.iter().position(|metric| metric.column == name).map(Self::Network);
        match name {
            LIMITED_BY => Some(Self::LimitedBy),
            WARNINGS => Some(Self::Warnings),
            _ => of_connection.or(of_network),
        }
    }
}

/// One run's values, in the order of [`CONNECTION`] and [`NETWORK`]. They are stored with their names, so
/// that a later release can add metrics and still read them.
#[derive(Clone, Serialize, Deserialize)]
#[serde(from = "Stored", into = "Stored")]
pub(super) struct Measured {
    pub connections: Vec<ConnectionRow>,
    pub network: [Option<f64>; NETWORK.len()],
    /// The run's first warning of each code.
    pub warnings: Vec<Warning>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct ConnectionRow<Values = [Option<f64>; CONNECTION.len()]> {
    pub name: String,
    pub leaves: usize,
    pub values: Values,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub limited_by: Option<String>,
}

/// [`Measured`] as a result file holds it. A file that names no columns has those of release 0.1.0.
#[derive(Serialize, Deserialize)]
struct Stored {
    #[serde(default)]
    columns: StoredColumns,
    connections: Vec<ConnectionRow<Vec<Option<f64>>>>,
    network: Vec<Option<f64>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    warnings: Vec<Warning>,
}

#[derive(Serialize, Deserialize)]
struct StoredColumns {
    connection: Vec<String>,
    network: Vec<String>,
}

impl Default for StoredColumns {
    fn default() -> Self {
        let mut connection = first_columns();
        Self { network: connection.split_off(FIRST_CONNECTION_COLUMNS), connection }
    }
}

impl From<Measured> for Stored {
    fn from(Measured { connections, network, warnings }: Measured) -> Self {
        let columns = StoredColumns {
            connection: CONNECTION.iter().map(|metric| metric.column.to_owned()).collect(),
            network: NETWORK.iter().map(|metric| metric.column.to_owned()).collect(),
        };
        let connections =
            (connections.into_iter()).map(|ConnectionRow { name, leaves, values, limited_by }| {
                ConnectionRow { name, leaves, values: values.into(), limited_by }
            });
        Self { columns, connections: connections.collect(), network: network.into(), warnings }
    }
}

/// A metric that the file lacks has no value.
impl From<Stored> for Measured {
    fn from(Stored { columns, connections, network, warnings }: Stored) -> Self {
        let find = |column: &str, names: &[String], values: &[Option<f64>]| {
            *values.get(names.iter().position(|name| name == column)?)?
        };
        let connections =
            connections.into_iter().map(|ConnectionRow { name, leaves, values, limited_by }| {
                let values =
                    std::array::from_fn(|at| find(CONNECTION[at].column, &columns.connection, &values));
                ConnectionRow { name, leaves, values, limited_by }
            });
        Self {
            connections: connections.collect(),
            network: std::array::from_fn(|at| find(NETWORK[at].column, &columns.network, &network)),
            warnings,
        }
    }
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
            let limited_by = own.limit_name();
            ConnectionRow { name: own.name.clone(), leaves: own.leaves.len(), values, limited_by }
        });
        let mut codes = HashSet::new();
        let warnings = summary.warnings.iter().filter(|warning| codes.insert(&warning.code));
        Self {
            connections: connections.collect(),
            network: std::array::from_fn(|at| (NETWORK[at].read)(summary)),
            warnings: warnings.cloned().collect(),
        }
    }

    /// What [`Outcome::new`] would make of the run's summary, which is not stored.
    pub(super) fn outcome(&self) -> Outcome {
        let of_network = |column| self.network[NETWORK.iter().position(|metric| metric.column == column)?];
        let connections = self.connections.iter().map(|row| {
            let own = |column| row.values[CONNECTION.iter().position(|metric| metric.column == column)?];
            ConnectionOutcome {
                goodput_mbps: own("goodput_mbps"),
                mean_delay_ms: own("mean_delay_ms"),
                mean_acr_mbps: own("mean_acr_mbps"),
                acr_stddev_mbps: own("acr_stddev_mbps"),
            }
        });
        Outcome {
            max_queue_cells: of_network("max_queue_cells"),
            jain_fairness_index: of_network("jain_fairness_index"),
            connections: connections.collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{CONNECTION, Column, LIMITED_BY, Measured, NETWORK, WARNINGS, columns};

    #[test]
    fn every_metric_has_one_column() {
        assert_eq!(columns().len(), CONNECTION.len() + NETWORK.len() + [LIMITED_BY, WARNINGS].len());
        assert!(columns().iter().all(|name| Column::named(name).is_some()));
    }

    #[test]
    fn stored_values_are_found_by_name() {
        let stored = r#"{"columns": {"connection": ["unknown", "final_acr_mbps"], "network": ["final_queue_cells"]},
            "connections": [{"name": "c", "leaves": 1, "values": [1, 2]}], "network": [3]}"#;
        let measured: Measured = serde_json::from_str(stored).unwrap();
        assert_eq!(measured.connections[0].values[..3], [None, Some(2.0), None]);
        assert_eq!(measured.network[..3], [None, Some(3.0), None]);
    }
}
