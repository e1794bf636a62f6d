//! Statistics of one source's rate, kept as it changes so that no history is needed.

use std::collections::VecDeque;

use super::convergence::{ResponseMeter, SettlingMeter};
use super::targets::{FairRateChange, Target};
use crate::Time;

/// The time-weighted mean and variance of a rate over some span, with the sums that fairness is judged by.
#[derive(Clone, Copy, Debug, Default)]
struct Moments {
    weight: f64,
    mean: f64,
    squares: f64,
    /// The rate and the fair rate, each summed over the time for which there was a fair rate.
    rate_sum: f64,
    fair_sum: f64,
    /// Whether the fair rate was left unexamined for part of the time.
    has_gap: bool,
}

impl Moments {
    fn merged(self, other: Self) -> Self {
        if self.weight == 0.0 {
            return other;
        }
        let (weight, step) = (self.weight + other.weight, other.mean - self.mean);
        let share = other.weight / weight;
        Self {
            weight,
            mean: self.mean + step * share,
            squares: self.squares + other.squares + step * step * self.weight * share,
            rate_sum: self.rate_sum + other.rate_sum,
            fair_sum: self.fair_sum + other.fair_sum,
            has_gap: self.has_gap | other.has_gap,
        }
    }
}

/// How a source's rate compares with its fair rate over the measured time.
#[derive(Clone, Copy, Debug)]
pub(super) enum Fairness {
    /// The ratio of their means.
    Share(f64),
    /// It had no fair rate above zero then.
    NotSending,
    Unknown,
}

/// Measures one source's ACR: its mean, deviation, fairness, settling and response. It must be told of each
/// change in time order. Rates are in Mbps.
#[derive(Clone, Debug)]
pub(super) struct RateMeter {
    pub rate: Option<f64>,
    since: Time,
    stop: Time,
    duration: Time,
    measure_from: Option<Time>,
    /// Unless the scenario sets `measure_from`, the run is cut into spans that double in length, and the last
    /// is its second half. `current` covers the span that ends at `duration >> halvings`, and `previous` the
    /// one before. A run that is cut short thus still has a mean over its later part.
    halvings: u32,
    current: Moments,
    previous: Moments,
    fair_rate_changes: VecDeque<FairRateChange>,
    examined_from: Time,
    judged_from: Time,
    /// The fair rate that holds now, with VBR at its mean.
    mean_fair_rate: Option<f64>,
    pub settling: SettlingMeter,
    pub response: ResponseMeter,
}

impl RateMeter {
    pub(super) fn new(target: Target, duration: Time, measure_from: Option<Time>, stop: Time) -> Self {
        Self {
            rate: None,
            since: Time::ZERO,
            stop,
            duration,
            measure_from,
            halvings: if measure_from.is_some() { 0 } else { duration.picos().max(1).ilog2() },
            current: Moments::default(),
            previous: Moments::default(),
            fair_rate_changes: target.fair_rate_changes,
            examined_from: target.examined_from,
            judged_from: target.judged_from,
            mean_fair_rate: None,
            settling: SettlingMeter::new(target.fair_rate, target.time_scales.round_trip),
            response: ResponseMeter::new(target.time_scales),
        }
    }

    pub(super) fn on_change(&mut self, now: Time, rate: f64) {
        self.advance(now);
        self.rate = Some(rate);
        self.settling.on_change(now, rate);
        self.response.on_change(now, rate);
    }

    /// Accounts for the time up to `now`, during which the rate has not changed.
    pub(super) fn advance(&mut self, now: Time) {
        while let Some(change) = self.fair_rate_changes.pop_front_if(|change| change.time < now) {
            self.add_time_until(change.time);
            self.mean_fair_rate = change.fair.map(|fair| fair.mean);
            self.settling.on_fair_rate_change(&change);
            self.response.on_fair_rate_change(&change, self.rate);
        }
        self.add_time_until(now);
    }

    fn add_time_until(&mut self, now: Time) {
        if let Some(rate) = self.rate {
            self.response.on_steady_rate(self.since..now, rate);
        }
        loop {
            let span_end = Time::from_picos(self.duration.picos() >> self.halvings);
            let (from, until) = (self.since.max(self.measure_from.unwrap_or_default()), now.min(span_end));
            let weight = (until.min(self.stop) - from).picos() as f64;
            if let Some(mean) = self.rate.filter(|_| weight > 0.0) {
                let judged = (until.min(self.stop) - from.max(self.judged_from)).picos() as f64;
                let (rate_sum, fair_sum) =
                    self.mean_fair_rate.map_or((0.0, 0.0), |fair| (mean * judged, fair * judged));
                let has_gap = from < self.examined_from;
                self.current =
                    self.current.merged(Moments { weight, mean, squares: 0.0, rate_sum, fair_sum, has_gap });
            }
            self.since = until;
            if now <= span_end || self.halvings == 0 {
                return;
            }
            self.previous = std::mem::take(&mut self.current);
            self.halvings -= 1;
        }
    }

    fn measured(&self) -> Moments {
        let is_whole = self.since.picos() >= self.duration.picos() >> self.halvings;
        if is_whole { self.current } else { self.previous.merged(self.current) }
    }

    /// The mean and the standard deviation.
    pub(super) fn statistics(&self) -> Option<(f64, f64)> {
        let moments = self.measured();
        (moments.weight > 0.0).then(|| (moments.mean, (moments.squares / moments.weight).sqrt()))
    }

    pub(super) fn fairness(&self) -> Fairness {
        match self.measured() {
            Moments { has_gap: true, .. } => Fairness::Unknown,
            Moments { rate_sum, fair_sum, .. } if fair_sum > 0.0 => Fairness::Share(rate_sum / fair_sum),
            _ => Fairness::NotSending,
        }
    }
}

pub(super) fn jain_index(connections: impl Iterator<Item = Fairness>) -> Option<f64> {
    let mut values = Vec::new();
    for fairness in connections {
        match fairness {
            Fairness::Share(share) => values.push(share),
            Fairness::NotSending => {}
            Fairness::Unknown => return None,
        }
    }
    // Sorted, they sum to the same bits in whatever order the connections are declared.
    values.sort_unstable_by(f64::total_cmp);
    let (sum, squares) = (values.iter().sum::<f64>(), values.iter().map(|value| value * value).sum::<f64>());
    (squares > 0.0).then(|| (sum * sum / (values.len() as f64 * squares)).min(1.0))
}
