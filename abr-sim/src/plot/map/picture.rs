//! A map as SVG, for its first run and its first connection. web/map.js redraws the layers that have a class.

use std::fmt::Write;

use super::Map;
use super::labels::{self, FONT_SIZE, LEAF_GROWTH, Label, RING_RADIUS, Rank, Role, SOURCE_RADIUS, roles};
use super::loads::{BANDS, LinkLoad};
use super::overlay::Limit;
use super::scene::{Link, Scene};
use crate::plot::escape;
use crate::plot::geometry::{LINE_HEIGHT, Point, Rect, distance, text_width};
use crate::plot::phrases::kilometres;

const STYLE: &str = include_str!("../../../web/map-picture.css");
/// The corner that the scale bar and its words may fill.
pub(super) const SCALE_AREA: Point = [360.0, 26.0];
pub(super) const LONGEST_SCALE_BAR: f64 = 130.0;
const WORDS_SIZE: f64 = 13.0;
const WORDS_MARGIN: f64 = 12.0;

impl Map {
    /// The map and its legend, above these paragraphs.
    pub(crate) fn picture(&self, paragraphs: &[&str]) -> String {
        let (scene, [width, height]) = (&self.scene, self.scene.size);
        let (overlay, limit) = (&self.overlays[0], self.overlays[0].outcomes[0].limit);
        let roles = roles(scene, overlay, limit);
        let tree: String = overlay.links.iter().map(|&link| link_path(scene, &scene.links[link])).collect();
        let labels: String = self.labels(&roles).iter().map(|placed| label(scene, &roles, placed)).collect();

        let lines = paragraphs.iter().flat_map(|paragraph| wrapped(paragraph, width - 2.0 * WORDS_MARGIN));
        let (mut bottom, mut words) = (height + LEGEND_HEIGHT, String::new());
        for line in lines {
            _ = writeln!(
                words,
                "<text x=\"{WORDS_MARGIN}\" y=\"{}\">{}</text>",
                bottom + 10.0,
                escape(&line)
            );
            bottom += LINE_HEIGHT + 4.0;
        }
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"map\" width=\"{width}\" height=\"{bottom}\" \
             viewBox=\"0 0 {width} {bottom}\" role=\"img\" aria-label=\"A map of the network and its load\" \
             font-size=\"{FONT_SIZE}\">\n<style>\n{STYLE}</style>\n{}\
             <rect width=\"{width}\" height=\"{bottom}\" fill=\"#fff\"/>\n\
             <svg width=\"{width}\" height=\"{height}\">\n<rect class=\"ground\" width=\"{width}\" height=\"{height}\"/>\n\
             <path class=\"graticule\" d=\"{}\"/>\n<path class=\"tree\" d=\"{tree}\"/>\n\
             <g class=\"links\">\n{}</g>\n<g class=\"limit\">{}</g>\n<g class=\"sites\">\n{}</g>\n\
             <g class=\"labels\">\n{labels}</g>\n<g class=\"scale\">{}</g>\n</svg>\n\
             {}<g font-size=\"{WORDS_SIZE}\">\n{words}</g>\n</svg>\n",
            definitions(scene.site_radius),
            self.graticule,
            links(scene, &self.loads[0].links),
            limit.map(|limit| limit_marks(scene, limit)).unwrap_or_default(),
            sites(scene, &roles),
            scale_bar(scene),
            legend(self),
        )
    }

    fn labels(&self, roles: &[Role]) -> Vec<Label> {
        let centre = [SCALE_AREA[0] / 2.0, self.scene.size[1] - SCALE_AREA[1] / 2.0];
        labels::place(&self.scene, roles, Rect { centre, size: SCALE_AREA })
    }
}

fn definitions(site_radius: f64) -> String {
    let (leaf_radius, corner, ring) = (site_radius + LEAF_GROWTH, SOURCE_RADIUS, RING_RADIUS - 1.0);
    format!(
        "<defs><circle id=\"map-site\" r=\"{site_radius}\"/><circle id=\"map-leaf\" r=\"{leaf_radius}\"/>\
         <path id=\"map-source\" d=\"M{corner} 0L0 {corner}L-{corner} 0L0 -{corner}Z\"/>\
         <circle id=\"map-ring\" r=\"{ring}\"/><path id=\"map-arrow\" d=\"M{ring} -3h7v-4l11 7l-11 7v-4h-7Z\"/></defs>\n"
    )
}

