//! A second engine, for tests: one queue of events, one cell at a time, and real queues at the ports.
//!
//! It is docs/model.md written as plainly as possible, with no thought for speed. It takes the same routed
//! network as `engine/` and uses the same core crates, but none of that engine's code. The tests beside it
//! require both to put the same cells on every link at the same times.

mod host;
mod port;
mod switch;
mod tests;

use std::collections::{BTreeMap, HashMap};

use abr_cells::{CellRate, RateWord};
use abr_consolidate::{AtmFeedback, BranchSetup};
use abr_erica::{Load, VcId};

use self::host::{HostLink, Leaf, Source};
use self::port::Port;
use self::switch::{BranchPoint, Regulator};
use crate::Time;
use crate::network::{Hop, HopId, Network, PortId};
use crate::random::Flow;

/// Picoseconds with 64 bits of fraction, so that cell times add up without drift.
type Fine = u128;

fn fine(time: Time) -> Fine {
    u128::from(time.picos()) << 64
}

fn whole(time: Fine) -> Time {
    Time::from_picos((time >> 64) as u64)
}

/// `time`, unless `earliest` is in a later picosecond.
fn not_before(time: Fine, earliest: Time) -> Fine {
    time.max(fine(earliest))
}

/// At rate zero this is far beyond any run.
fn cell_time(cells_per_second: f64) -> Fine {
    ((1e12 / cells_per_second).min(2f64.powi(61)) * 2f64.powi(64)) as Fine
}

