//! A sweep's report.html: each metric against each varied key.

mod paired;
mod scale;
mod section;

use maud::{Markup, Render, html};

use self::section::Section;
use super::metrics::{CONNECTION, NETWORK, WARNINGS};
use super::pairing::{Group, Pairing};
use super::samples::Samples;
use super::study::Study;
use super::view::{Subject, Views};
use super::warnings::WarningCounts;
use crate::Error;
use crate::output::page::Page;
use crate::readable::counted;

const STYLE: &str = include_str!("../../../web/sweep.css");

pub(super) fn render(
    study: &Study,
    views: &Views<'_>,
    warnings: &WarningCounts,
    paired: Option<(&Pairing<'_>, &[Group])>,
) -> Result<String, Error> {
    let samples = Samples::new(study);
    let title = format!("Sweep of {}", study.name);
    let body = html! {
        h1 { (title) }
        (notices(study, warnings))
        (keys(study, &samples))
        p {
            (meaning_of_dots(study, &samples))
            " A hollow dot is a mean of only some runs, as the metric has no value in the others. "
            a href="results.csv" { "results.csv" } " has every run, " (study.run_count()) " in all. "
            "They were made by abr-sim " (study.simulator) "."
        }
        @if let Some((pairing, groups)) = paired { (paired::section(pairing, groups, samples.count())) }
        @for view in &views.views {
            @let section = Section::new(study, view);
            (section.introduction())
            (section.group("The whole network", Subject::Network, NETWORK)?)
            @for (index, name) in views.connections.iter().enumerate() {
                (section.group(&format!("Connection {name}"), Subject::Connection(index), CONNECTION)?)
            }
            @if views.has_more_connections {
                (section.group("The mean of all connections", Subject::MeanConnection, CONNECTION)?)
            }
        }
    };
    Ok(Page { title: &title, styles: &[STYLE], is_self_contained: true, body }.to_html())
}

/// The plan's keys. Each that has charts links to them.
fn keys(study: &Study, samples: &Samples<'_>) -> Markup {
    html! {
        ul {
            @for (index, axis) in study.varied.iter().enumerate() {
                li {
                    @if let [value] = &axis.values[..] {
                        code { (axis.key) } " = " code { (value) }
                    } @else if samples.axis == Some(index) {
                        code { (axis.key) } " takes " (axis.values.len()) " values, one for each network"
                    } @else {
                        a href={ "#key-" (index) } { code { (axis.key) } }
                        " takes " (axis.values.len()) " values"
                    }
                }
            }
            @for axis in &study.fixed { li { code { (axis.key) } " = " code { (axis.values[0]) } } }
        }
    }
}

/// What a dot is the mean of, and whether it has a confidence interval.
fn meaning_of_dots(study: &Study, samples: &Samples<'_>) -> String {
    match study.seeds.len() {
        seeds if samples.axis.is_some() => format!(
            "A dot is the mean over {}, and its bar the 95% confidence interval (Student's t).{}",
            samples.counted(),
            if seeds > 1 {
                format!(" The {seeds} seeds are averaged within each network.")
            } else {
                String::new()
            }
        ),
        1 => "With one seed there are no confidence intervals.".to_owned(),
        seeds if study.idle.ignores_seeds => format!(
            "With no loss and no start jitter, the {seeds} seeds all give the same results, so there are no \
             confidence intervals."
        ),
        seeds => format!(
            "A dot is the mean over {seeds} seeds, and its bar the 95% confidence interval (Student's t)."
        ),
    }
}

/// What is wrong with the plan, and then the warnings that its runs drew.
fn notices(study: &Study, warnings: &WarningCounts) -> Markup {
    let kinds = warnings.kinds();
    // Release 0.1.0 looked for no warnings, so its runs are not known to be sound.
    let is_sound = kinds.is_empty() && study.columns().iter().any(|name| name == WARNINGS);
    html! {
        @for text in &study.idle.warnings { p.warning { (with_code(text)) "." } }
        @for kind in &kinds {
            @let (run, warning) = &kind.example;
            p.warning {
                strong {
                    (kind.runs) " of " (counted(study.run_count(), "run"))
                    " drew " code { (warning.code) } "."
                }
                " With " code { (study.describe(*run)) } ": " (warning.message) "."
            }
        }
        @if is_sound { p.sound { "No run drew a warning." } }
    }
}

/// A message in which what stands between backticks is set as code.
fn with_code(message: &str) -> Markup {
    html! {
        @for (at, part) in message.split('`').enumerate() {
            @if at % 2 == 1 { code { (part) } } @else { (part) }
        }
    }
}

fn comma_separated(items: impl IntoIterator<Item = impl Render>) -> Markup {
    html! { @for (at, item) in items.into_iter().enumerate() { @if at > 0 { ", " } (item) } }
}
