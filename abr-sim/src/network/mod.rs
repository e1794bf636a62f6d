//! Stage 2: from a scenario to a routed network.
//!
//! This stage works out all that does not depend on how cells move: each connection's tree, what the
//! scenario's events do to links and members over time, what signalling tells, and the fair rates.

mod checks;
mod demand;
mod events;
mod fair_rate;
mod graph;
mod layout;
mod routing;
mod signalling;
mod timeline;
mod tree;
mod warnings;

use std::sync::{Arc, OnceLock};

pub(crate) use self::demand::Demand;
pub(crate) use self::events::LinkState;
pub(crate) use self::fair_rate::Share;
pub(crate) use self::graph::PortId;
pub use self::layout::{ConnectionLayout, Layout, LeafLayout, LinkLayout, NodeLayout};
pub(crate) use self::timeline::Timeline;
pub(crate) use self::tree::{Hop, HopId, Tree};
use crate::scenario::diagnostics::{Faults, did_you_mean};
use crate::scenario::model::{Model, NodeId};
use crate::scenario::text::normalize;
use crate::warning::Warning;
use crate::{Error, Scenario, Time};

/// Unless the scenario sets `measure_from`, leaves are also measured from earlier times, in case the run is
/// interrupted. That costs time and memory at every leaf, so it never starts before the fastest source could
/// have sent this many cells.
const LEAST_CELLS_BEFORE_MEASURING: f64 = 16_384.0;

/// A scenario with each connection's tree worked out. It never changes and is cheap to clone, so any number
/// of [simulations](crate::Simulation) can run on one.
#[derive(Clone, Debug)]
pub struct Network {
    scenario: Scenario,
    trees: Arc<[Tree]>,
    /// By port.
    links: Arc<[LinkState]>,
    /// The connections' indexes, in the order of their names.
    by_name: Arc<[usize]>,
    measure_starts: Arc<[Time]>,
    warnings: Arc<OnceLock<Vec<Warning>>>,
}

impl Network {
    /// The most links that all trees together may have.
    pub const MAX_HOPS: usize = 4_000_000;

    /// Routes every connection along the shortest paths by delay.
    ///
    /// # Errors
    /// [`Error::Invalid`] if the routes show the scenario to be wrong, as when MCRs exceed a link.
    /// [`Error::Refused`] past [`MAX_HOPS`](Self::MAX_HOPS).
    pub fn new(scenario: &Scenario) -> Result<Self, Error> {
        let links: Arc<[_]> = events::link_states(scenario.model()).into();
        let connections = &scenario.model().connections;
        let mut by_name: Vec<_> = (0..connections.len()).collect();
        by_name.sort_unstable_by_key(|&index| &connections[index].name);
        let (trees, by_name) = (routing::route(scenario, &links)?.into(), by_name.into());
        let (measure_starts, warnings) = (Arc::default(), Arc::default());
        let mut network =
            Self { scenario: scenario.clone(), trees, links, by_name, measure_starts, warnings };
        network.check_rates()?;
        let mut starts = vec![scenario.measure_from()];
        if scenario.model().measure_from.is_none() {
            starts.extend(network.halvings(starts[0], LEAST_CELLS_BEFORE_MEASURING));
        }
        network.measure_starts = starts.into_iter().rev().collect();
        Ok(network)
    }

    /// The same network with every switch set to `algorithm`. It shares the trees, which do not depend on
    /// that. The warnings do, since a switch that does not consolidate returns more BRMs.
    #[cfg(any(feature = "cli", test))]
    pub(crate) fn with_algorithm(&self, algorithm: crate::Algorithm) -> Self {
        Self { scenario: self.scenario.with_algorithm(algorithm), warnings: Arc::default(), ..self.clone() }
    }

    /// The scenario that this was made from.
    pub fn scenario(&self) -> &Scenario {
        &self.scenario
    }

    pub(crate) fn model(&self) -> &Model {
        self.scenario.model()
    }

    /// One tree for each connection, in the scenario's order.
    pub(crate) fn trees(&self) -> &[Tree] {
        &self.trees
    }

