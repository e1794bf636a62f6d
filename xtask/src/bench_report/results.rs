//! Criterion's results, by the names that abr-bench gives them.

use std::fs;
use std::path::PathBuf;

use abr_consolidate::Algorithm;
use anyhow::{Context, Result};
use serde_json::Value;

pub(super) const FAN_OUTS: &[u32] = &[2, 4, 16, 64, 256, 1024, 4096];
pub(super) const FEW_FAN_OUTS: &[u32] = &[2, 64, 4096];

// The groups that are measured against fan-out.
pub(super) const BRM: &str = "brm";
pub(super) const BRM_ANY_RULE: &str = "brm-any-rule";
pub(super) const BRM_ERICA: &str = "brm-erica";
pub(super) const BRM_ERICA_LITERAL: &str = "brm-erica-literal";
pub(super) const FRM: &str = "frm";

pub(super) struct Results {
    folder: PathBuf,
}

impl Results {
    pub(super) fn in_folder(folder: PathBuf) -> Self {
        Self { folder }
    }

    /// A benchmark's median time for one cell, in nanoseconds: the best among its last run and those
    /// saved as baselines named `run-*`.
    pub(super) fn nanos(&self, name: &str) -> Result<f64> {
        let per_cell = |run: PathBuf| {
            let read = |file| serde_json::from_slice::<Value>(&fs::read(run.join(file)).ok()?).ok();
            let cells = read("benchmark.json")?["throughput"]["Elements"].as_f64().unwrap_or(1.0);
            let nanos = read("estimates.json")?["median"]["point_estimate"].as_f64()? / cells;
            (nanos.is_normal() && nanos > 0.0).then_some(nanos)
        };
        let entries = fs::read_dir(self.folder.join(name)).into_iter().flatten().flatten();
        let runs = entries.filter(|entry| {
            entry.file_name().to_str().is_some_and(|run| run == "new" || run.starts_with("run-"))
        });
        let best = runs.filter_map(|run| per_cell(run.path())).reduce(f64::min);
        best.with_context(|| format!("no result for {name} in {}; run `cargo bench`", self.folder.display()))
    }

    /// The same at each of `fan_outs`.
    pub(super) fn curve(&self, group: &str, algorithm: Algorithm, fan_outs: &[u32]) -> Result<Vec<f64>> {
        fan_outs.iter().map(|fan_out| self.nanos(&format!("{group}/{algorithm}/{fan_out}"))).collect()
    }

    /// The time to parse, consolidate and emit a cell.
    pub(super) fn whole_path(&self, algorithm: Algorithm) -> Result<f64> {
        self.nanos(&format!("whole-path/{algorithm}"))
    }
}

#[cfg(test)]
impl Results {
    /// Saves a result as criterion does, for iterations of four cells.
    pub(super) fn save(&self, name: &str, nanos: f64) {
        let folder = self.folder.join(name).join("new");
        fs::create_dir_all(&folder).unwrap();
        fs::write(folder.join("benchmark.json"), r#"{"throughput": {"Elements": 4}}"#).unwrap();
        let estimates = serde_json::json!({"median": {"point_estimate": 4.0 * nanos}});
        fs::write(folder.join("estimates.json"), estimates.to_string()).unwrap();
    }
}
