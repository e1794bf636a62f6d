//! The backward half of a switch: it runs the allocators, merges and marks BRMs, and sends them upstream.
//!
//! It trails the forward half, which tells it of each FRM and each finished interval. So the forward
//! half never waits for feedback. The exception is a two-way port, where BRMs and forward cells share
//! a queue: such a port is the controller's, which feeds it the forward cells up to each RM cell.

use std::collections::VecDeque;

use abr_consolidate::{BranchId, Feedback};
use abr_erica::VcId;

use super::World;
use super::cell::{Cell, Kind};
use super::fork::{Fork, ForkRecord};
use super::lane::{Inbox, Lanes};
use super::outlet::Outlet;
use super::port::{Port, PortGroup};
use crate::Time;

/// One connection at this switch. FRMs are labelled with its index.
pub(super) struct Junction {
    pub upstream_port: usize,
    pub upstream_label: usize,
    /// The outlet at the upstream port, if that is two-way.
    pub upstream_outlet: Option<u32>,
    pub fanout: Fanout,
}

pub(super) enum Fanout {
    /// The connection is not ABR.
    Unregulated,
    Single {
        branch: usize,
    },
    Fork(Box<Fork>),
}

/// One connection at one output port. Backward cells are labelled with its index.
#[derive(Clone, Copy, Debug)]
pub(super) struct Branch {
    pub junction: u32,
    pub outlet: u32,
    /// Its number at the junction.
    pub leg: u32,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Change {
    Joined(bool),
    LinkUp(bool),
}

#[derive(Default)]
pub(super) struct Controller {
    pub inbox: Inbox,
    /// The part of the inbox that comes from downstream.
    pub backward_lanes: Inbox,
    /// The forward cells for each two-way port. A lane's label offset is its outlet.
    pub transit_lanes: Inbox,
    pub junctions: Vec<Junction>,
    pub branches: Vec<Branch>,
    pub outlets: Vec<Outlet>,
    /// The outlets of two-way ports, in the order that the group watches them.
    pub two_way_outlets: Vec<usize>,
    /// What happens to which branch, in time order.
    pub changes: VecDeque<(Time, usize, Change)>,
    pub group: PortGroup,
    /// Whether it sends only when a backward cell arrives, which lets upstream run further ahead.
    pub only_relays: bool,
    seen: Vec<(VcId, u32)>,
}

impl Controller {
    #[inline(never)]
    pub(super) fn advance(&mut self, horizon: Time, world: &mut World) {
        let World { lanes, ports, merger, log, .. } = world;
        if !merger.read(lanes, self.inbox.clone(), horizon).is_empty() {
            for &cell in merger.merge(lanes).iter() {
                if !self.only_relays || !self.changes.is_empty() {
                    self.catch_up(cell.time, ports, lanes);
                }
                if let Some((junction, backward)) = self.handle(cell, ports, &mut log.forks) {
                    let Junction { upstream_port, upstream_label, upstream_outlet, .. } =
                        self.junctions[junction];
                    self.group.offer(ports, upstream_port, &[backward.with_label(upstream_label)], lanes);
                    upstream_outlet.into_iter().for_each(|outlet| self.apply_reports(outlet as usize, ports));
                }
            }
        }
        if !self.two_way_outlets.is_empty() {
            self.run_two_way_ports(horizon, ports, lanes);
        }
        self.group.advance(ports, horizon, lanes);
    }

    fn run_two_way_ports(&mut self, horizon: Time, ports: &mut [Port], lanes: &mut Lanes) {
        let mut transit = self.transit_lanes.clone();
        while let Some(batch) = lanes.read_next(&mut transit, horizon) {
            lanes.lend(&batch, |lanes, cells, outlet| {
                self.group.offer(ports, self.outlets[outlet as usize].port, cells, lanes);
                self.apply_reports(outlet as usize, ports);
            });
        }
        let mut from = 0;
        while let Some(place) = self.group.end_overdue(&mut from, ports, horizon, lanes) {
            self.apply_reports(self.two_way_outlets[place], ports);
        }
    }

    fn catch_up(&mut self, now: Time, ports: &mut [Port], lanes: &mut Lanes) {
        self.run_two_way_ports(now, ports, lanes);
        while let Some((_, branch, change)) = self.changes.pop_front_if(|&mut (time, ..)| time <= now) {
            let Branch { junction, leg, .. } = self.branches[branch];
            match (&mut self.junctions[junction as usize].fanout, change) {
                (Fanout::Fork(fork), Change::Joined(is_joined)) => fork.set_joined(leg, is_joined),
                (Fanout::Fork(fork), Change::LinkUp(is_up)) => fork.set_link_up(leg, is_up),
                _ => {}
            }
        }
    }

    /// Returns the cell to send upstream, if any, and its junction.
    #[inline]
    fn handle(&mut self, cell: Cell, ports: &mut [Port], log: &mut Vec<ForkRecord>) -> Option<(usize, Cell)> {
        let label = cell.label();
        let (junction, record) = match cell.kind() {
            Kind::Frm => match &mut self.junctions[label].fanout {
                Fanout::Fork(fork) => (label, fork.on_frm(cell, &mut self.outlets)),
                &mut Fanout::Single { branch } => {
                    self.outlets[self.branches[branch].outlet as usize]
                        .on_frm(branch, cell.current_rate().rate());
                    return None;
                }
                Fanout::Unregulated => return None,
            },
            Kind::Brm => {
                let Branch { junction, outlet, leg } = self.branches[label];
                let (junction, outlet) = (junction as usize, &mut self.outlets[outlet as usize]);
                outlet.on_brm(label);
                let Fanout::Fork(fork) = &mut self.junctions[junction].fanout else {
                    return Some((junction, cell.with_feedback(cell.feedback().merge(outlet.limit(label)))));
                };
                (junction, fork.on_brm(leg, cell, &mut self.outlets)?)
            }
            Kind::Request => return Some((self.branches[label].junction as usize, cell)),
            _ => {
                self.apply_report(label, ports);
                return None;
            }
        };
        log.push(record);
        Some((junction, cell.with_kind(Kind::Brm).with_feedback(record.decision.feedback()?)))
    }

    fn apply_reports(&mut self, outlet: usize, ports: &mut [Port]) {
        while self.apply_report(outlet, ports) {}
    }

    /// Gives an allocator its port's oldest finished interval, if there is one.
    #[inline]
    fn apply_report(&mut self, outlet: usize, ports: &mut [Port]) -> bool {
        let outlet = &mut self.outlets[outlet];
        let report =
            ports[outlet.port].metering.as_mut().and_then(|metering| metering.take_report(&mut self.seen));
        let Some(load) = report else { return false };
        outlet.load = load;
        if let Some(allocator) = &mut outlet.allocator {
            allocator.on_interval(&load, &self.seen);
        }
        for branch in outlet.cached_by.drain(..) {
            let Branch { junction, leg, .. } = self.branches[branch];
            if let Fanout::Fork(fork) = &mut self.junctions[junction as usize].fanout {
                fork.limits.invalidate(BranchId::new(leg));
            }
        }
        true
    }
}
