//! The load that one run put on the links and sites of a map, and the colours that show it.

use std::collections::HashMap;

use serde::Serialize;

use super::scene::Selection;
use crate::measure::{ConnectionSummary, PortSummary};
use crate::network::{PortId, Tree};
use crate::scenario::model::{LinkId, Model};
use crate::{Summary, readable};

/// A run's summary, with its ports looked up by the model's indexes instead of by names.
pub(super) struct RunPorts<'a> {
    pub summary: &'a Summary,
    /// Each port's summary, by its index. A port that was never offered a cell has none.
    ports: Vec<Option<&'a PortSummary>>,
}

impl<'a> RunPorts<'a> {
    pub(super) fn new(model: &Model, summary: &'a Summary) -> Self {
        let used = summary.ports.iter().chain(&summary.host_ports).filter(|port| port.offered_cells > 0);
        let by_names: HashMap<_, _> = used.map(|port| ([&*port.from, &*port.to], port)).collect();
        let ports = PortId::all(model).map(|port| by_names.get(&port.names(model)).copied());
        Self { summary, ports: ports.collect() }
    }

    /// The ports at the link's two ends, each sending to the other.
    pub(super) fn directions(&self, link: LinkId) -> [Option<&'a PortSummary>; 2] {
        [0, 1].map(|direction| self.ports[2 * link + direction])
    }

    /// The utilization of the link's busier direction, unless the link was unused.
    pub(super) fn busier_load(&self, link: LinkId) -> Option<f64> {
        self.directions(link).into_iter().flatten().map(|port| port.utilization).reduce(f64::max)
    }
}

/// The port that the connection's `limited_by` names.
pub(super) fn limiting_port(model: &Model, tree: &Tree, connection: &ConnectionSummary) -> Option<PortId> {
    let limit = connection.limited_by.as_ref()?;
    tree.hops.iter().map(|hop| hop.port).find(|port| port.names(model) == [&limit.from, &limit.to])
}

/// How the links within a range of load are drawn.
#[derive(Serialize)]
pub(super) struct Band {
    /// The load at which the range starts.
    #[serde(skip)]
    pub percent: f64,
    pub colour: &'static str,
    pub width: f64,
}

/// The first band is for unused links, and the others for rising ranges of load. Each is darker and wider
/// than the last, so the reader need not tell hues apart. The low ranges are narrow, since a fast backbone is
/// seldom full.
pub(super) const BANDS: [Band; 7] = [
    Band { percent: f64::NEG_INFINITY, colour: "#c9ced6", width: 1.0 },
    Band { percent: 0.0, colour: "#f2b134", width: 2.0 },
    Band { percent: 1.0, colour: "#ee8a2b", width: 2.4 },
    Band { percent: 5.0, colour: "#de5a38", width: 2.8 },
    Band { percent: 20.0, colour: "#b73355", width: 3.3 },
    Band { percent: 50.0, colour: "#7d1e6d", width: 3.9 },
    Band { percent: 80.0, colour: "#320a5a", width: 4.6 },
];

/// One direction's load, its peak queue and the cells that it lost.
#[derive(Serialize)]
pub(super) struct Figures(pub String, u64, u64);

/// A link's index in [`BANDS`], and the figures of each direction that was used.
#[derive(Serialize)]
pub(super) struct LinkLoad(pub usize, pub [Option<Figures>; 2]);

/// What one run did to the links and sites that are drawn.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Loads {
    /// What the colours mean.
    pub heading: String,
    /// One for each link drawn.
    pub links: Vec<LinkLoad>,
    /// For each site, the load of the busiest link to or from a host.
    pub host_links: Vec<Option<String>>,
}

impl Loads {
    pub(super) fn new(model: &Model, selection: &Selection, run: &RunPorts<'_>) -> Self {
        let figures =
            |port: &PortSummary| Figures(percent(port.utilization), port.max_queue_cells, port.dropped_cells);
        let links = selection.links.iter().map(|&link| {
            let band = run
                .busier_load(link)
                .and_then(|load| BANDS.iter().rposition(|band| 100.0 * load >= band.percent));
            LinkLoad(band.unwrap_or(0), run.directions(link).map(|port| port.map(figures)))
        });
        let mut host_links: Vec<Option<f64>> = vec![None; selection.sites.len()];
        for port in PortId::all(model).filter(|port| port.switch(model).is_none()) {
            if let Some((site, load)) = selection.site_at(port, model).zip(run.busier_load(port.link())) {
                host_links[site] = Some(load.max(host_links[site].unwrap_or(0.0)));
            }
        }
        let which = if run.summary.interrupted { "first" } else { "whole" };
        let time = readable::millis(run.summary.duration_ms);
        Self {
            heading: format!("Load in the busier direction, over the {which} {time}"),
            links: links.collect(),
            host_links: host_links.into_iter().map(|load| load.map(percent)).collect(),
        }
    }
}

fn percent(share: f64) -> String {
    format!("{}%", readable::significant(100.0 * share, 1))
}
