//! Stage 4: from the engine's counters and log to results.

mod branch_point_meter;
mod convergence;
mod goodput;
mod observer;
mod queue_watch;
mod rate_meter;
mod sampler;
mod summary;
mod targets;
mod warnings;

use abr_consolidate::{AtmFeedback, Metrics};

use self::branch_point_meter::BranchPointMeter;
use self::goodput::Goodputs;
pub use self::observer::{BranchEvent, CapturedCell, Observer, PortSample, RateChange, Sample};
use self::queue_watch::QueueWatch;
use self::rate_meter::{Fairness, RateMeter, jain_index};
pub(crate) use self::sampler::Sampler;
pub use self::summary::{
    BranchPointSummary, ConnectionSummary, LeafSummary, PortName, PortSummary, Summary, TimeoutSummary,
};
use self::warnings::Diagnosis;
use crate::engine::{BranchPointRecord, Counters, Engine, Log, Readings, TimeoutRecord};
use crate::network::{Network, PortId};
pub use crate::warning::Warning;
use crate::{Error, Time};

/// The ports in the order of [`Summary::ports`].
fn switch_ports(network: &Network) -> impl Iterator<Item = PortId> {
    let model = network.model();
    PortId::all(model).filter(|port| port.from(model) < model.switches.len())
}

/// The ports in the order of [`Summary::host_ports`].
fn host_ports(network: &Network, engine: &Engine) -> impl Iterator<Item = PortId> {
    let model = network.model();
    PortId::all(model).filter(|&port| port.from(model) >= model.switches.len() && engine.is_used(port))
}

fn share(part: Time, whole: Time) -> f64 {
    (part.picos() as f64 / whole.picos().max(1) as f64).min(1.0)
}

/// All the meters of one run. They only read the engine, so they cannot change a result.
///
/// [`Simulation`](crate::Simulation) stops the engine at the times that [`next_due`](Self::next_due) and
/// [`next_readings`](Self::next_readings) ask for, and calls [`read`](Self::read) there. After each window it
/// calls [`drain_logs`](Self::drain_logs), and a [`summary`](Self::summary) may then be taken.
pub(crate) struct Measurements {
    /// By connection: its index among the ABR connections, and the meter of its rate.
    rates: Vec<(usize, RateMeter)>,
    /// By connection: the port that sets its fair rate at the end.
    bottlenecks: Vec<Option<PortId>>,
    goodputs: Goodputs,
    queues: QueueWatch,
    branch_points: Vec<BranchPointMeter>,
    /// By branch point.
    is_traced: Vec<bool>,
    /// The traced records of this window, each with the state after it.
    traced: Vec<(BranchPointRecord, Metrics<AtmFeedback>)>,
    timeouts: Vec<TimeoutRecord>,
}

impl Measurements {
    pub(crate) fn new(network: &Network, engine: &mut Engine, traced_switches: &[usize]) -> Self {
        engine.logs().for_each(|log| log.branch_point_states = (!traced_switches.is_empty()).then(Vec::new));
        let model = network.model();
        let mut measurements = Self {
            rates: Vec::new(),
            bottlenecks: Vec::new(),
            goodputs: Goodputs::new(network),
            queues: QueueWatch::new(network),
            branch_points: Vec::new(),
            is_traced: Vec::new(),
            traced: Vec::new(),
            timeouts: Vec::new(),
        };
        let mut abr_index = 0;
        for (connection, (tree, target)) in network.trees().iter().zip(targets::targets(network)).enumerate()
        {
            measurements.bottlenecks.push(target.bottleneck);
            measurements
                .rates
                .push((abr_index, RateMeter::new(target, model.duration, model.measure_from, tree.stop)));
            abr_index += usize::from(tree.is_abr());
            for hop in tree.forks() {
                let switch = tree.hops[hop].port.to(model);
                let is_custom = engine.has_custom_rule[measurements.branch_points.len()];
                let algorithm = (!is_custom).then(|| model.switches[switch].algorithm.number());
                measurements.branch_points.push(BranchPointMeter::new(network, connection, hop, algorithm));
                measurements.is_traced.push(traced_switches.contains(&switch));
            }
        }
        measurements.goodputs.read(Time::ZERO, network, engine);
        measurements
    }

    /// The latest time at which the next window may end.
    pub(crate) fn next_due(&self) -> Time {
        self.goodputs.next_due()
    }

    /// When the engine's counters are next read, in a window that ends at `end`.
    pub(crate) fn next_readings(&self, end: Time) -> Readings {
        Readings { queues: self.queues.next_due().min(end), counts: end }
    }

