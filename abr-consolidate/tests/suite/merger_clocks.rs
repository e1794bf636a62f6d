//! The merger under clocks that step, stray or differ. Times are in milliseconds.

use abr_consolidate::Merger;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::merger::{merger_with, ms, poll, report};
use crate::support::seeded;

const HOUR: u64 = 3_600_000;
/// What a true clock reads at the start. It leaves room for clocks that are behind.
const START: u64 = 10 * HOUR;
const OFFSETS: [u64; 8] = [30, 400, 900, 1100, 1500, 3000, 50_000, HOUR];

/// Reports a fall at each real time, and polls, so that only the bound holds messages back. `stamps` gives
/// the times of the report and the poll for a real time. Returns the real times of the messages.
fn flood(times: impl IntoIterator<Item = u64>, mut stamps: impl FnMut(u64) -> (u64, u64)) -> Vec<u64> {
    let mut merger = merger_with(|config| config.urgent_change = 0.0);
    let is_sent = |&real: &u64| {
        let (reported, polled) = stamps(real);
        merger.report(ms(reported), 'a', HOUR - real);
        let sent = poll(&mut merger, polled);
        assert!(merger.poll_at().is_none_or(|due| due > ms(polled)), "a busy loop at {real} ms");
        sent.is_some()
    };
    times.into_iter().filter(is_sent).collect()
}

fn ten_seconds() -> impl Iterator<Item = u64> {
    (0..10_000).step_by(10)
}

fn most_in_a_second(times: &[u64]) -> usize {
    let in_second_from = |(index, &first)| times[index..].partition_point(|&time| time < first + 1000);
    times.iter().enumerate().map(in_second_from).max().unwrap_or(0)
}

/// A merger whose only message went at `START`.
fn started() -> Merger<char> {
    let mut merger = merger_with(|_| {});
    assert_eq!(report(&mut merger, START, 'a', 100), Some((100, 'a')));
    merger
}

#[test]
fn timers_run_on_after_the_clock_is_reset() {
    let mut merger = merger_with(|_| {});
    report(&mut merger, 3_600_000, 'a', 100);
    assert_eq!(poll(&mut merger, 3_600_400), None);
    assert_eq!(poll(&mut merger, 0), None);
    assert_eq!(merger.poll_at(), Some(ms(600)));
    assert_eq!(poll(&mut merger, 600), Some((100, 'a')));
    assert_eq!((poll(&mut merger, 4600), merger.len()), (None, 0));
}

#[test]
fn times_that_come_out_of_order_earn_no_extra_messages() {
    for step_back in [900, 1100, 50_000] {
        let mut merger = merger_with(|config| config.urgent_change = 0.0);
        let time = |step| 100_000 + step - step % 2 * step_back;
        let sent = (0..900).filter_map(|step| report(&mut merger, time(step), 'a', 1000 - step));
        assert_eq!(sent.count(), 10, "{step_back} ms");
    }
}

#[test]
fn late_stamps_do_not_make_a_live_branch_expire() {
    let mut merger = merger_with(|_| {});
    report(&mut merger, 100_000, 'a', 100);
    for stamp in [20_000, 60_000, 94_000, 100_010] {
        merger.report(ms(stamp), 'b', 900);
    }
    // A poll with a wrong time looks like a reset, until the next one undoes it.
    assert_eq!([94_000, 100_020].map(|now| poll(&mut merger, now)), [None; 2]);
    assert_eq!(merger.poll_at(), Some(ms(101_000)));
    assert_eq!(poll(&mut merger, 101_000), Some((100, 'a')));
}

#[test]
fn the_clock_of_the_reports_does_not_touch_the_bound() {
    let on_one_clock = flood(ten_seconds(), |real| (START + real, START + real));
    assert_eq!((on_one_clock.len(), most_in_a_second(&on_one_clock)), (100, 10));
    for offset in OFFSETS {
        let ahead = flood(ten_seconds(), |real| (START + real + offset, START + real));
        let stray =
            flood(ten_seconds(), |real| (START + real + u64::from(real == 500) * offset, START + real));
        let behind = flood(ten_seconds(), |real| (START + real - real.min(1) * offset, START + real));
        assert_eq!([&ahead, &stray, &behind], [&on_one_clock; 3], "{offset} ms");
    }
}

