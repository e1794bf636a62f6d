//! The study's design and arithmetic.

use abr_sim::backbone::{BackboneSpec, Workload};
use abr_sim::paired::{Measure, Outcome};
use abr_sim::unstable::Table;
use abr_sim::{Algorithm, Time, simulate};

use super::design::{Condition, FULL_NETWORKS, GROUPS, LEAVES, SITES};
use super::{Backbones, quantile, record, tables};
use crate::repro::tests::BACKBONES;

#[test]
fn the_sweeps_plan_is_the_same_design() {
    let list = |value: fn(Condition) -> String| {
        let mut values = Condition::all().map(value).to_vec();
        values.sort();
        values.dedup();
        values.join(", ")
    };
    let algorithms: Vec<_> = Algorithm::ALL.iter().map(|algorithm| algorithm.number()).collect();
    let design = [
        "version = 1".to_owned(),
        "[backbone]".to_owned(),
        format!("sites = {SITES}"),
        format!("groups = {GROUPS}"),
        format!("leaves = {LEAVES}"),
        "[vary]".to_owned(),
        format!("\"backbone.seed\" = {{ from = 1, to = {FULL_NETWORKS}, step = 1 }}"),
        format!("\"backbone.stagger\" = [{}]", list(|own| format!("\"{} ms\"", own.stagger_ms()))),
        format!("\"backbone.vbr\" = [{}]", list(|own| own.vbr().to_string())),
        format!("\"defaults.abr.icr\" = [{}]", list(|own| format!("\"{}\"", own.icr()))),
        format!("\"defaults.switch.algorithm\" = {algorithms:?}"),
    ];
    let plan = include_str!("../../../../abr-sim/studies/backbones.toml").lines();
    assert_eq!(plan.filter(|line| !line.is_empty() && !line.starts_with('#')).collect::<Vec<_>>(), design);
}

#[test]
fn a_recorded_ratio_is_that_of_the_two_runs_that_a_user_would_make() {
    let workload = Workload::default().groups(GROUPS).leaves(LEAVES).seed(2).stagger(Time::from_millis(30));
    let network = BackboneSpec::new(SITES).workload(workload).build().unwrap();
    let [own, baseline] = ["4", "7"].map(|algorithm| {
        Outcome::new(&simulate(&network.with("defaults.switch.algorithm", algorithm).unwrap()).unwrap())
    });
    let condition = Condition { has_high_icr: true, is_staggered: true, has_vbr: false };
    for &measure in Measure::ALL {
        let recorded = BACKBONES.values(Algorithm::WaitForAll, measure, |found| found == condition)[1][0];
        assert!((recorded / own.ratio_to(&baseline, measure).unwrap() - 1.0).abs() < 1e-3, "{measure:?}");
    }
}

/// Two networks, in which only 8's peak queue has ratios. The first lacks those with a low ICR.
fn invented() -> Backbones {
    let rows = [
        "2,78,,queue-growing:13\n".repeat(4),
        ",8,1,\n".repeat(4),
        "8,,,false-timeout:4 queue-growing:3\n".repeat(4),
        "0.5,,,\n".repeat(4),
    ];
    let csv = format!("peak_queue_ratio_8,flat,undrained,warnings\n{}", rows.concat());
    Backbones { record: Table::from_csv("invented", &csv).unwrap() }
}

#[test]
fn each_network_is_one_sample_of_the_conditions_that_it_has() {
    let line = |table: Table, at| table.to_csv().unwrap().lines().nth(at).unwrap().to_owned();
    assert!(line(tables::overall(&invented()), 7).starts_with("8 latest-feedback,2.00 (2.00–2.00),"));
    assert!(line(tables::eight_by_condition(&invented()), 1).starts_with("\"High ICR, together\",4.00 "));
    assert!(line(tables::eight_counts(&invented()), 8).starts_with("\"Low ICR, staggered, VBR\",1 : 0,"));
}

#[test]
fn a_loss_needs_an_interval_that_excludes_1() {
    let is_loss = |counts: fn(Condition) -> bool| {
        invented().ratios(Algorithm::LatestFeedback, Measure::PeakQueue, counts).is_loss()
    };
    assert_eq!([is_loss(|_| true), is_loss(|own| own.has_high_icr)], [true, false]);
}

#[test]
fn doubts_are_counted_by_algorithm() {
    let table = tables::doubts(&invented());
    let shares = |algorithm| table.column(algorithm).collect::<Vec<_>>();
    assert_eq!(shares("1"), ["0.0", "0.0", "25.0", "0.0", "25.0"]);
    assert_eq!(shares("3"), ["0.0", "0.0", "0.0", "0.0", "50.0"]);
    assert_eq!(shares("8"), ["50.0", "50.0", "0.0", "0.0", "0.0"]);
}

#[test]
fn a_quantile_lies_between_its_neighbours() {
    assert_eq!([0.0, 0.25, 0.75, 1.0].map(|share| quantile(&[1.0, 2.0, 6.0], share)), [1.0, 1.5, 4.0, 6.0]);
    assert!(quantile(&[], 0.5).is_nan());
}

#[test]
fn the_record_keeps_four_digits_at_any_size() {
    assert_eq!([0.012_345_6, 1.000_04, 123_456.0].map(record::four_digits), ["0.01235", "1", "123500"]);
}
