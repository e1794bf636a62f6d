//! Building each connection's tree from the shortest paths to its leaves.

use std::collections::HashMap;

use abr_cells::RateWord;

use super::events::EventIndex;
use super::graph::Router;
use super::{Hop, LinkState, Network, PortId, Timeline, Tree, signalling};
use crate::random::{Stream, below};
use crate::scenario::Place;
use crate::scenario::model::{Model, NodeId, Traffic};
use crate::{Error, Scenario, Time};

/// The finished tree of each connection, in the scenario's order. `links` is by port.
pub(super) fn route(scenario: &Scenario, links: &[LinkState]) -> Result<Vec<Tree>, Error> {
    let model = scenario.model();
    let events = EventIndex::new(model);
    let mut router = Router::new(model);
    let mut order: Vec<_> = (0..model.connections.len()).collect();
    // Connections that start from one switch share a search, so they are routed one after another.
    order.sort_by_key(|&index| router.origin(model.connections[index].source));
    let (mut trees, mut faults, mut hops) = (Vec::new(), Vec::new(), 0);
    for index in order {
        match Tree::route(model, index, &events, &mut router) {
            Ok(mut tree) => {
                hops += tree.hops.len();
                tree.replay(model, index, &events);
                tree.initial_rate = signalling::agreed_icr(model, links, &tree, index);
                trees.push((index, tree));
            }
            Err(cause) => faults.push(unroutable(model, index, &cause)),
        }
        if hops > Network::MAX_HOPS {
            let limit = Network::MAX_HOPS;
            return Err(Error::Refused(format!(
                "the connections' trees have more than {limit} links in all"
            )));
        }
    }
    if !faults.is_empty() {
        return Err(scenario.refuse(faults));
    }
    trees.sort_by_key(|&(index, _)| index);
    Ok(trees.into_iter().map(|(_, tree)| tree).collect())
}

/// Why a connection has no tree.
enum Unroutable {
    Unreachable(NodeId),
    ForksAtSource,
}

fn unroutable(model: &Model, index: usize, cause: &Unroutable) -> (Place, String) {
    let source = &model.nodes[model.connections[index].source].name;
    let message = match *cause {
        Unroutable::Unreachable(leaf) => {
            format!("leaf `{}` is unreachable from `{source}`", model.nodes[leaf].name)
        }
        Unroutable::ForksAtSource => format!(
            "the shortest paths to the leaves leave `{source}` by different links, and only a switch can be \
             a branch point; put a switch between them"
        ),
    };
    (Place::Connection(index, "leaves"), message)
}

impl Tree {
    /// Joins the shortest paths to the leaves of connection `index`. The hops' timelines are left false, and
    /// `initial_rate` is only the requested ICR. The caller finishes both.
    fn route(
        model: &Model,
        index: usize,
        events: &EventIndex,
        router: &mut Router<'_>,
    ) -> Result<Self, Unroutable> {
        let connection = &model.connections[index];
        let (mut hops, mut leaves) = (Vec::<Hop>::new(), Vec::new());
        let mut hop_into = HashMap::new();
        let mut path = Vec::new();
        for leaf in connection.leaves.iter().copied().chain(events.joining_leaves(model, index)) {
            let mut node = leaf;
            while node != connection.source && !hop_into.contains_key(&node) {
                let port = router.last_port(connection.source, node).ok_or(Unroutable::Unreachable(leaf))?;
                path.push(port);
                node = port.from(model);
            }
            let mut parent = hop_into.get(&node).copied();
            if parent.is_none() && !hops.is_empty() {
                return Err(Unroutable::ForksAtSource);
            }
            leaves.extend((!path.is_empty()).then(|| hops.len() + path.len() - 1));
            for port in path.drain(..).rev() {
                hop_into.insert(port.to(model), hops.len());
                parent = Some(add_hop(&mut hops, model, port, parent));
            }
        }

        let access = hops.first().ok_or(Unroutable::Unreachable(connection.source))?.port;
        let peak_rate = match connection.traffic {
            Traffic::Cbr { rate } | Traffic::Vbr { rate, .. } => rate,
            _ => connection.abr.pcr.unwrap_or(access.bandwidth(model)),
        };
        let minimum_rate = RateWord::truncating(connection.abr.mcr).rate();
        let jitter = Stream::new(model.seed, &["start", &connection.name]).next_bits();
        Ok(Self {
            hops,
            leaf_hops: leaves,
            start: connection.start + Time::from_picos(below(jitter, connection.start_jitter.picos())),
            stop: connection.stop.unwrap_or(Time::NEVER),
            traffic: connection.traffic,
            peak_rate,
            initial_rate: connection.abr.icr.unwrap_or(peak_rate),
            minimum_rate,
        })
    }
}

fn add_hop(hops: &mut Vec<Hop>, model: &Model, port: PortId, parent: Option<usize>) -> usize {
    let index = hops.len();
    let before = parent.map_or(Time::ZERO, |parent| {
        hops[parent].children.push(index);
        hops[parent].round_trip_from_source
    });
    hops.push(Hop {
        port,
        parent,
        children: Vec::new(),
        round_trip_from_source: before + port.round_trip(model, |port| port.bandwidth(model)),
        joined: Timeline::constant(false),
        can_answer: Timeline::constant(false),
    });
    index
}
