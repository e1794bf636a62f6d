//! A map as SVG, for its first run and its first connection. web/map.js redraws the layers that have a class.

use maud::{Markup, html};

use super::Map;
use super::labels::{self, FONT_SIZE, LEAF_GROWTH, Label, RING_RADIUS, Rank, Role, SOURCE_RADIUS, roles};
use super::loads::{BANDS, LinkLoad};
use super::overlay::Limit;
use super::scene::{Link, Scene};
use crate::plot::geometry::{LINE_HEIGHT, Point, Rect, distance, px, text_width};
use crate::plot::markup::asset;
use crate::plot::phrases::kilometres;

const STYLE: &str = include_str!("../../../web/map-picture.css");
/// The corner that the scale bar and its words may fill.
pub(super) const SCALE_AREA: Point = [360.0, 26.0];
pub(super) const LONGEST_SCALE_BAR: f64 = 130.0;
const WORDS_SIZE: f64 = 13.0;
const WORDS_MARGIN: f64 = 12.0;

impl Map {
    /// The map and its legend, above these paragraphs.
    pub(crate) fn picture(&self, paragraphs: &[&str]) -> Markup {
        let (scene, [width, height]) = (&self.scene, self.scene.size);
        let (overlay, limit) = (&self.overlays[0], self.overlays[0].outcomes[0].limit);
        let roles = roles(scene, overlay, limit);
        let tree: String = overlay.links.iter().map(|&link| link_path(scene, &scene.links[link])).collect();
        let lines = paragraphs.iter().flat_map(|paragraph| wrapped(paragraph, width - 2.0 * WORDS_MARGIN));
        let lines: Vec<_> = lines.collect();
        let top_of_line = |row: usize| height + LEGEND_HEIGHT + row as f64 * (LINE_HEIGHT + 4.0);
        let bottom = top_of_line(lines.len());
        html! {
            svg xmlns="http://www.w3.org/2000/svg" class="map" width=(width) height=(bottom)
                viewBox=(format!("0 0 {width} {bottom}"))
                role="img" aria-label="A map of the network and its load" font-size=(FONT_SIZE)
            {
                style { (asset(STYLE)) }
                (definitions(scene.site_radius))
                rect width=(width) height=(bottom) fill="#fff" {}
                // The inner picture clips whatever a zoom moves out of the frame.
                svg width=(width) height=(height) {
                    rect.ground width=(width) height=(height) {}
                    path.graticule d=(self.graticule) {}
                    path.tree d=(tree) {}
                    g.links { (links(scene, &self.loads[0].links)) }
                    g.limit { @if let Some(limit) = limit { (limit_marks(scene, limit)) } }
                    g.sites { (sites(scene, &roles)) }
                    g.labels { @for placed in self.labels(&roles) { (label(scene, &roles, &placed)) } }
                    g.scale { (scale_bar(scene)) }
                }
                (legend(self))
                g font-size=(WORDS_SIZE) {
                    @for (row, line) in lines.iter().enumerate() {
                        text x=(WORDS_MARGIN) y=(top_of_line(row) + 10.0) { (line) }
                    }
                }
            }
            "\n"
        }
    }

    fn labels(&self, roles: &[Role]) -> Vec<Label> {
        let centre = [SCALE_AREA[0] / 2.0, self.scene.size[1] - SCALE_AREA[1] / 2.0];
        labels::place(&self.scene, roles, Rect { centre, size: SCALE_AREA })
    }
}

/// The shapes that [`mark`] and [`arrow`] refer to, and web/map.js too.
fn definitions(site_radius: f64) -> Markup {
    let (corner, ring) = (SOURCE_RADIUS, RING_RADIUS - 1.0);
    html! {
        defs {
            circle id="map-site" r=(site_radius) {}
            circle id="map-leaf" r=(site_radius + LEAF_GROWTH) {}
            path id="map-source" d=(format!("M{corner} 0L0 {corner}L-{corner} 0L0 -{corner}Z")) {}
            circle id="map-ring" r=(ring) {}
            path id="map-arrow" d=(format!("M{ring} -3h7v-4l11 7l-11 7v-4h-7Z")) {}
        }
    }
}

