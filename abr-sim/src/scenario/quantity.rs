//! Numbers with units: times, rates and lengths, read exactly and written back.

use abr_cells::CellRate;

use super::text::quoted;
use crate::Time;

/// A signal's delay over a metre of link, which is 5 µs/km.
pub(crate) const PICOS_PER_METRE: u64 = 5000;

/// A hint repeats the corrected number only if it is at most this long.
const MOST_HINTED_BYTES: usize = 40;
const COMMA_WITH_NO_HINT: &str = "has a comma: mark decimals with a point, and thousands not at all";

/// Each unit's spellings, and its size in picoseconds as a factor and a power of ten.
type Units = &'static [(&'static [&'static str], u128, i32)];

const TIME_UNITS: Units = &[
    (&["ps"], 1, 0),
    (&["ns", "nsec"], 1, 3),
    (&["us", "\u{B5}s", "\u{3BC}s", "usec", "microsecond", "microseconds"], 1, 6),
    (&["ms", "msec", "millisecond", "milliseconds"], 1, 9),
    (&["s", "sec", "secs", "second", "seconds"], 1, 12),
    (&["min", "minute", "minutes"], 60, 12),
    (&["h", "hour", "hours"], 3600, 12),
];
const LENGTH_UNITS: Units = &[(&["m"], PICOS_PER_METRE as u128, 0), (&["km"], PICOS_PER_METRE as u128, 3)];

/// A number that is not negative, exactly as written: `digits` × 10^`exponent`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Decimal {
    pub digits: u128,
    pub exponent: i32,
}

impl Decimal {
    /// Reads `12`, `1.5`, `.5`, `1_500` or `1e3`. Significant digits past the thirtieth are dropped.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let text = text.strip_prefix('+').unwrap_or(text);
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let mut number = Self { digits: 0, exponent: exponent.parse::<i16>().ok()?.into() };
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let places = whole.chars().map(|c| (c, 0)).chain(fraction.chars().map(|c| (c, -1)));
        for (digit, shift) in places.filter(|&(c, _)| c != '_') {
            let digit = u128::from(digit.to_digit(10)?);
            if number.digits < 10u128.pow(29) {
                number.digits = number.digits * 10 + digit;
                number.exponent += shift;
            } else {
                number.exponent += shift + 1;
            }
        }
        mantissa.contains(|c: char| c.is_ascii_digit()).then_some(number)
    }

    /// The float nearest to this number × 10^`shift`.
    pub(crate) fn to_f64(self, shift: i32) -> f64 {
        format!("{}e{}", self.digits, self.exponent + shift).parse().unwrap_or(f64::INFINITY)
    }

    /// The whole part and the fraction that is left. The whole part saturates.
    fn split_at_point(self) -> (u128, f64) {
        let scale = 10u128.saturating_pow(self.exponent.unsigned_abs());
        if self.exponent >= 0 {
            (self.digits.saturating_mul(scale), 0.0)
        } else {
            (self.digits / scale, (self.digits % scale) as f64 / scale as f64)
        }
    }

    /// The number, if it is whole and fits.
    pub(crate) fn to_u64(self) -> Option<u64> {
        let (whole, fraction) = self.split_at_point();
        whole.try_into().ok().filter(|_| fraction == 0.0)
    }
}

/// Splits a quantity into its number and its unit, which may be empty.
///
/// An error here, as from the parsers below, completes the sentence "the value ...".
pub(crate) fn split(text: &str) -> Result<(Decimal, &str), String> {
    let text = text.trim();
    if text.starts_with(['-', '\u{2212}']) {
        return Err("is negative".into());
    }
    let in_number = |(at, c): (usize, char)| {
        let is_exponent = || text[at + 1..].starts_with(|c: char| c.is_ascii_digit() || c == '-' || c == '+');
        !c.is_alphabetic() && c != '%' || matches!(c, 'e' | 'E') && is_exponent()
    };
    let end = text.char_indices().find(|&place| !in_number(place)).map_or(text.len(), |(at, _)| at);
    let (number, unit) = text.split_at(end);
    match Decimal::parse(number.trim_end()) {
        Some(number) => Ok((number, unit)),
        None => Err(comma_hint(number.trim_end(), &text[number.trim_end().len()..])
            .unwrap_or_else(|| "does not start with a plain, finite number".into())),
    }
}

/// What to write for a number with commas, if they can be marks of thousands or of decimals. The unit is
/// kept, since `0.5` for `0,5%` would be accepted and wrong.
fn comma_hint(number: &str, unit: &str) -> Option<String> {
    let (before, after) = number.rsplit_once(',')?;
    let whole = number.split(['.', 'e', 'E']).next()?.trim_start_matches('+');
    let mut groups = whole.split(',');
    let is_grouped =
        groups.next().is_some_and(|first| (1..=3).contains(&first.len()) && !first.starts_with('0'))
            && groups.all(|group| group.len() == 3)
            && whole.len() > before.trim_start_matches('+').len();
    let thousands = is_grouped.then(|| number.replace(',', ""));
    // Where the comma marks decimals, points or spaces mark thousands.
    let decimals = Some(format!("{}.{after}", before.replace(['.', ' '], "")));
    let [thousands, decimals] = [thousands, decimals].map(|text| {
        let text = text.filter(|text| Decimal::parse(text).is_some())? + unit;
        (text.len() <= MOST_HINTED_BYTES && !text.contains(char::is_control)).then_some(text)
    });
    match (thousands, decimals) {
        (Some(thousands), Some(decimals)) => Some(format!(
            "is ambiguous: a comma may mark thousands or decimals, so write {thousands} or {decimals}"
        )),
        (Some(only), None) | (None, Some(only)) => Some(format!("has a comma: write {only}")),
        (None, None) => None,
    }
}

