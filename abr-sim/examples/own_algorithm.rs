//! Tries a consolidation algorithm of one's own on the paper's chain, without touching the simulator.
//!
//! Run it with `cargo run --release -p abr-sim --example own_algorithm`.

use std::time::Duration;

use abr_sim::plugin::{AtmFeedback, BranchId, Context, Decision, Feedback, Reason, Rule};
use abr_sim::{Error, Network, Scenario, Simulation, Summary};

/// Sends the lowest feedback of each period. It never waits for a branch, so a period in which
/// the slowest says nothing makes noise.
struct Periodic {
    period: Duration,
    due: Duration,
    lowest: AtmFeedback,
}

impl Rule<AtmFeedback> for Periodic {
    fn on_frm(&mut self, _: AtmFeedback, _: &mut Context<'_, AtmFeedback>) -> Decision<AtmFeedback> {
        Decision::hold(Reason::Multicast)
    }

    fn on_brm(
        &mut self,
        _: BranchId,
        brm: AtmFeedback,
        context: &mut Context<'_, AtmFeedback>,
    ) -> Decision<AtmFeedback> {
        self.lowest = self.lowest.merge(brm);
        if context.now() < self.due {
            return Decision::hold(Reason::AwaitingBranches);
        }
        self.due = context.now() + self.period;
        Decision::send(std::mem::replace(&mut self.lowest, AtmFeedback::NEUTRAL), Reason::RoundComplete)
    }
}

fn run(period: Duration) -> Result<Summary, Error> {
    let network = Network::new(&Scenario::builtin("chain")?)?;
    let builder = Simulation::builder(&network)
        .rule(|_| Some(Box::new(Periodic { period, due: Duration::ZERO, lowest: AtmFeedback::NEUTRAL })));
    builder.build()?.run(&mut ())
}

fn main() -> Result<(), Error> {
    for micros in [50, 200, 1000] {
        let summary = run(Duration::from_micros(micros))?;
        let noise = 100.0 * summary.connections[0].consolidation_noise.unwrap_or_default();
        let queue = summary.worst_port().map_or(0, |port| port.max_queue_cells);
        println!("period {micros:4} us: noise {noise:4.1}%, peak queue {queue} cells");
    }
    Ok(())
}

#[test]
fn a_longer_period_makes_less_noise() -> Result<(), Error> {
    let (short, long) = (run(Duration::from_micros(50))?, run(Duration::from_millis(1))?);
    assert!(short.connections[0].consolidation_noise > long.connections[0].consolidation_noise);
    assert_eq!(long.branch_points[0].algorithm, None);
    Ok(())
}
