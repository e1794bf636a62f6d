//! The smaller tables of results.

use super::experiments::configurations::{Configuration, Run};
use super::experiments::noise::Mixed;
use super::experiments::response::{LEVELS, SIDES};
use super::experiments::{Study, known};
use super::table::{Cell, Style, Table, number};

/// A column's title, its decimals, and how to read it from a run.
type Column = (&'static str, usize, fn(&Run) -> f64);

/// A configuration under each algorithm.
pub(super) fn summary(configuration: &Configuration) -> Table {
    let columns: [Column; 7] = [
        ("Mean ACR (Mbps)", 1, Run::mean_mbps),
        ("Deviation (Mbps)", 1, Run::deviation_mbps),
        ("Response (ms)", 1, Run::response_ms),
        ("Settling (ms)", 1, |run| known(run.source().settling_ms)),
        ("Noise (%)", 1, Run::noise_percent),
        ("Peak queue (cells)", 0, Run::peak_queue),
        ("Utilization (%)", 1, |run| 100.0 * run.bottleneck().utilization),
    ];
    let rows = configuration.runs.iter().map(|(algorithm, run)| {
        let values = columns.map(|(_, decimals, read)| Cell::number(read(run), decimals));
        [Cell::text(format!("{} {algorithm}", algorithm.number()))].into_iter().chain(values).collect()
    });
    let header = ["Algorithm"].into_iter().chain(columns.map(|(title, ..)| title));
    Table::new(format!("{}/summary", configuration.name), header, rows)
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
