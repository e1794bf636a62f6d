//! Where the vertices, the edges and their labels go.
//!
//! The spanning forest grows to the right, with a column for each level, and each subtree has rows of its
//! own. Where the switches form a single chain, their hosts *hang* off them instead: sources above and leaves
//! below. The links that close loops have no room set aside, so [`Obstacles`] bends them round what is
//! already there.

use super::outline::Outline;
use crate::plot::geometry::{LINE_HEIGHT, Point, Rect, between, distance, moved, normal, walk};

/// The height of a row, and of one in a mesh, whose other links pass between the rows.
const ROW: f64 = 50.0;
const MESH_ROW: f64 = 100.0;
const MOST_HANGING: usize = 4;
const MOST_BESIDE_HANGING: usize = 3;
/// How far above or below its switch a hanging host's link turns upright, and how far the host itself is.
/// Both leave room for labels of two lines.
const BEND_DISTANCE: f64 = 44.0;
const HANGING_DISTANCE: f64 = 108.0;

/// The room that an edge needs: the width of its line, and the size of its label.
#[derive(Clone, Copy, Default)]
pub(super) struct EdgeSize {
    pub thickness: f64,
    pub label: Point,
}

/// An edge's way from its first end's centre to its second's, and the box of its label.
pub(super) struct EdgePath {
    pub path: Vec<Point>,
    pub label: Rect,
}

/// A vertex's children, by where they go.
#[derive(Clone, Default)]
struct Sides {
    left: Vec<usize>,
    right: Vec<usize>,
    above: Vec<usize>,
    below: Vec<usize>,
}

/// The places of the vertices, and of the edges of the spanning forest.
pub(super) struct Placement {
    pub boxes: Vec<Rect>,
    /// The route from each vertex's parent.
    pub routes: Vec<Option<EdgePath>>,
    sides: Vec<Sides>,
    /// The size of the edge from each vertex's parent.
    edge_sizes: Vec<EdgeSize>,
    /// How far each subtree reaches above and below its root.
    reach: Vec<Point>,
    row: f64,
    /// How much the tallest label exceeds two lines.
    extra_label_height: f64,
}

impl Placement {
    pub(super) fn new(outline: &Outline<'_>, sizes: &[Point], edge_sizes: Vec<EdgeSize>) -> Self {
        let mut placement = Self {
            boxes: sizes.iter().map(|&size| Rect { centre: [0.0; 2], size }).collect(),
            routes: sizes.iter().map(|_| None).collect(),
            sides: sides(outline),
            extra_label_height: edge_sizes
                .iter()
                .map(|edge_size| edge_size.label[1] - 2.0 * LINE_HEIGHT)
                .fold(0.0, f64::max),
            edge_sizes,
            row: if outline.edges.iter().all(|edge| outline.is_branch(edge.ends)) { ROW } else { MESH_ROW },
            reach: vec![[0.0; 2]; sizes.len()],
        };
        (0..sizes.len()).rev().for_each(|vertex| placement.reach[vertex] = placement.measure_reach(vertex));
        let mut top = 0.0;
        for root in (0..sizes.len()).filter(|&vertex| outline.vertices[vertex].parent.is_none()) {
            let [up, down] = placement.reach[root];
            placement.boxes[root].centre = [0.0, top + up];
            top += up + down + ROW / 4.0;
            placement.place_children(&[root], -1.0, |sides| &sides.left);
            let mut column = vec![root];
            while !column.is_empty() {
                column.iter().for_each(|&vertex| placement.hang(vertex));
                column = placement.place_children(&column, 1.0, |sides| &sides.right);
            }
        }
        placement
    }

    /// Stacks sibling subtrees, and returns how far below their parent each root lies. The parent is midway
    /// between the first and the last.
    fn stack(&self, vertices: &[usize]) -> Vec<f64> {
        let mut heights = vec![0.0; vertices.len()];
        for at in 1..vertices.len() {
            heights[at] = heights[at - 1] + self.reach[vertices[at - 1]][1] + self.reach[vertices[at]][0];
        }
        let middle = heights.last().map_or(0.0, |last| last / 2.0);
        heights.iter().map(|height| height - middle).collect()
    }

    /// How far above or below its switch a hanging host is. Its link has to clear the label of the level link
    /// beside it, and then hold a label of its own.
    fn hanging_distance(&self) -> f64 {
        HANGING_DISTANCE + 2.0 * self.extra_label_height
    }

