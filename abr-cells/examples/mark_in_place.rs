//! A switch lowers the rate in the backward RM cells of a receive buffer, without copying them.

use abr_cells::{
    CELL_BYTES, Cell, CellRate, Direction, Error, Header, Interface, PayloadType, RateWord, RmPayload,
};

fn mbps(mbps: f64) -> RateWord {
    RateWord::truncating(CellRate::from_mbps(mbps))
}

/// Marks one cell, and says what became of it.
fn switch(bytes: &mut [u8], fair_share: RateWord) -> Result<String, Error> {
    let mut cell = Cell::try_from(bytes)?;
    let header = Header::parse(&cell, Interface::Uni)?;
    if header.payload_type() != PayloadType::Rm {
        return Ok("not an RM cell, passed on".into());
    }
    let before = RmPayload::parse(&cell)?;
    if before.direction == Direction::Backward {
        cell.lower_explicit_rate(fair_share)?;
    }
    let [from, to] = [before, RmPayload::parse(&cell)?].map(|rm| rm.explicit_rate.rate().mbps());
    Ok(format!("{:?} RM on VCI {}, ER {from:.1} -> {to:.1} Mbps", before.direction, header.vci()))
}

fn main() {
    let rm = |direction, vci, rate| RmPayload::new(direction, mbps(rate)).to_cell(Header::uni(0, vci));
    let mut data = Cell::zeroed();
    Header::uni(0, 32).emit(&mut data);
    let mut damaged = rm(Direction::Backward, 35, 100.0);
    damaged.payload_mut()[2] ^= 1;
    let cells = [
        data,
        rm(Direction::Forward, 32, 149.76),
        rm(Direction::Backward, 33, 149.76),
        rm(Direction::Backward, 34, 10.0),
        damaged,
    ];

    let mut buffer = cells.map(Cell::into_inner).concat();
    for bytes in buffer.chunks_mut(CELL_BYTES) {
        println!("{}", switch(bytes, mbps(45.0)).unwrap_or_else(|error| format!("dropped: {error}")));
    }
}
