//! The state machine: one connection at one fork of its tree.

use core::hash::{Hash, Hasher};
use core::time::Duration;

use crate::liveness::Liveness;
use crate::rules::AnyRule;
use crate::silent_limit::SilentLimit;
use crate::{
    BranchId, BranchSetup, BranchTimeout, Config, Context, Decision, Error, Feedback, Ports, Registers, Rule,
};

/// Merges the feedback of a connection's branches into one stream.
///
/// Add the branches, then call [`on_frm`](Self::on_frm) and [`on_brm`](Self::on_brm) as cells arrive, and
/// send upward whatever feedback they return. Copying FRMs to the branches is the caller's job.
/// Times are from any clock that the caller keeps to. Neither call allocates.
///
/// `R` is a type from [`rules`](crate::rules) to fix the algorithm at compile time, [`AnyRule`] to
/// choose it at run time, or a [`Rule`] of your own.
#[derive(Clone, Debug, PartialEq)]
pub struct BranchPoint<F, R = AnyRule<F>> {
    rule: R,
    /// `LastER`.
    last_sent: F,
    /// `CCR`.
    current_rate: F,
    config: Config,
    liveness: Liveness<F>,
    silent_limit: SilentLimit<F>,
    timeouts: u64,
}

/// Hashes the state that changes behaviour, so that a model checker can tell states apart.
/// The settings and the count of timeouts are left out.
impl<F: Hash, R: Hash> Hash for BranchPoint<F, R> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        let Self { rule, last_sent, current_rate, liveness, silent_limit, config: _, timeouts: _ } = self;
        (rule, last_sent, current_rate, liveness, silent_limit).hash(hasher);
    }
}

/// A branch point's state, for reading.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Metrics<F> {
    /// The algorithm's own state.
    pub registers: Registers<F>,
    /// The last rate sent upward (`LastER`).
    pub last_sent: F,
    /// The branches, silent ones included.
    pub branches: u32,
    /// The branches that are not silent.
    pub live_branches: u32,
    /// How often a branch has been declared silent.
    pub timeouts: u64,
}

impl<F: Feedback, R: Rule<F>> BranchPoint<F, R> {
    /// A branch point with no branches yet, for a source that starts at `initial_rate` (`ICR`).
    ///
    /// # Errors
    /// [`Error::Setting`] if `config` is out of range.
    pub fn new(rule: R, config: Config, initial_rate: F) -> Result<Self, Error> {
        config.validate()?;
        let rate = initial_rate.rate_only();
        let uses_timeouts = config.branch_timeout != BranchTimeout::Off && !rule.never_needs_timeouts();
        Ok(Self {
            rule,
            last_sent: rate,
            current_rate: rate,
            config,
            liveness: Liveness::new(uses_timeouts),
            silent_limit: SilentLimit::new(),
            timeouts: 0,
        })
    }

    /// Adds a branch, at any point in a round. Algorithms 4 to 8 raise no rate until it has answered.
    ///
    /// # Errors
    /// [`Error::DuplicateBranch`], [`Error::BranchOutOfRange`].
    pub fn add_branch(&mut self, branch: BranchId, setup: BranchSetup) -> Result<(), Error> {
        self.liveness.add(branch, setup)?;
        self.rule.on_branch_added(branch);
        Ok(())
    }

    /// Replaces what set-up told of a branch, as when a farther leaf joins behind it.
    ///
    /// # Errors
    /// [`Error::UnknownBranch`].
    pub fn update_branch(&mut self, branch: BranchId, setup: BranchSetup) -> Result<(), Error> {
        self.liveness.set_up(branch, setup)
    }

    /// Takes `rate` as the last one sent, in place of the initial rate. Use it where a branch point gets its
    /// first branches while the source is already running, so that it does not hold the source to an old rate.
    pub fn resume_at(&mut self, rate: F) {
        self.last_sent = rate.rate_only();
    }

    /// Removes a branch. If the round was waiting only for it, the next BRM completes the round.
    ///
    /// # Errors
    /// [`Error::UnknownBranch`].
    pub fn remove_branch(&mut self, branch: BranchId) -> Result<(), Error> {
        let was_live = self.liveness.is_live(branch);
        self.liveness.remove(branch)?;
        if was_live {
            self.rule.on_branch_removed(branch);
        } else {
            self.on_silence_ended();
        }
        Ok(())
    }

