//! An ABR source, following TM 4.0. The rules have the same numbers in docs/model.md and in their tests.

use abr_cells::{CellRate, RateWord};
use abr_consolidate::AtmFeedback;

use super::delay_meter::StampFormat;
use super::leaf::retry_interval;
use crate::Time;
use crate::engine::cell::{BURST_END, Cell, Kind, OUT_OF_RATE};
use crate::engine::fine_time::FineTime;
use crate::network::Tree;
use crate::random::{STAMP_BLOCK, stamped_cell};
use crate::scenario::model::{Abr, Traffic};

/// A source's allowed cell rate (ACR) from this time on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RateRecord {
    pub time: Time,
    pub connection: usize,
    pub rate: CellRate,
}

/// FRMs that left one after another with no BRM between.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Silence {
    pub frms: u64,
    pub since: Time,
    /// From the first to the last, less the pauses between bursts.
    pub length: Time,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SourceCounters {
    pub frm_sent: u64,
    pub brm_received: u64,
    pub data_cells_sent: u64,
    pub first_feedback: Option<Time>,
    /// The FRMs sent since the last BRM.
    pub silence: Silence,
    /// The longest silence that has ended.
    past_silence: Silence,
}

impl SourceCounters {
    pub(crate) fn longest_silence(&self) -> Silence {
        if self.silence.length > self.past_silence.length { self.silence } else { self.past_silence }
    }
}

/// The state that only a bursty source has.
#[derive(Debug)]
struct Bursts {
    cells: u64,
    /// When the last burst ended.
    ended: Time,
    /// How long its client waits before it repeats a request.
    retry: Time,
}

/// The sending end of an ABR connection: it paces data cells and FRMs at its ACR, and adjusts that on each
/// BRM.
///
/// Its host calls [`send_before`](Self::send_before) up to the time of each BRM, request or review, and only
/// then hands that over. In a review, the host divides its link among its sources afresh.
///
/// Each change of ACR is logged. Rates are in cells per second.
#[derive(Debug)]
pub(crate) struct AbrSource {
    /// When its rate lets the next in-rate cell leave.
    next_slot: FineTime,
    cell_time: FineTime,
    last_slot: Option<FineTime>,
    /// When the next out-of-rate FRM leaves, which is never unless ACR is below TCR.
    next_out_of_rate_frm: Time,
    /// The data cells left in this burst. A persistent source never runs out.
    cells_left: u64,
    cells_since_frm: u32,
    burst: u8,
    /// When the present burst began.
    resumed: Time,
    /// The number of the next data cell that gets a time stamp.
    next_stamped: u64,
    stamp_format: StampFormat,
    label: usize,
    last_in_rate_frm: Time,
    last_frm: Time,
    start: Time,
    stop: Time,
    /// No in-rate cell leaves before this, because the host's queue is too long. The next review may
    /// bring it forward, as when the link recovers.
    held_until: Time,
    pub counters: SourceCounters,
    abr: Abr,
    /// ACR: the lower of `network_limit` and `host_limit`, but at least MCR.
    allowed_rate: f64,
    /// What the source rules allow.
    network_limit: f64,
    /// What the host's link has room for.
    pub(super) host_limit: f64,
    peak_rate: f64,
    initial_rate: f64,
    minimum_rate: f64,
    unanswered_frms: u32,
    /// The least time from an FRM to its BRM. It is known only for a persistent unicast, to which nothing
    /// comes but one BRM for each FRM.
    least_round_trip: Option<Time>,
    connection: usize,
    bursts: Option<Bursts>,
}

impl AbrSource {
    /// A source on a link that starts at `link_rate`. The round trip matters only if it has one leaf.
    pub(crate) fn new(
        connection: usize,
        label: usize,
        tree: &Tree,
        abr: Abr,
        link_rate: CellRate,
        stamp_format: StampFormat,
        least_round_trip: Time,
    ) -> Self {
        let bursts = match tree.traffic {
            Traffic::Bursty { burst_cells, .. } => {
                Some(Bursts { cells: burst_cells, ended: Time::ZERO, retry: retry_interval(tree) })
            }
            _ => None,
        };
        // Source rule 2: it starts at ICR, with an FRM.
        let initial_rate = tree.initial_rate.cells_per_second();
        let allowed_rate = initial_rate.min(link_rate.cells_per_second());
        Self {
            next_slot: tree.start.into(),
            cell_time: FineTime::cell_time(CellRate::from_cells_per_second(allowed_rate)),
            last_slot: None,
            next_out_of_rate_frm: Time::NEVER,
            cells_left: bursts.as_ref().map_or(u64::MAX, |bursts| bursts.cells),
            cells_since_frm: abr.nrm - 1,
            burst: 1,
            resumed: Time::ZERO,
            next_stamped: stamped_cell(0),
            stamp_format,
            label,
            last_in_rate_frm: tree.start,
            last_frm: tree.start,
            start: tree.start,
            stop: tree.stop,
            held_until: Time::ZERO,
            counters: SourceCounters::default(),
            abr,
            allowed_rate,
            network_limit: initial_rate,
            host_limit: link_rate.cells_per_second(),
            peak_rate: tree.peak_rate.cells_per_second(),
            initial_rate,
            minimum_rate: tree.minimum_rate.cells_per_second(),
            unanswered_frms: 0,
            least_round_trip: (bursts.is_none() && tree.leaf_hops.len() == 1).then_some(least_round_trip),
            connection,
            bursts,
        }
    }

