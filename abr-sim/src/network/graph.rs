//! The nodes and links as a graph of one-way ports, and the shortest paths through it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use abr_cells::CellRate;

use crate::Time;
use crate::scenario::model::{LinkId, Model, NodeId, Switch};

/// One direction of a link, and the output port that feeds it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct PortId(usize);

impl PortId {
    pub(crate) fn all(model: &Model) -> impl Iterator<Item = Self> + use<> {
        (0..2 * model.links.len()).map(Self)
    }

    pub(crate) fn index(self) -> usize {
        self.0
    }

    pub(crate) fn link(self) -> LinkId {
        self.0 / 2
    }

    pub(crate) fn reverse(self) -> Self {
        Self(self.0 ^ 1)
    }

    pub(crate) fn from(self, model: &Model) -> NodeId {
        model.links[self.link()].ends[self.0 % 2]
    }

    /// The settings of the switch that it belongs to. None at a host.
    pub(crate) fn switch(self, model: &Model) -> Option<&Switch> {
        model.switches.get(self.from(model))
    }

    /// The bandwidth in this direction, before any event.
    pub(crate) fn bandwidth(self, model: &Model) -> CellRate {
        model.links[self.link()].bandwidth[self.0 % 2]
    }

    pub(crate) fn loss(self, model: &Model) -> f64 {
        model.links[self.link()].loss[self.0 % 2]
    }

    pub(crate) fn to(self, model: &Model) -> NodeId {
        self.reverse().from(model)
    }

    /// The time to cross this link and come back with no queues, given the `bandwidth` of each direction.
    pub(super) fn round_trip(self, model: &Model, bandwidth: impl Fn(PortId) -> CellRate) -> Time {
        let one_way = |port: PortId| {
            let cell_time = Time::from_picos((1e12 / bandwidth(port).cells_per_second()) as u64);
            model.links[port.link()].delay + cell_time
        };
        one_way(self) + one_way(self.reverse())
    }

    pub(crate) fn names(self, model: &Model) -> [&str; 2] {
        [self.from(model), self.to(model)].map(|node| model.nodes[node].name.as_str())
    }
}

/// How a path reaches a node, and by which last port. The least is the best, so equal delays go to the path
/// with fewer hops, and then to the link declared first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Arrival {
    delay: Time,
    hops: u32,
    by: PortId,
}

/// Dijkstra's search over the switches. It runs only as far as it is asked, and connections that
/// enter the network at one switch share it. It does not go down into [spurs](Spurs), so a hub with thousands
/// of switches around it costs each search nothing.
pub(super) struct Router<'a> {
    model: &'a Model,
    /// By node: the ports that the search follows. For a switch, those to hosts and those down a spur are
    /// left out.
    exits: Vec<Vec<PortId>>,
    spurs: Spurs,
    origin: Option<NodeId>,
    /// By switch: its shortest path from `origin`, once that is known.
    settled: Vec<Option<Arrival>>,
    /// The switches that have been settled, and must be cleared for the next origin.
    touched: Vec<NodeId>,
    frontier: BinaryHeap<Reverse<Arrival>>,
}

impl<'a> Router<'a> {
    pub(super) fn new(model: &'a Model) -> Self {
        let switches = model.switches.len();
        let mut exits = vec![Vec::new(); model.nodes.len()];
        for port in
            PortId::all(model).filter(|port| port.from(model) >= switches || port.to(model) < switches)
        {
            exits[port.from(model)].push(port);
        }
        let spurs = Spurs::find(model, &exits);
        for exits in &mut exits[..switches] {
            exits.retain(|&port| spurs.uplinks[port.to(model)] != Some(port.reverse()));
        }
        Self {
            model,
            exits,
            spurs,
            origin: None,
            settled: vec![None; switches],
            touched: Vec::new(),
            frontier: [].into(),
        }
    }

    /// Where the search for `source` starts: its switch if it has only that, or else the host itself.
    pub(super) fn origin(&self, source: NodeId) -> NodeId {
        match self.exits[source][..] {
            [only] if self.is_switch(only.to(self.model)) => only.to(self.model),
            _ => source,
        }
    }

    /// The last port on the shortest path from `source` to `node`.
    pub(super) fn last_port(&mut self, source: NodeId, node: NodeId) -> Option<PortId> {
        self.start_from(source);
        // The shared search may have been started from another host on this switch, so its port into the
        // switch may not be this source's.
        if self.origin == Some(node) {
            return Some(self.exits[source][0]);
        }
        if self.is_switch(node) {
            return self.settle(node).map(|arrival| arrival.by);
        }
        let mut best: Option<Arrival> = None;
        for index in 0..self.exits[node].len() {
            let port = self.exits[node][index].reverse();
            let arrival = match port.from(self.model) {
                from if from == source => Some(self.extend(None, port)),
                from if self.is_switch(from) => {
                    self.settle(from).map(|before| self.extend(Some(before), port))
                }
                _ => None,
            };
            best = best.into_iter().chain(arrival).min();
        }
        best.map(|arrival| arrival.by)
    }

