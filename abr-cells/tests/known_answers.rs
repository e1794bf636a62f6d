//! Values published elsewhere, each with its source.

use abr_cells::{
    Cell, CellRate, Direction, Header, HeaderRepair, Interface, LossPriority, RateWord, RmPayload,
};

fn from_hex<const N: usize>(hex: &str) -> [u8; N] {
    assert_eq!(hex.len(), 2 * N);
    std::array::from_fn(|index| u8::from_str_radix(&hex[2 * index..][..2], 16).unwrap())
}

fn header_bytes(header: Header) -> [u8; 5] {
    let mut cell = Cell::zeroed();
    header.emit(&mut cell);
    *cell.bytes().first_chunk().unwrap()
}

fn hec(bits: u32) -> u8 {
    header_bytes(Header::from_bits(bits, Interface::Uni))[4]
}

fn word(cells_per_second: f64) -> RateWord {
    RateWord::truncating(CellRate::from_cells_per_second(cells_per_second))
}

/// CRC-8/I-432-1 in Greg Cook's CRC RevEng catalogue, as shipped in crc-catalog 2.5.0.
#[test]
fn the_hec_has_the_catalogue_check_value() {
    // A header has four bytes, so the nine go in one by one, each added to the remainder so far.
    let remainder = b"123456789".iter().fold(0, |remainder, byte| hec((remainder ^ byte).into()) ^ 0x55);
    assert_eq!(remainder ^ 0x55, 0xA1);
}

/// CRC-10/ATM in the same catalogue.
#[test]
fn the_crc10_has_the_catalogue_check_value() {
    // Leading zeros do not change the CRC, so the nine bytes can be the last of the 374 bits.
    let message = b"123456789".iter().fold(0, |message, &byte| message << 8 | u128::from(byte));
    let mut cell = Cell::zeroed();
    cell.payload_mut()[32..].copy_from_slice(&(message << 10).to_be_bytes());
    cell.fill_crc10();
    assert_eq!(cell.payload()[32..], (message << 10 | 0x199).to_be_bytes());
}

/// The idle cell, from <https://smartcomlab.tmit.bme.hu/alpha/meresek/atmif-2_eng.htm>. The unassigned cell's
/// HEC is the bare coset, `COSET_LEADER` in Wireshark's packet-atm.c.
#[test]
fn idle_and_unassigned_cells_have_their_headers() {
    assert_eq!(header_bytes(Header::uni(0, 0).with_loss_priority(LossPriority::Low)), [0, 0, 0, 1, 0x52]);
    assert_eq!(header_bytes(Header::uni(0, 0)), [0, 0, 0, 0, 0x55]);
}

/// `err_posn_table` in Wireshark's epan/dissectors/packet-atm.c, at commit 011aa3adfd81.
#[test]
fn syndromes_point_at_the_bits_that_wireshark_names() {
    #[rustfmt::skip]
    let table = [
        (0x01, 39), (0x02, 38), (0x04, 37), (0x07, 31), (0x08, 36), (0x0B, 8), (0x0E, 30), (0x10, 35),
        (0x15, 23), (0x16, 7), (0x1C, 29), (0x20, 34), (0x2A, 22), (0x2C, 6), (0x31, 0),
    ];
    for (syndrome, bit) in table {
        let mut bytes = [0; 53];
        bytes[4] = 0x55 ^ syndrome;
        assert_eq!(Cell::new(bytes).correct_header(), Ok(HeaderRepair::Flipped(bit)), "{syndrome:#04x}");
    }
}

/// The F5 OAM cells in the TC3162 ADSL driver: sar_tc3162l2.c in github.com/HyGw/test, at aea3a43562e8.
#[test]
fn oam_payloads_have_the_crc10_that_a_driver_sends() {
    let loopback = [&[0x18, 0x01, 0, 0, 0, 0x01][..], &[0xFF; 32]].concat();
    for (start, crc) in [(&[0x10][..], 0x3B9), (&[0x11], 0x0AF), (&[0x14], 0x387), (&loopback, 0x393)] {
        let mut cell = Cell::zeroed();
        cell.payload_mut()[..46].fill(0x6A);
        cell.payload_mut()[..start.len()].copy_from_slice(start);
        cell.fill_crc10();
        assert_eq!(cell.payload()[46..], u16::to_be_bytes(crc));
        assert_eq!(cell.check_crc10(), Ok(()));
    }
}

/// From Linux: `log_to_rate` in drivers/atm/idt77252_tables.h at 1ec0bd0b132a, and the last three from
/// `make_rate` in drivers/atm/firestream.c at 01be83eea08d. The table prints the first as 10.02.
#[test]
fn rate_words_decode_as_in_linux() {
    #[rustfmt::skip]
    let table = [
        (0x4681, 10.015625), (0x4850, 18.5), (0x4BF8, 63.5), (0x4D40, 104.0), (0x5001, 256.5),
        (0x5203, 515.0), (0x55E8, 2000.0), (0x5A6C, 9920.0), (0x5DFC, 32640.0), (0x63BF, 245504.0),
        (0x640D, 268800.0), (0x64B1, 352768.0), (0x0000, 0.0), (0x4000, 1.0), (0x7FFF, 4290772992.0),
    ];
    for (bits, rate) in table {
        assert_eq!(RateWord::from_bits(bits).rate().cells_per_second(), rate, "{bits:#06x}");
    }
}

/// The last entry of the same table is the line rate, 353,207 cells/s. Rounding to nearest would give 0x64B2.
#[test]
fn the_line_rate_encodes_as_in_linux() {
    assert_eq!(word(353_207.0).to_bits(), 0x64B1);
    assert_eq!(RateWord::truncating(CellRate::from_mbps(149.76)).to_bits(), 0x64B1);
}

/// Computed for this project. tshark 4.0.17 confirms their HEC and CRC-10, but knows no RM fields.
#[test]
fn whole_rm_cells_have_their_bytes() {
    let mut forward = RmPayload::new(Direction::Forward, word(353_207.0));
    (forward.current_rate, forward.minimum_rate) = (word(10_000.0), word(100.0));
    let mut backward = forward;
    (backward.direction, backward.congestion, backward.explicit_rate) =
        (Direction::Backward, true, word(50_000.0));

    for (payload, fields, crc) in
        [(forward, "010064b15a714d20", "0094"), (backward, "01a05f0d5a714d20", "01f6")]
    {
        let hex = format!("0010064c6a{fields}{}{}{crc}", "00".repeat(8), "6a".repeat(30));
        let cell = Cell::new(from_hex(&hex));
        assert_eq!(payload.to_cell(Header::uni(1, 100)), cell);
        assert_eq!(RmPayload::parse(&cell), Ok(payload));
    }
}
