//! A merger's view of time. The rules are in the docs of [`Merger`](super::Merger).

use core::mem;
use core::time::Duration;

pub(super) const SECOND: Duration = Duration::from_secs(1);
/// A step back this soon after another, or after a return from one, suggests two clocks and not a reset.
const SETTLING_TIME: Duration = Duration::from_secs(2);
/// Once polls have been seen to scatter widely, one that is up to this far behind is only late.
const WIDEST_SCATTER: Duration = Duration::from_secs(10);
/// A poll this much later than `poll_at` asked is still taken for the answer to it.
const TIMER_DELAY: Duration = Duration::from_millis(100);

/// A span in nanoseconds, which may be negative.
pub(super) type Nanos = i128;

fn nanos(span: Duration) -> Nanos {
    // A `Duration` has 94 bits.
    span.as_nanos() as Nanos
}

/// An instant on the merger's own clock, in nanoseconds. It is far wider than a `Duration`, so that no
/// timer overflows whatever times the caller gives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Moment(Nanos);

impl Moment {
    pub(super) const START: Self = Self(0);
    pub(super) const NEVER: Self = Self(Nanos::MAX);
    /// The clock stops here, which leaves room to add any span.
    const LAST: Self = Self(Nanos::MAX / 2);

    pub(super) fn after(self, span: Duration) -> Self {
        self.plus(nanos(span))
    }

    pub(super) fn plus(self, span: Nanos) -> Self {
        Self(self.0.saturating_add(span))
    }
}

/// What a poll's time reveals about earlier ones. The bound on messages must allow for it.
#[derive(Clone, Copy, Debug)]
pub(super) enum Jump {
    /// The time went back, and so took back `undone` of the time that seemed to have passed.
    Back { undone: Nanos },
    /// The time returned to the clock that it had stepped back from. By that clock, up to `unseen` passed
    /// during the step. The timers were given `doubtful` besides, in case it was no return.
    Return { unseen: Nanos, doubtful: Nanos },
}

/// Turns the times of polls into moments, which never go back.
///
/// A poll that is a little behind is *late*, and the time stands until a poll is ahead again. One that is further
/// behind is a *reset*, which the clock follows at once.
#[derive(Clone, Debug, Default)]
pub(super) struct Clock {
    now: Moment,
    /// What to add to a reading of the last poll's clock, to get a moment.
    offset: Nanos,
    /// How far the time last moved forward.
    last_advance: Nanos,
    /// Whether the time stands for a late poll.
    is_standing: bool,
    /// How late the poll was for which it last came to stand, until it leaps forward as far.
    lateness: Option<Nanos>,
    /// The size of the last reset, until the time returns from it.
    reset: Option<Nanos>,
    /// Whether the clock had been steady before that reset.
    is_lone_reset: bool,
    steady_from: Moment,
    /// Whether polls have been seen to scatter by over a second.
    is_scattered: bool,
}

/// Whether a leap forward undoes a step back. Two clocks drift apart, so it may fall a little short.
fn returns_from(step: Nanos, leap: Nanos) -> bool {
    leap >= step - step / 8
}

impl Clock {
    pub(super) fn now(&self) -> Moment {
        self.now
    }

    /// Takes the time of a poll. `asked` is when the merger had asked to be polled.
    pub(super) fn advance(&mut self, reading: Duration, asked: Moment) -> Option<Jump> {
        let moment = self.moment_at(reading);
        let gap = moment.0 - self.now.0;
        if gap <= 0 {
            return if gap < 0 { self.step_back_by(-gap) } else { None };
        }
        let has_stood = mem::take(&mut self.is_standing);
        let Some(step) = self.reset.take_if(|&mut step| returns_from(step, gap)) else {
            (self.now, self.last_advance) = (moment.min(Moment::LAST), gap);
            let has_returned = self.lateness.take_if(|&mut lateness| returns_from(lateness, gap)).is_some();
            return (has_stood || has_returned).then_some(Jump::Return { unseen: gap, doubtful: 0 });
        };
        // After a reset, an ordinary wait can be as long as the step was. Timers must not stall for that.
        let is_ordinary_wait = (asked..=asked.after(TIMER_DELAY)).contains(&moment);
        let step = step.min(gap);
        let doubtful = if self.is_lone_reset && is_ordinary_wait { step } else { 0 };
        self.offset -= step - doubtful;
        self.now = self.moment_at(reading).min(Moment::LAST);
        (self.last_advance, self.steady_from) = (0, self.now.after(SETTLING_TIME));
        Some(Jump::Return { unseen: gap - step, doubtful })
    }

