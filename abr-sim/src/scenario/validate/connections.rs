//! The connections: their members, traffic and ABR parameters.

use std::collections::HashSet;

use abr_cells::CellRate;

use super::names::Names;
use super::network::Network;
use crate::scenario::diagnostics::Faults;
use crate::scenario::keys::{ABR_DEFAULTS, CONNECTION, TRAFFIC};
use crate::scenario::model::{Abr, Connection, NodeId, Traffic};
use crate::scenario::quantity::format_rate;
use crate::scenario::record::Record;
use crate::scenario::text::quoted;

#[derive(Default)]
pub(super) struct Connections<'a> {
    pub names: Names<'a>,
    /// The connections that have a name, by its number.
    pub list: Vec<Connection>,
    /// Whether the source and all the leaves of each are known.
    pub is_complete: Vec<bool>,
}

pub(super) fn read<'a>(
    top: &Record<'a>,
    defaults: &Record<'a>,
    network: &Network,
    faults: &mut Faults,
) -> Connections<'a> {
    let defaults = defaults.table("abr", &ABR_DEFAULTS, faults);
    if top.item("connection").is_some_and(|list| list.items().is_empty()) {
        faults.add(top.span("connection"), "a scenario needs at least one connection");
    }
    let mut connections = Connections::default();
    for table in top.items("connection") {
        let record = Record::read(table, &CONNECTION, faults);
        let number =
            record.item("name").and_then(|name| connections.names.declare(name, "connection", faults));
        let name = table.get("name").and_then(|name| name.text()).unwrap_or_default();
        let source = record.item("source").and_then(|source| network.nodes.find_host(source, faults));
        let leaves = leaves(&record, source, network, faults);
        let is_complete = source.is_some() && leaves.len() == record.items("leaves").len().max(1);
        let (start, stop) = (record.time("start").unwrap_or_default(), record.time("stop"));
        if let Some(stop) = stop.filter(|&stop| stop <= start) {
            faults.add(record.span("stop"), format!("`stop` ({stop}) must be after `start` ({start})"));
        }
        let start_jitter = record.time("start_jitter").unwrap_or_default();
        let traffic = traffic(&record.table("traffic", &TRAFFIC, faults));
        let abr = if matches!(traffic, Traffic::Vbr { .. } | Traffic::Cbr { .. }) {
            for key in ABR_DEFAULTS.keys().filter(|key| record.item(key.name).is_some()) {
                faults.add(
                    record.span(key.name),
                    format!("`{}` is for ABR, not for VBR or CBR traffic", key.name),
                );
            }
            abr(&Record::empty(&ABR_DEFAULTS))
        } else {
            let record = record.or(&defaults);
            check_rates(&record, name, source.and_then(|source| network.access_rate(source)), faults);
            abr(&record)
        };
        if number.is_some() {
            let (name, source) = (name.to_owned(), source.unwrap_or_default());
            connections.list.push(Connection {
                name,
                source,
                leaves,
                start,
                start_jitter,
                stop,
                traffic,
                abr,
            });
            connections.is_complete.push(is_complete);
        }
    }
    connections
}

fn leaves(record: &Record, source: Option<NodeId>, network: &Network, faults: &mut Faults) -> Vec<NodeId> {
    let mut seen = HashSet::new();
    let mut leaves = Vec::new();
    for item in record.items("leaves") {
        let Some(leaf) = network.nodes.find_host(item, faults) else { continue };
        if !seen.insert(leaf) {
            faults.add(&item.span, format!("leaf {} is repeated", network.nodes.quoted(leaf)));
        } else if let Some(source) = source {
            network.check_leaf(source, leaf, &item.span, faults);
        }
        leaves.push(leaf);
    }
    leaves
}

fn traffic(record: &Record) -> Traffic {
    let time = |key| record.time(key).unwrap_or_default();
    let rate = record.rate("rate").unwrap_or_default();
    match record.word("kind") {
        Some("bursty") => Traffic::Bursty {
            burst_cells: record.count("burst_cells").unwrap_or_default(),
            pause: time("pause"),
        },
        Some("vbr") => Traffic::Vbr { rate, on: time("on"), off: time("off") },
        Some("cbr") => Traffic::Cbr { rate },
        _ => Traffic::Persistent,
    }
}

fn abr(record: &Record) -> Abr {
    Abr {
        pcr: record.rate("pcr"),
        icr: record.rate("icr"),
        mcr: record.rate("mcr").unwrap_or_default(),
        rif: record.number("rif").unwrap_or_default(),
        rdf: record.number("rdf").unwrap_or_default(),
        nrm: record.count("nrm").unwrap_or_default(),
        mrm: record.count("mrm").unwrap_or_default(),
        trm: record.time("trm").unwrap_or_default(),
        adtf: record.time("adtf").unwrap_or_default(),
        cdf: record.number("cdf").unwrap_or_default(),
        tbe: record.count("tbe").unwrap_or_default(),
        tcr: record.rate("tcr").unwrap_or_default(),
    }
}

/// MCR ≤ ICR ≤ PCR, as far as they are known before routing.
fn check_rates(record: &Record, name: &str, access_rate: Option<CellRate>, faults: &mut Faults) {
    let pcr_is_link = record.word("pcr").is_some();
    let rate = |key| if key == "pcr" && pcr_is_link { access_rate } else { record.rate(key) };
    for (lower, upper) in [("icr", "pcr"), ("mcr", if rate("icr").is_some() { "icr" } else { "pcr" })] {
        if let Some((low, high)) = rate(lower).zip(rate(upper)).filter(|(low, high)| low > high) {
            let message = format!(
                "the {} of connection {} ({}) is above its {} ({})",
                lower.to_uppercase(),
                quoted(name),
                format_rate(low),
                upper.to_uppercase(),
                format_rate(high),
            );
            let help = match upper {
                "pcr" if pcr_is_link => format!("lower `{lower}`: PCR is the bandwidth of the source's link"),
                _ => format!("lower `{lower}` or raise `{upper}`"),
            };
            faults.add_with_help(record.span(lower), message, Some(help));
        }
    }
}
