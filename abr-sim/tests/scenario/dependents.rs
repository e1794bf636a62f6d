//! Cargo merges the features that a program and its dependencies ask of a library. Those that we ask for must not
//! change what a program that depends on this crate writes.

#[test]
fn json_and_toml_tables_keep_their_usual_order() {
    let json: serde_json::Value = serde_json::from_str(r#"{"b":1,"a":2}"#).unwrap();
    assert_eq!(json.to_string(), r#"{"a":2,"b":1}"#);
    let toml: toml::Table = "b = 1\na = 2\n".parse().unwrap();
    assert_eq!(toml.to_string(), "a = 2\nb = 1\n");
}

#[test]
fn the_schema_still_lists_keys_as_the_manual_does() {
    let schema = abr_sim::scenario::schema();
    let places =
        ["version", "duration", "seed", "hosts"].map(|key| schema.find(&format!("\"{key}\": {{")).unwrap());
    assert!(places.is_sorted(), "{places:?}");
}
