//! The tables that answer a user's first questions about a run.

use std::cmp::Reverse;

use super::ranking::{notable_connections, ports_worst_first};
use super::table::Table;
use super::{AnyPort, Run};
use crate::Summary;
use crate::measure::{ConnectionSummary, PortSummary};
use crate::readable::{RATES, TIMES, significant};

pub(crate) const MOST_CONNECTIONS: usize = 12;
const MOST_COMPARED_CONNECTIONS: usize = 4;
const MOST_LEAVES: usize = 8;
const MOST_PORTS: usize = 5;

fn percent(share: Option<f64>) -> Option<String> {
    share.map(|share| significant(100.0 * share, 1))
}

fn count(cells: u64) -> Option<String> {
    Some(cells.to_string())
}

fn port_name(port: &PortSummary) -> String {
    format!("{} -> {}", port.from, port.to)
}

fn limit(connection: &ConnectionSummary) -> Option<String> {
    connection.limit_name().or_else(|| connection.fair_rate_mbps.map(|_| "its PCR".to_owned()))
}

/// A column's title, and the value of `measure` for each row.
fn column<Row>(
    name: &'static str,
    rows: &[Row],
    measure: impl Fn(&Row) -> Option<f64>,
) -> (&'static str, Vec<Option<f64>>) {
    (name, rows.iter().map(measure).collect())
}

fn add_connection_measures(table: &mut Table, rows: &[&ConnectionSummary]) {
    let rates = [
        column("fair", rows, |own| own.fair_rate_mbps),
        column("mean", rows, |own| own.mean_acr_mbps),
        column("stddev", rows, |own| own.acr_stddev_mbps),
    ];
    table.add_quantities(&RATES, &rates);
    table.add_quantities(&TIMES, &[column("response", rows, |own| own.overload_response_ms)]);
    table.add_quantities(&TIMES, &[column("settling", rows, |own| own.settling_ms)]);
    table.add_numbers("noise", "%", rows.iter().map(|own| percent(own.consolidation_noise)));
    table.add_numbers("noise size", "%", rows.iter().map(|own| percent(own.consolidation_noise_size)));
    table.add_quantities(&RATES, &[column("goodput", rows, |own| own.goodput_mbps)]);
    table.add_quantities(&TIMES, &[column("delay", rows, |own| own.worst_leaf(|leaf| leaf.mean_delay_ms))]);
    table.add_names("limited by", rows.iter().map(|own| limit(own)));
}

fn omitted(shown: usize, all: usize, what: &str) -> Option<String> {
    (shown < all).then(|| format!("({shown} of {all} {what}; the JSON summary has them all)"))
}

/// A run's tables, in the order shown. Any of them may have no rows.
pub(crate) fn of_run(summary: &Summary) -> Vec<Table> {
    vec![connections(summary), leaves(summary), worst_ports(summary)]
}

fn connections(summary: &Summary) -> Table {
    let rows: Vec<_> = notable_connections(summary, MOST_CONNECTIONS)
        .into_iter()
        .map(|at| &summary.connections[at])
        .collect();
    let mut table = Table::default();
    table.note = omitted(rows.len(), summary.connections.len(), "connections");
    table.add_names("connection", rows.iter().map(|own| Some(own.name.clone())));
    add_connection_measures(&mut table, &rows);
    table
}

/// The leaves' goodput and delays. If there are too many leaves, every connection's slowest is chosen before
/// any connection's second slowest.
fn leaves(summary: &Summary) -> Table {
    let mut rows = Vec::new();
    for (index, connection) in summary.connections.iter().enumerate() {
        let mut leaves: Vec<_> = connection.leaves.iter().enumerate().collect();
        leaves.sort_by_key(|(_, leaf)| Reverse(leaf.p99_delay_ms.map_or(u64::MAX, f64::to_bits)));
        rows.extend(
            leaves.into_iter().enumerate().map(|(rank, (at, leaf))| (rank, (index, at), connection, leaf)),
        );
    }
    let all = rows.len();
    rows.sort_by_key(|&(rank, _, _, leaf)| (rank, Reverse(leaf.p99_delay_ms.map(f64::to_bits))));
    rows.truncate(MOST_LEAVES);
    rows.sort_by_key(|row| row.1);
    let mut table = Table::default();
    table.note = omitted(rows.len(), all, "leaves");
    table.add_names("leaf", rows.iter().map(|row| Some(row.3.name.clone())));
    table.add_names("of", rows.iter().map(|row| Some(row.2.name.clone())));
    table.add_quantities(&RATES, &[column("goodput", &rows, |row| row.3.goodput_mbps)]);
    let delays = [
        column("mean delay", &rows, |row| row.3.mean_delay_ms),
        column("p99 delay", &rows, |row| row.3.p99_delay_ms),
        column("max delay", &rows, |row| row.3.max_delay_ms),
    ];
    table.add_quantities(&TIMES, &delays);
    table
}

