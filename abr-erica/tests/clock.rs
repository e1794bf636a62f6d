//! A clock that steps, back or forward.

use std::time::Duration;

use abr_erica::{CellRate, Config, Meter, Port, VcId};
use approx::assert_relative_eq;

const A: VcId = VcId::new(0);
const LINK: CellRate = CellRate::from_mbps(149.76);
const SLOT: Duration = Duration::from_nanos(2831);
const MILLI: Duration = Duration::from_millis(1);
const HOUR: Duration = Duration::from_secs(3600);

/// A port that is polled after every cell.
struct Link {
    port: Port,
    now: Duration,
}

impl Link {
    fn new(config: &Config) -> Self {
        let now = 2 * HOUR;
        let mut port = Port::new(config, LINK, now).unwrap();
        port.add_vc(A, CellRate::ZERO).unwrap();
        Self { port, now }
    }

    /// Runs for this many slots, and returns the highest grant in Mbps. With CBR, four slots in five carry it, which
    /// is 119.8 Mbps and leaves a capacity of 15.
    fn run(&mut self, slots: u32, has_cbr: bool) -> f64 {
        self.run_with_late_stamps(slots, has_cbr, |_| Duration::ZERO)
    }

    /// The same, with the stamp of each slot's poll late by `lateness`.
    fn run_with_late_stamps(&mut self, slots: u32, has_cbr: bool, lateness: impl Fn(u32) -> Duration) -> f64 {
        let grants = (0..slots).map(|slot| {
            self.now += SLOT;
            match slot % 10 {
                0 => self.port.on_data_cell(A),
                2.. if has_cbr => self.port.on_priority_cell(),
                _ => return 0.0,
            }
            self.port.poll(self.now - lateness(slot), 0);
            self.port.on_brm(A).unwrap().mbps()
        });
        grants.fold(0.0, f64::max)
    }
}

#[test]
fn after_a_step_either_way_the_port_follows_new_traffic_within_a_few_intervals() {
    for config in [Config::default(), Config::auto()] {
        for step in [MILLI / 2, 2 * MILLI, 50 * MILLI, 1000 * MILLI, HOUR, 2 * HOUR] {
            for stepped in [Duration::saturating_sub, Duration::saturating_add] {
                let mut link = Link::new(&config);
                assert_relative_eq!(link.run(2000, false), 134.8, epsilon = 0.1);
                link.now = stepped(link.now, step);
                link.run(2000, true);
                assert_relative_eq!(link.run(2000, true), 15.0, epsilon = 1.0);
            }
        }
    }
}

#[test]
fn a_large_step_at_any_point_of_an_interval_raises_no_grant() {
    for slots in 2000..2400 {
        for step in [200 * MILLI, HOUR] {
            for stepped in [Duration::saturating_sub, Duration::saturating_add] {
                let mut link = Link::new(&Config::default());
                link.run(slots, true);
                link.now = stepped(link.now, step);
                assert_relative_eq!(link.run(2500, true), 15.0, epsilon = 2.0);
            }
        }
    }
}

#[test]
fn after_a_large_step_back_the_deadline_is_near_and_the_next_interval_is_measured_exactly() {
    let mut link = Link::new(&Config::default());
    link.run(2100, false);
    assert!(!link.port.poll(HOUR, 0));
    assert_eq!(link.port.deadline(), HOUR + MILLI);
    (0..283).for_each(|_| link.port.on_priority_cell());
    assert!(link.port.poll(HOUR + MILLI, 0));
    assert_eq!((link.port.load().abr_cells, link.port.load().priority_cells), (0, 283));
    assert_relative_eq!(link.port.on_brm(A).unwrap().mbps(), 14.8, epsilon = 0.1);
}

#[test]
fn late_stamps_among_true_ones_raise_no_grant() {
    for lateness in [2 * MILLI, 50 * MILLI, 1000 * MILLI, HOUR] {
        // One in a hundred is late, or all but one in each millisecond, as when only a timer reads the true clock.
        for is_late in [|slot| slot % 100 == 0, |slot| slot % 350 != 0] {
            let mut link = Link::new(&Config::default());
            link.run(2000, true);
            let highest = link.run_with_late_stamps(20_000, true, |slot| lateness * u32::from(is_late(slot)));
            assert_relative_eq!(highest, 15.0, epsilon = 2.0);
        }
    }
}

#[test]
fn stamps_that_scatter_are_not_taken_for_a_step() {
    let mut link = Link::new(&Config::default());
    link.run(2000, true);
    let scatter = |slot: u32| u32::from(!slot.is_multiple_of(50)) * (slot.pow(2) % 47 + 1) * MILLI;
    assert_relative_eq!(link.run_with_late_stamps(20_000, true, scatter), 15.0, epsilon = 2.0);
}

#[test]
fn one_stray_time_in_the_future_freezes_nothing() {
    let mut link = Link::new(&Config::default());
    link.run(2000, false);
    link.port.poll(link.now + HOUR, 0);
    link.run(1000, true);
    assert_relative_eq!(link.run(2000, true), 15.0, epsilon = 1.0);
}

#[test]
fn a_caller_who_always_polls_late_is_measured_and_so_is_a_long_idle_time() {
    let mut link = Link::new(&Config::default());
    link.run(2000, true);
    let mut poll_after = |seconds, cells| {
        (0..cells).for_each(|_| link.port.on_data_cell(A));
        link.now += Duration::from_secs(seconds);
        link.port.poll(link.now, 0).then(|| link.port.metrics().input.cells_per_second().round())
    };
    assert_eq!([poll_after(1, 10), poll_after(1, 20), poll_after(2, 60)], [None, Some(20.0), Some(30.0)]);
    assert_eq!(poll_after(3600, 0), Some(0.0));
}

#[test]
fn a_meter_restarts_when_the_clock_steps_back() {
    let mut meter = Meter::new(&Config::default(), HOUR).unwrap();
    meter.add_vc(A).unwrap();
    meter.on_abr_cells(A, 30);
    meter.on_priority_cells(7);
    assert!(meter.is_due(MILLI));
    assert_eq!(meter.end_interval(MILLI, LINK, 0, |_, _| ()), None);
    assert_eq!((meter.is_due(MILLI), meter.deadline()), (false, 2 * MILLI));

    meter.on_abr_cells(A, 5);
    let mut seen = Vec::new();
    let load = meter.end_interval(2 * MILLI, LINK, 0, |vc, cells| seen.push((vc, cells))).unwrap();
    assert_eq!((load.elapsed, load.abr_cells, load.priority_cells, seen), (MILLI, 5, 0, vec![(A, 5)]));
}
