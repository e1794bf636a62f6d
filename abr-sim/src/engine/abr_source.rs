//! An ABR source, following TM 4.0.

use abr_cells::{CellRate, RateWord};
use abr_consolidate::AtmFeedback;

use super::cell::{BURST_END, Cell, Kind, OUT_OF_RATE};
use super::fine_time::FineTime;
use super::leaf::retry_interval;
use crate::Time;
use crate::network::Tree;
use crate::scenario::model::{Abr, Traffic};

/// A source's allowed cell rate (ACR) from this time on.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RateRecord {
    pub time: Time,
    pub connection: usize,
    pub rate: CellRate,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SourceCounters {
    pub frm_sent: u64,
    pub brm_received: u64,
    pub data_cells_sent: u64,
    pub first_feedback: Option<Time>,
}

#[derive(Debug)]
struct Bursts {
    cells: u64,
    /// When the last burst ended.
    ended: Time,
    retry: Time,
}

#[derive(Debug)]
pub(super) struct AbrSource {
    /// When the next in-rate cell may leave.
    next_slot: FineTime,
    cell_time: FineTime,
    last_slot: Option<FineTime>,
    /// When the next out-of-rate FRM leaves, which is never unless ACR is below TCR.
    next_probe: Time,
    /// Data cells until the burst ends.
    cells_left: u64,
    cells_since_frm: u32,
    burst: u32,
    label: usize,
    last_frm: Time,
    stop: Time,
    pub counters: SourceCounters,
    abr: Abr,
    /// ACR.
    allowed_rate: f64,
    peak_rate: f64,
    initial_rate: f64,
    minimum_rate: f64,
    unanswered_frms: u32,
    has_started: bool,
    hears_only_answers: bool,
    connection: usize,
    bursts: Option<Bursts>,
}

impl AbrSource {
    pub(super) fn new(connection: usize, label: usize, tree: &Tree, abr: Abr) -> Self {
        let bursts = match tree.traffic {
            Traffic::Bursty { burst_cells, .. } => {
                Some(Bursts { cells: burst_cells, ended: Time::ZERO, retry: retry_interval(tree) })
            }
            _ => None,
        };
        Self {
            next_slot: tree.start.into(),
            cell_time: FineTime::cell_time(tree.initial_rate),
            last_slot: None,
            next_probe: Time::NEVER,
            cells_left: bursts.as_ref().map_or(u64::MAX, |bursts| bursts.cells),
            // It starts with an FRM.
            cells_since_frm: abr.nrm - 1,
            burst: 1,
            label,
            last_frm: tree.start,
            stop: tree.stop,
            counters: SourceCounters::default(),
            abr,
            allowed_rate: tree.initial_rate.cells_per_second(),
            peak_rate: tree.peak_rate.cells_per_second(),
            initial_rate: tree.initial_rate.cells_per_second(),
            minimum_rate: tree.minimum_rate.cells_per_second(),
            unanswered_frms: 0,
            has_started: false,
            hears_only_answers: bursts.is_none() && tree.leaves.len() == 1,
            connection,
            bursts,
        }
    }

    /// When it next sends, unless feedback comes first.
    #[inline]
    pub(super) fn next_send(&self) -> Time {
        let next = self.next_slot.whole().min(self.next_probe);
        if self.cells_left > 0 && next < self.stop { next } else { Time::NEVER }
    }

    #[inline]
    pub(super) fn send_before(&mut self, horizon: Time, out: &mut Vec<Cell>, log: &mut Vec<RateRecord>) {
        while self.next_send() < horizon {
            self.send_next(horizon, out, log);
        }
    }

    /// Sends on to its next FRM, or to `limit`, if nothing can reach it before then. That is so on a path
    /// with no fork once every FRM has been answered. It lets a slow source send in batches too.
    #[inline]
    pub(super) fn run_ahead(&mut self, limit: Time, out: &mut Vec<Cell>, log: &mut Vec<RateRecord>) {
        while self.hears_only_answers
            && self.counters.brm_received == self.counters.frm_sent
            && self.next_send() < limit
        {
            self.send_next(limit, out, log);
        }
    }

