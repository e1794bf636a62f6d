//! Reads GraphML, as the Topology Zoo, NetworkX, igraph, Gephi and yEd write it.
//!
//! The XML parser streams, and knows nothing of DTDs. So no entity is fetched, and only XML's own are
//! expanded.

use std::collections::{HashMap, HashSet};

use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::graph::{Attributes, Edge, FORMATS, Fault, Graph, Node, check_depth, known_name};
use super::notes::{Notes, Topic};
use super::sites::DRAWN_LABEL;
use crate::scenario::text::quoted;

/// An element that has started and not yet ended.
enum Open {
    Root,
    /// An attribute's declaration, with its name if it is of use, and whether nodes and edges have it.
    Key {
        name: Option<&'static str>,
        applies: [bool; 2],
    },
    Graph {
        is_directed: bool,
    },
    Node(Node),
    Edge(Edge),
    /// An element whose text is the value of this attribute.
    Value {
        name: &'static str,
        text: String,
        offset: usize,
    },
    /// A `data` element of no known use, or something in it. yEd puts its labels there.
    Drawing,
    Ignored,
}

#[derive(Default)]
struct Parser<'a> {
    graph: Graph<'a>,
    open: Vec<Open>,
    /// The attribute that each key's id stands for.
    keys: HashMap<String, Option<&'static str>>,
    /// The default attributes of nodes, and then those of edges.
    defaults: [Attributes; 2],
    /// The ids of the nodes that hold a graph.
    groups: HashSet<String>,
    top_graphs: usize,
    hyperedges: usize,
}

pub(super) fn read<'a>(text: &'a str, notes: &mut Notes) -> Result<Graph<'a>, Fault> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let mut parser = Parser { graph: Graph { text, ..Graph::default() }, ..Parser::default() };
    loop {
        let offset = reader.buffer_position() as usize;
        match reader.read_event().map_err(|cause| malformed(reader.error_position() as usize, cause))? {
            Event::Start(tag) => parser.start(&Tag { tag, offset })?,
            Event::End(_) => parser.end()?,
            Event::Text(text) => parser.append(&text),
            Event::CData(text) => parser.append(&text),
            Event::GeneralRef(name) if matches!(parser.open.last(), Some(Open::Value { .. })) => {
                let reference = format!("&{};", &*name);
                let cause = || {
                    format!(
                        "{} is not one of XML's own entities, and no other is expanded",
                        quoted(&reference)
                    )
                };
                parser.append(&unescape(&reference).map_err(|_| Fault::at(offset, cause()))?);
            }
            Event::Eof if parser.open.is_empty() => break,
            Event::Eof => {
                return Err(Fault::at(offset, "it ends before `</graphml>`, so it may be cut short"));
            }
            _ => {}
        }
    }
    notes.count(Topic::File, parser.top_graphs.saturating_sub(1), "graph", "Ignored {} after the first.");
    notes.count(Topic::File, parser.hyperedges, "hyperedge", "Ignored {}.");
    parser.graph.drop_groups(parser.groups);
    Ok(parser.graph)
}

fn malformed(offset: usize, cause: impl ToString) -> Fault {
    // The parser's message may quote any amount of the file.
    let cause: String = cause.to_string().chars().filter(|c| !c.is_control()).take(200).collect();
    Fault::at(offset, format!("invalid XML: {cause}"))
}

