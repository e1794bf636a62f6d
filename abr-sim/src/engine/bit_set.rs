//! A set of small numbers that is quick to walk in order.

#[derive(Clone, Debug, Default)]
pub(crate) struct BitSet {
    words: Vec<u64>,
    /// The words that are not zero.
    occupied: usize,
}

impl BitSet {
    pub(crate) fn new(len: usize) -> Self {
        Self { words: vec![0; len.div_ceil(64)], occupied: 0 }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.occupied == 0
    }

    #[inline]
    pub(crate) fn insert(&mut self, index: usize) {
        let word = &mut self.words[index / 64];
        self.occupied += usize::from(*word == 0);
        *word |= 1 << (index % 64);
    }

    #[inline]
    pub(crate) fn remove(&mut self, index: usize) {
        let (word, bit) = (&mut self.words[index / 64], 1 << (index % 64));
        self.occupied -= usize::from(*word == bit);
        *word &= !bit;
    }

    /// The lowest member in `from..to`.
    #[inline]
    pub(crate) fn first_in(&self, from: usize, to: usize) -> Option<usize> {
        self.find_in(from, to, |_| true)
    }

    /// The lowest member in `from..to` that is wanted.
    #[inline(always)]
    pub(crate) fn find_in(
        &self,
        mut from: usize,
        to: usize,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        while from < to {
            let mut rest = self.words[from / 64] >> (from % 64);
            while rest != 0 {
                let found = from + rest.trailing_zeros() as usize;
                if found >= to || is_wanted(found) {
                    return (found < to).then_some(found);
                }
                rest &= rest - 1;
            }
            from = (from | 63) + 1;
        }
        None
    }
}
