//! Results pinned for people to read.

use abr_sim::measure::BranchEvent;
use abr_sim::plugin::AtmFeedback;
use abr_sim::scenario::{ConnectionSpec, builtins};
use abr_sim::{Algorithm, Error, Network, Observer, Scenario, Simulation, Time, simulate};

use crate::support::{links, mbps};

struct Trace(String);

impl Observer for Trace {
    fn on_branch_event(&mut self, event: &BranchEvent<'_>) -> Result<(), Error> {
        let rate = |feedback: AtmFeedback| format!("{:5.1}", feedback.explicit_rate.rate().mbps());
        let (kind, sent) = (if event.is_brm { "BRM" } else { "FRM" }, event.decision.feedback());
        self.0 += &format!(
            "{:5.2} ms  {kind} from {:4} {}  ->  {:5}  {}\n",
            event.time.millis(),
            event.from,
            rate(event.received),
            sent.map_or("-".to_owned(), rate),
            event.decision.reason(),
        );
        Ok(())
    }
}

/// Three branches: a near one, a slow one further off, and a far one. Rates are in Mbps.
#[test]
fn rm_cells_at_a_branch_point() {
    let hops = [
        ("S", "Sw1", 10.0),
        ("Sw1", "Near", 10.0),
        ("Sw1", "Sw2", 120.0),
        ("Sw2", "Slow", 10.0),
        ("Sw1", "Far", 300.0),
    ];
    let scenario = links(0, &hops)
        .duration(Time::from_micros(9000))
        .connection(ConnectionSpec::new("c", "S", ["Near", "Slow", "Far"]).pcr(mbps(16.0)))
        .set("link.Sw2.Slow.bandwidth", "10 Mbps")
        .set("link.Sw1.Near.bandwidth", "16 Mbps");
    for &algorithm in Algorithm::ALL {
        let network = Network::new(&scenario.clone().algorithm(algorithm).build().unwrap()).unwrap();
        let mut trace = Trace(String::new());
        Simulation::builder(&network).trace("Sw1").build().unwrap().run(&mut trace).unwrap();
        insta::assert_snapshot!(format!("trace-{}", algorithm.number()), trace.0);
    }
}

#[test]
fn summaries_of_the_built_ins() {
    let rounded = |value: Option<f64>| value.map_or("-".to_owned(), |value| format!("{value:.1}"));
    for builtin in builtins() {
        let (scenario, mut text) = (Scenario::builtin(builtin.name()).unwrap(), String::new());
        for &algorithm in Algorithm::ALL {
            let summary = simulate(&scenario.with_algorithm(algorithm)).unwrap();
            let port = summary.worst_port().unwrap();
            text += &format!(
                "{} {algorithm}: {} cell-hops; queue {} to {} peaks at {} and ends at {}\n",
                algorithm.number(),
                summary.cell_hops,
                port.from,
                port.to,
                port.max_queue_cells,
                port.final_queue_cells,
            );
            for c in &summary.connections {
                let [fair, mean, deviation, response, noise] = [
                    c.fair_rate_mbps,
                    c.mean_acr_mbps,
                    c.acr_stddev_mbps,
                    c.overload_response_ms,
                    c.consolidation_noise.map(|n| 100.0 * n),
                ]
                .map(rounded);
                text += &format!(
                    "  {:2}  fair {fair}, mean {mean} ± {deviation} Mbps; response {response} ms; noise {noise}%; {} BRMs for {} FRMs\n",
                    c.name, c.brm_received, c.frm_sent,
                );
            }
            // With no branch point, the algorithm makes no difference.
            if summary.branch_points.is_empty() {
                break;
            }
        }
        insta::assert_snapshot!(builtin.name(), text);
    }
}
