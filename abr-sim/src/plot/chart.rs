//! Line charts as SVG.

mod dots;

use std::borrow::Cow;

use plotters::coord::Shift;
use plotters::prelude::*;

use self::dots::{Dot, annotate};
use super::Series;
use crate::Error;
use crate::readable::rounded;

/// Okabe and Ito's colours, which colour-blind readers can tell apart, as red, green and blue.
pub(crate) const PALETTE: &[[u8; 3]] = &[
    [0x00, 0x72, 0xB2],
    [0xD5, 0x5E, 0x00],
    [0x00, 0x9E, 0x73],
    [0xCC, 0x79, 0xA7],
    [0xE6, 0x9F, 0x00],
    [0x56, 0xB4, 0xE9],
    [0x00, 0x00, 0x00],
    [0x88, 0x88, 0x88],
];

/// The dashes and gaps, in pixels, that tell lines apart in a drawing or a report where colour does not.
/// There is one pattern more than there are colours, for a comparison of all the algorithms and `none`.
pub(crate) const DASHES: &[&[u8]] =
    &[&[], &[8, 4], &[2, 3], &[10, 3, 2, 3], &[4, 4], &[14, 4], &[8, 3, 2, 3, 2, 3], &[2, 6], &[16, 3, 4, 3]];

const FONT: &str = "sans-serif";
const LEGEND_ROW: u32 = 18;
const MARGIN_LEFT: u32 = 76;
/// Keeps the axis labels off the edge of the image.
const PADDING: u32 = 8;
/// A line counts as dense if its rises and falls add up to this many times the chart's height.
const DENSE_SWINGS: f64 = 30.0;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), Box<dyn std::error::Error>>;

#[derive(Clone, Debug, PartialEq)]
enum Shape {
    Path,
    /// Dots, joined by a line where they are neighbours.
    Estimates(Vec<Dot>),
    /// A dashed line across the chart.
    Level,
}

/// One line of a chart. Points that are not finite are left out.
#[derive(Clone, Debug, PartialEq)]
pub struct Line {
    label: String,
    points: Vec<(f64, f64)>,
    shape: Shape,
}

impl Line {
    /// A recorded step function, whose last value holds until `end`.
    pub fn steps(label: impl Into<String>, series: &Series, end: f64) -> Self {
        let points = series.points();
        let ends = points.iter().skip(1).map(|point| point.0).chain([end]);
        Self::path(
            label,
            points.iter().zip(ends).flat_map(|(&(time, value), end)| [(time, value), (end, value)]),
        )
    }

    /// Points joined by straight lines.
    pub fn path(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let points = points.into_iter().filter(|(x, y)| x.is_finite() && y.is_finite()).collect();
        Self { label: label.into(), points, shape: Shape::Path }
    }

    /// Dots joined by a line, from x, y and the half-width of an error bar (zero for none).
    pub fn estimates(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64, f64)>) -> Self {
        let finite = points.into_iter().filter(|(x, y, error)| (x + y + error).is_finite());
        let dots = finite.map(|(x, y, error)| Dot { x, y: Some(y), error, ..Dot::default() });
        Self { label: label.into(), points: Vec::new(), shape: Shape::Estimates(dots.collect()) }
    }

    /// Adds a dot with a note to [estimates](Self::estimates). The line breaks at one that has no `y`.
    #[cfg(feature = "cli")]
    pub(crate) fn add_dot(&mut self, x: f64, y: Option<f64>, error: f64, is_hollow: bool, note: String) {
        if let Shape::Estimates(dots) = &mut self.shape {
            dots.push(Dot { x, y, error, is_hollow, note });
        }
    }

    /// A dashed line across the chart, such as a fair rate.
    pub fn level(label: impl Into<String>, y: f64) -> Self {
        Self { shape: Shape::Level, ..Self::path(label, [(0.0, y)]) }
    }

    fn own_dots(&self) -> &[Dot] {
        if let Shape::Estimates(dots) = &self.shape { dots } else { &[] }
    }

    /// Each point's x, and the bottom and top of its error bar. A dot without a value counts as zero.
    fn extents(&self) -> impl Iterator<Item = (f64, f64, f64)> {
        let of_dots = self.own_dots().iter().map(|dot| {
            let y = dot.y.unwrap_or(0.0);
            (dot.x, y - dot.error, y + dot.error)
        });
        self.points.iter().map(|&(x, y)| (x, y, y)).chain(of_dots)
    }

    /// The unbroken parts of the line.
    fn stretches(&self) -> Vec<Vec<(f64, f64)>> {
        let Shape::Estimates(dots) = &self.shape else { return vec![self.points.clone()] };
        let points = |dots: &[Dot]| dots.iter().filter_map(|dot| Some((dot.x, dot.y?))).collect();
        dots.split(|dot| dot.y.is_none()).map(points).collect()
    }
}

