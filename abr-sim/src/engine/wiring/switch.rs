//! Builds the two halves of a switch.

use std::collections::HashMap;

use abr_cells::CellRate;
use abr_consolidate::rules::AnyRule;
use abr_consolidate::{AtmFeedback, Rule};
use abr_erica::Load;

use super::{Wiring, refused};
use crate::engine::branch_point::{BranchPoint, BranchState};
use crate::engine::controller::{Branch, Change, Controller, CrossConnect, Fanout};
use crate::engine::forwarder::{BranchTarget, Bundle, Forwarder};
use crate::engine::port::ReportNeeds;
use crate::engine::regulator::Regulator;
use crate::engine::reports::forgets_older_intervals;
use crate::engine::two_way::TwoWayPort;
use crate::network::{HopId, PortId};
use crate::plugin::{Allocator, BranchPointSetup, PortSetup};
use crate::scenario::model::NodeId;
use crate::{Error, Time};

impl Wiring<'_, '_> {
    /// Builds a switch's forwarder and the lanes that it reads. It has nowhere to send cells yet.
    pub(super) fn forwarder(&mut self, node: NodeId) -> Forwarder {
        let mut labels = 0;
        for &port in &self.usage.inputs[node] {
            self.lanes_of(port).forward = Some(self.lanes.add_link(labels));
            labels += self.usage.hops_at(port).len();
        }
        Forwarder::new(self.lanes.claim_inbox())
    }

    /// Gives a forwarder its bundles and its table, once every lane exists.
    pub(super) fn add_forwarding(&mut self, node: NodeId, mut forwarder: Forwarder) -> Forwarder {
        let usage = self.usage;
        forwarder.frm_lane = self.frm_lanes.remove(&node);
        let (mut bundle_of_connections, mut bundle_of_port) = (HashMap::new(), HashMap::new());
        for &port in &usage.outputs[node] {
            let connections: Vec<_> = usage.hops_at(port).iter().map(|at| at.connection).collect();
            // Ports share a bundle only if they always get the same cells. A leaf that joins or leaves below
            // a port breaks that, so the port gets a bundle of its own.
            let changes = usage.hops_at(port).iter().any(|&at| !usage.hop(at).is_always_joined());
            let bundle =
                *bundle_of_connections.entry((connections, changes.then_some(port))).or_insert_with(|| {
                    forwarder.bundles.push(Bundle::default());
                    forwarder.bundles.len() - 1
                });
            bundle_of_port.insert(port, bundle);
            match self.lanes_of(port).transit.take() {
                Some(lane) => forwarder.bundles[bundle].transit_lanes.push(lane),
                None => forwarder.bundles[bundle].ports.push(self.sender(port)),
            }
        }
        for at in usage.arrivals(node) {
            let targets = usage.children(at).map(|child| {
                let hop = usage.hop(child);
                BranchTarget::new(bundle_of_port[&hop.port], usage.label(child), hop)
            });
            forwarder.add_connection(usage.flow(at, usage.hop(at).port), targets.collect());
        }
        let input_sizes: Vec<_> = usage.inputs[node].iter().map(|&port| usage.hops_at(port).len()).collect();
        forwarder.seal(&input_sizes);
        forwarder
    }

