//! The paper's claims, judged on seeded draws of the networks that its text allows.
//!
//! The ranges were fixed before any draw was simulated. Moving one to suit a result would void the shares.

mod chains;
mod choice;
mod family;
mod parking_lot;
#[cfg(test)]
mod tests;

use std::fmt;

use abr_sim::unstable::{Cell, Table, number};
use anyhow::Result;

pub(super) use self::family::{FAMILIES, FULL_DRAWS};
use super::scale::Scale;

pub(super) const METHOD: &str = "One fitted topology cannot say whether a claim is wrong or our guess is. So \
    each configuration is also drawn from what the text leaves open, with seeds from 1 up, and the same code \
    judges each claim on each draw. Every choice is a whole number, drawn evenly from a range that was fixed \
    before any draw ran. All else is as in section 8.1, for 400 ms. A draw has one set of start offsets, so \
    its noise is that of one run. A high share means that a claim hardly depends on our guess. A low one \
    means that it needs a particular network, or is wrong.";

pub(super) const SHARE_LEGEND: &str = "The verdict is for the scenario named. The last columns give the \
    share of drawn reconstructions in which the claim holds. One that is \"built in\" follows from the round \
    trip that every draw was given, unless queues add too much, so its share is no evidence. The share for \
    \"all with ERICA\" pools the draws of all three configurations.";

/// The table of draws for each of [`FAMILIES`].
pub(super) struct Reconstructions {
    pub tables: Vec<Table>,
}

impl Reconstructions {
    pub(super) fn measure(scale: Scale) -> Result<Self> {
        Ok(Self { tables: FAMILIES.iter().map(|family| family.measure(scale)).collect::<Result<_>>()? })
    }

    /// The draws of a full run, given that these were measured at `scale`.
    pub(super) fn in_full(&self, scale: Scale) -> Result<Self> {
        let tables = self.tables.iter().map(|table| scale.full_table(table, FULL_DRAWS));
        Ok(Self { tables: tables.collect::<Result<_>>()? })
    }

    /// The share of the claim with this id, unless no draw judges it.
    pub(super) fn share(&self, id: &str) -> Option<Share> {
        let verdicts: Vec<_> = self.tables.iter().flat_map(|table| table.column(id)).collect();
        let holds = verdicts.iter().filter(|&&verdict| verdict == "1").count();
        (!verdicts.is_empty()).then_some(Share { holds, draws: verdicts.len() })
    }
}

/// In how many draws a claim holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Share {
    pub holds: usize,
    pub draws: usize,
}

impl Share {
    pub(super) fn percent(self) -> f64 {
        100.0 * self.holds as f64 / self.draws as f64
    }
}

impl fmt::Display for Share {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{}% of {} draws", number(self.percent(), 1), self.draws))
    }
}

/// Every open choice, with its range.
pub(super) fn ranges() -> Table {
    let rows = FAMILIES.iter().flat_map(|family| {
        family.choices().into_iter().map(|choice| {
            let words = [family.name, choice.meaning, choice.column].map(Cell::text);
            let ends = [choice.lowest, choice.highest].map(|end| Cell::number(end.into(), 0));
            words.into_iter().chain(ends).collect()
        })
    });
    Table::new("draws/ranges", ["Configuration", "Open choice", "CSV column", "From", "To"], rows)
}
