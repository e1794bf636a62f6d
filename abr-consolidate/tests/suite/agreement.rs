//! The crate against the transcribed pseudocode, on long random inputs.

use std::collections::HashSet;
use std::ops::Range;
use std::time::Duration;

use abr_cells::{CellRate, RateWord};
use abr_consolidate::rules::{self, AnyRule};
use abr_consolidate::{
    Algorithm, AtmFeedback, BranchId, BranchPoint, BranchSetup, Config, LimitCache, OverloadReference,
    Reason, Rule,
};
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::TestRunner;

use crate::pseudocode::{Cell, Paper, Variant};
use crate::support::{config_with, seeded};

/// Around each size at which the crate's storage changes.
const FAN_OUTS: [usize; 9] = [2, 3, 5, 63, 64, 65, 128, 129, 300];
const EVENTS: usize = 12_000;
/// A rate word holds these exactly, and every whole number of kilocells below them.
const PCR: f64 = 400.0 * 1024.0;
const ICR: f64 = 100.0 * 1024.0;

enum Event {
    Frm { cell: Cell, ccr: f64 },
    Brm { branch: usize, cell: Cell },
    Erica { branch: usize, er: f64 },
}

struct Dice(TestRunner);

impl Dice {
    fn roll(&mut self, range: Range<usize>) -> usize {
        range.new_tree(&mut self.0).unwrap().current()
    }

    fn one_in(&mut self, odds: usize) -> bool {
        self.roll(0..odds) == 0
    }

    /// Mostly at or just above `level`, so that ties and near misses are common.
    fn rate_near(&mut self, level: usize, odds_of_any: usize) -> f64 {
        let kilocells = if self.one_in(odds_of_any) { self.roll(0..401) } else { level + self.roll(0..3) };
        PCR.min(kilocells as f64 * 1024.0)
    }

    fn cell(&mut self, level: usize, odds: usize) -> Cell {
        Cell { er: self.rate_near(level, odds), ci: self.one_in(odds), ni: self.one_in(odds) }
    }
}

/// Branches mostly answer in turn, so that rounds end at any fan-out, around a level that drifts and jumps.
fn events(fan_out: usize) -> Vec<Event> {
    let mut dice = Dice(TestRunner::new(seeded(1)));
    let (mut level, mut next, mut slow_port) = (100_usize, 0, 0);
    let event = |_| {
        if dice.one_in(3 * fan_out) {
            let drifted = (level + dice.roll(0..13)).saturating_sub(6);
            level = if dice.one_in(2) { dice.roll(0..420) } else { drifted };
        }
        if dice.one_in(fan_out + 1) {
            Event::Frm { cell: dice.cell(400, 4), ccr: dice.rate_near(level, 3) }
        } else if dice.one_in(2 * fan_out) {
            // One port at a time is busy, or the lowest of many would hide the branches' feedback.
            let er = if dice.one_in(3) { dice.rate_near(level, 2) } else { 2.0 * PCR };
            let branch = slow_port;
            slow_port = if er > PCR { dice.roll(0..fan_out) } else { slow_port };
            Event::Erica { branch, er }
        } else {
            let in_turn = !dice.one_in(4);
            next = (next + usize::from(in_turn)) % fan_out;
            let branch = if in_turn { next } else { dice.roll(0..fan_out) };
            Event::Brm { branch, cell: dice.cell(level, 4 * fan_out) }
        }
    };
    (0..EVENTS).map(event).collect()
}

fn rate(er: f64) -> AtmFeedback {
    AtmFeedback::new(RateWord::truncating(CellRate::from_cells_per_second(er)))
}

fn feedback(cell: Cell) -> AtmFeedback {
    rate(cell.er).with_congestion(cell.ci).with_no_increase(cell.ni)
}

fn variant(config: Config) -> Variant {
    Variant {
        factor: config.overload_factor,
        reference: match config.overload_reference {
            OverloadReference::CurrentRate => |_, ccr| ccr,
            OverloadReference::Lower => f64::min,
            _ => |last_er, _| last_er,
        },
        max_skip_increase: config.max_skip_increase.unwrap_or(u32::MAX),
    }
}