/// One of the shapes in [`definitions`], with a tooltip unless `title` is empty.
fn mark(name: &str, is_guessed: bool, [x, y]: Point, title: &str) -> Markup {
    html! {
        use.(name).guessed[is_guessed] href={ "#map-" (name) } x=(px(x)) y=(px(y)) {
            @if !title.is_empty() { title { (title) } }
        }
    }
}

/// The arrowhead that points along a limiting link, at this many degrees clockwise from the right.
fn arrow([x, y]: Point, angle: f64) -> Markup {
    let transform = format!("translate({x:.1} {y:.1}) rotate({angle:.0})");
    html! { use.arrow href="#map-arrow" transform=(transform) {} }
}

fn line([from, to]: [Point; 2]) -> String {
    format!("M{:.1} {:.1}L{:.1} {:.1}", from[0], from[1], to[0], to[1])
}

fn link_path(scene: &Scene, link: &Link) -> String {
    scene.lines(link).into_iter().take(if link.wrap == 0.0 { 1 } else { 2 }).map(line).collect()
}

/// The busiest links are drawn last, so that nothing hides them.
fn links(scene: &Scene, loads: &[LinkLoad]) -> Markup {
    let tooltip = |link: &Link, LinkLoad(_, figures): &LinkLoad| {
        let [from, to] = link.ends.map(|end| &scene.sites[end].label);
        let [there, back] = figures.each_ref().map(|figures| figures.as_ref().map_or("unused", |own| &own.0));
        format!("{from} → {to}: {there}; back: {back}")
    };
    html! {
        @for (index, band) in BANDS.iter().enumerate() {
            g stroke=(band.colour) stroke-width=(band.width) {
                @for (link, load) in scene.links.iter().zip(loads).filter(|(_, load)| load.0 == index) {
                    path d=(link_path(scene, link)) { title { (tooltip(link, load)) } }
                }
            }
        }
    }
}

/// The most important sites are drawn last, so that nothing hides them.
fn sites(scene: &Scene, roles: &[Role]) -> Markup {
    let mut sites: Vec<_> = scene.sites.iter().zip(roles).collect();
    sites.sort_by_key(|(_, role)| std::cmp::Reverse(role.rank));
    html! { @for (site, role) in sites { (mark(role.mark, site.is_guessed, site.place(), &site.name)) } }
}

/// A ring round the site of the limiting port, and an arrow along its link if that is on the map.
fn limit_marks(scene: &Scene, limit: Limit) -> Markup {
    let place = scene.sites[limit.site].place();
    let head = limit.link.map(|link| &scene.links[link]).map(|link| {
        let [_, to] = scene.lines(link)[usize::from(link.ends[0] != limit.site)];
        arrow(place, (to[1] - place[1]).atan2(to[0] - place[0]).to_degrees())
    });
    html! { (mark("ring", false, place, "")) (head.unwrap_or_default()) }
}

fn label(scene: &Scene, roles: &[Role], label: &Label) -> Markup {
    let (site, Rect { centre, size }) = (&scene.sites[label.site], label.area);
    let class = match roles[label.site].rank {
        Rank::Key => "key",
        Rank::Leaf | Rank::OnTree => "near",
        Rank::Other => "far",
    };
    let x = centre[0] - label.side[0] * size[0] / 2.0;
    let anchor = ["end", "middle", "start"][(label.side[0] + 1.0) as usize];
    html! {
        @if let Some(ends) = label.leader { path d=(line(ends)) {} }
        text.(class).guessed[site.is_guessed] x=(px(x)) y=(px(centre[1])) dy="0.35em" text-anchor=(anchor) {
            (site.label)
        }
    }
}

