//! Writing a capture, a cell at a time.

use std::io::{self, Write};
use std::time::Duration;

use abr_cells::CELL_BYTES;

use super::format::{
    CELL_DISSECTOR, ERF_ATM, Format, MAX_RECORD_BYTES, NANOS_PER_SECOND, NANOSECOND_MAGIC, TAG_DISSECTOR,
    TAG_END,
};
use crate::Time;

const PCAP_VERSION: [u16; 2] = [2, 4];
/// The flags of an ERF record: the bit for records of varying length, and capture interface 0.
const ERF_FLAGS: u8 = 0x04;
const ERF_CELL_BYTES: u16 = CELL_BYTES as u16 - 1;
const ERF_RECORD_BYTES: u16 = 16 + ERF_CELL_BYTES;

/// Streams cells to a pcap file. It makes one write for each cell, so give it a buffered output.
///
/// Times are truncated to nanoseconds. The start of the run is the start of 1970.
#[derive(Debug)]
pub struct Writer<W> {
    output: W,
    format: Format,
    latest: Time,
    record: Vec<u8>,
}

impl<W: Write> Writer<W> {
    /// Starts a capture by writing its file header.
    ///
    /// # Errors
    /// Those of `output`.
    pub fn new(mut output: W, format: Format) -> io::Result<Self> {
        output.write_all(&NANOSECOND_MAGIC.to_le_bytes())?;
        output.write_all(PCAP_VERSION.map(u16::to_le_bytes).as_flattened())?;
        output
            .write_all([0, 0, MAX_RECORD_BYTES, format.link_type()].map(u32::to_le_bytes).as_flattened())?;
        Ok(Self { output, format, latest: Time::ZERO, record: Vec::new() })
    }

    /// Adds a cell.
    ///
    /// # Errors
    /// Those of the output, and [`io::ErrorKind::InvalidInput`] if `time` is before the last cell's.
    pub fn write(&mut self, time: Time, cell: &[u8; CELL_BYTES]) -> io::Result<()> {
        if time < self.latest {
            let message = format!("a cell at {time} cannot follow one at {} in a capture", self.latest);
            return Err(io::Error::new(io::ErrorKind::InvalidInput, message));
        }
        self.latest = time;
        let time = Duration::from(time);
        match self.format {
            Format::Erf => self.write_record(
                time,
                &[
                    &erf_timestamp(time).to_le_bytes(),
                    &[ERF_ATM, ERF_FLAGS],
                    [ERF_RECORD_BYTES, 0, ERF_CELL_BYTES].map(u16::to_be_bytes).as_flattened(),
                    &cell[..4],
                    &cell[5..],
                ],
            ),
            Format::Cells => self.write_record(
                time,
                &[
                    [TAG_DISSECTOR, CELL_DISSECTOR.len() as u16].map(u16::to_be_bytes).as_flattened(),
                    CELL_DISSECTOR,
                    [TAG_END, 0].map(u16::to_be_bytes).as_flattened(),
                    cell,
                ],
            ),
        }
    }

    /// Flushes the output, and gives it back.
    ///
    /// # Errors
    /// Those of the output.
    pub fn finish(mut self) -> io::Result<W> {
        self.output.flush()?;
        Ok(self.output)
    }

    fn write_record(&mut self, time: Duration, parts: &[&[u8]]) -> io::Result<()> {
        let length = parts.iter().map(|part| part.len() as u32).sum();
        // A `Time` ends after 214 days, so its seconds fit.
        let header = [time.as_secs() as u32, time.subsec_nanos(), length, length];
        self.record.clear();
        self.record.extend_from_slice(header.map(u32::to_le_bytes).as_flattened());
        parts.iter().for_each(|part| self.record.extend_from_slice(part));
        self.output.write_all(&self.record)
    }
}

/// Seconds, in 32.32 fixed point. Rounded up, it gives the same nanosecond to readers that round or truncate.
fn erf_timestamp(time: Duration) -> u64 {
    time.as_secs() << 32 | (u64::from(time.subsec_nanos()) << 32).div_ceil(NANOS_PER_SECOND)
}
