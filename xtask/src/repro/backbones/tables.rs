//! The study's tables, and the words that explain them.

use abr_sim::Algorithm;
use abr_sim::paired::Measure;
use abr_sim::unstable::{Cell, Style, Table, number};

use super::design::{BASELINE, Condition, rivals};
use super::record::{FLAT, UNDRAINED, UNDRAINED_CELLS};
use super::{Backbones, Ratios, Row, quantile};
use crate::repro::experiments::or_nan;

pub(crate) const MEASURES: &str = "Peak queue is the longest at any switch port. Goodput is that of a \
    multicast's slowest leaf, and delay the mean to its worst. Rate variation is the deviation of a source's \
    rate over its mean. Fairness is Jain's index of the rates over their fair rates. All but the peak cover \
    the second half of the run. Lower is better, except for goodput and fairness. A figure in bold is worse \
    than 7's by over 1%, with an interval that excludes 1.";

pub(crate) const LIMITS: &str = "A rate variation below 1% counts as 1%, so a ratio to a flat rate depends on \
    that floor. Plain ERICA drains a queue slowly, and where the first is still there in the second half, delay \
    partly repeats peak queue. No run is left out for drawing a warning.";

pub(crate) fn overall(study: &Backbones) -> Table {
    of_rows("backbones/overall", "Algorithm", study.by_algorithm(), estimate)
}

pub(crate) fn eight_by_condition(study: &Backbones) -> Table {
    of_rows("backbones/algorithm-8", "Condition", study.eight_by_condition(), estimate)
}

/// How many networks do better under 8 than under 7 by over a tenth, and how many worse.
pub(crate) fn eight_counts(study: &Backbones) -> Table {
    of_rows("backbones/algorithm-8-counts", "Better : worse", study.eight_by_condition(), |ratios| {
        Cell::new(format!("{} : {}", ratios.comparison.better(), ratios.comparison.worse()), Style::Number)
    })
}

fn of_rows(name: &str, corner: &str, rows: Vec<Row>, cell: impl Fn(&Ratios) -> Cell) -> Table {
    let header = [corner].into_iter().chain(Measure::ALL.iter().map(|measure| measure.title()));
    let rows = rows.into_iter().map(|(label, ratios)| labelled(label, ratios.iter().map(&cell)));
    Table::new(name, header, rows)
}

/// One measure for every algorithm and condition. The first column of figures gives the ratios their scale.
pub(crate) fn by_condition(study: &Backbones, measure: Measure) -> Table {
    let (unit, factor, decimals) = match measure {
        Measure::PeakQueue => (" (cells)", 1.0, 0),
        Measure::Goodput => (" (Mbps)", 1.0, 1),
        Measure::Delay => (" (ms)", 1.0, 1),
        Measure::RateVariation => (" (%)", 100.0, 1),
        _ => ("", 1.0, 3),
    };
    let rows = Condition::all().map(|condition| {
        let counts = |found| found == condition;
        let mut own = study.values(BASELINE, measure, counts).concat();
        own.sort_by(f64::total_cmp);
        let median = Cell::number(factor * quantile(&own, 0.5), decimals);
        let ratios = rivals().map(|rival| estimate(&study.ratios(rival, measure, counts)));
        labelled(condition.label(), [median].into_iter().chain(ratios))
    });
    let header = ["Condition".to_owned(), format!("Median of {}{unit}", BASELINE.number())];
    let header = header.into_iter().chain(rivals().map(|rival| rival.number().to_string()));
    Table::new(format!("backbones/{}", measure.name().replace('_', "-")), header, rows)
}

/// The share of each algorithm's runs that drew each warning, or in which a measure says less than it seems
/// to.
pub(crate) fn doubts(study: &Backbones) -> Table {
    let row = |label: String, runs: usize, marked: Vec<&str>| {
        let percent = |algorithm: &Algorithm| {
            let digit = algorithm.number().to_string();
            let count = marked.iter().filter(|digits| digits.contains(&digit)).count();
            Cell::number(100.0 * count as f64 / runs as f64, 1)
        };
        labelled(label, Algorithm::ALL.iter().map(percent))
    };
    let flat = |has_vbr, words| {
        let marked = study.record.column(FLAT).zip(Condition::all().into_iter().cycle());
        let marked: Vec<_> =
            marked.filter(|(_, own)| own.has_vbr == has_vbr).map(|(digits, _)| digits).collect();
        row(format!("Rate variation at its floor, {words}"), marked.len(), marked)
    };
    let runs = study.record.rows.len();
    let undrained = format!("A queue ends at {} cells or more", number(UNDRAINED_CELLS as f64, 0));
    let limits = [
        flat(false, "without VBR"),
        flat(true, "with VBR"),
        row(undrained, runs, study.record.column(UNDRAINED).collect()),
    ];
    let warnings = study.warning_codes().into_iter().map(|code| {
        let drawn = study.warnings().filter(|(found, _)| *found == code);
        row(format!("Warning {code}"), runs, drawn.map(|(_, digits)| digits).collect())
    });
    let numbers = Algorithm::ALL.iter().map(|algorithm| algorithm.number().to_string());
    let header = ["Share of runs (%)".to_owned()].into_iter().chain(numbers);
    Table::new("backbones/doubts", header, limits.into_iter().chain(warnings))
}

fn labelled(label: String, cells: impl IntoIterator<Item = Cell>) -> Vec<Cell> {
    [Cell::new(label, Style::Values)].into_iter().chain(cells).collect()
}

/// The geometric mean, above its interval.
fn estimate(ratios: &Ratios) -> Cell {
    let comparison = &ratios.comparison;
    // Goodput and fairness differ so little that two decimals would hide it.
    let decimals = if comparison.measure().is_higher_better() { 3 } else { 2 };
    let (low, high) = comparison.interval().unzip();
    let [mean, low, high] = [comparison.ratio(), low, high].map(|ratio| number(or_nan(ratio), decimals));
    Cell::new(format!("{mean}\n({low}–{high})"), if ratios.is_loss() { Style::Worse } else { Style::Number })
}
