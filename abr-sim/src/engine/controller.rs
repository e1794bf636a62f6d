//! The backward half of a switch: it runs the allocators, consolidates and marks BRMs, and sends them
//! upstream.
//!
//! The controller runs behind the switch's [forwarder](super::forwarder), which tells it of each FRM and each
//! finished interval. So the forwarder never waits for feedback. A [two-way port](TwoWayPort), where BRMs and
//! forward cells share a queue, needs both kinds in time order, and therefore belongs to the controller.

use std::collections::VecDeque;

use abr_cells::CellRate;
use abr_consolidate::{BranchSetup, Feedback};
use abr_erica::VcId;

use super::Log;
use super::actor::{Actor, Workspace};
use super::branch_point::BranchPoint;
use super::cell::{Cell, Kind};
use super::lane::{Inbox, Lanes};
use super::port::Ports;
use super::regulator::Regulator;
use super::two_way::TwoWayPort;
use crate::Time;
use crate::random::Flow;

/// One connection's way through this switch: where it comes from, and the branches by which it leaves. Inside
/// the controller, an FRM's label is the index of its cross-connect.
pub(super) struct CrossConnect {
    /// Orders its FRMs among other cells that arrive at the same instant.
    pub flow: Flow,
    /// The index, among the controller's ports, of the one that sends its BRMs towards the source.
    pub upstream_port: usize,
    /// That port's index in [`Controller::two_way_ports`], if it is two-way.
    pub upstream_two_way: Option<u32>,
    /// The connection's label on that port's link.
    pub upstream_label: usize,
    pub fanout: Fanout,
}

/// How many branches a cross-connect has, and so how its BRMs are handled.
pub(super) enum Fanout {
    /// The connection is not ABR.
    Unregulated,
    /// It has one branch, whose BRMs are marked and passed on while a leaf behind it is a member.
    Single { branch: usize, is_joined: bool },
    /// It has several branches, whose BRMs are consolidated.
    BranchPoint(Box<BranchPoint>),
}

/// One connection at one output port of this switch. Inside the controller, a backward cell's label is the
/// index of the branch that it came back by.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Branch {
    /// Orders its backward cells among others that arrive at the same instant.
    pub flow: Flow,
    pub cross_connect: u32,
    pub regulator: u32,
    /// Its number among the branches of its cross-connect, which is its `BranchId` at a branch point.
    pub branch_id: u32,
}

/// Something that happens to a branch at a time that the scenario fixes.
#[derive(Clone, Copy, Debug)]
pub(super) enum Change {
    /// The connection is set up at the port, with this MCR.
    SetUp(CellRate),
    /// Signalling tells how far away the branch's members now are, or with `None` that the last has left.
    Members(Option<BranchSetup>),
    /// The branch's cross-connect has two branches at once for the first time, and so starts to consolidate.
    SecondBranch,
    LinkUp(bool),
}

/// The actor that handles the feedback of one switch.
///
/// It takes FRMs, BRMs and the ends of intervals in time order. Before it acts on an RM cell, the allocators
/// concerned have heard of the intervals that ended earlier, and every [`Change`] up to that instant has been
/// applied. Wiring fills in its tables, and the scheduler runs it.
#[derive(Default)]
pub(super) struct Controller {
    /// The BRMs and requests from downstream.
    pub backward_inbox: Inbox,
    /// The FRMs that the forwarder has seen, and the ends of its ports' intervals.
    pub forwarder_inbox: Inbox,
    pub two_way_ports: Vec<TwoWayPort>,
    /// A lower bound on the `next_report` of all the two-way ports.
    next_report: Time,
    pub cross_connects: Vec<CrossConnect>,
    pub branches: Vec<Branch>,
    pub regulators: Vec<Regulator>,
    /// The changes still to come, in time order, each with the index of its branch.
    pub changes: VecDeque<(Time, usize, Change)>,
    pub ports: Ports,
    /// Whether it sends only when a backward cell arrives. It can then promise more, so that the actors
    /// upstream run further ahead.
    pub only_relays: bool,
    /// Whether any allocator acts on BRMs. If none does, telling them would cost a cache miss for nothing.
    pub allocators_hear_brms: bool,
    /// Scratch space for the connections that one report lists.
    seen: Vec<(VcId, u32)>,
}

