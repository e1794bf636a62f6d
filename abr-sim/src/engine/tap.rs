//! Capturing a link, and turning the engine's compact cells into the 53 bytes of real ones.

use abr_cells::{CELL_BYTES, Direction, Header, LossPriority, PayloadType, RateWord, RmPayload};

use super::Engine;
use super::cell::{BURST_END, CONGESTION, Cell, Kind, OUT_OF_RATE};
use crate::Time;
use crate::network::{Network, PortId};

/// VCIs below this are reserved.
const FIRST_VCI: usize = 32;
const VCIS_PER_PATH: usize = (1 << 16) - FIRST_VCI;

/// A capture of one direction of a link. The simulation drains it after each window.
#[derive(Debug)]
pub(crate) struct Tap {
    port: PortId,
    /// The header and the MCR for each label, of forward cells and of backward ones.
    connections: [Vec<(Header, RateWord)>; 2],
}

impl Tap {
    pub(crate) fn attach(engine: &mut Engine, network: &Network, port: PortId) -> Self {
        if let Some(port) = engine.port_mut(port) {
            port.link.tap = Some(Box::default());
        }
        let connections_at = |port| {
            let trees = network.trees().iter().enumerate();
            let trees = trees.filter(move |(_, tree)| tree.hops.iter().any(|hop| hop.port == port));
            trees.map(|(index, tree)| {
                let header =
                    Header::uni((index / VCIS_PER_PATH) as u8, (FIRST_VCI + index % VCIS_PER_PATH) as u16);
                (header, RateWord::truncating(tree.minimum_rate))
            })
        };
        Self { port, connections: [port, port.reverse()].map(|port| connections_at(port).collect()) }
    }

    /// The next cell whose transmission ended before `now`.
    pub(crate) fn next_cell(&self, engine: &mut Engine, now: Time) -> Option<(Time, [u8; CELL_BYTES])> {
        let cell = engine.port_mut(self.port)?.link.tap.as_mut()?.pop_front_if(|cell| cell.time < now)?;
        let (header, minimum_rate) = self.connections[usize::from(cell.is_backward())][cell.label()];
        Some((cell.time, emit(cell, header, minimum_rate).into_inner()))
    }
}

fn emit(cell: Cell, header: Header, minimum_rate: RateWord) -> abr_cells::Cell {
    let direction = match cell.kind() {
        Kind::Frm => Direction::Forward,
        Kind::Brm => Direction::Backward,
        _ => {
            let end_of_frame = cell.has(BURST_END) || cell.is(Kind::Request);
            let mut data = abr_cells::Cell::zeroed();
            header
                .with_payload_type(PayloadType::Data { congestion: cell.has(CONGESTION), end_of_frame })
                .emit(&mut data);
            return data;
        }
    };
    let mut payload = cell.feedback().written_into(RmPayload::new(direction, RateWord::MAX));
    (payload.current_rate, payload.minimum_rate) = (cell.current_rate(), minimum_rate);
    payload.to_cell(if cell.has(OUT_OF_RATE) { header.with_loss_priority(LossPriority::Low) } else { header })
}
