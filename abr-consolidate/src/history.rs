//! How long one branch has not answered, and how long it is given before it times out.
//!
//! A *silence* is any run of unanswered FRMs. A branch is called *silent* only once that has timed it out.
//! [`BranchTimeout`] states the rules, and defines the *least wait* and the *basic wait*.

use core::time::Duration;
use core::{hint, mem};

use crate::{BranchSetup, BranchTimeout, Feedback};

/// The least wait is this long, or ends sooner once both of the next two counts have passed.
const LEAST_WAIT_NANOS: u64 = 10_000_000;
const LEAST_WAIT_ROUND_TRIPS: u64 = 100;
const LEAST_WAIT_FRMS: u64 = 256;
/// The basic wait is this many round trips, and at least the least wait.
const ROUND_TRIPS: u64 = 3;
/// A timeout needs this many unanswered FRMs. The next two add to that for each level of branch points below the
/// branch, and for each unit of its overload ratio.
const FRMS: u64 = 4;
const FRMS_PER_LEVEL: u64 = 8;
const FRMS_PER_OVERLOAD: u64 = 2;
/// The longest recent silence is forgotten by halves, each time it has grown this many times as old as it is long.
const SILENCE_HALF_LIFE: u64 = 16;
/// A silence is remembered as at most this many least waits.
const MOST_LEARNED_WAITS: u64 = 45;
/// A silent branch's rate holds in full for this many least waits, which outlasts most bursts of other traffic.
const FIRM_HOLD_WAITS: u64 = 15;
/// After this many basic waits, a silent branch's rate limits nothing.
const LONGEST_HOLD_WAITS: u64 = 20;
/// A fall to below this share of the last rate is a sign of congestion. One new connection can halve a share,
/// while the jitter of a port's measurements is far smaller.
const SHARP_FALL: f64 = 0.7;
/// A fall in a branch's rate is a sign of congestion until it has answered for this long.
const FALL_MEMORY_MICROS: u32 = 500_000;
/// Silence after such a sign may mean that other traffic is flooding the branch, not that it is dead. So great
/// rises then wait for up to this long.
const FLOOD_NANOS: u64 = 3_000_000_000;
/// A longer gap between FRMs may be a step of the clock, and so is not trusted to have passed.
const LONGEST_TRUSTED_GAP_NANOS: u64 = 10_000_000_000;

#[inline]
pub(crate) fn nanos(duration: Duration) -> u64 {
    duration.as_secs().saturating_mul(1_000_000_000).saturating_add(duration.subsec_nanos().into())
}

/// What has happened since the branches were last reviewed.
#[derive(Clone, Copy)]
pub(crate) struct Elapsed {
    pub nanos: u64,
    pub frms: u32,
}

impl Elapsed {
    /// The same, but a gap that may be a step of the clock counts as at most `most`. It must count for something,
    /// or a dead branch would never be given up where probes are always that far apart.
    #[inline]
    fn trusted_up_to(self, most: impl FnOnce() -> u64) -> Self {
        if self.nanos > LONGEST_TRUSTED_GAP_NANOS {
            Self { nanos: self.nanos.min(most()), ..self }
        } else {
            self
        }
    }
}

/// How far the source may rise above a silent branch's last rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum AllowedRise {
    None,
    /// By up to this factor.
    Factor(u32),
    Any,
}

/// What a branch point remembers of one branch, to tell whether it is dead or only late.
///
/// [`Liveness`](crate::liveness::Liveness) calls `on_brm` for each BRM. At a review it calls one of `on_answered`,
/// `on_unanswered` and `on_still_silent`. Times are in nanoseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct History<F> {
    /// A live branch's latest feedback, or the limit that a silent one has left.
    pub latest: F,
    round_trip: u64,
    /// How long FRMs have gone unanswered.
    silence: u64,
    /// The longest recent silence that ended in an answer, and how long ago it was learned or last halved.
    longest_silence: u64,
    longest_silence_age: u64,
    /// The part of the port's queueing delay that has built up while answers kept coming. A steady queue delays
    /// every FRM alike, so it leaves no gap between the answers.
    standing_queue: u64,
    /// The most queueing delay beyond that during this silence. It does leave a gap, so it extends the wait.
    new_queue: u64,
    /// The FRMs of this silence.
    unanswered: u32,
    /// For how much longer the last fall in its rate is remembered.
    fall_micros: u32,
    levels_below: u16,
    flood_ratio: u16,
}

impl<F: Feedback> History<F> {
    pub(crate) fn new() -> Self {
        Self {
            latest: F::NEUTRAL,
            round_trip: 0,
            silence: 0,
            longest_silence: 0,
            longest_silence_age: 0,
            standing_queue: 0,
            new_queue: 0,
            unanswered: 0,
            fall_micros: 0,
            levels_below: 0,
            flood_ratio: 0,
        }
    }

