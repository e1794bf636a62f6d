//! Settings and measurements as JSON.
#![cfg(feature = "serde")]

use std::time::Duration;

use abr_erica::{Allocator, CellRate, Config, Load, QueueControl, VcId};
use serde_json::{from_value, json, to_value};

const LINK: CellRate = CellRate::from_mbps(149.76);

#[test]
fn values_round_trip() {
    let mut config = Config::default();
    (config.queue_control, config.load_averaging) = (Some(QueueControl::default()), Some(0.8));
    let metrics = Allocator::new(&config, LINK).unwrap().metrics();
    let values = (config, metrics, Load::idle(Duration::from_micros(283), LINK), VcId::new(7));
    assert_eq!(from_value(to_value(values).unwrap()).ok(), Some(values));
}

#[test]
fn missing_settings_take_their_defaults() {
    let mut expected = Config::default();
    (expected.delta, expected.queue_control) = (0.05, Some(QueueControl::default()));
    assert_eq!(from_value(json!({"delta": 0.05, "queue_control": {}})).ok(), Some(expected));
}

#[test]
fn an_unknown_setting_is_refused() {
    for settings in [json!({"detla": 0.05}), json!({"queue_control": {"detla": 0.05}})] {
        assert!(from_value::<Config>(settings).unwrap_err().to_string().contains("unknown field `detla`"));
    }
}

#[test]
fn a_setting_out_of_range_is_refused_when_it_is_used() {
    let config: Config = from_value(json!({"target_utilization": 90})).unwrap();
    let error = Allocator::new(&config, LINK).unwrap_err();
    assert_eq!(error.to_string(), "target_utilization must be above 0 and at most 1");
}

#[test]
fn a_misspelt_field_of_a_load_is_refused() {
    let mut load = to_value(Load::idle(Duration::from_millis(1), LINK)).unwrap();
    load["other_abr_cell"] = json!(5);
    assert!(from_value::<Load>(load).unwrap_err().to_string().contains("unknown field `other_abr_cell`"));
}
