//! Builds the engine's actors, ports and lanes from a routed network.

mod hosts;
mod order;
mod partition;
mod ports;
mod switch;
mod usage;

use std::collections::HashMap;

use abr_consolidate::BranchSetup;

use self::order::{ActorKind, Order};
use self::partition::Feed;
pub(crate) use self::partition::Threads;
use self::usage::Usage;
use super::actor::{Actor, Workspace};
use super::controller::Controller;
use super::forwarder::Forwarder;
use super::hosts::Hosts;
use super::lane::{Lanes, Outbox, ReportOutbox};
use super::port::ReportNeeds;
use super::region::{Border, Region, Regions};
use super::scheduler::{ActorSpec, Scheduler};
use super::{EndpointPlace, Engine, PortPlace};
use crate::network::{Network, PortId, Timeline};
use crate::plugin::Plugins;
use crate::scenario::model::NodeId;
use crate::{Error, Time};

/// The outboxes of one port's lanes. The actor that reads a lane creates it, and leaves its outbox here until
/// the port is built.
#[derive(Default)]
struct PortLanes {
    forward: Option<Outbox>,
    backward: Option<Outbox>,
    reports: Option<ReportOutbox>,
    transit: Option<Outbox>,
    report_needs: ReportNeeds,
}

/// An actor that has its inboxes, but nothing to write to yet.
enum Reader {
    Hosts(Hosts),
    Forwarder(NodeId, Forwarder),
    Controller(Controller),
}

/// The state of a build. Its methods in this folder's other files each build one kind of part.
struct Wiring<'a, 'p> {
    usage: &'a Usage<'a>,
    plugins: Plugins<'p>,
    lanes: Lanes,
    /// By port.
    port_lanes: Vec<PortLanes>,
    /// By port.
    port_places: Vec<Option<PortPlace>>,
    /// By switch: the lane by which its controller hears of FRMs.
    frm_lanes: HashMap<NodeId, Outbox>,
    /// By connection and the hop into the branch point.
    branch_point_numbers: HashMap<(usize, usize), u32>,
    has_custom_rule: Vec<bool>,
    /// By connection and hop.
    branch_setups: Vec<Vec<Timeline<Option<BranchSetup>>>>,
    /// By connection: the source, at 0, and the leaf at the end of each last hop, at that hop plus 1.
    endpoints: Vec<Vec<EndpointPlace>>,
}

pub(super) fn build(network: &Network, plugins: Plugins<'_>, threads: Threads) -> Result<Engine, Error> {
    let usage = Usage::new(network);
    let order = Order::new(&usage);
    let branch_points =
        network.trees().iter().enumerate().flat_map(|(at, tree)| tree.forks().map(move |hop| (at, hop)));
    let branch_point_numbers: HashMap<_, _> = branch_points.zip(0..).collect();
    let (owned_ports, port_places) = assign_ports(&usage, &order);
    let mut wiring = Wiring {
        usage: &usage,
        plugins,
        lanes: Lanes::default(),
        port_lanes: port_places.iter().map(|_| PortLanes::default()).collect(),
        port_places,
        frm_lanes: HashMap::new(),
        has_custom_rule: vec![false; branch_point_numbers.len()],
        branch_point_numbers,
        branch_setups: network.trees().iter().map(|tree| network.branch_setups(tree)).collect(),
        endpoints: network
            .trees()
            .iter()
            .map(|tree| vec![EndpointPlace::default(); tree.hops.len() + 1])
            .collect(),
    };

    // Each actor makes the lanes that it reads. Only then can anything be told where to write.
    let readers = order.actors.iter().enumerate().map(|(index, (_, kind))| {
        Ok(match *kind {
            ActorKind::Hosts(ref hosts) => Reader::Hosts(wiring.hosts(index, hosts)),
            ActorKind::Forwarder(node) => Reader::Forwarder(node, wiring.forwarder(node)),
            ActorKind::Controller(node) => Reader::Controller(wiring.controller(node)?),
        })
    });
    let readers = readers.collect::<Result<Vec<_>, Error>>()?;
    let mut specs = Vec::with_capacity(readers.len());
    for ((reader, ports), (level, kind)) in readers.into_iter().zip(&owned_ports).zip(&order.actors) {
        let mut actor: Box<dyn Actor> = match reader {
            Reader::Hosts(hosts) => Box::new(hosts),
            Reader::Forwarder(node, forwarder) => Box::new(wiring.add_forwarding(node, forwarder)),
            Reader::Controller(controller) => Box::new(controller),
        };
        *actor.ports_mut() = ports.iter().map(|&port| wiring.port(port)).collect::<Result<_, _>>()?;
        let forwarder = if let &ActorKind::Controller(node) = kind { order.forward[node] } else { None };
        specs.push(ActorSpec { actor, level: *level, feeds: Vec::new(), forwarder });
    }

    let Wiring { mut lanes, port_places, endpoints, has_custom_rule, .. } = wiring;
    lanes.seal();
    let feeds = feeds(&usage, &order, &owned_ports);
    let region_of = partition::regions(&usage, &order, &feeds, threads);
    let (regions, actors) = split(specs, &lanes, &feeds, &region_of, &port_places);
    Ok(Engine { regions, actors, ports: port_places, endpoints, has_custom_rule })
}

