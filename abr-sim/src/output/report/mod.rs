//! report.html, and the plots beside it.

mod curves;

use maud::{Markup, html};

use self::curves::{Curves, Quantity};
use super::page::Page;
use super::{Run, algorithm_label, ranking, run_warnings, tables};
use crate::plot::markup::{asset, json_script};
use crate::plot::{Chart, Line, Map, topology_markup};
use crate::{Error, Network, readable};

/// The names of the files that every report has.
const FILES: &[&str] = &["report.html", "topology.svg", "acr.svg", "queue.svg", "utilization.svg"];
const MAP_FILE: &str = "map.svg";

/// Any more warnings than this are folded away, so that the first screen still shows the rates.
const MOST_WARNINGS: usize = 3;

/// The text of a file in web/.
macro_rules! web {
    ($name:literal) => {
        include_str!(concat!("../../../web/", $name))
    };
}

/// The names of the files that [`render`] makes.
pub(crate) fn files(network: &Network) -> impl Iterator<Item = &'static str> + use<> {
    FILES.iter().copied().chain(Map::suits(network).then_some(MAP_FILE))
}

/// The contents of [`files`], in that order, for one run or a comparison of several.
pub(crate) fn render(network: &Network, runs: &[Run]) -> Result<Vec<String>, Error> {
    let first = runs.first().ok_or_else(|| Error::Failed("there is no run to report".to_owned()))?;
    let (curves, topology) = (Curves::new(first, runs), topology_markup(&network.layout()));
    let map = map(network, first, runs);
    let (facts, mut tables) = match first.algorithm {
        None => (run_facts(network, first), tables::of_run(&first.summary)),
        Some(_) => (
            vec![("algorithms compared", runs.len().to_string())],
            vec![tables::compared_connections(runs), tables::compared_queues(runs)],
        ),
    };
    tables.retain(|table| !table.rows.is_empty());
    let setup = [
        ("duration", network.scenario().duration().to_string()),
        ("measured from", first.summary.measure_from_ms.map(readable::millis).unwrap_or_default()),
        ("seed", network.scenario().seed().to_string()),
    ];
    let (name, diagram) = (network.scenario().name(), html! { div.scroll id="topology" { (topology) } });
    let body = html! {
        h1 { (name) }
        dl.facts { @for (fact, value) in setup.iter().chain(&facts) { div { dt { (fact) } dd { (value) } } } }
        @for text in runs.iter().filter_map(interruption) { p.warning { (text) } }
        (warnings(network, runs))
        @if !tables.is_empty() {
            h2 { "Summary" }
            div.tables { @for table in &tables { (table) } }
            (asset(web!("glossary.html")))
        }
        h2 { "Network" }
        @if let Some(map) = &map {
            (map_section(map, runs)?)
            details { summary.note { "As a diagram, with the hosts" } (diagram) }
        } @else {
            (diagram)
        }
        (charts_section(&curves)?)
        footer { "Made by abr-sim " (env!("CARGO_PKG_VERSION")) "." }
    };
    let mut styles = vec![web!("page.css"), web!("uplot/uPlot.min.css"), web!("report.css")];
    styles.extend(map.is_some().then_some(web!("map.css")));
    let page = Page { title: &format!("{name} · abr-sim"), styles: &styles, is_self_contained: true, body };

    let plots = curves.quantities.iter().map(|quantity| plot(quantity, runs));
    // map.svg shows only the first run, so in a comparison it names that run's algorithm.
    let map_file =
        map.map(|map| map.to_svg(first.label().map(|label| format!("Algorithm {label}.")).as_deref()));
    [Ok(page.to_html()), Ok(topology.into_string())]
        .into_iter()
        .chain(plots)
        .chain(map_file.map(Ok))
        .collect()
}

/// The map, if the network has one. It offers first the connections that the tables show, and among those a
/// multicast, as the charts do.
fn map(network: &Network, first: &Run, runs: &[Run]) -> Option<Map> {
    let notable = ranking::notable_connections(&first.summary, tables::MOST_CONNECTIONS);
    let mut notable: Vec<_> = notable.into_iter().map(|index| &first.summary.connections[index]).collect();
    notable.sort_by_key(|connection| connection.leaves.len() < 2);
    let names: Vec<_> = notable.iter().map(|connection| connection.name.as_str()).collect();
    Map::new(network, &runs.iter().map(|run| &run.summary).collect::<Vec<_>>(), &names)
}

/// The map with its controls, and the data and the script that redraw it.
fn map_section(map: &Map, runs: &[Run]) -> Result<Markup, Error> {
    let algorithms: Vec<_> = runs.iter().filter_map(Run::label).collect();
    let data = serde_json::json!({ "algorithms": algorithms, "rules": Map::rules(), "map": map });
    Ok(html! {
        section id="map" {
            (asset(web!("map.html")))
            p id="map-caption" aria-live="polite" { (map.caption()) }
            div.scroll { (map.picture(&[])) }
            p.note { (map.note) }
        }
        (json_script("map-data", &data)?)
        script type="module" { (asset(web!("map.js"))) }
    })
}

