//! The list of benchmarks.

mod branch_point;
mod cells;
mod erica;
mod merger;
mod table;
mod whole_cell;

use abr_consolidate::Algorithm;

use crate::Bench;

/// Every benchmark, always in the same order.
pub fn suite() -> Vec<Bench> {
    let mut benches = whole_cell::all();
    benches.extend(branch_point::all());
    benches.extend(Algorithm::ALL.iter().copied().map(cells::parse_to_emit));
    benches.extend(cells::codec());
    benches.extend(erica::all());
    benches.extend(table::all());
    benches.extend(merger::all());
    benches
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_algorithm_has_its_branch_point_benchmarks() {
        let names: Vec<_> = branch_point::all().into_iter().map(|bench| bench.name).collect();
        for algorithm in Algorithm::ALL {
            assert!(names.contains(&format!("brm/{algorithm}/2")), "algorithm {algorithm} has none");
        }
    }
}
