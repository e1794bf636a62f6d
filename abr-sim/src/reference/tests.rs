//! The two engines against each other, cell for cell.

#[path = "../../tests/networks/wild.rs"]
mod wild;

use std::collections::{BTreeMap, BTreeSet};

use abr_cells::{CELL_BYTES, Direction, Header, LossPriority, PayloadType, RateWord, RmPayload};

use self::wild::Wild;
use super::{Cell, Kind, Reference};
use crate::backbone::{BackboneSpec, Workload};
use crate::engine::Threads;
use crate::measure::{CapturedCell, LeafSummary, RateChange};
use crate::network::{HopId, PortId};
use crate::random::{STAMP_BLOCK, stamped_cell};
use crate::scenario::builtins;
use crate::{Algorithm, Error, Network, Observer, Scenario, Simulation, Summary, Time, simulate};

/// The engines are compared after each of this many parts of a run, which bounds the memory.
const PARTS: u64 = 23;

#[derive(Default)]
struct Seen {
    /// By port.
    cells: BTreeMap<usize, Vec<(Time, [u8; CELL_BYTES])>>,
    /// By connection.
    rates: BTreeMap<String, Vec<(Time, f64)>>,
}

impl Observer for Seen {
    fn on_captured_cell(&mut self, cell: &CapturedCell) -> Result<(), Error> {
        self.cells.entry(cell.capture).or_default().push((cell.time, cell.bytes));
        Ok(())
    }

    fn on_rate_change(&mut self, change: &RateChange<'_>) -> Result<(), Error> {
        let rates = self.rates.entry(change.name.to_owned()).or_default();
        rates.push((change.time, change.rate.cells_per_second()));
        Ok(())
    }
}

/// The bytes that a capture should have for one of the reference's cells.
fn on_the_wire(network: &Network, cell: Cell) -> [u8; CELL_BYTES] {
    let header = Header::uni(0, 32 + cell.at.connection as u16);
    let data = |congestion, end_of_frame| {
        let mut data = abr_cells::Cell::zeroed();
        header.with_payload_type(PayloadType::Data { congestion, end_of_frame }).emit(&mut data);
        data.into_inner()
    };
    let (direction, rm) = match cell.kind {
        Kind::Data { efci, is_last, .. } => return data(efci, is_last),
        Kind::Priority => return data(false, false),
        Kind::Request { .. } => return data(false, true),
        Kind::Frm(rm) => (Direction::Forward, rm),
        Kind::Brm(rm) => (Direction::Backward, rm),
    };
    let mut payload = RmPayload::new(direction, rm.feedback.explicit_rate);
    (payload.congestion, payload.no_increase) = (rm.feedback.congestion, rm.feedback.no_increase);
    payload.current_rate = rm.current_rate;
    payload.minimum_rate = RateWord::truncating(network.trees()[cell.at.connection].minimum_rate);
    payload
        .to_cell(if rm.is_out_of_rate { header.with_loss_priority(LossPriority::Low) } else { header })
        .into_inner()
}

fn same<T: PartialEq + std::fmt::Debug>(what: &str, engine: T, reference: T) -> Result<(), String> {
    (engine == reference)
        .then_some(())
        .ok_or_else(|| format!("{what}: {engine:?} in the engine, {reference:?} here"))
}

/// Of the cells sent before `end`, finds the earliest on which the engines differ.
fn compare_cells(reference: &mut Reference<'_>, seen: &mut Seen, end: Time) -> Result<(), String> {
    let network = reference.network;
    let differences = PortId::all(network.model()).filter_map(|id| {
        let (sent, captured) =
            (&mut reference.ports[id.index()].sent, seen.cells.remove(&id.index()).unwrap_or_default());
        let sent: Vec<_> = sent.drain(..sent.partition_point(|&(time, _)| time < end)).collect();
        let expected = |at: usize| sent.get(at).map(|&(time, cell)| (time, on_the_wire(network, cell)));
        let at = (0..sent.len().max(captured.len())).find(|&at| expected(at).as_ref() != captured.get(at))?;
        let (engine, here) = (captured.get(at).map(|(time, bytes)| (*time, &bytes[..13])), sent.get(at));
        let time = engine.map(|cell| cell.0).into_iter().chain(here.map(|cell| cell.0)).min();
        Some((time, format!("{:?}: {engine:?} in the engine, {here:?} here", id.names(network.model()))))
    });
    differences.min().map_or(Ok(()), |(_, difference)| Err(difference))
}

