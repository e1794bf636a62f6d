//! A whole ABR switch, made only of abr-cells, abr-erica and abr-consolidate.
//!
//! To stay short, its buffers have no limit, it carries no VBR or CBR, and a connection has the same VPI and VCI
//! on every link. [`abr_cells::LabelSwap`] would translate them.

use std::collections::HashMap;
use std::error::Error;
use std::time::Duration;

use abr_cells::{Cell, CellRate, Direction, Header, Interface, PayloadType, RmPayload};
use abr_consolidate::rules::AnyRule;
use abr_consolidate::{Algorithm, AtmFeedback, BranchId, BranchPoint, BranchSetup, Feedback, Ports};
use abr_erica::VcId;

pub(crate) type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// A cell that the switch sends.
pub(crate) struct Departure {
    /// When the cell's last bit leaves.
    pub time: Duration,
    pub port: usize,
    pub cell: Cell,
}

/// What signalling tells the switch of a connection.
pub(crate) struct SetUp {
    pub header: Header,
    /// The port towards the source.
    pub root: usize,
    /// The ports towards the leaves, each with how far away its leaves are.
    pub branches: Vec<(usize, BranchSetup)>,
    pub peak_rate: CellRate,
    pub initial_rate: CellRate,
    pub minimum_rate: CellRate,
}

pub(crate) struct Switch {
    algorithm: Algorithm,
    outputs: Vec<Output>,
    /// By VPI and VCI. A `VcTable` would do if the routes were kept elsewhere.
    connections: HashMap<(u16, u16), Connection>,
}

struct Connection {
    /// Its number at every port's ERICA.
    vc: VcId,
    root: usize,
    branches: Vec<usize>,
    /// Each branch has its port's number here.
    point: BranchPoint<AtmFeedback>,
}

impl Switch {
    /// A switch with a port for each link rate. Its clock starts at zero.
    pub(crate) fn new(algorithm: Algorithm, erica: &abr_erica::Config, links: &[CellRate]) -> Result<Self> {
        let outputs = links.iter().enumerate().map(|(port, &rate)| Output::new(port, erica, rate));
        Ok(Self { algorithm, outputs: outputs.collect::<Result<_>>()?, connections: HashMap::new() })
    }

    pub(crate) fn connect(&mut self, setup: &SetUp) -> Result<()> {
        let label = (setup.header.vpi(), setup.header.vci());
        let branches: Vec<_> = setup.branches.iter().map(|&(port, _)| port).collect();
        if self.connections.contains_key(&label) {
            return Err("the header is in use".into());
        } else if branches.iter().chain([&setup.root]).any(|&port| port >= self.outputs.len()) {
            return Err("there is no such port".into());
        }
        let vc = VcId::new(self.connections.len() as u32);
        let algorithm = if setup.branches.len() > 1 { self.algorithm } else { Algorithm::None };
        let rule = AnyRule::new(algorithm, setup.peak_rate.into());
        let mut point =
            BranchPoint::new(rule, abr_consolidate::Config::default(), setup.initial_rate.into())?;
        for &(port, distance) in &setup.branches {
            point.add_branch(BranchId::new(port as u32), distance)?;
        }
        for &port in &branches {
            self.outputs[port].erica.add_vc(vc, setup.minimum_rate)?;
        }
        self.connections.insert(label, Connection { vc, root: setup.root, branches, point });
        Ok(())
    }

