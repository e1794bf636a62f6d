//! The hosts of one switch, stepped together so that a thousand quiet ones cost little more than one.

use super::World;
use super::abr_source::{AbrSource, RateRecord};
use super::cell::{Cell, Kind};
use super::lane::Inbox;
use super::leaf::Leaf;
use super::merge::shuffle_ties;
use super::open_source::OpenSource;
use super::port::PortGroup;
use crate::Time;

#[derive(Debug)]
pub(super) enum Role {
    Abr(Box<AbrSource>),
    Open(Box<OpenSource>),
    Leaf(Leaf),
}

/// One end of a connection. Arriving cells are labelled with its index.
#[derive(Debug)]
pub(super) struct Endpoint {
    pub role: Role,
    uplink: Uplink,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Uplink {
    /// The endpoint never sends.
    Unused,
    /// It has this port to itself.
    Own(u32),
    /// Its cells are merged with others' in this one of [`Hosts::shared`].
    Shared(u32),
}

#[derive(Debug, Default)]
pub(super) struct Hosts {
    pub inbox: Inbox,
    pub endpoints: Vec<Endpoint>,
    /// When each endpoint next sends of its own accord.
    next_sends: Vec<Time>,
    /// No later than the first of those.
    first_send: Time,
    /// Each port that several endpoints use, and the cells that they have sent to it in this turn.
    shared: Vec<(Option<usize>, Vec<Cell>)>,
    touched: Vec<u32>,
    group: PortGroup,
}

impl Role {
    #[inline]
    fn next_send(&self) -> Time {
        match self {
            Self::Abr(source) => source.next_send(),
            Self::Open(source) => source.next_send(),
            Self::Leaf(leaf) => leaf.next_send(),
        }
    }

    #[inline]
    fn send_before(&mut self, horizon: Time, out: &mut Vec<Cell>, log: &mut Vec<RateRecord>) {
        match self {
            Self::Abr(source) => source.send_before(horizon, out, log),
            Self::Open(source) => source.send_before(horizon, out),
            Self::Leaf(leaf) => leaf.send_before(horizon, out),
        }
    }

    #[inline]
    fn receive(&mut self, cells: &[Cell], out: &mut Vec<Cell>, log: &mut Vec<RateRecord>) {
        match self {
            Self::Leaf(leaf) => leaf.receive(cells, out),
            Self::Abr(source) => {
                for &cell in cells {
                    source.send_before(cell.time, out, log);
                    if cell.is(Kind::Brm) { source.on_brm(cell, log) } else { source.on_request(cell) }
                }
            }
            Self::Open(_) => {}
        }
    }
}

impl Hosts {
    pub(super) fn add_uplink(&mut self, port: Option<usize>, endpoints: usize) -> Uplink {
        if endpoints == 1 {
            return port.map_or(Uplink::Unused, |port| Uplink::Own(port as u32));
        }
        self.shared.push((port, Vec::new()));
        Uplink::Shared(self.shared.len() as u32 - 1)
    }

    pub(super) fn add(&mut self, role: Role, uplink: Uplink) -> usize {
        self.next_sends.push(role.next_send());
        self.endpoints.push(Endpoint { role, uplink });
        self.endpoints.len() - 1
    }

    #[inline(never)]
    pub(super) fn advance(&mut self, horizon: Time, world: &mut World) {
        // Endpoints are independent, so each may take all its cells before the next takes any.
        let mut inbox = self.inbox.clone();
        while let Some(batch) = world.lanes.read_next(&mut inbox, horizon) {
            let (cells, first) = world.lanes.cells(&batch);
            let endpoint = &mut self.endpoints[first as usize];
            if !matches!(endpoint.uplink, Uplink::Shared(_)) {
                endpoint.role.receive(cells, &mut world.outgoing, &mut world.log.rates);
                endpoint.role.send_before(horizon, &mut world.outgoing, &mut world.log.rates);
                self.dispatch(first as usize, world);
                continue;
            }
            for run in cells.chunk_by(|a, b| a.label() == b.label()) {
                let index = first as usize + run[0].label();
                self.endpoints[index].role.receive(run, &mut world.outgoing, &mut world.log.rates);
                self.note_sent(index, &mut world.outgoing);
            }
        }
        if self.first_send < horizon {
            for index in 0..self.next_sends.len() {
                if self.next_sends[index] < horizon {
                    self.endpoints[index].role.send_before(
                        horizon,
                        &mut world.outgoing,
                        &mut world.log.rates,
                    );
                    self.dispatch(index, world);
                }
            }
            self.first_send = self.next_sends.iter().copied().fold(Time::NEVER, Time::min);
        }
        for index in self.touched.drain(..) {
            let (port, cells) = &mut self.shared[index as usize];
            cells.sort_by_key(|cell| (cell.time, cell.is_backward(), cell.label()));
            shuffle_ties(cells);
            port.iter().for_each(|&port| self.group.offer(&mut world.ports, port, cells, &mut world.lanes));
            cells.clear();
        }
        self.group.advance(&mut world.ports, horizon, &mut world.lanes);
    }

    /// Sends on the cells that an endpoint has just put in [`World::outgoing`].
    #[inline]
    fn dispatch(&mut self, index: usize, world: &mut World) {
        if let Uplink::Own(port) = self.endpoints[index].uplink {
            if let Role::Abr(source) = &mut self.endpoints[index].role {
                source.run_ahead(world.lanes.limit(), &mut world.outgoing, &mut world.log.rates);
            }
            self.group.offer(&mut world.ports, port as usize, &world.outgoing, &mut world.lanes);
        }
        self.note_sent(index, &mut world.outgoing);
    }

    /// Keeps an endpoint's cells if its port is shared, and notes when it next sends.
    #[inline]
    fn note_sent(&mut self, index: usize, cells: &mut Vec<Cell>) {
        let endpoint = &self.endpoints[index];
        if let (Uplink::Shared(shared), false) = (endpoint.uplink, cells.is_empty()) {
            let kept = &mut self.shared[shared as usize].1;
            if kept.is_empty() {
                self.touched.push(shared);
            }
            kept.extend_from_slice(cells);
        }
        cells.clear();
        self.next_sends[index] = endpoint.role.next_send();
        self.first_send = self.first_send.min(self.next_sends[index]);
    }

    /// When a cell next leaves, unless one arrives first.
    pub(super) fn next_send(&self, world: &World) -> Time {
        self.next_sends.iter().copied().fold(self.group.next_start(&world.ports), Time::min)
    }
}