/// The mean, the 99th percentile and the maximum, in ms.
fn statistics(delays: impl Iterator<Item = Time>) -> [Option<f64>; 3] {
    let mut delays: Vec<_> = delays.map(Time::millis).collect();
    delays.sort_by(f64::total_cmp);
    let mean = (!delays.is_empty()).then(|| delays.iter().sum::<f64>() / delays.len() as f64);
    [mean, delays.get((99 * delays.len()).div_ceil(100).saturating_sub(1)).copied(), delays.last().copied()]
}

fn compare_leaf(reference: &Reference<'_>, at: HopId, leaf: &LeafSummary, now: Time) -> Result<(), String> {
    let network = reference.network;
    let (tree, from) = (&network.trees()[at.connection], network.measure_start(now));
    let measured: Vec<_> = reference.leaves[&at].received.iter().filter(|cell| cell.2 >= from).collect();
    let spans =
        tree.spans_set_up(at.hop).map(|span| span.end.min(now).millis() - span.start.max(from).millis());
    let millis: f64 = spans.map(|span| span.max(0.0)).sum();
    let hop = &tree.hops[at.hop];
    let ten_cells = 1e4 / network.link(hop.port).bandwidth.at(now).cells_per_second();
    let goodput = (measured.len() >= 10 || millis >= ten_cells.max(hop.round_trip_from_source.millis()))
        .then(|| 0.424 * measured.len() as f64 / millis);
    let sample = measured.iter().filter(|cell| cell.0 == stamped_cell(cell.0 / STAMP_BLOCK));
    let [mean, p99, max] = statistics(sample.map(|cell| cell.1));
    // A stamp has at least 24 bits, and a mean is cut to the picosecond.
    let stamp = network.model().duration.millis() / f64::from(1 << 24) + Time::TICK.millis();
    let checks = [
        ("goodput", leaf.goodput_mbps, goodput, 0.0, 1e-9),
        ("mean delay", leaf.mean_delay_ms, mean, stamp, 0.0),
        ("99th percentile", leaf.p99_delay_ms, p99, stamp, 1.0 / 128.0),
        ("longest delay", leaf.max_delay_ms, max, stamp, 0.0),
    ];
    checks.into_iter().try_for_each(|(what, engine, here, absolute, relative)| match engine.zip(here) {
        Some((engine, here)) if (engine - here).abs() <= absolute + relative * here => Ok(()),
        _ => same(what, engine, here),
    })
}

fn compare_counts(reference: &Reference<'_>, summary: &Summary, now: Time) -> Result<(), String> {
    let (network, model) = (reference.network, reference.network.model());
    let queued = reference.ports.iter().map(|port| port.waiting()).sum();
    same(
        "cell-hops, unrouted and queued",
        [summary.cell_hops, summary.cells_unrouted, summary.cells_queued],
        [reference.cell_hops, reference.unrouted, queued],
    )?;
    for (id, port) in PortId::all(model).zip(&reference.ports) {
        let [from, to] = id.names(model);
        let counts = summary.port(from, to).or(summary.host_port(from, to)).map_or([0; 4], |port| {
            [port.offered_cells, port.dropped_cells, port.max_queue_cells, port.final_queue_cells]
        });
        let what = format!("offered, dropped, peak queue and final queue from {from} to {to}");
        same(&what, counts, [port.offered, port.dropped, port.max_queue, port.queue()])?;
    }
    let abr = || network.trees().iter().enumerate().filter(|(_, tree)| tree.is_abr());
    let leaves =
        abr().flat_map(|(connection, tree)| tree.leaf_hops.iter().map(move |&hop| HopId { connection, hop }));
    for (at, leaf) in leaves.zip(summary.connections.iter().flat_map(|connection| &connection.leaves)) {
        let here = &reference.leaves[&at];
        same(&leaf.name, [leaf.data_cells_received, leaf.frm_received], [here.data_cells, here.frms])?;
        compare_leaf(reference, at, leaf, now).map_err(|fault| format!("{}: {fault}", leaf.name))?;
    }
    let here = reference.timeouts.iter().map(|&(time, at)| {
        (
            time.millis().to_bits(),
            &*model.connections[at.connection].name,
            reference.hop(at).port.names(model),
        )
    });
    let listed = summary.timeouts.iter().map(|timeout| {
        (timeout.time_ms.to_bits(), &*timeout.connection, [&*timeout.switch, &timeout.branch])
    });
    same(
        "timeouts counted",
        summary.branch_points.iter().map(|point| point.timeouts).sum(),
        listed.len() as u64,
    )?;
    same("timeouts", BTreeSet::from_iter(listed), BTreeSet::from_iter(here))
}

