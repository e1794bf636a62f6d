//! Which switches and links a map shows, and where they stand in its frame. A switch on a map is a *site*.

use std::cmp::Reverse;
use std::collections::HashMap;

use serde::Serialize;

use super::labels;
use super::loads::RunPorts;
use super::projection::Projection;
use crate::geography::{Position, fill_gaps};
use crate::network::PortId;
use crate::plot::geometry::{Point, Rect, distance, moved, text_width};
use crate::plot::phrases::{length, rate, shortened};
use crate::readable::rounded;
use crate::scenario::model::{LinkId, Model, NodeId};

const MOST_SITES: usize = 1_000;
const MOST_LINKS: usize = 2_000;

/// The switches and links that are drawn. Their number is limited, so that a map of any network stays small.
pub(super) struct Selection {
    /// The switches drawn. Those that most deserve their true place and a label come first.
    pub sites: Vec<(NodeId, Position)>,
    pub links: Vec<LinkId>,
    /// For each node and each link of the model, its index in `sites` or `links` if it is drawn.
    pub site_of: Vec<Option<usize>>,
    pub link_of: Vec<Option<usize>>,
    /// How many switches cannot be placed, since no path leads from them to one with a position.
    pub unplaced: usize,
    /// How many switches, and how many links between switches, could be placed but are left out as too many.
    pub omitted: [usize; 2],
}

impl Selection {
    /// Chooses the switches at the ends of `key_ports` first, then those of the busiest links, and then the
    /// best connected ones.
    pub(super) fn new(model: &Model, key_ports: &[PortId], runs: &[RunPorts<'_>]) -> Self {
        let switches = model.switches.len();
        let ends = |link: LinkId| model.links[link].ends;
        let mut trunks: Vec<_> =
            (0..model.links.len()).filter(|&link| ends(link).iter().all(|&end| end < switches)).collect();
        let given: Vec<_> = model.nodes[..switches].iter().map(|node| node.position).collect();
        let positions = fill_gaps(&given, &trunks.iter().map(|&link| ends(link)).collect::<Vec<_>>());
        trunks.retain(|&link| positions[ends(link)[0]].is_some());
        trunks.sort_by_cached_key(|&link| {
            let load = runs.iter().filter_map(|run| run.busier_load(link)).reduce(f64::max);
            Reverse((key_ports.iter().any(|port| port.link() == link), load.map(f64::to_bits)))
        });

        let mut degrees = vec![0_usize; switches];
        trunks.iter().flat_map(|&link| ends(link)).for_each(|end| degrees[end] += 1);
        let rank = |&node: &NodeId| (given[node].is_none(), Reverse(degrees[node]), node);
        let mut by_rank: Vec<_> = (0..switches).collect();
        by_rank.sort_unstable_by_key(rank);

        let is_used = |&&link: &&LinkId| runs.iter().any(|run| run.busier_load(link).is_some());
        let busy = key_ports.iter().map(|port| port.link()).chain(trunks.iter().filter(is_used).copied());
        let (mut is_drawn, mut sites) = (vec![false; switches], Vec::new());
        for node in busy.flat_map(ends).chain(by_rank) {
            if let Some(&Some(position)) = positions.get(node).filter(|_| sites.len() < MOST_SITES)
                && !std::mem::replace(&mut is_drawn[node], true)
            {
                sites.push((node, position));
            }
        }
        sites.sort_unstable_by_key(|(node, _)| rank(node));

        let links = trunks.iter().copied().filter(|&link| ends(link).iter().all(|&end| is_drawn[end]));
        let links: Vec<_> = links.take(MOST_LINKS).collect();
        let placed = positions.iter().flatten().count();
        Self {
            site_of: inverse(sites.iter().map(|site| site.0), model.nodes.len()),
            link_of: inverse(links.iter().copied(), model.links.len()),
            unplaced: switches - placed,
            omitted: [placed - sites.len(), trunks.len() - links.len()],
            sites,
            links,
        }
    }

    /// The site that a port belongs to or, if it is a host's, that it sends to.
    pub(super) fn site_at(&self, port: PortId, model: &Model) -> Option<usize> {
        self.site_of[if port.switch(model).is_some() { port.from(model) } else { port.to(model) }]
    }
}

/// For each of `all` items, its place among those chosen.
fn inverse(chosen: impl Iterator<Item = usize>, all: usize) -> Vec<Option<usize>> {
    let mut indexes = vec![None; all];
    chosen.enumerate().for_each(|(index, item)| indexes[item] = Some(index));
    indexes
}

/// A map of more sites than this has small marks.
const MOST_SITES_WITH_LARGE_MARKS: usize = 70;
/// If all sites are at one point, they are spread over this share of the frame's height.
const ONE_POINT_SPREAD: f64 = 0.6;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Site {
    pub name: String,
    pub label: String,
    pub label_width: f64,
    /// Its latitude and longitude, in words.
    pub position: String,
    pub is_guessed: bool,
    /// Where its position lies in the frame.
    pub at: Point,
    /// How far it is moved from there to be seen.
    pub nudge: Point,
    pub pixels_per_km: f64,
    /// The places for its label, as indexes into [`labels::SIDES`], best first.
    pub sides: [usize; 8],
}

impl Site {
    pub(super) fn place(&self) -> Point {
        moved(self.at, self.nudge, 1.0)
    }
}

#[derive(Serialize)]
pub(super) struct Link {
    pub ends: [usize; 2],
    /// If it crosses the map's cut, how far to the right of the second end's place it heads. Otherwise zero.
    pub wrap: f64,
    pub length: String,
    /// From each end to the other.
    pub bandwidths: [String; 2],
}

/// The sites and links that are drawn, at their places in the frame. It is the same for every run and
/// connection.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Scene {
    pub size: Point,
    pub site_radius: f64,
    pub sites: Vec<Site>,
    pub links: Vec<Link>,
}

