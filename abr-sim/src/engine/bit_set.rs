//! A set of small numbers that is quick to walk in order.

#[derive(Clone, Debug, Default)]
pub(crate) struct BitSet(Vec<u64>);

impl BitSet {
    pub(crate) fn new(len: usize) -> Self {
        Self(vec![0; len.div_ceil(64)])
    }

    #[inline]
    pub(crate) fn insert(&mut self, index: usize) {
        self.0[index / 64] |= 1 << (index % 64);
    }

    #[inline]
    pub(crate) fn remove(&mut self, index: usize) {
        self.0[index / 64] &= !(1 << (index % 64));
    }

    /// The lowest member in `from..to`.
    #[inline]
    pub(crate) fn first_in(&self, mut from: usize, to: usize) -> Option<usize> {
        while from < to {
            let rest = self.0[from / 64] >> (from % 64);
            if rest != 0 {
                return Some(from + rest.trailing_zeros() as usize).filter(|&found| found < to);
            }
            from = (from | 63) + 1;
        }
        None
    }
}
