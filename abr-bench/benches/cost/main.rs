//! The core crates' cost per cell. `cargo xtask bench-report` reads the results by these names.

mod branch_point;
mod cells;
mod erica;
mod table;

use std::time::Duration;

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, SamplingMode};

type Group<'a> = BenchmarkGroup<'a, WallTime>;

fn group<'a>(criterion: &'a mut Criterion, name: &str) -> Group<'a> {
    let mut group = criterion.benchmark_group(name);
    // Samples of equal length, so that the median sets aside those that another process disturbed.
    group.sampling_mode(SamplingMode::Flat);
    group
}

fn main() {
    // There are some 200 benchmarks, so each gets half a second. Flags override this.
    let criterion = &mut Criterion::default()
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(400))
        .sample_size(40)
        .nresamples(2000)
        .configure_from_args();
    branch_point::brm(criterion);
    branch_point::brm_with_erica(criterion);
    branch_point::frm(criterion);
    cells::codec(criterion);
    cells::whole_path(criterion);
    erica::cell(criterion);
    table::lookup(criterion);
    criterion.final_summary();
}
