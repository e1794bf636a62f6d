//! The data path: counting the cells that enter a port.

use alloc::vec::Vec;
use core::time::Duration;

use crate::config::{CELLS_PER_CONNECTION, set_aside};
use crate::vc_list::VcList;
use crate::{CellRate, Config, Error, Timestamp, VcId};

/// An interval is stretched to at most this many seconds, which suits 50 cells/s a connection.
const LONGEST_STRETCH: f64 = 0.2;
/// A time up to this long before an interval's start may be a late stamp, and not a step of the clock.
pub(crate) const MOST_DISORDER: Duration = Duration::from_secs(1);

/// What a port saw in one interval.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[non_exhaustive]
pub struct Load {
    /// The interval's length, to within a nanosecond. [`Load::seconds`] is exact.
    pub elapsed: Duration,
    /// ABR cells that arrived, RM cells included.
    pub abr_cells: u64,
    /// VBR and CBR cells that arrived.
    pub priority_cells: u64,
    /// ABR cells waiting at the interval's end.
    pub queue_cells: u64,
    /// The link's rate at the interval's end.
    pub link_rate: CellRate,
    /// Those of `abr_cells` that obey no rate given here: the BRMs of opposite traffic.
    #[cfg_attr(feature = "serde", serde(default))]
    pub other_abr_cells: u64,
    /// What to add to `elapsed` to make it exact.
    #[cfg_attr(feature = "serde", serde(default))]
    correction_picos: i16,
}

impl Load {
    /// An interval in which nothing arrived. Assign the other fields to describe a busier one.
    pub const fn idle(elapsed: Duration, link_rate: CellRate) -> Self {
        Self {
            elapsed,
            abr_cells: 0,
            priority_cells: 0,
            queue_cells: 0,
            link_rate,
            other_abr_cells: 0,
            correction_picos: 0,
        }
    }

    /// The interval's length in seconds, with nothing lost to rounding.
    #[inline]
    pub fn seconds(&self) -> f64 {
        // Only a load that was edited by hand can have a correction that outweighs its length.
        (self.elapsed.as_secs_f64() + f64::from(self.correction_picos) * 1e-12).max(1e-12)
    }

    /// How long the queue would take to drain, at the rate that VBR and CBR left to ABR in this interval.
    /// That rate counts as at least 1% of the link's, so that one full interval does not make the wait endless.
    #[inline]
    pub fn queueing_delay(&self) -> Duration {
        const LEAST_SHARE: f64 = 0.01;
        if self.queue_cells == 0 {
            return Duration::ZERO;
        }
        let link = self.link_rate.cells_per_second();
        let priority = self.priority_cells as f64 / self.seconds();
        let seconds = self.queue_cells as f64 / (link - priority).max(LEAST_SHARE * link);
        Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)
    }
}

/// Counts cells, and says when an interval ends. It is the only part that sees data cells.
///
/// Call [`end_interval`](Self::end_interval) whenever [`is_due`](Self::is_due) says so.
/// With automatic intervals, call [`fit`](Self::fit) as each starts, and
/// [`on_link_change`](Self::on_link_change) when the link's rate changes during one.
///
/// It notices a step back of the clock only if that is over a second, and takes a step forward for time that has
/// passed. If you know of a step, [`restart`](Self::restart) the interval. A [`Port`](crate::Port) notices more.
#[derive(Clone, Debug)]
pub struct Meter {
    abr_cells: u64,
    interval_cells: u64,
    cells_by_vc: Vec<u32>,
    /// The connections with a count above zero, so that an interval's end costs nothing for idle ones.
    seen: VcList,
    priority_cells: u64,
    other_abr_cells: u64,
    started: Timestamp,
    interval: Duration,
    /// The time and the cells that this interval needs to measure what is left to share. They count where
    /// they exceed the two limits above.
    stretched: (Duration, u64),
    /// The later of each pair of limits, kept up to date because every cell is checked against them.
    deadline: Duration,
    most_cells: u64,
    /// None unless intervals are automatic.
    fitted: Option<Fitted>,
}

/// The cells counted so far in an interval.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Counts {
    abr: u64,
    priority: u64,
    other_abr: u64,
}

