//! A sound run has no warning, and each kind of fault draws its own.

use std::ops::Range;

use abr_sim::scenario::{Builder, ConnectionSpec, EventSpec, builtins};
use abr_sim::{Algorithm, Network, Scenario, Summary, simulate};

use crate::ordinary::ordinary;
use crate::ports::merge;
use crate::support::{OC3, fork, links, mbps, ms, noiseless, path, run, short_links};

fn codes(summary: &Summary) -> Vec<&str> {
    summary.warnings.iter().map(|warning| warning.code.as_str()).collect()
}

#[track_caller]
fn assert_warns(summary: &Summary, code: &str, parts: &[&str]) {
    let warning = summary.warnings.iter().find(|warning| warning.code == code);
    let message = &warning.unwrap_or_else(|| panic!("no {code} in {:?}", summary.warnings)).message;
    parts.iter().for_each(|part| assert!(message.contains(part), "no `{part}` in: {message}"));
}

fn with(scenario: &Scenario, settings: &[(&str, &str)]) -> Scenario {
    settings.iter().fold(scenario.clone(), |scenario, (key, value)| scenario.with(key, value).unwrap())
}

/// Random networks with no VBR, whose sources start below the slowest link.
fn sound_networks(seeds: Range<u64>) -> Vec<Scenario> {
    let texts = seeds.map(ordinary).filter(|text| !text.contains("vbr"));
    let gentle =
        |line: &str| if line.starts_with("icr") { "icr = '0.5 Mbps'" } else { line }.to_owned() + "\n";
    let networks: Vec<_> = texts
        .map(|text| Scenario::from_toml(&String::from_iter(text.lines().map(gentle))).unwrap())
        .collect();
    assert!(networks.len() >= 5);
    networks
}

/// The two nodes of the link to a leaf of `m0`.
fn leaf_link(scenario: &Scenario) -> [String; 2] {
    let layout = Network::new(scenario).unwrap().layout();
    let tree = &layout.connections[0];
    let is_last = |hop: &&[usize; 2]| tree.hops.iter().all(|next| next[0] != hop[1]);
    tree.hops.iter().find(is_last).unwrap().map(|node| layout.nodes[node].name.clone())
}

#[test]
fn sound_runs_have_no_warning() {
    for (scenario, algorithm) in
        sound_networks(0..90).iter().zip(noiseless().collect::<Vec<_>>().iter().cycle())
    {
        let summary = simulate(&scenario.with_algorithm(*algorithm)).unwrap();
        assert_eq!(summary.warnings, [], "{}", scenario.to_toml());
    }
    for builtin in builtins() {
        assert_eq!(simulate(&Scenario::builtin(builtin.name()).unwrap()).unwrap().warnings, []);
    }
}

#[test]
fn with_no_allocator_a_queue_is_warned_of_wherever_one_is_left() {
    let mut warned = 0;
    for scenario in sound_networks(100..130) {
        let summary = simulate(&with(&scenario, &[("defaults.switch.allocator", "none")])).unwrap();
        let port = summary.ports.iter().max_by_key(|port| port.final_queue_cells).unwrap();
        if port.final_queue_cells < 100 {
            assert!(!codes(&summary).contains(&"queue-growing"));
        } else {
            assert_warns(&summary, "queue-growing", &[&format!("from {} to {} ", port.from, port.to)]);
            warned += 1;
        }
    }
    assert!(warned >= 5);
}

#[test]
fn a_branch_that_is_waited_for_in_vain_leaves_its_source_with_no_feedback() {
    for scenario in sound_networks(200..230) {
        let [switch, leaf] = leaf_link(&scenario);
        let lossy = with(&scenario, &[(&format!("link.{switch}.{leaf}.loss"), "1")]);
        let waiting =
            with(&lossy, &[("defaults.switch.algorithm", "4"), ("defaults.switch.branch_timeout", "off")]);
        let summary = simulate(&waiting).unwrap();
        assert_warns(&summary, "no-feedback", &["m0 sent", &leaf, "branch_timeout"]);
        assert_eq!(summary.connections[0].settling_ms, None);

        // A timeout mends that, and is not false.
        let summary = simulate(&with(&lossy, &[("duration", "4 s")])).unwrap();
        assert!(summary.timeouts.iter().any(|timeout| !timeout.is_false));
        // If that leaf's link was the slowest, its queue now grows.
        assert!(
            summary
                .warnings
                .iter()
                .all(|warning| warning.message.contains("No leaf of m0 beyond it can answer"))
        );
    }
}

#[test]
fn hasty_timeouts_are_warned_of() {
    for scenario in sound_networks(300..330) {
        let summary = simulate(&with(&scenario, &[("defaults.switch.branch_timeout", "1 us")])).unwrap();
        assert_warns(&summary, "false-timeout", &[&summary.timeouts[0].branch, "branch_timeout"]);
    }
}

