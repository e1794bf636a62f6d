//! Faults in a file: collecting them, suggesting near names, and showing them in place.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use super::text::quoted;
use crate::Error;

/// Faults beyond this many are only counted.
const MAX_SHOWN: usize = 50;
/// The bytes of a long line that are shown on each side of a fault's start.
const CONTEXT_BYTES: usize = 200;
/// How many pairs of characters may be compared for all of one file's suggestions. Without a limit, a file
/// with many wrong names would take quadratic time.
const MAX_COMPARISONS: usize = 100_000_000;

/// A file's text, and the name by which messages call it.
#[derive(Debug)]
pub(crate) struct Source {
    pub label: String,
    pub text: String,
}

/// Where a key or value was written.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Span {
    /// These bytes of the file.
    Bytes(Range<usize>),
    /// This `KEY=VALUE` override.
    Setting(Arc<str>),
    /// No one place in the file.
    File,
}

/// Every fault found in a file, in the file's order. It displays each with its line and text.
#[derive(Clone, Debug)]
pub struct Diagnostics {
    reports: Vec<String>,
    count: usize,
}

impl Diagnostics {
    /// How many faults were found. The first 50 are displayed.
    pub fn count(&self) -> usize {
        self.count
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.reports.join("\n\n"))?;
        match self.count - self.reports.len() {
            0 => Ok(()),
            more => write!(f, "\n\n... and {more} more"),
        }
    }
}

struct Fault {
    span: Span,
    message: String,
    help: Option<String>,
}

/// Collects the faults of one file, so that all are reported at once. Each check adds to it and carries on,
/// and whoever started the checks ends with [`into_error`](Self::into_error).
#[derive(Default)]
pub(crate) struct Faults {
    shown: Vec<Fault>,
    count: usize,
    comparisons: usize,
}

impl Faults {
    pub(crate) fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Whether further faults are only counted, so that no work need go into placing them.
    pub(crate) fn is_full(&self) -> bool {
        self.count >= MAX_SHOWN
    }

    pub(crate) fn add(&mut self, span: &Span, message: impl Into<String>) {
        self.add_with_help(span, message, None);
    }

    pub(crate) fn add_with_help(&mut self, span: &Span, message: impl Into<String>, help: Option<String>) {
        if !self.is_full() {
            self.shown.push(Fault { span: span.clone(), message: message.into(), help });
        }
        self.count += 1;
    }

    /// Reports that `name` is not a known `what`, and suggests the nearest of those that are.
    pub(crate) fn unknown<S: AsRef<str>>(
        &mut self,
        span: &Span,
        what: &str,
        name: &str,
        known: impl IntoIterator<Item = S>,
    ) {
        let help = self.nearest(name, known).map(|near| did_you_mean(near.as_ref()));
        self.add_with_help(span, format!("unknown {what} {}", quoted(name)), help);
    }

    /// The `known` name that `name` is most likely a misspelling of. Of equally likely ones, it is the first.
    pub(crate) fn nearest<S: AsRef<str>>(
        &mut self,
        name: &str,
        known: impl IntoIterator<Item = S>,
    ) -> Option<S> {
        if self.is_full() {
            return None;
        }
        let name = name.to_lowercase();
        // A candidate within this many edits is a misspelling. One that is merely a prefix of the name, or
        // the reverse, is suggested only if there is no misspelling.
        let tolerance = name.chars().count().div_ceil(3);
        let mut best = (tolerance + 2, None);
        for candidate in known {
            let other = candidate.as_ref().to_lowercase();
            self.comparisons += (name.len() + 8) * (other.len() + 8);
            if self.comparisons > MAX_COMPARISONS {
                break;
            }
            let mut distance = strsim::osa_distance(&name, &other);
            if distance > tolerance {
                let is_prefix = other.starts_with(&name) || name.starts_with(&other);
                distance = tolerance + if is_prefix && name.len().min(other.len()) > 2 { 1 } else { 2 };
            }
            if distance < best.0 {
                best = (distance, Some(candidate));
            }
        }
        best.1
    }

    /// `value` if nothing is wrong, and otherwise every fault.
    #[cfg(feature = "cli")]
    pub(crate) fn finish<T>(self, source: &Source, value: T) -> Result<T, Error> {
        if self.is_empty() { Ok(value) } else { Err(self.into_error(source)) }
    }

    pub(crate) fn into_error(mut self, source: &Source) -> Error {
        self.shown.sort_by_key(|fault| match &fault.span {
            Span::Bytes(bytes) => Some(bytes.start),
            Span::Setting(_) | Span::File => None,
        });
        let reports = self.shown.iter().map(|fault| fault.render(source)).collect();
        Error::Invalid(Diagnostics { reports, count: self.count })
    }
}

pub(crate) fn did_you_mean(name: &str) -> String {
    format!("did you mean {}?", quoted(name))
}

impl Fault {
    fn render(&self, source: &Source) -> String {
        let title = Group::with_title(Level::ERROR.primary_title(&self.message));
        let placed = match &self.span {
            Span::Bytes(bytes) => with_excerpt(title, source, bytes),
            Span::Setting(text) => title.element(Origin::path(format!("the setting {text}"))),
            Span::File => title.element(Origin::path(&source.label)),
        };
        Renderer::plain().render(&[placed.elements(self.help.iter().map(|help| Level::HELP.message(help)))])
    }
}

/// Adds the line on which `bytes` start, clipped around them.
fn with_excerpt<'a>(title: Group<'a>, source: &'a Source, bytes: &Range<usize>) -> Group<'a> {
    let text = &source.text;
    let start = text.floor_char_boundary(bytes.start);
    let line_start = text[..start].rfind('\n').map_or(0, |newline| newline + 1);
    let line_end = text[start..].find('\n').map_or(text.len(), |newline| start + newline);
    let from = line_start.max(text.floor_char_boundary(start.saturating_sub(CONTEXT_BYTES)));
    let to = line_end.min(text.floor_char_boundary(start + CONTEXT_BYTES));
    let end = text.floor_char_boundary(bytes.end).clamp(start, to);
    let line = 1 + text[..line_start].bytes().filter(|&byte| byte == b'\n').count();
    let marked = AnnotationKind::Primary.span(start - from..end - from);
    let snippet = Snippet::source(&text[from..to]).line_start(line).annotation(marked);
    if from == line_start {
        return title.element(snippet.path(&source.label));
    }
    // The snippet would count columns from where it is clipped.
    let column = 1 + text[line_start..start].chars().count();
    title.element(snippet).element(Level::NOTE.message(format!("at {}:{line}:{column}", source.label)))
}
