//! The text of a drawing.

use std::collections::BTreeMap;

use super::outline::{Edge, Vertex};
use crate::network::{ConnectionLayout, Layout, LinkLayout};
use crate::plot::phrases::{length, rate, shortened};
use crate::readable;
use crate::readable::counted;

/// A link's bandwidth, unless its directions differ.
pub(super) fn bandwidth(link: &LinkLayout) -> Option<String> {
    (link.bandwidth == link.reverse_bandwidth).then(|| rate(link.bandwidth))
}

pub(super) fn more(count: usize, noun: &str) -> String {
    counted(count, &format!("more {noun}"))
}

/// The commonest bandwidth. The legend states it, so that only other bandwidths need a label.
pub(super) fn usual_bandwidth(edges: &[Edge<'_>]) -> Option<String> {
    let mut counts = BTreeMap::new();
    for text in edges.iter().filter_map(|edge| bandwidth(edge.link?)) {
        *counts.entry(text).or_insert(0) += 1;
    }
    counts.into_iter().max_by_key(|&(_, count)| count).map(|(text, _)| text)
}

/// A vertex's label, and what it stands for in full.
pub(super) fn vertex(layout: &Layout, vertex: &Vertex) -> [String; 2] {
    if !vertex.is_folded() {
        let name = &layout.nodes[vertex.node].name;
        return [shortened(name), name.clone()];
    }
    let (switches, hosts) = (more(vertex.switches, "switch"), more(vertex.hosts, "host"));
    let whole = format!("{switches} and {hosts}");
    [if vertex.is_stretch || vertex.hosts == 0 { switches } else { hosts }, whole]
}

/// The lines of an edge's label, from the top. `arrows` point away from each of the link's ends.
pub(super) fn edge(edge: &Edge<'_>, arrows: [char; 2], usual_bandwidth: Option<&str>) -> Vec<String> {
    let Some(link) = edge.link else { return Vec::new() };
    let unusual = match bandwidth(link) {
        Some(text) if Some(text.as_str()) == usual_bandwidth => Vec::new(),
        Some(text) => vec![text],
        None => {
            let rates = [link.bandwidth, link.reverse_bandwidth].map(rate);
            arrows.iter().zip(rates).map(|(arrow, rate)| format!("{arrow} {rate}")).collect()
        }
    };
    edge.is_bottleneck
        .then(|| "bottleneck".to_owned())
        .into_iter()
        .chain(unusual)
        .chain([length(link.delay)])
        .collect()
}

pub(super) fn connection(connection: &ConnectionLayout) -> String {
    let kind = match connection.traffic {
        "cbr" | "vbr" => connection.traffic.to_uppercase(),
        kind => format!("{kind} ABR"),
    };
    let leaves = counted(connection.leaves.len(), "leaf");
    let fair = connection.fair_rate.map(|rate| format!(", fair rate {}", readable::rate(rate.mbps())));
    format!("{}: {kind}, {leaves}{}", shortened(&connection.name), fair.unwrap_or_default())
}
