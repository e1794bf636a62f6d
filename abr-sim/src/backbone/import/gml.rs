//! Reads GML, the Graph Modelling Language: keys, each followed by a value or by a list of more in brackets.

use std::borrow::Cow;
use std::collections::HashSet;

use super::graph::{Attributes, Edge, FORMATS, Fault, Graph, Node, check_depth, known_name};
use super::notes::{Notes, Topic};
use super::sites::{DRAWN_LABEL, POINT};
use crate::scenario::text::quoted;

/// The names of the characters from U+00A0 to U+00FF, which GML writes as entities.
const LATIN_1: &str = "nbsp iexcl cent pound curren yen brvbar sect uml copy ordf laquo not shy reg macr deg plusmn \
    sup2 sup3 acute micro para middot cedil sup1 ordm raquo frac14 frac12 frac34 iquest Agrave Aacute Acirc Atilde \
    Auml Aring AElig Ccedil Egrave Eacute Ecirc Euml Igrave Iacute Icirc Iuml ETH Ntilde Ograve Oacute Ocirc Otilde \
    Ouml times Oslash Ugrave Uacute Ucirc Uuml Yacute THORN szlig agrave aacute acirc atilde auml aring aelig ccedil \
    egrave eacute ecirc euml igrave iacute icirc iuml eth ntilde ograve oacute ocirc otilde ouml divide oslash \
    ugrave uacute ucirc uuml yacute thorn yuml";

pub(super) fn read<'a>(text: &'a str, notes: &mut Notes) -> Result<Graph<'a>, Fault> {
    let mut parser = Parser { text, offset: 0, open: Vec::new() };
    let (mut graph, mut others) = (None, 0);
    loop {
        match parser.next_pair() {
            Ok(Some(Pair { key, value: None, .. }))
                if key.eq_ignore_ascii_case("graph") && graph.is_none() =>
            {
                graph = Some(parser.graph()?);
            }
            Ok(Some(pair)) => {
                others += usize::from(pair.key.eq_ignore_ascii_case("graph"));
                parser.skip(&pair)?;
            }
            Ok(None) => break,
            Err(fault) if graph.is_some() => return Err(fault),
            Err(fault) => {
                return Err(Fault {
                    cause: format!("it is not {FORMATS}; as GML, {}", fault.cause),
                    ..fault
                });
            }
        }
    }
    notes.count(Topic::File, others, "graph", "Ignored {} after the first.");
    graph.ok_or_else(|| Fault::of_file(format!("it is not {FORMATS}; as GML, it has no `graph [`")))
}

struct Pair<'a> {
    key: &'a str,
    /// Without its quotes. `None` starts a list, whose pairs come next.
    value: Option<&'a str>,
    offset: usize,
}

/// What a `node` or `edge` list holds.
#[derive(Default)]
struct Item {
    id: Option<String>,
    ends: [Option<String>; 2],
    is_group: bool,
    attributes: Attributes,
}

struct Parser<'a> {
    text: &'a str,
    offset: usize,
    /// Where each list that is still open starts.
    open: Vec<usize>,
}

