//! Drawing a network on the globe, with the load of its links and a connection's tree.

mod labels;
mod loads;
mod overlay;
mod picture;
mod projection;
mod scene;

use serde::Serialize;

use self::loads::{Loads, RunPorts};
use self::overlay::Overlay;
use self::projection::{Graticule, Projection};
use self::scene::{Scene, Selection};
use crate::readable::counted;
use crate::{Network, Summary};

/// A map of the network as an SVG image, with its links coloured by their load in this run.
///
/// It marks the tree of the first multicast, or else of the first connection, and the port that limits it.
/// There is none unless at least two switches, and at least half of them, have a position. The others are
/// placed among their neighbours. At most 1,000 switches and 2,000 links are drawn, the busiest.
pub fn map_svg(network: &Network, summary: &Summary) -> Option<String> {
    Some(Map::new(network, &[summary], &[])?.to_svg(None))
}

/// All that a map can show, for each run and connection. web/map.js describes its JSON.
#[derive(Serialize)]
pub(crate) struct Map {
    #[serde(flatten)]
    scene: Scene,
    /// The load on the links in each run.
    loads: Vec<Loads>,
    /// The connections that the reader can choose among. There is always at least one.
    overlays: Vec<Overlay>,
    #[serde(skip)]
    graticule: String,
    /// What the reader must know of how it is drawn, and of what is left out.
    #[serde(skip)]
    pub note: String,
}

impl Map {
    /// Whether enough of the switches have a position.
    pub(crate) fn suits(network: &Network) -> bool {
        let model = network.model();
        let positioned = model.nodes[..model.switches.len()].iter().filter_map(|node| node.position).count();
        positioned >= 2 && 2 * positioned >= model.switches.len()
    }

    /// The map of one or more runs, unless too few switches have a position. The connections named in
    /// `preferred` are offered first.
    pub(crate) fn new(network: &Network, summaries: &[&Summary], preferred: &[&str]) -> Option<Self> {
        let model = Self::suits(network).then(|| network.model())?;
        let runs: Vec<_> = summaries.iter().map(|summary| RunPorts::new(model, summary)).collect();
        let candidates = overlay::candidates(network, &runs, preferred);
        let key_ports: Vec<_> = candidates.iter().flat_map(|own| own.key_ports(network)).collect();
        let selection = Selection::new(model, &key_ports, &runs);
        let mut positions: Vec<_> = selection.sites.iter().map(|site| site.1).collect();
        let projection = Projection::fitting(&positions);
        positions.sort_by(|a, b| a.latitude.total_cmp(&b.latitude));
        let graticule = Graticule::new(&projection, positions[positions.len() / 2]);
        let scene = Scene::new(model, &selection, &projection);
        let overlays = overlay::overlays(network, &selection, &candidates);
        let mut note =
            [projection_note(&projection, graticule.as_ref()), site_notes(&scene, &selection)].concat();
        if overlays.len() < model.connections.len() {
            note += &format!(
                " The report offers {} of the {} connections.",
                overlays.len(),
                model.connections.len()
            );
        }
        Some(Self {
            loads: runs.iter().map(|run| Loads::new(model, &selection, run)).collect(),
            graticule: graticule.map(|graticule| graticule.path).unwrap_or_default(),
            scene,
            overlays,
            note,
        })
    }

    pub(crate) fn caption(&self) -> &str {
        &self.overlays[0].outcomes[0].caption
    }

    /// The picture as a file, with its caption and notes below it. `run` is a sentence that says which of
    /// several runs it shows.
    pub(crate) fn to_svg(&self, run: Option<&str>) -> String {
        self.picture(&run.into_iter().chain([self.caption(), &self.note]).collect::<Vec<_>>()).into_string()
    }

    /// The sizes and colours that web/map.js must share with the picture.
    #[cfg(feature = "cli")]
    pub(crate) fn rules() -> serde_json::Value {
        serde_json::json!({
            "bands": loads::BANDS,
            "ringRadius": labels::RING_RADIUS,
            "sourceRadius": labels::SOURCE_RADIUS,
            "leafGrowth": labels::LEAF_GROWTH,
            "labelHeight": labels::HEIGHT,
            "boldWidening": labels::BOLD_WIDENING,
            "sides": labels::SIDES,
            "gaps": labels::GAPS,
            "mostLeaders": labels::MOST_LEADERS,
            "scaleArea": picture::SCALE_AREA,
            "longestScaleBar": picture::LONGEST_SCALE_BAR,
        })
    }
}

fn projection_note(projection: &Projection, graticule: Option<&Graticule>) -> String {
    let name = projection.name();
    match graticule.map(|graticule| graticule.steps) {
        _ if !projection.has_scale() => "All switches are at one point, so the map has no scale.".to_owned(),
        Some([latitude, longitude]) => {
            format!("{name}, with lines every {latitude}° of latitude and {longitude}° of longitude.")
        }
        None => format!("{name}."),
    }
}

fn site_notes(scene: &Scene, selection: &Selection) -> String {
    let switches = |count| counted(count, "switch");
    let guessed = scene.sites.iter().filter(|site| site.is_guessed).count();
    let nudged = scene.sites.iter().filter(|site| site.nudge != [0.0; 2]).count();
    let [sites, links] = selection.omitted;
    let notes = [
        (1, "Hosts are shown at their switches.".to_owned()),
        (guessed, format!("Placed among neighbours, for want of a position: {}.", switches(guessed))),
        (nudged, format!("Moved aside to be seen: {}.", switches(nudged))),
        (
            selection.unplaced,
            format!("Not drawn, with no path to a known position: {}.", switches(selection.unplaced)),
        ),
        (
            sites + links,
            format!("Left out, as the least busy: {} and {}.", switches(sites), counted(links, "link")),
        ),
    ];
    notes.into_iter().filter(|(count, _)| *count > 0).map(|(_, note)| format!(" {note}")).collect()
}
