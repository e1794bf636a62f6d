//! A real branch point, the network around it, and an observer who checks claims about it.

use std::time::Duration;

use abr_consolidate::rules::AnyRule;
use abr_consolidate::{Algorithm, BranchId, BranchPoint, BranchSetup, BranchTimeout, Config, Feedback};
use stateright::{Model, Property};

pub(crate) const LOW: u32 = 10;
/// Also the initial rate.
pub(crate) const MIDDLE: u32 = 20;
/// Also the peak rate.
pub(crate) const HIGH: u32 = 40;
pub(crate) const CLAIMS_HOLD: &str = "the claims hold";

/// What must be true of every step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Claim {
    /// A rise needs every live branch to have been heard, and exceeds none's latest rate.
    NoNoise,
    /// A rise needs a fresh answer from every live branch.
    RisesOnlyWithFullRound,
    /// An FRM never brings a rise, so neither does a time in which all branches are silent.
    OnlyAnswersRaise,
    /// BRMs sent never outnumber FRMs received.
    NoExcessBrms,
    /// They do so by at most `SkipIncrease`.
    ExcessIsOwed,
    /// A BRM that shows an overload is passed on.
    BranchOverloadAtOnce,
    /// Any BRM passes on an overload at the branch point's own ports.
    LocalOverloadAtOnce,
    /// A known overload outlasts a cell only if that was a BRM which found every FRM answered.
    OverloadWithFirstCredit,
    /// The BRM that finds every live branch heard is passed on, or pays off one `SkipIncrease`.
    RoundsEnd,
    /// A BRM that finds two FRMs unanswered is passed on.
    CreditsAreSpent,
    /// A branch is silent only after, and always after, the FRMs that [`Timeouts`] gives.
    TimeoutsAreOnTime,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Action {
    /// An FRM arrives while the branch point's own ports allow this rate.
    Frm(u32),
    /// A branch answers its oldest FRM with `rate`, while the ports allow `local`.
    Brm {
        branch: usize,
        rate: u32,
        local: u32,
    },
    Join(usize),
    Leave(usize),
}

/// Time passes only between FRMs, which is when a branch point reads it.
#[derive(Clone, Copy)]
pub(crate) struct Timeouts {
    pub(crate) frm_gap: Duration,
    /// The clock is part of the state, so runs end after this many FRMs.
    pub(crate) frms: u8,
    /// No branch may be silent with fewer FRMs unanswered.
    pub(crate) earliest: u8,
    /// No branch may be live with this many.
    pub(crate) latest: u8,
}

/// Which runs are explored, and what is claimed of them.
#[derive(Clone)]
pub(crate) struct Scope {
    pub(crate) algorithm: Algorithm,
    pub(crate) config: Config,
    pub(crate) branches: usize,
    /// A branch holds this many FRMs, and loses any more. That keeps endless runs to finitely many states.
    pub(crate) in_flight: u8,
    pub(crate) rates: &'static [u32],
    pub(crate) local_limits: &'static [u32],
    pub(crate) joins_and_leaves: bool,
    pub(crate) timeouts: Option<Timeouts>,
    pub(crate) claims: Vec<Claim>,
}

impl Scope {
    /// Three branches that stay, and never time out.
    pub(crate) fn fixed_tree(algorithm: Algorithm) -> Self {
        let mut config = Config::default();
        config.branch_timeout = BranchTimeout::Off;
        Self {
            algorithm,
            config,
            branches: 3,
            in_flight: 2,
            rates: &[LOW, MIDDLE, HIGH],
            local_limits: &[HIGH, LOW],
            joins_and_leaves: false,
            timeouts: None,
            claims: Vec::new(),
        }
    }

    /// The observer counts FRMs less BRMs up to here. Forgetting spare FRMs only makes the claims harder.
    fn max_balance(&self) -> i8 {
        self.in_flight as i8 + 1
    }
}

