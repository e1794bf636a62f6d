//! Telling a step of the caller's clock from a late stamp, or from a late poll.
//!
//! Both mistakes are costly. An interval that is measured as far too long shows next to no load, and every connection
//! is then offered the whole link. One that never ends freezes the rates. [`Port`](crate::Port) states the rules.

use core::time::Duration;

use crate::Meter;
use crate::meter::{Counts, MOST_DISORDER};

/// An interval that lasts longer than this, and over [`LEAP_FACTOR`] times as long as expected, is taken to hold a
/// step forward. Time services make smaller corrections gradually.
const LEAST_LEAP: Duration = Duration::from_millis(100);
const LEAP_FACTOR: u32 = 4;
/// A small step back looks like a run of late stamps. So it must last for this many intervals, in which a timer on
/// the true clock would have fired, and for this many cells, which scattered stamps do not give by chance.
const TRIAL_INTERVALS: u32 = 4;
const TRIAL_CELLS: u64 = 16;

/// Looks at the time of each poll that is outside the present interval, and moves the interval if the clock has
/// stepped.
#[derive(Clone, Debug)]
pub(crate) struct ClockWatch {
    /// How long the last interval lasted, even if it was not measured. Before the first has ended, any length is
    /// believed.
    last_length: Duration,
    behind: Option<Behind>,
}

/// An unbroken run of polls from before the interval's start.
#[derive(Clone, Copy, Debug)]
struct Behind {
    since: Duration,
    latest: Duration,
    /// The cells that had been counted when it began.
    earlier: Counts,
}

impl ClockWatch {
    pub(crate) fn new() -> Self {
        Self { last_length: Duration::MAX, behind: None }
    }

    /// Whether it needs to see every poll, since one on the old clock would show that there was no step.
    pub(crate) fn is_in_doubt(&self) -> bool {
        self.behind.is_some()
    }

    /// When to poll. After a large step back, the meter's deadline could be hours away.
    pub(crate) fn deadline(&self, meter: &Meter) -> Duration {
        let after_large_step = self.behind.filter(|behind| behind.is_far_before(meter));
        after_large_step
            .map_or(meter.deadline(), |behind| behind.since.saturating_add(meter.planned_length()))
    }

    /// Returns whether to end the interval at `now`.
    pub(crate) fn should_end(&mut self, now: Duration, meter: &mut Meter) -> bool {
        if now < meter.started() {
            return self.follow_step_back(now, meter);
        }
        self.behind = None;
        if !meter.is_due(now) || now == meter.started() {
            return false;
        }
        let length = now - meter.started();
        let expected = core::mem::replace(&mut self.last_length, length).max(meter.planned_length());
        let is_leap = length > LEAST_LEAP
            && length > expected.saturating_mul(LEAP_FACTOR)
            && meter.counts().total() > 0;
        if is_leap {
            meter.restart(now);
        }
        !is_leap
    }

    /// Once the polls have stayed behind for long enough, this makes that time the interval, and returns true.
    fn follow_step_back(&mut self, now: Duration, meter: &mut Meter) -> bool {
        let (interval, counts) = (meter.planned_length(), meter.counts());
        let goes_on = |behind: &Behind| now.saturating_add(interval) >= behind.latest;
        let behind =
            self.behind.filter(goes_on).unwrap_or(Behind { since: now, latest: now, earlier: counts });
        let length = now.saturating_sub(behind.since);
        let is_step = match behind.is_far_before(meter) {
            true => length >= interval,
            false => {
                length >= interval.saturating_mul(TRIAL_INTERVALS)
                    && counts.total().wrapping_sub(behind.earlier.total()) >= TRIAL_CELLS
            }
        };
        if !is_step {
            self.behind = Some(Behind { latest: behind.latest.max(now), ..behind });
            return false;
        }
        self.behind = None;
        if length > LEAST_LEAP.max(interval.saturating_mul(2 * TRIAL_INTERVALS)) {
            // The run may have begun with a stamp that was wrong by yet another amount.
            meter.restart(now);
            return false;
        }
        meter.start_at(behind.since.into(), behind.earlier);
        self.last_length = length;
        true
    }
}

impl Behind {
    fn is_far_before(&self, meter: &Meter) -> bool {
        meter.started().saturating_sub(self.since) > MOST_DISORDER
    }
}
