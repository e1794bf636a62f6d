//! The cost of RM cells on the wire, alone and around a branch point.

use std::hint::black_box;
use std::time::Duration;

use abr_bench::{PEAK, Traffic, any_branch_point};
use abr_cells::{Cell, Direction, Header, Interface, RmPayload};
use abr_consolidate::{Algorithm, AtmFeedback, BranchId, Unlimited};
use criterion::{Criterion, Throughput};

use crate::group;

const FAN_OUT: u32 = 4;
/// Each iteration handles this many different cells.
const CELLS: usize = 16_384;
const FIRST_VCI: u16 = 32;

/// Rounds of an FRM and its BRMs. A BRM's VCI tells its branch.
fn wire_cells() -> Vec<Cell> {
    let (mut traffic, mut cells) = (Traffic::new(FAN_OUT), Vec::new());
    while cells.len() < CELLS {
        let round = traffic.next_round();
        let brms =
            round.brms.iter().map(|brm| (Direction::Backward, brm.branch.index() as u16, brm.feedback));
        for (direction, branch, feedback) in [(Direction::Forward, 0, PEAK)].into_iter().chain(brms) {
            let mut payload = with_feedback(RmPayload::new(direction, PEAK.explicit_rate), feedback);
            payload.current_rate = round.current_rate.explicit_rate;
            cells.push(payload.to_cell(Header::uni(1, FIRST_VCI + branch)));
        }
    }
    cells.truncate(CELLS);
    cells
}

#[inline]
fn with_feedback(mut payload: RmPayload, feedback: AtmFeedback) -> RmPayload {
    payload.explicit_rate = feedback.explicit_rate;
    (payload.congestion, payload.no_increase) = (feedback.congestion, feedback.no_increase);
    payload
}

/// Checks the HEC and the CRC-10 too.
#[inline]
fn parse(cell: &Cell) -> (Header, RmPayload) {
    (
        Header::parse(cell, Interface::Uni).expect("a good header"),
        RmPayload::parse(cell).expect("a good payload"),
    )
}

#[inline]
fn emit(header: Header, payload: &RmPayload, out: &mut Cell) {
    header.emit(out);
    payload.emit(out);
    black_box(out);
}

pub(crate) fn codec(criterion: &mut Criterion) {
    let (cells, mut out) = (wire_cells(), Cell::zeroed());
    let parsed: Vec<_> = cells.iter().map(parse).collect();
    let mut group = group(criterion, "cell");
    group.throughput(Throughput::Elements(CELLS as u64));
    group.bench_function("parse", |bencher| {
        bencher.iter(|| {
            for cell in &cells {
                black_box(&parse(cell));
            }
        });
    });
    group.bench_function("emit", |bencher| {
        bencher.iter(|| parsed.iter().for_each(|(header, payload)| emit(*header, payload, &mut out)));
    });
    group.bench_function("update", |bencher| {
        // Fresh cells each time, or no ER would be left to lower.
        let lower_all = |cells: &mut Vec<Cell>| {
            for (cell, (_, other)) in cells.iter_mut().zip(parsed.iter().rev()) {
                black_box(cell).lower_explicit_rate(other.explicit_rate).expect("an RM cell");
            }
        };
        bencher.iter_batched_ref(|| cells.clone(), lower_all, criterion::BatchSize::PerIteration);
    });
}

/// Parses, consolidates and emits. As the worst case, a cell is emitted even when the algorithm holds it.
pub(crate) fn whole_path(criterion: &mut Criterion) {
    let (cells, mut out) = (wire_cells(), Cell::zeroed());
    let mut group = group(criterion, "whole-path");
    group.throughput(Throughput::Elements(CELLS as u64));
    for &algorithm in Algorithm::ALL {
        let (mut point, mut now) = (any_branch_point(algorithm, FAN_OUT), Duration::ZERO);
        let mut handle = |cell: &Cell| {
            now += Duration::from_micros(40);
            let ((header, payload), point) = (parse(cell), black_box(&mut point));
            let feedback = AtmFeedback::new(payload.explicit_rate)
                .with_congestion(payload.congestion)
                .with_no_increase(payload.no_increase);
            let decision = if payload.direction == Direction::Forward {
                point.on_frm(now, feedback, AtmFeedback::new(payload.current_rate), &mut Unlimited)
            } else {
                let branch = BranchId::new((header.vci() - FIRST_VCI).into());
                point.on_brm(now, branch, feedback, &mut Unlimited).expect("a known branch")
            };
            emit(header, &with_feedback(payload, decision.feedback().unwrap_or(feedback)), &mut out);
        };
        group.bench_function(algorithm.name(), |bencher| bencher.iter(|| cells.iter().for_each(&mut handle)));
    }
}
