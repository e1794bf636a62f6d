//! What index.html says, from the verdicts down to the figures.

use abr_sim::paired::Measure;
use abr_sim::plot::topology_svg;
use anyhow::Result;
use rayon::prelude::*;

use super::article::Article;
use super::box_plots::box_plots;
use super::{Files, PROVENANCE, SCALES, TREE_CAVEAT, WAN_CAVEAT, figures};
use crate::repro::backbones::{self, Backbones, FULL_NETWORKS};
use crate::repro::claims::{TOLERANCES, Verdicts};
use crate::repro::experiments::configurations::{Configuration, SMALL_RIF};
use crate::repro::experiments::{Study, noise, response};
use crate::repro::reconstructions::{self, FAMILIES, FULL_DRAWS, Reconstructions, SHARE_LEGEND};
use crate::repro::table_one::TableOne;
use crate::repro::tables;

/// index.html, and every file that it refers to.
pub(crate) fn site(
    study: &Study,
    draws: &Reconstructions,
    backbones: &Backbones,
    verdicts: &Verdicts,
) -> Result<Files> {
    let mut page = Article::default();
    overview(&mut page, study, draws, verdicts)?;
    claims(&mut page, study, verdicts)?;
    drawn(&mut page, draws)?;
    yats(&mut page, verdicts)?;
    comparison(&mut page, study, verdicts)?;
    on_backbones(&mut page, backbones)?;
    mixed(&mut page, study)?;
    paper_figures(&mut page, study)?;
    trees(&mut page, study)?;
    Ok(page.finish("Feedback consolidation for ABR multicast, reproduced"))
}

fn overview(page: &mut Article, study: &Study, draws: &Reconstructions, verdicts: &Verdicts) -> Result<()> {
    page.section("verdicts", "Verdicts");
    page.scores(verdicts.scores());
    if draws.tables.iter().any(|table| table.rows.len() < FULL_DRAWS) {
        page.paragraph(&format!(
            "This run draws few reconstructions, so its shares are rough. With --full there are {FULL_DRAWS} of each \
             configuration, and docs/reproduction.md has their shares."
        ));
    }
    page.paragraph(
        "The paper is \"Feedback Consolidation Algorithms for ABR Point-to-Multipoint Connections in ATM \
         Networks\", by Fahmy, Jain and others (INFOCOM 1998). The run that wrote this page simulated it \
         cell by cell, and computed every value and verdict of ours. Algorithms 1 to 7 are the paper's; 8 \
         is this project's.",
    );
    page.note("Rebuilt and fitted", PROVENANCE);
    page.figure(
        "algorithm-3-against-7",
        "The chain under algorithm 3, which does not wait for every branch, and under 7.",
        figures::three_against_seven(study)?,
        None,
    );
    page.heading("What differs");
    for claims in [&verdicts.paper, &verdicts.wan_parking_lot, &verdicts.outside, &verdicts.ours] {
        claims.differences().for_each(|(scenario, text)| page.note(scenario, &text));
    }
    Ok(())
}

fn claims(page: &mut Article, study: &Study, verdicts: &Verdicts) -> Result<()> {
    page.section("claims", "The paper's claims");
    page.paragraph(
        "These are from sections 8.2 and 7.2. Our values are labelled with the algorithm's number.",
    );
    page.note("Tolerances", TOLERANCES);
    page.note("Shares", SHARE_LEGEND);
    page.table(&verdicts.paper.table())?;
    page.heading("On wan-parking-lot");
    page.paragraph(WAN_CAVEAT);
    page.table(&verdicts.wan_parking_lot.table())?;
    page.heading("The chain's mean rate");
    page.paragraph(SCALES);
    page.table(&tables::chain_mean(study))?;
    page.heading("On larger trees");
    page.paragraph(TREE_CAVEAT);
    page.table(&verdicts.trees.table())
}

fn drawn(page: &mut Article, draws: &Reconstructions) -> Result<()> {
    page.section("draws", "Drawn reconstructions");
    page.paragraph(reconstructions::METHOD);
    for (family, table) in FAMILIES.iter().zip(&draws.tables) {
        page.note(family.name, family.fixed);
        page.folded(&format!("Its {} draws", table.rows.len()), |page| {
            page.paragraph("The CSV has each draw's choices and verdicts. Each seed links to its scenario.");
            let mut links = vec![page.attach_csv(table)?];
            for seed in 1..=table.rows.len() {
                let scenario = family.draw(seed)?.scenario.to_toml();
                links.push(page.attach(&format!("{}/{seed}.toml", table.name), &seed.to_string(), scenario));
            }
            page.links(&links);
            Ok(())
        })?;
    }
    page.heading("Ranges");
    page.table(&reconstructions::ranges())
}

