//! A cell as the engine carries it: sixteen bytes, with only the fields that the model reads.

use abr_cells::RateWord;
use abr_consolidate::AtmFeedback;

use crate::Time;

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

const KIND_BITS: u32 = 0b111;
const LABEL_SHIFT: u32 = 8;

/// EFCI in a data cell, CI in an RM cell.
pub(crate) const CONGESTION: u32 = 1 << 3;
pub(crate) const NO_INCREASE: u32 = 1 << 4;
/// An RM cell sent out of rate (CLP = 1).
pub(crate) const OUT_OF_RATE: u32 = 1 << 5;
/// The last data cell of a burst.
pub(crate) const BURST_END: u32 = 1 << 6;
/// Inside a switch only: a forward cell on its way to a two-way port.
pub(crate) const IN_TRANSIT: u32 = 1 << 7;

/// Labels are below this.
pub(crate) const LABEL_LIMIT: usize = 1 << (32 - LABEL_SHIFT);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cell {
    /// When it arrives at whatever reads it next.
    pub time: Time,
    /// The label, the flags and the kind.
    tag: u32,
    /// ER and CCR in an RM cell; the burst's number in bursty data and requests.
    payload: u32,
}

impl Cell {
    /// On a link the label is the connection's number there, in the direction of its data.
    /// Inside a node it indexes that node's tables.
    #[inline]
    pub(crate) fn new(time: Time, kind: Kind, label: usize) -> Self {
        Self { time, tag: (label as u32) << LABEL_SHIFT | kind as u32, payload: 0 }
    }

    #[inline]
    pub(crate) fn kind(self) -> Kind {
        match self.tag & KIND_BITS {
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
        self.tag & KIND_BITS == kind as u32
    }

    #[inline]
    pub(crate) fn is_backward(self) -> bool {
        self.tag & KIND_BITS >= Kind::Brm as u32
    }

    #[inline]
    pub(crate) fn label(self) -> usize {
        (self.tag >> LABEL_SHIFT) as usize
    }

    #[inline]
    pub(crate) fn has(self, flag: u32) -> bool {
        self.tag & flag != 0
    }

    #[inline]
    pub(crate) fn at(self, time: Time) -> Self {
        Self { time, ..self }
    }

    #[inline]
    pub(crate) fn with_kind(self, kind: Kind) -> Self {
        Self { tag: self.tag & !KIND_BITS | kind as u32, ..self }
    }

    #[inline]
    pub(crate) fn with_label(self, label: usize) -> Self {
        Self { tag: (label as u32) << LABEL_SHIFT | self.tag & ((1 << LABEL_SHIFT) - 1), ..self }
    }

    #[inline]
    pub(crate) fn with_label_offset(self, offset: u32) -> Self {
        Self { tag: self.tag + (offset << LABEL_SHIFT), ..self }
    }

    #[inline]
    pub(crate) fn with_flag(self, flag: u32, is_set: bool) -> Self {
        Self { tag: self.tag & !flag | if is_set { flag } else { 0 }, ..self }
    }

    #[inline]
    pub(crate) fn feedback(self) -> AtmFeedback {
        AtmFeedback::new(RateWord::from_bits(self.payload as u16))
            .with_congestion(self.has(CONGESTION))
            .with_no_increase(self.has(NO_INCREASE))
    }

    #[inline]
    pub(crate) fn with_feedback(self, feedback: AtmFeedback) -> Self {
        Self { payload: self.payload & !0xFFFF | u32::from(feedback.explicit_rate.to_bits()), ..self }
            .with_flag(CONGESTION, feedback.congestion)
            .with_flag(NO_INCREASE, feedback.no_increase)
    }

    #[inline]
    pub(crate) fn current_rate(self) -> RateWord {
        RateWord::from_bits((self.payload >> 16) as u16)
    }

    #[inline]
    pub(crate) fn with_current_rate(self, rate: RateWord) -> Self {
        Self { payload: self.payload & 0xFFFF | u32::from(rate.to_bits()) << 16, ..self }
    }

    #[inline]
    pub(crate) fn burst(self) -> u32 {
        self.payload
    }

    #[inline]
    pub(crate) fn with_burst(self, burst: u32) -> Self {
        Self { payload: burst, ..self }
    }
}

/// How many of the time-ordered `cells` come before `horizon`.
#[inline]
pub(crate) fn count_before(cells: &[Cell], horizon: Time) -> usize {
    const SHORT: usize = 8;
    match cells {
        [.., last] if last.time < horizon => cells.len(),
        _ if cells.get(SHORT).is_some_and(|cell| cell.time < horizon) => {
            cells.partition_point(|cell| cell.time < horizon)
        }
        _ => cells.iter().take_while(|cell| cell.time < horizon).count(),
    }
}
