//! Sorting cells that come from many places, of which thousands may be simultaneous, as a wide tree's BRMs
//! are.

use super::cell::{Cell, CellSpace};
use crate::Time;
use crate::random::{Flow, below};

/// With more simultaneous cells than this, a bucket sort by rank beats an insertion sort.
const FEW_TIES: usize = 8;
/// With more cells than this, a bucket sort by time beats a merge sort.
const FEW_CELLS: usize = 32;

/// Sorts cells that come from many places. Thousands may be simultaneous, as the BRMs of a wide tree are. It
/// keeps only scratch space.
#[derive(Debug, Default)]
pub(super) struct Sorter {
    bucketed: CellSpace,
    buckets: Buckets,
    /// The ranks of some simultaneous cells: first in the order in which they came, and then in that of their
    /// buckets.
    ranks: Vec<u64>,
    bucketed_ranks: Vec<u64>,
}

impl Sorter {
    /// Sorts by time, and then by rank. Cells that are equal in both keep their order.
    pub(super) fn sort(&mut self, cells: &mut [Cell], flow_of: impl Fn(Cell) -> Flow) {
        if cells.len() > FEW_CELLS && is_jumbled(cells) {
            self.bucket_by_time(cells);
        } else {
            cells.sort_by_key(|cell| cell.time);
        }
        let mut rest = cells;
        while let Some(first) = rest.array_windows().position(|[a, b]| a.time == b.time) {
            let (time, from_first) = (rest[first].time, &mut rest[first..]);
            let count = from_first.iter().take_while(|cell| cell.time == time).count();
            let tied;
            (tied, rest) = from_first.split_at_mut(count);
            self.sort_by_rank(tied, &flow_of);
        }
    }

    fn bucket_by_time(&mut self, cells: &mut [Cell]) {
        let times = || cells.iter().map(|cell| cell.time.picos());
        let (first, last) =
            times().fold((u64::MAX, 0), |(first, last), time| (first.min(time), last.max(time)));
        // This leaves a bucket for every one or two cells.
        let shift = u64::BITS - ((last - first) / cells.len() as u64).leading_zeros();
        let bucket = |time: u64| ((time - first) >> shift) as usize;
        let bucketed = self.bucketed.first(cells.len());
        self.buckets.count(bucket(last) + 1, times().map(bucket));
        cells.iter().for_each(|&cell| bucketed[self.buckets.take_place(bucket(cell.time.picos()))] = cell);

        // An insertion sort finishes the job, since few cells are now out of place. If many times crowd into
        // one bucket, it runs out of moves and a merge sort takes over.
        let mut moves_left = 8 * cells.len();
        let mut latest = Time::ZERO;
        for (mut at, &cell) in bucketed[..cells.len()].iter().enumerate() {
            if cell.time >= latest {
                (cells[at], latest) = (cell, cell.time);
                continue;
            }
            while at > 0 && cells[at - 1].time > cell.time && moves_left > 0 {
                (cells[at], at, moves_left) = (cells[at - 1], at - 1, moves_left - 1);
            }
            cells[at] = cell;
        }
        if moves_left == 0 {
            cells.sort_by_key(|cell| cell.time);
        }
    }

    fn sort_by_rank(&mut self, tied: &mut [Cell], flow_of: impl Fn(Cell) -> Flow) {
        let (time, count) = (tied[0].time, tied.len());
        self.ranks.clear();
        self.ranks.extend(tied.iter().map(|&cell| flow_of(cell).rank(time)));
        if count <= FEW_TIES {
            return insert_by_rank(&mut self.ranks, tied);
        }
        // Ranks are spread evenly, so with as many buckets as cells, the buckets leave them nearly in order.
        let bucket = |rank| below(rank, count as u64) as usize;
        self.buckets.count(count, self.ranks.iter().copied().map(bucket));
        self.bucketed_ranks.resize(count.max(self.bucketed_ranks.len()), 0);
        let (bucketed, ranks) = (self.bucketed.first(count), &mut self.bucketed_ranks[..count]);
        bucketed.iter_mut().zip(&*tied).for_each(|(copy, &cell)| *copy = cell);
        for (&rank, &cell) in self.ranks.iter().zip(&*bucketed) {
            let place = self.buckets.take_place(bucket(rank));
            (ranks[place], tied[place]) = (rank, cell);
        }
        insert_by_rank(ranks, tied);
    }
}

/// Whether the first cells go back in time. Otherwise they probably come in long runs, which a merge sort
/// uses.
fn is_jumbled(cells: &[Cell]) -> bool {
    cells[..FEW_CELLS].windows(2).any(|pair| pair[0].time > pair[1].time)
}

/// An insertion sort of cells and their ranks.
#[inline]
fn insert_by_rank(ranks: &mut [u64], cells: &mut [Cell]) {
    for mut at in 1..ranks.len() {
        let rank = ranks[at];
        if ranks[at - 1] <= rank {
            continue;
        }
        let cell = cells[at];
        while at > 0 && ranks[at - 1] > rank {
            (ranks[at], cells[at], at) = (ranks[at - 1], cells[at - 1], at - 1);
        }
        (ranks[at], cells[at]) = (rank, cell);
    }
}

/// The next free place in each bucket of a counting sort.
#[derive(Debug, Default)]
struct Buckets(Vec<u32>);

impl Buckets {
    /// Counts the items of each bucket, and so finds where each bucket starts. `of_items` gives each item's
    /// bucket.
    #[inline]
    fn count(&mut self, buckets: usize, of_items: impl Iterator<Item = usize>) {
        self.0.clear();
        self.0.resize(buckets, 0);
        of_items.for_each(|bucket| self.0[bucket] += 1);
        self.0.iter_mut().fold(0, |start, place| start + std::mem::replace(place, start));
    }

    #[inline]
    fn take_place(&mut self, bucket: usize) -> usize {
        self.0[bucket] += 1;
        self.0[bucket] as usize - 1
    }
}