/// One of the marks defined above, with a title unless that is empty.
fn mark(name: &str, is_guessed: bool, [x, y]: Point, title: &str) -> String {
    let guessed = if is_guessed { " guessed" } else { "" };
    let title = if title.is_empty() { String::new() } else { format!("<title>{}</title>", escape(title)) };
    format!("<use href=\"#map-{name}\" class=\"{name}{guessed}\" x=\"{x:.1}\" y=\"{y:.1}\">{title}</use>\n")
}

/// The head that points along a limiting link, at this many degrees clockwise from the right.
fn arrow([x, y]: Point, angle: f64) -> String {
    format!(
        "<use href=\"#map-arrow\" class=\"arrow\" transform=\"translate({x:.1} {y:.1}) rotate({angle:.0})\"/>\n"
    )
}

fn line([from, to]: [Point; 2]) -> String {
    format!("M{:.1} {:.1}L{:.1} {:.1}", from[0], from[1], to[0], to[1])
}

fn link_path(scene: &Scene, link: &Link) -> String {
    scene.lines(link).into_iter().take(if link.wrap == 0.0 { 1 } else { 2 }).map(line).collect()
}

/// The busiest are drawn last, so that nothing hides them.
fn links(scene: &Scene, loads: &[LinkLoad]) -> String {
    let mut svg = String::new();
    for (index, band) in BANDS.iter().enumerate() {
        _ = writeln!(svg, "<g stroke=\"{}\" stroke-width=\"{}\">", band.colour, band.width);
        for (link, LinkLoad(_, figures)) in scene.links.iter().zip(loads).filter(|(_, load)| load.0 == index)
        {
            let [from, to] = link.ends.map(|end| escape(&scene.sites[end].label));
            let [there, back] =
                figures.each_ref().map(|figures| figures.as_ref().map_or("unused", |own| &own.0));
            let path = link_path(scene, link);
            _ = writeln!(
                svg,
                "<path d=\"{path}\"><title>{from} → {to}: {there}; back: {back}</title></path>"
            );
        }
        svg += "</g>\n";
    }
    svg
}

fn sites(scene: &Scene, roles: &[Role]) -> String {
    let mut sites: Vec<_> = scene.sites.iter().zip(roles).collect();
    sites.sort_by_key(|(_, role)| std::cmp::Reverse(role.rank));
    sites.into_iter().map(|(site, role)| mark(role.mark, site.is_guessed, site.place(), &site.name)).collect()
}

fn limit_marks(scene: &Scene, limit: Limit) -> String {
    let place = scene.sites[limit.site].place();
    let head = limit.link.map(|link| &scene.links[link]).map(|link| {
        let [_, to] = scene.lines(link)[usize::from(link.ends[0] != limit.site)];
        arrow(place, (to[1] - place[1]).atan2(to[0] - place[0]).to_degrees())
    });
    mark("ring", false, place, "") + &head.unwrap_or_default()
}

fn label(scene: &Scene, roles: &[Role], label: &Label) -> String {
    let (site, Rect { centre, size }) = (&scene.sites[label.site], label.area);
    let class = match roles[label.site].rank {
        Rank::Key => "key",
        Rank::Leaf | Rank::OnTree => "near",
        Rank::Other => "far",
    };
    format!(
        "{}<text class=\"{class}{}\" x=\"{:.1}\" y=\"{:.1}\" dy=\"0.35em\" text-anchor=\"{}\">{}</text>\n",
        label.leader.map(|ends| format!("<path d=\"{}\"/>", line(ends))).unwrap_or_default(),
        if site.is_guessed { " guessed" } else { "" },
        centre[0] - label.side[0] * size[0] / 2.0,
        centre[1],
        ["end", "middle", "start"][(label.side[0] + 1.0) as usize],
        escape(&site.label)
    )
}

/// The scale varies over a large map, so the bar names the site that it is true at: the most central.
fn scale_bar(scene: &Scene) -> String {
    let off_centre = |place: Point| distance(place, scene.size.map(|side| side / 2.0));
    let central = scene.sites.iter().min_by(|a, b| off_centre(a.place()).total_cmp(&off_centre(b.place())));
    let Some(site) = central.filter(|site| site.pixels_per_km > 0.0) else { return String::new() };
    let most_km = LONGEST_SCALE_BAR / site.pixels_per_km;
    let power = 10_f64.powf(most_km.log10().floor());
    let km = [5.0, 2.0].map(|digit| digit * power).into_iter().find(|&km| km <= most_km).unwrap_or(power);
    let (pixels, y) = (km * site.pixels_per_km, scene.size[1] - 10.0);
    format!(
        "<path d=\"M12 {}v5h{pixels:.1}v-5\"/><text x=\"{:.1}\" y=\"{y}\">{} at {}</text>",
        y - 5.0,
        pixels + 18.0,
        kilometres(km),
        escape(&site.label)
    )
}

