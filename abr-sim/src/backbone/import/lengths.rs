//! The length of each trunk: from the file, else along the great circle, else a guess.

use std::collections::BTreeSet;

use super::graph::{Attribute, Graph};
use super::median;
use super::notes::{Notes, Topic};
use super::trunks::SitePair;
use crate::backbone::topology::{SHORTEST_KM, Site};
use crate::geography::{self, Position};
use crate::scenario::quantity::{PICOS_PER_METRE, parse_length, parse_number, parse_time};

const KM_PER_MS: f64 = 1e9 / (1000 * PICOS_PER_METRE) as f64;
/// A round figure for a link of a national backbone.
const DEFAULT_KM: f64 = 200.0;
/// Half the way round the Earth, and a quarter more for detours.
const LONGEST_ON_EARTH_KM: f64 = 25_000.0;
/// No link is longer than this, which is more than a hop by satellite.
const LONGEST_KM: f64 = 1e6;

/// The attributes that give a length, the best first. Each has the unit that is assumed for a bare number,
/// unless its name tells that, and the unit's size in km.
const ATTRIBUTES: [(&str, &str, f64); 13] = [
    ("length_km", "", 1.0),
    ("distance_km", "", 1.0),
    ("dist_km", "", 1.0),
    ("length_m", "", 1e-3),
    ("length", "km", 1.0),
    ("distance", "km", 1.0),
    ("dist", "km", 1.0),
    ("delay_ms", "", KM_PER_MS),
    ("latency_ms", "", KM_PER_MS),
    ("delay_us", "", KM_PER_MS / 1e3),
    ("latency_us", "", KM_PER_MS / 1e3),
    ("delay", "ms", KM_PER_MS),
    ("latency", "ms", KM_PER_MS),
];

pub(super) fn attributes() -> impl Iterator<Item = &'static str> {
    ATTRIBUTES.into_iter().map(|(name, ..)| name)
}

/// A length that the file gives.
#[derive(Clone, Copy)]
struct Stated {
    km: f64,
    /// The attribute and the unit that it was taken to be in, if the file does not say.
    assumed: Option<(&'static str, &'static str)>,
}

/// Each pair's length in km, and whether it is a guess.
pub(super) fn read(graph: &Graph, pairs: &[SitePair], sites: &[Site], notes: &mut Notes) -> Vec<(f64, bool)> {
    let great_circles_between = |positions: &[Option<Position>]| -> Vec<_> {
        pairs
            .iter()
            .map(|&SitePair { ends: [a, b], .. }| Some(positions[a]?.distance_km(positions[b]?)))
            .collect()
    };
    let positions: Vec<_> = sites.iter().map(|site| site.position).collect();
    let great_circles = great_circles_between(&positions);
    let stated = stated(graph, pairs, &great_circles, notes);
    let known: Vec<_> =
        stated.iter().zip(&great_circles).map(|(stated, &great_circle)| stated.or(great_circle)).collect();
    let measured = known.iter().flatten().count() - stated.iter().flatten().count();
    notes.count(Topic::Lengths, measured, "length", "Measured {} along the great circle.");
    let too_short = known.iter().flatten().filter(|&&km| km < SHORTEST_KM).count();
    notes.count(Topic::Lengths, too_short, "link", &format!("Lengthened {{}} to {SHORTEST_KM} km."));

    // A site with no position is placed between its neighbours. If it has only one path to a known position,
    // it lands on that position, and its link gets the median length instead.
    let ends: Vec<_> = pairs.iter().map(|pair| pair.ends).collect();
    let guesses = great_circles_between(&geography::fill_gaps(&positions, &ends));
    let typical = median(known.iter().flatten().copied().filter(|&km| km >= SHORTEST_KM)).map(f64::round);
    let (mut placed, mut assumed) = (0, 0);
    let mut length = |(known, guess): (&Option<f64>, Option<f64>)| match (*known, guess) {
        (Some(km), _) => (km.max(SHORTEST_KM), false),
        (None, Some(km)) if km >= SHORTEST_KM => {
            placed += 1;
            (km.round(), true)
        }
        (None, _) => {
            assumed += 1;
            (typical.unwrap_or(DEFAULT_KM), true)
        }
    };
    let lengths = known.iter().zip(guesses).map(&mut length).collect();
    notes.count(Topic::Lengths, placed, "length", "Guessed {} by placing sites between their neighbours.");
    let usual = typical.map_or_else(|| format!("{DEFAULT_KM} km"), |km| format!("the median, {km} km,"));
    notes.count(Topic::Lengths, assumed, "link", &format!("Assumed {usual} for {{}} with no length."));
    lengths
}

