//! Merging reports that come unasked, as in a video relay.
//!
//! A [`BranchPoint`](crate::BranchPoint) is paced by probes from the source. Today's trees send none: each
//! receiver reports when it likes. A [`Merger`] is algorithm 8 for such trees, with time in the place of probes.
//! It keeps each branch's latest rate, and sends the lowest. The [front page](crate#reports-that-come-unasked)
//! has an example.

mod branches;
mod config;
mod timing;

use core::borrow::Borrow;
use core::time::Duration;

use self::branches::Branches;
pub use self::config::{Config, Merge};
use self::timing::{Budget, Clock, Moment};
use crate::{Error, Feedback};

/// Merges the rates that a tree's branches report into one stream of messages towards the source.
///
/// It does no I/O and reads no clock. Tell it what happens with [`report`](Self::report),
/// [`join`](Self::join) and [`leave`](Self::leave). Call [`poll`](Self::poll) after those, and again when the
/// time from [`poll_at`](Self::poll_at) comes, and send whatever it returns. `K` is the caller's own name for
/// a branch, and rates are in any one unit.
///
/// # When it sends
///
/// | Message | Goes | Only if it leaves this much of the second's messages |
/// |---|---|---|
/// | The first, or a fall of [5%](Config::urgent_change) or more | at once | none |
/// | A rise of 5% or more | at once | half of [`max_per_second`](Config::max_per_second), or a second's refreshes if those are more |
/// | Anything else, or no change | at the next [refresh](Config::refresh) | one, for a fall |
///
/// A message that finds no room waits, and then carries the rate of that later time. No rate rises while a
/// branch that has joined is neither heard nor [expired](Config::expiry). Under [`Merge::Max`], rises and
/// falls swap places in all of this.
///
/// With no branch left, nothing is sent until one reports. The source is taken to keep the last rate, so a
/// later newcomer still holds off rises above it. To set the source free instead, tell it so yourself when the
/// merger [is empty](Self::is_empty), and start a new merger.
///
/// # Time
///
/// Times are from any one clock. One that is earlier than the latest counts as the latest, since events may be
/// stamped out of order. But a `poll` that steps back by over a second means that the clock was reset, and the
/// timers then run on from where they stood. No input makes a call panic.
///
/// # Cost
///
/// A report, join or leave costs a logarithm of the branches present, and so does each expiry. Memory
/// follows the branches present, and the messages of the last second.
#[derive(Clone, Debug)]
pub struct Merger<K> {
    config: Config,
    clock: Clock,
    branches: Branches<K>,
    budget: Budget,
    last_sent: Option<Sent>,
    /// Whether no report has come since there was last no branch. A newcomer alone does not bring the messages
    /// back, since they could only repeat an old rate, and so slow down the branches of other relays.
    is_idle: bool,
}

#[derive(Clone, Copy, Debug)]
struct Sent {
    at: Moment,
    rate: u64,
}

/// The merged rate, and the branch that sets it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Merged<K> {
    /// The rate for the source, which is never below the [floor](Config::floor).
    pub rate: u64,
    /// The branch that sets the rate. Of several with the same rate, those that joined first rank first.
    pub branch: K,
    /// Whether `branch` has joined but not yet reported, and holds the rate at the last one sent.
    pub awaits_newcomer: bool,
}

impl<K: Ord + Clone> Merger<K> {
    /// A merger with no branches.
    ///
    /// # Errors
    /// [`Error::Setting`] if `config` is out of range.
    pub fn new(config: Config) -> Result<Self, Error> {
        config.validate()?;
        let ignored = if config.merge == Merge::Min { config.ignore_slowest } else { 0 };
        Ok(Self {
            config,
            clock: Clock::default(),
            branches: Branches::new(config.merge, ignored),
            budget: Budget::new(config.max_per_second),
            last_sent: None,
            is_idle: true,
        })
    }

    /// Takes a branch's latest rate. An unknown or expired branch joins by reporting.
    pub fn report(&mut self, now: Duration, branch: K, rate: u64) {
        let now = self.clock.advance(now);
        self.branches.report(branch, rate, self.expiry_from(now));
        self.is_idle = false;
    }

    /// Adds a branch that has not yet reported. One that counts already is left as it is.
    pub fn join(&mut self, now: Duration, branch: K) {
        let now = self.clock.advance(now);
        self.expire(now);
        self.branches.join(branch, self.expiry_from(now));
    }

