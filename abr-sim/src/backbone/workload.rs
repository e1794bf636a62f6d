//! The hosts and connections that are put on a backbone.

use abr_cells::CellRate;

use super::sizing;
use super::topology::{Topology, UniqueNames};
use crate::random::Stream;
use crate::readable::counted;
use crate::scenario::keys::LEAST_BANDWIDTH;
use crate::scenario::kind::MAX_RATE;
use crate::scenario::model::Traffic;
use crate::{Error, Time, readable};

const DEFAULT_LEAVES: usize = 6;
const MAX_CONNECTIONS: usize = 1000;
const MAX_LEAVES_IN_ALL: usize = 100_000;
const LATEST_START: Time = Time::from_millis(3_600_000);

/// The traffic to put on a backbone: by default, four multicasts of six leaves that start together.
///
/// The multicasts are called `g1`, `g2` and so on. Each source and leaf is a host of its own, at a site drawn
/// from the seed. Every second multicast starts at a leaf's site of the one before and sends back to that
/// one's source, so links carry data both ways.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Workload {
    groups: usize,
    leaves: Option<usize>,
    pub(super) seed: u64,
    pub(super) vbr: usize,
    stagger: Time,
    pub(super) bandwidth: Option<CellRate>,
    pub(super) host_bandwidth: Option<CellRate>,
}

impl Default for Workload {
    fn default() -> Self {
        Self {
            groups: 4,
            leaves: None,
            seed: 0,
            vbr: 0,
            stagger: Time::ZERO,
            bandwidth: None,
            host_bandwidth: None,
        }
    }
}

impl Workload {
    /// The number of multicasts.
    pub fn groups(self, groups: usize) -> Self {
        Self { groups, ..self }
    }

    /// The leaves of each multicast. They share sites only if there are too few.
    pub fn leaves(self, leaves: usize) -> Self {
        Self { leaves: Some(leaves), ..self }
    }

    /// Draws the sites, and is the scenario's seed.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Adds this many on/off VBR connections, `v1`, `v2` and so on. Each follows a multicast through its
    /// bottleneck to a leaf, and together they take at most half of any link.
    pub fn vbr(self, connections: usize) -> Self {
        Self { vbr: connections, ..self }
    }

    /// Starts each multicast this long after the one before.
    pub fn stagger(self, gap: Time) -> Self {
        Self { stagger: gap, ..self }
    }

    /// Gives every link this bandwidth, the hosts' too.
    pub fn bandwidth(self, rate: CellRate) -> Self {
        Self { bandwidth: Some(rate), ..self }
    }

    /// Gives every host's link this bandwidth, in place of one that suits its multicast.
    pub fn host_bandwidth(self, rate: CellRate) -> Self {
        Self { host_bandwidth: Some(rate), ..self }
    }

    /// Refuses what is out of range, before any work is done.
    pub(super) fn check(&self) -> Result<(), Error> {
        let Self { groups, vbr, stagger, .. } = *self;
        let leaves = self.leaves.unwrap_or(DEFAULT_LEAVES);
        let mut rates = [self.bandwidth, self.host_bandwidth].into_iter().flatten();
        let fault = if !(1..=MAX_CONNECTIONS).contains(&groups) {
            format!("there must be from 1 to {MAX_CONNECTIONS} groups, not {groups}")
        } else if leaves == 0 {
            "a group must have at least 1 leaf".to_owned()
        } else if leaves.saturating_mul(groups) > MAX_LEAVES_IN_ALL {
            format!(
                "{} of {leaves} leaves pass the limit of {MAX_LEAVES_IN_ALL} leaves",
                counted(groups, "group")
            )
        } else if vbr > MAX_CONNECTIONS {
            format!("there may be up to {MAX_CONNECTIONS} VBR connections, not {vbr}")
        } else if stagger.picos().saturating_mul(groups as u64 - 1) > LATEST_START.picos() {
            format!("a stagger of {stagger} starts the last of {groups} groups after the limit of 1 h")
        } else if let Some(rate) = rates.find(|rate| !(LEAST_BANDWIDTH..=MAX_RATE).contains(rate)) {
            format!("a bandwidth must be from 10 kbps to 1 Tbps, not {}", readable::rate(rate.mbps()))
        } else {
            return Ok(());
        };
        Err(Error::Refused(fault))
    }

