//! Projecting the globe onto the map's frame, and drawing its meridians and parallels.
//!
//! Both projections are conformal, so small shapes keep their proportions.

use std::f64::consts::FRAC_PI_4;
use std::fmt::Write;

use crate::geography::{EARTH_RADIUS_KM, Position};
use crate::plot::geometry::{Point, Rect};

pub(super) const WIDTH: f64 = 1200.0;
const LEAST_HEIGHT: f64 = 520.0;
const MOST_HEIGHT: f64 = 760.0;
/// The room for the outermost sites' labels, and for the scale bar below them.
const MARGINS: Point = [70.0, 48.0];
/// Mercator's poles are infinitely far away.
const MOST_MERCATOR_LATITUDE: f64 = 85.0;
/// A polar projection is considered if one site is beyond the first of these latitudes, or all are beyond the
/// second. It is chosen if it then distorts less than Mercator's.
const POLAR_LATITUDES: [f64; 2] = [75.0, 60.0];
/// Sites within about a metre of each other are at one point.
const LEAST_EXTENT: f64 = 1e-3 / EARTH_RADIUS_KM;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Mercator,
    /// Stereographic about the north pole if the sign is positive, and else about the south pole.
    Polar(f64),
}

impl Kind {
    fn fitting(positions: &[Position]) -> Self {
        let latitudes = || positions.iter().map(|position| position.latitude);
        let (south, north) = (latitudes().fold(90.0, f64::min), latitudes().fold(-90.0, f64::max));
        let (sign, farthest, nearest) =
            if north >= -south { (1.0, north, south) } else { (-1.0, -south, -north) };
        let is_polar = farthest > POLAR_LATITUDES[0] || nearest > POLAR_LATITUDES[1];
        let distortion = |kind: Self| {
            let stretches = || latitudes().map(|latitude| kind.stretch(latitude));
            stretches().fold(0.0, f64::max) / stretches().fold(f64::INFINITY, f64::min)
        };
        let polar = Self::Polar(sign);
        if is_polar && distortion(polar) <= distortion(Self::Mercator) { polar } else { Self::Mercator }
    }

    /// A place on the plane, in radii of the Earth and with y downwards. `east` is its angle from the central
    /// meridian.
    fn project(self, latitude: f64, east: f64) -> Point {
        let east = east.to_radians();
        match self {
            Self::Mercator => [east, -mercator_latitude(latitude).tan().asinh()],
            Self::Polar(sign) => {
                let radius = 2.0 * (FRAC_PI_4 - sign * latitude.to_radians() / 2.0).tan();
                [radius * east.sin(), sign * radius * east.cos()]
            }
        }
    }

    /// How many times lengths are magnified at this latitude.
    fn stretch(self, latitude: f64) -> f64 {
        match self {
            Self::Mercator => 1.0 / mercator_latitude(latitude).cos(),
            Self::Polar(sign) => 2.0 / (1.0 + sign * latitude.to_radians().sin()),
        }
    }
}

fn mercator_latitude(degrees: f64) -> f64 {
    degrees.clamp(-MOST_MERCATOR_LATITUDE, MOST_MERCATOR_LATITUDE).to_radians()
}

/// The meridian opposite the widest stretch of longitude without a site, which is where the map is cut.
fn central_meridian(positions: &[Position]) -> f64 {
    let mut longitudes: Vec<_> =
        positions.iter().map(|position| position.longitude.rem_euclid(360.0)).collect();
    longitudes.sort_by(f64::total_cmp);
    longitudes.extend(longitudes.first().map(|first| first + 360.0));
    let widest = longitudes.windows(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])));
    widest.map_or(0.0, |gap| ((gap[0] + gap[1]) / 2.0).rem_euclid(360.0) - 180.0)
}

/// A projection, fitted so that some positions fill the frame.
pub(super) struct Projection {
    kind: Kind,
    pub central_meridian: f64,
    /// What is drawn at the frame's centre, in radii of the Earth.
    middle: Point,
    /// The scale. It is zero if all positions are one point.
    pixels_per_radius: f64,
    pub frame: Rect,
}

impl Projection {
    pub(super) fn fitting(positions: &[Position]) -> Self {
        let (kind, central_meridian) = (Kind::fitting(positions), central_meridian(positions));
        let points = positions.iter().map(|at| kind.project(at.latitude, east_of(central_meridian, *at)));
        let extent = Rect::around(points.map(|point| Rect::square(point, 0.0)));
        let room = [WIDTH - 2.0 * MARGINS[0], MOST_HEIGHT - 2.0 * MARGINS[1]];
        let pixels_per_radius = match extent.size.iter().any(|&side| side >= LEAST_EXTENT) {
            true => f64::min(room[0] / extent.size[0], room[1] / extent.size[1]),
            false => 0.0,
        };
        let height = (extent.size[1] * pixels_per_radius + 2.0 * MARGINS[1]).round().max(LEAST_HEIGHT);
        let frame = Rect { centre: [WIDTH / 2.0, height / 2.0], size: [WIDTH, height] };
        Self { kind, central_meridian, middle: extent.centre, pixels_per_radius, frame }
    }

