//! The claims about ignored keys, held against real runs in both directions.

use std::collections::BTreeSet;

use super::effect::{Reason, effect};
use crate::scenario::Setting;
use crate::scenario::keys::{ABR_DEFAULTS, SWITCH};
use crate::{Network, Scenario, Summary, simulate};

/// Sw1 and Sw2 are branch points, Sw3 only passes ABR on, and Sw4 sees only CBR.
const NETWORK: &str = r#"
version = 1
duration = "30 ms"
switches = ["Sw1", "Sw2", "Sw3", "Sw4"]
hosts = ["S", "W", "V", "A", "B", "C", "X", "Y", "Spare"]
link = [
    { ends = ["S", "Sw1"] },
    { ends = ["W", "Sw1"] },
    { ends = ["V", "Sw1"] },
    { ends = ["Sw1", "A"] },
    { ends = ["Sw1", "Sw2"], length = "300 km", bandwidth = "100 Mbps" },
    { ends = ["Sw2", "C"] },
    { ends = ["Sw2", "Sw3"], length = "200 km" },
    { ends = ["Sw3", "B"] },
    { ends = ["Sw2", "Spare"] },
    { ends = ["X", "Sw4"] },
    { ends = ["Sw4", "Y"] },
]
connection = [
    { name = "tree", source = "S", leaves = ["A", "B", "C"] },
    { name = "bursts", source = "W", leaves = ["B"], traffic = { kind = "bursty", burst_cells = 400, pause = "2 ms" } },
    { name = "video", source = "V", leaves = ["B"], traffic = { kind = "vbr", rate = "40 Mbps", on = "4 ms", off = "5 ms" } },
    { name = "apart", source = "X", leaves = ["Y"], traffic = { kind = "cbr", rate = "1 Mbps" } },
]
event = [
    { at = "15 ms", action = "set-bandwidth", ends = ["Sw3", "B"], bandwidth = "60 Mbps" },
    { at = "40 ms", action = "link-down", ends = ["Sw1", "A"] },
    { at = "5 ms", action = "link-down", ends = ["Sw2", "Spare"] },
]"#;

/// Each key of a switch, and a value far from its default.
const SWITCH_VALUES: &[&str] = &[
    "algorithm=1",
    "overload_factor=0.1",
    "overload_reference=current-rate",
    "max_skip_increase=0",
    "branch_timeout=100us",
    "allocator=erica+",
    "target_utilization=0.5",
    "interval=100us",
    "interval_cells=20",
    "delta=1",
    "load_averaging=0.5",
    "activity_decay=0.9",
    "active_on_brm=true",
    "measure_rates=true",
    "target_delay=5ms",
    "drain_steepness=2",
    "empty_queue_factor=1.5",
    "drain_limit=0.95",
    "buffer_cells=10",
    "efci_threshold=10",
    "ci_threshold=10",
    "ni_threshold=10",
    "rm_priority=true",
];

const SOURCE_VALUES: &[&str] = &[
    "pcr=120Mbps",
    "icr=25Mbps",
    "mcr=4Mbps",
    "rif=0.01",
    "rdf=0.5",
    "nrm=16",
    "mrm=5",
    "trm=50us",
    "adtf=1us",
    "cdf=0.5",
    "tbe=100",
    "tcr=5000cells/s",
];

struct Trial {
    effect: u64,
    /// The keys that are said to be ignored, but may shift the reading of queues.
    nearly_ignored: BTreeSet<&'static str>,
    summary: Summary,
}

fn trial(settings: &str) -> Trial {
    let settings: Vec<Setting> = settings.split_whitespace().map(|text| text.parse().unwrap()).collect();
    let scenario = Scenario::from_toml(NETWORK).unwrap().with_settings(&settings).unwrap();
    let mut nearly_ignored = BTreeSet::new();
    let effect = effect(&Network::new(&scenario).unwrap(), |ignored| {
        nearly_ignored.extend(ignored.key.filter(|_| ignored.reason == Reason::OnlyTimesReadings));
    });
    Trial { effect, nearly_ignored, summary: simulate(&scenario).unwrap() }
}

fn key(setting: &str) -> &str {
    setting.split('=').next().unwrap().rsplit('.').next().unwrap()
}

