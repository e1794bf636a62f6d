//! Drawing a network: choose what to show, place it, and write the SVG.

mod outline;
mod placement;
#[cfg(test)]
mod tests;
mod wording;

use maud::{Markup, html};

use self::outline::{Edge, Outline, Vertex};
use self::placement::{EdgePath, EdgeSize, Obstacles, Placement};
use super::geometry::{LINE_HEIGHT, Point, Rect, moved, normal, parallel, px, text_width, walk};
use super::{DASHES, PALETTE};
use crate::network::Layout;

const LINK: &str = "#d9dde3";
const BOTTLENECK: &str = "#f7e463";
const INK: &str = "#1c2430";
const NODE_HEIGHT: f64 = 36.0;
const NAME_SIZE: f64 = 14.0;
const LABEL_SIZE: f64 = 12.5;
const MARGIN: f64 = 16.0;
const LEGEND_ROW: f64 = 21.0;

/// The network as an SVG image, with its trees and bottlenecks marked.
///
/// Up to eight connections are drawn, the largest ones. A network of more than 64 nodes or 16 levels is
/// folded: the ways to those connections' sources, bottlenecks and farthest leaves are kept, and the rest
/// is counted.
pub fn topology_svg(layout: &Layout) -> String {
    topology_markup(layout).into_string()
}

/// The drawing of [`topology_svg`], to stand inside a page.
pub(crate) fn topology_markup(layout: &Layout) -> Markup {
    let drawing = Drawing::new(layout);
    let edges = || drawing.outline.edges.iter().zip(&drawing.routes);
    let (legend, legend_area) = drawing.legend(layout);
    let whole = Rect::around([drawing.area(), legend_area].into_iter());
    let [left, top] = [0, 1].map(|axis| (whole.low(axis) - MARGIN).floor());
    let [width, height] = whole.size.map(|side| (side + 2.0 * MARGIN).ceil());
    html! {
        svg xmlns="http://www.w3.org/2000/svg" width=(width) height=(height)
            viewBox=(format!("{left} {top} {width} {height}"))
            role="img" aria-label="The network and its connections"
            font-family="Helvetica, Arial, sans-serif" font-size=(LABEL_SIZE)
            fill=(INK) stroke-linejoin="round"
        {
            rect x=(left) y=(top) width=(width) height=(height) fill="#fff" {}
            @for (edge, route) in edges() {
                (band(&route.path, thickness(edge), if edge.is_bottleneck { BOTTLENECK } else { LINK }))
            }
            @for (edge, route) in edges() { (drawing.arrows(edge, route)) }
            g text-anchor="middle" {
                @for ((edge, route), lines) in edges().zip(&drawing.labels) {
                    (edge_label(edge, route.label, lines))
                }
                g font-size=(NAME_SIZE) {
                    @for (vertex, &area) in drawing.outline.vertices.iter().zip(&drawing.boxes) {
                        (node(layout, vertex, area))
                    }
                }
            }
            (legend)
        }
        "\n"
    }
}

/// The arrows that point from one point towards another, and back.
fn arrows_along(from: Point, to: Point) -> [char; 2] {
    let [right, down] = [0, 1].map(|axis| to[axis] - from[axis]);
    match (right.abs() >= down.abs(), right > 0.0, down > 0.0) {
        (true, true, _) => ['→', '←'],
        (true, false, _) => ['←', '→'],
        (false, _, true) => ['↓', '↑'],
        (false, _, false) => ['↑', '↓'],
    }
}

struct Drawing<'a> {
    outline: Outline<'a>,
    /// The box of each vertex.
    boxes: Vec<Rect>,
    /// The path of each edge, and the lines of its label.
    routes: Vec<EdgePath>,
    labels: Vec<Vec<String>>,
    usual_bandwidth: Option<String>,
}

