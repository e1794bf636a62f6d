//! Stage 3: moving the cells.
//!
//! There is no global queue of events. The network is cut into [actors](actor): each switch's [forwarder] and
//! [controller], and groups of [hosts]. They pass cells through [lanes](lane), and each handles a whole batch
//! at a time, as far as the [scheduler] says is safe. [`wiring`] builds all of this from a routed network.
//! The engine formats nothing; it keeps counters and a log for the next stage.
//!
//! The results must be those of the plain engine in `reference/`, cell for cell. That one is much shorter, so
//! read it first to learn what is simulated. docs/architecture.md has a glossary.

mod actor;
mod agenda;
mod bit_set;
mod branch_point;
mod cell;
mod controller;
mod fine_time;
mod forwarder;
mod hosts;
mod lane;
mod merge;
mod port;
mod region;
mod regulator;
mod reports;
mod scheduler;
mod tap;
mod two_way;
mod wiring;

use std::any::Any;

use abr_consolidate::{AtmFeedback, Metrics};

use self::actor::Actor;
pub(crate) use self::branch_point::{BranchPointRecord, TimeoutRecord};
use self::forwarder::Forwarder;
pub(crate) use self::hosts::{Delays, RateRecord, Silence, SourceCounters};
use self::hosts::{Endpoint, Hosts};
pub(crate) use self::port::Counters;
use self::port::Port;
use self::region::Regions;
pub(crate) use self::tap::Tap;
pub(crate) use self::wiring::Threads;
use crate::network::{Network, PortId};
use crate::plugin::Plugins;
use crate::{Error, Time};

const _: () = assert!(2 * Network::MAX_HOPS <= cell::LABEL_LIMIT);

/// What has happened since the measurements last emptied it. The records of any one source or branch point
/// are in time order, but those of different ones are not.
#[derive(Debug, Default)]
pub(crate) struct Log {
    pub rates: Vec<RateRecord>,
    pub branch_points: Vec<BranchPointRecord>,
    /// The branch point's whole state after each record of `branch_points`, if a trace has asked for it.
    pub branch_point_states: Option<Vec<Metrics<AtmFeedback>>>,
    pub timeouts: Vec<TimeoutRecord>,
}

/// When the engine's counters are next read. The engine takes shortcuts that leave its counters ahead of its
/// clock, such as letting a source send early, and these times tell it where they must be exact.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Readings {
    /// The next time at which [`Engine::quick_counters`] may be read.
    pub queues: Time,
    /// The next time at which any counter may be read. It is no earlier than `queues`.
    pub counts: Time,
}

/// Where to find a port: the actor that owns it, and its index among that actor's ports.
#[derive(Clone, Copy, Debug)]
struct PortPlace {
    actor: u32,
    index: u32,
}

/// Where to find a source or a leaf: its [`Hosts`] actor, its interface there, and its index on that
/// interface.
#[derive(Clone, Copy, Debug, Default)]
struct EndpointPlace {
    actor: u32,
    interface: u32,
    index: u32,
}

/// The running state of a whole network.
///
/// [`Simulation`](crate::Simulation) alone drives it, by calling [`run_until`](Self::run_until) with rising
/// times. After each call every actor stands at that time, and the measurements read the counters and empty
/// the [logs](Self::logs). The results do not depend on where those times fall, or on the number of threads.
pub(crate) struct Engine {
    regions: Regions,
    /// By actor: its region, and its index there.
    actors: Vec<(u32, u32)>,
    /// By [`PortId`]. A port that never sends is not built.
    ports: Vec<Option<PortPlace>>,
    /// By connection. The source is at 0, and the leaf at the end of hop `n` is at `n + 1`.
    endpoints: Vec<Vec<EndpointPlace>>,
    /// By branch point: whether it runs a rule of the user's own.
    pub has_custom_rule: Vec<bool>,
}

impl Engine {
    pub(crate) fn new(network: &Network, plugins: Plugins<'_>, threads: Threads) -> Result<Self, Error> {
        wiring::build(network, plugins, threads)
    }

    /// Handles everything that happens before `limit`, which is no later than the next `readings`.
    pub(crate) fn run_until(&mut self, limit: Time, readings: Readings) {
        self.regions.list.iter_mut().for_each(|region| region.workspace.lanes.readings = readings);
        self.regions.run_until(limit);
    }

    pub(crate) fn threads(&self) -> usize {
        self.regions.list.len()
    }

    /// When a cell next arrives or leaves anywhere.
    pub(crate) fn next_event(&self) -> Time {
        let events =
            self.regions.list.iter().map(|region| region.scheduler.next_event(&region.workspace.lanes));
        events.fold(Time::NEVER, Time::min)
    }

