//! Any 53 bytes, or any text taken for hex, is refused or explained. What parses is emitted alike.
#![no_main]

use abr_cells::{CELL_BYTES, Cell, Header, Interface, RateWord, RmPayload};
use abr_sim::capture::Decoded;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(decoded) = Decoded::from_hex(&String::from_utf8_lossy(bytes), Interface::Nni) {
        assert!(!decoded.to_string().is_empty());
    }
    let Some(&bytes) = bytes.first_chunk::<CELL_BYTES>() else { return };
    let mut cell = Cell::new(bytes);
    let was_sound = cell.check_crc10().is_ok();
    cell.correct_header().ok();
    cell.lower_explicit_rate(RateWord::from_bits(0x5000)).ok();
    assert_eq!(cell.check_crc10().is_ok(), was_sound);

    // A fuzzer seldom guesses a CRC.
    cell.fill_crc10();
    if let (Ok(header), Ok(payload)) = (Header::parse(&cell, Interface::Uni), RmPayload::parse(&cell)) {
        assert_eq!(RmPayload::parse(&payload.to_cell(header)), Ok(payload));
    }
});
