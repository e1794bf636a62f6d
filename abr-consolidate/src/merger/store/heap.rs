//! A binary heap from which any slot can be removed.

use alloc::vec::Vec;

use super::{Slot, Table};

/// The lowest comes first. The second number breaks ties.
pub(crate) type Priority = (u64, u64);

#[derive(Clone, Debug, Default)]
pub(crate) struct Heap {
    /// Only the first `len` are in use.
    entries: Vec<(Priority, Slot)>,
    len: usize,
    /// Where each slot is in `entries`. For a slot that is not in the heap, it means nothing.
    positions: Table<u32>,
}

impl Heap {
    /// Makes room for any `most_held` of this many slots.
    pub(crate) fn grow(&mut self, slots: usize, most_held: usize) {
        self.entries.resize(slots.min(most_held), (Priority::default(), Slot::at(0)));
        self.positions.grow(slots);
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn first(&self) -> Option<(Priority, Slot)> {
        (self.len > 0).then(|| self.entries[0])
    }

    pub(crate) fn priority(&self, slot: Slot) -> Option<Priority> {
        let &(priority, found) = self.entries[..self.len].get(self.positions[slot] as usize)?;
        (found == slot).then_some(priority)
    }

    /// Adds a slot that is not in the heap.
    pub(crate) fn insert(&mut self, priority: Priority, slot: Slot) {
        self.len += 1;
        self.fill(self.len - 1, (priority, slot));
    }

    pub(crate) fn remove(&mut self, slot: Slot) -> Option<Priority> {
        let priority = self.priority(slot)?;
        self.len -= 1;
        let hole = self.positions[slot] as usize;
        if hole < self.len {
            self.fill(hole, self.entries[self.len]);
        }
        Some(priority)
    }

    pub(crate) fn pop(&mut self) -> Option<(Priority, Slot)> {
        self.first().inspect(|&(_, slot)| _ = self.remove(slot))
    }

    /// Moves a slot that is in the heap forward to `priority`, unless it is further forward already.
    pub(crate) fn lower(&mut self, slot: Slot, priority: Priority) {
        if self.priority(slot).is_some_and(|old| priority < old) {
            self.fill(self.positions[slot] as usize, (priority, slot));
        }
    }

    /// Moves a hole up or down to where `entry` belongs, and puts it there.
    fn fill(&mut self, mut hole: usize, entry: (Priority, Slot)) {
        while hole > 0 && entry.0 < self.entries[(hole - 1) / 2].0 {
            hole = self.move_into(hole, (hole - 1) / 2);
        }
        while let Some(child) = self.lower_child(hole).filter(|&child| self.entries[child].0 < entry.0) {
            hole = self.move_into(hole, child);
        }
        self.put(hole, entry);
    }

    fn lower_child(&self, parent: usize) -> Option<usize> {
        let (left, right) = (2 * parent + 1, 2 * parent + 2);
        if right < self.len && self.entries[right].0 < self.entries[left].0 {
            return Some(right);
        }
        (left < self.len).then_some(left)
    }

    /// Returns the hole that the move leaves.
    fn move_into(&mut self, hole: usize, from: usize) -> usize {
        self.put(hole, self.entries[from]);
        from
    }

    fn put(&mut self, position: usize, entry: (Priority, Slot)) {
        self.entries[position] = entry;
        self.positions[entry.1] = position as u32;
    }
}
