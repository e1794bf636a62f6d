//! Collections that allocate only when told to grow.
//!
//! Each branch has a numbered [`Slot`], and each collection has a place ready for every slot. Those places are
//! a vector's elements and not its spare capacity, so a clone has them too.

mod heap;
mod key_tree;
mod queues;

use alloc::vec::Vec;
use core::num::NonZeroU32;
use core::ops::{Index, IndexMut};

pub(super) use self::heap::{Heap, Priority};
pub(super) use self::key_tree::KeyTree;
pub(super) use self::queues::{Queues, Standing};

/// The number of a branch's place in every collection. It counts from one, so that an `Option` of it is
/// small.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Slot(NonZeroU32);

impl Slot {
    fn at(index: usize) -> Self {
        Self(NonZeroU32::MIN.saturating_add(index as u32))
    }

    fn index(self) -> usize {
        self.0.get() as usize - 1
    }
}

/// A value for each slot.
#[derive(Clone, Debug)]
pub(super) struct Table<T>(Vec<T>);

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Default> Table<T> {
    pub(super) fn grow(&mut self, slots: usize) {
        self.0.resize_with(slots, T::default);
    }
}

impl<T> Index<Slot> for Table<T> {
    type Output = T;

    fn index(&self, slot: Slot) -> &T {
        &self.0[slot.index()]
    }
}

impl<T> IndexMut<Slot> for Table<T> {
    fn index_mut(&mut self, slot: Slot) -> &mut T {
        &mut self.0[slot.index()]
    }
}
