//! A small table of text, for the terminal or a page.

use std::fmt;

use crate::readable::Units;

/// What a cell shows where there is no value.
const NO_VALUE: &str = "-";
/// A value under this part of its column's unit is given in a unit of its own.
const SMALLEST_PART: f64 = 0.01;

#[derive(Clone, Debug, Default)]
pub(crate) struct Table {
    /// Each column's name and unit.
    pub headers: Vec<(&'static str, &'static str)>,
    /// How many columns, from the left, hold names rather than numbers.
    pub text_columns: usize,
    /// Whether the last column holds names too.
    pub ends_in_text: bool,
    pub rows: Vec<Vec<String>>,
    /// A line below, such as what was left out.
    pub note: Option<String>,
}

impl Table {
    /// A table without units, whose first `text_columns` columns hold text and whose others hold numbers.
    pub(crate) fn plain(
        header: impl IntoIterator<Item = &'static str>,
        text_columns: usize,
        rows: impl Iterator<Item = Vec<String>>,
    ) -> Self {
        let headers = header.into_iter().map(|title| (title, "")).collect();
        Self { headers, text_columns, rows: rows.collect(), ..Self::default() }
    }

    pub(crate) fn is_text(&self, column: usize) -> bool {
        column < self.text_columns || (self.ends_in_text && column + 1 == self.headers.len())
    }

    /// Adds a column at the right, with a cell for each row.
    pub(crate) fn add(
        &mut self,
        name: &'static str,
        unit: &'static str,
        cells: impl Iterator<Item = Option<String>>,
    ) {
        self.headers.push((name, unit));
        for (row, cell) in cells.enumerate() {
            self.rows.resize_with(self.rows.len().max(row + 1), Vec::new);
            self.rows[row].push(cell.unwrap_or_else(|| NO_VALUE.to_owned()));
        }
    }

    /// Adds columns of one kind of quantity, in the unit that fits the largest value among them all.
    pub(crate) fn add_quantities(&mut self, units: &Units, columns: &[(&'static str, Vec<Option<f64>>)]) {
        let largest =
            columns.iter().flat_map(|column| column.1.iter().flatten().copied()).fold(0.0, f64::max);
        let (unit, size) = units.unit_for(largest);
        let text = |value: f64| match units.fitting(value) {
            Some(_) if value < SMALLEST_PART * size => units.text(value),
            _ => units.number(value, size),
        };
        for (name, values) in columns {
            self.add(name, unit, values.iter().map(|value| value.map(text)));
        }
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (names, units): (Vec<_>, Vec<_>) = self.headers.iter().copied().unzip();
        let mut lines = vec![names];
        lines.extend(units.iter().any(|unit| !unit.is_empty()).then_some(units));
        lines.extend(self.rows.iter().map(|row| row.iter().map(String::as_str).collect()));
        let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
        let widths: Vec<_> = (0..self.headers.len()).map(width).collect();
        for line in &lines {
            let cells = line.iter().zip(&widths).enumerate().map(|(column, (text, &width))| {
                if self.is_text(column) { format!("{text:<width$}") } else { format!("{text:>width$}") }
            });
            writeln!(f, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        self.note.iter().try_for_each(|note| writeln!(f, "{note}"))
    }
}
