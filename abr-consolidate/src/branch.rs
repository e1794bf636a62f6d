//! Branches: their numbers, what is known of them at set-up, and sets of them.

use alloc::boxed::Box;
use alloc::vec;
use core::mem;
use core::time::Duration;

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
#[cfg_attr(feature = "serde", serde(default))]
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

    /// The same, where other traffic can reach a link further down at `ratio` times the link's rate.
    /// While it does, FRMs leave that link's queue so many times further apart than they entered.
    #[must_use]
    pub const fn with_overload(self, ratio: u16) -> Self {
        Self { overload: ratio, ..self }
    }
}

/// A bit for each branch, inline up to 64, and a count of those set.
///
/// A BRM touches three of these, and a `SmallVec`'s checks would add a tenth to its cost.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct BranchSet {
    /// The only word, while `spilled` is empty.
    inline: u64,
    spilled: Box<[u64]>,
    len: u32,
}

impl BranchSet {
    #[inline]
    fn place(branch: BranchId) -> (usize, u64) {
        (branch.index() / 64, 1 << (branch.index() % 64))
    }

    #[inline]
    fn word_mut(&mut self, word: usize) -> Option<&mut u64> {
        self.spilled.get_mut(word).or((word == 0).then_some(&mut self.inline))
    }

    /// Makes room for `branch`, so that inserting never allocates.
    pub(crate) fn make_room(&mut self, branch: BranchId) {
        let word = Self::place(branch).0;
        if self.word_mut(word).is_none() {
            let mut words = vec![0; (word + 1).next_power_of_two()];
            words[0] = mem::take(&mut self.inline);
            words[..self.spilled.len()].copy_from_slice(&self.spilled);
            self.spilled = words.into();
        }
    }

    #[inline]
    pub(crate) fn len(&self) -> u32 {
        self.len
    }

    #[inline]
    pub(crate) fn contains(&self, branch: BranchId) -> bool {
        let (word, bit) = Self::place(branch);
        self.spilled.get(word).or((word == 0).then_some(&self.inline)).is_some_and(|word| word & bit != 0)
    }

    /// Does nothing for a branch that has no room.
    #[inline]
    pub(crate) fn insert(&mut self, branch: BranchId) {
        let (word, bit) = Self::place(branch);
        if let Some(word) = self.word_mut(word) {
            let before = mem::replace(word, *word | bit);
            self.len += u32::from(before & bit == 0);
        }
    }

    #[inline]
    pub(crate) fn remove(&mut self, branch: BranchId) {
        let (word, bit) = Self::place(branch);
        if let Some(word) = self.word_mut(word) {
            let before = mem::replace(word, *word & !bit);
            self.len -= u32::from(before & bit != 0);
        }
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        (self.inline, self.len) = (0, 0);
        // Spares small fan-outs a call to `memset` in every round.
        if !self.spilled.is_empty() {
            self.spilled.fill(0);
        }
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        size_of_val(&*self.spilled)
    }
}

pub(crate) fn heap_bytes<A: smallvec::Array>(items: &SmallVec<A>) -> usize {
    if items.spilled() { items.capacity() * size_of::<A::Item>() } else { 0 }
}
