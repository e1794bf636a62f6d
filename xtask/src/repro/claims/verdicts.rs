//! The claims in their groups, as scores, tables and text.

use std::fmt;

use abr_sim::unstable::{Cell, Style, Table};

use super::{Claim, ours, outside, paper, trees};
use crate::repro::experiments::{Study, or_nan};
use crate::repro::reconstructions::{Reconstructions, Share};

const HOLD_IN_DRAWS: &str = "of its claims hold in over half of the drawn reconstructions that test them";

/// The claims from one source.
pub(crate) struct Claims {
    name: &'static str,
    /// The heading of the column with the source's figures.
    source: &'static str,
    /// The verdicts for a claim that holds, and for one that does not.
    words: [&'static str; 2],
    pub all: Vec<Claim>,
}

impl Claims {
    pub(crate) fn failing(&self) -> impl Iterator<Item = &Claim> {
        self.all.iter().filter(|claim| !claim.holds())
    }

    /// How many of the claims hold, such as "3 of 4".
    pub(crate) fn score(&self) -> String {
        format!("{} of {}", self.all.len() - self.failing().count(), self.all.len())
    }

    /// For each claim that does not hold, its scenario and a paragraph.
    pub(crate) fn differences(&self) -> impl Iterator<Item = (&'static str, String)> {
        self.failing().map(|claim| {
            let text = claim.remark.map_or(claim.to_string(), |remark| format!("{claim} {remark}"));
            (claim.scenario, text + &claim.share_sentence())
        })
    }

    pub(crate) fn table(&self) -> Table {
        let [holds, fails] = self.words;
        let has_shares = self.all.iter().any(|claim| claim.share.is_some());
        let mut header = vec!["Verdict", "Scenario", "Claim", self.source, "Tolerance", "Ours"];
        if has_shares {
            header.extend(["Holds in (%)", "Of draws", "Note"]);
        }
        let rows = self.all.iter().map(|claim| {
            let mut row = vec![
                if claim.holds() { Cell::new(holds, Style::Good) } else { Cell::new(fails, Style::Bad) },
                Cell::text(claim.scenario),
                Cell::text(&claim.statement),
                Cell::text(&claim.theirs),
                Cell::new(claim.bound.describe(claim.unit), Style::Values),
                Cell::new(claim.ours().join("\n"), Style::Values),
            ];
            if has_shares {
                row.extend([
                    Cell::number(or_nan(claim.share.map(Share::percent)), 1),
                    Cell::number(or_nan(claim.share.map(|share| share.draws as f64)), 0),
                    Cell::new(claim.share_note(), Style::Values),
                ]);
            }
            row
        });
        Table::new(self.name, header, rows)
    }

    /// How many claims hold in over half of their draws. A claim that is built into the draws is not counted.
    fn score_in_draws(&self) -> String {
        let tested = self.all.iter().filter(|claim| !claim.is_built_into_draws);
        let shares: Vec<_> = tested.filter_map(|claim| claim.share).collect();
        format!("{} of {}", shares.iter().filter(|share| share.percent() > 50.0).count(), shares.len())
    }
}

pub(crate) struct Verdicts {
    pub paper: Claims,
    /// The parking lot's claims again, on the built-in that was picked for its fit.
    pub wan_parking_lot: Claims,
    pub trees: Claims,
    pub outside: Claims,
    pub ours: Claims,
}

impl Verdicts {
    pub(crate) fn judge(study: &Study, draws: &Reconstructions) -> Self {
        let words = ["agrees", "differs"];
        let drawn = |name, claims: Vec<Claim>| {
            let all = claims.into_iter().map(|claim| Claim { share: draws.share(&claim.id), ..claim });
            Claims { name, source: "Paper", words, all: all.collect() }
        };
        Self {
            paper: drawn("claims", paper::claims(study)),
            wan_parking_lot: drawn(
                "wan-parking-lot/claims",
                paper::parking_lot(&study.configurations.wan_parking_lot),
            ),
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
    fn groups(&self) -> [(&Claims, &'static str); 5] {
        [
            (&self.paper, "of the paper's claims agree"),
            (
                &self.wan_parking_lot,
                "of its claims on the parking lot agree on wan-parking-lot, picked for its fit",
            ),
            (&self.trees, "of its remarks on larger trees hold on ours"),
            (&self.outside, "checks against YATS agree"),
            (&self.ours, "requirements on algorithm 8 hold"),
        ]
    }

    /// The headline figures, each with the words that follow it.
    pub(crate) fn scores(&self) -> Vec<(String, &'static str)> {
        let mut scores = self.groups().map(|(claims, words)| (claims.score(), words)).to_vec();
        scores.insert(1, (self.paper.score_in_draws(), HOLD_IN_DRAWS));
        scores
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
        writeln!(f, "\n{} {HOLD_IN_DRAWS}.", self.paper.score_in_draws())?;
        for claim in &self.paper.all {
            let verdict = self.paper.words[usize::from(!claim.holds())];
            let share = claim.share.map_or_else(String::new, |share| share.to_string());
            let line = format!("  {:30} {verdict:7} {share:>20}  {}", claim.id, claim.share_note());
            writeln!(f, "{}", line.trim_end())?;
        }
        Ok(())
    }
}