/// Makes each change in turn, and checks that none that is said to be idle changes the results. Returns the
/// keys of those that are said to be idle, and of those that are not but change nothing.
fn judge<'a>(context: &str, table: &str, changes: &[&'a str]) -> [Vec<&'a str>; 2] {
    let (before, mut idle, mut missed) = (trial(context), Vec::new(), Vec::new());
    for change in changes {
        let after = trial(&format!("{context} {table}{change}"));
        let is_same = after.summary == before.summary;
        if after.effect == before.effect {
            assert!(
                is_same || before.nearly_ignored.contains(key(change)),
                "{table}{change} matters with {context}"
            );
            idle.push(key(change));
        } else if is_same {
            missed.push(key(change));
        }
    }
    [idle, missed]
}

#[test]
fn every_key_of_a_switch_and_a_source_is_tried() {
    for (section, values) in [(&SWITCH, SWITCH_VALUES), (&ABR_DEFAULTS, SOURCE_VALUES)] {
        assert!(section.keys().map(|key| key.name).eq(values.iter().map(|value| key(value))));
    }
}

#[test]
fn a_key_is_idle_under_an_algorithm_exactly_if_runs_show_it() {
    let counts = ["none", "1", "2", "3", "4", "5", "6", "7", "8"].map(|algorithm| {
        let context = format!("defaults.switch.algorithm={algorithm}");
        let [idle, missed] = judge(&context, "defaults.switch.", &SWITCH_VALUES[1..5]);
        assert_eq!(missed, [""; 0], "{context}");
        idle.len()
    });
    assert_eq!(counts, [4, 4, 4, 4, 3, 1, 0, 0, 1]);
}

#[test]
fn a_key_is_idle_under_an_allocator_exactly_if_runs_show_it() {
    for (context, count) in [
        ("defaults.switch.allocator=erica", 4),
        ("defaults.switch.allocator=erica+", 1),
        ("defaults.switch.allocator=none", 12),
        ("defaults.switch.allocator=none defaults.switch.branch_timeout=off", 12),
        ("defaults.switch.allocator=none defaults.switch.ci_threshold=1000", 10),
    ] {
        let [idle, missed] = judge(context, "defaults.switch.", &SWITCH_VALUES[6..18]);
        assert_eq!((idle.len(), missed), (count, vec![]), "{context}: {idle:?}");
    }
    assert_eq!(judge("", "defaults.switch.", &SWITCH_VALUES[18..]), [[""; 0]; 2]);
}

#[test]
fn a_switch_ignores_the_keys_for_work_that_it_does_not_have() {
    let [idle, _] = judge("defaults.switch.allocator=erica+", "switch.Sw3.", &SWITCH_VALUES[..5]);
    assert_eq!(idle.len(), 5);
    let [idle, _] = judge("", "switch.Sw4.", SWITCH_VALUES);
    assert_eq!(idle.len(), SWITCH_VALUES.len());
}

#[test]
fn a_source_ignores_the_keys_of_rules_that_cannot_apply() {
    let others = "defaults.abr.icr=20Mbps defaults.abr.mcr=3Mbps defaults.abr.tbe=200 defaults.abr.nrm=3 \
                  switch.Sw1.efci_threshold=10";
    for (context, expected) in [("", &["rdf", "adtf", "cdf"][..]), (others, &["mrm", "trm", "tcr"])] {
        assert_eq!(judge(context, "defaults.abr.", SOURCE_VALUES)[0], expected);
    }
    let changes = ["tbe=1000000", "adtf=1s"];
    assert_eq!(judge("defaults.abr.icr=20Mbps", "defaults.abr.", &changes)[0], ["tbe", "adtf"]);
}

#[test]
fn what_no_cell_meets_is_idle() {
    let changes = [
        "link.Sw2.Spare.bandwidth=1Mbps",
        "link.Sw2.Spare.length=1km",
        "link.Sw2.Spare.loss=0.5",
        "link.X.Sw4.reverse_loss=0.5",
        "event.1.at=50ms",
        "event.2.at=6ms",
        "connection.tree.stop=31ms",
    ];
    assert_eq!(judge("", "", &changes)[0].len(), changes.len());
    let changes =
        ["link.X.Sw4.loss=0.5", "link.S.Sw1.reverse_loss=0.5", "event.1.at=9ms", "connection.tree.stop=9ms"];
    assert_eq!(judge("", "", &changes), [[""; 0]; 2]);
}
