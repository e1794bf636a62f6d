//! Wireshark's own reading of our captures.

use std::fs::File;
use std::process::Command;

use abr_cells::{Cell, CellRate, Direction, Header, Interface, RateWord, RmPayload};
use abr_sim::Time;
use abr_sim::capture::{Format, Writer};

const FORMATS: [Format; 2] = [Format::Erf, Format::Cells];
const DISSECTOR: &str = concat!("lua_script:", env!("CARGO_MANIFEST_DIR"), "/wireshark/abr.lua");

/// 3 s of cells. Every fourth is an RM cell, and no two of those are alike.
fn traffic() -> Vec<(Time, Cell)> {
    let word = |rate: u32| RateWord::truncating(CellRate::from_cells_per_second(rate.into()));
    let cell = |index: u32| {
        let flag = |bit: u32| (index / 4) & (1 << bit) != 0;
        let header = Header::uni((index % 3) as u8, 32 + index as u16);
        let direction = if flag(0) { Direction::Backward } else { Direction::Forward };
        let mut rm = RmPayload::new(direction, word(index * 353));
        [rm.backward_notification, rm.congestion, rm.no_increase, rm.request_acknowledge] =
            [1, 2, 3, 4].map(flag);
        (rm.current_rate, rm.minimum_rate) = (word(index * 101), word(index));
        (rm.queue_length, rm.sequence_number) = (index * 7, index);
        let mut cell = rm.to_cell(header);
        if !index.is_multiple_of(4) {
            header.emit(&mut cell);
        }
        cell
    };
    (0..=1000).map(|index| (Time::from_picos(u64::from(index) * 3_000_001_789), cell(index))).collect()
}

/// What tshark prints for a capture of `cells`.
fn tshark(format: Format, cells: &[(Time, Cell)], arguments: &[&str]) -> String {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("cells.pcap");
    let mut writer = Writer::new(File::create(&path).unwrap(), format).unwrap();
    cells.iter().for_each(|(time, cell)| writer.write(*time, cell.bytes()).unwrap());
    writer.finish().unwrap();

    // An empty home keeps out the user's own preferences and plugins.
    let mut command = Command::new("tshark");
    let output =
        command.env("HOME", folder.path()).arg("-r").arg(path).args(arguments).output().expect("tshark");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// The named fields of each frame that passes `filter`, with the dissector loaded.
fn fields(format: Format, cells: &[(Time, Cell)], filter: &str, names: &str) -> Vec<Vec<f64>> {
    let mut arguments = vec!["-X", DISSECTOR, "-Y", filter, "-T", "fields"];
    arguments.extend(names.split(' ').flat_map(|name| ["-e", name]));
    // Wireshark prints flags as digits up to 4.0, and as words from 4.2.
    let text = tshark(format, cells, &arguments).replace("True", "1").replace("False", "0");
    text.lines().map(|line| line.split('\t').map(|field| field.parse().unwrap()).collect()).collect()
}

/// Wireshark's words on `checksum`, for each frame that passes `filter`. The dissector is not loaded.
fn verdicts(cells: &[(Time, Cell)], filter: &str, checksum: &str) -> Vec<String> {
    let text = tshark(Format::Cells, cells, &["-V", "-Y", filter]);
    let lines = text.lines().filter(|line| line.contains(checksum));
    lines.map(|line| line.rsplit('(').next().unwrap().trim_end_matches(')').to_owned()).collect()
}

#[test]
#[ignore = "needs tshark"]
fn times_and_headers_are_right_past_two_seconds() {
    let cells = traffic();
    let expected = cells.iter().map(|(time, cell)| {
        let header = Header::parse(cell, Interface::Uni).unwrap();
        let seconds = (time.picos() / 1000) as f64 / 1e9;
        vec![seconds, header.vpi().into(), header.vci().into(), header.payload_type().to_bits().into()]
    });
    for format in FORMATS {
        let rows = fields(format, &cells, "atm", "frame.time_epoch atm.vpi atm.vci atm.payload_type");
        assert_eq!(rows, expected.clone().collect::<Vec<_>>());
        assert!(rows.is_sorted_by_key(|row| row[0]) && rows[rows.len() - 1][0] > 2.0);
    }
}

#[test]
#[ignore = "needs tshark"]
fn wireshark_confirms_every_hec_and_crc10() {
    let cells = traffic();
    assert_eq!(verdicts(&cells, "atm", "Header Error Check"), ["correct"; 1001]);
    assert_eq!(verdicts(&cells, "atm.payload_type == 6", "CRC-10"), ["correct"; 251]);
}

#[test]
#[ignore = "needs tshark"]
fn damaged_cells_are_flagged() {
    let (time, cell) = traffic()[4];
    let flipped = |byte: usize| {
        let mut bytes = cell.into_inner();
        bytes[byte] ^= 1;
        (time, Cell::new(bytes))
    };
    let cells = [(time, cell), flipped(2), flipped(8)];
    assert_eq!(verdicts(&cells, "atm", "Header Error Check"), ["correct", "error in bit 23", "correct"]);
    assert_eq!(verdicts(&cells, "atm", "CRC-10"), ["correct", "correct", "incorrect"]);
    for format in FORMATS {
        assert_eq!(fields(format, &cells, "abr", "abr.crc_ok"), [[1.0], [1.0], [0.0]]);
    }
}

#[test]
#[ignore = "needs tshark"]
fn the_dissector_shows_every_rm_field() {
    let cells = traffic();
    let expected = cells.iter().filter_map(|(_, cell)| RmPayload::parse(cell).ok()).map(|rm| {
        let rates =
            [rm.explicit_rate, rm.current_rate, rm.minimum_rate].map(|word| word.rate().cells_per_second());
        let backward = rm.direction == Direction::Backward;
        let flags =
            [backward, rm.backward_notification, rm.congestion, rm.no_increase, rm.request_acknowledge];
        [&rates[..], &flags.map(f64::from), &[rm.queue_length, rm.sequence_number].map(f64::from)].concat()
    });
    for format in FORMATS {
        let names = "abr.er abr.ccr abr.mcr abr.dir abr.bn abr.ci abr.ni abr.ra abr.ql abr.sn";
        assert_eq!(fields(format, &cells, "abr.crc_ok == 1", names), expected.clone().collect::<Vec<_>>());
    }
}
