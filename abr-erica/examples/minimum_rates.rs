//! Three sources with different minimum rates share one link under ERICA+, cell by cell.

use std::collections::VecDeque;
use std::time::Duration;

use abr_erica::{CellRate, Config, Error, Port, QueueControl, VcId};

const LINK: CellRate = CellRate::from_mbps(149.76);
const MINIMUM_MBPS: [f64; 3] = [10.0, 30.0, 50.0];
const ROUND_TRIP: Duration = Duration::from_millis(2);
/// One cell in this many is an FRM.
const NRM: u64 = 32;

struct Source {
    vc: VcId,
    rate: CellRate,
    /// The part of a cell that it may already send.
    credit: f64,
    cells_sent: u64,
    /// When each FRM on its way comes back as a BRM.
    returns: VecDeque<Duration>,
}

struct Network {
    port: Port,
    sources: Vec<Source>,
    queue_cells: u64,
    /// Time goes in slots, in each of which the link sends one cell.
    slots: u64,
}

impl Network {
    fn new() -> Result<Self, Error> {
        let mut config = Config::default();
        config.queue_control = Some(QueueControl::default());
        let mut port = Port::new(&config, LINK, Duration::ZERO)?;
        let mut sources = Vec::new();
        for (vc, mbps) in (0..).map(VcId::new).zip(MINIMUM_MBPS) {
            let rate = CellRate::from_mbps(mbps);
            port.add_vc(vc, rate)?;
            sources.push(Source { vc, rate, credit: 0.0, cells_sent: 0, returns: VecDeque::new() });
        }
        Ok(Self { port, sources, queue_cells: 0, slots: 0 })
    }

    /// Runs for `span`, and returns each source's throughput in that time.
    fn run(&mut self, span: Duration) -> Result<Vec<CellRate>, Error> {
        let before: Vec<_> = self.sources.iter().map(|source| source.cells_sent).collect();
        for _ in 0..(span.as_secs_f64() * LINK.cells_per_second()) as u64 {
            self.step()?;
        }
        let cells = self.sources.iter().zip(before).map(|(source, before)| source.cells_sent - before);
        Ok(cells.map(|cells| CellRate::from_cells_per_second(cells as f64 / span.as_secs_f64())).collect())
    }

    fn step(&mut self) -> Result<(), Error> {
        self.slots += 1;
        let now = Duration::from_secs_f64(self.slots as f64 / LINK.cells_per_second());
        for source in &mut self.sources {
            if source.returns.pop_front_if(|due| *due <= now).is_some() {
                source.rate = self.port.on_brm(source.vc)?;
            }
            source.credit += source.rate.cells_per_second() / LINK.cells_per_second();
            while source.credit >= 1.0 {
                source.credit -= 1.0;
                if source.cells_sent.is_multiple_of(NRM) {
                    self.port.on_frm(source.vc, source.rate)?;
                    source.returns.push_back(now + ROUND_TRIP);
                } else {
                    self.port.on_data_cell(source.vc);
                }
                source.cells_sent += 1;
                self.queue_cells += 1;
            }
        }
        self.queue_cells = self.queue_cells.saturating_sub(1);
        self.port.poll(now, self.queue_cells);
        Ok(())
    }
}

fn main() -> Result<(), Error> {
    let mut network = Network::new()?;
    println!("Mbps for minimum rates of {MINIMUM_MBPS:?}");
    for end_ms in (100..=1000).step_by(100) {
        let rates = network.run(Duration::from_millis(100))?;
        let rates: String = rates.iter().map(|rate| format!("{:6.1}", rate.mbps())).collect();
        println!("to {end_ms:4} ms {rates}   queue {} cells", network.queue_cells);
    }
    Ok(())
}

#[test]
fn the_sources_get_the_published_rates_and_the_queue_is_steady() -> Result<(), Error> {
    let mut network = Network::new()?;
    network.run(Duration::from_secs(1))?;
    let rates = network.run(Duration::from_secs(1))?;
    for (rate, published) in rates.into_iter().zip([29.9, 49.9, 69.9]) {
        approx::assert_abs_diff_eq!(rate.mbps(), published, epsilon = 0.1);
    }
    assert!((1..400).contains(&network.queue_cells), "{} cells", network.queue_cells);
    Ok(())
}
