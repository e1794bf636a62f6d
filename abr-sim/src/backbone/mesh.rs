//! Seeded random backbones.

use abr_cells::CellRate;

use super::sizing::{DS3, OC3, OC12};
use super::topology::{SHORTEST_KM, Site, Topology, Trunk};
use super::{Workload, write};
use crate::geography::Position;
use crate::random::Stream;
use crate::{Error, Scenario};

/// The region, in hundredths of a degree. It is about 3,000 km wide and 2,000 km high.
const WEST: i64 = -1900;
const WIDTH: usize = 3800;
const SOUTH: i64 = 3600;
const HEIGHT: usize = 1800;

/// The chance, in percent, that a new site gets a second trunk. It gives the mean degree of published
/// backbones.
const SECOND_TRUNK_PERCENT: usize = 45;

/// A random geographic mesh with multicasts on it. The workload's seed draws both.
///
/// The mesh grows as real ones do. Each new site, at a random place in a region of 3,000 by 2,000 km, is
/// joined to the nearest older site, and nearly half close a ring with a second trunk. So the oldest sites
/// become hubs with long trunks, and those run at 599.04 Mbps. Later trunks run at 149.76 Mbps, and some of
/// the latest at 44.736 Mbps.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct BackboneSpec {
    sites: usize,
    workload: Workload,
}

impl BackboneSpec {
    /// The most sites that a generated backbone may have.
    pub const MAX_SITES: usize = 10_000;

    /// A mesh of this many switches, named `Sw1`, `Sw2` and so on, with the default workload.
    pub fn new(sites: usize) -> Self {
        Self { sites, workload: Workload::default() }
    }

    /// The traffic, and the seed.
    pub fn workload(self, workload: Workload) -> Self {
        Self { workload, ..self }
    }

    /// The scenario.
    ///
    /// # Errors
    /// As for [`to_toml`](Self::to_toml).
    pub fn build(&self) -> Result<Scenario, Error> {
        Scenario::from_bytes(self.to_toml()?.as_bytes(), &format!("backbone-{}", self.sites))
    }

    /// The scenario's file.
    ///
    /// # Errors
    /// [`Error::Refused`] if the number of sites, or a part of the workload, is out of range.
    pub fn to_toml(&self) -> Result<String, Error> {
        let (sites, most) = (self.sites, Self::MAX_SITES);
        if !(2..=most).contains(&sites) {
            return Err(Error::Refused(format!("a backbone must have from 2 to {most} sites, not {sites}")));
        }
        self.workload.check()?;
        let topology = grow(sites, self.workload.seed);
        let placement = self.workload.place_on(&topology)?;
        let mut heading = vec![format!("A generated backbone of {}.", topology.size())];
        heading.extend(placement.describe());
        Ok(write::scenario(&heading, &topology, &placement))
    }
}

/// East and north in hundredths of a degree. Whole numbers make the choice of neighbours the same on any
/// machine.
#[derive(Clone, Copy)]
struct Point([i64; 2]);

impl Point {
    fn position(self) -> Position {
        Position { latitude: self.0[1] as f64 / 100.0, longitude: self.0[0] as f64 / 100.0 }
    }

    /// The square of the distance, in no particular unit. A degree east is 0.7 of a degree north in this
    /// region.
    fn squared_distance(self, other: Self) -> i64 {
        (7 * (self.0[0] - other.0[0])).pow(2) + (10 * (self.0[1] - other.0[1])).pow(2)
    }
}

fn grow(site_count: usize, seed: u64) -> Topology {
    let mut random = Stream::new(seed, &["mesh"]);
    let (mut points, mut trunks) = (Vec::<Point>::new(), Vec::new());
    for site in 0..site_count {
        let point = Point([WEST + random.index(WIDTH) as i64, SOUTH + random.index(HEIGHT) as i64]);
        let by_distance = |&older: &usize| point.squared_distance(points[older]);
        let first = (0..site).min_by_key(by_distance);
        // A second trunk that ran beside the first would close no useful ring.
        let second = first.filter(|_| random.index(100) < SECOND_TRUNK_PERCENT).and_then(|first| {
            let is_apart = |&older: &usize| {
                point.squared_distance(points[older]) < points[first].squared_distance(points[older])
            };
            (0..site).filter(is_apart).min_by_key(by_distance)
        });
        let bandwidth = speed(site, site_count, &mut random);
        trunks.extend([first, second].into_iter().flatten().map(|older| Trunk {
            ends: [older, site],
            length_km: point.position().distance_km(points[older].position()).max(SHORTEST_KM),
            is_length_guessed: false,
            bandwidth: Some([bandwidth; 2]),
        }));
        points.push(point);
    }
    let site = |(index, point): (usize, &Point)| Site {
        name: format!("Sw{}", index + 1),
        position: Some(point.position()),
    };
    Topology { sites: points.iter().enumerate().map(site).collect(), trunks, usual_bandwidth: OC3 }
}

/// The speed of a new site's trunks. The first quarter of the sites get the fastest, and the last half may
/// get the slowest.
fn speed(site: usize, site_count: usize, random: &mut Stream) -> CellRate {
    match 4 * site / site_count {
        0 => OC12,
        1 => OC3,
        _ => [DS3, OC3, OC3][random.index(3)],
    }
}
