//! The tables of each algorithm's ratios to the baseline.

use maud::{Markup, html};

use super::comma_separated;
use super::section::rounded_text;
use crate::paired::{Comparison, Measure};
use crate::sweep::pairing::{Group, Pairing};
use crate::sweep::store::PAIRED;

/// A condition is one combination of the other varied keys. Only this many get a table; paired.csv has all.
const MOST_CONDITIONS: usize = 32;

/// `networks` is the number of networks in the whole study.
pub(super) fn section(pairing: &Pairing<'_>, groups: &[Group], networks: usize) -> Markup {
    let (baseline, conditions) = (pairing.baseline(), pairing.condition_count());
    let settings = |condition| {
        comma_separated(
            pairing.condition(condition).map(|(key, value)| html! { code { (key) " = " (value) } }),
        )
    };
    html! {
        h2 id="paired" { "Each algorithm against " (baseline) ", on the same networks" }
        p {
            "Each run is divided by the same run under algorithm " (baseline) ". A cell has the geometric "
            "mean of those ratios over the networks, its 95% interval, and the networks that did better or "
            "worse by over 10%. It is " span.gain { "blue" } " if the whole interval is better than 1, and "
            span.loss { "orange" } " if it is worse."
        }
        p {
            "Goodput is that of the slowest leaf, delay the mean to the worst leaf, and rate variation the "
            "deviation of ACR over its mean; each is averaged over the connections. Fairness is Jain's "
            "index. A queue under " (Measure::PeakQueue.floor()) " cells counts as that many, and a "
            "variation under " (100.0 * Measure::RateVariation.floor()) "% as that much. "
            a href=(PAIRED) { (PAIRED) } " has every number."
        }
        @for group in groups.iter().filter(|group| group.condition < Some(MOST_CONDITIONS)) {
            @let table = table(pairing, group, networks);
            @match group.condition {
                Some(_) if conditions == 1 => (table),
                Some(condition) => details { summary { (settings(condition)) } (table) },
                None => details open {
                    summary {
                        "All " (conditions) " combinations of the other keys, with each network counted once"
                    }
                    (table)
                },
            }
        }
        @if conditions > MOST_CONDITIONS {
            p { "Only the first " (MOST_CONDITIONS) " of the " (conditions) " combinations are shown." }
        }
    }
}

/// A row for each algorithm but the baseline, and a column for each measure.
fn table(pairing: &Pairing<'_>, group: &Group, networks: usize) -> Markup {
    let rows = pairing.rivals().zip(group.comparisons.chunks(Measure::ALL.len()));
    html! {
        div.paired {
            table {
                tr {
                    th { "Algorithm" }
                    @for measure in Measure::ALL {
                        @let better = if measure.is_higher_better() { "higher" } else { "lower" };
                        th { (measure.title()) small { (better) " is better" } }
                    }
                }
                @for ((_, rival), comparisons) in rows {
                    tr { th { (rival) } @for comparison in comparisons { (cell(comparison, networks)) } }
                }
            }
        }
    }
}

fn cell(comparison: &Comparison, networks: usize) -> Markup {
    let Some(ratio) = comparison.ratio() else { return html! { td.some { "no value" } } };
    // Goodput and fairness often differ from 1 only in the third decimal.
    let decimals = if comparison.measure().is_higher_better() { 3 } else { 2 };
    let text = |ratio: f64| {
        if (0.1..10.0).contains(&ratio) { format!("{ratio:.decimals$}") } else { rounded_text(ratio, 3) }
    };
    let class = comparison.interval().and_then(|(low, high)| match (low > 1.0, high < 1.0) {
        (false, false) => None,
        (is_higher, _) if is_higher == comparison.measure().is_higher_better() => Some("gain"),
        _ => Some("loss"),
    });
    html! {
        td class=[class] {
            strong { (text(ratio)) }
            @if let Some((low, high)) = comparison.interval() { " (" (text(low)) "–" (text(high)) ")" }
            small {
                (comparison.better()) " better, " (comparison.worse()) " worse"
                @if comparison.networks() < networks { span.some { ", of only " (comparison.networks()) } }
            }
        }
    }
}