fn compare(scenario: &Scenario) -> Result<Summary, String> {
    let network = Network::new(scenario).map_err(|error| error.to_string())?;
    let model = network.model();
    let links = PortId::all(model).map(|id| id.names(model));
    let builder = links.fold(Simulation::builder(&network), |builder, [from, to]| builder.capture(from, to));
    let (mut engine, mut seen, mut reference) =
        (builder.build().unwrap(), Seen::default(), Reference::new(&network));
    for part in 1..=PARTS {
        let end = Time::from_picos(model.duration.picos() * part / PARTS);
        engine.run_until(end, &mut seen).unwrap();
        reference.run_until(end);
        compare_cells(&mut reference, &mut seen, end)?;
        compare_counts(&reference, &engine.summary(), end)?;
    }
    for (connection, source) in model.connections.iter().zip(&reference.sources) {
        same("rates", &seen.rates.remove(&connection.name).unwrap_or_default(), &source.rates)?;
    }
    // With no capture and no stops, the engine takes shortcuts and runs in longer batches.
    let summary = engine.summary();
    same("unwatched", &simulate(scenario).unwrap(), &summary)?;
    same("on threads", &on_threads(&network, 3).run(&mut ()).unwrap(), &summary).map(|()| summary)
}

/// A run that is divided even if the network is small, as long as that does not take many thousand steps.
fn on_threads(network: &Network, most: usize) -> Simulation {
    let mut builder = Simulation::builder(network);
    builder.threads = Threads { least_hops_per_step: 20.0, ..Threads::up_to(most) };
    builder.build().unwrap()
}

/// Compares the engines on random networks, and checks that those did exercise what they are meant to.
fn compare_wild(seeds: std::ops::Range<u64>, cell_times: u64) {
    let (networks, mut counts) = (seeds.end - seeds.start, [0; 6]);
    for seed in seeds {
        let text = Wild::new(seed, cell_times).to_toml();
        let summary = std::panic::catch_unwind(|| compare(&Scenario::from_toml(&text).unwrap()))
            .unwrap_or_else(|_| Err("One of them panicked.".to_owned()))
            .unwrap_or_else(|difference| panic!("\n{text}\nThe engines differ on seed {seed}. {difference}"));
        let closed_loops = summary.connections.iter().filter(|connection| {
            connection.first_feedback_ms.is_some_and(|first| 5.0 * first < summary.duration_ms)
                && connection.brm_received >= 5
        });
        let features = [
            2 * closed_loops.count() > summary.connections.len(),
            summary.cells_dropped > 0,
            summary.ports.iter().any(|port| port.max_queue_cells > 50),
            summary.host_ports.iter().any(|port| port.max_queue_cells > 1),
            summary.branch_points.iter().any(|point| point.timeouts > 0),
            on_threads(&Network::new(&Scenario::from_toml(&text).unwrap()).unwrap(), 3).threads() > 1,
        ];
        counts.iter_mut().zip(features).for_each(|(count, has)| *count += u64::from(has));
    }
    assert!(3 * counts[0] > 2 * networks && counts.iter().all(|count| 10 * count > networks), "{counts:?}");
}

#[test]
fn the_engines_agree_on_random_networks() {
    compare_wild(0..120, 5000);
}

#[test]
#[ignore = "takes minutes; ABR_SEEDS=FROM..TO chooses other networks"]
fn the_engines_agree_on_many_longer_random_networks() {
    let seeds = std::env::var("ABR_SEEDS").unwrap_or_else(|_| "1000..1600".to_owned());
    let (from, to) = seeds.split_once("..").expect("ABR_SEEDS is FROM..TO");
    compare_wild(from.parse().unwrap()..to.parse().unwrap(), 20_000);
}

#[test]
fn the_engines_agree_on_the_built_ins() {
    for (builtin, algorithm) in builtins().iter().zip([3, 7, 1, 4, 5]) {
        let scenario = Scenario::builtin(builtin.name()).unwrap().with("duration", "130 ms").unwrap();
        compare(&scenario.with_algorithm(Algorithm::ALL[algorithm - 1])).unwrap();
    }
}

/// Meshes have what small random networks lack: many inputs to a switch, and many connections at a port.
#[test]
fn the_engines_agree_on_generated_backbones() {
    let limits = [
        "buffer_cells=unlimited",
        "buffer_cells=1",
        "buffer_cells=150",
        "efci_threshold=40",
        "interval=30us",
    ];
    for (seed, limit) in (0..10).zip(limits.iter().cycle()) {
        let (sites, groups, leaves) = [(12, 6, 5), (3, 40, 2), (30, 4, 12)][seed % 3];
        let workload = Workload::default().groups(groups).leaves(leaves).vbr(seed % 2).seed(seed as u64);
        let scenario =
            BackboneSpec::new(sites).workload(workload.stagger(Time::from_millis(1))).build().unwrap();
        let settings = ["duration=60ms".to_owned(), format!("defaults.switch.{limit}")]
            .map(|text| text.parse().unwrap());
        let scenario = scenario.with_settings(&settings).unwrap().with_algorithm(Algorithm::ALL[seed % 8]);
        compare(&scenario).unwrap_or_else(|difference| panic!("seed {seed}: {difference}"));
    }
}