fn word(cells_per_second: f64) -> RateWord {
    RateWord::truncating(CellRate::from_cells_per_second(cells_per_second))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Kind {
    /// `number` counts its source's data cells from zero.
    Data {
        burst: u8,
        is_last: bool,
        efci: bool,
        number: u64,
        sent: Time,
    },
    Priority,
    Frm(Rm),
    Brm(Rm),
    Request {
        burst: u8,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Rm {
    feedback: AtmFeedback,
    current_rate: RateWord,
    is_out_of_rate: bool,
}

#[derive(Clone, Copy, Debug)]
struct Cell {
    /// The link that it is crossing, or waiting for.
    at: HopId,
    kind: Kind,
}

impl Cell {
    fn is_backward(self) -> bool {
        matches!(self.kind, Kind::Brm(_) | Kind::Request { .. })
    }
}

/// Events are never cancelled. One that no longer applies, such as the deadline of an interval that filled up
/// early, does nothing when its time comes.
enum Event {
    SetUp(HopId),
    Members(HopId, Option<BranchSetup>),
    /// The switch at the end of this hop has two branches.
    SecondBranch(HopId),
    LinkUp(HopId, bool),
    LinkDown(PortId),
    LinkRate(PortId),
    LinkFree(PortId),
    Deadline(PortId),
    /// A host takes the cell, or a switch acts on its feedback.
    Arrival(Cell),
    Review(PortId),
    Request(HopId),
    /// A switch copies a forward cell to its ports.
    Forward(Cell),
    Send(usize),
    Offer(Cell),
    Report(PortId, Load, Vec<(VcId, u32)>),
}

/// One run of the plain engine. The tests step it with [`run_until`](Self::run_until), and read its fields.
struct Reference<'a> {
    network: &'a Network,
    now: Time,
    /// By time, step within the instant, rank among simultaneous cells, and then as scheduled.
    events: BTreeMap<(Time, u8, u64, u64), Event>,
    scheduled: u64,
    /// By connection and hop: the forward cells, and the backward ones.
    flows: Vec<Vec<[Flow; 2]>>,
    /// By port.
    ports: Vec<Port>,
    regulators: HashMap<PortId, Regulator>,
    branch_points: HashMap<HopId, BranchPoint>,
    /// By connection.
    sources: Vec<Source<'a>>,
    leaves: HashMap<HopId, Leaf>,
    host_links: HashMap<PortId, HostLink>,
    cell_hops: u64,
    unrouted: u64,
    /// When, and the hop that was declared silent.
    timeouts: Vec<(Time, HopId)>,
}

impl<'a> Reference<'a> {
    fn new(network: &'a Network) -> Self {
        let model = network.model();
        let flows = network.trees().iter().zip(&model.connections).map(|(tree, connection)| {
            let flows = |hop: &Hop| hop.port.names(model).map(|sender| Flow::new(&connection.name, sender));
            tree.hops.iter().map(flows).collect()
        });
        let mut reference = Self {
            network,
            now: Time::ZERO,
            events: BTreeMap::new(),
            scheduled: 0,
            flows: flows.collect(),
            ports: PortId::all(model).map(|id| Port::new(network, id)).collect(),
            regulators: HashMap::new(),
            branch_points: HashMap::new(),
            sources: Vec::new(),
            leaves: HashMap::new(),
            host_links: HashMap::new(),
            cell_hops: 0,
            unrouted: 0,
            timeouts: Vec::new(),
        };
        reference.set_up_outages();
        reference.set_up_switches();
        reference.set_up_hosts();
        reference
    }

    fn hop(&self, at: HopId) -> &'a Hop {
        &self.network.trees()[at.connection].hops[at.hop]
    }

    fn port_of(&self, cell: Cell) -> PortId {
        if cell.is_backward() { self.hop(cell.at).port.reverse() } else { self.hop(cell.at).port }
    }

    /// The number of ABR connections that are set up at a port just now, and the sum of their MCRs.
    fn connections_at(&self, port: PortId) -> (u32, CellRate) {
        let is_set_up = |at: &&HopId| {
            let tree = &self.network.trees()[at.connection];
            tree.is_abr() && (tree.start..tree.stop).contains(&self.now) && self.hop(**at).joined.at(self.now)
        };
        let set_up = self.ports[port.index()].hops.iter().filter(is_set_up);
        let mcrs: Vec<_> =
            set_up.map(|at| self.network.trees()[at.connection].minimum_rate.cells_per_second()).collect();
        (mcrs.len() as u32, CellRate::from_cells_per_second(mcrs.iter().sum()))
    }

    /// Adds an event. The steps within an instant are those of "Simultaneous events" in docs/model.md.
    fn schedule(&mut self, time: Time, event: Event) {
        assert!(time >= self.now);
        let rank =
            |at: HopId, is_backward| self.flows[at.connection][at.hop][usize::from(is_backward)].rank(time);
        let (step, rank) = match event {
            Event::SetUp(_) | Event::Members(..) => (0, 0),
            Event::LinkUp(..) | Event::LinkDown(_) | Event::LinkRate(_) => (0, 0),
            Event::SecondBranch(_) => (0, 1),
            Event::LinkFree(_) => (1, 0),
            Event::Deadline(_) => (2, 0),
            Event::Arrival(cell) => (3, rank(cell.at, cell.is_backward())),
            Event::Review(_) | Event::Request(_) => (4, 0),
            Event::Forward(cell) | Event::Offer(cell) => (5, rank(cell.at, cell.is_backward())),
            Event::Send(connection) => (5, rank(HopId { connection, hop: 0 }, false)),
            Event::Report(..) => (6, 0),
        };
        self.scheduled += 1;
        if time <= self.network.model().duration {
            self.events.insert((time, step, rank, self.scheduled), event);
        }
    }

    /// Handles everything before `end`. As in the other engine, a port that is free at `end` has taken its
    /// next cell.
    fn run_until(&mut self, end: Time) {
        while let Some(entry) = self.events.first_entry().filter(|entry| *entry.key() < (end, 2, 0, 0)) {
            self.now = entry.key().0;
            match entry.remove() {
                Event::SetUp(at) => self.on_set_up(at),
                Event::Members(at, setup) => self.on_members(at, setup),
                Event::SecondBranch(at) => self.on_second_branch(at),
                Event::LinkDown(port) => self.on_link_down(port),
                Event::LinkUp(at, is_up) => self.on_link_up(at, is_up),
                Event::LinkRate(port) => self.on_link_rate(port),
                Event::LinkFree(port) => self.send_next(port),
                Event::Deadline(port) => self.end_interval_if_due(port),
                Event::Arrival(cell) => {
                    self.cell_hops += 1;
                    let model = self.network.model();
                    let is_at_switch = self.port_of(cell).to(model) < model.switches.len();
                    if is_at_switch { self.reach_switch(cell) } else { self.reach_host(cell) }
                }
                Event::Review(port) => self.review_if_due(port),
                Event::Request(at) => self.request_if_due(at),
                Event::Forward(cell) => self.forward(cell),
                Event::Send(connection) => self.send_if_due(connection),
                Event::Offer(cell) => self.offer(cell),
                Event::Report(port, load, seen) => self.on_report(port, load, &seen),
            }
        }
    }
}
