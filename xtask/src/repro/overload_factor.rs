//! The study at the end of docs/sweeps.md: how far must feedback fall to count as an overload?
//!
//! abr-sim/studies/overload-factor.toml is the same design as a sweep. The figure and the findings are read
//! back from a table of the runs, so the record under docs/data/ gives the same ones as a fresh full run.

use std::ops::RangeInclusive;

use abr_sim::plot::{Chart, Line};
use abr_sim::unstable::{Cell, Table, mean_and_margin, number, rounded};
use abr_sim::{Scenario, simulate};
use anyhow::{Context, Result};
use rayon::prelude::*;

use super::experiments::{Spread, multicast, noise, or_nan};
use super::scale::Scale;

const SCENARIO: &str = "modified-chain";
const START_JITTER: [(&str, &str); 2] =
    [("connection.S1.start_jitter", "10 ms"), ("connection.S4.start_jitter", "10 ms")];
const ALGORITHM_KEY: &str = "defaults.switch.algorithm";
const FACTOR_KEY: &str = "defaults.switch.overload_factor";
const ALGORITHMS: [u8; 3] = [5, 6, 7];
/// The overload factors are given in percent, so that they can be compared exactly.
const PERCENTS: RangeInclusive<u8> = 10..=100;
const PERCENT_STEP: usize = 5;
const FULL_SEEDS: usize = 20;

const QUEUE: &str = "max_queue_cells";
const RESPONSE: &str = "overload_response_ms";
const NOISE: &str = "noise_percent";
const SKIP_INCREASE: &str = "max_skip_increase";

/// The runs of the study.
pub(super) struct OverloadFactor {
    /// A row for each seed from 0, and within a seed for each of [`cases`].
    pub record: Table,
}

/// Each algorithm with each factor, in percent.
fn cases() -> Vec<(u8, u8)> {
    let with_each_factor =
        |algorithm| PERCENTS.step_by(PERCENT_STEP).map(move |percent| (algorithm, percent));
    ALGORITHMS.into_iter().flat_map(with_each_factor).collect()
}

fn factor(percent: u8) -> f64 {
    f64::from(percent) / 100.0
}

fn row(seed: usize, algorithm: u8, percent: u8) -> Result<Vec<Cell>> {
    let choices = [seed.to_string(), algorithm.to_string(), factor(percent).to_string()];
    let varied = ["seed", ALGORITHM_KEY, FACTOR_KEY].into_iter().zip(choices.iter().map(String::as_str));
    let mut settings = START_JITTER.into_iter().chain(varied);
    let scenario =
        settings.try_fold(Scenario::builtin(SCENARIO)?, |own, (key, value)| own.with(key, value))?;
    let summary = simulate(&scenario)?;
    let skip_increase = summary.branch_points.iter().filter_map(|point| point.max_skip_increase).max();
    let results = [
        summary.worst_port().context("there is no port")?.max_queue_cells.to_string(),
        multicast(&summary).overload_response_ms.map(|ms| rounded(ms, 4).to_string()).unwrap_or_default(),
        rounded(noise::percent(&summary), 4).to_string(),
        skip_increase.map(|count| count.to_string()).unwrap_or_default(),
    ];
    Ok(choices.iter().chain(&results).map(Cell::text).collect())
}

impl OverloadFactor {
    /// All the seeds. At the plain scale only the first runs, and is checked against the record of the rest.
    pub(super) fn in_full(scale: Scale) -> Result<Self> {
        let seeds = 0..scale.pick(1, FULL_SEEDS);
        let runs: Vec<_> = seeds.flat_map(|seed| cases().into_iter().map(move |case| (seed, case))).collect();
        let rows = runs.into_par_iter().map(|(seed, (algorithm, percent))| row(seed, algorithm, percent));
        let header = ["seed", "algorithm", "overload_factor", QUEUE, RESPONSE, NOISE, SKIP_INCREASE];
        let measured = Table::new("overload-factor", header, rows.collect::<Result<Vec<_>>>()?);
        Ok(Self { record: scale.full_table(&measured, FULL_SEEDS * cases().len())? })
    }

    /// A column's value under each seed that has one.
    fn values(&self, column: &str, algorithm: u8, percent: u8) -> impl Iterator<Item = f64> {
        let cells = self.record.column(column).zip(cases().into_iter().cycle());
        cells.filter(move |(_, case)| *case == (algorithm, percent)).filter_map(|(text, _)| text.parse().ok())
    }

    /// How a column's mean over the seeds spreads among these algorithms and factors.
    fn means(&self, column: &str, algorithms: &[u8], percents: RangeInclusive<u8>) -> Spread {
        let chosen =
            cases().into_iter().filter(|case| algorithms.contains(&case.0) && percents.contains(&case.1));
        Spread::of(
            chosen.map(|(algorithm, percent)| Spread::of(self.values(column, algorithm, percent)).mean),
        )
    }

