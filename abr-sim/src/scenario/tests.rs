//! Tests that look inside the model. Those of the public API are in `tests/scenario`.

use std::ops::Bound;

use abr_cells::CellRate;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::keys::{ABR_DEFAULTS, LINK_DEFAULTS, SWITCH};
use super::kind::{KeySpec, Kind, Section};
use super::model::{Action, Traffic};
use super::*;

const NETWORK: &str = r#"version = 1
duration = "10 ms"
switches = ["A", "B.é"]
hosts = ["S", 'quote"and\slash', "L", "M", "V"]
link = [
  { ends = ["S", "A"] },
  { ends = ["A", "B.é"], bandwidth = "45 Mbps" },
  { ends = ["B.é", 'quote"and\slash'] },
  { ends = ["B.é", "L"] },
  { ends = ["M", "A"] },
  { ends = ["V", "A"] },
]
connection = [
  { name = "v", source = "V", leaves = ["L"], traffic = { kind = "vbr", rate = "1 Mbps", on = "1 ms", off = "2 ms" } },
  { name = "s", source = "S", leaves = ["L", 'quote"and\slash'], start = "1 ms", stop = "9 ms", start_jitter = "5 us" },
  { name = "b", source = "M", leaves = ["L"], traffic = { kind = "bursty", burst_cells = 9, pause = "0 s" } },
  { name = "c", source = "V", leaves = ["M"], traffic = { kind = "cbr", rate = "1000 cells/s" } },
]
event = [
  { at = "5 ms", action = "leave", connection = "s", leaf = "M" },
  { at = "2 ms", action = "join", connection = "s", leaf = "M" },
  { at = "5 ms", action = "link-down", ends = ["A", "S"] },
  { at = "1 s", action = "link-up", ends = ["S", "A"] },
  { at = "0 s", action = "set-bandwidth", ends = ["A", "V"], bandwidth = "2 Mbps", reverse_bandwidth = "3 Mbps" },
]
[defaults.abr]
mcr = "1 Mbps"
"#;

fn network() -> Scenario {
    Scenario::from_toml(NETWORK).unwrap()
}

#[test]
fn defaults_are_those_of_the_core_crates_and_tm_4() {
    let scenario = network().with("switch.A.allocator", "erica+").unwrap();
    let [plus, plain] = &scenario.model().switches[..] else { panic!("two switches") };
    assert_eq!(plain.algorithm.number(), 7);
    assert_eq!(plain.consolidation, abr_consolidate::Config::default());
    assert_eq!(plain.erica, abr_erica::Config::auto());
    assert_eq!(plus.erica.queue_control, Some(abr_erica::QueueControl::default()));
    assert_eq!((plain.allocates, plain.buffer_cells, plain.efci_threshold), (true, None, None));

    let link = &scenario.model().links[0];
    assert_eq!(
        (link.bandwidth, link.delay, link.loss),
        ([CellRate::from_mbps(149.76); 2], Time::from_micros(250), [0.0; 2])
    );
    let abr = scenario.model().connections[1].abr;
    assert_eq!((abr.pcr, abr.icr, abr.mcr), (None, None, CellRate::from_mbps(1.0)));
    assert_eq!((abr.rif, abr.rdf, abr.cdf), (1.0, 1.0 / 16.0, 1.0 / 16.0));
    assert_eq!((abr.nrm, abr.mrm, abr.tbe, abr.tcr.cells_per_second()), (32, 2, 16_777_215, 10.0));
    assert_eq!((abr.trm, abr.adtf), (Time::from_millis(100), Time::from_millis(500)));
}

#[test]
fn names_resolve_to_indices_and_events_sort_stably() {
    let scenario = network();
    let model = scenario.model();
    assert_eq!(model.links[4].ends, [5, 0]);
    assert_eq!((model.connections[1].source, &model.connections[1].leaves[..]), (2, &[4, 3][..]));
    let (on, off) = (Time::from_millis(1), Time::from_millis(2));
    assert_eq!(model.connections[0].traffic, Traffic::Vbr { rate: CellRate::from_mbps(1.0), on, off });
    assert_eq!(
        model.events.iter().map(|event| event.action).collect::<Vec<_>>(),
        [
            Action::SetBandwidth(5, [3.0, 2.0].map(CellRate::from_mbps)),
            Action::Join { connection: 1, leaf: 5 },
            Action::Leave { connection: 1, leaf: 5 },
            Action::LinkDown(0),
            Action::LinkUp(0),
        ]
    );
}

