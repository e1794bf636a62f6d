//! The control path: from measured load to each connection's explicit rate.

use alloc::vec::Vec;

use abr_cells::RateWord;

use crate::config::set_aside;
use crate::vc_list::VcList;
use crate::{CellRate, Config, Error, Load, VcId};

/// Intervals count from one, so that a new connection has no answer yet.
const FIRST_INTERVAL: u64 = 1;
/// Activity below this counts as none, so that a departed connection stops costing time.
const NEGLIGIBLE_ACTIVITY: f64 = 1e-6;
/// Rates are capped here, far above any link, so that no sum or product overflows.
const RATE_CEILING: f64 = 1e30;

fn capped(rate: CellRate) -> f64 {
    rate.cells_per_second().min(RATE_CEILING)
}

/// What the last interval showed. Where connections have an MCR, these describe what lies above it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Metrics {
    /// The capacity to share (`C`).
    pub capacity: CellRate,
    /// The ABR input rate. Divided by the capacity, it is the load factor `z`.
    pub input: CellRate,
    /// The number of active connections, at least one (`N`).
    pub active_vcs: f64,
    /// `C / N`.
    pub fair_share: CellRate,
}

#[derive(Clone, Copy, Debug, Default)]
struct Vc {
    added: bool,
    /// Whether an earlier connection had this number.
    reused: bool,
    /// Whether it is in [`Allocator::active`].
    listed: bool,
    seen: bool,
    /// Whether it has sent an FRM since it was set up.
    has_started: bool,
    cells: u32,
    activity: f64,
    minimum_rate: f64,
    /// The CCR, or the measured rate.
    current_rate: f64,
    /// The interval in which `explicit_rate` was computed.
    answered_in: u64,
    explicit_rate: CellRate,
}

/// ERICA's arithmetic for one output port. It sees RM cells and each interval's [`Load`], never data cells.
///
/// Use it with a [`Meter`](crate::Meter) where the two run apart; otherwise use [`Port`](crate::Port).
#[derive(Clone, Debug)]
pub struct Allocator {
    interval: u64,
    /// The capacity before the MCRs are taken out, and what is left of it to share.
    whole_capacity: f64,
    capacity: f64,
    input: f64,
    active_vcs: f64,
    fair_share: f64,
    max_allocation_previous: f64,
    max_allocation_current: f64,
    /// Capacity and input before the MCRs are taken out, for averaging.
    averages: Option<(f64, f64)>,
    vcs: Vec<Vc>,
    added_in_first_interval: f64,
    /// The connections set up now, and the sum of their MCRs.
    connections: u32,
    minimum_rates: f64,
    /// Whether `active_vcs` is one only because it may not be less.
    is_idle: bool,
    link_rate: CellRate,
    /// The connections seen in this interval, or with activity left from earlier ones.
    active: VcList,
    config: Config,
}

impl Allocator {
    /// An allocator for a link of `link_rate`. Until the first interval ends it knows no load, and
    /// shares what their MCRs leave of the capacity equally among the connections set up.
    ///
    /// # Errors
    /// [`Error::Setting`] if `config` is out of range.
    pub fn new(config: &Config, link_rate: CellRate) -> Result<Self, Error> {
        config.validate()?;
        let capacity = target_capacity(config, capped(link_rate), 0.0, 0);
        Ok(Self {
            interval: FIRST_INTERVAL,
            whole_capacity: capacity,
            capacity,
            input: 0.0,
            active_vcs: 1.0,
            fair_share: capacity,
            max_allocation_previous: 0.0,
            max_allocation_current: 0.0,
            averages: None,
            vcs: Vec::new(),
            added_in_first_interval: 0.0,
            connections: 0,
            minimum_rates: 0.0,
            is_idle: false,
            link_rate,
            active: VcList::default(),
            config: *config,
        })
    }

    /// Sets up a connection with its minimum cell rate.
    ///
    /// # Errors
    /// [`Error::DuplicateVc`], [`Error::VcOutOfRange`].
    pub fn add_vc(&mut self, vc: VcId, mcr: CellRate) -> Result<(), Error> {
        let slot = vc.slot_in(&mut self.vcs)?;
        if slot.added {
            return Err(Error::DuplicateVc(vc));
        }
        let is_new = !slot.reused;
        *slot = Vc { added: true, listed: slot.listed, minimum_rate: capped(mcr), ..Vc::default() };
        self.active.make_room(self.vcs.len());
        self.connections += 1;
        self.minimum_rates += capped(mcr);
        if self.interval == FIRST_INTERVAL {
            if is_new {
                self.added_in_first_interval += 1.0;
                self.active_vcs = self.added_in_first_interval;
            }
            self.share_above(self.minimum_rates);
        }
        Ok(())
    }

    /// Shares out what is left of the capacity once the MCRs, which sum to `reserved`, are taken from it.
    fn share_above(&mut self, reserved: f64) {
        self.capacity = (self.whole_capacity - reserved).max(0.0);
        self.fair_share = self.capacity / self.active_vcs;
    }

