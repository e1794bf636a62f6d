//! The links, and which hosts they let reach each other.

use std::collections::{BTreeSet, HashMap};

use abr_cells::CellRate;

use super::names::Nodes;
use crate::Time;
use crate::scenario::diagnostics::{Faults, Span};
use crate::scenario::keys::{LINK, defaults, event, link, top};
use crate::scenario::model::{Link, LinkId, NodeId};
use crate::scenario::record::Record;
use crate::scenario::typed::{Key, Length, Names};

/// The links that could be read. The checks of connections and events ask it which links and paths exist.
pub(super) struct Network<'a> {
    pub nodes: &'a Nodes<'a>,
    links: Vec<Link>,
    by_ends: HashMap<[NodeId; 2], LinkId>,
    /// Each node's links.
    attached: Vec<Vec<LinkId>>,
    /// For each host, the components that it has a link to. A component is a set of switches that can all
    /// reach each other. Hosts do not forward, so a path through switches stays in one component.
    components: Vec<BTreeSet<NodeId>>,
    /// False if some link could not be read. Missing links and paths are then not reported, since that link
    /// may be the one.
    is_complete: bool,
}

impl<'a> Network<'a> {
    pub(super) fn read(top: &Record, defaults: &Record, nodes: &'a Nodes<'a>, faults: &mut Faults) -> Self {
        let defaults = defaults.table(&defaults::LINK, faults);
        let default_delay = delay(&defaults, faults).or(length_delay(&defaults));
        let mut network = Self {
            nodes,
            links: Vec::new(),
            by_ends: HashMap::with_capacity(top.items(&top::LINK).len()),
            attached: vec![Vec::new(); nodes.names().len()],
            components: vec![BTreeSet::new(); nodes.names().len()],
            is_complete: top.has(&top::LINK) == top.item(&top::LINK).is_some(),
        };
        for table in top.items(&top::LINK) {
            let record = Record::read(table, &LINK, faults);
            let delay = delay(&record, faults).or(default_delay).unwrap_or_default();
            let record = record.or(&defaults);
            let Some(ends) = network.ends(&record, &link::ENDS, faults) else {
                network.is_complete = false;
                continue;
            };
            let bandwidth =
                bandwidths(&record, &link::BANDWIDTH, &link::REVERSE_BANDWIDTH).unwrap_or_default();
            let loss = record.value(&link::LOSS);
            let loss = [loss, record.get(&link::REVERSE_LOSS).unwrap_or(loss)];
            network.add(Link { ends, bandwidth, delay, loss }, record.span(&link::ENDS), faults);
        }
        network.find_components();
        network
    }

    pub(super) fn into_links(self) -> Vec<Link> {
        self.links
    }

    fn ends(&self, record: &Record, key: &Key<Names>, faults: &mut Faults) -> Option<[NodeId; 2]> {
        let [a, b] = record.items(key) else { return None };
        let (a, b) = (self.nodes.find(a, faults), self.nodes.find(b, faults));
        let ends = [a?, b?];
        if a == b {
            faults.add(
                record.span(key),
                format!("a link cannot join {} to itself", self.nodes.quoted(ends[0])),
            );
            return None;
        }
        Some(ends)
    }

    fn add(&mut self, link: Link, span: &Span, faults: &mut Faults) {
        let id = self.links.len();
        if *self.by_ends.entry(unordered(link.ends)).or_insert(id) != id {
            let [a, b] = link.ends.map(|end| self.nodes.quoted(end));
            return faults.add(span, format!("duplicate link between {a} and {b}"));
        }
        for end in link.ends {
            self.attached[end].push(id);
        }
        self.links.push(link);
    }

    /// Searches each component from its first switch, whose index becomes the component's number.
    fn find_components(&mut self) {
        let mut is_visited = vec![false; self.nodes.switch_count];
        for component in 0..self.nodes.switch_count {
            let mut frontier = vec![component];
            while let Some(node) = frontier.pop() {
                if !self.nodes.is_switch(node) {
                    self.components[node].insert(component);
                } else if !std::mem::replace(&mut is_visited[node], true) {
                    let ends = self.attached[node].iter().flat_map(|&link| self.links[link].ends);
                    frontier.extend(ends.filter(|&end| end != node));
                }
            }
        }
    }

    /// The link that an event's `ends` name, and whether the link itself has them the other way round.
    pub(super) fn find_link(&self, record: &Record, faults: &mut Faults) -> Option<(LinkId, bool)> {
        let ends = self.ends(record, &event::ENDS, faults)?;
        let link = self.by_ends.get(&unordered(ends)).copied();
        if link.is_none() && self.is_complete {
            let [a, b] = ends.map(|end| self.nodes.quoted(end));
            faults.add(record.span(&event::ENDS), format!("there is no link between {a} and {b}"));
        }
        link.map(|link| (link, self.links[link].ends != ends))
    }

    /// The rate at which a host's link takes its cells, if it has only one.
    pub(super) fn access_rate(&self, host: NodeId) -> Option<CellRate> {
        let [link] = self.attached[host][..] else { return None };
        let Link { ends, bandwidth, .. } = self.links[link];
        Some(bandwidth[usize::from(ends[1] == host)]).filter(|&rate| rate > CellRate::ZERO)
    }

    /// Reports a leaf that its source cannot send to.
    pub(super) fn check_leaf(&self, source: NodeId, leaf: NodeId, span: &Span, faults: &mut Faults) {
        let name = |node| self.nodes.quoted(node);
        if source == leaf {
            faults.add(span, format!("the source {} cannot be one of its own leaves", name(source)));
        } else if self.is_complete
            && self.components[source].is_disjoint(&self.components[leaf])
            && !self.by_ends.contains_key(&unordered([source, leaf]))
        {
            let help = match [leaf, source].into_iter().find(|&host| self.attached[host].is_empty()) {
                Some(host) => format!("{} has no link", name(host)),
                None => "a path must lead through switches, as hosts do not forward".to_owned(),
            };
            let message = format!("leaf {} is unreachable from {}", name(leaf), name(source));
            faults.add_with_help(span, message, Some(help));
        }
    }
}

/// The rate from each of a table's `ends` to the other.
pub(super) fn bandwidths(
    record: &Record,
    forward: &Key<CellRate>,
    reverse: &Key<CellRate>,
) -> Option<[CellRate; 2]> {
    let forward = record.get(forward)?;
    Some([forward, record.get(reverse).unwrap_or(forward)])
}

fn unordered([a, b]: [NodeId; 2]) -> [NodeId; 2] {
    [a.min(b), a.max(b)]
}

/// The delay that the table itself gives, by either key.
fn delay(record: &Record, faults: &mut Faults) -> Option<Time> {
    if record.has(&link::LENGTH) && record.has(&link::DELAY) {
        faults.add(record.span(&link::DELAY), "a link takes `length` or `delay`, not both");
    }
    if record.has(&link::LENGTH) { length_delay(record) } else { record.get(&link::DELAY) }
}

/// The delay over the table's length, or over the default length if it gives none.
fn length_delay(record: &Record) -> Option<Time> {
    record.get(&link::LENGTH).map(|Length(delay)| delay)
}