    /// When it next sends, unless feedback comes first.
    #[inline]
    pub(super) fn next_send(&self) -> Time {
        let next = self.next_slot.whole().max(self.held_until).min(self.next_out_of_rate_frm);
        if self.cells_left > 0 && next < self.stop { next } else { Time::NEVER }
    }

    #[inline]
    pub(super) fn send_before(&mut self, horizon: Time, out: &mut Vec<Cell>, log: &mut Vec<RateRecord>) {
        while self.next_send() < horizon {
            self.send_next(horizon, out, log);
        }
    }

    /// A time before which no BRM can answer the FRMs sent so far. It is known only for a persistent unicast.
    #[inline]
    pub(super) fn earliest_feedback(&self) -> Option<Time> {
        let round_trip = self.least_round_trip?;
        Some(match self.counters.frm_sent - self.counters.brm_received {
            0 => Time::NEVER,
            1 => self.last_frm + round_trip,
            _ => Time::ZERO,
        })
    }

    /// Sends past the horizon, up to `limit`, for as long as no BRM can reach it. That lets even a slow
    /// source send its cells in batches.
    #[inline]
    pub(super) fn run_ahead(&mut self, limit: Time, out: &mut Vec<Cell>, log: &mut Vec<RateRecord>) {
        while let Some(until) = self.earliest_feedback().map(|feedback| feedback.min(limit))
            && self.next_send() < until
        {
            self.send_next(until, out, log);
        }
    }

    #[inline(always)]
    fn send_next(&mut self, horizon: Time, out: &mut Vec<Cell>, log: &mut Vec<RateRecord>) {
        let now = self.next_send();
        let trm_passes = self.last_in_rate_frm + self.abr.trm;
        // Source rule 3: an FRM follows Nrm - 1 other cells, or Mrm of them once Trm has passed.
        let is_frm_due = self.cells_since_frm >= self.abr.nrm - 1
            || (self.cells_since_frm >= self.abr.mrm && now >= trm_passes);
        if now == self.next_out_of_rate_frm {
            return out.push(self.next_frm(now, log).with_flag(OUT_OF_RATE, true));
        }
        self.next_slot = self.next_slot.not_before(now);
        if is_frm_due {
            (self.last_slot, self.cells_since_frm) = (Some(self.next_slot), 0);
            self.next_slot += self.cell_time;
            self.before_in_rate_frm(now);
            out.push(self.next_frm(now, log));
        } else {
            self.send_data(horizon.min(self.stop).min(self.next_out_of_rate_frm).min(trm_passes), out);
        }
    }

    /// Sends one data cell, and then more until `limit`, the next FRM or the burst's end.
    #[inline]
    fn send_data(&mut self, limit: Time, out: &mut Vec<Cell>) {
        let most = self.cells_left.min((self.abr.nrm - 1 - self.cells_since_frm).into());
        let data = Cell::new(Time::ZERO, Kind::Data, self.label).with_burst(self.burst);
        let (mut slot, mut sent) = (self.next_slot, 0);
        loop {
            out.push(data.at(slot.whole()));
            sent += 1;
            if sent == most || (slot + self.cell_time).whole() >= limit {
                break;
            }
            slot += self.cell_time;
        }
        (self.last_slot, self.next_slot) = (Some(slot), slot + self.cell_time);
        self.cells_since_frm += sent as u32;
        self.counters.data_cells_sent += sent;
        while self.next_stamped < self.counters.data_cells_sent {
            let at = out.len() - (self.counters.data_cells_sent - self.next_stamped) as usize;
            out[at] = self.stamp_format.stamp(out[at]);
            self.next_stamped = stamped_cell(self.next_stamped / STAMP_BLOCK + 1);
        }
        self.cells_left -= sent;
        if let (0, Some(bursts), Some(last)) = (self.cells_left, &mut self.bursts, out.last_mut()) {
            *last = last.with_flag(BURST_END, true);
            bursts.ended = last.time;
        }
    }

    /// Applies source rules 5 and 6. Out-of-rate FRMs neither trigger these rules nor count for them.
    #[inline]
    fn before_in_rate_frm(&mut self, now: Time) {
        // Source rule 5: after ADTF without an in-rate FRM, a rate above ICR falls to ICR.
        if now - std::mem::replace(&mut self.last_in_rate_frm, now) > self.abr.adtf {
            self.network_limit = self.network_limit.min(self.initial_rate);
        }
        // Source rule 6: once CRM = TBE / Nrm FRMs have gone unanswered, each further one cuts the rate by
        // CDF.
        if u64::from(self.unanswered_frms) * u64::from(self.abr.nrm) >= u64::from(self.abr.tbe.max(1)) {
            let rate = self.allowed_rate.min(self.network_limit);
            self.network_limit = (rate - rate * self.abr.cdf).max(self.minimum_rate);
        }
        self.unanswered_frms = self.unanswered_frms.saturating_add(1);
    }

