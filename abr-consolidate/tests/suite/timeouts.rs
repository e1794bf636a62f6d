//! Silent branches, against what `BranchTimeout` documents.

use std::time::Duration;

use abr_consolidate::BranchTimeout::{self, Adaptive, Fixed, Off};
use abr_consolidate::{Algorithm, BranchId, BranchSetup, Unlimited};

use crate::network::{Branch, Fork, TICK, ms};
use crate::support::{Drive, INITIAL, PEAK, WAITING, config_with, point, point_with};

const FAST: u32 = 500;
const SLOW: u32 = 50;
/// The index of the slow branch.
const FAR: usize = 1;

fn near_and_far(algorithm: Algorithm, timeout: BranchTimeout, round_trip: Duration) -> Fork {
    Fork::new(algorithm, timeout, vec![Branch::leaf(ms(1), FAST), Branch::leaf(round_trip, SLOW)])
}

/// The same, once the source follows the slow branch.
fn settled(algorithm: Algorithm, timeout: BranchTimeout, round_trip: Duration) -> Fork {
    let mut fork = near_and_far(algorithm, timeout, round_trip);
    fork.run(2 * round_trip + ms(20), TICK);
    assert_eq!((fork.rate(), fork.timeouts()), (SLOW, 0), "{algorithm}");
    fork
}

#[test]
fn the_source_follows_the_rest_within_a_few_round_trips_of_a_failure_of_the_own_link() {
    for &algorithm in WAITING {
        for round_trip in [ms(5), ms(40), ms(500)] {
            let mut fork = settled(algorithm, Adaptive, round_trip);
            (fork.branches[FAR].is_cut, fork.branches[FAR].is_cut_seen) = (true, true);
            fork.run(2 * round_trip, TICK);
            assert_eq!((fork.rate(), fork.timeouts()), (SLOW, 0), "{algorithm}, {round_trip:?}");
            fork.run(2 * round_trip, TICK);
            assert_eq!((fork.rate(), fork.timeouts()), (FAST, 1), "{algorithm}, {round_trip:?}");
        }
    }
}

#[test]
fn after_a_failure_further_down_a_greater_rise_waits_longer() {
    // The round trip, the other branch's rate, and when the source gets it. All times are in ms.
    let cases =
        [(2, 60, 150), (2, 990, 200), (40, 60, 240), (40, 240, 600), (40, 990, 2400), (500, 140, 4500)];
    for &algorithm in WAITING {
        for (round_trip, rate, hold) in cases {
            let case = format!("{algorithm}, {round_trip} ms, {rate}");
            let mut fork = settled(algorithm, Adaptive, ms(round_trip));
            (fork.branches[0].rate, fork.branches[FAR].is_cut) = (rate, true);
            assert!(fork.run(ms(hold - 2), TICK).iter().all(|&sent| sent == SLOW), "{case}");
            assert_eq!(fork.timeouts(), 1, "{case}");
            fork.run(ms(6), TICK);
            assert_eq!(fork.rate(), rate, "{case}");
        }
    }
}

#[test]
fn silence_soon_after_a_sharp_fall_holds_a_great_rise_for_longer() {
    // The time from the fall to the failure, the gap between FRMs, and when a fiftyfold rise passes.
    for (calm, gap, hold) in [(600, 10, 800), (100, 10, 2000), (100, 20, 3000)] {
        for &algorithm in WAITING {
            let mut fork = settled(algorithm, Adaptive, ms(2));
            fork.branches[FAR].rate = FAST / 50;
            fork.run(ms(calm), ms(gap));
            fork.branches[FAR].is_cut = true;
            fork.run(ms(hold - gap), ms(gap));
            assert_eq!(fork.rate(), FAST / 50, "{algorithm}, {hold}");
            fork.run(ms(8 * gap), ms(gap));
            assert_eq!(fork.rate(), FAST, "{algorithm}, {hold}");
        }
    }
}

