//! The serde formats, which users keep in files.

use std::time::Duration;

use abr_consolidate::{Algorithm, BranchId, BranchSetup, BranchTimeout, Config, OverloadReference, Reason};
use serde_json::{from_value, json, to_value};

use crate::support::{Drive, config_with, point};

macro_rules! assert_format {
    ($value:expr, $json:expr) => {
        assert_eq!(to_value($value).unwrap(), $json);
        assert_eq!(from_value($json).ok(), Some($value));
    };
}

#[test]
fn a_config_round_trips() {
    let config = config_with(|config| {
        (config.overload_factor, config.overload_reference) = (0.5, OverloadReference::CurrentRate);
        config.max_skip_increase = Some(2);
        config.branch_timeout = BranchTimeout::Fixed(Duration::from_millis(1500));
    });
    let mut expected = json!({
        "overload_factor": 0.5,
        "overload_reference": "current-rate",
        "max_skip_increase": 2,
        "branch_timeout": {"fixed": {"secs": 1, "nanos": 500_000_000}},
    });
    // That is all that release 0.1.0 wrote.
    assert_eq!(from_value::<Config>(expected.clone()).unwrap(), config);
    expected["small_rise_frms"] = json!(32);
    assert_format!(config, expected.clone());
}

#[test]
fn a_config_has_defaults_and_refuses_unknown_keys() {
    let timeouts_off = config_with(|config| config.branch_timeout = BranchTimeout::Off);
    assert_eq!(from_value::<Config>(json!({"branch_timeout": "off"})).unwrap(), timeouts_off);
    let refusal = from_value::<Config>(json!({"overload": 0.5})).unwrap_err();
    assert!(refusal.to_string().contains("unknown field `overload`"));
}

#[test]
fn a_branch_setup_has_defaults_and_refuses_unknown_keys() {
    let setup = from_value::<BranchSetup>(json!({"levels_below": 2})).unwrap();
    assert_eq!(setup, BranchSetup::default().with_levels_below(2));
    let refusal = from_value::<BranchSetup>(json!({"level_below": 2})).unwrap_err();
    assert!(refusal.to_string().contains("unknown field `level_below`"));
}

#[test]
fn names_and_numbers_round_trip() {
    for &algorithm in Algorithm::ALL.iter().chain(&[Algorithm::None]) {
        assert_format!(algorithm, json!(algorithm.name()));
    }
    assert_format!(Reason::SkippedIncrease, json!("skipped-increase"));
    assert_format!(BranchId::new(3), json!(3));
    let setup = BranchSetup::new(Duration::from_secs(1)).with_levels_below(2);
    assert_format!(setup, json!({"round_trip": {"secs": 1, "nanos": 0}, "levels_below": 2, "overload": 0}));
}

#[test]
fn metrics_round_trip() {
    let mut point = point(Algorithm::RatioControl, 2);
    point.brm(0, 40);
    let registers = json!({"merged": 40, "branches_heard": 1, "skip_increase": 1, "credits": null});
    assert_format!(
        point.metrics(),
        json!({"registers": registers, "last_sent": 40, "branches": 2, "live_branches": 2, "timeouts": 0})
    );
}

#[cfg(feature = "atm")]
#[test]
fn atm_feedback_round_trips() {
    let feedback =
        abr_consolidate::AtmFeedback::new(abr_cells::RateWord::from_bits(0x64B1)).with_congestion(true);
    assert_eq!(from_value(to_value(feedback).unwrap()).ok(), Some(feedback));
}
