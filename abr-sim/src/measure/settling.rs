//! When a source's rate came to rest. One that swings may end near its fair rate by chance, and has not.

use super::targets::FairRateChange;
use crate::Time;

/// ACR is settled within this share of the fair rate. Further above it than that is an overload.
pub(super) const SETTLED_BAND: f64 = 0.15;
/// A fair rate that moves by less than this share gives the source no new reason to move.
const SLIGHT_CHANGE: f64 = 0.05;

/// Whether a state that has held from `since` until `now` fills at least the last quarter of the time since
/// `cause`.
pub(super) fn has_lasted(cause: Time, since: Time, now: Time) -> bool {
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
        let fair = change.fair.map(|fair| fair.lowest);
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
