//! Builds the output ports.

use super::{Wiring, refused};
use crate::Error;
use crate::engine::port::{Buffered, Discipline, Fifo, LastHop, Link, Metering, Port, Queued, Transmitter};
use crate::network::PortId;
use crate::random::Stream;

impl Wiring<'_, '_> {
    pub(super) fn port(&mut self, id: PortId) -> Result<Port, Error> {
        let (usage, model) = (self.usage, self.usage.network.model());
        let lanes = self.lanes_of(id);
        let lane = lanes.forward.take().or_else(|| lanes.backward.take()).expect("a port has a reader");
        let (backward_lane, reports) = (lanes.backward.take(), lanes.reports.take());
        let report_needs = lanes.report_needs;
        let discipline = self.discipline(id);
        let mut link = Link::new(model.links[id.link()].delay, lane, backward_lane);
        if let (&[only], false) = (usage.hops_at(id), usage.carries_backward(id)) {
            let is_counted = usage.hop(only).children.is_empty()
                && !usage.network.trees()[only.connection].is_client(only.hop)
                && !matches!(discipline, Discipline::Queued(_));
            link.last_hop = is_counted.then(LastHop::default);
        }
        let metering = reports.map(|reports| {
            let is_abr: Vec<_> = usage.hops_at(id).iter().map(|&at| usage.is_abr(at)).collect();
            let config = model.switches[id.from(model)].erica;
            Metering::new(config, usage.network.link(id), usage.demand(id), &is_abr, report_needs, reports)
        });
        Ok(Port::new(discipline, link, metering.transpose().map_err(refused)?))
    }

    /// The quickest discipline that can do all that the port must.
    fn discipline(&self, id: PortId) -> Discipline {
        let (usage, model) = (self.usage, self.usage.network.model());
        let (link, switch) = (usage.network.link(id), id.switch(model));
        let ([from, to], chance) = (id.names(model), id.loss(model));
        let is_fifo = usage.hops_at(id).iter().all(|&at| usage.is_abr(at))
            && (link.bandwidth.is_constant() && link.up.is_constant() && chance == 0.0)
            && switch.is_none_or(|switch| !switch.rm_priority);
        if !is_fifo {
            let stream = Stream::new(model.seed, &["loss", from, to]);
            return Discipline::Queued(Box::new(Queued::new(
                Transmitter::new(link.clone(), chance, stream),
                switch,
            )));
        }
        match switch.filter(|switch| switch.buffer_cells.or(switch.efci_threshold).is_some()) {
            Some(switch) => Discipline::Buffered(Box::new(Buffered::new(id.bandwidth(model), switch))),
            None => Discipline::Fifo(Fifo::new(id.bandwidth(model))),
        }
    }
}
