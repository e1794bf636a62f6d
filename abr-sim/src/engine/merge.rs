//! Putting cells from several places into one order.
//!
//! Every actor orders its cells here, and by one rule: by time, and then by [`Flow::rank`]. Simultaneous
//! cells of one flow keep their order. The `flow_of` that callers pass is given each cell after its label has
//! been offset.

use super::cell::{Cell, CellSpace};
use super::lane::{Batch, Inbox, Lanes};
use crate::Time;
use crate::random::{Flow, below};

/// Merges the lanes of an actor's inboxes: call [`read`](Self::read) and then [`merge`](Self::merge). It
/// keeps only scratch space, and all actors share one so that it stays in the cache.
#[derive(Debug, Default)]
pub(crate) struct Merger {
    batches: Vec<Batch>,
    merged: CellSpace,
    spare: CellSpace,
    gathered: Vec<Cell>,
    sorter: Sorter,
}

/// Beyond this many lanes, sorting beats merging them one by one.
const FEW_LANES: usize = 4;

impl Merger {
    /// Reads the cells of `inboxes` before `horizon`, and returns what each lane held.
    #[inline]
    pub(crate) fn read<const N: usize>(
        &mut self,
        lanes: &mut Lanes,
        inboxes: [&Inbox; N],
        horizon: Time,
    ) -> &[Batch] {
        self.batches.clear();
        for inbox in inboxes {
            let mut unread = inbox.unread();
            while let Some(batch) = lanes.read_next(&mut unread, horizon) {
                self.batches.push(batch);
            }
        }
        &self.batches
    }

    /// The cells last read, relabelled and in order.
    pub(crate) fn merge(&mut self, lanes: &Lanes, flow_of: impl Fn(Cell) -> Flow) -> &[Cell] {
        match &self.batches[..] {
            [first, second, rest @ ..] if self.batches.len() <= FEW_LANES => {
                let mut count =
                    merge_two(lanes.cells(first), lanes.cells(second), &flow_of, &mut self.merged).len();
                for batch in rest {
                    std::mem::swap(&mut self.merged, &mut self.spare);
                    count = merge_two(
                        (self.spare.prefix_mut(count), 0),
                        lanes.cells(batch),
                        &flow_of,
                        &mut self.merged,
                    )
                    .len();
                }
                self.merged.prefix_mut(count)
            }
            batches => {
                let merged = self.merged.prefix_mut(batches.iter().map(Batch::len).sum());
                batches
                    .iter()
                    .fold(0, |count, batch| count + relabel(lanes.cells(batch), &mut merged[count..]));
                if batches.len() > 1 {
                    self.sorter.sort(merged, flow_of);
                }
                merged
            }
        }
    }

    /// The cells of a wide inbox of links before `horizon`, relabelled and in order.
    pub(crate) fn gather(
        &mut self,
        lanes: &mut Lanes,
        inbox: &Inbox,
        horizon: Time,
        flow_of: impl Fn(Cell) -> Flow,
    ) -> &[Cell] {
        self.gathered.clear();
        lanes.gather(inbox, horizon, &mut self.gathered);
        self.sorter.sort(&mut self.gathered, flow_of);
        &self.gathered
    }

    /// Orders cells that have been gathered without lanes.
    pub(crate) fn sort(&mut self, cells: &mut [Cell], flow_of: impl Fn(Cell) -> Flow) {
        self.sorter.sort(cells, flow_of);
    }
}

/// Copies cells to the start of `out` with an offset on their labels, and returns how many.
#[inline(always)]
fn relabel((cells, label_offset): (&[Cell], u32), out: &mut [Cell]) -> usize {
    out.iter_mut().zip(cells).for_each(|(out, cell)| *out = cell.with_label_offset(label_offset));
    cells.len()
}

/// The cells of two ordered lists in one order, each with its list's offset on its label.
#[inline(never)]
pub(super) fn merge_two<'a>(
    (a, a_offset): (&[Cell], u32),
    (b, b_offset): (&[Cell], u32),
    flow_of: impl Fn(Cell) -> Flow,
    space: &'a mut CellSpace,
) -> &'a [Cell] {
    let out = space.prefix_mut(a.len() + b.len());
    let (mut a, mut b, mut slots) = (a, b, &mut *out);
    while !a.is_empty() && !b.is_empty() {
        if a[0].time != b[0].time {
            let left = (a.len(), b.len());
            (a, b) = merge_until_tie((a, a_offset), (b, b_offset), slots);
            slots = &mut slots[left.0 - a.len() + left.1 - b.len()..];
            continue;
        }
        let (time, pair) = (a[0].time, [a[0].with_label_offset(a_offset), b[0].with_label_offset(b_offset)]);
        let first = usize::from(flow_of(pair[0]).rank(time) > flow_of(pair[1]).rank(time));
        let is_last_now = |cells: &[Cell]| cells.get(1).is_none_or(|next| next.time > time);
        if is_last_now(a) && is_last_now(b) {
            // Two identical sources tie on every cell, so a tied pair is placed without a jump that could be
            // mispredicted.
            (slots[first], slots[1 - first]) = (pair[0], pair[1]);
            (a, b, slots) = (&a[1..], &b[1..], &mut slots[2..]);
        } else {
            slots[0] = pair[first];
            (a, b, slots) = (&a[1 - first..], &b[first..], &mut slots[1..]);
        }
    }
    relabel(if b.is_empty() { (a, a_offset) } else { (b, b_offset) }, slots);
    out
}

