//! Reads NetworkX's node-link JSON, which TopoHub and D3 use too.
//!
//! Values are parsed only where they are of use, so a large demand matrix beside the graph costs no memory.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use super::graph::{Attributes, Edge, Fault, Graph, Node, check_depth, known_name};

#[derive(Deserialize)]
#[serde(expecting = "an object with `nodes` and `edges`")]
struct File<'a> {
    directed: Option<bool>,
    #[serde(borrow)]
    nodes: Option<&'a RawValue>,
    #[serde(borrow, alias = "links")]
    edges: Option<&'a RawValue>,
}

pub(super) fn read(text: &str) -> Result<Graph<'_>, Fault> {
    let json = Json(&to_standard_json(text)?);
    let not_node_link = || {
        Fault::of_file(
            "it is JSON, but not an object with `nodes` and `edges` or `links`, as NetworkX's node_link_data makes",
        )
    };
    if text.trim_start().starts_with('[') {
        return Err(not_node_link());
    }
    let file: File = serde_json::from_str(json.0).map_err(|cause| json.malformed(json.0, &cause))?;
    let (nodes, edges) = file.nodes.zip(file.edges).ok_or_else(not_node_link)?;

    let mut graph = Graph { text, ..Graph::default() };
    let mut has_numeric_id = false;
    json.for_each(nodes, "`nodes` must be a list", |_, node| {
        let ([id, key, name], attributes) = json.members(node, ["id", "key", "name"])?;
        // Graphology calls a node's id its `key`. D3's nodes have no id, so its links give a node's name or
        // its index.
        let id = id.or(key).or(name.filter(|name| name.get().starts_with('"')));
        has_numeric_id |= id.is_some_and(|id| id.get().parse::<u64>().is_ok());
        let id = id.map_or_else(|| format!("node {}", graph.nodes.len()), plain);
        graph.add_node(Node { id, offset: json.offset(node.get()), attributes })
    })?;
    json.for_each(edges, "the edges must be a list", |_, edge| {
        let ([source, target], attributes) = json.members(edge, ["source", "target"])?;
        let offset = json.offset(edge.get());
        let (source, target) = source
            .zip(target)
            .ok_or_else(|| Fault::at(offset, "this edge needs a `source` and a `target`"))?;
        let ends = [source, target].map(|end| {
            // NetworkX before version 2 gave a node's index too.
            let index = end.get().parse::<usize>().ok().filter(|_| !has_numeric_id);
            index.and_then(|index| graph.nodes.get(index)).map_or_else(|| plain(end), |node| node.id.clone())
        });
        graph.add_edge(Edge { ends, is_directed: file.directed == Some(true), offset, attributes })
    })?;
    Ok(graph)
}

/// A string's text, or any other value as JSON. A list may be an id, so its spelling is made regular.
fn plain(value: &RawValue) -> String {
    const LONGEST_LIST: usize = 1000;
    let text = value.get();
    let compact = || serde_json::from_str::<serde_json::Value>(text).ok().map(|value| value.to_string());
    let is_short_list = text.starts_with('[') && text.len() <= LONGEST_LIST;
    serde_json::from_str(text)
        .ok()
        .or_else(|| is_short_list.then(compact)?)
        .unwrap_or_else(|| text.to_owned())
}

/// Checks the nesting, and makes standard JSON of the `NaN` and `Infinity` that Python writes. They become
/// empty strings of the same length, so every offset still holds.
fn to_standard_json(text: &str) -> Result<Cow<'_, str>, Fault> {
    let (mut json, bytes) = (Cow::from(text), text.as_bytes());
    let (mut offset, mut depth, mut in_string) = (0, 0usize, false);
    while let Some(&byte) = bytes.get(offset) {
        match byte {
            b'"' => in_string = !in_string,
            b'\\' => offset += 1,
            _ if in_string => {}
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            b'N' | b'I' | b'-' => {
                if let Some(word) =
                    ["NaN", "Infinity", "-Infinity"].iter().find(|word| text[offset..].starts_with(**word))
                {
                    json.to_mut()
                        .replace_range(offset..offset + word.len(), &format!("{:1$}", "\"\"", word.len()));
                    offset += word.len() - 1;
                }
            }
            _ => {}
        }
        check_depth(depth, offset)?;
        offset += 1;
    }
    Ok(json)
}

