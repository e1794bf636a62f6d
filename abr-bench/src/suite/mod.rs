//! The list of benchmarks.

mod branch_point;
mod cells;
mod erica;
mod merger;
mod table;
mod whole_cell;

use abr_consolidate::Algorithm;

use crate::Bench;

/// Every benchmark, group by group.
pub fn suite() -> Vec<Bench> {
    let mut benches = whole_cell::all();
    benches.extend(branch_point::all());
    benches.extend(Algorithm::ALL.iter().copied().map(cells::parse_to_emit));
    benches.extend(cells::codec());
    benches.extend(erica::all());
    benches.extend(table::all());
    benches.extend(merger::all());
    benches.sort_by(|a, b| a.group().cmp(b.group()));
    benches
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fan_out::FAN_OUTS;

    /// Criterion's filter matches anywhere in an id.
    #[test]
    fn the_filter_for_brms_selects_each_algorithm_at_each_fan_out_and_nothing_else() {
        let selected = suite().into_iter().map(|bench| bench.id).filter(|id| id.contains("brm/"));
        let expected = Algorithm::ALL
            .iter()
            .flat_map(|algorithm| FAN_OUTS.iter().map(move |fan_out| format!("brm/{algorithm}/{fan_out}")));
        assert_eq!(selected.collect::<Vec<_>>(), expected.collect::<Vec<_>>());
    }
}
