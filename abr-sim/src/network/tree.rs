//! A connection's tree: its hops, their distances, and which of them lead to a leaf at each time.

use std::collections::HashMap;
use std::ops::Range;

use abr_cells::{CellRate, RateWord};

use super::graph::{PortId, Router};
use super::timeline::Timeline;
use crate::Time;
use crate::random::{Stream, below};
use crate::scenario::model::{Action, Model, NodeId, Traffic};

/// One link of one connection's tree, in the direction of the data. To the switch that it leaves, it is a
/// *branch*.
#[derive(Clone, Debug)]
pub(crate) struct Hop {
    pub port: PortId,
    pub parent: Option<usize>,
    pub children: Vec<usize>,
    /// From the source to this hop's far end and back, with no queues.
    pub round_trip_from_source: Time,
    /// Whether a leaf behind this hop is a member, so that cells are copied to it.
    pub joined: Timeline<bool>,
    /// Whether a member behind this hop can be reached over links that are up, so that BRMs can come back by
    /// it.
    pub can_answer: Timeline<bool>,
}

/// Names one hop of one connection's tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct HopId {
    /// The index of the tree in [`Network::trees`](super::Network::trees).
    pub connection: usize,
    /// The index of the hop in [`Tree::hops`].
    pub hop: usize,
}

impl Hop {
    pub(crate) fn is_always_joined(&self) -> bool {
        self.joined.initial && self.joined.is_constant()
    }
}

/// One connection as it is routed: the hops from its source to every leaf that is ever a member, and its
/// rates.
///
/// The hops never change during a run. Joins, leaves and outages show only in each hop's timelines. A tree
/// has at least one hop, and hops refer to each other by their index in `hops`.
#[derive(Clone, Debug)]
pub(crate) struct Tree {
    /// Parents come before their children, so the source's own link is first.
    pub hops: Vec<Hop>,
    /// Each leaf's last hop: those declared, then those that join.
    pub leaves: Vec<usize>,
    /// The start, with its jitter.
    pub start: Time,
    pub stop: Time,
    pub traffic: Traffic,
    /// PCR, or the rate of CBR and VBR traffic.
    pub peak_rate: CellRate,
    pub initial_rate: CellRate,
    pub minimum_rate: CellRate,
}

/// The places in [`Model::events`] of each link's outages, and of each connection's joins and leaves.
pub(super) struct EventIndex {
    by_link: Vec<Vec<usize>>,
    by_connection: Vec<Vec<usize>>,
}

impl EventIndex {
    pub(super) fn new(model: &Model) -> Self {
        let (mut by_link, mut by_connection) =
            (vec![Vec::new(); model.links.len()], vec![Vec::new(); model.connections.len()]);
        for (at, event) in model.events.iter().enumerate() {
            match event.action {
                Action::LinkDown(link) | Action::LinkUp(link) => by_link[link].push(at),
                // A leaf that would join only after the end must not show in the results.
                Action::Join { .. } | Action::Leave { .. } if event.at > model.duration => {}
                Action::Join { connection, .. } | Action::Leave { connection, .. } => {
                    by_connection[connection].push(at)
                }
                Action::SetBandwidth(..) => {}
            }
        }
        Self { by_link, by_connection }
    }
}

/// Why a connection has no tree.
pub(super) enum Unroutable {
    Unreachable(NodeId),
    ForksAtSource,
}

