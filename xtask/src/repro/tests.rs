//! The page's verdicts as tests, and what the docs' prose reads from Table 1.

use std::sync::LazyLock;

use abr_sim::unstable::number;

use super::backbones::Backbones;
use super::claims::verdicts::{Claims, Verdicts};
use super::experiments::Study;
use super::experiments::response::{LEVELS, Response};
use super::output::{Files, site, stale_docs};
use super::reconstructions::Reconstructions;
use super::scale::Scale;
use super::table_one::TableOne;
use super::tables;

static STUDY: LazyLock<Study> = LazyLock::new(|| Study::measure().unwrap());
static DRAWS: LazyLock<Reconstructions> = LazyLock::new(|| Reconstructions::measure(Scale::Plain).unwrap());
pub(super) static BACKBONES: LazyLock<Backbones> =
    LazyLock::new(|| Backbones::measure(Scale::Plain).unwrap());
static VERDICTS: LazyLock<Verdicts> = LazyLock::new(|| Verdicts::judge(&STUDY, &DRAWS));
static SITE: LazyLock<Files> = LazyLock::new(|| site(&STUDY, &DRAWS, &BACKBONES, &VERDICTS).unwrap());

#[track_caller]
fn assert_all_hold_but(claims: &Claims, known: &[&str]) {
    let failing: Vec<_> = claims.failing().map(|claim| claim.id.as_str()).collect();
    assert_eq!(failing, known, "\n{}", *VERDICTS);
    assert!(claims.all.len() > known.len());
}

#[test]
fn the_papers_claims_agree_but_for_the_known_differences() {
    let known = [
        "chain/mean",
        "chain/unbounded-2",
        "parking-lot/every-burst",
        "parking-lot/identical",
        "chain-erica-plus/skip-increase",
    ];
    assert_all_hold_but(&VERDICTS.paper, &known);
}

#[test]
fn wan_parking_lot_meets_every_claim_on_the_parking_lot() {
    assert_all_hold_but(&VERDICTS.wan_parking_lot, &[]);
}

#[test]
fn every_claim_on_the_papers_configurations_has_a_share() {
    let claims = VERDICTS.paper.all.iter().chain(&VERDICTS.wan_parking_lot.all);
    let undrawn: Vec<_> = claims.filter(|claim| claim.share.is_none()).map(|claim| &claim.id).collect();
    assert_eq!(undrawn, ["response network/slower"]);
}

#[test]
fn the_draws_put_two_differences_down_to_our_guess_and_find_three_agreements_rare() {
    let full = Verdicts::judge(&STUDY, &DRAWS.in_full(Scale::Plain).unwrap());
    let against_most_draws = |holds: bool| {
        let claims = full.paper.all.iter().filter(|claim| claim.holds() == holds);
        let claims =
            claims.filter(|claim| claim.share.is_some_and(|share| (share.percent() > 50.0) != holds));
        claims.map(|claim| claim.id.as_str()).collect::<Vec<_>>()
    };
    assert_eq!(against_most_draws(false), ["chain/unbounded-2", "parking-lot/identical"]);
    assert_eq!(
        against_most_draws(true),
        ["modified-chain/drop-5-and-6", "modified-chain/queue-5-and-6", "modified-chain/queue-7"]
    );
    for (score, _) in &full.scores()[..2] {
        assert!(include_str!("../../../README.md").contains(score), "the README lacks {score}");
    }
}

#[test]
fn the_chains_mean_is_too_low_on_both_scales_but_the_middle_of_its_band_fits() {
    let table = tables::chain_mean(&STUDY);
    let fitting = |column| {
        let rates = table.column(column).map(|mbps| mbps.parse::<f64>().unwrap());
        rates.filter(|mbps| (mbps / 103.0 - 1.0).abs() <= 0.05).count()
    };
    assert_eq!([fitting("Mean (Mbps)"), fitting("Middle of band (Mbps)")], [0, 6]);
}

#[test]
fn the_claims_keep_their_released_columns_first() {
    assert!(SITE["claims.csv"].starts_with("Verdict,Scenario,Claim,Paper,Tolerance,Ours,"));
}

#[test]
fn larger_trees_behave_like_the_chain_but_not_more_markedly() {
    assert_all_hold_but(&VERDICTS.trees, &["trees/noisier", "near-tree/faster", "near-tree/small-queue"]);
}

#[test]
fn unicast_sources_agree_with_yats() {
    assert_all_hold_but(&VERDICTS.outside, &[]);
}

#[test]
fn algorithm_8_meets_its_requirements_on_every_built_in() {
    assert_all_hold_but(&VERDICTS.ours, &[]);
    let measured = STUDY.configurations.builtins().map(|configuration| configuration.name);
    assert!(abr_sim::scenario::builtins().iter().map(|builtin| builtin.name()).eq(measured));
}

#[test]
fn under_2_the_long_chain_ends_flat_and_drained() {
    let end = &STUDY.configurations.chains.long_erica[2].end;
    assert!(end.connection("S1").unwrap().acr_stddev_mbps.unwrap() < 0.1);
    assert!(end.worst_port().unwrap().final_queue_cells < 10);
}