    #[inline(always)]
    fn send_next(&mut self, horizon: Time, out: &mut Vec<Cell>, log: &mut Vec<RateRecord>) {
        let now = self.next_send();
        let trm_passes = self.last_frm + self.abr.trm;
        if now == self.next_probe {
            out.push(self.next_frm(now, log).with_flag(OUT_OF_RATE, true));
        } else if self.cells_since_frm >= self.abr.nrm - 1
            || (self.cells_since_frm >= self.abr.mrm && now >= trm_passes)
        {
            (self.last_slot, self.cells_since_frm) = (Some(self.next_slot), 0);
            self.next_slot += self.cell_time;
            out.push(self.next_frm(now, log));
        } else {
            self.send_data(horizon.min(self.stop).min(self.next_probe).min(trm_passes), out);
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
        self.cells_left -= sent;
        if let (0, Some(bursts), Some(last)) = (self.cells_left, &mut self.bursts, out.last_mut()) {
            *last = last.with_flag(BURST_END, true);
            bursts.ended = last.time;
        }
    }

    fn next_frm(&mut self, now: Time, log: &mut Vec<RateRecord>) -> Cell {
        if !std::mem::replace(&mut self.has_started, true) {
            log.push(RateRecord { time: now, connection: self.connection, rate: self.rate() });
        }
        let mut rate = self.allowed_rate;
        if now - self.last_frm > self.abr.adtf {
            rate = rate.min(self.initial_rate);
        }
        // CRM.
        if u64::from(self.unanswered_frms) * u64::from(self.abr.nrm) >= u64::from(self.abr.tbe.max(1)) {
            rate -= rate * self.abr.cdf;
        }
        self.last_frm = now;
        self.set_rate(now, rate, log);
        self.unanswered_frms = self.unanswered_frms.saturating_add(1);
        self.counters.frm_sent += 1;
        let peak = RateWord::truncating(CellRate::from_cells_per_second(self.peak_rate));
        let frm = Cell::new(now, Kind::Frm, self.label).with_feedback(AtmFeedback::new(peak));
        frm.with_current_rate(RateWord::truncating(self.rate()))
    }

    pub(super) fn on_brm(&mut self, brm: Cell, log: &mut Vec<RateRecord>) {
        self.counters.brm_received += 1;
        self.counters.first_feedback.get_or_insert(brm.time);
        self.unanswered_frms = 0;
        let feedback = brm.feedback();
        let rate = match (feedback.congestion, feedback.no_increase) {
            (true, _) => self.allowed_rate - self.allowed_rate * self.abr.rdf,
            (false, true) => self.allowed_rate,
            (false, false) => self.allowed_rate + self.abr.rif * self.peak_rate,
        };
        self.set_rate(brm.time, rate.min(feedback.explicit_rate.rate().cells_per_second()), log);
    }

    /// Starts the next burst, unless the request is a repeat that crossed the last one on its way.
    pub(super) fn on_request(&mut self, request: Cell) {
        let Some(bursts) = self.bursts.as_ref().filter(|_| self.cells_left == 0) else { return };
        if request.burst() == self.burst || request.time - bursts.ended >= bursts.retry {
            self.cells_left = bursts.cells;
            self.burst = self.burst.wrapping_add(1);
            self.next_slot = self.next_slot.not_before(request.time);
            self.next_probe = self.next_probe.max(request.time);
        }
    }

    fn rate(&self) -> CellRate {
        CellRate::from_cells_per_second(self.allowed_rate)
    }

    #[inline]
    fn set_rate(&mut self, now: Time, rate: f64, log: &mut Vec<RateRecord>) {
        let rate = rate.min(self.peak_rate).max(self.minimum_rate);
        if rate != self.allowed_rate {
            self.allowed_rate = rate;
            self.cell_time = FineTime::cell_time(self.rate());
            self.next_slot = (self.last_slot.unwrap_or_default() + self.cell_time).not_before(now);
            log.push(RateRecord { time: now, connection: self.connection, rate: self.rate() });
        }
        self.next_probe = match rate < self.abr.tcr.cells_per_second() {
            true => now.max(self.last_frm + FineTime::cell_time(self.abr.tcr).whole()),
            false => Time::NEVER,
        };
    }
}
