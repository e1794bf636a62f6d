//! Explores every interleaving of cells at a real branch point. `docs/verification.md` has the findings.

mod claims;
mod model;
mod two_fields;

use std::hash::Hash;
use std::time::Duration;

use abr_consolidate::Algorithm::{self, *};
use abr_consolidate::{BranchTimeout, OverloadReference};
use claims::Claim::{self, *};
use model::Action::{self, Frm, Leave};
use model::{CLAIMS_HOLD, Flags, HIGH, LOW, MIDDLE, Scope, Timeouts};
use stateright::{Checker, Model, Path};

/// The algorithms that wait for branches, and so can time them out.
const WAITING: [Algorithm; 5] = [WaitForAll, FastOverload, RatioControl, ImmediateRate, LatestFeedback];
/// The algorithms that send a round's feedback early on overload.
const EARLY: [Algorithm; 3] = [FastOverload, RatioControl, ImmediateRate];
const FRM: Action = Frm(HIGH);
const TIMEOUTS: [Claim; 2] = [TimeoutsAreOnTime, SilenceLimitsFor(9)];

const fn brm(branch: usize, rate: u32) -> Action {
    flagged(branch, rate, Flags::NONE)
}

const fn flagged(branch: usize, rate: u32, flags: Flags) -> Action {
    Action::Brm { branch, rate, flags, local: HIGH }
}

/// What an algorithm promises in any tree.
fn claims_of(algorithm: Algorithm) -> Vec<Claim> {
    let rounds: &[Claim] = &[NoNoise, RisesOnlyWithFullRound, OnlyAnswersRaise, RoundsEnd, FlagsAreNotLost];
    match algorithm {
        WaitForAll => [rounds, &[FlagsAreNotRepeated]].concat(),
        FastOverload | RatioControl => [rounds, &[BranchOverloadAtOnce]].concat(),
        ImmediateRate => [rounds, &[BranchOverloadAtOnce, LocalOverloadAtOnce]].concat(),
        LatestFeedback => {
            let credits = [NoExcessBrms, ExcessIsAtMost(3), OverloadWithFirstCredit, CreditsAreSpent];
            [[NoNoise, OnlyAnswersRaise, FlagsAreNotLost, FlagsAreNotRepeated], credits].concat()
        }
        _ => Vec::new(),
    }
}

/// What it promises of the ratio of BRMs to FRMs while no branch times out.
fn ratio_claim_of(algorithm: Algorithm) -> Option<Claim> {
    match algorithm {
        FastOverload => Option::None,
        RatioControl | ImmediateRate => Some(ExcessIsOwed),
        _ => Some(NoExcessBrms),
    }
}

fn two_branches(algorithm: Algorithm) -> Scope {
    Scope { branches: 2, ..Scope::fixed_tree(algorithm) }
}

fn changing(scope: Scope) -> Scope {
    Scope { joins_and_leaves: true, ..scope }
}

fn two_rates(scope: Scope) -> Scope {
    Scope { rates: &[LOW, HIGH], local_limits: &[HIGH], ..scope }
}

/// The source is below every rate that it is told, so that a BRM with no flag makes it climb.
fn with_flags(scope: Scope) -> Scope {
    Scope { flags: &[Flags::NONE, Flags::CI, Flags::NI], current_rate: LOW / 2, ..scope }
}

/// A branch times out at the FRM after one that it has not answered.
fn fixed_timeout(mut scope: Scope, frms: u8) -> Scope {
    let frm_gap = Duration::from_millis(1);
    scope.config.branch_timeout = BranchTimeout::Fixed(frm_gap);
    Scope { timeouts: Some(Timeouts { frm_gap, frms, earliest: 2, latest: 3 }), ..scope }
}

/// The source is so slow that only the count of FRMs matters.
fn adaptive_timeout(mut scope: Scope, frms: u8) -> Scope {
    scope.config.branch_timeout = BranchTimeout::Adaptive;
    let timeouts = Timeouts { frm_gap: Duration::from_secs(1), frms, earliest: 4, latest: 7 };
    Scope { timeouts: Some(timeouts), ..scope }
}

/// Explores a model until its claims fail, and prints how many states that took.
fn shortest_bad_run<M>(name: &str, model: M) -> Option<Path<M::State, M::Action>>
where
    M: Model<State: Clone + Hash + PartialEq + Send + Sync, Action: Clone + PartialEq + Send + Sync>
        + Send
        + Sync
        + 'static,
{
    let checker = model.checker().spawn_bfs().join();
    println!("{name}: {} states", checker.unique_state_count());
    checker.discovery(CLAIMS_HOLD)
}

/// The shortest run that breaks a claim.
fn search(scope: Scope) -> Option<(Claim, Vec<Action>)> {
    let path = shortest_bad_run(&format!("{} with {} branches", scope.algorithm, scope.branches), scope)?;
    Some((path.last_state().broken?, path.into_actions()))
}

