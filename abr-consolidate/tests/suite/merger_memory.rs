//! The merger's memory follows its branches, and a steady number of them allocates nothing.

use std::time::Duration;

use abr_consolidate::Merger;
use allocation_counter::measure;

use crate::merger::{merger_with, ms};

/// The allocations of three seconds in which every branch reports thrice, and the messages sent.
fn reports_and_polls(merger: &mut Merger<u64>) -> (u64, usize) {
    let (branches, mut sent) = (merger.len() as u64, 0);
    let steps = (3 * branches).max(3000);
    let allocations = measure(|| {
        for step in 0..steps {
            let now = Duration::from_micros(step * 3_000_000 / steps);
            merger.report(now, step * 7 % branches, step * 7919 % 100_003);
            sent += merger.poll(now).iter().count();
        }
    });
    (allocations.count_total, sent)
}

#[test]
fn reports_of_known_branches_never_allocate_nor_do_they_in_a_clone() {
    for (branches, ignored, most) in
        [(10, 0, 10), (10, 3, 10), (16, 99, 10), (10, 0, u32::MAX), (100_000, 0, 10), (100_000, 50_000, 10)]
    {
        let mut merger = merger_with(|config| {
            (config.ignore_slowest, config.max_per_second, config.refresh) = (ignored, most, ms(1));
        });
        (0..branches).for_each(|key| merger.join(ms(0), key));
        for mut merger in [merger.clone(), merger] {
            let (allocations, sent) = reports_and_polls(&mut merger);
            assert_eq!(allocations, 0, "{branches} branches, ignoring {ignored}");
            assert!(sent >= 27, "{sent} messages");
        }
    }
}

#[test]
fn branches_that_come_and_go_at_a_steady_number_do_not_allocate() {
    for guard in [None, Some(ms(100))] {
        let mut merger = merger_with(|config| {
            (config.expiry, config.leave_guard, config.ignore_slowest) = (ms(1000), guard, 5);
        });
        // Each millisecond one joins and one first reports. Half of them leave, and the others expire.
        let mut churn = |now: u64| {
            let key = |age: u64| now.wrapping_sub(age).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            merger.join(ms(now), key(0));
            merger.report(ms(now), key(50), key(0) >> 50);
            if now.is_multiple_of(2) {
                merger.leave(ms(now), &key(500));
            }
            let _ = merger.poll(ms(now));
        };
        (0..2000).for_each(&mut churn);
        assert_eq!(measure(|| (2000..20_000).for_each(churn)).count_total, 0, "{guard:?}");
        assert_eq!(merger.len(), 775);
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

#[test]
fn high_limits_reserve_little() {
    let taken = measure(|| {
        let mut merger = merger_with(|config| {
            (config.max_per_second, config.max_branches) = (u32::MAX, Some(usize::MAX));
            (config.ignore_slowest, config.leave_guard) = (usize::MAX, Some(Duration::MAX));
        });
        merger.report(ms(0), 'a', 100);
    });
    assert!(taken.bytes_max < 20_000, "{} bytes", taken.bytes_max);
}

#[test]
fn the_guard_forgets_the_oldest_keys_to_bound_its_memory() {
    for (cap, remembered) in [(Some(10), 10), (None, 1024)] {
        let mut merger =
            merger_with(|config| (config.max_branches, config.leave_guard) = (cap, Some(Duration::MAX)));
        let taken = measure(|| {
            for key in 0..50_000 {
                merger.join(ms(0), key);
                merger.leave(ms(0), &key);
            }
        });
        assert!(taken.bytes_max < remembered * 500, "{} bytes", taken.bytes_max);
        assert!(merger.try_report(ms(0), 50_000 - remembered, 100).is_err());
        assert!(merger.try_report(ms(0), 49_999 - remembered, 100).is_ok());
    }
}
