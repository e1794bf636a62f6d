//! The cost of RM cells on the wire, alone and around a branch point.

use std::hint::black_box;
use std::time::Duration;

use abr_cells::{Cell, Direction, Header, Interface, RmPayload};
use abr_consolidate::{Algorithm, AtmFeedback, BranchId, Unlimited};

use crate::{Bench, FAN_OUT, PEAK, Traffic, any_branch_point};

/// Each pass handles this many different cells.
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
            let mut payload = feedback.written_into(RmPayload::new(direction, PEAK.explicit_rate));
            payload.current_rate = round.current_rate.explicit_rate;
            cells.push(payload.to_cell(Header::uni(1, FIRST_VCI + branch)));
        }
    }
    cells.truncate(CELLS);
    cells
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

pub(super) fn codec() -> Vec<Bench> {
    let with_parsed = || {
        let cells = wire_cells();
        (cells.iter().map(parse).collect::<Vec<_>>(), cells)
    };
    vec![
        Bench::new("cell/parse", wire_cells, |cells, stopwatch| {
            stopwatch.time(CELLS, || {
                for cell in &*cells {
                    black_box(&parse(cell));
                }
            });
        }),
        Bench::new("cell/emit", with_parsed, |(parsed, _), stopwatch| {
            let mut out = Cell::zeroed();
            stopwatch
                .time(CELLS, || parsed.iter().for_each(|(header, payload)| emit(*header, payload, &mut out)));
        }),
        Bench::new("cell/update", with_parsed, |(parsed, cells), stopwatch| {
            // Fresh cells each time, or no ER would be left to lower.
            let mut cells = cells.clone();
            stopwatch.time(CELLS, || {
                for (cell, (_, other)) in cells.iter_mut().zip(parsed.iter().rev()) {
                    black_box(cell).lower_explicit_rate(other.explicit_rate).expect("an RM cell");
                }
            });
        }),
    ]
}

/// Parses, consolidates and emits. As the worst case, a cell is emitted even when the algorithm holds it.
pub(super) fn parse_to_emit(algorithm: Algorithm) -> Bench {
    let set_up = move || (wire_cells(), any_branch_point(algorithm, FAN_OUT), Duration::ZERO);
    Bench::new(format!("parse-to-emit/{algorithm}"), set_up, |(cells, point, now), stopwatch| {
        let mut out = Cell::zeroed();
        stopwatch.time(CELLS, || {
            for cell in &*cells {
                *now += Duration::from_micros(40);
                let ((header, payload), point) = (parse(cell), black_box(&mut *point));
                let feedback = AtmFeedback::from(payload);
                let decision = if payload.direction == Direction::Forward {
                    point.on_frm(*now, feedback, AtmFeedback::new(payload.current_rate), &mut Unlimited)
                } else {
                    let branch = BranchId::new((header.vci() - FIRST_VCI).into());
                    point.on_brm(*now, branch, feedback, &mut Unlimited).expect("a known branch")
                };
                emit(header, &decision.feedback().unwrap_or(feedback).written_into(payload), &mut out);
            }
        });
    })
}
