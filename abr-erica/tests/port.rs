//! When intervals end, what is counted in them, and what is refused.

use std::time::Duration;

use abr_erica::{CellRate, Config, Error, Meter, Port, QueueControl, VcId};
use approx::assert_relative_eq;

const A: VcId = VcId::new(0);
const B: VcId = VcId::new(1);
const UNKNOWN: VcId = VcId::new(7);
const LINK: CellRate = CellRate::from_cells_per_second(1e6);

const fn micros(micros: u64) -> Duration {
    Duration::from_micros(micros)
}

/// Its first interval starts at 1,000 µs.
fn port() -> Port {
    let mut port = Port::new(&Config::default(), LINK, micros(1000)).unwrap();
    for vc in [A, B] {
        port.add_vc(vc, CellRate::ZERO).unwrap();
    }
    port
}

fn send(port: &mut Port, vc: VcId, cells: u32) {
    (0..cells).for_each(|_| port.on_data_cell(vc));
}

#[test]
fn an_interval_ends_on_its_hundredth_abr_cell() {
    let mut port = port();
    send(&mut port, A, 99);
    port.on_priority_cell();
    assert!(!port.poll(micros(1100), 0));
    port.on_frm(B, LINK).unwrap();
    assert!(port.poll(micros(1100), 0));

    let metrics = port.metrics();
    assert_relative_eq!(metrics.input.cells_per_second(), 1e6);
    assert_relative_eq!(metrics.capacity.cells_per_second(), 0.9e6 - 1e4);
    assert_eq!((metrics.active_vcs, port.deadline()), (2.0, micros(2100)));
}

#[test]
fn an_interval_ends_after_a_millisecond() {
    let mut port = port();
    assert!(!port.poll(micros(2000) - Duration::from_nanos(1), 0));
    assert!(port.poll(micros(2000), 0));
}

#[test]
fn a_late_poll_measures_over_the_time_that_passed() {
    let mut port = port();
    send(&mut port, A, 10);
    assert!(port.poll(micros(11_000), 0));
    assert_relative_eq!(port.metrics().input.cells_per_second(), 1000.0);
}

#[test]
fn an_interval_goes_on_until_time_has_passed_and_loses_no_cell() {
    let mut port = port();
    send(&mut port, A, 150);
    assert!(!port.poll(micros(1000), 0));
    assert!(!port.poll(micros(999), 0));
    assert!(port.poll(micros(1001), 0));
    assert_relative_eq!(port.metrics().input.cells_per_second(), 150e6);
}

#[test]
fn a_new_link_rate_counts_from_the_end_of_the_interval() {
    let mut port = port();
    port.set_link_rate(CellRate::from_cells_per_second(1000.0));
    assert_eq!(port.on_brm(A).unwrap().cells_per_second(), 0.45e6);
    port.poll(micros(2000), 0);
    assert_eq!(port.on_brm(A).unwrap().cells_per_second(), 900.0);
}

#[test]
fn cells_of_unknown_and_removed_connections_only_add_to_the_load() {
    let mut port = port();
    for vc in [A, B, UNKNOWN] {
        send(&mut port, vc, 10);
    }
    port.remove_vc(B).unwrap();
    port.poll(micros(2000), 0);
    assert_eq!((port.metrics().active_vcs, port.metrics().input.cells_per_second()), (1.0, 30_000.0));
}

#[test]
fn a_reused_number_inherits_no_cells() {
    let mut port = port();
    send(&mut port, A, 10);
    send(&mut port, B, 10);
    port.remove_vc(B).unwrap();
    port.add_vc(B, CellRate::ZERO).unwrap();
    port.poll(micros(2000), 0);
    assert_eq!((port.metrics().active_vcs, port.metrics().input.cells_per_second()), (1.0, 20_000.0));
}

#[test]
fn a_meter_takes_cells_in_batches_and_reports_each_connection_once() {
    let mut meter = Meter::new(&Config::default(), Duration::ZERO).unwrap();
    meter.add_vc(A).and(meter.add_vc(B)).unwrap();
    for (vc, cells) in [(A, 0), (B, 20), (B, 30)] {
        meter.on_abr_cells(vc, cells);
    }
    meter.on_other_abr_cells(5);
    meter.on_priority_cells(7);
    assert_eq!(meter.cells_left(), 45);

    let mut seen = Vec::new();
    let load = meter.end_interval(micros(10), LINK, 3, |vc, cells| seen.push((vc, cells))).unwrap();
    assert_eq!(seen, [(B, 50)]);
    assert_eq!((load.elapsed, load.abr_cells, load.priority_cells, load.queue_cells), (micros(10), 55, 7, 3));
    assert_eq!(meter.cells_left(), 100);
}

