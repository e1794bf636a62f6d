//! What a run shows to be wrong. Each warning names the place, the likely cause and the setting to try.

mod feedback;
mod queues;

pub(super) use self::feedback::stall;
use super::queue_watch::QueueWatch;
use super::{TimeoutSummary, Warning};
use crate::Time;
use crate::engine::Engine;
use crate::network::{Demand, HopId, Network, PortId, Tree};
use crate::scenario::model::Switch;

/// Examines a run as it stands at one time. Each method that returns a [`Warning`] looks for one kind, and
/// describes its worst case.
pub(super) struct Diagnosis<'a> {
    network: &'a Network,
    engine: &'a Engine,
    now: Time,
    /// By port: the hops of the connections that have started.
    hops_by_port: Vec<Vec<HopId>>,
    /// By connection: the round trip to its farthest leaf.
    round_trips: Vec<Time>,
}

impl<'a> Diagnosis<'a> {
    pub(super) fn new(network: &'a Network, engine: &'a Engine, now: Time) -> Self {
        let hops_by_port = network.hops_by_port(|tree| tree.start < now);
        let round_trips = network.trees().iter().map(Tree::longest_round_trip).collect();
        Self { network, engine, now, hops_by_port, round_trips }
    }

    pub(super) fn warnings(
        &self,
        queues: &QueueWatch,
        timeouts: &[TimeoutSummary],
    ) -> impl Iterator<Item = Warning> {
        let (growing, high_icr) = (self.growing_queue(queues), self.high_icr());
        // A growing queue or a high ICR already explains a long queue.
        let long = if growing.is_none() && high_icr.is_none() { self.long_queue() } else { None };
        [
            growing,
            long,
            self.overflow(queues),
            self.no_feedback(),
            feedback::false_timeout(timeouts),
            high_icr,
        ]
        .into_iter()
        .flatten()
    }

    fn trees_at(&self, port: PortId) -> impl Iterator<Item = (usize, &'a Tree)> {
        self.hops_by_port[port.index()]
            .iter()
            .map(|&HopId { connection, .. }| (connection, &self.network.trees()[connection]))
    }

    fn name(&self, connection: usize) -> &'a str {
        &self.network.model().connections[connection].name
    }

    fn switch(&self, port: PortId) -> Option<&'a Switch> {
        port.switch(self.network.model())
    }

    /// What the connections ask of a port at `time`, and its link's cells per second.
    fn load(&self, port: PortId, time: Time) -> (Demand, f64) {
        let demand = self.network.demand(self.hops_by_port[port.index()].iter().copied()).at(time);
        (demand, self.network.link(port).bandwidth.at(time).cells_per_second())
    }
}
