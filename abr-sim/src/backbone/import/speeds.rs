//! An edge's speed, from a number or from text such as `2 x OC-48`.

use std::collections::BTreeSet;
use std::sync::LazyLock;

use regex_lite::{Captures, Regex};

use super::graph::{Attribute, Edge, Graph};
use super::median;
use super::notes::{Notes, Topic};
use super::sites::DRAWN_LABEL;
use crate::scenario::quantity::Decimal;

/// The attributes whose names tell their unit, and that unit in Mbps. The first is the Topology Zoo's.
const WITH_UNIT: [(&str, f64); 13] = [
    ("LinkSpeedRaw", 1e-6),
    ("bandwidth_bps", 1e-6),
    ("capacity_bps", 1e-6),
    ("speed_bps", 1e-6),
    ("bandwidth_kbps", 1e-3),
    ("capacity_kbps", 1e-3),
    ("speed_kbps", 1e-3),
    ("bandwidth_mbps", 1.0),
    ("capacity_mbps", 1.0),
    ("speed_mbps", 1.0),
    ("bandwidth_gbps", 1e3),
    ("capacity_gbps", 1e3),
    ("speed_gbps", 1e3),
];
/// The attributes that hold a speed, with or without a unit.
const WITHOUT_UNIT: [&str; 5] = ["LinkSpeed", "bandwidth", "capacity", "speed", "bw"];
/// The Zoo gives the prefix of `LinkSpeed` here.
const PREFIX: &str = "LinkSpeedUnits";
/// The attributes that may mention a speed.
const DESCRIPTIONS: [&str; 8] =
    ["LinkLabel", "LinkType", "label", "Edge Label", DRAWN_LABEL, "LinkNote", "type", "description"];

/// If the median of the bare numbers reaches this, they are taken to be in bit/s. In Mbps, it would mean a
/// terabit a second.
const LEAST_MEDIAN_IN_BITS: f64 = 1e6;

/// A rate, a carrier's name or an Ethernet's name, with perhaps a count of circuits before or after it. A
/// prefix with no unit, and the short names, must be in capitals, because `100 m` is a length and `e1` an id.
static SPEED: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r"(?x)
        \b (?: (?<count> [1-9]\d{0,2} ) \s* [xX*×] \s* )?
        (?: (?<number> \d{1,3} (?: [\x20'\xA0\x{202F}] \d{3} )+ | \d+ (?:[.,]\d+)* (?:[eE]\+?\d+)? ) \s*
            (?: (?i: (?<prefix> [kmgt]? ) (?: bps | b/s | bit/?s(?:/s)? )
                   | (?<bit_prefix> [kmgt] ) (?: (?:ilo|ega|iga|era)? bits? | b | base ) | (?<base> base ) )
              | (?<bare_prefix> [kKMGT] ) (?<ethernet> E | bE | BE | igE | ig )? )
          | (?i: (?<optical> OC | STS | STM ) [-\x20]? (?<level> \d{1,4} ) c? )
          | (?<named> [TE]-?[13] | (?i: DS-?[013] ) | GE | FE | (?i: GbE | GigE | (?:gigabit|fast) [-\x20]? ethernet ) ) )
        (?: \s* [xX*×] \s* (?<count_after> [1-9]\d{0,2} ) )? \b";
    Regex::new(pattern).expect("the pattern is valid")
});

pub(super) fn attributes() -> impl Iterator<Item = &'static str> {
    WITH_UNIT.into_iter().map(|(name, _)| name).chain(WITHOUT_UNIT).chain([PREFIX]).chain(DESCRIPTIONS)
}

