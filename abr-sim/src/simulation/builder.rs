//! Setting up a run: what it reports, its limits, and the user's own algorithms.

use super::Simulation;
use super::window::Window;
use crate::engine::{Engine, Tap, Threads};
use crate::measure::{Measurements, Sampler};
use crate::network::{Network, PortId};
use crate::plugin::{Allocator, BoxedRule, BranchPointSetup, Plugins, PortSetup};
use crate::scenario::model::NodeId;
use crate::{Error, Time};

/// Says what a [`Simulation`] reports, and plugs algorithms of your own into it.
#[must_use]
pub struct SimulationBuilder<'a> {
    network: &'a Network,
    plugins: Plugins<'a>,
    sample_interval: Option<Time>,
    traced: Vec<&'a str>,
    captured: Vec<[&'a str; 2]>,
    max_cells: u64,
    pub(crate) threads: Threads,
}

impl<'a> SimulationBuilder<'a> {
    pub(super) fn new(network: &'a Network) -> Self {
        Self {
            network,
            plugins: Plugins::default(),
            sample_interval: None,
            traced: Vec::new(),
            captured: Vec::new(),
            max_cells: Simulation::DEFAULT_MAX_CELLS,
            threads: Threads::up_to(1),
        }
    }

    /// Reports the ports and leaves at this interval, and when the run ends.
    pub fn sample_every(self, interval: Time) -> Self {
        Self { sample_interval: Some(interval), ..self }
    }

    /// Reports each RM cell that the branch points of this switch handle.
    pub fn trace(mut self, switch: &'a str) -> Self {
        self.traced.push(switch);
        self
    }

    /// Reports each cell that node `from` sends to its neighbour `to`, unless the link loses it.
    pub fn capture(mut self, from: &'a str, to: &'a str) -> Self {
        self.captured.push([from, to]);
        self
    }

    /// Ends the run with an error once more cells than this are queued or in flight. Each takes 16 bytes.
    /// The default is [`Simulation::DEFAULT_MAX_CELLS`].
    pub fn max_cells(self, max_cells: u64) -> Self {
        Self { max_cells, ..self }
    }

    /// Lets the run use up to this many threads; the default is one. It uses several only on a large network
    /// whose long links divide it evenly. The results are the same for any number.
    pub fn jobs(self, jobs: usize) -> Self {
        Self { threads: Threads::up_to(jobs), ..self }
    }

    /// Asks `factory` for the algorithm of each branch point. Where it declines, the scenario's stands.
    pub fn rule(mut self, factory: impl FnMut(&BranchPointSetup<'_>) -> Option<BoxedRule> + 'a) -> Self {
        self.plugins.rule = Some(Box::new(factory));
        self
    }

    /// Asks `factory` for the allocator of each switch port. Where it declines, the scenario's stands.
    /// Fair rates in the results still follow the scenario's target capacity.
    pub fn allocator(
        mut self,
        factory: impl FnMut(&PortSetup<'_>) -> Option<Box<dyn Allocator>> + 'a,
    ) -> Self {
        self.plugins.allocator = Some(Box::new(factory));
        self
    }

    /// The simulation, at time zero.
    ///
    /// # Errors
    /// [`Error::Refused`] if a traced switch or a captured link does not exist, or the sample interval is
    /// zero.
    pub fn build(self) -> Result<Simulation, Error> {
        if self.sample_interval == Some(Time::ZERO) {
            return Err(Error::Refused("the sample interval must be above zero".to_owned()));
        }
        let network = self.network;
        let traced = self
            .traced
            .iter()
            .map(|name| find_branching_switch(network, name))
            .collect::<Result<Vec<_>, _>>()?;
        let mut captured = Vec::new();
        for &[from, to] in &self.captured {
            let port = find_port(network, from, to)?;
            if captured.contains(&port) {
                return Err(Error::Refused(format!("the link from `{from}` to `{to}` is captured twice")));
            }
            captured.push(port);
        }
        let threads = Threads { longest_step: self.sample_interval.unwrap_or(Time::NEVER), ..self.threads };
        let mut engine = Engine::new(network, self.plugins, threads)?;
        Ok(Simulation {
            network: network.clone(),
            now: Time::ZERO,
            window: Window::new(network, &engine),
            max_cells: self.max_cells,
            taps: captured.into_iter().map(|port| Tap::attach(&mut engine, network, port)).collect(),
            sampler: self.sample_interval.map(|interval| Sampler::new(interval, network, &engine)),
            measurements: Measurements::new(network, &mut engine, &traced),
            engine,
        })
    }
}

fn find_branching_switch(network: &Network, name: &str) -> Result<NodeId, Error> {
    let (model, node) = (network.model(), network.find_node(name)?);
    let mut branching =
        network.trees().iter().flat_map(|tree| tree.forks().map(|hop| tree.hops[hop].port.to(model)));
    branching
        .find(|&switch| switch == node)
        .ok_or_else(|| Error::Refused(format!("no ABR connection branches at `{name}`")))
}

fn find_port(network: &Network, from: &str, to: &str) -> Result<PortId, Error> {
    let (model, ends) = (network.model(), (network.find_node(from)?, network.find_node(to)?));
    let port = PortId::all(model).find(|port| (port.from(model), port.to(model)) == ends);
    port.ok_or_else(|| Error::Refused(format!("no link joins `{from}` and `{to}`")))
}
