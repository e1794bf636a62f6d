//! A port's settings.

use core::time::Duration;

use crate::{Error, QueueControl};

/// How a port measures and allocates. Start from the default, which is the paper's, and assign fields.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[non_exhaustive]
pub struct Config {
    /// The share of the link that ERICA fills. Above 0 and at most 1; 0.9 by default. ERICA+ ignores it.
    pub target_utilization: f64,
    /// Turns ERICA into ERICA+. Off by default.
    pub queue_control: Option<QueueControl>,
    /// The overload up to which every connection is offered the last interval's highest rate (`δ`).
    /// From 0 to 1; 0.1 by default.
    pub delta: f64,
    /// An interval ends after this many ABR cells. At least 1; 100 by default.
    pub interval_cells: u32,
    /// An interval ends after this long at the latest. Above zero; 1 ms by default.
    pub interval: Duration,
    /// Averages input and capacity exponentially, with this weight on the newest interval.
    /// Above 0 and at most 1; 0.8 is usual. Off by default.
    pub load_averaging: Option<f64>,
    /// A connection unseen in an interval keeps this share of its activity, rather than none.
    /// At least 0 and below 1; 0.9 is usual. Off by default.
    pub activity_decay: Option<f64>,
    /// Counts a connection as active on its BRMs too. Off by default.
    pub active_on_brm: bool,
    /// Measures each connection's rate instead of trusting its CCR. Off by default.
    pub measure_rates: bool,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            target_utilization: 0.9,
            queue_control: None,
            delta: 0.1,
            interval_cells: 100,
            interval: Duration::from_millis(1),
            load_averaging: None,
            activity_decay: None,
            active_on_brm: false,
            measure_rates: false,
        }
    }
}

impl Config {
    /// Checks every setting against its range.
    ///
    /// # Errors
    /// [`Error::Setting`] names the first one out of range.
    pub fn validate(&self) -> Result<(), Error> {
        const SHARE: &str = "above 0 and at most 1";
        let is_share = |value| value > 0.0 && value <= 1.0;
        Error::unless(is_share(self.target_utilization), "target_utilization", SHARE)?;
        Error::unless((0.0..=1.0).contains(&self.delta), "delta", "from 0 to 1")?;
        Error::unless(self.interval_cells > 0, "interval_cells", "at least 1")?;
        Error::unless(!self.interval.is_zero(), "interval", "above zero")?;
        Error::unless(self.load_averaging.is_none_or(is_share), "load_averaging", SHARE)?;
        let decays = self.activity_decay.is_none_or(|decay| (0.0..1.0).contains(&decay));
        Error::unless(decays, "activity_decay", "at least 0 and below 1")?;
        self.queue_control.as_ref().map_or(Ok(()), QueueControl::validate)
    }
}
