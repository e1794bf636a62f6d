//! Telling a dead branch from one that is merely late.
//!
//! A BRM records its branch's answer, and revives the branch if it had timed out. Timeouts are decided in a
//! *review*, which an FRM starts after a millisecond or 32 FRMs, so no timer is needed. A review would change nothing for a
//! branch that has answered, has no queue and remembers no trouble. So it skips those, 64 at a time.

use core::time::Duration;
use core::{hint, iter, mem};

use crate::branch::{BranchSet, WORD_BITS, place};
use crate::histories::{Flags, Histories};
use crate::history::{Elapsed, History, nanos};
use crate::{BranchId, BranchSetup, BranchTimeout, Error, Feedback, Ports};

/// A review is due after this long or this many FRMs. Either is a small part of the least wait.
const REVIEW_NANOS: u64 = 1_000_000;
const REVIEW_FRMS: u8 = 32;

/// Which branches exist, and which of them are *silent*: timed out, and not heard since. The others are *live*.
///
/// A [`BranchPoint`](crate::BranchPoint) tells it of every RM cell, and runs a review when `on_frm` asks for one.
/// Only a review makes a branch silent, and only a BRM makes it live again.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Liveness<F> {
    branches: BranchSet,
    live_branches: u32,
    histories: Histories<F>,
    frms_since_review: u8,
    last_review: Duration,
    nanos_between_reviews: u32,
}

/// The branches whose bits are set in `word`, which covers the 64 branches from `64 * index` on.
fn branches_in(index: usize, mut word: u64) -> impl Iterator<Item = BranchId> {
    iter::from_fn(move || {
        let lowest = (word != 0).then(|| word.trailing_zeros())?;
        word &= word - 1;
        Some(BranchId::new((index * WORD_BITS) as u32 + lowest))
    })
}

impl<F: Feedback> Liveness<F> {
    pub(crate) fn new(has_timeouts: bool) -> Self {
        Self {
            branches: BranchSet::default(),
            live_branches: 0,
            histories: Histories::new(has_timeouts),
            frms_since_review: 0,
            last_review: Duration::ZERO,
            nanos_between_reviews: 0,
        }
    }

    #[inline]
    pub(crate) fn branches(&self) -> u32 {
        self.branches.len()
    }

    #[inline]
    pub(crate) fn live_branches(&self) -> u32 {
        self.live_branches
    }

    #[inline]
    pub(crate) fn is_live(&self, branch: BranchId) -> bool {
        let (index, bit) = place(branch);
        self.branches.contains(branch)
            && self.histories.flag_words().get(index).is_none_or(|flags| flags.silent & bit == 0)
    }

    /// Adds a live branch.
    pub(crate) fn add(&mut self, branch: BranchId, setup: BranchSetup) -> Result<(), Error> {
        if self.branches.contains(branch.in_range()?) {
            return Err(Error::DuplicateBranch(branch));
        }
        self.branches.make_room(branch);
        self.branches.insert(branch);
        self.live_branches += 1;
        self.histories.make_room(branch);
        if let Some((flags, history)) = self.histories.get_mut(branch) {
            *history = History::new();
            flags.new |= place(branch).1;
        }
        self.set_up(branch, setup)
    }

    pub(crate) fn set_up(&mut self, branch: BranchId, setup: BranchSetup) -> Result<(), Error> {
        self.branches.check(branch)?;
        if let Some((_, history)) = self.histories.get_mut(branch) {
            history.set_up(setup);
        }
        Ok(())
    }

    pub(crate) fn remove(&mut self, branch: BranchId) -> Result<(), Error> {
        self.branches.check(branch)?;
        self.live_branches -= u32::from(self.is_live(branch));
        self.branches.remove(branch);
        if let Some((Flags { answered, silent, new, has_history }, _)) = self.histories.get_mut(branch) {
            for word in [answered, silent, new, has_history] {
                *word &= !place(branch).1;
            }
        }
        Ok(())
    }

