//! Box plots of the networks' ratios to algorithm 7, with a panel for each measure.

use abr_sim::paired::Measure;
use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::repro::backbones::{Ratios, Row};
use crate::repro::experiments::or_nan;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

const LABELS_WIDTH: i32 = 175;
const PANEL_WIDTH: i32 = 165;
const GAP: i32 = 22;
const TOP: i32 = 50;
const ROW_HEIGHT: i32 = 32;
const BOTTOM: i32 = 84;
const LEAST_TICK_GAP: i32 = 30;

const INK: RGBColor = RGBColor(0x1C, 0x21, 0x26);
const GRID: RGBColor = RGBColor(0xDD, 0xE2, 0xE7);
const BETTER_SIDE: RGBColor = RGBColor(0xE9, 0xF6, 0xF0);
const WHISKER: RGBColor = RGBColor(0x00, 0x72, 0xB2);
const BOX: RGBColor = RGBColor(0x8C, 0xC8, 0xEE);

/// The plots as SVG. `subject` names what was divided by algorithm 7, such as "Algorithm 8".
pub(super) fn box_plots(subject: &str, rows: &[Row]) -> Result<String> {
    let width = LABELS_WIDTH + Measure::ALL.len() as i32 * (PANEL_WIDTH + GAP);
    let bottom = TOP + rows.len() as i32 * ROW_HEIGHT;
    let mut svg = String::new();
    {
        let size = (width as u32, (bottom + BOTTOM) as u32);
        let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        area.fill(&WHITE)?;
        for (at, (label, _)) in rows.iter().enumerate() {
            write(&area, label, (4, middle_of_row(at)), 16, HPos::Left)?;
        }
        for (at, &measure) in Measure::ALL.iter().enumerate() {
            let column: Vec<_> = rows.iter().map(|(_, ratios)| &ratios[at]).collect();
            let axis = Axis::around(&column, LABELS_WIDTH + at as i32 * (PANEL_WIDTH + GAP));
            draw_frame(&area, measure, &axis, bottom)?;
            for (at, ratios) in column.iter().enumerate() {
                draw_box(&area, ratios, &axis, middle_of_row(at))?;
            }
        }
        let title = format!("{subject} over algorithm 7 on the same network, on logarithmic scales");
        write(&area, &title, ((LABELS_WIDTH + width) / 2, bottom + 38), 17, HPos::Center)?;
        draw_key(&area, bottom + 68)?;
        area.present()?;
    }
    Ok(svg)
}

fn middle_of_row(at: usize) -> i32 {
    TOP + at as i32 * ROW_HEIGHT + ROW_HEIGHT / 2
}

/// A panel's logarithmic scale.
struct Axis {
    left: i32,
    lowest: f64,
    highest: f64,
}

impl Axis {
    /// An axis that holds all of a column's ratios. It spans at least 0.9 to 1.1, so that ratios near 1 look
    /// as close to it as they are.
    fn around(column: &[&Ratios], left: i32) -> Self {
        let all = || column.iter().flat_map(|ratios| ratios.sorted.iter().copied());
        let (lowest, highest) = (all().fold(0.9, f64::min), all().fold(1.1, f64::max));
        let margin = (highest / lowest).powf(0.04);
        Self { left, lowest: lowest / margin, highest: highest * margin }
    }

    fn x(&self, ratio: f64) -> i32 {
        let share = (ratio / self.lowest).ln() / (self.highest / self.lowest).ln();
        self.left + (share * f64::from(PANEL_WIDTH)).round() as i32
    }

    /// The roundest ratios that have room for their labels.
    fn ticks(&self) -> Vec<f64> {
        let by_roundness =
            [1.0, 10.0, 0.1, 100.0, 0.01, 2.0, 0.5, 5.0, 0.2, 3.0, 0.3, 30.0, 1.5, 0.7, 1.2, 0.8, 1.1, 0.9];
        let mut ticks: Vec<f64> = Vec::new();
        for tick in by_roundness.into_iter().filter(|tick| (self.lowest..self.highest).contains(tick)) {
            if ticks.iter().all(|&other| (self.x(tick) - self.x(other)).abs() >= LEAST_TICK_GAP) {
                ticks.push(tick);
            }
        }
        ticks
    }
}

