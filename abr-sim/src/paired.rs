//! Comparing two algorithms on the same networks.
//!
//! Networks differ far more than algorithms do, so each run is divided by the baseline's run on the same
//! network. A [`Comparison`] gives the geometric mean of those ratios, with the networks as the samples.
//!
//! ```
//! use abr_sim::paired::{Comparison, Measure, Outcome};
//! use abr_sim::{Algorithm, Scenario, simulate};
//!
//! let mut queues = Comparison::new(Measure::PeakQueue);
//! for name in ["chain", "modified-chain"] {
//!     let scenario = Scenario::builtin(name)?.with("duration", "60 ms")?;
//!     let run = |algorithm| simulate(&scenario.with_algorithm(algorithm)).map(|run| Outcome::new(&run));
//!     let (other, baseline) = (run(Algorithm::WaitForAll)?, run(Algorithm::ImmediateRate)?);
//!     queues.add_network(other.ratio_to(&baseline, Measure::PeakQueue));
//! }
//! assert_eq!(queues.networks(), 2);
//! assert!(queues.ratio().is_some_and(|ratio| ratio > 1.0));
//! # Ok::<(), abr_sim::Error>(())
//! ```

use crate::Summary;
use crate::estimate::Estimate;

/// A network counts as better or worse if one of its two values is more than this many times the other.
pub const NOTABLE_RATIO: f64 = 1.1;

/// One number by which a run is judged.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Measure {
    /// The longest queue at any switch port, in cells.
    PeakQueue,
    /// The goodput of a connection's slowest leaf in Mbps, as a mean over the ABR connections.
    Goodput,
    /// The mean delay to a connection's worst leaf in ms, as a mean over the ABR connections.
    Delay,
    /// The standard deviation of a connection's ACR over its mean, as a mean over the ABR connections.
    RateVariation,
    /// Jain's index of the mean rates, each divided by its fair rate.
    Fairness,
}

impl Measure {
    /// All, in the order of reports.
    pub const ALL: &'static [Self] =
        &[Self::PeakQueue, Self::Goodput, Self::Delay, Self::RateVariation, Self::Fairness];

    /// Its name in files, such as `peak_queue`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::PeakQueue => "peak_queue",
            Self::Goodput => "goodput",
            Self::Delay => "delay",
            Self::RateVariation => "rate_variation",
            Self::Fairness => "fairness",
        }
    }

    /// Its name as a heading, such as `Peak queue`.
    pub const fn title(self) -> &'static str {
        match self {
            Self::PeakQueue => "Peak queue",
            Self::Goodput => "Goodput",
            Self::Delay => "Delay",
            Self::RateVariation => "Rate variation",
            Self::Fairness => "Fairness",
        }
    }

    /// The least value that a ratio uses; anything lower is raised to it. So no ratio is zero or infinite,
    /// and two values that are both too small to matter count as equal.
    pub const fn floor(self) -> f64 {
        match self {
            Self::PeakQueue => 10.0,
            Self::Goodput | Self::RateVariation | Self::Fairness => 0.01,
            Self::Delay => 0.001,
        }
    }

    /// Whether a ratio above 1 is a gain.
    pub const fn is_higher_better(self) -> bool {
        matches!(self, Self::Goodput | Self::Fairness)
    }
}

/// What a comparison needs of one run. It is much smaller than a [`Summary`].
#[derive(Clone, Debug, PartialEq)]
pub struct Outcome {
    pub(crate) max_queue_cells: Option<f64>,
    pub(crate) jain_fairness_index: Option<f64>,
    pub(crate) connections: Vec<ConnectionOutcome>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct ConnectionOutcome {
    pub goodput_mbps: Option<f64>,
    pub mean_delay_ms: Option<f64>,
    pub mean_acr_mbps: Option<f64>,
    pub acr_stddev_mbps: Option<f64>,
}

impl ConnectionOutcome {
    fn variation(&self) -> Option<f64> {
        let (deviation, mean) = self.acr_stddev_mbps.zip(self.mean_acr_mbps)?;
        Some(if mean > 0.0 { deviation / mean } else { 0.0 })
    }
}

impl Outcome {
    /// Takes the measures from a run's results.
    pub fn new(summary: &Summary) -> Self {
        let connections = summary.connections.iter().map(|own| ConnectionOutcome {
            goodput_mbps: own.goodput_mbps,
            mean_delay_ms: own.leaves.iter().filter_map(|leaf| leaf.mean_delay_ms).reduce(f64::max),
            mean_acr_mbps: own.mean_acr_mbps,
            acr_stddev_mbps: own.acr_stddev_mbps,
        });
        Self {
            max_queue_cells: summary.worst_port().map(|port| port.max_queue_cells as f64),
            jain_fairness_index: summary.jain_fairness_index,
            connections: connections.collect(),
        }
    }

