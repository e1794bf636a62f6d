//! The cost of a BRM against fan-out, as SVG.

use abr_bench::fan_out::{BRM, BRM_ERICA, BRM_ERICA_LITERAL, FAN_OUTS};
use abr_consolidate::Algorithm;
use anyhow::Result;
use plotters::coord::Shift;
use plotters::coord::combinators::BindKeyPoints;
use plotters::element::DashedPathElement;
use plotters::prelude::*;

use super::results::Results;
use super::tables::{grouped, label};

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

const FONT: &str = "sans-serif";
/// Okabe and Ito's palette, which colour-blind readers can tell apart, with grey for its yellow.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0x99, 0x99, 0x99),
    RGBColor(0x56, 0xB4, 0xE9),
    RGBColor(0xE6, 0x9F, 0x00),
    RGBColor(0x00, 0x9E, 0x73),
    RGBColor(0xCC, 0x79, 0xA7),
    RGBColor(0x00, 0x72, 0xB2),
    RGBColor(0xD5, 0x5E, 0x00),
    RGBColor(0x00, 0x00, 0x00),
];

struct Curve {
    algorithm: Algorithm,
    nanos: Vec<f64>,
    is_literal: bool,
}

impl Curve {
    fn colour(&self) -> RGBColor {
        COLOURS[usize::from(self.algorithm.number() - 1) % COLOURS.len()]
    }

    /// Draws the line through `pixels`, with markers that differ in shape so that colour is not the only cue.
    fn draw(&self, area: &Area<'_>, pixels: &[(i32, i32)], markers: &[(i32, i32)]) -> Result<()> {
        let line = self.colour().stroke_width(2);
        if self.is_literal {
            area.draw(&DashedPathElement::new(pixels.to_vec(), 6, 4, line))?;
        } else {
            area.draw(&PathElement::new(pixels, line))?;
        }
        let fill = self.colour().filled();
        for &(x, y) in markers {
            match self.algorithm.number() % 4 {
                0 => area.draw(&Circle::new((x, y), 4, fill))?,
                1 => area.draw(&Cross::new((x, y), 4, line))?,
                2 => area.draw(&Rectangle::new([(x - 3, y - 3), (x + 4, y + 4)], fill))?,
                _ => area.draw(&TriangleMarker::new((x, y), 5, fill))?,
            }
        }
        Ok(())
    }
}

pub(super) fn cost_against_fan_out(results: &Results) -> Result<String> {
    let curve = |group, algorithm| {
        let nanos = results.curve(group, algorithm, FAN_OUTS)?.iter().map(|cost| cost.nanos).collect();
        anyhow::Ok(Curve { algorithm, nanos, is_literal: group == BRM_ERICA_LITERAL })
    };
    let curves =
        |group| Algorithm::ALL.iter().map(|&algorithm| curve(group, algorithm)).collect::<Result<Vec<_>>>();
    let (alone, mut with_erica) = (curves(BRM)?, curves(BRM_ERICA)?);
    with_erica.push(curve(BRM_ERICA_LITERAL, Algorithm::ImmediateRate)?);

    let mut svg = String::new();
    {
        let root = SVGBackend::with_string(&mut svg, (1040, 420)).into_drawing_area();
        root.fill(&WHITE)?;
        let panels = root.split_by_breakpoints([415, 830], [0; 0]);
        draw_panel(&root, &panels[0], "The branch point alone", &alone)?;
        draw_panel(&root, &panels[1], "With ERICA at every port", &with_erica)?;
        for (y, curve) in (60..).step_by(26).zip(&with_erica) {
            curve.draw(&panels[2], &[(5, y), (39, y)], &[(22, y)])?;
            let name =
                if curve.is_literal { "7 as printed, no cache".to_owned() } else { label(curve.algorithm) };
            panels[2].draw(&Text::new(name, (46, y - 6), (FONT, 16)))?;
        }
        root.present()?;
    }
    Ok(svg)
}

/// Both axes are logarithmic.
fn draw_panel(root: &Area<'_>, panel: &Area<'_>, title: &str, curves: &[Curve]) -> Result<()> {
    let all = || curves.iter().flat_map(|curve| curve.nanos.iter().copied());
    let (low, high) = (all().fold(f64::MAX, f64::min) / 1.5, all().fold(0.0, f64::max) * 1.5);
    let ticks = (0..9).flat_map(|power| [1.0, 2.0, 5.0].map(|step| step * 10_f64.powi(power)));
    let ticks = ticks.filter(|tick| (low..high).contains(tick)).collect();
    let fan_outs: Vec<f64> = FAN_OUTS.iter().copied().map(f64::from).collect();
    let mut chart = ChartBuilder::on(panel)
        .caption(title, (FONT, 20))
        .margin(12)
        .x_label_area_size(45)
        .y_label_area_size(70)
        .build_cartesian_2d(
            (1.6..5200.0).log_scale().with_key_points(fan_outs.clone()),
            (low..high).log_scale().with_key_points(ticks),
        )?;
    let whole = |value: &f64| grouped(value.round() as u64);
    chart
        .configure_mesh()
        .x_desc("Fan-out (branches)")
        .y_desc("Time per BRM (ns)")
        .x_label_formatter(&whole)
        .y_label_formatter(&whole)
        .label_style((FONT, 15))
        .axis_desc_style((FONT, 17))
        .bold_line_style(BLACK.mix(0.1))
        .light_line_style(TRANSPARENT)
        .draw()?;
    for curve in curves {
        let points = fan_outs.iter().copied().zip(curve.nanos.iter().copied());
        let pixels: Vec<_> = points.map(|point| chart.backend_coord(&point)).collect();
        curve.draw(root, &pixels, &pixels)?;
    }
    Ok(())
}