#[test]
fn a_stray_stamp_of_an_event_expires_nothing_and_prolongs_nothing() {
    type Event = fn(&mut Merger<char>, u64);
    let events: [Event; 4] = [
        |merger, stamp| merger.report(ms(stamp), 'b', 900),
        |merger, stamp| merger.join(ms(stamp), 'b'),
        |merger, stamp| merger.join(ms(stamp), 'a'),
        |merger, stamp| assert!(!merger.leave(ms(stamp), &'b')),
    ];
    for event in events {
        for stamp in [0, START + 6000, START + HOUR, u64::MAX] {
            let mut merger = started();
            event(&mut merger, stamp);
            assert_eq!(merger.poll_at(), Some(ms(START + 1000)));
            assert_eq!(poll(&mut merger, START + 10), None);
            assert_eq!(poll(&mut merger, START + 4999), Some((100, 'a')));
            poll(&mut merger, START + 5010);
            assert!(merger.is_empty(), "stamped {stamp}");
        }
    }
}

#[test]
fn a_report_from_a_clock_that_is_behind_counts_after_a_long_silence() {
    let mut merger = started();
    assert_eq!((poll(&mut merger, START + 5000), merger.poll_at()), (None, None));
    merger.report(ms(60_000), 'b', 900);
    assert_eq!(poll(&mut merger, START + 60_000), Some((900, 'b')));
}

#[test]
fn poll_at_does_not_delay_a_fall_for_stamps_that_are_known_to_run_ahead() {
    let mut merger = merger_with(|_| {});
    merger.report(ms(HOUR), 'a', 900);
    assert_eq!(poll(&mut merger, 0), Some((900, 'a')));
    merger.report(ms(HOUR + 200), 'a', 100);
    assert_eq!(merger.poll_at(), Some(ms(0)));
}

#[test]
fn events_before_one_poll_each_keep_their_own_time() {
    let mut merger = merger_with(|config| config.refresh = ms(HOUR));
    merger.report(ms(1000), 'a', 100);
    merger.report(ms(2000), 'b', 500);
    merger.report(ms(3000), 'c', 900);
    assert_eq!(merger.poll_at(), Some(ms(3000)));
    assert_eq!(poll(&mut merger, 6500), Some((500, 'b')));
    assert_eq!(merger.poll_at(), Some(ms(7000)));

    // Nothing is due once the merger is empty, so the next event may come at any time.
    assert!(merger.leave(ms(6600), &'b') && merger.leave(ms(6600), &'c'));
    merger.report(ms(HOUR), 'a', 100);
    assert_eq!(merger.poll_at(), Some(ms(HOUR)));
}

#[test]
fn a_reset_delays_neither_a_refresh_nor_an_expiry() {
    for step in OFFSETS.into_iter().filter(|&step| step > 1000) {
        for gap in [10, 250, 500, 1000] {
            let mut merger = started();
            let polls = (0..=6000).step_by(gap);
            let sent: Vec<_> =
                polls.filter(|real| poll(&mut merger, START - step + real).is_some()).collect();
            assert_eq!(sent, [1000, 2000, 3000, 4000], "{step} ms back, polled every {gap} ms");
        }
        let mut merger = merger_with(|config| config.refresh = ms(4000));
        report(&mut merger, START, 'a', 100);
        assert_eq!(
            (poll(&mut merger, START - step), merger.poll_at()),
            (None, Some(ms(START - step + 4000)))
        );
        assert_eq!(poll(&mut merger, START - step + 4002), Some((100, 'a')), "{step} ms back");
    }
}

#[test]
fn late_polls_do_not_bring_an_expiry_forward() {
    for lateness in [30, 400, 900] {
        let mut merger = started();
        let expiry = (10..).step_by(10).find(|real| {
            poll(&mut merger, START + real - u64::from(real % 3000 == 1500) * lateness);
            merger.is_empty()
        });
        assert_eq!(expiry, Some(5000), "{lateness} ms late");
    }
}

#[test]
fn a_step_back_neither_breaks_the_bound_nor_stops_urgent_messages() {
    for step in OFFSETS {
        let sent = flood(ten_seconds(), |real| [START + real - u64::from(real >= 500) * step; 2].into());
        assert_eq!(most_in_a_second(&sent), 10, "{step} ms");
        // A reset loses only the time between the two polls around it. After a small step, time stands for as long.
        let lost = if step > 1000 { 10 } else { step };
        assert_eq!((sent[10], sent[20]), (1000 + lost, 2000 + lost), "{step} ms");
    }
}

