//! Branches that join and leave, at every point of a round.

use abr_consolidate::Algorithm;

use crate::support::{Drive, INITIAL, Point, WAITING, point};

const FAN_OUTS: [u32; 4] = [2, 3, 65, 130];

/// A branch point whose first `heard` branches have offered a rise in the current round.
fn mid_round(algorithm: Algorithm, fan_out: u32, heard: u32) -> Point {
    let mut point = point(algorithm, fan_out);
    point.frm();
    for branch in 0..heard {
        assert!(point.brm(branch, 500) <= Some(INITIAL));
    }
    point
}

/// Sends an FRM that `branches` answer with `rate`, and returns the highest rate sent upward.
fn round(point: &mut Point, branches: impl Iterator<Item = u32>, rate: u32) -> Option<u32> {
    point.frm().max(branches.filter_map(|branch| point.brm(branch, rate)).max())
}

fn at_every_point_of_a_round(check: impl Fn(Point, u32, u32, &str)) {
    for &algorithm in WAITING {
        for fan_out in FAN_OUTS {
            for heard in 0..fan_out {
                let case = format!("{algorithm}, {heard} of {fan_out} heard");
                check(mid_round(algorithm, fan_out, heard), fan_out, heard, &case);
            }
        }
    }
}

#[test]
fn nothing_rises_until_a_new_branch_has_answered() {
    at_every_point_of_a_round(|mut point, fan_out, _, case| {
        point.join(fan_out);
        for _ in 0..3 {
            assert!(round(&mut point, 0..fan_out, 500) <= Some(INITIAL), "{case}");
        }
        assert_eq!(round(&mut point, fan_out..=fan_out, 200), Some(200), "{case}");
    });
}

#[test]
fn an_awaited_branch_that_leaves_stalls_nothing() {
    at_every_point_of_a_round(|mut point, fan_out, heard, case| {
        point.leave(fan_out - 1);
        // If it was the last one awaited, any BRM ends the round.
        let awaited = heard.min(fan_out - 2)..fan_out - 1;
        assert_eq!(round(&mut point, awaited, 500), Some(500), "{case}");
    });
}

#[test]
fn a_branch_that_leaves_does_not_stand_in_for_another() {
    at_every_point_of_a_round(|mut point, fan_out, _, case| {
        point.leave(0);
        assert!(round(&mut point, 1..fan_out - 1, 500) <= Some(INITIAL), "{case}");
        assert_eq!(round(&mut point, fan_out - 1..fan_out, 200), Some(200), "{case}");
    });
}

#[test]
fn a_branch_that_joins_again_must_answer_again() {
    at_every_point_of_a_round(|mut point, fan_out, _, case| {
        point.leave(0);
        point.join(0);
        assert!(round(&mut point, 1..fan_out, 500) <= Some(INITIAL), "{case}");
        assert_eq!(round(&mut point, 0..1, 200), Some(200), "{case}");
    });
}

#[test]
fn the_rate_recovers_after_the_slowest_branch_leaves() {
    for &algorithm in Algorithm::ALL {
        let mut point = point(algorithm, 3);
        round(&mut point, 2..3, 10);
        point.leave(2);
        for _ in 0..3 {
            round(&mut point, 0..2, 500);
        }
        assert_eq!(point.metrics().last_sent, 500, "{algorithm}");
    }
}

#[test]
fn a_single_branch_is_point_to_point() {
    for &algorithm in Algorithm::ALL {
        let mut point = point(algorithm, 1);
        for rate in [500, 20, 20, 21, 700] {
            assert_eq!([point.frm(), point.brm(0, rate)], [None, Some(rate)], "{algorithm}");
        }
    }
}

#[test]
fn no_branches_give_no_feedback() {
    for &algorithm in Algorithm::ALL {
        let mut point = point(algorithm, 2);
        round(&mut point, 0..1, 500);
        (0..2).for_each(|branch| point.leave(branch));
        assert_eq!([point.frm(), point.frm()], [None, None], "{algorithm}");
    }
}

#[test]
fn the_baseline_passes_every_brm() {
    let mut point = point(Algorithm::None, 2);
    assert_eq!([point.frm(), point.brm(0, 5), point.brm(1, 900)], [None, Some(5), Some(900)]);
}
