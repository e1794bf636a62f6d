//! Writing captures, reading them back, and decoding their cells.

use std::io::{self, Read};
use std::time::Duration;

use abr_cells::{Cell, CellRate, Direction, Header, Interface, PayloadType, RateWord, RmPayload};
use abr_sim::capture::{Decoded, Format, Reader, Record, Writer};
use abr_sim::{Error, Time};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

const FORMATS: [Format; 2] = [Format::Erf, Format::Cells];
/// Where the first record's header starts, and where its contents do.
const RECORD: usize = 24;
const CONTENTS: usize = RECORD + 16;

fn brm() -> Cell {
    let word = |rate| RateWord::truncating(CellRate::from_cells_per_second(rate));
    let mut rm = RmPayload::new(Direction::Backward, word(50_000.0));
    (rm.congestion, rm.current_rate, rm.minimum_rate) = (true, word(10_000.0), word(100.0));
    rm.to_cell(Header::uni(1, 100))
}

fn cell_of_type(payload_type: PayloadType) -> Cell {
    let mut cell = brm();
    Header::uni(1, 100).with_payload_type(payload_type).emit(&mut cell);
    cell
}

fn damaged(cell: Cell, byte: usize) -> Cell {
    let mut bytes = cell.into_inner();
    bytes[byte] ^= 1;
    Cell::new(bytes)
}

fn hex(bytes: &[u8]) -> Vec<String> {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn decode(cell: Cell) -> Decoded {
    Decoded::from_hex(&hex(cell.bytes()).concat(), Interface::Uni).unwrap()
}

fn to_json(decoded: Decoded) -> Value {
    serde_json::to_value(decoded).unwrap()
}

/// A capture of one cell, at 2.5 s.
fn capture(format: Format, cell: Cell) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), format).unwrap();
    writer.write(Time::from_millis(2500), cell.bytes()).unwrap();
    writer.finish().unwrap()
}

fn read(file: &[u8]) -> Result<Vec<Record>, Error> {
    Reader::new(file)?.collect()
}

/// A one-record capture with `edit` made to the record's contents, and its length put right.
fn edited(format: Format, edit: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut file = capture(format, brm());
    let mut contents = file.split_off(CONTENTS);
    edit(&mut contents);
    file[RECORD + 8..][..4].copy_from_slice(&(contents.len() as u32).to_le_bytes());
    [file, contents].concat()
}

#[test]
fn each_format_has_its_bytes() {
    let cell = hex(brm().bytes());
    let file_header = |link_type| format!("4d3cb2a1 0200 0400 00000000 00000000 00040000 {link_type}000000");
    let record_header = |length| format!("02000000 0065cd1d {length}000000 {length}000000");
    let erf = format!("0000008002000000 03 04 0044 0000 0034 {} {}", cell[..4].concat(), cell[5..].concat());
    let exported = format!("000c 000c {} 0000 0000 {}", hex(b"atm_oam_cell").concat(), cell.concat());
    for (format, parts) in [
        (Format::Erf, [file_header("c5"), record_header("44"), erf]),
        (Format::Cells, [file_header("fc"), record_header("49"), exported]),
    ] {
        assert_eq!(hex(&capture(format, brm())).concat(), parts.concat().replace(' ', ""));
    }
}

#[test]
fn formats_have_names() {
    assert_eq!(FORMATS.map(|format| format.to_string()), ["erf", "cells"]);
    assert_eq!(["ERF", "cells"].map(|name| name.parse::<Format>().unwrap()), FORMATS);
    assert!("pcapng".parse::<Format>().unwrap_err().to_string().contains("erf or cells"));
}

#[test]
fn the_writer_refuses_to_go_back_in_time_and_passes_on_a_full_output() {
    let mut output = [0; 150];
    let mut writer = Writer::new(&mut output[..], Format::Erf).unwrap();
    let outcomes = [2, 1, 2].map(|millis| writer.write(Time::from_millis(millis), brm().bytes()).err());
    let kinds = outcomes.map(|error| error.map(|error| error.kind()));
    assert_eq!(kinds, [None, Some(io::ErrorKind::InvalidInput), Some(io::ErrorKind::WriteZero)]);
}

