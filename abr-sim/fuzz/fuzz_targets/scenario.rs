//! Any file is refused, or survives a round trip and starts to run.
#![no_main]

use abr_sim::{Network, Scenario, Simulation};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(scenario) = Scenario::from_bytes(bytes, "fuzz.toml") else { return };
    assert_eq!(Scenario::from_toml(&scenario.to_toml()).unwrap(), scenario);
    let Ok(network) = Network::new(&scenario) else { return };
    drop((network.warnings(), network.layout()));
    let mut simulation = Simulation::builder(&network).build().unwrap();
    simulation.run_until(abr_sim::Time::from_micros(1500), &mut ()).unwrap();
    simulation.summary();
});
