//! What the paper, an outside simulator and algorithm 8 promise, each judged against the measurements.

mod ours;
mod outside;
pub(super) mod paper;
mod trees;
pub(super) mod verdicts;

use std::fmt;
use std::ops::RangeInclusive;

pub(super) use self::verdicts::Verdicts;
use abr_sim::unstable::number;

use super::experiments::ByAlgorithm;
use super::reconstructions::Share;

pub(super) const TOLERANCES: &str = "A round figure that the paper gives as \"about\" or \"around\" gets \
    15%, and one given to three digits gets 5%. \"Much\" smaller or faster means by half or more. A rate \
    oscillates if its deviation in the second half of the run is above 10% of the fair rate, and is flat if \
    that is below 1%. A claim agrees only if every value beside it passes.";

/// The label after a number, and its decimals.
#[derive(Clone, Copy)]
struct Unit(&'static str, usize);

const MS: Unit = Unit(" ms", 1);
const MBPS: Unit = Unit(" Mbps", 1);
const CELLS: Unit = Unit(" cells", 0);
const PERCENT: Unit = Unit("%", 1);
const COUNT: Unit = Unit("", 0);

#[derive(Clone, Copy)]
enum Bound {
    /// A value, and a tolerance in percent.
    Near(f64, f64),
    Between(f64, f64),
    Above(f64),
    Below(f64),
    AtMost(f64),
}

impl Bound {
    fn about(value: f64) -> Self {
        Self::Near(value, 15.0)
    }

    fn admits(self, value: f64) -> bool {
        match self {
            Self::Near(target, percent) => (value - target).abs() <= target * percent / 100.0,
            Self::Between(low, high) => (low..=high).contains(&value),
            Self::Above(limit) => value > limit,
            Self::Below(limit) => value < limit,
            Self::AtMost(limit) => value <= limit,
        }
    }

    fn describe(self, Unit(unit, decimals): Unit) -> String {
        let show = |value| number(value, decimals).trim_end_matches(".0").to_owned();
        match self {
            Self::Near(target, percent) => format!("{}{unit} ± {percent}%", show(target)),
            Self::Between(low, high) => format!("{} to {}{unit}", show(low), show(high)),
            Self::Above(limit) => format!("above {}{unit}", show(limit)),
            Self::Below(limit) => format!("below {}{unit}", show(limit)),
            Self::AtMost(limit) => format!("at most {}{unit}", show(limit)),
        }
    }
}

pub(super) struct Claim {
    /// The scenario, then a word or two for the claim. It heads the claim's column in a table of draws.
    pub id: String,
    pub scenario: &'static str,
    statement: String,
    /// The figure or the words of whoever makes the claim.
    theirs: String,
    bound: Bound,
    unit: Unit,
    /// Each measurement, with what it is of.
    values: Vec<(String, f64)>,
    /// Why it differs, shown only if it does.
    pub remark: Option<&'static str>,
    /// In how many reconstructions it holds, if it is judged on them.
    pub share: Option<Share>,
    /// Whether it restates a fact that every reconstruction is given.
    is_built_into_draws: bool,
}

impl Claim {
    fn new(scenario: &'static str, id: &str, statement: impl Into<String>) -> Self {
        Self {
            id: format!("{scenario}/{id}"),
            scenario,
            statement: statement.into(),
            theirs: String::new(),
            bound: Bound::AtMost(f64::NAN),
            unit: COUNT,
            values: Vec::new(),
            remark: None,
            share: None,
            is_built_into_draws: false,
        }
    }

    fn expects(self, theirs: impl Into<String>, bound: Bound, unit: Unit) -> Self {
        Self { theirs: theirs.into(), bound, unit, ..self }
    }

    fn value(mut self, label: impl Into<String>, value: f64) -> Self {
        self.values.push((label.into(), value));
        self
    }

    /// Adds a value for each of these algorithms.
    fn for_each(self, numbers: RangeInclusive<u8>, value: impl Fn(u8) -> f64) -> Self {
        numbers.fold(self, |claim, number| claim.value(number.to_string(), value(number)))
    }

    /// Adds a value from the results of each of these algorithms.
    fn under<T>(
        self,
        numbers: RangeInclusive<u8>,
        results: &ByAlgorithm<T>,
        read: impl Fn(&T) -> f64,
    ) -> Self {
        self.for_each(numbers, |number| read(&results[number]))
    }

    fn if_it_differs(self, remark: &'static str) -> Self {
        Self { remark: Some(remark), ..self }
    }

    fn built_into_draws(self) -> Self {
        Self { is_built_into_draws: true, ..self }
    }

    /// A sentence on the share of draws in which the claim holds, or nothing if it is not judged on draws.
    fn share_sentence(&self) -> String {
        self.share.map_or_else(String::new, |share| format!(" The claim holds in {share}."))
    }

    /// A note beside the share of draws, if there is no share or if it is no evidence.
    fn share_note(&self) -> &'static str {
        match self.share {
            None => "not drawn",
            Some(_) if self.is_built_into_draws => "built in",
            Some(_) => "",
        }
    }

    pub(super) fn holds(&self) -> bool {
        !self.values.is_empty() && self.values.iter().all(|&(_, value)| self.bound.admits(value))
    }

    /// The values as text. Neighbours that read the same share a line.
    fn ours(&self) -> Vec<String> {
        let Unit(unit, decimals) = self.unit;
        let shown: Vec<_> =
            self.values.iter().map(|(label, value)| (label.as_str(), number(*value, decimals))).collect();
        let line = |same: &[(&str, String)]| {
            let labels: Vec<_> = same.iter().map(|(label, _)| *label).collect();
            format!("{}: {}{unit}", labels.join(", "), same[0].1)
        };
        shown.chunk_by(|a, b| a.1 == b.1).map(line).collect()
    }
}

impl fmt::Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (ours, bound) = (self.ours().join("; "), self.bound.describe(self.unit));
        write!(f, "{}. Expected {bound}. Measured {ours}.", self.statement)
    }
}

#[cfg(test)]
mod tests {
    use super::{Bound, Claim, MS};

    #[test]
    fn a_claim_holds_only_if_it_has_values_and_each_is_in_bounds() {
        let claim = || Claim::new("chain", "drop", "It drops").expects("60 ms", Bound::about(60.0), MS);
        assert!(claim().value("4", 51.0).value("5", 69.0).holds());
        assert!(!claim().holds());
        for wrong in [50.9, 69.1, f64::NAN] {
            assert!(!claim().value("4", 60.0).value("5", wrong).holds(), "{wrong}");
        }
    }
}
