//! A merger's branches, indexed by key, by rate and by age.

use alloc::collections::BTreeMap;
use core::borrow::Borrow;

use super::Merge;
use super::timing::Moment;

/// The branches present. Every operation costs a logarithm of their number.
///
/// Algorithm 8's [`MinTree`](crate::MinTree) does not serve here: its memory follows the highest branch number
/// ever used, and it cannot skip the slowest few branches.
#[derive(Clone, Debug)]
pub(super) struct Branches<K> {
    merge: Merge,
    by_key: BTreeMap<K, Branch>,
    ranking: Ranking<K>,
    /// The branches that have reported, in the order of their last reports, and so of their expiry.
    heard: AgeQueue<K>,
    /// The branches that have not, in the order that they joined.
    newcomers: AgeQueue<K>,
    /// Joins and reports are numbered as they come, which orders those of one instant too.
    events: u64,
}

/// By the number of each branch's last event: when it expires, and its key.
type AgeQueue<K> = BTreeMap<u64, (Moment, K)>;

#[derive(Clone, Copy, Debug)]
struct Branch {
    rate: Option<u64>,
    first_event: u64,
    last_event: u64,
}

impl Branch {
    /// Ties go by the order of joining, so that the branch named does not change with every report.
    fn place(&self, merge: Merge) -> Option<Place> {
        Some((merge.rank(self.rate?), self.first_event))
    }
}

impl<K: Ord + Clone> Branches<K> {
    pub(super) fn new(merge: Merge, most_ignored: usize) -> Self {
        Self {
            merge,
            by_key: BTreeMap::new(),
            ranking: Ranking { most_ignored, ignored: BTreeMap::new(), counted: BTreeMap::new() },
            heard: AgeQueue::new(),
            newcomers: AgeQueue::new(),
            events: 0,
        }
    }

    fn next_event(&mut self) -> u64 {
        self.events += 1;
        self.events
    }

    pub(super) fn join(&mut self, key: K, expires: Moment) {
        if !self.by_key.contains_key(&key) {
            let event = self.next_event();
            self.newcomers.insert(event, (expires, key.clone()));
            self.by_key.insert(key, Branch { rate: None, first_event: event, last_event: event });
        }
    }

    pub(super) fn report(&mut self, key: K, rate: u64, expires: Moment) {
        let event = self.next_event();
        let new = Branch { rate: Some(rate), first_event: event, last_event: event };
        let Some(branch) = self.by_key.get_mut(&key) else {
            self.by_key.insert(key.clone(), new);
            self.ranking.insert((self.merge.rank(rate), event), key.clone());
            self.heard.insert(event, (expires, key));
            return;
        };
        let old = core::mem::replace(branch, Branch { first_event: branch.first_event, ..new });
        if old.rate != new.rate {
            // The key moves from its old place, since a clone may allocate.
            let moved = old.place(self.merge).and_then(|place| self.ranking.remove(place));
            self.ranking
                .insert((self.merge.rank(rate), old.first_event), moved.unwrap_or_else(|| key.clone()));
        }
        self.queue_of(old).remove(&old.last_event);
        self.heard.insert(event, (expires, key));
    }

    pub(super) fn remove<Q: Ord + ?Sized>(&mut self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        let Some(branch) = self.by_key.remove(key) else { return false };
        self.queue_of(branch).remove(&branch.last_event);
        if let Some(place) = branch.place(self.merge) {
            self.ranking.remove(place);
        }
        true
    }

    fn queue_of(&mut self, branch: Branch) -> &mut AgeQueue<K> {
        if branch.rate.is_some() { &mut self.heard } else { &mut self.newcomers }
    }

    pub(super) fn expire(&mut self, now: Moment) {
        let pop_expired = |queue: &mut AgeQueue<K>| {
            queue.first_entry().filter(|oldest| oldest.get().0 <= now).map(|oldest| oldest.remove().1)
        };
        while let Some(key) = pop_expired(&mut self.heard).or_else(|| pop_expired(&mut self.newcomers)) {
            self.remove(&key);
        }
    }

    pub(super) fn next_expiry(&self) -> Option<Moment> {
        let oldest = [&self.heard, &self.newcomers].into_iter().filter_map(|queue| queue.values().next());
        oldest.map(|&(expires, _)| expires).min()
    }

    /// The branch whose rate wins the merge, and that rate.
    pub(super) fn followed(&self) -> Option<(&K, u64)> {
        let Ranking { ignored, counted, .. } = &self.ranking;
        let (&(rank, _), key) = counted.first_key_value().or_else(|| ignored.last_key_value())?;
        Some((key, self.merge.rank(rank)))
    }

    pub(super) fn oldest_newcomer(&self) -> Option<&K> {
        self.newcomers.values().next().map(|(_, key)| key)
    }

    pub(super) fn rates(&self) -> impl Iterator<Item = (&K, Option<u64>)> {
        self.by_key.iter().map(|(key, branch)| (key, branch.rate))
    }

    pub(super) fn len(&self) -> usize {
        self.by_key.len()
    }
}

/// A branch's place in the ranking: the rank of its rate, then the number of its first event.
type Place = (u64, u64);

/// The branches that have reported, in order of rank. They are cut in two after those that are ignored, so
/// that finding the one to follow costs the same however many are.
#[derive(Clone, Debug)]
struct Ranking<K> {
    most_ignored: usize,
    /// It is full whenever `counted` has a branch, and all of its branches rank before those.
    ignored: BTreeMap<Place, K>,
    counted: BTreeMap<Place, K>,
}

impl<K> Ranking<K> {
    fn insert(&mut self, place: Place, key: K) {
        let has_room = self.ignored.len() < self.most_ignored;
        if !has_room && self.ignored.last_key_value().is_none_or(|(&last, _)| last < place) {
            self.counted.insert(place, key);
            return;
        }
        self.ignored.insert(place, key);
        if !has_room {
            self.counted.extend(self.ignored.pop_last());
        }
    }

    fn remove(&mut self, place: Place) -> Option<K> {
        let Some(key) = self.ignored.remove(&place) else { return self.counted.remove(&place) };
        self.ignored.extend(self.counted.pop_first());
        Some(key)
    }
}
