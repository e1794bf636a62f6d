//! Seeded random streams.
//!
//! SplitMix64 is written out here because results must keep their bytes across releases, which
//! general-purpose generators do not promise.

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
}
