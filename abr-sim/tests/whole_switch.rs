//! The example switch, fed the cells that a simulated switch received, sends the cells that it sent.

#[path = "../examples/whole_switch/switch.rs"]
mod switch;

use std::time::Duration;

use abr_cells::{Cell, CellRate, Direction, Header, RateWord, RmPayload};
use abr_consolidate::{Algorithm, BranchSetup};
use abr_erica::QueueControl;
use abr_sim::capture::{Format, Reader, Writer};
use abr_sim::measure::CapturedCell;
use abr_sim::scenario::{ConnectionSpec, EventSpec, LinkSpec};
use abr_sim::{Error, Network, Observer, Scenario, Simulation, Time};
use switch::{SetUp, Switch};

/// The neighbours of the switch X, by port: each one's name, and its link's Mbps and delay in microseconds.
const NEIGHBOURS: [(&str, f64, u64); 5] =
    [("A", 149.76, 250), ("B", 149.76, 70), ("C", 45.0, 400), ("Y", 100.0, 2000), ("E", 622.0, 30)];
/// Y is a switch too. Behind it lies this host, on a link that is a bottleneck until it fails. So one branch
/// sends lowered rates, and then falls silent.
const FAR_HOST: (&str, f64, u64) = ("D", 70.0, 100);
const FAILURE: Time = Time::from_millis(70);
const DURATION: Time = Time::from_millis(120);
/// Each connection's root port, branch ports and ICR in Mbps. Data and BRMs share the first two links.
const CONNECTIONS: [(usize, &[usize], f64); 3] = [(0, &[1, 2, 3], 61.0), (4, &[1, 3], 83.0), (1, &[0], 23.0)];
const PEAK: CellRate = CellRate::from_mbps(131.0);

fn scenario(algorithm: Algorithm, allocator: &str) -> Result<Scenario, Error> {
    let link = |from, (to, mbps, delay)| {
        LinkSpec::new(from, to).bandwidth(CellRate::from_mbps(mbps)).delay(Time::from_micros(delay))
    };
    let hosts = NEIGHBOURS.map(|(name, ..)| if name == "Y" { FAR_HOST.0 } else { name });
    let mut builder = Scenario::builder().duration(DURATION).switches(["X", "Y"]).hosts(hosts);
    for neighbour in NEIGHBOURS {
        builder = builder.link(link("X", neighbour));
    }
    for (root, branches, icr) in CONNECTIONS {
        let connection =
            ConnectionSpec::new(hosts[root], hosts[root], branches.iter().map(|&port| hosts[port]));
        builder = builder.connection(connection.pcr(PEAK).icr(CellRate::from_mbps(icr)));
    }
    let builder = builder.link(link("Y", FAR_HOST)).event(FAILURE, EventSpec::link_down("Y", FAR_HOST.0));
    builder.algorithm(algorithm).set("defaults.switch.allocator", allocator).build()
}

fn example_switch(algorithm: Algorithm, allocator: &str) -> switch::Result<Switch> {
    let mut erica = abr_erica::Config::auto();
    erica.queue_control = (allocator == "erica+").then(QueueControl::default);
    let mut switch =
        Switch::new(algorithm, &erica, &NEIGHBOURS.map(|(_, mbps, _)| CellRate::from_mbps(mbps)))?;
    let one_way = |(_, mbps, delay): (&str, f64, u64)| {
        Duration::from_micros(delay)
            + Duration::from_secs_f64(1.0 / CellRate::from_mbps(mbps).cells_per_second())
    };
    let branch = |&port: &usize| {
        let beyond = if NEIGHBOURS[port].0 == "Y" { one_way(FAR_HOST) } else { Duration::ZERO };
        (port, BranchSetup::new(2 * (one_way(NEIGHBOURS[port]) + beyond)))
    };
    for (vci, (root, branches, icr)) in (32..).zip(CONNECTIONS) {
        switch.connect(&SetUp {
            header: Header::uni(0, vci),
            root,
            branches: branches.iter().map(branch).collect(),
            peak_rate: PEAK,
            initial_rate: CellRate::from_mbps(icr),
            minimum_rate: CellRate::ZERO,
        })?;
    }
    Ok(switch)
}

struct Captures(Vec<Writer<Vec<u8>>>);

impl Observer for Captures {
    fn on_captured_cell(&mut self, cell: &CapturedCell) -> Result<(), Error> {
        self.0[cell.capture].write(cell.time, &cell.bytes).expect("memory takes every cell");
        Ok(())
    }
}