/// The scale varies over a large map, so the bar names the site that it is true at: the most central.
fn scale_bar(scene: &Scene) -> Markup {
    let off_centre = |place: Point| distance(place, scene.size.map(|side| side / 2.0));
    let central = scene.sites.iter().min_by(|a, b| off_centre(a.place()).total_cmp(&off_centre(b.place())));
    let Some(site) = central.filter(|site| site.pixels_per_km > 0.0) else { return Markup::default() };
    let most_km = LONGEST_SCALE_BAR / site.pixels_per_km;
    let power = 10_f64.powf(most_km.log10().floor());
    let km = [5.0, 2.0].map(|digit| digit * power).into_iter().find(|&km| km <= most_km).unwrap_or(power);
    let (pixels, y) = (km * site.pixels_per_km, scene.size[1] - 10.0);
    html! {
        path d=(format!("M12 {}v5h{pixels:.1}v-5", y - 5.0)) {}
        text x=(px(pixels + 18.0)) y=(y) { (kilometres(km)) " at " (site.label) }
    }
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

/// A row of the legend. Its entries go from left to right, and each is a sample and its meaning.
struct LegendRow {
    entries: Vec<Markup>,
    /// Where the next entry starts.
    next: Point,
}

impl LegendRow {
    /// `sample` draws the entry's sample, centred on the point that it is given.
    fn add(&mut self, sample: impl Fn(Point) -> Markup, meaning: &str) {
        let [x, y] = self.next;
        let words = x + SAMPLE_WIDTH + 6.0;
        self.entries.push(html! {
            (sample([x + SAMPLE_WIDTH / 2.0, y]))
            text x=(words) y=(y) dy="0.35em" { (meaning) }
        });
        self.next[0] = (words + text_width(meaning, LEGEND_FONT_SIZE) + 14.0).round();
    }
}

/// The path of a short level line, as the legend's sample of a link.
fn sample_line([x, y]: Point) -> String {
    format!("M{} {y}h{}", x - SAMPLE_WIDTH / 2.0 + 4.0, SAMPLE_WIDTH - 8.0)
}

fn load_range(band: usize) -> String {
    match (band, BANDS.get(band + 1)) {
        (0, _) => "unused".to_owned(),
        (1, Some(next)) => format!("under {}%", next.percent),
        (_, Some(next)) => format!("{}–{}%", BANDS[band].percent, next.percent),
        (_, None) => format!("{}–100%", BANDS[band].percent),
    }
}

/// The two rows below a map that explain its colours and its marks.
fn legend(map: &Map) -> Markup {
    let top = map.scene.size[1];
    let mut colours = LegendRow { entries: Vec::new(), next: [LEGEND_LEFT, top + 19.0] };
    for (index, band) in BANDS.iter().enumerate() {
        let sample =
            |at| html! { path d=(sample_line(at)) stroke=(band.colour) stroke-width=(band.width) {} };
        colours.add(sample, &load_range(index));
    }

    let mut marks = LegendRow { entries: Vec::new(), next: [LEGEND_LEFT, top + 46.0] };
    marks.add(|at| html! { path.tree d=(sample_line(at)) {} }, "the connection's tree");
    marks.add(|at| mark("source", false, at, ""), "its source");
    marks.add(|at| mark("leaf", false, at, ""), "its leaves");
    // The arrow would otherwise reach the words.
    marks.next[0] += ARROW_ROOM;
    let limit = |[x, y]: Point| {
        let at = [x - ARROW_ROOM, y];
        html! { (mark("ring", false, at, "")) (arrow(at, 0.0)) }
    };
    marks.add(limit, "the port that limits it");
    marks.add(|at| mark("ring", false, at, ""), "the same, on a host's link");
    marks.add(|at| mark("site", false, at, ""), "switch");
    if map.scene.sites.iter().any(|site| site.is_guessed) {
        marks.add(|at| mark("site", true, at, ""), "position guessed");
    }
    let [x, y] = colours.next;
    html! {
        g font-size=(LEGEND_FONT_SIZE) {
            @for entry in &colours.entries { (entry) }
            text.heading x=(x) y=(y) dy="0.35em" { (map.loads[0].heading) }
            @for entry in &marks.entries { (entry) }
        }
    }
}