impl Tree {
    pub(super) fn route(
        model: &Model,
        index: usize,
        events: &EventIndex,
        router: &mut Router<'_>,
    ) -> Result<Self, Unroutable> {
        let connection = &model.connections[index];
        let (mut hops, mut leaves) = (Vec::<Hop>::new(), Vec::new());
        let mut hop_into = HashMap::new();
        let mut path = Vec::new();
        let joiners = events.by_connection[index].iter().filter_map(|&at| match model.events[at].action {
            Action::Join { leaf, .. } => Some(leaf),
            _ => None,
        });
        for leaf in connection.leaves.iter().copied().chain(joiners) {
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
            leaves,
            start: connection.start + Time::from_picos(below(jitter, connection.start_jitter.picos())),
            stop: connection.stop.unwrap_or(Time::NEVER),
            traffic: connection.traffic,
            peak_rate,
            initial_rate: connection.abr.icr.unwrap_or(peak_rate),
            minimum_rate,
        })
    }

    pub(crate) fn is_abr(&self) -> bool {
        matches!(self.traffic, Traffic::Persistent | Traffic::Bursty { .. })
    }

    /// The spans from `from` on in which the source runs, and the leaf at the end of `hop` is a member.
    pub(crate) fn measured_spans(&self, hop: usize, from: Time) -> impl Iterator<Item = Range<Time>> {
        self.spans_set_up(hop).map(move |span| span.start.max(from)..span.end).filter(|span| !span.is_empty())
    }

    /// To the farthest leaf that is ever a member and back, with no queues.
    pub(crate) fn longest_round_trip(&self) -> Time {
        self.leaves.iter().map(|&leaf| self.hops[leaf].round_trip_from_source).max().unwrap_or_default()
    }

    /// Whether the leaf at the end of `hop` is the one that requests bursts.
    pub(crate) fn is_client(&self, hop: usize) -> bool {
        matches!(self.traffic, Traffic::Bursty { .. }) && hop == self.leaves[0]
    }

    /// Whether the source has started and not stopped, and, if it is bursty, has a client to send to.
    pub(crate) fn is_sending(&self, time: Time) -> bool {
        let first_leaf = self.leaves[0];
        (self.start..self.stop).contains(&time)
            && (!self.is_client(first_leaf) || self.hops[first_leaf].joined.at(time))
    }

    /// When the connection is first set up on `hop`: once it has started and has a member leaf there.
    pub(crate) fn first_set_up(&self, hop: usize) -> Time {
        self.hops[hop].joined.next_true(self.start)
    }

    /// The spans of time for which the connection is set up on `hop`. The last ends when the source stops.
    pub(crate) fn spans_set_up(&self, hop: usize) -> impl Iterator<Item = Range<Time>> {
        let spans = self.hops[hop].joined.spans(self.start).take_while(|span| span.start < self.stop);
        spans.map(|span| span.start..span.end.min(self.stop))
    }

    /// When the switch after `hop` first becomes a branch point: once the connection has started, and has
    /// members behind two branches at once.
    pub(crate) fn first_has_two_branches(&self, hop: usize) -> Time {
        let spans =
            self.hops[hop].children.iter().flat_map(|&child| self.hops[child].joined.spans(self.start));
        let mut spans: Vec<_> = spans.collect();
        spans.sort_unstable_by_key(|span| span.start);
        let overlap = spans.windows(2).find(|pair| pair[1].start < pair[0].end);
        overlap.map_or(Time::NEVER, |pair| pair[1].start)
    }

    /// The hops after which an ABR tree forks, each of which leads into a branch point. Those that only a
    /// later join makes are included.
    pub(crate) fn forks(&self) -> impl Iterator<Item = usize> {
        (0..self.hops.len()).filter(|&hop| self.is_abr() && self.hops[hop].children.len() > 1)
    }

    /// Fills in each hop's timelines, by replaying the joins, leaves and outages that touch this tree.
    pub(super) fn replay(&mut self, model: &Model, index: usize, events: &EventIndex) {
        let members = model.connections[index].leaves.len();
        let mut joined = LeafCounts::new(&self.hops, &self.leaves[..members]);
        for (hop, &count) in self.hops.iter_mut().zip(&joined.leaves) {
            (hop.joined.initial, hop.can_answer.initial) = (count > 0, count > 0);
        }
        let on_links = self.hops.iter().flat_map(|hop| &events.by_link[hop.port.link()]);
        let mut events: Vec<_> = on_links.chain(&events.by_connection[index]).copied().collect();
        events.sort_unstable();
        if events.is_empty() {
            return;
        }
        let mut answering = joined.clone();
        let into: HashMap<_, _> =
            self.hops.iter().enumerate().map(|(at, hop)| (hop.port.to(model), at)).collect();
        let over: HashMap<_, _> =
            self.hops.iter().enumerate().map(|(at, hop)| (hop.port.link(), at)).collect();
        for event in events.into_iter().map(|at| &model.events[at]) {
            let changed = match event.action {
                Action::Join { leaf, .. } | Action::Leave { leaf, .. } => {
                    let change = if matches!(event.action, Action::Join { .. }) { 1 } else { -1 };
                    joined.add(&self.hops, Some(into[&leaf]), change);
                    answering.add(&self.hops, Some(into[&leaf]), change);
                    Some(into[&leaf])
                }
                Action::LinkDown(link) | Action::LinkUp(link) => over.get(&link).copied().inspect(|&hop| {
                    answering.set_cut(&self.hops, hop, matches!(event.action, Action::LinkDown(_)));
                }),
                Action::SetBandwidth(..) => None,
            };
            let mut next = changed;
            while let Some(at) = next {
                let hop = &mut self.hops[at];
                hop.joined.set(event.at, joined.leaves[at] > 0);
                hop.can_answer.set(event.at, answering.leaves[at] > 0 && !answering.cut[at]);
                next = hop.parent;
            }
        }
    }
}

/// Over one link and back, with no queues.
pub(super) fn one_hop_round_trip(
    model: &Model,
    port: PortId,
    bandwidth: impl Fn(PortId) -> CellRate,
) -> Time {
    let one_way = |port: PortId| {
        let cell_time = Time::from_picos((1e12 / bandwidth(port).cells_per_second()) as u64);
        model.links[port.link()].delay + cell_time
    };
    one_way(port) + one_way(port.reverse())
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
        round_trip_from_source: before + one_hop_round_trip(model, port, |port| port.bandwidth(model)),
        joined: Timeline::constant(false),
        can_answer: Timeline::constant(false),
    });
    index
}

/// The number of leaves behind each hop, not counting those behind a further hop that is cut.
#[derive(Clone)]
struct LeafCounts {
    leaves: Vec<i64>,
    cut: Vec<bool>,
}

impl LeafCounts {
    fn new(hops: &[Hop], members: &[usize]) -> Self {
        let mut leaves = vec![0; hops.len()];
        members.iter().for_each(|&leaf| leaves[leaf] = 1);
        for (index, hop) in hops.iter().enumerate().rev() {
            if let Some(parent) = hop.parent {
                leaves[parent] += leaves[index];
            }
        }
        Self { leaves, cut: vec![false; hops.len()] }
    }

    fn add(&mut self, hops: &[Hop], mut next: Option<usize>, change: i64) {
        while let Some(hop) = next {
            self.leaves[hop] += change;
            next = hops[hop].parent.filter(|_| !self.cut[hop]);
        }
    }

    fn set_cut(&mut self, hops: &[Hop], hop: usize, cut: bool) {
        if std::mem::replace(&mut self.cut[hop], cut) != cut {
            self.add(hops, hops[hop].parent, if cut { -self.leaves[hop] } else { self.leaves[hop] });
        }
    }
}
