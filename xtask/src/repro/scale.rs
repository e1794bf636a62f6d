//! How much a seeded experiment runs, and how the docs come to show the full run.
//!
//! Such an experiment gives a table whose rows are in the order of its seeds, so a plain run's are the first
//! of a full run's. The full table is recorded under docs/data/, and the docs are always written from that
//! record. Only a full run replaces it. A plain run checks its own rows against it.

use abr_sim::unstable::Table;
use anyhow::{Context, Result, ensure};

use crate::docs;

const REMEDY: &str = "run `cargo xtask repro --full --update-docs`";

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scale {
    /// Few enough seeds for a run of seconds, and for the tests.
    Plain,
    Full,
}

impl Scale {
    pub(super) fn pick<T>(self, plain: T, full: T) -> T {
        match self {
            Self::Plain => plain,
            Self::Full => full,
        }
    }

    /// The full run's table, as text cells, given the one that was `measured` at this scale.
    pub(super) fn full_table(self, measured: &Table, full_rows: usize) -> Result<Table> {
        if self == Self::Full {
            return Ok(Table::from_csv(&measured.name, &measured.to_csv()?)?);
        }
        let name = record_name(measured);
        (docs::read(&name).and_then(|record| extend(measured, &record, full_rows)))
            .with_context(|| format!("docs/{name} is out of date; {REMEDY}"))
    }
}

/// Where a table's record lies, under docs/.
pub(super) fn record_name(table: &Table) -> String {
    format!("data/{}.csv", table.name.replace('/', "-"))
}

fn extend(measured: &Table, record: &str, full_rows: usize) -> Result<Table> {
    let full = Table::from_csv(&measured.name, record)?;
    ensure!(full.header == measured.header, "its columns are not this run's");
    for (line, (own, recorded)) in (2..).zip(measured.rows.iter().zip(&full.rows)) {
        for ((own, recorded), title) in own.iter().zip(recorded).zip(&full.header) {
            let (own, recorded) = (&own.text, &recorded.text);
            ensure!(agree(own, recorded), "line {line} has `{recorded}` for {title}, and this run `{own}`");
        }
    }
    ensure!(
        full.rows.len() == full_rows,
        "it has {} rows, where a full run has {full_rows}",
        full.rows.len()
    );
    Ok(full)
}

/// Whether a measured cell matches the recorded one. Platforms may round a fraction's fourth digit
/// differently, but whole numbers and words must be the same.
fn agree(own: &str, recorded: &str) -> bool {
    let is_fraction = own.contains('.') || recorded.contains('.');
    match (own.parse::<f64>(), recorded.parse::<f64>()) {
        (Ok(own), Ok(recorded)) if is_fraction => {
            (own - recorded).abs() <= 1e-3 * own.abs().max(recorded.abs())
        }
        _ => own == recorded,
    }
}

#[cfg(test)]
mod tests {
    use super::{Table, agree, extend};

    #[test]
    fn a_record_counts_only_if_it_is_whole_and_starts_with_the_plain_run() {
        let plain = Table::from_csv("draws", "seed,holds\n1,0\n").unwrap();
        assert_eq!(extend(&plain, "seed,holds\n1,0\n2,1\n", 2).unwrap().rows[1][1].text, "1");
        for stale in ["seed,holds\n1,1\n2,1\n", "seed,other\n1,0\n2,1\n", "seed,holds\n1,0\n", ""] {
            assert!(extend(&plain, stale, 2).is_err(), "{stale}");
        }
    }

    #[test]
    fn only_a_fractions_last_digit_may_differ() {
        for (own, recorded) in [("1", "1.001"), ("0.9999", "1"), ("0.01001", "0.01"), ("", "")] {
            assert!(agree(own, recorded), "{own} and {recorded}");
        }
        for (own, recorded) in [("1", "1.002"), ("1234567", "1234568"), ("", "0.5"), ("a.b", "a.c")] {
            assert!(!agree(own, recorded), "{own} and {recorded}");
        }
    }
}
