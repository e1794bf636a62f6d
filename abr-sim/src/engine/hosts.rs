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
    pub uplink: usize,
}

#[derive(Debug, Default)]
pub(super) struct Uplink {
    /// None if its endpoints never send.
    port: Option<usize>,
    /// Whether several endpoints use it, so that their cells need merging.
    is_shared: bool,
    staged: Vec<Cell>,
    is_touched: bool,
}

#[derive(Debug, Default)]
pub(super) struct Hosts {
    pub inbox: Inbox,
    pub endpoints: Vec<Endpoint>,
    pub uplinks: Vec<Uplink>,
    /// When each endpoint next sends of its own accord.
    next_sends: Vec<Time>,
    /// No later than the first of those.
    first_send: Time,
    touched: Vec<usize>,
    group: PortGroup,
}

impl Uplink {
    pub(super) fn new(port: Option<usize>, endpoints: usize) -> Self {
        Self { port, is_shared: endpoints > 1, ..Self::default() }
    }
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
    pub(super) fn add(&mut self, role: Role, uplink: usize) -> usize {
        self.next_sends.push(role.next_send());
        self.endpoints.push(Endpoint { role, uplink });
        self.endpoints.len() - 1
    }

    pub(super) fn advance(&mut self, horizon: Time, world: &mut World) {
        let World { lanes, ports, log, .. } = world;
        // Endpoints are independent, so each may take all its cells before the next takes any.
        let mut inbox = self.inbox.clone();
        while let Some(batch) = lanes.read_next(&mut inbox, horizon) {
            let (cells, label_offset) = lanes.cells(&batch);
            let first = label_offset as usize;
            if !self.uplinks[self.endpoints[first].uplink].is_shared {
                self.with_endpoint(first, |role, out| role.receive(cells, out, &mut log.rates));
                continue;
            }
            for run in cells.chunk_by(|a, b| a.label() == b.label()) {
                self.with_endpoint(first + run[0].label(), |role, out| {
                    role.receive(run, out, &mut log.rates)
                });
            }
        }
        if self.first_send < horizon {
            self.first_send = Time::NEVER;
            for index in 0..self.next_sends.len() {
                if self.next_sends[index] < horizon {
                    self.with_endpoint(index, |role, out| role.send_before(horizon, out, &mut log.rates));
                }
                self.first_send = self.first_send.min(self.next_sends[index]);
            }
        }
        for index in self.touched.drain(..) {
            let uplink = &mut self.uplinks[index];
            if uplink.is_shared {
                uplink.staged.sort_by_key(|cell| (cell.time, cell.is_backward(), cell.label()));
                shuffle_ties(&mut uplink.staged);
            }
            if let Some(port) = uplink.port {
                self.group.offer(ports, port, &uplink.staged, lanes);
            }
            uplink.staged.clear();
            uplink.is_touched = false;
        }
        self.group.advance(ports, horizon, lanes);
    }

    /// Lets an endpoint act, and notes what it sent and when it next will.
    #[inline]
    fn with_endpoint(&mut self, index: usize, act: impl FnOnce(&mut Role, &mut Vec<Cell>)) {
        let endpoint = &mut self.endpoints[index];
        let uplink = &mut self.uplinks[endpoint.uplink];
        act(&mut endpoint.role, &mut uplink.staged);
        if !uplink.is_touched && !uplink.staged.is_empty() {
            uplink.is_touched = true;
            self.touched.push(endpoint.uplink);
        }
        self.next_sends[index] = endpoint.role.next_send();
        self.first_send = self.first_send.min(self.next_sends[index]);
    }

    /// When a cell next leaves, unless one arrives first.
    pub(super) fn next_send(&self, world: &World) -> Time {
        self.next_sends.iter().copied().fold(self.group.next_start(&world.ports), Time::min)
    }
}
