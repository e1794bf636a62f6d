//! Memory is taken at set-up, never for a cell.

use std::time::Duration;

use abr_consolidate::{Algorithm, BranchId, LimitCache, VcTable};
use allocation_counter::measure;

use crate::support::{PEAK, point};

#[test]
fn no_cell_allocates_even_as_branches_fall_silent_and_return() {
    for &algorithm in Algorithm::ALL {
        for fan_out in [2, 5, 129, 1000] {
            let branches = || (0..fan_out).map(BranchId::new);
            let (mut table, mut cache) = (VcTable::default(), LimitCache::default());
            table.insert(7, point(algorithm, fan_out)).unwrap();
            branches().for_each(|branch| cache.add_branch(branch).unwrap());

            let allocations = measure(|| {
                for round in 0..60_u32 {
                    let (now, point) = (Duration::from_millis(5) * round, table.get_mut(&7).unwrap());
                    let rate = |branch: BranchId| (round * 37 + branch.index() as u32 * 11) % PEAK;
                    branches().for_each(|branch| cache.invalidate(branch));
                    let mut ports = || cache.limit(rate);
                    let _ = point.on_frm(now, PEAK, PEAK, &mut ports);
                    for branch in branches().step_by(if (10..50).contains(&round) { 2 } else { 1 }) {
                        let _ = point.on_brm(now, branch, rate(branch), &mut ports).unwrap();
                    }
                    point.on_brm(now, BranchId::new(fan_out), 0, &mut ports).unwrap_err();
                }
            });
            assert_eq!(allocations.count_total, 0, "{algorithm}, fan-out {fan_out}");
            let timeouts = table.get(&7).unwrap().metrics().timeouts;
            assert_eq!(timeouts > 0, algorithm >= Algorithm::WaitForAll, "{algorithm}");
        }
    }
}

#[test]
fn no_cell_allocates_in_a_clone_either() {
    let branches = || (0..200).map(BranchId::new);
    for &algorithm in Algorithm::ALL {
        let mut cache = LimitCache::default();
        branches().for_each(|branch| cache.add_branch(branch).unwrap());
        cache.limit(|_| PEAK);
        let (mut point, mut cache) = (point(algorithm, 200).clone(), cache.clone());
        let allocations = measure(|| {
            branches().for_each(|branch| cache.invalidate(branch));
            let mut ports = || cache.limit(|_| PEAK);
            let _ = point.on_frm(Duration::ZERO, PEAK, PEAK, &mut ports);
            branches().for_each(|branch| _ = point.on_brm(Duration::ZERO, branch, 1, &mut ports).unwrap());
        });
        assert_eq!(allocations.count_total, 0, "{algorithm}");
    }
}

#[test]
fn two_branches_need_no_heap() {
    for &algorithm in Algorithm::ALL {
        assert_eq!(measure(|| drop(point(algorithm, 2))).count_total, 0, "{algorithm}");
    }
}

#[test]
fn state_bytes_is_what_the_allocator_sees() {
    for &algorithm in Algorithm::ALL {
        for fan_out in [2, 3, 64, 129, 4096] {
            let mut boxed = None;
            let held = measure(|| boxed = Some(Box::new(point(algorithm, fan_out)))).bytes_current;
            assert_eq!(boxed.unwrap().state_bytes() as i64, held, "{algorithm}, fan-out {fan_out}");
        }
    }
}
