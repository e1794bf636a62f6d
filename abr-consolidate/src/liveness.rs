//! Telling a dead branch from one that is merely late.
//!
//! A BRM only sets a bit. The branches are looked over as FRMs arrive, at most once in
//! [`REVIEW_NANOS`], which costs less than copying those FRMs to them.

use core::time::Duration;

use smallvec::SmallVec;

use crate::branch::{BranchSet, heap_bytes};
use crate::{BranchId, BranchSetup, BranchTimeout, Error};

const REVIEW_NANOS: u64 = 1_000_000;
// The adaptive wait, as `BranchTimeout::Adaptive` states it.
const MIN_WAIT_NANOS: u64 = 10_000_000;
const ROUND_TRIPS: u64 = 3;
const MIN_FRMS: u64 = 4;
const FRMS_PER_LEVEL: u64 = 8;
const FRMS_PER_OVERLOAD: u64 = 2;
/// The longest recent silence halves after this many times its own length.
const MEMORY: u64 = 16;

fn nanos(duration: Duration) -> u64 {
    duration.as_secs().saturating_mul(1_000_000_000).saturating_add(duration.subsec_nanos().into())
}

/// One branch's history, in nanoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct Watch {
    round_trip: u64,
    /// How long FRMs have gone unanswered.
    silence: u64,
    longest_silence: u64,
    longest_silence_age: u64,
    /// The part of the port's queueing delay that answers already flow through, and that causes no gap.
    standing_queue: u64,
    /// The most delay beyond that during this silence.
    new_queue: u64,
    levels_below: u16,
    overload: u16,
    /// Whether an FRM had gone out by the last review, so that an answer is due.
    owes: bool,
}

impl Watch {
    #[inline]
    fn on_answered(&mut self, gap: u64, queue: u64) {
        self.longest_silence_age = self.longest_silence_age.saturating_add(gap.min(MIN_WAIT_NANOS));
        if self.silence >= self.longest_silence {
            (self.longest_silence, self.longest_silence_age) = (self.silence, 0);
        } else if self.longest_silence_age / MEMORY > self.longest_silence {
            (self.longest_silence, self.longest_silence_age) = (self.longest_silence / 2, 0);
        }
        // A queue fills with our FRMs no faster than time passes, and empties of them when the source pauses.
        let is_flowing = self.owes && gap <= self.round_trip.max(MIN_WAIT_NANOS);
        self.standing_queue = if is_flowing { queue.min(self.standing_queue.saturating_add(gap)) } else { 0 };
        (self.silence, self.new_queue, self.owes) = (0, 0, true);
    }

    /// Adds `gap` to the silence, and says whether that is too long.
    fn on_unanswered(&mut self, gap: u64, timeout: BranchTimeout, queue: u64) -> bool {
        if let BranchTimeout::Fixed(wait) = timeout {
            self.silence = self.silence.saturating_add(gap);
            return self.silence >= nanos(wait);
        }
        self.new_queue = self.new_queue.max(queue.saturating_sub(self.standing_queue));
        let levels = u64::from(self.levels_below);
        let base = MIN_WAIT_NANOS
            .max(self.round_trip.saturating_mul(ROUND_TRIPS))
            .max(self.longest_silence.saturating_mul(2));
        let wait = (base / 4).saturating_mul(4 + levels).saturating_add(self.new_queue);
        let frms = MIN_FRMS + FRMS_PER_LEVEL * levels + FRMS_PER_OVERLOAD * u64::from(self.overload);
        // However long the source paused, one FRM accounts for only its share of the wait.
        self.silence = self.silence.saturating_add(gap.min(wait.div_ceil(frms)));
        self.silence >= wait
    }
}

/// Which branches exist, and which of them are silent.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Liveness {
    live: BranchSet,
    /// Those heard since the last review.
    answered: BranchSet,
    silent: BranchSet,
    last_review: Duration,
    next_review: Duration,
    watches: SmallVec<[Watch; 2]>,
}

