//! The two ways to hold a cell in a pcap file, and the numbers that writer and reader share.

use std::fmt;
use std::str::FromStr;

use crate::Error;

pub(super) const MICROSECOND_MAGIC: u32 = 0xA1B2_C3D4;
pub(super) const NANOSECOND_MAGIC: u32 = 0xA1B2_3C4D;
pub(super) const NANOS_PER_SECOND: u64 = 1_000_000_000;
/// The longest record that is read. One of ours has at most 73 bytes; others may be padded.
pub(super) const MAX_RECORD_BYTES: u32 = 1024;

/// The ERF record type of one ATM cell.
pub(super) const ERF_ATM: u8 = 3;

/// The tag that names the dissector for an exported PDU.
pub(super) const TAG_DISSECTOR: u16 = 12;
/// The tag that ends the tags.
pub(super) const TAG_END: u16 = 0;
/// Wireshark's one dissector that takes a whole cell and checks its HEC and CRC-10.
pub(super) const CELL_DISSECTOR: &[u8; 12] = b"atm_oam_cell";

/// How a capture holds its cells. Its names are `erf` and `cells`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// ERF records (link type 197), as capture cards write them. They have no HEC.
    #[default]
    Erf,
    /// Whole cells, as Wireshark's exported PDUs (link type 252).
    Cells,
}

impl Format {
    pub(super) const ALL: [Self; 2] = [Self::Erf, Self::Cells];

    pub(super) const fn link_type(self) -> u32 {
        match self {
            Self::Erf => 197,
            Self::Cells => 252,
        }
    }

    const fn name(self) -> &'static str {
        match self {
            Self::Erf => "erf",
            Self::Cells => "cells",
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let format = Self::ALL.into_iter().find(|format| format.name().eq_ignore_ascii_case(name));
        format.ok_or_else(|| Error::Refused(format!("a capture's format is erf or cells, not {name:?}")))
    }
}
