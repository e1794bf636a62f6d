//! The reference's switches: ERICA at each port, and a branch point where a tree forks.

use std::collections::HashMap;
use std::time::Duration;

use abr_cells::{CellRate, RateWord};
use abr_consolidate::rules::AnyRule;
use abr_consolidate::{AtmFeedback, BranchId, BranchSetup, Feedback, Ports, Rule};
use abr_erica::{Allocator, Load, Meter, Timestamp, VcId};

use super::{Cell, Event, Kind, Reference, Rm};
use crate::Time;
use crate::network::{HopId, PortId};
use crate::scenario::model::Switch;

/// ERICA at one port.
pub(super) struct Regulator {
    switch: Switch,
    meter: Meter,
    allocator: Allocator,
    /// The last interval that the allocator has heard of.
    load: Load,
}

impl Regulator {
    fn limit(&mut self, vc: VcId) -> AtmFeedback {
        let rate = self.switch.allocates.then(|| self.allocator.explicit_rate(vc).unwrap());
        let reaches = |threshold: Option<u64>| threshold.is_some_and(|cells| self.load.queue_cells >= cells);
        AtmFeedback::new(rate.map_or(RateWord::MAX, RateWord::truncating))
            .with_congestion(reaches(self.switch.ci_threshold))
            .with_no_increase(reaches(self.switch.ni_threshold))
    }

    fn deadline(&self) -> Time {
        Time::from_picos(self.meter.exact_deadline().as_picos() as u64)
    }
}

/// One multicast connection at a switch where its tree forks.
pub(super) struct BranchPoint {
    /// None until the switch has had two branches at once.
    consolidator: Option<abr_consolidate::BranchPoint<AtmFeedback>>,
    /// The last rate passed on before then.
    last_passed: AtmFeedback,
    /// Whether it has had no member at some time since its last FRM.
    was_idle: bool,
    has_timeouts: bool,
    branches: Vec<Branch>,
}

struct Branch {
    at: HopId,
    port: PortId,
    vc: VcId,
    /// None while it has no member.
    setup: Option<BranchSetup>,
    is_down: bool,
    /// Whether its link is down and, under a rule that waits for branches, it has timed out.
    is_written_off: bool,
}

fn rate_only(rate: CellRate) -> AtmFeedback {
    AtmFeedback::new(RateWord::truncating(rate))
}

struct BranchPorts<'a>(&'a [Branch], &'a mut HashMap<PortId, Regulator>);

impl Ports<AtmFeedback> for BranchPorts<'_> {
    fn limit(&mut self) -> AtmFeedback {
        let limiting = self.0.iter().filter(|branch| branch.setup.is_some() && !branch.is_written_off);
        let limits = limiting.map(|branch| self.1.get_mut(&branch.port).unwrap().limit(branch.vc));
        limits.fold(AtmFeedback::NEUTRAL, AtmFeedback::merge)
    }

    fn queueing_delay(&mut self, branch: BranchId) -> Duration {
        let load = self.1[&self.0[branch.index()].port].load;
        let (link, priority) =
            (load.link_rate.cells_per_second(), load.priority_cells as f64 / load.seconds());
        Duration::from_secs_f64(load.queue_cells as f64 / (link - priority).max(0.01 * link))
    }

    fn is_link_down(&mut self, branch: BranchId) -> bool {
        self.0[branch.index()].is_down
    }
}

