//! The cache gives what asking every ERICA port gives, and the benchmarks' input is worth measuring.

use std::collections::HashSet;
use std::time::Duration;

use abr_bench::{
    CachedErica, LINK_RATE, LiteralErica, Random, Switch, Traffic, any_branch_point, branches, feedback,
};
use abr_cells::CellRate;
use abr_consolidate::{Algorithm, AtmFeedback, BranchId, Decision, Feedback, LimitCache, Reason, Unlimited};
use abr_erica::{Config, Port, QueueControl, VcId};

fn decisions(algorithm: Algorithm, fan_out: u32, mut switch: impl Switch) -> Vec<Decision<AtmFeedback>> {
    let (mut point, mut traffic) = (any_branch_point(algorithm, fan_out), Traffic::new(fan_out));
    let mut decisions = Vec::new();
    while decisions.len() < 8000 {
        let round = traffic.next_round();
        decisions.push(round.play_frm(&mut point, &mut switch));
        round.play_brms(&mut point, &mut switch, |decision| decisions.push(decision));
    }
    assert_eq!(point.metrics().timeouts, 0);
    decisions
}

#[test]
fn cached_and_literal_ports_lead_to_the_same_decisions() {
    for &algorithm in Algorithm::ALL {
        for fan_out in [2, 5, 130] {
            let cached = decisions(algorithm, fan_out, CachedErica::new(fan_out));
            assert!(
                cached == decisions(algorithm, fan_out, LiteralErica::new(fan_out)),
                "{algorithm}, {fan_out}"
            );
        }
        let [with_erica, alone] =
            [decisions(algorithm, 2, CachedErica::new(2)), decisions(algorithm, 2, Unlimited)];
        assert!(with_erica != alone, "the ports never limit {algorithm}");
    }
}

#[test]
fn the_traffic_takes_every_path_of_algorithm_7() {
    let reasons: HashSet<_> =
        decisions(Algorithm::ImmediateRate, 4, Unlimited).iter().map(Decision::reason).collect();
    for reason in [Reason::AwaitingBranches, Reason::RoundComplete, Reason::Overload, Reason::SkippedIncrease]
    {
        assert!(reasons.contains(&reason), "{reason:?}");
    }
}

/// Twin ports see the same cells of three connections. Each connection has a cache over the first twins.
#[test]
fn caches_follow_ports_that_are_driven_cell_by_cell() {
    const FAN_OUT: u32 = 5;
    let vcs = [0, 1, 2].map(VcId::new);
    let mut with_options = Config::default();
    with_options.queue_control = Some(QueueControl::default());
    (with_options.activity_decay, with_options.measure_rates) = (Some(0.9), true);

    for config in [Config::default(), with_options] {
        let mut port = Port::new(&config, LINK_RATE, Duration::ZERO).unwrap();
        vcs.iter().for_each(|&vc| port.add_vc(vc, CellRate::from_mbps(1.0)).unwrap());
        let mut twins = vec![[port.clone(), port]; FAN_OUT as usize];
        let mut cache = LimitCache::default();
        branches(FAN_OUT).for_each(|branch| cache.add_branch(branch).unwrap());
        let mut caches = vcs.map(|_| cache.clone());
        let (mut random, mut now, mut answers) = (Random::default(), Duration::ZERO, HashSet::new());

        for _ in 0..200_000 {
            now += Duration::from_nanos(random.below(1200).into());
            let (branch, vc) = (BranchId::new(random.below(FAN_OUT)), vcs[random.below(3) as usize]);
            let frm = random.one_in(32).then(|| CellRate::from_mbps(random.between(1.0, 140.0)));
            let queue_cells = random.below(500).into();
            let [ended, _] = twins[branch.index()].each_mut().map(|port| {
                match frm {
                    Some(current_rate) => port.on_frm(vc, current_rate).unwrap(),
                    None => port.on_data_cell(vc),
                }
                port.poll(now, queue_cells)
            });
            if ended {
                caches.iter_mut().for_each(|cache| cache.invalidate(branch));
            }
            if random.one_in(32) {
                let ask = |port: &mut Port| feedback(port.explicit_rate(vc).unwrap());
                let cached = caches[vc.index()].limit(|branch| ask(&mut twins[branch.index()][0]));
                assert_eq!(Some(cached), twins.iter_mut().map(|[_, port]| ask(port)).reduce(Feedback::merge));
                answers.insert(cached);
            }
        }
        assert!(answers.len() > 50, "only {} different limits", answers.len());
    }
}
