//! Reading a capture, a cell at a time.

use std::io::Read;
use std::iter::FusedIterator;
use std::time::Duration;

use abr_cells::{CELL_BYTES, Cell, Header, Interface, PAYLOAD_BYTES};

use super::format::{
    CELL_DISSECTOR, ERF_ATM, Format, MAX_RECORD_BYTES, MICROSECOND_MAGIC, NANOS_PER_SECOND, NANOSECOND_MAGIC,
    TAG_DISSECTOR, TAG_END,
};
use crate::Error;

const FILE_HEADER_BYTES: u32 = 24;
const RECORD_HEADER_BYTES: u32 = 16;
/// The bit of an ERF type byte that says that an extension header follows.
const ERF_EXTENDED: u8 = 0x80;

/// One cell of a capture.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Record {
    time: Duration,
    cell: Cell,
    format: Format,
}

impl Record {
    /// When the cell was seen, counted from the start of the run or, on a real link, of 1970.
    pub fn time(&self) -> Duration {
        self.time
    }

    /// The cell. Where the capture holds no HEC, it has been given the right one.
    pub fn cell(&self) -> &Cell {
        &self.cell
    }

    /// Whether the capture holds the cell's HEC.
    pub fn has_hec(&self) -> bool {
        self.format == Format::Cells
    }
}

/// Streams the cells of a pcap file in either [`Format`]. It makes small reads, so give it a buffered input.
///
/// The first error ends the iteration: [`Error::Refused`] for a file that is damaged or holds anything but
/// cells, and [`Error::Failed`] if the input fails.
#[derive(Debug)]
pub struct Reader<R> {
    input: R,
    layout: Layout,
    /// The number of the record being read, counted from 1 as in Wireshark.
    number: u64,
    buffer: Vec<u8>,
    finished: bool,
}

/// What a file's header says about its records.
#[derive(Clone, Copy, Debug)]
struct Layout {
    format: Format,
    read_word: fn([u8; 4]) -> u32,
    tick: Duration,
}

impl<R: Read> Reader<R> {
    /// Reads the file header.
    ///
    /// # Errors
    /// As for the iteration.
    pub fn new(mut input: R) -> Result<Self, Error> {
        let mut buffer = Vec::new();
        read_up_to(&mut input, FILE_HEADER_BYTES, &mut buffer)?;
        let layout = Layout::parse(&buffer).map_err(Error::Refused)?;
        Ok(Self { input, layout, number: 0, buffer, finished: false })
    }

    fn read_record(&mut self) -> Result<Option<Record>, Error> {
        self.number += 1;
        let number = self.number;
        let refuse = |fault: &str| Error::Refused(format!("record {number} of the capture {fault}"));
        let cut_short = || refuse("is cut short: the file ends inside it");

        read_up_to(&mut self.input, RECORD_HEADER_BYTES, &mut self.buffer)?;
        if self.buffer.is_empty() {
            return Ok(None);
        }
        let header = self.buffer.as_chunks().0.as_array::<4>().ok_or_else(cut_short)?;
        let [seconds, ticks, length, _] = header.map(self.layout.read_word);
        if length > MAX_RECORD_BYTES {
            return Err(refuse(&format!("claims {length} bytes, but the limit is {MAX_RECORD_BYTES}")));
        }
        read_up_to(&mut self.input, length, &mut self.buffer)?;
        if self.buffer.len() < length as usize {
            return Err(cut_short());
        }
        let format = self.layout.format;
        let contents = match format {
            Format::Erf => parse_erf(&self.buffer),
            Format::Cells => parse_exported(&self.buffer)
                .map(|cell| (Duration::from_secs(seconds.into()) + self.layout.tick * ticks, cell)),
        };
        let (time, cell) = contents.map_err(|fault| refuse(&fault))?;
        Ok(Some(Record { time, cell, format }))
    }
}

impl<R: Read> Iterator for Reader<R> {
    type Item = Result<Record, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.finished {
            return None;
        }
        let item = self.read_record().transpose();
        self.finished = !matches!(item, Some(Ok(_)));
        item
    }
}

impl<R: Read> FusedIterator for Reader<R> {}

