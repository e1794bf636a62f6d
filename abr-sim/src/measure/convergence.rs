//! How quickly a source's rate follows its fair rate: its settling time, and its response to an overload.

use std::ops::Range;

use super::targets::{FairRateChange, TimeScales};
use crate::Time;

/// ACR is settled within this share of the fair rate. Further above it than that is an overload.
const SETTLED_BAND: f64 = 0.15;
/// A fair rate that moves by less than this share gives the source no new reason to move.
const SLIGHT_CHANGE: f64 = 0.05;

/// Whether a state that has held from `since` until `now` fills at least the last quarter of the time since
/// `cause`.
fn has_lasted(cause: Time, since: Time, now: Time) -> bool {
    now - since >= (now - cause).part(4)
}

/// Measures when a source's rate came to rest near its final fair rate. A rate that oscillates may end there
/// by chance, so its last stay must be long beside its earlier ones. Rates are in Mbps.
#[derive(Clone, Debug)]
pub(super) struct SettlingMeter {
    /// The fair rate at the end of the run.
    pub fair_rate: Option<f64>,
    round_trip: Time,
    /// When the fair rate last changed by more than [`SLIGHT_CHANGE`], and its value from then on.
    last_change: (Time, Option<f64>),
    in_band_since: Option<Time>,
    /// The longest stay in the band that began after that change, and did not last.
    longest_visit: Time,
}

impl SettlingMeter {
    pub(super) fn new(fair_rate: Option<f64>, round_trip: Time) -> Self {
        Self {
            fair_rate,
            round_trip,
            last_change: (Time::ZERO, None),
            in_band_since: None,
            longest_visit: Time::ZERO,
        }
    }

    pub(super) fn on_fair_rate_change(&mut self, change: &FairRateChange) {
        let fair = change.fair.map(|fair| fair.while_all_send);
        if fair.zip(self.last_change.1).is_none_or(|(new, old)| (new - old).abs() > SLIGHT_CHANGE * old) {
            (self.last_change, self.longest_visit) = ((change.time, fair), Time::ZERO);
        }
    }

    pub(super) fn on_change(&mut self, now: Time, rate: f64) {
        if self.fair_rate.is_some_and(|fair| (rate - fair).abs() <= SETTLED_BAND * fair) {
            self.in_band_since.get_or_insert(now);
        } else if let Some(since) = self.in_band_since.take().filter(|&since| since > self.last_change.0) {
            self.longest_visit = self.longest_visit.max(now - since);
        }
    }

    pub(super) fn settled_since(&self, now: Time) -> Option<Time> {
        let least_stay = self.round_trip.max(self.longest_visit.times(2));
        self.in_band_since
            .filter(|&since| now - since >= least_stay && has_lasted(self.last_change.0, since, now))
    }
}

/// A fall must last for at least this many FRMs, so that feedback has had the chance to undo it.
const LASTING_FRMS: u64 = 4;

/// A fall of the rate to the goal. It stands for as long as the mean rate since then is not above the goal.
#[derive(Clone, Copy, Debug)]
struct Fall {
    time: Time,
    /// How far the rate has been below the goal since, summed over time.
    credit: f64,
}

/// A time at which the source's rate was too far above its fair rate, and what has happened since.
#[derive(Clone, Copy, Debug)]
struct Overload {
    since: Time,
    /// The rate at or below which it counts as answered.
    goal: f64,
    /// How long a fall must last.
    least_duration: Time,
    fall: Option<Fall>,
    /// When a fall had lasted long enough, or the fair rate rose above the goal. Nothing later counts.
    closed: Option<Time>,
}

/// Measures how long a source took to answer its latest overload. A dip from which the rate leaps back is no
/// answer. Rates are in Mbps.
#[derive(Clone, Debug)]
pub(super) struct ResponseMeter {
    time_scales: TimeScales,
    latest: Option<Overload>,
}

impl ResponseMeter {
    pub(super) fn new(time_scales: TimeScales) -> Self {
        Self { time_scales, latest: None }
    }

    fn open(&mut self) -> Option<&mut Overload> {
        self.latest.as_mut().filter(|overload| overload.closed.is_none())
    }

    pub(super) fn on_fair_rate_change(&mut self, change: &FairRateChange, rate: Option<f64>) {
        let overloaded =
            change.fair.zip(rate).filter(|(fair, rate)| *rate > (1.0 + SETTLED_BAND) * fair.while_all_send);
        if let Some((fair, rate)) = overloaded.filter(|_| change.is_fall) {
            let goal = if fair.varies { 0.75 * rate } else { rate - 0.75 * (rate - fair.while_all_send) };
            let frm_gap = self.time_scales.frm_gap(if fair.varies { goal } else { fair.while_all_send });
            let least_duration = self.time_scales.round_trip.max(frm_gap.times(LASTING_FRMS));
            // The rate rightly rises again when VBR traffic pauses.
            let least_duration = if fair.varies {
                least_duration.min(self.time_scales.half_vbr_burst)
            } else {
                least_duration
            };
            // An overload that deepens before it is answered is still the same one.
            let unanswered = self.open().filter(|overload| overload.fall.is_none());
            let since = unanswered.map_or(change.time, |overload| overload.since);
            self.latest = Some(Overload { since, goal, least_duration, fall: None, closed: None });
        } else if let Some(overload) = self.open()
            && change.fair.is_none_or(|fair| fair.while_all_send > overload.goal)
        {
            overload.closed = Some(change.time);
        }
    }

    pub(super) fn on_change(&mut self, now: Time, rate: f64) {
        if let Some(overload) = self.open().filter(|overload| rate <= overload.goal) {
            overload.fall.get_or_insert(Fall { time: now, credit: 0.0 });
        }
    }

    pub(super) fn on_steady_rate(&mut self, span: Range<Time>, rate: f64) {
        let Some(overload) = self.open() else { return };
        let Some(fall) = &mut overload.fall else { return };
        let confirmed = fall.time + overload.least_duration;
        fall.credit += (overload.goal - rate) * (span.end.min(confirmed) - span.start).picos() as f64;
        if fall.credit < 0.0 {
            overload.fall = None;
        } else if span.end >= confirmed {
            overload.closed = Some(confirmed);
        }
    }

    /// The time from the overload to the fall. If the run or the overload ended before the fall could last
    /// its `least_duration`, it still counts if it held for the last quarter of the time since the overload.
    pub(super) fn response(&self, now: Time) -> Option<Time> {
        let Overload { since, least_duration, fall, closed, .. } = self.latest?;
        let (fell, end) = (fall?.time, closed.unwrap_or(now));
        (end - fell >= least_duration || has_lasted(since, fell, end)).then(|| fell - since)
    }
}
