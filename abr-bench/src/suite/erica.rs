//! ERICA's cost for each cell that passes a port.

use std::hint::black_box;
use std::time::Duration;

use abr_cells::CellRate;
use abr_erica::{Config, Port, QueueControl, VcId};

use crate::{Bench, LINK_RATE, Random};

const VCS: u32 = 16;
const CELLS: usize = 1 << 16;
const CELLS_PER_FRM: usize = 32;

pub(super) fn all() -> [Bench; 2] {
    [cell("erica/plain", None), cell("erica/plus", Some(QueueControl::default()))]
}

/// Cells of 16 connections in random order, near the link's rate. One in 32 is an FRM, and brings a BRM.
fn cell(id: &str, queue_control: Option<QueueControl>) -> Bench {
    let set_up = move || {
        let (mut random, mut config) = (Random::default(), Config::default());
        let cells: Vec<_> =
            (0..CELLS).map(|_| (VcId::new(random.below(VCS)), 2000 + random.below(2000))).collect();
        let rates: Vec<_> =
            cells.chunks(CELLS_PER_FRM).map(|_| CellRate::from_mbps(random.between(5.0, 12.0))).collect();
        config.queue_control = queue_control;
        let mut port = Port::new(&config, LINK_RATE, Duration::ZERO).expect("a valid config");
        (0..VCS).for_each(|vc| port.add_vc(VcId::new(vc), CellRate::ZERO).expect("a new VC"));
        (cells, rates, port, 0)
    };
    Bench::new(id, set_up, |(cells, rates, port, nanos), stopwatch| {
        stopwatch.time(CELLS, || {
            for (at, &(vc, gap_nanos)) in cells.iter().enumerate() {
                let port = black_box(&mut *port);
                if at % CELLS_PER_FRM == 0 {
                    port.on_frm(vc, rates[at / CELLS_PER_FRM]).expect("a known VC");
                    black_box(port.on_brm(vc).expect("a known VC"));
                } else {
                    port.on_data_cell(vc);
                }
                *nanos += u64::from(gap_nanos);
                port.poll(Duration::from_nanos(*nanos), at as u64 % 512);
            }
        });
    })
}
