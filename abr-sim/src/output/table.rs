//! A table of results, which can be written for the terminal, or as HTML, Markdown or CSV.

use std::fmt;

use maud::{Markup, Render, html};

use crate::readable::Units;

/// What a measured column shows where there is no value.
const NO_VALUE: &str = "-";
/// A value under this share of its column's unit would lose its digits, so it is given a unit of its own.
const SMALLEST_SHARE_OF_UNIT: f64 = 0.01;

/// What a cell holds, which decides how it is aligned and marked.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    /// Words or a name.
    Text,
    /// A number, which is aligned to the right.
    Number,
    /// A number on a background as dark as this share, from 0 to 1.
    Shaded(f64),
    /// A number that marks a loss.
    Worse,
    /// Short lines that are not wrapped.
    Values,
    /// Somebody else's words.
    Quoted,
    /// A verdict that a claim holds.
    Good,
    /// A verdict that it does not.
    Bad,
}

impl Style {
    fn is_numeric(self) -> bool {
        matches!(self, Self::Number | Self::Shaded(_) | Self::Worse)
    }

    /// The classes by which a page's style sheet knows it.
    fn class(self) -> Option<&'static str> {
        match self {
            Self::Text => None,
            Self::Number => Some("number"),
            Self::Shaded(_) => Some("number shaded"),
            Self::Worse => Some("number worse"),
            Self::Values => Some("values"),
            Self::Quoted => Some("quoted"),
            Self::Good => Some("good"),
            Self::Bad => Some("bad"),
        }
    }
}

/// One cell of a table.
#[derive(Clone, Debug)]
pub struct Cell {
    /// It may have several lines, except on the terminal.
    pub text: String,
    /// How it is aligned and marked.
    pub style: Style,
}

impl Cell {
    /// What [`Cell::number`] shows for a value that is not finite. A CSV file gets an empty field instead.
    const NOT_FINITE: &str = "–";

    /// A cell of any style.
    pub fn new(text: impl Into<String>, style: Style) -> Self {
        Self { text: text.into(), style }
    }

    /// A cell of plain text.
    pub fn text(text: impl Into<String>) -> Self {
        Self::new(text, Style::Text)
    }

    /// A cell with a number, as [`number`] writes it.
    pub fn number(value: f64, decimals: usize) -> Self {
        Self::new(number(value, decimals), Style::Number)
    }

    fn to_markdown(&self) -> String {
        let text = self.text.replace('<', "&lt;").replace('\n', "<br>");
        match self.style {
            Style::Quoted if !text.is_empty() => format!("*{text}*"),
            Style::Bad | Style::Worse => format!("**{text}**"),
            _ => text,
        }
    }

    fn to_csv(&self) -> String {
        let text = self.text.replace('\n', " ");
        match self.style {
            Style::Number | Style::Shaded(_) if text == Self::NOT_FINITE => String::new(),
            style if style.is_numeric() => text.replace(',', ""),
            _ => text,
        }
    }
}

impl Render for Cell {
    fn render(&self) -> Markup {
        let shade = match self.style {
            Style::Shaded(share) => Some(format!("--share:{share:.2}")),
            _ => None,
        };
        html! {
            td class=[self.style.class()] style=[shade] {
                @for (at, line) in self.text.split('\n').enumerate() { @if at > 0 { br; } (line) }
            }
        }
    }
}

/// A number with this many decimals and commas between its thousands, or a dash if it is not finite.
pub fn number(value: f64, decimals: usize) -> String {
    if !value.is_finite() {
        return Cell::NOT_FINITE.to_owned();
    }
    let mut text = format!("{:.decimals$}", value.abs());
    let whole_digits = text.find('.').unwrap_or(text.len());
    for at in (1..whole_digits).rev().filter(|at| (whole_digits - at) % 3 == 0) {
        text.insert(at, ',');
    }
    let is_negative = value < 0.0 && text.contains(|digit| matches!(digit, '1'..='9'));
    if is_negative { format!("-{text}") } else { text }
}

