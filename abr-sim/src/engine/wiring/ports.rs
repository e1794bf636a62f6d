//! Builds the output ports.

use std::time::Duration;

use abr_erica::{Meter, VcId};

use super::{Wiring, refused};
use crate::Error;
use crate::engine::port::{Impairments, Metering, Port};
use crate::network::PortId;
use crate::random::Stream;

impl Wiring<'_, '_> {
    pub(super) fn port(&self, id: PortId) -> Result<Port, Error> {
        let (usage, model) = (self.usage, self.usage.network.model());
        let (link, lanes) = (&model.links[id.link()], self.port_lanes[usage.sender(id)]);
        let lane = lanes.forward.or(lanes.backward).expect("a listed port has a reader");
        let mut port = Port::new(link.bandwidth, self.impairments(id), link.delay, lane);
        port.backward_lane = lanes.forward.and(lanes.backward);
        port.interval_lane = lanes.intervals;
        if let Some(switch) = model.switches.get(id.from(model)).filter(|_| usage.carries_abr(id)) {
            let users = usage.users(id).len();
            let mut meter = Meter::new(&switch.erica, Duration::ZERO).map_err(refused)?;
            meter.add_vc(VcId::new(users as u32 - 1)).map_err(refused)?;
            port.metering = Some(Box::new(Metering::new(meter, users == 1 && !usage.carries_backward(id))));
        }
        Ok(port)
    }

    /// None for a port that can be a plain FIFO.
    fn impairments(&self, id: PortId) -> Option<Impairments> {
        let (usage, model) = (self.usage, self.usage.network.model());
        let (link, switch) = (usage.network.link(id), model.switches.get(id.from(model)));
        let (buffer_cells, efci_threshold) =
            switch.map_or((None, None), |s| (s.buffer_cells, s.efci_threshold));
        let ([from, to], chance) = (id.names(model), model.links[id.link()].loss);
        let is_plain = usage.users(id).iter().all(|&at| usage.is_abr(at))
            && (link.bandwidth.is_constant() && link.up.is_constant())
            && (buffer_cells.is_none() && efci_threshold.is_none() && chance == 0.0);
        (!is_plain).then(|| Impairments {
            link: link.clone(),
            buffer_cells,
            efci_threshold,
            loss: (chance > 0.0)
                .then(|| ((chance * u64::MAX as f64) as u64, Stream::new(model.seed, &["loss", from, to]))),
        })
    }
}
