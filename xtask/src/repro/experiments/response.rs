//! Transient response (section 9.2) and its growth with the tree's depth (section 9.4.2), on networks
//! with one source and one change, so that nothing else moves the rate.

use abr_sim::measure::RateChange;
use abr_sim::scenario::{Builder, ConnectionSpec, EventSpec, LinkSpec};
use abr_sim::{Algorithm, CellRate, Error, Network, Observer, Scenario, Simulation, Time, simulate};
use anyhow::Result;

use super::configurations::SMALL_RIF;
use super::{Spread, multicast, or_nan};

pub(crate) const METHOD: &str = "The response network has one source, 50 km from one branch point with \
    three branches: a leaf at 50 km, a relay switch at 500 km with a leaf behind it, and a leaf at 4,000 \
    km. For overload at start-up, ICR is 134 Mbps and either the relay's link (downstream) or the far \
    leaf's (own port) runs at 30 Mbps. For underload at start-up, ICR is 5 Mbps. In steady flow, the \
    relay's link falls to 30 Mbps after 100 ms, or rises from it; these are means over 8 instants of the \
    change. Overload response ends when ACR is first three quarters of the way down to the new fair rate, \
    and underload response when it stays within 15% of it. Under 1 to 3 and `none`, noise may soon undo that \
    fall, so that a run's own summary gives no response.";

pub(crate) const DEPTH_METHOD: &str = "A 5 Mbps source, with an FRM every 2.7 ms, sends along a path of \
    nine switches whose last link falls to 2 Mbps. From none to eight of the switches before the last have \
    a side leaf, so the levels vary and the distance does not. Near side leaves answer before the path \
    does, and far ones after it. Added delay is the overload response less that with no branch point, as a \
    mean over 16 draws of the link lengths and of the instant of the change.";

pub(crate) const SIDES: [&str; 2] = ["near side leaves", "far side leaves"];
pub(crate) const LEVELS: usize = 8;
pub(super) const RELAY_LINK: [&str; 2] = ["Relay", "middle"];
const SLOW: &str = "30 Mbps";
/// The time between the FRMs of a 5 Mbps source.
const SLOW_FRM_INTERVAL_US: f64 = 2714.0;

/// One algorithm's response times, in milliseconds. [`METHOD`] describes each case.
pub(crate) struct Response {
    pub overload_downstream: f64,
    pub overload_at_own_port: f64,
    pub overload_in_flow: f64,
    pub underload_at_start: f64,
    pub underload_with_small_rif: f64,
    pub underload_in_flow: f64,
    /// What 1 to [`LEVELS`] branch points add to the overload response, for each of [`SIDES`].
    pub added_by_levels: [Vec<f64>; 2],
}

impl Response {
    pub(super) fn measure(algorithm: Algorithm, combs: &Combs) -> Result<Self> {
        let network = || three_branches(500.0, 4000.0).duration(Time::from_millis(160)).algorithm(algorithm);
        // If ICR were above ERICA's target, every switch would report an overload, and not only the slow
        // link's.
        let fast_start = || network().set("defaults.abr.icr", "134 Mbps");
        let slow_start = || network().set("defaults.abr.icr", "5 Mbps");
        let [relay, leaf] = RELAY_LINK;
        let relay_bandwidth = format!("link.{relay}.{leaf}.bandwidth");
        let in_flow = |measure: &dyn Fn(Builder, Time) -> Result<f64>, mbps| {
            mean((0..8).map(|step| {
                // The steps span the 0.5 ms between FRMs at the slow rate.
                let at = Time::from_micros(100_000 + 63 * step);
                measure(
                    network().event(at, EventSpec::set_bandwidth(relay, leaf, CellRate::from_mbps(mbps))),
                    at,
                )
            }))
        };
        let delay = |draws: &[Comb]| {
            mean(draws.iter().map(|(comb, at)| overload_ms(&comb.with_algorithm(algorithm), *at)))
        };
        let unbranched = delay(&combs.unbranched)?;
        let added = |by_levels: &[Vec<_>]| {
            by_levels.iter().map(|draws| Ok(delay(draws)? - unbranched)).collect::<Result<_>>()
        };
        Ok(Self {
            overload_downstream: overload_ms(&fast_start().set(&relay_bandwidth, SLOW).build()?, Time::ZERO)?,
            overload_at_own_port: overload_ms(
                &fast_start().set("link.Fork.far.bandwidth", SLOW).build()?,
                Time::ZERO,
            )?,
            overload_in_flow: in_flow(&|network, at| overload_ms(&network.build()?, at), 30.0)?,
            underload_at_start: settling_ms(slow_start())?,
            underload_with_small_rif: settling_ms(slow_start().set("defaults.abr.rif", SMALL_RIF))?,
            underload_in_flow: in_flow(
                &|network, at| Ok(settling_ms(network.set(&relay_bandwidth, SLOW))? - at.millis()),
                149.76,
            )?,
            added_by_levels: [added(&combs.near)?, added(&combs.far)?],
        })
    }
}

