//! The targets for speed and state, and whether the results meet them.

use abr_consolidate::{Algorithm, BranchTimeout};
use abr_sim::unstable::Table;
use anyhow::Result;

use super::results::{BRM, BRM_ANY_RULE, BRM_ERICA, Cost, FAN_OUTS, FEW_FAN_OUTS, FRM, FRM_QUEUED, Results};
use super::state;
use super::tables::{Row, grouped};

/// A cell's time at 10 Gbps.
const CELL_NANOS: f64 = 42.0;

/// A cost or a ratio of costs, and what it was measured on.
type Case = (Cost, String);

pub(super) fn table(results: &Results) -> Result<String> {
    let headings = ["Target", "At most", "Worst case", "In instructions", "Verdict"].map(String::from);
    Ok(Table::plain(&headings, headings.len(), [speed_rows(results)?, state_rows()?].concat()).to_markdown())
}

fn speed_rows(results: &Results) -> Result<Vec<Row>> {
    let (all, (first_six, last_two)) = (Algorithm::ALL, Algorithm::ALL.split_at(6));
    let whole_cell = |cells, suffix| by_algorithm(suffix, |algorithm| results.whole_cell(algorithm, cells));
    let kinds = [whole_cell("data", ", data")?, whole_cell("frm", ", FRM")?, whole_cell("brm", ", BRM")?];

    let cost = |group: &str, algorithm, fan_out| results.cost(&format!("{group}/{algorithm}/{fan_out}"));
    let costs = |group, fan_outs| {
        by_fan_out(first_six, fan_outs, |algorithm, fan_out| cost(group, algorithm, fan_out))
    };
    let growth = |group, algorithms, fan_outs, allowance: fn(f64) -> f64| {
        by_fan_out(algorithms, fan_outs, |algorithm, fan_out| {
            let (here, at_two) = (cost(group, algorithm, fan_out)?, cost(group, algorithm, 2)?);
            Ok(divide(here, at_two, allowance(fan_out.into())))
        })
    };
    let any_over_fixed = by_fan_out(all, FEW_FAN_OUTS, |algorithm, fan_out| {
        Ok(divide(cost(BRM_ANY_RULE, algorithm, fan_out)?, cost(BRM, algorithm, fan_out)?, 1.0))
    })?;
    let (above_two, few_above_two) = (&FAN_OUTS[1..], &FEW_FAN_OUTS[1..]);

    Ok(vec![
        time("The whole cell at 10 Gbps: the mean of the mix", CELL_NANOS, &whole_cell("mix", "")?),
        time("The same: the dearest kind of cell", CELL_NANOS, &kinds.concat()),
        time(
            "Parse, consolidate and emit an RM cell",
            CELL_NANOS,
            &by_algorithm("", |algorithm| results.parse_to_emit(algorithm))?,
        ),
        time("1 to 6: a BRM", 5.0, &costs(BRM, FAN_OUTS)?),
        time("The same, chosen at run time", 5.0, &costs(BRM_ANY_RULE, FEW_FAN_OUTS)?),
        ratio("A BRM with `AnyRule` over one with a fixed rule", 1.3, &any_over_fixed),
        ratio("1 to 6: a BRM at 4,096 over one at 2", 1.5, &growth(BRM, first_six, &[4096], |_| 1.0)?),
        ratio(
            "7 and 8 with ERICA: a BRM over one at 2, divided by log₂(fan-out)",
            1.0,
            &growth(BRM_ERICA, last_two, above_two, f64::log2)?,
        ),
        ratio("8 alone: the same", 1.0, &growth(BRM, &[Algorithm::LatestFeedback], above_two, f64::log2)?),
        ratio("An FRM: the same", 1.0, &growth(FRM, all, few_above_two, f64::log2)?),
        ratio(
            "An FRM, with a queue at every port: the same",
            1.0,
            &growth(FRM_QUEUED, &[Algorithm::ImmediateRate], few_above_two, f64::log2)?,
        ),
    ])
}

fn state_rows() -> Result<Vec<Row>> {
    let bytes =
        |algorithm, fan_out| anyhow::Ok(state::bytes(algorithm, BranchTimeout::Adaptive, fan_out)? as f64);
    let size = |target, limit: f64, figure: &dyn Fn(Algorithm) -> Result<f64>| {
        let cases = Algorithm::ALL.iter().map(|&algorithm| Ok((figure(algorithm)?, algorithm.number())));
        let cases = cases.collect::<Result<Vec<_>>>()?;
        let (worst, number) = cases.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        let case = format!("{worst:.0} bytes (algorithm {number})");
        anyhow::Ok(row(target, [format!("{limit} bytes"), case, String::new()], worst <= limit))
    };
    Ok(vec![
        size("State of a VC with two branches, timeouts on", 192.0, &|algorithm| bytes(algorithm, 2))?,
        size("State of each further branch", 24.0, &|algorithm| {
            Ok((bytes(algorithm, 4096)? - bytes(algorithm, 2)?) / 4094.0)
        })?,
    ])
}

