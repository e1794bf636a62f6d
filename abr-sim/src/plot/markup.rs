//! The only places where text enters a page or a picture without being escaped.
//!
//! All HTML and hand-drawn SVG is built with [`maud::html!`], which escapes whatever is spliced into it, so
//! that users' names stay text. Each function here bypasses that, and says why it is safe.

use maud::{Markup, PreEscaped};

#[cfg(feature = "cli")]
use crate::Error;

/// Our own HTML, CSS or JavaScript. It must be `'static`, which keeps out anything read at run time.
pub(crate) fn asset(source: &'static str) -> Markup {
    PreEscaped(source.to_owned())
}

/// A chart, to stand inside a page. Plotters has already escaped its labels.
#[cfg(feature = "cli")]
pub(crate) fn inline_chart(chart: &super::Chart) -> Result<Markup, Error> {
    chart.to_svg().map(PreEscaped)
}

/// A `script` element that holds `data` as JSON, for a page's own scripts to read.
#[cfg(feature = "cli")]
pub(crate) fn json_script(id: &str, data: &impl serde::Serialize) -> Result<Markup, Error> {
    let json = serde_json::to_string(data).map_err(|cause| Error::Failed(cause.to_string()))?;
    // Browsers decode no entities in a script. But with JSON's own escape in place of every `<`, the data can
    // neither end its element nor start a comment.
    let json = PreEscaped(json.replace('<', "\\u003c"));
    Ok(maud::html! { script id=(id) type="application/json" { (json) } })
}
