//! How a varied key's values lie along an axis.

use crate::readable::{LENGTHS, RATES, TIMES};
use crate::scenario::kind::Kind;
use crate::scenario::quantity::split;
use crate::sweep::plan::Axis;

/// The characters of category names that fit side by side under a chart.
const AXIS_CHARACTERS: usize = 80;

/// [`Axis::magnitude`] gives a time in picoseconds, and [`TIMES`] takes it in milliseconds.
const PICOS_PER_MILLI: f64 = 1e9;

#[derive(Debug, PartialEq)]
pub(super) enum Scale<'a> {
    /// Quantities, all in this unit, which is empty for plain numbers.
    Numbers(Vec<f64>, &'a str),
    Names(Vec<&'a str>),
    /// Names that are too long to fit, and are numbered from 1.
    Numbered(Vec<&'a str>),
}

impl<'a> Scale<'a> {
    /// The scale for the values with these indexes.
    pub(super) fn new(axis: &'a Axis, shown: &[usize]) -> Self {
        let names: Vec<_> = shown.iter().map(|&index| axis.values[index].as_str()).collect();
        let widest = names.iter().map(|name| name.chars().count() + 1).max().unwrap_or(0);
        match shown.iter().map(|&index| axis.magnitude(index)).collect() {
            Some(magnitudes) => {
                Self::as_written(&names).unwrap_or_else(|| Self::fitted(axis.kind(), magnitudes))
            }
            None if widest * names.len() <= AXIS_CHARACTERS => Self::Names(names),
            None => Self::Numbered(names),
        }
    }

    /// The values in the unit that the plan wrote them in, if they all have the same one.
    fn as_written(names: &[&'a str]) -> Option<Self> {
        let (_, unit) = split(names.first()?).ok()?;
        let number = |name: &&str| Some(split(name).ok().filter(|(_, own)| *own == unit)?.0.to_f64(0));
        Some(Self::Numbers(names.iter().map(number).collect::<Option<_>>()?, unit))
    }

    /// The values in the largest unit of which the highest is at least one.
    fn fitted(kind: Option<Kind>, magnitudes: Vec<f64>) -> Self {
        let (units, per_usual_unit) = match kind {
            Some(Kind::Time(_)) => (&TIMES, PICOS_PER_MILLI),
            Some(Kind::Rate(_)) => (&RATES, 1.0),
            Some(Kind::Length) => (&LENGTHS, 1.0),
            _ => return Self::Numbers(magnitudes, ""),
        };
        let (unit, size) = units.unit_for(magnitudes.iter().copied().fold(0.0, f64::max) / per_usual_unit);
        let numbers = magnitudes.into_iter().map(|magnitude| magnitude / (size * per_usual_unit));
        // A chart, unlike a terminal, can always show the proper symbol.
        Self::Numbers(numbers.collect(), if unit == "us" { "µs" } else { unit })
    }

    /// The x coordinate of the value with this index among those shown.
    pub(super) fn x(&self, place: usize) -> f64 {
        if let Self::Numbers(numbers, _) = self { numbers[place] } else { place as f64 }
    }

    /// Whether the axis should be logarithmic, because a linear one would crowd most of the values into its
    /// first twentieth. The values must be in rising order.
    pub(super) fn is_logarithmic(&self) -> bool {
        let Self::Numbers(numbers, _) = self else { return false };
        let [lowest, .., highest] = numbers[..] else { return false };
        lowest > 0.0
            && highest > 100.0 * lowest
            && 20.0 * numbers[(numbers.len() - 1) / 2] < highest
            && numbers.len() > 2
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use serde_json::json;

    use super::{Axis, Scale};

    fn axis(key: &str, values: &[&str]) -> Axis {
        serde_json::from_value(json!({ "key": key, "values": values })).unwrap()
    }

    #[test]
    fn a_quantity_is_numeric_and_in_order_whatever_its_units() {
        let cases: [(_, &[_], &[_], _); 11] = [
            ("link.A.B.bandwidth", &["1 Gbps", "200 Mbps", "10Gb/s"], &[0.2, 1.0, 10.0], "Gbps"),
            ("event.0.bandwidth", &["1 Mbps", "64 kbps"], &[0.064, 1.0], "Mbps"),
            ("defaults.abr.icr", &["1000 cells/s", "64 kbps"], &[64.0, 424.0], "kbps"),
            ("defaults.abr.tcr", &["20 cells/s", "10 cells/s"], &[10.0, 20.0], "cells/s"),
            ("duration", &["2 ms", "500 us", "0.001 s"], &[0.5, 1.0, 2.0], "ms"),
            ("duration", &["0.5 ms", "20 us"], &[20.0, 500.0], "µs"),
            ("connection.c.traffic.pause", &["1 min", "0 ms"], &[0.0, 60.0], "s"),
            ("defaults.link.length", &["2 km", "500 m"], &[0.5, 2.0], "km"),
            ("defaults.abr.rif", &["1", "1/16", "25%", "0.5"], &[0.0625, 0.25, 0.5, 1.0], ""),
            ("defaults.link.loss", &["2%", "1%"], &[1.0, 2.0], "%"),
            ("switch.A.buffer_cells", &["1e3", "2_00"], &[200.0, 1000.0], ""),
        ];
        for (key, values, expected, expected_unit) in cases {
            let axis = axis(key, values);
            let Scale::Numbers(numbers, unit) = Scale::new(&axis, &axis.order()) else { panic!("{key}") };
            assert_eq!(unit, expected_unit, "{key}");
            assert_relative_eq!(numbers[..], expected[..], max_relative = 1e-12);
        }
    }

    #[test]
    fn words_follow_the_numbers_and_names_keep_their_order() {
        for (key, values, expected) in [
            ("defaults.switch.branch_timeout", ["off", "1 s", "5 ms"], ["5 ms", "1 s", "off"]),
            ("defaults.switch.algorithm", ["7", "4", "5"], ["7", "4", "5"]),
        ] {
            let axis = axis(key, &values);
            assert_eq!(Scale::new(&axis, &axis.order()), Scale::Names(expected.into()));
        }
    }

    #[test]
    fn only_values_that_rise_by_factors_get_a_logarithmic_axis() {
        let is_logarithmic = |numbers: &[f64]| Scale::Numbers(numbers.into(), "").is_logarithmic();
        assert!(is_logarithmic(&[1e-6, 1e-4, 1e-2]));
        assert!(![&[0.0, 1e-4, 1.0][..], &[1.0, 500.0, 1000.0], &[1.0, 1e6]].into_iter().any(is_logarithmic));
    }
}
