//! The cost of a BRM and of an FRM, against fan-out.

use std::hint::black_box;

use abr_consolidate::rules::{self, AnyRule};
use abr_consolidate::{Algorithm, AtmFeedback, Rule, Unlimited};

use crate::fan_out::{
    self, BRM, BRM_ANY_RULE, BRM_ERICA, BRM_ERICA_LITERAL, FAN_OUTS, FEW_FAN_OUTS, FRM, FRM_QUEUED,
};
use crate::switch::AllQueued;
use crate::traffic::STREAM_BRMS;
use crate::{Bench, CachedErica, LiteralErica, PEAK, Switch, Traffic, any_branch_point, branch_point};

/// The branches are reviewed at every sixth FRM of the traffic, so each pass has a multiple of six.
const ROUNDS_PER_REVIEW: u32 = 6;

pub(super) fn all() -> Vec<Bench> {
    let benches = [
        of_algorithm(Algorithm::Turnaround, rules::Turnaround::new(PEAK)),
        of_algorithm(Algorithm::GuardedTurnaround, rules::GuardedTurnaround::new(PEAK)),
        of_algorithm(Algorithm::PassAfterFrm, rules::PassAfterFrm::default()),
        of_algorithm(Algorithm::WaitForAll, rules::WaitForAll::default()),
        of_algorithm(Algorithm::FastOverload, rules::FastOverload::default()),
        of_algorithm(Algorithm::RatioControl, rules::RatioControl::default()),
        of_algorithm(Algorithm::ImmediateRate, rules::ImmediateRate::default()),
        of_algorithm(Algorithm::LatestFeedback, rules::LatestFeedback::default()),
    ];
    benches.into_iter().flatten().collect()
}

/// `fixed_rule` is the same algorithm, chosen at compile time.
fn of_algorithm(algorithm: Algorithm, fixed_rule: impl Rule<AtmFeedback> + Clone + 'static) -> Vec<Bench> {
    let mut benches = Vec::new();
    let any_rule = || AnyRule::new(algorithm, PEAK);
    for &fan_out in FAN_OUTS {
        let id = |group| fan_out::id(group, algorithm, fan_out);
        benches.push(brm(id(BRM), fixed_rule.clone(), fan_out, |_| Unlimited));
        if FEW_FAN_OUTS.contains(&fan_out) {
            benches.push(brm(id(BRM_ANY_RULE), any_rule(), fan_out, |_| Unlimited));
            benches.push(frm(id(FRM), algorithm, fan_out, Unlimited));
        }
        benches.push(brm(id(BRM_ERICA), any_rule(), fan_out, CachedErica::new));
        if algorithm == Algorithm::ImmediateRate {
            // A round's cost is quadratic, so the pass is shortened as the fan-out grows.
            let count = (STREAM_BRMS / fan_out / fan_out).max(1);
            benches.push(rounds(id(BRM_ERICA_LITERAL), any_rule(), fan_out, LiteralErica::new, count));
            if FEW_FAN_OUTS.contains(&fan_out) {
                benches.push(frm(id(FRM_QUEUED), algorithm, fan_out, AllQueued));
            }
        }
    }
    benches
}

fn brm<S: Switch + 'static>(
    id: String,
    rule: impl Rule<AtmFeedback> + 'static,
    fan_out: u32,
    switch: fn(u32) -> S,
) -> Bench {
    rounds(id, rule, fan_out, switch, STREAM_BRMS / fan_out / ROUNDS_PER_REVIEW * ROUNDS_PER_REVIEW)
}

/// Times `count` whole rounds, so each BRM bears its share of the round's FRM.
fn rounds<S: Switch + 'static>(
    id: String,
    rule: impl Rule<AtmFeedback> + 'static,
    fan_out: u32,
    switch: fn(u32) -> S,
    count: u32,
) -> Bench {
    let set_up = move || (branch_point(rule, fan_out), Traffic::new(fan_out), switch(fan_out));
    Bench::new(id, set_up, move |(point, traffic, switch), stopwatch| {
        stopwatch.time((count * fan_out) as usize, || {
            for round in traffic.next_rounds(count) {
                send(round.play_frm(point, switch).feedback());
                round.play_brms(point, switch, |decision| send(decision.feedback()));
            }
        });
    })
}

#[inline]
fn send(feedback: Option<AtmFeedback>) {
    if let Some(feedback) = feedback {
        black_box(feedback);
    }
}

/// One FRM is too quick to time, and without BRMs the branches would fall silent. So this times an FRM
/// at each of many branch points, and then gives them their BRMs with the clock stopped.
fn frm(id: String, algorithm: Algorithm, fan_out: u32, mut ports: impl Switch + 'static) -> Bench {
    const POINTS: usize = 32;
    let set_up = move || {
        let (mut point, mut traffic) = (any_branch_point(algorithm, fan_out), Traffic::new(fan_out));
        // An FRM's cost depends on what the branches have lately done, so they first live through the stream.
        for round in traffic.next_rounds(STREAM_BRMS / fan_out) {
            send(round.play_frm(&mut point, &mut Unlimited).feedback());
            round.play_brms(&mut point, &mut Unlimited, drop);
        }
        (vec![point; POINTS], traffic)
    };
    Bench::new(id, set_up, move |(points, traffic), stopwatch| {
        for _ in 0..ROUNDS_PER_REVIEW {
            let round = traffic.next_round();
            stopwatch.time(POINTS, || {
                points.iter_mut().for_each(|point| send(round.play_frm(point, &mut ports).feedback()));
            });
            points.iter_mut().for_each(|point| round.play_brms(point, &mut Unlimited, drop));
        }
    })
}
