//! Fits the hosts' links, the VBR traffic and the duration to a backbone.
//!
//! The aim is a run that is over in seconds, in which every multicast meets a bottleneck and its rate has
//! time to settle. The queue that its start builds may outlast the run, since ERICA drains it slowly.

use abr_cells::CellRate;

use super::topology::Topology;
use super::workload::Placement;
use super::write;
use crate::network::{Hop, PortId, Tree};
use crate::scenario::keys::LEAST_BANDWIDTH;
use crate::{Error, Network, Scenario, Time};

/// The usual speeds of ATM backbones. Those of OC-3 and OC-12 are what SONET's framing leaves for cells.
pub(super) const DS3: CellRate = CellRate::from_mbps(44.736);
pub(super) const OC3: CellRate = CellRate::from_mbps(149.76);
pub(super) const OC12: CellRate = CellRate::from_mbps(599.04);

pub(super) const SHORTEST_RUN: Time = Time::from_millis(200);
const LONGEST_SETTLING: Time = Time::from_millis(3_600_000);

/// A host's link is at most this many times its multicast's share of a trunk. A source starts at its link's
/// speed, and a faster start would build a queue that holds up its own feedback.
const MOST_OVERLOAD: f64 = 4.0;
/// A host's link is at most this many times the slowest multicast's share. The slowest sets the duration, so
/// a much faster one would send too many cells to simulate quickly.
const MOST_SPREAD: f64 = 64.0;
/// A trunk is a bottleneck if its sources can send this many times its speed.
const LEAST_OVERLOAD: f64 = 1.25;
/// The share of its source's speed that a slow leaf gets.
const SLOW_LEAF_SHARE: f64 = 0.3;
/// The share of a link that VBR may take.
const VBR_SHARE: f64 = 0.5;
/// A run lasts for this many of the longest round trip, and for this many cells of the slowest multicast.
const ROUND_TRIPS: u64 = 10;
const SLOWEST_CELLS: f64 = 8000.0;

/// Where VBR traffic meets one multicast's bottleneck.
pub(super) struct Bottleneck {
    /// A leaf behind it, by its place among the multicast's hosts.
    pub leaf: usize,
    /// The rate for each VBR connection that goes to that leaf.
    pub vbr_rate: CellRate,
}

/// Sets the multicasts' speeds and the duration. Routes depend only on lengths, so a draft with any speeds
/// gives them.
pub(super) fn fit(placement: &mut Placement, topology: &Topology) -> Result<Vec<Bottleneck>, Error> {
    let draft = write::scenario(&[], topology, placement);
    let network = Network::new(&Scenario::from_bytes(draft.as_bytes(), "the scenario")?)?;
    let (trunks, trees) = (Trunks { network: &network, count: topology.trunks.len() }, network.trees());
    let routes: Vec<Vec<_>> = trees.iter().map(|tree| trunks.among(tree.hops.iter())).collect();

    let users = trunks.sum_by_port(&routes, |_| 1.0);
    let share_at = |port: PortId| trunks.mbps(port) / users[port.index()];
    let shares: Vec<_> = routes.iter().map(|route| least(route.iter().map(|&port| share_at(port)))).collect();
    let mut slowest_mbps = least(shares.iter().copied());
    let fastest_mbps = OC3.mbps().min(MOST_SPREAD * slowest_mbps);
    let given = placement.workload.host_bandwidth.or(placement.workload.bandwidth);
    let speeds: Vec<_> = shares
        .iter()
        .map(|share| given.unwrap_or(rounded(fastest_mbps.min(MOST_OVERLOAD * share))))
        .collect();
    let offered = trunks.sum_by_port(&routes, |index| speeds[index].mbps());

    let (mut leaves, mut paths) = (Vec::new(), Vec::new());
    for (index, (connection, tree)) in placement.connections.iter_mut().zip(trees).enumerate() {
        let fills_a_trunk =
            routes[index].iter().any(|&port| offered[port.index()] >= LEAST_OVERLOAD * trunks.mbps(port));
        let limit = routes[index].iter().find(|&&port| fills_a_trunk && share_at(port) == shares[index]);
        let last_hop = limit
            .and_then(|&port| leaf_behind(tree, port))
            .unwrap_or(tree.leaf_hops[tree.leaf_hops.len() - 1]);
        let leaf = 1 + tree.leaf_hops.iter().take_while(|&&hop| hop != last_hop).count();
        let path = trunks
            .among(std::iter::successors(Some(&tree.hops[last_hop]), |hop| Some(&tree.hops[hop.parent?])));
        connection.hosts.iter_mut().for_each(|host| host.bandwidth = speeds[index]);
        if !fills_a_trunk && given.is_none() {
            connection.hosts[leaf].bandwidth = rounded(SLOW_LEAF_SHARE * speeds[index].mbps());
        }
        placement.uncongested += usize::from(!fills_a_trunk);
        slowest_mbps = slowest_mbps.min(connection.hosts[leaf].bandwidth.mbps());
        leaves.push(leaf);
        paths.push(path);
    }
    placement.duration = duration(trees, CellRate::from_mbps(slowest_mbps));

    // The VBR connections follow the multicasts in turn.
    let followers = |index: usize| placement.workload.vbr.saturating_sub(index).div_ceil(trees.len()) as f64;
    let vbr_users = trunks.sum_by_port(&paths, followers);
    let bottlenecks = leaves.into_iter().zip(&paths).enumerate().map(|(index, (leaf, path))| {
        let at_leaf = placement.connections[index].hosts[leaf].bandwidth.mbps() / followers(index).max(1.0);
        let room = least(path.iter().map(|&port| trunks.mbps(port) / vbr_users[port.index()])).min(at_leaf);
        Bottleneck { leaf, vbr_rate: CellRate::from_mbps((VBR_SHARE * room * 1e3).floor().max(1.0) / 1e3) }
    });
    Ok(bottlenecks.collect())
}

