//! ERICA's meter at a switch port, and the reports that it leaves for the port's allocator.

use std::time::Duration;

use abr_cells::CellRate;
use abr_erica::{Config, Meter, Timestamp, VcId};

use crate::Time;
use crate::engine::cell::{Cell, Kind, count_before};
use crate::engine::lane::{Lanes, ReportOutbox};
use crate::engine::reports::REMEMBERED_INTERVALS;
use crate::network::{Demand, LinkState, Timeline};

/// A port with up to this many connections tallies their cells itself, and tells the meter once in an
/// interval.
const FEW_CONNECTIONS: usize = 32;

/// Counts the cells offered to one port for ERICA's [`Meter`], and reports each interval when it ends.
///
/// An interval ends at its deadline, or when it is full of cells. Asking the meter about every cell would be
/// slow, so this keeps the deadline and the room left, and counts whole batches that are within both. Only
/// its [`Port`](super::Port) gives it cells and ends its intervals.
#[derive(Debug)]
pub(crate) struct Metering {
    /// The meter's deadline, or the link's next change if that comes first and may move it.
    pub deadline: Time,
    /// How many more cells may be counted before asking the meter: those left in this interval, capped so
    /// that no 16-bit counter overflows.
    room: u16,
    /// The cells that were counted together, and that the meter has yet to be told of.
    joint_tally: u16,
    counting: Counting,
    per_interval: Box<PerInterval>,
}

/// How the cells of the present interval are counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Counting {
    /// All cells count for the first connection. Either it is the only one, or it no longer matters whose
    /// they are.
    Together,
    /// Each connection has a tally.
    ByConnection,
    /// Each connection has a tally until all have been seen in this interval, and then cells are counted
    /// together. That is enough for an ERICA that asks only which connections were seen.
    UntilAllAreSeen,
    /// The meter is told of each cell.
    CellByCell,
}

/// What the port's allocator needs of its reports.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ReportNeeds {
    /// Whether it reads how many cells each connection sent, and not only which sent any.
    pub counts_cells: bool,
    /// Whether its state depends only on the last [`REMEMBERED_INTERVALS`], so that others need not be
    /// reported.
    pub forgets: bool,
}

/// The part of [`Metering`] that a port with one connection touches only once in an interval. It is boxed to
/// keep the port small.
#[derive(Debug)]
struct PerInterval {
    /// By label: the cells that the meter has yet to be told of, and whether they are ABR. It is empty under
    /// [`Counting::CellByCell`].
    tallies: Box<[(u32, bool)]>,
    /// How cells are counted at the start of each interval.
    counting: Counting,
    meter: Meter,
    reports: ReportOutbox,
    shortest_interval: Time,
    /// None if the allocator must hear of every interval.
    idle_streak: Option<IdleStreak>,
    /// None if the link and the connections never change.
    auto_interval: Option<Box<AutoInterval>>,
}

/// The latest run of equally long intervals with no cell and no queue. After two of them, more do not change
/// the state of plain ERICA. So the rest are not reported, and an idle port costs next to nothing.
#[derive(Debug, Default)]
struct IdleStreak {
    /// How many such intervals have just ended.
    intervals: usize,
    /// The length and the room of the present interval.
    length: Time,
    room: u16,
    link_rate: CellRate,
}

/// The link's rate and the port's connections over time, to which an automatic interval is fitted when it
/// starts. A link that becomes faster may also cut the present interval short.
#[derive(Debug)]
struct AutoInterval {
    config: Config,
    bandwidth: Timeline<CellRate>,
    demand: Timeline<Demand>,
    /// When the bandwidth or the demand next changes, so that the meter must be fitted again.
    stale_at: Time,
    next_link_change: Time,
}

impl AutoInterval {
    fn fit(&mut self, meter: &mut Meter, now: Time) {
        let Demand { abr_connections, minimum_rates, .. } = self.demand.at(now);
        let minimum_rates = CellRate::from_cells_per_second(minimum_rates);
        meter.fit(&self.config, self.bandwidth.at(now), abr_connections, minimum_rates);
        self.next_link_change = self.bandwidth.next_change(now);
        self.stale_at = self.next_link_change.min(self.demand.next_change(now));
    }
}