impl Actor for Controller {
    fn advance(&mut self, horizon: Time, workspace: &mut Workspace) -> Time {
        let Workspace { lanes, merger, log, .. } = workspace;
        if !merger.read(lanes, [&self.backward_inbox, &self.forwarder_inbox], horizon).is_empty() {
            let next_reports =
                self.two_way_ports.iter_mut().map(|port| port.update_next_report(&self.ports, lanes));
            self.next_report = next_reports.fold(Time::NEVER, Time::min);
            for &cell in merger.merge(lanes, |cell| self.flow_of(cell)) {
                if self.next_report < cell.time || !self.changes.is_empty() {
                    self.catch_up(cell.time, lanes);
                }
                if let Some((cross_connect, backward)) = self.handle(cell, lanes, log) {
                    self.send_upstream(cross_connect, backward, lanes);
                }
            }
        }
        if !self.two_way_ports.is_empty() || !self.changes.is_empty() {
            self.finish_turn(horizon, lanes);
        }
        // Reports that no RM cell fetches would pile up, so each reading drops the outdated ones. That
        // changes no result.
        if horizon == lanes.readings.counts {
            for regulator in self.regulators.iter().filter(|regulator| regulator.fetches_reports) {
                lanes.reports(&regulator.reports).drop_outdated(horizon);
            }
        }
        self.ports.advance(horizon, lanes);
        horizon
    }

    fn promise(&self, clock: Time, known_until: Time, lanes: &Lanes) -> Time {
        if !self.only_relays {
            return clock;
        }
        known_until.min(lanes.next_arrival(&self.backward_inbox)).min(self.ports.next_start())
    }

    fn next_arrival(&self, lanes: &Lanes) -> Time {
        let two_way = self.two_way_ports.iter().flat_map(|port| [&port.transit, &port.reports]);
        let inboxes = two_way.chain([&self.backward_inbox, &self.forwarder_inbox]);
        inboxes.map(|inbox| lanes.next_arrival(inbox)).fold(Time::NEVER, Time::min)
    }

    fn ports(&self) -> &Ports {
        &self.ports
    }

    fn ports_mut(&mut self) -> &mut Ports {
        &mut self.ports
    }
}

impl Controller {
    /// The flow that orders `cell` within its instant. The end of an interval goes last, so an allocator
    /// hears of it only after the RM cells of that instant.
    #[inline]
    fn flow_of(&self, cell: Cell) -> Flow {
        match cell.kind() {
            Kind::Frm => self.cross_connects[cell.label()].flow,
            Kind::IntervalEnd => Flow::LAST,
            _ => self.branches[cell.label()].flow,
        }
    }

    /// Applies the changes and the two-way ports' reports that must come before the RM cells of the instant
    /// `now`.
    fn catch_up(&mut self, now: Time, lanes: &mut Lanes) {
        while let Some((time, branch, change)) = self.changes.pop_front_if(|&mut (time, ..)| time <= now) {
            self.run_due_two_way_ports(time, lanes);
            self.up_to_date_regulator(branch, time, lanes);
            self.apply_change(branch, change);
        }
        self.run_due_two_way_ports(now, lanes);
    }

    fn run_due_two_way_ports(&mut self, horizon: Time, lanes: &mut Lanes) {
        if self.next_report >= horizon {
            return;
        }
        self.next_report = Time::NEVER;
        for index in 0..self.two_way_ports.len() {
            if self.two_way_ports[index].next_report < horizon {
                self.run_two_way_port(index, horizon, lanes);
                self.two_way_ports[index].update_next_report(&self.ports, lanes);
            }
            self.next_report = self.next_report.min(self.two_way_ports[index].next_report);
        }
    }

    /// Brings the two-way ports up to `horizon`, and applies the changes on the way. The reports that are due
    /// before a change are applied before it.
    fn finish_turn(&mut self, horizon: Time, lanes: &mut Lanes) {
        loop {
            let change = self.changes.pop_front_if(|&mut (time, ..)| time <= horizon);
            let until = change.map_or(horizon, |(time, ..)| time);
            (0..self.two_way_ports.len()).for_each(|index| self.run_two_way_port(index, until, lanes));
            let Some((_, branch, change)) = change else { return };
            self.up_to_date_regulator(branch, until, lanes);
            self.apply_change(branch, change);
        }
    }

    fn run_two_way_port(&mut self, index: usize, horizon: Time, lanes: &mut Lanes) {
        let (regulator, reports) = self.two_way_ports[index].catch_up(horizon, &mut self.ports, lanes);
        (0..reports).for_each(|_| self.apply_report(regulator, lanes));
    }

    /// Sends a BRM or a request.
    #[inline]
    fn send_upstream(&mut self, cross_connect: usize, cell: Cell, lanes: &mut Lanes) {
        let CrossConnect { upstream_port, upstream_two_way, upstream_label, .. } =
            self.cross_connects[cross_connect];
        let cell = cell.with_label(upstream_label);
        let Some(index) = upstream_two_way else { return self.ports.offer(upstream_port, &[cell], lanes) };
        let next_report = self.two_way_ports[index as usize].send_backward(cell, &mut self.ports, lanes);
        self.next_report = self.next_report.min(next_report);
    }

