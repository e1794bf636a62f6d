//! `cargo xtask bench-report`: from criterion's results to the plot and tables of docs/performance.md.

mod plot;
mod results;
mod tables;
mod targets;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result};
use results::Results;

const START: &str = "<!-- bench-report: start -->\n";
const END: &str = "<!-- bench-report: end -->\n";
const PLOT: &str = "img/cost-per-brm.svg";

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Where criterion left its results [default: target/criterion].
    #[arg(long, value_name = "DIR")]
    results: Option<PathBuf>,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let folder = options.results.clone().unwrap_or_else(|| crate::target_dir().join("criterion"));
    let results = Results::in_folder(folder);
    let docs = crate::workspace_root().join("docs");
    let page_path = docs.join("performance.md");
    let page = fs::read_to_string(&page_path).with_context(|| format!("reading {}", page_path.display()))?;

    // Everything is computed before anything is written, so a missing result leaves the docs as they were.
    let (targets, svg) = (targets::table(&results)?, plot::cost_against_fan_out(&results)?);
    let figure = format!("![The cost of a BRM against fan-out, alone and with ERICA]({PLOT})\n");
    let report = [machine(), targets.clone(), figure, tables::all(&results)?].join("\n");
    let page = splice(&page, &report).with_context(|| format!("in {}", page_path.display()))?;
    replace_file(&docs.join(PLOT), &svg)?;
    replace_file(&page_path, &page)?;
    println!("{targets}\nWrote docs/performance.md and docs/{PLOT}");
    Ok(())
}

/// The machine that this runs on, which should be the one that ran the benchmarks.
fn machine() -> String {
    let cpu_info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name| {
        let mut fields = cpu_info.lines().filter_map(|line| line.split_once(':'));
        fields.find(|(key, _)| key.trim() == name).map(|(_, value)| value.trim())
    };
    let mut processor = field("model name").unwrap_or("an unnamed processor").to_owned();
    if let (Some(family), Some(model)) = (field("cpu family"), field("model")) {
        processor += &format!(" (family {family}, model {model})");
    }
    if field("flags").is_some_and(|flags| flags.contains("hypervisor")) {
        processor += ", in a virtual machine";
    }
    let version =
        Command::new("rustc").arg("--version").output().map(|output| output.stdout).unwrap_or_default();
    let version = String::from_utf8_lossy(&version);
    let version = version.split_whitespace().nth(1).unwrap_or("of unknown version");
    format!(
        "Measured on one core of {processor}, on {} {}, with Rust {version}.\n",
        env::consts::ARCH,
        env::consts::OS
    )
}

/// Replaces what lies between the markers.
fn splice(page: &str, report: &str) -> Result<String> {
    let missing = |marker: &str| format!("the line {} is missing", marker.trim());
    let (before, rest) = page.split_once(START).with_context(|| missing(START))?;
    let (_, after) = rest.split_once(END).with_context(|| missing(END))?;
    Ok(format!("{before}{START}\n{report}\n{END}{after}"))
}

fn replace_file(path: &Path, text: &str) -> Result<()> {
    let draft = path.with_extension("tmp");
    let written = fs::write(&draft, text).and_then(|()| fs::rename(&draft, path));
    written.with_context(|| format!("writing {}", path.display()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_text_between_the_markers_changes() {
        let page = splice(&format!("above\n{START}old\n{END}below\n"), "new\n").unwrap();
        assert_eq!(page, format!("above\n{START}\nnew\n\n{END}below\n"));
        assert_eq!(splice(&page, "new\n").unwrap(), page);
        let refusal = splice(&format!("{END}{START}"), "").unwrap_err();
        assert_eq!(refusal.to_string(), "the line <!-- bench-report: end --> is missing");
    }
}