#[test]
fn a_step_forward_counts_as_time_that_has_passed() {
    let sent = flood(ten_seconds(), |real| [START + real + u64::from(real >= 500) * HOUR; 2].into());
    assert_eq!((sent[10], most_in_a_second(&sent[10..])), (500, 10));
}

#[test]
fn one_stray_poll_earns_no_message_but_its_own() {
    for offset in OFFSETS {
        for stray in [START + 500 + offset, START + 500 - offset] {
            let mut sent =
                flood(ten_seconds(), |real| [if real == 500 { stray } else { START + real }; 2].into());
            sent.retain(|&real| real != 500 || stray < START + 500);
            assert_eq!(most_in_a_second(&sent), 10, "{stray}");
            assert!(sent.len() >= 90, "{} messages for {stray}", sent.len());
        }
    }
}

#[test]
fn polls_from_two_clocks_keep_the_timers_at_their_pace() {
    for offset in OFFSETS {
        let mut merger = started();
        let time = |real: u64| START + real - real / 10 % 2 * offset;
        let mut refreshes = 0;
        for real in (10..60_000).step_by(10) {
            if real % 3000 == 0 {
                merger.report(ms(time(real)), 'a', 100);
            }
            refreshes += poll(&mut merger, time(real)).iter().count();
            assert_eq!(merger.len(), 1, "{offset} ms apart, at {real} ms");
        }
        assert!((59..=60).contains(&refreshes), "{refreshes} refreshes, {offset} ms apart");
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    /// The first poll is on the clock that is ahead, since a first leap to it would look like time passing.
    /// The clocks differ by more than the gaps between polls, or else no poll would step back.
    #[test]
    fn the_bound_holds_in_real_time_for_polls_from_two_clocks_and_reports_from_any(
        offset in select(&OFFSETS[1..]),
        longest_run in select(vec![1, 3, 30, 300]),
        polls in vec((1..30_u64, 0..300_u32, 0..2 * START), 1000),
    ) {
        let times = polls.iter().scan(0, |real, (gap, ..)| Some(std::mem::replace(real, *real + gap)));
        let times: Vec<_> = times.collect();
        let (mut draws, mut is_behind) = (polls.iter(), false);
        let sent = flood(times.iter().copied(), |real| {
            let &(_, draw, stray) = draws.next().unwrap();
            is_behind ^= real > 0 && draw % longest_run == 0;
            (if real > 0 { stray } else { START }, START + real - u64::from(is_behind) * offset)
        });
        prop_assert_eq!(most_in_a_second(&sent), 10);
        prop_assert!(sent.len() as u64 >= 7 * (times[999] / 1000), "only {} messages", sent.len());
    }

    /// Each poll's time is late by a random amount, as when several threads read the clock.
    #[test]
    fn jitter_in_the_polls_does_not_break_the_bound(
        most in select(vec![15, 50, 300, 900]),
        one_in in select(vec![1, 50]),
        delays in vec(0..900_u64, 2000),
    ) {
        let delay = |real: u64| if real > 0 && (real / 10).is_multiple_of(one_in) { delays[real as usize / 10] % most } else { 0 };
        let sent = flood((0..20_000).step_by(10), |real| [START + real - delay(real); 2].into());
        prop_assert!((150..=210).contains(&sent.len()), "{} messages in 20 s", sent.len());
        // A stamp that is late by less than the gap between polls does not step back, so nothing reveals it. Where no
        // stamp is true, a second can be judged only to within their error.
        let shortest = sent.windows(11).map(|run| run[10] - run[0]).min().unwrap();
        prop_assert!(shortest + if one_in == 1 { most } else { 10 } >= 1000, "11 messages in {shortest} ms");

        // True stamps on the reports reveal every error, once a poll has stepped back.
        let sent = flood((0..20_000).step_by(10), |real| (START + real, START + real - delay(real)));
        prop_assert!(one_in > 1 || most_in_a_second(&sent[10..]) == 10);
    }

    /// The first few seconds show the merger how widely the stamps scatter.
    #[test]
    fn jitter_of_over_a_second_does_not_add_up(
        most in select(vec![1500, 4000]),
        delays in vec(0..4000_u64, 3000),
    ) {
        let sent = flood((0..30_000).step_by(10), |real| [START + real - delays[real as usize / 10] % most; 2].into());
        let later = sent.iter().filter(|&&real| real >= 10_000).count();
        prop_assert!((100..=210).contains(&later), "{later} messages in 20 s");
    }
}