    /// The measure's value, which may be below its floor. A mean is over the connections that have a value.
    pub fn value(&self, measure: Measure) -> Option<f64> {
        mean(self.parts(measure).into_iter().flatten()).mean()
    }

    /// This run's measure divided by that of another run of the same network. A value below the
    /// [floor](Measure::floor) counts as the floor.
    ///
    /// Both means leave out a connection that lacks a value in either run, so that they are over the same
    /// connections. There is no ratio if that leaves nothing.
    pub fn ratio_to(&self, baseline: &Self, measure: Measure) -> Option<f64> {
        let pairs = self.parts(measure).into_iter().zip(baseline.parts(measure));
        let (own, other): (Vec<_>, Vec<_>) = pairs.filter_map(|(own, other)| own.zip(other)).unzip();
        let floored = |values| Some(mean(values).mean()?.max(measure.floor()));
        Some(floored(own)? / floored(other)?)
    }

    /// The values of which the measure is the mean.
    fn parts(&self, measure: Measure) -> Vec<Option<f64>> {
        let of_connections = |read: fn(&_) -> _| self.connections.iter().map(read).collect();
        match measure {
            Measure::PeakQueue => vec![self.max_queue_cells],
            Measure::Goodput => of_connections(|own| own.goodput_mbps),
            Measure::Delay => of_connections(|own| own.mean_delay_ms),
            Measure::RateVariation => of_connections(ConnectionOutcome::variation),
            Measure::Fairness => vec![self.jain_fairness_index],
        }
    }
}

fn mean(values: impl IntoIterator<Item = f64>) -> Estimate {
    let mut estimate = Estimate::default();
    values.into_iter().for_each(|value| estimate.add(value));
    estimate
}

/// One measure's ratios to a baseline, over many networks.
#[derive(Clone, Debug)]
pub struct Comparison {
    measure: Measure,
    logarithms: Estimate,
    higher: usize,
    lower: usize,
}

impl Comparison {
    /// A comparison with no networks yet.
    pub fn new(measure: Measure) -> Self {
        Self { measure, logarithms: Estimate::default(), higher: 0, lower: 0 }
    }

    /// Adds one network, and returns its ratio.
    ///
    /// Ratios from one network, as under several seeds or loads, are not independent. So they are given
    /// together, and count once, as their geometric mean. Any that is not positive and finite is left out,
    /// and so is a network with none.
    pub fn add_network(&mut self, ratios: impl IntoIterator<Item = f64>) -> Option<f64> {
        let logarithms = ratios.into_iter().map(f64::ln).filter(|logarithm| logarithm.is_finite());
        let logarithm = mean(logarithms).mean()?;
        self.logarithms.add(logarithm);
        // A ratio of exactly 1.1, as of 11 cells to 10, is not notable. The margin keeps rounding from making
        // it so.
        let notable = NOTABLE_RATIO.ln() + 1e-12;
        self.higher += usize::from(logarithm > notable);
        self.lower += usize::from(logarithm < -notable);
        Some(logarithm.exp())
    }

    /// What is compared.
    pub fn measure(&self) -> Measure {
        self.measure
    }

    /// How many networks have a ratio.
    pub fn networks(&self) -> usize {
        self.logarithms.count()
    }

    /// The geometric mean of the networks' ratios.
    pub fn ratio(&self) -> Option<f64> {
        self.logarithms.mean().map(f64::exp)
    }