impl<'a> Parser<'a> {
    fn graph(&mut self) -> Result<Graph<'a>, Fault> {
        let mut graph = Graph { text: self.text, ..Graph::default() };
        let (mut is_directed, mut groups) = (false, HashSet::new());
        while let Some(pair) = self.next_pair()? {
            let offset = pair.offset;
            let missing = |key| Fault::at(offset, format!("this {} has no `{key}`", pair.key));
            match (pair.key.to_ascii_lowercase().as_str(), pair.value) {
                ("directed", Some(value)) => is_directed = value == "1",
                ("node", None) => {
                    let Item { id, is_group, attributes, .. } = self.item()?;
                    let id = id.ok_or_else(|| missing("id"))?;
                    groups.extend(is_group.then(|| id.clone()));
                    graph.add_node(Node { id, offset, attributes })?;
                }
                ("edge", None) => {
                    let Item { ends: [source, target], attributes, .. } = self.item()?;
                    let ends =
                        [source.ok_or_else(|| missing("source"))?, target.ok_or_else(|| missing("target"))?];
                    graph.add_edge(Edge { ends, is_directed: false, offset, attributes })?;
                }
                _ => self.skip(&pair)?,
            }
        }
        graph.edges.iter_mut().for_each(|edge| edge.is_directed = is_directed);
        graph.drop_groups(groups);
        Ok(graph)
    }

    fn item(&mut self) -> Result<Item, Fault> {
        let mut item = Item::default();
        while let Some(pair) = self.next_pair()? {
            match (pair.key.to_ascii_lowercase().as_str(), pair.value.map(unescape)) {
                ("id", Some(id)) => item.id = Some(id.into()),
                ("source", Some(id)) => item.ends[0] = Some(id.into()),
                ("target", Some(id)) => item.ends[1] = Some(id.into()),
                ("isgroup", Some(value)) => item.is_group = value == "1",
                // Without this, the missing bracket would be reported at the end of the file.
                ("node" | "edge", None) => {
                    return Err(Fault::at(pair.offset, format!("a `]` is missing before this {}", pair.key)));
                }
                ("labelgraphics", None) => {
                    while let Some(inner) = self.next_pair()? {
                        if let ("text", Some(text)) = (inner.key, inner.value) {
                            item.attributes.set(DRAWN_LABEL, &unescape(text), inner.offset);
                        }
                        self.skip(&inner)?;
                    }
                }
                (key, Some(value)) => match known_name(key) {
                    // NetworkX writes a pair of numbers by repeating its key.
                    Some(POINT) => item.attributes.extend(POINT, &value, pair.offset),
                    Some(name) => item.attributes.set(name, &value, pair.offset),
                    None => {}
                },
                (_, None) => self.skip(&pair)?,
            }
        }
        Ok(item)
    }

    /// Passes over the list that `pair` starts, if it starts one.
    fn skip(&mut self, pair: &Pair) -> Result<(), Fault> {
        let depth = self.open.len();
        while pair.value.is_none() && self.open.len() >= depth {
            self.next_pair()?;
        }
        Ok(())
    }

    /// `None` at the end of the current list, or of the file.
    fn next_pair(&mut self) -> Result<Option<Pair<'a>>, Fault> {
        let (key, offset) = self.next_token()?;
        match (key, self.open.last()) {
            ("", None) => return Ok(None),
            ("", Some(&start)) => {
                return Err(Fault::at(start, "this `[` is never closed, so the file may be cut short"));
            }
            ("]", Some(_)) => {
                self.open.pop();
                return Ok(None);
            }
            _ if !key.starts_with(|c: char| c.is_alphabetic() || c == '_') => {
                return Err(Fault::at(offset, format!("expected a key, not {}", quoted(key))));
            }
            _ => {}
        }
        let value = match self.next_token()?.0 {
            "" | "]" => return Err(Fault::at(offset, format!("the key {} has no value", quoted(key)))),
            "[" => {
                self.open.push(offset);
                check_depth(self.open.len(), offset)?;
                None
            }
            value => Some(value.trim_matches('"')),
        };
        Ok(Some(Pair { key, value, offset }))
    }

    /// A bracket, a string with its quotes or a word, and where it starts. It is empty at the end of the
    /// file.
    fn next_token(&mut self) -> Result<(&'a str, usize), Fault> {
        let mut rest = self.text[self.offset..].trim_start();
        while rest.starts_with('#') {
            rest = rest.split_once('\n').map_or("", |(_, after)| after).trim_start();
        }
        let start = self.text.len() - rest.len();
        let length = match rest.chars().next() {
            Some('[' | ']') => 1,
            Some('"') => {
                2 + rest[1..].find('"').ok_or_else(|| Fault::at(start, "this string has no closing quote"))?
            }
            _ => rest.find(|c: char| c.is_whitespace() || matches!(c, '[' | ']' | '"')).unwrap_or(rest.len()),
        };
        self.offset = start + length;
        // A string that has lost a quote swallows what follows, up to the opening quote of the next.
        if rest.starts_with('"') && rest[length..].starts_with(|c: char| !c.is_whitespace() && c != ']') {
            return Err(Fault::at(
                start,
                "this string has a quote too many or too few; write one inside it as &quot;",
            ));
        }
        Ok((&rest[..length], start))
    }
}

/// Replaces entities. Many files have a bare `&`, as in `AT&T`, and that stays as it is.
fn unescape(text: &str) -> Cow<'_, str> {
    let Some((first, rest)) = text.split_once('&') else { return text.into() };
    let mut plain = first.to_owned();
    for part in rest.split('&') {
        match part.split_once(';').and_then(|(name, after)| Some((entity(name)?, after))) {
            Some((character, after)) => plain.extend([&character, after]),
            None => plain.extend(["&", part]),
        }
    }
    plain.into()
}

fn entity(name: &str) -> Option<String> {
    let in_xml = quick_xml::escape::unescape(&format!("&{name};")).ok().map(Cow::into_owned);
    in_xml.or_else(|| Some(LATIN_1.split(' ').zip('\u{A0}'..).find(|&(known, _)| known == name)?.1.into()))
}
