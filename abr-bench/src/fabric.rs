//! A whole switch made of the three core crates, with one link towards the sources and four away from them.

use std::time::Duration;

use abr_cells::{Cell, CellRate, Direction, Header, Interface, LabelSwap, PayloadType, RmPayload};
use abr_consolidate::{Algorithm, AtmFeedback, BranchId, Ports, VcTable};
use abr_erica::{Config, Port, VcId};

use crate::{any_branch_point, feedback};

/// The connections. Each is a multicast to every branch.
pub const CONNECTIONS: u16 = 1000;
/// The branches, whose links are numbered from zero.
pub const FAN_OUT: u32 = 4;
/// The link towards the sources.
pub const ROOT_LINK: usize = FAN_OUT as usize;
/// A cell's time at 10 Gbps.
pub const CELL_TIME: Duration = Duration::from_nanos(42);

const LINKS: usize = ROOT_LINK + 1;
const PORT_RATE: CellRate = CellRate::from_mbps(10_000.0);
const FIRST_VCI: u16 = 32;
/// The cells that wait at each branch's port. The first is a bottleneck.
const QUEUE_CELLS: [u32; ROOT_LINK] = [100, 0, 0, 0];

/// A connection's header on a link.
pub fn label(connection: u16, link: usize) -> Header {
    Header::uni(1 + link as u8, FIRST_VCI + connection)
}

struct Route {
    to_branches: [LabelSwap; ROOT_LINK],
    brm_header: Header,
}

impl Route {
    fn new(connection: u16) -> Self {
        let at_root = label(connection, ROOT_LINK);
        Self {
            to_branches: std::array::from_fn(|branch| LabelSwap::new(at_root, label(connection, branch))),
            brm_header: at_root.with_payload_type(PayloadType::Rm),
        }
    }
}

/// A cell in a cache line of its own, as in a device's ring of buffers.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Slot(Cell);

/// The switch. It does all but queue the cells that it sends.
pub struct Fabric {
    /// By VCI.
    table: VcTable<u16, AtmFeedback>,
    /// By connection.
    routes: Vec<Route>,
    ports: [Port; ROOT_LINK],
    /// The cell that each link is sending.
    outgoing: [Slot; LINKS],
}

impl Fabric {
    /// A switch with all its connections set up, and adaptive timeouts.
    pub fn new(algorithm: Algorithm) -> Self {
        let mut port = Port::new(&Config::auto(), PORT_RATE, Duration::ZERO).expect("a valid config");
        let mut table = VcTable::default();
        for connection in 0..CONNECTIONS {
            port.add_vc(VcId::new(connection.into()), CellRate::ZERO).expect("a new VC");
            table.insert(FIRST_VCI + connection, any_branch_point(algorithm, FAN_OUT)).expect("a new VC");
        }
        Self {
            table,
            routes: (0..CONNECTIONS).map(Route::new).collect(),
            ports: std::array::from_fn(|_| port.clone()),
            outgoing: [Slot(Cell::zeroed()); LINKS],
        }
    }

    /// Handles a cell that arrives over `link`, and calls `send` with each link and cell that it leads to.
    /// Returns `None` if the cell is damaged, or of no known connection.
    #[inline]
    pub fn receive(
        &mut self,
        now: Duration,
        link: usize,
        cell: &Cell,
        mut send: impl FnMut(usize, &Cell),
    ) -> Option<()> {
        let header = Header::parse(cell, Interface::Uni).ok()?;
        let point = self.table.get_mut(&header.vci()).ok()?;
        let vc = VcId::new((header.vci() - FIRST_VCI).into());
        let route = &self.routes[vc.index()];
        let branches = self.ports.iter_mut().zip(&mut self.outgoing).zip(&route.to_branches).enumerate();
        if header.payload_type() != PayloadType::Rm {
            for (branch, ((port, Slot(copy)), &swap)) in branches {
                port.on_data_cell(vc);
                port.poll(now, QUEUE_CELLS[branch].into());
                send(branch, relabel(*cell, swap, copy));
            }
            return Some(());
        }

        let payload = RmPayload::parse(cell).ok()?;
        if payload.direction == Direction::Forward {
            for (branch, ((port, Slot(copy)), &swap)) in branches {
                port.on_frm(vc, payload.current_rate.rate()).ok()?;
                port.poll(now, QUEUE_CELLS[branch].into());
                send(branch, relabel(*cell, swap, copy));
            }
        }
        let (received, ports) = (AtmFeedback::from(payload), &mut PortsOf { vc, ports: &mut self.ports });
        let decision = match payload.direction {
            Direction::Forward => point.on_frm(now, received, AtmFeedback::new(payload.current_rate), ports),
            Direction::Backward => point.on_brm(now, BranchId::new(link as u32), received, ports).ok()?,
        };
        if let Some(feedback) = decision.feedback() {
            let Slot(brm) = &mut self.outgoing[ROOT_LINK];
            route.brm_header.emit(brm);
            feedback.into_brm(payload).emit(brm);
            send(ROOT_LINK, brm);
        }
        Some(())
    }
}

#[inline]
fn relabel(mut cell: Cell, swap: LabelSwap, slot: &mut Cell) -> &Cell {
    cell.swap_label(swap);
    *slot = cell;
    slot
}

/// The ports as one connection sees them. With so few, asking each is cheaper than a cache for each connection.
struct PortsOf<'a> {
    vc: VcId,
    ports: &'a mut [Port; ROOT_LINK],
}

impl Ports<AtmFeedback> for PortsOf<'_> {
    #[inline]
    fn limit(&mut self) -> AtmFeedback {
        let limits = self.ports.iter_mut().map(|port| port.explicit_rate(self.vc).expect("a known VC"));
        feedback(limits.fold(PORT_RATE, CellRate::min))
    }

    #[inline]
    fn queueing_delay(&mut self, branch: BranchId) -> Duration {
        CELL_TIME * QUEUE_CELLS[branch.index()]
    }

    #[inline]
    fn may_have_queues(&mut self, _: BranchId) -> u64 {
        QUEUE_CELLS.iter().rev().fold(0, |bits, &cells| bits << 1 | u64::from(cells > 0))
    }
}