#[test]
fn an_interval_so_short_that_a_rate_goes_wrong_is_warned_of() {
    let mut wrong = 0;
    for scenario in sound_networks(0..90) {
        let summary = simulate(&with(&scenario, &[("defaults.switch.interval", "20 us")])).unwrap();
        if summary
            .connections
            .iter()
            .any(|own| own.mean_acr_mbps.unwrap() > 1.3 * own.fair_rate_mbps.unwrap())
        {
            assert_warns(&summary, "short-interval", &["\"auto\""]);
            wrong += 1;
        }
    }
    assert!(wrong >= 4);
}

#[test]
fn a_first_burst_that_buries_its_own_feedback_is_warned_of() {
    let hops = [("S", "Sw1", OC3), ("Sw1", "Sw2", 1.5), ("Sw2", "D", OC3)];
    let summary = |icr| {
        run(short_links(2000, &hops).connection(ConnectionSpec::new("c", "S", ["D"]).icr(mbps(icr)))).summary
    };
    assert_warns(&summary(OC3), "high-icr", &["c starts at 149.76 Mbps", "from Sw1 to Sw2", "lower icr"]);
    assert_eq!(summary(3.0).warnings, []);
    let advised = short_links(2000, &hops)
        .connection(ConnectionSpec::new("c", "S", ["D"]))
        .set("switch.Sw1.rm_priority", true);
    assert_eq!(run(advised).summary.warnings, []);
}

#[test]
fn a_queue_that_has_filled_its_buffer_has_a_bound_but_may_keep_overflowing() {
    let overloaded = |buffer: u64| {
        let network = path(200).set("link.Sw.D.bandwidth", "140 Mbps").set("switch.Sw.allocator", "none");
        run(network.set("switch.Sw.buffer_cells", buffer)).summary
    };
    assert_warns(&overloaded(1_000_000), "queue-growing", &["from Sw to D", "allocator"]);
    assert_eq!(codes(&overloaded(3000)), ["buffer-overflow"]);

    // This one overflows only at the start, and its link loses cells at random.
    let once = run(path(200)
        .set("link.Sw.D.bandwidth", "10 Mbps")
        .set("link.Sw.D.loss", 0.02)
        .set("switch.Sw.buffer_cells", 50))
    .summary;
    assert_eq!((once.port("Sw", "D").unwrap().max_queue_cells, codes(&once)), (50, vec![]));
}

#[test]
fn noise_that_fills_a_queue_is_named_as_the_cause() {
    let chain = Scenario::builtin("chain").unwrap().with_algorithm(Algorithm::PassAfterFrm);
    assert_warns(&simulate(&chain).unwrap(), "queue-growing", &["from Sw3 to Sw4", "algorithm"]);
}

#[test]
fn a_source_misses_feedback_only_while_it_sends() {
    let cut = |stop| {
        fork(1000, &["Near"])
            .set("connection.c.stop", stop)
            .event(ms(300), EventSpec::link_down("Sw", "Near"))
    };
    assert_warns(&run(cut("1 s")).summary, "no-feedback", &["c sent", "was down", "tbe"]);
    assert_eq!(run(cut("301 ms")).summary.warnings, []);
}

#[test]
fn the_queue_that_erica_plus_keeps_is_no_growth() {
    for scenario in sound_networks(400..460) {
        let summary =
            simulate(&with(&scenario, &[("defaults.switch.allocator", "erica+"), ("duration", "2 s")]));
        assert!(!codes(&summary.unwrap()).contains(&"queue-growing"), "{}", scenario.to_toml());
    }
    let chain = with(&Scenario::builtin("chain").unwrap(), &[("defaults.switch.allocator", "erica+")]);
    for duration in ["600 ms", "2 s", "4 s"] {
        assert_eq!(simulate(&with(&chain, &[("duration", duration)])).unwrap().warnings, []);
    }
}

/// A multicast and a unicast meet at `Sw2`, whose only feedback is EFCI. Its queue is a sawtooth.
fn binary_feedback(millis: u64, km: f64, threshold: u64) -> Builder {
    let hops = [
        ("A", "Sw1", 50.0),
        ("Sw1", "L1", 50.0),
        ("Sw1", "Sw2", km),
        ("B", "Sw2", 50.0),
        ("Sw2", "L2", 50.0),
    ];
    links(millis, &hops)
        .connection(ConnectionSpec::new("m", "A", ["L1", "L2"]))
        .connection(ConnectionSpec::new("u", "B", ["L2"]))
        .set("connection.u.start_jitter", "20 ms")
        .set("defaults.switch.algorithm", 8)
        .set("defaults.switch.allocator", "none")
        .set("defaults.switch.efci_threshold", threshold)
        .set("defaults.abr.rif", "1/256")
        .set("defaults.abr.icr", "5 Mbps")
}