impl Metering {
    /// `is_abr` has an entry for each connection by its label.
    pub(crate) fn new(
        config: Config,
        link: &LinkState,
        demand: Timeline<Demand>,
        is_abr: &[bool],
        report_needs: ReportNeeds,
        reports: ReportOutbox,
    ) -> Result<Self, abr_erica::Error> {
        let mut meter = Meter::new(&config, Duration::ZERO)?;
        meter.add_vc(VcId::new(is_abr.len() as u32 - 1))?;
        let (bandwidth, never) = (link.bandwidth.clone(), Time::NEVER);
        let mut auto_interval =
            AutoInterval { config, bandwidth, demand, stale_at: never, next_link_change: never };
        auto_interval.fit(&mut meter, Time::ZERO);
        let auto_interval = (auto_interval.stale_at < Time::NEVER).then(|| Box::new(auto_interval));
        // Tallies reach the meter in label order, which follows the scenario's order. The rounding of decayed
        // activities depends on that order, so with decay each cell is reported as it comes.
        let counting = match is_abr.len() {
            1 => Counting::Together,
            connections if connections > FEW_CONNECTIONS || config.activity_decay.is_some() => {
                Counting::CellByCell
            }
            _ if report_needs.counts_cells || is_abr.contains(&false) => Counting::ByConnection,
            _ => Counting::UntilAllAreSeen,
        };
        let tallies = is_abr.iter().filter(|_| counting != Counting::CellByCell).map(|&is_abr| (0, is_abr));
        let shortest_interval = Time::from_picos(config.interval.as_nanos() as u64 * 1000);
        let idle_streak = report_needs.forgets.then(IdleStreak::default);
        let per_interval = Box::new(PerInterval {
            tallies: tallies.collect(),
            counting,
            meter,
            reports,
            shortest_interval,
            idle_streak,
            auto_interval,
        });
        let mut metering = Self { deadline: Time::ZERO, room: 0, joint_tally: 0, counting, per_interval };
        metering.read_meter();
        Ok(metering)
    }

    fn interval_ends(&self) -> Time {
        self.per_interval.meter.exact_deadline().as_picos().try_into().map_or(Time::NEVER, Time::from_picos)
    }

    fn read_meter(&mut self) {
        let link_changes = self
            .per_interval
            .auto_interval
            .as_ref()
            .map_or(Time::NEVER, |auto_interval| auto_interval.next_link_change);
        self.deadline = self.interval_ends().min(link_changes);
        self.make_room();
    }

    /// Call at the deadline. Returns whether the interval is over. If only the link has changed, it may not
    /// be, and the deadline is then moved on.
    #[inline]
    pub(super) fn on_deadline(&mut self) -> bool {
        let (now, PerInterval { meter, auto_interval, .. }) = (self.deadline, &mut *self.per_interval);
        let Some(auto_interval) =
            auto_interval.as_mut().filter(|auto_interval| auto_interval.next_link_change == now)
        else {
            return true;
        };
        meter.on_link_change(
            &auto_interval.config,
            auto_interval.bandwidth.at(now),
            auto_interval.demand.at(now).abr_connections,
        );
        auto_interval.next_link_change = auto_interval.bandwidth.next_change(now);
        self.hand_over_tally();
        self.read_meter();
        self.deadline <= now
    }

    /// A time no later than any deadline from `now` on. An interval that fills up may be followed by a
    /// shorter one, whose deadline is earlier.
    pub(super) fn earliest_deadline(&self, now: Time) -> Time {
        self.deadline.min(now + self.per_interval.shortest_interval)
    }

    /// If the port is idle: the time before which no interval needs reporting unless a cell comes, and the
    /// streak.
    #[inline]
    fn idle_until(&self) -> Option<(Time, &IdleStreak)> {
        let idle = self
            .per_interval
            .idle_streak
            .as_ref()
            .filter(|idle| idle.intervals >= REMEMBERED_INTERVALS && idle.room == self.room)?;
        Some((
            self.per_interval
                .auto_interval
                .as_ref()
                .map_or(Time::NEVER, |auto_interval| auto_interval.stale_at),
            idle,
        ))
    }

    /// The time before which an idle port needs no attention unless a cell comes.
    #[inline]
    pub(super) fn rests_until(&self) -> Option<Time> {
        self.idle_until().map(|(until, _)| until)
    }

    /// Passes over the intervals that end before `time`, as far as they need no report.
    #[inline]
    pub(super) fn skip_idle_intervals(&mut self, time: Time) {
        let Some((until, &IdleStreak { length, link_rate, .. })) = self.idle_until() else { return };
        if let Some(span) = (time.min(until) - self.deadline).picos().checked_sub(1) {
            let last_end = self.deadline + length.times(span / length.picos());
            self.per_interval.meter.end_interval_exactly(
                Timestamp::from_picos(last_end.picos()),
                link_rate,
                0,
                |_, _| {},
            );
            self.deadline = last_end + length;
        }
    }

    fn make_room(&mut self) {
        self.room = self.per_interval.meter.cells_left().clamp(1, u16::MAX.into()) as u16;
    }

    /// The interval cannot fill up before this many more cells have come. It is at least one.
    #[inline]
    pub(crate) fn room(&self) -> usize {
        self.room.into()
    }