/// A chart with labelled axes and a legend. The y axis includes zero.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Chart {
    title: String,
    x_label: String,
    y_label: String,
    lines: Vec<Line>,
    y_max: Option<f64>,
    categories: Vec<String>,
    is_x_logarithmic: bool,
}

impl Chart {
    /// An empty chart. Put the units in the axis labels.
    pub fn new(title: impl Into<String>, x_label: impl Into<String>, y_label: impl Into<String>) -> Self {
        let (title, x_label, y_label) = (title.into(), x_label.into(), y_label.into());
        Self {
            title,
            x_label,
            y_label,
            lines: Vec::new(),
            y_max: None,
            categories: Vec::new(),
            is_x_logarithmic: false,
        }
    }

    /// Adds lines, each in the next colour. One with an empty label stays out of the legend.
    pub fn lines(mut self, lines: impl IntoIterator<Item = Line>) -> Self {
        self.lines.extend(lines);
        self
    }

    /// Makes the y axis reach at least this far, so that several charts can share a scale.
    pub fn y_max(self, y_max: f64) -> Self {
        Self { y_max: Some(y_max).filter(|y| y.is_finite()), ..self }
    }

    /// Names the x values 0, 1, 2 and so on, for an axis that is not numeric.
    pub fn categories(self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { categories: names.into_iter().map(Into::into).collect(), ..self }
    }

    /// Spaces the dots by the logarithm of x, which must then be above zero.
    #[cfg(feature = "cli")]
    pub(crate) fn log_x(self, is_x_logarithmic: bool) -> Self {
        Self { is_x_logarithmic, ..self }
    }

    /// The chart as an SVG image.
    ///
    /// # Errors
    /// [`Error::Failed`] if it cannot be drawn.
    pub fn to_svg(&self) -> Result<String, Error> {
        Self::grid_svg(std::slice::from_ref(self), 1)
    }