/// Merges two lists into `out` until one ends or both have a cell at one time. Returns what is left of each.
#[inline(always)]
fn merge_until_tie<'a>(
    (a, a_offset): (&'a [Cell], u32),
    (b, b_offset): (&'a [Cell], u32),
    out: &mut [Cell],
) -> (&'a [Cell], &'a [Cell]) {
    let (mut a, mut b) = (a.iter(), b.iter());
    for slot in out {
        let (Some(from_a), Some(from_b)) = (a.clone().next(), b.clone().next()) else { break };
        if from_a.time < from_b.time {
            *slot = from_a.with_label_offset(a_offset);
            a.next();
        } else if from_b.time < from_a.time {
            *slot = from_b.with_label_offset(b_offset);
            b.next();
        } else {
            break;
        }
    }
    (a.as_slice(), b.as_slice())
}

/// With more simultaneous cells than this, a bucket sort by rank beats an insertion sort.
const FEW_TIES: usize = 8;
/// With more cells than this, a bucket sort by time beats a merge sort.
const FEW_CELLS: usize = 32;

/// Sorts cells that come from many places. Thousands may be simultaneous, as the BRMs of a wide tree are. It
/// keeps only scratch space.
#[derive(Debug, Default)]
struct Sorter {
    bucketed: CellSpace,
    buckets: Buckets,
    /// The ranks of some simultaneous cells: first in the order in which they came, and then in that of their
    /// buckets.
    ranks: Vec<u64>,
    bucketed_ranks: Vec<u64>,
}

impl Sorter {
    /// Sorts by time, and then by rank. Cells that are equal in both keep their order.
    fn sort(&mut self, cells: &mut [Cell], flow_of: impl Fn(Cell) -> Flow) {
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
        let bucketed = self.bucketed.prefix_mut(cells.len());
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
        let (bucketed, ranks) = (self.bucketed.prefix_mut(count), &mut self.bucketed_ranks[..count]);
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

#[cfg(test)]
mod tests {
    use super::Merger;
    use crate::Time;
    use crate::engine::cell::{Cell, Kind};
    use crate::engine::lane::Lanes;
    use crate::random::{Flow, below, nth};

    #[test]
    fn any_number_of_lanes_merge_by_time_and_then_by_rank() {
        // The spans give many ties, few ties, and times that crowd into one bucket.
        let spans: [fn(u64) -> u64; 3] = [|_| 30, |_| 1 << 30, |at| if at == 0 { 1 << 40 } else { 500 }];
        for (count, span) in [1, 2, 3, 4, 5, 60].into_iter().flat_map(|count| spans.map(|span| (count, span)))
        {
            let flows: Vec<_> = (0..2 * count).map(|label| Flow::new(&label.to_string(), "Sw")).collect();
            let key = |cell: &Cell| (cell.time, flows[cell.label()].rank(cell.time));
            let mut lanes = Lanes::default();
            let outboxes: Vec<_> = (0..count).map(|_| lanes.add_internal(0)).collect();
            let inbox = lanes.claim_inbox();
            lanes.seal();
            let mut expected = Vec::new();
            for (lane, outbox) in outboxes.iter().enumerate() {
                // Each lane has two flows, and a stamp tells the cells of one flow apart.
                let cells = (0..20).map(|at| {
                    let time = Time::from_picos(below(nth(lane as u64, at), span(at)));
                    Cell::new(time, Kind::Data, 2 * lane + at as usize % 2).with_stamp(at, false)
                });
                let written = lanes.writer(outbox);
                written.extend(cells);
                written.sort_by_key(key);
                expected.extend_from_slice(written);
            }
            expected.sort_by_key(key);
            let mut merger = Merger::default();
            merger.read(&mut lanes, [&inbox], Time::NEVER);
            assert_eq!(merger.merge(&lanes, |cell| flows[cell.label()]), expected);
        }
    }
}
