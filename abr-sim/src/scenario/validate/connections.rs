//! The connections: their members, traffic and ABR parameters.

use std::collections::HashSet;

use abr_cells::CellRate;

use super::names::Names;
use super::network::Network;
use crate::scenario::diagnostics::Faults;
use crate::scenario::keys::{ABR_DEFAULTS, CONNECTION, abr, connection, defaults, top, traffic, word};
use crate::scenario::model::{Abr, Connection, NodeId, Traffic};
use crate::scenario::quantity::format_rate;
use crate::scenario::record::Record;
use crate::scenario::text::quoted;

/// The connections that could be read, with what the check of events needs to know of them.
#[derive(Default)]
pub(super) struct Connections<'a> {
    pub names: Names<'a>,
    /// Indexed by the number that `names` gives. A connection without a usable name is left out.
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
    let defaults = defaults.table(&defaults::ABR, faults);
    if top.item(&top::CONNECTION).is_some_and(|list| list.items().is_empty()) {
        faults.add(top.span(&top::CONNECTION), "a scenario needs at least one connection");
    }
    let mut connections = Connections::default();
    for table in top.items(&top::CONNECTION) {
        let record = Record::read(table, &CONNECTION, faults);
        let number = record
            .item(&connection::NAME)
            .and_then(|name| connections.names.declare(name, "connection", faults));
        let name = table.get(connection::NAME.name).and_then(|name| name.text()).unwrap_or_default();
        let source =
            record.item(&connection::SOURCE).and_then(|source| network.nodes.find_host(source, faults));
        let leaves = leaves(&record, source, network, faults);
        let is_complete = source.is_some() && leaves.len() == record.items(&connection::LEAVES).len().max(1);
        let (start, stop) = (record.value(&connection::START), record.get(&connection::STOP));
        if let Some(stop) = stop.filter(|&stop| stop <= start) {
            faults.add(
                record.span(&connection::STOP),
                format!("`stop` ({stop}) must be after `start` ({start})"),
            );
        }
        let start_jitter = record.value(&connection::START_JITTER);
        let traffic = traffic(&record.table(&connection::TRAFFIC, faults));
        let abr = if matches!(traffic, Traffic::Vbr { .. } | Traffic::Cbr { .. }) {
            for key in ABR_DEFAULTS.keys().filter(|key| record.item(key).is_some()) {
                faults
                    .add(record.span(key), format!("`{}` is for ABR, not for VBR or CBR traffic", key.name));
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
    for item in record.items(&connection::LEAVES) {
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
    let rate = record.value(&traffic::RATE);
    match record.word(&traffic::KIND) {
        Some(word::BURSTY) => Traffic::Bursty {
            burst_cells: record.value(&traffic::BURST_CELLS),
            pause: record.value(&traffic::PAUSE),
        },
        Some(word::VBR) => {
            Traffic::Vbr { rate, on: record.value(&traffic::ON), off: record.value(&traffic::OFF) }
        }
        Some(word::CBR) => Traffic::Cbr { rate },
        _ => Traffic::Persistent,
    }
}

fn abr(record: &Record) -> Abr {
    Abr {
        pcr: record.get(&abr::PCR),
        icr: record.get(&abr::ICR),
        mcr: record.value(&abr::MCR),
        rif: record.value(&abr::RIF),
        rdf: record.value(&abr::RDF),
        nrm: record.value(&abr::NRM),
        mrm: record.value(&abr::MRM),
        trm: record.value(&abr::TRM),
        adtf: record.value(&abr::ADTF),
        cdf: record.value(&abr::CDF),
        tbe: record.value(&abr::TBE),
        tcr: record.value(&abr::TCR),
    }
}

/// Checks that MCR ≤ ICR ≤ PCR. A PCR that depends on the route is left to the network stage.
fn check_rates(record: &Record, name: &str, access_rate: Option<CellRate>, faults: &mut Faults) {
    let pcr_is_link = record.word(&abr::PCR).is_some();
    let pcr = (abr::PCR.name, if pcr_is_link { access_rate } else { record.get(&abr::PCR) });
    let above_mcr = record.get(&abr::ICR).map_or(pcr, |icr| (abr::ICR.name, Some(icr)));
    for (key, (upper, high)) in [(&abr::ICR, pcr), (&abr::MCR, above_mcr)] {
        let Some((low, high)) = record.get(key).zip(high).filter(|(low, high)| low > high) else { continue };
        let lower = key.name;
        let message = format!(
            "the {} of connection {} ({}) is above its {} ({})",
            lower.to_uppercase(),
            quoted(name),
            format_rate(low),
            upper.to_uppercase(),
            format_rate(high),
        );
        let help = if pcr_is_link && upper == abr::PCR.name {
            format!("lower `{lower}`: PCR is the bandwidth of the source's link")
        } else {
            format!("lower `{lower}` or raise `{upper}`")
        };
        faults.add_with_help(record.span(key), message, Some(help));
    }
}