    /// Builds a switch's controller and the lanes that it reads.
    pub(super) fn controller(&mut self, node: NodeId) -> Result<Controller, Error> {
        let usage = self.usage;
        let mut controller = Controller::default();
        let outputs = || usage.outputs[node].iter().copied();
        let (two_way, one_way): (Vec<_>, Vec<_>) = outputs().partition(|&port| usage.carries_backward(port));
        let (mut regulated_ports, mut two_way_of) = (Vec::new(), HashMap::new());
        let mut add_regulators = |wiring: &mut Self, controller: &mut Controller, ports: &[PortId]| {
            for &port in ports.iter().filter(|&&port| usage.carries_forward_abr(port)) {
                regulated_ports.push(port);
                wiring.add_regulator(port, controller)?;
            }
            Ok::<_, Error>(wiring.lanes.claim_inbox())
        };
        self.frm_lanes.insert(node, self.lanes.add_internal(0));
        controller.forwarder_inbox = add_regulators(self, &mut controller, &one_way)?;
        for port in two_way {
            let reports = add_regulators(self, &mut controller, &[port])?;
            self.lanes_of(port).transit = Some(self.lanes.add_internal(0));
            let transit = self.lanes.claim_inbox();
            two_way_of.insert(port, controller.two_way_ports.len() as u32);
            controller.two_way_ports.push(TwoWayPort {
                port: self.sender(port),
                transit,
                reports,
                next_report: Time::ZERO,
            });
        }
        for (port, regulator) in regulated_ports.iter().zip(&controller.regulators) {
            self.lanes_of(port.reverse()).backward = Some(self.lanes.add_link(regulator.first_branch));
        }
        controller.backward_inbox = self.lanes.claim_inbox();
        controller.only_relays = controller.two_way_ports.is_empty();

        let regulator_of = regulated_ports.into_iter().zip(0..).collect();
        for at in usage.arrivals(node) {
            let port = usage.hop(at).port;
            let cross_connect = CrossConnect {
                flow: usage.flow(at, port),
                upstream_port: self.index_of(port.reverse()).unwrap_or_default(),
                upstream_two_way: two_way_of.get(&port.reverse()).copied(),
                upstream_label: usage.label(at),
                fanout: self.fanout(at, &mut controller, &regulator_of)?,
            };
            controller.cross_connects.push(cross_connect);
            self.add_changes(at, &mut controller, &regulator_of);
        }
        controller.changes.make_contiguous().sort_by_key(|&(time, ..)| time);
        Ok(controller)
    }

    /// Adds the regulator of `port` to the controller, with a branch for each connection there.
    fn add_regulator(&mut self, port: PortId, controller: &mut Controller) -> Result<(), Error> {
        let (usage, model) = (self.usage, self.usage.network.model());
        let switch = &model.switches[port.from(model)];
        let link_rate = usage.network.link(port).bandwidth.at(Time::ZERO);
        let trees = usage.hops_at(port).iter().map(|at| &usage.network.trees()[at.connection]);
        let minimum_rates: Vec<_> =
            trees.map(|tree| if tree.is_abr() { tree.minimum_rate } else { CellRate::ZERO }).collect();
        let [from, to] = port.names(model);
        let setup = PortSetup { from, to, link_rate, minimum_rates: &minimum_rates };
        let mut allocator = self.plugins.allocator.as_mut().and_then(|make| make(&setup));
        let (link, connections) = (usage.network.link(port), minimum_rates.len() as u32);
        let forgets = allocator.is_none()
            && forgets_older_intervals(&switch.erica, link, connections, minimum_rates[0]);
        let counts_cells = allocator.is_some() || switch.erica.measure_rates;
        self.lanes_of(port).report_needs = ReportNeeds { counts_cells, forgets };
        // Reports must be announced if a branch point caches the port's limits, since each report clears that
        // cache. So must those of a two-way port, since they tell the controller when to offer it its forward
        // cells.
        let hops = |at: &HopId| &usage.network.trees()[at.connection].hops;
        let leaves_branch_point =
            |at: &HopId| usage.hop(*at).parent.is_some_and(|parent| hops(at)[parent].children.len() > 1);
        let fetches_reports =
            forgets && !usage.carries_backward(port) && !usage.hops_at(port).iter().any(leaves_branch_point);
        controller.allocators_hear_brms |= allocator.is_some() || switch.erica.active_on_brm;
        if allocator.is_none() && switch.allocates {
            let erica = abr_erica::Allocator::new(&switch.erica, link_rate).map_err(refused)?;
            allocator = Some(Box::new(erica) as Box<dyn Allocator>);
        }
        let (outbox, reports) =
            self.lanes.add_reports((!fetches_reports).then_some(controller.regulators.len()));
        self.lanes_of(port).reports = Some(outbox);
        controller.regulators.push(Regulator {
            reports,
            fetches_reports,
            first_branch: controller.branches.len(),
            allocator,
            ci_threshold: switch.ci_threshold,
            ni_threshold: switch.ni_threshold,
            load: Load::idle(switch.erica.interval, link_rate),
            cached_by: Vec::new(),
        });
        controller.branches.extend(usage.hops_at(port).iter().map(|_| Branch::default()));
        Ok(())
    }