impl Scene {
    pub(super) fn new(model: &Model, selection: &Selection, projection: &Projection) -> Self {
        let count = selection.sites.len();
        let (site_radius, gap) = if count <= MOST_SITES_WITH_LARGE_MARKS { (4.0, 10.0) } else { (2.8, 2.4) };
        let one_point_spacing = ONE_POINT_SPREAD * projection.frame.size[1] / (1.3 * (count as f64).sqrt());
        let spacing =
            f64::max(2.0 * site_radius + gap, if projection.has_scale() { 0.0 } else { one_point_spacing });
        let points: Vec<_> = selection.sites.iter().map(|site| projection.pixel(site.1)).collect();
        let nudges = nudges(&points, spacing, projection.frame);
        let sites = selection.sites.iter().zip(points).zip(nudges).map(|((&(node, position), at), nudge)| {
            let node = &model.nodes[node];
            let label = shortened(&node.name);
            Site {
                name: node.name.clone(),
                label_width: text_width(&label, labels::FONT_SIZE).ceil() + labels::PADDING,
                label,
                position: in_words(position),
                is_guessed: node.position.is_none(),
                at: at.map(to_thousandths),
                nudge: nudge.map(to_thousandths),
                pixels_per_km: rounded(projection.pixels_per_km(position), 5),
                sides: [0; 8],
            }
        });
        let links = selection.links.iter().map(|&link| &model.links[link]).map(|link| {
            let ends =
                link.ends.map(|end| selection.site_of[end].expect("a link is drawn only with its ends"));
            let [from, to] = ends.map(|end| selection.sites[end].1);
            let wrap = to_thousandths(projection.wrap(from, to));
            Link { ends, wrap, length: length(link.delay), bandwidths: link.bandwidth.map(rate) }
        });
        let mut scene =
            Self { size: projection.frame.size, site_radius, sites: sites.collect(), links: links.collect() };
        scene.rank_sides();
        scene
    }

    /// The line on which a link leaves each of its ends. They are one line in its two directions, unless the
    /// link crosses the map's cut, and so leaves the frame on both sides.
    pub(super) fn lines(&self, link: &Link) -> [[Point; 2]; 2] {
        let [a, b] = link.ends.map(|end| self.sites[end].place());
        [[a, [b[0] + link.wrap, b[1]]], [b, [a[0] - link.wrap, a[1]]]]
    }

    fn rank_sides(&mut self) {
        let mut exits = vec![Vec::new(); self.sites.len()];
        for link in &self.links {
            link.ends.into_iter().zip(self.lines(link)).for_each(|(end, line)| exits[end].push(line));
        }
        self.sites
            .iter_mut()
            .zip(exits)
            .for_each(|(site, exits)| site.sides = labels::clearest_sides(&exits));
    }
}

/// A thousandth of a pixel is fine enough for the report's deepest zoom.
fn to_thousandths(pixels: f64) -> f64 {
    (pixels * 1e3).round() / 1e3 + 0.0
}

fn in_words(position: Position) -> String {
    let angle = |degrees: f64, [positive, negative]: [char; 2]| {
        format!("{:.2}° {}", degrees.abs(), if degrees < 0.0 { negative } else { positive })
    };
    format!("{}, {}", angle(position.latitude, ['N', 'S']), angle(position.longitude, ['E', 'W']))
}

/// Turning by this angle again and again puts few points on one line, so links seldom hide each other.
const GOLDEN_ANGLE: f64 = 2.399_963_229_728_653;
/// How many places along a spiral are tried for a site. It is enough even if all of a map's sites are in one
/// corner.
const MOST_TRIES: u32 = 20_000;

/// Moves apart the sites that would hide each other. Each point in turn gets a short move within `frame` that
/// leaves it `spacing` from all the points before it.
fn nudges(points: &[Point], spacing: f64, frame: Rect) -> Vec<Point> {
    let cell = |point: Point| point.map(|part| (part / spacing).floor() as i32);
    let mut taken: HashMap<[i32; 2], Vec<Point>> = HashMap::new();
    let nudge = |&point: &Point| {
        let is_free = |nudge: &Point| {
            let place = moved(point, *nudge, 1.0);
            let [column, row] = cell(place);
            let around = [0, -1, 1].into_iter().flat_map(|x| [0, -1, 1].map(|y| [column + x, row + y]));
            let mut others = around.filter_map(|cell| taken.get(&cell)).flatten();
            frame.holds(Rect::square(place, spacing))
                && others.all(|&other| distance(place, other) >= spacing)
        };
        let mut spiral = (0..MOST_TRIES).map(f64::from).map(|turn| {
            let (sin, cos) = (turn * GOLDEN_ANGLE).sin_cos();
            [cos, sin].map(|part| part * 0.3 * spacing * turn.sqrt())
        });
        let nudge = spiral.find(is_free).unwrap_or_default();
        let place = moved(point, nudge, 1.0);
        taken.entry(cell(place)).or_default().push(place);
        nudge
    };
    points.iter().map(nudge).collect()
}
