//! The algorithms against 7 on generated backbones.
//!
//! `design` says what runs, `record` runs it, and [`Backbones`] reads the record for `tables` and the plots.

mod design;
mod record;
pub(super) mod tables;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use abr_sim::Algorithm;
use abr_sim::paired::{Comparison, Measure};
use abr_sim::unstable::Table;
use anyhow::Result;

pub(super) use self::design::FULL_NETWORKS;
use self::design::{Condition, GROUPS, LEAVES, LOW_ICR, SITES, STAGGER_MS, VBR_CONNECTIONS, rivals};
use super::scale::Scale;

pub(super) struct Backbones {
    pub record: Table,
}

/// One measure's ratios to the baseline.
pub(super) struct Ratios {
    pub comparison: Comparison,
    /// One for each network, from the lowest.
    pub sorted: Vec<f64>,
}

/// A row of a table or a plot: its label, and the ratios of each of [`Measure::ALL`].
pub(super) type Row = (String, Vec<Ratios>);

impl Backbones {
    pub(super) fn measure(scale: Scale) -> Result<Self> {
        Ok(Self { record: record::measure(scale.pick(design::PLAIN_NETWORKS, FULL_NETWORKS))? })
    }

    /// The study of a full run, given that this one was measured at `scale`.
    pub(super) fn in_full(&self, scale: Scale) -> Result<Self> {
        Ok(Self { record: scale.full_table(&self.record, FULL_NETWORKS * Condition::all().len())? })
    }

    pub(super) fn networks(&self) -> usize {
        self.record.rows.len() / Condition::all().len()
    }

    pub(super) fn method(&self) -> String {
        format!(
            "Algorithms 1 to 8 run on the same {} generated backbones of {SITES} sites, under ERICA. Each has \
             {GROUPS} multicasts of {LEAVES} leaves, which send in both directions. It runs under eight \
             conditions: with a high ICR (the PCR) or a low one ({LOW_ICR}), with the multicasts starting \
             together or staggered by {STAGGER_MS} ms, and with {VBR_CONNECTIONS} on/off VBR connections or \
             none. Each result is divided by that of algorithm 7 on the same network and condition. A figure \
             is the geometric mean of those ratios, with its 95% interval; each network is one sample.",
            self.networks()
        )
    }

    /// Each algorithm, over all conditions.
    pub(super) fn by_algorithm(&self) -> Vec<Row> {
        let label = |rival: Algorithm| format!("{} {rival}", rival.number());
        rivals().map(|rival| (label(rival), self.of_each_measure(rival, |_| true))).collect()
    }

    /// Algorithm 8, under each condition.
    pub(super) fn eight_by_condition(&self) -> Vec<Row> {
        let ratios = |wanted| self.of_each_measure(Algorithm::LatestFeedback, |found| found == wanted);
        Condition::all().map(|condition| (condition.label(), ratios(condition))).into()
    }

    fn of_each_measure(&self, rival: Algorithm, counts: impl Fn(Condition) -> bool) -> Vec<Ratios> {
        Measure::ALL.iter().map(|&measure| self.ratios(rival, measure, &counts)).collect()
    }

    /// An algorithm's ratios in one measure, over the conditions that `counts` accepts.
    fn ratios(&self, rival: Algorithm, measure: Measure, counts: impl Fn(Condition) -> bool) -> Ratios {
        let mut comparison = Comparison::new(measure);
        let networks = self.values(rival, measure, counts).into_iter();
        let mut sorted: Vec<_> = networks.filter_map(|ratios| comparison.add_network(ratios)).collect();
        sorted.sort_by(f64::total_cmp);
        Ratios { comparison, sorted }
    }

    /// For each network, an algorithm's recorded numbers under the conditions that count.
    fn values(&self, of: Algorithm, measure: Measure, counts: impl Fn(Condition) -> bool) -> Vec<Vec<f64>> {
        let texts: Vec<_> = self.record.column(&record::column(measure, of)).collect();
        let of_network = |texts: &[&str]| {
            let counted = texts.iter().zip(Condition::all()).filter(|(_, condition)| counts(*condition));
            counted.filter_map(|(text, _)| text.parse().ok()).collect()
        };
        texts.chunks(Condition::all().len()).map(of_network).collect()
    }

    /// The code of every warning that some run drew.
    fn warning_codes(&self) -> BTreeSet<&str> {
        self.warnings().map(|(code, _)| code).collect()
    }

    /// Each warning's code in each row of the record, with the algorithms whose runs had that warning.
    fn warnings(&self) -> impl Iterator<Item = (&str, &str)> {
        let entries = self.record.column(record::WARNINGS).flat_map(str::split_whitespace);
        entries.filter_map(|entry| entry.split_once(':'))
    }
}

impl Ratios {
    /// The ratio below which this share of the networks lie.
    pub(super) fn quantile(&self, share: f64) -> f64 {
        quantile(&self.sorted, share)
    }

    /// Whether the whole interval is on the worse side of 1, and the mean is over 1% from it.
    fn is_loss(&self) -> bool {
        let (Some(mean), Some((low, high))) = (self.comparison.ratio(), self.comparison.interval()) else {
            return false;
        };
        if self.comparison.measure().is_higher_better() {
            high < 1.0 && mean < 0.99
        } else {
            low > 1.0 && mean > 1.01
        }
    }
}

/// A quantile, interpolated between the two nearest values. It is NaN if there are no values.
fn quantile(sorted: &[f64], share: f64) -> f64 {
    let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
    let place = share * last as f64;
    let [below, above] = [place.floor(), place.ceil()].map(|at| sorted[at as usize]);
    below + place.fract() * (above - below)
}
