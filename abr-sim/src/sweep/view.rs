//! The points of the report's charts, gathered in memory that does not grow with the runs.
//!
//! A view puts one varied key on the x axis, and gives each value of a second its own line. Any further
//! keys are averaged within a sample, which is a seed or a network, so that the samples remain independent.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;

use super::metrics::Measured;
use super::samples::Samples;
use super::study::{Run, Study};
use crate::estimate::Estimate;

const MOST_POINTS: usize = 41;
const MOST_LINES: usize = 8;
const MOST_CONNECTIONS: usize = 3;

/// Whose metrics a chart shows.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Subject {
    Network,
    /// An index into [`Views::connections`].
    Connection(usize),
    MeanConnection,
}

/// A varied key, and the indexes of those of its values that are drawn, in the order of drawing.
pub(super) struct Shown {
    pub axis: usize,
    pub values: Vec<usize>,
}

impl Shown {
    /// At most `most` values, evenly spread from the first to the last.
    fn new(study: &Study, axis: usize, most: usize) -> Self {
        let order = study.varied[axis].order();
        let (all, count) = (order.len(), order.len().min(most));
        Self { axis, values: (0..count).map(|at| order[at * (all - 1) / (count - 1)]).collect() }
    }
}

/// A count out of a total. It displays as `5 of 10`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Tally {
    pub some: usize,
    pub all: usize,
}

impl Tally {
    pub(super) fn is_all(self) -> bool {
        self.some == self.all
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} of {}", self.some, self.all)
    }
}

/// One point of a chart, and what stands behind it.
pub(super) struct Mean {
    pub value: Option<f64>,
    /// Half the width of its interval; zero if it has none.
    pub margin: f64,
    /// The samples in which the metric has a value.
    pub samples: Tally,
    /// The values that went into the mean. They outnumber the samples if further keys or connections are
    /// averaged.
    pub values: Tally,
}

impl Mean {
    pub(super) fn is_of_all(&self) -> bool {
        self.samples.is_all() && self.values.is_all()
    }
}

/// The running statistics of one point: the mean within the current sample, and the estimate over the earlier
/// samples.
#[derive(Clone, Copy, Default)]
struct Point {
    within_sample: Estimate,
    over_samples: Estimate,
    values: usize,
}

impl Point {
    fn estimate(mut self) -> Estimate {
        self.within_sample.mean().into_iter().for_each(|mean| self.over_samples.add(mean));
        self.over_samples
    }
}

/// One subject's metrics at one place of one line.
#[derive(Default)]
struct Points {
    /// How many values a metric would have if none were lacking.
    expected: usize,
    by_metric: Vec<Point>,
}

/// The data of the charts that share one x axis, for every subject and metric.
#[derive(Default)]
pub(super) struct View {
    /// Absent if nothing varies.
    pub x: Option<Shown>,
    pub lines: Option<Shown>,
    samples: usize,
    /// By subject, line and place on the x axis.
    points: BTreeMap<(Subject, usize, usize), Points>,
}

impl View {
    /// A line's mean at each place on the x axis.
    pub(super) fn line(&self, subject: Subject, metric: usize, line: usize) -> Vec<Mean> {
        let mean = |place| {
            let at = |subject| self.points.get(&(subject, line, place));
            let point = at(subject).map(|points| points.by_metric[metric]).unwrap_or_default();
            // A run without this connection was never counted for it, yet it lacks a value. The network is
            // counted in every run, so the larger count is the total.
            let expected =
                [subject, Subject::Network].into_iter().filter_map(at).map(|points| points.expected);
            let estimate = point.estimate();
            Mean {
                value: estimate.mean(),
                margin: estimate.margin().unwrap_or(0.0),
                samples: Tally { some: estimate.count(), all: self.samples },
                values: Tally { some: point.values, all: expected.max().unwrap_or(0) },
            }
        };
        (0..self.x.as_ref().map_or(1, |x| x.values.len())).map(mean).collect()
    }
}

/// Every view of a study. `gather` adds the runs to it, and the report then draws it.
pub(super) struct Views<'a> {
    study: &'a Study,
    samples: Samples<'a>,
    /// The sample of the last run.
    sample: usize,
    most_connections: usize,
    pub views: Vec<View>,
    /// The connections that have charts of their own: those with the most leaves.
    pub connections: Vec<String>,
    /// Whether there are others too.
    pub has_more_connections: bool,
}

