//! `cargo bench`: criterion times each benchmark, and the run ends with a table of what one BRM costs.

mod per_element;

use std::path::{self, Path, PathBuf};
use std::time::Duration;
use std::{env, io, mem};

use abr_bench::{Bench, CriterionFolder, Sampler, brm_table, suite};
use criterion::{
    AxisScale, BenchmarkGroup, BenchmarkId, Criterion, PlotConfiguration, PlottingBackend, SamplingMode,
    Throughput,
};

use self::per_element::PerElement;

fn main() -> io::Result<()> {
    let mut benches = suite().into_iter().peekable();
    let path = criterion_home()?;
    let folder = CriterionFolder::before_run(&path);
    // There are over 200 benchmarks, so each gets under half a second. Flags override these settings.
    let mut criterion = Criterion::default()
        .with_measurement(PerElement)
        .output_directory(&path)
        .plotting_backend(PlottingBackend::Plotters)
        .warm_up_time(Duration::from_millis(100))
        .measurement_time(Duration::from_millis(300))
        .sample_size(20)
        .nresamples(2000)
        .configure_from_args();
    if env::args_os().any(|argument| argument == "--discard-baseline") {
        // Criterion draws a group's charts from the samples that it has saved, and panics if there are none.
        criterion = criterion.without_plots();
    }

    let mut ids_run = Vec::new();
    while let Some(name) = benches.peek().map(|bench| bench.group().to_owned()) {
        let mut group = criterion.benchmark_group(&name);
        // Flat samples have equal lengths. Linear ones would start far shorter than a pass.
        group.sampling_mode(SamplingMode::Flat);
        group.plot_config(PlotConfiguration::default().summary_scale(AxisScale::Logarithmic));
        // Each benchmark is dropped once it has run, since some hold hundreds of megabytes.
        while let Some(mut bench) = benches.next_if(|bench| bench.group() == name) {
            if run(&mut group, &mut bench) {
                ids_run.push(bench.id);
            }
        }
        group.finish();
    }
    criterion.final_summary();
    print_ending(&folder, &ids_run)
}

/// Where criterion would write by itself. It has no way to tell us, so we choose the folder and tell it.
fn criterion_home() -> io::Result<PathBuf> {
    match env::var_os("CRITERION_HOME") {
        Some(home) if !home.is_empty() => path::absolute(home),
        _ => Ok(Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("criterion")),
    }
}

/// Returns whether criterion ran the benchmark. Under `--load-baseline` it does not, but saves new estimates.
fn run(group: &mut BenchmarkGroup<'_, PerElement>, bench: &mut Bench) -> bool {
    let (id, size) = match bench.function_and_parameter() {
        (function, Some(parameter)) => (BenchmarkId::new(function, parameter), parameter.parse().ok()),
        (function, None) => (BenchmarkId::from_parameter(function), None),
    };
    // This count only places the benchmark on the chart's x axis: see `PerElement`.
    group.throughput(Throughput::Elements(size.unwrap_or(1)));
    let (mut sampler, mut has_run) = (Sampler::default(), false);
    group.bench_function(id, |bencher| {
        if !mem::replace(&mut has_run, true) {
            // Criterion plans its samples by how long its first calls take, so the set-up stays out of them.
            bench.warm_up();
        }
        bencher.iter_custom(|elements| sampler.nanos_for(elements, || bench.measure()));
    });
    has_run
}

fn print_ending(folder: &CriterionFolder, ids_run: &[String]) -> io::Result<()> {
    let mut estimates = Vec::new();
    for id in ids_run {
        estimates.extend(folder.new_estimate(id)?.map(|nanos| (id.as_str(), nanos)));
    }
    if let Some(table) = brm_table(&estimates) {
        println!("{table}");
    }
    if let Some(report) = folder.new_report() {
        println!("Criterion's report: {}", report.display());
    }
    Ok(())
}