#[test]
fn a_link_that_keeps_failing_is_given_up_within_a_second_each_time() {
    for &algorithm in WAITING {
        let mut fork = settled(algorithm, Adaptive, ms(2));
        for outage in 0..8 {
            fork.branches[FAR].is_cut = true;
            fork.run(ms(1000), ms(1));
            assert_eq!(fork.rate(), FAST, "{algorithm}, outage {outage}");
            fork.run(ms(2000), ms(1));
            fork.branches[FAR].is_cut = false;
            fork.run(ms(500), ms(1));
            assert_eq!(fork.rate(), SLOW, "{algorithm}, outage {outage}");
        }
    }
}

#[test]
fn a_mended_link_brings_back_no_old_limit() {
    for &algorithm in WAITING {
        let mut fork = near_and_far(algorithm, Adaptive, ms(50));
        (fork.branches[FAR].is_cut, fork.branches[FAR].is_cut_seen) = (true, true);
        fork.run(ms(200), TICK);
        (fork.branches[0].rate, fork.branches[FAR].is_cut) = (2 * FAST, false);
        assert!(fork.run(ms(49), TICK).iter().all(|&rate| rate == FAST), "{algorithm}");
        fork.run(ms(2), TICK);
        assert_eq!(fork.rate(), SLOW, "{algorithm}");
    }
}

#[test]
fn a_fall_passes_while_a_silent_branch_holds_the_rate() {
    for &algorithm in WAITING {
        let mut fork = settled(algorithm, Adaptive, ms(2));
        fork.branches[FAR].is_cut = true;
        for (rate, sent) in [(FAST, SLOW), (20, 20), (FAST, SLOW)] {
            fork.branches[0].rate = rate;
            fork.run(ms(20), TICK);
            assert_eq!((fork.rate(), fork.timeouts()), (sent, 1), "{algorithm}");
        }
    }
}

#[test]
fn a_branch_that_is_only_late_never_lets_the_rate_rise() {
    for &algorithm in WAITING {
        for timeout in [Adaptive, Fixed(ms(5))] {
            let mut fork = settled(algorithm, timeout, ms(2));
            fork.branches[FAR].far_queue = ms(140);
            assert!(fork.run(ms(400), TICK).iter().all(|&rate| rate == SLOW), "{algorithm}, {timeout:?}");
            assert_eq!(fork.timeouts(), 1, "{algorithm}, {timeout:?}");
        }
    }
}

#[test]
fn a_branch_that_never_answers_times_out_too() {
    for &algorithm in WAITING {
        let mut fork = near_and_far(algorithm, Adaptive, ms(20));
        fork.branches[FAR].is_cut = true;
        fork.run(ms(290), TICK);
        assert_eq!((fork.rate(), fork.timeouts()), (INITIAL, 1), "{algorithm}");
        fork.run(ms(20), TICK);
        let metrics = fork.point.metrics();
        assert_eq!((metrics.last_sent, metrics.branches, metrics.live_branches), (FAST, 2, 1), "{algorithm}");
    }
}

#[test]
fn a_farther_member_lengthens_the_wait() {
    for &algorithm in WAITING {
        let mut fork = settled(algorithm, Adaptive, ms(2));
        fork.point.update_branch(BranchId::new(FAR as u32), BranchSetup::new(ms(100))).unwrap();
        fork.branches[FAR].is_cut = true;
        for (span, timeouts) in [(295, 0), (10, 1)] {
            fork.run(ms(span), TICK);
            assert_eq!(fork.timeouts(), timeouts, "{algorithm}");
        }
    }
}

