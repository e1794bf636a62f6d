//! A merger's branches: how they come and go, and the rates that they allow.

use core::borrow::Borrow;
use core::{iter, mem};

use super::clock::Moment;
use super::ranking::Ranking;
use super::store::Standing::{self, Departed, Heard, Newcomer, Vacant};
use super::store::{Heap, KeyTree, Queues, Slot, Table};
use super::{Config, Merge, Refusal, Refused};

const FEWEST_SLOTS: usize = 8;
/// With as many departed keys again, this many branches still leave the slots' numbers within 32 bits.
const MOST_BRANCHES: usize = 1 << 30;
/// Without a cap, this many departed keys can be remembered however few the branches.
const FEWEST_DEPARTED: usize = 1024;

/// The branches, indexed by key, by age and by rate. Rates are compared by [rank](Merge::rank), so "lower"
/// here means the urgent direction under either merge.
///
/// The moment given with an event is provisional, and nothing expires by it until [`Self::run_to`].
#[derive(Clone, Debug)]
pub(super) struct Branches<K> {
    config: Config,
    keys: KeyTree<K>,
    queues: Queues,
    details: Table<Branch>,
    ranking: Ranking,
    /// For each newcomer, the lowest rank that the reports allowed after it joined and before the next one
    /// did. A rank is entered as it is replaced, so the present one may be missing. The first of the heap is
    /// thus the lowest since the oldest newcomer joined, and no change has to visit every newcomer.
    lows: Heap,
    /// Branches are numbered as they come, which orders those of one instant too.
    arrivals: u64,
    most_departed: usize,
    /// Whether no report has come since there was last no branch.
    is_idle: bool,
}

#[derive(Clone, Copy, Debug, Default)]
struct Branch {
    /// It means nothing until the branch is heard.
    rate: u64,
    /// Ties go by the order of joining, so that the branch named does not change with every report.
    arrival: u64,
    /// The time of a join that came after the branch's expiry, but before a poll had dropped it.
    rejoined: Moment,
}

impl<K: Ord> Branches<K> {
    pub(super) fn new(config: Config) -> Self {
        Self {
            config,
            keys: KeyTree::new(),
            queues: Queues::default(),
            details: Table::default(),
            ranking: Ranking::new(if config.merge == Merge::Min { config.ignore_slowest } else { 0 }),
            lows: Heap::default(),
            arrivals: 0,
            most_departed: config.max_branches.unwrap_or(FEWEST_DEPARTED).min(MOST_BRANCHES),
            is_idle: true,
        }
    }

    pub(super) fn report(&mut self, now: Moment, key: K, rate: u64) -> Result<(), Refused<K>> {
        let slot = match self.keys.find(&key) {
            Some(slot) if self.standing(slot) == Departed => {
                return Err(Refused { branch: key, reason: Refusal::JustLeft });
            }
            Some(slot) => slot,
            None => self.admit(key, None)?,
        };
        if self.rate(slot) != Some(rate) {
            self.record_low(slot, self.queues.of(Newcomer).newest);
            self.unrank(slot);
            self.details[slot].rate = rate;
            self.rank(slot);
        }
        self.details[slot].rejoined = Moment::NEVER;
        self.queues.move_to(slot, Heard, now);
        self.is_idle = false;
        Ok(())
    }

    pub(super) fn join(&mut self, now: Moment, key: K) -> Result<(), Refused<K>> {
        match self.keys.find(&key) {
            Some(slot) if self.standing(slot) != Departed => {
                if now >= self.queues.entry(slot).since.after(self.config.expiry) {
                    self.details[slot].rejoined = self.details[slot].rejoined.min(now);
                }
            }
            departed => {
                let slot = self.admit(key, departed)?;
                self.await_report(slot, now);
            }
        }
        Ok(())
    }

    pub(super) fn leave<Q: Ord + ?Sized>(&mut self, now: Moment, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        let Some(slot) = self.keys.find(key).filter(|&slot| self.standing(slot) != Departed) else {
            return false;
        };
        self.withdraw(slot, self.queues.of(Newcomer).newest);
        self.queues.move_to(slot, Departed, now);
        let kept = if self.config.leave_guard.is_some() { self.most_departed } else { 0 };
        let departed = self.queues.of(Departed);
        if let Some(oldest) = departed.oldest.filter(|_| departed.len > kept) {
            self.vacate(oldest);
        }
        self.is_idle |= self.len() == 0;
        self.shrink_if_sparse();
        true
    }

