//! Decides which actor runs next, and how far it safely may.
//!
//! Each actor promises a time before which it will offer no more cells to its ports. That promise,
//! plus the link's delay and one cell time, is how far its neighbours may run. An actor's output depends
//! only on its time-ordered input, so any order of running them gives the same results.

use super::World;
use super::bit_set::BitSet;
use super::controller::Controller;
use super::forwarder::Forwarder;
use super::hosts::Hosts;
use crate::Time;

/// Actors joined by less lookahead than this run each other to a standstill before the rest are
/// woken. So a short link sets the pace for its own ends only.
pub(super) const SHORT_LOOKAHEAD: Time = Time::from_micros(100);
/// After this many rounds in which no cell moved, look for the next event instead of creeping up on it.
const IDLE_ROUNDS: usize = 4;

pub(super) enum Work {
    Hosts(Hosts),
    Forwarder(Forwarder),
    Controller(Controller),
}

pub(super) struct Actor {
    /// It has handled everything before this.
    clock: Time,
    /// The first actor of the next level.
    level_end: usize,
    place_in_round: usize,
    /// The actors that send to it, each with its least lookahead.
    pub feeds: Vec<(usize, Time)>,
    /// A controller's forward half, which it may not overtake.
    pub trails: Option<usize>,
    /// The actors that depend on it, and whether each is near.
    pub wakes: Vec<(usize, bool)>,
    pub work: Work,
}

impl Actor {
    pub(super) fn new(level_end: usize, work: Work) -> Self {
        Self {
            clock: Time::ZERO,
            level_end,
            place_in_round: 0,
            feeds: Vec::new(),
            trails: None,
            wakes: Vec::new(),
            work,
        }
    }
}

pub(super) struct Scheduler {
    pub actors: Vec<Actor>,
    promises: Vec<Time>,
    /// No cell arrives anywhere before this.
    quiet_until: Time,
    woken: BitSet,
    /// The actors in the order of a cell's round trip, which is how near ones take turns.
    round: Vec<usize>,
    /// By place in the round.
    woken_nearby: BitSet,
}

impl Scheduler {
    pub(super) fn new(mut actors: Vec<Actor>) -> Self {
        let (outward, inward): (Vec<_>, Vec<_>) =
            (0..actors.len()).partition(|&index| actors[index].trails.is_none());
        let round: Vec<_> = outward.into_iter().chain(inward.into_iter().rev()).collect();
        round.iter().enumerate().for_each(|(place, &index)| actors[index].place_in_round = place);
        let none = BitSet::new(actors.len());
        let promises = vec![Time::ZERO; actors.len()];
        Self { actors, promises, quiet_until: Time::ZERO, woken: none.clone(), round, woken_nearby: none }
    }

    /// Handles everything that happens before `limit`.
    pub(super) fn run_until(&mut self, limit: Time, world: &mut World) {
        let count = self.actors.len();
        (0..count).for_each(|index| self.woken.insert(index));
        let (mut idle_turns, mut cell_hops, mut last) = (0, world.lanes.cell_hops(), 0);
        world.lanes.set_limit(limit);
        while let Some(index) = self.next_actor(last) {
            let has_moved = std::mem::replace(&mut cell_hops, world.lanes.cell_hops()) != cell_hops;
            idle_turns = if has_moved { 0 } else { idle_turns + 1 };
            if idle_turns > IDLE_ROUNDS * count {
                (idle_turns, self.quiet_until) = (0, self.next_event(world));
            }
            self.run_actor(index, limit, world);
            last = index;
        }
    }

    /// Finishes the level that is under way, and then goes back to the one nearest the sources. So the
    /// deep parts of a tree, which are most of it, run seldom and in long batches.
    #[inline]
    fn next_actor(&self, last: usize) -> Option<usize> {
        let count = self.actors.len();
        let next_in =
            |set: &BitSet, last, end| set.first_in(last + 1, end).or_else(|| set.first_in(0, count));
        if self.woken_nearby.is_empty() {
            return next_in(&self.woken, last, self.actors[last].level_end);
        }
        next_in(&self.woken_nearby, self.actors[last].place_in_round, count).map(|place| self.round[place])
    }

    #[inline]
    fn run_actor(&mut self, index: usize, limit: Time, world: &mut World) {
        self.woken.remove(index);
        let actor = &mut self.actors[index];
        self.woken_nearby.remove(actor.place_in_round);
        let arrivals = actor.feeds.iter().map(|&(feed, lookahead)| self.promises[feed] + lookahead);
        let known_until = arrivals.fold(Time::NEVER, Time::min).max(self.quiet_until).min(limit);
        let horizon = actor.trails.map_or(known_until, |ahead| known_until.min(self.promises[ahead]));
        if horizon > actor.clock {
            actor.clock = horizon;
            match &mut actor.work {
                Work::Hosts(hosts) => hosts.advance(horizon, world),
                Work::Forwarder(forwarder) => forwarder.advance(horizon, world),
                Work::Controller(controller) => controller.advance(horizon, world),
            }
        }
        let promise = match &actor.work {
            Work::Controller(controller) if controller.only_relays && known_until > actor.clock => {
                known_until
                    .min(world.lanes.next_arrival(controller.backward_lanes.clone()))
                    .min(controller.group.next_start(&world.ports))
            }
            _ => actor.clock,
        };
        if promise > self.promises[index] {
            self.promises[index] = promise;
            for &(dependent, is_near) in &self.actors[index].wakes {
                match is_near {
                    true => self.woken_nearby.insert(self.actors[dependent].place_in_round),
                    false => self.woken.insert(dependent),
                }
            }
        }
    }

    /// When a cell next arrives or leaves anywhere.
    pub(super) fn next_event(&self, world: &World) -> Time {
        let sends = self.actors.iter().map(|actor| match &actor.work {
            Work::Hosts(hosts) => hosts.next_send(world),
            Work::Forwarder(forwarder) => forwarder.group.next_start(&world.ports),
            Work::Controller(controller) => controller.group.next_start(&world.ports),
        });
        sends.fold(world.lanes.next_arrival(0..world.lanes.len()), Time::min)
    }
}
