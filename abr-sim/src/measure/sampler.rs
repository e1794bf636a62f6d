//! Looks at the ports and leaves at regular instants.

use super::{PortSample, Sample, host_ports, switch_ports};
use crate::Time;
use crate::engine::Engine;
use crate::network::{Network, PortId};

/// Builds the [`Sample`]s for an observer. The simulation stops at [`next_due`](Self::next_due), and takes
/// one.
#[derive(Debug)]
pub(crate) struct Sampler {
    interval: Time,
    last: Time,
    /// Each port, and its busy time at the last sample.
    watched: Vec<(PortId, Time)>,
    /// The switches' ports, and then the hosts'.
    ports: Vec<PortSample>,
    first_host_port: usize,
    data_cells_received: Vec<u64>,
}

impl Sampler {
    pub(crate) fn new(interval: Time, network: &Network, engine: &Engine) -> Self {
        let mut used: Vec<_> =
            switch_ports(network).enumerate().filter(|&(_, id)| engine.is_used(id)).collect();
        let first_host_port = used.len();
        used.extend(host_ports(network, engine).enumerate());
        let idle = |port| PortSample {
            port,
            queue_cells: 0,
            peak_queue_cells: 0,
            utilization: 0.0,
            dropped_cells: 0,
        };
        let (ports, watched) = used.into_iter().map(|(index, id)| (idle(index), (id, Time::ZERO))).unzip();
        Self { interval, last: Time::ZERO, watched, ports, first_host_port, data_cells_received: Vec::new() }
    }

    pub(crate) fn next_due(&self) -> Time {
        Time::from_picos(self.last.picos() - self.last.picos() % self.interval.picos()) + self.interval
    }

    /// Returns nothing if this instant has been sampled already.
    pub(crate) fn take(&mut self, now: Time, network: &Network, engine: &mut Engine) -> Option<Sample<'_>> {
        let elapsed =
            Some(now - std::mem::replace(&mut self.last, now)).filter(|&elapsed| elapsed > Time::ZERO)?;
        for (sample, (id, was_busy)) in self.ports.iter_mut().zip(&mut self.watched) {
            let counters = engine.sample_port(*id, now);
            let busy = counters.busy - std::mem::replace(was_busy, counters.busy);
            sample.queue_cells = counters.queue;
            sample.peak_queue_cells = counters.recent_peak_queue;
            sample.utilization = super::share(busy, elapsed);
            sample.dropped_cells = counters.dropped;
        }
        self.data_cells_received.clear();
        for (connection, tree) in network.trees().iter().enumerate().filter(|(_, tree)| tree.is_abr()) {
            self.data_cells_received
                .extend(tree.leaf_hops.iter().map(|&hop| engine.leaf_counters(network, connection, hop).0));
        }
        let (ports, host_ports) = self.ports.split_at(self.first_host_port);
        Some(Sample { time: now, ports, data_cells_received: &self.data_cells_received, host_ports })
    }
}
