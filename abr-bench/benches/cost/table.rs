//! Finding a connection among many.

use std::cell::LazyCell;
use std::hint::black_box;
use std::time::Duration;

use abr_bench::{PEAK, Random, any_branch_point};
use abr_consolidate::{Algorithm, BranchId, Unlimited, VcTable};
use criterion::{BenchmarkId, Criterion};

use crate::group;

/// Connections are drawn evenly, so among a million nearly every one misses the processor's caches.
pub(crate) fn lookup(criterion: &mut Criterion) {
    let mut group = group(criterion, "table");
    for vcs in [1000, 1_000_000] {
        let mut table = LazyCell::new(|| {
            let (mut table, point) = (VcTable::default(), any_branch_point(Algorithm::ImmediateRate, 2));
            for vc in 0..vcs {
                table.insert(vc, point.clone()).expect("a new VC");
            }
            table
        });
        let mut random = Random::default();
        group.bench_function(BenchmarkId::new("lookup", vcs), |bencher| {
            let table = &*table;
            bencher.iter(|| table.get(&random.below(vcs)).expect("a known VC"));
        });
        group.bench_function(BenchmarkId::new("lookup-and-brm", vcs), |bencher| {
            let table = &mut *table;
            bencher.iter(|| {
                let point = table.get_mut(&random.below(vcs)).expect("a known VC");
                point.on_brm(Duration::ZERO, BranchId::new(random.below(2)), black_box(PEAK), &mut Unlimited)
            });
        });
    }
}
