//! The paper's configurations and their variations, with curves recorded for the figures.

use abr_sim::measure::{ConnectionSummary, PortSummary};
use abr_sim::network::Layout;
use abr_sim::plot::{PortRecording, Recording, Series};
use abr_sim::scenario::TreeSpec;
use abr_sim::{Algorithm, Network, Scenario, Simulation, Summary, Time};
use anyhow::{Context, Result};

use super::{ByAlgorithm, Halves, Spread, multicast, or_nan};

pub(crate) const SMALL_RIF: &str = "1/16";
/// Long enough to tell a queue that grows for ever from one that only has not drained yet.
pub(crate) const LONG_RUN: &str = "4 s";

pub(crate) struct Configurations {
    pub chains: Chains,
    pub modified_chain: Configuration,
    pub parking_lot: Configuration,
    pub wan_parking_lot: Configuration,
    pub wide_tree: Configuration,
    pub deep_tree: Configuration,
    pub near_tree: Configuration,
    pub two_sources: Configuration,
    /// Two runs of five-sources: one with RM cells waiting among the data, and one with them going ahead of
    /// it.
    pub five_sources: [Summary; 2],
}

impl Configurations {
    pub(super) fn measure() -> Result<Self> {
        let all = |name, scenario: &Scenario| Configuration::measure(name, scenario, Algorithm::ALL);
        let builtin = |name| all(name, &Scenario::builtin(name)?);
        let wide_tree = tree(4, 3, 40.0)?;
        Ok(Self {
            chains: Chains::measure(&Scenario::builtin("chain")?, Algorithm::ALL)?,
            modified_chain: builtin("modified-chain")?,
            parking_lot: builtin("parking-lot")?,
            wan_parking_lot: builtin("wan-parking-lot")?,
            wide_tree: all("wide-tree", &wide_tree)?,
            deep_tree: all("deep-tree", &tree(2, 6, 20.0)?)?,
            near_tree: all("near-tree", &slow_nearest_leaf(&wide_tree)?)?,
            two_sources: Configuration::measure(
                "two-sources",
                &Scenario::builtin("two-sources")?,
                &[Algorithm::WaitForAll, Algorithm::ImmediateRate, Algorithm::LatestFeedback],
            )?,
            five_sources: [five_sources(false)?, five_sources(true)?],
        })
    }

    pub(crate) fn builtins(&self) -> [&Configuration; 5] {
        [
            &self.chains.erica,
            &self.modified_chain,
            &self.parking_lot,
            &self.two_sources,
            &self.wan_parking_lot,
        ]
    }

    /// The configurations that were run under every algorithm.
    pub(crate) fn multicasts(&self) -> Vec<&Configuration> {
        let Chains { erica, erica_plus, small_rif, .. } = &self.chains;
        let paper =
            [erica, &self.modified_chain, &self.parking_lot, &self.wan_parking_lot, erica_plus, small_rif];
        paper.into_iter().chain(self.trees()).collect()
    }

    pub(crate) fn trees(&self) -> [&Configuration; 3] {
        [&self.wide_tree, &self.deep_tree, &self.near_tree]
    }
}

/// A chain, alone and with each of the paper's two remedies for noise.
pub(crate) struct Chains {
    pub erica: Configuration,
    pub erica_plus: Configuration,
    pub small_rif: Configuration,
    /// The chain under ERICA for [`LONG_RUN`], with algorithms 1 to 3.
    pub long_erica: ByAlgorithm<Halves>,
    pub long_erica_plus: ByAlgorithm<Halves>,
}

impl Chains {
    pub(crate) fn measure(chain: &Scenario, algorithms: &[Algorithm]) -> Result<Self> {
        let short = |name, scenario: &Scenario| Configuration::measure(name, scenario, algorithms);
        let long = |scenario: &Scenario| {
            let scenario = scenario.with("duration", LONG_RUN)?;
            ByAlgorithm::measure(&Algorithm::ALL[..3], |algorithm| {
                Halves::of(&scenario.with_algorithm(algorithm))
            })
        };
        let erica_plus = chain.with("defaults.switch.allocator", "erica+")?;
        Ok(Self {
            erica: short("chain", chain)?,
            erica_plus: short("chain-erica-plus", &erica_plus)?,
            small_rif: short("chain-small-rif", &chain.with("defaults.abr.rif", SMALL_RIF)?)?,
            long_erica: long(chain)?,
            long_erica_plus: long(&erica_plus)?,
        })
    }
}

fn five_sources(rm_priority: bool) -> Result<Summary> {
    let scenario = Scenario::from_toml(include_str!("five-sources.toml"))?;
    Ok(abr_sim::simulate(&scenario.with("defaults.switch.rm_priority", &rm_priority.to_string())?)?)
}

fn tree(fanout: usize, depth: usize, spread: f64) -> Result<Scenario> {
    Ok(TreeSpec::new(fanout, depth).length_spread(spread).seed(1).build()?.with("duration", "300 ms")?)
}

