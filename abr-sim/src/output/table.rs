//! A small table of text, for the terminal or a page.

use std::fmt;

#[derive(Clone, Debug, Default)]
pub(crate) struct Table {
    /// Each column's name and unit.
    pub headers: Vec<(&'static str, &'static str)>,
    /// How many columns, from the left, hold names rather than numbers.
    pub text_columns: usize,
    pub rows: Vec<Vec<String>>,
    /// A line below, such as what was left out.
    pub note: Option<String>,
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
                if column < self.text_columns { format!("{text:<width$}") } else { format!("{text:>width$}") }
            });
            writeln!(f, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        self.note.iter().try_for_each(|note| writeln!(f, "{note}"))
    }
}
