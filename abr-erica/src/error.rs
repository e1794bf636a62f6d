//! What can go wrong.

use core::fmt;

use crate::VcId;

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
    /// The connection was never added, or has been removed.
    UnknownVc(VcId),
    /// The connection has already been added.
    DuplicateVc(VcId),
    /// The connection's number is not below [`VcId::LIMIT`].
    VcOutOfRange(VcId),
}

impl Error {
    pub(crate) fn unless(valid: bool, name: &'static str, expected: &'static str) -> Result<(), Self> {
        if valid { Ok(()) } else { Err(Self::Setting { name, expected }) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Setting { name, expected } => write!(f, "{name} must be {expected}"),
            Self::UnknownVc(vc) => write!(f, "VC {} is not set up at this port", vc.index()),
            Self::DuplicateVc(vc) => write!(f, "VC {} is already set up at this port", vc.index()),
            Self::VcOutOfRange(vc) => {
                write!(f, "VC {} is not below the limit of {}", vc.index(), VcId::LIMIT)
            }
        }
    }
}

impl core::error::Error for Error {}
