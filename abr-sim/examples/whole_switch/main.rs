//! A switch from the three core crates, between a source and two leaves. The source starts too fast for one
//! leaf's link, and the switch slows it down. Nothing here uses the simulator.
//!
//! Run it with `cargo run -p abr-sim --example whole_switch`. The switch itself is in switch.rs.

mod switch;

use std::collections::BTreeMap;
use std::time::Duration;

use abr_cells::{Cell, CellRate, Direction, Header, RateWord, RmPayload};
use abr_consolidate::{Algorithm, BranchSetup};
use switch::{Departure, Result, SetUp, Switch};

const ROOT: usize = 0;
/// The source's link, and then the leaves'.
const LINKS: [CellRate; 3] =
    [CellRate::from_mbps(150.0), CellRate::from_mbps(150.0), CellRate::from_mbps(50.0)];
const LEAF_ROUND_TRIP: Duration = Duration::from_micros(500);
const HEADER: Header = Header::uni(0, 32);

fn main() -> Result<()> {
    let (peak_rate, mut rate) = (LINKS[ROOT], CellRate::from_mbps(100.0));
    let mut switch = Switch::new(Algorithm::ImmediateRate, &abr_erica::Config::auto(), &LINKS)?;
    let branches = [1, 2].map(|port| (port, BranchSetup::new(LEAF_ROUND_TRIP))).into();
    let (initial_rate, minimum_rate) = (rate, CellRate::ZERO);
    switch.connect(&SetUp { header: HEADER, root: ROOT, branches, peak_rate, initial_rate, minimum_rate })?;
    println!("0.00 ms: the source sends at {:.1} Mbps", rate.mbps());

    // The cells on their way to the switch, by time and port.
    let mut arrivals = BTreeMap::from([((Duration::ZERO, ROOT), source_cell(0, peak_rate, rate))]);
    let mut cells_sent = 1;
    while let Some(((now, port), cell)) = arrivals.pop_first().filter(|_| cells_sent < 5000) {
        for Departure { time, port, cell } in switch.receive(now, port, cell)? {
            let Ok(mut rm) = RmPayload::parse(&cell) else { continue };
            if port != ROOT {
                // A leaf turns each FRM around.
                rm.direction = Direction::Backward;
                arrivals.insert((time + LEAF_ROUND_TRIP, port), rm.to_cell(HEADER));
            } else if rm.explicit_rate != RateWord::truncating(rate) {
                rate = rm.explicit_rate.rate();
                println!("{:.2} ms: a BRM sets it to {:.1} Mbps", time.as_secs_f64() * 1e3, rate.mbps());
            }
        }
        if port == ROOT {
            let gap = Duration::from_secs_f64(1.0 / rate.cells_per_second());
            arrivals.insert((now + gap, ROOT), source_cell(cells_sent, peak_rate, rate));
            cells_sent += 1;
        }
    }
    Ok(())
}

/// Every 32nd cell is an FRM.
fn source_cell(number: u32, peak_rate: CellRate, rate: CellRate) -> Cell {
    if !number.is_multiple_of(32) {
        let mut data = Cell::zeroed();
        HEADER.emit(&mut data);
        return data;
    }
    let mut frm = RmPayload::new(Direction::Forward, RateWord::truncating(peak_rate));
    frm.current_rate = RateWord::truncating(rate);
    frm.to_cell(HEADER)
}
