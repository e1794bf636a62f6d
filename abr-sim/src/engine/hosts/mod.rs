//! Hosts: the sources and leaves of connections, and the sharing of a host's link.

mod abr_source;
mod delay_meter;
mod leaf;
mod open_loop_source;
mod shared_link;

pub(super) use self::abr_source::AbrSource;
pub(crate) use self::abr_source::{RateRecord, Silence, SourceCounters};
pub(crate) use self::delay_meter::Delays;
pub(super) use self::delay_meter::{DelayMeter, StampFormat};
pub(super) use self::leaf::Leaf;
pub(super) use self::open_loop_source::OpenLoopSource;
pub(super) use self::shared_link::{SharedLink, Sharing};
use super::actor::{Actor, Workspace};
use super::agenda::Agenda;
use super::cell::{Cell, Kind};
use super::lane::{Inbox, Lanes};
use super::merge::Merger;
use super::port::Ports;
use crate::Time;

/// One end of a connection.
#[derive(Debug)]
pub(super) enum Endpoint {
    Abr(Box<AbrSource>),
    OpenLoop(Box<OpenLoopSource>),
    Leaf(Leaf),
}

impl Endpoint {
    /// When it next sends, unless a cell arrives first.
    #[inline]
    fn next_send(&self) -> Time {
        match self {
            Self::Abr(source) => source.next_send(),
            Self::OpenLoop(source) => source.next_send(),
            Self::Leaf(leaf) => leaf.next_send(),
        }
    }

    #[inline]
    fn send_before(&mut self, horizon: Time, out: &mut Vec<Cell>, log: &mut Vec<RateRecord>) {
        match self {
            Self::Abr(source) => source.send_before(horizon, out, log),
            Self::OpenLoop(source) => source.send_before(horizon, out),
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
            Self::OpenLoop(_) => {}
        }
    }
}

/// A host's end of one link. The label offset of the lane that feeds it is the interface's index in
/// [`Hosts`].
#[derive(Debug)]
pub(super) enum Interface {
    /// An endpoint that has the link to itself, with the index of its port if it ever sends.
    Lone(Endpoint, Option<u32>),
    Shared(Box<SharedLink>),
}

impl Interface {
    #[inline]
    fn next_action(&self) -> Time {
        match self {
            Self::Lone(endpoint, _) => endpoint.next_send(),
            Self::Shared(link) => link.next_action(),
        }
    }

    /// A time before which it will send nothing more, if it can tell without knowing what will arrive.
    #[inline]
    fn no_sends_before(&self) -> Option<Time> {
        match self {
            Self::Lone(Endpoint::Abr(source), _) => Some(source.earliest_feedback()?.min(source.next_send())),
            Self::Lone(Endpoint::OpenLoop(source), _) => Some(source.next_send()),
            _ => None,
        }
    }

    /// Takes the cells that arrive before `horizon`, and sends what is due before it.
    #[inline(always)]
    fn advance(&mut self, arrivals: &[Cell], horizon: Time, turn: &mut Turn<'_>) {
        let (endpoint, port) = match self {
            Self::Lone(endpoint, port) => (endpoint, port),
            Self::Shared(link) => return link.advance(arrivals, horizon, turn),
        };
        endpoint.receive(arrivals, turn.outgoing, turn.log);
        endpoint.send_before(horizon, turn.outgoing, turn.log);
        if let Endpoint::Abr(source) = endpoint {
            source.run_ahead(turn.lanes.readings.queues, turn.outgoing, turn.log);
        }
        if let Some(port) = *port {
            turn.ports.offer(port as usize, turn.outgoing, turn.lanes);
        }
        turn.outgoing.clear();
    }
}

/// What an interface borrows while it advances.
struct Turn<'a> {
    ports: &'a mut Ports,
    lanes: &'a mut Lanes,
    merger: &'a mut Merger,
    outgoing: &'a mut Vec<Cell>,
    log: &'a mut Vec<RateRecord>,
}

/// The actor that runs a group of hosts, such as all the leaves of one switch. Grouping them makes a thousand
/// quiet hosts cost little more than one. Wiring adds the interfaces, and the scheduler runs it.
#[derive(Debug, Default)]
pub(super) struct Hosts {
    pub inbox: Inbox,
    pub ports: Ports,
    interfaces: Vec<Interface>,
    /// When each interface next acts by its own timers.
    next_actions: Agenda,
    /// Whether it can promise nothing beyond its horizon, because some interface may have to answer a cell at
    /// any time, or because there are too many interfaces to ask each.
    is_unpredictable: bool,
}

impl Hosts {
    pub(super) fn interface_count(&self) -> usize {
        self.interfaces.len()
    }

    pub(super) fn add(&mut self, interface: Interface) {
        self.next_actions.push(interface.next_action());
        const FEW_INTERFACES: usize = 8;
        self.is_unpredictable |=
            interface.no_sends_before().is_none() || self.interfaces.len() >= FEW_INTERFACES;
        self.interfaces.push(interface);
    }

    /// An interface's endpoints are its sources and then its leaves, each in the order of their labels.
    pub(super) fn endpoint(&self, interface: usize, index: usize) -> &Endpoint {
        match &self.interfaces[interface] {
            Interface::Lone(endpoint, _) => endpoint,
            Interface::Shared(link) => link.endpoint(index),
        }
    }
}

impl Actor for Hosts {
    fn advance(&mut self, horizon: Time, workspace: &mut Workspace) -> Time {
        let Workspace { lanes, merger, outgoing, log, .. } = workspace;
        let (ports, log) = (&mut self.ports, &mut log.rates);
        // Interfaces are independent, so each may take all its cells before the next takes any.
        let mut unread = self.inbox.unread();
        while let Some(batch) = lanes.read_next(&mut unread, horizon) {
            lanes.lend(&batch, |lanes, cells, index| {
                let interface = &mut self.interfaces[index as usize];
                interface.advance(cells, horizon, &mut Turn { ports, lanes, merger, outgoing, log });
                self.next_actions.set(index as usize, interface.next_action());
            });
        }
        self.next_actions.attend(horizon, |index| {
            let interface = &mut self.interfaces[index];
            interface.advance(&[], horizon, &mut Turn { ports, lanes, merger, outgoing, log });
            interface.next_action()
        });
        ports.advance(horizon, lanes);
        if self.is_unpredictable {
            return horizon;
        }
        let quiet = self.interfaces.iter().filter_map(Interface::no_sends_before);
        quiet.fold(lanes.readings.queues.min(ports.next_start()), Time::min).max(horizon)
    }

    fn next_action(&self) -> Time {
        self.next_actions.earliest().min(self.ports.next_start())
    }

    fn next_arrival(&self, lanes: &Lanes) -> Time {
        lanes.next_arrival(&self.inbox)
    }

    fn ports(&self) -> &Ports {
        &self.ports
    }

    fn ports_mut(&mut self) -> &mut Ports {
        &mut self.ports
    }
}