impl Parser<'_> {
    fn start(&mut self, tag: &Tag) -> Result<(), Fault> {
        let offset = tag.offset;
        check_depth(self.open.len() + 1, offset)?;
        let value = |name| Open::Value { name, text: String::new(), offset };
        let element = match (self.open.last(), tag.name()) {
            (None, "graphml") => Open::Root,
            (None, other) => return Err(Fault::at(offset, not_graphml(other))),
            (Some(Open::Root), "key") => {
                let (id, owner) = (tag.required("id")?, tag.attribute("for")?);
                let name = known_name(tag.attribute("attr.name")?.as_ref().unwrap_or(&id));
                if self.keys.insert(id, name).is_some_and(|earlier| earlier != name) {
                    return Err(Fault::at(offset, "an earlier `<key>` has the same id"));
                }
                let applies = ["node", "edge"]
                    .map(|kind| owner.as_ref().is_none_or(|owner| owner == kind || owner == "all"));
                Open::Key { name, applies }
            }
            (Some(&Open::Key { name: Some(name), .. }), "default") => value(name),
            (Some(Open::Root), "graph") => {
                self.top_graphs += 1;
                if self.top_graphs == 1 { tag.graph()? } else { Open::Ignored }
            }
            (Some(Open::Node(node)), "graph") => {
                if !self.groups.contains(&node.id) {
                    self.groups.insert(node.id.clone());
                }
                tag.graph()?
            }
            (Some(Open::Graph { .. }), "node") => {
                Open::Node(Node { id: tag.required("id")?, offset, attributes: self.defaults[0].clone() })
            }
            (Some(&Open::Graph { is_directed }), "edge") => Open::Edge(Edge {
                ends: [tag.required("source")?, tag.required("target")?],
                is_directed: tag.attribute("directed")?.map_or(is_directed, |own| own == "true"),
                offset,
                attributes: self.defaults[1].clone(),
            }),
            (Some(Open::Graph { .. }), "hyperedge") => {
                self.hyperedges += 1;
                Open::Ignored
            }
            (Some(Open::Node(_) | Open::Edge(_)), "data") => {
                let key = tag.required("key")?;
                self.keys.get(&key).copied().unwrap_or_else(|| known_name(&key)).map_or(Open::Drawing, value)
            }
            (Some(Open::Drawing), "NodeLabel" | "EdgeLabel" | "Label.Text") => value(DRAWN_LABEL),
            (Some(Open::Drawing), "Label") if tag.attribute("Text")?.is_some() => {
                Open::Value { name: DRAWN_LABEL, text: tag.required("Text")?, offset }
            }
            (Some(Open::Drawing), _) => Open::Drawing,
            _ => Open::Ignored,
        };
        self.open.push(element);
        Ok(())
    }

    fn append(&mut self, more: &str) {
        if let Some(Open::Value { text, .. }) = self.open.last_mut() {
            text.push_str(more);
        }
    }

    fn end(&mut self) -> Result<(), Fault> {
        match self.open.pop() {
            Some(Open::Node(node)) => self.graph.add_node(node)?,
            Some(Open::Edge(edge)) => self.graph.add_edge(edge)?,
            Some(Open::Value { name, text, offset }) => {
                match self.open.iter_mut().rfind(|owner| !matches!(owner, Open::Drawing)) {
                    // Of a node's labels in a drawing, the first is its name. Any of an edge's may have its
                    // speed.
                    Some(Open::Node(node)) if name != DRAWN_LABEL || node.attributes.get(name).is_none() => {
                        node.attributes.set(name, &text, offset);
                    }
                    Some(Open::Edge(edge)) if name == DRAWN_LABEL => {
                        edge.attributes.extend(name, &text, offset)
                    }
                    Some(Open::Edge(edge)) => edge.attributes.set(name, &text, offset),
                    Some(Open::Key { applies, .. }) => {
                        for (defaults, _) in self.defaults.iter_mut().zip(applies).filter(|pair| *pair.1) {
                            defaults.set(name, &text, offset);
                        }
                    }
                    _ => {}
                }
            }
            _ => {}
        }
        Ok(())
    }
}

fn not_graphml(root: &str) -> String {
    match root.to_ascii_lowercase().as_str() {
        "html" => "it is a web page; download the raw file that the page shows".to_owned(),
        "network" => {
            "it looks like SNDlib's own XML; TopoHub has the same networks as node-link JSON".to_owned()
        }
        _ => format!("its root element is {}, so it is not {FORMATS}", quoted(root)),
    }
}

/// A start tag, and its place in the file.
struct Tag<'a> {
    tag: BytesStart<'a>,
    offset: usize,
}

impl Tag<'_> {
    fn name(&self) -> &str {
        self.tag.local_name().into_inner()
    }

    fn attribute(&self, name: &str) -> Result<Option<String>, Fault> {
        let found = self.tag.try_get_attribute(name).map_err(|cause| malformed(self.offset, cause))?;
        let value = found.map(|attribute| attribute.normalized_value(XmlVersion::Explicit1_0)).transpose();
        Ok(value.map_err(|cause| malformed(self.offset, cause))?.map(Into::into))
    }

    fn required(&self, name: &str) -> Result<String, Fault> {
        self.attribute(name)?
            .ok_or_else(|| Fault::at(self.offset, format!("this `<{}>` has no `{name}`", self.name())))
    }

    fn graph(&self) -> Result<Open, Fault> {
        Ok(Open::Graph { is_directed: self.attribute("edgedefault")?.is_some_and(|kind| kind == "directed") })
    }
}
