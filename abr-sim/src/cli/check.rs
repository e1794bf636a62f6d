//! The `check` command.

use std::collections::HashMap;

use super::session;
use crate::network::{ConnectionLayout, Layout};
use crate::readable::{self, TIMES};
use crate::{Error, Network, Scenario};

/// A tree with more links than this is shown in part.
const MOST_LINES: usize = 60;

pub(super) fn describe(scenario: &Scenario) -> Result<String, Error> {
    let network = Network::new(scenario)?;
    session::warn(&network);
    let layout = network.layout();
    let switches = layout.nodes.iter().filter(|node| node.is_switch).count();
    let mut text = format!(
        "{} is valid. Duration: {}. Switches: {switches}. Hosts: {}. Links: {}. Connections: {}.\n",
        scenario.name(),
        scenario.duration(),
        layout.nodes.len() - switches,
        layout.links.len(),
        layout.connections.len(),
    );
    for connection in &layout.connections {
        text += &format!("\n{}\n{}", heading(&layout, connection), tree(&layout, connection));
    }
    Ok(text)
}

fn heading(layout: &Layout, connection: &ConnectionLayout) -> String {
    let limit =
        connection.bottleneck.map(|hop| hop.map(|node| layout.nodes[node].name.as_str()).join(" -> "));
    let rate = match (connection.fair_rate, limit) {
        (Some(rate), limit) => {
            format!(
                "fair rate {}, set by {}",
                readable::rate(rate.mbps()),
                limit.as_deref().unwrap_or("its PCR")
            )
        }
        _ if matches!(connection.traffic, "cbr" | "vbr") => "takes no feedback".to_owned(),
        (None, Some(limit)) => {
            format!("its fair rate varies with VBR or bursty traffic, and is lowest at {limit}")
        }
        (None, None) => "no steady fair rate at the end of the run".to_owned(),
    };
    format!("{} ({}): {rate}", connection.name, connection.traffic)
}

/// A round trip with three decimals, which tell apart leaves that differ only by the time to send a cell over
/// one hop.
fn round_trip_text(millis: f64) -> String {
    let (unit, size) = TIMES.unit_for(millis);
    format!("{:.3} {unit}", millis / size)
}

fn tree(layout: &Layout, connection: &ConnectionLayout) -> String {
    let mut children = HashMap::<_, Vec<_>>::new();
    connection.hops.iter().for_each(|&[from, to]| children.entry(from).or_default().push(to));
    let round_trips: HashMap<_, _> =
        connection.leaves.iter().map(|leaf| (leaf.node, leaf.round_trip.millis())).collect();
    let (mut text, mut pending) = (String::new(), vec![(connection.source, 1)]);
    for _ in 0..MOST_LINES {
        let Some((node, depth)) = pending.pop() else { break };
        let round_trip =
            round_trips.get(&node).map(|millis| format!("  (round trip {})", round_trip_text(*millis)));
        text +=
            &format!("{}{}{}\n", "  ".repeat(depth), layout.nodes[node].name, round_trip.unwrap_or_default());
        pending.extend(children.get(&node).into_iter().flatten().rev().map(|&child| (child, depth + 1)));
    }
    if !pending.is_empty() {
        let extreme =
            |pick: fn(f64, f64) -> f64| round_trips.values().copied().reduce(pick).unwrap_or_default();
        let (leaves, shortest, longest) =
            (round_trips.len(), round_trip_text(extreme(f64::min)), round_trip_text(extreme(f64::max)));
        text += &format!("  ... {leaves} leaves in all, with round trips from {shortest} to {longest}\n");
    }
    text
}
