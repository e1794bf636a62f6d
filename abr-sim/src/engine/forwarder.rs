//! The forward half of a switch: it copies data cells and FRMs to their output ports.

use super::World;
use super::cell::{Cell, IN_TRANSIT, Kind};
use super::lane::{Inbox, LaneId, Lanes};
use super::merge::shuffle_ties;
use super::port::{Port, PortGroup};
use crate::Time;
use crate::network::Timeline;

/// Output ports that carry the same connections, and so are offered the same cells.
#[derive(Debug, Default)]
pub(super) struct Bundle {
    pub ports: Vec<usize>,
    /// The lanes to the controller, for those of the ports that are two-way and thus its own.
    pub transit_lanes: Vec<LaneId>,
    staged: Vec<Cell>,
}

/// Where one copy of a connection's cells goes.
#[derive(Debug)]
pub(super) struct Route {
    pub bundle: u32,
    pub label: u32,
    /// When the route is in use, if not always.
    pub joined: Option<Box<Timeline<bool>>>,
}

#[derive(Debug, Default)]
pub(super) struct Forwarder {
    inbox: Inbox,
    /// The routes of label `n` are `routes[first_route[n]..first_route[n + 1]]`.
    first_route: Vec<u32>,
    routes: Vec<Route>,
    pub bundles: Vec<Bundle>,
    /// Whether every cell goes to the one bundle, and keeps its label.
    is_straight: bool,
    /// Tells the controller of each FRM, if any ABR connection passes here.
    pub frm_lane: Option<LaneId>,
    pub group: PortGroup,
    /// Cells that arrived when no leaf behind this switch was a member.
    pub unrouted: u64,
    touched: Vec<u32>,
}

impl Forwarder {
    pub(super) fn new(inbox: Inbox) -> Self {
        Self { inbox, first_route: vec![0], is_straight: true, ..Self::default() }
    }

    /// Adds the routes of the next label. Those to one bundle count once.
    pub(super) fn add_connection(&mut self, mut routes: Vec<Route>) {
        routes.sort_by_key(|route| route.bundle);
        routes.dedup_by_key(|route| route.bundle);
        let label = self.first_route.len() as u32 - 1;
        self.is_straight &=
            matches!(routes[..], [Route { bundle: 0, label: out, joined: None }] if out == label);
        self.routes.extend(routes);
        self.first_route.push(self.routes.len() as u32);
    }

    pub(super) fn advance(&mut self, horizon: Time, world: &mut World) {
        let World { lanes, ports, merger, .. } = world;
        match merger.read(lanes, self.inbox.clone(), horizon) {
            [] => {}
            [only] if lanes.cells(only).1 == 0 => {
                lanes.lend(only, |lanes, cells, _| self.forward(cells, ports, lanes));
            }
            _ => {
                let cells = merger.merge(lanes);
                shuffle_ties(cells);
                self.forward(cells, ports, lanes);
            }
        }
        self.group.advance(ports, horizon, lanes);
    }

    fn forward(&mut self, cells: &[Cell], ports: &mut [Port], lanes: &mut Lanes) {
        if let Some(lane) = self.frm_lane {
            for cell in cells.iter().filter(|cell| cell.is(Kind::Frm)) {
                lanes.writer(lane).push(*cell);
            }
        }
        if self.is_straight {
            return self.bundles[0].offer(cells, &mut self.group, ports, lanes);
        }
        self.stage(cells);
        for index in self.touched.drain(..) {
            let bundle = &mut self.bundles[index as usize];
            bundle.offer(&bundle.staged, &mut self.group, ports, lanes);
            bundle.staged.clear();
        }
    }

    fn stage(&mut self, cells: &[Cell]) {
        for cell in cells {
            let routes = self.first_route[cell.label()] as usize..self.first_route[cell.label() + 1] as usize;
            let mut is_routed = false;
            for route in &self.routes[routes] {
                if route.joined.as_ref().is_some_and(|joined| !joined.at(cell.time)) {
                    continue;
                }
                let staged = &mut self.bundles[route.bundle as usize].staged;
                if staged.is_empty() {
                    self.touched.push(route.bundle);
                }
                staged.push(cell.with_label(route.label as usize));
                is_routed = true;
            }
            self.unrouted += u64::from(!is_routed);
        }
    }
}

impl Bundle {
    #[inline]
    fn offer(&self, cells: &[Cell], group: &mut PortGroup, ports: &mut [Port], lanes: &mut Lanes) {
        for &port in &self.ports {
            group.offer(ports, port, cells, lanes);
        }
        for &lane in &self.transit_lanes {
            lanes.writer(lane).extend(cells.iter().map(|cell| cell.with_flag(IN_TRANSIT, true)));
        }
    }
}
