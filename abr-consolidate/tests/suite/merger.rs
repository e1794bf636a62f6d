//! Each promise of the merger for unasked reports, on a case small enough to follow.

use std::cell::Cell;
use std::cmp::Ordering;
use std::time::Duration;

use abr_consolidate::merger::{Config, Merge};
use abr_consolidate::{Error, Merger};
use allocation_counter::measure;

fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

fn merger_with<K: Ord + Clone>(change: impl FnOnce(&mut Config)) -> Merger<K> {
    let mut config = Config::default();
    change(&mut config);
    Merger::new(config).unwrap()
}

/// The rate and branch of the message sent at this millisecond, if any.
fn poll(merger: &mut Merger<char>, now: u64) -> Option<(u64, char)> {
    merger.poll(ms(now)).map(|sent| (sent.rate, sent.branch))
}

fn report(merger: &mut Merger<char>, now: u64, branch: char, rate: u64) -> Option<(u64, char)> {
    merger.report(ms(now), branch, rate);
    poll(merger, now)
}

#[test]
fn a_change_of_exactly_five_percent_is_urgent_and_a_smaller_one_is_not() {
    for unit in (1..2000).chain([1_000_003, 1_000_000_007]) {
        for (merge, urgent, routine) in
            [(Merge::Min, 19 * unit, 19 * unit + 1), (Merge::Max, 21 * unit, 21 * unit - 1)]
        {
            // With two messages a second, only an urgent one can follow the first at once.
            let mut merger = merger_with(|config| (config.merge, config.max_per_second) = (merge, 2));
            report(&mut merger, 0, 'a', 20 * unit);
            assert_eq!(report(&mut merger, 1, 'a', routine), None, "{merge:?} from {}", 20 * unit);
            assert_eq!(report(&mut merger, 2, 'a', urgent), Some((urgent, 'a')));
        }
    }
}

#[test]
fn a_newcomer_holds_off_rises_until_it_is_heard_or_expires() {
    let mut merger = merger_with(|_| {});
    report(&mut merger, 0, 'a', 500);
    merger.join(ms(10), 'b');
    assert_eq!(report(&mut merger, 20, 'a', 900), None);
    assert!(merger.merged().unwrap().awaits_newcomer);
    assert_eq!(poll(&mut merger, 1000), Some((500, 'b')));
    assert_eq!(report(&mut merger, 1100, 'a', 300), Some((300, 'a')));

    let mut heard = merger.clone();
    assert_eq!(report(&mut heard, 1200, 'a', 900), None);
    assert_eq!(report(&mut heard, 1300, 'b', 700), Some((700, 'b')));

    // Joining again does not prolong the wait.
    merger.join(ms(4000), 'b');
    assert_eq!(report(&mut merger, 5000, 'a', 900), Some((300, 'b')));
    assert_eq!(merger.poll_at(), Some(ms(5010)));
    assert_eq!(poll(&mut merger, 5010), Some((900, 'a')));
}

#[test]
fn the_rate_is_released_when_the_slowest_leaves_or_expires() {
    let mut merger = merger_with(|_| {});
    merger.report(ms(0), 'a', 100);
    assert_eq!(report(&mut merger, 0, 'b', 900), Some((100, 'a')));

    let mut left = merger.clone();
    assert!(left.leave(ms(5), &'a') && !left.leave(ms(5), &'a'));
    assert_eq!(poll(&mut left, 5), Some((900, 'b')));

    assert_eq!(report(&mut merger, 4999, 'b', 900), Some((100, 'a')));
    assert_eq!(poll(&mut merger, 5000), Some((900, 'b')));
    assert_eq!(merger.branches().collect::<Vec<_>>(), [(&'b', Some(900))]);
    assert_eq!((poll(&mut merger, 9999), merger.poll_at(), merger.is_empty()), (None, None, true));
}