#[test]
fn without_consolidation_the_source_gets_a_brm_from_each_of_16_leaves() {
    assert!((STUDY.overhead[0].at_root_steady - 16.0).abs() < 0.5);
    assert!((1..=8).all(|number| STUDY.overhead[number].at_root_steady < 1.01));
}

#[test]
fn varying_rates_make_5_exceed_the_frms_and_4_to_7_lose_feedback() {
    let overhead = &STUDY.overhead;
    assert!(overhead[5].at_root_flapping > 1.01);
    assert!((6..=8).all(|number| overhead[number].at_root_flapping < 1.005));
    assert!((4..=7).all(|number| overhead[number].at_root_parking_lot < 0.4));
    assert!(overhead[8].at_root_parking_lot > 0.97);
}

#[test]
fn only_algorithms_that_wait_for_the_far_leaf_take_its_round_trip() {
    let waiting = |read: fn(&Response) -> f64| {
        (1..=8).filter(|&number| read(&STUDY.response[number]) > 40.0).collect::<Vec<_>>()
    };
    assert_eq!(waiting(|ms| ms.overload_downstream), [4]);
    assert_eq!(waiting(|ms| ms.overload_at_own_port), [4, 5, 6]);
    assert_eq!(waiting(|ms| ms.underload_at_start), [4, 5, 6, 7, 8]);
    assert_eq!(waiting(|ms| ms.overload_in_flow.max(ms.underload_in_flow)), [0; 0]);
}

#[test]
fn depth_delays_1_to_3_and_with_far_leaves_4() {
    let delayed = |side: usize| {
        let added = |number| STUDY.response[number].added_by_levels[side][LEVELS - 1];
        (1..=8).filter(|&number| added(number) > 1.0).collect::<Vec<_>>()
    };
    assert_eq!(delayed(0), [1, 2, 3]);
    assert_eq!(delayed(1), [1, 2, 3, 4]);
}

#[test]
fn a_mixed_tree_is_free_of_noise_only_if_both_wait_and_is_slow_if_4_is_upstream() {
    for (upstream, row) in STUDY.mixed.iter() {
        for (downstream, pair) in row.iter() {
            let both_wait = upstream.number() >= 4 && downstream.number() >= 4;
            assert_eq!(pair.noise_percent == 0.0, both_wait, "{upstream} above {downstream}");
            assert_eq!(pair.response_ms > 80.0, upstream.number() == 4, "{upstream} above {downstream}");
        }
    }
}

#[test]
fn the_docs_are_up_to_date() {
    let stale = stale_docs(&STUDY, &DRAWS, &BACKBONES, Scale::Plain).unwrap();
    assert!(stale.is_empty(), "run `cargo xtask repro --update-docs` for {:?}", stale.keys());
}

#[test]
fn the_page_refers_to_every_file_and_to_nothing_else() {
    let page = &SITE["index.html"];
    let targets = ["href=\"", "src=\""].into_iter().flat_map(|attribute| page.split(attribute).skip(1));
    let targets: Vec<_> = targets.map(|rest| rest.split('"').next().unwrap()).collect();
    // The page's icon is empty, and is no file.
    for target in targets.iter().filter(|&&target| target != "data:,") {
        let is_section = target.strip_prefix('#').is_some_and(|id| page.contains(&format!("id=\"{id}\"")));
        assert!(is_section || SITE.contains_key(*target), "{target}");
    }
    assert!(SITE.keys().all(|name| name == "index.html" || targets.contains(&name.as_str())));
    for figure in 2..=11 {
        assert!(page.contains(&format!("<figcaption>Figure {figure}. ")), "figure {figure}");
    }
}

#[test]
fn every_measurement_of_table_1_has_a_value() {
    let table = TableOne::new(&STUDY).table();
    assert!(table.rows.iter().flatten().all(|cell| !cell.text.starts_with('–')), "{}", table.to_markdown());
}

#[test]
fn another_run_on_other_threads_gives_the_same_bytes() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(rayon::current_num_threads() + 3).build().unwrap();
    let again = pool.install(|| {
        let (study, draws) = (Study::measure().unwrap(), Reconstructions::measure(Scale::Plain).unwrap());
        let backbones = Backbones::measure(Scale::Plain).unwrap();
        site(&study, &draws, &backbones, &Verdicts::judge(&study, &draws)).unwrap()
    });
    assert!(again.keys().eq(SITE.keys()));
    for (name, contents) in &again {
        assert!(*contents == SITE[name], "{name} differs");
    }
}

#[test]
fn numbers_have_marked_thousands_and_no_negative_zero() {
    let shown = [1_234_567.89, 999.96, -1234.5, -0.01, f64::NAN].map(|value| number(value, 1));
    assert_eq!(shown, ["1,234,567.9", "1,000.0", "-1,234.5", "0.0", "–"]);
}
