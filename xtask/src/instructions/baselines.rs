//! The file of baselines, and how new counts compare with it.

use std::collections::BTreeMap;

use abr_sim::unstable::Table;
use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

pub(super) const RENEW: &str = "cargo xtask instructions --update";
/// How far a count may rise above its baseline.
const TOLERANCE_PERCENT: f64 = 3.0;

/// The instructions for each cell-hop, BRM or cell, by workload. Each is finite and above zero.
#[derive(Debug, PartialEq, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Counts {
    /// The version of the compiler.
    rust: String,
    instructions: BTreeMap<String, f64>,
}

impl Counts {
    /// Counts are rounded to a tenth, so that renewing the baselines seldom changes a line without cause.
    pub(super) fn new(rust: String, counts: Vec<(&str, f64)>) -> Result<Self> {
        let rounded =
            counts.into_iter().map(|(name, count)| (name.to_owned(), (count * 10.0).round() / 10.0));
        Self { rust, instructions: rounded.collect() }.validated()
    }

    pub(super) fn from_toml(text: &str) -> Result<Self> {
        toml::from_str::<Self>(text)?.validated()
    }

    pub(super) fn to_toml(&self) -> Result<String> {
        Ok(format!(
            "# Instructions for each cell-hop, BRM or cell. `{RENEW}` writes this.\n{}",
            toml::to_string(self)?
        ))
    }

    fn validated(self) -> Result<Self> {
        for (name, &count) in &self.instructions {
            ensure!(count.is_finite() && count > 0.0, "`{name}` cannot take {count} instructions");
        }
        Ok(self)
    }
}

struct Row {
    name: String,
    baseline: f64,
    count: f64,
}

impl Row {
    fn change_percent(&self) -> f64 {
        100.0 * (self.count - self.baseline) / self.baseline
    }
}

/// Each workload's count beside its baseline.
pub(super) struct Comparison {
    rows: Vec<Row>,
    /// A sentence for the reader, if the two come from different compilers.
    other_compiler: Option<String>,
}

impl Comparison {
    /// Fails unless both have the same workloads, since one that is left out would go unchecked.
    pub(super) fn new(baselines: &Counts, counts: &Counts) -> Result<Self> {
        let (old, new) = (&baselines.instructions, &counts.instructions);
        for name in old.keys().chain(new.keys()) {
            ensure!(old.contains_key(name), "`{name}` has no baseline; run `{RENEW}`");
            ensure!(new.contains_key(name), "`{name}` has a baseline but is not counted; run `{RENEW}`");
        }
        let rows = new.iter().map(|(name, &count)| Row { name: name.clone(), baseline: old[name], count });
        let other_compiler = (baselines.rust != counts.rust).then(|| {
            format!(
                "The baselines are from Rust {}, and these counts from Rust {}, which can change them by itself.\n",
                baselines.rust, counts.rust
            )
        });
        Ok(Self { rows: rows.collect(), other_compiler })
    }

    /// The table, and any reason to renew the baselines that is not a failure.
    pub(super) fn report(&self) -> String {
        let rows = self.rows.iter().map(|row| {
            let [baseline, count] = [row.baseline, row.count].map(|count| format!("{count:.1}"));
            vec![row.name.clone(), baseline, count, format!("{:+.1}%", row.change_percent())]
        });
        let mut report =
            Table::plain(["Workload", "Baseline", "Instructions each", "Change"], 1, rows).to_markdown();
        report += self.other_compiler.as_deref().unwrap_or_default();
        let fallen = self.list(|change| change < -TOLERANCE_PERCENT);
        if !fallen.is_empty() {
            report += &format!(
                "These are over {TOLERANCE_PERCENT}% below their baselines, which could hide a later rise:\n\
                 {fallen}To keep the gain, run `{RENEW}`.\n"
            );
        }
        report
    }

    /// Fails if any count has risen too far.
    pub(super) fn check(&self) -> Result<()> {
        let risen = self.list(|change| change > TOLERANCE_PERCENT);
        ensure!(
            risen.is_empty(),
            "these take over {TOLERANCE_PERCENT}% more instructions than their baselines:\n\
             {risen}If that is intended, run `{RENEW}` and commit the file that it writes."
        );
        Ok(())
    }

    fn list(&self, is_listed: impl Fn(f64) -> bool) -> String {
        let listed = self.rows.iter().filter(|row| is_listed(row.change_percent()));
        listed.map(|row| format!("  {}: {:+.1}%\n", row.name, row.change_percent())).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn counts(rust: &str, counts: &[(&str, f64)]) -> Result<Counts> {
        Counts::new(rust.to_owned(), counts.to_vec())
    }

    fn compare(rust: &str, new: &[(&str, f64)]) -> Result<Comparison> {
        Comparison::new(&counts("1.95.0", &[("chain", 100.0), ("tree", 200.0)])?, &counts(rust, new)?)
    }

    #[test]
    fn a_rise_of_over_three_percent_fails_and_names_the_workload_and_the_remedy() {
        assert!(compare("1.95.0", &[("chain", 103.0), ("tree", 206.0)]).unwrap().check().is_ok());
        let comparison = compare("1.95.0", &[("chain", 103.1), ("tree", 100.0)]).unwrap();
        let error = comparison.check().unwrap_err().to_string();
        assert!(
            error.contains("chain: +3.1%") && error.contains(RENEW) && !error.contains("tree"),
            "{error}"
        );
    }

    #[test]
    fn a_fall_of_over_three_percent_passes_but_asks_for_new_baselines() {
        assert!(!compare("1.95.0", &[("chain", 97.0), ("tree", 200.0)]).unwrap().report().contains(RENEW));
        let comparison = compare("1.95.0", &[("chain", 100.0), ("tree", 180.0)]).unwrap();
        assert!(comparison.check().is_ok());
        let report = comparison.report();
        assert!(report.contains("tree: -10.0%") && report.contains(RENEW), "{report}");
    }

    #[test]
    fn another_compiler_is_named_and_excuses_no_rise() {
        let comparison = compare("1.96.0", &[("chain", 110.0), ("tree", 200.0)]).unwrap();
        assert!(comparison.report().contains("from Rust 1.95.0, and these counts from Rust 1.96.0"));
        assert!(comparison.check().is_err());
    }

    #[test]
    fn a_missing_extra_or_impossible_count_is_an_error() {
        let error = |new: &[_]| compare("1.95.0", new).err().unwrap().to_string();
        assert!(error(&[("chain", 100.0)]).contains("`tree` has a baseline but is not counted"));
        assert!(
            error(&[("chain", 100.0), ("tree", 200.0), ("mesh", 1.0)]).contains("`mesh` has no baseline")
        );
        for count in [0.0, f64::NAN, f64::INFINITY] {
            assert!(error(&[("chain", 100.0), ("tree", count)]).contains("`tree` cannot take"));
        }
    }

    #[test]
    fn the_file_is_read_back_and_a_damaged_one_is_refused() {
        let written = counts("1.95.0", &[("brm/wait-for-all/64", 87.04)]).unwrap();
        let text = written.to_toml().unwrap();
        assert_eq!(Counts::from_toml(&text).unwrap(), written);
        for count in ["0.0", "-87.0", "nan", "inf", "'many'", ""] {
            assert!(Counts::from_toml(&text.replace("87.0", count)).is_err(), "{count}");
        }
        assert!(Counts::from_toml(&text.replace("rust =", "rustc =")).is_err());
        assert!(Counts::from_toml("").is_err());
    }
}
