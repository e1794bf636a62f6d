//! From edges to trunks: one for each pair of sites, however many edges join them.

use std::collections::HashMap;

use abr_cells::CellRate;

use super::graph::{Edge, Graph};
use super::notes::{Notes, Topic};
use super::{lengths, median, speeds};
use crate::backbone::sizing::OC3;
use crate::backbone::topology::{Site, Trunk};
use crate::readable;
use crate::scenario::keys::LEAST_BANDWIDTH;
use crate::scenario::kind::MAX_RATE;

/// Two sites and all the edges between them, which become one trunk.
pub(super) struct SitePair<'a> {
    pub ends: [usize; 2],
    /// Each edge, and whether it leads from each of the ends to the other.
    pub edges: Vec<(&'a Edge, [bool; 2])>,
}

impl SitePair<'_> {
    /// The number of edges that lead each way.
    fn edge_counts(&self) -> [usize; 2] {
        [0, 1].map(|way| self.edges.iter().filter(|(_, leads)| leads[way]).count())
    }
}

/// Makes the trunks of a graph, given the `ends` of each edge. Speeds are read, and noted, only if they are
/// wanted.
pub(super) fn read(
    graph: &Graph,
    ends: &[[usize; 2]],
    sites: &[Site],
    wants_speeds: bool,
    notes: &mut Notes,
) -> Vec<Trunk> {
    let pairs = group_by_pair(graph, ends, notes);
    let lengths = lengths::read(graph, &pairs, sites, notes);
    let bandwidths = if wants_speeds { bandwidths(graph, &pairs, notes) } else { vec![None; pairs.len()] };
    let trunk = |((pair, (length_km, is_length_guessed)), bandwidth): ((&SitePair, _), _)| Trunk {
        ends: pair.ends,
        length_km,
        is_length_guessed,
        bandwidth,
    };
    pairs.iter().zip(lengths).zip(bandwidths).map(trunk).collect()
}

fn group_by_pair<'a>(graph: &'a Graph, ends: &[[usize; 2]], notes: &mut Notes) -> Vec<SitePair<'a>> {
    let (mut pairs, mut by_pair) = (Vec::new(), HashMap::new());
    for (edge, &[a, b]) in graph.edges.iter().zip(ends).filter(|(_, [a, b])| a != b) {
        let index = *by_pair.entry([a.min(b), a.max(b)]).or_insert_with(|| {
            pairs.push(SitePair { ends: [a, b], edges: Vec::new() });
            pairs.len() - 1
        });
        let leads = pairs[index].ends.map(|from| from == a || !edge.is_directed);
        pairs[index].edges.push((edge, leads));
    }
    let loops = ends.iter().filter(|[a, b]| a == b).count();
    let count = |is_counted: fn([usize; 2]) -> bool| {
        pairs.iter().map(SitePair::edge_counts).filter(|&edge_counts| is_counted(edge_counts)).count()
    };
    notes.count(Topic::Shape, loops, "self-loop", "Dropped {}.");
    let sentence = "Merged the parallel edges of {} of sites, adding their known speeds.";
    notes.count(
        Topic::Shape,
        count(|edge_counts| edge_counts.iter().any(|&edges| edges > 1)),
        "pair",
        sentence,
    );
    notes.count(
        Topic::Shape,
        count(|edge_counts| edge_counts.contains(&0)),
        "one-way link",
        "Made {} full duplex.",
    );
    pairs
}

fn bandwidths<'a>(graph: &Graph, pairs: &[SitePair<'a>], notes: &mut Notes) -> Vec<Option<[CellRate; 2]>> {
    let mut reader = speeds::Reader::new(graph);
    let (mut out_of_range, mut partly_known) = (0, 0);
    let mut bandwidth = |pair: &SitePair<'a>| {
        let (mut sums, mut known) = ([None; 2], 0);
        for (edge, leads) in &pair.edges {
            let Some(mbps) = reader.mbps(edge) else { continue };
            known += 1;
            for (sum, _) in sums.iter_mut().zip(leads).filter(|pair| *pair.1) {
                *sum.get_or_insert(0.0) += mbps;
            }
        }
        let found: [f64; 2] = [sums[0].or(sums[1])?, sums[1].or(sums[0])?];
        partly_known += usize::from(known < pair.edges.len());
        let allowed = found.map(|mbps| mbps.clamp(LEAST_BANDWIDTH.mbps(), MAX_RATE.mbps()));
        out_of_range += usize::from(allowed != found);
        Some(allowed.map(whole_bits))
    };
    let bandwidths: Vec<_> = pairs.iter().map(&mut bandwidth).collect();
    reader.note(graph, notes);
    notes.count(Topic::Speeds, out_of_range, "link", "Brought {} into the range from 10 kbps to 1 Tbps.");
    notes.count(
        Topic::Speeds,
        partly_known,
        "link",
        "Only some edges of {} have a speed, and the rest add none.",
    );
    bandwidths
}

/// Rounds to whole bits a second, so that the errors of floating-point sums do not show in the file.
fn whole_bits(mbps: f64) -> CellRate {
    CellRate::from_mbps((mbps * 1e6).round() / 1e6)
}

/// The speed for the trunks that have none. A fixed one would be the bottleneck of a fast network, and never
/// of a slow one.
pub(super) fn usual_bandwidth(trunks: &[Trunk], notes: &mut Notes) -> CellRate {
    let known = median(trunks.iter().filter_map(|trunk| Some(trunk.bandwidth?[0].mbps())));
    let usual = known.map_or(OC3, whole_bits);
    let rate = readable::rate(usual.mbps());
    let rate = if known.is_some() { format!("the median, {rate},") } else { rate };
    let unknown = trunks.iter().filter(|trunk| trunk.bandwidth.is_none()).count();
    notes.count(Topic::Speeds, unknown, "link", &format!("Assumed {rate} for {{}} with no speed."));
    usual
}
