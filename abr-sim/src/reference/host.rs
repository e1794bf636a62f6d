//! The reference's hosts: sources, leaves, and the sharing of a host's link. Rates are in cells per second.

use abr_consolidate::AtmFeedback;

use super::{Cell, Event, Fine, Kind, Reference, Rm, cell_time, fine, not_before, whole, word};
use crate::Time;
use crate::network::{HopId, PortId, Tree};
use crate::scenario::model::{Abr, Traffic};

/// How long a bursty source's client hears nothing before it asks again.
fn retry(tree: &Tree) -> Time {
    let round_trip = tree.hops[tree.leaf_hops[0]].round_trip_from_source;
    Time::from_millis(100) + round_trip + round_trip
}

pub(super) struct Source<'a> {
    tree: &'a Tree,
    abr: Abr,
    rate: f64,
    network_limit: f64,
    host_limit: f64,
    /// What the host counts it as using, if it was sending at the last review.
    claim: Option<f64>,
    held_until: Time,
    next_slot: Fine,
    last_slot: Option<Fine>,
    next_out_of_rate_frm: Time,
    last_frm: Time,
    last_in_rate_frm: Time,
    cells_since_frm: u32,
    unanswered: u64,
    cells_left: u64,
    burst: u8,
    burst_ended: Time,
    data_cells: u64,
    /// The rate from the first FRM on, and each change.
    pub rates: Vec<(Time, f64)>,
}