#[test]
fn a_later_stage_points_at_the_key_or_else_its_default_or_else_the_item() {
    let place = |place| {
        network().refuse([(place, "no".to_owned())]).to_string().lines().nth(1).unwrap().trim().to_owned()
    };
    assert_eq!(place(Place::Link(1, "bandwidth")), "--> scenario:7:38");
    assert_eq!(place(Place::Connection(0, "traffic.rate")), "--> scenario:14:80");
    assert_eq!(place(Place::Connection(1, "mcr")), "--> scenario:27:7");
    assert_eq!(place(Place::Link(0, "bandwidth")), "--> scenario:6:3");
}

/// Values over the key's whole range, with awkward digits.
fn value(key: &'static KeySpec) -> BoxedStrategy<String> {
    let mut choices: Vec<_> = key.all_words().into_iter().map(|word| Just(word.to_owned()).boxed()).collect();
    let quantity = |range: std::ops::Range<f64>, unit| range.prop_map(move |n| format!("{n} {unit}")).boxed();
    choices.extend(match key.kind {
        Kind::Time(_) => vec![quantity(1.0..1e4, "us"), quantity(1.0..86_400.0, "s")],
        Kind::Length => vec![quantity(0.0..1e4, "km"), (0..9999).prop_map(|n| format!("{n} m")).boxed()],
        Kind::Rate(_) => {
            let mbps = if matches!(key.name, "icr" | "mcr") { 1.0..2.0 } else { 2.0..1e6 };
            vec![quantity(mbps.start / 424e-6..mbps.end / 424e-6, "cells/s"), quantity(mbps, "Mbps")]
        }
        Kind::Number(
            Bound::Included(low) | Bound::Excluded(low),
            Bound::Included(high) | Bound::Excluded(high),
        ) => {
            vec![quantity(low..high, "")]
        }
        Kind::Count(min, max) => vec![(min..=max).prop_map(|count| count.to_string()).boxed()],
        Kind::Flag => vec![any::<bool>().prop_map(|flag| flag.to_string()).boxed()],
        _ => Vec::new(),
    });
    proptest::strategy::Union::new(choices).boxed()
}

fn setting() -> impl Strategy<Value = Setting> {
    let tables: [(&Section, &[&str]); 3] = [
        (&SWITCH, &["defaults.switch", "switch.A", "switch.'B.é'"]),
        (&LINK_DEFAULTS, &["defaults.link", "link.S.A", "link.L.'B.é'"]),
        (&ABR_DEFAULTS, &["defaults.abr", "connection.s", "connection.b"]),
    ];
    let keys = tables.into_iter().flat_map(|(section, paths)| section.keys().map(move |key| (key, paths)));
    prop::sample::select(keys.collect::<Vec<_>>()).prop_flat_map(|(key, paths)| {
        (prop::sample::select(paths), value(key))
            .prop_map(|(path, value)| Setting::new(&format!("{path}.{}", key.name), &value).unwrap())
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_resolved_file_loads_back_exactly(settings in prop::collection::vec(setting(), 0..40), seed: u64) {
        let scenario = network().with_settings(&settings);
        // Only an MCR above the ICR is left to chance.
        prop_assume!(!scenario.as_ref().is_err_and(|error| error.to_string().contains("is above its ICR")));
        let scenario = scenario.unwrap().with("seed", &seed.to_string()).unwrap();
        let again = Scenario::from_toml(&scenario.to_toml()).unwrap();
        prop_assert_eq!(again.model(), scenario.model());
        prop_assert_eq!(again.to_toml(), scenario.to_toml());
        for switch in &scenario.model().switches {
            prop_assert!(switch.erica.validate().is_ok() && switch.consolidation.validate().is_ok());
        }
    }

    #[test]
    fn a_damaged_file_is_read_or_refused(
        edits in prop::collection::vec((0..NETWORK.len(), 0..12usize, "[-\\[\\]{}\"'=.,#\\\\0-9a-eµ \n\r\t]{0,4}"), 1..4)
    ) {
        let mut bytes = NETWORK.as_bytes().to_vec();
        for (at, length, text) in edits {
            bytes.splice(at.min(bytes.len())..(at + length).min(bytes.len()), text.bytes());
        }
        match Scenario::from_bytes(&bytes, "damaged") {
            Ok(scenario) => prop_assert_eq!(Scenario::from_toml(&scenario.to_toml()).unwrap(), scenario),
            Err(error) => prop_assert!(error.is_bad_input() && error.to_string().contains("damaged"), "{}", error),
        }
    }
}