    /// How far a vertex's subtree reaches above and below it. Its children must have been measured.
    fn measure_reach(&self, vertex: usize) -> Point {
        let (sides, edge_size) = (&self.sides[vertex], self.edge_sizes[vertex]);
        let own = |hanging: &[usize]| {
            if hanging.is_empty() { self.row / 2.0 } else { self.hanging_distance() + ROW / 2.0 }
        };
        let label = edge_size.thickness / 2.0 + edge_size.label[1] + LINE_HEIGHT / 2.0;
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
    fn host_spacing(&self, hosts: &[usize]) -> f64 {
        let width = |&host: &usize| {
            self.boxes[host].size[0].max(self.edge_sizes[host].label[0] + self.edge_sizes[host].thickness)
        };
        hosts.iter().map(width).fold(0.0, f64::max) + 12.0
    }

    /// Where each of a vertex's hanging hosts goes, relative to it.
    fn hanging(&self, vertex: usize) -> Vec<(usize, Point)> {
        let sides = &self.sides[vertex];
        let mut places = Vec::new();
        for (hosts, down) in
            [(&sides.above, -self.hanging_distance()), (&sides.below, self.hanging_distance())]
        {
            // If several children spread out to the right, the hosts keep to the left of them.
            let middle = hosts.len() as f64 / if sides.right.len() > 1 { 1.0 } else { 2.0 } - 0.5;
            let spacing = self.host_spacing(hosts);
            places.extend(
                hosts.iter().enumerate().map(|(at, &host)| (host, [(at as f64 - middle) * spacing, down])),
            );
        }
        places
    }

    fn half_width(&self, vertex: usize) -> f64 {
        let hanging = self.hanging(vertex).into_iter();
        let edges = hanging.map(|(host, [x, _])| x.abs() + self.host_spacing(&[host]) / 2.0);
        edges.fold(self.boxes[vertex].size[0] / 2.0, f64::max)
    }

    /// Places the hosts that hang off a vertex, with their edges.
    fn hang(&mut self, vertex: usize) {
        let (from, bend) = (self.boxes[vertex].centre, BEND_DISTANCE + self.extra_label_height);
        for (host, [across, down]) in self.hanging(vertex) {
            let (x, side, edge_size) = (from[0] + across, down.signum(), self.edge_sizes[host]);
            self.boxes[host].centre = [x, from[1] + down];
            let beside = side * ((edge_size.thickness + edge_size.label[0]) / 2.0 + 4.0);
            let label = Rect {
                centre: [x + beside, from[1] + side * (bend + 22.0 + self.extra_label_height / 2.0)],
                size: edge_size.label,
            };
            let path = vec![from, [x, from[1] + side * bend], self.boxes[host].centre];
            self.routes[host] = Some(EdgePath { path, label });
        }
    }

    /// Places the children on one side of a column's vertices in a column of their own, and returns them.
    fn place_children(
        &mut self,
        column: &[usize],
        direction: f64,
        side: fn(&Sides) -> &Vec<usize>,
    ) -> Vec<usize> {
        let mut children = Vec::new();
        for &parent in column {
            let fan = side(&self.sides[parent]);
            children.extend(fan.iter().zip(self.stack(fan)).map(|(&child, height)| (parent, child, height)));
        }
        let most = |measure: &dyn Fn(usize, usize, f64) -> f64| {
            children.iter().map(|&(parent, child, height)| measure(parent, child, height)).fold(0.0, f64::max)
        };
        let spread = most(&|_, _, height| if height == 0.0 { 0.0 } else { 24.0 + height.abs() / 5.0 });
        let bend = column.iter().map(|&vertex| self.half_width(vertex)).fold(0.0, f64::max) + spread;
        let gap = most(&|_, child, _| self.edge_sizes[child].label[0]).max(44.0) + 28.0;
        let step = bend + gap + most(&|_, child, _| self.half_width(child));
        for &(parent, child, height) in &children {
            let (from, edge_size) = (self.boxes[parent].centre, self.edge_sizes[child]);
            let at = |across: f64, up: f64| [from[0] + direction * across, from[1] + height - up];
            self.boxes[child].centre = at(step, 0.0);
            let [start, end] = [parent, child].map(|vertex| self.boxes[vertex].size[0] / 2.0);
            let across = if spread == 0.0 { (start + step - end) / 2.0 } else { bend + gap / 2.0 };
            let centre = at(across, (edge_size.thickness + edge_size.label[1]) / 2.0 + 2.0);
            let path = vec![from, at(bend, 0.0), at(step, 0.0)];
            self.routes[child] = Some(EdgePath { path, label: Rect { centre, size: edge_size.label } });
        }
        children.into_iter().map(|(_, child, _)| child).collect()
    }
}

/// Decides on which side of each vertex its children go.
fn sides(outline: &Outline<'_>) -> Vec<Sides> {
    let vertices = &outline.vertices;
    let mut children = vec![Vec::new(); vertices.len()];
    for (index, vertex) in vertices.iter().enumerate() {
        vertex.parent.iter().for_each(|&parent| children[parent].push(index));
    }
    let can_hang = |vertex: usize| {
        children[vertex].is_empty() && (vertices[vertex].switches == 0 || vertices[vertex].is_folded())
    };
    let arrange = |(index, own): (usize, &Vec<usize>)| {
        let mut sides = Sides { right: own.clone(), ..Sides::default() };
        if vertices[index].switches == 0 {
            return sides;
        }
        sides.right.sort_by_key(|&child| (vertices[child].is_folded(), vertices[child].node));
        let (sources, others): (Vec<_>, Vec<_>) =
            sides.right.iter().partition(|&&child| can_hang(child) && vertices[child].is_source);
        if vertices[index].parent.is_none() {
            (sides.left, sides.right) = (sources, others);
        } else if sources.len() <= MOST_HANGING {
            (sides.above, sides.right) = (sources, others);
        }
        let (hosts, onward): (Vec<_>, Vec<_>) = sides.right.iter().partition(|&&child| can_hang(child));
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

    pub(super) fn add(&mut self, route: &EdgePath, edge_size: EdgeSize) {
        self.boxes.push(route.label);
        self.lines.extend(squares(&route.path, edge_size.thickness));
    }

    /// How bad it is to draw in this area. Crossing a link is better than crossing a node or a label.
    fn cost(&self, area: Rect) -> f64 {
        let hits = |others: &[Rect]| f64::from(others.iter().any(|other| other.overlaps(area)));
        100.0 * hits(&self.boxes) + 8.0 * hits(&self.lines)
    }

    /// The curve between two nodes, and the place for its label, that get in the way least.
    pub(super) fn route(&self, ends: [Rect; 2], edge_size: EdgeSize) -> EdgePath {
        let [from, to] = ends.map(|end| end.centre);
        let curves = BULGES.iter().flat_map(|&bulge| [bulge, -bulge]).skip(1).map(|bulge| {
            let path = curve(from, to, bulge);
            let open = squares(&path, edge_size.thickness + 4.0)
                .filter(|&at| !ends.iter().any(|end| end.overlaps(at)));
            let (label_cost, label) = self.label(&path, edge_size);
            (open.map(|at| self.cost(at) + 0.5).sum::<f64>() + label_cost + bulge.abs() / 20.0, path, label)
        });
        let (_, path, label) = curves.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        EdgePath { path, label }
    }

    fn label(&self, path: &[Point], edge_size: EdgeSize) -> (f64, Rect) {
        let places = [12, 10, 14, 8, 16, 6, 18].into_iter().flat_map(|at| [(at, -1.0), (at, 1.0)]).map(
            |(at, side)| {
                let away = normal(path[at - 1], path[at + 1]);
                let clearance = away[0].abs() * edge_size.label[0]
                    + away[1].abs() * edge_size.label[1]
                    + edge_size.thickness;
                let label = Rect {
                    centre: moved(path[at], away, side * (clearance / 2.0 + 4.0)),
                    size: edge_size.label,
                };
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

/// A parabola between two points, whose middle is `bulge` away from the straight line.
fn curve(from: Point, to: Point, bulge: f64) -> Vec<Point> {
    let shares = (0..=CURVE_SEGMENTS).map(|step| step as f64 / CURVE_SEGMENTS as f64);
    shares
        .map(|share| moved(between(from, to, share), normal(from, to), 4.0 * bulge * share * (1.0 - share)))
        .collect()
}