impl<'a> Views<'a> {
    pub(super) fn new(study: &'a Study) -> Self {
        let length = |axis: &usize| study.varied[*axis].values.len();
        let samples = Samples::new(study);
        let axes = || samples.other_axes();
        let view = |axis| View {
            x: Some(Shown::new(study, axis, MOST_POINTS)),
            lines: (axes().filter(|&other| other != axis).min_by_key(|other| length(other).max(MOST_LINES)))
                .map(|other| Shown::new(study, other, MOST_LINES)),
            samples: samples.count(),
            points: BTreeMap::new(),
        };
        let mut views: Vec<_> = axes().map(view).collect();
        // The key with the most values makes the most telling curves.
        views.sort_by_key(|view| Reverse(view.x.as_ref().map(|x| x.values.len())));
        views.extend(views.is_empty().then(|| View { samples: samples.count(), ..View::default() }));
        // Connections that share a name in two networks have nothing else in common.
        let most_connections = if study.file_count() > 1 { 0 } else { MOST_CONNECTIONS };
        Self {
            study,
            samples,
            sample: 0,
            most_connections,
            views,
            connections: Vec::new(),
            has_more_connections: false,
        }
    }

    /// Takes in a run. All runs of one sample must come together.
    pub(super) fn add(&mut self, run: Run, measured: &Measured) {
        let sample = self.samples.of(run);
        if std::mem::replace(&mut self.sample, sample) != sample {
            let all = self.views.iter_mut().flat_map(|view| view.points.values_mut());
            for point in all.flat_map(|points| &mut points.by_metric) {
                *point =
                    Point { within_sample: Estimate::default(), over_samples: point.estimate(), ..*point };
            }
        }
        let mut rows: Vec<_> = measured.connections.iter().collect();
        rows.sort_by_key(|row| Reverse(row.leaves));
        let mut subjects = vec![(Subject::Network, &measured.network[..])];
        for row in rows {
            if self.connections.len() < self.most_connections && !self.connections.contains(&row.name) {
                self.connections.push(row.name.clone());
            }
            match self.connections.iter().position(|name| *name == row.name) {
                Some(index) => subjects.push((Subject::Connection(index), &row.values)),
                None => self.has_more_connections = true,
            }
            subjects.push((Subject::MeanConnection, &row.values));
        }
        let place = |shown: &Option<Shown>| match shown {
            Some(shown) => {
                let choice = self.study.choice(run.combination, shown.axis);
                shown.values.iter().position(|&index| index == choice)
            }
            None => Some(0),
        };
        for view in &mut self.views {
            let Some((line, x)) = place(&view.lines).zip(place(&view.x)) else { continue };
            for &(subject, values) in &subjects {
                let points = view.points.entry((subject, line, x)).or_default();
                points.expected += 1;
                points.by_metric.resize(values.len(), Point::default());
                for (point, value) in points.by_metric.iter_mut().zip(values) {
                    value.iter().for_each(|&value| point.within_sample.add(value));
                    point.values += usize::from(value.is_some());
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq;
    use serde_json::json;

    use super::{Measured, Run, Study, Subject, Views};
    use crate::sweep::metrics::{CONNECTION, ConnectionRow, NETWORK};

    #[test]
    fn further_keys_and_connections_are_averaged_so_that_only_seeds_widen_an_interval() {
        let axis = |key| json!({ "key": key, "values": ["0", "1"] });
        let study: Study = serde_json::from_value(json!({
            "simulator": "", "name": "", "scenario": "", "fixed": [], "seeds": [0, 1, 2],
            "varied": [axis("x"), axis("line"), axis("further")], "identities": vec![""; 8],
        }))
        .unwrap();
        let mut views = Views::new(&study);
        for (seed, combination) in (0..3).flat_map(|seed| (0..8).map(move |at| (seed, at))) {
            let value = |offset| Some((100 * combination + seed + offset) as f64);
            let row = |leaves| ConnectionRow {
                name: format!("c{leaves}"),
                leaves,
                values: [value(leaves); CONNECTION.len()],
                limited_by: None,
            };
            let measured = Measured {
                connections: (1..=5).map(row).collect(),
                network: [value(0); NETWORK.len()],
                warnings: Vec::new(),
            };
            views.add(Run { combination, seed }, &measured);
        }
        assert_eq!(views.connections, ["c5", "c4", "c3"]);
        assert!(views.has_more_connections);
        for (subject, offset) in
            [(Subject::Network, 0.0), (Subject::Connection(0), 5.0), (Subject::MeanConnection, 3.0)]
        {
            let line = views.views[0].line(subject, 0, 1);
            assert_eq!(line.len(), 2);
            // Combinations 2 and 3, then 6 and 7.
            for (estimate, mean) in line.iter().zip([251.0, 651.0]) {
                assert!(estimate.is_of_all());
                assert_abs_diff_eq!(estimate.value.unwrap(), mean + offset, epsilon = 1e-9);
                assert_abs_diff_eq!(estimate.margin, 4.3027 / 3f64.sqrt(), epsilon = 1e-9);
            }
        }
    }
}
