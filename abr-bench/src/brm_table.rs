//! The table with which `cargo bench` ends.

use abr_consolidate::Algorithm;

use crate::fan_out::{BRM, FAN_OUTS, id};

/// The time of one BRM, by algorithm and fan-out, from benchmarks' ids and their nanoseconds.
///
/// It has only the rows and columns that were timed, and is `None` if there are none.
pub fn brm_table(estimates: &[(&str, f64)]) -> Option<String> {
    let nanos = |algorithm, fan_out| {
        let wanted = id(BRM, algorithm, fan_out);
        estimates.iter().find(|(id, _)| *id == wanted).map(|&(_, nanos)| nanos)
    };
    let (mut algorithms, mut fan_outs) = (Algorithm::ALL.to_vec(), FAN_OUTS.to_vec());
    algorithms.retain(|&algorithm| fan_outs.iter().any(|&fan_out| nanos(algorithm, fan_out).is_some()));
    fan_outs.retain(|&fan_out| algorithms.iter().any(|&algorithm| nanos(algorithm, fan_out).is_some()));
    if algorithms.is_empty() {
        return None;
    }

    let line = |name: &str, cell: &dyn Fn(u32) -> String| {
        let cells: String = fan_outs.iter().map(|&fan_out| format!(" {:>7}", cell(fan_out))).collect();
        format!("{name:<20}{cells}\n")
    };
    let mut table =
        format!("One BRM, in ns, by fan-out\n{}", line("Algorithm", &|fan_out| fan_out.to_string()));
    for algorithm in algorithms {
        let cell = |fan_out| nanos(algorithm, fan_out).map_or("-".to_owned(), |nanos| format!("{nanos:.1}"));
        table += &line(&format!("{} {algorithm}", algorithm.number()), &cell);
    }
    Some(table)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_has_only_the_brms_that_were_timed() {
        let estimates = [
            ("brm/latest-feedback/4096", 129.66),
            ("brm/guarded-turnaround/2", 4.5),
            ("brm/latest-feedback/2", 28.7),
            ("brm-erica/wait-for-all/64", 43.7),
        ];
        let expected = "\
One BRM, in ns, by fan-out
Algorithm                  2    4096
2 guarded-turnaround     4.5       -
8 latest-feedback       28.7   129.7
";
        assert_eq!(brm_table(&estimates).as_deref(), Some(expected));
        assert_eq!(brm_table(&estimates[3..]), None);
    }
}
