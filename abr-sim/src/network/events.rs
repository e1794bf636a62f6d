//! What the scenario's events do: when each link is up and how fast it is, and when each hop has a member
//! behind it.

use std::collections::HashMap;

use abr_cells::CellRate;

use super::{Hop, PortId, Timeline, Tree};
use crate::scenario::model::{Action, Model, NodeId};

/// One direction of a link over the whole run.
#[derive(Clone, Debug)]
pub(crate) struct LinkState {
    pub bandwidth: Timeline<CellRate>,
    pub up: Timeline<bool>,
}

/// The state of each link direction, by port.
pub(super) fn link_states(model: &Model) -> Vec<LinkState> {
    let at_start = |port: PortId| LinkState {
        bandwidth: Timeline::constant(port.bandwidth(model)),
        up: Timeline::constant(true),
    };
    let mut states: Vec<_> = PortId::all(model).map(at_start).collect();
    let (links, _) = states.as_chunks_mut::<2>();
    for event in &model.events {
        for direction in 0..2 {
            match event.action {
                Action::LinkDown(link) => links[link][direction].up.set(event.at, false),
                Action::LinkUp(link) => links[link][direction].up.set(event.at, true),
                Action::SetBandwidth(link, rates) => {
                    links[link][direction].bandwidth.set(event.at, rates[direction])
                }
                Action::Join { .. } | Action::Leave { .. } => {}
            }
        }
    }
    states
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
        for (index, event) in model.events.iter().enumerate() {
            match event.action {
                Action::LinkDown(link) | Action::LinkUp(link) => by_link[link].push(index),
                // A leaf that would join only after the end must not show in the results.
                Action::Join { .. } | Action::Leave { .. } if event.at > model.duration => {}
                Action::Join { connection, .. } | Action::Leave { connection, .. } => {
                    by_connection[connection].push(index)
                }
                Action::SetBandwidth(..) => {}
            }
        }
        Self { by_link, by_connection }
    }

    /// The leaves that join a connection during the run, once for each join.
    pub(super) fn joining_leaves(&self, model: &Model, connection: usize) -> impl Iterator<Item = NodeId> {
        self.by_connection[connection].iter().filter_map(|&index| match model.events[index].action {
            Action::Join { leaf, .. } => Some(leaf),
            _ => None,
        })
    }
}

impl Tree {
    /// Fills in each hop's timelines, by replaying the joins, leaves and outages that touch this tree.
    pub(super) fn replay(&mut self, model: &Model, index: usize, events: &EventIndex) {
        let members = model.connections[index].leaves.len();
        let mut joined = LeafCounts::new(&self.hops, &self.leaf_hops[..members]);
        for (hop, &count) in self.hops.iter_mut().zip(&joined.members_behind) {
            (hop.joined.initial, hop.can_answer.initial) = (count > 0, count > 0);
        }
        let on_links = self.hops.iter().flat_map(|hop| &events.by_link[hop.port.link()]);
        let mut events: Vec<_> = on_links.chain(&events.by_connection[index]).copied().collect();
        events.sort_unstable();
        if events.is_empty() {
            return;
        }
        let mut answering = joined.clone();
        let hop_into_node: HashMap<_, _> =
            self.hops.iter().enumerate().map(|(index, hop)| (hop.port.to(model), index)).collect();
        let hop_over_link: HashMap<_, _> =
            self.hops.iter().enumerate().map(|(index, hop)| (hop.port.link(), index)).collect();
        for event in events.into_iter().map(|index| &model.events[index]) {
            let changed = match event.action {
                Action::Join { leaf, .. } | Action::Leave { leaf, .. } => {
                    let change = if matches!(event.action, Action::Join { .. }) { 1 } else { -1 };
                    joined.add(&self.hops, Some(hop_into_node[&leaf]), change);
                    answering.add(&self.hops, Some(hop_into_node[&leaf]), change);
                    Some(hop_into_node[&leaf])
                }
                Action::LinkDown(link) | Action::LinkUp(link) => {
                    hop_over_link.get(&link).copied().inspect(|&hop| {
                        answering.set_cut(&self.hops, hop, matches!(event.action, Action::LinkDown(_)));
                    })
                }
                Action::SetBandwidth(..) => None,
            };
            let mut next = changed;
            while let Some(index) = next {
                let hop = &mut self.hops[index];
                hop.joined.set(event.at, joined.members_behind[index] > 0);
                hop.can_answer.set(event.at, answering.members_behind[index] > 0 && !answering.cut[index]);
                next = hop.parent;
            }
        }
    }
}

/// The number of leaves behind each hop, not counting those behind a further hop that is cut.
#[derive(Clone)]
struct LeafCounts {
    members_behind: Vec<i64>,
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
        Self { members_behind: leaves, cut: vec![false; hops.len()] }
    }

    fn add(&mut self, hops: &[Hop], mut next: Option<usize>, change: i64) {
        while let Some(hop) = next {
            self.members_behind[hop] += change;
            next = hops[hop].parent.filter(|_| !self.cut[hop]);
        }
    }

    fn set_cut(&mut self, hops: &[Hop], hop: usize, cut: bool) {
        if std::mem::replace(&mut self.cut[hop], cut) != cut {
            self.add(
                hops,
                hops[hop].parent,
                if cut { -self.members_behind[hop] } else { self.members_behind[hop] },
            );
        }
    }
}
