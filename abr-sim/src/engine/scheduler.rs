//! Decides which actor runs next, and how far it safely may.
//!
//! This is conservative simulation with lookahead. Each actor promises a time before which it will offer no
//! more cells to its ports. A link's *lookahead* is its delay plus one cell time, so no new cell can arrive
//! over it before the sender's promise plus that. The earliest such time over all its links is an actor's
//! *horizon*, except that a controller may not pass its own forwarder's promise either.
//!
//! An actor's output depends only on its time-ordered input, so any order of running them gives the same
//! results. [`Actor`] has the contract in full.

use std::ops::Range;

use super::actor::{Actor, Workspace};
use super::bit_set::{BitSet, WordMask};
use super::lane::Lanes;
use crate::Time;
use crate::disjoint_sets::DisjointSets;

/// Actors joined by less lookahead than this form a *cluster*. They can advance only in small steps, so they
/// take turns until none can advance, and only then are the others woken. A short link thus slows only its
/// own ends.
const SHORT_LOOKAHEAD: Time = Time::from_micros(100);
/// After this many rounds in which no cell moved, the scheduler jumps to the next event. Otherwise it would
/// approach that by one lookahead in each round.
const IDLE_ROUNDS: usize = 3;
/// A small cluster gets at least this many turns before it is judged idle.
const LEAST_IDLE_TURNS: usize = 12;

/// An actor, and what the scheduler must know of its place in the network.
pub(super) struct ActorSpec {
    pub actor: Box<dyn Actor>,
    /// The fewest hops by which a source reaches it. The scheduler must be given its actors in order of
    /// level.
    pub level: usize,
    /// The actors that send to it, each with its least lookahead.
    pub feeds: Vec<(usize, Time)>,
    /// For a controller, the forwarder of the same switch. The controller may not run past that one's
    /// promise.
    pub forwarder: Option<usize>,
}

/// The scheduler's state for one actor.
struct Slot {
    spec: ActorSpec,
    /// It has handled everything before this.
    clock: Time,
    /// No cell that is not yet in its lanes can arrive before this. After a jump to the next event, that is
    /// later than its neighbours' promises tell.
    no_arrivals_before: Time,
    /// The first actor of the next level.
    level_end: usize,
    place_in_round: usize,
    /// The places in [`Scheduler::round`] of the actors in its cluster.
    cluster: Range<usize>,
    /// The actors to wake when its promise rises that are not near it, by their index.
    wakes: Vec<WordMask>,
    /// Those that are near it, by their place in [`Scheduler::round`].
    wakes_nearby: Vec<WordMask>,
}

/// Runs the actors of one region. When [`run_until`](Self::run_until) returns, each has handled everything
/// before the limit. The order of turns is chosen to make batches long, and affects only speed.
pub(super) struct Scheduler {
    slots: Vec<Slot>,
    promises: Vec<Time>,
    /// By index: the actors that may be able to advance, because a promise that they depend on has risen.
    woken: BitSet,
    /// All actors, cluster by cluster. Within a cluster they are in the order of a cell's round trip, which
    /// is how they take turns.
    round: Vec<usize>,
    /// The same as `woken` for the cluster of the actor that ran last, by place in the round. These run
    /// first.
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
        // Forward cells go outward from the sources, and BRMs come back through the controllers in reverse
        // order.
        let ranks = outward_ranks(&specs);
        round.sort_by_key(|&index| {
            (clusters[index], specs[index].forwarder.map_or(ranks[index], |ahead| 2 * count - ranks[ahead]))
        });
        let mut places = vec![0; count];
        round.iter().enumerate().for_each(|(place, &index)| places[index] = place);

        let levels: Vec<_> = specs.iter().map(|spec| spec.level).collect();
        let slots = specs.into_iter().zip(dependents).enumerate().map(|(index, (spec, [far, near]))| Slot {
            clock: Time::ZERO,
            no_arrivals_before: Time::ZERO,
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
        // A cluster is creeping if its rounds move next to no cells. It then jumps to its next event after
        // each round.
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

    /// Lets the actors at these places in the round jump over a quiet time. Nothing new can reach any of them
    /// until one of them acts, or a cell can come from an actor elsewhere.
    #[inline(never)]
    fn skip_to_next_event(&mut self, places: Range<usize>, limit: Time, lanes: &Lanes) {
        let members = &self.round[places.clone()];
        let mut no_arrivals_before = limit;
        for ActorSpec { actor, feeds, forwarder, .. } in
            members.iter().map(|&member| &self.slots[member].spec)
        {
            let senders = feeds.iter().copied().chain(forwarder.map(|ahead| (ahead, Time::ZERO)));
            let others = senders.filter(|&(sender, _)| !places.contains(&self.slots[sender].place_in_round));
            let arrivals = others.map(|(sender, lookahead)| self.promises[sender] + lookahead);
            no_arrivals_before = arrivals
                .fold(no_arrivals_before.min(actor.next_action()).min(actor.next_arrival(lanes)), Time::min);
        }
        for &member in members {
            self.slots[member].no_arrivals_before =
                no_arrivals_before.max(self.slots[member].no_arrivals_before);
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
        // Promises and lookaheads are far below the end of the clock's range, so these sums cannot overflow.
        let arrivals = feeds.iter().map(|&(feed, lookahead)| promises[feed].picos() + lookahead.picos());
        let known_until =
            Time::from_picos(arrivals.fold(u64::MAX, u64::min)).max(slot.no_arrivals_before).min(limit);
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
            // The level that is under way is finished, and then comes the one nearest the sources. So the
            // deep parts of a tree, which are most of it, run seldom and in long batches.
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

/// For each actor, those whose horizon depends on its promise: first the far ones, and then those near it.
fn dependents(specs: &[ActorSpec]) -> Vec<[Vec<usize>; 2]> {
    let mut dependents = vec![[Vec::new(), Vec::new()]; specs.len()];
    for (reader, spec) in specs.iter().enumerate() {
        for &(owner, lookahead) in &spec.feeds {
            // Hosts that are linked to each other may be one actor. The round never gives an actor two turns
            // running, so one that feeds itself must be woken as a far one.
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
