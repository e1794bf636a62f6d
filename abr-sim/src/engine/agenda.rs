//! Timers for an actor's many ports or interfaces.

use crate::Time;

/// Parts are grouped in blocks of this many. A block with nothing due is skipped whole, so that a thousand
/// idle parts cost little.
const BLOCK: usize = 32;

/// For each of some numbered parts, the time at which it next needs attention.
#[derive(Debug, Default)]
pub(crate) struct Agenda {
    times: Vec<Time>,
    /// For each block, a lower bound on its times.
    blocks: Vec<Time>,
    /// A lower bound on all the times.
    first: Time,
}

impl Agenda {
    /// Adds a part, which is first due at `time`. Parts are numbered in the order that they are added.
    pub(crate) fn push(&mut self, time: Time) {
        self.times.push(time);
        self.blocks.resize(self.times.len().div_ceil(BLOCK), Time::ZERO);
    }

    #[inline]
    pub(crate) fn set(&mut self, part: usize, time: Time) {
        self.times[part] = time;
        let block = &mut self.blocks[part / BLOCK];
        (*block, self.first) = (time.min(*block), time.min(self.first));
    }

    #[inline(always)]
    pub(crate) fn may_be_due(&self, horizon: Time) -> bool {
        self.first < horizon
    }

    /// Calls `attend` for each part that is due before `horizon`. It returns when that part is next due.
    #[inline(always)]
    pub(crate) fn attend(&mut self, horizon: Time, mut attend: impl FnMut(usize) -> Time) {
        if !self.may_be_due(horizon) {
            return;
        }
        let mut first = Time::NEVER;
        for (index, (block, times)) in self.blocks.iter_mut().zip(self.times.chunks_mut(BLOCK)).enumerate() {
            if *block < horizon {
                *block = (index * BLOCK..).zip(times).fold(Time::NEVER, |first, (part, time)| {
                    if *time < horizon {
                        *time = attend(part);
                    }
                    first.min(*time)
                });
            }
            first = first.min(*block);
        }
        self.first = first;
    }

    /// The earliest time at which any part is due.
    pub(crate) fn earliest(&self) -> Time {
        self.times.iter().copied().fold(Time::NEVER, Time::min)
    }
}