fn draw_frame(area: &Area<'_>, measure: Measure, axis: &Axis, bottom: i32) -> Result<()> {
    let (left, right, even) = (axis.left, axis.left + PANEL_WIDTH, axis.x(1.0));
    let (better_end, hint) =
        if measure.is_higher_better() { (right, "higher is better") } else { (left, "lower is better") };
    write(area, measure.title(), (left.midpoint(right), 16), 19, HPos::Center)?;
    write(area, hint, (left.midpoint(right), 36), 15, HPos::Center)?;
    area.draw(&Rectangle::new([(even, TOP), (better_end, bottom)], BETTER_SIDE.filled()))?;
    area.draw(&Rectangle::new([(left, TOP), (right, bottom)], GRID))?;
    for tick in axis.ticks() {
        let x = axis.x(tick);
        area.draw(&PathElement::new([(x, TOP), (x, bottom + 4)], if x == even { INK } else { GRID }))?;
        write(area, &tick.to_string(), (x, bottom + 14), 15, HPos::Center)?;
    }
    Ok(())
}

fn draw_box(area: &Area<'_>, ratios: &Ratios, axis: &Axis, y: i32) -> Result<()> {
    if ratios.sorted.is_empty() {
        return Ok(());
    }
    let [from, box_from, box_to, to] = [0.05, 0.25, 0.75, 0.95].map(|share| axis.x(ratios.quantile(share)));
    let mut outliers: Vec<_> = ratios.sorted.iter().map(|&ratio| axis.x(ratio)).collect();
    outliers.retain(|x| !(from..=to).contains(x));
    outliers.dedup();
    outliers.into_iter().try_for_each(|x| draw_outlier(area, x, y))?;
    draw_whisker(area, from, to, y)?;
    draw_middle_half(area, box_from, box_to, y)?;
    draw_mean(area, axis.x(or_nan(ratios.comparison.ratio())), y)
}

fn draw_key(area: &Area<'_>, y: i32) -> Result<()> {
    let entry = |offset, words| {
        let x = LABELS_WIDTH + offset;
        write(area, words, (x + 20, y), 15, HPos::Left).map(|()| x)
    };
    draw_mean(area, entry(0, "geometric mean")? + 8, y)?;
    let x = entry(165, "middle half of the networks")?;
    draw_middle_half(area, x - 12, x + 12, y)?;
    let x = entry(400, "middle 90%")?;
    draw_whisker(area, x - 12, x + 12, y)?;
    draw_outlier(area, entry(520, "a network beyond that")? + 8, y)?;
    let x = entry(725, "better than 7")?;
    Ok(area.draw(&Rectangle::new([(x - 12, y - 9), (x + 12, y + 9)], BETTER_SIDE.filled()))?)
}

fn draw_mean(area: &Area<'_>, x: i32, y: i32) -> Result<()> {
    Ok(area.draw(&Polygon::new([(x - 4, y), (x, y - 5), (x + 4, y), (x, y + 5)], INK.filled()))?)
}

fn draw_middle_half(area: &Area<'_>, from: i32, to: i32, y: i32) -> Result<()> {
    Ok(area.draw(&Rectangle::new([(from, y - 8), (to, y + 8)], BOX.filled()))?)
}

fn draw_whisker(area: &Area<'_>, from: i32, to: i32, y: i32) -> Result<()> {
    Ok(area.draw(&PathElement::new([(from, y), (to, y)], WHISKER.stroke_width(2)))?)
}

fn draw_outlier(area: &Area<'_>, x: i32, y: i32) -> Result<()> {
    Ok(area.draw(&Circle::new((x, y), 2, WHISKER.mix(0.45).filled()))?)
}

fn write(area: &Area<'_>, text: &str, at: (i32, i32), size: u32, anchor: HPos) -> Result<()> {
    let style = TextStyle::from(("sans-serif", size).into_font()).color(&INK);
    Ok(area.draw(&Text::new(text, at, style.pos(Pos::new(anchor, VPos::Center))))?)
}
