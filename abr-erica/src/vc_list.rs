//! A list of connections that takes its memory at set-up.

use alloc::vec::Vec;
use core::ops::{Deref, DerefMut};

use crate::VcId;

/// Some of a port's connections, with room for all, so that listing one never allocates.
#[derive(Debug, Default)]
pub(crate) struct VcList(Vec<VcId>);

impl VcList {
    /// Makes room for this many connections in all.
    pub(crate) fn make_room(&mut self, connections: usize) {
        self.0.reserve(connections - self.0.len());
    }
}

/// A plain `Vec`'s clone would lose the spare room.
impl Clone for VcList {
    fn clone(&self) -> Self {
        let mut list = Vec::with_capacity(self.0.capacity());
        list.extend_from_slice(&self.0);
        Self(list)
    }
}

impl Deref for VcList {
    type Target = Vec<VcId>;

    #[inline]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for VcList {
    #[inline]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}