impl Source<'_> {
    fn mcr(&self) -> f64 {
        self.tree.minimum_rate.cells_per_second()
    }

    fn next_send(&self) -> Time {
        let next = whole(self.next_slot).max(self.held_until).min(self.next_out_of_rate_frm);
        if self.cells_left > 0 && next < self.tree.stop { next } else { Time::NEVER }
    }

    fn is_sending(&self, now: Time) -> bool {
        self.cells_left > 0 && (self.tree.start..self.tree.stop).contains(&now)
    }

    /// When a VBR source's present cycle of sending and pausing began.
    fn cycle_start(&self, now: Time, cycle: Time) -> Time {
        now - Time::from_picos((now - self.tree.start).picos() % cycle.picos())
    }

    /// The rate that the host sets aside for this source, which is zero for ABR, and when the source next
    /// starts, stops, pauses or resumes.
    fn outlook(&self, now: Time, shortest_cycle: Time) -> (f64, Time) {
        let Tree { start, stop, traffic, .. } = *self.tree;
        match traffic {
            _ if now < start => (0.0, start),
            _ if now >= stop => (0.0, Time::NEVER),
            Traffic::Vbr { on, off, .. } if off > Time::ZERO && on + off < shortest_cycle => {
                (self.rate * on.seconds() / (on + off).seconds(), stop)
            }
            Traffic::Vbr { on, off, .. } if off > Time::ZERO => match self.cycle_start(now, on + off) + on {
                pause if now < pause => (self.rate, stop.min(pause)),
                pause => (0.0, stop.min(pause + off)),
            },
            _ => (if self.tree.is_abr() { 0.0 } else { self.rate }, stop),
        }
    }

    fn update_rate(&mut self, now: Time) {
        let rate = self.network_limit.min(self.host_limit).max(self.mcr());
        if std::mem::replace(&mut self.rate, rate) != rate {
            if let Some(last_slot) = self.last_slot {
                self.next_slot = not_before(last_slot + cell_time(rate), now);
            }
            self.rates.extend((!self.rates.is_empty()).then_some((now, rate)));
        }
        let tcr = self.abr.tcr.cells_per_second();
        self.next_out_of_rate_frm =
            if rate < tcr { now.max(self.last_frm + whole(cell_time(tcr))) } else { Time::NEVER };
    }

    fn send(&mut self, now: Time) -> Kind {
        if now == self.next_out_of_rate_frm {
            return self.send_frm(now, true);
        }
        let slot = not_before(self.next_slot, now);
        (self.last_slot, self.next_slot) = (Some(slot), slot + cell_time(self.rate));
        if !self.tree.is_abr() {
            // A VBR source's clock stands still while it is off.
            if let Traffic::Vbr { on, off, .. } = self.tree.traffic {
                self.next_slot +=
                    (self.next_slot - fine(self.cycle_start(now, on + off))) / fine(on) * fine(off);
            }
            return Kind::Priority;
        }
        let Abr { nrm, mrm, trm, adtf, tbe, cdf, .. } = self.abr;
        let since_frm = now - self.last_in_rate_frm;
        if self.cells_since_frm < nrm - 1 && (self.cells_since_frm < mrm || since_frm < trm) {
            (self.cells_since_frm, self.cells_left, self.burst_ended) =
                (self.cells_since_frm + 1, self.cells_left - 1, now);
            self.data_cells += 1;
            let (burst, number) = (self.burst, self.data_cells - 1);
            return Kind::Data { burst, is_last: self.cells_left == 0, efci: false, number, sent: now };
        }
        if since_frm > adtf {
            self.network_limit = self.network_limit.min(self.tree.initial_rate.cells_per_second());
        }
        if self.unanswered * u64::from(nrm) >= u64::from(tbe) {
            let rate = self.rate.min(self.network_limit);
            self.network_limit = (rate - rate * cdf).max(self.mcr());
        }
        (self.cells_since_frm, self.last_in_rate_frm, self.unanswered) = (0, now, self.unanswered + 1);
        self.send_frm(now, false)
    }

    fn send_frm(&mut self, now: Time, is_out_of_rate: bool) -> Kind {
        self.rates.extend(self.rates.is_empty().then_some((now, self.rate)));
        self.last_frm = now;
        self.update_rate(now);
        let feedback = AtmFeedback::new(word(self.tree.peak_rate.cells_per_second()));
        Kind::Frm(Rm { feedback, current_rate: word(self.rate), is_out_of_rate })
    }

    fn on_brm(&mut self, now: Time, feedback: AtmFeedback) {
        let (pcr, mut rate) = (self.tree.peak_rate.cells_per_second(), self.rate);
        if feedback.congestion {
            rate -= rate * self.abr.rdf;
        } else if !feedback.no_increase {
            rate += self.abr.rif * pcr;
        }
        self.network_limit =
            rate.min(feedback.explicit_rate.rate().cells_per_second()).clamp(self.mcr(), pcr);
        self.unanswered = 0;
        self.update_rate(now);
    }

    fn on_request(&mut self, now: Time, burst: u8) {
        let Traffic::Bursty { burst_cells, .. } = self.tree.traffic else { unreachable!() };
        if self.cells_left == 0 && (burst == self.burst || now - self.burst_ended >= retry(self.tree)) {
            (self.cells_left, self.burst) = (burst_cells, self.burst.wrapping_add(1));
            (self.next_slot, self.next_out_of_rate_frm) =
                (not_before(self.next_slot, now), self.next_out_of_rate_frm.max(now));
        }
    }
}

#[derive(Default)]
pub(super) struct Leaf {
    pub data_cells: u64,
    pub frms: u64,
    /// The number, the delay and the arrival of each data cell that came while it was a member and the source
    /// ran.
    pub received: Vec<(u64, Time, Time)>,
    saved_efci: bool,
    burst: u8,
    next_request: Time,
}

/// A host's link that has an ABR source.
#[derive(Default)]
pub(super) struct HostLink {
    /// Its sources of every kind, by name.
    sources: Vec<usize>,
    capacity: f64,
    claimed: f64,
    period: Time,
    next_review: Time,
    returned_rate: f64,
    returned_since: Time,
    pub returned_cells: u64,
}

