//! A host's link that several endpoints use, or whose bandwidth changes under a source, and how the host
//! shares it among its ABR sources. docs/model.md states the rule.

use abr_cells::CellRate;

use super::{AbrSource, Endpoint, RateRecord, Turn};
use crate::Time;
use crate::engine::cell::{Cell, Kind, count_before};
use crate::engine::fine_time::FineTime;
use crate::network::{Demand, Timeline};
use crate::random::Flow;

/// Merges the cells of several endpoints into one port. Whenever a review of the [`Sharing`] is due, it first
/// brings all the endpoints up to that time.
#[derive(Debug)]
pub(crate) struct SharedLink {
    /// The sources and then the leaves, each in the order of their labels.
    endpoints: Vec<Endpoint>,
    flows: Vec<Flow>,
    first_leaf: usize,
    /// When each endpoint next sends by its own timers.
    next_sends: Vec<Time>,
    /// A lower bound on all of `next_sends`.
    first_send: Time,
    /// None if the endpoints only receive.
    port: Option<usize>,
    /// None if there is no ABR source to slow down.
    sharing: Option<Sharing>,
    /// The cells that have been sent, but not yet merged and offered to the port.
    sent: Vec<Cell>,
}

impl SharedLink {
    pub(in crate::engine) fn new(
        endpoints: Vec<(Endpoint, Flow)>,
        port: Option<usize>,
        sharing: Option<Sharing>,
    ) -> Self {
        let (endpoints, flows): (Vec<_>, _) = endpoints.into_iter().unzip();
        Self {
            first_leaf: endpoints.partition_point(|endpoint| !matches!(endpoint, Endpoint::Leaf(_))),
            next_sends: endpoints.iter().map(Endpoint::next_send).collect(),
            first_send: Time::ZERO,
            endpoints,
            flows,
            port,
            sharing,
            sent: Vec::new(),
        }
    }

    pub(super) fn endpoint(&self, index: usize) -> &Endpoint {
        &self.endpoints[index]
    }

    fn next_review(&self) -> Time {
        self.sharing.as_ref().map_or(Time::NEVER, Sharing::next_review)
    }

    pub(super) fn next_action(&self) -> Time {
        self.first_send.min(self.next_review())
    }

    /// Within one instant, cells arrive, then the shares are reviewed, and then cells are sent.
    pub(super) fn advance(&mut self, arrivals: &[Cell], horizon: Time, turn: &mut Turn<'_>) {
        let mut arrivals = arrivals.iter();
        loop {
            // Most cells are plain data that a leaf only counts. No review depends on those, so they need not
            // wait for one.
            let leaves = &mut self.endpoints[self.first_leaf..];
            let is_counted = |cell: &Cell, leaves: &mut [Endpoint]| match leaves.get_mut(cell.label()) {
                Some(Endpoint::Leaf(leaf)) => cell.is_plain_data() && leaf.try_count_plain_cell(),
                _ => false,
            };
            let Some(&cell) = arrivals.find(|cell| !is_counted(cell, leaves)) else { break };
            self.review_before(cell.time, turn);
            self.receive(cell, turn);
        }
        self.review_before(horizon, turn);
        self.send_before(horizon, turn);
    }

    #[inline]
    fn receive(&mut self, cell: Cell, turn: &mut Turn<'_>) {
        let index = cell.label() + if cell.is_backward() { 0 } else { self.first_leaf };
        match (&mut self.endpoints[index], &mut self.sharing) {
            (Endpoint::Abr(source), Some(sharing)) => {
                source.send_before(cell.time, &mut self.sent, turn.log);
                sharing.deliver(cell, source, turn.log);
            }
            (endpoint, sharing) => {
                endpoint.receive(&[cell], &mut self.sent, turn.log);
                if let (true, Some(sharing)) = (cell.is(Kind::Frm), sharing) {
                    sharing.review_soon(cell.time);
                }
            }
        }
        self.next_sends[index] = self.endpoints[index].next_send();
        self.first_send = self.first_send.min(self.next_sends[index]);
    }

    #[inline]
    fn review_before(&mut self, horizon: Time, turn: &mut Turn<'_>) {
        while self.next_review() < horizon {
            self.review(self.next_review(), turn);
        }
    }

