//! A graph as its file has it, in the same form for every format.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use super::{lengths, sites, speeds};
use crate::scenario::text::quoted;

const MAX_NODES: usize = 100_000;
const MAX_EDGES: usize = 250_000;
/// How deep elements, lists and objects may be nested.
const MAX_DEPTH: usize = 64;
/// The rest of a longer value is dropped. One default may serve every node, so its length must be bounded.
const MAX_VALUE_BYTES: usize = 1000;

pub(super) const FORMATS: &str = "GraphML, GML or node-link JSON";

/// Why a file cannot be imported.
pub(super) struct Fault {
    /// The place in the text, in bytes.
    pub offset: Option<usize>,
    pub cause: String,
}

impl Fault {
    pub(super) fn at(offset: usize, cause: impl Into<String>) -> Self {
        Self { offset: Some(offset), cause: cause.into() }
    }

    pub(super) fn of_file(cause: impl Into<String>) -> Self {
        Self { offset: None, cause: cause.into() }
    }
}

pub(super) fn line_at(text: &str, offset: usize) -> usize {
    // A fault at the very end belongs to the last line that has anything on it.
    1 + text.trim_end().bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

pub(super) fn check_depth(depth: usize, offset: usize) -> Result<(), Fault> {
    if depth > MAX_DEPTH {
        return Err(Fault::at(offset, format!("it is nested deeper than the limit of {MAX_DEPTH} levels")));
    }
    Ok(())
}

/// The nodes and edges of a file, with their attributes still as text. Each format's reader fills it through
/// [`add_node`](Self::add_node) and [`add_edge`](Self::add_edge), which enforce the limits.
#[derive(Default)]
pub(super) struct Graph<'a> {
    /// The file, into which the offsets point.
    pub text: &'a str,
    pub nodes: Vec<Node>,
    pub edges: Vec<Edge>,
}

#[derive(Default)]
pub(super) struct Node {
    pub id: String,
    pub offset: usize,
    pub attributes: Attributes,
}

#[derive(Default)]
pub(super) struct Edge {
    /// The ids of its source and target.
    pub ends: [String; 2],
    pub is_directed: bool,
    pub offset: usize,
    pub attributes: Attributes,
}

impl Graph<'_> {
    pub(super) fn add_node(&mut self, node: Node) -> Result<(), Fault> {
        if self.nodes.len() == MAX_NODES {
            return Err(Fault::at(node.offset, format!("it has more nodes than the limit of {MAX_NODES}")));
        }
        self.nodes.push(node);
        Ok(())
    }

    pub(super) fn add_edge(&mut self, edge: Edge) -> Result<(), Fault> {
        if self.edges.len() == MAX_EDGES {
            return Err(Fault::at(edge.offset, format!("it has more edges than the limit of {MAX_EDGES}")));
        }
        self.edges.push(edge);
        Ok(())
    }

    /// Drops the boxes that a drawing program puts around nodes, unless an edge treats one as a node.
    pub(super) fn drop_groups(&mut self, mut groups: HashSet<String>) {
        for end in self.edges.iter().flat_map(|edge| &edge.ends) {
            groups.remove(end);
        }
        self.nodes.retain(|node| !groups.contains(&node.id));
    }

    /// The ends of each edge, as indexes of nodes.
    pub(super) fn edge_ends(&self) -> Result<Vec<[usize; 2]>, Fault> {
        let mut by_id = HashMap::new();
        for (index, node) in self.nodes.iter().enumerate() {
            if let Some(first) = by_id.insert(&node.id, index) {
                let (id, line) = (quoted(&node.id), line_at(self.text, self.nodes[first].offset));
                return Err(Fault::at(node.offset, format!("the node on line {line} has the id {id} too")));
            }
        }
        let find = |edge: &Edge, end: usize| {
            let cause = || format!("an edge ends at {}, which is no node's id", quoted(&edge.ends[end]));
            by_id.get(&edge.ends[end]).copied().ok_or_else(|| Fault::at(edge.offset, cause()))
        };
        self.edges.iter().map(|edge| Ok([find(edge, 0)?, find(edge, 1)?])).collect()
    }
}

/// One value of a node or an edge.
#[derive(Clone)]
pub(super) struct Attribute {
    /// The name as [`known_name`] spells it, whatever the file's own spelling.
    pub name: &'static str,
    pub value: Rc<str>,
    pub offset: usize,
}

/// The importer's own spelling of an attribute's name, if it is of use. Case and punctuation do not matter.
pub(super) fn known_name(name: &str) -> Option<&'static str> {
    fn letters(name: &str) -> impl Iterator<Item = char> {
        name.chars().filter(|c| c.is_alphanumeric()).map(|c| c.to_ascii_lowercase())
    }
    let mut known = sites::attributes().chain(lengths::attributes()).chain(speeds::attributes());
    known.find(|known| name.len() < 32 && letters(known).eq(letters(name)))
}

/// The attributes that are of use, with one value for each name.
#[derive(Clone, Default)]
pub(super) struct Attributes(Vec<Attribute>);

impl Attributes {
    /// Keeps a value in place of any earlier one. Programs write a missing value in many ways, and those are
    /// dropped.
    pub(super) fn set(&mut self, name: &'static str, value: &str, offset: usize) {
        let value = value.trim();
        let is_missing =
            ["nan", "none", "null", "na", "n/a"].iter().any(|word| word.eq_ignore_ascii_case(value));
        if !value.is_empty() && (!is_missing || sites::LABELS.contains(&name)) {
            self.0.retain(|known| known.name != name);
            let value = value[..value.floor_char_boundary(MAX_VALUE_BYTES)].into();
            self.0.push(Attribute { name, value, offset });
        }
    }

    /// Adds to any earlier value, after a comma.
    pub(super) fn extend(&mut self, name: &'static str, value: &str, offset: usize) {
        let whole = self.get(name).map(|earlier| format!("{}, {value}", earlier.value));
        self.set(name, whole.as_deref().unwrap_or(value), offset);
    }

    pub(super) fn get(&self, name: &str) -> Option<&Attribute> {
        self.0.iter().find(|attribute| attribute.name == name)
    }

    /// The attribute with the first of these names that is present.
    pub(super) fn first_of(&self, names: &[&str]) -> Option<&Attribute> {
        names.iter().find_map(|name| self.get(name))
    }
}