#[test]
fn a_wrong_connection_is_refused() {
    let mut port = port();
    let too_high = VcId::new(VcId::LIMIT);
    assert_eq!(port.add_vc(A, LINK), Err(Error::DuplicateVc(A)));
    assert_eq!(port.add_vc(too_high, LINK), Err(Error::VcOutOfRange(too_high)));
    let results = [
        port.on_frm(UNKNOWN, LINK),
        port.on_brm(UNKNOWN).map(drop),
        port.explicit_rate(UNKNOWN).map(drop),
        port.remove_vc(UNKNOWN),
    ];
    assert_eq!(results, [Err(Error::UnknownVc(UNKNOWN)); 4]);
    assert_eq!(Error::UnknownVc(UNKNOWN).to_string(), "VC 7 is not set up at this port");
}

#[test]
fn a_setting_out_of_range_is_refused_by_name() {
    fn plus(config: &mut Config) -> &mut QueueControl {
        config.queue_control.insert(QueueControl::default())
    }
    let refuses = |name: &str, values: &[f64], set: fn(&mut Config, f64)| {
        for &value in values.iter().chain(&[f64::NAN, -1.0]) {
            let mut config = Config::default();
            set(&mut config, value);
            let message = Port::new(&config, LINK, Duration::ZERO).unwrap_err().to_string();
            assert!(message.starts_with(&format!("{name} must be")), "{name} = {value}: {message}");
        }
    };
    refuses("target_utilization", &[0.0, 1.01], |config, value| config.target_utilization = value);
    refuses("delta", &[1.01], |config, value| config.delta = value);
    refuses("interval_cells", &[0.0], |config, value| config.interval_cells = value as u32);
    refuses("interval", &[0.0], |config, value| config.interval = micros(value as u64));
    refuses("load_averaging", &[0.0, 1.01], |config, value| config.load_averaging = Some(value));
    refuses("activity_decay", &[1.0], |config, value| config.activity_decay = Some(value));
    refuses("target_delay", &[0.0], |config, value| plus(config).target_delay = micros(value as u64));
    refuses("drain_steepness", &[0.99, 101.0], |config, value| plus(config).drain_steepness = value);
    refuses("empty_queue_factor", &[0.99, 101.0], |config, value| plus(config).empty_queue_factor = value);
    refuses("drain_limit", &[0.0, 1.01], |config, value| plus(config).drain_limit = value);
}

#[test]
fn the_last_load_gives_the_queueing_delay_at_what_priority_traffic_leaves() {
    let mut port = port();
    assert_eq!(port.load().queueing_delay(), Duration::ZERO);
    port.on_other_abr_cell();
    (0..750).for_each(|_| port.on_priority_cell());
    assert!(port.poll(micros(2000), 500));
    let load = *port.load();
    assert_eq!((load.abr_cells, load.other_abr_cells, load.queue_cells), (1, 1, 500));
    assert_relative_eq!(load.queueing_delay().as_secs_f64(), 0.002, max_relative = 1e-6);

    (0..1000).for_each(|_| port.on_priority_cell());
    assert!(port.poll(micros(3000), 500));
    assert_relative_eq!(port.load().queueing_delay().as_secs_f64(), 0.05, max_relative = 1e-6);
}

#[test]
fn no_cell_allocates_in_a_port_or_in_its_clone() {
    let mut original = port();
    let vcs = (2..50).map(VcId::new);
    vcs.clone().for_each(|vc| original.add_vc(vc, CellRate::ZERO).unwrap());
    for mut port in [original.clone(), original] {
        let allocations = allocation_counter::measure(|| {
            for vc in vcs.clone() {
                port.on_frm(vc, LINK).unwrap();
                port.on_data_cell(vc);
                port.on_brm(vc).unwrap();
            }
            assert!(port.poll(micros(2000), 0));
        });
        assert_eq!(allocations.count_total, 0);
    }
}
