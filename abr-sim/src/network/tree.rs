//! A connection's tree: its hops, their distances, and which of them lead to a member at each time.

use std::ops::Range;

use abr_cells::CellRate;

use super::{PortId, Timeline};
use crate::Time;
use crate::scenario::model::Traffic;

/// One link of one connection's tree, in the direction of the data. To the switch that it leaves, it is a
/// *branch*.
#[derive(Clone, Debug)]
pub(crate) struct Hop {
    pub port: PortId,
    pub parent: Option<usize>,
    pub children: Vec<usize>,
    /// From the source to this hop's far end and back, with no queues. It uses the bandwidths before any
    /// event.
    pub round_trip_from_source: Time,
    /// Whether a leaf behind this hop is a member, so that cells are copied to it.
    pub joined: Timeline<bool>,
    /// Whether this hop's link, and those on to some member, are all up, so that BRMs can come back by it.
    /// Loss does not count, nor do the links nearer the source.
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
    pub leaf_hops: Vec<usize>,
    /// The start, with its jitter.
    pub start: Time,
    pub stop: Time,
    pub traffic: Traffic,
    /// PCR, or the rate of CBR and VBR traffic.
    pub peak_rate: CellRate,
    /// The ICR that set-up agrees: the requested one, capped by TBE and then raised to MCR.
    pub initial_rate: CellRate,
    pub minimum_rate: CellRate,
}

impl Tree {
    pub(crate) fn is_abr(&self) -> bool {
        matches!(self.traffic, Traffic::Persistent | Traffic::Bursty { .. })
    }

    /// The spans from `from` on in which the source runs, and the leaf at the end of `hop` is a member.
    pub(crate) fn measured_spans(&self, hop: usize, from: Time) -> impl Iterator<Item = Range<Time>> {
        self.spans_set_up(hop).map(move |span| span.start.max(from)..span.end).filter(|span| !span.is_empty())
    }

    /// To the farthest leaf that is ever a member and back, with no queues.
    pub(crate) fn longest_round_trip(&self) -> Time {
        self.leaf_hops.iter().map(|&leaf| self.hops[leaf].round_trip_from_source).max().unwrap_or_default()
    }

    /// Whether the leaf at the end of `hop` is the one that requests bursts.
    pub(crate) fn is_client(&self, hop: usize) -> bool {
        matches!(self.traffic, Traffic::Bursty { .. }) && hop == self.leaf_hops[0]
    }

    /// Whether the source has started and not stopped, and, if it is bursty, has a client to send to.
    pub(crate) fn is_sending(&self, time: Time) -> bool {
        let first_leaf = self.leaf_hops[0];
        (self.start..self.stop).contains(&time)
            && (!self.is_client(first_leaf) || self.hops[first_leaf].joined.at(time))
    }

    /// When the connection is first set up on `hop`: once it has started and has a member leaf there.
    pub(crate) fn first_set_up(&self, hop: usize) -> Time {
        self.hops[hop].joined.next_true(self.start)
    }

    /// The spans of time in which the connection is *set up* on `hop`: the source has started and not
    /// stopped, and a member lies behind the hop. An outage does not end a span.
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
}