    /// The chart of the peak queue, as the sweep's report draws it.
    pub(super) fn figure(&self) -> Result<String> {
        let line = |algorithm| {
            let dots = PERCENTS.step_by(PERCENT_STEP).map(|percent| {
                let (mean, margin) = mean_and_margin(self.values(QUEUE, algorithm, percent));
                (factor(percent), or_nan(mean), or_nan(margin))
            });
            Line::estimates(format!("algorithm {algorithm}"), dots)
        };
        Ok(Chart::new("Peak queue", FACTOR_KEY, "cells").lines(ALGORITHMS.map(line)).to_svg()?)
    }

    /// The findings, with their numbers. A test holds the words around the numbers to the record.
    pub(super) fn findings(&self) -> [String; 4] {
        let cells = |cells: f64| number(100.0 * (cells / 100.0).round(), 0);
        let under_7 = self.means(QUEUE, &[7], 50..=100);
        [
            format!(
                "At 0.45 and below, none of the three reacts early, and the queue peaks at about {} cells. \
                 The rate has to fall from 149 to 67.4 Mbps, and 67.4 is 0.45 of 149.",
                cells(self.means(QUEUE, &ALGORITHMS, 10..=45).mean)
            ),
            format!(
                "Algorithm 7 has nearly all its gain from 0.5, with peaks of {} to {} cells.",
                cells(under_7.lowest),
                cells(under_7.highest)
            ),
            format!(
                "Algorithms 5 and 6 are so alike that one line hides the other. From 0.5 to 0.75 their \
                 response depends on how the starts fall. From 0.8 they respond in {:.0} ms, and peak at {} \
                 cells.",
                self.means(RESPONSE, &[5, 6], 80..=100).mean,
                cells(self.means(QUEUE, &[5, 6], 80..=100).mean)
            ),
            format!(
                "A high factor costs little here. No run has consolidation noise, and the mean of the \
                 highest SkipIncrease stays below {} up to 0.95.",
                self.means(SKIP_INCREASE, &[6, 7], 10..=95).highest.floor() + 1.0
            ),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sweeps_plan_is_the_same_design() {
        let [from, to, step] = [*PERCENTS.start(), *PERCENTS.end(), PERCENT_STEP as u8].map(factor);
        let [first, second] = START_JITTER.map(|(key, value)| format!("{key:?} = {value:?}"));
        let design = [
            "version = 1".to_owned(),
            format!("scenario = {SCENARIO:?}"),
            format!("seeds = {FULL_SEEDS}"),
            "[set]".to_owned(),
            first,
            second,
            "[vary]".to_owned(),
            format!("{ALGORITHM_KEY:?} = {ALGORITHMS:?}"),
            format!("{FACTOR_KEY:?} = {{ from = {from}, to = {to}, step = {step} }}"),
        ];
        let plan = include_str!("../../../abr-sim/studies/overload-factor.toml").lines();
        assert_eq!(
            plan.filter(|line| !line.is_empty() && !line.starts_with('#')).collect::<Vec<_>>(),
            design
        );
        assert_eq!(Scenario::builtin(SCENARIO).unwrap().seed(), 0, "the plan's seeds start from this one");
    }

    #[test]
    fn the_record_bears_out_the_words_of_the_findings() {
        let study = OverloadFactor::in_full(Scale::Plain).unwrap();
        let is_level = |spread: Spread, within: f64| spread.highest < within * spread.lowest;
        let late = study.means(QUEUE, &ALGORITHMS, 10..=45);
        assert!(is_level(late, 1.01) && study.means(RESPONSE, &ALGORITHMS, 10..=45).lowest > 80.0);
        let under_7 = study.means(QUEUE, &[7], 50..=100);
        assert!(is_level(under_7, 1.15) && under_7.highest < late.lowest / 4.0);
        for percent in PERCENTS.step_by(PERCENT_STEP) {
            assert!(is_level(study.means(QUEUE, &[5, 6], percent..=percent), 1.01), "{percent}");
            let depends_on_starts = !is_level(Spread::of(study.values(RESPONSE, 5, percent)), 2.0);
            assert_eq!(depends_on_starts, (50..=75).contains(&percent), "{percent}");
        }
        assert!(
            [QUEUE, RESPONSE].iter().all(|column| is_level(study.means(column, &[5, 6], 80..=100), 1.01))
        );
        assert_eq!(study.means(NOISE, &ALGORITHMS, PERCENTS).highest, 0.0);
    }
}
