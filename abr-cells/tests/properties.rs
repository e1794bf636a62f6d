//! Round trips, arbitrary bytes, and agreement with the `crc` crate.

use abr_cells::{Cell, Direction, Header, Interface, PayloadType, RateWord, RmPayload};
use crc::{CRC_8_I_432_1, CRC_10_ATM, Crc};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn interface() -> impl Strategy<Value = Interface> {
    prop_oneof![Just(Interface::Uni), Just(Interface::Nni)]
}

fn word() -> impl Strategy<Value = RateWord> {
    any::<u16>().prop_map(RateWord::from_bits)
}

fn any_cell() -> impl Strategy<Value = Cell> {
    any::<[u8; 53]>().prop_map(Cell::new)
}

/// An intact ABR RM cell, with anything in its fields, reserved bits and fill.
fn rm_cell() -> impl Strategy<Value = Cell> {
    any_cell().prop_map(|mut cell| {
        Header::from_bits(cell.header_bits(), Interface::Uni)
            .with_payload_type(PayloadType::Rm)
            .emit(&mut cell);
        cell.payload_mut()[0] = RmPayload::PROTOCOL_ID;
        cell.fill_crc10();
        cell
    })
}

prop_compose! {
    fn rm_payload()(flags: [bool; 5], rates in [word(), word(), word()], counts: [u32; 2]) -> RmPayload {
        let mut rm = RmPayload::new(if flags[0] { Direction::Backward } else { Direction::Forward }, rates[0]);
        [_, rm.backward_notification, rm.congestion, rm.no_increase, rm.request_acknowledge] = flags;
        [_, rm.current_rate, rm.minimum_rate] = rates;
        [rm.queue_length, rm.sequence_number] = counts;
        rm
    }
}

/// The CRC of the first 374 bits. Shifting them right fills whole bytes, and leading zeros change nothing.
fn reference_crc10(payload: &[u8; 48]) -> u16 {
    let previous = [0].iter().chain(payload);
    let shifted: Vec<u8> = previous.zip(&payload[..47]).map(|(high, low)| high << 6 | low >> 2).collect();
    Crc::<u16>::new(&CRC_10_ATM).checksum(&shifted)
}

fn mark(cell: &mut Cell, limit: RateWord, [congestion, no_increase]: [bool; 2]) {
    cell.lower_explicit_rate(limit).unwrap();
    if congestion {
        cell.set_congestion().unwrap();
    }
    if no_increase {
        cell.set_no_increase().unwrap();
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(1998),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_header_round_trips_through_its_fields(bits: u32, interface in interface(), mut cell in any_cell()) {
        let header = Header::from_bits(bits, interface);
        let rebuilt = Header::new(interface, header.vpi(), header.vci())?
            .with_gfc(header.gfc())?
            .with_payload_type(header.payload_type())
            .with_loss_priority(header.loss_priority());
        let payload = *cell.payload();
        rebuilt.emit(&mut cell);
        prop_assert_eq!(Header::parse(&cell, interface), Ok(header));
        prop_assert_eq!(cell.payload(), &payload);
        prop_assert_eq!(cell.bytes()[4], Crc::<u8>::new(&CRC_8_I_432_1).checksum(&bits.to_be_bytes()));
    }

    #[test]
    fn a_payload_round_trips_over_any_earlier_one(payload in rm_payload(), mut cell in rm_cell()) {
        let header = Header::parse(&cell, Interface::Nni)?;
        payload.emit(&mut cell);
        prop_assert_eq!(RmPayload::parse(&cell), Ok(payload));
        prop_assert_eq!(cell, payload.to_cell(header));
        prop_assert_eq!(&cell.payload()[46..], reference_crc10(cell.payload()).to_be_bytes());
    }

    #[test]
    fn the_crc10_covers_374_bits(mut cell in any_cell()) {
        let before = *cell.payload();
        cell.fill_crc10();
        let trailer = u16::from(before[46] & 0xFC) << 8 | reference_crc10(&before);
        prop_assert_eq!(&cell.payload()[..46], &before[..46]);
        prop_assert_eq!(&cell.payload()[46..], trailer.to_be_bytes());
    }

    #[test]
    fn marking_changes_its_fields_and_no_others(mut cell in rm_cell(), limit in word(), flags: [bool; 2]) {
        let before = cell;
        let mut expected = RmPayload::parse(&cell)?;
        expected.explicit_rate = expected.explicit_rate.min(limit);
        expected.congestion |= flags[0];
        expected.no_increase |= flags[1];
        mark(&mut cell, limit, flags);
        prop_assert_eq!(RmPayload::parse(&cell), Ok(expected));
        prop_assert_eq!(&cell.bytes()[..6], &before.bytes()[..6]);
        prop_assert_eq!(cell.payload()[1] & 0x07, before.payload()[1] & 0x07);
        prop_assert_eq!(&cell.payload()[4..46], &before.payload()[4..46]);
    }

    #[test]
    fn marking_never_hides_damage(mut cell in rm_cell(), bit in 8..384usize, limit in word(), flags: [bool; 2]) {
        cell.payload_mut()[bit / 8] ^= 0x80 >> (bit % 8);
        mark(&mut cell, limit, flags);
        prop_assert!(cell.check_crc10().is_err());
    }

    #[test]
    fn a_refused_call_changes_no_byte(original in any_cell(), limit in word()) {
        let mut cell = original;
        prop_assert!(RmPayload::parse(&cell).is_err() || cell.check_crc10().is_ok());
        prop_assert!(cell.lower_explicit_rate(limit).is_ok() || cell == original);
        cell = original;
        match cell.correct_header() {
            Ok(_) => prop_assert_eq!(cell.check_hec(), Ok(())),
            Err(_) => prop_assert_eq!(cell, original),
        }
    }
}