    /// Several charts as one SVG image, in rows of `columns`.
    ///
    /// # Errors
    /// [`Error::Failed`] if it cannot be drawn.
    pub fn grid_svg(charts: &[Self], columns: usize) -> Result<String, Error> {
        let columns = columns.clamp(1, charts.len().max(1));
        let rows = charts.len().div_ceil(columns).max(1);
        let (width, height) = if charts.len() > 1 { (520, 310) } else { (760, 420) };
        let mut svg = String::new();
        let size = (width * columns as u32, height * rows as u32);
        let draw = |root: Area<'_>| -> Drawn {
            root.fill(&WHITE)?;
            charts
                .iter()
                .zip(root.split_evenly((rows, columns)))
                .try_for_each(|(chart, area)| chart.with_x_as_drawn().draw(&area))?;
            Ok(root.present()?)
        };
        draw(SVGBackend::with_string(&mut svg, size).into_drawing_area())
            .map_err(|cause| Error::Failed(format!("cannot draw a chart: {cause}")))?;
        Ok(svg)
    }

    /// The chart as it is drawn: on a logarithmic axis, each dot's x is replaced by its logarithm.
    fn with_x_as_drawn(&self) -> Cow<'_, Self> {
        let mut chart = Cow::Borrowed(self);
        if self.is_x_logarithmic {
            for line in &mut chart.to_mut().lines {
                if let Shape::Estimates(dots) = &mut line.shape {
                    dots.iter_mut().for_each(|dot| dot.x = dot.x.log10());
                }
            }
        }
        chart
    }

    fn colours(&self) -> impl Iterator<Item = (&Line, RGBColor)> {
        let mut palette = PALETTE.iter().cycle();
        self.lines.iter().map(move |line| {
            let colour = if line.shape == Shape::Level { None } else { palette.next() };
            let [red, green, blue] = colour.copied().unwrap_or([0x33; 3]);
            (line, RGBColor(red, green, blue))
        })
    }

    /// The ranges of both axes. They are finite and not empty, or plotters would hang.
    fn ranges(&self) -> [std::ops::Range<f64>; 2] {
        let span = |values: &mut dyn Iterator<Item = f64>, pad: [f64; 2]| {
            let bounds = values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
            let (low, high) =
                bounds.map_or((0.0, 1.0), |(low, high)| (low.clamp(-1e30, 1e30), high.clamp(-1e30, 1e30)));
            match high - low {
                width if width > 1e-9 * high.abs().max(1e-9) => low - pad[0] * width..high + pad[1] * width,
                _ if low == 0.0 && pad[0] == 0.0 => 0.0..1.0,
                _ => low - low.abs().max(1.0) / 2.0..low + low.abs().max(1.0) / 2.0,
            }
        };
        let has_dots = self.lines.iter().any(|line| matches!(line.shape, Shape::Estimates(_)));
        let placed = self.lines.iter().filter(|line| line.shape != Shape::Level);
        let x = match self.categories.len() {
            0 => span(
                &mut placed.flat_map(Line::extents).map(|(x, ..)| x),
                [if has_dots { 0.04 } else { 0.0 }; 2],
            ),
            count => -0.5..count as f64 - 0.5,
        };
        let heights = self.lines.iter().flat_map(Line::extents).flat_map(|(_, bottom, top)| [bottom, top]);
        let has_notes = self.lines.iter().flat_map(Line::own_dots).any(|dot| !dot.note.is_empty());
        [x, span(&mut heights.chain(self.y_max).chain([0.0]), [0.0, if has_notes { 0.1 } else { 0.05 }])]
    }

    /// Draws the title and the legend, and returns the height that they take.
    fn draw_heading(&self, area: &Area<'_>) -> Result<u32, Box<dyn std::error::Error>> {
        area.draw(&Text::new(
            self.title.clone(),
            (MARGIN_LEFT as i32, 8),
            (FONT, 18, FontStyle::Bold).into_font(),
        ))?;
        let (mut x, mut y) = (MARGIN_LEFT, 30);
        for (line, colour) in self.colours().filter(|(line, _)| !line.label.is_empty()) {
            let width = 36 + 7 * line.label.chars().count() as u32;
            if x > MARGIN_LEFT && x + width > area.dim_in_pixel().0 {
                (x, y) = (MARGIN_LEFT, y + LEGEND_ROW);
            }
            let (left, middle) = (x as i32, y as i32 + 5);
            let strokes: &[_] = if line.shape == Shape::Level { &[(0, 7), (11, 18)] } else { &[(0, 18)] };
            for (from, to) in strokes {
                area.draw(&PathElement::new(
                    [(left + from, middle), (left + to, middle)],
                    colour.stroke_width(2),
                ))?;
            }
            area.draw(&Text::new(line.label.clone(), (left + 23, y as i32), (FONT, 15).into_font()))?;
            x += width;
        }
        Ok(y + LEGEND_ROW)
    }

    fn draw(&self, area: &Area<'_>) -> Drawn {
        let [x_range, y_range] = self.ranges();
        let y_span = y_range.end - y_range.start;
        let mut chart = ChartBuilder::on(area)
            .margin_top(self.draw_heading(area)?)
            .margin_right(20)
            .margin_left(PADDING)
            .margin_bottom(PADDING)
            .x_label_area_size(42)
            .y_label_area_size(MARGIN_LEFT - PADDING)
            .build_cartesian_2d(x_range.clone(), y_range)?;
        // Adding zero turns -0 into 0.
        let number = |value: &f64| (rounded(*value, 7) + 0.0).to_string();
        let category = |value: &f64| {
            let name =
                self.categories.get(value.round() as usize).filter(|_| (value - value.round()).abs() < 1e-6);
            name.cloned().unwrap_or_default()
        };
        let power = |value: &f64| match value.round() {
            exponent if (value - exponent).abs() < 1e-6 => number(&10f64.powf(exponent)),
            _ => String::new(),
        };
        let (x_labels, x_text): (_, &dyn Fn(&f64) -> String) = match self.categories.len() {
            // With no more ticks than this, they fall on whole powers of ten.
            0 if self.is_x_logarithmic => (((x_range.end - x_range.start) as usize + 1).min(9), &power),
            0 => (9, &number),
            count => (count.clamp(9, 20), &category),
        };
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(RGBColor(0xE4, 0xE4, 0xE4))
            .x_labels(x_labels)
            .y_labels(7)
            .x_label_formatter(x_text)
            .y_label_formatter(&number)
            .x_desc(&self.x_label)
            .y_desc(&self.y_label)
            .label_style((FONT, 14))
            .axis_desc_style((FONT, 15))
            .draw()?;
        let mut lines: Vec<_> = self
            .colours()
            .map(|(line, colour)| {
                let thin = |points: &Vec<_>| thinned(points, |point| chart.backend_coord(point));
                let stretches: Vec<_> = line.stretches().iter().map(thin).collect();
                let steps = stretches.iter().flat_map(|points| points.windows(2));
                let heights = steps.map(|pair| (pair[1].1 - pair[0].1).abs()).sum::<f64>();
                (heights > DENSE_SWINGS * y_span, line, colour, stretches)
            })
            .collect();
        // A line that swings densely fills a band, so it goes underneath, thin and pale.
        lines.sort_by_key(|&(is_dense, ..)| !is_dense);
        for (is_dense, line, colour, stretches) in lines {
            if let (Shape::Level, [(_, y)]) = (&line.shape, &line.points[..]) {
                let ends = [(x_range.start, *y), (x_range.end, *y)];
                chart.draw_series(DashedLineSeries::new(ends, 7, 4, colour.into()))?;
                continue;
            }
            let style = if is_dense { colour.mix(0.6).stroke_width(1) } else { colour.stroke_width(2) };
            for points in stretches {
                chart.draw_series(LineSeries::new(points, style))?;
            }
            let bars = line.own_dots().iter().filter_map(|&Dot { x, y, error, .. }| {
                Some(ErrorBar::new_vertical(x, y? - error, y?, y? + error, colour.filled(), 7))
            });
            chart.draw_series(bars)?;
        }
        let marked =
            self.colours().flat_map(|(line, colour)| line.own_dots().iter().map(move |dot| (dot, colour)));
        annotate(chart.plotting_area(), marked.collect(), FONT)
    }
}