    #[inline(never)]
    fn review(&mut self, now: Time, turn: &mut Turn<'_>) {
        self.send_before(now, turn);
        let (Some(sharing), Some(port)) = (&mut self.sharing, self.port) else { return };
        let queue_drains_at = turn.ports[port].queue_drains_at(now, turn.lanes);
        let sources = &mut self.endpoints[..self.first_leaf];
        sharing.review(now, queue_drains_at, sources, turn.log);
        for (source, next_send) in sources.iter().zip(&mut self.next_sends) {
            *next_send = source.next_send();
            self.first_send = self.first_send.min(*next_send);
        }
    }

    /// Offers the port every cell that is due before `horizon`.
    fn send_before(&mut self, horizon: Time, turn: &mut Turn<'_>) {
        if self.first_send < horizon {
            self.first_send = Time::NEVER;
            for (endpoint, next_send) in self.endpoints.iter_mut().zip(&mut self.next_sends) {
                if *next_send < horizon {
                    endpoint.send_before(horizon, &mut self.sent, turn.log);
                    *next_send = endpoint.next_send();
                }
                self.first_send = self.first_send.min(*next_send);
            }
        }
        let Some(port) = self.port.filter(|_| !self.sent.is_empty()) else { return };
        turn.merger.sort(&mut self.sent, |cell| {
            self.flows[cell.label() + if cell.is_backward() { self.first_leaf } else { 0 }]
        });
        // An FRM that arrives at the instant of a review has already been turned round. Its BRM is at
        // `horizon`, and must stay here until after the review.
        let due = count_before(&self.sent, horizon);
        for run in self.sent[..due].chunk_by(|a, b| a.is_backward() == b.is_backward()) {
            turn.ports.offer(port, run, turn.lanes);
            if let (true, Some(sharing)) = (run[0].is_backward(), &mut self.sharing) {
                sharing.count_returned(run.len());
            }
        }
        self.sent.drain(..due);
    }
}

/// Periodic reviews are at least this many cell times apart, and [`PERIOD_CELLS_PER_SOURCE`] for each source
/// if that is more. A review visits every source, so this keeps its cost per cell small.
const PERIOD_CELLS: u64 = 128;
const PERIOD_CELLS_PER_SOURCE: u64 = 4;
/// The sources pause only if the host's queue is longer than this, plus one cell for each connection.
const SPARE_QUEUE_CELLS: u64 = 16;

/// Divides what CBR, VBR and returned cells leave of a link among the sources, max-min fairly above their
/// MCRs.
///
/// It does so in full at each review. Between reviews, a BRM can raise a source only into capacity that no
/// other has claimed. Rates are in cells per second.
#[derive(Debug)]
pub(crate) struct Sharing {
    bandwidth: Timeline<CellRate>,
    /// The connections that reach the host over this link, and so have their BRMs returned.
    incoming: Timeline<Demand>,
    /// The sources' labels in the order of their names, so that sums round alike however they are declared.
    by_name: Vec<usize>,
    /// By label: the rate that a source holds, unless it had nothing to send at the last review.
    claims: Vec<Option<f64>>,
    /// The sum of the claims, or all of `capacity` while any source is held back.
    claimed: f64,
    /// What CBR, VBR and returned cells left of the link at the last review.
    capacity: f64,
    returned: ReturnedRate,
    period: Time,
    next_review: Time,
    /// Scratch space for what each source wants above its MCR.
    wants: Vec<f64>,
}

/// An estimate of the rate of the BRMs and requests that the host returns. It is kept for as long as it
/// predicts their count, so that a steady stream leaves the sources a steady share.
#[derive(Debug, Default)]
struct ReturnedRate {
    rate: f64,
    since: Time,
    cells: u64,
}

impl ReturnedRate {
    fn at(&mut self, now: Time, incoming: u32) -> f64 {
        let (seconds, cells) = ((now - self.since).seconds(), self.cells as f64);
        // Each stream's count can be off by one at either end of the span.
        if (cells - self.rate * seconds).abs() > 2.0 * f64::from(incoming + 1) {
            *self = Self { rate: cells / seconds, since: now, cells: 0 };
        }
        self.rate
    }
}

impl Sharing {
    pub(crate) fn new(
        bandwidth: Timeline<CellRate>,
        incoming: Timeline<Demand>,
        by_name: Vec<usize>,
    ) -> Self {
        Self {
            bandwidth,
            incoming,
            claims: vec![None; by_name.len()],
            by_name,
            claimed: 0.0,
            capacity: 0.0,
            returned: ReturnedRate::default(),
            period: Time::ZERO,
            next_review: Time::ZERO,
            wants: Vec::new(),
        }
    }

