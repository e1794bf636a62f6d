//! A cell as the engine carries it: sixteen bytes, with only the fields that the model reads.

use abr_cells::RateWord;
use abr_consolidate::AtmFeedback;

use crate::Time;

/// The order matters: [`Cell::kind`] decodes these by number, and [`Cell::is_backward`] is true from `Brm`
/// on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum Kind {
    Data,
    Frm,
    /// A VBR or CBR cell.
    Priority,
    Brm,
    /// A bursty source's client asks for the next burst.
    Request,
    /// Inside a switch only: a port's measurement interval has ended.
    IntervalEnd,
}

/// A run of bits within a [`Cell`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Field {
    shift: u32,
    mask: u64,
}

const fn field(shift: u32, width: u32) -> Field {
    Field { shift, mask: (1 << width) - 1 }
}

const KIND: Field = field(0, 3);
/// EFCI in a data cell, CI in an RM cell.
pub(crate) const CONGESTION: Field = field(3, 1);
const NO_INCREASE: Field = field(4, 1);
/// An RM cell sent out of rate (CLP = 1).
pub(crate) const OUT_OF_RATE: Field = field(5, 1);
/// The last data cell of a burst.
pub(crate) const BURST_END: Field = field(6, 1);
/// A data cell that carries a stamp of when it was sent, by which a leaf measures its delay.
pub(crate) const STAMPED: Field = field(7, 1);
const LABEL: Field = field(8, 24);
const EXPLICIT_RATE: Field = field(32, 16);
const CURRENT_RATE: Field = field(48, 16);
/// Data cells and requests carry no rates, so they use those bits for the burst's number and a stamped cell's
/// stamp. On a connection that is not bursty, the stamp takes them all.
const BURST: Field = field(32, 8);
const STAMP_BESIDE_BURST: Field = field(40, 24);
const WHOLE_STAMP: Field = field(32, 32);

fn stamp_field(is_bursty: bool) -> Field {
    if is_bursty { STAMP_BESIDE_BURST } else { WHOLE_STAMP }
}

/// Labels are below this.
pub(crate) const LABEL_LIMIT: usize = LABEL.mask as usize + 1;

/// One cell, and the time at which it reaches whatever reads it next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cell {
    /// When it arrives at whatever reads it next.
    pub time: Time,
    /// From the lowest bit: the kind, the flags, the label and the payload. Packing them into one word lets a
    /// cell be passed in two registers.
    bits: u64,
}

impl Cell {
    /// The label says which connection the cell belongs to, as a VCI does. On a link, it is the connection's
    /// index among those whose data crosses the link in one direction. Its BRMs and requests carry the same
    /// label back. A switch adds the lane's offset to it, which makes it an index into that switch's tables.
    #[inline]
    pub(crate) fn new(time: Time, kind: Kind, label: usize) -> Self {
        Self { time, bits: kind as u64 }.with_label(label)
    }

    #[inline]
    fn get(self, field: Field) -> u64 {
        self.bits >> field.shift & field.mask
    }

    #[inline]
    fn with(self, field: Field, value: u64) -> Self {
        Self { bits: self.bits & !(field.mask << field.shift) | (value & field.mask) << field.shift, ..self }
    }

    #[inline]
    pub(crate) fn at(self, time: Time) -> Self {
        Self { time, ..self }
    }

    #[inline]
    pub(crate) fn kind(self) -> Kind {
        match self.get(KIND) {
            0 => Kind::Data,
            1 => Kind::Frm,
            2 => Kind::Priority,
            3 => Kind::Brm,
            4 => Kind::Request,
            _ => Kind::IntervalEnd,
        }
    }

    #[inline]
    pub(crate) fn is(self, kind: Kind) -> bool {
        self.get(KIND) == kind as u64
    }

    #[inline]
    pub(crate) fn is_backward(self) -> bool {
        self.get(KIND) >= Kind::Brm as u64
    }

    #[inline]
    pub(crate) fn with_kind(self, kind: Kind) -> Self {
        self.with(KIND, kind as u64)
    }

    /// The kind, the flags and the label as one number, so that one comparison tests them all.
    #[inline]
    pub(crate) fn tag(self) -> u32 {
        self.bits as u32
    }

    #[inline]
    pub(crate) fn label(self) -> usize {
        self.get(LABEL) as usize
    }

    #[inline]
    pub(crate) fn with_label(self, label: usize) -> Self {
        self.with(LABEL, label as u64)
    }

    #[inline]
    pub(crate) fn with_label_offset(self, offset: u32) -> Self {
        Self { bits: self.bits + (u64::from(offset) << LABEL.shift), ..self }
    }

    /// The bits that [`flipped`](Self::flipped) must flip to turn label `old` into `new`.
    pub(crate) fn label_flips(old: usize, new: usize) -> u64 {
        ((old ^ new) as u64) << LABEL.shift
    }