    /// The trees and their indexes, in the order of the connections' names. A sum of rates taken in this
    /// order rounds the same way however the scenario is written.
    pub(crate) fn trees_by_name(&self) -> impl Iterator<Item = (usize, &Tree)> {
        self.by_name.iter().map(|&index| (index, &self.trees[index]))
    }

    pub(crate) fn find_node(&self, name: &str) -> Result<NodeId, Error> {
        let (name, names) = (normalize(name), || self.model().nodes.iter().map(|node| &node.name));
        names().position(|known| *known == name).ok_or_else(|| {
            let hint =
                Faults::default().nearest(&name, names()).map(|near| format!("; {}", did_you_mean(near)));
            Error::Refused(format!("unknown node `{name}`{}", hint.unwrap_or_default()))
        })
    }

    pub(crate) fn link(&self, port: PortId) -> &LinkState {
        &self.links[port.index()]
    }

    /// The times from which leaves are measured, in order. The last is `measure_from`. If the scenario does
    /// not set that, there are earlier times too, each half the next, so that an interrupted run still has
    /// results for about its later half.
    pub(crate) fn measure_starts(&self) -> &Arc<[Time]> {
        &self.measure_starts
    }

    /// The measure start to use for a run that has reached `now`: the latest in its first half, or else the
    /// first.
    pub(crate) fn measure_start(&self, now: Time) -> Time {
        let passed = self.measure_starts.iter().rfind(|&&start| start <= now.part(2));
        *passed.unwrap_or(&self.measure_starts[0])
    }

    /// Half of `time`, half of that and so on, for as long as the fastest source could send `least_cells` in
    /// that time.
    pub(crate) fn halvings(&self, time: Time, least_cells: f64) -> impl Iterator<Item = Time> {
        let fastest = self.trees.iter().map(|tree| tree.peak_rate.cells_per_second()).fold(0.0, f64::max);
        let halves = (1..u64::BITS).map(move |bits| Time::from_picos(time.picos() >> bits));
        halves.take_while(move |half| half.seconds() * fastest >= least_cells)
    }

    /// Whether RM cells can cross `hop` to a member leaf and back, over links that are up and do not lose
    /// them all.
    pub(crate) fn passes_rm_cells(&self, tree: &Tree, hop: usize, time: Time) -> bool {
        let mut open = vec![&tree.hops[hop]];
        while let Some(hop) = open.pop() {
            if hop.can_answer.at(time)
                && self.model().links[hop.port.link()].loss.iter().all(|&loss| loss < 1.0)
            {
                if hop.children.is_empty() {
                    return true;
                }
                open.extend(hop.children.iter().map(|&child| &tree.hops[child]));
            }
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use crate::{Algorithm, Network, Scenario};

    #[test]
    fn another_algorithm_shares_the_trees_and_is_as_if_routed_afresh() {
        // The way back to the source has room for one leaf's BRMs, but not for those of both.
        let text = "version = 1\nduration = '1 s'\nswitches = ['Sw']\nhosts = ['S', 'A', 'B']\n\
                    link = [{ ends = ['S', 'Sw'], reverse_bandwidth = '6 Mbps' }, { ends = ['Sw', 'A'] }, \
                    { ends = ['Sw', 'B'] }]\n\
                    connection = [{ name = 'c', source = 'S', leaves = ['A', 'B'] }]";
        let network = Network::new(&Scenario::from_toml(text).unwrap()).unwrap();
        assert!(network.warnings().is_empty());
        for &algorithm in Algorithm::ALL.iter().chain(&[Algorithm::None]) {
            let shared = network.with_algorithm(algorithm);
            let afresh = Network::new(&network.scenario().with_algorithm(algorithm)).unwrap();
            assert!(Arc::ptr_eq(&shared.trees, &network.trees));
            assert_eq!(shared.warnings().is_empty(), algorithm != Algorithm::None);
            assert_eq!(shared.warnings(), afresh.warnings());
            assert_eq!(format!("{shared:?}"), format!("{afresh:?}"));
        }
    }
}