/// The whole file, of which every raw value is a slice.
struct Json<'a>(&'a str);

impl<'a> Json<'a> {
    fn offset(&self, slice: &str) -> usize {
        slice.as_ptr().addr() - self.0.as_ptr().addr()
    }

    fn malformed(&self, slice: &str, cause: &serde_json::Error) -> Fault {
        let lines_before = slice.split_inclusive('\n').take(cause.line().saturating_sub(1));
        let offset = self.offset(slice) + lines_before.map(str::len).sum::<usize>();
        let message = cause.to_string();
        let message = message.rsplit_once(" at line ").map_or(message.as_str(), |(message, _)| message);
        Fault::at(offset, format!("invalid JSON: {}", message.chars().take(200).collect::<String>()))
    }

    /// The values of some keys of a node or edge, and its attributes.
    fn members<const N: usize>(
        &self,
        object: &'a RawValue,
        keys: [&str; N],
    ) -> Result<([Option<&'a RawValue>; N], Attributes), Fault> {
        let (mut values, mut attributes) = ([None; N], Attributes::default());
        if !object.get().starts_with('{') {
            return Err(Fault::at(
                self.offset(object.get()),
                "each node and edge must be an object, in braces",
            ));
        }
        self.visit(object, |key, value| {
            if let Some(index) = keys.iter().position(|&wanted| wanted == key) {
                values[index] = Some(value);
            }
            let mut keep = |key: &str, value: &RawValue| {
                if let Some(name) = known_name(key).filter(|_| value.get() != "null") {
                    attributes.set(name, &plain(value), self.offset(value.get()));
                }
                Ok(())
            };
            if key == "attributes" && value.get().starts_with('{') {
                self.visit(value, keep)
            } else {
                keep(key, value)
            }
        })?;
        Ok((values, attributes))
    }

    fn for_each(
        &self,
        list: &'a RawValue,
        expected: &str,
        each: impl FnMut(&str, &'a RawValue) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        if !list.get().starts_with('[') {
            return Err(Fault::at(self.offset(list.get()), expected));
        }
        self.visit(list, each)
    }

    fn visit(
        &self,
        value: &'a RawValue,
        each: impl FnMut(&str, &'a RawValue) -> Result<(), Fault>,
    ) -> Result<(), Fault> {
        let mut fault = None;
        let result = serde_json::Deserializer::from_str(value.get())
            .deserialize_any(Parts { each, fault: &mut fault });
        result.map_err(|cause| fault.unwrap_or_else(|| self.malformed(value.get(), &cause)))
    }
}

/// Hands on the parts of a list or an object one at a time, so that a limit stops the reading before memory
/// is spent.
struct Parts<'f, F> {
    /// Takes a key, which is empty in a list, and a value.
    each: F,
    fault: &'f mut Option<Fault>,
}

impl<'a, F: FnMut(&str, &'a RawValue) -> Result<(), Fault>> Parts<'_, F> {
    fn hand_on<E: serde::de::Error>(&mut self, key: &str, value: &'a RawValue) -> Result<(), E> {
        *self.fault = (self.each)(key, value).err();
        if self.fault.is_some() { Err(E::custom("stopped")) } else { Ok(()) }
    }
}

impl<'a, F: FnMut(&str, &'a RawValue) -> Result<(), Fault>> Visitor<'a> for Parts<'_, F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a list or an object")
    }

    fn visit_seq<A: SeqAccess<'a>>(mut self, mut list: A) -> Result<(), A::Error> {
        while let Some(value) = list.next_element()? {
            self.hand_on("", value)?;
        }
        Ok(())
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut object: A) -> Result<(), A::Error> {
        while let Some((key, value)) = object.next_entry::<String, _>()? {
            self.hand_on(&key, value)?;
        }
        Ok(())
    }
}
