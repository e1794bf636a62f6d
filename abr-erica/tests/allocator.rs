//! Each rule of the allocation, and each option. Intervals last one second, so cell counts are rates.

use std::time::Duration;

use abr_erica::{Allocator, CellRate, Config, Error, Load, QueueControl, VcId};
use approx::assert_relative_eq;

const A: VcId = VcId::new(0);
const B: VcId = VcId::new(1);
const C: VcId = VcId::new(2);
const LINK: CellRate = rate(1000.0);

const fn rate(cells_per_second: f64) -> CellRate {
    CellRate::from_cells_per_second(cells_per_second)
}

/// A port with a capacity of 900 cells/s by default, and three connections.
struct Bench(Allocator);

impl Bench {
    fn new(configure: impl FnOnce(&mut Config)) -> Self {
        let mut config = Config::default();
        configure(&mut config);
        let mut allocator = Allocator::new(&config, LINK).unwrap();
        for vc in [A, B, C] {
            allocator.add_vc(vc, CellRate::ZERO).unwrap();
        }
        Self(allocator)
    }

    fn plain() -> Self {
        Self::new(|_| {})
    }

    /// ERICA+ that aims for a queue of 100 cells.
    fn plus(configure: impl FnOnce(&mut QueueControl)) -> Self {
        let mut control = QueueControl::default();
        control.target_delay = Duration::from_millis(100);
        configure(&mut control);
        Self::new(|config| config.queue_control = Some(control))
    }

    fn with_minimum(mut self, vc: VcId, mcr: f64) -> Self {
        self.0.remove_vc(vc).unwrap();
        self.0.add_vc(vc, rate(mcr)).unwrap();
        self
    }

    /// An interval in which these connections declare and send these rates.
    fn interval(&mut self, senders: &[(VcId, u32)]) -> &mut Self {
        self.interval_with(senders, |_| {})
    }

    fn interval_with(&mut self, senders: &[(VcId, u32)], adjust: impl FnOnce(&mut Load)) -> &mut Self {
        let mut load = Load::idle(Duration::from_secs(1), LINK);
        for &(vc, cells) in senders {
            self.0.on_frm(vc, rate(cells.into())).unwrap();
            self.0.on_vc_seen(vc, cells).unwrap();
            load.abr_cells += u64::from(cells);
        }
        adjust(&mut load);
        self.0.on_interval(&load);
        self
    }

    fn answer(&mut self, vc: VcId) -> f64 {
        self.0.explicit_rate(vc).unwrap().cells_per_second()
    }

    fn capacity_with(&mut self, priority_cells: u64, queue_cells: u64) -> f64 {
        self.interval_with(&[], |load| {
            (load.priority_cells, load.queue_cells) = (priority_cells, queue_cells)
        });
        self.0.metrics().capacity.cells_per_second()
    }

    fn active_vcs(&self) -> f64 {
        self.0.metrics().active_vcs
    }
}

#[test]
fn before_the_first_interval_all_connections_share_the_capacity() {
    assert_eq!(Bench::plain().answer(A), 300.0);
}

#[test]
fn an_interval_measures_capacity_input_and_fair_share() {
    let mut bench = Bench::plain();
    bench.interval_with(&[(A, 100), (B, 200)], |load| {
        (load.elapsed, load.priority_cells) = (Duration::from_millis(500), 50);
    });
    let metrics = bench.0.metrics();
    assert_eq!([metrics.capacity, metrics.input, metrics.fair_share], [800.0, 600.0, 400.0].map(rate));
    assert_eq!(metrics.active_vcs, 2.0);
}

#[test]
fn the_target_utilization_scales_the_link_and_plain_erica_ignores_the_queue() {
    assert_eq!(Bench::new(|config| config.target_utilization = 0.5).capacity_with(100, 1_000_000), 400.0);
}

#[test]
fn no_capacity_gives_zero() {
    for senders in [&[][..], &[(A, 500)]] {
        for priority_cells in [900, 5000] {
            let mut bench = Bench::plain();
            assert_eq!(
                bench.interval_with(senders, |load| load.priority_cells = priority_cells).answer(A),
                0.0
            );
        }
        assert_eq!(
            Bench::plain().interval_with(senders, |load| load.link_rate = CellRate::ZERO).answer(A),
            0.0
        );
    }
}

#[test]
fn no_input_gives_the_fair_share() {
    assert_eq!(Bench::plain().interval_with(&[(A, 800), (B, 1)], |load| load.abr_cells = 0).answer(A), 450.0);
    let mut idle = Bench::plain();
    assert_eq!(idle.interval(&[]).answer(A), 900.0);
    assert_eq!(idle.active_vcs(), 1.0);
}

#[test]
fn overload_scales_rates_down_but_not_below_the_fair_share() {
    let mut bench = Bench::plain();
    bench.interval(&[(A, 1300), (B, 500)]);
    assert_eq!([bench.answer(A), bench.answer(B)], [650.0, 450.0]);
}

