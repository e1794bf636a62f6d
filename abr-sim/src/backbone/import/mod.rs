//! From a published topology to a scenario.
//!
//! The bytes are decoded into text, and the reader of its format makes a [`Graph`] of that. Then `sites`,
//! `trunks`, `lengths` and `speeds` decide what the graph's attributes mean, and note whatever they assume.

mod gml;
mod graph;
mod graphml;
mod lengths;
mod node_link;
mod notes;
mod sites;
mod speeds;
mod trunks;

use std::path::Path;

use encoding_rs::{Encoding, UTF_8, WINDOWS_1252};
use regex_lite::Regex;

use self::graph::{Fault, Graph};
use self::notes::{Notes, Topic};
use super::topology::Topology;
use super::{Workload, write};
use crate::Error;
use crate::scenario::MAX_FILE_BYTES;
use crate::scenario::text::{self, quoted};

const MAX_BYTES: usize = 64 << 20;

/// The first bytes of gzip, zip, bzip2, xz and zstd files.
const COMPRESSED: [&[u8]; 5] = [b"\x1F\x8B", b"PK\x03\x04", b"BZh", b"\xFD7zXZ", b"\x28\xB5\x2F\xFD"];

/// A scenario made from a topology file.
#[derive(Clone, Debug)]
pub struct Imported {
    toml: String,
    notes: Vec<String>,
}

impl Imported {
    /// A few lines that say what was read, assumed and added. The scenario's file starts with them too.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The scenario's file.
    pub fn into_toml(self) -> String {
        self.toml
    }
}

/// Makes a scenario from a file in GraphML, GML or NetworkX's node-link JSON. Messages call the file `label`.
///
/// Each node becomes a switch, named after its label. Lengths come from the file or else from coordinates,
/// and speeds from numbers or from text such as `OC-48`. Whatever is missing is assumed, and noted.
///
/// ```
/// use abr_sim::backbone::{Workload, import};
///
/// let gml = r#"graph [
///     node [ id 0 label "Oslo" ] node [ id 1 label "Bergen" ]
///     edge [ source 0 target 1 length 305 LinkLabel "STM-4" ]
/// ]"#;
/// let toml = import(gml.as_bytes(), "norway.gml", &Workload::default())?.into_toml();
/// assert!(toml.contains(r#"{ ends = ["Oslo", "Bergen"], length = "305 km", bandwidth = "622.08 Mbps" }"#));
/// # Ok::<(), abr_sim::Error>(())
/// ```
///
/// # Errors
/// [`Error::Refused`] names the cause, and the line if there is one: the file is malformed, has no node, or
/// is past a limit, or the workload is out of range.
pub fn import(bytes: &[u8], label: &str, workload: &Workload) -> Result<Imported, Error> {
    workload.check()?;
    let mut notes = Notes::default();
    let text = decode(bytes, label, &mut notes)?;
    let topology = read(&text, workload, &mut notes).map_err(|fault| {
        let place = fault.offset.map(|offset| format!(", line {}", graph::line_at(&text, offset)));
        Error::Refused(format!("cannot import {label}{}: {}", place.unwrap_or_default(), fault.cause))
    })?;
    let placement = workload.place_on(&topology)?;

    let file_name = Path::new(label).file_name().map_or(label.into(), |name| name.to_string_lossy());
    let mut lines = vec![format!("Imported {} from {}.", topology.size(), quoted(&file_name))];
    lines.extend(notes.into_lines().chain(placement.describe()));
    let toml = write::scenario(&lines, &topology, &placement);
    // The draft that was routed had no notes and other speeds, so it may have been a little smaller.
    if toml.len() > MAX_FILE_BYTES {
        return Err(Error::Refused(format!("cannot import {label}: {}", too_large().cause)));
    }
    Ok(Imported { toml, notes: lines })
}

/// Decodes what a scenario file may be in, and also the legacy code pages that old topologies are in.
fn decode(bytes: &[u8], label: &str, notes: &mut Notes) -> Result<String, Error> {
    let refuse = |cause: String| Err(Error::Refused(format!("cannot import {label}: {cause}")));
    if bytes.len() > MAX_BYTES {
        return refuse(format!("it is larger than the limit of {} MiB", MAX_BYTES >> 20));
    }
    if COMPRESSED.iter().any(|start| bytes.starts_with(start)) {
        return refuse("it is compressed; unpack it first".to_owned());
    }
    // Editors save as UTF-8 without changing the declaration, and other text is hardly ever valid UTF-8 by
    // chance. Zero bytes mean UTF-16, or no text at all.
    if str::from_utf8(bytes).is_ok() || bytes.contains(&0) {
        return text::decode(bytes, label);
    }
    let encoding = declared_encoding(bytes).unwrap_or_else(|| {
        notes.add(
            Topic::File,
            "The file is not UTF-8, and names no other known encoding, so it was read as Windows-1252.",
        );
        WINDOWS_1252
    });
    let bytes = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(bytes);
    text::decode(encoding.decode_without_bom_handling(bytes).0.as_bytes(), label)
}

/// The legacy encoding that an XML declaration names.
fn declared_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let declaration = Regex::new(r#"<\?xml[^>]*encoding\s*=\s*["']([^"']+)"#).ok()?.captures(&start)?;
    let encoding = Encoding::for_label_no_replacement(declaration[1].as_bytes())?;
    // The bytes have shown that a declaration of UTF-8 or UTF-16 is wrong.
    Some(encoding).filter(|encoding| encoding.output_encoding() != UTF_8)
}

fn read(text: &str, workload: &Workload, notes: &mut Notes) -> Result<Topology, Fault> {
    let graph = parse(text, notes)?;
    let ends = graph.edge_ends()?;
    let sites = sites::read(&graph, notes);
    if ends.iter().flatten().map(|&end| sites[end].name.len()).sum::<usize>() > MAX_FILE_BYTES {
        return Err(too_large());
    }
    let trunks = trunks::read(&graph, &ends, &sites, workload.bandwidth.is_none(), notes);
    let usual_bandwidth = workload.bandwidth.unwrap_or_else(|| trunks::usual_bandwidth(&trunks, notes));
    let topology = Topology { sites, trunks, usual_bandwidth };
    if topology.trunks.is_empty() {
        notes.add(Topic::Shape, "No edge joins two nodes, so all the traffic is on one switch.");
    } else if let [largest, _, ..] = &topology.parts()[..] {
        let (largest, all) = (largest.len(), topology.sites.len());
        let sentence = format!(
            "The network is disconnected, so the traffic stays in its largest part: {largest} of {all} sites."
        );
        notes.add(Topic::Shape, sentence);
    }
    Ok(topology)
}

/// Chooses the reader by the file's content, since downloads often have no extension or the wrong one.
fn parse<'a>(text: &'a str, notes: &mut Notes) -> Result<Graph<'a>, Fault> {
    let graph = match text.trim_start().chars().next() {
        None => Err(Fault::of_file("it is empty")),
        Some('<') => graphml::read(text, notes),
        Some('{' | '[') => node_link::read(text),
        Some(_) => gml::read(text, notes),
    }?;
    if graph.nodes.is_empty() { Err(Fault::of_file("its graph has no nodes")) } else { Ok(graph) }
}

fn too_large() -> Fault {
    Fault::of_file(format!("its scenario would pass the limit of {} MiB", MAX_FILE_BYTES >> 20))
}

fn median(values: impl Iterator<Item = f64>) -> Option<f64> {
    let mut values: Vec<_> = values.collect();
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f64::total_cmp).1)
}