    /// Handles an FRM. `frm` is the limit that it carries (`ER`, `CI` and `NI`), or [`Feedback::NEUTRAL`] if
    /// it has none. `current_rate` is the rate at which the source says it is sending (`CCR`).
    #[inline(always)]
    pub fn on_frm(
        &mut self,
        now: Duration,
        frm: F,
        current_rate: F,
        ports: &mut impl Ports<F>,
    ) -> Decision<F> {
        self.current_rate = current_rate.rate_only();
        if self.liveness.on_frm(now) {
            self.review(now, frm, ports);
        }
        let (rule, mut context) = self.rule_in_context(now, ports);
        let decision = rule.on_frm(frm, &mut context);
        self.schedule(decision, ports)
    }

    /// Handles a BRM from a branch.
    ///
    /// # Errors
    /// [`Error::UnknownBranch`], as for a BRM that was under way when its branch was removed.
    #[inline(always)]
    pub fn on_brm(
        &mut self,
        now: Duration,
        branch: BranchId,
        brm: F,
        ports: &mut impl Ports<F>,
    ) -> Result<Decision<F>, Error> {
        if self.liveness.on_brm(branch, brm)? {
            self.revive(branch);
        }
        let (rule, mut context) = self.rule_in_context(now, ports);
        let decision = rule.on_brm(branch, brm, &mut context);
        Ok(self.schedule(decision, ports))
    }

    #[inline(never)]
    fn review(&mut self, now: Duration, frm: F, ports: &mut impl Ports<F>) {
        // Even while no branch may time out, the limits that silent ones have left must relax.
        let timeout =
            if self.rule.needs_timeouts() { self.config.branch_timeout } else { BranchTimeout::Off };
        self.liveness.review(now, timeout, ports, |branch, history| {
            self.timeouts += 1;
            self.rule.on_branch_removed(branch);
            history.latest = SilentLimit::limit_left(history.latest, frm, self.last_sent);
        });
        self.silent_limit.clear();
        self.liveness.for_each_silent(|branch, history| {
            if ports.is_link_down(branch) {
                // It is known to be dead, so what it once allowed goes stale. Once its link is back, the source
                // should only not climb, and the silence starts afresh, since no answer could come before.
                history.latest = self.last_sent.without_increase();
                history.restart();
            } else {
                self.silent_limit.include(history);
            }
        });
    }

    #[cold]
    fn revive(&mut self, branch: BranchId) {
        self.rule.on_branch_added(branch);
        self.on_silence_ended();
    }

    /// A silent branch has answered or left. If others are still silent, the next review drops its limit.
    #[cold]
    fn on_silence_ended(&mut self) {
        if self.liveness.live_branches() == self.liveness.branches() {
            self.silent_limit.clear();
        }
    }

    // A cell's whole path is always inlined, so that the context is never built in memory.
    #[inline(always)]
    fn rule_in_context<'a>(
        &'a mut self,
        now: Duration,
        ports: &'a mut impl Ports<F>,
    ) -> (&'a mut R, Context<'a, F>) {
        let context = Context {
            now,
            liveness: &self.liveness,
            last_sent: &self.last_sent,
            current_rate: &self.current_rate,
            config: &self.config,
            ports,
        };
        (&mut self.rule, context)
    }

    /// The step that all algorithms share: "when a BRM is about to be scheduled".
    #[inline(always)]
    fn schedule(&mut self, decision: Decision<F>, ports: &mut impl Ports<F>) -> Decision<F> {
        let Some(feedback) = decision.feedback() else { return decision };
        let feedback =
            self.silent_limit.apply(feedback.merge(ports.limit()), self.last_sent, self.current_rate);
        self.last_sent = feedback.rate_only();
        Decision::send(feedback, decision.reason())
    }

    /// Whether the branch has been added and is not silent.
    pub fn is_live(&self, branch: BranchId) -> bool {
        self.liveness.is_live(branch)
    }

    /// The algorithm, for reading whatever state a rule of your own keeps.
    pub fn rule(&self) -> &R {
        &self.rule
    }

    /// The state, for reading.
    #[inline]
    pub fn metrics(&self) -> Metrics<F> {
        Metrics {
            registers: self.rule.registers(),
            last_sent: self.last_sent,
            branches: self.liveness.branches(),
            live_branches: self.liveness.live_branches(),
            timeouts: self.timeouts,
        }
    }

    /// The bytes that this branch point takes, inline and on the heap.
    pub fn state_bytes(&self) -> usize {
        size_of::<Self>() + self.liveness.heap_bytes() + self.rule.heap_bytes()
    }
}