    pub(super) fn has_scale(&self) -> bool {
        self.pixels_per_radius > 0.0
    }

    pub(super) fn pixel(&self, position: Position) -> Point {
        self.pixel_east_of_centre(position.latitude, east_of(self.central_meridian, position))
    }

    pub(super) fn pixel_east_of_centre(&self, latitude: f64, east: f64) -> Point {
        let point = self.kind.project(latitude, east);
        [0, 1]
            .map(|axis| self.frame.centre[axis] + (point[axis] - self.middle[axis]) * self.pixels_per_radius)
    }

    pub(super) fn pixels_per_km(&self, position: Position) -> f64 {
        self.pixels_per_radius * self.kind.stretch(position.latitude) / EARTH_RADIUS_KM
    }

    /// If the short way from `from` to `to` crosses the map's cut, how many pixels to the right `to` must be
    /// moved for a straight line to follow that way. Otherwise zero.
    pub(super) fn wrap(&self, from: Position, to: Position) -> f64 {
        let across = east_of(self.central_meridian, to) - east_of(self.central_meridian, from);
        match self.kind == Kind::Mercator && across.abs() > 180.0 {
            true => -across.signum() * std::f64::consts::TAU * self.pixels_per_radius,
            false => 0.0,
        }
    }

    pub(super) fn name(&self) -> &'static str {
        match self.kind {
            Kind::Mercator => "Mercator projection",
            Kind::Polar(sign) if sign > 0.0 => "Stereographic projection about the north pole",
            Kind::Polar(_) => "Stereographic projection about the south pole",
        }
    }
}

/// How far east of `meridian` a position is, from -180 to 180 degrees.
fn east_of(meridian: f64, position: Position) -> f64 {
    (position.longitude - meridian + 180.0).rem_euclid(360.0) - 180.0
}

const GRATICULE_STEPS: [i32; 6] = [1, 2, 5, 10, 15, 30];
const LEAST_PIXELS_APART: f64 = 80.0;
/// A curved parallel is drawn as this many chords between two meridians.
const CHORDS: i32 = 5;

/// The meridians and parallels, which are all that a map without coasts shows of the globe.
pub(super) struct Graticule {
    /// The degrees between parallels, and between meridians.
    pub steps: [i32; 2],
    /// All the lines, as the data of an SVG path.
    pub path: String,
}

impl Graticule {
    /// The lines are spaced to suit the scale at `reference`. A map of much less than a degree has none.
    pub(super) fn new(projection: &Projection, reference: Position) -> Option<Self> {
        let pixels_per_degree = projection.pixels_per_km(reference) * EARTH_RADIUS_KM.to_radians();
        if !projection.has_scale() || pixels_per_degree > projection.frame.size[1] {
            return None;
        }
        let steps = [1.0, reference.latitude.to_radians().cos()].map(|shrinkage| {
            let is_wide = |step: &i32| f64::from(*step) * shrinkage * pixels_per_degree >= LEAST_PIXELS_APART;
            GRATICULE_STEPS.into_iter().find(is_wide).unwrap_or(GRATICULE_STEPS[GRATICULE_STEPS.len() - 1])
        });
        let [latitudes, longitudes] = [(90, steps[0]), (180, steps[1])]
            .map(|(most, step)| (-most..=most).step_by(step as usize).map(f64::from));
        let mut path = String::new();
        for longitude in longitudes.skip(1) {
            let meridian =
                latitudes.clone().map(|latitude| projection.pixel(Position { latitude, longitude }));
            trace(&mut path, meridian, projection.frame);
        }
        for latitude in latitudes.filter(|latitude| latitude.abs() < 90.0) {
            let easts = (-180 * CHORDS..=180 * CHORDS).step_by(steps[1] as usize);
            let parallel = easts
                .map(|east| projection.pixel_east_of_centre(latitude, f64::from(east) / f64::from(CHORDS)));
            trace(&mut path, parallel, projection.frame);
        }
        Some(Self { steps, path })
    }
}

/// Adds the stretches of a line that may cross the frame.
fn trace(path: &mut String, line: impl Iterator<Item = Point>, frame: Rect) {
    // The opposite pole of a polar map is too far away for a viewer to draw a line to.
    let points: Vec<_> = line.filter(|point| point.iter().all(|part| part.abs() < 1e5)).collect();
    let mut is_drawing = false;
    for ends in points.windows(2) {
        let is_seen = frame.overlaps(Rect::around(ends.iter().map(|&end| Rect::square(end, 0.0))));
        if is_seen && !is_drawing {
            _ = write!(path, "M{:.1} {:.1}", ends[0][0], ends[0][1]);
        }
        if is_seen {
            _ = write!(path, "L{:.1} {:.1}", ends[1][0], ends[1][1]);
        }
        is_drawing = is_seen;
    }
}
