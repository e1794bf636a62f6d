//! Many connections' branch points, found by key.

use alloc::boxed::Box;
use core::hash::Hash;

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;

use crate::rules::AnyRule;
use crate::{BranchPoint, Error};

/// A switch's branch points, keyed by whatever names a connection, such as its VPI and VCI.
#[derive(Clone, Debug)]
pub struct VcTable<K, F, R = AnyRule<F>> {
    /// Boxed, so that the keys lie close together, and the map's empty slots take little room.
    points: HashMap<K, Box<BranchPoint<F, R>>>,
}

impl<K, F, R> Default for VcTable<K, F, R> {
    /// An empty table.
    fn default() -> Self {
        Self { points: HashMap::default() }
    }
}

impl<K: Hash + Eq, F, R> VcTable<K, F, R> {
    /// Adds a connection.
    ///
    /// # Errors
    /// [`Error::DuplicateVc`].
    pub fn insert(&mut self, vc: K, point: BranchPoint<F, R>) -> Result<&mut BranchPoint<F, R>, Error> {
        match self.points.entry(vc) {
            Entry::Vacant(entry) => Ok(entry.insert(Box::new(point))),
            Entry::Occupied(_) => Err(Error::DuplicateVc),
        }
    }

    /// A connection's branch point, for reading.
    ///
    /// # Errors
    /// [`Error::UnknownVc`].
    pub fn get(&self, vc: &K) -> Result<&BranchPoint<F, R>, Error> {
        self.points.get(vc).map(Box::as_ref).ok_or(Error::UnknownVc)
    }

    /// A connection's branch point, for handling a cell.
    ///
    /// # Errors
    /// [`Error::UnknownVc`].
    #[inline]
    pub fn get_mut(&mut self, vc: &K) -> Result<&mut BranchPoint<F, R>, Error> {
        self.points.get_mut(vc).map(Box::as_mut).ok_or(Error::UnknownVc)
    }

    /// Removes a connection, and returns its branch point.
    ///
    /// # Errors
    /// [`Error::UnknownVc`].
    pub fn remove(&mut self, vc: &K) -> Result<BranchPoint<F, R>, Error> {
        self.points.remove(vc).map(|point| *point).ok_or(Error::UnknownVc)
    }

    /// The number of connections.
    pub fn len(&self) -> usize {
        self.points.len()
    }

    /// Whether there are no connections.
    pub fn is_empty(&self) -> bool {
        self.points.is_empty()
    }

    /// Every connection, in no particular order, for reading.
    pub fn iter(&self) -> impl Iterator<Item = (&K, &BranchPoint<F, R>)> {
        self.points.iter().map(|(vc, point)| (vc, point.as_ref()))
    }

    /// Every connection, in no particular order, for changing.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = (&K, &mut BranchPoint<F, R>)> {
        self.points.iter_mut().map(|(vc, point)| (vc, point.as_mut()))
    }
}
