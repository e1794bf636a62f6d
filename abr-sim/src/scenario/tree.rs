//! Scenarios with a regular multicast tree of any size.

use super::{ConnectionSpec, LinkSpec, MAX_NODES, Scenario};
use crate::random;
use crate::{Error, Time};

/// A tree of switches with `fanout`^`depth` leaves, run for 100 ms.
///
/// Host `S` multicasts from the root `Sw1` to the leaves `L1`, `L2` and so on, as connection `multicast`.
/// Host `U` sits at the switch of the farthest leaf and sends to that leaf, as connection `unicast`, so the
/// two compete for its link. Switches are numbered level by level.
///
/// ```
/// let scenario = abr_sim::scenario::TreeSpec::new(4, 2).length_spread(10.0).seed(7).build()?;
/// assert_eq!(scenario.name(), "tree-4x2");
/// # Ok::<(), abr_sim::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct TreeSpec {
    fanout: usize,
    depth: usize,
    seed: u64,
    length_km: f64,
    length_spread: f64,
}

impl TreeSpec {
    /// A tree with `depth` levels of switches, each with `fanout` branches. Its links are 50 km long.
    pub fn new(fanout: usize, depth: usize) -> Self {
        Self { fanout, depth, seed: 0, length_km: 50.0, length_spread: 1.0 }
    }

    /// The scenario's seed, which also draws the spread lengths.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// The length of every link, or with a spread the shortest.
    pub fn length_km(self, length_km: f64) -> Self {
        Self { length_km, ..self }
    }

    /// Draws each branch's length evenly from one to `factor` times the shortest. A factor of 1 is no spread.
    pub fn length_spread(self, factor: f64) -> Self {
        Self { length_spread: factor, ..self }
    }

    /// The scenario.
    ///
    /// # Errors
    /// As for [`to_toml`](Self::to_toml).
    pub fn build(&self) -> Result<Scenario, Error> {
        Scenario::from_bytes(self.to_toml()?.as_bytes(), &format!("tree-{}x{}", self.fanout, self.depth))
    }

    /// The scenario's file.
    ///
    /// # Errors
    /// [`Error::Refused`] if a parameter is out of range, or there would be more than [`MAX_NODES`] nodes.
    pub fn to_toml(&self) -> Result<String, Error> {
        let (switch_count, leaf_count) = self.size()?;
        let switches = (1..=switch_count).map(|number| format!("Sw{number}"));
        let nodes: Vec<_> = switches.chain((1..=leaf_count).map(|number| format!("L{number}"))).collect();
        let (switches, leaves) = nodes.split_at(switch_count);
        let parent = |node: usize| (node - 1) / self.fanout;

        let mut builder = Scenario::builder()
            .duration(Time::from_millis(100))
            .seed(self.seed)
            .default_length_km(self.length_km);
        builder =
            builder.switches(switches).hosts(["S", "U"]).hosts(leaves).link(LinkSpec::new("S", &nodes[0]));
        let mut distances = vec![0.0; nodes.len()];
        for node in 1..nodes.len() {
            let length_km = self.branch_length_km(node);
            distances[node] = distances[parent(node)] + length_km;
            let link = LinkSpec::new(&nodes[parent(node)], &nodes[node]);
            builder = builder.link(if self.length_spread > 1.0 { link.length_km(length_km) } else { link });
        }
        let farthest = (switch_count..nodes.len()).max_by(|&a, &b| distances[a].total_cmp(&distances[b]));
        let farthest = farthest.unwrap_or(switch_count);
        let body = builder
            .link(LinkSpec::new("U", &nodes[parent(farthest)]))
            .connection(ConnectionSpec::new("multicast", "S", leaves))
            .connection(ConnectionSpec::new("unicast", "U", [&nodes[farthest]]))
            .into_toml();
        let (fanout, depth, shared) = (self.fanout, self.depth, &nodes[farthest]);
        Ok(format!(
            "# A tree of fan-out {fanout} and depth {depth}. S multicasts to every leaf; U competes for the \
             link to {shared}.\n{body}"
        ))
    }

    /// The numbers of switches and leaves, once every parameter is checked.
    fn size(&self) -> Result<(usize, usize), Error> {
        let refuse = |message: String| Err(Error::Refused(message));
        if self.fanout == 0 || self.depth == 0 {
            return refuse("a tree's fan-out and depth must be at least 1".into());
        }
        if !(0.001..=1e6).contains(&self.length_km) {
            return refuse(format!(
                "a tree's link length must be from 1 m to 1,000,000 km, not {} km",
                self.length_km
            ));
        }
        if !(1.0..=1e4).contains(&self.length_spread) {
            return refuse(format!(
                "a tree's length spread must be from 1 to 10,000, not {}",
                self.length_spread
            ));
        }
        let (mut switches, mut leaves) = (0, 1usize);
        for _ in 0..self.depth {
            switches += leaves;
            leaves = leaves.saturating_mul(self.fanout);
            if leaves.saturating_add(switches + 2) > MAX_NODES {
                let Self { fanout, depth, .. } = self;
                return refuse(format!(
                    "fan-out {fanout} and depth {depth} pass the limit of {MAX_NODES} nodes"
                ));
            }
        }
        Ok((switches, leaves))
    }

    /// The length of the link above `node`, in whole metres.
    fn branch_length_km(&self, node: usize) -> f64 {
        let uniform = random::nth(self.seed, node as u64) as f64 / u64::MAX as f64;
        (self.length_km * (1.0 + uniform * (self.length_spread - 1.0)) * 1000.0).round() / 1000.0
    }
}