fn by_algorithm(suffix: &str, figure: impl Fn(Algorithm) -> Result<Cost>) -> Result<Vec<Case>> {
    let case = |&algorithm| Ok((figure(algorithm)?, format!("algorithm {}{suffix}", algorithm.number())));
    Algorithm::ALL.iter().map(case).collect()
}

fn by_fan_out(
    algorithms: &[Algorithm],
    fan_outs: &[u32],
    figure: impl Fn(Algorithm, u32) -> Result<Cost>,
) -> Result<Vec<Case>> {
    let mut cases = Vec::new();
    for &algorithm in algorithms {
        for &fan_out in fan_outs {
            let name = format!("algorithm {}, fan-out {}", algorithm.number(), grouped(fan_out.into()));
            cases.push((figure(algorithm, fan_out)?, name));
        }
    }
    Ok(cases)
}

fn divide(cost: Cost, base: Cost, allowance: f64) -> Cost {
    Cost {
        nanos: cost.nanos / base.nanos / allowance,
        instructions: cost.instructions / base.instructions / allowance,
    }
}

/// The highest time and the highest count, and the case that gave the time.
fn worst(cases: &[Case]) -> (Cost, &str) {
    let (slowest, name) =
        cases.iter().max_by(|a, b| a.0.nanos.total_cmp(&b.0.nanos)).expect("a target has cases");
    let instructions = cases.iter().map(|case| case.0.instructions).fold(0.0, f64::max);
    (Cost { instructions, ..*slowest }, name)
}

fn time(target: &str, limit: f64, cases: &[Case]) -> Row {
    let (Cost { nanos, instructions }, case) = worst(cases);
    let count = grouped(instructions.round() as u64);
    row(target, [format!("{limit} ns"), format!("{nanos:.2} ns ({case})"), count], nanos <= limit)
}

/// A ratio must hold for both measures, so that neither a lucky time nor a low count meets it alone.
fn ratio(target: &str, limit: f64, cases: &[Case]) -> Row {
    let (Cost { nanos, instructions }, case) = worst(cases);
    let figures = [limit.to_string(), format!("{nanos:.2} ({case})"), format!("{instructions:.2}")];
    row(target, figures, nanos.max(instructions) <= limit)
}

fn row(target: &str, [limit, worst, instructions]: [String; 3], is_met: bool) -> Row {
    vec![target.to_owned(), limit, worst, instructions, if is_met { "met" } else { "**missed**" }.to_owned()]
}

#[cfg(test)]
mod tests {
    use super::*;

    const USUAL: Cost = Cost { nanos: 4.5, instructions: 45.0 };

    /// The numbers of the rows that are missed once these benchmarks cost so much.
    fn missed(names: &[&str], cost: Cost) -> Vec<usize> {
        let mut results = Results::default();
        for algorithm in Algorithm::ALL {
            let mut save = |name| results.0.insert(name, USUAL);
            save(format!("parse-to-emit/{algorithm}"));
            for cells in ["mix", "data", "frm", "brm"] {
                save(format!("whole-cell/{algorithm}/{cells}"));
            }
            for group in [BRM, BRM_ANY_RULE, BRM_ERICA, FRM, FRM_QUEUED] {
                for fan_out in FAN_OUTS {
                    save(format!("{group}/{algorithm}/{fan_out}"));
                }
            }
        }
        results.0.extend(names.iter().map(|&name| (name.to_owned(), cost)));
        let rows = speed_rows(&results).unwrap();
        (0..rows.len()).filter(|&row| rows[row][4] != "met").collect()
    }

    #[test]
    fn each_target_is_missed_by_its_own_result() {
        let cases: [(&[&str], f64); 11] = [
            (&["whole-cell/turnaround/mix"], 42.1),
            (&["whole-cell/immediate-rate/brm"], 42.1),
            (&["parse-to-emit/latest-feedback"], 42.1),
            (&["brm/ratio-control/16"], 5.1),
            (&["brm-any-rule/turnaround/64"], 5.1),
            (&["brm-any-rule/immediate-rate/2"], 5.9),
            (&["brm/wait-for-all/2", "brm-any-rule/wait-for-all/2"], 2.9),
            (&["brm-erica/immediate-rate/1024"], 45.1),
            (&["brm/latest-feedback/16"], 18.1),
            (&["frm/wait-for-all/4096"], 54.1),
            (&["frm-queued/immediate-rate/64"], 27.1),
        ];
        for (row, (names, nanos)) in cases.into_iter().enumerate() {
            assert_eq!(missed(names, Cost { nanos, ..USUAL }), [row], "{names:?}");
        }
    }

    #[test]
    fn a_ratio_is_also_missed_by_its_instructions() {
        assert_eq!(missed(&["brm-any-rule/turnaround/2"], Cost { instructions: 59.0, ..USUAL }), [5]);
    }
}
