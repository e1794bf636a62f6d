//! A backbone before it has traffic: its sites, and the trunks that join them.

use std::collections::{HashMap, HashSet};

use abr_cells::CellRate;

use crate::geography::Position;
use crate::readable::counted;
use crate::scenario::text::normalize;

/// No trunk is shorter than this. A switch is simulated in batches that are as long as its links' delays, so
/// a link with no delay would make the run slow.
pub(super) const SHORTEST_KM: f64 = 1.0;

/// A network of switches with no hosts yet. The mesh generator or the importer makes it, and a
/// [`Workload`](super::Workload) is then placed on it. It has at least one site, but need not be connected.
pub(super) struct Topology {
    pub sites: Vec<Site>,
    /// No trunk joins a site to itself, and no two join the same pair.
    pub trunks: Vec<Trunk>,
    /// The bandwidth of each trunk whose own is not known.
    pub usual_bandwidth: CellRate,
}

/// A place with one switch.
pub(super) struct Site {
    pub name: String,
    pub position: Option<Position>,
}

/// A link between two sites.
pub(super) struct Trunk {
    pub ends: [usize; 2],
    pub length_km: f64,
    pub is_length_guessed: bool,
    /// The rate from each end to the other, if it is known.
    pub bandwidth: Option<[CellRate; 2]>,
}

impl Topology {
    /// The numbers of sites and trunks, in words.
    pub(super) fn size(&self) -> String {
        format!("{} and {}", counted(self.sites.len(), "site"), counted(self.trunks.len(), "link"))
    }

    /// The sites of each connected part, the largest part first.
    pub(super) fn parts(&self) -> Vec<Vec<usize>> {
        let mut neighbours = vec![Vec::new(); self.sites.len()];
        for &Trunk { ends: [a, b], .. } in &self.trunks {
            neighbours[a].push(b);
            neighbours[b].push(a);
        }
        let (mut parts, mut is_seen) = (Vec::new(), vec![false; self.sites.len()]);
        for first in 0..self.sites.len() {
            let (mut part, mut frontier) = (Vec::new(), vec![first]);
            while let Some(site) = frontier.pop() {
                if !std::mem::replace(&mut is_seen[site], true) {
                    part.push(site);
                    frontier.extend(&neighbours[site]);
                }
            }
            // The order of the trunks must not decide which sites a seed draws.
            part.sort_unstable();
            parts.extend((!part.is_empty()).then_some(part));
        }
        parts.sort_by_key(|part| std::cmp::Reverse(part.len()));
        parts
    }
}

/// Hands out names that no node has yet.
pub(super) struct UniqueNames {
    taken: HashSet<String>,
    /// The last number put after each name, so that many repeats take linear time.
    repeats: HashMap<String, usize>,
}

impl UniqueNames {
    pub(super) fn besides<'a>(taken: impl IntoIterator<Item = &'a String>) -> Self {
        Self { taken: taken.into_iter().cloned().collect(), repeats: HashMap::new() }
    }

    /// `wanted` if it is free, and else `wanted (2)`, `wanted (3)` and so on.
    pub(super) fn take(&mut self, wanted: &str) -> String {
        let wanted = normalize(wanted);
        let mut name = wanted.clone();
        while !self.taken.insert(name.clone()) {
            let number = self.repeats.entry(wanted.clone()).or_insert(1);
            *number += 1;
            name = format!("{wanted} ({number})");
        }
        name
    }
}