/// FRMs come every microsecond, and round trips take five.
#[test]
fn in_a_data_centre_a_failure_is_found_within_a_millisecond() {
    for &algorithm in WAITING {
        let mut point = point(algorithm, 2);
        let [near, failing] = [0, 1].map(BranchId::new);
        point.update_branch(failing, BranchSetup::new(Duration::from_micros(5))).unwrap();
        let (mut timeout, mut rise) = (None, None);
        for micros in 0..20_000 {
            let now = Duration::from_micros(micros);
            let _ = point.on_frm(now, PEAK, SLOW, &mut Unlimited);
            let _ = point.on_brm(now, near, FAST, &mut Unlimited).unwrap();
            if micros < 1000 {
                let _ = point.on_brm(now, failing, SLOW, &mut Unlimited).unwrap();
            }
            timeout = timeout.or((point.metrics().timeouts > 0).then(|| micros - 1000));
            rise = rise.or((point.metrics().last_sent == FAST).then(|| micros - 1000));
        }
        assert!(
            matches!((timeout, rise), (Some(500..600), Some(7500..7600))),
            "{algorithm}: {timeout:?}, {rise:?}"
        );
    }
}

#[test]
fn a_silent_branch_counts_again_as_soon_as_it_answers() {
    for &algorithm in WAITING {
        let mut fork = settled(algorithm, Adaptive, ms(10));
        fork.branches[FAR].is_cut = true;
        fork.run(ms(400), TICK);
        assert_eq!(fork.rate(), FAST, "{algorithm}");
        fork.branches[FAR].is_cut = false;
        fork.run(ms(11), TICK);
        assert!(fork.point.is_live(BranchId::new(FAR as u32)));
        assert_eq!(fork.rate(), SLOW, "{algorithm}");
        assert!(fork.run(ms(200), TICK).iter().all(|&rate| rate == SLOW), "{algorithm}");
    }
}

#[test]
fn a_silent_branch_can_leave() {
    for &algorithm in WAITING {
        let mut fork = settled(algorithm, Adaptive, ms(10));
        fork.branches[FAR].is_cut = true;
        fork.run(ms(100), TICK);
        fork.point.remove_branch(BranchId::new(FAR as u32)).unwrap();
        assert_eq!(fork.run(ms(10), TICK).last(), Some(&FAST), "{algorithm}");
        assert_eq!(fork.point.metrics().branches, 1);
    }
}

#[test]
fn a_fixed_timeout_takes_its_time_whatever_the_distance() {
    for &algorithm in WAITING {
        for (wait, round_trip) in [(ms(4), ms(1)), (ms(100), ms(1)), (ms(100), ms(80))] {
            let mut fork = settled(algorithm, Fixed(wait), round_trip);
            fork.branches[FAR].is_cut = true;
            fork.run(wait - 2 * TICK, TICK);
            assert_eq!(fork.timeouts(), 0, "{algorithm}, {wait:?}");
            fork.run(wait / 2, TICK);
            assert_eq!(fork.timeouts(), 1, "{algorithm}, {wait:?}");
        }
        let mut too_far = near_and_far(algorithm, Fixed(ms(20)), ms(100));
        too_far.run(ms(50), TICK);
        assert_eq!(too_far.timeouts(), 1, "{algorithm}");
    }
}

/// The clock's reading at the start, before and after a step of an hour each way.
const STEPS: [(Duration, Duration); 2] = [(ms(0), ms(3_600_000)), (ms(3_600_000), ms(0))];

#[test]
fn a_step_of_the_clock_times_out_no_branch_whose_answer_is_on_its_way() {
    for &algorithm in WAITING {
        for timeout in [Adaptive, Fixed(ms(200))] {
            for (before, after) in STEPS {
                let mut fork = near_and_far(algorithm, timeout, ms(50));
                fork.clock_offset = before;
                let mut sent = fork.run(ms(20), TICK);
                fork.clock_offset = after;
                sent.extend(fork.run(ms(200), TICK));
                assert_eq!((fork.rate(), fork.timeouts()), (SLOW, 0), "{algorithm}, {timeout:?}");
                assert!(sent.iter().all(|&rate| rate <= INITIAL));
            }
        }
    }
}

