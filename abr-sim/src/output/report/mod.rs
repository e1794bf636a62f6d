//! report.html, and the plots beside it.

mod curves;
pub(crate) mod html;

use self::curves::{Curves, Quantity};
use super::{Run, algorithm_label, tables};
use crate::plot::{Chart, Line, topology_svg};
use crate::{Error, Network};

/// The names of the files that [`render`] makes.
pub(crate) const FILES: &[&str] = &["report.html", "topology.svg", "acr.svg", "queue.svg", "utilization.svg"];

const STYLE: &str =
    concat!(include_str!("../../../web/uplot/uPlot.min.css"), include_str!("../../../web/report.css"));
const CHARTS: &str = concat!(
    include_str!("../../../web/charts.html"),
    "<script>\n/*\n",
    include_str!("../../../web/uplot/LICENSE"),
    "*/\n",
    include_str!("../../../web/uplot/uPlot.iife.min.js"),
    "</script>\n<script type=\"module\">\n",
    include_str!("../../../web/report.js"),
    "</script>\n"
);
const GLOSSARY: &str = include_str!("../../../web/glossary.html");

/// The contents of [`FILES`], in that order, for one run or a comparison of several.
pub(crate) fn render(network: &Network, runs: &[Run]) -> Result<Vec<String>, Error> {
    let first = runs.first().ok_or_else(|| Error::Failed("there is no run to report".to_owned()))?;
    let (curves, topology) = (Curves::new(first, runs), topology_svg(&network.layout()));
    // With no `<` in it, the data can neither end its element nor start a comment.
    let data = serde_json::to_string(&curves)
        .map_err(|cause| Error::Failed(cause.to_string()))?
        .replace('<', "\\u003c");
    let (facts, tables) = match first.algorithm {
        None => (
            run_facts(network, first),
            [tables::connections(&first.summary), tables::worst_ports(&first.summary)],
        ),
        Some(_) => (
            vec![("algorithms compared", runs.len().to_string())],
            [tables::compared_connections(runs), tables::compared_queues(runs)],
        ),
    };
    let setup = vec![
        ("duration", network.scenario().duration().to_string()),
        ("seed", network.model().seed.to_string()),
    ];
    let body = format!(
        "{}{}<h2>Summary</h2>\n<div class=\"tables\">\n{}</div>\n{GLOSSARY}\
         <h2>Network</h2>\n<div id=\"topology\" class=\"scroll\">\n{topology}</div>\n\
         <script id=\"curves\" type=\"application/json\">{data}</script>\n{CHARTS}",
        html::facts(&[setup, facts].concat()),
        runs.iter().filter_map(interruption).collect::<String>(),
        tables.iter().map(html::table).collect::<String>(),
    );
    let page = html::page(network.scenario().name(), STYLE, &body);
    let plots = curves.quantities.iter().map(|quantity| plot(quantity, &curves.algorithms));
    [Ok(page), Ok(topology)].into_iter().chain(plots).collect()
}

fn run_facts(network: &Network, run: &Run) -> Vec<(&'static str, String)> {
    let summary = &run.summary;
    let algorithms: std::collections::BTreeSet<_> =
        network.model().switches.iter().map(|switch| switch.algorithm).collect();
    let algorithms: Vec<_> = algorithms.into_iter().map(algorithm_label).collect();
    let timeouts: u64 = summary.branch_points.iter().map(|point| point.timeouts).sum();
    let if_branching = |value: String| Some(value).filter(|_| !summary.branch_points.is_empty());
    let facts = [
        ("algorithm", if_branching(algorithms.join(", "))),
        ("cells lost", Some(summary.cells_dropped.to_string())),
        ("branch timeouts", if_branching(timeouts.to_string())),
        ("Jain's fairness index", summary.jain_fairness_index.map(|index| format!("{index:.3}"))),
    ];
    facts.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
}

fn interruption(run: &Run) -> Option<String> {
    let (reached, planned) = (run.summary.duration_ms, run.summary.planned_duration_ms);
    let which = run
        .algorithm
        .map(|algorithm| format!(" of algorithm {}", algorithm_label(algorithm)))
        .unwrap_or_default();
    let rest = if which.is_empty() { "" } else { " Any algorithms after it were not run." };
    let text = format!(
        "The run{which} was interrupted: its results cover the first {reached} ms of {planned} ms.{rest}"
    );
    run.summary.interrupted.then(|| html::paragraph("warning", &text))
}

/// One chart for a run. For a comparison, a panel for each algorithm, all to one scale.
fn plot(quantity: &Quantity, algorithms: &[String]) -> Result<String, Error> {
    let subjects = || quantity.subjects.iter().filter(|subject| subject.is_shown);
    let points = subjects().flat_map(|subject| &subject.curves).flat_map(|curve| curve.series.points());
    let top = points.map(|&(_, value)| value).fold(quantity.least_top, f64::max);
    let mut fair_rates: Vec<_> = subjects().filter_map(|subject| subject.fair_rate).collect();
    fair_rates.sort_by(f64::total_cmp);
    fair_rates.dedup_by_key(|rate| format!("{rate:.2}"));
    let panel = |run: usize| {
        let title =
            algorithms.get(run).map_or_else(|| quantity.title.to_owned(), |name| format!("Algorithm {name}"));
        let lines = subjects()
            .map(|subject| Line::steps(&subject.name, &subject.curves[run].series, subject.curves[run].end));
        let levels = fair_rates
            .iter()
            .enumerate()
            .map(|(at, &rate)| Line::level(if at == 0 { "fair rate" } else { "" }, rate));
        Chart::new(title, "Time (ms)", format!("{} ({})", quantity.title, quantity.unit))
            .lines(lines.chain(levels))
            .y_max(top)
    };
    Chart::grid_svg(&(0..algorithms.len().max(1)).map(panel).collect::<Vec<_>>(), 2)
}