    #[inline]
    pub(super) fn next_review(&self) -> Time {
        self.next_review
    }

    /// Schedules a review within one period, as when an RM cell arrives. Reviews go on only while RM cells
    /// arrive or a source is held back.
    #[inline]
    pub(super) fn review_soon(&mut self, now: Time) {
        self.next_review = self.next_review.min(now + self.period);
    }

    pub(super) fn count_returned(&mut self, cells: usize) {
        self.returned.cells += cells as u64;
    }

    /// Hands a BRM or a request to its source.
    pub(super) fn deliver(&mut self, cell: Cell, source: &mut AbrSource, log: &mut Vec<RateRecord>) {
        if !cell.is(Kind::Brm) {
            self.next_review = cell.time;
            return source.on_request(cell);
        }
        self.review_soon(cell.time);
        let Some(claim) = &mut self.claims[cell.label()] else { return source.on_brm(cell, log) };
        let others = self.claimed - *claim;
        source.host_limit = if self.claimed < self.capacity { self.capacity - others } else { *claim };
        source.on_brm(cell, log);
        if source.allowed_rate() != *claim {
            *claim = source.allowed_rate();
            self.claimed = if *claim == source.host_limit { self.capacity } else { others + *claim };
        }
    }

    /// Shares the link afresh. `queue_drains_at` is when the port will have sent the cells that it now holds.
    pub(super) fn review(
        &mut self,
        now: Time,
        queue_drains_at: FineTime,
        sources: &mut [Endpoint],
        log: &mut Vec<RateRecord>,
    ) {
        let (link, incoming) = (self.bandwidth.at(now), self.incoming.at(now).abr_connections);
        let (mut capacity, mut reserved) = (link.cells_per_second() - self.returned.at(now, incoming), 0.0);
        let cell_time = FineTime::cell_time(link);
        self.next_review = self.bandwidth.next_change(now);
        self.wants.clear();
        for &label in &self.by_name {
            let next_change = match &sources[label] {
                Endpoint::Abr(source) => {
                    if source.is_sending(now) {
                        reserved += source.minimum_rate();
                        self.wants.push(source.network_limit() - source.minimum_rate());
                    }
                    source.next_start_or_stop(now)
                }
                Endpoint::OpenLoop(source) => {
                    let (rate, next_change) = source.rate_at(now, cell_time.times(PERIOD_CELLS).whole());
                    capacity -= rate;
                    next_change
                }
                Endpoint::Leaf(_) => Time::NEVER,
            };
            self.next_review = self.next_review.min(next_change);
        }
        self.capacity = capacity.max(0.0);
        let level = fair_level(self.capacity - reserved, &mut self.wants);

        // The estimate of the returned rate lags, so a queue can still build up. The sources then pause until
        // it has drained to the tolerated length.
        let senders = self.wants.len() as u64;
        let tolerated = cell_time.times(SPARE_QUEUE_CELLS + senders + u64::from(incoming));
        let resume = queue_drains_at.saturating_sub(tolerated).whole();
        self.claimed = 0.0;
        for &label in &self.by_name {
            let Endpoint::Abr(source) = &mut sources[label] else { continue };
            self.claims[label] = source.is_sending(now).then(|| {
                let limit = level.map_or(self.capacity, |level| source.minimum_rate() + level);
                source.on_review(now, limit, resume, log);
                self.claimed += source.allowed_rate();
                source.allowed_rate()
            });
        }
        self.period = cell_time.times(PERIOD_CELLS.max(PERIOD_CELLS_PER_SOURCE * senders)).whole();
        if level.is_some() {
            self.claimed = self.capacity;
        }
        if level.is_some() || (senders > 0 && resume > now) {
            self.review_soon(now);
        }
    }
}

/// The max-min fair level: the most that any source gets of `spare`. It is `None` if all can have what they
/// want.
fn fair_level(mut spare: f64, wants: &mut [f64]) -> Option<f64> {
    wants.sort_unstable_by(f64::total_cmp);
    for (satisfied, &want) in wants.iter().enumerate() {
        let level = spare / (wants.len() - satisfied) as f64;
        if want > level {
            return Some(level.max(0.0));
        }
        spare -= want;
    }
    None
}