    /// Fills in the branches of the connection that enters by hop `at`, which is the controller's next
    /// cross-connect.
    fn fanout(
        &mut self,
        at: HopId,
        controller: &mut Controller,
        regulator_of: &HashMap<PortId, u32>,
    ) -> Result<Fanout, Error> {
        let usage = self.usage;
        if !usage.is_abr(at) {
            return Ok(Fanout::Unregulated);
        }
        let mut branches = Vec::new();
        for (child, branch_id) in usage.children(at).zip(0..) {
            let regulator = regulator_of[&usage.hop(child).port];
            let branch = controller.regulators[regulator as usize].first_branch + usage.label(child);
            let (flow, cross_connect) =
                (usage.flow(child, usage.hop(child).port.reverse()), controller.cross_connects.len());
            controller.branches[branch] =
                Branch { flow, cross_connect: cross_connect as u32, regulator, branch_id };
            branches.push(BranchState::new(branch as u32, regulator));
        }
        if let [only] = branches[..] {
            return Ok(Fanout::Single { branch: only.index as usize, is_joined: false });
        }
        Ok(Fanout::BranchPoint(Box::new(self.branch_point(at, branches, controller)?)))
    }

    /// Lists what will happen to the branches that follow `at`, and applies what holds from the start.
    fn add_changes(&self, at: HopId, controller: &mut Controller, regulator_of: &HashMap<PortId, u32>) {
        let (usage, tree) = (self.usage, &self.usage.network.trees()[at.connection]);
        let mut schedule = |child: HopId, time, change| {
            let regulator = regulator_of[&usage.hop(child).port] as usize;
            let branch = controller.regulators[regulator].first_branch + usage.label(child);
            match time {
                Time::ZERO => controller.apply_change(branch, change),
                Time::NEVER => {}
                _ => controller.changes.push_back((time, branch, change)),
            }
        };
        let children = || usage.children(at).filter(|_| tree.is_abr());
        for child in children() {
            schedule(child, tree.first_set_up(child.hop), Change::SetUp(tree.minimum_rate));
            let setups = &self.branch_setups[child.connection][child.hop];
            schedule(child, Time::ZERO, Change::Members(setups.initial));
            setups.changes.iter().for_each(|&(time, setup)| schedule(child, time, Change::Members(setup)));
            let outages = &usage.network.link(usage.hop(child).port).up.changes;
            outages.iter().for_each(|&(time, is_up)| schedule(child, time, Change::LinkUp(is_up)));
        }
        if let Some(second) = children().nth(1) {
            schedule(second, tree.first_has_two_branches(at.hop), Change::SecondBranch);
        }
    }

    fn branch_point(
        &mut self,
        at: HopId,
        branches: Vec<BranchState>,
        controller: &mut Controller,
    ) -> Result<BranchPoint, Error> {
        let network = self.usage.network;
        let (model, tree) = (network.model(), &network.trees()[at.connection]);
        let node = self.usage.hop(at).port.to(model);
        let switch = &model.switches[node];
        let number = self.branch_point_numbers[&(at.connection, at.hop)];
        let setup = BranchPointSetup {
            switch: &model.nodes[node].name,
            connection: &model.connections[at.connection].name,
            peak_rate: tree.peak_rate,
        };
        let custom = self.plugins.rule.as_mut().and_then(|make| make(&setup));
        let is_custom = custom.is_some();
        self.has_custom_rule[number as usize] = is_custom;

        let rule = custom
            .unwrap_or_else(|| Box::new(AnyRule::new(switch.algorithm, AtmFeedback::from(tree.peak_rate))));
        controller.only_relays &= !rule.answers_frms();
        BranchPoint::new(
            number,
            rule,
            is_custom,
            switch.consolidation,
            AtmFeedback::from(tree.initial_rate),
            branches,
        )
        .map_err(refused)
    }
}