    /// Takes the time of a poll: no event was later than this, and whatever has run out by now goes.
    pub(super) fn run_to(&mut self, now: Moment) {
        self.queues.confirm(now);
        if self.next_timer(now) <= now {
            while let Some((_, slot)) = self.first_to_end(Departed, now).filter(|&(end, _)| end <= now) {
                self.vacate(slot);
            }
            self.expire(now);
            self.shrink_if_sparse();
        }
    }

    /// When a branch next expires or a guard next ends, if no event was later than `present`.
    pub(super) fn next_timer(&self, present: Moment) -> Moment {
        let end = |standing| self.first_to_end(standing, present).map_or(Moment::NEVER, |(end, _)| end);
        end(Heard).min(end(Newcomer)).min(end(Departed))
    }

    /// The branch whose rate wins the merge, and that rate.
    pub(super) fn followed(&self) -> Option<(&K, u64)> {
        let (rank, slot) = self.ranking.followed()?;
        Some((self.keys.key(slot)?, self.config.merge.rank(rank)))
    }

    /// The oldest newcomer, and the lowest rate that the reports allowed between its joining and their last
    /// change. While there is no report, they allow no rate at all.
    pub(super) fn oldest_newcomer(&self) -> Option<(&K, u64)> {
        let key = self.keys.key(self.queues.of(Newcomer).oldest?)?;
        let ((low, _), _) = self.lows.first()?;
        Some((key, self.config.merge.rank(if self.queues.of(Heard).len > 0 { low } else { 0 })))
    }

    pub(super) fn rates(&self) -> impl Iterator<Item = (&K, Option<u64>)> {
        let present = self.keys.slots().filter(|&slot| self.standing(slot) != Departed);
        present.filter_map(|slot| Some((self.keys.key(slot)?, self.rate(slot))))
    }

    pub(super) fn len(&self) -> usize {
        self.queues.of(Heard).len + self.queues.of(Newcomer).len
    }

    pub(super) fn is_idle(&self) -> bool {
        self.is_idle
    }

    fn standing(&self, slot: Slot) -> Standing {
        self.queues.entry(slot).standing
    }

    fn rate(&self, slot: Slot) -> Option<u64> {
        (self.standing(slot) == Heard).then(|| self.details[slot].rate)
    }

    /// Gives a slot to a new branch if the cap allows. A key that has `departed` has one already.
    fn admit(&mut self, key: K, departed: Option<Slot>) -> Result<Slot, Refused<K>> {
        if self.len() >= self.config.max_branches.unwrap_or(usize::MAX).min(MOST_BRANCHES) {
            return Err(Refused { branch: key, reason: Refusal::Full });
        }
        // The guard must cover everyone if all leave at once.
        self.most_departed = self.most_departed.max(self.len() + 1);
        let slot = departed.unwrap_or_else(|| self.occupy(key));
        self.start_branch(slot);
        Ok(slot)
    }

    fn start_branch(&mut self, slot: Slot) {
        self.arrivals += 1;
        self.details[slot] = Branch { rate: 0, arrival: self.arrivals, rejoined: Moment::NEVER };
    }

    fn await_report(&mut self, slot: Slot, since: Moment) {
        self.queues.move_to(slot, Newcomer, since);
        self.lows.insert((u64::MAX, 0), slot);
    }

    fn rank(&mut self, slot: Slot) {
        let Branch { rate, arrival, .. } = self.details[slot];
        self.ranking.insert((self.config.merge.rank(rate), arrival), slot);
    }

    /// Takes a branch out of the ranking, or a newcomer out of `lows`.
    fn unrank(&mut self, slot: Slot) {
        if self.standing(slot) == Heard {
            self.ranking.remove(slot);
        } else if let Some((low, older)) = self.lows.remove(slot).zip(self.queues.entry(slot).older) {
            // The newcomer before it was there for all of its time too.
            self.lows.lower(older, low);
        }
    }

    /// Ends a branch's part in the merge. `newcomer` is the last to have joined before that.
    fn withdraw(&mut self, slot: Slot, newcomer: Option<Slot>) {
        if self.standing(slot) == Heard {
            self.record_low(slot, newcomer);
        }
        self.unrank(slot);
    }