    /// Takes the readings that are due at `now`.
    pub(crate) fn read(&mut self, network: &Network, engine: &Engine, now: Time) {
        self.queues.read(now, network, engine);
        self.goodputs.read(now, network, engine);
    }

    /// Takes the branch points' records out of a log. Those that are traced wait for
    /// [`drain_logs`](Self::drain_logs).
    pub(crate) fn drain_branch_point_records(&mut self, log: &mut Log) {
        log.branch_points
            .iter()
            .for_each(|record| self.branch_points[record.branch_point as usize].on_record(record));
        let states = log.branch_point_states.iter_mut().flat_map(|states| states.drain(..));
        let records = log.branch_points.iter().copied().zip(states);
        self.traced.extend(records.filter(|(record, _)| self.is_traced[record.branch_point as usize]));
        log.branch_points.clear();
    }

    /// Empties the logs into the meters and the observer.
    pub(crate) fn drain_logs<'a>(
        &mut self,
        network: &Network,
        logs: impl Iterator<Item = &'a mut Log>,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        let mut rates = Vec::new();
        for log in logs {
            rates.append(&mut log.rates);
            self.timeouts.append(&mut log.timeouts);
            self.drain_branch_point_records(log);
        }
        let mut traced = std::mem::take(&mut self.traced);
        // The sorts make the order independent of how the engine batched its work.
        rates.sort_by_key(|record| (record.time, record.connection));
        traced.sort_by_key(|(record, _)| (record.time, record.branch_point));
        rates
            .iter()
            .for_each(|record| self.rates[record.connection].1.on_change(record.time, record.rate.mbps()));
        rates.iter().try_for_each(|record| {
            let (connection, name) =
                (self.rates[record.connection].0, &network.model().connections[record.connection].name);
            observer.on_rate_change(&RateChange { time: record.time, connection, name, rate: record.rate })
        })?;
        traced.iter().try_for_each(|(record, state)| {
            observer.on_branch_event(&self.branch_event(network, record, *state))
        })
    }

    fn branch_event<'a>(
        &self,
        network: &'a Network,
        record: &BranchPointRecord,
        state: Metrics<AtmFeedback>,
    ) -> BranchEvent<'a> {
        let (model, meter) = (network.model(), &self.branch_points[record.branch_point as usize]);
        let hops = &network.trees()[meter.connection].hops;
        let [upstream, switch] = hops[meter.hop].port.names(model);
        let downstream = |branch| hops[hops[meter.hop].children[branch as usize]].port.names(model)[1];
        BranchEvent {
            time: record.time,
            switch,
            connection: &model.connections[meter.connection].name,
            from: record.branch.map_or(upstream, downstream),
            is_brm: record.branch.is_some(),
            received: record.received,
            decision: record.decision,
            state,
        }
    }

    pub(crate) fn summary(&self, network: &Network, engine: &Engine, now: Time) -> Summary {
        let model = network.model();
        let branch_points: Vec<_> = self.branch_points.iter().map(BranchPointMeter::summary).collect();
        let (connections, fairness) = self.connections(network, engine, now, &branch_points);
        let timeouts = self.timeouts(network);
        let mut warnings = network.coded_warnings().to_vec();
        warnings.extend(Diagnosis::new(network, engine, now).warnings(&self.queues, &timeouts));
        let (mut offered, mut queued, mut dropped, mut being_cut_off) = (0, 0, 0, 0);
        let mut summarise = |id: PortId| {
            let counters = engine.full_counters(id, now);
            offered += counters.offered;
            queued += counters.waiting();
            dropped += counters.dropped;
            being_cut_off += counters.being_cut_off;
            port_summary(id.names(model), &counters, now)
        };
        let ports = switch_ports(network).map(&mut summarise).collect();
        let host_ports = host_ports(network, engine).map(&mut summarise).collect();
        Summary {
            version: 1,
            duration_ms: now.millis(),
            planned_duration_ms: model.duration.millis(),
            interrupted: now < model.duration,
            cell_hops: engine.cell_hops(),
            cells_offered: offered,
            cells_queued: queued,
            cells_in_flight: engine.cells_in_network().saturating_sub(queued) + being_cut_off,
            cells_dropped: dropped,
            cells_unrouted: engine.unrouted_cells(),
            jain_fairness_index: jain_index(fairness.into_iter()),
            connections,
            ports,
            branch_points,
            host_ports,
            timeouts,
            measure_from_ms: Some(network.measure_start(now).millis()),
            warnings,
        }
    }

    /// In time order, and at one time by name.
    fn timeouts(&self, network: &Network) -> Vec<TimeoutSummary> {
        let model = network.model();
        let timeouts = self.timeouts.iter().map(|&TimeoutRecord { time, branch_point, branch }| {
            let meter = &self.branch_points[branch_point as usize];
            let tree = &network.trees()[meter.connection];
            let hop = tree.hops[meter.hop].children[branch as usize];
            let names = tree.hops[hop].port.names(model);
            (time, &model.connections[meter.connection].name, names, network.passes_rm_cells(tree, hop, time))
        });
        let mut timeouts: Vec<_> = timeouts.collect();
        timeouts.sort_unstable();
        let summaries =
            timeouts.into_iter().map(|(time, connection, [switch, branch], is_false)| TimeoutSummary {
                time_ms: time.millis(),
                switch: switch.to_owned(),
                connection: connection.clone(),
                branch: branch.to_owned(),
                is_false,
            });
        summaries.collect()
    }

    fn connections(
        &self,
        network: &Network,
        engine: &Engine,
        now: Time,
        branch_points: &[BranchPointSummary],
    ) -> (Vec<ConnectionSummary>, Vec<Fairness>) {
        let model = network.model();
        let mut noise: Vec<[Option<f64>; 2]> = vec![[None; 2]; self.rates.len()];
        for (meter, point) in self.branch_points.iter().zip(branch_points) {
            let own = [point.consolidation_noise, point.consolidation_noise_size];
            for (worst, own) in noise[meter.connection].iter_mut().zip(own) {
                *worst = worst.iter().copied().chain(own).reduce(f64::max);
            }
        }
        let shares_now = (Time::ZERO < now && now < model.duration).then(|| network.shares(now - Time::TICK));
        let abr = network.trees().iter().enumerate().filter(|(_, tree)| tree.is_abr());
        abr.map(|(index, tree)| {
            let (mut meter, source) = (self.rates[index].1.clone(), engine.source_counters(index));
            meter.advance(now);
            let (fair_rate, bottleneck) = match shares_now.as_ref().map(|shares| shares[index]) {
                Some(share) => (targets::steady_mbps(share), share.and_then(|share| share.bottleneck)),
                None => (meter.settling.fair_rate, self.bottlenecks[index]),
            };
            // A source that gets no feedback is near its fair rate only by chance, so it has not settled.
            let is_held = source.brm_received > 0 && warnings::stall(tree, source.silence, now).is_none();
            let settled = meter
                .settling
                .settled_since(now)
                .filter(|_| is_held && fair_rate == meter.settling.fair_rate);
            let leaves = self.goodputs.leaves(index, now, network, engine);
            let summary = ConnectionSummary {
                name: model.connections[index].name.clone(),
                fair_rate_mbps: fair_rate,
                final_acr_mbps: meter.rate,
                mean_acr_mbps: meter.statistics().map(|(mean, _)| mean),
                acr_stddev_mbps: meter.statistics().map(|(_, deviation)| deviation),
                first_feedback_ms: source.first_feedback.map(Time::millis),
                settling_ms: settled.map(Time::millis),
                overload_response_ms: meter.response.response(now).map(Time::millis),
                consolidation_noise: noise[index][0],
                frm_sent: source.frm_sent,
                brm_received: source.brm_received,
                data_cells_sent: source.data_cells_sent,
                goodput_mbps: leaves.iter().filter_map(|leaf| leaf.goodput_mbps).reduce(f64::min),
                leaves,
                limited_by: bottleneck
                    .map(|port| port.names(model).map(str::to_owned))
                    .map(|[from, to]| PortName { from, to }),
                consolidation_noise_size: noise[index][1],
            };
            (summary, meter.fairness())
        })
        .unzip()
    }
}

fn port_summary([from, to]: [&str; 2], counters: &Counters, now: Time) -> PortSummary {
    let admitted = u128::from(counters.abr_cells_admitted);
    let mean_wait = counters.total_wait.checked_div(admitted).map(|picos| Time::from_picos(picos as u64));
    PortSummary {
        from: from.to_owned(),
        to: to.to_owned(),
        max_queue_cells: counters.max_queue,
        final_queue_cells: counters.queue,
        utilization: share(counters.busy, now),
        dropped_cells: counters.dropped,
        offered_cells: counters.offered,
        mean_queueing_delay_ms: mean_wait.map(Time::millis),
        max_queueing_delay_ms: mean_wait.map(|_| counters.longest_wait.millis()),
    }
}