#[test]
fn underload_scales_rates_up() {
    assert_eq!(Bench::plain().interval(&[(A, 500), (B, 100)]).answer(A), 750.0);
}

#[test]
fn no_answer_exceeds_the_capacity() {
    assert_eq!(Bench::plain().interval_with(&[(A, 800)], |load| load.abr_cells = 10).answer(A), 900.0);
}

#[test]
fn the_last_highest_answer_is_offered_up_to_an_overload_of_delta() {
    let answer_at = |input, delta| {
        let mut bench = Bench::new(|config| config.delta = delta);
        assert_eq!(bench.interval(&[(A, 800), (B, 100)]).answer(A), 800.0);
        bench.interval_with(&[(A, 450), (B, 450)], |load| load.abr_cells = input).answer(B)
    };
    assert_eq!([answer_at(990, 0.1), answer_at(991, 0.1)], [800.0, 450.0]);
    assert_eq!([answer_at(900, 0.0), answer_at(901, 0.0)], [800.0, 450.0]);
}

#[test]
fn the_highest_answer_is_forgotten_after_one_interval() {
    let mut bench = Bench::plain();
    assert_eq!(bench.interval(&[(A, 800), (B, 100)]).answer(A), 800.0);
    let even = [(A, 450), (B, 450)];
    assert_eq!(bench.interval(&even).interval(&even).answer(B), 450.0);
}

#[test]
fn the_last_fair_share_counts_as_an_answer() {
    let mut bench = Bench::plain();
    bench.interval(&[(A, 450), (B, 450)]);
    assert_eq!(bench.interval(&[(A, 300), (B, 300), (C, 300)]).answer(A), 450.0);
}

#[test]
fn a_slow_connection_stops_at_the_fair_share_but_raises_the_highest_answer() {
    let mut bench = Bench::plain();
    assert_eq!(bench.interval(&[(A, 400), (B, 50)]).answer(A), 450.0);
    assert_eq!(bench.interval(&[(A, 450), (B, 450)]).answer(A), 800.0);
}

#[test]
fn an_answer_stands_until_the_interval_ends() {
    let mut bench = Bench::plain();
    assert_eq!(bench.interval(&[(A, 1300), (B, 500)]).answer(A), 650.0);
    bench.0.on_frm(A, rate(1600.0)).unwrap();
    assert_eq!(bench.answer(A), 650.0);
    assert_eq!(bench.interval(&[(A, 1600), (B, 200)]).answer(A), 800.0);
}

#[test]
fn an_interval_of_zero_length_is_ignored() {
    let mut bench = Bench::plain();
    let before = bench.interval(&[(A, 100), (B, 100)]).0.metrics();
    assert_eq!(bench.interval_with(&[(C, 5)], |load| load.elapsed = Duration::ZERO).0.metrics(), before);
}

#[test]
fn a_connection_that_falls_silent_frees_its_share() {
    let mut bench = Bench::plain();
    assert_eq!(bench.interval(&[(A, 1000), (B, 1000)]).answer(A), 450.0);
    assert_eq!(bench.interval(&[(A, 450)]).answer(A), 900.0);
}

#[test]
fn a_removed_connection_frees_its_share_and_its_minimum_at_once() {
    let mut bench = Bench::new(|config| config.activity_decay = Some(0.9)).with_minimum(B, 300.0);
    bench.interval(&[(A, 300), (B, 600)]).0.on_vc_seen(B, 10).unwrap();
    bench.0.remove_vc(B).unwrap();
    assert_eq!(bench.interval(&[(A, 300)]).0.metrics().fair_share, rate(900.0));
    assert_eq!(bench.0.explicit_rate(B), Err(Error::UnknownVc(B)));
}

#[test]
fn what_lies_above_the_minimum_rates_is_shared() {
    let mut bench = Bench::plain().with_minimum(A, 100.0).with_minimum(B, 300.0);
    bench.interval(&[(A, 900), (B, 500)]);
    // 500 cells/s are left to share, and 800 + 200 are sent above the minimums.
    assert_eq!([bench.answer(A), bench.answer(B)], [100.0 + 400.0, 300.0 + 250.0]);
    assert_eq!(bench.interval_with(&[(B, 500)], |load| load.priority_cells = 1000).answer(B), 300.0);
}

#[test]
fn averaging_weighs_the_newest_interval() {
    let mut bench = Bench::new(|config| config.load_averaging = Some(0.8));
    assert_eq!(bench.interval(&[(A, 1000)]).0.metrics().input, rate(1000.0));
    assert_relative_eq!(bench.capacity_with(500, 0), 0.8 * 400.0 + 0.2 * 900.0, epsilon = 1e-9);
    assert_relative_eq!(bench.0.metrics().input.cells_per_second(), 200.0, epsilon = 1e-9);
}

