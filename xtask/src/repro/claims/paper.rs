//! The claims of the paper's section 8.2, and that of 7.2 on `SkipIncrease`.

use super::Bound::{self, Above, AtMost, Below, Near};
use super::{CELLS, COUNT, Claim, MBPS, MS, PERCENT};
use crate::repro::experiments::configurations::{
    Chains, Configuration, LONG_RUN, Run, SMALL_RIF, peak_queue,
};
use crate::repro::experiments::{Halves, Spread, Study, or_nan};

/// A rate oscillates if its deviation is above the first of these shares of the fair rate, and is flat if it
/// is below the second.
pub(super) const OSCILLATES: f64 = 0.1;
const FLAT: f64 = 0.01;

pub(super) fn claims(study: &Study) -> Vec<Claim> {
    let all = &study.configurations;
    let mut with_erica = all.multicasts();
    with_erica.retain(|configuration| configuration.name != all.chains.erica_plus.name);
    let groups = [
        chain(&all.chains, |number| study.noise[number].chain_percent, 1.0),
        remedies(&all.chains),
        vec![slower_rise(study)],
        modified_chain(&all.modified_chain),
        parking_lot(&all.parking_lot),
        vec![skip_increase_with_erica(&with_erica), skip_increase_with_erica_plus(&all.chains)],
    ];
    groups.into_iter().flatten().collect()
}

pub(super) fn fair_mbps(configuration: &Configuration) -> f64 {
    or_nan(configuration.runs[7].source().fair_rate_mbps)
}

/// By how much the second half of a run raises the peak queue.
fn growth_percent(halves: &Halves) -> f64 {
    100.0 * (peak_queue(&halves.end) / peak_queue(&halves.halfway) - 1.0)
}

/// The claims on the chain. `noise` gives an algorithm's percentage of noise over several start offsets, and
/// `rate_factor` converts a rate to the paper's scale.
pub(crate) fn chain(chains: &Chains, noise: impl Fn(u8) -> Spread, rate_factor: f64) -> Vec<Claim> {
    let (chain, long) = (&chains.erica, &chains.long_erica);
    let (runs, fair) = (&chain.runs, fair_mbps(chain));
    let claim = |id, statement: &str| Claim::new(chain.name, id, statement);
    let rival_mbps = |run: &Run| or_nan(run.summary().connection("S4").and_then(|rival| rival.mean_acr_mbps));
    // A queue that grows evenly from nothing gains 100%, and a bounded one nothing.
    let unbounded = |id, which, numbers| {
        claim(
            id,
            &format!(
                "No bound on the queue under {which} (rise of its peak in the second half of {LONG_RUN})"
            ),
        )
        .expects("unbounded queues", Above(50.0), PERCENT)
        .under(numbers, long, growth_percent)
    };
    vec![
        claim("oscillates", "S1 oscillates under 1 to 3 (deviation of ACR)")
            .expects("rate oscillations", Above(OSCILLATES * fair), MBPS)
            .under(1..=3, runs, Run::deviation_mbps),
        claim("worst", "3 is the noisiest (mean noise over start offsets, against that of 1 and 2)")
            .expects("especially 3", Above(noise(1).mean.max(noise(2).mean)), PERCENT)
            .for_each(3..=3, |number| noise(number).mean),
        claim("mean", "S1's mean rate under 1 to 3")
            .expects("about 103 Mbps", Near(103.0, 5.0), MBPS)
            .under(1..=3, runs, |run| rate_factor * run.mean_mbps())
            .if_it_differs(
                "The paper's 103 Mbps is about halfway between the fair rate and ERICA's target, as if S1 \
                 were told the wrong rate half of the time. Here it is told so less often.",
            ),
        claim("rival", "S4 stays at half of the link under 1 to 3 (mean rate)")
            .expects("half of the bandwidth", Bound::about(149.76 / 2.0), MBPS)
            .under(1..=3, runs, rival_mbps),
        claim(
            "grows",
            "The queue keeps growing under 1 to 3 (rise of its peak in the second half of the run)",
        )
        .expects("instability", Above(0.0), PERCENT)
        .under(1..=3, runs, |run| growth_percent(&run.halves)),
        unbounded("unbounded-1-and-3", "1 and 3", 1..=1).under(3..=3, long, growth_percent),
        unbounded("unbounded-2", "2", 2..=2).if_it_differs(
            "Under 2 the queue grows at first, but in this longer run the noise stops and the queue drains.",
        ),
        claim("no-noise", "4 to 7 have no noise (highest over start offsets)")
            .expects("avoid the noise completely", AtMost(0.0), PERCENT)
            .for_each(4..=7, |number| noise(number).highest),
        claim("flat", "S1 stays flat under 4 to 7 (deviation of ACR)")
            .expects("no oscillation", Below(FLAT * fair), MBPS)
            .under(4..=7, runs, Run::deviation_mbps),
        claim("late-drop", "S1 drops late under 4 to 6")
            .expects("around 60 ms", Bound::about(60.0), MS)
            .under(4..=6, runs, Run::response_ms)
            .built_into_draws(),
        // The news needs one round trip to the bottleneck, which is 6 ms.
        claim("early-drop", "S1 drops as soon as the overload is seen under 7")
            .expects("immediately", Below(10.0), MS)
            .under(7..=7, runs, Run::response_ms),
    ]
}

