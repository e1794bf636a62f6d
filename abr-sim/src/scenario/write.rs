//! A model as canonical TOML.
//!
//! `[defaults]` spells out every parameter of the first link, switch and ABR connection, and the others
//! list only what differs. So the text depends on the model alone, and stays short for a large tree.

use std::fmt::{self, Display, Formatter};
use std::time::Duration;

use abr_consolidate::{BranchTimeout, OverloadReference};

use super::assignment::{Assignment, Text, defaults_heading};
use super::keys::{VERSION, abr, connection, defaults, event, link, switch, top, traffic, word};
use super::model::{Abr, Action, Connection, Link, Model, NodeId, Switch, Traffic};
use super::quantity::PICOS_PER_METRE;
use super::typed::{Key, Length, Names, Table};
use crate::Time;
use crate::geography::Position;

/// Displays as the model's scenario file.
pub(super) struct Canonical<'a>(pub &'a Model);

impl Display for Canonical<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let model = self.0;
        let first = [
            top::VERSION.is(VERSION),
            top::DURATION.is(model.duration),
            top::MEASURE_FROM.is_or_word(model.measure_from),
            top::SEED.is(model.seed),
        ];
        write_lines(f, &first, &[])?;
        self.write_nodes(f, &top::SWITCHES, 0..model.switches.len())?;
        self.write_nodes(f, &top::HOSTS, model.switches.len()..model.nodes.len())?;

        let usual_link = write_defaults(f, &defaults::LINK, model.links.first().map(link))?;
        let usual_switch = write_defaults(f, &defaults::SWITCH, model.switches.first().map(switch))?;
        let usual_abr = write_defaults(f, &defaults::ABR, model.connections.iter().find_map(abr))?;
        let switches = model.nodes.iter().zip(&model.switches);
        for (node, own) in
            switches.filter(|(node, own)| node.position.is_some() || **own != model.switches[0])
        {
            writeln!(f, "\n[{}.{}]", top::SWITCH.name, Text(&node.name))?;
            if let Some(Position { latitude, longitude }) = node.position {
                write_lines(f, &[switch::LATITUDE.is(latitude), switch::LONGITUDE.is(longitude)], &[])?;
            }
            write_lines(f, &switch(own), &usual_switch)?;
        }
        for own in &model.links {
            writeln!(f, "\n[[{}]]", top::LINK.name)?;
            self.write_nodes(f, &link::ENDS, own.ends)?;
            write_lines(f, &link(own), &usual_link)?;
        }
        for own in &model.connections {
            self.write_connection(f, own)?;
            write_lines(f, &abr(own).unwrap_or_default(), &usual_abr)?;
        }
        for own in &model.events {
            writeln!(f, "\n[[{}]]\n{}", top::EVENT.name, event::AT.is(own.at))?;
            self.write_action(f, own.action)?;
        }
        Ok(())
    }
}