/// Rows of cells under a header. [`Display`](fmt::Display) writes it for the terminal, and [`Render`] as
/// HTML.
#[derive(Clone, Debug, Default)]
pub struct Table {
    /// The stem of its CSV file, if it gets one.
    pub name: String,
    /// The title of each column.
    pub header: Vec<String>,
    /// The unit of each column, which the terminal and HTML show under its title. It may be empty.
    units: Vec<&'static str>,
    /// Each row has a cell for each column.
    pub rows: Vec<Vec<Cell>>,
    /// A line that the terminal and HTML show below the table, such as what was left out.
    pub(crate) note: Option<String>,
}

impl Table {
    /// A table whose columns have no separate units.
    pub fn new(
        name: impl Into<String>,
        header: impl IntoIterator<Item = impl Into<String>>,
        rows: impl IntoIterator<Item = Vec<Cell>>,
    ) -> Self {
        let header: Vec<_> = header.into_iter().map(Into::into).collect();
        let (name, units, rows) = (name.into(), vec![""; header.len()], rows.into_iter().collect());
        Self { name, header, units, rows, note: None }
    }

    /// A table with no name, whose first `text_columns` columns hold text and whose others hold numbers.
    pub fn plain(
        header: impl IntoIterator<Item = impl Into<String>>,
        text_columns: usize,
        rows: impl IntoIterator<Item = Vec<String>>,
    ) -> Self {
        let cell =
            |(column, text)| Cell::new(text, if column < text_columns { Style::Text } else { Style::Number });
        Self::new("", header, rows.into_iter().map(|row| row.into_iter().enumerate().map(cell).collect()))
    }

    /// Reads a CSV file with a header. Every cell is text.
    pub fn from_csv(name: &str, csv: &str) -> csv::Result<Self> {
        let mut reader = csv::Reader::from_reader(csv.as_bytes());
        let rows = reader.records().map(|row| Ok(row?.iter().map(Cell::text).collect()));
        let rows = rows.collect::<csv::Result<Vec<_>>>()?;
        Ok(Self::new(name, reader.headers()?, rows))
    }

    /// Adds a column of names at the right, with a cell for each row.
    pub(crate) fn add_names(&mut self, title: &str, cells: impl Iterator<Item = Option<String>>) {
        self.add_column(title, "", Style::Text, cells);
    }

    /// Adds a column of numbers at the right, with a cell for each row.
    pub(crate) fn add_numbers(
        &mut self,
        title: &str,
        unit: &'static str,
        cells: impl Iterator<Item = Option<String>>,
    ) {
        self.add_column(title, unit, Style::Number, cells);
    }

