//! A host's link that several endpoints use, or whose bandwidth changes under a source.

use super::{Endpoint, Sharing, Turn};
use crate::Time;
use crate::engine::cell::{Cell, Kind, count_before};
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
        let backlog_ends = turn.ports[port].backlog_ends(now, turn.lanes);
        let sources = &mut self.endpoints[..self.first_leaf];
        sharing.review(now, backlog_ends, sources, turn.log);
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
