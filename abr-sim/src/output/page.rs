//! The shell of every HTML page: the report of a run, that of a sweep, and the site of `cargo xtask repro`.

use maud::{DOCTYPE, Markup, html};

use crate::plot::markup::asset;

/// Forbids a page to fetch or send anything.
const POLICY: &str = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; \
                      img-src data:; base-uri 'none'; form-action 'none'";

/// An HTML page that works offline.
pub struct Page<'a> {
    /// The name on the browser's tab.
    pub title: &'a str,
    /// Its style sheets, which are copied into it.
    pub styles: &'a [&'static str],
    /// Whether it holds all that it shows, so that the browser can be told to load nothing else.
    pub is_self_contained: bool,
    /// What the reader sees.
    pub body: Markup,
}

impl Page<'_> {
    /// The text of its file.
    pub fn to_html(&self) -> String {
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    @if self.is_self_contained { meta http-equiv="Content-Security-Policy" content=(POLICY); }
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    // Without an icon, a browser would ask for one.
                    link rel="icon" href="data:,";
                    title { (self.title) }
                    style { @for &sheet in self.styles { (asset(sheet)) } }
                }
                body { (self.body) }
            }
            "\n"
        };
        page.into_string()
    }
}