impl Canonical<'_> {
    fn write_nodes(
        &self,
        f: &mut Formatter<'_>,
        key: &Key<Names>,
        nodes: impl IntoIterator<Item = NodeId>,
    ) -> fmt::Result {
        writeln!(f, "{}", key.lists(nodes.into_iter().map(|node| &self.0.nodes[node].name)))
    }

    fn write_connection(&self, f: &mut Formatter<'_>, own: &Connection) -> fmt::Result {
        let Connection { name, source, leaves, start, start_jitter, stop, traffic: own_traffic, abr: _ } =
            own;
        writeln!(f, "\n[[{}]]\n{}", top::CONNECTION.name, connection::NAME.is_name(name))?;
        writeln!(f, "{}", connection::SOURCE.is_name(&self.0.nodes[*source].name))?;
        self.write_nodes(f, &connection::LEAVES, leaves.iter().copied())?;
        let times = [
            (&connection::START, *start),
            (&connection::START_JITTER, *start_jitter),
            (&connection::STOP, stop.unwrap_or_default()),
        ];
        for (key, time) in times.into_iter().filter(|&(_, time)| time > Time::ZERO) {
            writeln!(f, "{}", key.is(time))?;
        }
        match *own_traffic {
            Traffic::Persistent => Ok(()),
            other => writeln!(f, "{}", traffic(other)),
        }
    }

    fn write_action(&self, f: &mut Formatter<'_>, action: Action) -> fmt::Result {
        let name = match action {
            Action::LinkDown(_) => word::LINK_DOWN,
            Action::LinkUp(_) => word::LINK_UP,
            Action::SetBandwidth(..) => word::SET_BANDWIDTH,
            Action::Join { .. } => word::JOIN,
            Action::Leave { .. } => word::LEAVE,
        };
        writeln!(f, "{}", event::ACTION.is_word(name))?;
        match action {
            Action::LinkDown(link) | Action::LinkUp(link) => {
                self.write_nodes(f, &event::ENDS, self.0.links[link].ends)
            }
            Action::SetBandwidth(link, [forward, reverse]) => {
                self.write_nodes(f, &event::ENDS, self.0.links[link].ends)?;
                let rates = [event::BANDWIDTH.is(forward), event::REVERSE_BANDWIDTH.is(reverse)];
                write_lines(f, &rates, &[event::REVERSE_BANDWIDTH.is(forward)])
            }
            Action::Join { connection, leaf } | Action::Leave { connection, leaf } => {
                writeln!(f, "{}", event::CONNECTION.is_name(&self.0.connections[connection].name))?;
                writeln!(f, "{}", event::LEAF.is_name(&self.0.nodes[leaf].name))
            }
        }
    }
}

/// Writes one table of `[defaults]`, unless the model has no item of that kind. Returns what it wrote.
fn write_defaults(
    f: &mut Formatter<'_>,
    table: &Key<Table>,
    lines: Option<Vec<Assignment>>,
) -> Result<Vec<Assignment>, fmt::Error> {
    if let Some(lines) = &lines {
        writeln!(f, "\n{}", defaults_heading(table))?;
        write_lines(f, lines, &[])?;
    }
    Ok(lines.unwrap_or_default())
}

/// Writes those of `lines` that a reader would not assume anyway.
fn write_lines(f: &mut Formatter<'_>, lines: &[Assignment], assumed: &[Assignment]) -> fmt::Result {
    lines.iter().filter(|line| !assumed.contains(line)).try_for_each(|line| writeln!(f, "{line}"))
}

/// A connection's `traffic`, as an inline table.
pub(crate) fn traffic(traffic: Traffic) -> Assignment<String> {
    let (kind, keys) = match traffic {
        Traffic::Persistent => (word::PERSISTENT, Vec::new()),
        Traffic::Bursty { burst_cells, pause } => {
            (word::BURSTY, vec![traffic::BURST_CELLS.is(burst_cells), traffic::PAUSE.is(pause)])
        }
        Traffic::Vbr { rate, on, off } => {
            (word::VBR, vec![traffic::RATE.is(rate), traffic::ON.is(on), traffic::OFF.is(off)])
        }
        Traffic::Cbr { rate } => (word::CBR, vec![traffic::RATE.is(rate)]),
    };
    let keys: String = keys.iter().map(|key| format!(", {key}")).collect();
    connection::TRAFFIC.is_toml(format!("{{ {}{keys} }}", traffic::KIND.is_word(kind)))
}

// The functions below take their structs apart, so that a new field does not compile until it is written.

fn link(link: &Link) -> Vec<Assignment> {
    let Link { ends: _, bandwidth: [bandwidth, reverse_bandwidth], delay, loss: [loss, reverse_loss] } =
        *link;
    let is_whole_metres = delay.picos().is_multiple_of(PICOS_PER_METRE);
    vec![
        link::BANDWIDTH.is(bandwidth),
        if is_whole_metres { link::LENGTH.is(Length(delay)) } else { link::DELAY.is(delay) },
        link::LOSS.is(loss),
        link::REVERSE_BANDWIDTH.is_or_word((reverse_bandwidth != bandwidth).then_some(reverse_bandwidth)),
        link::REVERSE_LOSS.is_or_word((reverse_loss != loss).then_some(reverse_loss)),
    ]
}

