//! Builds the two halves of a switch.

use std::collections::HashMap;

use abr_cells::{CellRate, RateWord};
use abr_consolidate::rules::AnyRule;
use abr_consolidate::{Algorithm, AtmFeedback, BranchId, BranchPoint, LimitCache, Rule};
use abr_erica::{Load, VcId};

use super::usage::Use;
use super::{Wiring, refused};
use crate::Error;
use crate::engine::controller::{Branch, Change, Controller, Fanout, Junction};
use crate::engine::fork::{Fork, Leg, LegLink};
use crate::engine::forwarder::{Bundle, Forwarder, Route};
use crate::engine::lane::LaneId;
use crate::engine::outlet::Outlet;
use crate::network::PortId;
use crate::plugin::{Allocator, BranchPointSetup, PortSetup};
use crate::scenario::model::NodeId;

impl Wiring<'_, '_> {
    /// The forward half, still without routes.
    pub(super) fn forwarder(&mut self, node: NodeId) -> Forwarder {
        let (first_lane, mut labels) = (self.lanes.len(), 0);
        for &port in &self.usage.inputs[node] {
            self.lanes_of(port).forward = Some(self.lanes.add_link(labels));
            labels += self.usage.users(port).len();
        }
        Forwarder::new(first_lane..self.lanes.len())
    }

    pub(super) fn add_routes(&self, node: NodeId, forwarder: &mut Forwarder) {
        let usage = self.usage;
        let (mut bundle_of_users, mut bundle_of_port) = (HashMap::new(), HashMap::new());
        for &port in &usage.outputs[node] {
            let connections: Vec<_> = usage.users(port).iter().map(|at| at.connection).collect();
            // A port that leaves come and go behind has its own cells, so it is bundled with no other.
            let changes = usage.users(port).iter().any(|&at| !usage.hop(at).is_always_joined());
            let bundle =
                *bundle_of_users.entry((connections, changes.then_some(port))).or_insert_with(|| {
                    forwarder.bundles.push(Bundle::default());
                    forwarder.bundles.len() - 1
                });
            bundle_of_port.insert(port, bundle);
            let index = usage.sender(port);
            match self.port_lanes[index].transit {
                Some(lane) => forwarder.bundles[bundle].transit_lanes.push(lane),
                None => {
                    forwarder.bundles[bundle].ports.push(index);
                    forwarder.group.watch_deadline(index);
                }
            }
        }
        for at in usage.arrivals(node) {
            let routes = usage.children(at).map(|child| {
                let hop = usage.hop(child);
                Route::new(bundle_of_port[&hop.port], usage.label(child), hop)
            });
            forwarder.add_connection(routes.collect());
        }
        forwarder.seal();
    }

    /// The backward half, and the lane by which it hears of FRMs.
    pub(super) fn controller(&mut self, node: NodeId) -> Result<(Controller, LaneId), Error> {
        let usage = self.usage;
        let mut controller = Controller::default();
        let outputs = usage.outputs[node].iter().copied();
        let outputs: Vec<_> =
            outputs.filter(|&port| usage.carries_abr(port) || usage.carries_backward(port)).collect();
        let outlet_of: HashMap<_, _> = outputs.iter().copied().zip(0..).collect();

        let first_lane = self.lanes.len();
        for (&port, outlet) in outputs.iter().zip(0..) {
            let first_branch = controller.branches.len();
            if usage.carries_abr(port) {
                self.lanes_of(port.reverse()).backward = Some(self.lanes.add_link(first_branch));
            }
            controller.outlets.push(self.outlet(port, first_branch)?);
            controller.branches.extend(usage.users(port).iter().map(|_| Branch {
                junction: 0,
                outlet,
                leg: 0,
            }));
        }
        controller.backward_lanes = first_lane..self.lanes.len();
        let frm_lane = self.lanes.add_internal(0);
        let (two_way, one_way): (Vec<_>, Vec<_>) =
            outputs.iter().enumerate().partition(|(_, port)| usage.carries_backward(**port));
        for (outlet, &port) in one_way {
            self.lanes_of(port).intervals = Some(self.lanes.add_internal(outlet));
        }
        controller.inbox = first_lane..self.lanes.len();
        for (outlet, &port) in two_way {
            self.lanes_of(port).transit = Some(self.lanes.add_internal(outlet));
            controller.two_way_outlets.push(outlet);
            controller.group.watch_deadline(usage.sender(port));
        }
        controller.transit_lanes = controller.inbox.end..self.lanes.len();
        controller.only_relays = controller.two_way_outlets.is_empty();

        for at in usage.arrivals(node) {
            let upstream = usage.hop(at).port.reverse();
            let junction = Junction {
                fanout: self.fanout(at, &mut controller, &outlet_of)?,
                upstream_port: usage.index_of(upstream).unwrap_or_default(),
                upstream_label: usage.label(at),
                upstream_outlet: outlet_of.get(&upstream).copied(),
            };
            controller.junctions.push(junction);
        }
        controller.changes.make_contiguous().sort_by_key(|&(time, ..)| time);
        Ok((controller, frm_lane))
    }