    /// Whether it remembers no silence, queue or fall. If so, [`on_answered`](Self::on_answered) changes
    /// nothing while the port has no queue.
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        // While no FRM is unanswered, there is no silence and no new queue.
        (self.unanswered, self.longest_silence, self.longest_silence_age) == (0, 0, 0)
            && (self.standing_queue, self.fall_micros) == (0, 0)
    }

    pub(crate) fn set_up(&mut self, setup: BranchSetup) {
        self.round_trip = nanos(setup.round_trip);
        (self.levels_below, self.flood_ratio) = (setup.levels_below, setup.overload);
    }

    /// The branch has answered since the last review, and its port's queueing delay is now `queue`.
    #[inline]
    pub(crate) fn on_answered(&mut self, elapsed: Elapsed, queue: u64) {
        let gap = elapsed.nanos;
        let micros = (gap / 1000).try_into().unwrap_or(u32::MAX);
        self.fall_micros = self.fall_micros.saturating_sub(micros);
        self.longest_silence_age = self.longest_silence_age.saturating_add(gap.min(LEAST_WAIT_NANOS));
        if self.silence >= self.longest_silence {
            // It may have been an outage, which must not make the next one slow to notice.
            let most = || self.firm_hold().min(self.basic_wait().max(MOST_LEARNED_WAITS * self.least_wait()));
            let learned = if self.silence == 0 { 0 } else { self.silence.min(most()) };
            (self.longest_silence, self.longest_silence_age) = (learned, 0);
        } else if self.longest_silence_age / SILENCE_HALF_LIFE > self.longest_silence {
            (self.longest_silence, self.longest_silence_age) = (self.longest_silence / 2, 0);
        }
        // Only the part of the queue that holds this connection's FRMs keeps answers coming. That part grows no
        // faster than time passes, and is gone after the source has paused.
        let is_flowing = gap <= self.round_trip.max(LEAST_WAIT_NANOS);
        self.standing_queue = if is_flowing { queue.min(self.standing_queue.saturating_add(gap)) } else { 0 };
        self.restart();
    }

    /// Returns whether the branch's rate has fallen sharply.
    #[inline]
    pub(crate) fn on_brm(&mut self, brm: F) -> bool {
        let before = mem::replace(&mut self.latest, brm);
        let has_fallen = brm.is_much_less_than(before, SHARP_FALL) && before != F::NEUTRAL;
        if has_fallen {
            hint::cold_path();
            self.fall_micros = FALL_MEMORY_MICROS;
        }
        has_fallen
    }

    /// Starts the silence afresh.
    pub(crate) fn restart(&mut self) {
        (self.silence, self.unanswered, self.new_queue) = (0, 0, 0);
    }

    /// A live branch has not answered. Returns whether it has now timed out.
    #[inline(never)]
    pub(crate) fn on_unanswered(
        &mut self,
        elapsed: Elapsed,
        timeout: BranchTimeout,
        queue: u64,
        is_link_down: bool,
    ) -> bool {
        let before = self.silence;
        self.extend_silence(match timeout {
            BranchTimeout::Fixed(wait) => elapsed.trusted_up_to(|| nanos(wait).div_ceil(2)),
            _ => elapsed,
        });
        self.new_queue = self.new_queue.max(queue.saturating_sub(self.standing_queue));
        let (wait, frms) = match timeout {
            BranchTimeout::Off => {
                self.restart();
                return false;
            }
            BranchTimeout::Fixed(wait) => return self.silence >= nanos(wait),
            _ if is_link_down => (self.basic_wait(), FRMS),
            _ => {
                let levels = u64::from(self.levels_below);
                let wait = self.basic_wait().max(self.longest_silence.saturating_mul(2));
                let wait = (wait / 4).saturating_mul(4 + levels).saturating_add(self.new_queue);
                (wait, FRMS + FRMS_PER_LEVEL * levels + FRMS_PER_OVERLOAD * u64::from(self.flood_ratio))
            }
        };
        // One review adds at most 1/`frms` of the wait. So a timeout needs that many reviews, and so that many
        // FRMs, even if the source has paused for long.
        self.silence = self.silence.min(before.saturating_add(wait.div_ceil(frms)));
        self.silence >= wait.max(1)
    }

    /// A branch that has timed out has not answered either.
    pub(crate) fn on_still_silent(&mut self, elapsed: Elapsed) {
        self.extend_silence(elapsed.trusted_up_to(|| self.basic_wait()));
    }

    /// Adds the time and FRMs since the last review to the silence.
    fn extend_silence(&mut self, elapsed: Elapsed) {
        self.silence = self.silence.saturating_add(elapsed.nanos);
        self.unanswered = self.unanswered.saturating_add(elapsed.frms);
    }

    /// How far the source may rise above the last rate of a branch that has timed out.
    ///
    /// A source that is k times too fast for a link builds, in one round trip, a queue that takes k round trips
    /// to drain. So a rise by a factor of k is allowed only once the silence has lasted k basic waits.
    pub(crate) fn allowed_rise(&self) -> AllowedRise {
        if self.silence < self.firm_hold() {
            return AllowedRise::None;
        }
        let by_frms = self.unanswered / FRMS as u32;
        match (self.silence / self.basic_wait().max(1)).min(by_frms.into()) {
            0 | 1 => AllowedRise::None,
            waits @ ..LONGEST_HOLD_WAITS => AllowedRise::Factor(waits as u32),
            // A flood at k times a link's rate spaces our FRMs k times further apart.
            _ if self.fall_micros > 0 && self.silence < FLOOD_NANOS => AllowedRise::Factor(by_frms),
            _ => AllowedRise::Any,
        }
    }

    fn least_wait(&self) -> u64 {
        let frm_gap = self.silence / u64::from(self.unanswered.max(1));
        let scaled = self.round_trip.saturating_mul(LEAST_WAIT_ROUND_TRIPS);
        scaled.max(frm_gap.saturating_mul(LEAST_WAIT_FRMS)).min(LEAST_WAIT_NANOS)
    }

    fn basic_wait(&self) -> u64 {
        self.least_wait().max(self.round_trip.saturating_mul(ROUND_TRIPS))
    }

    /// How long a silence must last before the branch's last rate may be exceeded at all.
    fn firm_hold(&self) -> u64 {
        let learned = self.longest_silence.saturating_mul(2);
        (FIRM_HOLD_WAITS * self.least_wait()).max(self.basic_wait()).max(learned)
    }
}
