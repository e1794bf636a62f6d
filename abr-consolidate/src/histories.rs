//! Where a branch point keeps what it knows of its branches' silences.

use alloc::vec::Vec;
use core::slice;

use crate::branch::place;
use crate::history::History;
use crate::{BranchId, Feedback};

/// Four flags for each of 64 branches. Each field has one bit for each branch.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Flags {
    /// Those heard since the last review, which are all live.
    pub answered: u64,
    /// Those that have timed out, and not answered since.
    pub silent: u64,
    /// Those added since the last review, which owe no answer yet.
    pub new: u64,
    /// Those whose history may not be [empty](History::is_empty), and which a review so cannot skip.
    pub has_history: u64,
}

/// The history and flags of every branch. They share one enum so that a BRM finds both with a single test of
/// whether they are stored inline, as for branches 0 and 1, or on the heap.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Histories<F> {
    /// No branch can time out.
    Off,
    Inline(Flags, [History<F>; 2]),
    Heap(Vec<Flags>, Vec<History<F>>),
}

impl<F: Feedback> Histories<F> {
    pub(crate) fn new(is_on: bool) -> Self {
        if is_on { Self::Inline(Flags::default(), [History::new(); 2]) } else { Self::Off }
    }

    #[inline]
    pub(crate) fn are_on(&self) -> bool {
        !matches!(self, Self::Off)
    }

    #[inline]
    pub(crate) fn flag_words(&self) -> &[Flags] {
        match self {
            Self::Off => &[],
            Self::Inline(flags, _) => slice::from_ref(flags),
            Self::Heap(flag_words, _) => flag_words,
        }
    }

    /// Both are empty if timeouts are off.
    #[inline]
    pub(crate) fn all_mut(&mut self) -> (&mut [Flags], &mut [History<F>]) {
        match self {
            Self::Off => (&mut [], &mut []),
            Self::Inline(flags, histories) => (slice::from_mut(flags), histories),
            Self::Heap(flag_words, histories) => (flag_words, histories),
        }
    }

    /// A branch's flags and history, if [`make_room`](Self::make_room) has been called for it.
    #[inline]
    pub(crate) fn get_mut(&mut self, branch: BranchId) -> Option<(&mut Flags, &mut History<F>)> {
        match self {
            Self::Off => None,
            Self::Inline(flags, histories) => Some((flags, histories.get_mut(branch.index())?)),
            Self::Heap(flag_words, histories) => {
                Some((flag_words.get_mut(place(branch).0)?, histories.get_mut(branch.index())?))
            }
        }
    }

    /// Does nothing if timeouts are off.
    pub(crate) fn make_room(&mut self, branch: BranchId) {
        if let Self::Inline(flags, histories) = self
            && branch.index() >= histories.len()
        {
            *self = Self::Heap([*flags].into(), histories.into());
        }
        if let Self::Heap(flag_words, histories) = self
            && branch.index() >= histories.len()
        {
            grow(flag_words, place(branch).0 + 1, Flags::default());
            grow(histories, branch.index() + 1, History::new());
        }
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        let Self::Heap(flag_words, histories) = self else { return 0 };
        flag_words.capacity() * size_of::<Flags>() + histories.capacity() * size_of::<History<F>>()
    }
}

/// Grows to `len` items. The room is reserved here because `Vec` would take at least four places.
fn grow<T: Clone>(items: &mut Vec<T>, len: usize, blank: T) {
    items.reserve_exact(len.next_power_of_two() - items.len());
    items.resize(len, blank);
}
