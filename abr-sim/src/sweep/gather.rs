//! From stored results to results.csv, the spreadsheet, paired.csv and report.html.

use std::io::{BufWriter, Write};

use super::pairing::{Group, Pairing};
use super::samples::Samples;
use super::spreadsheet::Spreadsheet;
use super::store::{PAIRED, PARTIAL_RESULTS, REPORT, RESULTS, SPREADSHEET, Store};
use super::study::{Run, Study};
use super::table::{Field, Row, Table, csv_lines};
use super::view::Views;
use super::warnings::WarningCounts;
use super::{Stop, in_order, report};
use crate::Error;
use crate::output::folder::Folder;
use crate::terminal::note;

/// Writes the tables. If any run has no sound result, it names each, and leaves only a partial table.
pub(crate) fn gather(study: &Study, store: &Store, wants_spreadsheet: bool) -> Result<(), Stop> {
    let claim = store.claim(study, wants_spreadsheet)?;
    let (mut views, mut warnings, mut faults) = (Views::new(study), WarningCounts::default(), 0);
    let samples = Samples::new(study);
    let load = |at| store.load(&study.identity(samples.run(at)));
    in_order("reading", study.run_count(), load, |at, result| {
        let run = samples.run(at);
        match result {
            Ok(measured) => {
                views.add(run, &measured);
                warnings.add(run, &measured.warnings);
            }
            Err(fault) => {
                faults += 1;
                note(store.explain(study, run, &fault));
            }
        }
        Ok(())
    })?;

    if faults == 0 {
        write_table(study, store, &claim.tables, RESULTS, wants_spreadsheet)?;
        let pairing = Pairing::new(study);
        let groups =
            pairing.as_ref().map(|pairing| write_paired(study, pairing, store, &claim.tables)).transpose()?;
        let paired = pairing.as_ref().zip(groups.as_deref());
        claim.tables.write(REPORT, &report::render(study, &views, &warnings, paired)?)?;
        claim.tables.commit()?;
        if let Some(summary) = warnings.summary() {
            note(format_args!("warning: {summary}; {REPORT} explains each, and {RESULTS} says which runs"));
        }
        return Ok(());
    }
    write_table(study, store, &claim.tables, PARTIAL_RESULTS, false)?;
    claim.tables.commit()?;
    if let Some(summary) = warnings.summary() {
        note(format_args!("warning: {summary}; {PARTIAL_RESULTS} says which runs"));
    }
    let remedy = study.other_version().map_or_else(
        || "The same sweep command runs only what is lacking".to_owned(),
        |version| {
            format!(
                "Only abr-sim {version} can add them; with this version, the sweep command does every run \
                 again"
            )
        },
    );
    Err(Stop::Error(Error::Failed(format!(
        "{faults} of {} runs have no result, so there is no {RESULTS}; the others are in {}. {remedy}",
        study.run_count(),
        store.path.join(PARTIAL_RESULTS).display()
    ))))
}

/// Names each of these runs that has no sound result.
pub(crate) fn name_faults(study: &Study, store: &Store, runs: &[Run]) {
    for &run in runs {
        if let Err(fault) = store.load(&study.identity(run)) {
            note(store.explain(study, run, &fault));
        }
    }
}

/// Compares the algorithms, and returns what it has written.
fn write_paired(
    study: &Study,
    pairing: &Pairing<'_>,
    store: &Store,
    tables: &Folder,
) -> Result<Vec<Group>, Stop> {
    let groups = pairing.compare(|run| {
        store.load(&study.identity(run)).map_err(|fault| Error::Failed(store.explain(study, run, &fault)))
    })?;
    let mut file = BufWriter::new(tables.create(PAIRED)?);
    let mut parts =
        [vec![pairing.header()]].into_iter().chain(groups.iter().map(|group| pairing.rows(group)));
    let written = parts.try_for_each(|rows| file.write_all(&csv_lines(&rows)?));
    written.and_then(|()| file.flush()).map_err(|cause| tables.failure(PAIRED, cause))?;
    Ok(groups)
}

/// Writes the CSV file of this name and, from the same reading of the results, any spreadsheet.
fn write_table(
    study: &Study,
    store: &Store,
    tables: &Folder,
    name: &str,
    wants_spreadsheet: bool,
) -> Result<(), Stop> {
    let (table, failure) = (Table::new(study)?, |cause| tables.failure(name, cause));
    let sheet_failure = |cause| tables.failure(SPREADSHEET, cause);
    let spreadsheet = wants_spreadsheet.then(|| Spreadsheet::new(table.header(), &store.path));
    let mut spreadsheet = spreadsheet.transpose().map_err(sheet_failure)?;
    let mut file = BufWriter::new(tables.create(name)?);
    let mut write = |rows: &[Row]| csv_lines(rows).and_then(|lines| file.write_all(&lines)).map_err(failure);
    write(&[table.header().into_iter().map(Field::Text).collect()])?;

    let rows =
        |at| store.load(&study.identity(study.run(at))).map(|result| table.rows(study.run(at), result));
    in_order("writing", study.run_count(), rows, |at, rows| match rows {
        Ok(rows) => {
            write(&rows)?;
            spreadsheet.as_mut().map_or(Ok(()), |sheet| sheet.add(&rows)).map_err(sheet_failure)
        }
        Err(_) if name == PARTIAL_RESULTS => Ok(()),
        Err(fault) => Err(Error::Failed(store.explain(study, study.run(at), &fault))),
    })?;
    file.flush().map_err(failure)?;
    if let Some(spreadsheet) = spreadsheet {
        let mut file = BufWriter::new(tables.create(SPREADSHEET)?);
        spreadsheet.save(&mut file).and_then(|()| file.flush()).map_err(sheet_failure)?;
    }
    Ok(())
}