#[test]
fn a_step_of_the_clock_neither_lifts_a_silent_branchs_limit_nor_keeps_it_for_longer() {
    for &algorithm in WAITING {
        for timeout in [Adaptive, Fixed(ms(10))] {
            for (before, after) in STEPS {
                let mut fork = near_and_far(algorithm, timeout, ms(2));
                fork.clock_offset = before;
                fork.run(ms(50), TICK);
                fork.branches[FAR].is_cut = true;
                fork.run(ms(40), TICK);
                fork.clock_offset = after;
                fork.run(ms(80), TICK);
                assert_eq!((fork.rate(), fork.timeouts()), (SLOW, 1), "{algorithm}, {timeout:?}");
                fork.run(ms(50), TICK);
                assert_eq!(fork.rate(), FAST, "{algorithm}, {timeout:?}");
            }
        }
    }
}

#[test]
fn probes_that_are_minutes_apart_still_find_a_dead_branch_and_lift_its_limit() {
    for &algorithm in WAITING {
        for timeout in [Adaptive, Fixed(ms(5000))] {
            let mut point = point_with(algorithm, config_with(|config| config.branch_timeout = timeout), 2);
            point.brm(FAR as u32, SLOW);
            for probe in 1..=60 {
                let now = probe * ms(120_000);
                let _ = point.on_frm(now, PEAK, SLOW, &mut Unlimited);
                let _ = point.on_brm(now, BranchId::new(0), FAST, &mut Unlimited).unwrap();
                assert!(probe < 5 || !point.is_live(BranchId::new(FAR as u32)), "{algorithm}, {timeout:?}");
            }
            assert_eq!(point.metrics().last_sent, FAST, "{algorithm}, {timeout:?}");
        }
    }
}

#[test]
fn without_timeouts_a_dead_branch_holds_the_rate_for_ever() {
    for &algorithm in WAITING {
        let mut fork = settled(algorithm, Off, ms(5));
        fork.branches[FAR].is_cut = true;
        fork.run(ms(5000), ms(5));
        assert_eq!((fork.rate(), fork.timeouts()), (SLOW, 0), "{algorithm}");
    }
}

#[test]
fn algorithms_1_to_3_need_no_timeout() {
    for &algorithm in &Algorithm::ALL[..3] {
        let mut fork = settled(algorithm, Fixed(ms(10)), ms(5));
        fork.branches[FAR].is_cut = true;
        fork.run(ms(100), TICK);
        assert_eq!((fork.rate(), fork.timeouts()), (FAST, 0), "{algorithm}");
    }
}

#[test]
fn the_rate_does_not_rise_while_every_branch_is_silent() {
    for &algorithm in WAITING {
        for timeout in [Adaptive, Fixed(ms(30))] {
            let mut fork = settled(algorithm, timeout, ms(20));
            fork.branches.iter_mut().for_each(|branch| branch.is_cut = true);
            assert!(fork.run(ms(500), TICK).iter().all(|&rate| rate <= SLOW), "{algorithm}");
            assert_eq!(fork.point.metrics().live_branches, 0);
        }
    }
}

#[test]
fn an_idle_source_makes_no_branch_silent() {
    for &algorithm in WAITING {
        for timeout in [Adaptive, Fixed(ms(60))] {
            let mut fork = near_and_far(algorithm, timeout, ms(50));
            for burst in [TICK, ms(5), ms(100), ms(5)] {
                fork.run(burst, TICK);
                fork.run(ms(1000), ms(1000));
            }
            assert_eq!((fork.rate(), fork.timeouts()), (SLOW, 0), "{algorithm}, {timeout:?}");
        }
    }
}

#[test]
fn a_slow_source_may_lose_a_few_frms_but_still_finds_a_dead_branch() {
    let gap = ms(100);
    for &algorithm in WAITING {
        let mut fork = settled(algorithm, Adaptive, ms(2));
        fork.run(3 * gap, gap);
        for (is_cut, frms, timeouts) in [(true, 3, 0), (false, 2, 0), (true, 12, 1), (true, 32, 1)] {
            fork.branches[FAR].is_cut = is_cut;
            fork.run(frms * gap, gap);
            assert_eq!(fork.timeouts(), timeouts, "{algorithm}");
        }
        assert_eq!(fork.rate(), FAST, "{algorithm}");
    }
}

