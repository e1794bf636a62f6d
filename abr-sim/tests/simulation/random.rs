//! Random trees of switches, with hosts and connections on them.

use abr_sim::scenario::{Builder, ConnectionSpec, EventSpec, LinkSpec};
use abr_sim::{Scenario, Time};
use proptest::prelude::*;
use proptest::test_runner::{RngSeed, TestRng};

use crate::support::mbps;

pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1998),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

pub(crate) struct Dice(TestRng);

impl Dice {
    pub(crate) fn below(&mut self, bound: usize) -> usize {
        self.0.next_u32() as usize % bound
    }

    pub(crate) fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    fn micros(&mut self, bound: usize) -> Time {
        Time::from_micros(self.below(bound) as u64)
    }
}

/// A scenario, which prints as its file when a property fails.
pub(crate) struct Case(pub Scenario);

impl std::fmt::Debug for Case {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0.to_toml())
    }
}

pub(crate) fn cases(make: fn(&mut Dice) -> Builder) -> impl Strategy<Value = Case> {
    Just(()).prop_perturb(move |(), rng| Case(make(&mut Dice(rng)).build().unwrap()))
}

pub(crate) struct Topology {
    pub builder: Builder,
    switches: Vec<String>,
    hosts: Vec<String>,
    links: Vec<[String; 2]>,
}

impl Topology {
    pub(crate) fn new(dice: &mut Dice, lengths_km: &[f64]) -> Self {
        let switches: Vec<_> = (0..1 + dice.below(5)).map(|at| format!("Sw{at}")).collect();
        let hosts: Vec<_> = (0..6 + dice.below(5)).map(|at| format!("H{at}")).collect();
        let mut links: Vec<_> =
            (1..switches.len()).map(|at| [dice.pick(&switches[..at]), switches[at].clone()]).collect();
        links.extend(hosts.iter().map(|host| [dice.pick(&switches), host.clone()]));
        let builder =
            links.iter().fold(Scenario::builder().switches(&switches).hosts(&hosts), |builder, [a, b]| {
                let bandwidth = mbps(dice.pick(&[149.76, 149.76, 100.0, 45.0]));
                builder.link(LinkSpec::new(a, b).length_km(dice.pick(lengths_km)).bandwidth(bandwidth))
            });
        Self { builder, switches, hosts, links }
    }

    /// Connections that all start at switch 0, so that no port carries both data and BRMs.
    pub(crate) fn one_way(self, dice: &mut Dice) -> Builder {
        (0..1 + dice.below(4)).fold(self.builder.clone(), |builder, at| {
            let source = format!("S{at}");
            let connection = ConnectionSpec::new(&format!("c{at}"), &source, self.leaves(dice, &source));
            builder.hosts([&source]).link(LinkSpec::new(&source, "Sw0")).connection(connection)
        })
    }

    fn leaves(&self, dice: &mut Dice, source: &str) -> Vec<String> {
        let mut others: Vec<_> = self.hosts.iter().filter(|host| *host != source).cloned().collect();
        (0..1 + dice.below(4)).map(|_| others.swap_remove(dice.below(others.len()))).collect()
    }
}

/// A few milliseconds with every feature that the engine has, in any direction.
pub(crate) fn wild(dice: &mut Dice) -> Builder {
    const MICROS: usize = 6000;
    let net = Topology::new(dice, &[0.0, 1.0, 10.0, 50.0, 50.0, 120.0]);
    let mut builder =
        net.builder.clone().duration(Time::from_micros(MICROS as u64)).seed(dice.below(100) as u64);
    for at in 0..1 + dice.below(5) {
        let (name, source) = (format!("c{at}"), dice.pick(&net.hosts));
        let mut leaves = net.leaves(dice, &source);
        for action in 0..dice.pick(&[0, 0, 1, 2, 3]) {
            let (at, leaf) =
                (Time::from_micros(1500 * action) + dice.micros(1500), &leaves[leaves.len() - 1]);
            let event =
                if action % 2 == 0 { EventSpec::leave(&name, leaf) } else { EventSpec::join(&name, leaf) };
            builder = builder.event(at, event);
        }
        let joiner = (leaves.len() > 2 && dice.below(2) == 0).then(|| leaves.remove(0));
        if let Some(leaf) = joiner {
            builder = builder.event(dice.micros(MICROS), EventSpec::join(&name, &leaf));
        }
        let connection =
            ConnectionSpec::new(&name, &source, leaves).start(dice.micros(2)).start_jitter(dice.micros(3));
        builder = builder.connection(match dice.below(8) {
            0 => connection.cbr(mbps(15.0)),
            1 => connection.vbr(mbps(44.0), Time::from_micros(700), dice.micros(900)),
            2 => connection.bursty(1 + dice.below(200) as u64, dice.micros(300)),
            3 => connection.icr(mbps(0.0)),
            4 => connection.mcr(mbps(3.0)).stop(Time::from_micros(4000)),
            _ => connection,
        });
    }
    // A host with two or three links, one of them straight to another host, and often a loop of switches.
    let (first, last) = (&net.switches[0], &net.switches[net.switches.len() - 1]);
    builder = builder
        .hosts(["Twin", "Pal"])
        .link(LinkSpec::new("Twin", first))
        .link(LinkSpec::new("Twin", "Pal").length_km(3.0));
    if first != last {
        builder = builder.link(LinkSpec::new("Twin", last).length_km(20.0));
    }
    if first != last && !net.links.contains(&[first.clone(), last.clone()]) {
        builder = builder.link(LinkSpec::new(first, last).length_km(30.0));
    }
    let host = dice.pick(&net.hosts);
    for (name, source, leaf) in [("out", "Twin", &*host), ("in", &host, "Twin"), ("direct", "Pal", "Twin")] {
        if dice.below(2) == 0 {
            builder = builder.connection(ConnectionSpec::new(name, source, [leaf]).pcr(mbps(30.0)));
        }
    }
    for [a, b] in &net.links {
        let (at, later) = (dice.micros(MICROS), dice.micros(MICROS / 3));
        builder = match dice.below(14) {
            0 => builder.set(&format!("link.{a}.{b}.loss"), 0.05),
            1 => builder.event(at, EventSpec::link_down(a, b)).event(at + later, EventSpec::link_up(a, b)),
            2 => builder.event(at, EventSpec::set_bandwidth(a, b, mbps(dice.pick(&[20.0, 622.08])))),
            _ => builder,
        };
    }
    let options = [
        ("allocator", "erica+"),
        ("allocator", "none"),
        ("branch_timeout", "400 us"),
        ("buffer_cells", "20"),
        ("efci_threshold", "5"),
        ("ci_threshold", "30"),
        ("interval", "130 us"),
        ("interval_cells", "7"),
        ("active_on_brm", "true"),
        ("measure_rates", "true"),
    ];
    for switch in &net.switches {
        builder = builder.set(
            &format!("switch.{switch}.algorithm"),
            dice.pick(&["none", "1", "2", "3", "4", "5", "6", "7", "8"]),
        );
        for _ in 0..dice.below(3) {
            let (key, value) = dice.pick(&options);
            builder = builder.set(&format!("switch.{switch}.{key}"), value);
        }
    }
    builder.set("defaults.abr.nrm", dice.pick(&[4, 32])).set("defaults.abr.tcr", "2000 cells/s")
}