    /// Whether the interval surely goes on after this many cells, of which the last comes at `last`.
    #[inline(always)]
    pub(super) fn outlasts(&self, cells: usize, last: Time) -> bool {
        cells < self.room() && last < self.deadline
    }

    /// How many of `cells` surely belong to this interval. The first must come before the deadline.
    #[inline(always)]
    pub(super) fn cells_in_interval(&self, cells: &[Cell]) -> usize {
        1 + count_before(&cells[1..cells.len().min(self.room().max(1))], self.deadline)
    }

    /// Counts cells of this interval. If that leaves no room, call [`is_full`](Self::is_full).
    #[inline(always)]
    pub(super) fn count(&mut self, cells: &[Cell]) {
        match cells {
            [only] if only.is_backward() => self.count_backward(),
            _ => self.count_forward(cells),
        }
    }

    #[inline(always)]
    pub(super) fn count_backward(&mut self) {
        self.per_interval.meter.on_other_abr_cells(1);
        self.room -= 1;
    }

    #[inline(always)]
    pub(super) fn count_forward(&mut self, cells: &[Cell]) {
        match self.counting {
            Counting::Together => self.joint_tally += cells.len() as u16,
            Counting::ByConnection => self.tally(cells),
            Counting::UntilAllAreSeen => {
                // If all are busy, a few cells for each are mostly enough.
                let (first, rest) = cells.split_at(cells.len().min(4 * self.per_interval.tallies.len()));
                self.tally(first);
                if self.per_interval.tallies.iter().all(|tally| tally.0 > 0) {
                    self.counting = Counting::Together;
                    self.joint_tally += rest.len() as u16;
                } else {
                    self.tally(rest);
                }
            }
            Counting::CellByCell => self.count_each(cells),
        }
        self.room -= cells.len() as u16;
    }

    #[inline(always)]
    fn tally(&mut self, cells: &[Cell]) {
        let tallies = &mut *self.per_interval.tallies;
        cells.iter().for_each(|cell| tallies[cell.label()].0 += 1);
    }

    fn count_each(&mut self, cells: &[Cell]) {
        let meter = &mut self.per_interval.meter;
        for cell in cells {
            match cell.is(Kind::Priority) {
                true => meter.on_priority_cells(1),
                false => meter.on_abr_cells(VcId::new(cell.label() as u32), 1),
            }
        }
    }

    #[inline]
    fn hand_over_tally(&mut self) {
        let PerInterval { tallies, meter, .. } = &mut *self.per_interval;
        if let Some((cells, _)) = tallies.first_mut() {
            *cells += u32::from(std::mem::take(&mut self.joint_tally));
        }
        for (label, (cells, is_abr)) in (0..).zip(tallies).filter(|(_, tally)| tally.0 > 0) {
            match is_abr {
                true => meter.on_abr_cells(VcId::new(label), std::mem::take(cells)),
                false => meter.on_priority_cells(std::mem::take(cells)),
            }
        }
    }

    /// Hands the tallies to the meter, renews the room, and returns whether the interval has all its cells.
    #[inline(never)]
    pub(super) fn flush_and_check_full(&mut self) -> bool {
        self.hand_over_tally();
        self.make_room();
        if let Some(idle) = &mut self.per_interval.idle_streak {
            idle.intervals = 0;
        }
        self.per_interval.meter.cells_left() == 0
    }

    /// Ends the interval and reports it, unless no time has passed, in which case it goes on.
    pub(super) fn end_interval(&mut self, now: Time, link_rate: CellRate, queue: u64, lanes: &mut Lanes) {
        self.hand_over_tally();
        self.counting = self.per_interval.counting;
        let PerInterval { meter, reports, auto_interval, .. } = &mut *self.per_interval;
        let mut was_idle = false;
        let has_ended = lanes.report(reports, now, |seen| {
            let now = Timestamp::from_picos(now.picos());
            let load =
                meter.end_interval_exactly(now, link_rate, queue, |vc, cells| seen.push_back((vc, cells)))?;
            was_idle = load.abr_cells + load.priority_cells + queue == 0;
            Some(load)
        });
        if let Some(auto_interval) =
            auto_interval.as_mut().filter(|auto_interval| has_ended && now >= auto_interval.stale_at)
        {
            auto_interval.fit(meter, now);
            was_idle = false;
        }
        self.read_meter();
        if let Some(idle) = &mut self.per_interval.idle_streak {
            let length = self.deadline - now;
            let intervals = if was_idle && length == idle.length {
                idle.intervals.min(REMEMBERED_INTERVALS) + 1
            } else {
                0
            };
            *idle = IdleStreak { intervals, length, room: self.room, link_rate };
        }
    }
}
