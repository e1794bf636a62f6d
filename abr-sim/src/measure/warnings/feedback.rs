//! Feedback that does not come, or comes too late.

use std::cmp::Reverse;

use super::Diagnosis;
use crate::engine::Silence;
use crate::measure::{TimeoutSummary, Warning};
use crate::network::{HopId, PortId, Tree};
use crate::{Time, readable};

/// A silence is a stall once it has lasted this many FRMs and this many round trips, and also the lesser of
/// [`LONG`] and a quarter of the time for which the source has run.
const MISSED_FRMS: u64 = 8;
const MISSED_ROUND_TRIPS: u64 = 5;
const LONG: Time = Time::from_millis(1000);
/// A backlog delays feedback enough for a warning if cells wait in it for this many round trips, and also for
/// the lesser of this time and a quarter of the run.
const BURYING_WAIT: (u64, Time) = (10, Time::from_millis(100));
/// CBR and VBR that take this share of a link leave RM cells no room.
const FILLED: f64 = 0.99;

/// Returns `silence` if it is long enough to be a stall.
pub(in crate::measure) fn stall(tree: &Tree, silence: Silence, now: Time) -> Option<Silence> {
    let quarter = (now.min(tree.stop) - tree.start).part(4);
    let least = tree.longest_round_trip().times(MISSED_ROUND_TRIPS).max(quarter.min(LONG));
    (silence.frms >= MISSED_FRMS && silence.length >= least).then_some(silence)
}

impl Diagnosis<'_> {
    fn has_rm_priority(&self, port: PortId) -> bool {
        self.switch(port).is_some_and(|switch| switch.rm_priority)
    }

    pub(super) fn no_feedback(&self) -> Option<Warning> {
        let stalls = self.network.trees_by_name().filter_map(|(connection, tree)| {
            Some((
                connection,
                stall(tree, self.engine.source_counters(connection).longest_silence(), self.now)?,
            ))
        });
        let stalls: Vec<_> = stalls.collect();
        let &(connection, silence) = stalls.iter().min_by_key(|(_, silence)| Reverse(silence.length))?;
        let message = format!(
            "{} sent {} FRMs in {} from {} on, and got no BRM, so its rate was not under control. {}",
            self.name(connection),
            silence.frms,
            readable::time(silence.length),
            readable::time(silence.since),
            self.cause_of_silence(&self.network.trees()[connection], silence),
        );
        Some(Warning::new("no-feedback", message).among(stalls.len(), "connections"))
    }

    fn cause_of_silence(&self, tree: &Tree, silence: Silence) -> String {
        let (model, time) = (self.network.model(), silence.since + silence.length.part(2));
        let hops = || tree.hops.iter().filter(|hop| hop.joined.at(time));
        let ports = || hops().flat_map(|hop| [hop.port, hop.port.reverse()]);
        let wait = |port| self.engine.full_counters(port, self.now).longest_wait;
        let broken = ports().filter(|&port| port.loss(model) >= 0.5 || !self.network.link(port).up.at(time));
        let slowest = ports()
            .filter(|&port| !self.has_rm_priority(port))
            .min_by_key(|&port| (Reverse(wait(port)), port.names(model)));
        let filled = ports().filter(|&port| {
            let (demand, link) = self.load(port, time);
            demand.priority_peak >= FILLED * link
        });
        if hops().next().is_none() {
            "Its last leaf had left; give it a stop".to_owned()
        } else if let Some([from, to]) = broken.map(|port| port.names(model)).min() {
            let remedy = match self.network.passes_rm_cells(tree, 0, time) {
                true => "other leaves can answer, so set branch_timeout to \"adaptive\" or a shorter time",
                false => {
                    "no leaf can answer, so mend that link, or set tbe so that the source slows down by \
                     itself"
                }
            };
            format!("The link from {from} to {to} was down or loses most cells; {remedy}")
        } else if let Some([from, to]) = filled.map(|port| port.names(model)).min() {
            format!(
                "CBR or VBR traffic fills the link from {from} to {to}, and goes ahead of RM cells; lower \
                 its rate"
            )
        } else if let Some(port) = slowest.filter(|&port| wait(port).times(2) >= silence.length) {
            let ([from, to], wait) = (port.names(model), readable::time(wait(port)));
            format!("Cells waited up to {wait} from {from} to {to}; lower icr, or set rm_priority = true")
        } else {
            "Its RM cells are lost or held up on the way; lower the loss, or the CBR and VBR load".to_owned()
        }
    }

    /// The wait at a port that its sources must cause by sending at ICR until their first feedback, and the
    /// connection that sends the most of those cells.
    fn first_bursts(&self, port: PortId) -> Option<(Time, usize)> {
        let (mut cells, mut longest, mut worst) = (0.0, Time::ZERO, None::<(f64, usize)>);
        let mut link = f64::INFINITY;
        for &HopId { connection, hop } in &self.hops_by_port[port.index()] {
            let tree = &self.network.trees()[connection];
            if !tree.is_abr() || !tree.hops[hop].joined.at(tree.start) {
                continue;
            }
            let heard = self.engine.source_counters(connection).first_feedback.unwrap_or(self.now);
            let blind = (heard.min(tree.stop) - tree.start).max(tree.hops[hop].round_trip_from_source);
            let own = tree.initial_rate.cells_per_second() * blind.seconds();
            link = link.min(self.network.link(port).bandwidth.at(tree.start).cells_per_second());
            (cells, longest) = (cells + own, longest.max(blind));
            worst = worst.filter(|&(most, _)| most >= own).or(Some((own, connection)));
        }
        Some((Time::from_picos((1e12 * cells / link) as u64) - longest, worst?.1))
    }

    pub(super) fn high_icr(&self) -> Option<Warning> {
        let (model, floor) = (self.network.model(), BURYING_WAIT.1.min(self.now.part(4)));
        let switch_ports =
            PortId::all(model).filter(|&port| self.switch(port).is_some() && !self.has_rm_priority(port));
        let buried = switch_ports.filter_map(|port| {
            let (expected, connection) = self.first_bursts(port)?;
            let least = floor.max(self.round_trips[connection].times(BURYING_WAIT.0));
            let wait = (expected >= least).then(|| self.engine.full_counters(port, self.now).longest_wait)?;
            (wait >= least).then_some((Reverse(wait), port.names(model), connection))
        });
        let buried: Vec<_> = buried.collect();
        let &(Reverse(wait), [from, to], connection) = buried.iter().min()?;
        let message = format!(
            "{} starts at {}, which floods the link from {from} to {to} before any feedback returns. Its \
             own FRMs then wait there for up to {}, against a round trip of {}; lower icr, or set \
             rm_priority = true",
            self.name(connection),
            readable::rate(self.network.trees()[connection].initial_rate.mbps()),
            readable::time(wait),
            readable::time(self.round_trips[connection]),
        );
        Some(Warning::new("high-icr", message).among(buried.len(), "ports"))
    }
}

pub(super) fn false_timeout(timeouts: &[TimeoutSummary]) -> Option<Warning> {
    let mut wrong = timeouts.iter().filter(|timeout| timeout.is_false);
    let TimeoutSummary { time_ms, switch, connection, branch, .. } = wrong.next()?;
    let message = format!(
        "at {} {switch} stopped waiting for {connection}'s branch to {branch}, which could still reach a \
         leaf. Its RM cells were held up by a queue or lost; set a longer branch_timeout, or \
         rm_priority = true",
        readable::millis(*time_ms),
    );
    Some(Warning::new("false-timeout", message).among(1 + wrong.count(), "timeouts"))
}
