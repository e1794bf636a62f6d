//! Putting the cells of several lanes into one time order.

use super::cell::Cell;
use super::lane::{Batch, Inbox, Lanes};
use crate::Time;
use crate::random::{below, mix};

/// Scratch space, shared by all actors so that it stays in the cache.
#[derive(Debug, Default)]
pub(crate) struct Merger {
    batches: Vec<Batch>,
    merged: Vec<Cell>,
    spare: Vec<Cell>,
}

/// Beyond this many lanes, sorting beats merging them one by one.
const FEW_LANES: usize = 4;

impl Merger {
    /// Reads the cells of `inbox` before `horizon`, and returns what each lane held.
    #[inline]
    pub(crate) fn read(&mut self, lanes: &mut Lanes, mut inbox: Inbox, horizon: Time) -> &[Batch] {
        self.batches.clear();
        while let Some(batch) = lanes.read_next(&mut inbox, horizon) {
            self.batches.push(batch);
        }
        &self.batches
    }

    /// The cells last read, relabelled, in time order. Simultaneous ones are in the order of their lanes.
    pub(crate) fn merge(&mut self, lanes: &Lanes) -> &mut [Cell] {
        self.merged.clear();
        match &self.batches[..] {
            [first, second, rest @ ..] if self.batches.len() <= FEW_LANES => {
                merge_two(lanes.cells(first), lanes.cells(second), &mut self.merged);
                for batch in rest {
                    std::mem::swap(&mut self.merged, &mut self.spare);
                    self.merged.clear();
                    merge_two((&self.spare, 0), lanes.cells(batch), &mut self.merged);
                }
            }
            batches => {
                batches.iter().for_each(|batch| append(lanes.cells(batch), &mut self.merged));
                self.merged.sort_by_key(|cell| cell.time);
            }
        }
        &mut self.merged
    }
}

#[inline]
fn append((cells, label_offset): (&[Cell], u32), out: &mut Vec<Cell>) {
    out.extend(cells.iter().map(|cell| cell.with_label_offset(label_offset)));
}

#[inline]
fn merge_two((mut a, a_offset): (&[Cell], u32), (mut b, b_offset): (&[Cell], u32), out: &mut Vec<Cell>) {
    while let ([next_a, rest_a @ ..], [next_b, rest_b @ ..]) = (a, b) {
        if next_b.time < next_a.time {
            out.push(next_b.with_label_offset(b_offset));
            b = rest_b;
        } else {
            out.push(next_a.with_label_offset(a_offset));
            a = rest_a;
        }
    }
    append((a, a_offset), out);
    append((b, b_offset), out);
}

/// Lets each of several simultaneous cells go first equally often, by a choice that depends only on
/// their time. Otherwise the source declared first would win every last buffer slot.
pub(crate) fn shuffle_ties(mut cells: &mut [Cell]) {
    while let Some(first) = cells.windows(2).position(|pair| pair[0].time == pair[1].time) {
        let time = cells[first].time;
        let count = cells[first..].iter().take_while(|cell| cell.time == time).count();
        let (tied, rest) = cells[first..].split_at_mut(count);
        let mut bits = time.picos();
        for last in (1..count).rev() {
            bits = mix(bits.wrapping_add(last as u64));
            tied.swap(last, below(bits, last as u64 + 1) as usize);
        }
        cells = rest;
    }
}