/// Runs both side by side: the paper asks every port, and the crate its cache. Returns the reasons given.
fn compare(
    algorithm: Algorithm,
    rule: impl Rule<AtmFeedback>,
    config: Config,
    fan_out: usize,
    events: &[Event],
) -> HashSet<Reason> {
    let id = |branch: usize| BranchId::new(branch as u32);
    let mut paper = Paper::new(algorithm.number(), variant(config), fan_out, PCR, ICR);
    let mut point = BranchPoint::new(rule, config, rate(ICR)).unwrap();
    let (mut erica, mut cache) = (vec![2.0 * PCR; fan_out], LimitCache::default());
    for branch in 0..fan_out {
        point.add_branch(id(branch), BranchSetup::default()).unwrap();
        cache.add_branch(id(branch)).unwrap();
    }
    let mut reasons = HashSet::new();
    for (step, event) in events.iter().enumerate() {
        let mut ports = || cache.limit(|branch| rate(erica[branch.index()]));
        let (expected, decision) = match *event {
            Event::Frm { cell, ccr } => (
                paper.frm(cell, ccr, &erica),
                point.on_frm(Duration::ZERO, feedback(cell), rate(ccr), &mut ports),
            ),
            Event::Brm { branch, cell } => (
                paper.brm(branch, cell, &erica),
                point.on_brm(Duration::ZERO, id(branch), feedback(cell), &mut ports).unwrap(),
            ),
            Event::Erica { branch, er } => {
                erica[branch] = er;
                cache.invalidate(id(branch));
                continue;
            }
        };
        let metrics = point.metrics();
        assert_eq!(
            (decision.feedback(), metrics.last_sent, metrics.registers.skip_increase.unwrap_or(0)),
            (expected.map(feedback), rate(paper.last_er), paper.skip_increase),
            "{algorithm}, fan-out {fan_out}, step {step}, {config:?}"
        );
        reasons.insert(decision.reason());
    }
    reasons
}

#[test]
fn rules_chosen_at_compile_time_agree() {
    for fan_out in FAN_OUTS {
        let (config, events) = (Config::default(), &events(fan_out));
        compare(Algorithm::Turnaround, rules::Turnaround::new(rate(PCR)), config, fan_out, events);
        compare(
            Algorithm::GuardedTurnaround,
            rules::GuardedTurnaround::new(rate(PCR)),
            config,
            fan_out,
            events,
        );
        compare(Algorithm::PassAfterFrm, rules::PassAfterFrm::default(), config, fan_out, events);
        compare(Algorithm::WaitForAll, rules::WaitForAll::default(), config, fan_out, events);
        compare(Algorithm::FastOverload, rules::FastOverload::default(), config, fan_out, events);
        compare(Algorithm::RatioControl, rules::RatioControl::default(), config, fan_out, events);
        let reasons =
            compare(Algorithm::ImmediateRate, rules::ImmediateRate::default(), config, fan_out, events);
        for reason in [Reason::RoundComplete, Reason::Overload, Reason::SkippedIncrease] {
            assert!(reasons.contains(&reason), "the input for fan-out {fan_out} never leads to {reason:?}");
        }
    }
}

#[test]
fn rules_chosen_at_run_time_agree() {
    for fan_out in FAN_OUTS {
        let events = &events(fan_out);
        for &algorithm in Algorithm::PAPER {
            let rule = AnyRule::new(algorithm, rate(PCR));
            let boxed: Box<dyn Rule<AtmFeedback>> = Box::new(rule.clone());
            compare(algorithm, rule, Config::default(), fan_out, events);
            compare(algorithm, boxed, Config::default(), fan_out, events);
        }
    }
}

#[test]
fn the_variants_of_section_7_agree() {
    let mut configs = Vec::new();
    for reference in [OverloadReference::LastSent, OverloadReference::CurrentRate, OverloadReference::Lower] {
        for (factor, cap) in [(0.95, None), (0.5, Some(0)), (0.99, Some(1)), (1.0, Some(3))] {
            configs.push(config_with(|config| {
                config.overload_reference = reference;
                (config.overload_factor, config.max_skip_increase) = (factor, cap);
            }));
        }
    }
    for fan_out in [2, 5, 65] {
        let events = &events(fan_out);
        for &algorithm in &Algorithm::PAPER[4..] {
            for &config in &configs {
                compare(algorithm, AnyRule::new(algorithm, rate(PCR)), config, fan_out, events);
            }
        }
    }
}
