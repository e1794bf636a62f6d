//! Watching a run as it goes.

use std::ops::ControlFlow;

use abr_cells::{CELL_BYTES, CellRate};
use abr_consolidate::{AtmFeedback, Decision, Metrics};

use crate::{Error, Time};

/// Is told what happens in a run, and cannot change it. `()` is the observer that ignores everything.
///
/// Each method is called in time order, in batches. An error from any of them ends the run.
#[expect(unused_variables, reason = "the names document the defaults")]
pub trait Observer {
    /// A source has started, or its allowed cell rate has changed.
    fn on_rate_change(&mut self, change: &RateChange<'_>) -> Result<(), Error> {
        Ok(())
    }

    /// The state of the ports and leaves, if [`sample_every`](crate::SimulationBuilder::sample_every) asked
    /// for it.
    fn on_sample(&mut self, sample: &Sample<'_>) -> Result<(), Error> {
        Ok(())
    }

    /// A branch point has handled an RM cell, if [`trace`](crate::SimulationBuilder::trace) asked for its
    /// switch.
    fn on_branch_event(&mut self, event: &BranchEvent<'_>) -> Result<(), Error> {
        Ok(())
    }

    /// A cell has been sent on a link for which [`capture`](crate::SimulationBuilder::capture) asked.
    fn on_captured_cell(&mut self, cell: &CapturedCell) -> Result<(), Error> {
        Ok(())
    }

    /// Everything before `now` has been reported. Break to stop the run here.
    fn on_progress(&mut self, now: Time) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }
}

impl Observer for () {}

/// A source's allowed cell rate (ACR) from `time` on.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct RateChange<'a> {
    /// When.
    pub time: Time,
    /// The connection's index in [`Summary::connections`](super::Summary::connections).
    pub connection: usize,
    /// The connection's name.
    pub name: &'a str,
    /// The new rate.
    pub rate: CellRate,
}

/// The network at one instant.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Sample<'a> {
    /// When.
    pub time: Time,
    /// The switch ports that any connection uses, always in the same order.
    pub ports: &'a [PortSample],
    /// The data cells received so far by each leaf of each ABR connection, in the summary's order.
    pub data_cells_received: &'a [u64],
    /// The ports of [`Summary::host_ports`](super::Summary::host_ports), in that order.
    pub host_ports: &'a [PortSample],
}

/// One port at one instant.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PortSample {
    /// The port's index in [`Summary::ports`](super::Summary::ports), or for a host's in
    /// [`Summary::host_ports`](super::Summary::host_ports).
    pub port: usize,
    /// The ABR cells waiting.
    pub queue_cells: u64,
    /// The longest queue since the last sample, so that no spike is missed.
    pub peak_queue_cells: u64,
    /// The share of the time since the last sample for which the port was sending.
    pub utilization: f64,
    /// The cells dropped so far.
    pub dropped_cells: u64,
}

/// What a branch point did with one RM cell.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct BranchEvent<'a> {
    /// When.
    pub time: Time,
    /// The switch's name.
    pub switch: &'a str,
    /// The connection's name.
    pub connection: &'a str,
    /// The neighbour that the cell came from.
    pub from: &'a str,
    /// False for an FRM.
    pub is_brm: bool,
    /// The cell's ER, CI and NI.
    pub received: AtmFeedback,
    /// What was sent upstream, if anything, and why.
    pub decision: Decision<AtmFeedback>,
    /// The state afterwards.
    pub state: Metrics<AtmFeedback>,
}

/// A cell as it was on the wire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CapturedCell {
    /// When its transmission ended.
    pub time: Time,
    /// Which capture it belongs to, counting calls of [`capture`](crate::SimulationBuilder::capture) from 0.
    pub capture: usize,
    /// Its bytes.
    pub bytes: [u8; CELL_BYTES],
}
