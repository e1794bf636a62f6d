//! The serialized forms, and the checks made on reading them.
#![cfg(feature = "serde")]

use abr_cells::{CellRate, Direction, Header, PayloadType, RateWord, RmPayload};
use serde::Deserialize;
use serde::de::value::{Error, F64Deserializer};
use serde_json::{from_value, json, to_value};

#[test]
fn values_round_trip() {
    let header = Header::uni(1, 100).with_gfc(2).unwrap().with_payload_type(PayloadType::Rm);
    let values = (header, RmPayload::new(Direction::Backward, RateWord::MAX), CellRate::from_mbps(0.424));
    insta::assert_snapshot!(serde_json::to_string_pretty(&values).unwrap());
    assert_eq!(from_value(to_value(values).unwrap()).ok(), Some(values));
}

#[test]
fn a_header_out_of_range_is_refused() {
    let mut header = to_value(Header::uni(1, 100)).unwrap();
    header["vpi"] = json!(256);
    assert!(from_value::<Header>(header.clone()).unwrap_err().to_string().starts_with("VPI is 256"));
    header["interface"] = json!("nni");
    assert_eq!(from_value::<Header>(header).unwrap().vpi(), 256);
}

#[test]
fn a_rate_that_is_negative_or_not_finite_is_refused() {
    for rate in [-1.0, f64::NAN, f64::INFINITY] {
        let error = CellRate::deserialize(F64Deserializer::<Error>::new(rate)).unwrap_err();
        assert!(error.to_string().contains("a finite number of cells per second"));
    }
    assert_eq!(from_value(json!(0)).ok(), Some(CellRate::ZERO));
}

#[test]
fn a_rate_word_is_read_as_from_the_wire() {
    assert_eq!(from_value(json!(0x3FFF)).ok(), Some(RateWord::ZERO));
    assert_eq!(from_value(json!(0xFFFF)).ok(), Some(RateWord::MAX));
}
