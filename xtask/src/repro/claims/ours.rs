//! What algorithm 8 must show, on every built-in.

use abr_sim::unstable::number;

use super::{Bound, CELLS, COUNT, Claim, MS, PERCENT, Unit};
use crate::repro::experiments::configurations::{Configuration, Run};
use crate::repro::experiments::cost::FAN_OUTS;
use crate::repro::experiments::{Spread, Study, or_nan};

pub(super) fn claims(study: &Study) -> Vec<Claim> {
    let [few, many] = study.cost[8].operations_per_brm;
    let growth = f64::from(FAN_OUTS[1].ilog2()) / f64::from(FAN_OUTS[0].ilog2());
    let cost = Claim::new("one branch point", "cost", "Operations per BRM grow no faster than log(fan-out)")
        .expects(format!("fan-out {}: {few:.1}", FAN_OUTS[0]), Bound::AtMost(few * growth), Unit("", 1))
        .value(format!("fan-out {}", number(FAN_OUTS[1].into(), 0)), many);
    study.configurations.builtins().into_iter().flat_map(requirements).chain([cost]).collect()
}

fn requirements(configuration: &Configuration) -> [Claim; 4] {
    let runs = &configuration.runs;
    let claim = |id, statement| Claim::new(configuration.name, id, statement);
    let against = |claim: Claim, rival: u8, margin: f64, unit: Unit, read: fn(&Run) -> f64| {
        let theirs = read(&runs[rival]);
        let reference = format!("{rival}: {}{}", number(theirs, unit.1), unit.0);
        claim.expects(reference, Bound::AtMost(theirs * margin), unit).under(8..=8, runs, read)
    };
    [
        against(claim("noise", "No more noise than 4"), 4, 1.0, PERCENT, Run::noise_percent),
        against(claim("response", "Overload response is within 5% of 7's"), 7, 1.05, MS, slowest),
        against(claim("queue", "The peak queue is within 5% of 7's"), 7, 1.05, CELLS, Run::peak_queue),
        claim("ratio", "BRMs never outnumber FRMs")
            .expects("", Bound::AtMost(0.0), COUNT)
            .value("most in excess", most_excess_brms(&runs[8])),
    ]
}

/// The slowest overload response among the multicasts, or among all sources if there is no multicast.
/// Unicasts are left out, since a slow one would hide a multicast's delay.
fn slowest(run: &Run) -> f64 {
    let peers =
        run.summary().connections.iter().filter(|other| other.leaves.len() == run.source().leaves.len());
    Spread::of(peers.map(|source| or_nan(source.overload_response_ms))).highest
}

/// The most by which BRMs outnumbered FRMs: at any instant at a branch point, or at the end at a source.
fn most_excess_brms(run: &Run) -> f64 {
    let at_branch_points = run.summary().branch_points.iter().map(|point| point.max_brm_excess);
    let at_sources =
        run.summary().connections.iter().map(|source| source.brm_received.saturating_sub(source.frm_sent));
    or_nan(at_branch_points.chain(at_sources).max().map(|excess| excess as f64))
}