/// Checks the algorithm's own claims, and further ones.
#[track_caller]
fn assert_holds(scope: Scope, further: impl IntoIterator<Item = Claim>) {
    let algorithm = scope.algorithm;
    let claims = claims_of(algorithm).into_iter().chain(further).collect();
    assert_eq!(search(Scope { claims, ..scope }), Option::None, "{algorithm}");
}

/// Checks that `run` breaks the claim, and that the checker finds such a run by itself.
#[track_caller]
fn assert_refuted(scope: Scope, claim: Claim, run: &[Action]) {
    let (algorithm, scope) = (scope.algorithm, Scope { claims: vec![claim], ..scope });
    let (_, found) = search(scope.clone()).unwrap_or_else(|| panic!("{claim:?} holds for {algorithm}"));
    let path = Path::from_actions(&scope, scope.init_states().remove(0), run).expect("a possible run");
    assert_eq!(path.last_state().broken, Some(claim), "{algorithm}: the checker found {found:?}");
}

#[test]
fn claims_hold_in_a_fixed_tree() {
    for &algorithm in Algorithm::ALL {
        for branches in 1..=3 {
            assert_holds(Scope { branches, ..Scope::fixed_tree(algorithm) }, ratio_claim_of(algorithm));
        }
    }
}

#[test]
fn claims_hold_through_joins_and_leaves() {
    for algorithm in WAITING {
        assert_holds(changing(Scope::fixed_tree(algorithm)), ratio_claim_of(algorithm));
    }
}

#[test]
fn claims_hold_through_fixed_timeouts() {
    for algorithm in WAITING {
        // Neither rate is a sharp fall from the other, whose time a branch would keep in yet more states.
        let scope =
            Scope { rates: &[HIGH - 10, HIGH], in_flight: 1, ..two_rates(Scope::fixed_tree(algorithm)) };
        assert_holds(fixed_timeout(scope, 4), TIMEOUTS);
    }
}

#[test]
fn claims_hold_through_adaptive_timeouts() {
    for algorithm in WAITING {
        assert_holds(adaptive_timeout(two_rates(two_branches(algorithm)), 7), TIMEOUTS);
    }
}

/// The rise from the middle rate to the highest is twofold, so it must wait for eight FRMs after the one
/// that is first due an answer.
#[test]
fn a_silent_branch_holds_the_rate_but_not_for_ever() {
    let run = [&[FRM, brm(1, MIDDLE)][..], &[FRM, brm(0, HIGH)].repeat(9)].concat();
    for algorithm in [ImmediateRate, LatestFeedback] {
        let scope = Scope { rates: &[MIDDLE, HIGH], in_flight: 1, ..two_rates(two_branches(algorithm)) };
        assert_holds(adaptive_timeout(scope.clone(), 10), TIMEOUTS);
        assert_refuted(adaptive_timeout(scope, 10), SilenceLimitsFor(10), &run);
    }
}

#[test]
fn claims_hold_with_ci_and_ni() {
    for algorithm in WAITING {
        assert_holds(with_flags(changing(two_branches(algorithm))), ratio_claim_of(algorithm));
        assert_holds(with_flags(fixed_timeout(two_rates(two_branches(algorithm)), 4)), TIMEOUTS);
    }
}

/// The rise to the highest rate from the next is a small one.
#[test]
fn claims_hold_while_algorithm_8_damps_small_rises() {
    let mut scope = Scope { rates: &[LOW, HIGH - 4, HIGH], ..changing(two_branches(LatestFeedback)) };
    scope.config.small_rise_frms = 2;
    assert_holds(scope, []);
}

#[test]
fn algorithm_8_can_send_three_brms_with_no_frm_between() {
    let run = [FRM, FRM, FRM, brm(0, HIGH), brm(1, HIGH), brm(0, LOW)];
    assert_refuted(two_branches(LatestFeedback), ExcessIsAtMost(2), &run);
}

/// An early BRM resets nothing, so the round's BRM carries its CI again.
#[test]
fn algorithms_5_to_7_can_send_one_ci_twice() {
    let run = [FRM, flagged(0, LOW, Flags::CI), brm(1, LOW / 2)];
    for algorithm in EARLY {
        let scope = Scope { rates: &[LOW / 2, LOW], ..with_flags(two_branches(algorithm)) };
        assert_refuted(scope, FlagsAreNotRepeated, &run);
    }
}

#[test]
fn claims_hold_through_timeouts_joins_and_leaves_together() {
    for algorithm in WAITING {
        assert_holds(fixed_timeout(changing(two_branches(algorithm)), 4), TIMEOUTS);
    }
}

#[test]
fn algorithms_1_to_3_are_noisy() {
    assert_refuted(two_branches(Turnaround), NoNoise, &[FRM]);
    assert_refuted(two_branches(GuardedTurnaround), NoNoise, &[FRM, brm(0, HIGH), FRM]);
    assert_refuted(two_branches(PassAfterFrm), NoNoise, &[FRM, brm(0, HIGH)]);
}