fn switch(switch: &Switch) -> Vec<Assignment> {
    let Switch {
        algorithm,
        ref consolidation,
        allocates,
        ref erica,
        buffer_cells,
        efci_threshold,
        ci_threshold,
        ni_threshold,
        rm_priority,
    } = *switch;
    let time = |duration: Duration| Time::from_picos(duration.as_nanos() as u64 * 1000);
    let reference = match consolidation.overload_reference {
        OverloadReference::CurrentRate => word::CURRENT_RATE,
        OverloadReference::Lower => word::LOWER,
        _ => word::LAST_SENT,
    };
    let timeout = match consolidation.branch_timeout {
        BranchTimeout::Fixed(wait) => switch::BRANCH_TIMEOUT.is(time(wait)),
        BranchTimeout::Off => switch::BRANCH_TIMEOUT.is_word(word::OFF),
        _ => switch::BRANCH_TIMEOUT.is_word(word::ADAPTIVE),
    };
    let allocator = match (allocates, erica.queue_control) {
        (false, _) => word::NONE,
        (true, None) => word::ERICA,
        (true, Some(_)) => word::ERICA_PLUS,
    };
    let mut lines = vec![
        switch::ALGORITHM.is(algorithm),
        switch::OVERLOAD_FACTOR.is(consolidation.overload_factor),
        switch::OVERLOAD_REFERENCE.is_word(reference),
        switch::MAX_SKIP_INCREASE.is_or_word(consolidation.max_skip_increase),
        timeout,
        switch::ALLOCATOR.is_word(allocator),
        switch::TARGET_UTILIZATION.is(erica.target_utilization),
        switch::INTERVAL.is_or_word((!erica.auto_interval).then(|| time(erica.interval))),
        switch::INTERVAL_CELLS.is_or_word((!erica.auto_interval_cells).then_some(erica.interval_cells)),
        switch::DELTA.is(erica.delta),
        switch::LOAD_AVERAGING.is_or_word(erica.load_averaging),
        switch::ACTIVITY_DECAY.is_or_word(erica.activity_decay),
        switch::ACTIVE_ON_BRM.is(erica.active_on_brm),
        switch::MEASURE_RATES.is(erica.measure_rates),
        switch::BUFFER_CELLS.is_or_word(buffer_cells),
        switch::EFCI_THRESHOLD.is_or_word(efci_threshold),
        switch::CI_THRESHOLD.is_or_word(ci_threshold),
        switch::NI_THRESHOLD.is_or_word(ni_threshold),
        switch::RM_PRIORITY.is(rm_priority),
    ];
    if let Some(control) = erica.queue_control {
        lines.extend([
            switch::TARGET_DELAY.is(time(control.target_delay)),
            switch::DRAIN_STEEPNESS.is(control.drain_steepness),
            switch::EMPTY_QUEUE_FACTOR.is(control.empty_queue_factor),
            switch::DRAIN_LIMIT.is(control.drain_limit),
        ]);
    }
    lines
}

/// `None` for VBR and CBR, which take no ABR parameters.
fn abr(connection: &Connection) -> Option<Vec<Assignment>> {
    let Abr { pcr, icr, mcr, rif, rdf, nrm, mrm, trm, adtf, cdf, tbe, tcr } = connection.abr;
    matches!(connection.traffic, Traffic::Persistent | Traffic::Bursty { .. }).then(|| {
        vec![
            abr::PCR.is_or_word(pcr),
            abr::ICR.is_or_word(icr),
            abr::MCR.is(mcr),
            abr::RIF.is(rif),
            abr::RDF.is(rdf),
            abr::NRM.is(nrm),
            abr::MRM.is(mrm),
            abr::TRM.is(trm),
            abr::ADTF.is(adtf),
            abr::CDF.is(cdf),
            abr::TBE.is(tbe),
            abr::TCR.is(tcr),
        ]
    })
}
