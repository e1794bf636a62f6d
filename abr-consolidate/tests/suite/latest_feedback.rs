//! Worked examples of algorithm 8. The model checker shows its claims in general.

use std::time::Duration;

use abr_consolidate::Algorithm::LatestFeedback;

use crate::support::{Drive, INITIAL, PEAK, point};

#[test]
fn an_overload_without_a_credit_goes_with_the_next_frm() {
    let mut point = point(LatestFeedback, 2);
    point.frm();
    assert_eq!([point.brm(0, 50), point.brm(1, 20), point.frm()], [Some(50), None, Some(20)]);
}

#[test]
fn an_frm_reports_an_overload_at_the_own_ports() {
    let decision = point(LatestFeedback, 2).on_frm(Duration::ZERO, PEAK, INITIAL, &mut || 30);
    assert_eq!(decision.feedback(), Some(30));
}

#[test]
fn the_slowest_branch_raises_the_rate_without_a_new_round() {
    let mut point = point(LatestFeedback, 200);
    point.frm();
    for branch in 0..200 {
        point.brm(branch, if branch == 150 { 50 } else { 300 + branch });
    }
    point.frm();
    assert_eq!(point.brm(150, 900), Some(300));
}

#[test]
fn nearly_every_frm_is_answered_however_seldom_one_branch_speaks() {
    let mut point = point(LatestFeedback, 2);
    let mut sent = 0;
    for frm in 0..1000 {
        let cells = [point.frm(), point.brm(0, 200), if frm % 5 == 0 { point.brm(1, 150) } else { None }];
        sent += cells.iter().flatten().count();
        assert!(sent <= frm + 1);
    }
    assert!(sent >= 990, "{sent} BRMs for 1000 FRMs");
}