/// The tree with the link to its nearest leaf slowed. As generated, its bottleneck is at the farthest leaf,
/// where no algorithm can hear of it early.
fn slow_nearest_leaf(tree: &Scenario) -> Result<Scenario> {
    let layout = Network::new(tree)?.layout();
    let multicast = &layout.connections[0];
    let nearest = multicast.leaves.iter().min_by_key(|leaf| leaf.round_trip).context("no leaves")?;
    let hop = multicast.hops.iter().find(|hop| hop[1] == nearest.node).context("no link to a leaf")?;
    let [switch, leaf] = hop.map(|node| &layout.nodes[node].name);
    Ok(tree.with(&format!("link.{switch}.{leaf}.bandwidth"), "45 Mbps")?)
}

/// One scenario under several algorithms.
pub(crate) struct Configuration {
    pub name: &'static str,
    pub scenario: Scenario,
    pub layout: Layout,
    pub runs: ByAlgorithm<Run>,
}

impl Configuration {
    pub(crate) fn measure(name: &'static str, scenario: &Scenario, algorithms: &[Algorithm]) -> Result<Self> {
        let layout = Network::new(scenario)?.layout();
        let runs = ByAlgorithm::measure(algorithms, |algorithm| {
            Run::measure(&scenario.with_algorithm(algorithm), &layout)
        })?;
        Ok(Self { name, scenario: scenario.clone(), layout, runs })
    }
}

pub(crate) struct Run {
    pub halves: Halves,
    pub recording: Recording,
    /// The index in the summary of the port that limits the multicast.
    bottleneck: usize,
}

impl Run {
    fn measure(scenario: &Scenario, layout: &Layout) -> Result<Self> {
        let network = Network::new(scenario)?;
        // 400 samples keep the files small, and are about one to a pixel.
        let interval = Time::from_picos(scenario.duration().picos() / 400).max(Time::from_millis(1));
        let mut simulation = Simulation::builder(&network).sample_every(interval).build()?;
        let mut recording = Recording::new(&simulation.summary());
        let halves = Halves::run(&mut simulation, scenario, &mut recording)?;

        let name = &multicast(&halves.end).name;
        let hop =
            layout.connections.iter().find(|found| found.name == *name).and_then(|found| found.bottleneck);
        let ends = hop.context("nothing limits the multicast")?.map(|node| &layout.nodes[node].name);
        let bottleneck = halves.end.ports.iter().position(|port| [&port.from, &port.to] == ends);
        Ok(Self { halves, recording, bottleneck: bottleneck.context("the bottleneck is not at a switch")? })
    }

    pub(crate) fn summary(&self) -> &Summary {
        &self.halves.end
    }

    pub(crate) fn source(&self) -> &ConnectionSummary {
        multicast(self.summary())
    }

    /// The multicast's ACR.
    pub(crate) fn rate(&self) -> &Series {
        let index = self.summary().connections.iter().position(|found| found.name == self.source().name);
        index.and_then(|index| self.recording.rate(index)).expect("every connection is recorded")
    }

    pub(crate) fn bottleneck(&self) -> &PortSummary {
        &self.summary().ports[self.bottleneck]
    }

    pub(crate) fn bottleneck_curves(&self) -> &PortRecording {
        self.recording.port(self.bottleneck).expect("every port in use is recorded")
    }

    pub(crate) fn response_ms(&self) -> f64 {
        or_nan(self.source().overload_response_ms)
    }

    pub(crate) fn settling_ms(&self) -> f64 {
        or_nan(self.source().settling_ms)
    }

    pub(crate) fn first_feedback_ms(&self) -> f64 {
        or_nan(self.source().first_feedback_ms)
    }

    pub(crate) fn mean_mbps(&self) -> f64 {
        or_nan(self.source().mean_acr_mbps)
    }

    /// The lowest and the highest ACR in the second half of the run.
    pub(crate) fn band_mbps(&self) -> [f64; 2] {
        let points = self.rate().points();
        let later = points.partition_point(|&(ms, _)| ms <= self.summary().duration_ms / 2.0);
        // The last earlier rate still holds when that half begins.
        let rates = Spread::of(points[later.saturating_sub(1)..].iter().map(|&(_, mbps)| mbps));
        [rates.lowest, rates.highest]
    }

    pub(crate) fn deviation_mbps(&self) -> f64 {
        or_nan(self.source().acr_stddev_mbps)
    }

    pub(crate) fn peak_queue(&self) -> f64 {
        peak_queue(self.summary())
    }

    pub(crate) fn noise_percent(&self) -> f64 {
        super::noise::percent(self.summary())
    }
}

/// The longest queue anywhere, in cells.
pub(crate) fn peak_queue(summary: &Summary) -> f64 {
    or_nan(summary.worst_port().map(|port| port.max_queue_cells as f64))
}