fn yats(page: &mut Article, verdicts: &Verdicts) -> Result<()> {
    page.section("yats", "Against YATS");
    page.paragraph(
        "YATS, TU Dresden's ATM simulator, has an ERICA of its own but no multicast feedback. So two, and \
         then five, unicast sources on one path check the sources, queues and ERICA apart from any consolidation.",
    );
    page.table(&verdicts.outside.table())
}

fn comparison(page: &mut Article, study: &Study, verdicts: &Verdicts) -> Result<()> {
    let table_one = TableOne::new(study);
    page.section("table-1", "Table 1, measured");
    page.paragraph(
        "Each shaded row has the paper's words, and the rows below it our measurements. The last column has \
         no consolidation: the source gets a BRM from every leaf, which is the feedback implosion of \
         section 1.",
    );
    page.table(&table_one.table())?;
    table_one.methods().for_each(|(title, method)| page.note(title, method));
    let data = page.attach_csv(&tables::depth(study))?;
    let caption = format!("The delay that 1 to {} levels add, by algorithm.", response::LEVELS);
    page.figure("depth", &caption, figures::depth(study)?, Some(&data));

    page.section("algorithm-8", "Algorithm 8");
    page.paragraph(
        "Algorithm 8 keeps each branch's latest feedback, which is a known idea, and spends one credit for \
         each FRM to send the minimum upward. On every built-in it must be as free of noise as 4 and as \
         quick as 7.",
    );
    page.table(&verdicts.ours.table())?;
    page.heading("Where it loses");
    page.paragraph(
        "These are the rows of Table 1 in which one of the paper's algorithms is lower by over 5%. Fewer \
         BRMs at the root save bandwidth, but below one for each FRM they also mean that feedback was \
         thrown away.",
    );
    page.table(&table_one.losses())?;
    page.paragraph("In the single runs further down, one of 4 to 7 is lower in these measures.");
    page.table(&tables::losses_in_runs(study))
}

fn on_backbones(page: &mut Article, study: &Backbones) -> Result<()> {
    use backbones::tables;

    page.section("backbones", "On backbones");
    if study.networks() < FULL_NETWORKS {
        page.note(
            "Few networks",
            &format!(
                "This run's intervals are wide, and its plots rough. With --full there are {FULL_NETWORKS} \
                 networks, and docs/choosing.md has their figures and the advice that follows."
            ),
        );
    }
    page.paragraph(&study.method());
    page.paragraph(tables::MEASURES);
    page.table(&tables::overall(study))?;
    let data = page.attach_csv(&study.record)?;
    let caption = "How the networks spread, over all conditions.";
    page.figure(
        "backbones/spread",
        caption,
        box_plots("Each algorithm", &study.by_algorithm())?,
        Some(&data),
    );

    page.heading("8 against 7, by condition");
    page.table(&tables::eight_by_condition(study))?;
    let svg = box_plots("Algorithm 8", &study.eight_by_condition())?;
    page.figure("backbones/algorithm-8", "How the networks spread under 8.", svg, Some(&data));
    page.paragraph("In this many networks, 8 is better than 7 by over a tenth, and in this many worse.");
    page.table(&tables::eight_counts(study))?;

    page.heading("Every algorithm, by condition");
    for &measure in Measure::ALL {
        page.folded(measure.title(), |page| page.table(&tables::by_condition(study, measure)))?;
    }
    page.heading("Limits");
    page.paragraph(tables::LIMITS);
    page.table(&tables::doubts(study))
}

fn mixed(page: &mut Article, study: &Study) -> Result<()> {
    page.section("mixed", "Mixed algorithms");
    page.paragraph(
        "Section 9.5 leaves networks with different algorithms at their branch points to future study.",
    );
    page.paragraph(noise::MIXED_METHOD);
    page.heading("Noise at the noisier branch point (%)");
    page.table(&tables::mixed(study, "mixed-noise", |pair| pair.noise_percent))?;
    page.heading("Deviation of S1's rate (Mbps)");
    page.table(&tables::mixed(study, "mixed-deviation", |pair| pair.deviation_mbps))?;
    page.heading("Overload response (ms)");
    page.table(&tables::mixed(study, "mixed-response", |pair| pair.response_ms))
}

