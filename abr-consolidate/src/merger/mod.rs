//! Merging reports that come unasked, as in a video relay.
//!
//! A [`BranchPoint`](crate::BranchPoint) is paced by probes from the source. Today's trees send none: each
//! receiver reports when it likes. A [`Merger`] is algorithm 8 for such trees, with time in the place of probes.
//! It keeps each branch's latest rate, and sends the lowest. The [front page](crate#reports-that-come-unasked)
//! has an example.

mod branches;
mod budget;
mod clock;
mod config;
mod ranking;
mod refusal;
mod store;

use core::borrow::Borrow;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::time::Duration;

use self::branches::Branches;
use self::budget::Budget;
use self::clock::{Clock, Moment, Stamps};
pub use self::config::{Config, Merge};
pub use self::refusal::{Refusal, Refused};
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
/// A message that finds no room waits, and then carries the rate of that later time. Under [`Merge::Max`],
/// rises and falls swap places, here and below.
///
/// With no branch left, nothing is sent until one reports, or joins at an initial rate. The source is taken
/// to keep the last rate, so a later newcomer still holds off rises above it. To set the source free instead,
/// tell it so yourself when the merger [is empty](Self::is_empty), and start a new merger.
///
/// # Newcomers
///
/// A newcomer is a branch that has joined, and has not yet reported, left or [expired](Config::expiry). **The
/// rate does not rise above the lowest that the reports have allowed since the oldest newcomer joined.** What
/// they allow is the merged rate, after [`ignore_slowest`](Config::ignore_slowest) and the
/// [floor](Config::floor).
///
/// - A rise is due from the call or expiry that allows it, however small it is and whenever its message can
///   go. It waits only for the newcomers of that time, and so for one `expiry` at most.
/// - Each step of a climb waits for its own newcomers. If the allowed rate dips, the part above the dip is
///   due anew.
/// - Polls play no part in this, as long as none is later than `poll_at` asked. Even a late one puts an
///   expiry before the joins that came after it. But until that poll, the expired branch can still report or
///   leave.
/// - A fall never waits for a newcomer, nor does the first message.
/// - With an [`initial_rate`](Config::initial_rate), nothing waits: each newcomer counts at that rate.
///
/// ```
/// use core::time::Duration;
///
/// use abr_consolidate::merger::{Config, Merger};
///
/// let ms = Duration::from_millis;
/// let mut merger = Merger::new(Config::default())?;
/// merger.report(ms(0), "ann", 300);
/// assert_eq!(merger.poll(ms(0)).map(|sent| sent.rate), Some(300));
///
/// merger.join(ms(100), "bob");
/// merger.report(ms(200), "ann", 600); // This waits for Bob.
/// merger.join(ms(300), "cat");
/// merger.report(ms(400), "ann", 900); // This waits for Bob and Cat.
/// assert_eq!(merger.poll(ms(400)), None);
///
/// merger.report(ms(500), "bob", 900);
/// assert_eq!(merger.poll(ms(500)).map(|sent| (sent.rate, sent.branch)), Some((600, "cat")));
/// # Ok::<(), abr_consolidate::Error>(())
/// ```
///
/// # Time
///
/// Give every call its time from one monotonic clock if you can. No input makes a call panic.
///
/// **Only polls move the timers and the bound**, so no report, join or leave can expire a branch. Such an
/// event counts from its own time, or from that of an event before it if that is later. But if its time is
/// not between those of the polls before and after it, then it and the events that follow count from the poll
/// after.
///
/// | If a poll's time | It is taken for | So |
/// |---|---|---|
/// | Leaps forward | Time passing, since nothing tells the two apart | Branches expire, and the bound has room again. If the next poll is back before the leap's end, the bound takes that room back. |
/// | Steps back by up to a second | A late stamp | Time stands until a poll is ahead again. For the bound, a message sent meanwhile counts from then. |
/// | Steps back by more | A reset of the clock | The timers and the bound run on from where they stood. |
/// | Later leaps forward by as much as that reset | A second clock | The leap is not time passing. If it ends when `poll_at` asked, the timers count it and the bound does not. |
/// | Steps back again just after a reset of up to 10 s | Stamps that scatter widely | From then on, any step back of up to 10 s is a late stamp. |
///
/// So the bound holds in real time, with three exceptions. It can break once when polls first come from a clock that
/// is further ahead than any before, or first scatter by over a second. It may be out by an error in their times that
/// no step back reveals. And polls from three or more clocks that are over 10 s apart can break it again and again.
///
/// # Cost
///
/// A report, join or leave costs a logarithm of the branches present, and so does each expiry. Memory follows
/// the branches and the [guarded](Config::leave_guard) keys. The merger allocates only when their number
/// outgrows its tables or falls below a quarter of them, and that call takes time for every branch. Otherwise
/// neither it nor a clone of it allocates, except that a [`Merged`] holds a clone of a key.
#[derive(Clone, Debug)]
pub struct Merger<K> {
    config: Config,
    clock: Clock,
    stamps: Stamps,
    /// When the caller is next due to poll. A later time on an event may be a stray.
    poll_due: Moment,
    branches: Branches<K>,
    budget: Budget,
    last_sent: Option<Sent>,
}