/// Reads the speeds of one graph's edges, and keeps count of how.
pub(super) struct Reader<'a> {
    /// The unit of a bare number, and its size in Mbps. One file has one such unit.
    bare_unit: (&'static str, f64),
    bare_attributes: BTreeSet<&'static str>,
    from_numbers: usize,
    from_text: usize,
    unreadable: Vec<&'a Attribute>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(graph: &Graph) -> Self {
        let bare =
            graph.edges.iter().filter_map(|edge| number(&edge.attributes.first_of(&WITHOUT_UNIT)?.value));
        let bare_unit = if median(bare).is_some_and(|number| number >= LEAST_MEDIAN_IN_BITS) {
            ("bit/s", 1e-6)
        } else {
            ("Mbps", 1.0)
        };
        Self {
            bare_unit,
            bare_attributes: BTreeSet::new(),
            from_numbers: 0,
            from_text: 0,
            unreadable: Vec::new(),
        }
    }

    pub(super) fn mbps(&mut self, edge: &'a Edge) -> Option<f64> {
        let zoo_unit = edge.attributes.get(PREFIX).and_then(|prefix| prefix_mbps(&prefix.value));
        let others = WITHOUT_UNIT.map(|name| (name, zoo_unit.filter(|_| name == "LinkSpeed")));
        for (name, unit) in WITH_UNIT.map(|(name, unit)| (name, Some(unit))).into_iter().chain(others) {
            let Some(attribute) = edge.attributes.get(name) else { continue };
            if let Some(number) = number(&attribute.value) {
                self.from_numbers += 1;
                self.bare_attributes.extend(unit.is_none().then_some(name));
                return Some(number * unit.unwrap_or(self.bare_unit.1));
            }
            match self.read_text(attribute) {
                Some(mbps) => return Some(mbps),
                None => self.unreadable.push(attribute),
            }
        }
        DESCRIPTIONS.iter().find_map(|name| self.read_text(edge.attributes.get(name)?))
    }

    fn read_text(&mut self, attribute: &Attribute) -> Option<f64> {
        mbps_in(&attribute.value).inspect(|_| self.from_text += 1)
    }

    pub(super) fn note(&self, graph: &Graph, notes: &mut Notes) {
        notes.count(Topic::Speeds, self.from_numbers, "speed", "Read {} from numbers.");
        for name in &self.bare_attributes {
            notes.add(Topic::Speeds, format!("Took `{name}` to be in {}.", self.bare_unit.0));
        }
        notes.count(Topic::Speeds, self.from_text, "speed", "Read {} from text.");
        notes.unreadable(Topic::Speeds, &self.unreadable, graph);
    }
}

/// A plain number above zero.
fn number(text: &str) -> Option<f64> {
    Some(Decimal::parse(text)?.to_f64(0)).filter(|&number| number > 0.0 && number.is_finite())
}

fn prefix_mbps(unit: &str) -> Option<f64> {
    match unit.chars().next().map(|prefix| prefix.to_ascii_lowercase()) {
        None => Some(1e-6),
        Some('k') => Some(1e-3),
        Some('m') => Some(1.0),
        Some('g') => Some(1e3),
        Some('t') => Some(1e6),
        Some(_) => None,
    }
}

/// The highest speed that a text mentions. A carrier gets its line rate, as the numbers in published files
/// do.
fn mbps_in(text: &str) -> Option<f64> {
    let text = &text[..text.floor_char_boundary(100)];
    // A capital B may mean bytes, and a speed cannot be negative.
    if text.starts_with('-') || text.contains("B/s") || text.contains("Bps") {
        return None;
    }
    let speeds = SPEED.captures_iter(text).filter_map(|found| {
        // `10G` alone is a speed, but among other words it may be anything.
        let is_vague = found.name("bare_prefix").is_some() && found.name("ethernet").is_none();
        let counts =
            ["count", "count_after"].map(|name| found.name(name).and_then(|count| number(count.as_str())));
        (!is_vague || !text.replacen(&found[0], "", 1).contains(char::is_alphabetic)).then_some(())?;
        Some(counts.into_iter().flatten().product::<f64>() * one_circuit_mbps(&found)?)
    });
    speeds.reduce(f64::max)
}

