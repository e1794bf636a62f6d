//! The points of the report's charts, gathered in memory that does not grow with the runs.
//!
//! A view puts one varied key on the x axis, and gives each value of a second its own line. Any further
//! keys are averaged within a seed, so that the seeds remain the independent samples.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::estimate::Estimate;
use super::metrics::{CONNECTION, Measured};
use super::study::{Run, Study};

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

/// A varied key, and the indexes of those of its values that are drawn.
pub(super) struct Shown {
    pub axis: usize,
    pub values: Vec<usize>,
}

impl Shown {
    /// At most `most` values, evenly spread from the first to the last.
    fn new(study: &Study, axis: usize, most: usize) -> Self {
        let all = study.varied[axis].values.len();
        let count = all.min(most);
        Self { axis, values: (0..count).map(|at| at * (all - 1) / (count - 1)).collect() }
    }
}

/// The mean within the current seed, and the estimate over those before it.
#[derive(Clone, Copy, Default)]
struct Point {
    within_seed: Estimate,
    over_seeds: Estimate,
}

impl Point {
    fn estimate(mut self) -> Estimate {
        self.within_seed.mean().into_iter().for_each(|mean| self.over_seeds.add(mean));
        self.over_seeds
    }
}

#[derive(Default)]
pub(super) struct View {
    /// Absent if nothing varies.
    pub x: Option<Shown>,
    pub lines: Option<Shown>,
    /// Each metric's point, by subject, line and place on the x axis.
    points: BTreeMap<(Subject, usize, usize), [Point; CONNECTION.len()]>,
}

impl View {
    /// A line's places on the x axis, and the estimates there.
    pub(super) fn line(
        &self,
        subject: Subject,
        metric: usize,
        line: usize,
    ) -> impl Iterator<Item = (usize, Estimate)> {
        let points = self.points.range((subject, line, 0)..(subject, line + 1, 0));
        points.map(move |(&(.., x), points)| (x, points[metric].estimate()))
    }
}

pub(super) struct Views<'a> {
    study: &'a Study,
    seed: usize,
    pub views: Vec<View>,
    /// The connections that have charts of their own: those with the most leaves.
    pub connections: Vec<String>,
    /// Whether there are others too.
    pub has_more_connections: bool,
}

impl<'a> Views<'a> {
    pub(super) fn new(study: &'a Study) -> Self {
        let length = |axis: &usize| study.varied[*axis].values.len();
        let axes = || (0..study.varied.len()).filter(|axis| length(axis) > 1);
        let view = |axis| View {
            x: Some(Shown::new(study, axis, MOST_POINTS)),
            lines: (axes().filter(|&other| other != axis).min_by_key(|other| length(other).max(MOST_LINES)))
                .map(|other| Shown::new(study, other, MOST_LINES)),
            points: BTreeMap::new(),
        };
        let mut views: Vec<_> = axes().map(view).collect();
        // The key with the most values makes the most telling curves.
        views.sort_by_key(|view| Reverse(view.x.as_ref().map(|x| x.values.len())));
        views.extend(views.is_empty().then(View::default));
        Self { study, seed: 0, views, connections: Vec::new(), has_more_connections: false }
    }

    /// Takes in a run. All runs of one seed must come together.
    pub(super) fn add(&mut self, run: Run, measured: &Measured) {
        if std::mem::replace(&mut self.seed, run.seed) != run.seed {
            for point in self.views.iter_mut().flat_map(|view| view.points.values_mut().flatten()) {
                *point = Point { within_seed: Estimate::default(), over_seeds: point.estimate() };
            }
        }
        let mut rows: Vec<_> = measured.connections.iter().collect();
        rows.sort_by_key(|row| Reverse(row.leaves));
        let mut samples = vec![(Subject::Network, &measured.network[..])];
        for row in rows {
            if self.connections.len() < MOST_CONNECTIONS && !self.connections.contains(&row.name) {
                self.connections.push(row.name.clone());
            }
            match self.connections.iter().position(|name| *name == row.name) {
                Some(index) => samples.push((Subject::Connection(index), &row.values)),
                None => self.has_more_connections = true,
            }
            samples.push((Subject::MeanConnection, &row.values));
        }
        let place = |shown: &Option<Shown>| match shown {
            Some(shown) => shown.values.binary_search(&self.study.choice(run.combination, shown.axis)).ok(),
            None => Some(0),
        };
        for view in &mut self.views {
            let Some((line, x)) = place(&view.lines).zip(place(&view.x)) else { continue };
            for &(subject, values) in &samples {
                for (point, value) in
                    view.points.entry((subject, line, x)).or_default().iter_mut().zip(values)
                {
                    value.iter().for_each(|&value| point.within_seed.add(value));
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
            };
            let measured =
                Measured { connections: (1..=5).map(row).collect(), network: [value(0); NETWORK.len()] };
            views.add(Run { combination, seed }, &measured);
        }
        assert_eq!(views.connections, ["c5", "c4", "c3"]);
        assert!(views.has_more_connections);
        for (subject, offset) in
            [(Subject::Network, 0.0), (Subject::Connection(0), 5.0), (Subject::MeanConnection, 3.0)]
        {
            let line: Vec<_> = views.views[0].line(subject, 0, 1).collect();
            assert_eq!(line.len(), 2);
            // Combinations 2 and 3, then 6 and 7.
            for ((_, estimate), mean) in line.iter().zip([251.0, 651.0]) {
                assert_abs_diff_eq!(estimate.mean().unwrap(), mean + offset, epsilon = 1e-9);
                assert_abs_diff_eq!(estimate.margin().unwrap(), 4.3027 / 3f64.sqrt(), epsilon = 1e-9);
            }
        }
    }
}
