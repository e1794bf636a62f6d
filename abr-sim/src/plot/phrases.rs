//! Names and quantities as drawings write them.

use crate::readable::rounded;
use crate::scenario::quantity::PICOS_PER_METRE;
use crate::{CellRate, Time};

const MOST_NAME_CHARS: usize = 22;
const PICOS_PER_KM: f64 = 1000.0 * PICOS_PER_METRE as f64;
/// Lengths and rates have at most this many significant digits.
const DIGITS: usize = 5;

/// A name short enough for a drawing. The middle is cut out, since long names tend to differ at their ends.
pub(super) fn shortened(name: &str) -> String {
    let (characters, kept) = (name.chars().collect::<Vec<_>>(), MOST_NAME_CHARS / 2 - 1);
    if characters.len() <= MOST_NAME_CHARS {
        return name.to_owned();
    }
    characters[..=kept].iter().chain(&['…']).chain(&characters[characters.len() - kept..]).collect()
}

pub(super) fn length(delay: Time) -> String {
    kilometres(delay.picos() as f64 / PICOS_PER_KM)
}

pub(super) fn kilometres(km: f64) -> String {
    match km {
        km if km < 1.0 => format!("{} m", rounded(1000.0 * km, DIGITS)),
        km => format!("{} km", rounded(km, DIGITS)),
    }
}

pub(super) fn rate(rate: CellRate) -> String {
    format!("{} Mbps", rounded(rate.mbps(), DIGITS))
}
