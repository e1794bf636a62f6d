//! The results, and the bytes of state, as Markdown tables.

use std::iter::once;

use abr_bench::fan_out::{
    BRM, BRM_ANY_RULE, BRM_ERICA, BRM_ERICA_LITERAL, FAN_OUTS, FEW_FAN_OUTS, FRM, FRM_QUEUED,
};
use abr_consolidate::{Algorithm, BranchTimeout};
use abr_sim::unstable::Table;
use anyhow::Result;

use super::results::{Cost, Results};
use super::state;

type Row = Vec<String>;

const WHOLE_CELL: [(&str, &str); 4] = [("The mix", "mix"), ("Data", "data"), ("FRM", "frm"), ("BRM", "brm")];

const OTHER_COSTS: [(&str, &str); 15] = [
    ("Parse an RM cell, checking HEC and CRC-10", "cell/parse"),
    ("Emit an RM cell", "cell/emit"),
    ("Lower ER in place", "cell/update"),
    ("ERICA, for each cell", "erica/plain"),
    ("ERICA+, for each cell", "erica/plus"),
    ("Find a VC among 1,000", "table/lookup/1000"),
    ("The same, and handle its BRM", "table/lookup-and-consolidate/1000"),
    ("Find a VC among 1,000,000", "table/lookup/1000000"),
    ("The same, and handle its BRM", "table/lookup-and-consolidate/1000000"),
    ("`Merger`: a report and a poll, among 10 branches", "merger/report/10"),
    ("Among 100", "merger/report/100"),
    ("Among 1,000", "merger/report/1000"),
    ("Among 10,000", "merger/report/10000"),
    ("Among 100,000", "merger/report/100000"),
    ("The same, ignoring the slowest half", "merger/report-ignoring-half/100000"),
];

pub(super) fn all(results: &Results) -> Result<String> {
    let costs = |group, algorithm, fan_outs| {
        anyhow::Ok(results.curve(group, algorithm, fan_outs)?.into_iter().map(show).collect::<Row>())
    };
    let table = |group, fan_outs| by_algorithm(|algorithm| costs(group, algorithm, fan_outs));
    let variant_of_7 = |name: &str, group, fan_outs| {
        anyhow::Ok(vec![[vec![name.to_owned()], costs(group, Algorithm::ImmediateRate, fan_outs)?].concat()])
    };
    let whole_cell = by_algorithm(|algorithm| {
        WHOLE_CELL.iter().map(|(_, cells)| results.whole_cell(algorithm, cells).map(show)).collect()
    })?;
    let with_erica = [
        table(BRM_ERICA, FAN_OUTS)?,
        variant_of_7("7 as printed, with no cache", BRM_ERICA_LITERAL, FAN_OUTS)?,
    ];
    let frms =
        [table(FRM, FEW_FAN_OUTS)?, variant_of_7("7, with a queue at every port", FRM_QUEUED, FEW_FAN_OUTS)?];
    let at_run_time = by_algorithm(|algorithm| {
        Ok([costs(BRM_ANY_RULE, algorithm, FEW_FAN_OUTS)?, vec![show(results.parse_to_emit(algorithm)?)]]
            .concat())
    })?;
    let state = by_algorithm(|algorithm| {
        Ok([state_bytes(algorithm, BranchTimeout::Adaptive)?, state_bytes(algorithm, BranchTimeout::Off)?]
            .concat())
    })?;
    let others: Result<_> = OTHER_COSTS
        .iter()
        .map(|&(work, name)| Ok(vec![work.to_owned(), show(results.cost(name)?)]))
        .collect();

    let few = |prefix| headings(prefix, FEW_FAN_OUTS);
    let kinds = WHOLE_CELL.map(|(heading, _)| heading.to_owned()).into();
    let sections = [
        section("The whole cell, at fan-out 4 among 1,000 VCs", "Algorithm", kinds, whole_cell),
        section("A BRM, by fan-out", "Algorithm", headings("", FAN_OUTS), table(BRM, FAN_OUTS)?),
        section("A BRM with ERICA, by fan-out", "Algorithm", headings("", FAN_OUTS), with_erica.concat()),
        section(
            "A BRM with `AnyRule`, by fan-out",
            "Algorithm",
            [few(""), vec!["Parse to emit, 4".to_owned()]].concat(),
            at_run_time,
        ),
        section("An FRM, by fan-out", "Algorithm", few(""), frms.concat()),
        section("Other costs", "Work", vec!["Cost".to_owned()], others?),
        section(
            "Bytes of state per VC, by fan-out",
            "Algorithm",
            [few(""), few("No timeouts, ")].concat(),
            state,
        ),
    ];
    Ok(format!(
        "Each cost below is in nanoseconds, with instructions in brackets.\n\n{}",
        sections.join("\n")
    ))
}

fn state_bytes(algorithm: Algorithm, timeout: BranchTimeout) -> Result<Row> {
    FEW_FAN_OUTS.iter().map(|&fan_out| state::bytes(algorithm, timeout, fan_out).map(grouped)).collect()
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
    format!("### {title}\n\n{}", Table::plain(headings, 1, rows).to_markdown())
}

fn show(Cost { nanos, instructions }: Cost) -> String {
    let nanos = if nanos < 100.0 { format!("{nanos:.1}") } else { grouped(nanos.round() as u64) };
    format!("{nanos} ({})", grouped(instructions.round() as u64))
}

/// With commas between the thousands.
pub(super) fn grouped(number: u64) -> String {
    abr_sim::unstable::number(number as f64, 0)
}
