//! A sweep's table as an Excel workbook.
//!
//! No CSV file can tell a spreadsheet that `1/16` is text without making a formula of it, nor which mark
//! its decimals have. A workbook gives each cell its type.

use std::io::{self, Write};
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;

use rust_xlsxwriter::{DocProperties, ExcelDateTime, Format, Workbook, XlsxError};

use super::table::{Field, Row};

/// Excel's limit, the header included. A longer table goes on in a further sheet.
const SHEET_ROWS: u32 = 1 << 20;
/// The number format under which text stays text even when it is edited.
const TEXT_FORMAT: &str = "@";

/// Takes rows in order, and holds only the last of them in memory.
pub(super) struct Spreadsheet {
    workbook: Workbook,
    header: Vec<String>,
    text: Format,
    sheets: usize,
    /// The next free row of the last sheet.
    row: u32,
}

impl Spreadsheet {
    /// Until the workbook is saved, its rows are kept in a temporary file in `scratch`.
    pub(super) fn new(header: Vec<String>, scratch: &Path) -> io::Result<Self> {
        let text = Format::new().set_num_format(TEXT_FORMAT);
        let mut spreadsheet = Self { workbook: Workbook::new(), header, text, sheets: 0, row: 0 };
        without_panics(|| {
            // The default is the present time, which would make every file differ.
            let created = ExcelDateTime::from_ymd(2000, 1, 1)?;
            spreadsheet.workbook.set_properties(&DocProperties::new().set_creation_datetime(&created));
            spreadsheet.workbook.set_tempdir(scratch)?;
            spreadsheet.start_sheet()
        })?;
        Ok(spreadsheet)
    }

    pub(super) fn add(&mut self, rows: &[Row]) -> io::Result<()> {
        without_panics(|| rows.iter().try_for_each(|row| self.add_row(row)))
    }

    pub(super) fn save(mut self, file: impl Write + Send) -> io::Result<()> {
        without_panics(|| self.workbook.save_to_writer(file))
    }

    fn start_sheet(&mut self) -> Result<(), XlsxError> {
        (self.sheets, self.row) = (self.sheets + 1, 1);
        let name = if self.sheets == 1 { "results".to_owned() } else { format!("results {}", self.sheets) };
        let sheet = self.workbook.add_worksheet_with_constant_memory()?;
        sheet.set_name(name)?.set_freeze_panes(1, 0)?;
        let bold = self.text.clone().set_bold();
        for (column, name) in (0..).zip(&self.header) {
            sheet.set_column_width(column, name.chars().count().clamp(12, 60) as f64 + 2.0)?;
            sheet.write_string_with_format(0, column, name, &bold)?;
        }
        Ok(())
    }

    fn add_row(&mut self, row: &Row) -> Result<(), XlsxError> {
        if self.row == SHEET_ROWS {
            self.start_sheet()?;
        }
        let sheet = self.workbook.worksheet_from_index(self.sheets - 1)?;
        for (column, field) in (0..).zip(row) {
            match field {
                Field::Empty => continue,
                Field::Text(text) => sheet.write_string_with_format(self.row, column, text, &self.text),
                Field::Number(number) | Field::Written(number, _) => {
                    sheet.write_number(self.row, column, *number)
                }
            }?;
        }
        self.row += 1;
        Ok(())
    }
}

/// The library panics if it cannot write its scratch file, as on a full disk. This makes that an error.
fn without_panics(work: impl FnOnce() -> Result<(), XlsxError>) -> io::Result<()> {
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    let outcome = panic::catch_unwind(AssertUnwindSafe(work));
    panic::set_hook(hook);
    match outcome {
        Ok(Ok(())) => Ok(()),
        Ok(Err(XlsxError::IoError(cause))) => Err(cause),
        Ok(Err(cause)) => Err(io::Error::other(format!("{cause} Leave out --spreadsheet"))),
        Err(panic) => Err(io::Error::other(format!(
            "its rows could not be stored, so the disk may be full ({})",
            panic.downcast_ref::<String>().map_or("no cause was given", String::as_str)
        ))),
    }
}

#[cfg(test)]
mod tests {
    use super::{Field, SHEET_ROWS, Spreadsheet};

    #[test]
    fn nothing_is_cut_off_at_the_limits_of_a_sheet_or_a_cell() {
        let scratch = tempfile::tempdir().unwrap();
        let mut spreadsheet = Spreadsheet::new(vec!["seed".to_owned()], scratch.path()).unwrap();
        spreadsheet.row = SHEET_ROWS - 1;
        spreadsheet.add(&[vec![Field::Number(1.0)], vec![Field::Number(2.0)]]).unwrap();
        let names: Vec<_> = spreadsheet.workbook.worksheets().iter().map(|sheet| sheet.name()).collect();
        assert_eq!((names.join(", "), spreadsheet.row), ("results, results 2".to_owned(), 2));

        let refusal = spreadsheet.add(&[vec![Field::Text("x".repeat(32_768))]]).unwrap_err().to_string();
        assert!(refusal.contains("32,767 characters"), "{refusal}");
    }
}
