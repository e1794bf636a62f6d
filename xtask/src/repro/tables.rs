//! The smaller tables of results.

use std::ops::RangeInclusive;

use abr_sim::unstable::{Cell, Style, Table, number};

use super::experiments::configurations::{Configuration, Run};
use super::experiments::noise::Mixed;
use super::experiments::response::{LEVELS, SIDES};
use super::experiments::{SONET_FACTOR, Study};

/// A column's title, its decimals, and how to read it from a run.
type Column = (&'static str, usize, fn(&Run) -> f64);

/// A configuration under each algorithm.
pub(super) fn summary(configuration: &Configuration) -> Table {
    let columns: [Column; 7] = [
        ("Mean ACR (Mbps)", 1, Run::mean_mbps),
        ("Deviation (Mbps)", 1, Run::deviation_mbps),
        ("Response (ms)", 1, Run::response_ms),
        ("Settling (ms)", 1, Run::settling_ms),
        ("Noise (%)", 1, Run::noise_percent),
        ("Peak queue (cells)", 0, Run::peak_queue),
        ("Utilization (%)", 1, |run| 100.0 * run.bottleneck().utilization),
    ];
    let rows = configuration.runs.iter().map(|(algorithm, run)| {
        let values = columns.map(|(_, decimals, read)| Cell::number(read(run), decimals));
        [Cell::new(format!("{} {algorithm}", algorithm.number()), Style::Values)]
            .into_iter()
            .chain(values)
            .collect()
    });
    let header = ["Algorithm"].into_iter().chain(columns.map(|(title, ..)| title));
    Table::new(format!("{}/summary", configuration.name), header, rows)
}

/// S1's rate on the chain under the algorithms that make it swing, on both scales that the paper may have
/// used.
pub(super) fn chain_mean(study: &Study) -> Table {
    let rows =
        [("149.76 Mbps", 1.0), ("155.52 Mbps", SONET_FACTOR)].into_iter().flat_map(|(scale, factor)| {
            (1..=3).map(move |number| {
                let run = &study.configurations.chains.erica.runs[number];
                let [lowest, highest] = run.band_mbps();
                let rates = [run.mean_mbps(), lowest.midpoint(highest), lowest, highest];
                let rates = rates.map(|mbps| Cell::number(factor * mbps, 1));
                [Cell::text(scale), Cell::text(number.to_string())].into_iter().chain(rates).collect()
            })
        });
    let header =
        ["Scale", "Algorithm", "Mean (Mbps)", "Middle of band (Mbps)", "Lowest (Mbps)", "Highest (Mbps)"];
    Table::new("chain/mean", header, rows)
}

/// The configurations and measures in which algorithm 8 is worse than another that is free of noise.
pub(super) fn losses_in_runs(study: &Study) -> Table {
    let measures: [Column; 5] = [
        ("response (ms)", 1, Run::response_ms),
        ("settling (ms)", 1, Run::settling_ms),
        ("deviation (Mbps)", 1, Run::deviation_mbps),
        ("peak queue (cells)", 0, Run::peak_queue),
        ("bottleneck idle (%)", 0, |run| 100.0 * (1.0 - run.bottleneck().utilization)),
    ];
    let rows =
        study.configurations.multicasts().into_iter().flat_map(|Configuration { name, runs, .. }| {
            measures.map(|(title, decimals, read)| {
                loss(&format!("{name}: {title}"), decimals, 4..=7, |number| read(&runs[number]))
            })
        });
    Table::new("algorithm-8-losses-in-runs", LOSS_HEADER, rows.flatten())
}

pub(super) const LOSS_HEADER: [&str; 4] = ["Measure", "Algorithm 8", "Lowest", "Lower than 8"];

/// A row under [`LOSS_HEADER`], if any of the rivals is lower than 8 by more than 5% and the last digit.
pub(super) fn loss(
    label: &str,
    decimals: usize,
    rivals: RangeInclusive<u8>,
    value: impl Fn(u8) -> f64,
) -> Option<Vec<Cell>> {
    let last_digit = 0.1f64.powi(decimals as i32);
    let winners: Vec<_> = rivals.filter(|&rival| value(8) > 1.05 * value(rival) + last_digit).collect();
    let lowest = winners.iter().map(|&winner| value(winner)).reduce(f64::min)?;
    let winners: Vec<_> = winners.iter().map(u8::to_string).collect();
    let [ours, lowest] = [value(8), lowest].map(|value| Cell::number(value, decimals));
    Some(vec![Cell::text(label), ours, lowest, Cell::text(winners.join(", "))])
}

/// One measure for each pair of an upstream and a downstream algorithm.
pub(super) fn mixed(study: &Study, name: &str, read: fn(&Mixed) -> f64) -> Table {
    let pairs = study.mixed.iter().flat_map(|(_, row)| row.iter());
    let highest = pairs.map(|(_, pair)| read(pair)).fold(f64::MIN_POSITIVE, f64::max);
    let rows = study.mixed.iter().map(|(upstream, row)| {
        let cells =
            row.iter().map(|(_, pair)| Cell::new(number(read(pair), 1), Style::Shaded(read(pair) / highest)));
        [Cell::text(upstream.number().to_string())].into_iter().chain(cells).collect()
    });
    let downstream = study.mixed.iter().map(|(algorithm, _)| algorithm.number().to_string());
    Table::new(name, ["Upstream ↓ downstream →".to_owned()].into_iter().chain(downstream), rows)
}

/// The delay that each number of levels adds, in milliseconds.
pub(super) fn depth(study: &Study) -> Table {
    let rows = SIDES.into_iter().enumerate().flat_map(|(side, title)| {
        study.response.iter().map(move |(algorithm, response)| {
            let delays = response.added_by_levels[side].iter().map(|&ms| Cell::number(ms, 2));
            [title, algorithm.name()].map(Cell::text).into_iter().chain(delays).collect()
        })
    });
    let levels = (1..=LEVELS).map(|levels| format!("added_ms_at_depth_{levels}"));
    Table::new("depth", ["network", "algorithm"].map(String::from).into_iter().chain(levels), rows)
}
