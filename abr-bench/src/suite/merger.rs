//! A report to the merger for unasked reports, and the poll that follows it.

use std::hint::black_box;
use std::time::Duration;

use abr_consolidate::Merger;
use abr_consolidate::merger::Config;

use crate::{Bench, Random};

const REPORTS: usize = 4096;

pub(super) fn all() -> impl Iterator<Item = Bench> {
    let plain = [10, 100, 1000, 10_000, 100_000].map(|branches| reports("report", branches, 0));
    plain.into_iter().chain([reports("report-ignoring-half", 100_000, 50_000)])
}

/// Branches and rates are drawn evenly, so every report moves its branch to a new place in the ranking.
fn reports(name: &str, branches: u32, ignored: usize) -> Bench {
    let set_up = move || {
        let (mut config, mut random) = (Config::default(), Random::default());
        // No branch expires, so their number stays as named.
        (config.ignore_slowest, config.expiry) = (ignored, Duration::MAX);
        let mut merger = Merger::new(config).expect("a valid config");
        (0..branches).for_each(|branch| merger.report(Duration::ZERO, branch, rate(&mut random)));
        (merger, random, Duration::ZERO)
    };
    // Each branch reports twice a second on average.
    let gap = Duration::from_millis(500) / branches;
    Bench::new(format!("merger/{name}/{branches}"), set_up, move |(merger, random, now), stopwatch| {
        stopwatch.time(REPORTS, || {
            for _ in 0..REPORTS {
                *now += gap;
                merger.report(*now, random.below(branches), rate(random));
                black_box(merger.poll(*now));
            }
        });
    })
}

fn rate(random: &mut Random) -> u64 {
    u64::from(200_000 + random.below(5_000_000))
}
