//! Ranking the sites by their part in the chosen connection, and labelling as many of them as have room.
//!
//! web/map.js has the same algorithm, because neither can do the other's work. map.svg must have its labels
//! without any script, while the report places them anew for every zoom, view and connection, in the reader's
//! font. The two share their constants through `Map::rules`, and a browser test checks that they give the
//! whole network the same labels.

use super::overlay::{Limit, Overlay};
use super::scene::Scene;
use crate::plot::geometry::{Point, Rect, distance, moved};

/// How much a site matters to the chosen connection. Sites get their labels in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Rank {
    /// The source's site, and both ends of the link that limits the connection.
    Key,
    Leaf,
    OnTree,
    Other,
}

/// The radii of the limit's ring and of the source's mark, and how much larger a leaf's mark is than a plain
/// site's.
pub(super) const RING_RADIUS: f64 = 12.0;
pub(super) const SOURCE_RADIUS: f64 = 9.0;
pub(super) const LEAF_GROWTH: f64 = 2.0;

/// What one site is to the chosen connection.
#[derive(Clone, Copy)]
pub(super) struct Role {
    pub rank: Rank,
    /// `site`, `leaf` or `source`.
    pub mark: &'static str,
    /// How far its marks reach, which labels must keep clear of.
    pub radius: f64,
}

pub(super) fn roles(scene: &Scene, overlay: &Overlay, limit: Option<Limit>) -> Vec<Role> {
    let mut roles =
        vec![Role { rank: Rank::Other, mark: "site", radius: scene.site_radius }; scene.sites.len()];
    overlay
        .links
        .iter()
        .flat_map(|&link| scene.links[link].ends)
        .for_each(|site| roles[site].rank = Rank::OnTree);
    for &(site, _) in &overlay.leaves {
        roles[site] = Role { rank: Rank::Leaf, mark: "leaf", radius: scene.site_radius + LEAF_GROWTH };
    }
    if let Some(site) = overlay.source {
        roles[site] = Role { rank: Rank::Key, mark: "source", radius: SOURCE_RADIUS };
    }
    if let Some(Limit { site, link }) = limit {
        link.into_iter().flat_map(|link| scene.links[link].ends).for_each(|end| roles[end].rank = Rank::Key);
        roles[site] = Role { rank: Rank::Key, radius: RING_RADIUS, ..roles[site] };
    }
    roles
}

pub(super) const FONT_SIZE: f64 = 11.5;
/// Extra width, which keeps two labels in a row from reading as one.
pub(super) const PADDING: f64 = 4.0;
pub(super) const HEIGHT: f64 = 14.0;
pub(super) const BOLD_WIDENING: f64 = 1.12;
/// Where a label may stand from its site, in the order that reads best.
pub(super) const SIDES: [Point; 8] =
    [[1.0, 0.0], [-1.0, 0.0], [0.0, -1.0], [0.0, 1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, -1.0], [-1.0, 1.0]];
/// The gaps between a mark and its label. All but the first need a leader line.
pub(super) const GAPS: [f64; 5] = [3.0, 16.0, 32.0, 52.0, 80.0];
/// Only so many of the connection's own sites may have leader lines, or these would hide the links.
pub(super) const MOST_LEADERS: usize = 16;

#[derive(Clone)]
pub(super) struct Label {
    pub site: usize,
    pub area: Rect,
    /// The direction from its site to the label. The text is aligned to the edge nearest the site.
    pub side: Point,
    pub leader: Option<[Point; 2]>,
}

impl Label {
    /// The room that its text and its leader line take.
    fn footprint(&self) -> impl Iterator<Item = Rect> + use<> {
        let leader = self.leader.map(|ends| Rect::around(ends.into_iter().map(|end| Rect::square(end, 0.0))));
        std::iter::once(self.area).chain(leader)
    }
}

/// The indexes of [`SIDES`], best first: the fewer of a site's links leave by a side, the better it suits a
/// label. `exits` has the lines of those links.
pub(super) fn clearest_sides(exits: &[[Point; 2]]) -> [usize; 8] {
    let mut sides = std::array::from_fn(|side| side);
    sides.sort_by_key(|&side| {
        let [x, y] = SIDES[side];
        // A label is wide, so one above or below its site is in the way of more links.
        let least_cosine = if x == 0.0 { 0.15 } else { 0.75 };
        let crosses = |[from, to]: &&[Point; 2]| {
            (to[0] - from[0]) * x + (to[1] - from[1]) * y > least_cosine * distance(*from, *to) * x.hypot(y)
        };
        exits.iter().filter(crosses).count()
    });
    sides
}

/// Labels as many sites as have room, in the order of their ranks. No label overlaps another, or `reserved`.
/// Nor does it cover a site's mark, unless it is a key site's and has no other room.
pub(super) fn place(scene: &Scene, roles: &[Role], reserved: Rect) -> Vec<Label> {
    let frame = Rect { centre: scene.size.map(|side| side / 2.0), size: scene.size };
    let marks =
        scene.sites.iter().zip(roles).map(|(site, role)| Rect::square(site.place(), 2.0 * role.radius));
    let marks: Vec<_> = marks.collect();
    let mut order: Vec<_> = (0..roles.len()).collect();
    order.sort_by_key(|&site| roles[site].rank);

    let (mut labels, mut taken) = (Vec::new(), vec![reserved]);
    for (turn, index) in order.into_iter().enumerate() {
        let (site, role) = (&scene.sites[index], roles[index]);
        let size = [site.label_width * if role.rank == Rank::Key { BOLD_WIDENING } else { 1.0 }, HEIGHT];
        let gaps = if role.rank <= Rank::Leaf && turn < MOST_LEADERS { &GAPS[..] } else { &GAPS[..1] };
        let options = gaps.iter().flat_map(|&gap| {
            // A label at the end of a level leader seems to belong to the last site that the line passes.
            let sides = site.sides.into_iter().map(|side| SIDES[side]);
            sides.filter(move |side| gap == GAPS[0] || side[1] != 0.0).map(move |side| {
                let reach = |pixels: f64| moved(site.place(), side, pixels / side[0].hypot(side[1]));
                let anchor = reach(role.radius + gap);
                let area =
                    Rect { centre: [0, 1].map(|axis| anchor[axis] + side[axis] * size[axis] / 2.0), size };
                Label {
                    site: index,
                    area,
                    side,
                    leader: (gap > GAPS[0]).then(|| [reach(role.radius), anchor]),
                }
            })
        });
        let mut free = options.filter(|label| {
            frame.holds(label.area)
                && label.footprint().all(|part| !taken.iter().any(|area| area.overlaps(part)))
        });
        let is_clear = |label: &Label| {
            marks.iter().enumerate().all(|(other, mark)| other == index || !mark.overlaps(label.area))
        };
        if let Some(label) =
            free.clone().find(is_clear).or_else(|| free.next().filter(|_| role.rank == Rank::Key))
        {
            taken.extend(label.footprint());
            labels.push(label);
        }
    }
    labels
}
