//! Replaces ERICA with a rate allocator of one's own, without touching the simulator.
//!
//! Run it with `cargo run --release -p abr-sim --example own_allocator`.

use abr_sim::plugin::{Allocator, CellRate, Load, VcId};
use abr_sim::{Error, Network, Scenario, Simulation, Summary};

const TARGET_UTILIZATION: f64 = 0.8;

/// Splits the capacity equally among the connections seen in the last interval.
struct EqualShares {
    share: CellRate,
}

impl Allocator for EqualShares {
    fn on_interval(&mut self, load: &Load, seen: &[(VcId, u32)]) {
        let capacity = TARGET_UTILIZATION * load.link_rate.cells_per_second();
        self.share = CellRate::from_cells_per_second(capacity / seen.len().max(1) as f64);
    }

    fn explicit_rate(&mut self, _: VcId) -> CellRate {
        self.share
    }
}

fn run() -> Result<Summary, Error> {
    let network = Network::new(&Scenario::builtin("chain")?)?;
    let builder =
        Simulation::builder(&network).allocator(|port| Some(Box::new(EqualShares { share: port.link_rate })));
    builder.build()?.run(&mut ())
}

fn main() -> Result<(), Error> {
    for connection in run()?.connections {
        println!("{} ends at {:.1} Mbps", connection.name, connection.final_acr_mbps.unwrap_or_default());
    }
    Ok(())
}

#[test]
fn both_sources_get_half_of_the_target() -> Result<(), Error> {
    let rates: Vec<_> =
        run()?.connections.iter().map(|connection| connection.final_acr_mbps.map(f64::round)).collect();
    assert_eq!(rates, [Some(60.0); 2]);
    Ok(())
}
