//! The results, and the bytes of state, as Markdown tables.

use std::iter::once;

use abr_consolidate::rules::AnyRule;
use abr_consolidate::{
    Algorithm, AtmFeedback, BranchId, BranchPoint, BranchSetup, BranchTimeout, Config, Feedback,
};
use anyhow::Result;

use super::results::{BRM, BRM_ANY_RULE, BRM_ERICA, BRM_ERICA_LITERAL, FAN_OUTS, FEW_FAN_OUTS, FRM, Results};

type Row = Vec<String>;

const OTHER_COSTS: [(&str, &str); 9] = [
    ("Parse an RM cell, checking HEC and CRC-10", "cell/parse"),
    ("Emit an RM cell", "cell/emit"),
    ("Lower ER in place", "cell/update"),
    ("ERICA, for each cell", "erica/plain"),
    ("ERICA+, for each cell", "erica/plus"),
    ("Find a VC among 1,000", "table/lookup/1000"),
    ("The same, and handle its BRM", "table/lookup-and-brm/1000"),
    ("Find a VC among 1,000,000", "table/lookup/1000000"),
    ("The same, and handle its BRM", "table/lookup-and-brm/1000000"),
];

pub(super) fn all(results: &Results) -> Result<String> {
    let times = |group, algorithm, fan_outs| {
        anyhow::Ok(results.curve(group, algorithm, fan_outs)?.into_iter().map(nanos).collect::<Row>())
    };
    let mut with_erica = by_algorithm(|algorithm| times(BRM_ERICA, algorithm, FAN_OUTS))?;
    let literal = times(BRM_ERICA_LITERAL, Algorithm::ImmediateRate, FAN_OUTS)?;
    with_erica.push(once("7 as printed, with no cache".to_owned()).chain(literal).collect());

    let at_run_time = by_algorithm(|algorithm| {
        let whole_path = vec![nanos(results.whole_path(algorithm)?)];
        Ok([times(BRM_ANY_RULE, algorithm, FEW_FAN_OUTS)?, times(FRM, algorithm, FEW_FAN_OUTS)?, whole_path]
            .concat())
    })?;
    let state = by_algorithm(|algorithm| {
        Ok([state_bytes(algorithm, BranchTimeout::Adaptive)?, state_bytes(algorithm, BranchTimeout::Off)?]
            .concat())
    })?;
    let others: Result<_> = OTHER_COSTS
        .iter()
        .map(|&(work, name)| Ok(vec![work.to_owned(), nanos(results.nanos(name)?)]))
        .collect();

    let few = |prefix| headings(prefix, FEW_FAN_OUTS);
    let sections = [
        section(
            "Nanoseconds per BRM, by fan-out",
            "Algorithm",
            headings("", FAN_OUTS),
            by_algorithm(|algorithm| times(BRM, algorithm, FAN_OUTS))?,
        ),
        section(
            "Nanoseconds per BRM with ERICA, by fan-out",
            "Algorithm",
            headings("", FAN_OUTS),
            with_erica,
        ),
        section(
            "Nanoseconds per cell with `AnyRule`, by fan-out",
            "Algorithm",
            [few("BRM, "), few("FRM, "), vec!["Parse to emit, 4".to_owned()]].concat(),
            at_run_time,
        ),
        section("Other costs", "Work", vec!["Nanoseconds".to_owned()], others?),
        section(
            "Bytes of state per VC, by fan-out",
            "Algorithm",
            [few(""), few("No timeouts, ")].concat(),
            state,
        ),
    ];
    Ok(sections.join("\n"))
}

fn state_bytes(algorithm: Algorithm, timeout: BranchTimeout) -> Result<Row> {
    let mut config = Config::default();
    config.branch_timeout = timeout;
    let bytes = |&fan_out: &u32| {
        let peak = AtmFeedback::NEUTRAL;
        let mut point = BranchPoint::new(AnyRule::new(algorithm, peak), config, peak)?;
        (0..fan_out)
            .try_for_each(|branch| point.add_branch(BranchId::new(branch), BranchSetup::default()))?;
        Ok(grouped(point.state_bytes() as u64))
    };
    FEW_FAN_OUTS.iter().map(bytes).collect()
}

fn by_algorithm(cells: impl Fn(Algorithm) -> Result<Row>) -> Result<Vec<Row>> {
    let row = |&algorithm| Ok(once(label(algorithm)).chain(cells(algorithm)?).collect());
    Algorithm::ALL.iter().map(row).collect()
}

pub(super) fn label(algorithm: Algorithm) -> String {
    format!("{} {algorithm}", algorithm.number())
}

fn headings(prefix: &str, fan_outs: &[u32]) -> Row {
    fan_outs.iter().map(|&fan_out| format!("{prefix}{}", grouped(fan_out.into()))).collect()
}

fn section(title: &str, corner: &str, headings: Row, rows: Vec<Row>) -> String {
    let headings: Row = once(corner.to_owned()).chain(headings).collect();
    format!("### {title}\n\n{}", markdown(&headings, "--:", rows))
}

/// `alignment` is the rule under every heading but the first.
pub(super) fn markdown(headings: &[String], alignment: &str, rows: impl IntoIterator<Item = Row>) -> String {
    let line = |cells: &[String]| format!("| {} |\n", cells.join(" | "));
    let rule = format!("|---|{}\n", format!("{alignment}|").repeat(headings.len() - 1));
    [line(headings), rule].into_iter().chain(rows.into_iter().map(|row| line(&row))).collect()
}

fn nanos(nanos: f64) -> String {
    if nanos < 100.0 { format!("{nanos:.1}") } else { grouped(nanos.round() as u64) }
}

/// With commas between the thousands.
pub(super) fn grouped(number: u64) -> String {
    if number < 1000 {
        number.to_string()
    } else {
        format!("{},{:03}", grouped(number / 1000), number % 1000)
    }
}
