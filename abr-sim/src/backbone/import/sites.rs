//! Each node's name and position.

use std::collections::HashSet;

use super::graph::{Attribute, Graph, Node};
use super::notes::{Notes, Topic};
use crate::backbone::topology::{Site, UniqueNames};
use crate::geography::Position;
use crate::scenario::quantity::parse_signed;
use crate::scenario::text::normalize;

/// The text that a drawing program shows on a node or an edge.
pub(super) const DRAWN_LABEL: &str = "drawn label";
pub(super) const LABELS: [&str; 3] = ["label", "name", DRAWN_LABEL];
/// A longitude and then a latitude, or else a point in a drawing.
pub(super) const POINT: &str = "pos";
const LATITUDES: [&str; 2] = ["latitude", "lat"];
const LONGITUDES: [&str; 4] = ["longitude", "lon", "lng", "long"];

/// This leaves room in a scenario's names for what hosts and repeats add.
const MAX_LABEL_CHARS: usize = 200;

pub(super) fn attributes() -> impl Iterator<Item = &'static str> {
    LABELS.into_iter().chain([POINT]).chain(LATITUDES).chain(LONGITUDES)
}

pub(super) fn read(graph: &Graph, notes: &mut Notes) -> Vec<Site> {
    let sites = names(graph, notes).into_iter().zip(positions(graph, notes));
    sites.map(|(name, position)| Site { name, position }).collect()
}

fn names(graph: &Graph, notes: &mut Notes) -> Vec<String> {
    let (mut unlabelled, mut shortened) = (0, 0);
    let mut label = |node: &Node| {
        let labels = LABELS.iter().filter_map(|name| node.attributes.get(name));
        let label = labels.map(|label| one_line(&label.value)).find(|label| !label.is_empty());
        unlabelled += usize::from(label.is_none());
        let label = label.unwrap_or_else(|| one_line(&node.id));
        shortened += usize::from(label.chars().count() > MAX_LABEL_CHARS);
        let label = normalize(&label.chars().take(MAX_LABEL_CHARS).collect::<String>());
        if label.is_empty() { "unnamed".to_owned() } else { label }
    };
    let mut names: Vec<_> = graph.nodes.iter().map(&mut label).collect();

    // The first site with each label keeps it, even if that label is one that numbering would make.
    let (mut unique, mut seen) = (UniqueNames::besides(&names), HashSet::new());
    for name in &mut names {
        if !seen.insert(name.clone()) {
            *name = unique.take(name);
        }
    }
    notes.count(Topic::Sites, unlabelled, "site", "Used the id as the name of {}.");
    notes.count(Topic::Sites, shortened, "label", &format!("Cut {{}} to {MAX_LABEL_CHARS} characters."));
    notes.count(Topic::Sites, names.len() - seen.len(), "repeated label", "Numbered {}.");
    names
}

/// Puts one space in the place of line breaks and of whatever else a name may not hold.
fn one_line(label: &str) -> String {
    let words = label.split(|c: char| c.is_control() || matches!(c, '\u{FFFE}' | '\u{FFFF}')).map(str::trim);
    normalize(&words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" "))
}

fn positions(graph: &Graph, notes: &mut Notes) -> Vec<Option<Position>> {
    let mut unreadable = Vec::new();
    let mut positions: Vec<_> = graph.nodes.iter().map(|node| coordinates(node, &mut unreadable)).collect();

    let mut points = Vec::new();
    for (index, node) in graph.nodes.iter().enumerate().filter(|&(index, _)| positions[index].is_none()) {
        let Some(attribute) = node.attributes.get(POINT) else { continue };
        match point(&attribute.value) {
            Some(point) => points.push((index, point)),
            None => unreadable.push(attribute),
        }
    }
    // NetworkX's layouts lie within 1 of the origin, where the Earth has only sea.
    let is_layout = points.iter().all(|(_, point)| point.iter().all(|part| part.abs() <= 1.0));
    let is_on_earth = points.iter().all(|(_, [east, north])| east.abs() <= 180.0 && north.abs() <= 90.0);
    if is_layout || !is_on_earth {
        let sentence =
            "The `pos` of {} belongs to a drawing, not to a map. Any lengths made from it are not real.";
        notes.count(Topic::Sites, points.len(), "site", sentence);
    } else {
        notes.add(Topic::Sites, "Took `pos` for a longitude and then a latitude.");
        for (index, [longitude, latitude]) in points {
            positions[index] = Some(Position { latitude, longitude });
        }
    }
    notes.unreadable(Topic::Sites, &unreadable, graph);
    let unplaced = positions.iter().filter(|position| position.is_none()).count();
    notes.count(Topic::Sites, unplaced, "site", "Found no coordinates for {}.");
    positions
}

fn coordinates<'a>(node: &'a Node, unreadable: &mut Vec<&'a Attribute>) -> Option<Position> {
    let mut degrees = |names: &[&str], range: std::ops::RangeInclusive<f64>| {
        let attribute = node.attributes.first_of(names)?;
        // No angle has thousands, so a comma marks decimals.
        let degrees =
            parse_signed(&attribute.value.replace(',', ".")).ok().filter(|angle| range.contains(angle));
        unreadable.extend(degrees.is_none().then_some(attribute));
        degrees
    };
    let (latitude, longitude) = (degrees(&LATITUDES, -90.0..=90.0), degrees(&LONGITUDES, -180.0..=360.0));
    let longitude = longitude.map(|east| if east > 180.0 { east - 360.0 } else { east });
    // Many programs write 0, 0 for an unknown position. It lies in the ocean, so it counts as missing.
    Some(Position { latitude: latitude?, longitude: longitude? })
        .filter(|_| (latitude, longitude) != (Some(0.0), Some(0.0)))
}

/// Reads `[6.04, 50.76]`, `(6.04, 50.76)` or `6.04 50.76`.
fn point(text: &str) -> Option<[f64; 2]> {
    let parts = text.split([',', ' ', '[', ']', '(', ')', '"', '!']).filter(|part| !part.is_empty());
    let numbers = parts.map(|part| part.parse().ok().filter(|number: &f64| number.is_finite()));
    numbers.collect::<Option<Vec<_>>>()?.try_into().ok()
}