#[test]
fn either_byte_order_and_either_resolution_is_read() {
    for format in FORMATS {
        let file = capture(format, brm());
        for (magic, ticks) in [(0xA1B2_C3D4_u32, 500_000_u32), (0xA1B2_3C4D, 500_000_000)] {
            let mut variant = file.clone();
            variant[..4].copy_from_slice(&magic.to_le_bytes());
            variant[RECORD + 4..][..4].copy_from_slice(&ticks.to_le_bytes());
            assert_eq!(read(&variant).unwrap(), read(&file).unwrap());

            variant[..CONTENTS].chunks_mut(4).for_each(<[u8]>::reverse);
            variant[4..8].rotate_left(2);
            assert_eq!(read(&variant).unwrap(), read(&file).unwrap());
        }
    }
}

#[test]
fn padding_extension_headers_and_further_tags_are_skipped() {
    let extended = edited(Format::Erf, |record| {
        record[8] |= 0x80;
        record.splice(16..16, [[0x81; 8], [0x01; 8]].concat());
        record.extend([0; 4]);
    });
    let tagged = edited(Format::Cells, |record| drop(record.splice(..0, [0, 30, 0, 4, 0, 0, 0, 1])));
    for (file, format) in [extended, tagged].iter().zip(FORMATS) {
        assert_eq!(read(file).unwrap(), read(&capture(format, brm())).unwrap());
    }
}

#[test]
fn a_capture_cut_anywhere_gives_its_whole_records_and_then_an_error() {
    for format in FORMATS {
        let one = capture(format, brm());
        let two = [&one, &one[RECORD..]].concat();
        for length in 0..=two.len() {
            assert_eq!(read(&two[..length]).is_ok(), [RECORD, one.len(), two.len()].contains(&length));
        }
        let outcomes = Reader::new(&two[..two.len() - 1]).unwrap().map(|record| record.is_ok());
        assert_eq!(outcomes.collect::<Vec<_>>(), [true, false]);
    }
}

#[test]
fn a_wrong_capture_is_refused_with_the_cause() {
    let good = capture(Format::Erf, brm());
    let patched =
        |offset: usize, word: u32| [&good[..offset], &word.to_le_bytes(), &good[offset + 4..]].concat();
    let files = [
        Vec::new(),
        b"version = 1".to_vec(),
        patched(0, 0x0A0D_0D0A),
        patched(0, 0x8B1F),
        good[..10].to_vec(),
        patched(20, 1),
        patched(RECORD + 8, u32::MAX),
        good[..good.len() - 1].to_vec(),
        edited(Format::Erf, |record| record[8] = 2),
        edited(Format::Erf, |record| record.truncate(67)),
        edited(Format::Cells, |record| record[4] = b'x'),
        edited(Format::Cells, |record| record[2] = 0xFF),
        edited(Format::Cells, |record| record.push(0)),
    ];
    let errors = files.map(|file| read(&file).unwrap_err());
    assert!(errors.iter().all(Error::is_bad_input));
    insta::assert_snapshot!(errors.map(|error| error.to_string()).join("\n"));
}

#[test]
fn a_failing_input_is_not_blamed_on_the_file() {
    struct Broken;
    impl Read for Broken {
        fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
            Err(io::Error::other("unplugged"))
        }
    }
    let file = capture(Format::Erf, brm());
    let error = Reader::new(file.as_slice().chain(Broken)).unwrap().find_map(Result::err).unwrap();
    assert!(!error.is_bad_input() && error.to_string().ends_with("unplugged"));
}

#[test]
fn hex_is_read_as_people_paste_it() {
    let bytes = hex(brm().bytes());
    let texts = [
        bytes.join(" ").to_uppercase(),
        bytes.join(":"),
        bytes.join("-"),
        format!(" 0X{}\r\n", bytes.concat()),
        format!("0x{}", bytes.join(", 0x")),
    ];
    for text in texts {
        assert_eq!(Decoded::from_hex(&text, Interface::Uni).unwrap(), decode(brm()), "{text}");
    }
}

