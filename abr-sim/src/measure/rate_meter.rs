//! Statistics of one source's rate, kept as it changes so that no history is needed.

use std::collections::VecDeque;

use super::targets::{Overload, Target};
use crate::Time;

/// ACR is settled within this share of the fair rate, and overloads above it.
const SETTLED_BAND: f64 = 0.15;

/// A time-weighted mean and variance.
#[derive(Clone, Copy, Debug, Default)]
struct Moments {
    weight: f64,
    mean: f64,
    squares: f64,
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
        }
    }
}

#[derive(Clone, Copy, Debug)]
struct Response {
    since: Time,
    /// The rate at or below which the overload counts as answered.
    goal: f64,
    took: Option<Time>,
}

/// Rates are in Mbps.
#[derive(Clone, Debug)]
pub(super) struct RateMeter {
    pub rate: Option<f64>,
    since: Time,
    stop: Time,
    duration: Time,
    /// `current` covers the span that ends at `duration >> halvings`, from half of that; `previous`
    /// covers the span before. A run that is cut short thus still has a mean over its later part.
    halvings: u32,
    current: Moments,
    previous: Moments,
    pub fair_rate: Option<f64>,
    pub settled_since: Option<Time>,
    overloads: VecDeque<Overload>,
    response: Option<Response>,
}

impl RateMeter {
    pub(super) fn new(target: Target, duration: Time, stop: Time) -> Self {
        Self {
            rate: None,
            since: Time::ZERO,
            stop,
            duration,
            halvings: duration.picos().max(1).ilog2(),
            current: Moments::default(),
            previous: Moments::default(),
            fair_rate: target.fair_rate,
            settled_since: None,
            overloads: target.overloads,
            response: None,
        }
    }

    pub(super) fn on_change(&mut self, now: Time, rate: f64) {
        self.advance(now);
        self.rate = Some(rate);
        let is_settled = self.fair_rate.is_some_and(|fair| (rate - fair).abs() <= SETTLED_BAND * fair);
        self.settled_since = is_settled.then(|| self.settled_since.unwrap_or(now));
        if let Some(response) = self.response.as_mut().filter(|response| rate <= response.goal) {
            response.took.get_or_insert(now - response.since);
        }
    }

    /// Accounts for the time up to `now`, during which the rate has not changed.
    pub(super) fn advance(&mut self, now: Time) {
        while let Some(overload) = self.overloads.pop_front_if(|overload| overload.time < now) {
            self.on_overload(overload);
        }
        loop {
            let span_end = Time::from_picos(self.duration.picos() >> self.halvings);
            let until = now.min(span_end);
            let weight = (until.min(self.stop) - self.since).picos() as f64;
            if let Some(mean) = self.rate.filter(|_| weight > 0.0) {
                self.current = self.current.merged(Moments { weight, mean, squares: 0.0 });
            }
            self.since = until;
            if now <= span_end || self.halvings == 0 {
                return;
            }
            self.previous = std::mem::take(&mut self.current);
            self.halvings -= 1;
        }
    }

    fn on_overload(&mut self, overload: Overload) {
        let Some(rate) = self.rate.filter(|&rate| rate > (1.0 + SETTLED_BAND) * overload.fair_rate) else {
            return;
        };
        let goal = if overload.varies { 0.75 * rate } else { rate - 0.75 * (rate - overload.fair_rate) };
        // An overload that deepens before it is answered is still the same one.
        let unanswered = self.response.filter(|response| response.took.is_none());
        self.response =
            Some(Response { since: unanswered.map_or(overload.time, |r| r.since), goal, took: None });
    }

    pub(super) fn overload_response(&self) -> Option<Time> {
        self.response?.took
    }

    /// The mean and the standard deviation.
    pub(super) fn statistics(&self) -> Option<(f64, f64)> {
        let moments =
            if self.since >= self.duration { self.current } else { self.previous.merged(self.current) };
        (moments.weight > 0.0).then(|| (moments.mean, (moments.squares / moments.weight).sqrt()))
    }
}
