//! What is drawn over the map for one connection: its tree, its ends and its limit.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::loads::{RunPorts, limiting_port};
use super::scene::Selection;
use crate::measure::ConnectionSummary;
use crate::network::PortId;
use crate::readable::counted;
use crate::scenario::model::{self, Model};
use crate::{Network, readable};

const MOST_CONNECTIONS: usize = 100;
/// The most links and leaf sites that all overlays may have together. Each takes about 6 bytes of a page.
const MOST_PARTS: usize = 40_000;

/// A connection that may be drawn, with its results in each run. CBR and VBR have none.
pub(super) struct Candidate<'a> {
    index: usize,
    results: Vec<Option<&'a ConnectionSummary>>,
    limits: Vec<Option<PortId>>,
}

impl Candidate<'_> {
    /// The source's port and those that limit it, which a map that leaves anything out must keep.
    pub(super) fn key_ports(&self, network: &Network) -> BTreeSet<PortId> {
        self.limits.iter().flatten().copied().chain([network.trees()[self.index].hops[0].port]).collect()
    }
}

/// The connections that may be drawn: those named in `preferred`, in that order, then the other ABR ones,
/// then CBR and VBR. Within the last two groups, multicasts come first.
pub(super) fn candidates<'a>(
    network: &Network,
    runs: &[RunPorts<'a>],
    preferred: &[&str],
) -> Vec<Candidate<'a>> {
    let (model, trees) = (network.model(), network.trees());
    let mut indexes: Vec<_> = (0..trees.len()).collect();
    indexes.sort_by_cached_key(|&index| {
        let rank = preferred.iter().position(|&name| name == model.connections[index].name);
        let is_open_loop =
            matches!(trees[index].traffic, model::Traffic::Cbr { .. } | model::Traffic::Vbr { .. });
        (rank.unwrap_or(usize::MAX), is_open_loop, trees[index].leaf_hops.len() < 2)
    });
    let candidate = |index: usize| {
        let results: Vec<_> =
            runs.iter().map(|run| run.summary.connection(&model.connections[index].name)).collect();
        let limits = results.iter().map(|&result| limiting_port(model, &trees[index], result?)).collect();
        Candidate { index, results, limits }
    };
    indexes.into_iter().take(MOST_CONNECTIONS).map(candidate).collect()
}

/// One connection as the map draws it. Its sites and links are indexes into the map's lists.
#[derive(Serialize)]
pub(super) struct Overlay {
    pub name: String,
    pub source: Option<usize>,
    /// Each site that has leaves, and how many.
    pub leaves: Vec<(usize, usize)>,
    pub links: Vec<usize>,
    /// How the connection fared in each run.
    pub outcomes: Vec<Outcome>,
}

#[derive(Serialize)]
pub(super) struct Outcome {
    pub caption: String,
    pub limit: Option<Limit>,
}

/// Where the port that limits a connection is on the map.
#[derive(Clone, Copy, Serialize)]
pub(super) struct Limit {
    pub site: usize,
    /// The port's link. There is none if it leads to or from a host, since hosts are not drawn.
    pub link: Option<usize>,
}

/// The overlays of as many candidates as fit.
pub(super) fn overlays(
    network: &Network,
    selection: &Selection,
    candidates: &[Candidate<'_>],
) -> Vec<Overlay> {
    let mut parts = 0;
    let overlays = candidates.iter().map(|candidate| Overlay::new(network, selection, candidate));
    let fitting = overlays.take_while(|overlay| {
        parts += overlay.links.len() + overlay.leaves.len();
        parts <= MOST_PARTS
    });
    fitting.collect()
}

impl Overlay {
    fn new(network: &Network, selection: &Selection, candidate: &Candidate<'_>) -> Self {
        let (model, tree) = (network.model(), &network.trees()[candidate.index]);
        let connection = &model.connections[candidate.index];
        let mut leaves = BTreeMap::new();
        for site in
            tree.leaf_hops.iter().filter_map(|&hop| selection.site_of[tree.hops[hop].port.from(model)])
        {
            *leaves.entry(site).or_insert(0) += 1;
        }
        let access = tree.hops[0].port;
        let [host, neighbour] = access.names(model);
        let opening = format!(
            "{}: {} from {} to {}.",
            connection.name,
            match tree.traffic {
                model::Traffic::Persistent => "ABR",
                model::Traffic::Bursty { .. } => "bursty ABR",
                model::Traffic::Vbr { .. } => "VBR",
                model::Traffic::Cbr { .. } => "CBR",
            },
            access.reverse().switch(model).map_or(host.to_owned(), |_| format!("a host at {neighbour}")),
            counted(tree.leaf_hops.len(), "leaf")
        );
        let outcomes = candidate.results.iter().zip(&candidate.limits).map(|(result, &port)| {
            let limit = port.and_then(|port| {
                Some(Limit { site: selection.site_at(port, model)?, link: selection.link_of[port.link()] })
            });
            let results =
                result.map(|result| limit_sentence(model, result, port, limit) + &rate_sentences(result));
            Outcome { caption: opening.clone() + &results.unwrap_or_default(), limit }
        });
        Self {
            name: connection.name.clone(),
            source: selection.site_at(access, model),
            leaves: leaves.into_iter().collect(),
            links: tree.hops.iter().filter_map(|hop| selection.link_of[hop.port.link()]).collect(),
            outcomes: outcomes.collect(),
        }
    }
}

fn limit_sentence(
    model: &Model,
    result: &ConnectionSummary,
    port: Option<PortId>,
    limit: Option<Limit>,
) -> String {
    let Some(port) = port else {
        let why = if result.fair_rate_mbps.is_some() {
            "Limited by its PCR"
        } else {
            "No port limits it at the end"
        };
        return format!(" {why}.");
    };
    let [from, to] = port.names(model);
    let remark = match (limit, port.switch(model), port.reverse().switch(model)) {
        (None, ..) => ", which is not on the map",
        (_, None, _) => ", the source's own link",
        (_, _, None) => ", a leaf's own link",
        _ => "",
    };
    format!(" Limited by {from} → {to}{remark}.")
}

fn rate_sentences(result: &ConnectionSummary) -> String {
    let rates = [("Fair", result.fair_rate_mbps), ("Mean", result.mean_acr_mbps)];
    rates
        .into_iter()
        .filter_map(|(kind, rate)| Some(format!(" {kind} rate {}.", readable::rate(rate?))))
        .collect()
}