fn paper_figures(page: &mut Article, study: &Study) -> Result<()> {
    let all = &study.configurations;
    page.section("chain", "Chain");
    page.paragraph(
        "From here on, the charts of one scenario share their scales. Tables describe the multicast source \
         and its bottleneck; mean and deviation cover the second half of the run. Each curve in a CSV holds \
         its value until its next row.",
    );
    topology(
        page,
        &all.chains.erica,
        "figure-3",
        "Figure 3. The chain, rebuilt from the text with recalled lengths.",
    );
    runs(page, &all.chains.erica, Some(4))?;

    page.section("modified-chain", "Modified chain");
    topology(page, &all.modified_chain, "figure-11", "Figure 11. The modified chain, with fitted lengths.");
    runs(page, &all.modified_chain, None)?;

    page.section("parking-lot", "Parking lot");
    topology(
        page,
        &all.wan_parking_lot,
        "figure-2",
        "Figure 2. The parking lot as wan-parking-lot, which was picked for its fit.",
    );
    page.paragraph(
        "W is bursty, I persistent and V on/off VBR, so no rate is fair for long. The table describes I.",
    );
    runs(page, &all.wan_parking_lot, None)?;
    page.heading("The built-in parking-lot");
    page.paragraph(
        "This other reading of the text has leaves at every switch, and V joins at Sw2. Table 1 uses it.",
    );
    topology(page, &all.parking_lot, "figure-2", "parking-lot, with fitted lengths.");
    runs(page, &all.parking_lot, None)?;

    page.section("erica-plus", "Chain under ERICA+");
    runs(page, &all.chains.erica_plus, None)?;

    page.section("small-rif", "Chain with a small RIF");
    page.paragraph(&format!("RIF is {SMALL_RIF}, the default of TM 4.0, in place of 1."));
    runs(page, &all.chains.small_rif, None)
}

fn trees(page: &mut Article, study: &Study) -> Result<()> {
    page.section("trees", "Many-leaved trees");
    page.paragraph(
        "Each has 64 leaves at varying distances, and runs for 300 ms. A unicast competes for the link to \
         the farthest leaf. The charts show the cells received at the nearest leaf and at the farthest.",
    );
    let descriptions = [
        "Made by generate tree --fanout 4 --depth 3 --spread 40 --seed 1.",
        "Made by generate tree --fanout 2 --depth 6 --spread 20 --seed 1.",
        "The wide tree, with its nearest leaf's link slowed to 45 Mbps. Only here can news of the \
         bottleneck arrive long before the farthest leaf answers.",
    ];
    for (tree, description) in study.configurations.trees().into_iter().zip(descriptions) {
        page.heading(tree.name);
        page.paragraph(description);
        page.folded("Topology", |page| {
            topology(page, tree, "topology", tree.name);
            Ok(())
        })?;
        runs(page, tree, None)?;
    }
    Ok(())
}

fn topology(page: &mut Article, configuration: &Configuration, stem: &str, caption: &str) {
    let name = configuration.name;
    let scenario =
        page.attach(&format!("{name}/scenario.toml"), "scenario", configuration.scenario.to_toml());
    page.figure(&format!("{name}/{stem}"), caption, topology_svg(&configuration.layout), Some(&scenario));
}

/// The summary, and each algorithm's charts. Those that the paper numbers from `first_figure` are not folded.
fn runs(page: &mut Article, configuration: &Configuration, first_figure: Option<u8>) -> Result<()> {
    page.table(&tables::summary(configuration))?;
    let algorithms: Vec<_> = configuration.runs.iter().map(|(algorithm, _)| algorithm).collect();
    let drawn = algorithms.into_par_iter().map(|algorithm| {
        let number = algorithm.number();
        let figure = first_figure.filter(|_| number <= 7).map(|first| first + number - 1);
        let prefix = figure.map_or_else(String::new, |figure| format!("figure-{figure}-"));
        let stem = format!("{}/{prefix}algorithm-{number}", configuration.name);
        Ok((
            figure,
            format!("Algorithm {number}, {algorithm}"),
            figures::run_figure(configuration, number, &stem)?,
        ))
    });
    for (figure, title, (svg, data)) in drawn.collect::<Result<Vec<_>>>()? {
        let show = |page: &mut Article, caption: &str| {
            let link = page.attach_csv(&data)?;
            page.figure(&data.name, caption, svg, Some(&link));
            Ok(())
        };
        match figure {
            Some(figure) => show(page, &format!("Figure {figure}. {title}."))?,
            None => {
                page.folded(&title, |page| show(page, &format!("{title}, on {}.", configuration.name)))?
            }
        }
    }
    Ok(())
}