fn mean(values: impl Iterator<Item = Result<f64>>) -> Result<f64> {
    Ok(Spread::of(values.collect::<Result<Vec<_>>>()?).mean)
}

/// The only source's rates in Mbps, with their times.
struct Rates(Vec<(Time, f64)>);

impl Observer for Rates {
    fn on_rate_change(&mut self, change: &RateChange<'_>) -> Result<(), Error> {
        self.0.push((change.time, change.rate.mbps()));
        Ok(())
    }
}

/// How soon the source first hears of an overload that begins `at`. The paper ranks that apart from noise,
/// whereas the summary counts only a fall that lasts.
fn overload_ms(scenario: &Scenario, at: Time) -> Result<f64> {
    let mut rates = Rates(Vec::new());
    let summary = Simulation::builder(&Network::new(scenario)?).build()?.run(&mut rates)?;
    let (before, after) = rates.0.split_at(rates.0.partition_point(|&(time, _)| time <= at));
    let goal = 0.25 * or_nan(before.last().map(|&(_, rate)| rate))
        + 0.75 * or_nan(multicast(&summary).fair_rate_mbps);
    Ok(or_nan(after.iter().find(|&&(_, rate)| rate <= goal).map(|&(time, _)| (time - at).millis())))
}

fn settling_ms(network: Builder) -> Result<f64> {
    Ok(or_nan(multicast(&simulate(&network.build()?)?).settling_ms))
}

/// One branch point, with a near leaf, a leaf behind a relay, and a far leaf.
pub(super) fn three_branches(relay_km: f64, far_km: f64) -> Builder {
    let [relay, middle] = RELAY_LINK;
    Scenario::builder()
        .switches(["Fork", relay])
        .hosts(["S", "near", middle, "far"])
        .link(LinkSpec::new("S", "Fork"))
        .link(LinkSpec::new("Fork", "near"))
        .link(LinkSpec::new("Fork", relay).length_km(relay_km))
        .link(LinkSpec::new(relay, middle))
        .link(LinkSpec::new("Fork", "far").length_km(far_km))
        .connection(ConnectionSpec::new("S", "S", ["near", middle, "far"]))
}

/// A path with side leaves like the teeth of a comb, and the time at which its last link slows down.
type Comb = (Scenario, Time);

/// The networks of the depth experiment, in 16 draws each. `near` and `far` have a list of draws for each
/// number of levels.
pub(super) struct Combs {
    unbranched: Vec<Comb>,
    near: Vec<Vec<Comb>>,
    far: Vec<Vec<Comb>>,
}

impl Combs {
    pub(super) fn build() -> Result<Self> {
        let draws =
            |levels, step_km| (0..16).map(|draw| comb(levels, step_km, draw)).collect::<Result<Vec<_>>>();
        let by_levels = |step_km| (1..=LEVELS).map(|levels| draws(levels, step_km)).collect::<Result<_>>();
        Ok(Self { unbranched: draws(0, 0.0)?, near: by_levels(0.0)?, far: by_levels(600.0)? })
    }
}

/// A path whose last link slows down, with a side leaf at each of the `levels` switches before the last.
/// Each side leaf lies about `step_km` farther out than the one below it.
fn comb(levels: usize, step_km: f64, draw: u32) -> Result<Comb> {
    // Multiples of the square roots of primes are evenly spread, and unrelated to one another.
    let share = |prime: u32| (f64::from(prime).sqrt() * f64::from(draw + 1)).fract();
    // The round trips span one FRM interval, so that every phase between FRM and BRM occurs.
    let length_km = |prime| (50.0 + 270.0 * share(prime)).round();
    let primes: [_; LEVELS] = [(2, 3), (5, 7), (11, 13), (17, 19), (23, 29), (31, 37), (41, 43), (47, 53)];
    let switches: Vec<_> = (0..=LEVELS).map(|number| format!("Sw{number}")).collect();
    let mut leaves = vec!["end".to_owned()];
    let mut builder = Scenario::builder()
        .duration(Time::from_millis(130))
        .switches(&switches)
        .link(LinkSpec::new("S", &switches[0]))
        .link(LinkSpec::new(&switches[LEVELS], "end").length_km(320.0));
    for (level, (ends, (path, side))) in (1..).zip(switches.windows(2).rev().zip(primes)) {
        builder = builder.link(LinkSpec::new(&ends[0], &ends[1]).length_km(length_km(path)));
        if level <= levels {
            let leaf = format!("side{level}");
            builder = builder
                .link(LinkSpec::new(&ends[0], &leaf).length_km(length_km(side) + step_km * level as f64));
            leaves.push(leaf);
        }
    }
    let at = Time::from_micros(70_000 + (SLOW_FRM_INTERVAL_US * share(59)) as u64);
    let builder = builder
        .hosts(["S"])
        .hosts(&leaves)
        .connection(ConnectionSpec::new("S", "S", &leaves).pcr(CellRate::from_mbps(5.0)))
        .event(at, EventSpec::set_bandwidth(&switches[LEVELS], "end", CellRate::from_mbps(2.0)));
    Ok((builder.build()?, at))
}
