//! Runs one pass of some benchmarks, for callgrind to count. It prints each one's elements, a line for each.
//!
//! The benchmarks are compiled in the library, so this runs the same code that criterion times, and
//! counting needs no build of criterion.

use std::env;
use std::process::ExitCode;

use abr_bench::suite;

const USAGE: &str = "Usage: abr-bench ID...\n`cargo bench -- --list` lists the ids.";

fn main() -> ExitCode {
    let ids: Vec<_> = env::args_os().skip(1).collect();
    if ids.is_empty() {
        eprintln!("{USAGE}");
        return ExitCode::FAILURE;
    }
    let mut benches = suite();
    for id in ids {
        let Some(at) = benches.iter().position(|bench| id == *bench.id) else {
            eprintln!("{} is not a benchmark, or is named twice.\n{USAGE}", id.display());
            return ExitCode::FAILURE;
        };
        let mut bench = benches.swap_remove(at);
        bench.warm_up();
        println!("{}", bench.measure().elements);
    }
    ExitCode::SUCCESS
}
