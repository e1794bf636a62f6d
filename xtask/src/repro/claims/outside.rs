//! Unicast sources against YATS, TU Dresden's ATM simulator, which has an ERICA of its own.

use super::{Bound, CELLS, Claim, MBPS, MS, PERCENT};
use crate::repro::experiments::configurations::peak_queue;
use crate::repro::experiments::{Spread, Study, or_nan};

pub(super) fn claims(study: &Study) -> Vec<Claim> {
    two_sources(study).into_iter().chain(five_sources(study)).collect()
}

fn five_sources(study: &Study) -> Vec<Claim> {
    let [waiting, ahead] = &study.configurations.five_sources;
    let claim = |id, statement| Claim::new("five-sources", id, statement);
    let sources = waiting.connections.iter().chain(&ahead.connections);
    let rates = Spread::of(sources.map(|source| or_nan(source.final_acr_mbps)));
    vec![
        claim("rate", "The rates at the end of both runs")
            .expects("YATS: 26.96 Mbps", Bound::Near(26.96, 3.0), MBPS)
            .value("lowest", rates.lowest)
            .value("highest", rates.highest),
        claim("queue", "The peak queue when RM cells wait with the data")
            .expects("YATS: 112,808 cells", Bound::Near(112_808.0, 3.0), CELLS)
            .value("Sw1", peak_queue(waiting)),
        claim("queue-rm-priority", "The peak queue when RM cells go ahead of the data")
            .expects("YATS: 64,947 cells", Bound::Near(64_947.0, 3.0), CELLS)
            .value("Sw1", peak_queue(ahead)),
    ]
}

fn two_sources(study: &Study) -> Vec<Claim> {
    let configuration = &study.configurations.two_sources;
    let run = &configuration.runs[7];
    let sources = &run.summary().connections;
    let claim = |id, statement| Claim::new(configuration.name, id, statement);
    let for_each_source = |claim, read: fn(&_) -> Option<f64>| {
        sources.iter().fold(claim, |claim: Claim, source| claim.value(&source.name, or_nan(read(source))))
    };
    let rates = Spread::of(sources.iter().map(|source| or_nan(source.final_acr_mbps)));
    vec![
        // The band runs from the fair rate, as the rate word truncates it, to 1 + δ times that rate.
        for_each_source(claim("rate", "The rates end within ERICA's band"), |source| source.final_acr_mbps)
            .expects("YATS: 67.39 Mbps", Bound::Between(67.29, 74.13), MBPS),
        claim("equal", "The two rates are equal")
            .expects("YATS: equal", Bound::AtMost(1.0), PERCENT)
            .value("gap", 100.0 * (rates.highest - rates.lowest) / rates.mean),
        for_each_source(claim("settling", "The time that they take to settle"), |source| source.settling_ms)
            .expects("YATS: about 57 ms", Bound::Near(57.0, 3.0), MS),
        claim("queue", "The peak queue")
            .expects("YATS: 19,948 cells", Bound::Near(19_948.0, 3.0), CELLS)
            .value(&run.bottleneck().from, run.peak_queue()),
    ]
}
