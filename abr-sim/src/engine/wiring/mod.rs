//! Builds the engine's actors, ports and lanes from a routed network.

mod order;
mod ports;
mod switch;
mod usage;

use std::collections::HashMap;

use abr_consolidate::BranchSetup;

use self::order::{Order, Part};
use self::usage::{Usage, Use};
use super::abr_source::AbrSource;
use super::fine_time::FineTime;
use super::hosts::{Hosts, Role};
use super::lane::{LaneId, Lanes};
use super::leaf::Leaf;
use super::open_source::OpenSource;
use super::scheduler::{Actor, SHORT_LOOKAHEAD, Scheduler, Work};
use super::{EndpointId, Engine, World};
use crate::network::Network;
use crate::plugin::Plugins;
use crate::scenario::model::NodeId;
use crate::{Error, Time};

/// The lanes that belong to one port.
#[derive(Clone, Copy, Default)]
struct PortLanes {
    forward: Option<LaneId>,
    backward: Option<LaneId>,
    intervals: Option<LaneId>,
    transit: Option<LaneId>,
}

struct Wiring<'a, 'p> {
    usage: &'a Usage<'a>,
    plugins: Plugins<'p>,
    lanes: Lanes,
    /// By place in [`Usage::ports`].
    port_lanes: Vec<PortLanes>,
    /// By connection and the hop into the branch point.
    fork_numbers: HashMap<(usize, usize), u32>,
    has_custom_rule: Vec<bool>,
    /// By connection and hop.
    branch_setups: Vec<Vec<BranchSetup>>,
    /// By connection: the source, at 0, and the leaf at the end of each last hop, at that hop plus 1.
    endpoints: Vec<Vec<EndpointId>>,
}

pub(super) fn build(network: &Network, plugins: Plugins<'_>) -> Result<Engine, Error> {
    let usage = Usage::new(network);
    let order = Order::new(&usage);
    let forks =
        network.trees().iter().enumerate().flat_map(|(at, tree)| tree.forks().map(move |hop| (at, hop)));
    let fork_numbers: HashMap<_, _> = forks.zip(0..).collect();
    let mut wiring = Wiring {
        usage: &usage,
        plugins,
        lanes: Lanes::default(),
        port_lanes: vec![PortLanes::default(); usage.ports.len()],
        has_custom_rule: vec![false; fork_numbers.len()],
        fork_numbers,
        branch_setups: network.branch_setups(),
        endpoints: network
            .trees()
            .iter()
            .map(|tree| vec![EndpointId::default(); tree.hops.len() + 1])
            .collect(),
    };

    // Each actor makes the lanes that it reads. Only then can anything be told where to write.
    let mut actors = Vec::with_capacity(order.parts.len());
    let mut frm_lanes = HashMap::new();
    for (index, (level, part)) in order.parts.iter().enumerate() {
        let level_end = order.parts.partition_point(|(other, _)| other <= level);
        actors.push(Actor::new(
            level_end,
            match part {
                Part::Hosts(hosts) => Work::Hosts(wiring.hosts(index, hosts)),
                Part::Forwarder(node) => Work::Forwarder(wiring.forwarder(*node)),
                Part::Controller(node) => {
                    let (controller, frm_lane) = wiring.controller(*node)?;
                    frm_lanes.insert(*node, frm_lane);
                    Work::Controller(controller)
                }
            },
        ));
    }
    let ports = usage.ports.iter().map(|&port| wiring.port(port)).collect::<Result<Vec<_>, _>>()?;
    for (actor, (_, part)) in actors.iter_mut().zip(&order.parts) {
        match (&mut actor.work, part) {
            (Work::Forwarder(forwarder), &Part::Forwarder(node)) => {
                forwarder.frm_lane = frm_lanes.get(&node).copied();
                wiring.add_routes(node, forwarder);
            }
            (Work::Controller(_), &Part::Controller(node)) => actor.trails = order.forward[node],
            _ => {}
        }
    }
    connect(&usage, &order, &mut actors);

    let Wiring { mut lanes, endpoints, has_custom_rule, .. } = wiring;
    lanes.seal();
    Ok(Engine {
        scheduler: Scheduler::new(actors),
        world: World { lanes, ports, ..World::default() },
        port_index: usage.port_index,
        endpoints,
        has_custom_rule,
    })
}