#[test]
fn activity_decays_to_nothing_and_returns_whole() {
    let mut bench = Bench::new(|config| config.activity_decay = Some(0.9));
    bench.interval(&[(A, 1), (B, 1)]);
    assert_relative_eq!(bench.interval(&[(A, 1)]).active_vcs(), 1.9);
    assert_relative_eq!(bench.interval(&[(A, 1)]).active_vcs(), 1.81);
    for _ in 0..200 {
        bench.interval(&[(A, 1)]);
    }
    assert_eq!(bench.active_vcs(), 1.0);
    assert_eq!(bench.interval(&[(A, 1), (B, 1)]).active_vcs(), 2.0);
}

#[test]
fn a_brm_makes_a_connection_active_only_on_request() {
    for (active_on_brm, expected) in [(false, 1.0), (true, 2.0)] {
        let mut bench = Bench::new(|config| config.active_on_brm = active_on_brm);
        bench.0.on_brm(B).unwrap();
        assert_eq!(bench.interval(&[(A, 1)]).active_vcs(), expected);
    }
}

#[test]
fn a_measured_rate_overrides_a_false_ccr() {
    for (measure_rates, expected) in [(false, 900.0), (true, 650.0)] {
        let mut bench = Bench::new(|config| config.measure_rates = measure_rates);
        bench.interval(&[(A, 1300), (B, 500)]).0.on_frm(A, rate(1e6)).unwrap();
        assert_eq!(bench.answer(A), expected);
    }
}

#[test]
fn erica_plus_follows_two_hyperbolas_down_to_the_drain_limit() {
    let curve =
        [(0, 1.05), (50, 1.05 / 1.025), (100, 1.0), (200, 1.15 / 1.3), (866, 1.15 / 2.299), (867, 0.5)];
    for (queue_cells, factor) in curve.into_iter().chain([(u64::MAX, 0.5)]) {
        assert_relative_eq!(
            Bench::plus(|_| {}).capacity_with(0, queue_cells),
            factor * 1000.0,
            epsilon = 1e-9
        );
    }
}

#[test]
fn erica_plus_takes_each_of_its_settings() {
    assert_eq!(Bench::plus(|control| control.empty_queue_factor = 2.0).capacity_with(0, 0), 2000.0);
    assert_eq!(Bench::plus(|control| control.drain_steepness = 2.0).capacity_with(0, 150), 800.0);
    assert_eq!(Bench::plus(|control| control.drain_limit = 0.25).capacity_with(0, 1_000_000), 250.0);
}

#[test]
fn erica_plus_sets_its_target_queue_by_what_priority_traffic_leaves() {
    assert_relative_eq!(Bench::plus(|_| {}).capacity_with(600, 40), 400.0);
    for queue_cells in [0, 40] {
        assert_eq!(Bench::plus(|_| {}).capacity_with(1000, queue_cells), 0.0);
    }
}

#[test]
fn a_connection_sending_the_truncated_fair_share_is_not_slow() {
    let mut bench = Bench::new(|config| config.target_utilization = 0.9007);
    // The fair share is 450.35 cells/s, which a rate word carries as 450.
    assert!(bench.interval(&[(A, 450), (B, 300)]).answer(A) > 540.0);
    assert!(bench.interval(&[(A, 449), (B, 300)]).answer(A) < 451.0);
}

#[test]
fn a_lone_connection_with_a_minimum_gets_the_capacity_at_the_start_and_after_idling() {
    for decay in [None, Some(0.9)] {
        let mut config = Config::default();
        config.activity_decay = decay;
        let mut bench = Bench(Allocator::new(&config, LINK).unwrap());
        bench.0.add_vc(A, rate(800.0)).unwrap();
        assert_eq!(bench.answer(A), 900.0);
        assert_eq!(bench.interval(&[(A, 900)]).answer(A), 900.0);
        for _ in 0..200 {
            assert_relative_eq!(bench.interval(&[]).answer(A), 900.0, max_relative = 1e-12);
        }
    }
}

#[test]
fn before_the_first_interval_only_what_the_minimum_rates_leave_is_shared() {
    let mut bench = Bench::plain().with_minimum(A, 500.0).with_minimum(B, 100.0);
    assert_eq!([A, B, C].map(|vc| bench.answer(vc)), [600.0, 200.0, 100.0]);
}

#[test]
fn an_idle_connection_lends_its_minimum_to_others_but_is_not_granted_it_twice() {
    let mut bench = Bench::plain().with_minimum(A, 800.0);
    bench.interval(&[(B, 450), (C, 450)]);
    assert_eq!([A, B, C].map(|vc| bench.answer(vc)), [850.0, 450.0, 450.0]);
}

#[test]
fn a_connection_that_is_set_up_late_is_not_granted_its_minimum_twice() {
    let mut bench = Bench::plain();
    bench.interval(&[(B, 900)]);
    assert_eq!(bench.with_minimum(A, 800.0).answer(A), 900.0);
}

#[test]
fn a_minimum_is_free_again_if_its_connection_goes_in_the_first_interval() {
    let mut bench = Bench::plain().with_minimum(B, 900.0);
    bench.0.remove_vc(B).unwrap();
    assert_eq!(bench.answer(A), 300.0);
}