    /// Draws the connections in the topology's largest part, and fits their speeds and the duration to it.
    pub(super) fn place_on(&self, topology: &Topology) -> Result<Placement, Error> {
        let mut names = UniqueNames::besides(topology.sites.iter().map(|site| &site.name));
        let mut host = |connection: &str, site: usize, bandwidth| {
            let name = names.take(&format!("{connection}@{}", topology.sites[site].name));
            Host { name, site, bandwidth }
        };
        let groups = self.draw_groups(topology.parts().swap_remove(0));
        let multicasts = groups.iter().enumerate().map(|(index, sites)| {
            let (name, start) = (format!("g{}", index + 1), self.stagger.times(index as u64));
            let hosts = sites.iter().map(|&site| host(&name, site, sizing::OC3)).collect();
            Connection { name, hosts, shared_leaf: None, start, traffic: Traffic::Persistent }
        });
        let (connections, duration) = (multicasts.collect(), sizing::SHORTEST_RUN);
        let mut placement = Placement { workload: self.clone(), connections, duration, uncongested: 0 };
        let bottlenecks = sizing::fit(&mut placement, topology)?;

        let mut random = Stream::new(self.seed, &["vbr"]);
        for index in 0..self.vbr {
            let (name, group) = (format!("v{}", index + 1), index % self.groups);
            let (followed, bottleneck) = (&placement.connections[group].hosts, &bottlenecks[group]);
            let hosts = vec![host(&name, followed[0].site, followed[0].bandwidth)];
            let shared_leaf = Some(followed[bottleneck.leaf].name.clone());
            // Periods around the paper's 20 ms differ, so that the bursts do not stay in step.
            let period = Time::from_millis(15 + random.index(11) as u64);
            let traffic = Traffic::Vbr { rate: bottleneck.vbr_rate, on: period, off: period };
            placement.connections.push(Connection { name, hosts, shared_leaf, start: Time::ZERO, traffic });
        }
        Ok(placement)
    }

    /// The sites of each multicast: its source's, then its leaves'.
    fn draw_groups(&self, mut sites: Vec<usize>) -> Vec<Vec<usize>> {
        let leaves = self.leaves.unwrap_or((sites.len() - 1).clamp(2, DEFAULT_LEAVES));
        let mut random = Stream::new(self.seed, &["groups"]);
        let mut draw = |index: usize| {
            // Each group takes the front of `sites` after a partial shuffle. Until then the front holds the
            // group before, so a swap makes that group's first leaf the source, and its source a leaf.
            let is_reply = index % 2 == 1 && sites.len() > 1;
            if is_reply {
                sites.swap(0, 1);
            }
            for place in (if is_reply { 2 } else { 0 })..sites.len().min(1 + leaves) {
                let other = place + random.index(sites.len() - place);
                sites.swap(place, other);
            }
            sites.iter().copied().cycle().take(1 + leaves).collect()
        };
        (0..self.groups).map(&mut draw).collect()
    }
}

/// The hosts and connections that a workload has drawn on one topology. `sizing` fits their speeds and the
/// duration, and `write` turns them into a file.
pub(super) struct Placement {
    pub workload: Workload,
    /// The multicasts, then the VBR connections.
    pub connections: Vec<Connection>,
    pub duration: Time,
    /// How many multicasts cannot fill any trunk.
    pub uncongested: usize,
}

pub(super) struct Connection {
    pub name: String,
    /// The source, then the leaves that are its own.
    pub hosts: Vec<Host>,
    /// For a VBR connection, the name of its one leaf, which is a host of the multicast that it follows.
    pub shared_leaf: Option<String>,
    pub start: Time,
    pub traffic: Traffic,
}

pub(super) struct Host {
    pub name: String,
    pub site: usize,
    /// The bandwidth of its link to the site's switch.
    pub bandwidth: CellRate,
}

impl Placement {
    /// Sentences that say what was added.
    pub(super) fn describe(&self) -> Vec<String> {
        let Workload { groups, vbr, seed, .. } = self.workload;
        let multicasts = &self.connections[..groups];
        let leaves = multicasts[0].hosts.len() - 1;
        let leaves = if leaves == 1 { "1 leaf".to_owned() } else { format!("{leaves} leaves") };
        let bursts = if vbr > 0 { format!(" and {}", counted(vbr, "VBR connection")) } else { String::new() };
        let speeds = || multicasts.iter().map(|multicast| multicast.hosts[0].bandwidth.mbps());
        let [slowest, fastest] =
            [speeds().fold(f64::MAX, f64::min), speeds().fold(0.0, f64::max)].map(readable::rate);
        let speeds = if slowest == fastest { slowest } else { format!("{slowest} to {fastest}") };
        let mut sentences = vec![format!(
            "Seed {seed} drew {} of {leaves}{bursts}, on hosts with links of {speeds}. They run for {}.",
            counted(groups, "multicast"),
            self.duration
        )];

        if self.uncongested > 0 {
            let uncongested = counted(self.uncongested, "multicast");
            sentences.push(match self.workload.host_bandwidth.or(self.workload.bandwidth) {
                Some(_) => format!(
                    "{uncongested} cannot overload any link between sites. More groups would compete."
                ),
                None => format!(
                    "{uncongested} cannot overload any link between sites, and got one slower leaf as a \
                     bottleneck. To load those links, use --host-bandwidth or --bandwidth."
                ),
            });
        }
        sentences
    }
}