impl<'a> Drawing<'a> {
    fn new(layout: &'a Layout) -> Self {
        let outline = Outline::new(layout);
        let usual_bandwidth = wording::usual_bandwidth(&outline.edges);
        let label = |edge, arrows| wording::edge(edge, arrows, usual_bandwidth.as_deref());
        let edge_sizes = outline.edges.iter().map(|edge| {
            let lines = label(edge, ['→'; 2]);
            let width = lines.iter().map(|line| text_width(line, LABEL_SIZE)).fold(0.0, f64::max);
            (
                edge.ends,
                EdgeSize { thickness: thickness(edge), label: [width, lines.len() as f64 * LINE_HEIGHT] },
            )
        });
        let mut branch_sizes = vec![EdgeSize::default(); outline.vertices.len()];
        edge_sizes
            .clone()
            .filter(|edge| outline.is_branch(edge.0))
            .for_each(|(ends, edge_size)| branch_sizes[ends[1]] = edge_size);
        let sizes = outline.vertices.iter().map(|vertex| {
            let width = text_width(&wording::vertex(layout, vertex)[0], NAME_SIZE) + 16.0;
            [width.max(if vertex.switches > 0 { 52.0 } else { 44.0 }).round(), NODE_HEIGHT]
        });

        let Placement { boxes, routes: mut branches, .. } =
            Placement::new(&outline, &sizes.collect::<Vec<_>>(), branch_sizes);
        let mut obstacles = Obstacles::new(&boxes);
        let routes = edge_sizes.map(|(ends, edge_size)| {
            let branch = branches[ends[1]].take_if(|_| outline.is_branch(ends));
            let route = branch.unwrap_or_else(|| obstacles.route(ends.map(|end| boxes[end]), edge_size));
            obstacles.add(&route, edge_size);
            route
        });
        let routes: Vec<_> = routes.collect();
        let labels = outline.edges.iter().zip(&routes).map(|(edge, route)| {
            // An edge of the forest has its label beside its last segment, so the label's arrows follow that
            // segment.
            let from = route.path[if outline.is_branch(edge.ends) { route.path.len() - 2 } else { 0 }];
            let mut arrows = arrows_along(from, route.path[route.path.len() - 1]);
            if edge.is_reversed {
                arrows.reverse();
            }
            label(edge, arrows)
        });
        let labels = labels.collect();
        Self { outline, boxes, routes, labels, usual_bandwidth }
    }

    fn area(&self) -> Rect {
        let corners =
            self.routes.iter().flat_map(|route| &route.path).map(|&point| Rect::square(point, NODE_HEIGHT));
        Rect::around(
            self.boxes.iter().copied().chain(self.routes.iter().map(|route| route.label)).chain(corners),
        )
    }

    /// An arrow for each connection on an edge, side by side.
    fn arrows(&self, edge: &Edge<'_>, route: &EdgePath) -> Markup {
        let middle = (edge.arrows.len() as f64 - 1.0) / 2.0;
        let arrows = edge.arrows.iter().enumerate().map(|(at, &(connection, target))| {
            let mut path = parallel(&route.path, (at as f64 - middle) * arrow_spacing(edge));
            if target == edge.ends[0] {
                path.reverse();
            }
            let arrival =
                walk(&path, 1.0).find(|&(_, point)| self.boxes[target].overlaps(Rect::square(point, 2.0)));
            if let Some((segment, tip)) = arrival {
                path.splice(segment + 1.., [tip]);
                path.dedup();
            }
            arrow(path, connection)
        });
        html! { @for arrow in arrows { (arrow) } }
    }

    /// The legend, below the rest, and the box that it fills.
    fn legend(&self, layout: &Layout) -> (Markup, Rect) {
        let (area, outline) = (self.area(), &self.outline);
        let place =
            |row: usize, across: f64| [area.low(0) + across, area.high(1) + (row as f64 + 1.5) * LEGEND_ROW];
        let sample = |row: usize| vec![place(row, 0.0), place(row, 44.0)];
        let connections = outline.connections.iter().enumerate();
        let mut rows: Vec<_> = connections
            .map(|(row, connection)| (arrow(sample(row), row), wording::connection(connection)))
            .collect();
        if outline.edges.iter().any(|edge| edge.is_bottleneck) {
            rows.push((
                band(&sample(rows.len()), 11.0, BOTTLENECK),
                "bottleneck: the link that limits a connection's rate".to_owned(),
            ));
        }
        if let Some(usual) = &self.usual_bandwidth {
            let is_mixed = outline
                .edges
                .iter()
                .filter_map(|edge| edge.link)
                .any(|link| wording::bandwidth(link).as_ref() != Some(usual));
            rows.push((
                band(&sample(rows.len()), 11.0, LINK),
                format!("link of {usual}{}", if is_mixed { ", unless marked" } else { "" }),
            ));
        }
        let omitted = [
            (layout.connections.len() - outline.connections.len(), "connection"),
            (outline.omitted_edges, "link"),
        ];
        let omitted = omitted.into_iter().filter(|&(count, _)| count > 0);
        rows.extend(
            omitted.map(|(count, what)| {
                (Markup::default(), format!("{}, not drawn", wording::more(count, what)))
            }),
        );

        let width = rows.iter().map(|(_, words)| text_width(words, LABEL_SIZE)).fold(0.0, f64::max);
        let corner = Rect::square(place(rows.len().saturating_sub(1), 54.0 + width), LINE_HEIGHT);
        let legend = html! {
            @for (row, (sample, words)) in rows.iter().enumerate() {
                (sample) (text(place(row, 54.0), Lettering::Plain, words))
            }
        };
        (legend, corner)
    }
}