#[test]
fn algorithm_5_returns_more_brms_than_frms() {
    assert_refuted(two_branches(FastOverload), NoExcessBrms, &[FRM, brm(0, LOW), brm(1, LOW)]);
}

/// A round that lowers the rate is never skipped, so the early BRM is repaid only later.
#[test]
fn algorithms_6_and_7_bound_the_ratio_only_in_the_limit() {
    let run = [FRM, brm(0, HIGH), brm(1, HIGH), FRM, brm(0, MIDDLE), brm(1, LOW)];
    for algorithm in [RatioControl, ImmediateRate] {
        assert_refuted(two_branches(algorithm), NoExcessBrms, &run);
    }
}

/// The branch that is left has its BRM passed through, though the FRM has been answered.
#[test]
fn algorithms_1_to_3_return_an_extra_brm_when_the_fork_goes() {
    let refute =
        |algorithm, run: &[Action]| assert_refuted(changing(two_branches(algorithm)), NoExcessBrms, run);
    refute(Turnaround, &[FRM, Leave(0), brm(1, LOW)]);
    refute(GuardedTurnaround, &[FRM, brm(0, LOW), FRM, Leave(0), brm(1, LOW), brm(1, LOW)]);
    refute(PassAfterFrm, &[FRM, brm(0, LOW), Leave(0), brm(1, LOW)]);
}

/// While each branch in turn is the only live one, both answers to one FRM complete a round.
#[test]
fn algorithm_4_returns_extra_brms_when_a_silent_branch_answers_late() {
    let run = [&[FRM; 3][..], &[brm(0, LOW); 3], &[FRM; 2], &[brm(1, LOW); 3]].concat();
    let scope = Scope { in_flight: 3, ..two_rates(two_branches(WaitForAll)) };
    assert_refuted(fixed_timeout(scope, 5), NoExcessBrms, &run);
}

/// The other tests use the default reference.
#[test]
fn claims_hold_under_the_other_references_but_for_early_rises() {
    for algorithm in WAITING {
        for reference in [OverloadReference::CurrentRate, OverloadReference::Lower] {
            for current_rate in [LOW, MIDDLE, HIGH] {
                let mut scope = Scope { current_rate, ..changing(two_branches(algorithm)) };
                scope.config.overload_reference = reference;
                scope.claims = claims_of(algorithm).into_iter().chain(ratio_claim_of(algorithm)).collect();
                if reference == OverloadReference::CurrentRate && EARLY.contains(&algorithm) {
                    scope.claims.retain(|claim| ![NoNoise, RisesOnlyWithFullRound].contains(claim));
                }
                assert_eq!(search(scope), Option::None, "{algorithm}, {reference:?}, CCR {current_rate}");
            }
        }
    }
}

/// Feedback can be much less than a stale CCR, and still above the last rate sent.
#[test]
fn judging_overload_against_ccr_lets_5_to_7_rise_early_and_above_a_branch() {
    for algorithm in EARLY {
        let mut scope = two_branches(algorithm);
        scope.config.overload_reference = OverloadReference::CurrentRate;
        let run = [FRM, brm(0, MIDDLE), brm(1, LOW), FRM, brm(0, MIDDLE)];
        assert_refuted(scope.clone(), RisesOnlyWithFullRound, &run);
        assert_refuted(scope, NoNoise, &run);
    }
}

/// Each algorithm lacks what a later one adds, which also shows that these checks can fail.
#[test]
fn each_improvement_is_needed() {
    let local_overload = Action::Brm { branch: 0, rate: MIDDLE, flags: Flags::NONE, local: LOW };
    assert_refuted(two_branches(Turnaround), OnlyAnswersRaise, &[FRM]);
    assert_refuted(two_branches(Turnaround), RoundsEnd, &[FRM, brm(0, LOW), brm(1, LOW)]);
    assert_refuted(two_branches(WaitForAll), BranchOverloadAtOnce, &[FRM, brm(0, LOW)]);
    assert_refuted(two_branches(FastOverload), ExcessIsOwed, &[FRM, brm(0, LOW), brm(1, LOW)]);
    assert_refuted(two_branches(RatioControl), LocalOverloadAtOnce, &[FRM, local_overload]);
    assert_refuted(two_branches(ImmediateRate), OverloadWithFirstCredit, &[Frm(LOW)]);
    assert_refuted(two_branches(ImmediateRate), CreditsAreSpent, &[FRM, FRM, brm(0, MIDDLE)]);

    let mut waits_for_ever = fixed_timeout(two_branches(WaitForAll), 4);
    waits_for_ever.config.branch_timeout = BranchTimeout::Off;
    assert_refuted(waits_for_ever, TimeoutsAreOnTime, &[FRM, FRM, FRM]);
}
