//! The simulations and counts on fixed networks. Runs are independent, and are collected in a fixed order.

pub(super) mod configurations;
pub(super) mod cost;
pub(super) mod noise;
pub(super) mod overhead;
pub(super) mod response;

use std::ops::Index;

use abr_sim::measure::ConnectionSummary;
use abr_sim::{Algorithm, Network, Observer, Scenario, Simulation, Summary, Time};
use anyhow::Result;
use rayon::prelude::*;

use self::configurations::Configurations;
use self::cost::Cost;
use self::noise::{Mixed, Noise};
use self::overhead::Overhead;
use self::response::{Combs, Response};

/// Multiplies a rate on our scale, where a link carries 149.76 Mbps of cells, to give it on the scale of the
/// link's 155.52 Mbps line.
pub(super) const SONET_FACTOR: f64 = 155.52 / 149.76;

/// All the measurements.
pub(super) struct Study {
    pub configurations: Configurations,
    pub cost: ByAlgorithm<Cost>,
    pub noise: ByAlgorithm<Noise>,
    pub overhead: ByAlgorithm<Overhead>,
    pub response: ByAlgorithm<Response>,
    /// By upstream algorithm, then by downstream algorithm.
    pub mixed: ByAlgorithm<ByAlgorithm<Mixed>>,
}

impl Study {
    pub(super) fn measure() -> Result<Self> {
        let with_baseline = [Algorithm::ALL, &[Algorithm::None]].concat();
        let combs = Combs::build()?;
        Ok(Self {
            configurations: Configurations::measure()?,
            cost: ByAlgorithm::measure(&with_baseline, Cost::measure)?,
            noise: ByAlgorithm::measure(&with_baseline, Noise::measure)?,
            overhead: ByAlgorithm::measure(&with_baseline, Overhead::measure)?,
            response: ByAlgorithm::measure(&with_baseline, |algorithm| Response::measure(algorithm, &combs))?,
            mixed: ByAlgorithm::measure(Algorithm::ALL, |upstream| {
                ByAlgorithm::measure(Algorithm::ALL, |downstream| Mixed::measure(upstream, downstream))
            })?,
        })
    }
}

/// One result for each of some algorithms, indexed by the algorithm's number.
pub(super) struct ByAlgorithm<T>(Vec<(Algorithm, T)>);

impl<T: Send> ByAlgorithm<T> {
    fn measure(algorithms: &[Algorithm], one: impl Fn(Algorithm) -> Result<T> + Sync) -> Result<Self> {
        let results = algorithms.par_iter().map(|&algorithm| Ok((algorithm, one(algorithm)?)));
        results.collect::<Result<_>>().map(Self)
    }
}

impl<T> ByAlgorithm<T> {
    pub(super) fn iter(&self) -> impl Iterator<Item = (Algorithm, &T)> {
        self.0.iter().map(|(algorithm, result)| (*algorithm, result))
    }
}

impl<T> Index<u8> for ByAlgorithm<T> {
    type Output = T;

    fn index(&self, number: u8) -> &T {
        self.iter().find(|(algorithm, _)| algorithm.number() == number).expect("it was measured").1
    }
}

/// A measurement, or NaN if it has no value. NaN meets no claim's bound, and a table shows it as a dash.
pub(super) fn or_nan(value: Option<f64>) -> f64 {
    value.unwrap_or(f64::NAN)
}

/// The ABR connection that an experiment is about: the one declared last among those with most leaves,
/// which is S1 in the chains and I in the parking lot.
pub(super) fn multicast(summary: &Summary) -> &ConnectionSummary {
    summary.connections.iter().max_by_key(|connection| connection.leaves.len()).expect("there is a source")
}

/// The results halfway through a run, and at its end.
pub(super) struct Halves {
    pub halfway: Summary,
    pub end: Summary,
}

impl Halves {
    fn of(scenario: &Scenario) -> Result<Self> {
        Self::run(&mut Simulation::builder(&Network::new(scenario)?).build()?, scenario, &mut ())
    }

    fn run(simulation: &mut Simulation, scenario: &Scenario, observer: &mut dyn Observer) -> Result<Self> {
        simulation.run_until(Time::from_picos(scenario.duration().picos() / 2), observer)?;
        Ok(Self { halfway: simulation.summary(), end: simulation.run(observer)? })
    }
}

/// The lowest, mean and highest value of repeated runs. If one run had no value, all three are NaN.
#[derive(Clone, Copy)]
pub(super) struct Spread {
    pub lowest: f64,
    pub mean: f64,
    pub highest: f64,
}

impl Spread {
    pub(super) fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let values: Vec<_> = values.into_iter().collect();
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        let extreme = |pick: fn(f64, f64) -> f64| {
            if mean.is_nan() { mean } else { values.iter().copied().fold(mean, pick) }
        };
        Self { lowest: extreme(f64::min), mean, highest: extreme(f64::max) }
    }
}
