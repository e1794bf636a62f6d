//! A backbone and its traffic as a scenario file, with a line for each link and site.

use std::fmt::{self, Formatter};

use super::topology::{Topology, Trunk};
use super::workload::{Connection, Placement};
use crate::Time;
use crate::scenario::assignment::{Text, defaults_heading};
use crate::scenario::keys::{VERSION, connection, defaults, link, switch, top};
use crate::scenario::model::Traffic;
use crate::scenario::quantity::PICOS_PER_METRE;
use crate::scenario::typed::Length;
use crate::scenario::write::traffic;

/// The default length in the file, which only the hosts' links use: 10 km.
const HOST_LINK_LENGTH: Length = Length(Time::from_picos(10_000 * PICOS_PER_METRE));

/// The file. Each sentence of `heading` becomes a comment, so none may have a control character.
pub(super) fn scenario(heading: &[String], topology: &Topology, placement: &Placement) -> String {
    fmt::from_fn(|f| {
        heading.iter().try_for_each(|sentence| writeln!(f, "# {sentence}"))?;
        writeln!(f, "{}\n{}", top::VERSION.is(VERSION), top::DURATION.is(placement.duration))?;
        writeln!(f, "{}", top::SEED.is(placement.workload.seed))?;
        writeln!(f, "{}", top::SWITCHES.lists(topology.sites.iter().map(|site| &site.name)))?;
        let hosts = placement.connections.iter().flat_map(|connection| &connection.hosts);
        writeln!(f, "{}", top::HOSTS.lists(hosts.map(|host| &host.name)))?;
        write_links(f, topology, placement)?;
        write_positions(f, topology)?;
        placement.connections.iter().try_for_each(|connection| write_connection(f, connection))
    })
    .to_string()
}

fn write_links(f: &mut Formatter<'_>, topology: &Topology, placement: &Placement) -> fmt::Result {
    let name = |site: usize| &topology.sites[site].name;
    let everywhere = placement.workload.bandwidth;
    writeln!(f, "\n{} = [", top::LINK.name)?;
    for &Trunk { ends, length_km, is_length_guessed, bandwidth } in &topology.trunks {
        let length_km = (length_km * 100.0).round() / 100.0;
        let length = link::LENGTH.is_toml(format!("\"{length_km} km\""));
        write!(f, "  {{ {}, {length}", link::ENDS.lists(ends.map(name)))?;
        if let Some([forward, reverse]) = bandwidth.filter(|_| everywhere.is_none()) {
            write!(f, ", {}", link::BANDWIDTH.is(forward))?;
            if reverse != forward {
                write!(f, ", {}", link::REVERSE_BANDWIDTH.is(reverse))?;
            }
        }
        let remark = match (is_length_guessed, bandwidth.or(everywhere.map(|rate| [rate; 2])).is_none()) {
            (false, false) => "",
            (true, false) => " # Its length is a guess.",
            (false, true) => " # Its speed is a guess.",
            (true, true) => " # Its length and speed are guesses.",
        };
        writeln!(f, " }},{remark}")?;
    }
    writeln!(f, "\n  # The hosts' links.")?;
    for host in placement.connections.iter().flat_map(|connection| &connection.hosts) {
        write!(f, "  {{ {}", link::ENDS.lists([&host.name, name(host.site)]))?;
        if Some(host.bandwidth) != everywhere {
            write!(f, ", {}", link::BANDWIDTH.is(host.bandwidth))?;
        }
        writeln!(f, " }},")?;
    }
    writeln!(f, "]\n\n{}", defaults_heading(&defaults::LINK))?;
    writeln!(f, "{}", link::LENGTH.is(HOST_LINK_LENGTH))?;
    writeln!(f, "{}", link::BANDWIDTH.is(everywhere.unwrap_or(topology.usual_bandwidth)))
}

fn write_positions(f: &mut Formatter<'_>, topology: &Topology) -> fmt::Result {
    let placed = topology.sites.iter().filter_map(|site| Some((Text(&site.name), site.position?)));
    for (index, (name, position)) in placed.enumerate() {
        if index == 0 {
            writeln!(f, "\n[{}]", top::SWITCH.name)?;
        }
        let (latitude, longitude) =
            (switch::LATITUDE.is(position.latitude), switch::LONGITUDE.is(position.longitude));
        writeln!(f, "{name} = {{ {latitude}, {longitude} }}")?;
    }
    Ok(())
}

fn write_connection(f: &mut Formatter<'_>, connection: &Connection) -> fmt::Result {
    let Connection { name, hosts, shared_leaf, start, .. } = connection;
    writeln!(f, "\n[[{}]]\n{}", top::CONNECTION.name, connection::NAME.is_name(name))?;
    writeln!(f, "{}", connection::SOURCE.is_name(&hosts[0].name))?;
    let leaves = hosts[1..].iter().map(|host| &host.name).chain(shared_leaf);
    writeln!(f, "{}", connection::LEAVES.lists(leaves))?;
    if *start > Time::ZERO {
        writeln!(f, "{}", connection::START.is(*start))?;
    }
    match connection.traffic {
        Traffic::Persistent => Ok(()),
        other => writeln!(f, "{}", traffic(other)),
    }
}
