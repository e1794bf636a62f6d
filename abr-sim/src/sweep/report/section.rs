//! The charts against one varied key, and the numbers behind them.

use maud::{Markup, html};

use super::comma_separated;
use super::scale::Scale;
use crate::Error;
use crate::plot::markup::inline_chart;
use crate::plot::{Chart, Line};
use crate::readable::{counted, rounded};
use crate::sweep::metrics::Metric;
use crate::sweep::samples::Samples;
use crate::sweep::study::Study;
use crate::sweep::view::{Mean, Subject, View};

/// A chart with up to this many points labels each with its number of samples. A larger one labels only the
/// points at which some runs have no value.
const MOST_LABELS: usize = 12;

/// The charts of one view.
pub(super) struct Section<'a> {
    study: &'a Study,
    samples: Samples<'a>,
    view: &'a View,
    key: &'a str,
    scale: Scale<'a>,
    legend: Vec<String>,
}

impl<'a> Section<'a> {
    pub(super) fn new(study: &'a Study, view: &'a View) -> Self {
        let (key, scale) = view.x.as_ref().map_or(("", Scale::Names(vec!["all runs"])), |x| {
            (&study.varied[x.axis].key, Scale::new(&study.varied[x.axis], &x.values))
        });
        let legend = view.lines.as_ref().map_or(vec![String::new()], |lines| {
            let axis = &study.varied[lines.axis];
            let name = axis.path().pop().unwrap_or_default();
            lines.values.iter().map(|&index| format!("{name} {}", axis.values[index])).collect()
        });
        Self { study, samples: Samples::new(study), view, key, scale, legend }
    }

    /// The heading, and a paragraph that says what becomes of the keys that are not on the x axis.
    pub(super) fn introduction(&self) -> Markup {
        let Some(x) = &self.view.x else { return Markup::default() };
        html! {
            h2 id={ "key-" (x.axis) } { "Against " code { (self.key) } }
            p {
                @if let Some(lines) = &self.view.lines {
                    "Each line is a value of " code { (self.study.varied[lines.axis].key) } ". "
                }
                @for index in self.samples.other_axes() {
                    @let axis = &self.study.varied[index];
                    @let values = html! { (axis.values.len()) " values of " code { (axis.key) } };
                    @match [x].into_iter().chain(&self.view.lines).find(|shown| shown.axis == index) {
                        None => { "The " (values) " are averaged within each " (self.samples.noun()) ". " }
                        Some(shown) if shown.values.len() < axis.values.len() => {
                            "Of the " (values) ", " (shown.values.len()) " are drawn. "
                        }
                        Some(_) => {}
                    }
                }
            }
            @if let Scale::Numbered(names) = &self.scale {
                ol { @for name in names { li { code { (name) } } } }
            }
        }
    }

    /// A subject's charts. A metric that is the same at every point gets a line of text instead.
    pub(super) fn group<Read>(
        &self,
        heading: &str,
        subject: Subject,
        metrics: &[Metric<Read>],
    ) -> Result<Markup, Error> {
        let (mut charts, mut constants) = (Vec::new(), Vec::new());
        let columns = self.study.columns();
        let is_measured = |metric: &Metric<Read>| columns.iter().any(|name| name == metric.column);
        for (index, metric) in metrics.iter().enumerate().filter(|(_, metric)| is_measured(metric)) {
            let lines: Vec<_> =
                (0..self.legend.len()).map(|line| self.view.line(subject, index, line)).collect();
            let means = || lines.iter().flatten();
            let Some(first) = means().find_map(|mean| mean.value) else {
                constants.push(html! { code { (metric.column) } " has no value" });
                continue;
            };
            if means().all(|mean| mean.is_of_all() && (mean.value, mean.margin) == (Some(first), 0.0)) {
                constants.push(html! { code { (metric.column) } " is " (rounded_text(first, 6)) });
                continue;
            }
            let chart = inline_chart(&self.chart(metric).lines(self.lines_of_dots(&lines)))?;
            charts.push(html! { div { (chart) (self.table(metric, &lines)) } });
        }
        Ok(html! {
            details open {
                summary { (heading) }
                @if !constants.is_empty() {
                    p {
                        "At every point and in every " (self.samples.noun()) ", "
                        (comma_separated(&constants)) "."
                    }
                }
                div.charts { @for chart in &charts { (chart) } }
            }
        })
    }