/// The engine does not report every interval of an idle port, and the reference does.
#[test]
fn the_engines_agree_where_ports_are_mostly_idle() {
    for seed in 0..40 {
        let workload = Workload::default().groups(3).leaves(3).seed(seed).stagger(Time::from_millis(40));
        let scenario = BackboneSpec::new(5).workload(workload).build().unwrap();
        let settings = [
            "duration=300ms".to_owned(),
            format!("defaults.abr.pcr={}cells/s", [100, 250, 1000, 4000][seed as usize % 4]),
            format!("defaults.abr.mcr={}cells/s", [0, 20][seed as usize % 2]),
            format!("defaults.switch.allocator={}", ["erica", "erica+", "none"][seed as usize % 3]),
            format!(
                "defaults.switch.interval={}",
                ["auto", "1ms", "70us", "auto", "20us"][seed as usize % 5]
            ),
            "defaults.abr.nrm=4".to_owned(),
            "connection.g1.stop=150ms".to_owned(),
        ];
        let scenario = scenario.with_settings(&settings.map(|text| text.parse().unwrap())).unwrap();
        compare(&scenario).unwrap_or_else(|difference| panic!("seed {seed}: {difference}"));
    }
}

/// With many slow connections, cells are sorted in bulk, sources run ahead, and most reports go unread.
#[test]
fn the_engines_agree_on_many_slow_connections() {
    let options = [
        "",
        "measure_rates = true",
        "allocator = 'erica+'",
        "interval = '300 us'",
        "interval = '4 ms'\ninterval_cells = 5000",
        "buffer_cells = 30",
    ];
    for (case, option) in options.iter().cycle().take(12).enumerate() {
        let count = [15, 70][case / options.len()];
        let hosts: String = (0..count).map(|at| format!("'S{at}', 'D{at}', ")).collect();
        let mut text = format!(
            "version = 1\nduration = '400 ms'\nswitches = ['A', 'B']\nhosts = [{hosts}]\n\
             [defaults.abr]\nicr = '0.2 Mbps'\nnrm = 8\n[defaults.switch]\n{option}\n\
             [[link]]\nends = ['A', 'B']\nbandwidth = '20 Mbps'\n"
        );
        for at in 0..count {
            let (km, start, mcr) = (1 + at % 3 * 200, at % 4 * 37, at % 5 * 10);
            text += &format!(
                "[[link]]\nends = ['S{at}', 'A']\nlength = '{km} km'\n[[link]]\nends = ['B', 'D{at}']\n\
                 [[connection]]\nname = 'c{at}'\nsource = 'S{at}'\nleaves = ['D{at}']\nstart = '{start} ms'\n\
                 mcr = '{mcr} cells/s'\n"
            );
        }
        compare(&Scenario::from_toml(&text).unwrap())
            .unwrap_or_else(|difference| panic!("case {case}: {difference}"));
    }
}

#[test]
fn the_sample_of_delays_stands_for_all_cells() {
    for (name, algorithm) in [("chain", 3), ("parking-lot", 1), ("parking-lot", 7)] {
        let scenario = Scenario::builtin(name).unwrap().with("measure_from", "0 ms").unwrap();
        let network = Network::new(&scenario.with_algorithm(Algorithm::ALL[algorithm - 1])).unwrap();
        let (summary, mut reference) = (simulate(network.scenario()).unwrap(), Reference::new(&network));
        reference.run_until(scenario.duration());
        for (&hop, leaf) in network.trees()[0].leaf_hops.iter().zip(&summary.connections[0].leaves) {
            let all = statistics(
                reference.leaves[&HopId { connection: 0, hop }].received.iter().map(|cell| cell.1),
            );
            for (sampled, all) in
                [leaf.mean_delay_ms, leaf.p99_delay_ms, leaf.max_delay_ms].into_iter().zip(all)
            {
                approx::assert_relative_eq!(sampled.unwrap(), all.unwrap(), max_relative = 0.02);
            }
        }
    }
}

#[test]
#[ignore = "takes a minute; ABR_SCENARIO=FILE chooses another scenario"]
fn the_engines_agree_on_a_real_backbone() {
    let backbone = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/networks/atmnet.toml");
    let file = std::env::var("ABR_SCENARIO").unwrap_or_else(|_| backbone.to_owned());
    let summary = compare(&Scenario::load(file).unwrap()).unwrap();
    println!("The engines agree on {} cell-hops.", summary.cell_hops);
}