    /// Adds columns of one kind of quantity, in the unit that fits the largest value among them all.
    pub(crate) fn add_quantities(&mut self, units: &Units, columns: &[(&'static str, Vec<Option<f64>>)]) {
        let largest =
            columns.iter().flat_map(|column| column.1.iter().flatten().copied()).fold(0.0, f64::max);
        let (unit, size) = units.unit_for(largest);
        let text = |value: f64| match units.fitting(value) {
            Some(_) if value < SMALLEST_SHARE_OF_UNIT * size => units.text(value),
            _ => units.number(value, size),
        };
        for (title, values) in columns {
            self.add_numbers(title, unit, values.iter().map(|value| value.map(text)));
        }
    }

    fn add_column(
        &mut self,
        title: &str,
        unit: &'static str,
        style: Style,
        cells: impl Iterator<Item = Option<String>>,
    ) {
        self.header.push(title.to_owned());
        self.units.push(unit);
        for (row, text) in cells.enumerate() {
            self.rows.resize_with(self.rows.len().max(row + 1), Vec::new);
            self.rows[row].push(Cell::new(text.unwrap_or_else(|| NO_VALUE.to_owned()), style));
        }
    }

    /// The texts in the column with this title. There are none if there is no such column.
    pub fn column(&self, title: &str) -> impl Iterator<Item = &str> {
        let column = self.header.iter().position(|found| found == title);
        self.rows.iter().filter_map(move |row| Some(row[column?].text.as_str()))
    }

    /// A column with any number in it is aligned to the right.
    fn is_numeric(&self, column: usize) -> bool {
        self.rows.iter().any(|row| row[column].style.is_numeric())
    }

    /// The table in GitHub's Markdown. Markdown in the cells keeps its meaning, but HTML does not.
    pub fn to_markdown(&self) -> String {
        let line = |cells: &[String]| format!("| {} |\n", cells.join(" | "));
        let rule = (0..self.header.len()).map(|column| if self.is_numeric(column) { "--:|" } else { "---|" });
        let rows = self.rows.iter().map(|row| line(&row.iter().map(Cell::to_markdown).collect::<Vec<_>>()));
        format!("{}|{}\n{}", line(&self.header), rule.collect::<String>(), rows.collect::<String>())
    }

    /// The table as CSV, with no commas in its numbers. A spreadsheet may take a cell for a formula, so this
    /// is not for tables that hold users' names.
    pub fn to_csv(&self) -> csv::Result<String> {
        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(&self.header)?;
        for row in &self.rows {
            writer.write_record(row.iter().map(Cell::to_csv))?;
        }
        let bytes = writer.into_inner().map_err(csv::IntoInnerError::into_error)?;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }
}

impl Render for Table {
    fn render(&self) -> Markup {
        html! {
            div.scroll {
                table {
                    thead {
                        tr {
                            @for (column, (title, unit)) in self.header.iter().zip(&self.units).enumerate() {
                                th scope="col" class=[self.is_numeric(column).then_some("number")] {
                                    (title) @if !unit.is_empty() { small { (unit) } }
                                }
                            }
                        }
                    }
                    tbody { @for row in &self.rows { tr { @for cell in row { (cell) } } } }
                }
                @if let Some(note) = &self.note { p.note { (note) } }
            }
        }
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut lines: Vec<Vec<_>> = vec![self.header.iter().map(String::as_str).collect()];
        lines.extend(self.units.iter().any(|unit| !unit.is_empty()).then(|| self.units.clone()));
        lines.extend(self.rows.iter().map(|row| row.iter().map(|cell| cell.text.as_str()).collect()));
        let width = |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
        let columns: Vec<_> = (0..self.header.len()).map(|at| (width(at), self.is_numeric(at))).collect();
        for line in &lines {
            let cells = line.iter().zip(&columns).map(|(text, &(width, is_numeric))| {
                if is_numeric { format!("{text:>width$}") } else { format!("{text:<width$}") }
            });
            writeln!(f, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        self.note.iter().try_for_each(|note| writeln!(f, "{note}"))
    }
}

#[cfg(test)]
mod tests {
    use maud::Render;

    use super::{Cell, Style, Table};

    #[test]
    fn every_format_aligns_numbers_and_keeps_text_as_text() {
        let row = vec![Cell::text("<b>\"a\"&"), Cell::number(1234.5, 1)];
        let mut table = Table::new("", ["</table>", "n"], [row]);
        assert_eq!(table.to_string(), "</table>        n\n<b>\"a\"&   1,234.5\n");

        table.rows.push(vec![Cell::new("two\nlines", Style::Bad), Cell::number(f64::NAN, 1)]);
        assert_eq!(table.to_csv().unwrap(), "</table>,n\n\"<b>\"\"a\"\"&\",1234.5\ntwo lines,\n");
        let markdown = "|---|--:|\n| &lt;b>\"a\"& | 1,234.5 |\n| **two<br>lines** | – |\n";
        assert!(table.to_markdown().ends_with(markdown), "{}", table.to_markdown());
        let html = table.render().into_string();
        for part in [
            "<th scope=\"col\">&lt;/table&gt;</th>",
            "<td>&lt;b&gt;&quot;a&quot;&amp;</td><td class=\"number\">1,234.5</td>",
            "<td class=\"bad\">two<br>lines</td>",
        ] {
            assert!(html.contains(part), "{html}");
        }
    }
}
