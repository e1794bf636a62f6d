//! Where the glyphs, the edges and their labels go.
//!
//! The forest grows to the right, a column for each level, and each subtree has rows of its own. Along a
//! spine, hosts hang off their switch instead: sources above and leaves below. The links that close loops have
//! no room set aside, so [`Obstacles`] bends them round what is already there.

use super::outline::Outline;
use crate::plot::geometry::{LINE_HEIGHT, Point, Rect, between, distance, moved, normal, walk};

/// The height of a row, and of one in a mesh, whose other links pass between the rows.
const ROW: f64 = 50.0;
const MESH_ROW: f64 = 100.0;
const MOST_HANGING: usize = 4;
const MOST_BESIDE_HANGING: usize = 3;
/// How far above or below its switch a hanging host's link turns upright, and the host sits. They
/// leave room for labels of two lines.
const BEND: f64 = 44.0;
const DROP: f64 = 108.0;

/// The room that an edge needs.
#[derive(Clone, Copy, Default)]
pub(super) struct Needs {
    pub thickness: f64,
    pub label: Point,
}

/// An edge's way from its first end's centre to its second's, and the box of its label.
pub(super) struct Route {
    pub path: Vec<Point>,
    pub label: Rect,
}

/// A glyph's children, by where they go.
#[derive(Clone, Default)]
struct Sides {
    left: Vec<usize>,
    right: Vec<usize>,
    above: Vec<usize>,
    below: Vec<usize>,
}

pub(super) struct Placement {
    pub boxes: Vec<Rect>,
    /// The route from each glyph's parent.
    pub routes: Vec<Option<Route>>,
    sides: Vec<Sides>,
    /// What the edge from each glyph's parent needs.
    needs: Vec<Needs>,
    /// How far each subtree reaches above and below its root.
    reach: Vec<Point>,
    row: f64,
    /// How much the tallest label exceeds two lines.
    taller: f64,
}

impl Placement {
    pub(super) fn new(outline: &Outline<'_>, sizes: &[Point], needs: Vec<Needs>) -> Self {
        let mut placement = Self {
            boxes: sizes.iter().map(|&size| Rect { centre: [0.0; 2], size }).collect(),
            routes: sizes.iter().map(|_| None).collect(),
            sides: sides(outline),
            taller: needs.iter().map(|needs| needs.label[1] - 2.0 * LINE_HEIGHT).fold(0.0, f64::max),
            needs,
            row: if outline.edges.iter().all(|edge| outline.is_branch(edge.ends)) { ROW } else { MESH_ROW },
            reach: vec![[0.0; 2]; sizes.len()],
        };
        (0..sizes.len()).rev().for_each(|glyph| placement.reach[glyph] = placement.measure(glyph));
        let mut top = 0.0;
        for root in (0..sizes.len()).filter(|&glyph| outline.glyphs[glyph].parent.is_none()) {
            let [up, down] = placement.reach[root];
            placement.boxes[root].centre = [0.0, top + up];
            top += up + down + ROW / 4.0;
            placement.fan(&[root], -1.0, |sides| &sides.left);
            let mut column = vec![root];
            while !column.is_empty() {
                column.iter().for_each(|&glyph| placement.hang(glyph));
                column = placement.fan(&column, 1.0, |sides| &sides.right);
            }
        }
        placement
    }

    /// Each glyph's height below the parent of them all, which sits midway between the first and the last.
    fn stack(&self, glyphs: &[usize]) -> Vec<f64> {
        let mut heights = vec![0.0; glyphs.len()];
        for at in 1..glyphs.len() {
            heights[at] = heights[at - 1] + self.reach[glyphs[at - 1]][1] + self.reach[glyphs[at]][0];
        }
        let middle = heights.last().map_or(0.0, |last| last / 2.0);
        heights.iter().map(|height| height - middle).collect()
    }

    /// It has to clear the label of a level link, and then hold one of its own.
    fn drop(&self) -> f64 {
        DROP + 2.0 * self.taller
    }

    fn measure(&self, glyph: usize) -> Point {
        let (sides, needs) = (&self.sides[glyph], self.needs[glyph]);
        let own =
            |hanging: &[usize]| if hanging.is_empty() { self.row / 2.0 } else { self.drop() + ROW / 2.0 };
        let label = needs.thickness / 2.0 + needs.label[1] + LINE_HEIGHT / 2.0;
        let mut reach = [own(&sides.above).max(label), own(&sides.below)];
        for fan in [&sides.left, &sides.right] {
            for (&child, height) in fan.iter().zip(self.stack(fan)) {
                let [up, down] = self.reach[child];
                reach = [reach[0].max(up - height), reach[1].max(down + height)];
            }
        }
        reach
    }

