//! ERICA+: a target capacity that follows the queue.

use core::time::Duration;

use crate::Error;

/// The curve by which ERICA+ scales capacity: above one while the queue is short, below one to drain it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[non_exhaustive]
pub struct QueueControl {
    /// The queueing delay to aim for (`T0`). Above zero; 0.5 ms by default.
    pub target_delay: Duration,
    /// How steeply capacity falls beyond the target (`a`). From 1 to 100; 1.15 by default.
    pub drain_steepness: f64,
    /// The factor at an empty queue (`b`). From 1 to 100; 1.05 by default.
    pub empty_queue_factor: f64,
    /// The lowest factor (`QDLF`). Above 0 and at most 1; 0.5 by default.
    pub drain_limit: f64,
}

impl Default for QueueControl {
    fn default() -> Self {
        Self {
            target_delay: Duration::from_micros(500),
            drain_steepness: 1.15,
            empty_queue_factor: 1.05,
            drain_limit: 0.5,
        }
    }
}

impl QueueControl {
    pub(crate) fn validate(&self) -> Result<(), Error> {
        let is_slope = |value| (1.0..=100.0).contains(&value);
        Error::unless(!self.target_delay.is_zero(), "target_delay", "above zero")?;
        Error::unless(is_slope(self.drain_steepness), "drain_steepness", "from 1 to 100")?;
        Error::unless(is_slope(self.empty_queue_factor), "empty_queue_factor", "from 1 to 100")?;
        Error::unless(
            self.drain_limit > 0.0 && self.drain_limit <= 1.0,
            "drain_limit",
            "above 0 and at most 1",
        )
    }

    /// `f(q)`, for a queue that `available` cells per second serve.
    pub(crate) fn factor(&self, queue_cells: u64, available: f64) -> f64 {
        let target_cells = self.target_delay.as_secs_f64() * available;
        let fill = if queue_cells == 0 { 0.0 } else { queue_cells as f64 / target_cells };
        let hyperbola = |slope: f64| slope / ((slope - 1.0) * fill + 1.0);
        if fill <= 1.0 {
            hyperbola(self.empty_queue_factor)
        } else {
            hyperbola(self.drain_steepness).max(self.drain_limit)
        }
    }
}
