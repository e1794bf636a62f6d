//! Dividing a network into regions, one for each thread. The division affects only speed.

use super::order::Order;
use super::usage::Usage;
use crate::Time;
use crate::disjoint_sets::DisjointSets;
use crate::network::PortId;

/// More threads than this would spend their time waiting for each other.
const MOST_REGIONS: usize = 16;
/// No region may have more than this many times an equal share of the work.
const MOST_IMBALANCE: f64 = 1.2;

/// How many threads may be used, and when they are worth it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Threads {
    pub most: usize,
    /// Each thread must have this many cell-hops to do in one step, or synchronising costs more than it
    /// saves.
    pub least_hops_per_step: f64,
    /// The threads also synchronise for each sample, so no step is longer than this.
    pub longest_step: Time,
}

impl Threads {
    pub(crate) fn up_to(most: usize) -> Self {
        Self { most, least_hops_per_step: 10_000.0, longest_step: Time::NEVER }
    }
}

/// A link direction from one actor to another.
pub(super) struct Feed {
    pub port: PortId,
    pub owner: usize,
    pub reader: usize,
    pub is_backward: bool,
    pub lookahead: Time,
}

/// The region of each actor. Regions are numbered from zero, and none is empty.
pub(super) fn regions(usage: &Usage<'_>, order: &Order, feeds: &[Feed], threads: Threads) -> Vec<usize> {
    let mut by_lookahead: Vec<_> = feeds.iter().filter(|_| threads.most > 1).collect();
    by_lookahead.sort_by_key(|feed| feed.lookahead);
    let loads = if threads.most > 1 { loads(usage, order) } else { Vec::new() };
    let total: f64 = loads.iter().sum();
    let division = (2..=threads.most.min(MOST_REGIONS)).rev().find_map(|count| {
        let share = total / count as f64;
        let (regions, heaviest) = divide(order, &loads, &by_lookahead, count, share);
        let border = by_lookahead.iter().find(|feed| regions[feed.owner] != regions[feed.reader]);
        let step =
            border.map_or(usage.network.model().duration, |feed| feed.lookahead).min(threads.longest_step);
        let is_worth_it =
            heaviest <= MOST_IMBALANCE * share && share * step.seconds() >= threads.least_hops_per_step;
        (is_worth_it && regions.contains(&(count - 1))).then_some(regions)
    });
    division.unwrap_or_else(|| vec![0; order.actors.len()])
}

/// The cells a second that each actor is likely to send, going by the fair rates when measuring starts.
fn loads(usage: &Usage<'_>, order: &Order) -> Vec<f64> {
    let (network, mut loads) = (usage.network, vec![0.0; order.actors.len()]);
    for (tree, share) in
        network.trees().iter().zip(network.shares_beside_mean_vbr(network.scenario().measure_from()))
    {
        let rate = match share {
            Some(share) => share.while_all_send.cells_per_second(),
            None if tree.is_abr() => 0.0,
            None => tree.peak_rate.cells_per_second() * tree.traffic.duty(),
        };
        let senders = tree.hops.iter().filter_map(|hop| order.forward[hop.port.from(network.model())]);
        senders.for_each(|actor| loads[actor] += rate);
    }
    loads
}

/// Returns each actor's region, and the load of the busiest.
///
/// Actors are joined along the shortest links first, as long as no group grows past one region's share. So
/// the links that are left between the groups are long. Then each group, the busiest first, goes to the
/// idlest region.
fn divide(
    order: &Order,
    loads: &[f64],
    by_lookahead: &[&Feed],
    count: usize,
    share: f64,
) -> (Vec<usize>, f64) {
    let (mut groups, mut loads) = (DisjointSets::new(loads.len()), loads.to_vec());
    let halves =
        order.forward.iter().zip(&order.backward).filter_map(|(&forward, &backward)| forward.zip(backward));
    let links = by_lookahead.iter().map(|feed| ((feed.owner, feed.reader), share));
    for ((a, b), most) in halves.map(|halves| (halves, f64::INFINITY)).chain(links) {
        let (a, b) = (groups.find(a), groups.find(b));
        if a != b && loads[a] + loads[b] <= most {
            groups.join(a, b);
            loads[a.min(b)] = loads[a] + loads[b];
        }
    }

    let mut firsts: Vec<_> = (0..loads.len()).filter(|&actor| groups.find(actor) == actor).collect();
    firsts.sort_by(|&a, &b| loads[b].total_cmp(&loads[a]));
    let (mut regions, mut totals) = (vec![0; loads.len()], vec![0.0f64; count]);
    for first in firsts {
        regions[first] = (0..count).min_by(|&a, &b| totals[a].total_cmp(&totals[b])).unwrap_or(0);
        totals[regions[first]] += loads[first];
    }
    (
        (0..loads.len()).map(|actor| regions[groups.find(actor)]).collect(),
        totals.into_iter().fold(0.0, f64::max),
    )
}