/// The two ways to soften the noise that the paper mentions.
pub(crate) fn remedies(all: &Chains) -> Vec<Claim> {
    let (erica_plus, small_rif) = (&all.erica_plus, &all.small_rif);
    let calmest = Spread::of((1..=3).map(|number| all.erica.runs[number].deviation_mbps())).lowest;
    vec![
        Claim::new(
            erica_plus.name,
            "bounded",
            format!(
                "ERICA+ bounds the queue under 1 to 3 (rise of its peak in the second half of {LONG_RUN})"
            ),
        )
        .expects("bounded queues", AtMost(0.0), PERCENT)
        .under(1..=3, &all.long_erica_plus, growth_percent),
        Claim::new(erica_plus.name, "oscillates", "S1 still oscillates under 1 to 3 (deviation of ACR)")
            .expects("persistent rate oscillations", Above(OSCILLATES * fair_mbps(erica_plus)), MBPS)
            .under(1..=3, &erica_plus.runs, Run::deviation_mbps),
        Claim::new(
            small_rif.name,
            "calmer",
            format!("An RIF of {SMALL_RIF} at least halves the deviation under 1 to 3"),
        )
        .expects("can be mitigated", Below(calmest / 2.0), MBPS)
        .under(1..=3, &small_rif.runs, Run::deviation_mbps),
    ]
}

fn slower_rise(study: &Study) -> Claim {
    Claim::new(
        "response network",
        "slower",
        format!("An RIF of {SMALL_RIF} delays a rise from 5 Mbps under 1 to 3"),
    )
    .expects("slows down rate increases", Above(0.0), MS)
    .under(1..=3, &study.response, |response| response.underload_with_small_rif - response.underload_at_start)
}

pub(crate) fn modified_chain(Configuration { name, runs, .. }: &Configuration) -> Vec<Claim> {
    let claim = |id, statement| Claim::new(name, id, statement);
    vec![
        claim("drop-5-and-6", "S1's drop under 5 and 6")
            .expects("around 20 ms", Bound::about(20.0), MS)
            .under(5..=6, runs, Run::response_ms),
        claim("drop-7", "S1's drop under 7").expects("less than 10 ms", Below(10.0), MS).under(
            7..=7,
            runs,
            Run::response_ms,
        ),
        claim("queue-4", "The peak queue under 4")
            .expects("over 16,000 cells", Above(16_000.0), CELLS)
            .under(4..=4, runs, Run::peak_queue),
        claim("queue-5-and-6", "The peak queue under 5 and 6")
            .expects("around 7,000 cells", Bound::about(7000.0), CELLS)
            .under(5..=6, runs, Run::peak_queue),
        claim("queue-7", "The peak queue under 7").expects("3,500 cells", Bound::about(3500.0), CELLS).under(
            7..=7,
            runs,
            Run::peak_queue,
        ),
    ]
}

/// The rates to which feedback lifts the source by over a quarter, in the first 150 ms.
fn early_leaps(run: &Run) -> impl Iterator<Item = f64> {
    let steps = run.rate().points().windows(2).filter(|pair| pair[1].0 < 150.0);
    steps.filter(|pair| pair[1].1 > 1.25 * pair[0].1).map(|pair| pair[1].1)
}

