//! The marks that say how far a dot can be trusted: hollow dots, and notes.

use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::Drawn;

/// The room that a character of a note takes, in pixels.
const CHARACTER: (i32, i32) = (7, 14);
const HOLLOW_RADIUS: i32 = 5;

/// One estimate on a chart, with its error bar and its note.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Dot {
    pub x: f64,
    /// If there is no value, only the note is drawn, at the foot of the chart.
    pub y: Option<f64>,
    /// The half-width of its error bar.
    pub error: f64,
    pub is_hollow: bool,
    pub note: String,
}

type Plot<'a> = DrawingArea<SVGBackend<'a>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

/// Draws the hollow dots and the notes, over the lines. A note that would overlap another is left out, so the
/// notes of hollow dots, which matter most, are placed first.
pub(super) fn annotate(plot: &Plot<'_>, mut dots: Vec<(&Dot, RGBColor)>, font: &str) -> Drawn {
    dots.sort_by_key(|(dot, _)| !dot.is_hollow);
    let (columns, _) = plot.get_pixel_range();
    let mut taken: Vec<(i32, i32, i32)> = Vec::new();
    for (dot, colour) in dots {
        if let Some(y) = dot.y.filter(|_| dot.is_hollow) {
            plot.draw(&Circle::new((dot.x, y), HOLLOW_RADIUS, WHITE.filled()))?;
            plot.draw(&Circle::new((dot.x, y), HOLLOW_RADIUS, colour.stroke_width(2)))?;
        }
        if dot.note.is_empty() {
            continue;
        }
        let top = (dot.x, dot.y.map_or(plot.get_y_range().start, |y| y + dot.error));
        let (x, y) = plot.map_coordinate(&top);
        let half = CHARACTER.0 * dot.note.chars().count() as i32 / 2;
        let middle = x.max(columns.start + half).min(columns.end - half);
        let is_free = |rise: &i32| {
            taken.iter().all(|other| {
                (other.0 - middle).abs() >= other.2 + half || (other.1 - y + rise).abs() >= CHARACTER.1
            })
        };
        // Notes at the foot belong to no dot, so they can be stacked.
        let rows = if dot.y.is_some() { 1 } else { 8 };
        let Some(rise) = (0..rows).map(|row| HOLLOW_RADIUS + 3 + row * CHARACTER.1).find(is_free) else {
            continue;
        };
        taken.push((middle, y - rise, half));
        let style = (font, 15).into_font().color(&colour).pos(Pos::new(HPos::Center, VPos::Bottom));
        plot.draw(&(EmptyElement::at(top) + Text::new(dot.note.clone(), (middle - x, -rise), style)))?;
    }
    Ok(())
}
