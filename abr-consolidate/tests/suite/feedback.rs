//! The laws that `Feedback` states, for each implementation.

use std::fmt::Debug;

use abr_consolidate::Feedback;

/// `rising` has strictly rising rates, and `others` any further values.
fn check_laws<F: Feedback + Debug>(rising: &[F], others: &[F]) {
    let all = [rising, others].concat();
    for &a in &all {
        assert_eq!((a.merge(F::NEUTRAL), a.merge(a)), (a, a));
        assert_eq!((a.merge(a.rate_only()), a.without_increase().rate_only()), (a, a.rate_only()));
        for &b in &all {
            assert_eq!(a.merge(b), b.merge(a));
            all.iter().for_each(|&c| assert_eq!(a.merge(b).merge(c), a.merge(b.merge(c))));
        }
    }
    for (i, &a) in rising.iter().enumerate() {
        for (j, &b) in rising.iter().enumerate() {
            assert_eq!(a.is_much_less_than(b, 1.0), i < j, "{a:?}, {b:?}");
            assert_eq!(a.merge(b), rising[i.min(j)]);
        }
    }
}

#[test]
fn integers_keep_the_laws() {
    check_laws(&[0, 1, 2, 1000, u32::MAX - 1, u32::MAX], &[]);
    check_laws(&[0, 1, 1 << 53, (1 << 53) + 1, u64::MAX - 1, u64::MAX], &[]);
}

#[cfg(feature = "atm")]
#[test]
fn atm_feedback_keeps_the_laws() {
    use abr_cells::RateWord;
    use abr_consolidate::AtmFeedback;

    let rates =
        [0, 0x4000, 0x4001, 0x41FF, 0x4200, 0x7FFE, 0x7FFF].map(RateWord::from_bits).map(AtmFeedback::new);
    let (congested, frozen) = (rates[4].with_congestion(true), rates[2].with_no_increase(true));
    check_laws(&rates, &[congested, frozen]);
    assert_eq!(congested.merge(frozen), frozen.with_congestion(true));
    assert_eq!(congested.merge(frozen).rate_only(), rates[2]);
}

#[cfg(feature = "atm")]
#[test]
fn atm_feedback_compares_as_its_decoded_rates_do() {
    use abr_cells::{CellRate, RateWord};
    use abr_consolidate::AtmFeedback;

    for other in (0x3FFF..=0x7FFF).map(RateWord::from_bits) {
        for factor in [1e-9, 0.5, 0.95, 0.999, 1.0] {
            let threshold = other.rate().cells_per_second() * factor;
            let nearest = RateWord::truncating(CellRate::from_cells_per_second(threshold)).to_bits();
            for word in [0, nearest.saturating_sub(1), nearest, nearest + 1].map(RateWord::from_bits) {
                let is_less = AtmFeedback::new(word).is_much_less_than(AtmFeedback::new(other), factor);
                assert_eq!(is_less, word.rate().cells_per_second() < threshold, "{word}, {other}, {factor}");
            }
        }
    }
}

#[cfg(feature = "atm")]
#[test]
fn atm_feedback_is_read_from_a_payload_and_written_back_without_touching_other_fields() {
    use abr_cells::{CellRate, Direction, RateWord, RmPayload};
    use abr_consolidate::AtmFeedback;

    let mut payload = RmPayload::new(Direction::Backward, RateWord::MAX);
    (payload.congestion, payload.current_rate, payload.sequence_number) = (true, RateWord::MAX, 7);
    let received = AtmFeedback::from(payload);
    assert_eq!(received, AtmFeedback::new(RateWord::MAX).with_congestion(true));

    let sent = AtmFeedback::from(CellRate::from_cells_per_second(1025.0)).with_no_increase(true);
    assert_eq!(sent.explicit_rate.rate().cells_per_second(), 1024.0);
    assert_eq!(AtmFeedback::from(sent.written_into(payload)), sent);
    assert_eq!(received.written_into(sent.written_into(payload)), payload);
}

#[cfg(feature = "atm")]
#[test]
fn the_answer_to_an_frm_goes_backward() {
    use abr_cells::{Direction, RateWord, RmPayload};
    use abr_consolidate::AtmFeedback;

    let mut frm = RmPayload::new(Direction::Forward, RateWord::MAX);
    frm.current_rate = RateWord::MAX;
    let feedback = AtmFeedback::new(RateWord::ZERO).with_congestion(true);
    let mut expected = feedback.written_into(frm);
    assert_eq!(expected.direction, Direction::Forward);
    expected.direction = Direction::Backward;
    assert_eq!(feedback.into_brm(frm), expected);
}