/// The lowest of the bottleneck's peak queues in each 40 ms cycle of the VBR source, from the second on.
/// In the first, the ABR cells have only begun to arrive.
fn lowest_burst_peak(run: &Run) -> f64 {
    let queue = run.bottleneck_curves().queue.points();
    let peak = |cycle| {
        let within = queue.iter().filter(|(ms, _)| (ms / 40.0) as u32 == cycle);
        within.map(|&(_, cells)| cells).fold(0.0, f64::max)
    };
    Spread::of((1..(run.summary().duration_ms / 40.0) as u32).map(peak)).lowest
}

pub(crate) fn parking_lot(Configuration { name, runs, .. }: &Configuration) -> Vec<Claim> {
    // The claims on both built-in parking lots have the same ids, so that both get their shares from the same
    // draws.
    let claim = |id, statement| Claim { scenario: name, ..Claim::new("parking-lot", id, statement) };
    let (first_feedback, queue) = (runs[4].first_feedback_ms(), runs[4].peak_queue());
    vec![
        // VBR frees the link four times in 150 ms, so correct feedback has cause for about that many.
        claim("fluctuates", "Source I fluctuates under 1 to 3 (leaps of over a quarter in 150 ms)")
            .expects("many fluctuations", Above(10.0), COUNT)
            .under(1..=3, runs, |run| early_leaps(run).count() as f64),
        claim("too-high", "Source I is told far too high a rate under 1 to 3 (its highest leap)")
            .expects("around 140 Mbps", Bound::about(140.0), MBPS)
            .under(1..=3, runs, |run| Spread::of(early_leaps(run)).highest),
        claim("queues", "The queue grows large under 1 to 3 (its peak)")
            .expects("over 5,000 cells", Above(5000.0), CELLS)
            .under(1..=3, runs, Run::peak_queue),
        claim(
            "every-burst",
            "Every VBR burst brings a large queue under 1 to 3 (lowest peak after the first)",
        )
        .expects("over 5,000 cells each time", Above(5000.0), CELLS)
        .under(1..=3, runs, lowest_burst_peak)
        .if_it_differs("The noise builds the queue up over several bursts, so the early ones stay lower."),
        claim("late-feedback", "The first feedback under 4 to 6")
            .expects("around 50 ms", Bound::about(50.0), MS)
            .under(4..=6, runs, Run::first_feedback_ms)
            .built_into_draws(),
        claim("identical", "5 and 6 give the same results as 4 (peak queue)")
            .expects("identical", Near(queue, 1.0), CELLS)
            .under(5..=6, runs, Run::peak_queue)
            .if_it_differs(
                "Algorithms 4 to 6 start alike. But the bottleneck is at Sw2, so for the branch point at \
                 Sw1 the overload is downstream, and 5 and 6 pass it on early there.",
            ),
        claim("early-feedback", "The first feedback comes much sooner under 7 than under 4")
            .expects("very fast", Below(first_feedback / 2.0), MS)
            .under(7..=7, runs, Run::first_feedback_ms),
        claim("small-queue", "The peak queue is much smaller under 7 than under 4")
            .expects("much smaller", Below(queue / 2.0), CELLS)
            .under(7..=7, runs, Run::peak_queue),
    ]
}

fn skip_increase(scenario: &'static str, configurations: &[&Configuration]) -> Claim {
    let highest = |number| {
        let points = configurations.iter().flat_map(|each| &each.runs[number].summary().branch_points);
        or_nan(points.filter_map(|point| point.max_skip_increase).max().map(f64::from))
    };
    Claim::new(scenario, "skip-increase", "SkipIncrease stays small under 6 and 7 (its highest value)")
        .expects("never exceeds small values", Below(10.0), COUNT)
        .for_each(6..=7, highest)
}

pub(crate) fn skip_increase_with_erica(configurations: &[&Configuration]) -> Claim {
    skip_increase("all with ERICA", configurations)
}

pub(crate) fn skip_increase_with_erica_plus(Chains { erica_plus, .. }: &Chains) -> Claim {
    skip_increase(erica_plus.name, &[erica_plus]).if_it_differs(
        "ERICA+ lowers the rate step by step while the first queue grows. 7 passes each step on early, and \
         so adds to SkipIncrease before the far leaf has answered once.",
    )
}