    pub(super) fn apply_change(&mut self, branch: usize, change: Change) {
        let Branch { cross_connect, regulator, branch_id, .. } = self.branches[branch];
        match (&mut self.cross_connects[cross_connect as usize].fanout, change) {
            (_, Change::SetUp(minimum_rate)) => {
                self.regulators[regulator as usize].on_set_up(branch, minimum_rate)
            }
            (Fanout::BranchPoint(branch_point), Change::Members(setup)) => {
                branch_point.set_members(branch_id, setup)
            }
            (Fanout::BranchPoint(branch_point), Change::SecondBranch) => branch_point.start_consolidating(),
            (Fanout::BranchPoint(branch_point), Change::LinkUp(is_up)) => {
                branch_point.set_link_up(branch_id, is_up)
            }
            (Fanout::Single { is_joined, .. }, Change::Members(setup)) => *is_joined = setup.is_some(),
            _ => {}
        }
    }

    /// Acts on an FRM, a BRM, a request or the end of an interval. Returns the cell to send upstream, if any,
    /// with the index of its cross-connect.
    #[inline]
    fn handle(&mut self, cell: Cell, lanes: &mut Lanes, log: &mut Log) -> Option<(usize, Cell)> {
        let label = cell.label();
        let (cross_connect, feedback) = match cell.kind() {
            Kind::Frm => match &mut self.cross_connects[label].fanout {
                Fanout::BranchPoint(branch_point) => {
                    (label, branch_point.on_frm(cell, &mut self.regulators, log)?)
                }
                &mut Fanout::Single { branch, is_joined: true } => {
                    let regulator = self.up_to_date_regulator(branch, cell.time, lanes);
                    regulator.on_frm(branch, cell.current_rate().rate());
                    return None;
                }
                _ => return None,
            },
            Kind::Brm => {
                let Branch { cross_connect, regulator, branch_id, .. } = self.branches[label];
                let cross_connect = cross_connect as usize;
                // An allocator that acts on BRMs always has its reports announced, so it is up to date.
                if self.allocators_hear_brms {
                    self.regulators[regulator as usize].on_brm(label);
                }
                match &mut self.cross_connects[cross_connect].fanout {
                    Fanout::BranchPoint(branch_point) => {
                        (cross_connect, branch_point.on_brm(branch_id, cell, &mut self.regulators, log)?)
                    }
                    Fanout::Single { is_joined: true, .. } => {
                        let limit = self.up_to_date_regulator(label, cell.time, lanes).limit(label);
                        (cross_connect, cell.feedback().merge(limit))
                    }
                    _ => return None,
                }
            }
            Kind::Request => return Some((self.branches[label].cross_connect as usize, cell)),
            // Of the other kinds, only `IntervalEnd` ever reaches a controller.
            _ => {
                self.apply_report(label, lanes);
                return None;
            }
        };
        assert!(
            cell.is(Kind::Brm) || !self.only_relays,
            "a rule answered an FRM, though its `answers_frms` is false"
        );
        Some((cross_connect, cell.with_kind(Kind::Brm).with_feedback(feedback)))
    }

    /// Returns a branch's regulator. If that [fetches its reports](Regulator::fetches_reports), it is first
    /// given those that ended before `now`.
    #[inline(always)]
    fn up_to_date_regulator(&mut self, branch: usize, now: Time, lanes: &mut Lanes) -> &mut Regulator {
        let regulator = self.branches[branch].regulator as usize;
        while self.regulators[regulator].fetches_reports
            && let reports = lanes.reports(&self.regulators[regulator].reports)
            && reports.has_any_before(now)
        {
            reports.drop_outdated(now);
            self.apply_report(regulator, lanes);
        }
        &mut self.regulators[regulator]
    }

    /// Gives a regulator the oldest report from its port, and clears the limits that branch points cached
    /// before it.
    #[inline]
    fn apply_report(&mut self, regulator: usize, lanes: &mut Lanes) {
        let regulator = &mut self.regulators[regulator];
        let Some(load) = lanes.reports(&regulator.reports).take(&mut self.seen) else { return };
        regulator.load = load;
        if let Some(allocator) = &mut regulator.allocator {
            allocator.on_interval(&load, &self.seen);
        }
        for branch in regulator.cached_by.drain(..) {
            let Branch { cross_connect, branch_id, .. } = self.branches[branch];
            if let Fanout::BranchPoint(branch_point) = &mut self.cross_connects[cross_connect as usize].fanout
            {
                branch_point.invalidate_limit(branch_id);
            }
        }
    }
}
