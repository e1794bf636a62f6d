//! A meter and an allocator joined: all of ERICA for one output port.

use core::time::Duration;

use crate::clock_watch::ClockWatch;
use crate::{Allocator, CellRate, Config, Error, Load, Meter, Metrics, VcId};

/// ERICA for one output port.
///
/// For each cell that enters the port, call [`on_data_cell`](Self::on_data_cell), [`on_frm`](Self::on_frm),
/// [`on_other_abr_cell`](Self::on_other_abr_cell) or [`on_priority_cell`](Self::on_priority_cell), then
/// [`poll`](Self::poll). Also poll at the [`deadline`](Self::deadline). Lower each returning BRM's ER to what
/// [`on_brm`](Self::on_brm) says.
///
/// # If the clock steps
///
/// A monotonic clock is best. On any other, an interval that holds a step has no known length. So the port drops
/// the cells that it counted before the step, and its rates stand until it has measured a new interval.
///
/// | It takes for a step | Unless |
/// |---|---|
/// | Polls from over a second before the interval's start, once they have gone on for an interval. | A poll on the old clock comes meanwhile. They were then only late stamps. |
/// | Polls from less far before it, once they have gone on for four intervals and 16 cells. | The same. |
/// | A poll over 100 ms after the start, and over four times as late as both the deadline and the last interval suggest. | The interval has no cell, or is the port's first. |
///
/// A step that it does not notice spoils the measurement of one interval. A caller who always polls late is measured
/// as usual.
#[derive(Clone, Debug)]
pub struct Port {
    meter: Meter,
    allocator: Allocator,
    link_rate: CellRate,
    load: Load,
    clock: ClockWatch,
    /// This interval's start, and the time from there to its deadline, in nanoseconds. With these, a poll that has
    /// nothing to do needs one comparison of times.
    window: (u64, u64),
}

/// It saturates after 584 years, which only makes polls slower.
#[inline]
fn nanos(time: Duration) -> u64 {
    time.as_nanos().try_into().unwrap_or(u64::MAX)
}

impl Port {
    /// A port whose first interval starts at `now`, on any clock that the caller keeps to.
    ///
    /// # Errors
    /// [`Error::Setting`] if `config` is out of range.
    pub fn new(config: &Config, link_rate: CellRate, now: Duration) -> Result<Self, Error> {
        let mut port = Self {
            meter: Meter::new(config, now)?,
            allocator: Allocator::new(config, link_rate)?,
            link_rate,
            load: Load::idle(config.interval, link_rate),
            clock: ClockWatch::new(),
            window: (0, 0),
        };
        port.fit_interval();
        Ok(port)
    }

    fn fit_interval(&mut self) {
        let allocator = &self.allocator;
        self.meter.fit(
            allocator.config(),
            self.link_rate,
            allocator.connections(),
            allocator.minimum_rates(),
        );
        self.update_window();
    }

    fn update_window(&mut self) {
        let start = nanos(self.meter.started());
        self.window =
            (start, if self.clock.is_in_doubt() { 0 } else { nanos(self.meter.deadline()) - start });
    }

    /// Sets up a connection with its minimum cell rate.
    ///
    /// # Errors
    /// [`Error::DuplicateVc`], [`Error::VcOutOfRange`].
    pub fn add_vc(&mut self, vc: VcId, mcr: CellRate) -> Result<(), Error> {
        self.allocator.add_vc(vc, mcr)?;
        self.fit_interval();
        self.meter.add_vc(vc)
    }

    /// Tears a connection down.
    ///
    /// # Errors
    /// [`Error::UnknownVc`].
    pub fn remove_vc(&mut self, vc: VcId) -> Result<(), Error> {
        self.allocator.remove_vc(vc)?;
        self.fit_interval();
        Ok(())
    }