/// What the observer knows of a branch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Hash)]
struct Branch {
    member: bool,
    in_flight: u8,
    unanswered: u8,
    heard_this_round: bool,
    latest: Option<u32>,
}

#[derive(Clone, Debug, PartialEq, Hash)]
pub(crate) struct State {
    point: BranchPoint<u32>,
    branches: [Branch; 3],
    frms: u8,
    /// FRMs received less BRMs sent.
    balance: i8,
    pub(crate) broken: Option<Claim>,
}

fn id(branch: usize) -> BranchId {
    BranchId::new(branch as u32)
}

impl State {
    fn live(&self) -> impl Iterator<Item = &Branch> {
        self.branches.iter().enumerate().filter(|(at, _)| self.point.is_live(id(*at))).map(|(_, live)| live)
    }

    fn skip_increase(&self) -> u32 {
        self.point.metrics().registers.skip_increase.unwrap_or(0)
    }

    fn join(&mut self, branch: usize) {
        self.point.add_branch(id(branch), BranchSetup::default()).unwrap();
        self.branches[branch].member = true;
    }

    /// Returns the rate sent upward, if any.
    fn apply(&mut self, action: Action, scope: &Scope) -> Option<u32> {
        let timeouts = scope.timeouts;
        let clock = |frms: u8| timeouts.map_or(Duration::ZERO, |timeouts| timeouts.frm_gap * frms.into());
        match action {
            Action::Frm(local) => {
                self.frms += u8::from(timeouts.is_some());
                self.balance += 1;
                let decision = self.point.on_frm(clock(self.frms), HIGH, HIGH, &mut || local);
                for (at, branch) in self.branches.iter_mut().enumerate().filter(|(_, branch)| branch.member) {
                    branch.in_flight = scope.in_flight.min(branch.in_flight + 1);
                    branch.unanswered += u8::from(timeouts.is_some());
                    if !self.point.is_live(id(at)) {
                        (branch.latest, branch.heard_this_round) = (None, false);
                    }
                }
                decision.feedback()
            }
            Action::Brm { branch, rate, local } => {
                let known = &mut self.branches[branch];
                known.in_flight -= 1;
                (known.unanswered, known.heard_this_round, known.latest) = (0, true, Some(rate));
                self.point.on_brm(clock(self.frms), id(branch), rate, &mut || local).unwrap().feedback()
            }
            Action::Join(branch) => {
                self.join(branch);
                None
            }
            Action::Leave(branch) => {
                self.point.remove_branch(id(branch)).unwrap();
                self.branches[branch] = Branch::default();
                None
            }
        }
    }
}

/// One transition, as the observer saw it.
struct Step<'a> {
    before: &'a State,
    action: Action,
    sent: Option<u32>,
    ends_round: bool,
    after: &'a State,
}

impl Step<'_> {
    fn upholds(&self, claim: Claim, scope: &Scope) -> bool {
        let Self { before, action, sent, ends_round, after } = *self;
        let last = before.point.metrics().last_sent;
        let rise = sent.filter(|&rate| rate > last);
        let is_passed_if_overload = |rate: u32| {
            !rate.is_much_less_than(last, scope.config.overload_factor)
                || sent.is_some_and(|sent| sent <= rate)
        };
        let lowest_known = |local: u32| after.live().filter_map(|branch| branch.latest).fold(local, u32::min);
        match (claim, action) {
            (Claim::NoNoise, _) => rise.is_none() || after.live().all(|branch| branch.latest >= rise),
            (Claim::RisesOnlyWithFullRound, _) => rise.is_none() || ends_round,
            (Claim::OnlyAnswersRaise, Action::Frm(_)) => rise.is_none(),
            (Claim::NoExcessBrms, _) => after.balance >= 0,
            (Claim::ExcessIsOwed, _) => i64::from(after.balance) + i64::from(after.skip_increase()) >= 0,
            (Claim::BranchOverloadAtOnce, Action::Brm { rate, .. }) => is_passed_if_overload(rate),
            (Claim::LocalOverloadAtOnce, Action::Brm { local, .. }) => is_passed_if_overload(local),
            (Claim::OverloadWithFirstCredit, Action::Brm { local, .. }) => {
                before.balance == 0 || is_passed_if_overload(lowest_known(local))
            }
            // Where the tree does not fork, FRMs are not answered.
            (Claim::OverloadWithFirstCredit, Action::Frm(local)) => {
                after.point.metrics().branches <= 1 || is_passed_if_overload(lowest_known(local))
            }
            (Claim::RoundsEnd, _) => {
                !ends_round || sent.is_some() || after.skip_increase() < before.skip_increase()
            }
            (Claim::CreditsAreSpent, Action::Brm { .. }) => before.balance < 2 || sent.is_some(),
            (Claim::TimeoutsAreOnTime, _) => {
                scope.timeouts.is_none_or(|Timeouts { earliest, latest, .. }| {
                    let mut members = after.branches.iter().enumerate().filter(|(_, branch)| branch.member);
                    members.all(|(at, branch)| match after.point.is_live(id(at)) {
                        true => branch.unanswered < latest,
                        false => branch.unanswered >= earliest,
                    })
                })
            }
            _ => true,
        }
    }
}

