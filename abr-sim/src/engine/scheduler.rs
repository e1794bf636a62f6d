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
const IDLE_ROUNDS: u32 = 4;

pub(super) enum Work {
    Hosts(Hosts),
    Forwarder(Forwarder),
    Controller(Controller),
}

pub(super) struct Actor {
    /// It has handled everything before this.
    clock: Time,
    /// The actors that send to it, each with its least lookahead.
    pub feeds: Vec<(usize, Time)>,
    /// A controller's forward half, which it may not overtake.
    pub trails: Option<usize>,
    /// The actors that depend on it, and whether each is near.
    pub wakes: Vec<(usize, bool)>,
    pub work: Work,
}

impl Actor {
    pub(super) fn new(work: Work) -> Self {
        Self { clock: Time::ZERO, feeds: Vec::new(), trails: None, wakes: Vec::new(), work }
    }
}

pub(super) struct Scheduler {
    /// In the order of a cell's round trip, so that one round carries it there and back.
    pub actors: Vec<Actor>,
    promises: Vec<Time>,
    /// No cell arrives anywhere before this.
    quiet_until: Time,
    woken: BitSet,
    woken_nearby: BitSet,
}

impl Scheduler {
    pub(super) fn new(actors: Vec<Actor>) -> Self {
        let none = BitSet::new(actors.len());
        let promises = vec![Time::ZERO; actors.len()];
        Self { actors, promises, quiet_until: Time::ZERO, woken: none.clone(), woken_nearby: none }
    }

    /// Handles everything that happens before `limit`.
    pub(super) fn run_until(&mut self, limit: Time, world: &mut World) {
        let count = self.actors.len();
        (0..count).for_each(|index| self.woken.insert(index));
        let (mut near, mut far) = (0, 0);
        let (mut idle_rounds, mut cell_hops) = (0, world.lanes.cell_hops());
        loop {
            let next_in = |set: &BitSet, from| set.first_in(from, count).or_else(|| set.first_in(0, from));
            let (index, cursor) = match next_in(&self.woken_nearby, near) {
                Some(index) => (index, &mut near),
                None => match next_in(&self.woken, far) {
                    Some(index) => (index, &mut far),
                    None => return,
                },
            };
            if index < std::mem::replace(cursor, index + 1) {
                let has_moved = std::mem::replace(&mut cell_hops, world.lanes.cell_hops()) != cell_hops;
                idle_rounds = if has_moved { 0 } else { idle_rounds + 1 };
                // The search visits every actor, so a large network waits longer before it.
                if idle_rounds >= IDLE_ROUNDS + count as u32 / 8 {
                    (idle_rounds, self.quiet_until) = (0, self.next_event(world));
                }
            }
            near = index + 1;
            self.run_actor(index, limit, world);
        }
    }

    #[inline]
    fn run_actor(&mut self, index: usize, limit: Time, world: &mut World) {
        self.woken.remove(index);
        self.woken_nearby.remove(index);
        let actor = &mut self.actors[index];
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
            for &(dependent, is_near) in &actor.wakes {
                if is_near { &mut self.woken_nearby } else { &mut self.woken }.insert(dependent);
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