/// Returns the ports that each actor owns, and where each port is. A switch port that carries any backward
/// cells belongs to the controller, and any other to the forwarder.
fn assign_ports(usage: &Usage<'_>, order: &Order) -> (Vec<Vec<PortId>>, Vec<Option<PortPlace>>) {
    let model = usage.network.model();
    let (mut owned, mut places) = (vec![Vec::new(); order.actors.len()], vec![None; 2 * model.links.len()]);
    for node in 0..model.nodes.len() {
        for port in usage.senders(node) {
            let owner = if usage.carries_backward(port) { order.backward[node] } else { order.forward[node] };
            let actor = owner.expect("a node that sends has an actor");
            places[port.index()] = Some(PortPlace { actor: actor as u32, index: owned[actor].len() as u32 });
            owned[actor].push(port);
        }
    }
    (owned, places)
}

/// Every way by which cells pass over a link from one actor to another.
fn feeds(usage: &Usage<'_>, order: &Order, owned_ports: &[Vec<PortId>]) -> Vec<Feed> {
    let (model, mut feeds) = (usage.network.model(), Vec::new());
    for (owner, ports) in owned_ports.iter().enumerate() {
        for &port in ports {
            let lookahead = usage.lookahead(port);
            let forward_reader = order.forward[port.to(model)].filter(|_| !usage.hops_at(port).is_empty());
            let backward_reader = order.backward[port.to(model)].filter(|_| usage.carries_backward(port));
            for (reader, is_backward) in [(forward_reader, false), (backward_reader, true)] {
                feeds.extend(reader.map(|reader| Feed { port, owner, reader, is_backward, lookahead }));
            }
        }
    }
    feeds
}

/// Gives each region its actors and a copy of the empty lanes. Also returns each actor's region and its index
/// there.
fn split(
    mut specs: Vec<ActorSpec>,
    lanes: &Lanes,
    feeds: &[Feed],
    region_of: &[usize],
    ports: &[Option<PortPlace>],
) -> (Regions, Vec<(u32, u32)>) {
    let mut sizes = vec![0; 1 + region_of.iter().max().unwrap_or(&0)];
    let index_of: Vec<_> = region_of
        .iter()
        .map(|&region| {
            sizes[region] += 1;
            sizes[region] - 1
        })
        .collect();
    let (mut borders, mut step) = (Vec::new(), Time::NEVER);
    for &Feed { port, owner, reader, is_backward, lookahead } in feeds {
        let regions = [region_of[owner], region_of[reader]];
        if regions[0] == regions[1] {
            specs[reader].feeds.push((index_of[owner], lookahead));
        } else if let Some(place) = ports[port.index()] {
            let lane = specs[owner].actor.ports()[place.index as usize].link.lane_for(is_backward).crossing();
            borders.push(Border { lane, regions });
            step = step.min(lookahead);
        }
    }

    let mut members: Vec<_> = sizes.into_iter().map(Vec::with_capacity).collect();
    for (mut spec, &region) in specs.into_iter().zip(region_of) {
        spec.feeds.sort_unstable();
        spec.feeds.dedup_by_key(|&mut (owner, _)| owner);
        spec.feeds.shrink_to_fit();
        spec.forwarder = spec.forwarder.map(|ahead| index_of[ahead]);
        members[region].push(spec);
    }
    let region = |specs| Region {
        scheduler: Scheduler::new(specs),
        workspace: Workspace { lanes: lanes.clone(), ..Workspace::default() },
    };
    let places = region_of.iter().zip(index_of).map(|(&region, index)| (region as u32, index as u32));
    (Regions::new(members.into_iter().map(region).collect(), borders, step), places.collect())
}

impl Wiring<'_, '_> {
    fn lanes_of(&mut self, port: PortId) -> &mut PortLanes {
        &mut self.port_lanes[port.index()]
    }

    /// A port's index among its owner's, unless it never sends.
    fn index_of(&self, port: PortId) -> Option<usize> {
        self.port_places[port.index()].map(|place| place.index as usize)
    }

    /// The index of a port that is known to send.
    fn sender(&self, port: PortId) -> usize {
        self.index_of(port).expect("every port of a tree, and its reverse if ABR, has an owner")
    }
}

/// Converts an error from a core crate. Validating the scenario makes the same checks, so none is expected.
fn refused(error: impl std::fmt::Display) -> Error {
    Error::Refused(error.to_string())
}
