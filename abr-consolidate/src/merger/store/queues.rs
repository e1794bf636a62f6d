//! Linked lists that keep the slots of each standing in order of age.

use super::{Slot, Table};
use crate::merger::clock::Moment;

/// What a slot holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Standing {
    /// A branch that has reported.
    Heard,
    /// A branch that has joined, and not yet reported.
    Newcomer,
    /// The key of a branch that has left, and whose late reports are refused.
    Departed,
    #[default]
    Vacant,
}

impl Standing {
    pub(crate) const OCCUPIED: [Self; 3] = [Self::Heard, Self::Newcomer, Self::Departed];
}

/// Every slot is in exactly one queue.
#[derive(Clone, Debug, Default)]
pub(crate) struct Queues {
    entries: Table<Entry>,
    by_standing: [Queue; 4],
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Entry {
    pub(crate) standing: Standing,
    pub(crate) since: Moment,
    pub(crate) older: Option<Slot>,
    pub(crate) newer: Option<Slot>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Queue {
    pub(crate) oldest: Option<Slot>,
    pub(crate) newest: Option<Slot>,
    pub(crate) len: usize,
}

impl Queues {
    pub(crate) fn slots(&self) -> usize {
        self.entries.0.len()
    }

    /// Adds vacant slots, up to this many slots in all.
    pub(crate) fn grow(&mut self, slots: usize) {
        let added = self.slots()..slots;
        self.entries.grow(slots);
        added.for_each(|index| self.push(Slot::at(index), Standing::Vacant, Moment::START));
    }

    pub(crate) fn of(&self, standing: Standing) -> &Queue {
        &self.by_standing[standing as usize]
    }

    pub(crate) fn entry(&self, slot: Slot) -> &Entry {
        &self.entries[slot]
    }

    /// Makes a slot the newest of a queue. It counts as no older than those before it.
    pub(crate) fn move_to(&mut self, slot: Slot, standing: Standing, since: Moment) {
        self.unlink(slot);
        self.push(slot, standing, since);
    }

    /// Moves every time that is later than `now` back to it.
    pub(crate) fn confirm(&mut self, now: Moment) {
        for standing in Standing::OCCUPIED {
            let mut next = self.of(standing).newest;
            while let Some(entry) = next.map(|slot| &mut self.entries[slot]).filter(|it| it.since > now) {
                (entry.since, next) = (now, entry.older);
            }
        }
    }

    fn unlink(&mut self, slot: Slot) {
        let Entry { standing, older, newer, .. } = self.entries[slot];
        let queue = &mut self.by_standing[standing as usize];
        *older.map_or(&mut queue.oldest, |older| &mut self.entries[older].newer) = newer;
        *newer.map_or(&mut queue.newest, |newer| &mut self.entries[newer].older) = older;
        queue.len -= 1;
    }

    fn push(&mut self, slot: Slot, standing: Standing, mut since: Moment) {
        let queue = &mut self.by_standing[standing as usize];
        let older = queue.newest.replace(slot);
        match older.map(|older| &mut self.entries[older]) {
            Some(older) => (older.newer, since) = (Some(slot), since.max(older.since)),
            None => queue.oldest = Some(slot),
        }
        self.entries[slot] = Entry { standing, since, older, newer: None };
        queue.len += 1;
    }
}
