//! How algorithm 8 withholds short-lived rises. Nothing here ever delays a fall.

use core::mem;

use crate::Feedback;

/// A rise is small if the old rate is at least this share of the new one. Withholding such a rise costs
/// little throughput, and spares the source the jitter of a port's measurements.
const SMALL_RISE: f64 = 0.85;

/// The lowest rate noted in this period or the last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct RecentLow<F> {
    this_period: F,
    last_period: F,
}

impl<F: Feedback> RecentLow<F> {
    pub(super) fn new() -> Self {
        Self { this_period: F::NEUTRAL, last_period: F::NEUTRAL }
    }

    #[inline]
    pub(super) fn note(&mut self, rate: F) {
        self.this_period = self.this_period.merge(rate);
    }

    #[inline]
    pub(super) fn start_period(&mut self) {
        self.last_period = mem::replace(&mut self.this_period, F::NEUTRAL);
    }

    #[inline]
    pub(super) fn lowest(&self) -> F {
        self.this_period.merge(self.last_period)
    }
}

/// While the rate goes up and down, lets a small rise through only once it has lasted for a whole period of FRMs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Damper<F> {
    recent: RecentLow<F>,
    frms_this_period: u16,
    last_rate: F,
    is_rising: bool,
    /// The FRMs for which it still damps: two periods' worth after each rise that is taken back.
    frms_left: u32,
}

impl<F: Feedback> Damper<F> {
    pub(super) fn new() -> Self {
        Self {
            recent: RecentLow::new(),
            frms_this_period: 0,
            last_rate: F::NEUTRAL,
            is_rising: false,
            frms_left: 0,
        }
    }

    #[inline]
    pub(super) fn on_frm(&mut self, period: u16) {
        if self.frms_left == 0 {
            return;
        }
        (self.frms_left, self.frms_this_period) = (self.frms_left - 1, self.frms_this_period + 1);
        if self.frms_left == 0 {
            (self.recent, self.frms_this_period) = (RecentLow::new(), 0);
        } else if self.frms_this_period >= period {
            self.recent.start_period();
            self.frms_this_period = 0;
        }
    }

    /// What to send, where all that is known allows `feedback`. A `period` of zero damps nothing.
    #[inline]
    pub(super) fn damp(&mut self, feedback: F, last_sent: F, period: u16) -> F {
        let rate = feedback.rate_only();
        if rate != self.last_rate && period > 0 {
            let is_rising = mem::replace(&mut self.last_rate, rate).is_much_less_than(rate, 1.0);
            if mem::replace(&mut self.is_rising, is_rising) && !is_rising {
                self.frms_left = 2 * u32::from(period);
            }
        }
        if self.frms_left == 0 {
            return feedback;
        }
        if last_sent.is_much_less_than(rate, SMALL_RISE) {
            (self.recent, self.frms_this_period) = (RecentLow::new(), 0);
        }
        self.recent.note(rate);
        feedback.merge(self.recent.lowest())
    }
}
