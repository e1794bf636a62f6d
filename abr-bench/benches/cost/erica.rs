//! ERICA's cost for each cell that passes a port.

use std::hint::black_box;
use std::time::Duration;

use abr_bench::{LINK_RATE, Random};
use abr_cells::CellRate;
use abr_erica::{Config, Port, QueueControl, VcId};
use criterion::{Criterion, Throughput};

use crate::group;

const VCS: u32 = 16;
const CELLS: u32 = 1 << 16;
const CELLS_PER_FRM: usize = 32;

/// Cells of 16 connections in random order, near the link's rate. One in 32 is an FRM, and brings a BRM.
pub(crate) fn cell(criterion: &mut Criterion) {
    let mut random = Random::default();
    let cells: Vec<_> =
        (0..CELLS).map(|_| (VcId::new(random.below(VCS)), 2000 + random.below(2000))).collect();
    let rates: Vec<_> =
        cells.chunks(CELLS_PER_FRM).map(|_| CellRate::from_mbps(random.between(5.0, 12.0))).collect();
    let mut group = group(criterion, "erica");
    group.throughput(Throughput::Elements(CELLS.into()));
    for (name, queue_control) in [("plain", None), ("plus", Some(QueueControl::default()))] {
        let (mut config, mut nanos) = (Config::default(), 0);
        config.queue_control = queue_control;
        let mut port = Port::new(&config, LINK_RATE, Duration::ZERO).expect("a valid config");
        (0..VCS).for_each(|vc| port.add_vc(VcId::new(vc), CellRate::ZERO).expect("a new VC"));
        group.bench_function(name, |bencher| {
            bencher.iter(|| {
                for (at, &(vc, gap_nanos)) in cells.iter().enumerate() {
                    let port = black_box(&mut port);
                    if at % CELLS_PER_FRM == 0 {
                        port.on_frm(vc, rates[at / CELLS_PER_FRM]).expect("a known VC");
                        black_box(port.on_brm(vc).expect("a known VC"));
                    } else {
                        port.on_data_cell(vc);
                    }
                    nanos += u64::from(gap_nanos);
                    port.poll(Duration::from_nanos(nanos), at as u64 % 512);
                }
            });
        });
    }
}