// A merger is like a `BTreeMap` in these two traits. The vectors inside it would ask more of `K`.
impl<K> Unpin for Merger<K> {}
impl<K: RefUnwindSafe> UnwindSafe for Merger<K> {}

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
    /// Whether `branch` is a [newcomer](Merger#newcomers) that holds the rate back, or stands at the
    /// [initial rate](Config::initial_rate).
    pub awaits_newcomer: bool,
}

impl<K: Ord + Clone> Merger<K> {
    /// A merger with no branches.
    ///
    /// # Errors
    /// [`Error::Setting`] if `config` is out of range.
    pub fn new(config: Config) -> Result<Self, Error> {
        config.validate()?;
        Ok(Self {
            config,
            clock: Clock::default(),
            stamps: Stamps::default(),
            poll_due: Moment::NEVER,
            branches: Branches::new(config),
            budget: Budget::new(config.max_per_second),
            last_sent: None,
        })
    }

    /// Takes a branch's latest rate. An unknown or expired branch joins by reporting.
    ///
    /// A report that [`try_report`](Self::try_report) would refuse is dropped.
    pub fn report(&mut self, now: Duration, branch: K, rate: u64) {
        _ = self.try_report(now, branch, rate);
    }

    /// Does as [`report`](Self::report), and says whether the report was taken.
    ///
    /// # Errors
    /// [`Refusal::JustLeft`] under a [`leave_guard`](Config::leave_guard), or else [`Refusal::Full`] for a
    /// new branch beyond [`max_branches`](Config::max_branches). By default nothing is refused.
    pub fn try_report(&mut self, now: Duration, branch: K, rate: u64) -> Result<(), Refused<K>> {
        let now = self.stamp(now);
        self.branches.report(now, branch, rate)
    }

    /// Adds a branch that has not yet reported. One that counts already is left as it is.
    ///
    /// A join that [`try_join`](Self::try_join) would refuse is dropped.
    pub fn join(&mut self, now: Duration, branch: K) {
        _ = self.try_join(now, branch);
    }

    /// Does as [`join`](Self::join), and says whether the branch is now present.
    ///
    /// # Errors
    /// [`Refusal::Full`] for a new branch beyond [`max_branches`](Config::max_branches).
    ///
    /// ```
    /// use core::time::Duration;
    ///
    /// use abr_consolidate::merger::{Config, Merger, Refusal};
    ///
    /// let mut config = Config::default();
    /// config.max_branches = Some(1);
    /// let mut merger = Merger::new(config)?;
    /// assert!(merger.try_join(Duration::ZERO, "ann").is_ok());
    /// let refused = merger.try_join(Duration::ZERO, "bob").unwrap_err();
    /// assert_eq!((refused.branch, refused.reason), ("bob", Refusal::Full));
    /// # Ok::<(), abr_consolidate::Error>(())
    /// ```
    pub fn try_join(&mut self, now: Duration, branch: K) -> Result<(), Refused<K>> {
        let now = self.stamp(now);
        self.branches.join(now, branch)
    }