    fn lines_of_dots(&self, lines: &[Vec<Mean>]) -> Vec<Line> {
        let labels_all = self.samples.count() > 1 && lines.iter().flatten().count() <= MOST_LABELS;
        let note = |mean: &Mean| match mean.value {
            None => "no value".to_owned(),
            Some(_) if !mean.samples.is_all() => format!("{} {}s", mean.samples, self.samples.noun()),
            Some(_) if !mean.values.is_all() => format!("{} values", mean.values),
            Some(_) if labels_all => self.samples.counted(),
            Some(_) => String::new(),
        };
        let line = |(label, means): (&String, &Vec<Mean>)| {
            let mut line = Line::estimates(label, []);
            for (place, mean) in means.iter().enumerate() {
                line.add_dot(self.scale.x(place), mean.value, mean.margin, !mean.is_of_all(), note(mean));
            }
            line
        };
        self.legend.iter().zip(lines).map(line).collect()
    }

    /// Each point's numbers, folded under a line that says how many samples stand behind them.
    fn table<Read>(&self, metric: &Metric<Read>, lines: &[Vec<Mean>]) -> Markup {
        let means = || lines.iter().flatten();
        let points = means().count();
        let empty = means().filter(|mean| mean.value.is_none()).count();
        let partial = means().filter(|mean| !mean.is_of_all()).count() - empty;
        let samples = self.samples.counted();
        let summary = if partial + empty == 0 {
            html! { summary { "Each point has " (samples) " behind it" } }
        } else {
            let kinds =
                [(points - partial - empty, &*samples), (partial, "only some runs"), (empty, "no value")];
            let kinds = kinds.into_iter().filter(|&(count, _)| count > 0);
            let kinds = kinds.map(|(count, kind)| format!("{} with {kind}", counted(count, "point")));
            html! { summary.some { (comma_separated(kinds)) } }
        };

        let line_header = if self.view.lines.is_some() { "Line" } else { "" };
        let x_header =
            self.view.x.as_ref().and_then(|x| self.study.varied[x.axis].path().pop()).unwrap_or_default();
        let count_header = if self.samples.axis.is_some() { "Networks" } else { "Seeds" };
        let headers = [line_header, &x_header, &format!("Mean ({})", metric.unit), count_header];
        let x_value = |place: usize| {
            self.view.x.as_ref().map_or("", |x| &self.study.varied[x.axis].values[x.values[place]])
        };
        // A column is left out if there is no key for it. HTML lets cells go without end tags, which keeps
        // these many tables small.
        html! {
            details.points {
                (summary)
                table {
                    tr { @for text in headers { @if !text.is_empty() { th; (text) } } }
                    @for (label, means) in self.legend.iter().zip(lines) {
                        @for (place, mean) in means.iter().enumerate() {
                            tr class=[(!mean.is_of_all()).then_some("some")] {
                                @for text in [label, x_value(place), &value_text(mean), &samples_text(mean)] {
                                    @if !text.is_empty() { td; (text) }
                                }
                            }
                        }
                    }
                }
            }
        }
    }

    fn chart<Read>(&self, metric: &Metric<Read>) -> Chart {
        let chart = |x_label: String| {
            Chart::new(metric.title, x_label, metric.unit).log_x(self.scale.is_logarithmic())
        };
        match &self.scale {
            Scale::Numbers(_, "") => chart(self.key.to_owned()),
            Scale::Numbers(_, unit) => chart(format!("{} ({unit})", self.key)),
            Scale::Names(names) => chart(self.key.to_owned()).categories(names.iter().copied()),
            Scale::Numbered(names) => chart(format!("{}, as numbered above", self.key))
                .categories((1..=names.len()).map(|at| at.to_string())),
        }
    }
}

fn value_text(mean: &Mean) -> String {
    match mean.value {
        None => "no value".to_owned(),
        Some(value) if mean.margin == 0.0 => rounded_text(value, 4),
        Some(value) => format!("{} ± {}", rounded_text(value, 4), rounded_text(mean.margin, 2)),
    }
}

fn samples_text(mean: &Mean) -> String {
    let Mean { samples, values, .. } = mean;
    if mean.is_of_all() || values.all == samples.all {
        samples.to_string()
    } else {
        format!("{samples}, with {values} values")
    }
}

/// A number rounded to this many significant digits, or to a whole number if its whole part has more.
pub(super) fn rounded_text(number: f64, digits: usize) -> String {
    let whole_digits = format!("{:.0}", number.abs()).len();
    rounded(number, digits.max(whole_digits)).to_string()
}
