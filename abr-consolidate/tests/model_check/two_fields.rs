//! Feedback with a second limit beside its rate, as in the README's `Video`.

use std::time::Duration;

use abr_consolidate::OverloadReference::{self, CurrentRate, LastSent, Lower};
use abr_consolidate::rules::AnyRule;
use abr_consolidate::{
    Algorithm, BranchId, BranchPoint, BranchSetup, BranchTimeout, Config, Feedback, Reason, Unlimited,
};
use stateright::{Model, Property};

use crate::model::CLAIMS_HOLD;
use crate::{EARLY, WAITING, shortest_bad_run};

#[derive(Clone, Copy, Debug, PartialEq, Hash)]
struct Video {
    kbps: u32,
    max_height: u16,
}

impl Feedback for Video {
    const NEUTRAL: Self = Self { kbps: u32::MAX, max_height: u16::MAX };

    fn merge(self, other: Self) -> Self {
        Self { kbps: self.kbps.min(other.kbps), max_height: self.max_height.min(other.max_height) }
    }

    fn is_much_less_than(self, other: Self, factor: f64) -> bool {
        self.kbps.is_much_less_than(other.kbps, factor)
    }
}

const fn video(kbps: u32, max_height: u16) -> Video {
    Video { kbps, max_height }
}

fn is_within(feedback: Video, limit: Video) -> bool {
    feedback.merge(limit) == feedback
}

const BRANCHES: usize = 2;
/// What every FRM carries. A branch that reports this rate has set no rate of its own.
const PEAK: Video = video(1000, 1080);
/// No rate is a sharp fall from another, whose time a branch would keep in yet more states.
const RATES: [u32; 3] = [PEAK.kbps, 800, 900];
const HEIGHTS: [u16; 2] = [360, PEAK.max_height];
const INITIAL: Video = video(900, 720);
/// With timeouts the clock is part of the state, so runs end after this many FRMs, a millisecond apart.
const TIMED_FRMS: u32 = 3;

const WITHIN_LIVE_BRANCHES: &str = "no field is sent above a live branch's latest";
const WAITS_FOR_UNHEARD: &str = "no field rises while a live branch is unheard";
const WITHIN_SILENT_BRANCHES: &str =
    "no field rises above the last report of a branch that has just timed out";
const FALLS_ARE_NOT_SKIPPED: &str = "no round that lowers a field is skipped";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Action {
    /// An FRM that declares this as the source's.
    Frm(Video),
    /// Branches report at any time, whether or not they have an FRM to answer.
    Brm(usize, Video),
    JoinOrLeave(usize),
}

#[derive(Clone)]
struct Scope {
    algorithm: Algorithm,
    reference: OverloadReference,
    has_timeouts: bool,
}

#[derive(Clone, Debug, PartialEq, Hash)]
struct State {
    point: BranchPoint<Video>,
    is_member: [bool; BRANCHES],
    latest: [Option<Video>; BRANCHES],
    frms: u32,
    broken: Option<&'static str>,
}

fn id(branch: usize) -> BranchId {
    BranchId::new(branch as u32)
}

impl State {
    fn join_or_leave(&mut self, branch: usize) {
        match self.is_member[branch] {
            true => self.point.remove_branch(id(branch)).unwrap(),
            false => self.point.add_branch(id(branch), BranchSetup::default()).unwrap(),
        }
        (self.is_member[branch], self.latest[branch]) = (!self.is_member[branch], None);
    }

    /// The claim that a step has broken, if any. `standing` is what had last been sent before it.
    fn judge(&self, standing: Video, sent: Option<Video>, reason: Reason) -> Option<&'static str> {
        let members = || (0..BRANCHES).filter(|&branch| self.is_member[branch]);
        let Some(sent) = sent else {
            let live = members().filter(|&branch| self.point.is_live(id(branch)));
            let lowers = live.filter_map(|branch| self.latest[branch]).any(|own| !is_within(standing, own));
            return (reason == Reason::SkippedIncrease && lowers).then_some(FALLS_ARE_NOT_SKIPPED);
        };
        members().find_map(|branch| match (self.point.is_live(id(branch)), self.latest[branch]) {
            (true, Some(own)) => (!is_within(sent, own)).then_some(WITHIN_LIVE_BRANCHES),
            (true, None) => (!is_within(sent, standing)).then_some(WAITS_FOR_UNHEARD),
            (false, Some(own)) => (!is_within(sent, own)).then_some(WITHIN_SILENT_BRANCHES),
            (false, None) => None,
        })
    }
}

impl Model for Scope {
    type State = State;
    type Action = Action;