impl Counts {
    pub(crate) fn total(self) -> u64 {
        self.abr.wrapping_add(self.priority)
    }
}

/// What stretching needs of all that [`Meter::fit`] was last told.
#[derive(Clone, Copy, Debug)]
struct Fitted {
    stretches_time: bool,
    stretches_cells: bool,
    utilization: f64,
    delta: f64,
    connections: u32,
    minimum_rates: f64,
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
            seen: VcList::default(),
            priority_cells: 0,
            other_abr_cells: 0,
            started: now.into(),
            interval: config.interval,
            stretched: (Duration::ZERO, 0),
            deadline: now.saturating_add(config.interval),
            most_cells: config.interval_cells.into(),
            fitted: None,
        })
    }

    /// Sizes this interval and later ones as `config` says for a port with this link and this many
    /// connections set up, whose MCRs sum to `minimum_rates`.
    pub fn fit(&mut self, config: &Config, link_rate: CellRate, connections: u32, minimum_rates: CellRate) {
        self.interval_cells = config.interval_cells_at(connections).into();
        self.interval = config.interval_at(link_rate, connections);
        let fitted = Fitted {
            stretches_time: config.auto_interval,
            stretches_cells: config.auto_interval_cells,
            utilization: if config.queue_control.is_some() { 1.0 } else { config.target_utilization },
            delta: config.delta,
            connections,
            minimum_rates: minimum_rates.cells_per_second(),
        };
        self.fitted = (config.auto_interval || config.auto_interval_cells).then_some(fitted);
        self.update_limits();
    }

    #[inline]
    fn update_limits(&mut self) {
        self.deadline = self.started.whole.saturating_add(self.planned_length());
        self.most_cells = self.interval_cells.max(self.stretched.1);
    }

    /// Shortens this interval if a link of the new rate would have a shorter one, which may put its deadline
    /// in the past. It is never lengthened, since that would put off the news of a slower link.
    pub fn on_link_change(&mut self, config: &Config, link_rate: CellRate, connections: u32) {
        self.interval = self.interval.min(config.interval_at(link_rate, connections));
        self.stretched = (Duration::ZERO, 0);
        self.update_limits();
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
        self.seen.make_room(self.cells_by_vc.len());
        Ok(())
    }

    /// Counts forward ABR cells, data or FRM. Those of an unknown connection only add to the load.
    #[inline]
    pub fn on_abr_cells(&mut self, vc: VcId, cells: u32) {
        self.abr_cells = self.abr_cells.wrapping_add(cells.into());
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
        self.other_abr_cells = self.other_abr_cells.wrapping_add(cells.into());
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
        self.most_cells.saturating_sub(self.abr_cells)
    }

    /// When the interval ends, unless cells end it first.
    #[inline]
    pub fn deadline(&self) -> Duration {
        self.deadline
    }

    /// The [`deadline`](Self::deadline), for a clock finer than a nanosecond.
    #[inline]
    pub fn exact_deadline(&self) -> Timestamp {
        Timestamp { whole: self.deadline(), ..self.started }
    }

    /// Whether to call [`end_interval`](Self::end_interval): the interval is full, its time is up, or the clock
    /// has stepped back to before its start.
    #[inline]
    pub fn is_due(&self, now: Duration) -> bool {
        self.cells_left() == 0 || now >= self.deadline || now < self.started.whole
    }

    pub(crate) fn started(&self) -> Duration {
        self.started.whole
    }

    /// How long the interval lasts, unless cells end it first. It is above zero.
    #[inline]
    pub(crate) fn planned_length(&self) -> Duration {
        self.interval.max(self.stretched.0)
    }

    pub(crate) fn counts(&self) -> Counts {
        Counts { abr: self.abr_cells, priority: self.priority_cells, other_abr: self.other_abr_cells }
    }

    /// Starts the interval again at `now`, as after the clock has been set. The cells counted so far are
    /// forgotten, since nobody knows how long they took.
    #[cold]
    pub fn restart(&mut self, now: impl Into<Timestamp>) {
        self.start_at(now.into(), self.counts());
    }

    /// Moves the interval's start, and forgets the cells that had been counted by then.
    pub(crate) fn start_at(&mut self, start: Timestamp, earlier: Counts) {
        let all_abr_cells = self.abr_cells;
        self.abr_cells = self.abr_cells.wrapping_sub(earlier.abr);
        self.priority_cells = self.priority_cells.wrapping_sub(earlier.priority);
        self.other_abr_cells = self.other_abr_cells.wrapping_sub(earlier.other_abr);
        // Nobody noted whose the earlier cells were, so each connection keeps its share of the rest.
        let kept = self.abr_cells as f64 / all_abr_cells.max(1) as f64;
        self.seen.retain(|vc| {
            let cells = &mut self.cells_by_vc[vc.index()];
            *cells = ((f64::from(*cells) * kept) as u32).max(u32::from(kept > 0.0));
            *cells > 0
        });
        self.started = start;
        self.update_limits();
    }

    /// Ends the interval and starts the next. `per_vc` is told the cells of each connection seen.
    ///
    /// No rate can be measured in zero time. So unless `now` is later than the interval's start, this
    /// returns `None`. The interval then goes on, since cells may be stamped a little out of order. But if `now` is
    /// over a second before its start, the clock has stepped back, and the interval [restarts](Self::restart).
    #[inline]
    pub fn end_interval(
        &mut self,
        now: Duration,
        link_rate: CellRate,
        queue_cells: u64,
        per_vc: impl FnMut(VcId, u32),
    ) -> Option<Load> {
        self.end_interval_exactly(now.into(), link_rate, queue_cells, per_vc)
    }

    /// [`end_interval`](Self::end_interval), for a clock finer than a nanosecond.
    #[inline]
    pub fn end_interval_exactly(
        &mut self,
        now: Timestamp,
        link_rate: CellRate,
        queue_cells: u64,
        mut per_vc: impl FnMut(VcId, u32),
    ) -> Option<Load> {
        if now <= self.started {
            if self.started.whole - now.whole > MOST_DISORDER {
                self.restart(now);
            }
            return None;
        }
        let (elapsed, correction_picos) =
            match (now.whole - self.started.whole, now.picos - self.started.picos) {
                // Callers divide by `elapsed`, so it is never zero.
                (Duration::ZERO, picos) => (Duration::from_nanos(1), picos - 1000),
                length => length,
            };
        self.started = now;
        for vc in self.seen.drain(..) {
            per_vc(vc, core::mem::take(&mut self.cells_by_vc[vc.index()]));
        }
        let load = Load {
            elapsed,
            abr_cells: core::mem::take(&mut self.abr_cells),
            priority_cells: core::mem::take(&mut self.priority_cells),
            queue_cells,
            link_rate,
            other_abr_cells: core::mem::take(&mut self.other_abr_cells),
            correction_picos,
        };
        self.stretched =
            self.fitted.as_ref().map_or((Duration::ZERO, 0), |fitted| fitted.stretch_after(&load));
        self.update_limits();
        Some(load)
    }
}

