//! One cell explained, for people and as JSON.

use std::fmt::{self, Display, Formatter};
use std::time::Duration;

use abr_cells::{CELL_BYTES, Cell, Direction, Header, Interface, PayloadType, RateWord, RmPayload};
use serde::{Serialize, Serializer};

use super::Record;
use crate::Error;

/// A cell's fields, and whether its checksums hold. The fields of a damaged cell are shown as they stand.
///
/// It displays as a table, a field to a line, and serializes as the JSON of `abr-sim decode --json`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Decoded {
    time: Option<Duration>,
    cell: Cell,
    header: Header,
    hec: Check,
    crc: Check,
}

/// The result of checking one checksum, or `None` if the cell or the capture has no such checksum.
type Check = Option<Result<(), abr_cells::Error>>;

impl Decoded {
    /// Decodes 53 bytes of hex. Case, white space, colons, commas, hyphens and `0x` make no difference.
    ///
    /// # Errors
    /// [`Error::Refused`] for any other character, or the wrong number of digits.
    pub fn from_hex(text: &str, interface: Interface) -> Result<Self, Error> {
        Ok(Self::new(parse_hex(text)?, interface))
    }

    /// Decodes a cell of a capture.
    pub fn from_record(record: &Record, interface: Interface) -> Self {
        let decoded = Self::new(*record.cell(), interface);
        Self { time: Some(record.time()), hec: decoded.hec.filter(|_| record.has_hec()), ..decoded }
    }

    fn new(cell: Cell, interface: Interface) -> Self {
        let header = Header::from_bits(cell.header_bits(), interface);
        let crc = header.payload_type().has_crc10().then(|| cell.check_crc10());
        Self { time: None, cell, header, hec: Some(cell.check_hec()), crc }
    }

    /// Whether every checksum that the cell has holds.
    pub fn is_intact(&self) -> bool {
        self.faults().next().is_none()
    }

    /// The main fields on one line, for listing a capture.
    pub fn line(&self) -> impl Display {
        fmt::from_fn(|f| {
            if let Some(time) = self.time {
                write!(f, "{:>15}  ", milliseconds(time))?;
            }
            write!(f, "VC {}/{}  {}", self.header.vpi(), self.header.vci(), self.description())?;
            if let Some(rm) = self.rm() {
                for (name, word) in rates(&rm) {
                    write!(f, "  {name} {}", rate(word))?;
                }
                for (name, ..) in flags(&rm).into_iter().filter(|&(_, is_set, _)| is_set) {
                    write!(f, "  {name}")?;
                }
            }
            if self.clp() == 1 {
                f.write_str("  CLP")?;
            }
            if self.is_intact() {
                return f.write_str("  ok");
            }
            self.faults().try_for_each(|fault| write!(f, "  WRONG: {fault}"))
        })
    }

    fn faults(&self) -> impl Iterator<Item = abr_cells::Error> {
        [self.hec, self.crc].into_iter().flatten().filter_map(Result::err)
    }

    fn rm(&self) -> Option<RmPayload> {
        (self.header.payload_type() == PayloadType::Rm)
            .then(|| RmPayload::parse_unchecked(self.cell.payload()))
    }

    fn protocol_id(&self) -> u8 {
        self.cell.payload()[0]
    }

    fn gfc(&self) -> Option<u8> {
        (self.header.interface() == Interface::Uni).then(|| self.header.gfc())
    }

    fn clp(&self) -> u8 {
        self.header.loss_priority() as u8
    }

    fn description(&self) -> &'static str {
        match self.header.payload_type() {
            PayloadType::Data { congestion: false, .. } => "data",
            PayloadType::Data { congestion: true, .. } => "data with EFCI",
            PayloadType::SegmentOam => "segment OAM",
            PayloadType::EndToEndOam => "end-to-end OAM",
            PayloadType::Rm if self.protocol_id() != RmPayload::PROTOCOL_ID => "RM, not ABR",
            PayloadType::Rm if self.rm().is_some_and(|rm| rm.direction == Direction::Forward) => "forward RM",
            PayloadType::Rm => "backward RM",
            PayloadType::Reserved => "reserved",
        }
    }
}

fn flags(rm: &RmPayload) -> [(&'static str, bool, &'static str); 4] {
    [
        ("BN", rm.backward_notification, "not made by the source"),
        ("CI", rm.congestion, "congestion"),
        ("NI", rm.no_increase, "no increase"),
        ("RA", rm.request_acknowledge, "request or acknowledge"),
    ]
}

