//! Finite buffers, random loss and binary feedback.

use abr_sim::scenario::{Builder, ConnectionSpec};
use approx::assert_relative_eq;

use crate::ports::merge;
use crate::support::{fork, links, mbps, noiseless, path, run};

fn two_sources(millis: u64, order: [&str; 2]) -> Builder {
    order
        .iter()
        .fold(merge(millis), |builder, name| builder.connection(ConnectionSpec::new(name, name, ["D"])))
}

#[test]
fn identical_sources_share_the_drops_evenly_whichever_is_first() {
    let on_one_host = links(100, &[("A", "Sw", 50.0), ("Sw", "D", 50.0)])
        .connection(ConnectionSpec::new("1", "A", ["D"]).pcr(mbps(60.0)))
        .connection(ConnectionSpec::new("2", "A", ["D"]).pcr(mbps(60.0)))
        .set("link.Sw.D.bandwidth", "60 Mbps");
    let just_behind = two_sources(100, ["A", "B"]).set("connection.B.start", "1 ns");
    for scenario in [two_sources(100, ["A", "B"]), two_sources(100, ["B", "A"]), just_behind, on_one_host] {
        let summary =
            run(scenario.set("defaults.switch.allocator", "none").set("defaults.switch.buffer_cells", 50))
                .summary;
        let port = summary.port("Sw", "D").unwrap();
        assert!(port.max_queue_cells == 50 && port.dropped_cells > 10_000);
        let received = [0, 1].map(|at| summary.connections[at].leaves[0].data_cells_received as f64);
        assert_relative_eq!(received[0], received[1], max_relative = 0.04);
    }
}

#[test]
fn random_loss_takes_its_share_of_data_and_rm_cells_and_follows_the_seed() {
    let lossy = |seed| run(path(400).set("link.Sw.D.loss", 0.1).seed(seed)).summary;
    let summary = lossy(1);
    let (connection, port) = (&summary.connections[0], summary.port("Sw", "D").unwrap());
    assert_relative_eq!(port.dropped_cells as f64 / port.offered_cells as f64, 0.1, epsilon = 0.005);
    assert_relative_eq!(connection.brm_received as f64 / connection.frm_sent as f64, 0.81, epsilon = 0.025);
    assert!(summary == lossy(1) && summary != lossy(2));
}

#[test]
fn lost_rm_cells_stall_no_round() {
    for algorithm in noiseless() {
        let run = run(fork(400, &["Near", "Slow"]).algorithm(algorithm).set("defaults.link.loss", 0.02));
        assert!(run.first().brm_received > run.first().frm_sent / 2);
        assert!(run.peak_rate(0.0, 400.0) < 18.1 && run.timeouts() == [0]);
    }
}

#[test]
fn binary_feedback_alone_holds_the_queue_near_its_threshold() {
    let binary = |marking: &[&str]| {
        let scenario = two_sources(500, ["A", "B"])
            .set("defaults.switch.allocator", "none")
            .set("defaults.abr.icr", "10 Mbps")
            .set("defaults.abr.rif", "1/256");
        let summary = run(marking
            .iter()
            .fold(scenario, |scenario, key| scenario.set(&format!("switch.Sw.{key}"), 100)))
        .summary;
        (summary.port("Sw", "D").unwrap().clone(), summary.connections[0].final_acr_mbps.unwrap())
    };
    assert!(binary(&[]).0.max_queue_cells > 100_000);
    for key in ["efci_threshold", "ci_threshold"] {
        let (port, _) = binary(&[key]);
        assert!(port.max_queue_cells < 500 && port.utilization > 0.6, "{key}: {port:?}");
    }
    // NI only stops the rise, a little above half the link.
    assert!((75.0..100.0).contains(&binary(&["ni_threshold"]).1));
}

#[test]
fn one_congested_branch_slows_the_whole_tree_by_its_flag() {
    for algorithm in noiseless() {
        let marking = fork(1000, &["Near", "Slow"])
            .set("switch.Sw.allocator", "none")
            .set("switch.Sw.efci_threshold", 20);
        let run = run(marking.algorithm(algorithm).set("connection.c.rif", "1/512"));
        assert!((15.0..21.0).contains(&run.first().mean_acr_mbps.unwrap()), "{algorithm}: {:?}", run.first());
    }
}
