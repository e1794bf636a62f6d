//! `cargo xtask repro`: the paper's figures, a verdict on each of its claims, and Table 1 measured.
//!
//! `experiments` simulates, `claims` judges the results, `reconstructions` does both on drawn networks,
//! `backbones` compares the algorithms on generated ones, `tables` and `table_one` lay the results out, and
//! `output` writes them. The tests read the same claims as the page. `overload_factor` is the study in
//! docs/sweeps.md, which runs only when the docs are updated.

mod backbones;
mod claims;
mod experiments;
mod output;
mod overload_factor;
mod reconstructions;
mod scale;
mod table_one;
mod tables;
#[cfg(test)]
mod tests;

use std::io::Write;
use std::path::PathBuf;

use abr_sim::unstable::ReproFolder;

use self::backbones::Backbones;
use self::claims::Verdicts;
use self::experiments::Study;
use self::reconstructions::Reconstructions;
use self::scale::Scale;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The folder to write, in place of target/repro. It must be new, empty, or made by repro.
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Runs many more reconstructions and backbones, which takes minutes. The docs show this run.
    #[arg(long)]
    full: bool,
    /// Also rewrites the measured tables and figures under docs/.
    #[arg(long)]
    update_docs: bool,
}

pub(crate) fn run(options: &Options) -> anyhow::Result<()> {
    let path = options.out.clone().unwrap_or_else(|| crate::target_dir().join("repro"));
    let folder = ReproFolder::claim(&path)?;
    let study = Study::measure()?;
    let scale = if options.full { Scale::Full } else { Scale::Plain };
    let draws = Reconstructions::measure(scale)?;
    let backbones = Backbones::measure(scale)?;
    let verdicts = Verdicts::judge(&study, &draws);
    folder.replace(&output::site(&study, &draws, &backbones, &verdicts)?)?;

    let mut report = verdicts.to_string();
    if options.update_docs {
        for (name, contents) in output::stale_docs(&study, &draws, &backbones, scale)? {
            crate::docs::write(&name, &contents)?;
            report += &format!("Updated {name}\n");
        }
    }
    report += &format!("\nOpen {}\n", path.join("index.html").display());
    // The results are on disk, so a closed pipe loses nothing.
    std::io::stdout().write_all(report.as_bytes()).ok();
    Ok(())
}
