//! From a document to a model, reporting every fault on the way.
//!
//! A wrong value is reported once, and leaves a placeholder that the later checks pass over. The model
//! is only of use if there are no faults.

mod connections;
mod events;
mod names;
mod network;
mod switches;

pub use names::MAX_NODES;

use super::diagnostics::Faults;
use super::document::{Item, Value};
use super::keys::{self, VERSION, top};
use super::model::{Model, Node};
use super::quantity::Decimal;
use super::record::Record;
use names::Nodes;
use network::Network;

/// Reads a whole document. It returns `None` only after reporting a fault that leaves nothing to build on.
pub(super) fn model(root: &Item, faults: &mut Faults) -> Option<Model> {
    // The other faults of a newer file would only mislead.
    if let Some(version @ Item { value: Value::Number(text) | Value::Text(text), span }) =
        root.get(top::VERSION.name)
        && Decimal::parse(text).is_some_and(|number| number.to_f64(0) > VERSION as f64)
    {
        let message = format!("version {} is newer than this program reads", version.describe());
        faults.add_with_help(span, message, Some(format!("it reads version {VERSION}; upgrade abr-sim")));
        return None;
    }
    let top = Record::read(root, &keys::TOP, faults);
    let defaults = top.table(&top::DEFAULTS, faults);
    let nodes = Nodes::read(&top, faults)?;
    let (switches, positions) = switches::read(&top, &defaults, &nodes, faults);
    let network = Network::read(&top, &defaults, &nodes, faults);
    let connections = connections::read(&top, &defaults, &network, faults);
    let events = events::read(&top, &network, &connections, faults);
    let (duration, measure_from) = (top.get(&top::DURATION)?, top.get(&top::MEASURE_FROM));
    if let Some((from, item)) =
        measure_from.zip(top.item(&top::MEASURE_FROM)).filter(|&(from, _)| from >= duration)
    {
        faults.add(
            &item.span,
            format!("`measure_from` is {from}, so nothing of the {duration} run would be measured"),
        );
    }
    Some(Model {
        duration,
        measure_from,
        seed: top.get(&top::SEED)?,
        nodes: nodes
            .names()
            .zip(positions)
            .map(|(name, position)| Node { name: name.to_owned(), position })
            .collect(),
        switches,
        links: network.into_links(),
        connections: connections.list,
        events,
    })
}
