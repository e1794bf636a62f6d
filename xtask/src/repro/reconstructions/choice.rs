//! What the paper's text leaves open, and the seeded dice that settle it.

use abr_sim::scenario::ConnectionSpec;
use abr_sim::{CellRate, Time};

/// A whole number that is drawn evenly from `lowest` to `highest`.
#[derive(Debug, PartialEq)]
pub(crate) struct Choice {
    /// Its column in a table of draws.
    pub column: &'static str,
    /// What it is, with its unit.
    pub meaning: &'static str,
    pub lowest: u32,
    pub highest: u32,
}

/// Section 8.1 says "almost" PCR, which is read as anything above ERICA's target of 90%.
pub(super) const ICR: Choice =
    Choice { column: "icr_mbps", meaning: "ICR of all ABR sources (Mbps)", lowest: 135, highest: 149 };

pub(super) const START: Choice =
    Choice { column: "start_us", meaning: "Each ABR source's start (µs)", lowest: 0, highest: 1000 };

/// Draws choices, and remembers them.
pub(crate) struct Dice {
    random: fastrand::Rng,
    rolled: Vec<(&'static Choice, u32)>,
}

impl Dice {
    pub(super) fn new(seed: u64) -> Self {
        Self { random: fastrand::Rng::with_seed(seed), rolled: Vec::new() }
    }

    pub(super) fn roll(&mut self, choice: &'static Choice) -> u32 {
        self.roll_up_to(choice, choice.highest)
    }

    /// Rolls a choice whose highest value is lowered to `limit` by an earlier one.
    pub(super) fn roll_up_to(&mut self, choice: &'static Choice, limit: u32) -> u32 {
        let value = self.random.u32(choice.lowest..=choice.highest.min(limit));
        self.rolled.push((choice, value));
        value
    }

    /// Gives each of these ABR connections the same ICR, and a start of its own.
    pub(super) fn start(&mut self, connections: [ConnectionSpec; 2]) -> [ConnectionSpec; 2] {
        let icr = CellRate::from_mbps(self.roll(&ICR).into());
        connections.map(|connection| connection.icr(icr).start(Time::from_micros(self.roll(&START).into())))
    }

    /// What a choice came out as, each time that it was rolled.
    pub(super) fn values(&self, choice: &Choice) -> impl Iterator<Item = u32> {
        self.rolled.iter().filter(move |(rolled, _)| *rolled == choice).map(|&(_, value)| value)
    }

    /// The choices that were rolled, in the order of their first rolls.
    pub(super) fn choices(&self) -> Vec<&'static Choice> {
        let mut choices = Vec::new();
        for &(choice, _) in &self.rolled {
            if !choices.contains(&choice) {
                choices.push(choice);
            }
        }
        choices
    }
}