    /// Tears a connection down. It no longer counts when the interval ends.
    ///
    /// # Errors
    /// [`Error::UnknownVc`].
    pub fn remove_vc(&mut self, vc: VcId) -> Result<(), Error> {
        let state = find(&mut self.vcs, vc)?;
        // Rounding must not leave a sum below zero.
        self.minimum_rates = (self.minimum_rates - state.minimum_rate).max(0.0);
        *state = Vc { listed: state.listed, reused: true, ..Vc::default() };
        self.connections -= 1;
        if self.interval == FIRST_INTERVAL {
            self.share_above(self.minimum_rates);
        }
        Ok(())
    }

    /// Stores the current cell rate that an FRM declares. Where automatic intervals are longer than the
    /// configured ones, a connection's first FRM also lowers the fair share at once.
    ///
    /// # Errors
    /// [`Error::UnknownVc`].
    #[inline]
    pub fn on_frm(&mut self, vc: VcId, ccr: CellRate) -> Result<(), Error> {
        let state = find(&mut self.vcs, vc)?;
        if !self.config.measure_rates {
            state.current_rate = capped(ccr);
        }
        if core::mem::replace(&mut state.has_started, true) { Ok(()) } else { self.on_first_frm(vc) }
    }

    /// Where intervals have been lengthened, a newcomer counts at once. Otherwise all that start within one
    /// long interval would be offered the shares of the few that came before them.
    #[cold]
    fn on_first_frm(&mut self, vc: VcId) -> Result<(), Error> {
        if !self.config.lengthens_intervals(self.link_rate, self.connections) {
            return Ok(());
        }
        // It may also have taken the place of a connection that has gone, but still counts.
        let is_counted = self.interval == FIRST_INTERVAL
            || self.vcs[vc.index()].activity > 0.0
            || self.active_vcs + 1.0 > f64::from(self.connections.max(2));
        if !is_counted && !core::mem::take(&mut self.is_idle) {
            let shrink = self.active_vcs / (self.active_vcs + 1.0);
            self.active_vcs += 1.0;
            self.fair_share = self.capacity / self.active_vcs;
            self.max_allocation_previous *= shrink;
            self.max_allocation_current *= shrink;
        }
        self.on_vc_seen(vc, 0)
    }

    pub(crate) fn config(&self) -> &Config {
        &self.config
    }

    pub(crate) fn connections(&self) -> u32 {
        self.connections
    }

    pub(crate) fn minimum_rates(&self) -> CellRate {
        CellRate::from_cells_per_second(self.minimum_rates)
    }

    /// Notes a BRM that came back through this port, for [`Config::active_on_brm`].
    ///
    /// # Errors
    /// [`Error::UnknownVc`].
    #[inline]
    pub fn on_brm(&mut self, vc: VcId) -> Result<(), Error> {
        if self.config.active_on_brm { self.on_vc_seen(vc, 0) } else { find(&mut self.vcs, vc).map(drop) }
    }

    /// Reports that a connection sent `cells` in the interval that is about to end.
    ///
    /// # Errors
    /// [`Error::UnknownVc`].
    #[inline]
    pub fn on_vc_seen(&mut self, vc: VcId, cells: u32) -> Result<(), Error> {
        let state = find(&mut self.vcs, vc)?;
        state.seen = true;
        state.cells = state.cells.saturating_add(cells);
        if !core::mem::replace(&mut state.listed, true) {
            self.active.push(vc);
        }
        Ok(())
    }

    /// Ends an interval, after [`on_vc_seen`](Self::on_vc_seen) for each connection seen in it.
    /// An interval of zero length is ignored.
    pub fn on_interval(&mut self, load: &Load) {
        if load.elapsed.is_zero() {
            return;
        }
        let per_second = 1.0 / load.seconds();
        let priority = load.priority_cells as f64 * per_second;
        let mut capacity = target_capacity(&self.config, capped(load.link_rate), priority, load.queue_cells);
        let mut input = load.abr_cells as f64 * per_second;
        let for_brms = set_aside(self.config.delta, capacity, load.other_abr_cells as f64 * per_second);
        (capacity, input) = (capacity - for_brms, input - for_brms);
        if let Some(weight) = self.config.load_averaging {
            let (old_capacity, old_input) = self.averages.unwrap_or((capacity, input));
            capacity = weight * capacity + (1.0 - weight) * old_capacity;
            input = weight * input + (1.0 - weight) * old_input;
            self.averages = Some((capacity, input));
        }
        let (active_vcs, reserved) = self.age_connections(per_second);

        self.whole_capacity = capacity;
        self.input = (input - reserved).max(0.0);
        (self.is_idle, self.link_rate) = (active_vcs == 0.0, load.link_rate);
        self.active_vcs = active_vcs.max(1.0);
        self.share_above(reserved);
        self.max_allocation_previous = self.max_allocation_current;
        self.max_allocation_current = self.fair_share;
        self.interval += 1;
    }

