//! A switch's forwarding table, and the choice of how to follow it. The choice affects only speed.

use super::Bundle;
use crate::Time;
use crate::engine::cell::{Cell, CellSpace};
use crate::network::{Hop, Timeline};
use crate::random::Flow;

/// [`Plan::ByInput`] serves a switch with at most this many inputs.
pub(super) const FEW_INPUTS: usize = 8;

/// Rough costs in instructions: of passing one cell through one selection, of one cell in one merge, and of
/// looking up one copy in the table.
const SELECTING: usize = 11;
const MERGING: usize = 16;
const LOOKING_UP: usize = 40;
/// However many inputs there are, sorting their cells costs no more than this many merges.
const MOST_MERGES: usize = 5;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Plan {
    /// Each bundle selects from the inputs that it needs, and merges only those. This suits a mesh, where
    /// most cells of a switch never meet.
    ByInput,
    /// The inputs are merged once, and each bundle selects from that.
    MergeFirst,
    /// The inputs are merged once, and each cell is looked up in the table. This suits many connections, and
    /// is the only plan that can follow joins and leaves.
    #[default]
    CellByCell,
}

/// Where the copies for one branch of a connection go: to which bundle, and with which label.
#[derive(Debug)]
pub(in crate::engine) struct BranchTarget {
    pub(super) bundle: u32,
    pub(super) label: u32,
    /// The bundle's port, if it has just one and that is the forwarder's own.
    pub(super) only_port: Option<u32>,
    /// When a leaf behind the branch is a member, or `None` if one always is.
    joined: Option<Box<Timeline<bool>>>,
}

impl BranchTarget {
    pub(in crate::engine) fn new(bundle: usize, label: usize, hop: &Hop) -> Self {
        let joined = (!hop.is_always_joined()).then(|| Box::new(hop.joined.clone()));
        Self { bundle: bundle as u32, label: label as u32, only_port: None, joined }
    }

    #[inline]
    pub(super) fn is_always_joined(&self) -> bool {
        self.joined.is_none()
    }

    #[inline]
    pub(super) fn is_joined_at(&self, time: Time) -> bool {
        self.joined.as_ref().is_none_or(|joined| joined.at(time))
    }
}

/// A shortcut for a connection whose cells always go to just one port, which is the forwarder's own.
#[derive(Clone, Copy, Debug)]
pub(super) struct Direct {
    pub port: u32,
    pub label: u32,
}

/// The targets of each connection, by its label in this switch.
#[derive(Debug)]
pub(super) struct ForwardingTable {
    /// The targets of label `n` are `targets[first[n]..first[n + 1]]`.
    first: Vec<u32>,
    targets: Vec<BranchTarget>,
    /// By label. In a switch with many connections, this spares most cells the walk through their targets.
    pub direct: Vec<Option<Direct>>,
    /// Whether some target is not always in use.
    pub may_change: bool,
}

impl Default for ForwardingTable {
    fn default() -> Self {
        Self { first: vec![0], targets: Vec::new(), direct: Vec::new(), may_change: false }
    }
}

impl ForwardingTable {
    /// Adds the targets of the next label. Branches in one bundle share a single target.
    pub(super) fn add(&mut self, mut targets: Vec<BranchTarget>, bundles: &[Bundle]) {
        targets.sort_by_key(|target| target.bundle);
        targets.dedup_by_key(|target| target.bundle);
        for target in &mut targets {
            let bundle = &bundles[target.bundle as usize];
            target.only_port =
                (bundle.ports.len() == 1 && bundle.transit_lanes.is_empty()).then(|| bundle.ports[0] as u32);
        }
        self.may_change |= targets.iter().any(|target| target.joined.is_some());
        self.direct.push(match targets[..] {
            [BranchTarget { only_port: Some(port), label, joined: None, .. }] => Some(Direct { port, label }),
            _ => None,
        });
        self.targets.extend(targets);
        self.first.push(self.targets.len() as u32);
    }

    #[inline]
    pub(super) fn of(&self, label: usize) -> &[BranchTarget] {
        &self.targets[self.first[label] as usize..self.first[label + 1] as usize]
    }
}

/// What each bundle takes of each input, and what that costs if every connection sends one cell.
struct Selections {
    by_bundle: Vec<Vec<(usize, Selection)>>,
    cost: usize,
}

impl Selections {
    /// Returns `None` if some input has too many connections to select from. Inside the switch, the first
    /// input's connections have the first labels, the second's the next, and so on.
    fn new(table: &ForwardingTable, input_sizes: &[usize], bundle_count: usize) -> Option<Self> {
        let mut by_bundle: Vec<Vec<_>> = (0..bundle_count).map(|_| Vec::new()).collect();
        let (mut cost, mut first_label, mut taken) = (0, 0, vec![0; bundle_count]);
        for (input, &size) in input_sizes.iter().enumerate() {
            let mut labels = vec![Vec::new(); bundle_count];
            for old in 0..size {
                let copies = table.of(first_label + old).iter();
                copies.for_each(|target| labels[target.bundle as usize].push((old, target.label as usize)));
            }
            first_label += size;
            for (bundle, labels) in labels.iter().enumerate().filter(|(_, labels)| !labels.is_empty()) {
                let selection = Selection::new(labels, size)?;
                taken[bundle] += labels.len();
                cost += if matches!(selection, Selection::Some(_)) { SELECTING * size } else { 0 };
                cost += if by_bundle[bundle].is_empty() { 0 } else { MERGING * taken[bundle] };
                by_bundle[bundle].push((input, selection));
            }
        }
        Some(Self { by_bundle, cost })
    }
}

