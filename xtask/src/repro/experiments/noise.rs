//! Consolidation noise over many start offsets, since one deterministic run can lock in step by luck.

use abr_sim::{Algorithm, Scenario, Summary, simulate};
use anyhow::Result;
use rayon::prelude::*;

use super::{Spread, multicast, or_nan};

pub(crate) const METHOD: &str = "Noise is the share of a branch point's BRMs that raise its last rate \
    wrongly: to over 5% above a live branch's latest rate, or before every live branch has been heard. The \
    noisiest branch point counts. Each scenario runs 16 times, with every source's start delayed by a \
    seeded random time of up to 1 ms. A cell has the mean, then the lowest and highest. Deviation is that \
    of S1's ACR in the second half.";
const OFFSETS: u64 = 16;

pub(crate) const MIXED_METHOD: &str = "S1 branches twice in both chains: upstream at Sw2, and downstream at \
    Sw3. Noise and deviation are means over 3 start offsets on the chain, for 300 ms and with the link to \
    dS1 slowed to 45 Mbps so that the bottleneck lies below both branch points. Response is measured on the \
    modified chain, where either can hold up the news. It has no value where no fall lasts.";
const MIXED_OFFSETS: u64 = 3;

/// The noise of the noisiest branch point, in percent. It is zero if there is no branch point.
pub(crate) fn percent(summary: &Summary) -> f64 {
    100.0 * summary.branch_points.iter().filter_map(|point| point.consolidation_noise).fold(0.0, f64::max)
}

fn deviation_mbps(summary: &Summary) -> f64 {
    or_nan(multicast(summary).acr_stddev_mbps)
}

fn at_offsets(scenario: &Scenario, offsets: u64) -> Result<Vec<Summary>> {
    let mut jittered = scenario.clone();
    for connection in abr_sim::Network::new(scenario)?.layout().connections {
        jittered = jittered.with(&format!("connection.{}.start_jitter", connection.name), "1 ms")?;
    }
    let run = |seed: u64| Ok(simulate(&jittered.with("seed", &seed.to_string())?)?);
    (0..offsets).into_par_iter().map(run).collect()
}

pub(crate) struct Noise {
    pub chain_percent: Spread,
    pub chain_deviation_mbps: Spread,
    pub parking_lot_percent: Spread,
}

impl Noise {
    pub(super) fn measure(algorithm: Algorithm) -> Result<Self> {
        let runs = |name| at_offsets(&Scenario::builtin(name)?.with_algorithm(algorithm), OFFSETS);
        let chain = runs("chain")?;
        Ok(Self {
            chain_percent: Spread::of(chain.iter().map(percent)),
            chain_deviation_mbps: Spread::of(chain.iter().map(deviation_mbps)),
            parking_lot_percent: Spread::of(runs("parking-lot")?.iter().map(percent)),
        })
    }
}

/// One algorithm upstream of another (section 9.5).
pub(crate) struct Mixed {
    pub noise_percent: f64,
    pub deviation_mbps: f64,
    pub response_ms: f64,
}

impl Mixed {
    pub(super) fn measure(upstream: Algorithm, downstream: Algorithm) -> Result<Self> {
        let mixed = |name| {
            Scenario::builtin(name)?.with_algorithm(upstream).with("switch.Sw3.algorithm", downstream.name())
        };
        let slowed = mixed("chain")?.with("link.Sw4.dS1.bandwidth", "45 Mbps")?.with("duration", "300 ms")?;
        let chain = at_offsets(&slowed, MIXED_OFFSETS)?;
        let modified_chain = simulate(&mixed("modified-chain")?.with("duration", "150 ms")?)?;
        Ok(Self {
            noise_percent: Spread::of(chain.iter().map(percent)).mean,
            deviation_mbps: Spread::of(chain.iter().map(deviation_mbps)).mean,
            response_ms: or_nan(multicast(&modified_chain).overload_response_ms),
        })
    }
}