fn one_circuit_mbps(found: &Captures) -> Option<f64> {
    let part = |name| found.name(name).map(|part| part.as_str());
    if let Some(digits) = part("number") {
        let prefix =
            part("prefix").or(part("bit_prefix")).or(part("bare_prefix")).or(part("base").and(Some("M")));
        let (unit, digits) = (prefix_mbps(prefix?)?, digits.replace([' ', '\'', '\u{A0}', '\u{202F}'], ""));
        let groups_of_three = digits.split('.').next()?.split(',').skip(1).all(|group| group.len() == 3);
        let is_thousands = groups_of_three && !digits.starts_with('0');
        // `1,544 Mbps` is a T1 in some countries and a gigabit in others. Round thousands leave no doubt.
        if is_thousands
            && digits.matches(',').count() == 1
            && !digits.ends_with("00")
            && !digits.contains('.')
        {
            return None;
        }
        return Some(number(&digits.replace(',', if is_thousands { "" } else { "." }))? * unit);
    }
    if let Some(level) = part("level") {
        return Some(
            number(level)? * if part("optical")?.eq_ignore_ascii_case("STM") { 155.52 } else { 51.84 },
        );
    }
    Some(match part("named")?.to_ascii_uppercase().replace('-', "").as_str() {
        "DS0" => 0.064,
        "T1" | "DS1" => 1.544,
        "E1" => 2.048,
        "E3" => 34.368,
        "T3" | "DS3" => 44.736,
        name if name.starts_with('F') => 100.0,
        _ => 1000.0,
    })
}

#[cfg(test)]
mod tests {
    use super::mbps_in;

    #[test]
    fn speeds_are_found_in_text_as_operators_write_them() {
        let cases = "OC-192c=9953.28; oc3=155.52; POS STM-16=2488.32; STM 1=155.52; STS-12=622.08; 2 x OC-48=4976.64; \
            2xSTM-1=311.04; DS3=44.736; T-1=1.544; 4*E1=8.192; E3=34.368; < 10 Gbps=10000; <10Gbps=10000; 10GE=10000; \
            10 GigE=10000; 40GbE=40000; 2x10G=20000; GE=1000; Gigabit Ethernet=1000; Fast Ethernet=100; \
            10 Gigabit Ethernet=10000; 34/45 Mbit/s=45; 100-155 Mbps=155; 2,5 Gbit/s=2500; 1,000 Mbps=1000; \
            Lit Fibre (10 Gbps)=10000; 56 kbps=0.056; 64K=0.064; 9600 bps=0.0096; 1e9 bit/s=1000; 622 Mb/s=622; \
            155Mb=155; 10 Gbit=10000; 0,064 Mbps=0.064; 120 km, 155 Mbps=155; 2 500 Mbps=2500; 2'500 Mbps=2500; \
            155Mbps-2.5Gbps=2500; OC3-OC48=2488.32; 100 x 1G=100000; 10G x 4=40000; 10GBASE-LR=10000; \
            1000BASE-T=1000; 10 gigabit=10000; < 10G=10000";
        for (text, mbps) in cases.split("; ").map(|case| case.split_once('=').unwrap()) {
            let (found, mbps) = (mbps_in(text), mbps.parse::<f64>().unwrap());
            assert!(found.is_some_and(|found| (found / mbps - 1.0).abs() < 1e-9), "{text}: {found:?}");
        }
    }

    #[test]
    fn other_text_gives_no_speed() {
        for text in [
            "Completion 2007-2008",
            "e1",
            "100 m",
            "12 km",
            "SITE1",
            "GEANT",
            "0 Gbps",
            "Lit Fibre",
            "2 Mile Road",
            "A10G",
            "1,544 Mbps",
            "1 GB/s",
            "-10 Gbps",
            "5G backhaul",
            "Floor 3 T",
            "1.5M euro",
        ] {
            assert_eq!(mbps_in(text), None, "{text}");
        }
    }
}
