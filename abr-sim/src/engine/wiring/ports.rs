//! Builds the output ports.

use std::time::Duration;

use abr_erica::{Meter, VcId};

use super::{Wiring, refused};
use crate::Error;
use crate::engine::port::{LastHop, Metering, Port, Queued, Transmitter};
use crate::network::PortId;
use crate::random::Stream;

impl Wiring<'_, '_> {
    pub(super) fn port(&self, id: PortId) -> Result<Port, Error> {
        let (usage, model) = (self.usage, self.usage.network.model());
        let (link, lanes) = (&model.links[id.link()], self.port_lanes[usage.sender(id)]);
        let lane = lanes.forward.or(lanes.backward).expect("a listed port has a reader");
        let queues = self.queues(id);
        let is_fifo = queues.is_none();
        let mut port = Port::new(link.bandwidth, queues, link.delay, lane);
        port.backward_lane = lanes.forward.and(lanes.backward);
        port.interval_lane = lanes.intervals;
        if let (&[only], false) = (usage.users(id), usage.carries_backward(id)) {
            let is_counted = usage.hop(only).children.is_empty()
                && !usage.network.trees()[only.connection].is_client(only.hop);
            port.last_hop = (is_counted && is_fifo).then(LastHop::default);
        }
        if let Some(switch) = model.switches.get(id.from(model)).filter(|_| usage.carries_abr(id)) {
            let users = usage.users(id);
            let mut meter = Meter::new(&switch.erica, Duration::ZERO).map_err(refused)?;
            meter.add_vc(VcId::new(users.len() as u32 - 1)).map_err(refused)?;
            let is_abr: Vec<_> =
                users.iter().filter(|_| !usage.carries_backward(id)).map(|&at| usage.is_abr(at)).collect();
            port.metering = Some(Metering::new(meter, &is_abr));
        }
        Ok(port)
    }

    /// None for a port that can be a plain FIFO.
    fn queues(&self, id: PortId) -> Option<Queued> {
        let (usage, model) = (self.usage, self.usage.network.model());
        let (link, switch) = (usage.network.link(id), model.switches.get(id.from(model)));
        let (buffer_cells, efci_threshold) =
            switch.map_or((None, None), |s| (s.buffer_cells, s.efci_threshold));
        let ([from, to], chance) = (id.names(model), model.links[id.link()].loss);
        let is_plain = usage.users(id).iter().all(|&at| usage.is_abr(at))
            && (link.bandwidth.is_constant() && link.up.is_constant())
            && (buffer_cells.is_none() && efci_threshold.is_none() && chance == 0.0);
        (!is_plain).then(|| {
            let transmitter =
                Transmitter::new(link.clone(), chance, Stream::new(model.seed, &["loss", from, to]));
            Queued::new(transmitter, buffer_cells, efci_threshold)
        })
    }
}