fn rates(rm: &RmPayload) -> [(&'static str, RateWord); 3] {
    [("ER", rm.explicit_rate), ("CCR", rm.current_rate), ("MCR", rm.minimum_rate)]
}

fn direction(rm: &RmPayload) -> (u8, &'static str) {
    match rm.direction {
        Direction::Forward => (0, "forward"),
        Direction::Backward => (1, "backward"),
    }
}

fn rate(word: RateWord) -> String {
    format!("{word} ({} Mbps)", crate::readable::significant(word.rate().mbps(), 3))
}

fn milliseconds(time: Duration) -> String {
    format!("{}.{:06} ms", time.as_millis(), time.subsec_nanos() % 1_000_000)
}

fn verdict(check: Check, if_absent: &str) -> String {
    match check {
        None => if_absent.into(),
        Some(Ok(())) => "ok".into(),
        Some(Err(fault)) => format!("WRONG: {fault}"),
    }
}

/// Ends without a newline.
impl Display for Decoded {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut row = |name: &str, value: &dyn Display| writeln!(f, "{name:<9} {value}");
        if let Some(time) = self.time {
            row("Time", &milliseconds(time))?;
        }
        if let Some(gfc) = self.gfc() {
            row("GFC", &gfc)?;
        }
        row("VPI", &self.header.vpi())?;
        row("VCI", &self.header.vci())?;
        row("PTI", &format_args!("{} ({})", self.header.payload_type().to_bits(), self.description()))?;
        row("CLP", &self.clp())?;
        row("HEC", &verdict(self.hec, "not captured"))?;
        if let Some(rm) = self.rm() {
            row("Protocol", &self.protocol_id())?;
            let (bit, name) = direction(&rm);
            row("DIR", &format_args!("{bit} ({name})"))?;
            for (name, is_set, meaning) in flags(&rm) {
                row(name, &if is_set { format!("1 ({meaning})") } else { "0".into() })?;
            }
            for (name, word) in rates(&rm) {
                row(name, &rate(word))?;
            }
            row("QL", &rm.queue_length)?;
            row("SN", &rm.sequence_number)?;
        } else {
            row("Payload", &format_hex(self.cell.payload()))?;
        }
        write!(f, "{:<9} {}", "CRC-10", verdict(self.crc, "none in this type of cell"))
    }
}

#[derive(Serialize)]
struct CellJson {
    time_ms: Option<f64>,
    kind: &'static str,
    gfc: Option<u8>,
    vpi: u16,
    vci: u16,
    pti: u8,
    efci: Option<bool>,
    clp: u8,
    hec_ok: Option<bool>,
    crc_ok: Option<bool>,
    rm: Option<RmJson>,
    payload: String,
}

#[derive(Serialize)]
struct RmJson {
    protocol_id: u8,
    direction: &'static str,
    bn: bool,
    ci: bool,
    ni: bool,
    ra: bool,
    er_cells_per_s: f64,
    er_mbps: f64,
    ccr_cells_per_s: f64,
    ccr_mbps: f64,
    mcr_cells_per_s: f64,
    mcr_mbps: f64,
    ql: u32,
    sn: u32,
}

impl Serialize for Decoded {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (kind, efci) = match self.header.payload_type() {
            PayloadType::Data { congestion, .. } => ("data", Some(congestion)),
            PayloadType::SegmentOam | PayloadType::EndToEndOam => ("oam", None),
            PayloadType::Rm => ("rm", None),
            PayloadType::Reserved => ("reserved", None),
        };
        let rm = self.rm().map(|rm| RmJson {
            protocol_id: self.protocol_id(),
            direction: direction(&rm).1,
            bn: rm.backward_notification,
            ci: rm.congestion,
            ni: rm.no_increase,
            ra: rm.request_acknowledge,
            er_cells_per_s: rm.explicit_rate.rate().cells_per_second(),
            er_mbps: rm.explicit_rate.rate().mbps(),
            ccr_cells_per_s: rm.current_rate.rate().cells_per_second(),
            ccr_mbps: rm.current_rate.rate().mbps(),
            mcr_cells_per_s: rm.minimum_rate.rate().cells_per_second(),
            mcr_mbps: rm.minimum_rate.rate().mbps(),
            ql: rm.queue_length,
            sn: rm.sequence_number,
        });
        let cell = CellJson {
            time_ms: self.time.map(|time| time.as_nanos() as f64 / 1e6),
            kind,
            gfc: self.gfc(),
            vpi: self.header.vpi(),
            vci: self.header.vci(),
            pti: self.header.payload_type().to_bits(),
            efci,
            clp: self.clp(),
            hec_ok: self.hec.map(|check| check.is_ok()),
            crc_ok: self.crc.map(|check| check.is_ok()),
            rm,
            payload: format_hex(self.cell.payload()),
        };
        cell.serialize(serializer)
    }
}

/// Reads a cell as people paste it: in either case, with or without separators and `0x`.
fn parse_hex(text: &str) -> Result<Cell, Error> {
    let groups = text.split(|c: char| c.is_whitespace() || ":,-".contains(c));
    let digits = groups
        .flat_map(|group| group.strip_prefix("0x").or(group.strip_prefix("0X")).unwrap_or(group).chars());
    let (mut bytes, mut count) = ([0; CELL_BYTES], 0);
    for digit in digits {
        let value = digit.to_digit(16).ok_or_else(|| {
            Error::Refused(format!("{digit:?} is not a hex digit (in byte {} of the cell)", count / 2 + 1))
        })?;
        if let Some(byte) = bytes.get_mut(count / 2) {
            *byte = *byte << 4 | value as u8;
        }
        count += 1;
    }
    if count != 2 * CELL_BYTES {
        let hint = if count == 2 * (CELL_BYTES - 1) { "; is the fifth byte, the HEC, missing?" } else { "" };
        return Err(Error::Refused(format!(
            "a cell is {CELL_BYTES} bytes, or {} hex digits, but this has {count} digits{hint}",
            2 * CELL_BYTES
        )));
    }
    Ok(Cell::new(bytes))
}

/// Two lower-case digits for each byte.
fn format_hex(bytes: &[u8]) -> String {
    let nibbles = bytes.iter().flat_map(|byte| [byte >> 4, byte & 0xF]);
    nibbles.filter_map(|nibble| char::from_digit(nibble.into(), 16)).collect()
}
