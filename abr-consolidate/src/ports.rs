//! What a branch point asks of the switch around it.

use core::time::Duration;

use smallvec::SmallVec;

use crate::branch::BranchSet;
use crate::{BranchId, Error, Feedback, MinTree};

/// The branch point's own output ports. Any closure that returns the limit will do.
pub trait Ports<F> {
    /// The merge of what every branch's port allows: the paper's "ER calculated by ERICA for all branches".
    ///
    /// It is asked for every BRM sent. Algorithms 7 and 8 also ask for every BRM received, and 8 for every FRM
    /// while the tree forks. [`LimitCache`] makes it cheap.
    ///
    /// Leave out the port of a branch whose [link is down](Self::is_link_down), once that branch has timed out.
    fn limit(&mut self) -> F;

    /// How long a cell would now wait at a branch's port. Each is asked at most once per FRM.
    fn queueing_delay(&mut self, branch: BranchId) -> Duration {
        let _ = branch;
        Duration::ZERO
    }

    /// Which of the 64 branches from `first` on may have a [queueing delay](Self::queueing_delay), with
    /// `first` in the lowest bit. The number of `first` is a multiple of 64. A branch whose bit is clear counts as
    /// having no delay, and is not asked.
    ///
    /// By default all may, so an FRM's cost grows with the fan-out. With this, it follows the ports that
    /// have a queue.
    fn may_have_queues(&mut self, first: BranchId) -> u64 {
        let _ = first;
        u64::MAX
    }

    /// Whether the port knows that a branch's link is down, as by loss of signal. Such a branch is not
    /// merely late, so its last rate limits nothing once it has timed out.
    ///
    /// The branch point cannot take that branch's port out of [`limit`](Self::limit), so you must, or a dead link
    /// will hold the source down. Do so once the link is down and [`is_live`](crate::BranchPoint::is_live) is false, or
    /// at once if the rule has no timeouts, as under algorithms 1 to 3. Count the port again when the link is back.
    /// With a [`LimitCache`], [invalidate](LimitCache::invalidate) the branch both times. The port of a silent branch
    /// whose link is up stays in, since cells still cross it.
    fn is_link_down(&mut self, branch: BranchId) -> bool {
        let _ = branch;
        false
    }
}

impl<F, Limit: FnMut() -> F> Ports<F> for Limit {
    #[inline]
    fn limit(&mut self) -> F {
        self()
    }

    #[inline]
    fn may_have_queues(&mut self, _: BranchId) -> u64 {
        0
    }
}

/// Ports that limit nothing, for a relay that only merges.
#[derive(Clone, Copy, Debug, Default)]
pub struct Unlimited;

impl<F: Feedback> Ports<F> for Unlimited {
    #[inline]
    fn limit(&mut self) -> F {
        F::NEUTRAL
    }

    #[inline]
    fn may_have_queues(&mut self, _: BranchId) -> u64 {
        0
    }
}

/// Remembers each port's limit until told that it may have changed.
///
/// Asking every port on every BRM, as algorithm 7 is printed, is quadratic in the fan-out per round.
/// But ERICA gives one answer per connection and interval. So [`invalidate`](Self::invalidate) a branch
/// when its interval ends, and [`limit`](Self::limit) gives the same answers by asking only those.
#[derive(Debug)]
pub struct LimitCache<F> {
    limits: MinTree<F>,
    branches: BranchSet,
    is_stale: BranchSet,
    stale: SmallVec<[BranchId; 4]>,
}

impl<F: Clone> Clone for LimitCache<F> {
    fn clone(&self) -> Self {
        // A derived clone would lose the list's spare room, and then allocate for a cell.
        let mut stale = SmallVec::with_capacity(self.stale.capacity());
        stale.extend_from_slice(&self.stale);
        Self {
            limits: self.limits.clone(),
            branches: self.branches.clone(),
            is_stale: self.is_stale.clone(),
            stale,
        }
    }
}

impl<F: Feedback> Default for LimitCache<F> {
    /// A cache with no branches.
    fn default() -> Self {
        Self {
            limits: MinTree::default(),
            branches: BranchSet::default(),
            is_stale: BranchSet::default(),
            stale: SmallVec::new(),
        }
    }
}

impl<F: Feedback> LimitCache<F> {
    /// Adds a branch, whose port will be asked next time.
    ///
    /// # Errors
    /// [`Error::DuplicateBranch`], [`Error::BranchOutOfRange`].
    pub fn add_branch(&mut self, branch: BranchId) -> Result<(), Error> {
        if self.branches.contains(branch) {
            return Err(Error::DuplicateBranch(branch));
        }
        self.limits.set(branch, F::NEUTRAL)?;
        self.branches.make_room(branch);
        self.is_stale.make_room(branch);
        self.branches.insert(branch);
        self.stale.reserve(self.branches.len() as usize - self.stale.len());
        self.invalidate(branch);
        Ok(())
    }

    /// Removes a branch, whose port then limits nothing.
    ///
    /// # Errors
    /// [`Error::UnknownBranch`].
    pub fn remove_branch(&mut self, branch: BranchId) -> Result<(), Error> {
        if !self.branches.contains(branch) {
            return Err(Error::UnknownBranch(branch));
        }
        self.branches.remove(branch);
        self.is_stale.remove(branch);
        self.stale.retain(|stale| *stale != branch);
        self.limits.set(branch, F::NEUTRAL)
    }

    /// Notes that a branch's port may now answer differently. An unknown branch is ignored.
    #[inline]
    pub fn invalidate(&mut self, branch: BranchId) {
        if self.branches.contains(branch) && !self.is_stale.contains(branch) {
            self.is_stale.insert(branch);
            self.stale.push(branch);
        }
    }

    /// The merge of all ports' limits, after calling `ask` for each branch invalidated since last time.
    #[inline]
    pub fn limit(&mut self, ask: impl FnMut(BranchId) -> F) -> F {
        if !self.stale.is_empty() {
            self.refresh(ask);
        }
        self.limits.merged()
    }

    /// It is compiled apart, so that a call with nothing to ask saves no registers.
    #[inline(never)]
    fn refresh(&mut self, mut ask: impl FnMut(BranchId) -> F) {
        while let Some(branch) = self.stale.pop() {
            self.is_stale.remove(branch);
            // Every added branch is in range.
            self.limits.set(branch, ask(branch)).ok();
        }
    }
}