/// The place for the charts, and the data and the scripts that draw them.
fn charts_section(curves: &Curves) -> Result<Markup, Error> {
    let uplot = concat!("/*\n", web!("uplot/LICENSE"), "*/\n", web!("uplot/uPlot.iife.min.js"));
    Ok(html! {
        (json_script("curves", curves)?)
        (asset(web!("charts.html")))
        script { (asset(uplot)) }
        script type="module" { (asset(web!("report.js"))) }
    })
}

fn run_facts(network: &Network, run: &Run) -> Vec<(&'static str, String)> {
    let summary = &run.summary;
    let if_branching = |value: String| Some(value).filter(|_| !summary.branch_points.is_empty());
    let facts = [
        ("algorithm", if_branching(super::algorithms_in(network))),
        ("cells lost", Some(summary.cells_dropped.to_string())),
        ("branch timeouts", if_branching(tables::timeouts(summary))),
        ("Jain's fairness index", summary.jain_fairness_index.map(|index| format!("{index:.3}"))),
    ];
    facts.into_iter().filter_map(|(name, value)| Some((name, value?))).collect()
}

fn warnings(network: &Network, runs: &[Run]) -> Markup {
    let messages = [network.warnings(), run_warnings(network, runs)].concat();
    let (shown, folded) = messages.split_at(messages.len().min(MOST_WARNINGS));
    let paragraphs =
        |messages: &[String]| html! { @for text in messages { p.warning { "Warning: " (text) "." } } };
    html! {
        @if messages.is_empty() { p.sound { "No warnings." } }
        (paragraphs(shown))
        @if !folded.is_empty() {
            details { summary { "Further warnings: " (folded.len()) } (paragraphs(folded)) }
        }
    }
}

/// A sentence on how far the run got, if it was interrupted.
fn interruption(run: &Run) -> Option<String> {
    let (reached, planned) = ((run.summary.duration_ms * 1e6).floor() / 1e6, run.summary.planned_duration_ms);
    let which = run
        .algorithm
        .map(|algorithm| format!(" of algorithm {}", algorithm_label(algorithm)))
        .unwrap_or_default();
    let rest = if which.is_empty() { "" } else { " Any algorithms after it were not run." };
    let text = format!(
        "The run{which} was interrupted: its results cover the first {reached} ms of {planned} ms.{rest}"
    );
    run.summary.interrupted.then_some(text)
}

/// One chart for a run. For a comparison, a panel for each algorithm, all to one scale.
fn plot(quantity: &Quantity, runs: &[Run]) -> Result<String, Error> {
    let chart =
        |title: &str| Chart::new(title, "Time (ms)", format!("{} ({})", quantity.title, quantity.unit));
    if let (Some(why), []) = (&quantity.note, &quantity.subjects[..]) {
        return chart(why).to_svg();
    }
    let subjects = || quantity.subjects.iter().filter(|subject| subject.is_shown);
    let points = subjects().flat_map(|subject| &subject.curves).flat_map(|curve| curve.series.points());
    let top = points.map(|&(_, value)| value).fold(quantity.least_top, f64::max);
    let mut fair_rates: Vec<_> = subjects().filter_map(|subject| subject.fair_rate).collect();
    fair_rates.sort_by(f64::total_cmp);
    fair_rates.dedup_by_key(|rate| readable::rate(*rate));
    let panel = |run: usize| {
        let title = runs[run].algorithm.map_or_else(
            || quantity.title.to_owned(),
            |algorithm| format!("Algorithm {}", algorithm_label(algorithm)),
        ) + runs[run].suffix();
        let lines = subjects()
            .map(|subject| Line::steps(&subject.name, &subject.curves[run].series, subject.curves[run].end));
        let levels = fair_rates
            .iter()
            .enumerate()
            .map(|(at, &rate)| Line::level(if at == 0 { "fair rate" } else { "" }, rate));
        chart(&title).lines(lines.chain(levels)).y_max(top)
    };
    Chart::grid_svg(&(0..runs.len()).map(panel).collect::<Vec<_>>(), 2)
}

#[cfg(test)]
mod tests {
    use super::{Run, render};
    use crate::plot::Recording;
    use crate::{Algorithm, Network, Scenario, Simulation, Time};

    #[test]
    fn an_interrupted_run_is_marked_however_early_it_stopped() {
        let network = Network::new(&Scenario::builtin("chain").unwrap()).unwrap();
        let run = |algorithm, millis| {
            let mut simulation =
                Simulation::builder(&network).sample_every(Time::from_millis(1)).build().unwrap();
            let mut recording = Recording::new(&simulation.summary());
            simulation.run_until(Time::from_millis(millis), &mut recording).unwrap();
            Run { algorithm, summary: simulation.summary(), recording: Some(recording) }
        };
        let page = |runs: &[Run]| render(&network, runs).unwrap().swap_remove(0);
        assert!(!page(&[run(None, 400)]).contains("interrupted"));
        for millis in [0, 7] {
            let warning = format!("was interrupted: its results cover the first {millis} ms of 400 ms.");
            assert!(page(&[run(None, millis)]).contains(&format!("The run {warning}")));
            let compared = page(&[run(Some(Algorithm::ALL[0]), 400), run(Some(Algorithm::ALL[3]), millis)]);
            assert!(compared.contains(&format!("4 wait-for-all {warning}")));
            assert!(compared.contains(r#""algorithms":["1 turnaround","4 wait-for-all (interrupted)"]"#));
        }
    }
}
