//! The reference's output ports.

use std::collections::VecDeque;

use super::{Cell, Event, Fine, Kind, Reference, cell_time, not_before, whole};
use crate::Time;
use crate::network::{HopId, Network, PortId};
use crate::random::{Stream, below, nth};

/// The classes of cells, in the order that they are served.
const PRIORITY: usize = 0;
const RM_AHEAD: usize = 1;
const ABR: usize = 2;

pub(super) struct Port {
    /// The connections whose data it sends. A connection's place here is its VC number.
    pub hops: Vec<HopId>,
    /// By class: the cells waiting, with when each came.
    queues: [VecDeque<(Time, Cell)>; 3],
    is_busy: bool,
    /// The cells that have started, but will not have left when the link goes down.
    being_cut_off: u64,
    free_at: Fine,
    /// The cells that have wanted the last place in the ABR queue since it last moved.
    contenders: u64,
    loss: Stream,
    /// The cells put on the link and not lost, each with the end of its transmission.
    pub sent: VecDeque<(Time, Cell)>,
    pub offered: u64,
    pub dropped: u64,
    pub max_queue: u64,
}

impl Port {
    pub(super) fn new(network: &Network, id: PortId) -> Self {
        let [from, to] = id.names(network.model());
        let hops = network.trees().iter().enumerate().filter_map(|(connection, tree)| {
            Some(HopId { connection, hop: tree.hops.iter().position(|hop| hop.port == id)? })
        });
        Self {
            hops: hops.collect(),
            queues: Default::default(),
            is_busy: false,
            being_cut_off: 0,
            free_at: 0,
            contenders: 0,
            loss: Stream::new(network.model().seed, &["loss", from, to]),
            sent: VecDeque::new(),
            offered: 0,
            dropped: 0,
            max_queue: 0,
        }
    }

    /// The ABR cells waiting.
    pub(super) fn queue(&self) -> u64 {
        (self.queues[RM_AHEAD].len() + self.queues[ABR].len()) as u64
    }

    pub(super) fn waiting(&self) -> u64 {
        self.queue() + self.queues[PRIORITY].len() as u64
    }

    pub(super) fn queue_drains_at(&self, cell_time: Fine) -> Fine {
        self.free_at + cell_time * Fine::from(self.waiting())
    }
}

impl Reference<'_> {
    pub(super) fn set_up_outages(&mut self) {
        for id in PortId::all(self.network.model()) {
            let up = &self.network.link(id).up;
            for &(time, _) in up.changes.iter().filter(|&&(time, _)| !up.at(time)) {
                self.schedule(time, Event::LinkDown(id));
            }
        }
    }

    pub(super) fn on_link_down(&mut self, id: PortId) {
        let port = &mut self.ports[id.index()];
        port.dropped += port.waiting() + std::mem::take(&mut port.being_cut_off);
        port.queues = Default::default();
    }

    pub(super) fn offer(&mut self, mut cell: Cell) {
        let (id, model, now) = (self.port_of(cell), self.network.model(), self.now);
        let (port, switch) = (&mut self.ports[id.index()], model.switches.get(id.from(model)));
        let reaches = |limit: Option<u64>| limit.is_some_and(|cells| port.queue() >= cells);
        let is_full = reaches(switch.and_then(|switch| switch.buffer_cells));
        let class = match &mut cell.kind {
            Kind::Priority => PRIORITY,
            Kind::Frm(_) | Kind::Brm(_) if switch.is_some_and(|switch| switch.rm_priority) => RM_AHEAD,
            Kind::Data { efci, .. } => {
                *efci |= reaches(switch.and_then(|switch| switch.efci_threshold));
                ABR
            }
            _ => ABR,
        };
        port.offered += 1;
        if !self.network.link(id).up.at(now) {
            port.dropped += 1;
        } else if class == PRIORITY || !is_full {
            port.queues[class].push_back((now, cell));
            port.contenders = if class == ABR { 1 } else { port.contenders };
        } else {
            port.dropped += 1;
            if class == RM_AHEAD && port.queues[ABR].pop_back().is_some() {
                port.queues[RM_AHEAD].push_back((now, cell));
                port.contenders = 0;
            } else if class == ABR && port.contenders > 0 {
                port.contenders += 1;
                if below(nth(now.picos(), port.contenders), port.contenders) == 0 {
                    *port.queues[ABR].back_mut().unwrap() = (now, cell);
                }
            }
        }
        if !port.is_busy {
            self.send_next(id);
        }
        let port = &mut self.ports[id.index()];
        port.max_queue = port.max_queue.max(port.queue());
        self.meter(id, cell);
        if let Some(link) = self.host_links.get_mut(&id) {
            link.returned_cells += u64::from(cell.is_backward());
        }
    }

    pub(super) fn send_next(&mut self, id: PortId) {
        let (port, link, model) = (&mut self.ports[id.index()], self.network.link(id), self.network.model());
        let next = port.queues.iter_mut().find_map(VecDeque::pop_front);
        port.is_busy = next.is_some();
        let Some((came, cell)) = next else { return };
        if cell.kind != Kind::Priority {
            port.contenders = 0;
        }
        let start = not_before(port.free_at, came);
        port.free_at = start + cell_time(link.bandwidth.at(whole(start)).cells_per_second());
        let (end, chance) = (whole(port.free_at), id.loss(model));
        let is_unlucky = chance > 0.0 && port.loss.next_bits() <= (chance * u64::MAX as f64) as u64;
        if is_unlucky {
            port.dropped += 1;
        } else if link.up.next_false(self.now) <= end {
            port.being_cut_off += 1;
        } else {
            port.sent.push_back((end, cell));
            self.schedule(end + model.links[id.link()].delay, Event::Arrival(cell));
        }
        // A wait of one picosecond is only rounding, so the link counts as free that much early.
        self.schedule(end - Time::TICK, Event::LinkFree(id));
    }
}