    fn is_switch(&self, node: NodeId) -> bool {
        node < self.model.switches.len()
    }

    fn extend(&self, before: Option<Arrival>, by: PortId) -> Arrival {
        let (delay, hops) = before.map_or((Time::ZERO, 0), |before| (before.delay, before.hops));
        Arrival { delay: delay + self.model.links[by.link()].delay, hops: hops + 1, by }
    }

    fn start_from(&mut self, source: NodeId) {
        let origin = self.origin(source);
        if self.origin.replace(origin) != Some(origin) {
            self.touched.drain(..).for_each(|node| self.settled[node] = None);
            self.frontier.clear();
            self.reach_out(source, None);
        }
    }

    fn reach_out(&mut self, from: NodeId, before: Option<Arrival>) {
        for &port in &self.exits[from] {
            if self.settled.get(port.to(self.model)).is_some_and(Option::is_none) {
                self.frontier.push(Reverse(self.extend(before, port)));
            }
        }
    }

    /// How the shortest path arrives at a switch, if any does.
    fn settle(&mut self, switch: NodeId) -> Option<Arrival> {
        // A path goes up the origin's spur, across the mesh, and down the spur of `switch`, or it turns
        // within one spur.
        let (mut top, mut way_down) = (switch, Vec::new());
        while self.settled[top].is_none() {
            let next = self.frontier.peek().map(|Reverse(arrival)| arrival.by.to(self.model));
            // While the search is still climbing the origin's spur, and is at least as deep as `top`, it may
            // reach `top` from below. So it must go on first.
            let may_come_from_below =
                next.is_some_and(|next| self.spurs.depths[next] >= self.spurs.depths[top]);
            match self.spurs.uplinks[top] {
                Some(uplink) if !may_come_from_below => {
                    way_down.push(uplink.reverse());
                    top = uplink.to(self.model);
                }
                _ => self.settle_nearest()?,
            }
        }
        for port in way_down.into_iter().rev() {
            let (from, to) = (port.from(self.model), port.to(self.model));
            self.settled[to] = Some(self.extend(self.settled[from], port));
            self.touched.push(to);
        }
        self.settled[switch]
    }

    /// One step of the search, unless it is over.
    fn settle_nearest(&mut self) -> Option<()> {
        let Reverse(arrival) = self.frontier.pop()?;
        let node = arrival.by.to(self.model);
        if self.settled[node].is_none() {
            self.settled[node] = Some(arrival);
            self.touched.push(node);
            self.reach_out(node, Some(arrival));
        }
        Some(())
    }
}

/// The trees of switches that hang from the rest of a network by one link. There is only one way into or out
/// of each.
struct Spurs {
    /// By switch: its port towards the rest of the network, if it is in a spur.
    uplinks: Vec<Option<PortId>>,
    /// By switch: how many links lie between it and the rest of the network.
    depths: Vec<u32>,
}

impl Spurs {
    /// Strips switches with one neighbour until none is left.
    fn find(model: &Model, exits: &[Vec<PortId>]) -> Self {
        let switches = model.switches.len();
        let mut degrees: Vec<_> = exits[..switches].iter().map(Vec::len).collect();
        // A host with several links is a second way in to each of its switches, which must therefore stay.
        for port in exits[switches..].iter().filter(|ports| ports.len() > 1).flatten() {
            degrees.get_mut(port.to(model)).into_iter().for_each(|degree| *degree += 2);
        }
        let (mut uplinks, mut stripped) = (vec![None; switches], Vec::new());
        let mut ends: Vec<_> = (0..switches).filter(|&switch| degrees[switch] == 1).collect();
        while let Some(end) = ends.pop() {
            let Some(&uplink) = exits[end].iter().find(|port| uplinks[port.to(model)].is_none()) else {
                continue;
            };
            let parent = uplink.to(model);
            uplinks[end] = Some(uplink);
            stripped.push((end, parent));
            degrees[parent] -= 1;
            ends.extend((degrees[parent] == 1).then_some(parent));
        }
        let mut depths = vec![0; switches];
        stripped.into_iter().rev().for_each(|(switch, parent)| depths[switch] = depths[parent] + 1);
        Self { uplinks, depths }
    }
}
