//! Algorithm 8, against 7 and where flags steer the source.

use std::ops::Range;

use abr_cells::Direction;
use abr_sim::Algorithm::{ImmediateRate, LatestFeedback};
use abr_sim::scenario::{ConnectionSpec, EventSpec};
use abr_sim::{Scenario, simulate};

use crate::ordinary::ordinary;
use crate::support::{OC3, Run, links, mbps, ms, run, run_capturing, short_links};

/// The times of the captured RM cells that go this way, each with its CI.
fn rm_cells(run: &Run, direction: Direction) -> Vec<(f64, bool)> {
    let cells = run.cells().into_iter().filter_map(|cell| Some((cell.millis, cell.rm?)));
    cells.filter(|(_, rm)| rm.direction == direction).map(|(time, rm)| (time, rm.congestion)).collect()
}

#[test]
fn the_last_ci_of_a_dead_branch_is_not_repeated() {
    let scenario =
        short_links(200, &[("A", "Sw1", OC3), ("Sw1", "L1", OC3), ("Sw1", "Sw2", OC3), ("Sw2", "L2", 45.0)])
            .connection(ConnectionSpec::new("m", "A", ["L1", "L2"]))
            .set("link.Sw2.L2.length", "2000 km")
            .set("defaults.switch.efci_threshold", 50)
            .event(ms(22), EventSpec::link_down("Sw1", "Sw2"));
    let scenario = scenario.algorithm(LatestFeedback).build().unwrap();
    let [received, sent] = [["Sw2", "Sw1"], ["Sw1", "A"]].map(|link| {
        rm_cells(&run_capturing(&scenario, &[link]), Direction::Backward).iter().filter(|brm| brm.1).count()
    });
    assert!(0 < sent && sent <= received, "{sent} of {received}");
}

#[test]
fn under_efci_alone_it_fills_the_link_as_7_does() {
    let hops = [
        ("A", "Sw1", 50.0),
        ("Sw1", "L1", 50.0),
        ("Sw1", "Sw2", 2000.0),
        ("B", "Sw2", 50.0),
        ("Sw2", "L2", 50.0),
    ];
    let [seven, eight] = [ImmediateRate, LatestFeedback].map(|algorithm| {
        let scenario = links(2000, &hops)
            .connection(ConnectionSpec::new("m", "A", ["L1", "L2"]))
            .connection(ConnectionSpec::new("u", "B", ["L2"]).start_jitter(ms(20)))
            .set("defaults.switch.allocator", "none")
            .set("defaults.switch.efci_threshold", 100)
            .set("defaults.abr.rif", "1/256")
            .set("defaults.abr.icr", "5 Mbps");
        run(scenario.algorithm(algorithm)).summary.port("Sw2", "L2").unwrap().clone()
    });
    assert!(eight.utilization > 0.95 * seven.utilization, "{eight:?} against {seven:?}");
    assert!(10 * eight.max_queue_cells < 11 * seven.max_queue_cells, "{eight:?} against {seven:?}");
}

#[test]
fn many_far_leaves_bring_no_burst_of_brms() {
    let leaves: Vec<_> = (0..16).map(|number| format!("L{number}")).collect();
    let hops = leaves.iter().map(|leaf| ("Sw", &**leaf, 4000.0)).chain([("S", "Sw", 0.0)]);
    let scenario =
        links(100, &Vec::from_iter(hops)).connection(ConnectionSpec::new("c", "S", &leaves).icr(mbps(134.0)));
    let run =
        run_capturing(&scenario.algorithm(LatestFeedback).build().unwrap(), &[["S", "Sw"], ["Sw", "S"]]);
    let steps =
        |direction, step: i32| rm_cells(&run, direction).into_iter().map(move |(time, _)| (time, step));
    let mut steps: Vec<_> = steps(Direction::Forward, -1).chain(steps(Direction::Backward, 1)).collect();
    steps.sort_by(|a, b| a.0.total_cmp(&b.0));
    let excesses = steps.iter().scan(0, |excess, (_, step)| {
        *excess = 0.max(*excess + step);
        Some(*excess)
    });
    assert!(run.first().brm_received > 500 && excesses.max() <= Some(3));
}

