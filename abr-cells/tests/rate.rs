//! Every rate word, and the edges of a rate.

use abr_cells::{CellRate, RateWord};

fn truncate(cells_per_second: f64) -> RateWord {
    RateWord::truncating(CellRate::from_cells_per_second(cells_per_second))
}

#[test]
fn all_65536_words_decode_by_the_formula() {
    for bits in 0..=u16::MAX {
        let (non_zero, exponent, mantissa) = (bits >> 14 & 1, bits >> 9 & 0x1F, bits & 0x1FF);
        let expected =
            f64::from(non_zero) * f64::from(1u32 << exponent) * (1.0 + f64::from(mantissa) / 512.0);
        let word = RateWord::from_bits(bits);
        assert_eq!(word.rate().cells_per_second(), expected, "{bits:#06x}");
        assert_eq!(word.to_bits(), non_zero * (bits & 0x7FFF));
        assert_eq!(truncate(expected), word);
    }
}

#[test]
fn encoding_never_rounds_up_and_words_order_as_their_rates() {
    let mut below = RateWord::ZERO;
    for word in (0x4000..=0x7FFF).map(RateWord::from_bits) {
        let rate = word.rate().cells_per_second();
        assert_eq!(truncate(rate.next_down()), below);
        assert_eq!(truncate(rate.next_up()), word);
        assert!(below < word && below.rate() < word.rate());
        below = word;
    }
}

#[test]
fn encoding_saturates() {
    for rate in [2f64.powi(32), 2f64.powi(33), 1e30, f64::MAX, f64::INFINITY] {
        assert_eq!(truncate(rate), RateWord::MAX);
    }
}

#[test]
fn a_rate_is_finite_and_never_negative() {
    for value in [f64::NAN, f64::NEG_INFINITY, -1.0, -0.0] {
        assert_eq!(CellRate::from_cells_per_second(value).cells_per_second().to_bits(), 0);
        assert_eq!(CellRate::from_mbps(value).cells_per_second().to_bits(), 0);
    }
    let largest = CellRate::from_mbps(f64::MAX);
    assert!(largest.cells_per_second().is_finite() && largest.mbps().is_finite());
}

#[test]
fn rates_convert_and_display() {
    assert_eq!(format!("{:.1}", CellRate::from_mbps(149.76)), "353207.5 cells/s");
    assert_eq!(CellRate::from_cells_per_second(1e6).mbps(), 424.0);
    assert_eq!(RateWord::MAX.to_string(), "4290772992 cells/s");
}

#[test]
fn arithmetic_gives_the_plain_result_where_that_is_a_rate_and_the_nearest_rate_elsewhere() {
    let [three, four, most] = [3.0, 4.0, f64::MAX].map(CellRate::from_cells_per_second);
    let mut assigned = three;
    assigned += four;
    assigned *= 3.0;
    assigned -= three;
    assigned /= 2.0;
    let plain = [assigned, three.min(four), three.max(four), [three, four].into_iter().sum()];
    assert_eq!(plain.map(CellRate::cells_per_second), [9.0, 3.0, 4.0, 7.0]);
    assert_eq!(three / four, 0.75);
    assert_eq!([three - four, three * -1.0, three * f64::NAN, CellRate::ZERO / 0.0], [CellRate::ZERO; 4]);
    assert_eq!([most + most, most * 2.0, three / 0.0], [most; 3]);
}
