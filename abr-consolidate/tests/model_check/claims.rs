//! What is claimed of a branch point, and how each claim is judged.

use abr_consolidate::{AtmFeedback, Feedback, OverloadReference};

use crate::model::{Action, Flags, Scope, State, Timeouts, rate_of};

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
    /// Over no stretch of the run do BRMs exceed FRMs by more than this.
    ExcessIsAtMost(u8),
    /// A BRM that shows an overload is passed on.
    BranchOverloadAtOnce,
    /// Any BRM passes on an overload at the branch point's own ports.
    LocalOverloadAtOnce,
    /// A known overload outlasts a cell only if that was a BRM which found every FRM answered.
    OverloadWithFirstCredit,
    /// The BRM that finds every live branch heard is passed on, or pays off one `SkipIncrease`.
    RoundsEnd,
    /// A BRM that finds two of the last three credits unspent is passed on. If it would only make a source
    /// climb, it may wait for the round to end.
    CreditsAreSpent,
    /// A branch is silent only after, and always after, the FRMs that [`Timeouts`] gives.
    TimeoutsAreOnTime,
    /// Until a silent branch has left this many FRMs unanswered, nothing rises above its last rate. If it has
    /// set none, the rate that stood at its timeout counts.
    SilenceLimitsFor(u8),
    /// The next BRM sent carries any CI or NI that has arrived.
    FlagsAreNotLost,
    /// It carries no other CI. Nor has it another NI, if it answers a BRM and every branch is live and heard.
    FlagsAreNotRepeated,
}

impl Claim {
    pub(crate) fn is_about_rounds(&self) -> bool {
        matches!(self, Self::RisesOnlyWithFullRound | Self::RoundsEnd | Self::CreditsAreSpent)
    }

    pub(crate) fn is_about_balance(&self) -> bool {
        matches!(
            self,
            Self::NoExcessBrms | Self::ExcessIsOwed | Self::OverloadWithFirstCredit | Self::CreditsAreSpent
        )
    }
}

/// One transition, as the observer saw it.
pub(crate) struct Step<'a> {
    pub before: &'a State,
    pub action: Action,
    pub sent: Option<AtmFeedback>,
    pub ends_round: bool,
    /// Its unsent flags are still those that `sent` should carry.
    pub after: &'a State,
}

impl Step<'_> {
    pub(crate) fn upholds(&self, claim: Claim, scope: &Scope) -> bool {
        let Self { before, action, sent, ends_round, after } = *self;
        let (flags, sent) = (sent.map(Flags::of), sent.map(rate_of));
        let last = rate_of(before.point.metrics().last_sent);
        let rise = sent.filter(|&rate| rate > last);
        let reference = match scope.config.overload_reference {
            OverloadReference::LastSent => last,
            OverloadReference::CurrentRate => scope.current_rate,
            OverloadReference::Lower => last.min(scope.current_rate),
            other => panic!("the observer does not know {other:?}"),
        };
        let is_passed_if_overload = |rate: u32| {
            // Against a stale CCR, an overload can be one that the source has been told of already.
            !(rate.is_much_less_than(reference, scope.config.overload_factor) && rate < last)
                || sent.is_some_and(|sent| sent <= rate)
        };
        let lowest_known = |local: u32| after.live().filter_map(|branch| branch.latest).fold(local, u32::min);
        match (claim, action) {
            (Claim::NoNoise, _) => rise.is_none() || after.live().all(|branch| branch.latest >= rise),
            (Claim::RisesOnlyWithFullRound, _) => rise.is_none() || ends_round,
            (Claim::OnlyAnswersRaise, Action::Frm(_)) => rise.is_none(),
            (Claim::NoExcessBrms, _) => after.balance >= 0,
            (Claim::ExcessIsOwed, _) => i64::from(after.balance) + i64::from(after.skip_increase()) >= 0,
            (Claim::ExcessIsAtMost(most), _) => after.excess <= most,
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
            (Claim::CreditsAreSpent, Action::Brm { .. }) => {
                let may_wait = scope.current_rate < last && !ends_round && after.unsent_flags == Flags::NONE;
                before.balance < 2 || sent.is_some() || may_wait
            }
            (Claim::SilenceLimitsFor(frms), _) => after
                .silent()
                .all(|branch| rise.is_none() || branch.unanswered >= frms || rise <= branch.left_limit),
            (Claim::FlagsAreNotLost, _) => flags.is_none_or(|flags| flags.merge(after.unsent_flags) == flags),
            (Claim::FlagsAreNotRepeated, _) => flags.is_none_or(|flags| {
                let is_informed = matches!(action, Action::Brm { .. })
                    && after.members().all(|(_, branch)| branch.latest.is_some());
                flags.congestion <= after.unsent_flags.congestion
                    && (flags.no_increase <= after.unsent_flags.no_increase || !is_informed)
            }),
            (Claim::TimeoutsAreOnTime, _) => {
                scope.timeouts.is_none_or(|Timeouts { earliest, latest, .. }| {
                    after.members().all(|(id, branch)| match after.point.is_live(id) {
                        true => branch.unanswered < latest,
                        false => branch.unanswered >= earliest,
                    })
                })
            }
            _ => true,
        }
    }
}
