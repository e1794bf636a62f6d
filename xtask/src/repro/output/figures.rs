//! The charts, and the data behind them.

use abr_sim::Algorithm;
use abr_sim::plot::{Chart, Line, Series};
use abr_sim::unstable::{Cell, Table};
use anyhow::Result;

use crate::repro::experiments::Study;
use crate::repro::experiments::configurations::{Configuration, Run};
use crate::repro::experiments::response::SIDES;

const TIME: &str = "Time (ms)";
const RATE: &str = "ACR (Mbps)";
const QUEUE: &str = "Queue (cells)";

/// One of the four charts of a run.
struct Panel<'a> {
    title: &'static str,
    y_label: &'static str,
    /// What the CSV calls the quantity.
    quantity: &'static str,
    curves: Vec<(String, &'a Series)>,

    fair_rate: Option<f64>,
}

impl<'a> Panel<'a> {
    fn new(
        title: &'static str,
        y_label: &'static str,
        quantity: &'static str,
        curves: Vec<(String, &'a Series)>,
    ) -> Self {
        Self { title, y_label, quantity, curves, fair_rate: None }
    }

    fn highest(&self) -> f64 {
        self.curves.iter().flat_map(|(_, series)| series.points()).map(|point| point.1).fold(0.0, f64::max)
    }

    fn chart(&self, algorithm: u8, end_ms: f64) -> Chart {
        let lines = self.curves.iter().map(|(label, series)| Line::steps(label, series, end_ms));
        // Leaves are first sampled after the start, but every time axis must begin at zero.
        let origin = Line::path("", [(0.0, 0.0)]);
        Chart::new(format!("{}, algorithm {algorithm}", self.title), TIME, self.y_label)
            .lines(lines.chain([origin]))
            .lines(self.fair_rate.map(fair_rate))
    }
}

fn fair_rate(mbps: f64) -> Line {
    Line::level(format!("fair rate, {mbps:.1} Mbps"), mbps)
}

fn panels<'a>(configuration: &Configuration, run: &'a Run) -> [Panel<'a>; 4] {
    let (connections, port) = (&run.summary().connections, run.bottleneck_curves());
    let link = format!("{} → {}", run.bottleneck().from, run.bottleneck().to);
    let rates = (connections.iter().enumerate())
        .filter_map(|(index, connection)| Some((connection.name.clone(), run.recording.rate(index)?)));
    let leaves = connections.iter().enumerate().flat_map(|(index, connection)| {
        shown_leaves(configuration, &connection.name).into_iter().filter_map(move |leaf| {
            let label = format!("{} at {}", connection.name, connection.leaves[leaf].name);
            Some((label, run.recording.cells_received(index, leaf)?))
        })
    });
    [
        Panel {
            fair_rate: run.source().fair_rate_mbps,
            ..Panel::new("Allowed cell rate", RATE, "acr_mbps", rates.collect())
        },
        Panel::new("Bottleneck queue", QUEUE, "queue_cells", vec![(link.clone(), &port.queue)]),
        Panel::new(
            "Bottleneck utilization",
            "Share of the link's rate",
            "utilization",
            vec![(link, &port.utilization)],
        ),
        Panel::new("Cells received", "Data cells", "cells_received", leaves.collect()),
    ]
}

/// The indices of all of a connection's leaves or, if there are many, of the nearest and the farthest.
fn shown_leaves(configuration: &Configuration, name: &str) -> Vec<usize> {
    let connection = configuration.layout.connections.iter().find(|connection| connection.name == name);
    let leaves = connection.map_or(&[][..], |connection| &connection.leaves);
    let mut indices: Vec<_> = (0..leaves.len()).collect();
    if indices.len() > 3 {
        indices.sort_by_key(|&leaf| leaves[leaf].round_trip);
        indices.drain(1..leaves.len() - 1);
    }
    indices
}

/// A run's four charts as SVG, on scales shared with the configuration's other runs, and their data.
pub(super) fn run_figure(
    configuration: &Configuration,
    algorithm: u8,
    name: &str,
) -> Result<(String, Table)> {
    let run = &configuration.runs[algorithm];
    let all: Vec<_> = configuration.runs.iter().map(|(_, run)| panels(configuration, run)).collect();
    let panels = panels(configuration, run);
    let charts = panels.iter().enumerate().map(|(at, panel)| {
        let highest = all.iter().map(|panels| panels[at].highest()).fold(0.0, f64::max);
        panel.chart(algorithm, run.summary().duration_ms).y_max(highest)
    });
    let mut rows = Vec::new();
    for panel in &panels {
        for (label, series) in &panel.curves {
            rows.extend(series.points().iter().map(|point| {
                let [ms, value] = [point.0, point.1].map(|value| ((value * 1e4).round() / 1e4).to_string());
                [panel.quantity, &label.replace('→', "to"), &ms, &value].map(Cell::text).into()
            }));
        }
    }
    let svg = Chart::grid_svg(&charts.collect::<Vec<_>>(), 2)?;
    Ok((svg, Table::new(name, ["quantity", "curve", "time_ms", "value"], rows)))
}

/// The chain's source and bottleneck under algorithms 3 and 7.
pub(super) fn three_against_seven(study: &Study) -> Result<String> {
    let runs = &study.configurations.chains.erica.runs;
    let chart = |title, y_label, curve: fn(&Run) -> &Series| {
        let line = |number| {
            Line::steps(
                format!("algorithm {number}"),
                curve(&runs[number]),
                runs[number].summary().duration_ms,
            )
        };
        Chart::new(title, TIME, y_label).lines([3, 7].map(line))
    };
    let charts = [
        chart("The rate of source S1", RATE, Run::rate).lines(runs[7].source().fair_rate_mbps.map(fair_rate)),
        chart("The queue at the bottleneck", QUEUE, |run| &run.bottleneck_curves().queue),
    ];
    Ok(Chart::grid_svg(&charts, 2)?)
}

pub(super) fn depth(study: &Study) -> Result<String> {
    let chart = |(side, title): (usize, &str)| {
        // Lines that coincide would hide one another, so they are drawn once under all their numbers.
        let mut groups: Vec<(String, &Vec<f64>)> = Vec::new();
        for (algorithm, response) in
            study.response.iter().filter(|(algorithm, _)| *algorithm != Algorithm::None)
        {
            let delays = &response.added_by_levels[side];
            let coincides = |other: &[f64]| other.iter().zip(delays).all(|(a, b)| (a - b).abs() < 0.1);
            match groups.iter_mut().find(|(_, other)| coincides(other)) {
                Some((label, _)) => *label += &format!(", {}", algorithm.number()),
                None => groups.push((algorithm.number().to_string(), delays)),
            }
        }
        let lines = groups.into_iter().map(|(label, delays)| {
            Line::estimates(label, (1..).zip(delays).map(|(levels, &ms)| (f64::from(levels), ms, 0.0)))
        });
        let all = study.response.iter().flat_map(|(_, response)| response.added_by_levels.concat());
        let chart =
            Chart::new(format!("Feedback delay, {title}"), "Branch points on the path", "Added delay (ms)");
        chart.lines(lines).y_max(all.fold(0.0, f64::max))
    };
    Ok(Chart::grid_svg(&SIDES.into_iter().enumerate().map(chart).collect::<Vec<_>>(), 2)?)
}