/// Breaks lines at spaces, and inside any word that is too long for a line.
fn wrapped(paragraph: &str, width: f64) -> Vec<String> {
    let mut lines = vec![String::new()];
    for word in paragraph.split_inclusive(' ') {
        for piece in word.chars().collect::<Vec<_>>().chunks(60).map(String::from_iter) {
            match lines.last_mut() {
                Some(line) if text_width(line, WORDS_SIZE) + text_width(&piece, WORDS_SIZE) <= width => {
                    *line += &piece
                }
                _ => lines.push(piece),
            }
        }
    }
    lines
}

const LEGEND_HEIGHT: f64 = 68.0;
const LEGEND_FONT_SIZE: f64 = 12.5;
const LEGEND_LEFT: f64 = 12.0;
const SAMPLE_WIDTH: f64 = 26.0;
const ARROW_ROOM: f64 = 16.0;

/// Entries from left to right, each a sample and its meaning.
struct LegendRow {
    svg: String,
    next: Point,
}

impl LegendRow {
    /// `sample` draws about the point that it is given.
    fn add(&mut self, sample: impl Fn(Point) -> String, meaning: &str) {
        let [x, y] = self.next;
        let words = x + SAMPLE_WIDTH + 6.0;
        self.svg += &sample([x + SAMPLE_WIDTH / 2.0, y]);
        _ = writeln!(self.svg, "<text x=\"{words}\" y=\"{y}\" dy=\"0.35em\">{meaning}</text>");
        self.next[0] = (words + text_width(meaning, LEGEND_FONT_SIZE) + 14.0).round();
    }
}

fn stroke([x, y]: Point, attributes: &str) -> String {
    format!("<path d=\"M{} {y}h{}\" {attributes}/>", x - SAMPLE_WIDTH / 2.0 + 4.0, SAMPLE_WIDTH - 8.0)
}

fn range(band: usize) -> String {
    match (band, BANDS.get(band + 1)) {
        (0, _) => "unused".to_owned(),
        (1, Some(next)) => format!("under {}%", next.percent),
        (_, Some(next)) => format!("{}–{}%", BANDS[band].percent, next.percent),
        (_, None) => format!("{}–100%", BANDS[band].percent),
    }
}

/// The two rows below a map that explain its colours and its marks.
fn legend(map: &Map) -> String {
    let top = map.scene.size[1];
    let mut colours = LegendRow { svg: String::new(), next: [LEGEND_LEFT, top + 19.0] };
    for (index, band) in BANDS.iter().enumerate() {
        let attributes = format!("stroke=\"{}\" stroke-width=\"{}\"", band.colour, band.width);
        colours.add(|at| stroke(at, &attributes), &range(index));
    }

    let mut marks = LegendRow { svg: String::new(), next: [LEGEND_LEFT, top + 46.0] };
    marks.add(|at| stroke(at, "class=\"tree\""), "the connection's tree");
    marks.add(|at| mark("source", false, at, ""), "its source");
    marks.add(|at| mark("leaf", false, at, ""), "its leaves");
    // The arrow would otherwise reach the words.
    marks.next[0] += ARROW_ROOM;
    let limit = |[x, y]: Point| {
        let at = [x - ARROW_ROOM, y];
        mark("ring", false, at, "") + &arrow(at, 0.0)
    };
    marks.add(limit, "the port that limits it");
    marks.add(|at| mark("ring", false, at, ""), "the same, on a host's link");
    marks.add(|at| mark("site", false, at, ""), "switch");
    if map.scene.sites.iter().any(|site| site.is_guessed) {
        marks.add(|at| mark("site", true, at, ""), "position guessed");
    }
    let [x, y] = colours.next;
    format!(
        "<g font-size=\"{LEGEND_FONT_SIZE}\">\n{}<text class=\"heading\" x=\"{x}\" y=\"{y}\" dy=\"0.35em\">{}</text>\n{}</g>\n",
        colours.svg, map.loads[0].heading, marks.svg
    )
}