    /// The distance between hosts that hang side by side.
    fn pitch(&self, hosts: &[usize]) -> f64 {
        let width = |&host: &usize| {
            self.boxes[host].size[0].max(self.needs[host].label[0] + self.needs[host].thickness)
        };
        hosts.iter().map(width).fold(0.0, f64::max) + 12.0
    }

    /// Where each of a glyph's hanging hosts goes, relative to it.
    fn hanging(&self, glyph: usize) -> Vec<(usize, Point)> {
        let sides = &self.sides[glyph];
        let mut places = Vec::new();
        for (hosts, drop) in [(&sides.above, -self.drop()), (&sides.below, self.drop())] {
            // They keep to the left of a fan, which spreads to the right.
            let middle = hosts.len() as f64 / if sides.right.len() > 1 { 1.0 } else { 2.0 } - 0.5;
            let pitch = self.pitch(hosts);
            places.extend(
                hosts.iter().enumerate().map(|(at, &host)| (host, [(at as f64 - middle) * pitch, drop])),
            );
        }
        places
    }

    fn half_width(&self, glyph: usize) -> f64 {
        let hanging = self.hanging(glyph).into_iter();
        let edges = hanging.map(|(host, [x, _])| x.abs() + self.pitch(&[host]) / 2.0);
        edges.fold(self.boxes[glyph].size[0] / 2.0, f64::max)
    }

    fn hang(&mut self, glyph: usize) {
        let (from, bend) = (self.boxes[glyph].centre, BEND + self.taller);
        for (host, [across, drop]) in self.hanging(glyph) {
            let (x, side, needs) = (from[0] + across, drop.signum(), self.needs[host]);
            self.boxes[host].centre = [x, from[1] + drop];
            let beside = side * ((needs.thickness + needs.label[0]) / 2.0 + 4.0);
            let label = Rect {
                centre: [x + beside, from[1] + side * (bend + 22.0 + self.taller / 2.0)],
                size: needs.label,
            };
            let path = vec![from, [x, from[1] + side * bend], self.boxes[host].centre];
            self.routes[host] = Some(Route { path, label });
        }
    }

    /// Places the children on one side of a column's glyphs in a column of their own, and returns them.
    fn fan(&mut self, column: &[usize], direction: f64, side: fn(&Sides) -> &Vec<usize>) -> Vec<usize> {
        let mut children = Vec::new();
        for &parent in column {
            let fan = side(&self.sides[parent]);
            children.extend(fan.iter().zip(self.stack(fan)).map(|(&child, height)| (parent, child, height)));
        }
        let most = |measure: &dyn Fn(usize, usize, f64) -> f64| {
            children.iter().map(|&(parent, child, height)| measure(parent, child, height)).fold(0.0, f64::max)
        };
        let spread = most(&|_, _, height| if height == 0.0 { 0.0 } else { 24.0 + height.abs() / 5.0 });
        let bend = column.iter().map(|&glyph| self.half_width(glyph)).fold(0.0, f64::max) + spread;
        let gap = most(&|_, child, _| self.needs[child].label[0]).max(44.0) + 28.0;
        let step = bend + gap + most(&|_, child, _| self.half_width(child));
        for &(parent, child, height) in &children {
            let (from, needs) = (self.boxes[parent].centre, self.needs[child]);
            let at = |across: f64, up: f64| [from[0] + direction * across, from[1] + height - up];
            self.boxes[child].centre = at(step, 0.0);
            let [start, end] = [parent, child].map(|glyph| self.boxes[glyph].size[0] / 2.0);
            let across = if spread == 0.0 { (start + step - end) / 2.0 } else { bend + gap / 2.0 };
            let centre = at(across, (needs.thickness + needs.label[1]) / 2.0 + 2.0);
            let path = vec![from, at(bend, 0.0), at(step, 0.0)];
            self.routes[child] = Some(Route { path, label: Rect { centre, size: needs.label } });
        }
        children.into_iter().map(|(_, child, _)| child).collect()
    }
}

