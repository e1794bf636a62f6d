//! No sequence of calls panics, or leads to a rate that makes no sense.

use std::collections::BTreeMap;
use std::time::Duration;

use abr_erica::{Allocator, CellRate, Config, Load, Metrics, Port, QueueControl, VcId};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

const VCS: u32 = 4;
const TINY: f64 = 5e-324;

/// Made on both a `Port` and a bare `Allocator`, which can be given loads that no meter would report.
#[derive(Clone, Debug)]
enum Call {
    Add(VcId, CellRate),
    Remove(VcId),
    Frm(VcId, CellRate),
    Brm(VcId),
    Cells(VcId, u32),
    Interval(Load),
}

fn rate() -> impl Strategy<Value = CellRate> {
    prop_oneof![0.0..1e6, select(&[0.0, TINY, 1e-300, 1e300, f64::MAX])]
        .prop_map(CellRate::from_cells_per_second)
}

fn span() -> impl Strategy<Value = Duration> {
    let edges = [Duration::ZERO, Duration::from_nanos(1), Duration::MAX];
    prop_oneof![3 => (1..5000u64).prop_map(Duration::from_micros), 1 => select(edges.to_vec())]
}

fn count() -> impl Strategy<Value = u64> {
    prop_oneof![0..300u64, select(&[0, 1, u64::MAX])]
}

fn share() -> impl Strategy<Value = f64> {
    prop_oneof![0.01..1.0, select(&[TINY, 1.0])]
}

prop_compose! {
    fn queue_control()(delay in span(), slopes in [select(&[1.0, 1.1, 100.0]), select(&[1.0, 1.1, 100.0])], limit in share())
        -> QueueControl
    {
        let mut control = QueueControl::default();
        [control.drain_steepness, control.empty_queue_factor] = slopes;
        (control.target_delay, control.drain_limit) = (delay.max(Duration::from_nanos(1)), limit);
        control
    }
}

prop_compose! {
    fn config()(
        shares in (share(), share()),
        queue_control in prop::option::of(queue_control()),
        interval in (span(), select(&[1, 100, u32::MAX])),
        averaging in prop::option::of(share()),
        decay in prop::option::of(select(&[0.0, 0.9, 1.0 - f64::EPSILON])),
        flags: [bool; 4],
    ) -> Config {
        let mut config = Config::default();
        (config.target_utilization, config.delta) = shares;
        (config.interval, config.interval_cells) = (interval.0.max(Duration::from_nanos(1)), interval.1);
        (config.queue_control, config.load_averaging, config.activity_decay) = (queue_control, averaging, decay);
        [config.active_on_brm, config.measure_rates, config.auto_interval, config.auto_interval_cells] = flags;
        config
    }
}

fn call() -> impl Strategy<Value = Call> {
    let vc = || prop_oneof![9 => 0..VCS, 1 => select(&[VcId::LIMIT, u32::MAX])].prop_map(VcId::new);
    let load =
        (span(), rate(), [count(), count(), count(), count()]).prop_map(|(elapsed, link_rate, counts)| {
            let mut load = Load::idle(elapsed, link_rate);
            [load.abr_cells, load.priority_cells, load.queue_cells, load.other_abr_cells] = counts;
            load
        });
    prop_oneof![
        2 => (vc(), rate()).prop_map(|(vc, mcr)| Call::Add(vc, mcr)),
        1 => vc().prop_map(Call::Remove),
        2 => (vc(), rate()).prop_map(|(vc, ccr)| Call::Frm(vc, ccr)),
        3 => vc().prop_map(Call::Brm),
        3 => (vc(), count()).prop_map(|(vc, cells)| Call::Cells(vc, cells as u32)),
        3 => load.prop_map(Call::Interval),
    ]
}

/// `CellRate` turns infinity into its largest value and NaN into zero, so look for those signs of them.
fn check_metrics(metrics: Metrics) -> Result<(), TestCaseError> {
    let [capacity, input, fair_share] =
        [metrics.capacity, metrics.input, metrics.fair_share].map(CellRate::cells_per_second);
    prop_assert!(capacity < f64::MAX && input < f64::MAX, "{metrics:?}");
    prop_assert!((1.0..=VCS.into()).contains(&metrics.active_vcs), "{metrics:?}");
    prop_assert_eq!(fair_share, capacity / metrics.active_vcs);
    Ok(())
}