    fn outlet(&mut self, port: PortId, first_branch: usize) -> Result<Outlet, Error> {
        let (usage, model) = (self.usage, self.usage.network.model());
        let (switch, link_rate) = (&model.switches[port.from(model)], model.links[port.link()].bandwidth);
        let trees = usage.users(port).iter().map(|at| &usage.network.trees()[at.connection]);
        let minimum_rates: Vec<_> =
            trees.map(|tree| if tree.is_abr() { tree.minimum_rate } else { CellRate::ZERO }).collect();
        let [from, to] = port.names(model);
        let setup = PortSetup { from, to, link_rate, minimum_rates: &minimum_rates };
        let factory = self.plugins.allocator.as_mut().filter(|_| usage.carries_abr(port));
        let mut allocator = factory.and_then(|make| make(&setup));
        if allocator.is_none() && switch.allocates {
            let mut erica = abr_erica::Allocator::new(&switch.erica, link_rate).map_err(refused)?;
            for (vc, &at) in (0..).zip(usage.users(port)).filter(|(_, at)| usage.is_abr(**at)) {
                erica
                    .add_vc(VcId::new(vc), usage.network.trees()[at.connection].minimum_rate)
                    .map_err(refused)?;
            }
            allocator = Some(Box::new(erica) as Box<dyn Allocator>);
        }
        Ok(Outlet {
            port: usage.sender(port),
            first_branch,
            allocator,
            ci_threshold: switch.ci_threshold,
            ni_threshold: switch.ni_threshold,
            load: Load::idle(switch.erica.interval, link_rate),
            cached_by: Vec::new(),
        })
    }

    /// How the controller's next junction, which the connection enters by `at`, fans out.
    fn fanout(
        &mut self,
        at: Use,
        controller: &mut Controller,
        outlet_of: &HashMap<PortId, u32>,
    ) -> Result<Fanout, Error> {
        let usage = self.usage;
        if !usage.is_abr(at) {
            return Ok(Fanout::Unregulated);
        }
        let mut legs = Vec::new();
        for (child, leg) in usage.children(at).zip(0..) {
            let outlet = outlet_of[&usage.hop(child).port];
            let branch = controller.outlets[outlet as usize].first_branch + usage.label(child);
            controller.branches[branch] = Branch { junction: controller.junctions.len() as u32, outlet, leg };
            legs.push(Leg { branch: branch as u32, outlet, is_joined: false, link: LegLink::Up });
        }
        if let [only] = legs[..] {
            return Ok(Fanout::Single { branch: only.branch as usize });
        }

        let mut fork = self.fork(at, legs, controller)?;
        for (child, leg) in usage.children(at).zip(0..) {
            let (hop, branch) = (usage.hop(child), fork.legs[leg as usize].branch as usize);
            fork.limits.add_branch(BranchId::new(leg)).map_err(refused)?;
            fork.setups.push(self.branch_setups[child.connection][child.hop]);
            if hop.joined.initial {
                fork.set_joined(leg, true);
            }
            let joins = hop.joined.changes.iter().map(|&(time, to)| (time, branch, Change::Joined(to)));
            let link = usage.network.link(hop.port);
            let outages = link.up.changes.iter().map(|&(time, to)| (time, branch, Change::LinkUp(to)));
            controller.changes.extend(joins.chain(outages));
        }
        Ok(Fanout::Fork(Box::new(fork)))
    }

    fn fork(&mut self, at: Use, legs: Vec<Leg>, controller: &mut Controller) -> Result<Fork, Error> {
        let network = self.usage.network;
        let (model, tree) = (network.model(), &network.trees()[at.connection]);
        let node = self.usage.hop(at).port.to(model);
        let switch = &model.switches[node];
        let number = self.fork_numbers[&(at.connection, at.hop)];
        let setup = BranchPointSetup {
            switch: &model.nodes[node].name,
            connection: &model.connections[at.connection].name,
            peak_rate: tree.peak_rate,
        };
        let custom = self.plugins.rule.as_mut().and_then(|make| make(&setup));
        self.has_custom_rule[number as usize] = custom.is_some();
        let answers_only_brms =
            (Algorithm::PassAfterFrm..=Algorithm::ImmediateRate).contains(&switch.algorithm);
        controller.only_relays &= custom.is_none() && answers_only_brms;

        let on_the_wire = |rate| AtmFeedback::new(RateWord::truncating(rate));
        let rule =
            custom.unwrap_or_else(|| Box::new(AnyRule::new(switch.algorithm, on_the_wire(tree.peak_rate))));
        Ok(Fork {
            number,
            waits_for_branches: rule.needs_timeouts(),
            point: BranchPoint::new(rule, switch.consolidation, on_the_wire(tree.initial_rate))
                .map_err(refused)?,
            limits: LimitCache::default(),
            setups: Vec::with_capacity(legs.len()),
            legs,
        })
    }
}