impl Fitted {
    /// The time in which the capacity left to share carries ten cells of each connection, and the ABR cells of
    /// all kinds that then pass. An interval is at most twice as long as the last, so a short burst of VBR
    /// cannot make the port slow for long after it.
    #[inline]
    fn stretch_after(&self, load: &Load) -> (Duration, u64) {
        let Self { utilization, delta, connections, minimum_rates, .. } = *self;
        if load.priority_cells == 0 && load.other_abr_cells == 0 && minimum_rates == 0.0 {
            return (Duration::ZERO, 0);
        }
        let [priority, brms] =
            [load.priority_cells, load.other_abr_cells].map(|cells| cells as f64 / load.seconds());
        let capacity = utilization * load.link_rate.cells_per_second() - priority;
        let left = capacity - set_aside(delta, capacity, brms) - minimum_rates;
        // With nothing left there is nothing to measure, and its return should be noticed soon.
        let needed =
            if left > 0.0 { f64::from(CELLS_PER_CONNECTION) * f64::from(connections) / left } else { 0.0 };
        let seconds = needed.min(2.0 * load.seconds()).min(LONGEST_STRETCH);
        (
            if self.stretches_time { Duration::from_secs_f64(seconds) } else { Duration::ZERO },
            if self.stretches_cells { (seconds * capacity) as u64 } else { 0 },
        )
    }
}
