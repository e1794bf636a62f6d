//! The study's runs, as a table with a row for each network and condition.
//!
//! Every figure is read back from this table's text, so a recorded run gives the same figures as a fresh one.

use abr_sim::paired::{Measure, Outcome};
use abr_sim::unstable::{Cell, Table, rounded};
use abr_sim::{Algorithm, Summary, simulate};
use anyhow::{Context, Result};
use rayon::prelude::*;

use super::design::{BASELINE, Condition, rivals};

/// The column of the algorithms whose rate variation is below its floor. Each digit is an algorithm.
pub(super) const FLAT: &str = "flat";
/// The column of those that end with [`UNDRAINED_CELLS`] or more at some port.
pub(super) const UNDRAINED: &str = "undrained";
pub(super) const UNDRAINED_CELLS: u64 = 1000;
/// The column of each code with the algorithms that drew it, such as `queue-growing:13`.
pub(super) const WARNINGS: &str = "warnings";

/// The column of an algorithm's ratios to the baseline. The baseline's has the measure itself.
pub(super) fn column(measure: Measure, algorithm: Algorithm) -> String {
    if algorithm == BASELINE {
        format!("{}_of_{}", measure.name(), BASELINE.number())
    } else {
        format!("{}_ratio_{}", measure.name(), algorithm.number())
    }
}

/// The rows for seeds from 1, each with its conditions in the order of [`Condition::all`].
pub(super) fn measure(networks: usize) -> Result<Table> {
    let cases: Vec<_> =
        (1..=networks).flat_map(|seed| Condition::all().map(|condition| (seed, condition))).collect();
    let rows = cases.into_par_iter().map(|(seed, condition)| {
        row(seed, condition).with_context(|| format!("cannot run backbone {seed}: {}", condition.label()))
    });
    let rows = rows.collect::<Result<Vec<_>>>()?;
    Ok(Table::new(
        "backbones",
        rows[0].iter().map(|(title, _)| title),
        rows.iter().map(|row| row.iter().map(|(_, text)| Cell::text(text)).collect()),
    ))
}

/// Each cell's title and text.
fn row(seed: usize, condition: Condition) -> Result<Vec<(String, String)>> {
    let scenario = condition.scenario(seed)?;
    let run = |algorithm| Ok((algorithm, simulate(&scenario.with_algorithm(algorithm))?));
    let runs = Algorithm::ALL.par_iter().copied().map(run).collect::<Result<Vec<(_, Summary)>>>()?;
    let outcome = |wanted| {
        Outcome::new(&runs.iter().find(|(algorithm, _)| *algorithm == wanted).expect("all have run").1)
    };
    let those_with = |holds: &dyn Fn(&Summary) -> bool| -> String {
        runs.iter()
            .filter(|(_, run)| holds(run))
            .map(|(algorithm, _)| algorithm.number().to_string())
            .collect()
    };

    let mut cells = vec![
        ("seed".to_owned(), seed.to_string()),
        ("icr".to_owned(), condition.icr().to_owned()),
        ("stagger_ms".to_owned(), condition.stagger_ms().to_string()),
        ("vbr".to_owned(), condition.vbr().to_string()),
    ];
    let baseline = outcome(BASELINE);
    for &measure in Measure::ALL {
        let floored = baseline.value(measure).map(|value| value.max(measure.floor()));
        let ratios = rivals().map(|rival| (rival, outcome(rival).ratio_to(&baseline, measure)));
        for (algorithm, value) in [(BASELINE, floored)].into_iter().chain(ratios) {
            cells.push((column(measure, algorithm), value.map(four_digits).unwrap_or_default()));
        }
    }

    let mut codes: Vec<_> = runs.iter().flat_map(|(_, run)| &run.warnings).map(|found| &found.code).collect();
    codes.sort();
    codes.dedup();
    let drawn = |code: &String| those_with(&|run| run.warnings.iter().any(|found| found.code == *code));
    let warnings: Vec<_> = codes.into_iter().map(|code| format!("{code}:{}", drawn(code))).collect();
    cells.extend([
        (FLAT.to_owned(), those_with(&is_flat)),
        (UNDRAINED.to_owned(), those_with(&is_undrained)),
        (WARNINGS.to_owned(), warnings.join(" ")),
    ]);
    Ok(cells)
}

fn is_flat(run: &Summary) -> bool {
    let measure = Measure::RateVariation;
    Outcome::new(run).value(measure).is_some_and(|value| value < measure.floor())
}

fn is_undrained(run: &Summary) -> bool {
    run.ports.iter().any(|port| port.final_queue_cells >= UNDRAINED_CELLS)
}

/// More digits would double the record, and move no figure that is shown.
pub(super) fn four_digits(value: f64) -> String {
    rounded(value, 4).to_string()
}
