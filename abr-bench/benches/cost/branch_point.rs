//! The cost of a BRM and of an FRM, against fan-out.

use std::cell::LazyCell;
use std::hint::black_box;
use std::time::{Duration, Instant};

use abr_bench::{CachedErica, LiteralErica, PEAK, Switch, Traffic, any_branch_point, branch_point};
use abr_consolidate::rules::{self, AnyRule};
use abr_consolidate::{Algorithm, AtmFeedback, Rule, Unlimited};
use criterion::{BenchmarkId, Criterion, Throughput};

use crate::{Group, group};

const FAN_OUTS: [u32; 7] = [2, 4, 16, 64, 256, 1024, 4096];
const FEW_FAN_OUTS: [u32; 3] = [2, 64, 4096];
/// A whole number of rounds at every fan-out.
const BRMS_PER_ITERATION: u32 = 4096;

/// Times whole rounds, so each BRM bears its share of the round's FRM.
fn rounds<S: Switch>(
    group: &mut Group<'_>,
    algorithm: Algorithm,
    rule: impl Rule<AtmFeedback> + Clone,
    fan_outs: &[u32],
    switch: impl Fn(u32) -> S,
) {
    group.throughput(Throughput::Elements(BRMS_PER_ITERATION.into()));
    for &fan_out in fan_outs {
        let mut state =
            LazyCell::new(|| (branch_point(rule.clone(), fan_out), Traffic::new(fan_out), switch(fan_out)));
        group.bench_function(BenchmarkId::new(algorithm.name(), fan_out), |bencher| {
            let (point, traffic, switch) = &mut *state;
            bencher.iter(|| {
                for round in traffic.next_rounds(BRMS_PER_ITERATION / fan_out) {
                    send(round.play_frm(point, switch).feedback());
                    round.play_brms(point, switch, |decision| send(decision.feedback()));
                }
            });
        });
    }
}

#[inline]
fn send(feedback: Option<AtmFeedback>) {
    if let Some(feedback) = feedback {
        black_box(feedback);
    }
}

pub(crate) fn brm(criterion: &mut Criterion) {
    let mut fixed = group(criterion, "brm");
    macro_rules! bench {
        ($($rule:ident::$new:ident($($peak:expr)?)),*) => {$(
            rounds(&mut fixed, Algorithm::$rule, rules::$rule::$new($($peak)?), &FAN_OUTS, |_| Unlimited);
        )*};
    }
    bench!(
        Turnaround::new(PEAK),
        GuardedTurnaround::new(PEAK),
        PassAfterFrm::default(),
        WaitForAll::default(),
        FastOverload::default(),
        RatioControl::default(),
        ImmediateRate::default(),
        LatestFeedback::default()
    );
    fixed.finish();

    let mut any = group(criterion, "brm-any-rule");
    for &algorithm in Algorithm::ALL {
        rounds(&mut any, algorithm, AnyRule::new(algorithm, PEAK), &FEW_FAN_OUTS, |_| Unlimited);
    }
}

pub(crate) fn brm_with_erica(criterion: &mut Criterion) {
    let mut cached = group(criterion, "brm-erica");
    for &algorithm in Algorithm::ALL {
        rounds(&mut cached, algorithm, AnyRule::new(algorithm, PEAK), &FAN_OUTS, CachedErica::new);
    }
    cached.finish();

    let (mut literal, algorithm) = (group(criterion, "brm-erica-literal"), Algorithm::ImmediateRate);
    // At the highest fan-out, one round takes tens of milliseconds.
    literal.sample_size(10).measurement_time(Duration::from_secs(1));
    rounds(&mut literal, algorithm, AnyRule::new(algorithm, PEAK), &FAN_OUTS, LiteralErica::new);
}

/// One FRM is too quick to time, and without BRMs the branches would fall silent. So this times an FRM
/// at each of many branch points, and then gives them their BRMs with the clock stopped.
pub(crate) fn frm(criterion: &mut Criterion) {
    const POINTS: u32 = 64;
    let mut group = group(criterion, "frm");
    group.throughput(Throughput::Elements(POINTS.into())).sample_size(10);
    for &algorithm in Algorithm::ALL {
        for fan_out in FEW_FAN_OUTS {
            let new_points = || vec![any_branch_point(algorithm, fan_out); POINTS as usize];
            let mut state = LazyCell::new(|| (new_points(), Traffic::new(fan_out)));
            group.bench_function(BenchmarkId::new(algorithm.name(), fan_out), |bencher| {
                let (points, traffic) = &mut *state;
                let mut time_round = || {
                    let (round, start) = (traffic.next_round(), Instant::now());
                    points
                        .iter_mut()
                        .for_each(|point| send(round.play_frm(point, &mut Unlimited).feedback()));
                    let elapsed = start.elapsed();
                    points.iter_mut().for_each(|point| round.play_brms(point, &mut Unlimited, drop));
                    elapsed
                };
                bencher.iter_custom(|rounds| (0..rounds).map(|_| time_round()).sum());
            });
        }
    }
}
