//! Picking one bundle's cells out of an input's, and giving them the labels of its links.

use crate::engine::cell::{Cell, CellSpace};

/// The most connections that an input may have if a bundle takes only some of them.
pub(super) const FEW_LABELS: usize = 32;

/// Cells are copied in chunks of this many, so that a byte can count them with no bounds check.
const CHUNK: usize = u8::MAX as usize;

/// Which cells of one input a bundle takes, and how it relabels them.
#[derive(Debug)]
pub(super) enum Selection {
    /// Every cell, with this added to its label.
    All(u32),
    /// The cells of some connections only, or with their labels in another order.
    Some(Box<LabelMap>),
}

/// What to do with a cell, by its label on the input.
#[derive(Debug, Default)]
pub(super) struct LabelMap {
    /// The bits of a cell to flip for its new label.
    flips: [u64; FEW_LABELS],
    /// How far the output moves on: one if the cell is taken, and otherwise zero.
    steps: [u8; FEW_LABELS],
}

impl Selection {
    /// `labels` has the old and the new label of each connection taken, from an input with `size` of them.
    /// There is no selection if it would need a table for more than [`FEW_LABELS`].
    pub(super) fn new(labels: &[(usize, usize)], size: usize) -> Option<Self> {
        let offset = labels[0].1;
        if labels.iter().copied().eq((0..size).zip(offset..)) {
            return Some(Self::All(offset as u32));
        }
        (size <= FEW_LABELS).then(|| {
            let mut map = Box::<LabelMap>::default();
            for &(old, new) in labels {
                (map.flips[old], map.steps[old]) = (Cell::label_flips(old, new), 1);
            }
            Self::Some(map)
        })
    }

    #[inline]
    pub(super) fn needs_offset(&self) -> bool {
        matches!(self, Self::All(1..))
    }

    /// The cells taken, and what must still be added to their labels.
    #[inline(always)]
    pub(super) fn apply<'a>(&self, cells: &'a [Cell], selected: &'a mut CellSpace) -> (&'a [Cell], u32) {
        match self {
            Self::All(offset) => (cells, *offset),
            Self::Some(map) => (map.apply(cells, selected), 0),
        }
    }
}

impl LabelMap {
    /// Every cell is copied to the output, where the next overwrites it unless it is taken. So the loop has
    /// no jump to mispredict.
    #[inline(never)]
    fn apply<'a>(&self, cells: &[Cell], selected: &'a mut CellSpace) -> &'a [Cell] {
        let (out, mut taken) = (selected.first(cells.len() + CHUNK + 1), 0);
        for chunk in cells.chunks(CHUNK) {
            let (window, mut count) = (&mut out[taken..][..=CHUNK], 0u8);
            for cell in chunk {
                let label = cell.label() % FEW_LABELS;
                window[usize::from(count)] = cell.flipped(self.flips[label]);
                count += self.steps[label];
            }
            taken += usize::from(count);
        }
        &out[..taken]
    }
}