impl Model for Scope {
    type State = State;
    type Action = Action;

    fn init_states(&self) -> Vec<State> {
        let point = BranchPoint::new(AnyRule::new(self.algorithm, HIGH), self.config, MIDDLE).unwrap();
        let mut state = State { point, branches: Default::default(), frms: 0, balance: 0, broken: None };
        (0..self.branches).for_each(|branch| state.join(branch));
        vec![state]
    }

    fn actions(&self, state: &State, actions: &mut Vec<Action>) {
        for &local in self.local_limits {
            if self.timeouts.is_none_or(|timeouts| state.frms < timeouts.frms) {
                actions.push(Action::Frm(local));
            }
            for branch in (0..self.branches).filter(|&branch| state.branches[branch].in_flight > 0) {
                actions.extend(self.rates.iter().map(|&rate| Action::Brm { branch, rate, local }));
            }
        }
        if self.joins_and_leaves {
            actions.extend((0..self.branches).map(|branch| match state.branches[branch].member {
                true => Action::Leave(branch),
                false => Action::Join(branch),
            }));
        }
    }

    fn next_state(&self, before: &State, action: Action) -> Option<State> {
        let mut after = before.clone();
        let sent = after.apply(action, self);
        after.balance =
            (after.balance - i8::from(sent.is_some())).clamp(-self.max_balance(), self.max_balance());
        let ends_round =
            matches!(action, Action::Brm { .. }) && after.live().all(|branch| branch.heard_this_round);
        let step = Step { before, action, sent, ends_round, after: &after };
        after.broken = self.claims.iter().copied().find(|&claim| !step.upholds(claim, self));
        // Forgetting what no claim asks about merges states.
        if ends_round || !self.claims.iter().any(Claim::is_about_rounds) {
            after.branches.iter_mut().for_each(|branch| branch.heard_this_round = false);
        }
        if !self.claims.iter().any(Claim::is_about_balance) {
            after.balance = 0;
        }
        Some(after)
    }

    fn within_boundary(&self, state: &State) -> bool {
        let registers = state.point.metrics().registers;
        registers.credits.max(registers.skip_increase).unwrap_or(0) <= self.max_balance() as u32
    }

    fn properties(&self) -> Vec<Property<Self>> {
        vec![Property::always(CLAIMS_HOLD, |_, state: &State| state.broken.is_none())]
    }
}

impl Claim {
    fn is_about_rounds(&self) -> bool {
        matches!(self, Self::RisesOnlyWithFullRound | Self::RoundsEnd)
    }

    fn is_about_balance(&self) -> bool {
        matches!(
            self,
            Self::NoExcessBrms | Self::ExcessIsOwed | Self::OverloadWithFirstCredit | Self::CreditsAreSpent
        )
    }
}
