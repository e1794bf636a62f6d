//! Queues that keep growing, stay long, or keep overflowing.

use std::cmp::Reverse;

use super::{Diagnosis, stall};
use crate::measure::Warning;
use crate::measure::queue_watch::{Growth, QueueWatch};
use crate::network::{HopId, PortId, Tree};
use crate::scenario::model::Traffic;
use crate::{Time, readable};

/// A control loop needs about this many round trips, or cycles of VBR traffic, to show where it is going.
const CYCLES_TO_JUDGE: u64 = 4;

/// ERICA+ keeps a queue on purpose, which swings up to a few times its target.
const TARGET_QUEUES: f64 = 4.0;
/// A queue is long if it has this many cells, and its link needs both this time and ten
/// [cycles](Diagnosis::cycle) to send them.
const LONG: (u64, Time) = (1000, Time::from_millis(1000));

impl Diagnosis<'_> {
    /// The longest round trip, or cycle of VBR traffic, among a port's connections.
    fn cycle(&self, port: PortId) -> Time {
        let cycles = self.trees_at(port).map(|(connection, tree)| match tree.traffic {
            Traffic::Vbr { on, off, .. } => on + off,
            _ => self.round_trips[connection],
        });
        cycles.max().unwrap_or_default()
    }

    /// Whether a buffer, ERICA+ or an earlier peak sets a bound that the queue has kept.
    fn shows_bound(&self, growth: &Growth) -> bool {
        let (cells, peak) = (growth.to.1, self.engine.quick_counters(growth.port, self.now).max_queue);
        let switch = self.switch(growth.port);
        // Only priority traffic can queue beyond a buffer.
        let is_full = switch
            .and_then(|switch| switch.buffer_cells)
            .is_some_and(|buffer| peak >= buffer && cells <= buffer + buffer);
        let control = switch.filter(|switch| switch.allocates).and_then(|switch| switch.erica.queue_control);
        let link = self.network.link(growth.port).bandwidth.at(self.now).cells_per_second();
        let target = control.map_or(0.0, |control| control.target_delay.as_secs_f64() * link);
        is_full || cells as f64 <= TARGET_QUEUES * target || growth.recent_peak < peak / 2
    }

    pub(super) fn growing_queue(&self, queues: &QueueWatch) -> Option<Warning> {
        let model = self.network.model();
        let mut growing = queues.growing(|port, span| span >= self.cycle(port).times(CYCLES_TO_JUDGE));
        growing.retain(|growth| !self.shows_bound(growth));
        let worst = growing.iter().min_by_key(|growth| (Reverse(growth.to.1), growth.port.names(model)))?;
        let (&Growth { port, from: (began, first), to: (ended, last), .. }, [from, to]) =
            (worst, worst.port.names(model));
        let message = format!(
            "the queue from {from} to {to} grew from {first} cells at {} to {last} at {}, and shows no sign \
             of a bound. {}",
            readable::time(began),
            readable::time(ended),
            self.cause_of_overload(port),
        );
        Some(Warning::new("queue-growing", message).among(growing.len(), "ports"))
    }

    pub(super) fn long_queue(&self) -> Option<Warning> {
        let model = self.network.model();
        let long = PortId::all(model).filter_map(|port| {
            let cells = Some(self.engine.quick_counters(port, self.now).waiting())
                .filter(|&cells| cells >= LONG.0)?;
            let link = self.network.link(port).bandwidth.at(self.now).cells_per_second();
            let wait = Time::from_picos((1e12 * cells as f64 / link) as u64);
            (wait >= LONG.1.max(self.cycle(port).times(10)))
                .then(|| (Reverse(wait), port.names(model), cells, port))
        });
        let long: Vec<_> = long.collect();
        let &(Reverse(wait), [from, to], cells, port) = long.iter().min()?;
        let message = format!(
            "the queue from {from} to {to} ends with {cells} cells, which take {} to send. {}",
            readable::time(wait),
            self.cause_of_overload(port),
        );
        Some(Warning::new("long-queue", message).among(long.len(), "ports"))
    }

    pub(super) fn overflow(&self, queues: &QueueWatch) -> Option<Warning> {
        let (model, overflows) = (self.network.model(), queues.overflowing());
        let worst =
            overflows.iter().min_by_key(|overflow| (Reverse(overflow.lost), overflow.port.names(model)))?;
        let [from, to] = worst.port.names(model);
        let message = format!(
            "the buffer from {from} to {to} keeps overflowing, and has lost {} of {} cells since {}. {}",
            worst.lost,
            worst.offered,
            readable::time(worst.since),
            self.cause_of_overload(worst.port),
        );
        Some(Warning::new("buffer-overflow", message).among(overflows.len(), "ports"))
    }

    fn cause_of_overload(&self, port: PortId) -> String {
        let model = self.network.model();
        let switch_after = |tree: &Tree, hop: usize| tree.hops[hop].port.to(model);
        let abr = || self.trees_at(port).filter(|(_, tree)| tree.is_abr());
        let noisy = abr().find_map(|(connection, tree)| {
            let switches = tree.forks().map(|hop| switch_after(tree, hop));
            let noisy = switches.filter(|&switch| !model.switches[switch].algorithm.waits_for_branches());
            Some((connection, noisy.map(|switch| &model.nodes[switch].name).min()?))
        });
        let unheard = abr().find(|&(connection, tree)| {
            stall(tree, self.engine.source_counters(connection).silence, self.now).is_some()
        });
        let cut_off = self.hops_by_port[port.index()].iter().find(|&&HopId { connection, hop }| {
            let (tree, time) = (&self.network.trees()[connection], self.now - Time::TICK);
            tree.is_abr()
                && tree.is_sending(time)
                && tree.hops[hop].joined.at(time)
                && !self.network.passes_rm_cells(tree, hop, time)
        });
        let (switch, (demand, link)) = (self.switch(port), self.load(port, self.now - Time::TICK));
        if abr().next().is_none() {
            "No feedback slows its cells, which are CBR, VBR or BRMs; lower their rate, or raise nrm or \
             that bandwidth"
                .to_owned()
        } else if demand.priority_mean + demand.least_abr_rates > link {
            "Feedback cannot slow CBR, VBR, MCRs or out-of-rate FRMs, which need more than that link has; \
             lower their rate, mcr or tcr"
                .to_owned()
        } else if self.now < self.cycle(port).times(CYCLES_TO_JUDGE) {
            "The run may be too short for feedback to take effect; raise duration".to_owned()
        } else if let Some(&HopId { connection, .. }) = cut_off {
            format!(
                "No leaf of {} beyond it can answer, so it goes unheard; mend the link to them, or have \
                 them leave",
                self.name(connection)
            )
        } else if let Some((connection, _)) = unheard {
            format!(
                "{} has long had no feedback; lower its icr, or set tbe so that it slows down by itself",
                self.name(connection)
            )
        } else if let Some((connection, switch)) = noisy {
            format!(
                "{switch} lets {} rise without hearing every branch; try algorithm = 8",
                self.name(connection)
            )
        } else if switch.is_some_and(|switch| !switch.allocates) {
            "No allocator limits the rates there; set allocator = \"erica\", or a lower efci_threshold and \
             rif"
            .to_owned()
        } else {
            let (cause, remedy) = match demand.priority_peak > 0.0 {
                true => ("they hear of CBR or VBR traffic", "that traffic's rate"),
                false => ("feedback slows them", "icr"),
            };
            let drain = match switch.is_some_and(|switch| switch.erica.queue_control.is_some()) {
                true => "lower drain_limit",
                false => "try allocator = \"erica+\", which drains queues",
            };
            format!("Its sources send too much before {cause}; lower {remedy} or rif, or {drain}")
        }
    }
}
