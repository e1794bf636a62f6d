//! Why a merger turns a branch away.

use core::fmt;

/// A report or join that a [`Merger`](super::Merger) did not take. Its branches are as they were.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Refused<K> {
    /// The key that was given.
    pub branch: K,
    /// Why it was refused.
    pub reason: Refusal,
}

/// The reason in a [`Refused`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Refusal {
    /// The merger has [`max_branches`](super::Config::max_branches) already.
    Full,
    /// The branch left within the [`leave_guard`](super::Config::leave_guard), and has not joined again.
    JustLeft,
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Full => "the merger is full",
            Self::JustLeft => "it has just left",
        })
    }
}

impl<K: fmt::Debug> fmt::Display for Refused<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "branch {:?} is refused, since {}", self.branch, self.reason)
    }
}

impl<K: fmt::Debug> core::error::Error for Refused<K> {}
