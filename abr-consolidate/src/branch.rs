//! Branches: their numbers, what is known of them at set-up, and sets of them.

use alloc::boxed::Box;
use alloc::vec;
use core::time::Duration;
use core::{mem, slice};

use smallvec::SmallVec;

/// The number that the caller gives a branch, such as its output port's.
///
/// State is kept in arrays as long as the highest number, so keep the numbers small.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct BranchId(u32);

impl BranchId {
    /// Branches are numbered below this.
    pub const LIMIT: u32 = 1 << 20;

    /// The branch with this number.
    #[inline]
    pub const fn new(number: u32) -> Self {
        Self(number)
    }

    /// The branch's number, as an array index.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }

    pub(crate) fn in_range(self) -> Result<Self, crate::Error> {
        if self.0 < Self::LIMIT { Ok(self) } else { Err(crate::Error::BranchOutOfRange(self)) }
    }
}

/// What connection set-up tells of a branch. The adaptive timeout uses it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(default, deny_unknown_fields))]
pub struct BranchSetup {
    pub(crate) round_trip: Duration,
    pub(crate) levels_below: u16,
    pub(crate) overload: u16,
}

impl BranchSetup {
    /// A branch whose farthest leaf answers in `round_trip` when no queue is in the way.
    pub const fn new(round_trip: Duration) -> Self {
        Self { round_trip, levels_below: 0, overload: 0 }
    }

    /// The same, with up to `levels` further branch points on the way to a leaf.
    #[must_use]
    pub const fn with_levels_below(self, levels: u16) -> Self {
        Self { levels_below: levels, ..self }
    }

    /// The same, where other traffic can reach a link further down at `ratio` times the link's rate. While it
    /// does, FRMs leave that link's queue so many times further apart than they entered. It only lengthens
    /// the adaptive timeout, and has nothing to do with the overload test in [`Config`](crate::Config).
    #[must_use]
    pub const fn with_overload(self, ratio: u16) -> Self {
        Self { overload: ratio, ..self }
    }
}

/// The branches that share a word of a set.
pub(crate) const WORD_BITS: usize = u64::BITS as usize;

/// The index of a branch's word, and its bit in that word.
#[inline]
pub(crate) fn place(branch: BranchId) -> (usize, u64) {
    (branch.index() / WORD_BITS, 1 << (branch.index() % WORD_BITS))
}

/// A bit for each branch, inline up to 64, and a count of those set.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct BranchSet {
    words: Words,
    len: u32,
}

/// The bits of a set. This takes 16 bytes, where a `SmallVec` would take 24.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Words {
    One(u64),
    Many(Box<[u64]>),
}

impl Default for BranchSet {
    fn default() -> Self {
        Self { words: Words::One(0), len: 0 }
    }
}

impl BranchSet {
    #[inline]
    pub(crate) fn words(&self) -> &[u64] {
        match &self.words {
            Words::One(word) => slice::from_ref(word),
            Words::Many(words) => words,
        }
    }

    #[inline]
    fn word_mut(&mut self, index: usize) -> Option<&mut u64> {
        match &mut self.words {
            Words::One(word) => (index == 0).then_some(word),
            Words::Many(words) => words.get_mut(index),
        }
    }

    /// Makes room for `branch`, so that inserting never allocates.
    pub(crate) fn make_room(&mut self, branch: BranchId) {
        let (index, old) = (place(branch).0, self.words());
        if index >= old.len() {
            let mut words = vec![0; (index + 1).next_power_of_two()];
            words[..old.len()].copy_from_slice(old);
            self.words = Words::Many(words.into());
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> u32 {
        self.len
    }

    #[inline]
    pub(crate) fn contains(&self, branch: BranchId) -> bool {
        let (word, bit) = place(branch);
        match &self.words {
            Words::One(only) => word == 0 && only & bit != 0,
            Words::Many(words) => words.get(word).is_some_and(|word| word & bit != 0),
        }
    }

    /// Refuses a branch that is not in the set.
    #[inline]
    pub(crate) fn check(&self, branch: BranchId) -> Result<(), crate::Error> {
        if self.contains(branch) { Ok(()) } else { Err(crate::Error::UnknownBranch(branch)) }
    }

    /// Does nothing for a branch that has no room.
    #[inline(always)]
    pub(crate) fn insert(&mut self, branch: BranchId) {
        let (word, bit) = place(branch);
        if let Some(word) = self.word_mut(word) {
            let before = mem::replace(word, *word | bit);
            self.len += u32::from(before & bit == 0);
        }
    }

    #[inline]
    pub(crate) fn remove(&mut self, branch: BranchId) {
        let (word, bit) = place(branch);
        if let Some(word) = self.word_mut(word) {
            let before = mem::replace(word, *word & !bit);
            self.len -= u32::from(before & bit != 0);
        }
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.len = 0;
        match &mut self.words {
            Words::One(word) => *word = 0,
            Words::Many(words) => words.fill(0),
        }
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        match &self.words {
            Words::One(_) => 0,
            Words::Many(words) => size_of_val(&**words),
        }
    }
}

pub(crate) fn heap_bytes<A: smallvec::Array>(items: &SmallVec<A>) -> usize {
    if items.spilled() { items.capacity() * size_of::<A::Item>() } else { 0 }
}
