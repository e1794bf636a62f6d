//! A merger's view of time: a clock that never steps back, and the bound on messages in a second.

use alloc::collections::VecDeque;
use core::time::Duration;

pub(super) const SECOND: Duration = Duration::from_secs(1);

/// An instant on the merger's own clock, in nanoseconds. It is far wider than a `Duration`, so that no
/// timer overflows whatever times the caller gives.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Moment(u128);

impl Moment {
    pub(super) const START: Self = Self(0);

    pub(super) fn after(self, span: Duration) -> Self {
        Self(self.0.saturating_add(span.as_nanos()))
    }
}

/// Turns the caller's times into moments, which never go back.
#[derive(Clone, Debug, Default)]
pub(super) struct Clock {
    now: Moment,
    /// What the caller's clock read at `now`.
    reading: Duration,
    /// The same two, as they were when the caller's clock was last reset.
    before_reset: Option<(Moment, Duration)>,
}

impl Clock {
    /// Takes the time of an event. One that is earlier than the latest counts as the latest.
    pub(super) fn advance(&mut self, reading: Duration) -> Moment {
        if reading > self.reading {
            // If the clock is back where it was before a reset, the jump there is not time that has passed.
            let undone = self.before_reset.take_if(|&mut (_, old)| reading.saturating_add(SECOND) >= old);
            let (since, old) = undone.unwrap_or((self.now, self.reading));
            self.now = self.now.max(since.after(reading.saturating_sub(old)));
            self.reading = reading;
        }
        self.now
    }

    /// Takes the present time. A step back of over a second is a reset, which the clock follows at once, since
    /// waiting for it to catch up could stop all messages for hours.
    pub(super) fn advance_or_reset(&mut self, reading: Duration) -> Moment {
        if self.reading.saturating_sub(reading) > SECOND {
            self.before_reset = Some((self.now, self.reading));
            self.reading = reading;
        }
        self.advance(reading)
    }

    /// What the caller's clock will read at `moment`, or reads now if that has passed. `None` if it cannot
    /// count so far.
    pub(super) fn reading_at(&self, moment: Moment) -> Option<Duration> {
        let nanos = moment.0.saturating_sub(self.now.0).checked_add(self.reading.as_nanos())?;
        (nanos <= Duration::MAX.as_nanos()).then(|| Duration::from_nanos_u128(nanos))
    }
}

/// Algorithm 8's credits, with time in the place of FRMs: each message takes one, which comes back a second
/// later. A token bucket would be smaller, but lets up to twice its rate through in one second.
#[derive(Clone, Debug)]
pub(super) struct Budget {
    credits: u32,
    /// When each credit in use comes back, in order.
    returns: VecDeque<Moment>,
}

impl Budget {
    pub(super) fn new(credits: u32) -> Self {
        Self { credits, returns: VecDeque::new() }
    }

    pub(super) fn spend(&mut self, now: Moment) {
        while self.returns.pop_front_if(|&mut at| at <= now).is_some() {}
        self.returns.push_back(now.after(SECOND));
    }

    /// When a message can be sent that leaves `kept` credits for others. `None` if there are never so many.
    pub(super) fn time_with_room_for(&self, kept: u32) -> Option<Moment> {
        let may_be_in_use = self.credits.checked_sub(kept)?.checked_sub(1)?;
        Some(self.returns.iter().nth_back(may_be_in_use as usize).copied().unwrap_or(Moment::START))
    }
}