fn arrow_spacing(edge: &Edge<'_>) -> f64 {
    (28.0 / edge.arrows.len() as f64).min(6.5)
}

fn thickness(edge: &Edge<'_>) -> f64 {
    edge.arrows.len() as f64 * arrow_spacing(edge) + if edge.is_bottleneck { 8.0 } else { 4.0 }
}

fn points(path: &[Point]) -> String {
    path.iter().map(|[x, y]| format!("{x:.1},{y:.1}")).collect::<Vec<_>>().join(" ")
}

fn band(path: &[Point], thickness: f64, colour: &str) -> Markup {
    html! { polyline points=(points(path)) fill="none" stroke=(colour) stroke-width=(px(thickness)) {} }
}

/// A line in the style of the drawn connection with this index, with a head at its end.
fn arrow(mut path: Vec<Point>, connection: usize) -> Markup {
    let [red, green, blue] = PALETTE[connection];
    let colour = format!("#{red:02x}{green:02x}{blue:02x}");
    let dashes: Vec<_> = DASHES[connection].iter().map(u8::to_string).collect();
    let Some((tip, &from)) = path.pop().zip(path.last()) else { return Markup::default() };
    let side = normal(from, tip);
    let base = moved(tip, [-side[1], side[0]], 9.0);
    path.push(base);
    let head = [tip, moved(base, side, 3.8), moved(base, side, -3.8)];
    html! {
        polyline points=(points(&path)) fill="none" stroke=(colour) stroke-width="2.2"
            stroke-dasharray=[(!dashes.is_empty()).then(|| dashes.join(" "))] {}
        polygon points=(points(&head)) fill=(colour) {}
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Lettering {
    Plain,
    Bold,
    Italic,
    White,
}

/// Text whose middle is at this height. `dy` centres it, since not every viewer knows `dominant-baseline`.
fn text([x, y]: Point, lettering: Lettering, words: &str) -> Markup {
    html! {
        text x=(px(x)) y=(px(y)) dy="0.35em"
            font-weight=[(lettering == Lettering::Bold).then_some("bold")]
            font-style=[(lettering == Lettering::Italic).then_some("italic")]
            fill=[(lettering == Lettering::White).then_some("#fff")]
        { (words) }
    }
}

/// The lines of an edge's label. A bottleneck's first line says that it is one, and is bold.
fn edge_label(edge: &Edge<'_>, area: Rect, lines: &[String]) -> Markup {
    html! {
        @for (row, line) in lines.iter().enumerate() {
            @let middle = [area.centre[0], area.low(1) + (row as f64 + 0.5) * LINE_HEIGHT];
            @let lettering = if edge.is_bottleneck && row == 0 { Lettering::Bold } else { Lettering::Plain };
            (text(middle, lettering, line))
        }
    }
}

/// A dashed box for nodes that are folded together, a round one for a host, and a dark one for a switch.
fn node(layout: &Layout, vertex: &Vertex, area: Rect) -> Markup {
    let [label, title] = wording::vertex(layout, vertex);
    let (corner_radius, fill, border_width, lettering) = match (vertex.is_folded(), vertex.switches) {
        (true, _) => (8, "#fff", None, Lettering::Italic),
        (false, 0) => (18, "#fff", Some(1.3), Lettering::Plain),
        (false, _) => (3, "#37465a", None, Lettering::White),
    };
    html! {
        g {
            title { (title) }
            rect x=(px(area.low(0))) y=(px(area.low(1))) width=(area.size[0]) height=(area.size[1])
                stroke=(INK) rx=(corner_radius) fill=(fill) stroke-width=[border_width]
                stroke-dasharray=[vertex.is_folded().then_some("3 3")] {}
            (text(area.centre, lettering, &label))
        }
    }
}