fn worst_ports(summary: &Summary) -> Table {
    let ports = ports_worst_first([summary]).into_iter().map(|port| port.summary(summary)).take(MOST_PORTS);
    let troubled = ports
        .enumerate()
        .filter(|(rank, port)| *rank == 0 || port.max_queue_cells > 1 || port.dropped_cells > 0);
    let rows: Vec<_> = troubled.map(|(_, port)| port).collect();
    let mut table = Table::default();
    table.add_names("worst ports", rows.iter().map(|port| Some(port_name(port))));
    table.add_numbers("peak queue", "cells", rows.iter().map(|port| count(port.max_queue_cells)));
    table.add_numbers("final queue", "cells", rows.iter().map(|port| count(port.final_queue_cells)));
    table.add_quantities(&TIMES, &[column("mean delay", &rows, |port| port.mean_queueing_delay_ms)]);
    table.add_numbers("utilization", "%", rows.iter().map(|port| percent(Some(port.utilization))));
    table.add_numbers("lost", "cells", rows.iter().map(|port| count(port.dropped_cells)));
    table
}

/// How many branch timeouts there were, and how many of them were false.
pub(crate) fn timeouts(summary: &Summary) -> String {
    match summary.timeouts.iter().filter(|timeout| timeout.is_false).count() {
        0 => summary.timeouts.len().to_string(),
        false_ones => format!("{} ({false_ones} false)", summary.timeouts.len()),
    }
}

fn run_label(run: &Run) -> String {
    run.label().unwrap_or_default()
}

/// Each connection under each algorithm.
pub(crate) fn compared_connections(runs: &[Run]) -> Table {
    let Some(first) = runs.first() else { return Table::default() };
    let shown = notable_connections(&first.summary, MOST_COMPARED_CONNECTIONS);
    let of_each_run = |&index: &usize| runs.iter().map(move |run| &run.summary.connections[index]);
    let rows: Vec<_> = shown.iter().flat_map(of_each_run).collect();
    let mut table = Table::default();
    table.note = omitted(shown.len(), first.summary.connections.len(), "connections");
    table.add_names("connection", rows.iter().map(|own| Some(own.name.clone())));
    table.add_names("algorithm", runs.iter().cycle().take(rows.len()).map(|run| Some(run_label(run))));
    add_connection_measures(&mut table, &rows);
    table
}

/// The worst queue and the losses under each algorithm.
pub(crate) fn compared_queues(runs: &[Run]) -> Table {
    let rows = runs.iter().filter_map(|run| {
        let ports = AnyPort::all(&run.summary).map(|port| port.summary(&run.summary));
        Some((run, ports.rev().max_by_key(|port| port.max_queue_cells)?))
    });
    let rows: Vec<_> = rows.collect();
    let mut table = Table::default();
    table.add_names("algorithm", rows.iter().map(|(run, _)| Some(run_label(run))));
    table.add_names("worst port", rows.iter().map(|(_, port)| Some(port_name(port))));
    table.add_numbers("peak queue", "cells", rows.iter().map(|(_, port)| count(port.max_queue_cells)));
    table.add_numbers("final queue", "cells", rows.iter().map(|(_, port)| count(port.final_queue_cells)));
    table.add_numbers("lost in all", "cells", rows.iter().map(|(run, _)| count(run.summary.cells_dropped)));
    table
}