    /// Changes the link's rate, from the end of this interval. A faster link can bring that end forward, if
    /// intervals are automatic.
    pub fn set_link_rate(&mut self, link_rate: CellRate) {
        if core::mem::replace(&mut self.link_rate, link_rate) != link_rate {
            self.meter.on_link_change(self.allocator.config(), link_rate, self.allocator.connections());
            self.update_window();
        }
    }

    /// Counts an ABR data cell. One of an unknown connection only adds to the load.
    #[inline]
    pub fn on_data_cell(&mut self, vc: VcId) {
        self.meter.on_abr_cells(vc, 1);
    }

    /// Counts a BRM that leaves by this port, towards the source of a connection in the other direction.
    #[inline]
    pub fn on_other_abr_cell(&mut self) {
        self.meter.on_other_abr_cells(1);
    }

    /// Counts a VBR or CBR cell.
    #[inline]
    pub fn on_priority_cell(&mut self) {
        self.meter.on_priority_cells(1);
    }

    /// Counts an FRM and stores its current cell rate.
    ///
    /// # Errors
    /// [`Error::UnknownVc`].
    #[inline]
    pub fn on_frm(&mut self, vc: VcId, ccr: CellRate) -> Result<(), Error> {
        self.allocator.on_frm(vc, ccr)?;
        self.meter.on_abr_cells(vc, 1);
        Ok(())
    }

    /// Notes a BRM that came back through this port, and returns the rate to which its ER is lowered.
    ///
    /// # Errors
    /// [`Error::UnknownVc`].
    #[inline]
    pub fn on_brm(&mut self, vc: VcId) -> Result<CellRate, Error> {
        self.on_branch_brm(vc)?;
        self.explicit_rate(vc)
    }

    /// Notes a BRM that goes to a branch point, which asks for the [rate](Self::explicit_rate) only when it
    /// needs it. Asking sooner would fix this interval's answer before the connection's next FRM could change it.
    ///
    /// # Errors
    /// [`Error::UnknownVc`].
    #[inline]
    pub fn on_branch_brm(&mut self, vc: VcId) -> Result<(), Error> {
        self.allocator.on_brm(vc)
    }

    /// The connection's rate at this port, for a branch point whose BRM came through another.
    /// The answer stands until [`poll`](Self::poll) returns true.
    ///
    /// # Errors
    /// [`Error::UnknownVc`].
    #[inline]
    pub fn explicit_rate(&mut self, vc: VcId) -> Result<CellRate, Error> {
        self.allocator.explicit_rate(vc)
    }

    /// When the interval ends, unless cells end it first. With automatic intervals, it can move when a
    /// connection is added or removed, or the link's rate changes. It also moves when a poll suggests that
    /// [the clock has stepped](Self#if-the-clock-steps).
    pub fn deadline(&self) -> Duration {
        self.clock.deadline(&self.meter)
    }

    /// Ends the interval if it is due, and says whether it did. Of the rates, only ERICA+'s depend on `queue_cells`.
    #[inline]
    pub fn poll(&mut self, now: Duration, queue_cells: u64) -> bool {
        // A time before the start wraps round to a huge one.
        let (start, length) = self.window;
        (self.meter.cells_left() == 0 || nanos(now).wrapping_sub(start) >= length)
            && self.end_if_due(now, queue_cells)
    }

    fn end_if_due(&mut self, now: Duration, queue_cells: u64) -> bool {
        if !self.clock.should_end(now, &mut self.meter) {
            self.update_window();
            return false;
        }
        let load = self.meter.end_interval(now, self.link_rate, queue_cells, |vc, cells| {
            // A connection that was removed during the interval no longer counts as active.
            self.allocator.on_vc_seen(vc, cells).ok();
        });
        let Some(load) = load else { return false };
        self.allocator.on_interval(&load);
        self.load = load;
        self.fit_interval();
        true
    }

    /// The cells counted in the last interval, and the queue at its end. Before the first has ended, it is idle.
    pub fn load(&self) -> &Load {
        &self.load
    }

    /// What the last interval showed.
    pub fn metrics(&self) -> Metrics {
        self.allocator.metrics()
    }
}