/// The queues are read at fixed parts of the run, so each duration meets the teeth at other points.
#[test]
fn a_bounded_sawtooth_is_no_growth_wherever_the_run_ends() {
    for (km, threshold) in [(2000.0, 100), (2000.0, 1000), (10.0, 1000)] {
        for millis in (1000..=3600).step_by(200) {
            let summary = simulate(&binary_feedback(millis, km, threshold).build().unwrap()).unwrap();
            let peak = summary.port("Sw2", "L2").unwrap().max_queue_cells;
            assert!((threshold..4 * threshold).contains(&peak), "{peak}");
            assert_eq!(summary.warnings, [], "{km} km, {threshold} cells, {millis} ms");
        }
    }
}

/// VBR nearly fills the link for 10 ms in every 20, beside ABR that is fixed at `mcr`. The link is slow at
/// first, which leaves a backlog.
fn bursts_over_a_backlog(millis: u64, mcr: f64) -> Builder {
    merge(millis)
        .connection(ConnectionSpec::new("a", "A", ["D"]).mcr(mbps(mcr)).pcr(mbps(mcr)))
        .connection(ConnectionSpec::new("b", "B", ["D"]).vbr(mbps(140.0), ms(10), ms(10)))
        .event(ms(1), EventSpec::set_bandwidth("Sw", "D", mbps(OC3 / 2.0)))
        .event(ms(41), EventSpec::set_bandwidth("Sw", "D", mbps(OC3)))
}

/// The link has room for 79.76 Mbps beside the VBR. Readings that are just over 20 ms apart climb the teeth.
#[test]
fn a_sawtooth_that_never_empties_is_growth_only_if_it_drifts_upward() {
    for millis in 470..=495 {
        let summary = |mcr| simulate(&bursts_over_a_backlog(millis, mcr).build().unwrap()).unwrap();
        assert!(!codes(&summary(79.7)).contains(&"queue-growing"), "{millis} ms");
        assert_warns(&summary(90.0), "queue-growing", &["from Sw to D"]);
    }
}

#[test]
fn growth_is_warned_of_before_it_passes_an_earlier_peak() {
    let slows = |at, rate| (ms(at), EventSpec::set_bandwidth("Sw", "D", mbps(rate)));
    let network = [slows(1, 50.0), slows(41, 600.0), slows(100, 140.0)]
        .into_iter()
        .fold(path(400).set("switch.Sw.allocator", "none"), |network, (at, event)| network.event(at, event));
    let summary = run(network).summary;
    let port = summary.port("Sw", "D").unwrap();
    assert!(port.final_queue_cells < port.max_queue_cells);
    assert_warns(&summary, "queue-growing", &["from Sw to D"]);
}

#[test]
fn the_backlog_of_a_late_start_is_no_growth() {
    for start in (200..=350).step_by(10) {
        let network = links(400, &[("S", "Sw", 2000.0), ("T", "Sw", 2000.0), ("Sw", "D", 50.0)])
            .connection(ConnectionSpec::new("a", "S", ["D"]))
            .connection(ConnectionSpec::new("b", "T", ["D"]).start(ms(start)));
        let summary = run(network).summary;
        assert!(summary.worst_port().unwrap().max_queue_cells > 5000);
        assert_eq!(summary.warnings, [], "{start} ms");
    }
}

#[test]
fn an_overload_that_begins_late_or_ends_early_is_warned_of() {
    let slows = |at| {
        path(400)
            .set("switch.Sw.allocator", "none")
            .event(ms(at), EventSpec::set_bandwidth("Sw", "D", mbps(10.0)))
    };
    assert_warns(&run(slows(350)).summary, "queue-growing", &["from Sw to D"]);
    assert_warns(
        &run(slows(0).set("connection.c.stop", "250 ms")).summary,
        "long-queue",
        &["from Sw to D", "allocator"],
    );
}

#[test]
fn traffic_that_feedback_cannot_slow_is_named_as_the_cause() {
    let beside = |other: ConnectionSpec, mcr| {
        run(merge(400).connection(ConnectionSpec::new("a", "A", ["D"]).mcr(mbps(mcr))).connection(other))
            .summary
    };
    let other = || ConnectionSpec::new("b", "B", ["D"]);
    assert_warns(&beside(other().vbr(mbps(149.0), ms(10), ms(10)), 100.0), "queue-growing", &["mcr"]);
    assert_warns(
        &beside(other().cbr(mbps(OC3)), 0.0),
        "no-feedback",
        &["CBR or VBR traffic fills the link from Sw to D"],
    );
}