impl Layout {
    fn parse(header: &[u8]) -> Result<Self, String> {
        let words = header.as_chunks().0;
        let orders: [fn([u8; 4]) -> u32; 2] = [u32::from_le_bytes, u32::from_be_bytes];
        let recognised = orders.into_iter().find_map(|read_word| match read_word(*words.first()?) {
            MICROSECOND_MAGIC => Some((read_word, Duration::from_micros(1))),
            NANOSECOND_MAGIC => Some((read_word, Duration::from_nanos(1))),
            _ => None,
        });
        let (read_word, tick) = recognised.ok_or(match header {
            [] => "the capture is empty",
            [0x0A, 0x0D, 0x0D, 0x0A, ..] => {
                "the capture is pcapng; convert it to pcap with `editcap -F nsecpcap IN OUT`"
            }
            [0x1F, 0x8B, ..] => "the capture is compressed; unpack it with gunzip",
            _ => "this is not a pcap file: it does not start with pcap's magic number",
        })?;
        let link_type =
            read_word(*words.get(5).ok_or("the capture is cut short: it ends inside its header")?);
        let format = Format::ALL.into_iter().find(|format| format.link_type() == link_type);
        let format = format.ok_or_else(|| {
            format!("the capture has link type {link_type}; only 197 (ERF) and 252 (whole cells) are read")
        })?;
        Ok(Self { format, read_word, tick })
    }
}

/// Fills `buffer` with `length` bytes, or as many as are left.
fn read_up_to(input: &mut impl Read, length: u32, buffer: &mut Vec<u8>) -> Result<(), Error> {
    buffer.clear();
    match input.take(length.into()).read_to_end(buffer) {
        Ok(_) => Ok(()),
        Err(error) => Err(Error::Failed(format!("cannot read the capture: {error}"))),
    }
}

const TOO_SHORT: &str = "is too short to hold a cell";

fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N], &'static str> {
    let (head, rest) = bytes.split_first_chunk().ok_or(TOO_SHORT)?;
    *bytes = rest;
    Ok(*head)
}

/// An ERF record has its own, finer timestamp, and may end in padding.
fn parse_erf(mut bytes: &[u8]) -> Result<(Duration, Cell), String> {
    let timestamp = u64::from_le_bytes(take(&mut bytes)?);
    let [mut kind, ..] = take::<8>(&mut bytes)?;
    if kind & !ERF_EXTENDED != ERF_ATM {
        return Err(format!("has ERF type {}, but an ATM cell has {ERF_ATM}", kind & !ERF_EXTENDED));
    }
    while kind & ERF_EXTENDED != 0 {
        [kind, ..] = take::<8>(&mut bytes)?;
    }
    let mut cell = Cell::zeroed();
    Header::from_bits(u32::from_be_bytes(take(&mut bytes)?), Interface::Uni).emit(&mut cell);
    *cell.payload_mut() = take::<PAYLOAD_BYTES>(&mut bytes)?;

    let nanos = ((timestamp & 0xFFFF_FFFF) * NANOS_PER_SECOND + (1 << 31)) >> 32;
    Ok((Duration::from_secs(timestamp >> 32) + Duration::from_nanos(nanos), cell))
}

/// An exported PDU is a list of tags, each with a length and a value, and then the data.
fn parse_exported(mut bytes: &[u8]) -> Result<Cell, String> {
    let mut is_cell = false;
    loop {
        let tag = u16::from_be_bytes(take(&mut bytes)?);
        let length = u16::from_be_bytes(take(&mut bytes)?);
        let value = bytes.split_off(..usize::from(length)).ok_or(TOO_SHORT)?;
        match tag {
            TAG_END => break,
            TAG_DISSECTOR => is_cell = value.split(|&byte| byte == 0).next() == Some(CELL_DISSECTOR),
            _ => {}
        }
    }
    if !is_cell {
        return Err("holds some other protocol, not an ATM cell".into());
    }
    let cell =
        bytes.as_array().ok_or_else(|| format!("holds {} bytes, not a cell's {CELL_BYTES}", bytes.len()))?;
    Ok(Cell::new(*cell))
}
