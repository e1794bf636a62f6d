//! Which connections and ports a reader sees first. Tables, charts and the map all choose by these rules.

use std::cmp::Reverse;
use std::collections::HashSet;

use super::AnyPort;
use crate::Summary;
use crate::measure::ConnectionSummary;

/// The indexes of at most `most` connections, in the scenario's order. Multicasts are chosen first, and then
/// the connections that are farthest from their fair rate.
pub(super) fn notable_connections(summary: &Summary, most: usize) -> Vec<usize> {
    let interest = |connection: &ConnectionSummary| {
        let error = connection
            .mean_acr_mbps
            .zip(connection.fair_rate_mbps)
            .map(|(mean, fair)| (mean / fair - 1.0).abs());
        (connection.leaves.len() > 1, error.map(|error| (1e6 * error) as u64))
    };
    let mut indexes: Vec<_> = (0..summary.connections.len()).collect();
    indexes.sort_by_key(|&index| Reverse(interest(&summary.connections[index])));
    indexes.truncate(most);
    indexes.sort_unstable();
    indexes
}

/// The ports that carried any cell in these runs of one network, each ranked by the run in which it did
/// worst.
///
/// The worst port is the one whose losses and peak queue add up to most. Among equals, switches come before
/// hosts, since a lone source is meant to fill its link, and then the busier port comes first.
pub(super) fn ports_worst_first<'a>(runs: impl IntoIterator<Item = &'a Summary>) -> Vec<AnyPort> {
    let mut ranked = Vec::new();
    for summary in runs {
        let congestion =
            |any: AnyPort| any.summary(summary).dropped_cells + any.summary(summary).max_queue_cells;
        let mut ports: Vec<_> =
            AnyPort::all(summary).filter(|port| port.summary(summary).offered_cells > 0).collect();
        ports.sort_by_key(|&any| {
            let load = any.summary(summary).utilization.to_bits();
            Reverse((congestion(any), matches!(any, AnyPort::Switch(_)), load))
        });
        ranked.extend(ports.into_iter().enumerate().map(|(rank, any)| (Reverse(congestion(any)), rank, any)));
    }
    ranked.sort_unstable();
    let mut seen = HashSet::new();
    ranked.into_iter().map(|(.., port)| port).filter(|&port| seen.insert(port)).collect()
}
