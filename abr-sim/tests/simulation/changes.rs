//! Leaves that join and leave, and switches that differ.

use abr_sim::scenario::{ConnectionSpec, EventSpec};
use abr_sim::{Algorithm, Scenario, Time, simulate};
use approx::assert_relative_eq;

use crate::support::{FULL, fork, links, mbps, ms, noiseless, run};

/// Instants spread over a round.
fn instants() -> impl Iterator<Item = Time> {
    (0..5).map(|step| ms(50) + Time::from_micros(170 * step))
}

#[test]
fn a_leaf_that_joins_slows_the_source_and_gets_cells_only_from_then() {
    for (algorithm, at) in
        Algorithm::ALL.iter().flat_map(|&algorithm| instants().map(move |at| (algorithm, at)))
    {
        let run = run(fork(150, &["Near"]).algorithm(algorithm).event(at, EventSpec::join("c", "Slow")));
        assert!(run.rate_at(49.0) > FULL - 0.1 && run.peak_rate(58.0, 150.0) < 18.1, "{algorithm}");
        assert_relative_eq!(run.first().fair_rate_mbps.unwrap(), 18.0, epsilon = 1e-9);
        assert!((3500..4600).contains(&run.first().leaves[1].data_cells_received));
    }
}

#[test]
fn the_last_awaited_leaf_can_leave() {
    for (algorithm, at) in
        noiseless().flat_map(|algorithm| instants().chain([ms(2)]).map(move |at| (algorithm, at)))
    {
        let scenario = fork(100, &["Near", "Slow"]).set("switch.Sw.branch_timeout", "off");
        let run = run(scenario.algorithm(algorithm).event(at, EventSpec::leave("c", "Slow")));
        assert!(
            run.peak_rate(0.0, at.millis()) < 18.1 && run.rate_at(at.millis() + 4.0) > FULL - 0.1,
            "{algorithm}"
        );
    }
}

#[test]
fn nothing_rises_until_a_new_leaf_has_been_heard() {
    let hops = [
        ("S", "Sw1", 50.0),
        ("Sw1", "Old", 50.0),
        ("Sw1", "Near", 50.0),
        ("Sw1", "Sw2", 2000.0),
        ("Sw2", "New", 50.0),
    ];
    for (algorithm, at) in noiseless().flat_map(|algorithm| instants().map(move |at| (algorithm, at))) {
        let scenario = links(150, &hops)
            .connection(ConnectionSpec::new("c", "S", ["Old", "Near"]).icr(mbps(5.0)))
            .set("link.Sw1.Old.bandwidth", "20 Mbps")
            .set("link.Sw2.New.bandwidth", "40 Mbps")
            .event(at, EventSpec::join("c", "New"))
            .event(at, EventSpec::leave("c", "Old"));
        let run = run(scenario.algorithm(algorithm));
        assert!(run.peak_rate(0.0, 70.0) < 18.1 && run.peak_rate(0.0, 150.0) < 36.1, "{algorithm}");
        assert!(run.rate_at(80.0) > 35.0 && run.first().consolidation_noise == Some(0.0), "{algorithm}");
    }
}

#[test]
fn a_tree_can_lose_every_leaf_and_gain_one_again() {
    for &algorithm in Algorithm::ALL {
        let scenario = fork(200, &["Slow"])
            .event(ms(50), EventSpec::leave("c", "Slow"))
            .event(ms(100), EventSpec::join("c", "Near"));
        let run = run(scenario.algorithm(algorithm));
        assert!(run.peak_rate(0.0, 100.0) < 18.1 && run.rate_at(110.0) > FULL - 0.1, "{algorithm}");
        assert!((2100..2140).contains(&run.summary.cells_unrouted));
    }
}

#[test]
fn each_switch_runs_its_own_algorithm() {
    let mixed = |upstream, downstream| {
        let chain = Scenario::builtin("chain").unwrap().with("switch.Sw2.algorithm", upstream).unwrap();
        simulate(&chain.with("switch.Sw3.algorithm", downstream).unwrap()).unwrap()
    };
    let (fast, slow) = (mixed("4", "7"), mixed("7", "4"));
    assert_eq!(
        fast.branch_points.iter().map(|point| point.algorithm).collect::<Vec<_>>(),
        [Some(4), Some(7)]
    );
    // The overload is at Sw3's own port, so it is Sw3's algorithm that sets the response.
    assert!(fast.connections[0].overload_response_ms.unwrap() < 10.0);
    assert!(slow.connections[0].overload_response_ms.unwrap() > 55.0);
}

#[test]
fn a_source_that_climbs_by_small_steps_pauses_until_a_new_leaf_has_been_heard() {
    for algorithm in noiseless() {
        let scenario = fork(60, &["Near"])
            .set("link.Sw.Slow.length", "5000 km")
            .set("link.Sw.Slow.bandwidth", "149.76 Mbps");
        let run = run(scenario
            .set("connection.c.rif", "1/16")
            .algorithm(algorithm)
            .event(ms(2), EventSpec::join("c", "Slow")));
        assert!(
            run.peak_rate(2.5, 52.0) == run.rate_at(2.5) && run.rate_at(60.0) > run.rate_at(2.5),
            "{algorithm}"
        );
    }
}
