//! `{ from, to, step }`, counted in exact decimals.

use crate::scenario::quantity::{Decimal, parse_length, parse_rate, parse_time, split};
use crate::scenario::text::quoted;

const MAX_PLACES: u32 = 30;

/// An arithmetic series of `count` numbers. They are held as whole multiples of 10^-`places`, so that adding
/// a step never rounds.
pub(super) struct Range {
    first: u128,
    step: u128,
    places: usize,
    unit: String,
    pub count: u128,
}

impl Range {
    /// The values are in the unit of `from`. The error says what is wrong.
    pub(super) fn new([from, to, step]: [&str; 3]) -> Result<Self, String> {
        let read = |text| split(text).map_err(|cause| format!("{} in a range {cause}", quoted(text)));
        let (first, unit) = read(from)?;
        let convert = |text| {
            let (number, own) = read(text)?;
            let shift = powers_of_ten(own, unit)
                .ok_or_else(|| format!("give {} and {} in the same unit", quoted(from), quoted(text)))?;
            Ok::<_, String>(Decimal { exponent: number.exponent + shift, ..number })
        };
        let numbers = [first, convert(to)?, convert(step)?];
        let places = numbers.iter().map(|number| -number.exponent).fold(0, i32::max);
        let scaled = numbers.map(|number| {
            number.digits.checked_mul(10u128.checked_pow((number.exponent + places).unsigned_abs())?)
        });
        match scaled {
            [_, _, Some(0)] => Err("the step of a range must be above 0".to_owned()),
            [Some(first), Some(last), _] if first > last => {
                Err("this range goes down; swap `from` and `to`, or list the values".to_owned())
            }
            [Some(first), Some(last), Some(step)] if places.unsigned_abs() <= MAX_PLACES => {
                let count = ((last - first) / step).saturating_add(1);
                Ok(Self { first, step, places: places as usize, unit: unit.to_owned(), count })
            }
            _ => Err(format!("this range needs more than the limit of {MAX_PLACES} digits")),
        }
    }

    pub(super) fn values(&self) -> impl Iterator<Item = String> {
        (0..self.count).map(|index| {
            let digits = format!("{:01$}", self.first + index * self.step, self.places + 1);
            let (whole, fraction) = digits.split_at(digits.len() - self.places);
            let fraction = fraction.trim_end_matches('0');
            let point = if fraction.is_empty() { "" } else { "." };
            format!("{whole}{point}{fraction} {}", self.unit).trim_end().to_owned()
        })
    }
}

/// How many powers of ten `unit` is larger than `other`, if it is a whole number of them.
fn powers_of_ten(unit: &str, other: &str) -> Option<i32> {
    if unit == other {
        return Some(0);
    }
    let sizes: [fn(&str) -> Option<f64>; 3] = [
        |one| Some(parse_time(one).ok()?.seconds()),
        |one| Some(parse_length(one).ok()?.seconds()),
        |one| Some(parse_rate(one).ok()?.mbps()),
    ];
    let ratio =
        sizes.iter().find_map(|size| Some(size(&format!("1 {unit}"))? / size(&format!("1 {other}"))?));
    let powers = ratio?.log10();
    ((powers - powers.round()).abs() < 1e-9).then_some(powers.round() as i32)
}

#[cfg(test)]
mod tests {
    use super::Range;

    fn values(range: [&str; 3]) -> String {
        Range::new(range).map_or_else(|cause| cause, |range| range.values().collect::<Vec<_>>().join(","))
    }

    #[test]
    fn values_are_exact_and_include_the_end() {
        assert_eq!(values(["0.5", "0.9", "0.1"]), "0.5,0.6,0.7,0.8,0.9");
        assert_eq!(values(["1", "4", "0.2"]), "1,1.2,1.4,1.6,1.8,2,2.2,2.4,2.6,2.8,3,3.2,3.4,3.6,3.8,4");
        assert_eq!(values(["0", "2e-3", "1e-3"]), "0,0.001,0.002");
        assert_eq!(values(["1e2", "350", "100"]), "100,200,300");
        assert_eq!(values(["7", "7", "1"]), "7");
    }

    #[test]
    fn units_are_kept_and_converted() {
        assert_eq!(values(["10 ms", "50ms", "20 ms"]), "10 ms,30 ms,50 ms");
        assert_eq!(values(["0.5 ms", "0.001 s", "250 µs"]), "0.5 ms,0.75 ms,1 ms");
        assert_eq!(values(["500 Mbps", "1 Gbps", "500 Mb/s"]), "500 Mbps,1000 Mbps");
        assert_eq!(values(["1 km", "2 km", "500 m"]), "1 km,1.5 km,2 km");
    }

    #[test]
    fn a_wrong_range_is_refused_with_the_cause() {
        for (range, cause) in [
            (["1", "2", "0.0"], "above 0"),
            (["2", "1", "1"], "goes down"),
            (["2", "1", "-1"], "is negative"),
            (["1", "inf", "1"], "finite"),
            (["1 ms", "2 km", "1 ms"], "same unit"),
            (["1 ms", "2 ms", "1"], "same unit"),
            (["0", "1e300", "1"], "30 digits"),
            (["1e-300", "2e-300", "1e-300"], "30 digits"),
        ] {
            assert!(values(range).contains(cause), "{range:?} gave {}", values(range));
        }
    }
}