    fn step_back_by(&mut self, step: Nanos) -> Option<Jump> {
        let was_steady = self.now >= self.steady_from;
        self.steady_from = self.now.after(SETTLING_TIME);
        // Neither a reset nor a second clock steps back again at once. To follow each such step would count the
        // same stretch of time again and again.
        self.is_scattered |= !was_steady
            && step > nanos(TIMER_DELAY)
            && self.reset.is_some_and(|reset| reset <= nanos(WIDEST_SCATTER));
        let is_late = step <= nanos(self.most_lateness());
        if !is_late {
            self.offset += step;
            (self.reset, self.is_lone_reset, self.is_standing) = (Some(step), was_steady, false);
        } else if mem::replace(&mut self.is_standing, true) {
            return None;
        } else {
            self.lateness = Some(step);
        }
        // A time between those of the last two polls suggests that the later one was a stray.
        let follows_stray = step <= mem::take(&mut self.last_advance) && (was_steady || !is_late);
        Some(Jump::Back { undone: if follows_stray { step } else { 0 } })
    }

    fn most_lateness(&self) -> Duration {
        if self.is_scattered { WIDEST_SCATTER } else { SECOND }
    }

    /// The latest that it may really be. While polls are stamped late, an event just before one can know better.
    pub(super) fn latest_possible(&self, event: Option<Moment>) -> Moment {
        let is_credible =
            |&event: &Moment| self.now < self.steady_from && event <= self.now.after(self.most_lateness());
        event.filter(is_credible).map_or(self.now, |event| event.max(self.now))
    }

    /// The moment at which the last poll's clock gives this reading.
    pub(super) fn moment_at(&self, reading: Duration) -> Moment {
        Moment(nanos(reading) + self.offset)
    }

    /// What the last poll's clock reads at `moment`. `None` if it cannot count so far.
    pub(super) fn reading_at(&self, moment: Moment) -> Option<Duration> {
        let reading = u128::try_from(moment.plus(-self.offset).0).ok()?;
        (reading <= Duration::MAX.as_nanos()).then(|| Duration::from_nanos_u128(reading))
    }
}

/// The times of the events since the last poll, which only the next poll can confirm.
#[derive(Clone, Debug, Default)]
pub(super) struct Stamps {
    /// The latest of them.
    latest: Option<Moment>,
    /// Whether one was earlier than the last poll.
    is_behind: bool,
    /// Whether the last poll that followed events was earlier than one of them.
    ran_ahead: bool,
}

impl Stamps {
    /// Returns the moment from which an event counts, unless the next poll is earlier.
    pub(super) fn add(&mut self, stamp: Moment, last_poll: Moment) -> Moment {
        let latest = self.latest.map_or(stamp, |latest| latest.max(stamp));
        self.latest = Some(latest);
        // The last poll may be long past, so an event that counted from it could expire at once.
        self.is_behind |= stamp < last_poll;
        if self.is_behind { Moment::NEVER } else { latest }
    }

    /// Takes the time of a poll, and returns that of the latest event since the last one.
    pub(super) fn confirm(&mut self, poll: Moment) -> Option<Moment> {
        let latest = self.latest?;
        *self = Self { latest: None, is_behind: false, ran_ahead: latest > poll };
        Some(latest)
    }

    /// The present as the events tell it, unless their clock has been seen to run ahead.
    pub(super) fn present(&self) -> Option<Moment> {
        self.latest.filter(|_| !self.ran_ahead)
    }
}
