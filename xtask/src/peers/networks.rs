//! The scenarios that are not built in.
//! The large ones are written as text, and never parsed here. A child's peak memory is at least its parent's,
//! so this process must stay small.

use abr_sim::{Network, Scenario};
use anyhow::Result;

use super::simulator::Simulator;

/// Writes backbone.toml: a mesh of mixed speeds, with buffers that are limited but lose no cell.
pub(super) fn write_backbone(simulator: &Simulator) -> Result<Scenario> {
    simulator.generate("backbone.toml", "backbone --sites 30 --groups 6 --leaves 8")?;
    let backbone = Scenario::load(simulator.path("backbone.toml"))?
        .with("duration", "3 s")?
        .with("defaults.switch.algorithm", "8")?
        .with("defaults.switch.buffer_cells", "20000")?;
    simulator.write("backbone.toml", &backbone.to_toml())?;
    Ok(backbone)
}

pub(super) fn short_chain() -> Result<String> {
    let mut chain = Scenario::builtin("chain")?;
    let layout = Network::new(&chain)?.layout();
    for [a, b] in layout.links.iter().map(|link| link.ends.map(|node| &layout.nodes[node].name)) {
        chain = chain.with(&format!("link.{a}.{b}.length"), "1 km")?;
    }
    Ok(chain.to_toml())
}

/// The hosts sit at two distant switches, and each multicasts to all the others.
pub(super) fn conference(count: usize) -> String {
    let hosts = each(count, |at| format!("'h{at}', "));
    let members = each(count, |at| {
        let others = each(count, |other| if other == at { String::new() } else { format!("'h{other}', ") });
        link(&format!("h{at}"), ["A", "B"][at % 2])
            + &format!("[[connection]]\nname = 'c{at}'\nsource = 'h{at}'\nleaves = [{others}]\n")
    });
    format!(
        "version = 1\nduration = '3 s'\nswitches = ['A', 'B']\nhosts = [{hosts}]\n\
         defaults.abr.icr = '2 Mbps'\ndefaults.switch.algorithm = 8\n\
         [[link]]\nends = ['A', 'B']\nlength = '1000 km'\n{members}"
    )
}

pub(super) fn many_connections(count: usize) -> String {
    let settings =
        "defaults.switch = { interval = '20 ms', interval_cells = 5000 }\ndefaults.abr.icr = '0.1 Mbps'";
    dumbbell(count, settings, "")
}

/// One connection that runs for 10 s, and others that have this `start` or `stop`.
pub(super) fn busy_among_idle(idle_count: usize, idle_keys: &str) -> String {
    dumbbell(1 + idle_count, "", idle_keys)
}

/// One connection, from S0, that the link between the switches holds to 1 Mbps.
pub(super) fn slow_trunk() -> Result<String> {
    let plain = Scenario::from_toml(&dumbbell(1, "defaults.abr.icr = '0.9 Mbps'", ""))?;
    Ok(plain.with("link.A.B.bandwidth", "1 Mbps")?.with("duration", "60 s")?.to_toml())
}

/// Like [`slow_trunk`], but S0 is next to its switch, and has a leaf on each side of the slow link.
pub(super) fn slow_multicast() -> String {
    format!(
        "version = 1\nduration = '20 s'\nswitches = ['A', 'B']\nhosts = ['S0', 'D0', 'D1']\n\
         {}length = '1 m'\n{}bandwidth = '1 Mbps'\n{}{}\
         [[connection]]\nname = 'S0'\nsource = 'S0'\nleaves = ['D0', 'D1']\nicr = '0.9 Mbps'\n",
        link("S0", "A"),
        link("A", "B"),
        link("B", "D0"),
        link("A", "D1"),
    )
}

/// Each switch around the hub has a host, which sends to the next one's.
pub(super) fn star(count: usize) -> String {
    let switches = each(count, |at| format!("'Sw{at}', "));
    let hosts = each(count, |at| format!("'H{at}', "));
    let spokes = each(count, |at| {
        let (switch, host) = (format!("Sw{at}"), format!("H{at}"));
        link("Hub", &switch) + &link(&switch, &host) + &unicast(&host, &format!("H{}", (at + 1) % count))
    });
    format!("version = 1\nduration = '100 ms'\nswitches = ['Hub', {switches}]\nhosts = [{hosts}]\n{spokes}")
}

/// Each connection has its own two hosts, and all share the link between two switches.
fn dumbbell(count: usize, settings: &str, keys_after_first: &str) -> String {
    let hosts = each(count, |at| format!("'S{at}', 'D{at}', "));
    let connections = each(count, |at| {
        let (source, leaf) = (format!("S{at}"), format!("D{at}"));
        let keys = if at == 0 { "" } else { keys_after_first };
        link(&source, "A") + &link("B", &leaf) + &unicast(&source, &leaf) + keys + "\n"
    });
    let trunk = link("A", "B");
    format!(
        "version = 1\nduration = '10 s'\nswitches = ['A', 'B']\nhosts = [{hosts}]\n{settings}\n{trunk}{connections}"
    )
}

fn link(a: &str, b: &str) -> String {
    format!("[[link]]\nends = ['{a}', '{b}']\n")
}

fn unicast(source: &str, leaf: &str) -> String {
    format!("[[connection]]\nname = '{source}'\nsource = '{source}'\nleaves = ['{leaf}']\n")
}

fn each(count: usize, text: impl Fn(usize) -> String) -> String {
    (0..count).map(text).collect()
}