/// The first, lowest, highest and last point of each pixel column, which draw the same picture as all.
fn thinned(points: &[(f64, f64)], pixel: impl Fn(&(f64, f64)) -> (i32, i32)) -> Vec<(f64, f64)> {
    let mut kept = Vec::new();
    for column in points.chunk_by(|a, b| pixel(a).0 == pixel(b).0) {
        let by_height = |a: &usize, b: &usize| column[*a].1.total_cmp(&column[*b].1);
        let [lowest, highest] = [(0..column.len()).min_by(by_height), (0..column.len()).max_by(by_height)];
        let mut places = [0, lowest.unwrap_or(0), highest.unwrap_or(0), column.len() - 1];
        places.sort_unstable();
        kept.extend(places.map(|at| column[at]));
    }
    kept.dedup_by_key(|point| pixel(point));
    kept
}

#[cfg(test)]
mod tests {
    use super::{Chart, Line, thinned};

    #[test]
    fn thinning_keeps_the_ends_and_a_one_sample_spike() {
        let height = |step| if step == 4321 { 900.0 } else { f64::from(step % 7) };
        let points: Vec<_> = (0..10_000).map(|step| (f64::from(step), height(step))).collect();
        let kept = thinned(&points, |&(x, y)| (x as i32 / 100, y as i32));
        assert!(kept.len() <= 400 && kept.is_sorted_by_key(|point| point.0));
        assert!([points[0], points[4321], points[9999]].iter().all(|point| kept.contains(point)));
    }

    #[test]
    fn labels_stay_text_and_odd_values_still_draw() {
        let lines =
            [Line::path("<b>", [(0.0, f64::NAN), (1.0, f64::INFINITY), (2.0, 5.0)]), Line::path("", [])];
        let svg = Chart::new("</svg>", "x", "y").lines(lines).to_svg().unwrap();
        assert!(svg.contains("&lt;b&gt;") && svg.contains("&lt;/svg&gt;"));
    }
}
