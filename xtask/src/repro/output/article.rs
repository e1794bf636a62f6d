//! Writing index.html from the top down, and collecting the files that it refers to.

use abr_sim::unstable::{Page, Table};
use anyhow::Result;
use maud::{Markup, html};

use super::Files;

/// The page so far. Each method adds to its end, and treats every string as text.
#[derive(Default)]
pub(super) struct Article {
    /// A link to each section.
    contents: Vec<Markup>,
    blocks: Vec<Markup>,
    files: Files,
}

impl Article {
    /// Starts a section, and lists it in the contents.
    pub(super) fn section(&mut self, id: &str, title: &str) {
        self.contents.push(html! { a href={ "#" (id) } { (title) } });
        self.blocks.push(html! { h2 id=(id) { (title) } });
    }

    pub(super) fn heading(&mut self, text: &str) {
        self.blocks.push(html! { h3 { (text) } });
    }

    pub(super) fn paragraph(&mut self, text: &str) {
        self.blocks.push(html! { p { (text) } });
    }

    /// A paragraph that starts with bold words.
    pub(super) fn note(&mut self, title: &str, text: &str) {
        self.blocks.push(html! { p { b { (title) "." } " " (text) } });
    }

    /// Large figures side by side, each with its caption.
    pub(super) fn scores<'a>(&mut self, scores: impl IntoIterator<Item = (String, &'a str)>) {
        self.blocks.push(html! {
            div.scores { @for (score, caption) in scores { p { b { (score) } " " (caption) } } }
        });
    }

    /// Adds a file, and returns a link to it.
    pub(super) fn attach(&mut self, name: &str, label: &str, contents: String) -> Markup {
        self.files.insert(name.to_owned(), contents);
        html! { a href=(name) { (label) } }
    }

    pub(super) fn attach_csv(&mut self, table: &Table) -> Result<Markup> {
        Ok(self.attach(&format!("{}.csv", table.name), "CSV", table.to_csv()?))
    }

    /// A table, with a link to its CSV file below it.
    pub(super) fn table(&mut self, table: &Table) -> Result<()> {
        let link = self.attach_csv(table)?;
        self.blocks.push(html! { (table) p.links { (link) } });
        Ok(())
    }

    /// A paragraph of links made by [`attach`](Self::attach).
    pub(super) fn links(&mut self, links: &[Markup]) {
        self.blocks.push(html! { p { @for link in links { (link) " " } } });
    }

    /// A figure in the file `stem`.svg. Its caption links to that file, and to its `source` if it has one.
    pub(super) fn figure(&mut self, stem: &str, caption: &str, svg: String, source: Option<&Markup>) {
        let name = format!("{stem}.svg");
        let link = self.attach(&name, "SVG", svg);
        self.blocks.push(html! {
            figure {
                figcaption {
                    (caption) " " span.links { (link) @if let Some(source) = source { " " (source) } }
                }
                img src=(name) alt=(caption);
            }
        });
    }

    /// Whatever `fill` writes is hidden until the reader opens it.
    pub(super) fn folded(&mut self, title: &str, fill: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let start = self.blocks.len();
        fill(self)?;
        let hidden = self.blocks.split_off(start);
        self.blocks.push(html! { details { summary { (title) } @for block in hidden { (block) } } });
        Ok(())
    }

    /// index.html, and every file that was attached to it.
    pub(super) fn finish(mut self, title: &str) -> Files {
        let body = html! {
            h1 { (title) }
            nav { @for link in &self.contents { (link) } }
            main { @for block in &self.blocks { (block) } }
        };
        let page = Page { title, styles: &[include_str!("page.css")], is_self_contained: false, body };
        self.files.insert("index.html".to_owned(), page.to_html());
        self.files
    }
}

#[cfg(test)]
mod tests {
    use super::Article;

    #[test]
    fn every_string_stays_text_in_elements_and_in_attributes() {
        let (mut page, text) = (Article::default(), "\"><script>");
        page.section(text, text);
        page.note(text, text);
        page.scores([(text.to_owned(), text)]);
        let link = page.attach(text, text, String::new());
        let fill = |page: &mut Article| {
            page.figure(text, text, String::new(), Some(&link));
            Ok(())
        };
        page.folded(text, fill).unwrap();
        let html = &page.finish(text)["index.html"];
        assert!(!html.contains("<script") && html.contains("alt=\"&quot;&gt;&lt;script&gt;\""), "{html}");
    }
}
