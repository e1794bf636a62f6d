//! What can go wrong.

use core::fmt;

use crate::{Algorithm, BranchId};

/// A refused call. It has changed nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// A setting lies outside its range.
    #[non_exhaustive]
    Setting {
        /// The setting.
        name: &'static str,
        /// Its range, in words.
        expected: &'static str,
    },
    /// No algorithm has this name or number.
    UnknownAlgorithm,
    /// The branch was never added, or has been removed.
    UnknownBranch(BranchId),
    /// The branch has already been added.
    DuplicateBranch(BranchId),
    /// The branch's number is not below [`BranchId::LIMIT`].
    BranchOutOfRange(BranchId),
    /// The connection is not in the table.
    UnknownVc,
    /// The connection is already in the table.
    DuplicateVc,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Setting { name, expected } => write!(f, "{name} must be {expected}"),
            Self::UnknownAlgorithm => {
                write!(
                    f,
                    "an algorithm is a number from 1 to {}, its name, or \"none\"",
                    Algorithm::ALL.len()
                )
            }
            Self::UnknownBranch(branch) => write!(f, "branch {} is not part of this tree", branch.index()),
            Self::DuplicateBranch(branch) => {
                write!(f, "branch {} is already part of this tree", branch.index())
            }
            Self::BranchOutOfRange(branch) => {
                write!(f, "branch {} is not below the limit of {}", branch.index(), BranchId::LIMIT)
            }
            Self::UnknownVc => f.write_str("the connection is not in the table"),
            Self::DuplicateVc => f.write_str("the connection is already in the table"),
        }
    }
}

impl core::error::Error for Error {}
