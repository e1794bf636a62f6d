//! Stage 3: moving the cells.
//!
//! The network is cut into actors: the forward half of each switch, its backward half, and its hosts.
//! They pass cells through [lanes](lane), and each runs in one tight loop as far as the
//! [scheduler] allows. The engine formats nothing; it keeps counters and a log for the next stage.

mod abr_source;
mod bit_set;
mod cell;
mod controller;
mod fine_time;
mod fork;
mod forwarder;
mod hosts;
mod lane;
mod leaf;
mod merge;
mod open_source;
mod outlet;
mod port;
mod scheduler;
mod wire;
mod wiring;

pub(crate) use self::abr_source::{RateRecord, SourceCounters};
use self::cell::Cell;
pub(crate) use self::fork::ForkRecord;
use self::forwarder::Sifted;
use self::hosts::Role;
use self::lane::Lanes;
use self::merge::Merger;
pub(crate) use self::port::Counters;
use self::port::Port;
use self::scheduler::{Scheduler, Work};
pub(crate) use self::wire::Tap;
use crate::network::{Network, PortId};
use crate::plugin::Plugins;
use crate::{Error, Time};

const _: () = assert!(2 * Network::MAX_HOPS <= cell::LABEL_LIMIT);

/// What happened since it was last emptied. Each source's and branch point's records are in time order.
#[derive(Debug, Default)]
pub(crate) struct Log {
    pub rates: Vec<RateRecord>,
    pub forks: Vec<ForkRecord>,
}

/// What the actors share.
#[derive(Debug, Default)]
struct World {
    lanes: Lanes,
    ports: Vec<Port>,
    merger: Merger,
    sifted: Sifted,
    /// Scratch space for the cells that one endpoint sends in one turn.
    outgoing: Vec<Cell>,
    log: Log,
}

#[derive(Clone, Copy, Debug, Default)]
struct EndpointId {
    actor: u32,
    index: u32,
}

impl EndpointId {
    fn new(actor: usize, index: usize) -> Self {
        Self { actor: actor as u32, index: index as u32 }
    }
}

pub(crate) struct Engine {
    scheduler: Scheduler,
    world: World,
    /// By [`PortId`]. A port that never sends is not built.
    port_index: Vec<Option<u32>>,
    /// By connection: the source, and then a place for the end of each hop.
    endpoints: Vec<Vec<EndpointId>>,
    /// By branch point.
    pub has_custom_rule: Vec<bool>,
}

impl Engine {
    pub(crate) fn new(network: &Network, plugins: Plugins<'_>) -> Result<Self, Error> {
        wiring::build(network, plugins)
    }

    /// Handles everything that happens before `limit`.
    pub(crate) fn run_until(&mut self, limit: Time) {
        self.scheduler.run_until(limit, &mut self.world);
    }

    pub(crate) fn next_event(&self) -> Time {
        self.scheduler.next_event(&self.world)
    }

    pub(crate) fn log(&mut self) -> &mut Log {
        &mut self.world.log
    }

    pub(crate) fn cell_hops(&self) -> u64 {
        self.world.lanes.cell_hops()
    }

    /// The cells queued or in flight.
    pub(crate) fn held_cells(&self) -> u64 {
        self.world.lanes.unread_cells() + self.world.ports.iter().map(Port::held_cells).sum::<u64>()
    }

    pub(crate) fn unrouted_cells(&self) -> u64 {
        let counts = self.scheduler.actors.iter().map(|actor| match &actor.work {
            Work::Forwarder(forwarder) => forwarder.unrouted,
            _ => 0,
        });
        counts.sum()
    }

    fn port(&self, id: PortId) -> Option<&Port> {
        Some(&self.world.ports[self.port_index[id.index()]? as usize])
    }

    fn port_mut(&mut self, id: PortId) -> Option<&mut Port> {
        Some(&mut self.world.ports[self.port_index[id.index()]? as usize])
    }

    /// Whether most data cells on this port's link are counted without being stored.
    pub(crate) fn only_counts(&self, id: PortId) -> bool {
        self.port(id).is_some_and(|port| port.last_hop.is_some())
    }

    pub(crate) fn is_used(&self, id: PortId) -> bool {
        self.port(id).is_some()
    }

    pub(crate) fn port_counters(&self, id: PortId, now: Time) -> Counters {
        self.port(id).map_or_else(Counters::default, |port| port.final_counters(now))
    }

    /// The counters, whose recent peak then starts afresh. Waits are left incomplete, to be quick.
    pub(crate) fn sample_port(&mut self, id: PortId, now: Time) -> Counters {
        self.port_mut(id).map_or_else(Counters::default, |port| {
            let counters = port.counters(now);
            port.restart_peak(now);
            counters
        })
    }

    fn role(&self, id: EndpointId) -> Option<&Role> {
        match &self.scheduler.actors[id.actor as usize].work {
            Work::Hosts(hosts) => Some(&hosts.endpoints[id.index as usize].role),
            _ => None,
        }
    }

    pub(crate) fn source_counters(&self, connection: usize) -> SourceCounters {
        match self.role(self.endpoints[connection][0]) {
            Some(Role::Abr(source)) => source.counters,
            _ => SourceCounters::default(),
        }
    }

    /// The data cells and the FRMs that have reached the leaf at the end of `hop`.
    pub(crate) fn leaf_counters(&self, network: &Network, connection: usize, hop: usize) -> (u64, u64) {
        let last_hop =
            self.port(network.trees()[connection].hops[hop].port).and_then(|port| port.last_hop.as_ref());
        match self.role(self.endpoints[connection][hop + 1]) {
            Some(Role::Leaf(leaf)) => (leaf.data_cells + last_hop.map_or(0, |hop| hop.delivered), leaf.frms),
            _ => (0, 0),
        }
    }
}