/// The last hop to some leaf that is reached through `port`.
fn leaf_behind(tree: &Tree, port: PortId) -> Option<usize> {
    let first = tree.hops.iter().position(|hop| hop.port == port);
    std::iter::successors(first, |&hop| tree.hops[hop].children.first().copied()).last()
}

/// The least of the values. It is infinite if there are none, as on a route within one site.
fn least(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(f64::INFINITY, f64::min)
}

/// A duration that lets the last multicast start and settle before the second half, which is measured.
fn duration(multicasts: &[Tree], slowest: CellRate) -> Time {
    let round_trips = multicasts.iter().flat_map(|tree| &tree.hops).map(|hop| hop.round_trip_from_source);
    let settling = (round_trips.max().unwrap_or_default().times(ROUND_TRIPS))
        .max(Time::from_seconds(SLOWEST_CELLS / slowest.cells_per_second()))
        .clamp(SHORTEST_RUN, LONGEST_SETTLING);
    let last_start = multicasts.iter().map(|tree| tree.start).max().unwrap_or_default();
    let step = Time::from_millis(100);
    step.times((settling + last_start.times(2)).picos().div_ceil(step.picos()))
}

/// A bandwidth in whole kbps, which reads well.
fn rounded(mbps: f64) -> CellRate {
    CellRate::from_mbps((mbps.max(LEAST_BANDWIDTH.mbps()) * 1e3).round() / 1e3)
}

/// The ports of a routed draft that lie between two sites.
struct Trunks<'a> {
    network: &'a Network,
    /// The number of trunks. They are the first links of the scenario.
    count: usize,
}

impl Trunks<'_> {
    fn among<'h>(&self, hops: impl Iterator<Item = &'h Hop>) -> Vec<PortId> {
        hops.map(|hop| hop.port).filter(|port| port.link() < self.count).collect()
    }

    fn mbps(&self, port: PortId) -> f64 {
        port.bandwidth(self.network.model()).mbps()
    }

    /// For each port, the sum of a value over the routes that use it. `value` is given the route's index.
    fn sum_by_port(&self, routes: &[Vec<PortId>], value: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sums = vec![0.0; 2 * self.count];
        for (index, route) in routes.iter().enumerate() {
            route.iter().for_each(|port| sums[port.index()] += value(index));
        }
        sums
    }
}