#[test]
fn wrong_hex_is_refused_with_the_cause() {
    let texts =
        [String::new(), "0".repeat(104), "0".repeat(107), "00 1g".into(), "é".repeat(53), "+1".repeat(53)];
    let errors = texts.map(|text| Decoded::from_hex(&text, Interface::Uni).unwrap_err());
    assert!(errors.iter().all(Error::is_bad_input));
    insta::assert_snapshot!(errors.map(|error| error.to_string()).join("\n"));
}

#[test]
fn cells_are_explained() {
    let record = read(&capture(Format::Erf, damaged(brm(), 7))).unwrap()[0];
    let cells = [
        decode(brm()),
        Decoded::from_record(&record, Interface::Nni),
        decode(damaged(cell_of_type(PayloadType::Data { congestion: true, end_of_frame: false }), 3)),
    ];
    insta::assert_snapshot!(cells.map(|cell| format!("{}\n{cell}\n", cell.line())).join("\n"));
    insta::assert_snapshot!(serde_json::to_string_pretty(&cells).unwrap());
}

#[test]
fn only_the_checksums_that_a_cell_has_are_judged() {
    let in_capture =
        |format, cell| Decoded::from_record(&read(&capture(format, cell)).unwrap()[0], Interface::Uni);
    let cases = [
        (decode(brm()), json!([true, true, true])),
        (decode(damaged(brm(), 4)), json!([false, true, false])),
        (decode(damaged(brm(), 52)), json!([true, false, false])),
        (decode(damaged(cell_of_type(PayloadType::DATA), 52)), json!([true, null, true])),
        (decode(damaged(cell_of_type(PayloadType::SegmentOam), 52)), json!([true, false, false])),
        (in_capture(Format::Erf, damaged(brm(), 4)), json!([null, true, true])),
        (in_capture(Format::Cells, damaged(brm(), 4)), json!([false, true, false])),
    ];
    for (decoded, expected) in cases {
        let fields = to_json(decoded);
        assert_eq!(json!([fields["hec_ok"], fields["crc_ok"], decoded.is_intact()]), expected, "{decoded}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1998),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn cells_and_times_come_back(mut cells: Vec<(u64, [u8; 53])>) {
        cells.extend([0, 999_999_999_999, 1_000_000_000_000, u64::MAX].map(|picos| (picos, [0; 53])));
        cells.sort();
        for format in FORMATS {
            let mut writer = Writer::new(Vec::new(), format)?;
            cells.iter().try_for_each(|(picos, cell)| writer.write(Time::from_picos(*picos), cell))?;
            let records = read(&writer.finish()?)?;
            prop_assert_eq!(records.len(), cells.len());
            for (record, &(picos, bytes)) in records.iter().zip(&cells) {
                let mut expected = Cell::new(bytes);
                if !record.has_hec() {
                    Header::from_bits(expected.header_bits(), Interface::Uni).emit(&mut expected);
                }
                prop_assert_eq!((record.time(), record.cell()), (Duration::from_nanos(picos / 1000), &expected));
            }
        }
    }

    #[test]
    fn a_damaged_capture_is_explained_or_refused(edits in prop::collection::vec((0..108usize, any::<u8>()), 1..6)) {
        for format in FORMATS {
            let mut file = capture(format, brm());
            edits.iter().for_each(|&(offset, byte)| file[offset] = byte);
            match read(&file) {
                Ok(records) => {
                    let decoded = Decoded::from_record(&records[0], Interface::Uni);
                    prop_assert_eq!(decoded.to_string().contains("WRONG"), !decoded.is_intact());
                    prop_assert_eq!(decoded.line().to_string().contains("WRONG"), !decoded.is_intact());
                }
                Err(error) => prop_assert!(error.is_bad_input()),
            }
        }
    }
}
