//! A set of small numbers that is quick to walk in order.

#[derive(Clone, Debug, Default)]
pub(crate) struct BitSet(Vec<u64>);

/// Numbers that fall in one word of a [`BitSet`], so that one instruction adds them all.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WordMask {
    word: usize,
    bits: u64,
}

impl WordMask {
    /// Packs `numbers` into as few masks as possible.
    pub(crate) fn gather(numbers: impl Iterator<Item = usize>) -> Vec<Self> {
        let mut gathered: Vec<_> =
            numbers.map(|number| Self { word: number / 64, bits: 1 << (number % 64) }).collect();
        gathered.sort_unstable_by_key(|mask| mask.word);
        let words = gathered.chunk_by(|a, b| a.word == b.word);
        words.map(|same| Self { bits: same.iter().fold(0, |bits, one| bits | one.bits), ..same[0] }).collect()
    }
}

impl BitSet {
    pub(crate) fn new(len: usize) -> Self {
        Self(vec![0; len.div_ceil(64)])
    }

    #[inline]
    pub(crate) fn insert(&mut self, index: usize) {
        self.0[index / 64] |= 1 << (index % 64);
    }

    #[inline]
    pub(crate) fn insert_all(&mut self, masks: &[WordMask]) {
        masks.iter().for_each(|mask| self.0[mask.word] |= mask.bits);
    }

    #[inline]
    pub(crate) fn remove(&mut self, index: usize) {
        self.0[index / 64] &= !(1 << (index % 64));
    }

    /// Visits the members in `from..to` in order, and removes those for which `keep` returns false.
    #[inline(always)]
    pub(crate) fn retain_in(&mut self, from: usize, to: usize, mut keep: impl FnMut(usize) -> bool) {
        for (word, first) in self.0[from / 64..to.div_ceil(64)].iter_mut().zip((from & !63..).step_by(64)) {
            let mut rest =
                *word & u64::MAX << from.saturating_sub(first) & u64::MAX >> (first + 64).saturating_sub(to);
            while rest != 0 {
                let bit = rest.trailing_zeros();
                if !keep(first + bit as usize) {
                    *word &= !(1 << bit);
                }
                rest &= rest - 1;
            }
        }
    }

    /// The lowest member in `from..to`.
    #[inline(always)]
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
            let mut rest = self.0[from / 64] >> (from % 64);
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