/// The shortest length that the file gives for each pair. `great_circles` are the distances between their
/// ends.
fn stated<'a>(
    graph: &Graph,
    pairs: &[SitePair<'a>],
    great_circles: &[Option<f64>],
    notes: &mut Notes,
) -> Vec<Option<f64>> {
    let mut unreadable = Vec::new();
    let mut shortest = |pair: &SitePair<'a>| {
        let lengths = pair.edges.iter().filter_map(|(edge, _)| {
            ATTRIBUTES.iter().find_map(|row| {
                let attribute = edge.attributes.get(row.0)?;
                let length = parse(attribute, row);
                unreadable.extend(length.is_none().then_some(attribute));
                length
            })
        });
        lengths.min_by(|a, b| a.km.total_cmp(&b.km))
    };
    let mut lengths: Vec<_> = pairs.iter().map(&mut shortest).collect();
    // Between two different places, a length of zero only stands for a missing one.
    for (length, great_circle) in lengths.iter_mut().zip(great_circles) {
        length.take_if(|length| length.km == 0.0 && great_circle.is_some_and(|km| km >= SHORTEST_KM));
    }

    // Files made from maps often give metres with no unit. Their lengths are then about a thousand times the
    // great circle.
    let in_km = |length: &Stated| length.assumed.is_some_and(|(_, unit)| unit == "km");
    let ratios = lengths.iter().zip(great_circles).filter_map(|(length, great_circle)| {
        Some(length.filter(in_km)?.km / great_circle.filter(|&km| km > 0.0)?)
    });
    if median(ratios).is_some_and(|ratio| (500.0..5000.0).contains(&ratio)) {
        for length in lengths.iter_mut().flatten().filter(|length| in_km(length)) {
            *length =
                Stated { km: length.km / 1000.0, assumed: length.assumed.map(|(name, _)| (name, "metres")) };
        }
    }

    notes.count(Topic::Lengths, lengths.iter().flatten().count(), "length", "Read {} from the file.");
    for (name, unit) in lengths.iter().flatten().filter_map(|length| length.assumed).collect::<BTreeSet<_>>()
    {
        notes.add(Topic::Lengths, format!("Took `{name}` to be in {unit}."));
    }
    let is_doubtful = |(length, great_circle): &(&Option<Stated>, &Option<f64>)| {
        length.is_some_and(|Stated { km, .. }| {
            km > LONGEST_ON_EARTH_KM
                || great_circle.is_some_and(|great_circle| km + SHORTEST_KM < great_circle / 2.0)
        })
    };
    let sentence = "Check the unit: {} cannot be right for a cable between those sites.";
    notes.count(
        Topic::Lengths,
        lengths.iter().zip(great_circles).filter(is_doubtful).count(),
        "length",
        sentence,
    );
    let too_long = lengths.iter().flatten().filter(|length| length.km > LONGEST_KM).count();
    notes.count(Topic::Lengths, too_long, "link", &format!("Shortened {{}} to {LONGEST_KM} km."));
    notes.unreadable(Topic::Lengths, &unreadable, graph);
    lengths.into_iter().map(|length| Some(length?.km.min(LONGEST_KM))).collect()
}

fn parse(
    attribute: &Attribute,
    &(name, unit, unit_km): &(&'static str, &'static str, f64),
) -> Option<Stated> {
    let text = &*attribute.value;
    if let Ok(delay) = parse_length(text).or_else(|_| parse_time(text)) {
        return Some(Stated { km: delay.millis() * KM_PER_MS, assumed: None });
    }
    let number = parse_number(text).ok().filter(|number| number.is_finite() && !text.contains(['/', '%']))?;
    Some(Stated { km: number * unit_km, assumed: (!unit.is_empty()).then_some((name, unit)) })
}
