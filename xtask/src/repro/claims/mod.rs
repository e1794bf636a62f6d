//! What the paper, an outside simulator and algorithm 8 promise, each judged against the measurements.

mod ours;
mod outside;
mod paper;
mod trees;

use std::fmt;
use std::ops::RangeInclusive;

use super::experiments::{ByAlgorithm, Study};
use super::table::{Cell, Style, Table, number};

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
    /// The scenario, then a word or two for the claim.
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
    fn under<T>(
        self,
        numbers: RangeInclusive<u8>,
        results: &ByAlgorithm<T>,
        read: impl Fn(&T) -> f64,
    ) -> Self {
        numbers.fold(self, |claim, number| claim.value(number.to_string(), read(&results[number])))
    }

    fn if_it_differs(self, remark: &'static str) -> Self {
        Self { remark: Some(remark), ..self }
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

/// The claims from one source.
pub(super) struct Claims {
    name: &'static str,
    /// The heading of the column with the source's figures.
    source: &'static str,
    /// The verdicts for a claim that holds, and for one that does not.
    words: [&'static str; 2],
    pub all: Vec<Claim>,
}

impl Claims {
    pub(super) fn failing(&self) -> impl Iterator<Item = &Claim> {
        self.all.iter().filter(|claim| !claim.holds())
    }

    /// Such as "3 of 4".
    pub(super) fn score(&self) -> String {
        format!("{} of {}", self.all.len() - self.failing().count(), self.all.len())
    }

    /// For each claim that does not hold, its scenario and a paragraph.
    pub(super) fn differences(&self) -> impl Iterator<Item = (&'static str, String)> {
        self.failing().map(|claim| {
            (claim.scenario, claim.remark.map_or(claim.to_string(), |remark| format!("{claim} {remark}")))
        })
    }

    pub(super) fn table(&self) -> Table {
        let [holds, fails] = self.words;
        let rows = self.all.iter().map(|claim| {
            vec![
                if claim.holds() { Cell::new(holds, Style::Good) } else { Cell::new(fails, Style::Bad) },
                Cell::text(claim.scenario),
                Cell::text(&claim.statement),
                Cell::text(&claim.theirs),
                Cell::new(claim.bound.describe(claim.unit), Style::Values),
                Cell::new(claim.ours().join("\n"), Style::Values),
            ]
        });
        Table::new(self.name, ["Verdict", "Scenario", "Claim", self.source, "Tolerance", "Ours"], rows)
    }
}

pub(super) struct Verdicts {
    pub paper: Claims,
    pub trees: Claims,
    pub outside: Claims,
    pub ours: Claims,
}

impl Verdicts {
    pub(super) fn judge(study: &Study) -> Self {
        let words = ["agrees", "differs"];
        Self {
            paper: Claims { name: "claims", source: "Paper", words, all: paper::claims(study) },
            trees: Claims { name: "tree-claims", source: "Paper", words, all: trees::claims(study) },
            outside: Claims { name: "yats", source: "Reference", words, all: outside::claims(study) },
            ours: Claims {
                name: "algorithm-8",
                source: "Reference",
                words: ["holds", "fails"],
                all: ours::claims(study),
            },
        }
    }

    /// Each group, with the words that follow its score.
    pub(super) fn groups(&self) -> [(&Claims, &'static str); 4] {
        [
            (&self.paper, "of the paper's claims agree"),
            (&self.trees, "of its remarks on larger trees hold on ours"),
            (&self.outside, "checks against YATS agree"),
            (&self.ours, "requirements on algorithm 8 hold"),
        ]
    }
}

impl fmt::Display for Verdicts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (claims, words) in self.groups() {
            writeln!(f, "{} {words}.", claims.score())?;
            claims
                .failing()
                .try_for_each(|claim| writeln!(f, "  {} {}: {claim}", claim.id, claims.words[1]))?;
        }
        Ok(())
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
