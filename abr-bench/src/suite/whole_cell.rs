//! All that a switch does with a cell, from the bytes that arrive to those that leave.

use std::cell::LazyCell;
use std::hint::black_box;
use std::rc::Rc;
use std::time::Duration;

use abr_consolidate::Algorithm;

use crate::{Arrival, Bench, CELL_TIME, Fabric, Kind, ROUND_CELLS, arrivals};

/// Cells that many benchmarks share.
type Stream = Rc<LazyCell<Vec<Arrival>>>;

pub(super) fn all() -> Vec<Bench> {
    let [mixed, sorted] = [arrivals, sorted_by_kind].map(|make| Stream::new(LazyCell::new(make)));
    let cases = [
        ("mix", &mixed, None),
        ("data", &sorted, Some(Kind::Data)),
        ("frm", &sorted, Some(Kind::Frm)),
        ("brm", &sorted, Some(Kind::Brm)),
    ];
    let benches = |&algorithm| {
        cases.map(|(case, stream, only)| {
            bench(format!("whole-cell/{algorithm}/{case}"), algorithm, Rc::clone(stream), only)
        })
    };
    Algorithm::ALL.iter().flat_map(benches).collect()
}

/// One cell is too quick to time, so each round's cells of a kind are put together.
fn sorted_by_kind() -> Vec<Arrival> {
    let mut cells = arrivals();
    cells.chunks_mut(ROUND_CELLS).for_each(|round| round.sort_by_key(|arrival| arrival.kind));
    cells
}

/// The switch gets every cell, even if `only` one kind is timed.
fn bench(id: String, algorithm: Algorithm, stream: Stream, only: Option<Kind>) -> Bench {
    let set_up = move || (Fabric::new(algorithm), Duration::ZERO);
    Bench::new(id, set_up, move |(fabric, now), stopwatch| {
        for cells in stream.chunk_by(|a, b| only.is_none() || a.kind == b.kind) {
            if only.is_none_or(|kind| kind == cells[0].kind) {
                stopwatch.time(cells.len(), || play(fabric, now, cells));
            } else {
                play(fabric, now, cells);
            }
        }
    })
}

#[inline(never)]
fn play(fabric: &mut Fabric, now: &mut Duration, cells: &[Arrival]) {
    for Arrival { link, cell, .. } in cells {
        *now += CELL_TIME;
        let send = |_, cell: &_| {
            black_box(cell);
        };
        fabric.receive(*now, usize::from(*link), cell, send).expect("a good cell");
    }
}