impl Reference<'_> {
    fn vc(&self, at: HopId) -> VcId {
        let hops = &self.ports[self.hop(at).port.index()].hops;
        VcId::new(hops.iter().position(|&hop| hop == at).unwrap() as u32)
    }

    pub(super) fn set_up_switches(&mut self) {
        let network = self.network;
        for (connection, tree) in network.trees().iter().enumerate().filter(|(_, tree)| tree.is_abr()) {
            let setups = network.branch_setups(tree);
            for (index, hop) in tree.hops.iter().enumerate().skip(1) {
                let at = HopId { connection, hop: index };
                self.add_regulator(hop.port);
                self.schedule(tree.first_set_up(index), Event::SetUp(at));
                for &(time, setup) in
                    [(Time::ZERO, setups[index].initial)].iter().chain(&setups[index].changes)
                {
                    self.schedule(time, Event::Members(at, setup));
                }
                for &(time, is_up) in &network.link(hop.port).up.changes {
                    self.schedule(time, Event::LinkUp(at, is_up));
                }
            }
            for hop in tree.forks() {
                let branches = tree.hops[hop].children.iter().map(|&child| Branch {
                    at: HopId { connection, hop: child },
                    port: tree.hops[child].port,
                    vc: self.vc(HopId { connection, hop: child }),
                    setup: None,
                    is_down: false,
                    is_written_off: false,
                });
                let (at, last_passed) = (HopId { connection, hop }, rate_only(tree.initial_rate));
                let (has_timeouts, branches) = (self.rule(at).needs_timeouts(), branches.collect());
                self.branch_points.insert(
                    at,
                    BranchPoint { consolidator: None, last_passed, was_idle: true, has_timeouts, branches },
                );
            }
        }
    }

    fn switch_after(&self, at: HopId) -> &Switch {
        &self.network.model().switches[self.hop(at).port.to(self.network.model())]
    }

    fn rule(&self, at: HopId) -> AnyRule<AtmFeedback> {
        AnyRule::new(
            self.switch_after(at).algorithm,
            rate_only(self.network.trees()[at.connection].peak_rate),
        )
    }

    fn add_regulator(&mut self, port: PortId) {
        let switch = self.network.model().switches[port.from(self.network.model())].clone();
        let (config, link_rate) = (switch.erica, self.network.link(port).bandwidth.at(Time::ZERO));
        let mut meter = Meter::new(&config, Duration::ZERO).unwrap();
        meter.add_vc(VcId::new(self.ports[port.index()].hops.len() as u32)).unwrap();
        let (allocator, load) =
            (Allocator::new(&config, link_rate).unwrap(), Load::idle(config.interval, link_rate));
        self.regulators.insert(port, Regulator { switch, meter, allocator, load });
        self.start_interval(port);
        for &(time, _) in &self.network.link(port).bandwidth.changes {
            self.schedule(time, Event::LinkRate(port));
        }
    }

    /// The branch point that `at` leaves, if it leaves one, and its number there.
    fn branch_point_above(&mut self, at: HopId) -> Option<(&mut BranchPoint, BranchId)> {
        let parent = HopId { hop: self.hop(at).parent?, ..at };
        let number = self.hop(parent).children.iter().position(|&child| child == at.hop)?;
        Some((self.branch_points.get_mut(&parent)?, BranchId::new(number as u32)))
    }

    fn regulator(&mut self, at: HopId) -> (&mut Regulator, VcId) {
        let (port, vc) = (self.hop(at).port, self.vc(at));
        (self.regulators.get_mut(&port).unwrap(), vc)
    }

    pub(super) fn on_set_up(&mut self, at: HopId) {
        let minimum_rate = self.network.trees()[at.connection].minimum_rate;
        let (regulator, vc) = self.regulator(at);
        regulator.allocator.add_vc(vc, minimum_rate).unwrap();
    }

    pub(super) fn on_members(&mut self, at: HopId, setup: Option<BranchSetup>) {
        let Some((branch_point, id)) = self.branch_point_above(at) else { return };
        let before = std::mem::replace(&mut branch_point.branches[id.index()].setup, setup);
        branch_point.was_idle |= branch_point.branches.iter().all(|branch| branch.setup.is_none());
        match (&mut branch_point.consolidator, before, setup) {
            (None, ..) => {
                let parent = HopId { hop: self.hop(at).parent.unwrap(), ..at };
                self.schedule(self.now, Event::SecondBranch(parent));
            }
            (Some(consolidator), None, Some(setup)) => consolidator.add_branch(id, setup).unwrap(),
            (Some(consolidator), Some(_), Some(setup)) => consolidator.update_branch(id, setup).unwrap(),
            (Some(consolidator), _, None) => consolidator.remove_branch(id).unwrap(),
        }
    }

    pub(super) fn on_second_branch(&mut self, at: HopId) {
        let (rule, config) = (self.rule(at), self.switch_after(at).consolidation);
        let branch_point = self.branch_points.get_mut(&at).unwrap();
        let members =
            || (0..).zip(&branch_point.branches).filter_map(|(number, branch)| Some((number, branch.setup?)));
        if branch_point.consolidator.is_none() && members().count() > 1 {
            let mut consolidator =
                abr_consolidate::BranchPoint::new(rule, config, branch_point.last_passed).unwrap();
            members()
                .for_each(|(number, setup)| consolidator.add_branch(BranchId::new(number), setup).unwrap());
            branch_point.consolidator = Some(consolidator);
        }
    }

    pub(super) fn on_link_up(&mut self, at: HopId, is_up: bool) {
        let Some((branch_point, id)) = self.branch_point_above(at) else { return };
        let branch = &mut branch_point.branches[id.index()];
        (branch.is_down, branch.is_written_off) = (!is_up, !is_up && !branch_point.has_timeouts);
    }

    fn joined_children(&self, at: HopId) -> Vec<HopId> {
        let children = self.hop(at).children.iter().map(|&hop| HopId { hop, ..at });
        children.filter(|&child| self.hop(child).joined.at(self.now)).collect()
    }

    pub(super) fn reach_switch(&mut self, cell: Cell) {
        let upstream = HopId { hop: self.hop(cell.at).parent.unwrap_or_default(), ..cell.at };
        match cell.kind {
            Kind::Frm(rm) => self.on_frm(cell.at, rm),
            Kind::Brm(rm) => return self.on_brm(cell.at, upstream, rm),
            Kind::Request { .. } => return self.offer(Cell { at: upstream, ..cell }),
            Kind::Data { .. } | Kind::Priority => {}
        }
        self.schedule(self.now, Event::Forward(cell));
    }

    pub(super) fn forward(&mut self, cell: Cell) {
        let children = self.joined_children(cell.at);
        self.unrouted += u64::from(children.is_empty());
        children.into_iter().for_each(|at| self.offer(Cell { at, ..cell }));
    }

    fn on_frm(&mut self, at: HopId, rm: Rm) {
        for child in self.joined_children(at) {
            let (regulator, vc) = self.regulator(child);
            regulator.allocator.on_frm(vc, rm.current_rate.rate()).unwrap();
        }
        let Some(branch_point) = self.branch_points.get_mut(&at) else { return };
        if branch_point.branches.iter().any(|branch| branch.setup.is_some())
            && std::mem::take(&mut branch_point.was_idle)
        {
            let resumed = |last: AtmFeedback| AtmFeedback::new(last.explicit_rate.max(rm.current_rate));
            branch_point.last_passed = resumed(branch_point.last_passed);
            branch_point
                .consolidator
                .iter_mut()
                .for_each(|consolidator| consolidator.resume_at(resumed(consolidator.metrics().last_sent)));
        }
        let BranchPoint { consolidator: Some(consolidator), branches, .. } = branch_point else { return };
        let were_live: Vec<_> =
            (0..branches.len() as u32).map(|id| consolidator.is_live(BranchId::new(id))).collect();
        let (ports, current_rate) =
            (&mut BranchPorts(branches, &mut self.regulators), AtmFeedback::new(rm.current_rate));
        let answer = consolidator.on_frm(self.now.into(), rm.feedback, current_rate, ports).feedback();
        for ((number, branch), was_live) in (0..).zip(branches).zip(were_live) {
            let is_silent = branch.setup.is_some() && !consolidator.is_live(BranchId::new(number));
            branch.is_written_off |= branch.is_down && is_silent;
            self.timeouts.extend((was_live && is_silent).then_some((self.now, branch.at)));
        }
        if let Some(feedback) = answer {
            self.offer(Cell { at, kind: Kind::Brm(Rm { feedback, ..rm }) });
        }
    }

    fn on_brm(&mut self, at: HopId, upstream: HopId, rm: Rm) {
        let (regulator, vc) = self.regulator(at);
        regulator.allocator.on_brm(vc).unwrap();
        if !self.hop(at).joined.at(self.now) {
            return;
        }
        let answer = if let Some((BranchPoint { consolidator: Some(_), .. }, id)) =
            self.branch_point_above(at)
        {
            let BranchPoint { consolidator, branches, .. } = self.branch_points.get_mut(&upstream).unwrap();
            let ports = &mut BranchPorts(branches, &mut self.regulators);
            consolidator.as_mut().unwrap().on_brm(self.now.into(), id, rm.feedback, ports).unwrap().feedback()
        } else {
            let feedback = rm.feedback.merge(self.regulator(at).0.limit(vc));
            if let Some((branch_point, _)) = self.branch_point_above(at) {
                branch_point.last_passed = feedback;
            }
            Some(feedback)
        };
        if let Some(feedback) = answer {
            self.offer(Cell { at: upstream, kind: Kind::Brm(Rm { feedback, ..rm }) });
        }
    }

    /// Counts a cell that has been offered to a port.
    pub(super) fn meter(&mut self, port: PortId, cell: Cell) {
        let vc = self.vc(cell.at);
        let Some(Regulator { meter, .. }) = self.regulators.get_mut(&port) else { return };
        match cell.kind {
            Kind::Data { .. } | Kind::Frm(_) => meter.on_abr_cells(vc, 1),
            Kind::Brm(_) | Kind::Request { .. } => meter.on_other_abr_cells(1),
            Kind::Priority => meter.on_priority_cells(1),
        }
        if meter.cells_left() == 0 {
            self.end_interval(port);
        }
    }

    pub(super) fn end_interval_if_due(&mut self, port: PortId) {
        if self.regulators[&port].deadline() <= self.now {
            self.end_interval(port);
        }
    }

    fn end_interval(&mut self, port: PortId) {
        let (link_rate, queue) = (self.link_rate(port), self.ports[port.index()].queue());
        let regulator = self.regulators.get_mut(&port).unwrap();
        let (now, mut seen) = (Timestamp::from_picos(self.now.picos()), Vec::new());
        let load =
            regulator.meter.end_interval_exactly(now, link_rate, queue, |vc, cells| seen.push((vc, cells)));
        if let Some(load) = load {
            self.schedule(self.now, Event::Report(port, load, seen));
            self.start_interval(port);
        }
    }

    pub(super) fn link_rate(&self, port: PortId) -> CellRate {
        self.network.link(port).bandwidth.at(self.now)
    }

    fn start_interval(&mut self, port: PortId) {
        let (link_rate, (connections, mcrs)) = (self.link_rate(port), self.connections_at(port));
        let regulator = self.regulators.get_mut(&port).unwrap();
        regulator.meter.fit(&regulator.switch.erica, link_rate, connections, mcrs);
        let deadline = regulator.deadline();
        self.schedule(deadline, Event::Deadline(port));
    }

    pub(super) fn on_link_rate(&mut self, port: PortId) {
        let (link_rate, connections) = (self.link_rate(port), self.connections_at(port).0);
        let regulator = self.regulators.get_mut(&port).unwrap();
        regulator.meter.on_link_change(&regulator.switch.erica, link_rate, connections);
        let deadline = regulator.deadline().max(self.now);
        self.schedule(deadline, Event::Deadline(port));
    }

    pub(super) fn on_report(&mut self, port: PortId, load: Load, seen: &[(VcId, u32)]) {
        let regulator = self.regulators.get_mut(&port).unwrap();
        seen.iter().for_each(|&(vc, cells)| regulator.allocator.on_vc_seen(vc, cells).unwrap());
        regulator.allocator.on_interval(&load);
        regulator.load = load;
    }
}
