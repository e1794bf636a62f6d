//! Each promise of the merger for unasked reports, on a case small enough to follow.

use std::cell::Cell;
use std::cmp::Ordering;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::Duration;

use abr_consolidate::merger::{Config, Merge, Refusal};
use abr_consolidate::{Error, Merger};

pub(crate) fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

pub(crate) fn merger_with<K: Ord + Clone>(change: impl FnOnce(&mut Config)) -> Merger<K> {
    let mut config = Config::default();
    change(&mut config);
    Merger::new(config).unwrap()
}

/// The rate and branch of the message sent at this millisecond, if any.
pub(crate) fn poll(merger: &mut Merger<char>, now: u64) -> Option<(u64, char)> {
    merger.poll(ms(now)).map(|sent| (sent.rate, sent.branch))
}

pub(crate) fn report(merger: &mut Merger<char>, now: u64, branch: char, rate: u64) -> Option<(u64, char)> {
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

/// A viewer joins each second, and reports from two seconds later. All report `allowed` of the second.
/// Returns the rate sent in each second.
fn with_a_stream_of_viewers(merge: Merge, allowed: impl Fn(u64) -> u64) -> Vec<u64> {
    let mut merger = merger_with(|config| config.merge = merge);
    let rate_sent = |second: u64| {
        let now = ms(1000 * second);
        (0..=second.max(2) - 2).for_each(|viewer| merger.report(now, viewer, allowed(second)));
        merger.join(now, second);
        merger.poll(now).unwrap().rate
    };
    (0..8).map(rate_sent).collect()
}

#[test]
fn a_rise_does_not_wait_for_those_who_join_after_it_is_due() {
    let step = |from, to| move |second| if second < 3 { from } else { to };
    assert_eq!(
        with_a_stream_of_viewers(Merge::Min, step(300, 900)),
        [300, 300, 300, 300, 900, 900, 900, 900]
    );
    assert_eq!(
        with_a_stream_of_viewers(Merge::Min, step(300, 301)),
        [300, 300, 300, 300, 301, 301, 301, 301]
    );
    assert_eq!(
        with_a_stream_of_viewers(Merge::Max, step(900, 300)),
        [900, 900, 900, 900, 300, 300, 300, 300]
    );
    // A fall waits for nobody.
    assert_eq!(
        with_a_stream_of_viewers(Merge::Min, step(900, 300)),
        [900, 900, 900, 300, 300, 300, 300, 300]
    );
}

#[test]
fn a_rate_that_keeps_creeping_up_is_followed_one_wait_behind() {
    let sent = with_a_stream_of_viewers(Merge::Min, |second| 300 + 10 * second);
    assert_eq!(sent, [300, 310, 310, 320, 330, 340, 350, 360]);
}

#[test]
fn a_dip_makes_the_part_of_a_rise_above_it_due_anew() {
    let mut merger = merger_with(|_| {});
    report(&mut merger, 0, 'a', 300);
    merger.join(ms(10), 'b');
    merger.report(ms(20), 'a', 900);
    merger.join(ms(30), 'c');
    // No poll sees the dip.
    merger.report(ms(40), 'a', 500);
    merger.report(ms(50), 'a', 900);
    assert_eq!(report(&mut merger, 60, 'b', 900), Some((500, 'c')));
    // One who leaves and joins again is a new newcomer.
    merger.leave(ms(70), &'c');
    merger.join(ms(70), 'c');
    assert_eq!(poll(&mut merger, 70), Some((900, 'a')));
}

#[test]
fn a_rise_that_waits_for_room_does_not_wait_for_later_newcomers_too() {
    let mut merger = merger_with(|config| config.max_per_second = 1);
    report(&mut merger, 0, 'a', 300);
    assert_eq!(report(&mut merger, 100, 'a', 900), None);
    merger.join(ms(200), 'b');
    assert_eq!((merger.poll_at(), merger.merged().unwrap().awaits_newcomer), (Some(ms(1000)), false));
    assert_eq!(poll(&mut merger, 1000), Some((900, 'a')));
}

#[test]
fn a_rise_is_due_from_an_expiry_even_if_the_poll_is_late() {
    for (joined, expected) in [(4999, (300, 'c')), (5000, (600, 'c')), (5500, (600, 'c'))] {
        let mut merger = merger_with(|_| {});
        report(&mut merger, 0, 'a', 300);
        merger.report(ms(4000), 'b', 600);
        merger.join(ms(joined), 'c');
        assert_eq!(report(&mut merger, 5600, 'b', 900), Some(expected), "joined at {joined} ms");
    }
}

#[test]
fn an_initial_rate_stands_for_a_newcomer_until_it_is_heard_or_expires() {
    let mut merger = merger_with(|config| (config.initial_rate, config.ignore_slowest) = (Some(500), 1));
    merger.join(ms(0), 'a');
    assert_eq!(merger.poll(ms(0)).map(|sent| (sent.rate, sent.awaits_newcomer)), Some((500, true)));
    assert_eq!(report(&mut merger, 100, 'a', 900), Some((900, 'a')));
    merger.join(ms(200), 'b');
    assert_eq!(poll(&mut merger, 200), Some((500, 'b')));
    assert_eq!(report(&mut merger, 300, 'a', 200), Some((200, 'a')));
    assert_eq!(report(&mut merger, 400, 'a', 900), Some((500, 'b')));
    assert_eq!(poll(&mut merger, 5200), Some((900, 'a')));
}

#[test]
fn a_full_merger_says_whom_it_refused() {
    let mut merger = merger_with(|config| config.max_branches = Some(2));
    report(&mut merger, 0, 'a', 900);
    merger.join(ms(10), 'b');
    let refused = merger.try_report(ms(20), 'c', 100).unwrap_err();
    assert_eq!((refused.branch, refused.reason), ('c', Refusal::Full));
    assert_eq!(refused.to_string(), "branch 'c' is refused, since the merger is full");
    assert_eq!(merger.try_join(ms(20), 'c'), Err(refused));
    assert_eq!(report(&mut merger, 20, 'c', 100), None);
    assert_eq!((merger.try_join(ms(30), 'a'), merger.try_report(ms(30), 'b', 900)), (Ok(()), Ok(())));
    poll(&mut merger, 5000);
    assert_eq!(report(&mut merger, 5000, 'c', 100), Some((100, 'c')));
}

#[test]
fn a_late_report_does_not_revive_a_branch_that_has_just_left() {
    let mut merger = merger_with(|config| config.leave_guard = Some(ms(2000)));
    report(&mut merger, 0, 'a', 100);
    assert!(merger.leave(ms(10), &'a') && !merger.leave(ms(20), &'a'));
    let mut rejoined = merger.clone();
    for stamp in [5, 2009, u64::MAX] {
        assert_eq!(merger.try_report(ms(stamp), 'a', 100).unwrap_err().reason, Refusal::JustLeft);
    }
    assert_eq!((poll(&mut merger, 2009), merger.len(), merger.poll_at()), (None, 0, Some(ms(2010))));
    assert_eq!((poll(&mut merger, 2010), merger.poll_at()), (None, None));
    assert_eq!(report(&mut merger, 2010, 'a', 50), Some((50, 'a')));

    rejoined.join(ms(30), 'a');
    assert_eq!(report(&mut rejoined, 40, 'a', 50), Some((50, 'a')));
    // An expiry is not a leave.
    assert_eq!((poll(&mut rejoined, 5040), rejoined.len()), (None, 0));
    assert_eq!(report(&mut rejoined, 5041, 'a', 50), Some((50, 'a')));
}

#[test]
fn the_guard_covers_a_crowd_that_leaves_at_once() {
    let mut merger = merger_with(|config| config.leave_guard = Some(ms(2000)));
    (0..3000).for_each(|key| merger.join(ms(0), key));
    assert!((0..3000).all(|key| merger.leave(ms(1), &key)));
    assert!((0..3000).all(|key| merger.try_report(ms(2), key, 100).is_err()));
}

#[test]
fn a_high_bound_holds_and_is_nearly_reached() {
    for most in [1024, 1025, 5000] {
        let mut merger = merger_with(|config| (config.max_per_second, config.urgent_change) = (most, 0.0));
        let is_sent = |&micros: &u64| {
            merger.report(Duration::from_micros(micros), 'a', u64::from(u32::MAX) - micros);
            merger.poll(Duration::from_micros(micros)).is_some()
        };
        let (sent, most): (Vec<_>, _) =
            ((0..3_000_000).step_by(100).filter(is_sent).collect(), most as usize);
        assert!(sent.windows(most + 1).all(|run| run[most] - run[0] >= 1_000_000), "{most} a second");
        assert!(sent.len() >= 3 * (most - most / 1024), "{} messages at {most} a second", sent.len());
    }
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
fn a_setting_out_of_range_is_named() {
    type Change = fn(&mut Config);
    let changes: [(&str, Change); 7] = [
        ("expiry", |config| config.expiry = Duration::ZERO),
        ("refresh", |config| config.refresh = Duration::ZERO),
        ("max_per_second", |config| config.max_per_second = 0),
        ("urgent_change", |config| config.urgent_change = 1.0),
        ("urgent_change", |config| config.urgent_change = f64::NAN),
        ("max_branches", |config| config.max_branches = Some(0)),
        ("leave_guard", |config| config.leave_guard = Some(Duration::ZERO)),
    ];
    for (setting, change) in changes {
        let mut config = Config::default();
        change(&mut config);
        assert!(matches!(Merger::<u8>::new(config), Err(Error::Setting { name, .. }) if name == setting));
    }
}

#[cfg(feature = "serde")]
#[test]
fn a_stored_config_without_the_optional_settings_has_them_off() {
    use serde_json::{from_value, json, to_value};

    let mut config: Config = from_value(json!({"floor": 7})).unwrap();
    assert_eq!((config.initial_rate, config.max_branches, config.leave_guard), (None, None, None));
    (config.initial_rate, config.max_branches, config.leave_guard) = (Some(1), Some(2), Some(ms(3000)));
    let stored =
        json!({"floor": 7, "initial_rate": 1, "max_branches": 2, "leave_guard": {"secs": 3, "nanos": 0}});
    assert_eq!(from_value::<Config>(stored).unwrap(), config);
    assert_eq!(from_value::<Config>(to_value(config).unwrap()).unwrap(), config);
}

// This compiles only while a merger's auto traits ask no more of its keys than this.
const _: () = {
    const fn has_auto_traits<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    const fn for_any_key<K: Send + Sync + RefUnwindSafe>() {
        has_auto_traits::<Merger<K>>();
    }
    for_any_key::<u8>();
};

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
    (0..20_000).step_by(2).for_each(|key| assert!(merger.leave(ms(0), &CountingKey(key * 7919 % 20_000))));
    for key in (1..20_000).step_by(2) {
        COMPARISONS.set(0);
        merger.report(ms(1), CountingKey(key), 7);
        let _ = merger.poll(ms(1));
        assert!((1..20).contains(&COMPARISONS.get()), "{} comparisons", COMPARISONS.get());
    }
}