    #[inline]
    pub(crate) fn flipped(self, flips: u64) -> Self {
        Self { bits: self.bits ^ flips, ..self }
    }

    /// Whether it is a data cell with no flag.
    #[inline]
    pub(crate) fn is_plain_data(self) -> bool {
        self.get(field(0, LABEL.shift)) == Kind::Data as u64
    }

    #[inline]
    pub(crate) fn has(self, flag: Field) -> bool {
        self.get(flag) != 0
    }

    #[inline]
    pub(crate) fn with_flag(self, flag: Field, is_set: bool) -> Self {
        self.with(flag, is_set.into())
    }

    #[inline]
    pub(crate) fn feedback(self) -> AtmFeedback {
        AtmFeedback::new(RateWord::from_bits(self.get(EXPLICIT_RATE) as u16))
            .with_congestion(self.has(CONGESTION))
            .with_no_increase(self.has(NO_INCREASE))
    }

    #[inline]
    pub(crate) fn with_feedback(self, feedback: AtmFeedback) -> Self {
        self.with(EXPLICIT_RATE, feedback.explicit_rate.to_bits().into())
            .with_flag(CONGESTION, feedback.congestion)
            .with_flag(NO_INCREASE, feedback.no_increase)
    }

    #[inline]
    pub(crate) fn current_rate(self) -> RateWord {
        RateWord::from_bits(self.get(CURRENT_RATE) as u16)
    }

    #[inline]
    pub(crate) fn with_current_rate(self, rate: RateWord) -> Self {
        self.with(CURRENT_RATE, rate.to_bits().into())
    }

    #[inline]
    pub(crate) fn burst(self) -> u8 {
        self.get(BURST) as u8
    }

    #[inline]
    pub(crate) fn with_burst(self, burst: u8) -> Self {
        self.with(BURST, burst.into())
    }

    pub(crate) fn stamp_bits(is_bursty: bool) -> u32 {
        stamp_field(is_bursty).mask.count_ones()
    }

    #[inline]
    pub(crate) fn stamp(self, is_bursty: bool) -> u64 {
        self.get(stamp_field(is_bursty))
    }

    #[inline]
    pub(crate) fn with_stamp(self, stamp: u64, is_bursty: bool) -> Self {
        self.with(stamp_field(is_bursty), stamp).with_flag(STAMPED, true)
    }
}

/// Space for cells that only grows. Loops write to it by index, which is quicker than pushing.
#[derive(Debug, Default)]
pub(crate) struct CellSpace(Vec<Cell>);

impl CellSpace {
    /// Returns room for `count` cells. It still holds whatever was last written there.
    #[inline(always)]
    pub(crate) fn prefix_mut(&mut self, count: usize) -> &mut [Cell] {
        if self.0.len() < count {
            self.0.resize(count, Cell::new(Time::ZERO, Kind::Data, 0));
        }
        &mut self.0[..count]
    }
}

/// How many of the time-ordered `cells` come before `horizon`.
#[inline]
pub(crate) fn count_before(cells: &[Cell], horizon: Time) -> usize {
    // The count is usually small, however long the slice is. So this searches from the front in short
    // strides, and bisects only once the count is known to be large.
    const STRIDE: usize = 4;
    const SHORT: usize = 32;
    let is_before = |cell: &Cell| cell.time < horizon;
    if cells.last().is_none_or(is_before) {
        return cells.len();
    }
    if cells.get(SHORT).is_some_and(is_before) {
        return cells.partition_point(is_before);
    }
    let mut count = 0;
    while cells.get(count + STRIDE - 1).is_some_and(is_before) {
        count += STRIDE;
    }
    count + cells[count..].iter().take_while(|cell| is_before(cell)).count()
}

/// Appends the FRMs among the forward `cells` to `out`, adding the offset to their labels. Returns whether
/// there were any.
#[inline(always)]
pub(crate) fn copy_frms((cells, label_offset): (&[Cell], u32), out: &mut Vec<Cell>) -> bool {
    // FRMs are rare, and no other forward cell has this bit, so one test passes over several cells.
    const FRM_BIT: u64 = Kind::Frm as u64;
    const _: () = assert!((Kind::Data as u64 | Kind::Priority as u64) & FRM_BIT == 0);
    let (before, (groups, rest)) = (out.len(), cells.as_chunks::<4>());
    let is_frm = |cell: &&Cell| cell.bits & FRM_BIT != 0;
    for group in
        groups.iter().filter(|group| group.iter().fold(0, |bits, cell| bits | cell.bits) & FRM_BIT != 0)
    {
        for frm in group.iter().filter(is_frm) {
            out.push(frm.with_label_offset(label_offset));
        }
    }
    for frm in rest.iter().filter(is_frm) {
        out.push(frm.with_label_offset(label_offset));
    }
    out.len() > before
}
