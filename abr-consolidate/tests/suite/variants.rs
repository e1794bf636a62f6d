//! Worked examples of section 7: its options, and the steps that look odd in print.

use abr_consolidate::{Algorithm, Config, OverloadReference};

use crate::support::{Drive, INITIAL, config_with, point, point_with};

#[test]
fn overload_is_strictly_below_the_factor() {
    let config = config_with(|config| config.overload_factor = 0.5);
    let mut point = point_with(Algorithm::FastOverload, config, 3);
    assert_eq!(point.brm(0, 50), None);
    assert_eq!(point.brm(1, 49), Some(49));
}

#[test]
fn overload_is_judged_against_the_chosen_reference() {
    use OverloadReference::{CurrentRate, LastSent, Lower};
    // The last rate sent is 100.
    let is_overload = |reference, current_rate, rate| {
        let config = config_with(|config| config.overload_reference = reference);
        let mut point = point_with(Algorithm::FastOverload, config, 2);
        point.frm_at_rate(current_rate);
        point.brm(0, rate).is_some()
    };
    let verdicts = |ccr, rate| [LastSent, CurrentRate, Lower].map(|against| is_overload(against, ccr, rate));
    assert_eq!(verdicts(50, 70), [true, false, false]);
    assert_eq!(verdicts(200, 150), [false, true, false]);
    assert_eq!(verdicts(50, 40), [true, true, true]);
}

#[test]
fn an_early_brm_resets_nothing() {
    let mut point = point(Algorithm::FastOverload, 2);
    assert_eq!(point.brm(0, 50), Some(50));
    assert_eq!(point.brm(1, 200), Some(50));
}

#[test]
fn a_skipped_round_keeps_its_minimum() {
    let mut point = point(Algorithm::RatioControl, 2);
    assert_eq!([point.brm(0, 50), point.brm(1, 200)], [Some(50), None]);
    assert_eq!([point.brm(0, 200), point.brm(1, 200)], [None, Some(50)]);
    assert_eq!([point.brm(0, 200), point.brm(1, 200)], [None, Some(200)]);
}

#[test]
fn the_cap_limits_the_rounds_skipped() {
    for (cap, skipped) in [(None, 3), (Some(2), 2), (Some(0), 0)] {
        let config = config_with(|config| config.max_skip_increase = cap);
        let mut point = point_with(Algorithm::RatioControl, config, 2);
        for rate in [80, 60, 40] {
            assert_eq!(point.brm(0, rate), Some(rate));
        }
        let first_passed = (0..10).position(|_| point.brm(0, 200).or(point.brm(1, 200)).is_some());
        assert_eq!(first_passed, Some(skipped));
    }
}

#[test]
fn what_an_algorithm_says_of_itself_is_what_its_rule_does() {
    for &algorithm in Algorithm::ALL.iter().chain(&[Algorithm::None]) {
        let sends_on_first_of_two_branches = |rate| {
            let mut point = point_with(algorithm, Config::default(), 2);
            [point.frm(), point.brm(0, rate), point.frm()].contains(&Some(rate))
        };
        let [rise, overload] = [2 * INITIAL, INITIAL / 2].map(sends_on_first_of_two_branches);
        assert_eq!(algorithm.waits_for_branches(), !rise, "{algorithm}");
        assert_eq!(algorithm.tests_for_overload(), !rise && overload, "{algorithm}");
        let registers = point_with(algorithm, Config::default(), 2).metrics().registers;
        assert_eq!(algorithm.skips_increases(), registers.skip_increase.is_some(), "{algorithm}");
    }
}

#[test]
fn against_a_stale_ccr_a_near_branch_raises_the_rate_above_a_far_one() {
    use OverloadReference::{CurrentRate, LastSent, Lower};
    for algorithm in [Algorithm::FastOverload, Algorithm::RatioControl, Algorithm::ImmediateRate] {
        let sent = [CurrentRate, LastSent, Lower].map(|reference| {
            let mut point =
                point_with(algorithm, config_with(|config| config.overload_reference = reference), 2);
            point.frm_at_rate(1000);
            assert_eq!([point.brm(0, 1000), point.brm(1, 100)], [None, Some(100)]);
            point.brm(0, 900)
        });
        assert_eq!(sent, [Some(900), None, None], "{algorithm}");
    }
}
