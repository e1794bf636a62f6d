//! A merger's settings.

use core::time::Duration;

use super::timing::SECOND;
use crate::Error;

/// How a [`Merger`](super::Merger) merges, and how often it sends. Start from the default, and assign fields.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
#[non_exhaustive]
pub struct Config {
    /// Whether the lowest rate wins, which is the default, or the highest.
    pub merge: Merge,
    /// A branch stops counting this long after its last report, or after it joined. 5 s by default.
    pub expiry: Duration,
    /// The rate is repeated this long after the last message, since messages get lost. 1 s by default.
    /// If this is under a second, a refresh can be late when urgent messages have used up `max_per_second`.
    pub refresh: Duration,
    /// The most messages in any second; 10 by default. It overrides everything else, `refresh` included.
    /// Messages that are exactly a second apart are not in the same second.
    pub max_per_second: u32,
    /// The share of the last rate sent by which the rate must change to go before the next refresh.
    /// From 0 to below 1; 0.05 by default.
    pub urgent_change: f64,
    /// The lowest rate sent; 0 by default. A branch that is slower than this will lose data.
    pub floor: u64,
    /// How many of the slowest branches do not set the rate, and so will lose data; 0 by default. If no more
    /// than this many have reported, the fastest sets it. A newcomer is never ignored, since its rate is
    /// unknown. The setting changes nothing under [`Merge::Max`].
    pub ignore_slowest: usize,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            merge: Merge::default(),
            expiry: Duration::from_secs(5),
            refresh: SECOND,
            max_per_second: 10,
            urgent_change: 0.05,
            floor: 0,
            ignore_slowest: 0,
        }
    }
}

impl Config {
    /// Checks every setting against its range.
    ///
    /// # Errors
    /// [`Error::Setting`] names the first one out of range.
    pub fn validate(&self) -> Result<(), Error> {
        let checks = [
            (!self.expiry.is_zero(), "expiry", "above zero"),
            (!self.refresh.is_zero(), "refresh", "above zero"),
            (self.max_per_second > 0, "max_per_second", "at least 1"),
            ((0.0..1.0).contains(&self.urgent_change), "urgent_change", "from 0 to below 1"),
        ];
        let fault = checks.into_iter().find(|&(is_valid, ..)| !is_valid);
        fault.map_or(Ok(()), |(_, name, expected)| Err(Error::Setting { name, expected }))
    }

    /// Whether `max_per_second` has room for a second of refreshes, and for one urgent message besides.
    ///
    /// If not, some refreshes come late even while the rate is steady, to keep the room for an urgent message.
    /// With only one message a second there is none to keep, and an urgent change waits for up to a second.
    pub fn has_room_for_refreshes(&self) -> bool {
        self.refreshes_per_second() < self.max_per_second
    }

    /// The most refreshes that can fall in one second.
    pub(super) fn refreshes_per_second(&self) -> u32 {
        // A refresh of at least a nanosecond gives at most a billion, which fits.
        SECOND.as_nanos().div_ceil(self.refresh.as_nanos().max(1)) as u32
    }
}

/// Which of the branches' rates goes to the source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum Merge {
    /// The lowest, so that every branch can take what is sent. Falls are urgent.
    #[default]
    Min,
    /// The highest, as when each branch asks for the best of several encodings that it wants. Rises are urgent.
    Max,
}

impl Merge {
    /// Orders rates so that the one that wins the merge comes first. Applied to a rank, it gives the rate back.
    pub(super) fn rank(self, rate: u64) -> u64 {
        match self {
            Self::Min => rate,
            Self::Max => u64::MAX - rate,
        }
    }
}