    /// Removes a branch, and says whether it was there.
    pub fn leave<Q: Ord + ?Sized>(&mut self, now: Duration, branch: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        let now = self.stamp(now);
        self.branches.leave(now, branch)
    }

    /// Drops the branches that have expired, and returns the message to send now, if there is one.
    #[must_use = "the message counts as sent"]
    pub fn poll(&mut self, now: Duration) -> Option<Merged<K>> {
        if let Some(jump) = self.clock.advance(now, self.poll_due) {
            self.budget.allow_for(jump, self.clock.now());
        }
        let now = self.clock.now();
        let last_event = self.stamps.confirm(now);
        self.branches.run_to(now);
        // Every timer that had run out is gone, so only a message can be due.
        self.poll_due = self.next_poll();
        if self.poll_due > now {
            return None;
        }
        let merged = self.merged()?;
        self.budget.spend(self.clock.latest_possible(last_event));
        self.last_sent = Some(Sent { at: now, rate: merged.rate });
        self.poll_due = self.next_poll();
        Some(merged)
    }

    /// When to [`poll`](Self::poll) next, if nothing else happens first, on the clock of the last poll. Just
    /// after a poll, it is later than that poll's time. It is `None` while there is nothing to wait for.
    ///
    /// Between an event and its poll, a message that is due at once gets the event's time, or the time at
    /// which a poll was due anyway if that is earlier. So if events have a clock of their own, poll before
    /// you ask.
    pub fn poll_at(&self) -> Option<Duration> {
        self.clock.reading_at(self.next_poll())
    }

    /// What a message would say now, as for a status page. Branches expire only in `poll`.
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

    /// Takes the time of an event, and returns the moment from which it provisionally counts.
    fn stamp(&mut self, reading: Duration) -> Moment {
        let stamp = self.clock.moment_at(reading);
        if stamp > self.poll_due {
            // Events since the last poll may have put off the next one.
            self.poll_due = self.poll_due.max(self.next_poll());
        }
        self.stamps.add(stamp, self.clock.now())
    }

    fn next_poll(&self) -> Moment {
        let last_poll = self.clock.now();
        let present = self.stamps.present().map_or(last_poll, |it| it.min(self.poll_due).max(last_poll));
        let message = self.next_message().unwrap_or(Moment::NEVER);
        message.min(self.branches.next_timer(present)).max(present)
    }

    fn merged_by_reference(&self) -> Option<Merged<&K>> {
        let Config { merge, floor, initial_rate, .. } = self.config;
        let merged = |(branch, rate): (_, u64), awaits_newcomer| Merged {
            rate: rate.max(floor),
            branch,
            awaits_newcomer,
        };
        let heard = self.branches.followed().map(|followed| merged(followed, false));
        let held = self.branches.oldest_newcomer().and_then(|(branch, low)| {
            Some(merged((branch, initial_rate.or_else(|| self.held_rate(low))?), true))
        });
        heard.into_iter().chain(held).min_by_key(|merged| merge.rank(merged.rate))
    }

    /// As in algorithm 8, a newcomer stands at the last rate sent. But it lets through a rise to `low`, which
    /// has been allowed ever since it joined.
    fn held_rate(&self, low: u64) -> Option<u64> {
        // A newcomer alone does not bring the messages back, since they could only repeat an old rate, and so
        // slow down the branches of other relays.
        let last = self.last_sent.filter(|_| !self.branches.is_idle())?.rate;
        [last, low].into_iter().max_by_key(|&rate| self.config.merge.rank(rate))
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