    /// Closes each connection's interval. Returns their total activity, and the MCRs of those active.
    fn age_connections(&mut self, per_second: f64) -> (f64, f64) {
        let decay = self.config.activity_decay.unwrap_or(0.0);
        let measures = self.config.measure_rates;
        let (mut activity, mut reserved) = (0.0, 0.0);
        self.active.retain(|vc| {
            let state = &mut self.vcs[vc.index()];
            state.activity = if state.seen { 1.0 } else { state.activity * decay };
            if measures {
                state.current_rate = f64::from(state.cells) * per_second;
            }
            (state.seen, state.cells) = (false, 0);
            state.listed = state.activity > NEGLIGIBLE_ACTIVITY;
            activity += state.activity;
            reserved += state.activity * state.minimum_rate;
            state.listed
        });
        (activity, reserved)
    }

    /// The rate to which this port lowers a BRM's ER. It is computed once for each connection and
    /// interval, so the answer stands until the next [`on_interval`](Self::on_interval).
    ///
    /// It is never below the connection's MCR. Nor is it above the port's capacity, unless that MCR is.
    ///
    /// # Errors
    /// [`Error::UnknownVc`].
    #[inline]
    pub fn explicit_rate(&mut self, vc: VcId) -> Result<CellRate, Error> {
        let state = find(&mut self.vcs, vc)?;
        Ok(if state.answered_in == self.interval { state.explicit_rate } else { self.answer(vc) })
    }

    /// Works out a connection's rate for this interval. It is compiled apart, since most calls need only the one kept.
    #[inline(never)]
    fn answer(&mut self, vc: VcId) -> CellRate {
        let Vc { current_rate, minimum_rate, activity, .. } = self.vcs[vc.index()];
        let rate = if minimum_rate == 0.0 {
            self.allocate(current_rate, 0.0, self.capacity, self.fair_share)
        } else {
            self.allocate_with_minimum(current_rate, minimum_rate, activity)
        };
        let explicit_rate = CellRate::from_cells_per_second(rate);
        let state = &mut self.vcs[vc.index()];
        (state.answered_in, state.explicit_rate) = (self.interval, explicit_rate);
        explicit_rate
    }

    /// The whole rate of a connection that has an MCR.
    ///
    /// Only active connections have their MCRs taken out of the capacity, so that the others can use an idle one's.
    /// The idle one must not be granted its MCR on top of a capacity that still includes it.
    fn allocate_with_minimum(&mut self, current_rate: f64, minimum_rate: f64, activity: f64) -> f64 {
        let reserved_share = if self.interval == FIRST_INTERVAL { 1.0 } else { activity };
        let capacity = (self.capacity - (1.0 - reserved_share) * minimum_rate).max(0.0);
        let above = self.allocate(current_rate, minimum_rate, capacity, capacity / self.active_vcs);
        // The sum can round to just above the capacity.
        (minimum_rate + above).min(self.whole_capacity).max(minimum_rate)
    }

    /// The connection's rate above its MCR, where `capacity` is left to share.
    #[inline]
    fn allocate(&mut self, current_rate: f64, minimum_rate: f64, capacity: f64, fair_share: f64) -> f64 {
        if capacity == 0.0 || self.input == 0.0 {
            return fair_share;
        }
        let vc_share = (current_rate - minimum_rate).max(0.0) * capacity / self.input;
        let mut rate = fair_share.max(vc_share);
        if self.input <= (1.0 + self.config.delta) * capacity {
            rate = rate.max(self.max_allocation_previous);
        }
        rate = rate.min(capacity);
        self.max_allocation_current = self.max_allocation_current.max(rate);
        // A slow connection stops at the fair share first, so that many cannot overshoot at once.
        // The share reaches it truncated to a rate word. Compared exactly, it would stay slow for ever.
        let as_sent = RateWord::truncating(CellRate::from_cells_per_second(minimum_rate + fair_share));
        if current_rate < as_sent.rate().cells_per_second() { fair_share } else { rate }
    }

    /// What the last interval showed.
    pub fn metrics(&self) -> Metrics {
        Metrics {
            capacity: CellRate::from_cells_per_second(self.capacity),
            input: CellRate::from_cells_per_second(self.input),
            active_vcs: self.active_vcs,
            fair_share: CellRate::from_cells_per_second(self.fair_share),
        }
    }
}

#[inline]
fn find(vcs: &mut [Vc], vc: VcId) -> Result<&mut Vc, Error> {
    vcs.get_mut(vc.index()).filter(|state| state.added).ok_or(Error::UnknownVc(vc))
}

fn target_capacity(config: &Config, link_rate: f64, priority_rate: f64, queue_cells: u64) -> f64 {
    match &config.queue_control {
        None => (config.target_utilization * link_rate - priority_rate).max(0.0),
        Some(control) => {
            let available = (link_rate - priority_rate).max(0.0);
            control.factor(queue_cells, available) * available
        }
    }
}
