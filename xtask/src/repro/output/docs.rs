//! The measured parts of docs/.

use abr_sim::paired::Measure;
use anyhow::Result;

use super::box_plots::box_plots;
use super::{Files, PROVENANCE, SCALES, TREE_CAVEAT, WAN_CAVEAT, figures};
use crate::docs;
use crate::repro::backbones::{self, Backbones};
use crate::repro::claims::{TOLERANCES, Verdicts};
use crate::repro::experiments::Study;
use crate::repro::overload_factor::OverloadFactor;
use crate::repro::reconstructions::{self, FAMILIES, Reconstructions, SHARE_LEGEND};
use crate::repro::scale::{Scale, record_name};
use crate::repro::table_one::TableOne;
use crate::repro::tables;

/// The new contents of each file under docs/ that is out of date. They show a full run at either scale.
pub(crate) fn stale_docs(
    study: &Study,
    draws: &Reconstructions,
    backbones: &Backbones,
    scale: Scale,
) -> Result<Files> {
    let (draws, backbones) = (draws.in_full(scale)?, backbones.in_full(scale)?);
    let verdicts = Verdicts::judge(study, &draws);
    let fixed = FAMILIES.iter().map(|family| format!("**{}.** {}", family.name, family.fixed));
    let table_one = TableOne::new(study);
    let scores = verdicts.scores().into_iter().map(|(score, words)| format!("{score} {words}."));
    let remarks = verdicts
        .paper
        .failing()
        .filter_map(|claim| Some(format!("**{}.** {}", claim.scenario, claim.remark?)));
    let methods = table_one.methods().map(|(title, method)| format!("**{title}.** {method}"));
    let reproduction = [
        ("scores", bullets(scores)),
        ("provenance", wrap(PROVENANCE, "")),
        ("tolerances", wrap(TOLERANCES, "")),
        ("claims", wrap(SHARE_LEGEND, "") + "\n" + &verdicts.paper.table().to_markdown()),
        ("wan-parking-lot", wrap(WAN_CAVEAT, "") + "\n" + &verdicts.wan_parking_lot.table().to_markdown()),
        ("chain-mean", wrap(SCALES, "") + "\n" + &tables::chain_mean(study).to_markdown()),
        (
            "draws",
            [wrap(reconstructions::METHOD, ""), bullets(fixed), reconstructions::ranges().to_markdown()]
                .join("\n"),
        ),
        ("remarks", bullets(remarks)),
        ("trees", wrap(TREE_CAVEAT, "") + "\n" + &verdicts.trees.table().to_markdown()),
        ("yats", verdicts.outside.table().to_markdown()),
        ("algorithm-8", verdicts.ours.table().to_markdown()),
        ("methods", bullets(methods)),
    ];
    let mut choosing = on_backbones(&backbones);
    choosing.extend([
        ("losses-in-runs", tables::losses_in_runs(study).to_markdown()),
        ("table-1", table_one.table().to_markdown()),
    ]);

    let overload = OverloadFactor::in_full(scale)?;
    let sweeps = [("overload-factor", bullets(overload.findings()))];

    let mut files = Files::from([
        ("img/algorithm-3-against-7.svg".to_owned(), figures::three_against_seven(study)?),
        ("img/backbones.svg".to_owned(), box_plots("Each algorithm", &backbones.by_algorithm())?),
        ("img/backbones-8.svg".to_owned(), box_plots("Algorithm 8", &backbones.eight_by_condition())?),
        ("img/overload-factor.svg".to_owned(), overload.figure()?),
        ("reproduction.md".to_owned(), docs::filled("reproduction.md", &reproduction)?),
        ("choosing.md".to_owned(), docs::filled("choosing.md", &choosing)?),
        ("sweeps.md".to_owned(), docs::filled("sweeps.md", &sweeps)?),
    ]);
    for table in draws.tables.iter().chain([&backbones.record, &overload.record]) {
        files.insert(record_name(table), table.to_csv()?);
    }
    files.retain(|name, contents| docs::read(name).ok().as_ref() != Some(contents));
    Ok(files)
}

fn on_backbones(study: &Backbones) -> Vec<(&'static str, String)> {
    use backbones::tables;

    let overall = tables::overall(study).to_markdown();
    vec![
        ("backbones", [wrap(&study.method(), ""), wrap(tables::MEASURES, ""), overall].join("\n")),
        ("peak-queue", tables::by_condition(study, Measure::PeakQueue).to_markdown()),
        ("8-by-condition", tables::eight_by_condition(study).to_markdown()),
        ("limits", wrap(tables::LIMITS, "") + "\n" + &tables::doubts(study).to_markdown()),
    ]
}

fn bullets(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().map(|item| wrap(&format!("- {item}"), "  ")).collect()
}

/// Lines of at most 120 characters, all but the first after `indent`.
fn wrap(text: &str, indent: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < 120 => *line += &format!(" {word}"),
            Some(_) => lines.push(format!("{indent}{word}")),
            None => lines.push(word.to_owned()),
        }
    }
    lines.join("\n") + "\n"
}