fn wrong_unit(unit: &str, known: &str) -> String {
    match unit {
        "" => format!("has no unit: add {known}"),
        _ => format!("has the unknown unit {}: use {known}", quoted(unit)),
    }
}

fn picos(text: &str, units: Units, known: &str) -> Result<Time, String> {
    let (number, unit) = split(text)?;
    let &(_, factor, shift) = units
        .iter()
        .find(|(names, ..)| names.iter().any(|name| name.eq_ignore_ascii_case(unit)))
        .ok_or_else(|| wrong_unit(unit, known))?;
    let picos = Decimal { digits: number.digits * factor, exponent: number.exponent + shift };
    match picos.split_at_point() {
        (0, _) if number.digits > 0 => Err("is below the clock's resolution of 1 ps".into()),
        (whole, fraction) => {
            let nearest = whole.saturating_add((fraction >= 0.5).into());
            Ok(Time::from_picos(nearest.try_into().unwrap_or(u64::MAX)))
        }
    }
}

/// Reads a time, to the nearest picosecond. One too long for the clock saturates.
pub(crate) fn parse_time(text: &str) -> Result<Time, String> {
    picos(text, TIME_UNITS, "s, ms, us, ns or ps")
}

/// Reads a length, as the delay over it.
pub(crate) fn parse_length(text: &str) -> Result<Time, String> {
    picos(text, LENGTH_UNITS, "km or m")
}

/// Reads a rate. Every spelling of one bit rate gives the same value.
pub(crate) fn parse_rate(text: &str) -> Result<CellRate, String> {
    let (number, unit) = split(text)?;
    let lower = unit.to_ascii_lowercase().replace(' ', "");
    if matches!(lower.as_str(), "cells/s" | "cell/s" | "cells/sec" | "cps") {
        return Ok(CellRate::from_cells_per_second(number.to_f64(0)));
    }
    let prefixes = [("k", -3), ("m", 0), ("g", 3), ("t", 6)];
    let prefixed =
        prefixes.into_iter().find_map(|(prefix, shift)| Some((lower.strip_prefix(prefix)?, shift)));
    match prefixed.unwrap_or((&lower, -6)) {
        ("bps" | "b/s", _) if unit.contains('B') => {
            Err("has a capital B, which means bytes: give the rate in bits, as in Mbps".into())
        }
        ("bps" | "b/s" | "bit/s" | "bits/s", shift) => Ok(CellRate::from_mbps(number.to_f64(shift))),
        _ => Err(wrong_unit(unit, "Mbps, kbps, Gbps or cells/s")),
    }
}

/// Reads a number without a unit, which may also be written `1/16` or `90%`.
pub(crate) fn parse_number(text: &str) -> Result<f64, String> {
    let plain = |text| match split(text)? {
        (number, "") => Ok(number.to_f64(0)),
        (number, "%") => Ok(number.to_f64(-2)),
        _ => Err("is not a number".to_owned()),
    };
    match text.split_once('/') {
        // A hint for one part would leave out the other.
        Some(_) if text.contains(',') => Err(COMMA_WITH_NO_HINT.into()),
        Some((numerator, denominator)) => Ok(plain(numerator)? / plain(denominator)?),
        None => plain(text),
    }
}

/// Reads a number that may be negative.
pub(crate) fn parse_signed(text: &str) -> Result<f64, String> {
    match text.trim().strip_prefix(['-', '\u{2212}']) {
        // A hint for the rest would leave out the sign.
        Some(rest) if rest.contains(',') => Err(COMMA_WITH_NO_HINT.into()),
        Some(rest) => Ok(0.0 - parse_number(rest)?),
        None => parse_number(text),
    }
}

/// A short text that [`parse_rate`] reads back exactly.
pub(crate) fn format_rate(rate: CellRate) -> String {
    let in_cells = format!("{} cells/s", rate.cells_per_second());
    let mbps = format!("{:.9}", rate.mbps());
    let in_mbps = format!("{} Mbps", mbps.trim_end_matches('0').trim_end_matches('.'));
    if in_mbps.len() < in_cells.len() && parse_rate(&in_mbps) == Ok(rate) { in_mbps } else { in_cells }
}

/// The exact length of a link with this delay.
pub(crate) fn format_length(delay: Time) -> String {
    let picos_per_km = PICOS_PER_METRE * 1000;
    let fraction = format!(".{:07}", delay.picos() % picos_per_km * 10_000_000 / picos_per_km);
    format!("{}{} km", delay.picos() / picos_per_km, fraction.trim_end_matches('0').trim_end_matches('.'))
}