#[test]
fn a_surge_in_the_own_queue_is_waited_out() {
    let timeouts_after_surge = |algorithm, queue: fn(&mut Branch) -> &mut Duration| {
        let mut fork = settled(algorithm, Adaptive, ms(2));
        for _ in 0..20 {
            *queue(&mut fork.branches[FAR]) += ms(30);
            fork.run(ms(1), ms(1));
        }
        fork.run(ms(700), TICK);
        fork.timeouts()
    };
    for &algorithm in WAITING {
        assert_eq!(timeouts_after_surge(algorithm, |branch| &mut branch.own_queue), 0, "{algorithm}");
        // Further down, the same surge cannot be told from a failure.
        assert_ne!(timeouts_after_surge(algorithm, |branch| &mut branch.far_queue), 0, "{algorithm}");
    }
}

#[test]
fn a_single_jump_in_the_own_queue_is_waited_out() {
    for &algorithm in WAITING {
        let mut fork = settled(algorithm, Adaptive, ms(2));
        fork.branches[FAR].own_queue = ms(200);
        fork.run(ms(400), TICK);
        assert_eq!(fork.timeouts(), 0, "{algorithm}");
    }
}

#[test]
fn a_queue_that_grows_further_down_makes_no_branch_silent() {
    for &algorithm in WAITING {
        let mut fork = settled(algorithm, Adaptive, ms(2));
        // The gaps between answers grow by a quarter each, to over twenty times the shortest wait.
        let mut growth = ms(1);
        while growth < ms(300) {
            fork.branches[FAR].far_queue += growth;
            fork.run(TICK, TICK);
            growth += growth / 4;
        }
        fork.run(fork.branches[FAR].far_queue + ms(50), TICK);
        assert_eq!(fork.timeouts(), 0, "{algorithm}");
    }
}

/// A spine of `levels` branch points, each with a leaf. The slowest leaf is at the bottom.
fn spine(algorithm: Algorithm, levels: u32, link: Duration, last_link: Duration) -> Fork {
    (1..levels).fold(near_and_far(algorithm, Adaptive, last_link), |below, _| {
        Fork::new(algorithm, Adaptive, vec![Branch::leaf(ms(1), 2 * FAST), Branch::to(below, link)])
    })
}

fn bottom(fork: &mut Fork) -> &mut Fork {
    if fork.branches[FAR].below.is_none() { fork } else { bottom(fork.branches[FAR].below.as_mut().unwrap()) }
}

fn timeouts_by_level(fork: &Fork) -> Vec<u64> {
    let below = fork.branches[FAR].below.iter().flat_map(timeouts_by_level);
    [fork.timeouts()].into_iter().chain(below).collect()
}

#[test]
fn only_the_branch_point_nearest_to_a_failure_times_out() {
    for &algorithm in WAITING {
        for (link, last_link) in [(ms(0), ms(1)), (ms(0), ms(40)), (ms(20), ms(2))] {
            for frm_gap in [TICK, ms(7), ms(50)] {
                let case = format!("{algorithm}, {link:?}, {last_link:?}, {frm_gap:?}");
                let mut root = spine(algorithm, 4, link, last_link);
                root.run(ms(150) + 10 * frm_gap, frm_gap);
                assert_eq!(root.rate(), SLOW, "{case}");
                bottom(&mut root).branches[FAR].is_cut = true;
                let sent = root.run(ms(1400) + 60 * frm_gap, frm_gap);
                assert_eq!(timeouts_by_level(&root), [0, 0, 0, 1], "{case}");
                assert_eq!(sent.iter().max(), Some(&FAST), "{case}");
            }
        }
    }
}

#[test]
fn a_subtree_that_is_all_silent_is_dropped_from_above() {
    for &algorithm in WAITING {
        let mut root = spine(algorithm, 2, ms(2), ms(10));
        root.run(ms(50), TICK);
        bottom(&mut root).branches.iter_mut().for_each(|branch| branch.is_cut = true);
        root.run(ms(800), TICK);
        assert_eq!((root.rate(), timeouts_by_level(&root)), (2 * FAST, vec![1, 2]), "{algorithm}");
    }
}
