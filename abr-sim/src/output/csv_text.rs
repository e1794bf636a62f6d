//! Keeping text as text in CSV files.

use std::borrow::Cow;

/// `text` as a field that no spreadsheet evaluates: if it could be read as a formula, an apostrophe is put
/// before it. Quoting is the CSV writer's job.
pub(crate) fn inert(text: &str) -> Cow<'_, str> {
    if text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}
