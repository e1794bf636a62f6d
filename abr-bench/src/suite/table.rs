//! Finding a connection among many.

use std::cell::{LazyCell, RefCell};
use std::hint::black_box;
use std::rc::Rc;
use std::time::Duration;

use abr_consolidate::{Algorithm, BranchId, Unlimited, VcTable};

use crate::{Bench, PEAK, Random, any_branch_point};

const LOOKUPS: usize = 16_384;

pub(super) fn all() -> impl Iterator<Item = Bench> {
    [1000, 1_000_000].into_iter().flat_map(lookups)
}

/// Connections are drawn evenly, so among a million nearly every one misses the processor's caches.
fn lookups(vcs: u32) -> [Bench; 2] {
    // The two share a table, since the larger takes half a gigabyte.
    let table = Rc::new(LazyCell::new(move || {
        let (mut table, point) = (VcTable::default(), any_branch_point(Algorithm::ImmediateRate, 2));
        for vc in 0..vcs {
            table.insert(vc, point.clone()).expect("a new VC");
        }
        RefCell::new(table)
    }));
    let shared = Rc::clone(&table);
    [
        Bench::new(format!("table/lookup/{vcs}"), Random::default, move |random, stopwatch| {
            let table = &*shared.borrow();
            stopwatch.time(LOOKUPS, || {
                for _ in 0..LOOKUPS {
                    black_box(table.get(&random.below(vcs)).expect("a known VC"));
                }
            });
        }),
        Bench::new(
            format!("table/lookup-and-consolidate/{vcs}"),
            Random::default,
            move |random, stopwatch| {
                let table = &mut *table.borrow_mut();
                stopwatch.time(LOOKUPS, || {
                    for _ in 0..LOOKUPS {
                        let point = table.get_mut(&random.below(vcs)).expect("a known VC");
                        let branch = BranchId::new(random.below(2));
                        black_box(point.on_brm(Duration::ZERO, branch, black_box(PEAK), &mut Unlimited).ok());
                    }
                });
            },
        ),
    ]
}
