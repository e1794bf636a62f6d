//! The RM payload's layout, and what is refused.

use abr_cells::{Cell, Direction, Error, Header, PayloadType, RateWord, RmPayload};

const BLANK: RmPayload = RmPayload::new(Direction::Forward, RateWord::ZERO);

fn cell_with(change: impl FnOnce(&mut RmPayload)) -> Cell {
    let mut payload = BLANK;
    change(&mut payload);
    payload.to_cell(Header::uni(1, 100))
}

#[test]
fn each_flag_has_its_bit() {
    let cells = [
        cell_with(|rm| rm.direction = Direction::Backward),
        cell_with(|rm| rm.backward_notification = true),
        cell_with(|rm| rm.congestion = true),
        cell_with(|rm| rm.no_increase = true),
        cell_with(|rm| rm.request_acknowledge = true),
    ];
    assert_eq!(cells.map(|cell| cell.payload()[1]), [0x80, 0x40, 0x20, 0x10, 0x08]);
}

#[test]
fn each_number_has_its_bytes() {
    let cell = cell_with(|rm| {
        [rm.explicit_rate, rm.current_rate, rm.minimum_rate] =
            [0x4203, 0x4405, 0x4607].map(RateWord::from_bits);
        (rm.queue_length, rm.sequence_number) = (0x0809_0A0B, 0x0C0D_0E0F);
    });
    assert_eq!(cell.payload()[..16], [1, 0, 0x42, 3, 0x44, 5, 0x46, 7, 8, 9, 10, 11, 12, 13, 14, 15]);
}

#[test]
fn every_flipped_payload_bit_fails_the_crc() {
    for bit in 0..384 {
        let mut cell = cell_with(|_| {});
        cell.payload_mut()[bit / 8] ^= 0x80 >> (bit % 8);
        assert!(matches!(RmPayload::parse(&cell), Err(Error::Crc10 { .. })), "bit {bit}");
    }
}

#[test]
fn reserved_bits_and_other_fill_are_accepted() {
    let mut cell = cell_with(|_| {});
    cell.payload_mut()[1] = 0x07;
    cell.payload_mut()[2] = 0x80;
    cell.payload_mut()[16..].fill(0xFF);
    cell.fill_crc10();
    assert_eq!(RmPayload::parse(&cell), Ok(BLANK));
}

#[test]
fn only_abr_rm_cells_are_parsed_or_marked() {
    let mut data = cell_with(|rm| rm.explicit_rate = RateWord::MAX);
    let mut other_protocol = data;
    Header::uni(1, 100).emit(&mut data);
    other_protocol.payload_mut()[0] = 2;
    other_protocol.fill_crc10();

    for (original, error) in [(data, Error::NotRm(PayloadType::DATA)), (other_protocol, Error::ProtocolId(2))]
    {
        let mut cell = original;
        assert_eq!(RmPayload::parse(&cell), Err(error));
        assert_eq!(cell.lower_explicit_rate(RateWord::ZERO), Err(error));
        assert_eq!(cell.set_congestion(), Err(error));
        assert_eq!(cell.set_no_increase(), Err(error));
        assert_eq!(cell, original);
    }
}

#[test]
fn errors_name_the_field() {
    let mut bytes = cell_with(|_| {}).into_inner();
    bytes[4] = 0;
    bytes[51..].fill(0);
    let errors = [
        Cell::try_from(&bytes[..52]).unwrap_err(),
        Cell::try_from(&mut [0; 54][..]).unwrap_err(),
        Cell::new(&bytes).check_hec().unwrap_err(),
        Cell::new(&bytes).check_crc10().unwrap_err(),
        Error::NotRm(PayloadType::EndToEndOam),
        Error::ProtocolId(2),
    ];
    insta::assert_snapshot!(errors.map(|error| error.to_string()).join("\n"));
}