    /// The ends of its 95% interval, by Student's t on the logarithms. It needs two networks.
    pub fn interval(&self) -> Option<(f64, f64)> {
        let (mean, margin) = self.logarithms.mean().zip(self.logarithms.margin())?;
        Some(((mean - margin).exp(), (mean + margin).exp()))
    }

    /// How many networks did better than under the baseline, by more than [`NOTABLE_RATIO`].
    pub fn better(&self) -> usize {
        if self.measure.is_higher_better() { self.higher } else { self.lower }
    }

    /// How many networks did worse than under the baseline, by more than [`NOTABLE_RATIO`].
    pub fn worse(&self) -> usize {
        if self.measure.is_higher_better() { self.lower } else { self.higher }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::{Comparison, ConnectionOutcome, Measure, Outcome};

    /// Each connection has a mean ACR of 100 Mbps, and the given number for everything else.
    fn outcome(queue: f64, connections: &[Option<f64>]) -> Outcome {
        let connection = |&value| ConnectionOutcome {
            goodput_mbps: value,
            mean_delay_ms: value,
            mean_acr_mbps: Some(100.0),
            acr_stddev_mbps: value,
        };
        let connections = connections.iter().map(connection).collect();
        Outcome { max_queue_cells: Some(queue), jain_fairness_index: None, connections }
    }

    #[test]
    fn an_empty_queue_and_a_flat_rate_count_as_the_floor() {
        let [idle, slight, busy] = [(0.0, 0.0), (7.0, 0.5), (500.0, 20.0)]
            .map(|(queue, deviation)| outcome(queue, &[Some(deviation)]));
        for (measure, ratio) in [(Measure::PeakQueue, 50.0), (Measure::RateVariation, 20.0)] {
            assert_eq!(idle.value(measure), Some(0.0));
            assert_eq!(slight.ratio_to(&idle, measure), Some(1.0));
            assert_relative_eq!(busy.ratio_to(&idle, measure).unwrap(), ratio);
            assert_relative_eq!(idle.ratio_to(&busy, measure).unwrap(), 1.0 / ratio);
        }
    }

    #[test]
    fn a_connection_with_no_value_in_one_run_is_left_out_of_both() {
        let own = outcome(0.0, &[Some(6.0), None, Some(50.0)]);
        let baseline = outcome(0.0, &[Some(2.0), Some(90.0), None]);
        assert_eq!(own.value(Measure::Delay), Some(28.0));
        assert_eq!(own.ratio_to(&baseline, Measure::Delay), Some(3.0));
        assert_eq!(own.ratio_to(&baseline, Measure::Fairness), None);
        assert_eq!(own.ratio_to(&outcome(0.0, &[None, Some(1.0), None]), Measure::Goodput), None);
    }

    #[test]
    fn a_network_counts_once_however_many_ratios_it_has() {
        let mut comparison = Comparison::new(Measure::Delay);
        assert_eq!(comparison.add_network([0.0, f64::NAN]), None);
        assert_relative_eq!(comparison.add_network([0.25, 4.0, 8.0]).unwrap(), 2.0);
        assert_eq!(comparison.interval(), None);
        comparison.add_network([4.0]);
        comparison.add_network([8.0]);
        // In powers of two the samples are 1, 2 and 3, whose deviation is 1.
        let factor = 2f64.powf(4.3027 / 3f64.sqrt());
        let (low, high) = comparison.interval().unwrap();
        let found = [comparison.networks() as f64, comparison.ratio().unwrap(), low, high];
        assert_relative_eq!(found[..], [3.0, 4.0, 4.0 / factor, 4.0 * factor], max_relative = 1e-12);
    }

    #[test]
    fn better_and_worse_follow_the_measure_and_need_over_a_tenth() {
        for (measure, counts) in [(Measure::PeakQueue, (1, 2)), (Measure::Goodput, (2, 1))] {
            let mut comparison = Comparison::new(measure);
            for ratio in [0.9, 10.0 / 11.0, 1.0, 11.0 / 10.0, 1.11, 3.0] {
                comparison.add_network([ratio]);
            }
            assert_eq!((comparison.better(), comparison.worse()), counts);
        }
    }
}
