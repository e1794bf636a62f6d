//! Numbers for people: at least three significant digits, in a unit that fits.

use crate::Time;

/// The units of one kind of quantity.
pub(crate) struct Units {
    /// Each unit's name and size, largest first.
    sizes: &'static [(&'static str, f64)],
    /// The unit in which values are given, whose size is therefore one. Zero is shown in it too.
    usual: &'static str,
    /// The fewest decimals shown.
    decimals: usize,
}

/// For rates given in Mbps.
pub(crate) const RATES: Units = Units {
    sizes: &[("Tbps", 1e6), ("Gbps", 1e3), ("Mbps", 1.0), ("kbps", 1e-3), ("bps", 1e-6)],
    usual: "Mbps",
    decimals: 2,
};
/// For times given in ms.
pub(crate) const TIMES: Units = Units {
    sizes: &[("s", 1e3), ("ms", 1.0), ("us", 1e-3), ("ns", 1e-6), ("ps", 1e-9)],
    usual: "ms",
    decimals: 1,
};

/// For lengths given in metres.
#[cfg(feature = "cli")]
pub(crate) const LENGTHS: Units = Units { sizes: &[("km", 1e3), ("m", 1.0)], usual: "m", decimals: 1 };

impl Units {
    /// The name and size of the largest unit of which `value` is at least one, or else of the smallest. A
    /// value under a thousandth of the smallest is only a rounding error, so it has no unit and counts as
    /// zero.
    pub(crate) fn fitting(&self, value: f64) -> Option<(&'static str, f64)> {
        let smallest = self.sizes[self.sizes.len() - 1];
        let filled = self.sizes.iter().copied().find(|&(_, size)| value >= 0.999_999 * size);
        filled.or((value >= 1e-3 * smallest.1).then_some(smallest))
    }

    /// The [fitting](Self::fitting) unit, or the usual one if `value` counts as zero.
    pub(crate) fn unit_for(&self, value: f64) -> (&'static str, f64) {
        self.fitting(value).unwrap_or((self.usual, 1.0))
    }

    /// `value` as a number of units of this size.
    pub(crate) fn number(&self, value: f64, size: f64) -> String {
        significant(self.fitting(value).map_or(0.0, |_| value / size), self.decimals)
    }

    pub(crate) fn text(&self, value: f64) -> String {
        let (unit, size) = self.unit_for(value);
        format!("{} {unit}", self.number(value, size))
    }
}

/// `value` with at least these decimals, and more if it needs them for three significant digits.
pub(crate) fn significant(value: f64, decimals: usize) -> String {
    let needed = if value.is_normal() { 2.0 - value.abs().log10().floor() } else { 0.0 };
    format!("{value:.*}", decimals.max(needed as usize))
}

/// `value` rounded to this many significant digits, so that it displays with no more.
#[cfg(feature = "plots")]
#[cfg_attr(not(feature = "cli"), allow(unreachable_pub, reason = "only `unstable` exports it"))]
pub fn rounded(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

pub(crate) fn rate(mbps: f64) -> String {
    RATES.text(mbps)
}

pub(crate) fn millis(millis: f64) -> String {
    TIMES.text(millis)
}

pub(crate) fn time(time: Time) -> String {
    millis(time.millis())
}

/// A count with its noun, such as `1 run` or `2 runs`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    match noun.strip_suffix("leaf") {
        _ if count == 1 => format!("1 {noun}"),
        Some(before) => format!("{count} {before}leaves"),
        None if noun.ends_with("ch") => format!("{count} {noun}es"),
        None => format!("{count} {noun}s"),
    }
}

#[cfg(test)]
mod tests {
    use super::{counted, millis, rate};

    #[test]
    fn nouns_follow_their_counts() {
        let phrases = [(1, "leaf"), (0, "leaf"), (2, "more switch"), (3, "run")];
        let phrases = phrases.map(|(count, noun)| counted(count, noun));
        assert_eq!(phrases, ["1 leaf", "0 leaves", "2 more switches", "3 runs"]);
    }

    #[test]
    fn three_digits_survive_at_every_scale() {
        let rates = [0.0, 1e-13, 0.0576, 1.34832, 134.59456, 89_999.0, 1e6].map(rate);
        assert_eq!(
            rates,
            ["0.00 Mbps", "0.00 Mbps", "57.60 kbps", "1.35 Mbps", "134.59 Mbps", "90.00 Gbps", "1.00 Tbps"]
        );
        assert_eq!(
            [0.0, 4.24e-7, 0.00101, 0.02134, 6.3, 399.94, 134e3].map(millis),
            ["0.0 ms", "424.0 ps", "1.01 us", "21.3 us", "6.30 ms", "399.9 ms", "134.0 s"]
        );
    }
}
