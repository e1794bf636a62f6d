//! Turning whole passes into the time of as many elements as criterion asks for.

use std::time::Duration;

use crate::Stopwatch;

/// Answers criterion's requests for one benchmark.
///
/// A few elements are too quick to time, and part of a pass has another mix of work than the whole. So this
/// runs whole passes until it has enough elements, and scales their time to the number asked for.
#[derive(Debug, Default)]
pub struct Sampler {
    last_request: u64,
    /// The elements and the time of the passes that last ran.
    measured: u64,
    elapsed: Duration,
}

impl Sampler {
    /// The nanoseconds that this many elements take. `run_pass` is usually [`crate::Bench::measure`].
    pub fn nanos_for(&mut self, elements: u64, mut run_pass: impl FnMut() -> Stopwatch) -> f64 {
        // Criterion warms up by doubling its request from one, and plans its samples by how long that takes.
        // A new pass for each small request would make an element seem far slower than it is.
        let is_covered_warm_up = elements == 2 * self.last_request && elements < self.measured;
        if !is_covered_warm_up {
            (self.measured, self.elapsed) = (0, Duration::ZERO);
            while self.measured < elements.max(1) {
                let pass = run_pass();
                self.measured += pass.elements as u64;
                self.elapsed += pass.elapsed;
            }
        }
        self.last_request = elements;
        self.elapsed.as_nanos() as f64 * elements as f64 / self.measured as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Checks the time of each request, when a pass has 1,000 elements of 2.5 ns. Returns the passes of each.
    fn passes_for(requests: &[u64]) -> Vec<u32> {
        let (mut sampler, mut pass) = (Sampler::default(), Stopwatch::default());
        (pass.elements, pass.elapsed) = (1000, Duration::from_nanos(2500));
        let answer = |&elements| {
            let mut passes = 0;
            let nanos = sampler.nanos_for(elements, || {
                passes += 1;
                pass
            });
            assert_eq!(nanos, 2.5 * elements as f64);
            passes
        };
        requests.iter().map(answer).collect()
    }

    #[test]
    fn each_sample_is_timed_afresh_in_the_fewest_whole_passes() {
        assert_eq!(passes_for(&[1, 1, 999, 1000, 1001, 123_456, 123_456]), [1, 1, 1, 1, 2, 124, 124]);
    }

    #[test]
    fn a_warm_up_runs_no_second_pass_until_it_outgrows_the_first() {
        assert_eq!(passes_for(&[128, 256, 512, 1024, 2048]), [1, 0, 0, 2, 3]);
    }
}