    /// Removes a branch, and says whether it was there.
    pub fn leave<Q: Ord + ?Sized>(&mut self, now: Duration, branch: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.clock.advance(now);
        let was_present = self.branches.remove(branch);
        self.is_idle |= self.is_empty();
        was_present
    }

    /// Drops the branches that have expired, and returns the message to send now, if there is one.
    #[must_use = "the message counts as sent"]
    pub fn poll(&mut self, now: Duration) -> Option<Merged<K>> {
        let now = self.clock.advance_or_reset(now);
        self.expire(now);
        if self.next_message()? > now {
            return None;
        }
        let merged = self.merged()?;
        self.budget.spend(now);
        self.last_sent = Some(Sent { at: now, rate: merged.rate });
        Some(merged)
    }

    /// When to [`poll`](Self::poll) next, if nothing else happens first. Just after a poll, it is later than
    /// that poll's time. It is `None` while there is nothing to wait for.
    pub fn poll_at(&self) -> Option<Duration> {
        let next = self.next_message().into_iter().chain(self.branches.next_expiry()).min()?;
        self.clock.reading_at(next)
    }

    /// What a message would say now, as for a status page. Branches expire only in `poll` and `join`.
    pub fn merged(&self) -> Option<Merged<K>> {
        let Merged { rate, branch, awaits_newcomer } = self.merged_by_reference()?;
        Some(Merged { rate, branch: branch.clone(), awaits_newcomer })
    }

    /// The branches in the order of their keys, each with its latest rate if it has reported.
    pub fn branches(&self) -> impl Iterator<Item = (&K, Option<u64>)> {
        self.branches.rates()
    }

    /// The number of branches, whether or not they have reported.
    pub fn len(&self) -> usize {
        self.branches.len()
    }

    /// Whether there is no branch.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    fn expiry_from(&self, now: Moment) -> Moment {
        now.after(self.config.expiry)
    }

    fn expire(&mut self, now: Moment) {
        self.branches.expire(now);
        self.is_idle |= self.is_empty();
    }

    fn merged_by_reference(&self) -> Option<Merged<&K>> {
        let heard = self.branches.followed().map(|(branch, rate)| Merged {
            rate: rate.max(self.config.floor),
            branch,
            awaits_newcomer: false,
        });
        // As in algorithm 8, a branch that has not been heard stands at the last rate sent.
        let last_sent = self.last_sent.filter(|_| !self.is_idle);
        let held = last_sent.zip(self.branches.oldest_newcomer()).map(|(sent, branch)| Merged {
            rate: sent.rate,
            branch,
            awaits_newcomer: true,
        });
        heard.into_iter().chain(held).min_by_key(|merged| self.config.merge.rank(merged.rate))
    }

    /// When the present rate may be sent, which can be in the past. `None` if there is no rate.
    fn next_message(&self) -> Option<Moment> {
        let rate = self.merged_by_reference()?.rate;
        let Some(last) = self.last_sent else { return Some(Moment::START) };
        let Config { max_per_second, refresh, merge, .. } = self.config;
        let is_large = self.is_large_change(last.rate, rate);
        if is_large && merge.rank(rate) < merge.rank(last.rate) {
            return self.budget.time_with_room_for(0);
        }
        // A bound of one message a second has no room to keep, and the rate must still be repeated.
        let room_for_refresh = self.budget.time_with_room_for(u32::from(max_per_second > 1))?;
        let at_refresh = room_for_refresh.max(last.at.after(refresh));
        let kept_from_early = self.config.refreshes_per_second().max(max_per_second / 2);
        let early = self.budget.time_with_room_for(kept_from_early).filter(|_| is_large);
        Some(early.map_or(at_refresh, |early| early.min(at_refresh)))
    }

    /// This is algorithm 8's test for an overload or a large rise.
    fn is_large_change(&self, from: u64, to: u64) -> bool {
        // That test is strict, so the margin lets a change of exactly 5% pass, however the product rounds.
        const MARGIN: f64 = 1e-12;
        let change = self.config.urgent_change;
        let [fall, rise] = [1.0 - change, 1.0 / (1.0 + change)].map(|factor| (factor + MARGIN).min(1.0));
        to.is_much_less_than(from, fall) || from.is_much_less_than(to, rise)
    }
}
