//! The forward half of a switch: it copies data cells and FRMs to their output ports.
//!
//! There are three ways to do that, with the same results. [`plan`] picks the cheapest for each switch.

mod plan;

pub(super) use self::plan::BranchTarget;
use self::plan::{Direct, FEW_INPUTS, ForwardingTable, Plan, Selection};
use super::actor::{Actor, Workspace};
use super::cell::{Cell, CellSpace, copy_frms};
use super::lane::{Batch, Inbox, Lanes, Outbox};
use super::merge::merge_two;
use super::port::Ports;
use crate::Time;
use crate::random::Flow;

/// Space in which one bundle's cells are gathered.
#[derive(Debug, Default)]
pub(super) struct Scratch {
    selected: [CellSpace; 2],
    merged: CellSpace,
    spare: CellSpace,
}

/// Output ports that carry the same connections, and so are offered the same cells. Those cells are picked
/// out and relabelled once for all of them.
#[derive(Debug, Default)]
pub(super) struct Bundle {
    pub ports: Vec<usize>,
    /// One lane to the controller for each two-way port of the bundle, since the controller owns those.
    pub transit_lanes: Vec<Outbox>,
    /// For each input that has cells for it, the input's index and which cells to take. Under
    /// [`Plan::MergeFirst`] the merged cells count as input 0.
    selections: Vec<(usize, Selection)>,
    /// Each connection's flow, by its label on the bundle's links. Only [`Plan::ByInput`] needs these.
    flows: Vec<Flow>,
    /// Under [`Plan::CellByCell`], the cells that have been set aside to be offered together.
    staged: Vec<Cell>,
}

/// The actor that copies each forward cell that reaches a switch to every branch with a member behind it.
///
/// It also passes a copy of each FRM to the controller, and never waits for that. Wiring adds its bundles and
/// connections and then calls [`seal`](Self::seal). After that the scheduler runs it.
#[derive(Debug, Default)]
pub(super) struct Forwarder {
    inbox: Inbox,
    plan: Plan,
    /// Each connection's flow, by its label in this switch.
    flows: Vec<Flow>,
    table: ForwardingTable,
    pub bundles: Vec<Bundle>,
    /// Tells the controller of each FRM, if any ABR connection passes here.
    pub frm_lane: Option<Outbox>,
    pub ports: Ports,
    /// Cells that arrived when no leaf behind this switch was a member.
    pub unrouted: u64,
    /// The bundles that have staged cells.
    touched: Vec<u32>,
}

impl Forwarder {
    pub(super) fn new(inbox: Inbox) -> Self {
        Self { inbox, ..Self::default() }
    }

    /// Adds the connection with the next label, and where its copies go.
    pub(super) fn add_connection(&mut self, flow: Flow, targets: Vec<BranchTarget>) {
        self.flows.push(flow);
        self.table.add(targets, &self.bundles);
    }

    /// Call once, after the last connection has been added, with the number of connections on each input.
    pub(super) fn seal(&mut self, input_sizes: &[usize]) {
        self.plan = plan::choose(&self.table, input_sizes, &self.flows, &mut self.bundles);
    }

    fn forward_by_input(&mut self, horizon: Time, workspace: &mut Workspace) {
        let Workspace { lanes, merger, scratch, outgoing: frms, .. } = workspace;
        let (mut batches, mut unread) = ([const { None }; FEW_INPUTS], self.inbox.unread());
        let mut inputs_with_frms = 0;
        while let Some(batch) = lanes.read_next(&mut unread, horizon) {
            inputs_with_frms += usize::from(copy_frms(lanes.cells(&batch), frms));
            let input = self.inbox.place_of(&batch);
            batches[input] = Some(batch);
        }
        if inputs_with_frms > 1 {
            merger.sort(frms, |frm| self.flows[frm.label()]);
        }
        if let Some(lane) = self.frm_lane.as_ref().filter(|_| inputs_with_frms > 0) {
            lanes.writer(lane).append(frms);
        }
        for bundle in &self.bundles {
            bundle.take_from(&batches, &mut self.ports, lanes, scratch);
        }
    }

    fn forward_merged(&mut self, horizon: Time, workspace: &mut Workspace) {
        let Workspace { lanes, merger, scratch, .. } = workspace;
        if self.inbox.is_wide() {
            let cells = merger.gather(lanes, &self.inbox, horizon, |cell| self.flows[cell.label()]);
            return self.distribute(cells, lanes, scratch);
        }
        match merger.read(lanes, [&self.inbox], horizon) {
            [] => {}
            [only] if lanes.cells(only).1 == 0 => {
                lanes.lend(only, |lanes, cells, _| self.distribute(cells, lanes, scratch));
            }
            _ => {
                let cells = merger.merge(lanes, |cell| self.flows[cell.label()]);
                self.distribute(cells, lanes, scratch);
            }
        }
    }

    fn distribute(&mut self, cells: &[Cell], lanes: &mut Lanes, scratch: &mut Scratch) {
        if let Some(lane) = &self.frm_lane {
            copy_frms((cells, 0), lanes.writer(lane));
        }
        if self.plan == Plan::CellByCell {
            return self.forward_each(cells, lanes);
        }
        for bundle in &self.bundles {
            let (taken, _) = bundle.selections[0].1.apply(cells, &mut scratch.selected[0]);
            bundle.offer(taken, &mut self.ports, lanes);
        }
    }

