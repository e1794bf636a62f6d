//! The names of nodes and connections.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use crate::scenario::diagnostics::{Faults, Span};
use crate::scenario::document::Item;
use crate::scenario::keys::top;
use crate::scenario::model::NodeId;
use crate::scenario::record::Record;
use crate::scenario::text::quoted;

/// The most switches and hosts, together, that a scenario may have.
pub const MAX_NODES: usize = 500_000;
const MAX_NAME_CHARS: usize = 256;

/// Distinct names, numbered in the order declared.
#[derive(Default)]
pub(super) struct Names<'a> {
    list: Vec<&'a str>,
    numbers: HashMap<&'a str, usize>,
}

impl<'a> Names<'a> {
    /// Gives a new name its number.
    pub(super) fn declare(&mut self, item: &'a Item, what: &str, faults: &mut Faults) -> Option<usize> {
        let name = text(item, faults)?;
        if name.is_empty() {
            faults.add(&item.span, "a name cannot be empty");
        } else if name.chars().count() > MAX_NAME_CHARS {
            faults.add(&item.span, format!("a name cannot be longer than {MAX_NAME_CHARS} characters"));
        } else if name.contains(|c: char| c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}')) {
            faults.add(&item.span, format!("the name {} has a control character", quoted(name)));
        }
        let Entry::Vacant(slot) = self.numbers.entry(name) else {
            faults.add(&item.span, format!("duplicate {what} name {}", quoted(name)));
            return None;
        };
        self.list.push(name);
        Some(*slot.insert(self.list.len() - 1))
    }

    pub(super) fn find(&self, item: &Item, what: &str, faults: &mut Faults) -> Option<usize> {
        let name = text(item, faults)?;
        let number = self.numbers.get(name).copied();
        if number.is_none() {
            faults.unknown(&item.span, what, name, &self.list);
        }
        number
    }
}

fn text<'a>(item: &'a Item, faults: &mut Faults) -> Option<&'a str> {
    if item.text().is_none() {
        faults.add(&item.span, format!("expected a name in quotes, not {}", item.describe()));
    }
    item.text()
}

/// The names of all nodes, numbered with the switches first. Every other part of validation looks nodes up
/// here.
pub(super) struct Nodes<'a> {
    names: Names<'a>,
    pub switch_count: usize,
    /// False if a list of nodes could not be read. Unknown names are then not reported, since that list may
    /// hold them.
    is_complete: bool,
}

impl<'a> Nodes<'a> {
    pub(super) fn read(top: &Record<'a>, faults: &mut Faults) -> Option<Self> {
        let count = top.items(&top::SWITCHES).len() + top.items(&top::HOSTS).len();
        if count > MAX_NODES {
            faults
                .add(top.span(&top::HOSTS), format!("{count} nodes are more than the limit of {MAX_NODES}"));
            return None;
        }
        let mut names = Names::default();
        let mut declare =
            |key| top.items(key).iter().filter_map(|item| names.declare(item, "node", faults)).count();
        let switch_count = declare(&top::SWITCHES);
        declare(&top::HOSTS);
        let is_complete =
            top.item(&top::HOSTS).is_some() && top.has(&top::SWITCHES) == top.item(&top::SWITCHES).is_some();
        Some(Self { names, switch_count, is_complete })
    }

    pub(super) fn names(&self) -> impl ExactSizeIterator<Item = &'a str> {
        self.names.list.iter().copied()
    }

    /// The node's name, for a message.
    pub(super) fn quoted(&self, node: NodeId) -> String {
        quoted(self.names.list[node])
    }

    pub(super) fn is_switch(&self, node: NodeId) -> bool {
        node < self.switch_count
    }

    pub(super) fn find(&self, item: &Item, faults: &mut Faults) -> Option<NodeId> {
        if self.is_complete {
            self.names.find(item, "node", faults)
        } else {
            self.names.numbers.get(item.text()?).copied()
        }
    }

    pub(super) fn find_host(&self, item: &Item, faults: &mut Faults) -> Option<NodeId> {
        let node = self.find(item, faults)?;
        if self.is_switch(node) {
            faults.add(
                &item.span,
                format!("{} is a switch, but sources and leaves are hosts", self.quoted(node)),
            );
            return None;
        }
        Some(node)
    }

    pub(super) fn find_switch(&self, name: &str, span: &Span, faults: &mut Faults) -> Option<NodeId> {
        match self.names.numbers.get(name) {
            Some(&node) if self.is_switch(node) => return Some(node),
            Some(_) => faults.add(span, format!("{} is a host, not a switch", quoted(name))),
            None if self.is_complete => {
                faults.unknown(span, "switch", name, self.names().take(self.switch_count))
            }
            None => {}
        }
        None
    }
}
