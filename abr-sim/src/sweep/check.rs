//! From a plan to a study: every combination is built once before any run starts.
//!
//! That finds a wrong value early, gives each combination its identity, and shows which varied keys change
//! nothing.

use std::collections::BTreeMap;

use super::files::Files;
use super::idle::{Finding, Overrides, Survey};
use super::plan::{Axis, Plan, Seeds};
use super::samples::Samples;
use super::study::Study;
use super::{SIMULATOR, Stop, backbone, digest, in_order};
use crate::Error;
use crate::scenario::document::Document;

/// The most warnings about the networks that are passed on. Each combination may have its own.
const MAX_NETWORK_WARNINGS: usize = 5;

/// Validates every combination of a plan. Returns its study, and what the user should be warned of.
pub(crate) fn check(plan: Plan) -> Result<(Study, Vec<String>), Stop> {
    let (mut study, seeds) = Study::unchecked(plan);
    let varies_seed = matches!(seeds, Seeds::Listed(_));
    let generates = study.files.is_empty();
    if generates {
        study.files = generate(&study)?;
    }

    let mut survey = Survey::default();
    let own_seeds = check_files(&mut study, &mut survey)?;
    choose_seeds(&mut study, seeds, own_seeds)?;
    // A range is most often wrong at its end, which a large plan would take long to reach.
    for (index, axis) in study.varied.iter().enumerate() {
        study.network((axis.values.len() - 1) * study.stride(index), None)?;
    }
    let network_warnings = check_combinations(&mut study, &mut survey)?;
    study.idle = survey.conclude(&study, varies_seed);

    let samples = Samples::new(&study);
    let (networks, seeds) = (samples.axis.map(|_| samples.count()), study.seeds.len());
    study.name = match (networks, generates) {
        (Some(count), true) => format!("{count} generated backbones"),
        (Some(count), false) => format!("{count} networks"),
        (None, true) => "a generated backbone".to_owned(),
        (None, false) => study.name,
    };
    if generates && networks.is_none() && seeds > 1 {
        study.idle.warnings.push(format!(
            "all {seeds} seeds run on one mesh, since `seeds` and `seed` decide only loss and start jitter; \
             for {seeds} meshes, vary `{}` instead",
            backbone::path_of(&backbone::SEED)
        ));
    }
    let warnings = study.idle.warnings.iter().cloned().chain(network_warnings).collect();
    Ok((study, warnings))
}

/// Generates a backbone for each combination of the keys of `[backbone]`.
fn generate(study: &Study) -> Result<Files, Stop> {
    let axes = study.file_axes();
    let generate = |file| {
        let combination = study.combination(&axes, file);
        let fixed = study.fixed.iter().map(|axis| (axis, &*axis.values[0]));
        let values = fixed.chain(study.varied.iter().zip(study.values(combination)));
        let values = values.filter_map(|(axis, value)| Some((backbone::key_name(&axis.key)?, value)));
        let text = backbone::generate(values).map_err(|cause| match &*study.describe_file(combination) {
            "" => Error::Refused(format!("cannot generate the backbone: {cause}")),
            file => Error::Refused(format!("cannot generate a backbone with {file}: {cause}")),
        });
        Document::parse(text?.as_bytes(), "the generated backbone")
    };
    let mut files = Files::default();
    in_order("generating", study.count(&axes), generate, |_, document| files.add(document?))?;
    Ok(files)
}

/// Validates each file under the first values of the other keys, and returns their seeds. The study takes
/// its name from the first.
fn check_files(study: &mut Study, survey: &mut Survey) -> Result<Vec<u64>, Stop> {
    let axes = study.file_axes();
    let check = |file| {
        let network = study.network(study.combination(&axes, file), None)?;
        let scenario = network.scenario();
        Ok((scenario.name().to_owned(), scenario.seed(), Overrides::new(scenario, &study.varied)))
    };
    let (mut first_name, mut seeds) = (None, Vec::new());
    in_order("checking", study.count(&axes), check, |file, checked: Result<_, Error>| {
        let (name, seed, overrides) = checked?;
        first_name.get_or_insert(name);
        seeds.push(seed);
        survey.add_overrides(study.combination(&axes, file), overrides);
        Ok(())
    })?;
    study.name = first_name.unwrap_or_default();
    Ok(seeds)
}

/// Sets the study's seeds. Unless they are listed, each file counts up from its `own` seed, so that it gets
/// the same runs as in a plan that names it alone.
fn choose_seeds(study: &mut Study, seeds: Seeds, own: Vec<u64>) -> Result<(), Error> {
    match seeds {
        Seeds::Listed(seeds) => study.seeds = seeds,
        Seeds::Count(count) => {
            if let Some(seed) = own.iter().find(|seed| seed.checked_add(count - 1).is_none()) {
                return Err(Error::Refused(format!("{count} seeds from {seed} go past the largest seed")));
            }
            study.seeds = (0..count).map(|offset| own[0] + offset).collect();
            if own.iter().any(|&seed| seed != own[0]) {
                study.first_seeds = own;
            }
        }
    }
    Ok(())
}

/// Routes every combination, and gives each its identity. Returns the first few warnings about the networks.
fn check_combinations(study: &mut Study, survey: &mut Survey) -> Result<Vec<String>, Stop> {
    let columns = study.columns();
    let paths: Vec<_> = study.varied.iter().map(Axis::path).collect();
    let check = |combination| {
        let network = study.network(combination, Some(0))?;
        let identity = digest(format!("{SIMULATOR}\n{columns:?}\n{}", network.scenario().to_toml()));
        Ok((identity, network.warnings(), Finding::new(&network, &paths)))
    };
    // Each warning is kept with the first combination that gave it.
    let (mut identities, mut kept) = (Vec::new(), BTreeMap::new());
    let count = study.varied.iter().map(|axis| axis.values.len()).product();
    in_order("checking", count, check, |combination, checked: Result<_, Error>| {
        let (identity, warnings, finding) = checked?;
        survey.add(finding);
        identities.push(identity);
        for warning in warnings.into_iter().take(MAX_NETWORK_WARNINGS - kept.len()) {
            kept.entry(warning).or_insert(combination);
        }
        Ok(())
    })?;
    study.identities = identities;
    let placed = kept.into_iter().map(|(warning, combination)| match &*study.describe_file(combination) {
        "" => warning,
        file => format!("with {file}: {warning}"),
    });
    Ok(placed.collect())
}