fn check_answer(answer: CellRate, mcr: CellRate, metrics: Metrics) -> Result<(), TestCaseError> {
    // The crate caps the rates that it is given at 1e30.
    let mcr = mcr.cells_per_second().min(1e30);
    // The metrics are exact for a connection whose MCR has been taken out of the capacity. If it has been idle,
    // that is still to do.
    let least_share = (metrics.capacity.cells_per_second() - mcr).max(0.0) / metrics.active_vcs;
    let rounding = if mcr == 0.0 { 0.0 } else { 1e-12 };
    let range = mcr.max((mcr + least_share) * (1.0 - rounding))..=mcr + metrics.capacity.cells_per_second();
    prop_assert!(range.contains(&answer.cells_per_second()), "{answer} is outside {range:?}");
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1998),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn while_the_minimum_rates_fit_no_grant_exceeds_the_capacity(
        mut config in config(),
        link in 1.0..1e7,
        shares in prop::array::uniform4(prop_oneof![Just(0.0), 0.0..1.0]),
        calls in prop::collection::vec(call(), 0..120),
    ) {
        // Then the capacity follows from the load alone, and the test can work it out by itself.
        (config.queue_control, config.load_averaging) = (None, None);
        let link_rate = CellRate::from_cells_per_second(link);
        let mut allocator = Allocator::new(&config, link_rate)?;
        let target = config.target_utilization * link;
        let mut capacity = target;
        let minimum_rates = shares.map(|share| share * target / shares.iter().sum::<f64>().max(1.0));
        for call in calls {
            match call {
                Call::Add(vc, _) => {
                    let mcr = minimum_rates.get(vc.index()).copied().unwrap_or(0.0);
                    allocator.add_vc(vc, CellRate::from_cells_per_second(mcr)).ok();
                }
                Call::Remove(vc) => _ = allocator.remove_vc(vc),
                Call::Frm(vc, ccr) => _ = allocator.on_frm(vc, ccr),
                Call::Cells(vc, cells) => _ = allocator.on_vc_seen(vc, cells),
                Call::Interval(mut load) if !load.elapsed.is_zero() => {
                    load.link_rate = link_rate;
                    allocator.on_interval(&load);
                    capacity = target - load.priority_cells as f64 * (1.0 / load.seconds());
                }
                Call::Interval(_) => {}
                Call::Brm(vc) => {
                    if let Ok(grant) = allocator.explicit_rate(vc) {
                        // Priority traffic can leave too little for an MCR, which is granted all the same.
                        let most = capacity.max(minimum_rates[vc.index()]);
                        prop_assert!(grant.cells_per_second() <= most, "{grant} exceeds {most}");
                    }
                }
            }
        }
    }

    #[test]
    fn every_answer_lies_between_the_fair_share_and_the_capacity(
        config in config(),
        link_rate in rate(),
        mut now in span(),
        calls in prop::collection::vec(call(), 0..120),
    ) {
        let mut port = Port::new(&config, link_rate, now)?;
        let mut allocator = Allocator::new(&config, link_rate)?;
        let mut minimum_rates = BTreeMap::new();
        // The answers that the allocator and the port have given in their present intervals.
        let mut standing = [BTreeMap::new(), BTreeMap::new()];
        for call in calls {
            match call {
                Call::Add(vc, mcr) => {
                    let added = port.add_vc(vc, mcr);
                    prop_assert_eq!(allocator.add_vc(vc, mcr), added);
                    minimum_rates.extend(added.map(|()| (vc, mcr)));
                }
                Call::Remove(vc) => {
                    prop_assert_eq!(port.remove_vc(vc).is_ok(), minimum_rates.remove(&vc).is_some());
                    allocator.remove_vc(vc).ok();
                    standing.iter_mut().for_each(|answers| _ = answers.remove(&vc));
                }
                Call::Frm(vc, ccr) => prop_assert_eq!(port.on_frm(vc, ccr), allocator.on_frm(vc, ccr)),
                Call::Brm(vc) => {
                    let answer = allocator.on_brm(vc).and_then(|()| allocator.explicit_rate(vc));
                    if let Some(&mcr) = minimum_rates.get(&vc) {
                        let answers = [(answer?, allocator.metrics()), (port.on_brm(vc)?, port.metrics())];
                        for ((answer, metrics), standing) in answers.into_iter().zip(&mut standing) {
                            match standing.insert(vc, answer) {
                                Some(earlier) => prop_assert_eq!(answer, earlier),
                                None => check_answer(answer, mcr, metrics)?,
                            }
                        }
                    } else {
                        prop_assert!(answer.is_err() && port.on_brm(vc).is_err());
                    }
                }
                Call::Cells(vc, cells) => {
                    (0..cells.min(300)).for_each(|_| port.on_data_cell(vc));
                    port.on_priority_cell();
                    prop_assert_eq!(allocator.on_vc_seen(vc, cells).is_ok(), minimum_rates.contains_key(&vc));
                }
                Call::Interval(load) => {
                    allocator.on_interval(&load);
                    standing[0].retain(|_, _| load.elapsed.is_zero());
                    // Where the clock would overflow, it jumps back.
                    now = now.checked_add(load.elapsed).unwrap_or_default();
                    port.set_link_rate(load.link_rate);
                    if port.poll(now, load.queue_cells) {
                        standing[1].clear();
                    }
                }
            }
            check_metrics(port.metrics())?;
            check_metrics(allocator.metrics())?;
        }
    }
}
