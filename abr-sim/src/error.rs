//! The crate's one error type.

use std::io;
use std::path::PathBuf;

use crate::scenario::Diagnostics;

/// Why a scenario could not be read, run or written out.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A scenario or sweep plan is wrong. Every fault found is listed, with its place.
    #[error("{0}")]
    Invalid(Diagnostics),
    /// Some other input is wrong or past a stated limit: an argument, a capture, an output path.
    #[error("{0}")]
    Refused(String),
    /// Reading or writing a file failed.
    #[error("{}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// The input was fine, but the work could not be completed.
    #[error("{0}")]
    Failed(String),
}

impl Error {
    /// A failure to read or write `path`.
    pub fn io(path: impl Into<PathBuf>, source: io::Error) -> Self {
        Self::Io { path: path.into(), source }
    }

    /// Whether the user's input is at fault, rather than the machine.
    pub fn is_bad_input(&self) -> bool {
        matches!(self, Self::Invalid(_) | Self::Refused(_))
    }
}
