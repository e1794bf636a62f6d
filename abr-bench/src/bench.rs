//! One benchmark, which criterion times and callgrind counts.

use std::cell::LazyCell;
use std::hint::black_box;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

/// The least time that two readings of the clock show with no work between them. It would be a third of the
/// figure for the quickest FRMs, which are timed a few at a time.
static CLOCK_OVERHEAD: LazyLock<Duration> =
    LazyLock::new(|| (0..1000).map(|_| Instant::now().elapsed()).min().unwrap_or_default());

/// A workload that runs in passes of many elements. An element is a BRM, an FRM, a cell, a look-up or a report.
pub struct Bench {
    /// `GROUP/FUNCTION` or `GROUP/FUNCTION/PARAMETER`, as criterion prints it.
    pub id: String,
    pass: Box<dyn FnMut(&mut Stopwatch)>,
}

impl Bench {
    /// The state is set up at the first pass, so a benchmark that is not run costs nothing.
    pub(crate) fn new<State: 'static>(
        id: impl Into<String>,
        set_up: impl FnOnce() -> State + 'static,
        mut pass: impl FnMut(&mut State, &mut Stopwatch) + 'static,
    ) -> Self {
        let mut state = LazyCell::new(set_up);
        Self { id: id.into(), pass: Box::new(move |stopwatch| pass(&mut state, stopwatch)) }
    }

    /// The first part of the id. Criterion compares the benchmarks of a group in one chart.
    pub fn group(&self) -> &str {
        self.id.split_once('/').map_or(&self.id, |(group, _)| group)
    }

    /// The rest of the id.
    pub fn function_and_parameter(&self) -> (&str, Option<&str>) {
        let mut parts = self.id.splitn(3, '/').skip(1);
        (parts.next().unwrap_or_default(), parts.next())
    }

    /// Runs a pass that is neither timed nor counted, to set up and to fill the processor's caches.
    pub fn warm_up(&mut self) {
        (self.pass)(&mut Stopwatch::default());
    }

    /// Runs a pass. Callgrind is told this function's name, and reports a count after each call.
    #[inline(never)]
    pub fn measure(&mut self) -> Stopwatch {
        let mut stopwatch = Stopwatch { is_on: true, ..Stopwatch::default() };
        (self.pass)(&mut stopwatch);
        stopwatch
    }
}

/// The measured part of a pass.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stopwatch {
    /// The elements that it handled.
    pub elements: usize,
    pub(crate) elapsed: Duration,
    is_on: bool,
}

impl Stopwatch {
    pub(crate) fn time(&mut self, elements: usize, mut work: impl FnMut()) {
        let work: &mut dyn FnMut() = &mut work;
        if !self.is_on {
            return black_box(work)();
        }
        let start = Instant::now();
        counted(work);
        self.elapsed += start.elapsed().saturating_sub(*CLOCK_OVERHEAD);
        self.elements += elements;
    }
}

/// Callgrind is told this function's name, and counts only inside it.
#[inline(never)]
fn counted(work: &mut dyn FnMut()) {
    work();
    // Otherwise the call above becomes a jump, which leaves this function before the work is done.
    black_box(());
}