impl Reference<'_> {
    pub(super) fn set_up_hosts(&mut self) {
        let (network, model) = (self.network, self.network.model());
        for (connection, tree) in network.trees().iter().enumerate() {
            let (abr, port) = (model.connections[connection].abr, tree.hops[0].port);
            let (icr, link) =
                (tree.initial_rate.cells_per_second(), port.bandwidth(model).cells_per_second());
            self.sources.push(Source {
                tree,
                abr,
                rate: if tree.is_abr() { icr.min(link) } else { tree.peak_rate.cells_per_second() },
                network_limit: icr,
                host_limit: link,
                claim: None,
                held_until: Time::ZERO,
                next_slot: fine(tree.start),
                last_slot: None,
                next_out_of_rate_frm: Time::NEVER,
                last_frm: tree.start,
                last_in_rate_frm: tree.start,
                cells_since_frm: abr.nrm,
                unanswered: 0,
                cells_left: if let Traffic::Bursty { burst_cells, .. } = tree.traffic {
                    burst_cells
                } else {
                    u64::MAX
                },
                burst: 1,
                burst_ended: Time::ZERO,
                data_cells: 0,
                rates: Vec::new(),
            });
            self.wake(connection);
            self.leaves
                .extend(tree.leaf_hops.iter().map(|&hop| (HopId { connection, hop }, Leaf::default())));
            if let Traffic::Bursty { pause, .. } = tree.traffic {
                self.ask_at(HopId { connection, hop: tree.leaf_hops[0] }, tree.start + pause + retry(tree));
            }
            if tree.is_abr() {
                let on_link = network.trees_by_name().filter(|(_, other)| other.hops[0].port == port);
                let sources = on_link.map(|(index, _)| index).collect();
                self.host_links.insert(port, HostLink { sources, ..HostLink::default() });
                self.schedule(Time::ZERO, Event::Review(port));
            }
        }
    }

    fn wake(&mut self, connection: usize) {
        self.schedule(self.sources[connection].next_send(), Event::Send(connection));
    }

    pub(super) fn send_if_due(&mut self, connection: usize) {
        if self.sources[connection].next_send() == self.now {
            let kind = self.sources[connection].send(self.now);
            self.offer(Cell { at: HopId { connection, hop: 0 }, kind });
            self.wake(connection);
        }
    }

    fn ask_at(&mut self, client: HopId, time: Time) {
        self.leaves.get_mut(&client).unwrap().next_request = time;
        self.schedule(time, Event::Request(client));
    }

    pub(super) fn request_if_due(&mut self, at: HopId) {
        let (leaf, tree, is_member) =
            (&self.leaves[&at], self.sources[at.connection].tree, &self.hop(at).joined);
        if leaf.next_request != self.now || self.now >= tree.stop {
            return;
        }
        if !is_member.at(self.now) {
            return self.ask_at(at, is_member.next_change(self.now));
        }
        self.schedule(self.now, Event::Offer(Cell { at, kind: Kind::Request { burst: leaf.burst } }));
        self.ask_at(at, self.now + retry(tree));
    }

    pub(super) fn reach_host(&mut self, cell: Cell) {
        let (Cell { at, kind }, now, port) = (cell, self.now, self.port_of(cell).reverse());
        let (source, leaf) = (&mut self.sources[at.connection], self.leaves.get_mut(&at));
        match (kind, leaf) {
            (Kind::Data { burst, is_last, efci, number, sent }, Some(leaf)) => {
                let is_member = source.tree.hops[at.hop].joined.at(now);
                if is_member && now < source.tree.stop {
                    leaf.received.push((number, now - sent, now));
                }
                (leaf.data_cells, leaf.saved_efci, leaf.burst) = (leaf.data_cells + 1, efci, burst);
                if let (Traffic::Bursty { pause, .. }, true) =
                    (source.tree.traffic, source.tree.is_client(at.hop))
                {
                    let wait = if is_last { pause } else { pause + retry(source.tree) };
                    self.ask_at(at, now + wait);
                }
            }
            (Kind::Frm(rm), Some(leaf)) => {
                leaf.frms += 1;
                let feedback = rm.feedback.with_congestion(std::mem::take(&mut leaf.saved_efci));
                self.schedule(now, Event::Offer(Cell { at, kind: Kind::Brm(Rm { feedback, ..rm }) }));
                self.review_soon(port);
            }
            (Kind::Brm(rm), _) => {
                let HostLink { capacity, claimed, .. } = self.host_links.get_mut(&port).unwrap();
                if let Some(claim) = source.claim {
                    source.host_limit =
                        if claimed < capacity { *capacity - (*claimed - claim) } else { claim };
                }
                source.on_brm(now, rm.feedback);
                if let Some(claim) = source.claim.filter(|&claim| claim != source.rate) {
                    *claimed = if source.rate == source.host_limit {
                        *capacity
                    } else {
                        *claimed - claim + source.rate
                    };
                    source.claim = Some(source.rate);
                }
                self.wake(at.connection);
                self.review_soon(port);
            }
            (Kind::Request { burst }, _) => {
                source.on_request(now, burst);
                self.wake(at.connection);
                self.review_by(port, now);
            }
            _ => {}
        }
    }

    fn review_soon(&mut self, port: PortId) {
        if let Some(link) = self.host_links.get(&port) {
            self.review_by(port, self.now + link.period);
        }
    }

    fn review_by(&mut self, port: PortId, time: Time) {
        let link = self.host_links.get_mut(&port).unwrap();
        if time < link.next_review {
            link.next_review = time;
            self.schedule(time, Event::Review(port));
        }
    }

    pub(super) fn review_if_due(&mut self, port: PortId) {
        let (now, incoming) = (self.now, self.connections_at(port.reverse()).0);
        let bandwidth = self.link_rate(port).cells_per_second();
        let link = self.host_links.get_mut(&port).unwrap();
        if link.next_review != now {
            return;
        }
        let (cells, seconds) = (link.returned_cells as f64, (now - link.returned_since).seconds());
        if (cells - link.returned_rate * seconds).abs() > f64::from(2 * incoming + 2) {
            (link.returned_rate, link.returned_since, link.returned_cells) = (cells / seconds, now, 0);
        }
        let cell_time = cell_time(bandwidth);
        let outlooks =
            link.sources.iter().map(|&index| self.sources[index].outlook(now, whole(128 * cell_time)));
        let (taken, changes): (Vec<_>, Vec<_>) = outlooks.unzip();
        link.capacity = taken.iter().fold(bandwidth - link.returned_rate, |left, rate| left - rate).max(0.0);
        let mut abr = link.sources.clone();
        abr.retain(|&index| self.sources[index].tree.is_abr() && self.sources[index].is_sending(now));

        // Those that want less than an equal part of what is left get it, from the least upward.
        let sources = || abr.iter().map(|&index| &self.sources[index]);
        let mut spare = link.capacity - sources().map(Source::mcr).sum::<f64>();
        let mut wants: Vec<_> = sources().map(|source| source.network_limit - source.mcr()).collect();
        wants.sort_by(|a, b| b.total_cmp(a));
        while wants.last().is_some_and(|&least| least <= spare / wants.len() as f64) {
            spare -= wants.pop().unwrap();
        }
        let level = (!wants.is_empty()).then(|| (spare / wants.len() as f64).max(0.0));

        let count = abr.len() as Fine;
        let tolerated = cell_time * (16 + count + Fine::from(incoming));
        let resume = whole(self.ports[port.index()].queue_drains_at(cell_time).saturating_sub(tolerated));
        link.sources.iter().for_each(|&index| self.sources[index].claim = None);
        for &index in &abr {
            let source = &mut self.sources[index];
            source.host_limit = level.map_or(link.capacity, |level| source.mcr() + level);
            source.held_until = resume.max(now);
            source.update_rate(now);
            source.claim = Some(source.rate);
        }
        link.claimed =
            if level.is_some() { link.capacity } else { abr.iter().map(|&at| self.sources[at].rate).sum() };
        (link.period, link.next_review) = (whole(cell_time * (4 * count).max(128)), Time::NEVER);
        let next_change =
            changes.into_iter().fold(self.network.link(port).bandwidth.next_change(now), Time::min);
        self.review_by(port, next_change);
        if level.is_some() || (count > 0 && resume > now) {
            self.review_soon(port);
        }
        abr.into_iter().for_each(|connection| self.wake(connection));
    }
}
