//! Decides which actor runs next, and how far it safely may.
//!
//! Each actor promises a time before which it will offer no more cells to its ports. That promise,
//! plus the link's delay and one cell time, is how far its neighbours may run. An actor's output depends
//! only on its time-ordered input, so any order of running them gives the same results. [`Actor`] has the
//! contract in full.

use std::ops::Range;

use super::actor::{Actor, Workspace};
use super::bit_set::{BitSet, WordMask};
use super::lane::Lanes;
use crate::Time;
use crate::disjoint_sets::DisjointSets;

/// Actors joined by less lookahead than this form a cluster. They take turns until none can advance, and only
/// then do the others run. So a short link sets the pace for its own ends only.
const SHORT_LOOKAHEAD: Time = Time::from_micros(100);
/// After this many rounds in which no cell moved, look for the next event instead of creeping up on it.
const IDLE_ROUNDS: usize = 3;
/// A small cluster gets at least this many turns before it is judged idle.
const LEAST_IDLE_TURNS: usize = 12;

/// An actor, and whose promises it runs on.
pub(super) struct ActorSpec {
    pub actor: Box<dyn Actor>,
    /// The fewest hops by which a source reaches it. Roles are listed by level.
    pub level: usize,
    /// The actors that send to it, each with its least lookahead.
    pub feeds: Vec<(usize, Time)>,
    /// A controller's forward half, which it may not overtake.
    pub forwarder: Option<usize>,
}

/// A role, and where it stands among the others.
struct Slot {
    spec: ActorSpec,
    /// It has handled everything before this.
    clock: Time,
    /// No cell that is not yet in its lanes arrives before this, whatever its neighbours have promised.
    quiet_until: Time,
    /// The first actor of the next level.
    level_end: usize,
    place_in_round: usize,
    /// The places of its cluster in the round.
    cluster: Range<usize>,
    /// The actors that depend on it: those that are far by their index, and those that are near by their place.
    wakes: Vec<WordMask>,
    wakes_nearby: Vec<WordMask>,
}

pub(super) struct Scheduler {
    slots: Vec<Slot>,
    promises: Vec<Time>,
    woken: BitSet,
    /// The actors of each cluster in the order of a cell's round trip, which is how they take turns.
    round: Vec<usize>,
    /// By place in the round. All belong to the cluster of the actor that ran last.
    woken_nearby: BitSet,
}

impl Scheduler {
    pub(super) fn new(specs: Vec<ActorSpec>) -> Self {
        let count = specs.len();
        let dependents = dependents(&specs);
        let mut clusters = DisjointSets::new(count);
        for (index, [_, near]) in dependents.iter().enumerate() {
            near.iter().for_each(|&other| clusters.join(index, other));
        }
        let clusters: Vec<_> = (0..count).map(|index| clusters.find(index)).collect();
        let mut round: Vec<_> = (0..count).collect();
        // Cells go outward, and come back through the controllers.
        let ranks = outward_ranks(&specs);
        round.sort_by_key(|&index| {
            (clusters[index], specs[index].forwarder.map_or(ranks[index], |ahead| 2 * count - ranks[ahead]))
        });
        let mut places = vec![0; count];
        round.iter().enumerate().for_each(|(place, &index)| places[index] = place);

        let levels: Vec<_> = specs.iter().map(|spec| spec.level).collect();
        let slots = specs.into_iter().zip(dependents).enumerate().map(|(index, (spec, [far, near]))| Slot {
            clock: Time::ZERO,
            quiet_until: Time::ZERO,
            level_end: levels.partition_point(|&level| level <= spec.level),
            place_in_round: places[index],
            cluster: round.partition_point(|&other| clusters[other] < clusters[index])
                ..round.partition_point(|&other| clusters[other] <= clusters[index]),
            wakes: WordMask::gather(far.into_iter()),
            wakes_nearby: WordMask::gather(near.into_iter().map(|other| places[other])),
            spec,
        });
        let (slots, none) = (slots.collect(), BitSet::new(count));
        Self { slots, promises: vec![Time::ZERO; count], woken: none.clone(), round, woken_nearby: none }
    }

    pub(super) fn actor(&self, index: usize) -> &dyn Actor {
        &*self.slots[index].spec.actor
    }

    pub(super) fn actor_mut(&mut self, index: usize) -> &mut dyn Actor {
        &mut *self.slots[index].spec.actor
    }

    pub(super) fn actors(&self) -> impl Iterator<Item = &dyn Actor> {
        self.slots.iter().map(|slot| &*slot.spec.actor)
    }

    /// Handles everything that happens before `limit`.
    #[inline(never)]
    pub(super) fn run_until(&mut self, limit: Time, workspace: &mut Workspace) {
        let count = self.slots.len();
        (0..count).for_each(|index| self.woken.insert(index));
        let (mut next, mut cell_hops) = (Some(0), workspace.lanes.cell_hops());
        // A cluster is creeping if its rounds move next to nothing. It then skips ahead after each.
        let (mut idle_turns, mut is_creeping) = (0, false);
        while let Some(first) = next {
            let cluster = self.slots[first].cluster.clone();
            let turns =
                if is_creeping { cluster.len() } else { (IDLE_ROUNDS * cluster.len()).max(LEAST_IDLE_TURNS) };
            for _ in 0..turns {
                let Some(index) = next else { break };
                next = self.run_actor(index, limit, workspace);
            }
            let moved =
                workspace.lanes.cell_hops() - std::mem::replace(&mut cell_hops, workspace.lanes.cell_hops());
            idle_turns = if moved == 0 { idle_turns + turns } else { 0 };
            if idle_turns > IDLE_ROUNDS * count {
                self.skip_to_next_event(0..count, limit, &workspace.lanes);
                idle_turns = 0;
            }
            is_creeping = moved <= if is_creeping { turns as u64 } else { 0 }
                && next.is_some_and(|next| self.slots[next].cluster == cluster);
            if is_creeping {
                self.skip_to_next_event(cluster, limit, &workspace.lanes);
            }
        }
        debug_assert!(self.slots.iter().all(|slot| slot.clock == limit), "an actor is stuck");
        debug_assert!(self.next_event(&workspace.lanes) >= limit, "a cell or an action was left behind");
    }