    fn init_states(&self) -> Vec<State> {
        let mut config = Config::default();
        (config.overload_reference, config.small_rise_frms) = (self.reference, 0);
        config.branch_timeout = if self.has_timeouts {
            BranchTimeout::Fixed(Duration::from_millis(1))
        } else {
            BranchTimeout::Off
        };
        // A cap keeps the states finite.
        config.max_skip_increase = Some(2);
        let point = BranchPoint::new(AnyRule::new(self.algorithm, PEAK), config, INITIAL).unwrap();
        let mut state =
            State { point, is_member: [false; BRANCHES], latest: [None; BRANCHES], frms: 0, broken: None };
        (0..BRANCHES).for_each(|branch| state.join_or_leave(branch));
        vec![state]
    }

    fn actions(&self, state: &State, actions: &mut Vec<Action>) {
        // Timeouts multiply the states, so those runs have fewer choices.
        let (sources, rates): (&[_], &[_]) =
            if self.has_timeouts { (&[PEAK], &RATES[..2]) } else { (&[PEAK, video(800, 360)], &RATES) };
        if state.frms < TIMED_FRMS {
            actions.extend(sources.iter().copied().map(Action::Frm));
        }
        for branch in 0..BRANCHES {
            for &kbps in rates.iter().filter(|_| state.is_member[branch]) {
                actions.extend(HEIGHTS.map(|height| Action::Brm(branch, video(kbps, height))));
            }
            if !self.has_timeouts {
                actions.push(Action::JoinOrLeave(branch));
            }
        }
    }

    fn next_state(&self, before: &State, action: Action) -> Option<State> {
        let mut after = before.clone();
        after.frms += u32::from(self.has_timeouts && matches!(action, Action::Frm(_)));
        let now = Duration::from_millis(after.frms.into());
        let decision = match action {
            Action::Frm(source) => after.point.on_frm(now, PEAK, source, &mut Unlimited),
            Action::Brm(branch, report) => {
                after.latest[branch] = Some(report);
                after.point.on_brm(now, id(branch), report, &mut Unlimited).unwrap()
            }
            Action::JoinOrLeave(branch) => {
                after.join_or_leave(branch);
                return Some(after);
            }
        };
        after.broken = after.judge(before.point.metrics().last_sent, decision.feedback(), decision.reason());
        Some(after)
    }

    fn properties(&self) -> Vec<Property<Self>> {
        vec![Property::always(CLAIMS_HOLD, |_, state: &State| state.broken.is_none())]
    }
}

/// The claim that the shortest bad run breaks, and that run.
fn search(scope: Scope) -> Option<(&'static str, Vec<Action>)> {
    let path = shortest_bad_run(&format!("{} against {:?}", scope.algorithm, scope.reference), scope)?;
    Some((path.last_state().broken?, path.into_actions()))
}

#[test]
fn claims_hold_for_each_field() {
    for algorithm in WAITING {
        for (reference, has_timeouts) in
            [(LastSent, false), (Lower, false), (CurrentRate, false), (LastSent, true)]
        {
            let is_noisy = reference == CurrentRate && EARLY.contains(&algorithm);
            let found = search(Scope { algorithm, reference, has_timeouts });
            assert_eq!(found.is_some(), is_noisy, "{algorithm}, {reference:?}: {found:?}");
        }
    }
}

#[test]
fn algorithms_1_to_3_let_a_field_rise() {
    for &algorithm in &Algorithm::ALL[..3] {
        let found = search(Scope { algorithm, reference: LastSent, has_timeouts: false });
        assert_eq!(found.map(|(claim, _)| claim), Some(WAITS_FOR_UNHEARD), "{algorithm}");
    }
}

#[test]
fn an_overload_at_one_branch_keeps_the_height_that_another_has_asked_for() {
    for algorithm in EARLY {
        for reference in [LastSent, Lower, CurrentRate] {
            let scope = Scope { algorithm, reference, has_timeouts: false };
            let mut point = scope.init_states().remove(0).point;
            let _ = point.on_frm(Duration::ZERO, PEAK, PEAK, &mut Unlimited);
            let mut report =
                |branch, brm| point.on_brm(Duration::ZERO, id(branch), brm, &mut Unlimited).unwrap();
            assert_eq!(report(0, video(2000, 1080)).feedback(), None);
            assert_eq!(report(1, video(2000, 360)).feedback(), Some(video(2000, 360)));
            assert_eq!(report(0, video(500, 1080)).feedback(), Some(video(500, 360)), "{algorithm}");
        }
    }
}