    /// Takes a cell that arrives at `port`, and returns the cells that it leads to. A damaged or stray cell
    /// is an error, and leads to none.
    pub(crate) fn receive(&mut self, now: Duration, port: usize, cell: Cell) -> Result<Vec<Departure>> {
        let header = Header::parse(&cell, Interface::Uni)?;
        let connection =
            self.connections.get_mut(&(header.vpi(), header.vci())).ok_or("unknown connection")?;
        let Connection { vc, root, ref branches, ref mut point } = *connection;
        let rm = (header.payload_type() == PayloadType::Rm).then(|| RmPayload::parse(&cell)).transpose()?;
        let is_forward = rm.is_none_or(|rm| rm.direction == Direction::Forward);
        if !(if is_forward { port == root } else { branches.contains(&port) }) {
            return Err("the cell came in at the wrong port".into());
        }
        self.outputs.iter_mut().for_each(|output| output.end_intervals_before(now));

        // ERICA counts each forward cell at every port that it will leave by.
        let copies = if is_forward { &branches[..] } else { &[] };
        for &branch in copies {
            match rm {
                Some(frm) => self.outputs[branch].erica.on_frm(vc, frm.current_rate.rate())?,
                None => self.outputs[branch].erica.on_data_cell(vc),
            }
        }

        // The branch point sees each RM cell, and says whether a BRM goes towards the source.
        let mut ports = BranchPorts { vc, branches, outputs: &mut self.outputs };
        let feedback = match rm {
            None => None,
            Some(frm) if is_forward => {
                point.on_frm(now, frm.into(), AtmFeedback::new(frm.current_rate), &mut ports).feedback()
            }
            Some(brm) => {
                ports.outputs[port].erica.on_branch_brm(vc)?;
                point.on_brm(now, BranchId::new(port as u32), brm.into(), &mut ports)?.feedback()
            }
        };

        let mut sent: Vec<_> = copies.iter().map(|&branch| self.outputs[branch].send(now, cell)).collect();
        if let Some((cause, feedback)) = rm.zip(feedback) {
            self.outputs[root].erica.on_other_abr_cell();
            sent.push(self.outputs[root].send(now, feedback.into_brm(cause).to_cell(header)));
        }
        Ok(sent)
    }
}

/// An output port: ERICA, and a link that sends cells first come, first served.
struct Output {
    port: usize,
    erica: abr_erica::Port,
    /// These two are in seconds, since a cell time is no whole number of nanoseconds.
    cell_time: f64,
    busy_until: f64,
}

impl Output {
    fn new(port: usize, config: &abr_erica::Config, rate: CellRate) -> Result<Self> {
        let erica = abr_erica::Port::new(config, rate, Duration::ZERO)?;
        Ok(Self { port, erica, cell_time: 1.0 / rate.cells_per_second(), busy_until: 0.0 })
    }

    /// Queues a cell that ERICA has counted.
    fn send(&mut self, now: Duration, cell: Cell) -> Departure {
        self.busy_until = self.busy_until.max(now.as_secs_f64()) + self.cell_time;
        self.poll(now);
        Departure { time: Duration::from_secs_f64(self.busy_until), port: self.port, cell }
    }

    /// This stands in for a timer. Only cells read the rates, so intervals can end when the next cell comes.
    fn end_intervals_before(&mut self, now: Duration) {
        while self.erica.deadline() < now {
            self.poll(self.erica.deadline());
        }
    }

    fn poll(&mut self, now: Duration) {
        // The cell that is being sent is not waiting. The margin keeps rounding from counting it.
        let waiting = (self.busy_until - now.as_secs_f64()) / self.cell_time - 1e-6;
        self.erica.poll(now, waiting as u64);
    }
}

/// One connection's output ports, as its branch point sees them. With many, keep a `LimitCache` too.
struct BranchPorts<'a> {
    vc: VcId,
    branches: &'a [usize],
    outputs: &'a mut [Output],
}

impl Ports<AtmFeedback> for BranchPorts<'_> {
    fn limit(&mut self) -> AtmFeedback {
        let rates = self.branches.iter().flat_map(|&port| self.outputs[port].erica.explicit_rate(self.vc));
        rates.map(AtmFeedback::from).fold(AtmFeedback::NEUTRAL, AtmFeedback::merge)
    }

    fn queueing_delay(&mut self, branch: BranchId) -> Duration {
        self.outputs[branch.index()].erica.load().queueing_delay()
    }
}