    /// Tells the actors at these places in the round that nothing reaches them until one of them acts, or a cell
    /// can come from the others.
    #[inline(never)]
    fn skip_to_next_event(&mut self, places: Range<usize>, limit: Time, lanes: &Lanes) {
        let members = &self.round[places.clone()];
        let mut quiet_until = limit;
        for ActorSpec { actor, feeds, forwarder, .. } in
            members.iter().map(|&member| &self.slots[member].spec)
        {
            let senders = feeds.iter().copied().chain(forwarder.map(|ahead| (ahead, Time::ZERO)));
            let others = senders.filter(|&(sender, _)| !places.contains(&self.slots[sender].place_in_round));
            let arrivals = others.map(|(sender, lookahead)| self.promises[sender] + lookahead);
            quiet_until =
                arrivals.fold(quiet_until.min(actor.next_action()).min(actor.next_arrival(lanes)), Time::min);
        }
        for &member in members {
            self.slots[member].quiet_until = quiet_until.max(self.slots[member].quiet_until);
        }
    }

    /// Gives one actor its turn, and returns the next.
    #[inline(always)]
    fn run_actor(&mut self, index: usize, limit: Time, workspace: &mut Workspace) -> Option<usize> {
        let Self { slots, promises, woken, round, woken_nearby } = self;
        let count = slots.len();
        let slot = &mut slots[index];
        woken.remove(index);
        woken_nearby.remove(slot.place_in_round);
        let ActorSpec { actor, feeds, forwarder, .. } = &mut slot.spec;
        // Promises and lookaheads are far below the end of the clock's range.
        let arrivals = feeds.iter().map(|&(feed, lookahead)| promises[feed].picos() + lookahead.picos());
        let known_until =
            Time::from_picos(arrivals.fold(u64::MAX, u64::min)).max(slot.quiet_until).min(limit);
        let horizon = forwarder.map_or(known_until, |ahead| known_until.min(promises[ahead]));
        let mut promise = slot.clock;
        if horizon > slot.clock {
            debug_assert!(actor.next_arrival(&workspace.lanes) >= slot.clock, "a cell arrived in the past");
            slot.clock = horizon;
            promise = actor.advance(horizon, workspace);
        }
        if known_until > slot.clock {
            promise = actor.promise(slot.clock, known_until, &workspace.lanes);
        }
        if promise > promises[index] {
            promises[index] = promise;
            #[cfg(debug_assertions)]
            actor.ports_mut().hold_to(promise);
            woken.insert_all(&slot.wakes);
            woken_nearby.insert_all(&slot.wakes_nearby);
        }

        let (place, cluster) = (slot.place_in_round, &slot.cluster);
        match woken_nearby
            .first_in(place + 1, cluster.end)
            .or_else(|| woken_nearby.first_in(cluster.start, place))
        {
            Some(place) => Some(round[place]),
            // The level that is under way is finished, and then comes the one nearest the sources. So the deep
            // parts of a tree, which are most of it, run seldom and in long batches.
            None => woken.first_in(index + 1, slot.level_end).or_else(|| woken.first_in(0, count)),
        }
    }

    /// When a cell next arrives or leaves anywhere.
    pub(super) fn next_event(&self, lanes: &Lanes) -> Time {
        self.actors()
            .map(|actor| actor.next_action().min(actor.next_arrival(lanes)))
            .fold(Time::NEVER, Time::min)
    }
}

/// For each actor, those that run on its promises: the far ones, and the near ones.
fn dependents(specs: &[ActorSpec]) -> Vec<[Vec<usize>; 2]> {
    let mut dependents = vec![[Vec::new(), Vec::new()]; specs.len()];
    for (reader, spec) in specs.iter().enumerate() {
        for &(owner, lookahead) in &spec.feeds {
            // Hosts that are linked to each other may be one actor, which must then be woken like a far one.
            dependents[owner][usize::from(lookahead < SHORT_LOOKAHEAD && owner != reader)].push(reader);
        }
    }
    for (controller, spec) in specs.iter().enumerate() {
        if let Some(forwarder) = spec.forwarder {
            let is_near = !dependents[controller][1].is_empty();
            dependents[forwarder][usize::from(is_near)].push(controller);
        }
    }
    dependents
}

/// Numbers the actors so that each comes after those that send it forward cells, as far as loops allow.
fn outward_ranks(specs: &[ActorSpec]) -> Vec<usize> {
    let (mut ranks, mut is_seen, mut next_rank) = (vec![0; specs.len()], vec![false; specs.len()], 0);
    // Each entry has an actor, and whether those that feed it have been dealt with.
    let mut stack: Vec<_> = (0..specs.len()).rev().map(|index| (index, false)).collect();
    while let Some((index, is_ready)) = stack.pop() {
        if is_ready {
            (ranks[index], next_rank) = (next_rank, next_rank + 1);
        } else if !std::mem::replace(&mut is_seen[index], true) {
            stack.push((index, true));
            let feeds = specs[index].feeds.iter().filter(|&&(feed, _)| specs[feed].forwarder.is_none());
            stack.extend(feeds.map(|&(feed, _)| (feed, false)));
        }
    }
    ranks
}
