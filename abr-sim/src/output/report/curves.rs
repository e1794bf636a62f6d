//! Which curves a report shows, thinned to a size that does not grow with the network or the run.

use serde::{Serialize, Serializer};

use crate::output::{AnyPort, Run, ranking};
use crate::plot::{DASHES, PALETTE, Recording, Series};
use crate::readable::rounded;

/// A chart shows at most this many connections or ports, so that each has a colour of its own.
const MOST_SUBJECTS: usize = PALETTE.len();
/// How many of the ports are drawn until the reader asks for more.
const PORTS_SHOWN_AT_FIRST: usize = 3;
/// The most points that all curves may have together. Each takes about 12 bytes of the page.
const MOST_POINTS: usize = 60_000;
/// The curves that the reader sees first may keep this many times as many points as the others.
const LEAD_WEIGHT: usize = 4;

/// A step function of time in milliseconds, which holds its last value until `end`.
pub(super) struct Curve {
    pub series: Series,
    pub end: f64,
}

impl Curve {
    /// Halves the points, at least, keeping the extremes of each stretch of time.
    fn thin(&mut self) {
        let mut thinned = Series::new(self.end, self.series.points().len() / 6);
        self.series.points().iter().for_each(|&(time, value)| thinned.push(time, value));
        self.series = thinned;
    }
}

/// A curve is written as one list of alternating times and values, followed by the time at which it ends.
impl Serialize for Curve {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let short = |number: f64, digits: usize| match number.fract() == 0.0 {
            true => serde_json::Value::from(number as u64),
            false => serde_json::Value::from(rounded(number, digits)),
        };
        let points = self.series.points().iter().flat_map(|&(time, value)| [short(time, 7), short(value, 5)]);
        serializer.collect_seq(points.chain([self.end.into()]))
    }
}

/// A connection or a port.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Subject {
    pub name: String,
    pub fair_rate: Option<f64>,
    /// Whether its line is switched on when the page opens. A comparison shows one subject at a time instead.
    pub is_shown: bool,
    /// Its curve in each run.
    pub curves: Vec<Curve>,
}

/// What one chart shows.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Quantity {
    pub title: &'static str,
    pub unit: &'static str,
    /// `connection` or `port`.
    pub kind: &'static str,
    /// The y axis reaches at least this far.
    pub least_top: f64,
    pub subjects: Vec<Subject>,
    /// The index of the subject that a comparison shows first.
    pub lead: usize,
    /// What was left out.
    pub note: Option<String>,
}

/// The data of all charts. web/report.js describes it too.
#[derive(Serialize)]
pub(super) struct Curves {
    /// Each run's algorithm in a comparison, and otherwise nothing.
    pub algorithms: Vec<String>,
    /// The latest time that any run reached.
    pub end: f64,
    /// ACR, queue and utilization.
    pub quantities: [Quantity; 3],
    palette: &'static [[u8; 3]],
    dashes: &'static [&'static [u8]],
}

impl Curves {
    /// The curves of all the `runs`. The connections are chosen by their results in `first`, the first of
    /// them.
    pub(super) fn new(first: &Run, runs: &[Run]) -> Self {
        let [queue, utilization] = port_quantities(first, runs);
        let mut curves = Self {
            algorithms: runs.iter().filter_map(Run::label).collect(),
            end: runs.iter().map(|run| run.summary.duration_ms).fold(0.0, f64::max),
            quantities: [rates(first, runs), queue, utilization],
            palette: PALETTE,
            dashes: DASHES,
        };
        curves.thin();
        curves
    }

    /// Thins the longest curve until all fit. Short ones stay exact.
    fn thin(&mut self) {
        let mut curves = Vec::new();
        for quantity in &mut self.quantities {
            for (index, subject) in quantity.subjects.iter_mut().enumerate() {
                let cost = if index == quantity.lead { 1 } else { LEAD_WEIGHT };
                curves.extend(subject.curves.iter_mut().map(|curve| (cost, curve)));
            }
        }
        while curves.iter().map(|(_, curve)| curve.series.points().len()).sum::<usize>() > MOST_POINTS {
            let longest = curves.iter_mut().max_by_key(|(cost, curve)| cost * curve.series.points().len());
            longest.into_iter().for_each(|(_, curve)| curve.thin());
        }
    }
}

/// The series that `pick` takes from each run's recording, with its values multiplied by `scale`.
fn gather(runs: &[Run], scale: f64, pick: impl Fn(&Recording) -> Option<&Series>) -> Vec<Curve> {
    let curve = |run: &Run| {
        let end = run.summary.duration_ms;
        let mut series = Series::new(end, u32::MAX as usize);
        let points = run.recording.as_ref().and_then(&pick).map(Series::points).unwrap_or_default();
        points.iter().for_each(|&(time, value)| series.push(time, scale * value));
        Curve { series, end }
    };
    runs.iter().map(curve).collect()
}

fn rates(first: &Run, runs: &[Run]) -> Quantity {
    let (all, chosen) =
        (&first.summary.connections, ranking::notable_connections(&first.summary, MOST_SUBJECTS));
    let subjects = chosen.iter().map(|&index| Subject {
        name: all[index].name.clone(),
        fair_rate: all[index].fair_rate_mbps,
        is_shown: true,
        curves: gather(runs, 1.0, |recording| recording.rate(index)),
    });
    Quantity {
        title: "Allowed cell rate",
        unit: "Mbps",
        kind: "connection",
        least_top: 0.0,
        subjects: subjects.collect(),
        lead: chosen.iter().position(|&index| all[index].leaves.len() > 1).unwrap_or(0),
        note: match chosen.len() {
            0 => Some("There are no ABR connections.".to_owned()),
            shown if shown < all.len() => Some(format!(
                "{shown} of {} connections: multicast ones, then those farthest from their fair rate. acr.csv has them all.",
                all.len()
            )),
            _ => None,
        },
    }
}

fn port_quantities(first: &Run, runs: &[Run]) -> [Quantity; 2] {
    let ports = ranking::ports_worst_first(runs.iter().map(|run| &run.summary));
    let quantity = |title, unit, least_top, curves: &dyn Fn(AnyPort) -> Vec<Curve>| {
        let subjects = ports.iter().take(MOST_SUBJECTS).enumerate().map(|(rank, &any)| {
            let port = any.summary(&first.summary);
            let name = format!("{} → {}", port.from, port.to);
            let is_shown = rank == 0
                || rank < PORTS_SHOWN_AT_FIRST
                    && runs.iter().any(|run| any.summary(&run.summary).max_queue_cells > 1);
            Subject { name, fair_rate: None, is_shown, curves: curves(any) }
        });
        let note = match ports.len() {
            0 => Some("No port carried any cells.".to_owned()),
            1..=MOST_SUBJECTS => None,
            count => Some(format!(
                "The worst {MOST_SUBJECTS} of the {count} ports in use, by losses, queue and load."
            )),
        };
        Quantity { title, unit, kind: "port", least_top, subjects: subjects.collect(), lead: 0, note }
    };
    [
        quantity("Queue", "cells", 5.0, &|port| {
            gather(runs, 1.0, |recording| Some(&port.curves(recording)?.queue))
        }),
        quantity("Utilization", "%", 100.0, &|port| {
            gather(runs, 100.0, |recording| Some(&port.curves(recording)?.utilization))
        }),
    ]
}