#[test]
fn a_rate_from_before_all_branches_left_is_not_repeated_for_a_newcomer() {
    let mut merger = merger_with(|_| {});
    report(&mut merger, 0, 'a', 100);
    merger.leave(ms(1), &'a');
    merger.join(ms(2000), 'b');
    assert_eq!(poll(&mut merger, 2000), None);
    assert_eq!(report(&mut merger, 2500, 'b', 900), Some((900, 'b')));
}

#[test]
fn routine_messages_leave_room_for_a_fall() {
    let mut merger = merger_with(|config| config.refresh = ms(1));
    let sent = (0..500).filter_map(|now| report(&mut merger, now, 'a', 1000 + 100 * now)).count();
    assert_eq!(sent, 9);
    assert_eq!(report(&mut merger, 500, 'a', 900), Some((900, 'a')));
    // The bound is hard, so the next fall waits until the first message is a second old.
    assert_eq!(report(&mut merger, 501, 'a', 500), None);
    assert_eq!(merger.poll_at(), Some(ms(1000)));
    assert_eq!(poll(&mut merger, 1000), Some((500, 'a')));
}

#[test]
fn a_floor_or_ignoring_the_slowest_keeps_one_branch_from_slowing_all() {
    for (floor, ignored, expected) in
        [(0, 0, (10, 'a')), (200, 0, (200, 'a')), (0, 1, (500, 'b')), (0, 2, (900, 'c')), (0, 9, (900, 'c'))]
    {
        let mut merger = merger_with(|config| (config.floor, config.ignore_slowest) = (floor, ignored));
        merger.report(ms(0), 'c', 900);
        merger.report(ms(0), 'a', 10);
        assert_eq!(report(&mut merger, 0, 'b', 500), Some(expected));
    }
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
fn a_setting_out_of_range_is_named() {
    type Change = fn(&mut Config);
    let changes: [(&str, Change); 5] = [
        ("expiry", |config| config.expiry = Duration::ZERO),
        ("refresh", |config| config.refresh = Duration::ZERO),
        ("max_per_second", |config| config.max_per_second = 0),
        ("urgent_change", |config| config.urgent_change = 1.0),
        ("urgent_change", |config| config.urgent_change = f64::NAN),
    ];
    for (setting, change) in changes {
        let mut config = Config::default();
        change(&mut config);
        assert!(matches!(Merger::<u8>::new(config), Err(Error::Setting { name, .. }) if name == setting));
    }
}

#[test]
fn memory_is_given_back_as_branches_go() {
    let mut merger = merger_with(|config| config.ignore_slowest = 100);
    let full = measure(|| (0..10_000_u64).for_each(|key| merger.report(ms(0), key, key))).bytes_current;
    let freed = measure(|| {
        (0..5000).for_each(|key| assert!(merger.leave(ms(0), &key)));
        assert_eq!(merger.poll(ms(5000)), None);
    });
    assert!(full < 10_000 * 300, "{full} bytes");
    assert!(full + freed.bytes_current < 4096, "{} bytes stay", full + freed.bytes_current);
}

thread_local!(static COMPARISONS: Cell<u64> = const { Cell::new(0) });

#[derive(Clone, PartialEq, Eq)]
struct CountingKey(u64);

impl Ord for CountingKey {
    fn cmp(&self, other: &Self) -> Ordering {
        COMPARISONS.set(COMPARISONS.get() + 1);
        self.0.cmp(&other.0)
    }
}

impl PartialOrd for CountingKey {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

#[test]
fn a_report_looks_at_few_of_many_keys() {
    let mut merger = merger_with(|_| {});
    (0..20_000).for_each(|key| merger.report(ms(0), CountingKey(key), key));
    for key in [0, 9999, 19_999] {
        COMPARISONS.set(0);
        merger.report(ms(1), CountingKey(key), 7);
        let _ = merger.poll(ms(1));
        assert!((1..60).contains(&COMPARISONS.get()), "{} comparisons", COMPARISONS.get());
    }
}
