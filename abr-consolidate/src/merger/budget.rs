//! The bound on messages in a second.

use alloc::vec;
use alloc::vec::Vec;

use super::clock::{Jump, Moment, Nanos, SECOND};

/// A higher bound than this counts its messages in batches, so that it needs no more memory.
const MOST_BATCHES: u32 = 1024;

/// Algorithm 8's credits, with time in the place of FRMs: each message takes one, which comes back a second
/// later. A token bucket would be smaller, but lets up to twice its rate through in one second.
#[derive(Clone, Debug)]
pub(super) struct Budget {
    credits: u32,
    batch_size: u64,
    /// A ring with the time of the last message of each recent batch.
    sent_at: Vec<Moment>,
    /// Messages are numbered from zero, and this is the number of the next.
    sent: u64,
    sent_before_step_back: u64,
}

impl Budget {
    pub(super) fn new(credits: u32) -> Self {
        let batch_size = credits.div_ceil(MOST_BATCHES);
        // The batch that is being filled needs a place too.
        let sent_at = vec![Moment::START; credits.div_ceil(batch_size) as usize + 1];
        Self { credits, batch_size: batch_size.into(), sent_at, sent: 0, sent_before_step_back: 0 }
    }

    pub(super) fn spend(&mut self, now: Moment) {
        let place = self.place_of(self.sent / self.batch_size);
        self.sent_at[place] = now;
        self.sent += 1;
    }

    /// When a message can be sent that leaves `kept` credits for others. `None` if there are never so many.
    pub(super) fn time_with_room_for(&self, kept: u32) -> Option<Moment> {
        let usable = self.credits.checked_sub(kept).filter(|&usable| usable > 0)?;
        let Some(awaited) = self.sent.checked_sub(usable.into()) else { return Some(Moment::START) };
        Some(self.sent_at[self.place_of(awaited / self.batch_size)].after(SECOND))
    }

    /// Moves each message to the latest time at which it can really have gone.
    pub(super) fn allow_for(&mut self, jump: Jump, now: Moment) {
        match jump {
            Jump::Back { undone } => {
                self.postpone(0, undone, now);
                self.sent_before_step_back = self.sent;
            }
            Jump::Return { unseen, doubtful } => {
                self.postpone(0, doubtful, now);
                self.postpone(self.sent_before_step_back, unseen, now);
            }
        }
    }

    fn postpone(&mut self, first_message: u64, span: Nanos, now: Moment) {
        if span == 0 || first_message == self.sent {
            return;
        }
        let batches = first_message / self.batch_size..self.sent.div_ceil(self.batch_size);
        for batch in batches.rev().take(self.sent_at.len()) {
            let place = self.place_of(batch);
            let sent_at = &mut self.sent_at[place];
            *sent_at = sent_at.plus(span).min(now).max(*sent_at);
        }
    }

    fn place_of(&self, batch: u64) -> usize {
        (batch % self.sent_at.len() as u64) as usize
    }
}
