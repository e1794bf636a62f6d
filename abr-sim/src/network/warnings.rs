//! Settings that are allowed, but under which a network leaves the range in which the model works.
//!
//! Each port is judged whenever its bandwidth or its connections change, as if its link were up. The load of
//! BRMs is judged only at a sample of those times.

use std::collections::BTreeMap;
use std::fmt;

use abr_cells::CellRate;
use abr_erica::Config;

use super::checks::rate_text;
use super::{Demand, Network, PortId};
use crate::Time;
use crate::warning::Warning;

/// An interval that sees fewer cells than this of each connection often misses some altogether.
const LEAST_CELLS_EACH: f64 = 2.0;
/// With room for fewer ABR cells than this in an interval, one priority cell more or less swings the
/// capacity.
const LEAST_CELLS_BESIDE_PRIORITY: f64 = 5.0;
/// In cells per second. Automatic intervals are tested down to this fair share.
const LEAST_FAIR_SHARE: f64 = 50.0;
/// Sums of rates carry rounding errors, so a link counts as overfilled only beyond this multiple of its rate.
const FULL: f64 = 1.0 + 1e-9;
/// A sum of rates below this, in cells per second, is zero. Adding and subtracting rates leaves less than
/// this as rounding, and any real rate is more.
const ROUNDING: f64 = 0.5;
/// The rates of BRMs follow from fair shares, and working those out for one time visits every hop. This
/// bounds the visits over all times.
const HOP_BUDGET: usize = 30_000;

/// The kinds of warning, in the order that they are given.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Concern {
    TargetTooHigh,
    IntervalTooShort,
    TooMuchPriority,
    TooMuchAtLeast,
    TooManyBrms,
    ShareTooSmall,
    TargetQueueTooShort,
}

impl Concern {
    fn code(self) -> &'static str {
        match self {
            Self::TargetTooHigh => "high-target",
            Self::IntervalTooShort => "short-interval",
            Self::TooMuchPriority | Self::TooMuchAtLeast | Self::TooManyBrms => "link-overfilled",
            Self::ShareTooSmall => "small-share",
            Self::TargetQueueTooShort => "short-target-delay",
        }
    }
}

/// One port at one time. Rates are in cells per second.
struct PortState<'a> {
    place: PortAtTime<'a>,
    /// The bandwidth, in cells per second like the other rates.
    link: f64,
    /// What its allocator aims to fill, before priority traffic.
    capacity: f64,
    demand: Demand,
    /// The rate of its BRMs. It is worked out only for some times, and is zero at the others.
    brms: f64,
}

/// A port's two nodes, and a time. It displays as "from A to B at 5 ms".
struct PortAtTime<'a>([&'a str; 2], Time);

impl fmt::Display for PortAtTime<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self([from, to], time) = *self;
        write!(f, "from {from} to {to}")?;
        if time == Time::ZERO { Ok(()) } else { write!(f, " at {time}") }
    }
}

impl Network {
    /// Settings that are allowed, but under which the network is unlikely to do what was meant.
    pub fn warnings(&self) -> Vec<String> {
        self.coded_warnings().iter().map(|warning| warning.message.clone()).collect()
    }

    /// The [`warnings`](Self::warnings) with their codes. Every summary's warnings start with these.
    pub(crate) fn coded_warnings(&self) -> &[Warning] {
        self.warnings.get_or_init(|| self.find_warnings())
    }

    fn find_warnings(&self) -> Vec<Warning> {
        let model = self.model();
        let hops_by_port = self.hops_by_port(|_| true);
        let brm_rates: BTreeMap<_, _> = self
            .brm_check_times()
            .into_iter()
            .map(|time| (time, self.brm_rates(&self.shares(time), time)))
            .collect();

        // For each kind: the first port by name that it applies to, its message, and how many it applies to.
        let mut tallies = BTreeMap::<Concern, ([&str; 2], String, usize)>::new();
        let is_used =
            |port: &PortId| [*port, port.reverse()].iter().any(|way| !hops_by_port[way.index()].is_empty());
        for port in PortId::all(model).filter(is_used) {
            let (demand, bandwidth) =
                (self.demand(hops_by_port[port.index()].iter().copied()), &self.link(port).bandwidth);
            let changes = demand
                .changes
                .iter()
                .map(|change| change.0)
                .chain(bandwidth.changes.iter().map(|change| change.0));
            let mut times: Vec<_> = changes.chain(brm_rates.keys().copied()).chain([Time::ZERO]).collect();
            times.sort_unstable();
            times.dedup();
            let erica = model
                .switches
                .get(port.from(model))
                .filter(|switch| switch.allocates)
                .map(|switch| &switch.erica);
            let mut found = BTreeMap::new();
            for time in times.into_iter().take_while(|&time| time < model.duration) {
                let state = PortState {
                    place: PortAtTime(port.names(model), time),
                    link: bandwidth.at(time).cells_per_second(),
                    capacity: self.target_capacity(port, time),
                    demand: demand.at(time),
                    brms: brm_rates.get(&time).map_or(0.0, |rates| rates[port.index()]),
                };
                let about_erica = erica
                    .filter(|_| state.demand.abr_connections > 0)
                    .map(|erica| state.erica_concerns(erica));
                for (concern, message) in
                    state.overload().into_iter().chain(about_erica.into_iter().flatten())
                {
                    found.entry(concern).or_insert(message);
                }
            }
            for (concern, message) in found {
                let names = port.names(model);
                let first = tallies.entry(concern).or_insert((names, String::new(), 0));
                if names <= first.0 {
                    (first.0, first.1) = (names, message);
                }
                first.2 += 1;
            }
        }
        let describe = |(concern, (_, message, ports)): (Concern, _)| {
            Warning::new(concern.code(), message).among(ports, "ports")
        };
        tallies.into_iter().map(describe).collect()
    }