/// The peak queue, and the multicasts' standard deviation and mean rate.
fn measures(scenario: &Scenario) -> [f64; 3] {
    let summary = simulate(scenario).unwrap();
    let multicasts = || summary.connections.iter().filter(|connection| connection.leaves.len() > 1);
    [
        summary.worst_port().unwrap().max_queue_cells as f64,
        multicasts().map(|multicast| multicast.acr_stddev_mbps.unwrap()).sum(),
        multicasts().map(|multicast| multicast.mean_acr_mbps.unwrap()).sum(),
    ]
}

/// By measure: in how many networks 8 is worse than 7 by over a tenth, and in how many better.
/// The control, which is printed too, is 7 with other start offsets. `settings` is a list of `KEY=VALUE`.
fn losses_and_wins(seeds: Range<u64>, settings: &str) -> [[u32; 2]; 3] {
    let mut tallies = [[[0; 2]; 3]; 2];
    for seed in seeds {
        let seven = Scenario::from_toml(&ordinary(seed)).unwrap().with_algorithm(ImmediateRate);
        let settings = settings.split_whitespace().map(|setting| setting.split_once('=').expect("KEY=VALUE"));
        let seven = settings.fold(seven, |scenario, (key, value)| scenario.with(key, value).unwrap());
        let (base, rivals) =
            (measures(&seven), [seven.with_algorithm(LatestFeedback), seven.with("seed", "77").unwrap()]);
        // A deviation under a thousandth of the rate is none.
        let floors = [0.0, 0.001 * base[2], 0.0];
        for (tally, rival) in tallies.iter_mut().zip(rivals.map(|rival| measures(&rival))) {
            for (measure, counts) in tally.iter_mut().enumerate() {
                let exceeds =
                    |a: [f64; 3], b: [f64; 3]| u32::from(a[measure] > 1.1 * b[measure] + floors[measure]);
                let (worse, better) = if measure == 2 { (base, rival) } else { (rival, base) };
                *counts = [counts[0] + exceeds(worse, better), counts[1] + exceeds(better, worse)];
            }
        }
    }
    println!(
        "Losses and wins in queue, variation and throughput. 8: {:?}. Control: {:?}.",
        tallies[0], tallies[1]
    );
    tallies[0]
}

#[test]
fn its_queues_are_shorter_than_those_of_7_in_random_networks() {
    let [[losses, wins], ..] = losses_and_wins(0..40, "");
    assert!(2 * losses < wins);
}

#[test]
#[ignore = "takes minutes"]
fn it_loses_to_7_no_more_often_than_it_wins_in_many_random_networks() {
    // docs/choosing.md uses the variable to count the same under other allocators.
    let settings = std::env::var("TREE_SETTINGS").unwrap_or_default();
    assert!(losses_and_wins(0..900, &settings).iter().all(|[losses, wins]| losses <= wins));
}

#[test]
fn leaves_that_join_at_a_new_switch_do_not_send_the_source_back_to_its_icr() {
    let hops = [
        ("S", "Sw1", 50.0),
        ("Sw1", "A", 50.0),
        ("Sw1", "Sw2", 50.0),
        ("Sw2", "Near", 50.0),
        ("Sw2", "Far", 4000.0),
    ];
    let joining = ["Near", "Far"]
        .into_iter()
        .fold(links(200, &hops), |network, leaf| network.event(ms(100), EventSpec::join("m", leaf)));
    let run = run(joining
        .connection(ConnectionSpec::new("m", "S", ["A"]).icr(mbps(1.0)))
        .algorithm(LatestFeedback));
    assert!(run.rates().all(|(time, rate)| time < 50.0 || rate > 134.0) && run.rate_at(50.0) > 134.0);
    assert_eq!(run.first().consolidation_noise, Some(0.0));
}
