//! The contract between the scheduler and the parts of the network that it runs.

use std::any::Any;

use super::Log;
use super::cell::Cell;
use super::forwarder::Scratch;
use super::lane::Lanes;
use super::merge::Merger;
use super::port::Ports;
use crate::Time;

/// A part of the network that runs by itself for a while: half of a switch, or some hosts.
///
/// An actor owns its output ports. It meets the other actors only through lanes, and reaches only those for
/// which it holds an [`Inbox`](super::lane::Inbox) or an [`Outbox`](super::lane::Outbox).
///
/// # Calling order
///
/// In each turn the scheduler calls [`advance`](Self::advance) if the actor's horizon has moved on. It then
/// calls [`promise`](Self::promise) on a controller that only its forwarder has held back. It may call the
/// other methods between any two turns.
///
/// # What each side promises
///
/// - The scheduler: horizons only rise, and every cell that arrives before a horizon is already in its lane.
/// - The actor: it offers cells to each port in time order, and none before the time that it last promised.
///   It promises no time later than [`Ports::next_start`], since a port may hold cells that are in no lane yet.
///   What it does depends only on the cells that it reads, and not on where the horizons fall.
///
/// Debug builds assert all of this but the last sentence, which the reference engine tests.
pub(super) trait Actor: Any + Send {
    /// Handles everything that happens before `horizon`. Returns a time before which it will offer no more
    /// cells to its ports: `horizon`, unless it has been able to run ahead.
    fn advance(&mut self, horizon: Time, workspace: &mut Workspace) -> Time;

    /// A time before which it will offer no more cells to its ports. It has advanced to `clock`, and every
    /// cell that reaches it over a link before `known_until` is already in its lane.
    fn promise(&self, clock: Time, known_until: Time, lanes: &Lanes) -> Time {
        let _ = (known_until, lanes);
        clock
    }

    /// When it next sends or acts by its own timers, if no cell arrives first.
    fn next_action(&self) -> Time {
        self.ports().next_start()
    }

    /// When the first cell that it has not read arrives.
    fn next_arrival(&self, lanes: &Lanes) -> Time;

    fn ports(&self) -> &Ports;

    fn ports_mut(&mut self) -> &mut Ports;
}

/// What an actor borrows for one turn. Apart from the lanes and the log it is scratch space, which holds
/// nothing between turns and is shared only so that it stays in the cache.
#[derive(Debug, Default)]
pub(super) struct Workspace {
    pub lanes: Lanes,
    pub log: Log,
    pub merger: Merger,
    pub scratch: Scratch,
    /// The cells that one source or leaf sends in one turn, or the FRMs that one forwarder sees.
    pub outgoing: Vec<Cell>,
}
