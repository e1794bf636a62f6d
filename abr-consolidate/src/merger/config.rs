//! A merger's settings.

use core::time::Duration;

use super::clock::SECOND;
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
    /// The rate that stands for a newcomer until it reports or expires; `None` by default. Rises then do not
    /// wait for newcomers, and a join alone can start the messages. The [floor](Self::floor) still applies.
    ///
    /// A value below the present rate makes each join a fall, and keeps the rate there for as long as any
    /// newcomer is unheard. Set it only if flooding a newcomer is worse than slowing everyone.
    pub initial_rate: Option<u64>,
    /// The most branches, newcomers included; at least 1, or `None` by default. Further ones are
    /// [refused](super::Refusal::Full), and so do not limit the rate. An expired branch makes room at the
    /// next poll.
    pub max_branches: Option<usize>,
    /// For this long after a branch leaves, its reports are [refused](super::Refusal::JustLeft), so that one
    /// still on its way cannot bring it back. Above zero, or `None` by default.
    ///
    /// A join lifts the guard, and so does the first poll after its end. Only a leave that returns `true`
    /// starts it, and an expiry does not. Guarded keys do not count towards `max_branches`, but no more than
    /// that many are kept, and the oldest goes first. With no cap, the limit is the most branches that there
    /// have been at once, or 1,024 if that is more.
    pub leave_guard: Option<Duration>,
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
            initial_rate: None,
            max_branches: None,
            leave_guard: None,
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
            (self.max_branches != Some(0), "max_branches", "at least 1"),
            (self.leave_guard != Some(Duration::ZERO), "leave_guard", "above zero"),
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
