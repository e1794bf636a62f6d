//! What signalling tells a source and its branch points: how far away the present members are.
//!
//! A connection is set up when it starts. A later join or leave is signalled along that leaf's path.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use abr_cells::CellRate;
use abr_consolidate::BranchSetup;

use super::{LinkState, Network, Timeline, Tree};
use crate::Time;
use crate::scenario::model::Model;

/// How far the members behind one hop are.
#[derive(Clone, Copy, Default)]
struct Distance {
    /// From the hop's near end to the farthest and back.
    round_trip: Time,
    /// The most branch points on the way to one.
    levels: u16,
}

impl Distance {
    fn setup(self) -> BranchSetup {
        BranchSetup::new(self.round_trip.into()).with_levels_below(self.levels)
    }
}

/// The distance behind each hop of one tree, as it was last signalled.
struct MemberDistances<'a> {
    model: &'a Model,
    links: &'a [LinkState],
    tree: &'a Tree,
    /// By hop. None where there is no member.
    distances: Vec<Option<Distance>>,
}

impl<'a> MemberDistances<'a> {
    fn at_start(model: &'a Model, links: &'a [LinkState], tree: &'a Tree) -> Self {
        let mut known = Self { model, links, tree, distances: vec![None; tree.hops.len()] };
        for (index, hop) in tree.hops.iter().enumerate().rev() {
            let children = || hop.children.iter().filter_map(|&child| known.distances[child]);
            let beyond = Distance {
                round_trip: children().map(|child| child.round_trip).max().unwrap_or_default(),
                levels: children().map(|child| child.levels).max().unwrap_or_default(),
            };
            known.distances[index] = known.measure(index, tree.start, beyond, children().count());
        }
        known
    }

    /// The distance behind a hop that leads into this many `branches`, whose farthest members are at
    /// `beyond`.
    fn measure(&self, hop: usize, now: Time, beyond: Distance, branches: usize) -> Option<Distance> {
        let hop = &self.tree.hops[hop];
        let own = hop.port.round_trip(self.model, |port| self.links[port.index()].bandwidth.at(now));
        hop.joined.at(now).then_some(Distance {
            round_trip: beyond.round_trip + own,
            levels: beyond.levels.saturating_add((branches > 1).into()),
        })
    }
}

/// The branches that follow one hop, in order of distance. It spares a join from looking at every branch of a
/// wide branch point.
#[derive(Clone, Default)]
struct Ranking {
    round_trips: BTreeSet<(Time, usize)>,
    levels: BTreeSet<(u16, usize)>,
}

impl Ranking {
    fn replace(&mut self, branch: usize, old: Option<Distance>, new: Option<Distance>) {
        if let Some(old) = old {
            self.round_trips.remove(&(old.round_trip, branch));
            self.levels.remove(&(old.levels, branch));
        }
        self.round_trips.extend(new.map(|new| (new.round_trip, branch)));
        self.levels.extend(new.map(|new| (new.levels, branch)));
    }

    fn farthest(&self) -> Distance {
        Distance {
            round_trip: self.round_trips.last().map_or(Time::ZERO, |last| last.0),
            levels: self.levels.last().map_or(0, |last| last.0),
        }
    }
}

/// The ICR that set-up agrees. TM 4.0 lets no more than TBE cells leave before the first feedback can return.
pub(super) fn agreed_icr(model: &Model, links: &[LinkState], tree: &Tree, connection: usize) -> CellRate {
    let round_trip =
        MemberDistances::at_start(model, links, tree).distances[0].unwrap_or_default().round_trip;
    let exposure = f64::from(model.connections[connection].abr.tbe) / round_trip.seconds();
    let rate = tree.initial_rate.cells_per_second().min(exposure);
    CellRate::from_cells_per_second(rate.max(tree.minimum_rate.cells_per_second()))
}

impl Network {
    /// By hop: what signalling has told the switch that it leaves, over time. That is `None` before the
    /// connection starts, and while the hop has no member behind it.
    pub(crate) fn branch_setups(&self, tree: &Tree) -> Vec<Timeline<Option<BranchSetup>>> {
        let mut known = MemberDistances::at_start(self.model(), &self.links, tree);
        let mut setups = vec![Timeline::constant(None); tree.hops.len()];
        for (setup, distance) in setups.iter_mut().zip(&known.distances) {
            match tree.start {
                Time::ZERO => setup.initial = distance.map(Distance::setup),
                start => setup.set(start, distance.map(Distance::setup)),
            }
        }

        let changes = tree.leaf_hops.iter().flat_map(|&leaf| {
            tree.hops[leaf].joined.changes.iter().map(move |&(time, _)| (time, Reverse(leaf)))
        });
        // In time order, and at one time children before their parents, which have lower numbers.
        let mut due: BTreeSet<_> = changes.filter(|&(time, _)| time > tree.start).collect();
        if due.is_empty() {
            return setups;
        }
        let mut rankings = vec![Ranking::default(); tree.hops.len()];
        for (index, hop) in tree.hops.iter().enumerate() {
            if let Some(parent) = hop.parent {
                rankings[parent].replace(index, None, known.distances[index]);
            }
        }
        while let Some((now, Reverse(hop))) = due.pop_first() {
            let distance = known.measure(hop, now, rankings[hop].farthest(), rankings[hop].levels.len());
            let old = std::mem::replace(&mut known.distances[hop], distance);
            setups[hop].set(now, distance.map(Distance::setup));
            if let Some(parent) = tree.hops[hop].parent {
                rankings[parent].replace(hop, old, distance);
                due.insert((now, Reverse(parent)));
            }
        }
        setups
    }
}
