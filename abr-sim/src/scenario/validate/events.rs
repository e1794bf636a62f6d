//! The events, replayed in time order to check who joins and leaves.

use std::collections::HashSet;

use super::connections::Connections;
use super::network::{Network, bandwidths};
use crate::scenario::diagnostics::Faults;
use crate::scenario::keys::{EVENT, event, top, word};
use crate::scenario::model::{Action, Event};
use crate::scenario::record::Record;
use crate::scenario::text::quoted;

pub(super) fn read(
    top: &Record,
    network: &Network,
    connections: &Connections,
    faults: &mut Faults,
) -> Vec<Event> {
    let mut events = Vec::new();
    // If a join or leave could not be read, membership is unknown, so later ones are not reported as
    // impossible.
    let mut can_replay = true;
    for table in top.items(&top::EVENT) {
        let record = Record::read(table, &EVENT, faults);
        match action(&record, network, connections, faults).zip(record.get(&event::AT)) {
            Some((action, at)) => events.push((Event { at, action }, record.span(&event::LEAF))),
            None => can_replay &= record.has(&event::ENDS),
        }
    }
    events.sort_by_key(|(event, _)| event.at);

    let mut members = HashSet::new();
    for (number, connection) in connections.list.iter().enumerate().filter(|_| !events.is_empty()) {
        members.extend(connection.leaves.iter().map(|&leaf| (number, leaf)));
    }
    for &(Event { at, action }, span) in &events {
        let (Action::Join { connection, leaf } | Action::Leave { connection, leaf }) = action else {
            continue;
        };
        if !connections.is_complete[connection] {
            continue;
        }
        let (is_possible, problem, help) = if matches!(action, Action::Join { .. }) {
            network.check_leaf(connections.list[connection].source, leaf, span, faults);
            let help = "a leaf that joins by event is not listed in `leaves`";
            (members.insert((connection, leaf)), "cannot join: it is already", Some(help.to_owned()))
        } else {
            (members.remove(&(connection, leaf)), "cannot leave: it is not", None)
        };
        if can_replay && !is_possible {
            let (leaf, connection) = (network.nodes.quoted(leaf), quoted(&connections.list[connection].name));
            faults.add_with_help(span, format!("{leaf} {problem} a leaf of {connection} at {at}"), help);
        }
    }
    events.into_iter().map(|(event, _)| event).collect()
}

fn action(
    record: &Record,
    network: &Network,
    connections: &Connections,
    faults: &mut Faults,
) -> Option<Action> {
    let link = network.find_link(record, faults);
    let connection =
        record.item(&event::CONNECTION).and_then(|name| connections.names.find(name, "connection", faults));
    let leaf = record.item(&event::LEAF).and_then(|name| network.nodes.find_host(name, faults));
    Some(match record.word(&event::ACTION)? {
        word::LINK_DOWN => Action::LinkDown(link?.0),
        word::LINK_UP => Action::LinkUp(link?.0),
        word::SET_BANDWIDTH => {
            let (link, is_reversed) = link?;
            let [forward, reverse] = bandwidths(record, &event::BANDWIDTH, &event::REVERSE_BANDWIDTH)?;
            Action::SetBandwidth(link, if is_reversed { [reverse, forward] } else { [forward, reverse] })
        }
        word::JOIN => Action::Join { connection: connection?, leaf: leaf? },
        _ => Action::Leave { connection: connection?, leaf: leaf? },
    })
}