    /// One log for each thread. Each source and each branch point writes to only one.
    pub(crate) fn logs(&mut self) -> impl Iterator<Item = &mut Log> {
        self.regions.list.iter_mut().map(|region| &mut region.workspace.log)
    }

    pub(crate) fn cell_hops(&self) -> u64 {
        self.regions.list.iter().map(|region| region.workspace.lanes.cell_hops()).sum()
    }

    fn actor(&self, number: u32) -> &dyn Actor {
        let (region, index) = self.actors[number as usize];
        self.regions.list[region as usize].scheduler.actor(index as usize)
    }

    fn actors(&self) -> impl Iterator<Item = &dyn Actor> {
        self.regions.list.iter().flat_map(|region| region.scheduler.actors())
    }

    /// The cells queued or in flight.
    pub(crate) fn cells_in_network(&self) -> u64 {
        let in_lanes: u64 =
            self.regions.list.iter().map(|region| region.workspace.lanes.unread_cells()).sum();
        in_lanes + self.actors().map(|actor| actor.ports().held_cells()).sum::<u64>()
    }

    /// The cells that reached a switch when no leaf behind it was a member.
    pub(crate) fn unrouted_cells(&self) -> u64 {
        let forwarders = self.actors().filter_map(|actor| (actor as &dyn Any).downcast_ref::<Forwarder>());
        forwarders.map(|forwarder| forwarder.unrouted).sum()
    }

    fn port(&self, id: PortId) -> Option<&Port> {
        let PortPlace { actor, index } = self.ports[id.index()]?;
        Some(&self.actor(actor).ports()[index as usize])
    }

    fn port_mut(&mut self, id: PortId) -> Option<&mut Port> {
        let PortPlace { actor, index } = self.ports[id.index()]?;
        let (region, actor) = self.actors[actor as usize];
        Some(
            &mut self.regions.list[region as usize].scheduler.actor_mut(actor as usize).ports_mut()
                [index as usize],
        )
    }

    /// Whether this port, when it is not captured, counts most data cells without storing them.
    pub(crate) fn only_counts(&self, id: PortId) -> bool {
        self.port(id).is_some_and(|port| port.link.last_hop.is_some())
    }

    pub(crate) fn is_used(&self, id: PortId) -> bool {
        self.port(id).is_some()
    }

    /// A port's complete counters. This may take time in proportion to its queue.
    pub(crate) fn full_counters(&self, id: PortId, now: Time) -> Counters {
        self.port(id).map_or_else(Counters::default, |port| port.full_counters(now))
    }

    /// A port's counters, in constant time. At a port with real queues they omit the waits of the cells still
    /// queued.
    pub(crate) fn quick_counters(&self, id: PortId, now: Time) -> Counters {
        self.port(id).map_or_else(Counters::default, |port| port.counters(now))
    }

    /// Returns the [`quick_counters`](Self::quick_counters), and starts to measure the port's recent peak
    /// afresh.
    pub(crate) fn sample_port(&mut self, id: PortId, now: Time) -> Counters {
        self.port_mut(id).map_or_else(Counters::default, |port| {
            let counters = port.counters(now);
            port.restart_peak(now);
            counters
        })
    }

    fn endpoint(&self, place: EndpointPlace) -> Option<&Endpoint> {
        let actor: &dyn Any = self.actor(place.actor);
        Some(actor.downcast_ref::<Hosts>()?.endpoint(place.interface as usize, place.index as usize))
    }

    pub(crate) fn source_counters(&self, connection: usize) -> SourceCounters {
        match self.endpoint(self.endpoints[connection][0]) {
            Some(Endpoint::Abr(source)) => source.counters,
            _ => SourceCounters::default(),
        }
    }

    /// The delays at the leaf at the end of `hop` since `start`, which must be one of the last two [measure
    /// starts](Network::measure_starts) that have passed.
    pub(crate) fn leaf_delays(&self, connection: usize, hop: usize, start: Time) -> Option<Delays> {
        match self.endpoint(self.endpoints[connection][hop + 1])? {
            Endpoint::Leaf(leaf) => Some(leaf.delay_meter.delays_since(start)),
            _ => None,
        }
    }

    /// The data cells and the FRMs that have reached the leaf at the end of `hop`.
    pub(crate) fn leaf_counters(&self, network: &Network, connection: usize, hop: usize) -> (u64, u64) {
        let last_hop = self
            .port(network.trees()[connection].hops[hop].port)
            .and_then(|port| port.link.last_hop.as_ref());
        match self.endpoint(self.endpoints[connection][hop + 1]) {
            Some(Endpoint::Leaf(leaf)) => {
                (leaf.data_cells + last_hop.map_or(0, |hop| hop.delivered), leaf.frms)
            }
            _ => (0, 0),
        }
    }
}