    /// Notes a BRM, and says whether it makes a timed-out branch live again.
    #[inline(always)]
    pub(crate) fn on_brm(&mut self, branch: BranchId, brm: F) -> Result<bool, Error> {
        let Some((flags, history)) = self.histories.get_mut(branch) else {
            return self.branches.check(branch).map(|()| false);
        };
        let bit = place(branch).1;
        if flags.answered & bit == 0 {
            self.branches.check(branch)?;
            flags.answered |= bit;
        }
        if history.on_brm(brm) {
            flags.has_history |= bit;
        }
        if flags.silent & bit != 0 {
            hint::cold_path();
            flags.silent &= !bit;
            self.live_branches += 1;
            return Ok(true);
        }
        Ok(false)
    }

    /// Counts an FRM, and says whether a [`review`](Self::review) is due.
    #[inline]
    pub(crate) fn on_frm(&mut self, now: Duration) -> bool {
        if !self.histories.are_on() {
            return false;
        }
        self.frms_since_review += 1;
        let is_soon = |gap: Duration| gap.as_secs() == 0 && gap.subsec_nanos() < self.nanos_between_reviews;
        self.frms_since_review >= REVIEW_FRMS || !now.checked_sub(self.last_review).is_some_and(is_soon)
    }

    /// Looks over the branches, and calls `on_timeout` for each that has just timed out.
    #[inline]
    pub(crate) fn review(
        &mut self,
        now: Duration,
        timeout: BranchTimeout,
        ports: &mut impl Ports<F>,
        mut on_timeout: impl FnMut(BranchId, &mut History<F>),
    ) {
        let elapsed = self.start_period(now, timeout);
        let (flag_words, histories) = self.histories.all_mut();
        for (index, (flags, &existing)) in flag_words.iter_mut().zip(self.branches.words()).enumerate() {
            let (answered, new) = (mem::take(&mut flags.answered), mem::take(&mut flags.new));
            let queued = ports.may_have_queues(BranchId::new((index * WORD_BITS) as u32));
            for branch in branches_in(index, existing & !new & (!answered | flags.has_history | queued)) {
                let (history, bit) = (&mut histories[branch.index()], place(branch).1);
                let mut queue = || if queued & bit == 0 { 0 } else { nanos(ports.queueing_delay(branch)) };
                if answered & bit != 0 {
                    history.on_answered(elapsed, queue());
                } else if flags.silent & bit != 0 {
                    history.on_still_silent(elapsed);
                } else if history.on_unanswered(elapsed, timeout, queue(), ports.is_link_down(branch)) {
                    flags.silent |= bit;
                    self.live_branches -= 1;
                    on_timeout(branch, history);
                }
                flags.has_history =
                    if history.is_empty() { flags.has_history & !bit } else { flags.has_history | bit };
            }
        }
    }

    /// Sets the time of the next review, and returns what has passed since the last.
    #[inline]
    fn start_period(&mut self, now: Duration, timeout: BranchTimeout) -> Elapsed {
        let period = match timeout {
            BranchTimeout::Fixed(wait) => REVIEW_NANOS.min(nanos(wait) / 8),
            _ => REVIEW_NANOS,
        };
        // At the end of the clock's range, every FRM brings a review.
        self.nanos_between_reviews = period.min(nanos(Duration::MAX - now)) as u32;
        // A clock that steps back makes no branch late.
        let gap = now.saturating_sub(mem::replace(&mut self.last_review, now));
        Elapsed { nanos: nanos(gap), frms: mem::take(&mut self.frms_since_review).into() }
    }

    /// Calls `visit` with each silent branch.
    #[inline]
    pub(crate) fn for_each_silent(&mut self, mut visit: impl FnMut(BranchId, &mut History<F>)) {
        if self.live_branches == self.branches() {
            return;
        }
        let (flag_words, histories) = self.histories.all_mut();
        for (index, flags) in flag_words.iter().enumerate() {
            for branch in branches_in(index, flags.silent) {
                visit(branch, &mut histories[branch.index()]);
            }
        }
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        self.branches.heap_bytes() + self.histories.heap_bytes()
    }
}
