//! Overrides.

use abr_consolidate::Algorithm;
use abr_sim::Scenario;
use abr_sim::scenario::Setting;

use crate::{assert_refused, chain, chain_toml};

fn set(scenario: &Scenario, settings: &[&str]) -> Result<Scenario, abr_sim::Error> {
    scenario.with_settings(&settings.iter().map(|text| text.parse()).collect::<Result<Vec<_>, _>>()?)
}

#[test]
fn a_setting_does_what_an_edit_does() {
    let cases = [
        ("duration=2s", "400 ms", "2 s"),
        (" seed = 5 ", "version = 1", "version = 1\nseed = 5"),
        ("link.Sw3.Sw4.length=900km", "5000 km", "900 km"),
        ("link.Sw4.Sw3.length=900km", "5000 km", "900 km"),
        ("link.Sw3.Sw4.delay=1ms", "length = \"5000 km\"", "delay = '1 ms'"),
        ("defaults.switch.allocator=erica+", "algorithm = 7", "allocator = 'erica+'"),
        ("switch.Sw2.algorithm=4", "[defaults.abr]", "[switch.Sw2]\nalgorithm = 4\n[defaults.abr]"),
        ("connection.S1.icr=10Mbps", "name = \"S1\"", "name = 'S1'\nicr = '10 Mbps'"),
        (
            "connection.S1.leaves=['dS1', 'dS2']",
            "leaves = [\"dS1\", \"dS2\", \"dS3\"]",
            "leaves = ['dS1', 'dS2']",
        ),
    ];
    for (setting, from, to) in cases {
        let edited = Scenario::from_toml(&chain_toml().replace(from, to)).unwrap();
        assert_ne!(edited, chain());
        assert_eq!(set(&chain(), &[setting]).unwrap(), edited, "{setting}");
    }
}

#[test]
fn settings_apply_in_order_and_are_validated_together() {
    assert_refused(set(&chain(), &["connection.S1.pcr=10Mbps"]), "above its PCR");
    set(&chain(), &["connection.S1.pcr=10Mbps", "connection.S1.icr=1Mbps"]).unwrap();
    assert_eq!(set(&chain(), &["link.S1.Sw1.delay=1s", "link.S1.Sw1.length=50km"]).unwrap(), chain());
    assert_eq!(
        set(&chain(), &["defaults.switch.ci_threshold=9", "defaults.switch.ci_threshold=off"]).unwrap(),
        chain()
    );

    let event = |at| format!("event=[{{ at = '{at}', action = 'link-down', ends = ['S1', 'Sw1'] }}]");
    assert_eq!(
        set(&chain(), &[&event("1 ms"), "event.0.at=2ms"]).unwrap(),
        set(&chain(), &[&event("2 ms")]).unwrap()
    );
}

#[test]
fn a_new_kind_of_traffic_drops_the_keys_of_the_old() {
    let lot = Scenario::builtin("parking-lot").unwrap();
    let cbr = lot.with("connection.V.traffic.kind", "cbr").unwrap().to_toml();
    assert!(cbr.contains(r#"traffic = { kind = "cbr", rate = "124.42 Mbps" }"#), "{cbr}");
    assert_refused(
        set(&lot, &["connection.V.traffic.on=1ms", "connection.V.traffic.kind=cbr"]),
        "does not apply",
    );
}

#[test]
fn names_may_have_dots_spaces_and_accents() {
    let renamed =
        |text: &str| Scenario::from_toml(&text.replace("Sw3", "a.b=c").replace("Sw4", "São Paulo")).unwrap();
    let expected = renamed(&chain_toml().replace("5000 km", "9 km"));
    for text in [r#"link."a.b=c".São Paulo.length=9km"#, "link.'Sa\u{303}o Paulo'.'a.b=c'.length=9km"] {
        assert_eq!(set(&renamed(chain_toml()), &[text]).unwrap(), expected);
        assert_eq!(text.parse::<Setting>().unwrap().to_string(), text);
    }
}

#[test]
fn a_path_that_matches_nothing_is_refused() {
    let cases = [
        ("durtion=1s", "did you mean `duration`?"),
        ("default.switch.algorithm=4", "did you mean `defaults`?"),
        ("link.Sw3.Sw44.length=1km", "did you mean `Sw3.Sw4`?"),
        ("link.Sw3.Sw4.lenght=1km", "did you mean `length`?"),
        ("link.length=1km", "named by its two ends"),
        ("connection.s4.icr=1Mbps", "did you mean `S4`?"),
        ("switch.sw2.algorithm=4", "did you mean `Sw2`?"),
        ("event.0.at=1s", "the file has 0"),
        ("duration.ms=1", "no key `ms` below it"),
        ("duration=", "--> the setting duration="),
        ("duration", "not KEY=VALUE"),
        ("=1", "not KEY=VALUE"),
        ("link..length=1km", "not KEY=VALUE"),
        ("link.'a.length=1km", "not KEY=VALUE"),
    ];
    for (setting, cause) in cases {
        assert_refused(set(&chain(), &[setting]), cause);
    }
}

#[test]
fn one_algorithm_replaces_all_and_survives_later_settings() {
    let forced = chain().with("switch.Sw2.algorithm", "1").unwrap().with_algorithm(Algorithm::WaitForAll);
    assert_eq!(forced, chain().with("defaults.switch.algorithm", "4").unwrap());
    assert_eq!(forced.with("seed", "0").unwrap(), forced);
}

#[test]
fn a_scenario_can_be_shared_between_threads() {
    let scenario = chain();
    let seed = std::thread::scope(|scope| scope.spawn(|| scenario.with("seed", "3").unwrap().seed()).join());
    assert_eq!((seed.unwrap(), scenario.seed()), (3, 0));
}