/// Tells each actor whose promises it runs on, and whom to wake.
fn connect(usage: &Usage<'_>, order: &Order, actors: &mut [Actor]) {
    let model = usage.network.model();
    for &port in &usage.ports {
        let (from, to) = (port.from(model), port.to(model));
        let owner = if usage.carries_backward(port) { order.backward[from] } else { order.forward[from] };
        let cell_times =
            usage.network.link(port).bandwidth.values().map(|rate| FineTime::cell_time(rate).whole());
        let lookahead = model.links[port.link()].delay + cell_times.min().unwrap_or(Time::TICK);
        let forward_reader = order.forward[to].filter(|_| !usage.users(port).is_empty());
        let backward_reader = order.backward[to].filter(|_| usage.carries_backward(port));
        for reader in forward_reader.into_iter().chain(backward_reader) {
            actors[reader].feeds.extend(owner.map(|owner| (owner, lookahead)));
        }
    }
    for reader in 0..actors.len() {
        let mut feeds = std::mem::take(&mut actors[reader].feeds);
        feeds.sort_unstable();
        feeds.dedup_by_key(|&mut (owner, _)| owner);
        feeds.shrink_to_fit();
        for &(owner, lookahead) in &feeds {
            actors[owner].wakes.push((reader, lookahead < SHORT_LOOKAHEAD));
        }
        actors[reader].feeds = feeds;
    }
    for controller in 0..actors.len() {
        if let Some(forwarder) = actors[controller].trails {
            let is_near = actors[controller].wakes.iter().any(|&(_, is_near)| is_near);
            actors[forwarder].wakes.push((controller, is_near));
        }
    }
}

impl Wiring<'_, '_> {
    fn hosts(&mut self, actor: usize, nodes: &[NodeId]) -> Hosts {
        let usage = self.usage;
        let (mut hosts, first_lane) = (Hosts::default(), self.lanes.len());
        for &node in nodes {
            let returns = usage.inputs[node].iter().map(|port| port.reverse());
            for port in usage.outputs[node]
                .iter()
                .copied()
                .chain(returns.filter(|&port| usage.users(port).is_empty()))
            {
                let (sources, leaves) = (usage.users(port), usage.users(port.reverse()));
                let uplink = hosts.add_uplink(usage.index_of(port), sources.len() + leaves.len());
                if usage.carries_abr(port) {
                    self.lanes_of(port.reverse()).backward = Some(self.lanes.add_link(hosts.endpoints.len()));
                }
                for &at in sources {
                    self.endpoints[at.connection][0] =
                        EndpointId::new(actor, hosts.add(self.source(at), uplink));
                }
                if !leaves.is_empty() {
                    self.lanes_of(port.reverse()).forward = Some(self.lanes.add_link(hosts.endpoints.len()));
                }
                for &at in leaves {
                    let leaf = Leaf::new(usage.label(at), &usage.network.trees()[at.connection], at.hop);
                    let index = hosts.add(Role::Leaf(leaf), uplink);
                    self.endpoints[at.connection][at.hop + 1] = EndpointId::new(actor, index);
                }
            }
        }
        hosts.inbox = first_lane..self.lanes.len();
        hosts
    }

    fn source(&self, at: Use) -> Role {
        let (network, label) = (self.usage.network, self.usage.label(at));
        let (tree, abr) = (&network.trees()[at.connection], network.model().connections[at.connection].abr);
        match tree.is_abr() {
            true => Role::Abr(Box::new(AbrSource::new(at.connection, label, tree, abr))),
            false => Role::Open(Box::new(OpenSource::new(label, tree))),
        }
    }

    fn lanes_of(&mut self, port: crate::network::PortId) -> &mut PortLanes {
        &mut self.port_lanes[self.usage.sender(port)]
    }
}

/// Scenario validation has checked what the core crates check, so this only passes on the unforeseen.
fn refused(error: impl std::fmt::Display) -> Error {
    Error::Refused(error.to_string())
}