    /// The times for which the rates of BRMs are worked out: as many [turning points](Self::turning_points)
    /// as the budget allows, spread evenly and including the last.
    fn brm_check_times(&self) -> Vec<Time> {
        let times = self.turning_points();
        let step = times.len().div_ceil(self.share_calls_within(HOP_BUDGET)).max(1);
        times.into_iter().rev().step_by(step).collect()
    }
}

impl PortState<'_> {
    /// Whether the traffic that no feedback can slow is more than the link.
    fn overload(&self) -> Option<(Concern, String)> {
        let (Self { place, demand, .. }, is_too_much) = (self, |rate: f64| rate > FULL * self.link);
        let least = demand.priority_mean + demand.least_abr_rates;
        if is_too_much(demand.priority_peak) {
            let (load, link) = (rate_text(demand.priority_peak), rate_text(self.link));
            let message = format!(
                "CBR and VBR traffic {place} can reach {load}, more than the link's {link}; lower its rate, \
                 or raise that bandwidth"
            );
            Some((Concern::TooMuchPriority, message))
        } else if is_too_much(least) {
            let (least, link) = (rate_text(least), rate_text(self.link));
            let message = format!(
                "the MCRs, out-of-rate FRMs (tcr), CBR and VBR {place} need {least}, more than the link's \
                 {link}, so a queue grows or sources send less than their allowed rate; lower one of them"
            );
            Some((Concern::TooMuchAtLeast, message))
        } else if is_too_much(least + self.brms) {
            let (brms, room) = (rate_text(self.brms), rate_text(self.link - least));
            let message = format!(
                "the BRMs {place} need up to {brms}, but the link has room for {room}, so their queue can \
                 grow for ever; raise nrm or that bandwidth"
            );
            Some((Concern::TooManyBrms, message))
        } else {
            None
        }
    }

    fn erica_concerns(&self, erica: &Config) -> Vec<(Concern, String)> {
        let (Self { place, demand, .. }, mut concerns) = (self, Vec::new());
        let (count, connections) = (demand.abr_connections, f64::from(demand.abr_connections));
        let (target, highest) = (erica.target_utilization, 1.0 / (1.0 + erica.delta));
        if erica.queue_control.is_none() && target > highest {
            let message = format!(
                "a target_utilization of {target} is above 1 / (1 + delta) = {highest:.3}, so the queue \
                 {place} can grow for ever; lower it, or use allocator = \"erica+\""
            );
            concerns.push((Concern::TargetTooHigh, message));
        }
        // With no capacity left, ERICA rightly allows nothing, whatever it measures.
        let left = self.capacity - demand.priority_mean;
        if left <= 0.0 {
            return concerns;
        }

        let by_time = if erica.auto_interval { f64::MAX } else { erica.interval.as_secs_f64() * left };
        let cells = by_time.min(erica.interval_cells_at(count).into()).max(1.0).floor();
        let effect = if count > 1 && cells < LEAST_CELLS_EACH * connections && erica.activity_decay.is_none()
        {
            Some(format!("too few for its {count} connections, so ERICA overrates the fair share"))
        } else if demand.priority_peak > ROUNDING && cells < LEAST_CELLS_BESIDE_PRIORITY {
            Some("too few to measure what CBR and VBR leave".to_owned())
        } else {
            None
        };
        concerns.extend(effect.map(|effect| {
            let remedy = "set interval and interval_cells to \"auto\"";
            (
                Concern::IntervalTooShort,
                format!("an interval {place} sees about {cells} cells, {effect}; {remedy}"),
            )
        }));

        let brms = erica
            .set_aside(CellRate::from_cells_per_second(left), CellRate::from_cells_per_second(self.brms));
        let share = (left - brms.cells_per_second()) / connections;
        if count > 1 && share > 0.0 && share < LEAST_FAIR_SHARE {
            let message = format!(
                "the {count} connections {place} get {share:.1} cells/s each. Below {LEAST_FAIR_SHARE}, RM \
                 cells are too rare for the rates to be sure to settle; raise that bandwidth"
            );
            concerns.push((Concern::ShareTooSmall, message));
        }
        let target_queue = erica.queue_control.map(|control| control.target_delay.as_secs_f64() * left);
        if let Some(cells) = target_queue.filter(|&cells| count > 1 && cells < connections) {
            let message = format!(
                "ERICA+ aims for a queue of {cells:.1} cells {place}, less than one for each of its {count} \
                 connections, so it may leave the link part idle; raise target_delay"
            );
            concerns.push((Concern::TargetQueueTooShort, message));
        }
        concerns
    }
}
