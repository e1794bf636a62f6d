//! The cells that reach the whole switch.

use abr_cells::{Cell, CellRate, Direction, RmPayload};

use crate::{CONNECTIONS, FAN_OUT, PEAK, ROOT_LINK, Random, feedback, label};

/// A connection's round: an FRM, 31 data cells and a BRM from each branch.
const CONNECTION_CELLS: u32 = 32 + FAN_OUT;
const CELLS_PER_BRM: u32 = CONNECTION_CELLS / FAN_OUT;
const ROUNDS: usize = 3;
/// The cells in a round of all connections.
pub const ROUND_CELLS: usize = CONNECTIONS as usize * CONNECTION_CELLS as usize;

/// What a cell is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// A data cell.
    Data,
    /// A forward RM cell.
    Frm,
    /// A backward RM cell.
    Brm,
}

/// A cell, and where it comes from.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    /// The link's number.
    pub link: u8,
    /// What the switch should find that it is.
    pub kind: Kind,
    /// Its bytes.
    pub cell: Cell,
}

/// Some rounds, in each of which the connections' cells are mixed at random.
///
/// The sources send at about their fair share of 9 Mbps. Each branch's rate wavers by 2% around a level from
/// 6 to 40 Mbps, which one BRM in 64 moves. One in 64 has CI set, and one in 64 NI.
pub fn arrivals() -> Vec<Arrival> {
    let mut random = Random::default();
    let mut connections: Vec<_> =
        (0..CONNECTIONS).map(|number| Connection::new(number, &mut random)).collect();
    let mut order: Vec<_> = (0..connections.len()).cycle().take(ROUND_CELLS).collect();
    let mut cells = Vec::new();
    for _ in 0..ROUNDS {
        random.shuffle(&mut order);
        cells.extend(order.iter().map(|&number| connections[number].next(&mut random)));
    }
    cells
}

struct Connection {
    number: u16,
    place_in_round: u32,
    /// By branch, in Mbps.
    levels: [f64; FAN_OUT as usize],
}

fn new_level(random: &mut Random) -> f64 {
    random.between(6.0, 40.0)
}

impl Connection {
    fn new(number: u16, random: &mut Random) -> Self {
        let place_in_round = random.below(CONNECTION_CELLS);
        Self { number, place_in_round, levels: std::array::from_fn(|_| new_level(random)) }
    }

    fn next(&mut self, random: &mut Random) -> Arrival {
        self.place_in_round = (self.place_in_round + 1) % CONNECTION_CELLS;
        let (kind, link, payload) = match self.place_in_round {
            0 => {
                let mut frm = RmPayload::new(Direction::Forward, PEAK.explicit_rate);
                frm.current_rate = feedback(CellRate::from_mbps(random.between(8.0, 10.0))).explicit_rate;
                (Kind::Frm, ROOT_LINK, Some(frm))
            }
            place if place % CELLS_PER_BRM == 1 => {
                let branch = (place / CELLS_PER_BRM) as usize;
                (Kind::Brm, branch, Some(self.brm(branch, random)))
            }
            _ => (Kind::Data, ROOT_LINK, None),
        };
        let mut cell = Cell::zeroed();
        match payload {
            Some(payload) => cell = payload.to_cell(label(self.number, link)),
            None => label(self.number, link).emit(&mut cell),
        }
        Arrival { link: link as u8, kind, cell }
    }

    fn brm(&mut self, branch: usize, random: &mut Random) -> RmPayload {
        if random.one_in(64) {
            self.levels[branch] = new_level(random);
        }
        let rate = feedback(CellRate::from_mbps(self.levels[branch] * random.between(0.98, 1.02)));
        let feedback = rate.with_congestion(random.one_in(64)).with_no_increase(random.one_in(64));
        feedback.written_into(RmPayload::new(Direction::Backward, PEAK.explicit_rate))
    }
}
