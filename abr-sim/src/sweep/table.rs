//! The rows of a sweep's table, which results.csv and the spreadsheet both hold.

use std::io;

use super::metrics::{Column, ConnectionRow, Measured};
use super::study::{Run, Study};
use crate::Error;
use crate::output::csv_text::inert;
use crate::scenario::kind::Kind;

/// A spreadsheet keeps this many digits of a number, so it would round a longer seed.
const SPREADSHEET_DIGITS: usize = 15;

/// One cell of a table. It keeps its type, because the spreadsheet stores text and numbers differently.
pub(super) enum Field {
    Empty,
    Text(String),
    Number(f64),
    /// A number, and how the user wrote it.
    Written(f64, String),
}

pub(super) type Row = Vec<Field>;

impl Field {
    /// A varied value or a seed. It counts as a number only if a spreadsheet will read it back as it was
    /// written.
    fn from_plan(text: String) -> Self {
        let (whole, fraction) = text.split_once('.').unwrap_or((&text, "0"));
        let is_digits = |part: &str| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit());
        let is_plain = is_digits(whole) && is_digits(fraction) && text.len() <= SPREADSHEET_DIGITS;
        match text.parse() {
            Ok(number) if is_plain => Self::Written(number, text),
            _ => Self::Text(text),
        }
    }

    pub(super) fn text(text: &str) -> Self {
        if text.is_empty() { Self::Empty } else { Self::Text(text.to_owned()) }
    }
}

/// Turns each run's metrics into rows, one for each ABR connection, with the columns that the study was made
/// with.
pub(super) struct Table<'a> {
    study: &'a Study,
    columns: Vec<Column>,
    /// For each varied key, whether its values are names, even if they are made of digits.
    takes_names: Vec<bool>,
}

impl<'a> Table<'a> {
    pub(super) fn new(study: &'a Study) -> Result<Self, Error> {
        let columns: Option<_> = study.columns().iter().map(|name| Column::named(name)).collect();
        let columns = columns.ok_or_else(|| {
            Error::Failed(format!(
                "this sweep has metrics of abr-sim {}; use that to merge it",
                study.simulator
            ))
        })?;
        let takes_names = study.varied.iter().map(|axis| matches!(axis.kind(), Some(Kind::Name))).collect();
        Ok(Self { study, columns, takes_names })
    }

    pub(super) fn header(&self) -> Vec<String> {
        let keys = self.study.varied.iter().map(|axis| axis.key.as_str());
        keys.chain(["seed", "connection"]).map(str::to_owned).chain(self.study.columns()).collect()
    }

    pub(super) fn rows(&self, run: Run, mut measured: Measured) -> Vec<Row> {
        // A run without ABR connections still has the network's metrics.
        if measured.connections.is_empty() {
            measured.connections.push(ConnectionRow::default());
        }
        let codes: Vec<_> = measured.warnings.iter().map(|warning| warning.code.as_str()).collect();
        let row = |connection: &ConnectionRow| {
            let values =
                self.study.values(run.combination).zip(&self.takes_names).map(|(value, &is_name)| {
                    if is_name { Field::Text(value.to_owned()) } else { Field::from_plan(value.to_owned()) }
                });
            let results = self.columns.iter().map(|&column| match column {
                Column::Connection(at) => connection.values[at].map_or(Field::Empty, Field::Number),
                Column::Network(at) => measured.network[at].map_or(Field::Empty, Field::Number),
                Column::LimitedBy => Field::text(connection.limited_by.as_deref().unwrap_or_default()),
                Column::Warnings => Field::text(&codes.join(" ")),
            });
            values
                .chain([Field::from_plan(self.study.seed(run).to_string()), Field::text(&connection.name)])
                .chain(results)
                .collect()
        };
        measured.connections.iter().map(row).collect()
    }
}

pub(super) fn csv_lines(rows: &[Row]) -> io::Result<Vec<u8>> {
    let mut writer = csv::WriterBuilder::new().buffer_capacity(512).from_writer(Vec::new());
    for row in rows {
        for field in row {
            match field {
                Field::Empty => writer.write_field(""),
                Field::Text(text) => writer.write_field(&*inert(text)),
                Field::Number(number) => writer.write_field(number.to_string()),
                Field::Written(_, digits) => writer.write_field(digits),
            }?;
        }
        writer.write_record(None::<&[u8]>)?;
    }
    writer.into_inner().map_err(csv::IntoInnerError::into_error)
}
