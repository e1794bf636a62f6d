//! A destination: it counts and times data, turns FRMs round and, as a bursty source's client, asks for more.
//! The rules have the same numbers in docs/model.md and in their tests.

use super::delay_meter::DelayMeter;
use crate::Time;
use crate::engine::cell::{BURST_END, CONGESTION, Cell, Kind, STAMPED};
use crate::network::{Timeline, Tree};
use crate::scenario::model::Traffic;

/// How long a client hears nothing before it asks again.
pub(super) fn retry_interval(tree: &Tree) -> Time {
    let round_trip = tree.hops[tree.leaf_hops[0]].round_trip_from_source;
    Time::from_millis(100) + round_trip + round_trip
}

/// The state of the one leaf that requests a bursty source's bursts.
#[derive(Debug)]
struct Client {
    pause: Time,
    retry: Time,
    stop: Time,
    /// The burst that its latest cell belonged to.
    burst: u8,
    next_request: Time,
    joined: Timeline<bool>,
}

impl Client {
    /// A client that is out of the tree at `time` asks only once it is back.
    fn ask_at(&mut self, time: Time) {
        self.next_request = self.joined.next_true(time);
    }
}

/// The receiving end of a connection at one host. Its host gives it that connection's cells in time order,
/// and sends the BRMs and requests that it appends to `out`.
#[derive(Debug)]
pub(crate) struct Leaf {
    pub data_cells: u64,
    pub frms: u64,
    pub delay_meter: Box<DelayMeter>,
    /// The saved EFCI: whether the last data cell had it set, and no BRM has reported that yet.
    saw_congestion: bool,
    label: usize,
    client: Option<Box<Client>>,
}

impl Leaf {
    /// The leaf at the end of `hop`.
    pub(crate) fn new(label: usize, tree: &Tree, hop: usize, delay_meter: DelayMeter) -> Self {
        let client = match tree.traffic {
            Traffic::Bursty { pause, .. } if tree.is_client(hop) => {
                let (retry, joined) = (retry_interval(tree), tree.hops[hop].joined.clone());
                let next_request = joined.next_true(tree.start + pause + retry);
                Some(Box::new(Client { pause, retry, stop: tree.stop, burst: 0, next_request, joined }))
            }
            _ => None,
        };
        Self {
            data_cells: 0,
            frms: 0,
            delay_meter: Box::new(delay_meter),
            saw_congestion: false,
            label,
            client,
        }
    }

    /// Takes time-ordered cells of its own connection.
    #[inline]
    pub(super) fn receive(&mut self, cells: &[Cell], out: &mut Vec<Cell>) {
        if self.client.is_some() {
            return cells.iter().for_each(|&cell| self.receive_as_client(cell, out));
        }
        for run in cells.split_inclusive(|cell| cell.is(Kind::Frm) | cell.has(STAMPED)) {
            let (data, frm) = match run {
                [data @ .., last] if last.is(Kind::Frm) => (data, Some(*last)),
                _ => (run, None),
            };
            self.count(data);
            out.extend(frm.map(|frm| self.turn_round(frm)));
        }
    }

    /// Counts a data cell that has no flag, and returns true. A client needs the cell's time too, so it
    /// returns false and must be given the cell by [`receive`](Self::receive).
    #[inline(always)]
    pub(super) fn try_count_plain_cell(&mut self) -> bool {
        if self.client.is_none() {
            (self.data_cells, self.saw_congestion) = (self.data_cells + 1, false);
        }
        self.client.is_none()
    }

    /// Destination rule 1: it saves the EFCI of each data cell. Of the cells in `data`, only the last may
    /// carry a time stamp.
    #[inline]
    fn count(&mut self, data: &[Cell]) {
        self.data_cells += data.len() as u64;
        let Some(&last) = data.last() else { return };
        self.saw_congestion = last.has(CONGESTION);
        if last.has(STAMPED) {
            self.delay_meter.on_timed_cell(last);
        }
    }

    /// Destination rule 2: it turns each FRM round, sets CI if the saved EFCI is set, and then clears that.
    #[inline]
    fn turn_round(&mut self, frm: Cell) -> Cell {
        self.frms += 1;
        let saw_congestion = std::mem::take(&mut self.saw_congestion);
        frm.with_kind(Kind::Brm).with_flag(CONGESTION, frm.has(CONGESTION) || saw_congestion)
    }

    fn receive_as_client(&mut self, cell: Cell, out: &mut Vec<Cell>) {
        self.send_before(cell.time, out);
        if cell.is(Kind::Frm) {
            return out.push(self.turn_round(cell));
        }
        self.count(&[cell]);
        if let Some(client) = &mut self.client {
            client.burst = cell.burst();
            client.ask_at(
                cell.time + client.pause + if cell.has(BURST_END) { Time::ZERO } else { client.retry },
            );
        }
    }

    #[inline]
    pub(super) fn next_send(&self) -> Time {
        self.client
            .as_ref()
            .filter(|client| client.next_request < client.stop)
            .map_or(Time::NEVER, |c| c.next_request)
    }

    #[inline]
    pub(super) fn send_before(&mut self, horizon: Time, out: &mut Vec<Cell>) {
        while self.next_send() < horizon
            && let Some(client) = &mut self.client
        {
            out.push(Cell::new(client.next_request, Kind::Request, self.label).with_burst(client.burst));
            client.ask_at(client.next_request + client.retry);
        }
    }
}