fn sides(outline: &Outline<'_>) -> Vec<Sides> {
    let glyphs = &outline.glyphs;
    let mut children = vec![Vec::new(); glyphs.len()];
    for (index, glyph) in glyphs.iter().enumerate() {
        glyph.parent.iter().for_each(|&parent| children[parent].push(index));
    }
    let is_pendant = |glyph: usize| {
        children[glyph].is_empty() && (glyphs[glyph].switches == 0 || glyphs[glyph].is_folded())
    };
    let arrange = |(index, own): (usize, &Vec<usize>)| {
        let mut sides = Sides { right: own.clone(), ..Sides::default() };
        if glyphs[index].switches == 0 {
            return sides;
        }
        sides.right.sort_by_key(|&child| (glyphs[child].is_folded(), glyphs[child].node));
        let (sources, others): (Vec<_>, Vec<_>) =
            sides.right.iter().partition(|&&child| is_pendant(child) && glyphs[child].is_source);
        if glyphs[index].parent.is_none() {
            (sides.left, sides.right) = (sources, others);
        } else if sources.len() <= MOST_HANGING {
            (sides.above, sides.right) = (sources, others);
        }
        let (hosts, onward): (Vec<_>, Vec<_>) = sides.right.iter().partition(|&&child| is_pendant(child));
        if onward.len() == 1 && hosts.len() <= MOST_HANGING && sides.left.len() <= MOST_BESIDE_HANGING {
            (sides.below, sides.right) = (hosts, onward);
        }
        sides
    };
    children.iter().enumerate().map(arrange).collect()
}

/// How far the curves that are tried bulge from the straight line, to either side.
const BULGES: [f64; 7] = [0.0, 45.0, 80.0, 125.0, 180.0, 250.0, 340.0];
const CURVE_SEGMENTS: usize = 24;
const SAMPLES: f64 = 120.0;

/// What has been drawn so far.
pub(super) struct Obstacles {
    /// Nodes and labels.
    boxes: Vec<Rect>,
    /// Squares along the links.
    lines: Vec<Rect>,
}

impl Obstacles {
    pub(super) fn new(nodes: &[Rect]) -> Self {
        Self { boxes: nodes.to_vec(), lines: Vec::new() }
    }

    pub(super) fn add(&mut self, route: &Route, needs: Needs) {
        self.boxes.push(route.label);
        self.lines.extend(squares(&route.path, needs.thickness));
    }

    /// Crossing a link is better than crossing a node or a label.
    fn cost(&self, area: Rect) -> f64 {
        let hits = |others: &[Rect]| f64::from(others.iter().any(|other| other.overlaps(area)));
        100.0 * hits(&self.boxes) + 8.0 * hits(&self.lines)
    }

    /// The curve between two nodes, and the place for its label, that get in the way least.
    pub(super) fn route(&self, ends: [Rect; 2], needs: Needs) -> Route {
        let [from, to] = ends.map(|end| end.centre);
        let curves = BULGES.iter().flat_map(|&bulge| [bulge, -bulge]).skip(1).map(|bulge| {
            let path = curve(from, to, bulge);
            let open =
                squares(&path, needs.thickness + 4.0).filter(|&at| !ends.iter().any(|end| end.overlaps(at)));
            let (label_cost, label) = self.label(&path, needs);
            (open.map(|at| self.cost(at) + 0.5).sum::<f64>() + label_cost + bulge.abs() / 20.0, path, label)
        });
        let (_, path, label) = curves.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        Route { path, label }
    }

    fn label(&self, path: &[Point], needs: Needs) -> (f64, Rect) {
        let places = [12, 10, 14, 8, 16, 6, 18].into_iter().flat_map(|at| [(at, -1.0), (at, 1.0)]).map(
            |(at, side)| {
                let away = normal(path[at - 1], path[at + 1]);
                let clearance =
                    away[0].abs() * needs.label[0] + away[1].abs() * needs.label[1] + needs.thickness;
                let label =
                    Rect { centre: moved(path[at], away, side * (clearance / 2.0 + 4.0)), size: needs.label };
                (6.0 * self.cost(label), label)
            },
        );
        places.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
    }
}

fn squares(path: &[Point], side: f64) -> impl Iterator<Item = Rect> {
    let length: f64 = path.windows(2).map(|step| distance(step[0], step[1])).sum();
    walk(path, (length / SAMPLES).max(10.0)).map(move |(_, point)| Rect::square(point, side))
}

/// A parabola.
fn curve(from: Point, to: Point, bulge: f64) -> Vec<Point> {
    let shares = (0..=CURVE_SEGMENTS).map(|step| step as f64 / CURVE_SEGMENTS as f64);
    shares
        .map(|share| moved(between(from, to, share), normal(from, to), 4.0 * bulge * share * (1.0 - share)))
        .collect()
}
