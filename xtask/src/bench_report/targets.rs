//! The speed targets, and whether the results meet them.

use abr_consolidate::Algorithm;
use anyhow::Result;

use super::results::{BRM, BRM_ANY_RULE, BRM_ERICA, FAN_OUTS, FEW_FAN_OUTS, Results};
use super::tables::{grouped, markdown};

/// A figure that should stay within a limit, and the case that gave it.
type Case = (f64, String);

fn judge(target: &str, limit: f64, unit: &str, cases: Vec<Case>) -> Vec<String> {
    let (worst, case) = cases.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    let verdict = if worst <= limit { "met" } else { "**missed**" };
    vec![
        target.to_owned(),
        format!("{limit}{unit}"),
        format!("{worst:.2}{unit} ({case})"),
        verdict.to_owned(),
    ]
}

pub(super) fn table(results: &Results) -> Result<String> {
    // One case for each algorithm and each fan-out from `lowest`. `figure` gets the cost, that at 2, and the fan-out.
    let cases = |group,
                 algorithms: &[Algorithm],
                 fan_outs: &[u32],
                 lowest,
                 figure: fn(f64, f64, f64) -> f64| {
        let mut cases = Vec::new();
        for &algorithm in algorithms {
            let curve = results.curve(group, algorithm, fan_outs)?;
            for (&fan_out, &nanos) in fan_outs.iter().zip(&curve).filter(|(fan_out, _)| **fan_out >= lowest) {
                let case = format!("algorithm {}, fan-out {}", algorithm.number(), grouped(fan_out.into()));
                cases.push((figure(nanos, curve[0], fan_out.into()), case));
            }
        }
        anyhow::Ok(cases)
    };
    let cost = |nanos, _, _| nanos;
    let growth = |nanos, at_two, _| nanos / at_two;
    let growth_over_log = |nanos, at_two, fan_out: f64| nanos / at_two / fan_out.log2();
    let (first_six, last_two) = Algorithm::ALL.split_at(6);
    let whole_paths = Algorithm::ALL
        .iter()
        .map(|&algorithm| Ok((results.whole_path(algorithm)?, format!("algorithm {}", algorithm.number()))))
        .collect::<Result<_>>()?;

    let rows = [
        judge("1 to 6: a BRM", 5.0, " ns", cases(BRM, first_six, FAN_OUTS, 2, cost)?),
        judge(
            "The same, chosen at run time",
            5.0,
            " ns",
            cases(BRM_ANY_RULE, first_six, FEW_FAN_OUTS, 2, cost)?,
        ),
        judge(
            "1 to 6: cost at 4,096 over cost at 2",
            1.5,
            "",
            cases(BRM, first_six, FAN_OUTS, 4096, growth)?,
        ),
        judge(
            "7 and 8 with ERICA: cost over cost at 2, divided by log₂(fan-out)",
            1.0,
            "",
            cases(BRM_ERICA, last_two, FAN_OUTS, 4, growth_over_log)?,
        ),
        judge(
            "8 alone: the same",
            1.0,
            "",
            cases(BRM, &[Algorithm::LatestFeedback], FAN_OUTS, 4, growth_over_log)?,
        ),
        judge("Parse, consolidate and emit, in a cell's time at 10 Gbps", 42.0, " ns", whole_paths),
    ];
    Ok(markdown(&["Target", "At most", "Worst case", "Verdict"].map(String::from), "---", rows))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn verdicts(results: &Results) -> Vec<bool> {
        table(results).unwrap().lines().skip(2).map(|row| row.ends_with("| met |")).collect()
    }

    #[test]
    fn each_target_is_missed_by_one_slow_result() {
        let folder = tempfile::tempdir().unwrap();
        let results = Results::in_folder(folder.path().to_owned());
        assert!(table(&results).unwrap_err().to_string().ends_with("run `cargo bench`"));

        for algorithm in Algorithm::ALL {
            results.save(&format!("whole-path/{algorithm}"), 3.0);
            for group in [BRM, BRM_ANY_RULE, BRM_ERICA] {
                FAN_OUTS
                    .iter()
                    .for_each(|fan_out| results.save(&format!("{group}/{algorithm}/{fan_out}"), 3.0));
            }
        }
        assert_eq!(verdicts(&results), [true; 6]);

        let slow = [
            ("brm/ratio-control/16", 5.1),
            ("brm-any-rule/turnaround/64", 5.1),
            ("brm/wait-for-all/4096", 4.6),
            ("brm-erica/immediate-rate/1024", 31.0),
            ("brm/latest-feedback/16", 12.1),
            ("whole-path/latest-feedback", 42.1),
        ];
        for (target, (name, nanos)) in slow.into_iter().enumerate() {
            results.save(name, nanos);
            assert_eq!(verdicts(&results), Vec::from_iter((0..6).map(|row| row != target)), "{name}");
            results.save(name, 3.0);
        }
    }
}
