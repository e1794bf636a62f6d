//! The data path: counting the cells that enter a port.

use alloc::vec::Vec;
use core::time::Duration;

use crate::{CellRate, Config, Error, VcId};

/// What a port saw in one interval.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Load {
    /// The interval's length.
    pub elapsed: Duration,
    /// ABR cells that arrived, RM cells included.
    pub abr_cells: u64,
    /// VBR and CBR cells that arrived.
    pub priority_cells: u64,
    /// ABR cells waiting at the interval's end.
    pub queue_cells: u64,
    /// The link's rate at the interval's end.
    pub link_rate: CellRate,
}

impl Load {
    /// An interval in which nothing arrived. Assign the other fields to describe a busier one.
    pub const fn idle(elapsed: Duration, link_rate: CellRate) -> Self {
        Self { elapsed, abr_cells: 0, priority_cells: 0, queue_cells: 0, link_rate }
    }
}

/// Counts cells, and says when an interval ends. It is the only part that sees data cells.
#[derive(Clone, Debug)]
pub struct Meter {
    abr_cells: u64,
    interval_cells: u64,
    cells_by_vc: Vec<u32>,
    /// The connections with a count above zero, so that an interval's end costs nothing for idle ones.
    seen: Vec<VcId>,
    priority_cells: u64,
    started: Duration,
    interval: Duration,
}

impl Meter {
    /// A meter whose first interval starts at `now`.
    ///
    /// # Errors
    /// [`Error::Setting`] if `config` is out of range.
    pub fn new(config: &Config, now: Duration) -> Result<Self, Error> {
        config.validate()?;
        Ok(Self {
            abr_cells: 0,
            interval_cells: config.interval_cells.into(),
            cells_by_vc: Vec::new(),
            seen: Vec::new(),
            priority_cells: 0,
            started: now,
            interval: config.interval,
        })
    }

    /// Makes room for a connection's count, so that counting never allocates. Cells counted under its
    /// number so far were an earlier connection's, and now only add to the load.
    ///
    /// # Errors
    /// [`Error::VcOutOfRange`].
    pub fn add_vc(&mut self, vc: VcId) -> Result<(), Error> {
        if core::mem::take(vc.slot_in(&mut self.cells_by_vc)?) > 0 {
            self.seen.retain(|&seen| seen != vc);
        }
        self.seen.reserve(self.cells_by_vc.len() - self.seen.len());
        Ok(())
    }

    /// Counts forward ABR cells, data or FRM. Those of an unknown connection only add to the load.
    #[inline]
    pub fn on_abr_cells(&mut self, vc: VcId, cells: u32) {
        self.on_other_abr_cells(cells);
        if let Some(count) = self.cells_by_vc.get_mut(vc.index()) {
            if *count == 0 && cells > 0 {
                self.seen.push(vc);
            }
            *count = count.saturating_add(cells);
        }
    }

    /// Counts ABR cells that use the port but make no connection active: the BRMs of opposite traffic.
    #[inline]
    pub fn on_other_abr_cells(&mut self, cells: u32) {
        self.abr_cells = self.abr_cells.wrapping_add(cells.into());
    }

    /// Counts VBR and CBR cells.
    #[inline]
    pub fn on_priority_cells(&mut self, cells: u32) {
        self.priority_cells = self.priority_cells.wrapping_add(cells.into());
    }

    /// How many more ABR cells end the interval.
    #[inline]
    pub fn cells_left(&self) -> u64 {
        self.interval_cells.saturating_sub(self.abr_cells)
    }

    /// When the interval ends, unless cells end it first.
    #[inline]
    pub fn deadline(&self) -> Duration {
        self.started.saturating_add(self.interval)
    }

    /// Ends the interval and starts the next. `per_vc` is told the cells of each connection seen.
    ///
    /// No rate can be measured in zero time. So unless `now` is later than the interval's start, this
    /// returns `None` and the interval goes on.
    #[inline]
    pub fn end_interval(
        &mut self,
        now: Duration,
        link_rate: CellRate,
        queue_cells: u64,
        mut per_vc: impl FnMut(VcId, u32),
    ) -> Option<Load> {
        let elapsed = now.checked_sub(self.started).filter(|elapsed| !elapsed.is_zero())?;
        self.started = now;
        for vc in self.seen.drain(..) {
            per_vc(vc, core::mem::take(&mut self.cells_by_vc[vc.index()]));
        }
        Some(Load {
            elapsed,
            abr_cells: core::mem::take(&mut self.abr_cells),
            priority_cells: core::mem::take(&mut self.priority_cells),
            queue_cells,
            link_rate,
        })
    }
}