    /// Enters what the reports allow in `lows`, just before the report in `slot` comes, changes or goes.
    fn record_low(&mut self, slot: Slot, newcomer: Option<Slot>) {
        let Some(newcomer) = newcomer else { return };
        let allowed = self.ranking.followed().map_or(0, |(rank, _)| rank);
        // A branch above the one followed cannot raise the rate, so only its own old rank is entered. The one
        // followed may yet prove to have expired before the newcomer joined.
        let own = self.rate(slot).map_or(0, |rate| self.config.merge.rank(rate));
        self.lows.lower(newcomer, (allowed.max(own), 0));
    }

    /// The oldest slot of a standing, and when its time is up.
    fn first_to_end(&self, standing: Standing, present: Moment) -> Option<(Moment, Slot)> {
        let slot = self.queues.of(standing).oldest?;
        let span = if standing == Departed { self.config.leave_guard? } else { self.config.expiry };
        Some((self.queues.entry(slot).since.min(present).after(span), slot))
    }

    fn first_expired(&self, now: Moment) -> Option<(Moment, Slot)> {
        let oldest = [Heard, Newcomer].into_iter().filter_map(|standing| self.first_to_end(standing, now));
        oldest.min_by_key(|&(end, _)| end).filter(|&(end, _)| end <= now)
    }

    /// Drops each expired branch as of its own time, so that a late poll still puts it before later joins.
    fn expire(&mut self, now: Moment) {
        let mut newcomer = self.queues.of(Newcomer).newest;
        while let Some((end, slot)) = self.first_expired(now) {
            newcomer = self.last_to_join_before(end, newcomer);
            self.withdraw(slot, newcomer);
            newcomer.take_if(|&mut newcomer| newcomer == slot);
            let rejoined = self.details[slot].rejoined;
            if rejoined <= now {
                self.start_branch(slot);
                self.await_report(slot, rejoined);
            } else {
                self.vacate(slot);
            }
            self.is_idle |= newcomer.is_none() && self.queues.of(Heard).len == 0;
        }
    }

    /// Searches the newcomers from `found`, the last answer, so that many expiries share one walk.
    fn last_to_join_before(&self, end: Moment, mut found: Option<Slot>) -> Option<Slot> {
        let is_before = |&slot: &Slot| self.queues.entry(slot).since < end;
        while let Some(later) = found.filter(|slot| !is_before(slot)) {
            found = self.queues.entry(later).older;
        }
        let next = found.map_or(self.queues.of(Newcomer).oldest, |slot| self.queues.entry(slot).newer);
        self.slots_from(next).take_while(is_before).last().or(found)
    }

    fn slots_from(&self, first: Option<Slot>) -> impl Iterator<Item = Slot> {
        iter::successors(first, |&slot| self.queues.entry(slot).newer)
    }

    /// Puts a key into a vacant slot, which the caller must then move to another queue.
    fn occupy(&mut self, key: K) -> Slot {
        loop {
            if let Some(slot) = self.queues.of(Vacant).newest {
                self.keys.insert(slot, key);
                return slot;
            }
            self.grow(2 * self.queues.slots());
        }
    }

    fn vacate(&mut self, slot: Slot) {
        self.keys.remove(slot);
        self.queues.move_to(slot, Vacant, Moment::START);
    }

    fn grow(&mut self, slots: usize) {
        let slots = slots.clamp(FEWEST_SLOTS, 2 * MOST_BRANCHES + 1);
        self.keys.grow(slots);
        self.queues.grow(slots);
        self.details.grow(slots);
        self.ranking.grow(slots);
        self.lows.grow(slots, slots);
    }

    /// Moves everything to fewer slots once under a quarter are in use. Half of the new slots are vacant, so
    /// a number of branches that hovers causes no further move.
    fn shrink_if_sparse(&mut self) {
        let used = self.len() + self.queues.of(Departed).len;
        if used >= self.queues.slots() / 4 || self.queues.slots() <= 2 * FEWEST_SLOTS {
            return;
        }
        let Self { config, arrivals, most_departed, is_idle, .. } = *self;
        let mut old = mem::replace(self, Self { arrivals, most_departed, is_idle, ..Self::new(config) });
        self.grow(2 * used);
        for standing in Standing::OCCUPIED {
            let mut next = old.queues.of(standing).oldest;
            while let Some((from, key)) = next.and_then(|from| Some((from, old.keys.remove(from)?))) {
                let slot = self.occupy(key);
                self.details[slot] = old.details[from];
                self.queues.move_to(slot, standing, old.queues.entry(from).since);
                if standing == Heard {
                    self.rank(slot);
                } else if let Some(low) = old.lows.priority(from) {
                    self.lows.insert(low, slot);
                }
                next = old.queues.entry(from).newer;
            }
        }
    }
}