/// The cells on one link, each with the time at which its transmission ended.
type Cells = Vec<(Duration, Cell)>;

/// Simulates, and reads back a pcap file for each port's cells in, and then for each port's cells out.
fn capture(scenario: &Scenario) -> switch::Result<Vec<Cells>> {
    let network = Network::new(scenario)?;
    let links = [NEIGHBOURS.map(|(name, ..)| (name, "X")), NEIGHBOURS.map(|(name, ..)| ("X", name))].concat();
    let builder =
        links.iter().fold(Simulation::builder(&network), |builder, (from, to)| builder.capture(from, to));
    let writers = links.iter().map(|_| Writer::new(Vec::new(), Format::Cells));
    let mut captures = Captures(writers.collect::<Result<_, _>>()?);
    builder.build()?.run(&mut captures)?;
    let read = |writer: Writer<Vec<u8>>| {
        let file = writer.finish()?;
        Reader::new(file.as_slice())?.map(|record| Ok(record.map(|it| (it.time(), *it.cell()))?)).collect()
    };
    captures.0.into_iter().map(read).collect()
}

fn replay(switch: &mut Switch, received: &[Cells]) -> switch::Result<Vec<Cells>> {
    let mut arrivals = Vec::new();
    for (port, cells) in received.iter().enumerate() {
        arrivals.extend(
            cells.iter().map(|&(sent, cell)| (sent + Duration::from_micros(NEIGHBOURS[port].2), port, cell)),
        );
    }
    arrivals.sort_by_key(|&(time, ..)| time);
    let mut sent = vec![Cells::new(); NEIGHBOURS.len()];
    for (now, port, cell) in arrivals {
        for departure in switch.receive(now, port, cell)? {
            sent[departure.port].push((departure.time, departure.cell));
        }
    }
    sent.iter_mut().for_each(|cells| cells.retain(|&(time, _)| time < DURATION.into()));
    Ok(sent)
}

fn brms(cells: &Cells) -> Cells {
    let is_brm = |cell| RmPayload::parse(cell).is_ok_and(|rm| rm.direction == Direction::Backward);
    cells.iter().filter(|(_, cell)| is_brm(cell)).copied().collect()
}

#[test]
fn it_sends_the_simulators_own_brms() -> switch::Result<()> {
    // A capture has whole nanoseconds, so two cells that came within one may swap places in a queue.
    let one_cell = Duration::from_micros(3);
    for &algorithm in Algorithm::ALL {
        for allocator in ["erica", "erica+"] {
            let captured = capture(&scenario(algorithm, allocator)?)?;
            let (received, expected) = captured.split_at(NEIGHBOURS.len());
            let sent = replay(&mut example_switch(algorithm, allocator)?, received)?;
            for (port, (sent, expected)) in sent.iter().zip(expected).enumerate() {
                let case = format!("algorithm {algorithm} with {allocator}, at port {port}");
                assert_eq!(sent.len(), expected.len(), "{case}");
                let (sent, expected) = (brms(sent), brms(expected));
                assert_eq!(sent.len(), expected.len(), "{case}");
                let is_root = CONNECTIONS.iter().any(|&(root, ..)| root == port);
                assert_eq!(sent.len() > 100, is_root, "{case}");
                for (&(time, cell), (expected_time, expected_cell)) in sent.iter().zip(expected) {
                    assert_eq!(cell.bytes(), expected_cell.bytes(), "{case}, at {expected_time:?}");
                    assert!(
                        time.abs_diff(expected_time) < one_cell,
                        "{case}: {time:?}, not {expected_time:?}"
                    );
                }
            }
        }
    }
    Ok(())
}

#[test]
fn it_refuses_a_damaged_or_stray_cell() -> switch::Result<()> {
    let mut switch = example_switch(Algorithm::ImmediateRate, "erica")?;
    let frm = |vci| RmPayload::new(Direction::Forward, RateWord::MAX).to_cell(Header::uni(0, vci));
    let mut damaged = frm(32);
    damaged.payload_mut()[3] ^= 1;
    for (port, cell, cause) in
        [(0, damaged, "CRC"), (0, frm(99), "unknown connection"), (9, frm(32), "wrong port")]
    {
        let error = switch.receive(Duration::ZERO, port, cell).err().ok_or("the cell was taken")?;
        assert!(error.to_string().contains(cause), "{error}");
    }
    assert_eq!(switch.receive(Duration::ZERO, 0, frm(32))?.len(), 3);
    Ok(())
}
