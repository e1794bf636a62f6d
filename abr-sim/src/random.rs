//! Seeded random streams, the draw that orders simultaneous cells, and the choice of cells to time.
//!
//! SplitMix64 is written out here because results must keep their bytes across releases, which
//! general-purpose generators do not promise.

use crate::Time;

const GOLDEN_GAMMA: u64 = 0x9E37_79B9_7F4A_7C15;

/// Scrambles the bits of `value`.
#[inline]
pub(crate) fn mix(value: u64) -> u64 {
    let value = (value ^ (value >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    value ^ (value >> 31)
}

/// The random bits at position `index` of the sequence that `seed` starts.
pub(crate) fn nth(seed: u64, index: u64) -> u64 {
    mix(seed.wrapping_add(index.wrapping_mul(GOLDEN_GAMMA)))
}

/// Scales random bits to `0..bound`.
#[inline]
pub(crate) fn below(bits: u64, bound: u64) -> u64 {
    ((u128::from(bits) * u128::from(bound)) >> 64) as u64
}

/// A source's data cells are stamped with their time of sending, one in each block of this many.
pub(crate) const STAMP_BLOCK: u64 = 32;

/// The number of the data cell that is stamped in a block. Its place moves from block to block, so that the
/// sample does not keep step with bursts or FRMs.
#[inline]
pub(crate) fn stamped_cell(block: u64) -> u64 {
    block * STAMP_BLOCK + below(block.wrapping_mul(GOLDEN_GAMMA), STAMP_BLOCK)
}

/// A seeded sequence of random numbers.
#[derive(Clone, Debug)]
pub(crate) struct Stream(u64);

impl Stream {
    /// The stream for one purpose. Naming it keeps it the same when the rest of a scenario changes.
    pub(crate) fn new(seed: u64, names: &[&str]) -> Self {
        let bytes = names.iter().flat_map(|name| name.bytes().chain([0]));
        Self(bytes.fold(mix(seed), |state, byte| mix(state.wrapping_add(GOLDEN_GAMMA) ^ u64::from(byte))))
    }

    #[inline]
    pub(crate) fn next_bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GOLDEN_GAMMA);
        mix(self.0)
    }

    /// An even draw from `0..count`.
    pub(crate) fn index(&mut self, count: usize) -> usize {
        below(self.next_bits(), count as u64) as usize
    }
}

/// One connection's cells from one node, for the purpose of ordering simultaneous cells.
///
/// It is made from names alone, so the order in which a scenario is written decides nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Flow(u64);

impl Flow {
    /// Goes after every real flow.
    pub(crate) const LAST: Self = Self(0);

    pub(crate) fn new(connection: &str, sender: &str) -> Self {
        Self(Stream::new(0, &[connection, sender]).next_bits() | 1)
    }

    /// The tie rule: of cells that are due at the same place at `time`, the one with the lowest rank goes
    /// first. Ranks are drawn afresh for each instant, so each flow goes first equally often.
    #[inline]
    pub(crate) fn rank(self, time: Time) -> u64 {
        // The product of two odd numbers is never zero, and differs for each flow.
        !(nth(time.picos(), 1) | 1).wrapping_mul(self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::Flow;
    use crate::Time;

    #[test]
    fn each_flow_wins_a_tie_equally_often_and_the_last_never() {
        for count in [2, 3, 7] {
            let mut flows: Vec<_> = (0..count).map(|at| Flow::new(&format!("c{at}"), "Sw")).collect();
            flows.push(Flow::LAST);
            let mut wins = vec![0; count + 1];
            for time in (0..21_000).map(|slot| Time::from_picos(slot * 2_831_196)) {
                wins[(0..=count).min_by_key(|&at| flows[at].rank(time)).unwrap()] += 1;
            }
            assert_eq!(wins.pop(), Some(0));
            assert!(wins.iter().all(|wins| (20_000..22_000).contains(&(wins * count))), "{wins:?}");
        }
    }
}
