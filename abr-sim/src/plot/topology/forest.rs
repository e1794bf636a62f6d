//! A spanning forest of the network that follows the connections' trees, to hang the drawing on.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use crate::network::{ConnectionLayout, Layout};

/// The two ends of a link, whichever way round they were given.
pub(super) fn undirected([a, b]: [usize; 2]) -> [usize; 2] {
    [a.min(b), a.max(b)]
}

pub(super) struct Forest {
    /// Every node, parents first.
    pub order: Vec<usize>,
    pub parent: Vec<Option<usize>>,
    pub depth: Vec<usize>,
}

impl Forest {
    /// Roots each component at a source's switch, and prefers the links of the earlier of `connections`.
    pub(super) fn new(layout: &Layout, connections: &[&ConnectionLayout]) -> Self {
        let count = layout.nodes.len();
        let mut ranks = HashMap::new();
        for (rank, connection) in connections.iter().enumerate().rev() {
            ranks.extend(connection.hops.iter().map(|&hop| (undirected(hop), rank)));
        }
        let mut neighbours = vec![Vec::new(); count];
        for link in &layout.links {
            let ([a, b], rank) =
                (link.ends, ranks.get(&undirected(link.ends)).copied().unwrap_or(usize::MAX));
            neighbours[a].push((b, rank));
            neighbours[b].push((a, rank));
        }
        let is_switch = |node: usize| layout.nodes[node].is_switch;
        let entries = connections.iter().copied().chain(&layout.connections).map(|connection| {
            let first = connection.hops.first().map(|hop| hop[1]);
            first.filter(|&node| is_switch(node)).unwrap_or(connection.source)
        });

        let mut forest = Self { order: Vec::new(), parent: vec![None; count], depth: vec![0; count] };
        let (mut is_reached, mut frontier) = (vec![false; count], BinaryHeap::new());
        for root in entries.chain(0..count) {
            frontier.push(Reverse((false, 0, 0, root, None)));
            while let Some(Reverse((_, _, depth, node, parent))) = frontier.pop() {
                if std::mem::replace(&mut is_reached[node], true) {
                    continue;
                }
                forest.order.push(node);
                (forest.parent[node], forest.depth[node]) = (parent, depth);
                // Hosts do not forward, so a way on through one is the last resort.
                let onward = neighbours[node].iter().filter(|&&(next, _)| !is_reached[next]);
                frontier.extend(
                    onward
                        .map(|&(next, rank)| Reverse((!is_switch(node), rank, depth + 1, next, Some(node)))),
                );
            }
        }
        forest
    }
}