    fn next_frm(&mut self, now: Time, log: &mut Vec<RateRecord>) -> Cell {
        if self.counters.frm_sent == 0 {
            log.push(RateRecord { time: now, connection: self.connection, rate: self.rate() });
        }
        self.counters.frm_sent += 1;
        let Silence { frms, since, length } = self.counters.silence;
        self.counters.silence = match frms {
            0 => Silence { frms: 1, since: now, length: Time::ZERO },
            _ => Silence { frms: frms + 1, since, length: length + (now - self.last_frm.max(self.resumed)) },
        };
        self.last_frm = now;
        self.apply_limits(now, log);
        // Source rules 7 and 10: it carries the rate that now holds as CCR, and PCR as ER.
        let peak = RateWord::truncating(CellRate::from_cells_per_second(self.peak_rate));
        let frm = Cell::new(now, Kind::Frm, self.label).with_feedback(AtmFeedback::new(peak));
        frm.with_current_rate(RateWord::truncating(self.rate()))
    }

    pub(super) fn on_brm(&mut self, brm: Cell, log: &mut Vec<RateRecord>) {
        self.counters.brm_received += 1;
        self.counters.first_feedback.get_or_insert(brm.time);
        (self.counters.past_silence, self.counters.silence) =
            (self.counters.longest_silence(), Silence::default());
        self.unanswered_frms = 0;
        let feedback = brm.feedback();
        // Source rule 8: CI cuts the rate by RDF, NI holds it, and otherwise it rises by RIF times PCR.
        let rate = match (feedback.congestion, feedback.no_increase) {
            (true, _) => self.allowed_rate - self.allowed_rate * self.abr.rdf,
            (false, true) => self.allowed_rate,
            (false, false) => self.allowed_rate + self.abr.rif * self.peak_rate,
        };
        // Source rule 9: ER then caps it. Source rule 1: it stays between MCR and PCR.
        let explicit_rate = feedback.explicit_rate.rate().cells_per_second();
        self.network_limit = rate.min(explicit_rate).min(self.peak_rate).max(self.minimum_rate);
        self.apply_limits(brm.time, log);
    }

    /// Starts the next burst. A repeated request that was sent before the latest burst arrived is ignored.
    pub(super) fn on_request(&mut self, request: Cell) {
        let Some(bursts) = self.bursts.as_ref().filter(|_| self.cells_left == 0) else { return };
        if request.burst() == self.burst || request.time - bursts.ended >= bursts.retry {
            self.cells_left = bursts.cells;
            (self.burst, self.resumed) = (self.burst.wrapping_add(1), request.time);
            self.next_slot = self.next_slot.not_before(request.time);
            self.next_out_of_rate_frm = self.next_out_of_rate_frm.max(request.time);
        }
    }

    /// Takes the result of the host's review: the source may use `limit`, and sends no in-rate cell before
    /// `resume`.
    pub(super) fn on_review(&mut self, now: Time, limit: f64, resume: Time, log: &mut Vec<RateRecord>) {
        (self.host_limit, self.held_until) = (limit, resume.max(now));
        self.apply_limits(now, log);
    }

    pub(super) fn is_sending(&self, now: Time) -> bool {
        self.cells_left > 0 && (self.start..self.stop).contains(&now)
    }

    pub(super) fn next_start_or_stop(&self, now: Time) -> Time {
        [self.start, self.stop].into_iter().find(|&time| time > now).unwrap_or(Time::NEVER)
    }

    pub(super) fn allowed_rate(&self) -> f64 {
        self.allowed_rate
    }

    pub(super) fn network_limit(&self) -> f64 {
        self.network_limit
    }

    pub(super) fn minimum_rate(&self) -> f64 {
        self.minimum_rate
    }

    fn rate(&self) -> CellRate {
        CellRate::from_cells_per_second(self.allowed_rate)
    }

    /// Sets ACR from its limits, and moves the next cells to suit it.
    #[inline]
    fn apply_limits(&mut self, now: Time, log: &mut Vec<RateRecord>) {
        let rate = self.network_limit.min(self.host_limit).max(self.minimum_rate);
        if rate != self.allowed_rate {
            self.allowed_rate = rate;
            self.cell_time = FineTime::cell_time(self.rate());
            if let Some(last_slot) = self.last_slot {
                self.next_slot = (last_slot + self.cell_time).not_before(now);
            }
            if self.counters.frm_sent > 0 {
                log.push(RateRecord { time: now, connection: self.connection, rate: self.rate() });
            }
        }
        // Source rule 11: below TCR it sends out-of-rate FRMs at TCR, which is how it recovers from rate 0.
        self.next_out_of_rate_frm = match rate < self.abr.tcr.cells_per_second() {
            true => now.max(self.last_frm + FineTime::cell_time(self.abr.tcr).whole()),
            false => Time::NEVER,
        };
    }
}