/// Picks the cheapest plan, and gives the bundles what they need for it. `flows` are by label.
pub(super) fn choose(
    table: &ForwardingTable,
    input_sizes: &[usize],
    flows: &[Flow],
    bundles: &mut [Bundle],
) -> Plan {
    if table.may_change {
        return Plan::CellByCell;
    }
    let merging = MERGING * flows.len() * (input_sizes.len() - 1).min(MOST_MERGES);
    let by_input =
        (input_sizes.len() <= FEW_INPUTS).then(|| Selections::new(table, input_sizes, bundles.len()));
    let merge_first = Selections::new(table, &[flows.len()], bundles.len());
    let options = [
        by_input.flatten().map(|selections| (selections.cost, Plan::ByInput, selections)),
        merge_first.map(|selections| (merging + selections.cost, Plan::MergeFirst, selections)),
    ];
    let cheapest = options.into_iter().flatten().min_by_key(|&(cost, ..)| cost);
    let Some((_, plan, selections)) =
        cheapest.filter(|&(cost, ..)| cost <= merging + LOOKING_UP * table.targets.len())
    else {
        return Plan::CellByCell;
    };
    for (bundle, selections) in bundles.iter_mut().zip(selections.by_bundle) {
        bundle.selections = selections;
    }
    for (label, &flow) in flows.iter().enumerate().filter(|_| plan == Plan::ByInput) {
        for target in table.of(label) {
            let (flows, label) = (&mut bundles[target.bundle as usize].flows, target.label as usize);
            flows.resize(flows.len().max(label + 1), flow);
            flows[label] = flow;
        }
    }
    plan
}

/// The most connections that an input may have if a bundle takes only some of them.
pub(super) const FEW_LABELS: usize = 32;

/// Cells are copied in chunks of this many, so that a byte can count them with no bounds check.
const CHUNK: usize = u8::MAX as usize;

/// Which cells of one input a bundle takes, and how it relabels them.
#[derive(Debug)]
pub(super) enum Selection {
    /// Every cell, with this added to its label.
    All(u32),
    /// The cells of some connections only, or with their labels in another order.
    Some(Box<LabelMap>),
}

/// What to do with a cell, by its label on the input.
#[derive(Debug, Default)]
pub(super) struct LabelMap {
    /// The bits of a cell to flip for its new label.
    flips: [u64; FEW_LABELS],
    /// How far the output moves on: one if the cell is taken, and otherwise zero.
    steps: [u8; FEW_LABELS],
}

impl Selection {
    /// `labels` has the old and the new label of each connection taken, from an input with `size` of them.
    /// There is no selection if it would need a table for more than [`FEW_LABELS`].
    pub(super) fn new(labels: &[(usize, usize)], size: usize) -> Option<Self> {
        let offset = labels[0].1;
        if labels.iter().copied().eq((0..size).zip(offset..)) {
            return Some(Self::All(offset as u32));
        }
        (size <= FEW_LABELS).then(|| {
            let mut map = Box::<LabelMap>::default();
            for &(old, new) in labels {
                (map.flips[old], map.steps[old]) = (Cell::label_flips(old, new), 1);
            }
            Self::Some(map)
        })
    }

    #[inline]
    pub(super) fn needs_offset(&self) -> bool {
        matches!(self, Self::All(1..))
    }

    /// The cells taken, and what must still be added to their labels.
    #[inline(always)]
    pub(super) fn apply<'a>(&self, cells: &'a [Cell], selected: &'a mut CellSpace) -> (&'a [Cell], u32) {
        match self {
            Self::All(offset) => (cells, *offset),
            Self::Some(map) => (map.apply(cells, selected), 0),
        }
    }
}

impl LabelMap {
    /// Every cell is copied to the output, where the next overwrites it unless it is taken. So the loop has
    /// no jump to mispredict.
    #[inline(never)]
    fn apply<'a>(&self, cells: &[Cell], selected: &'a mut CellSpace) -> &'a [Cell] {
        let (out, mut taken) = (selected.prefix_mut(cells.len() + CHUNK + 1), 0);
        for chunk in cells.chunks(CHUNK) {
            let (window, mut count) = (&mut out[taken..][..=CHUNK], 0u8);
            for cell in chunk {
                let label = cell.label() % FEW_LABELS;
                window[usize::from(count)] = cell.flipped(self.flips[label]);
                count += self.steps[label];
            }
            taken += usize::from(count);
        }
        &out[..taken]
    }
}
