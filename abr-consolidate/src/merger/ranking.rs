//! Finds the branch whose rate wins the merge.

use super::store::{Heap, Priority, Slot};

/// The branches that have reported, in order of rank. They are cut in two after those that are ignored, so
/// that finding the one to follow costs the same however many are.
///
/// Algorithm 8's [`MinTree`](crate::MinTree) does not serve here, since it cannot skip the slowest few.
#[derive(Clone, Debug)]
pub(super) struct Ranking {
    most_ignored: usize,
    /// It is full whenever `counted` has a branch, and all of its branches rank before those. Its priorities
    /// are reversed, so that the branch nearest to being counted comes first.
    ignored: Heap,
    counted: Heap,
}

fn reversed((rank, tie): Priority) -> Priority {
    (!rank, !tie)
}

impl Ranking {
    pub(super) fn new(most_ignored: usize) -> Self {
        Self { most_ignored, ignored: Heap::default(), counted: Heap::default() }
    }

    pub(super) fn grow(&mut self, slots: usize) {
        self.ignored.grow(slots, self.most_ignored);
        self.counted.grow(slots, slots.saturating_sub(self.most_ignored));
    }

    /// The rank and slot of the branch to follow.
    pub(super) fn followed(&self) -> Option<(u64, Slot)> {
        let ((rank, _), slot) = self.counted.first().or_else(|| self.last_ignored())?;
        Some((rank, slot))
    }

    pub(super) fn insert(&mut self, place: Priority, slot: Slot) {
        if self.ignored.len() == self.most_ignored {
            let Some((last_place, last)) = self.last_ignored().filter(|&(last, _)| place < last) else {
                return self.counted.insert(place, slot);
            };
            self.ignored.remove(last);
            self.counted.insert(last_place, last);
        }
        self.ignored.insert(reversed(place), slot);
    }

    pub(super) fn remove(&mut self, slot: Slot) {
        if self.counted.remove(slot).is_none()
            && self.ignored.remove(slot).is_some()
            && let Some((place, first)) = self.counted.pop()
        {
            self.ignored.insert(reversed(place), first);
        }
    }

    fn last_ignored(&self) -> Option<(Priority, Slot)> {
        self.ignored.first().map(|(place, slot)| (reversed(place), slot))
    }
}