    /// Looks up each cell's targets in the table, and offers it to them.
    fn forward_each(&mut self, cells: &[Cell], lanes: &mut Lanes) {
        // Staging cells so as to offer them together pays only if a bundle is likely to get several.
        if has_busy_connection(cells) {
            cells.chunk_by(|a, b| a.label() == b.label()).for_each(|run| self.stage(run));
        } else if cells.len() >= 4 * self.bundles.len() {
            cells.iter().for_each(|&cell| self.stage(&[cell]));
        } else {
            cells.iter().for_each(|&cell| self.forward_alone(cell, lanes));
        }
        for index in self.touched.drain(..) {
            let bundle = &mut self.bundles[index as usize];
            bundle.offer(&bundle.staged, &mut self.ports, lanes);
            bundle.staged.clear();
        }
    }

    /// Gives cells of one connection to their bundles, to be offered later.
    #[inline(always)]
    fn stage(&mut self, cells: &[Cell]) {
        let targets = self.table.of(cells[0].label());
        for target in targets {
            let staged = &mut self.bundles[target.bundle as usize].staged;
            let was_empty = staged.is_empty();
            let relabel = |cell: &Cell| cell.with_label(target.label as usize);
            if cells.len() > 1 && target.is_always_joined() {
                staged.extend(cells.iter().map(relabel));
            } else {
                for cell in cells.iter().filter(|cell| target.is_joined_at(cell.time)) {
                    staged.push(relabel(cell));
                }
            }
            if was_empty && !staged.is_empty() {
                self.touched.push(target.bundle);
            }
        }
        if self.table.may_change {
            let is_unrouted = |cell: &&Cell| !targets.iter().any(|target| target.is_joined_at(cell.time));
            self.unrouted += cells.iter().filter(is_unrouted).count() as u64;
        }
    }

    /// Offers a cell at once to those bundles that have a single port, and stages it for the others.
    #[inline(always)]
    fn forward_alone(&mut self, cell: Cell, lanes: &mut Lanes) {
        if let Some(Direct { port, label }) = self.table.direct[cell.label()] {
            return self.ports.offer(port as usize, &[cell.with_label(label as usize)], lanes);
        }
        let mut is_routed = false;
        for target in self.table.of(cell.label()).iter().filter(|target| target.is_joined_at(cell.time)) {
            let copy = cell.with_label(target.label as usize);
            is_routed = true;
            if let Some(port) = target.only_port {
                self.ports.offer(port as usize, &[copy], lanes);
                continue;
            }
            let staged = &mut self.bundles[target.bundle as usize].staged;
            if staged.is_empty() {
                self.touched.push(target.bundle);
            }
            staged.push(copy);
        }
        self.unrouted += u64::from(!is_routed);
    }
}

/// Whether the first cell's connection has several of the next few cells too, as it does when most others are
/// idle.
fn has_busy_connection(cells: &[Cell]) -> bool {
    const SAMPLE: usize = 16;
    cells
        .first_chunk::<SAMPLE>()
        .is_some_and(|sample| sample.iter().filter(|cell| cell.label() == sample[0].label()).count() > 2)
}

impl Actor for Forwarder {
    fn advance(&mut self, horizon: Time, workspace: &mut Workspace) -> Time {
        match self.plan {
            Plan::ByInput => self.forward_by_input(horizon, workspace),
            Plan::MergeFirst | Plan::CellByCell => self.forward_merged(horizon, workspace),
        }
        self.ports.advance(horizon, &mut workspace.lanes);
        horizon
    }

    fn next_arrival(&self, lanes: &Lanes) -> Time {
        lanes.next_arrival(&self.inbox)
    }

    fn ports(&self) -> &Ports {
        &self.ports
    }

    fn ports_mut(&mut self) -> &mut Ports {
        &mut self.ports
    }
}

impl Bundle {
    /// Selects its own cells from each input's batch, merges them, and offers them.
    #[inline(always)]
    fn take_from(
        &self,
        batches: &[Option<Batch>; FEW_INPUTS],
        ports: &mut Ports,
        lanes: &mut Lanes,
        scratch: &mut Scratch,
    ) {
        let Scratch { selected: [first_selected, selected], merged, spare } = scratch;
        let mut inputs = self
            .selections
            .iter()
            .filter_map(|(input, selection)| Some((batches[*input].as_ref()?, selection)));
        let Some((batch, selection)) = inputs.next() else { return };
        let second = inputs.next();
        if second.is_none() && !selection.needs_offset() {
            return lanes
                .lend(batch, |lanes, cells, _| self.offer(selection.apply(cells, selected).0, ports, lanes));
        }
        let flow_of = |cell: Cell| self.flows[cell.label()];
        let first = selection.apply(lanes.cells(batch).0, first_selected);
        let second =
            second.map_or((&[][..], 0), |(batch, selection)| selection.apply(lanes.cells(batch).0, selected));
        let mut count = merge_two(first, second, flow_of, merged).len();
        for (batch, selection) in inputs {
            std::mem::swap(merged, spare);
            count = merge_two(
                (spare.prefix_mut(count), 0),
                selection.apply(lanes.cells(batch).0, selected),
                flow_of,
                merged,
            )
            .len();
        }
        self.offer(merged.prefix_mut(count), ports, lanes);
    }

    #[inline(always)]
    fn offer(&self, cells: &[Cell], ports: &mut Ports, lanes: &mut Lanes) {
        for &port in &self.ports {
            ports.offer(port, cells, lanes);
        }
        for lane in &self.transit_lanes {
            lanes.writer(lane).extend_from_slice(cells);
        }
    }
}