impl Liveness {
    #[inline]
    pub(crate) fn branches(&self) -> u32 {
        self.live.len() + self.silent.len()
    }

    #[inline]
    pub(crate) fn live_branches(&self) -> u32 {
        self.live.len()
    }

    #[inline]
    pub(crate) fn is_live(&self, branch: BranchId) -> bool {
        self.live.contains(branch)
    }

    /// Whether the branch has been heard since the last review. If so, it is live.
    #[inline]
    pub(crate) fn has_answered(&self, branch: BranchId) -> bool {
        self.answered.contains(branch)
    }

    fn exists(&self, branch: BranchId) -> bool {
        self.live.contains(branch) || self.silent.contains(branch)
    }

    /// Adds a live branch. Only one that is `watched` can time out.
    pub(crate) fn add(&mut self, branch: BranchId, setup: BranchSetup, watched: bool) -> Result<(), Error> {
        if self.exists(branch.in_range()?) {
            return Err(Error::DuplicateBranch(branch));
        }
        self.live.make_room(branch);
        self.live.insert(branch);
        if watched {
            self.answered.make_room(branch);
            self.silent.make_room(branch);
            if self.watches.len() <= branch.index() {
                self.watches.resize(branch.index() + 1, Watch::default());
            }
            let BranchSetup { round_trip, levels_below, overload } = setup;
            self.watches[branch.index()] =
                Watch { round_trip: nanos(round_trip), levels_below, overload, ..Watch::default() };
        }
        Ok(())
    }

    pub(crate) fn remove(&mut self, branch: BranchId) -> Result<(), Error> {
        if !self.exists(branch) {
            return Err(Error::UnknownBranch(branch));
        }
        for set in [&mut self.live, &mut self.answered, &mut self.silent] {
            set.remove(branch);
        }
        Ok(())
    }

    /// Makes a silent branch live again.
    #[cold]
    pub(crate) fn revive(&mut self, branch: BranchId) -> Result<(), Error> {
        if !self.silent.contains(branch) {
            return Err(Error::UnknownBranch(branch));
        }
        self.silent.remove(branch);
        self.live.insert(branch);
        Ok(())
    }

    #[inline]
    pub(crate) fn on_brm(&mut self, branch: BranchId) {
        self.answered.insert(branch);
    }

    /// Reviews the branches if that is due, and calls `on_silent` for each that has just timed out.
    #[inline]
    pub(crate) fn on_frm(
        &mut self,
        now: Duration,
        timeout: BranchTimeout,
        queueing_delay: impl FnMut(BranchId) -> Duration,
        on_silent: impl FnMut(BranchId),
    ) {
        if !(self.last_review..self.next_review).contains(&now) {
            self.review(now, timeout, queueing_delay, on_silent);
        }
    }

    #[inline(never)]
    fn review(
        &mut self,
        now: Duration,
        timeout: BranchTimeout,
        mut queueing_delay: impl FnMut(BranchId) -> Duration,
        mut on_silent: impl FnMut(BranchId),
    ) {
        let period = match timeout {
            BranchTimeout::Fixed(wait) => REVIEW_NANOS.min(nanos(wait) / 8),
            _ => REVIEW_NANOS,
        };
        // A clock that steps back makes no branch late.
        let gap = nanos(now.saturating_sub(self.last_review));
        (self.last_review, self.next_review) = (now, now.saturating_add(Duration::from_nanos(period)));
        for (number, watch) in (0..).zip(&mut self.watches) {
            let branch = BranchId::new(number);
            if !self.live.contains(branch) {
                continue;
            }
            let queue = nanos(queueing_delay(branch));
            if self.answered.contains(branch) || !watch.owes {
                watch.on_answered(gap, queue);
            } else if watch.on_unanswered(gap, timeout, queue) {
                self.live.remove(branch);
                self.silent.insert(branch);
                on_silent(branch);
            }
        }
        self.answered.clear();
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        self.live.heap_bytes()
            + self.answered.heap_bytes()
            + self.silent.heap_bytes()
            + heap_bytes(&self.watches)
    }
}
