//! What can be wrong with a cell.

use core::fmt;

use crate::{CELL_BYTES, PayloadType};

/// A refused call, and the field at fault. The call has changed nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// A slice has this many bytes, not 53.
    Length(usize),
    /// The HEC does not match the rest of the header.
    #[non_exhaustive]
    Hec {
        /// What the cell carries.
        found: u8,
        /// What its header calls for.
        expected: u8,
    },
    /// The CRC-10 does not match the rest of the payload.
    #[non_exhaustive]
    Crc10 {
        /// What the cell carries.
        found: u16,
        /// What its payload calls for.
        expected: u16,
    },
    /// An RM cell was called for, and the PTI says otherwise.
    NotRm(PayloadType),
    /// An RM cell has this protocol ID, not ABR's.
    ProtocolId(u8),
    /// A value does not fit its header field.
    #[non_exhaustive]
    OutOfRange {
        /// The field: `"GFC"` or `"VPI"`.
        field: &'static str,
        /// The value.
        found: u16,
        /// The most that the field holds at this interface.
        max: u16,
    },
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Length(found) => write!(f, "a cell has {CELL_BYTES} bytes, not {found}"),
            Self::Hec { found, expected } => {
                write!(f, "HEC is {found:#04x}, but the header calls for {expected:#04x}")
            }
            Self::Crc10 { found, expected } => {
                write!(f, "CRC-10 is {found:#05x}, but the payload calls for {expected:#05x}")
            }
            Self::NotRm(found) => write!(f, "PTI is {}, but an RM cell has 6", found.to_bits()),
            Self::ProtocolId(found) => write!(f, "protocol ID is {found}, but ABR has 1"),
            Self::OutOfRange { field, found, max } => {
                write!(f, "{field} is {found}, but holds at most {max} at this interface")
            }
        }
    }
}

impl core::error::Error for Error {}
