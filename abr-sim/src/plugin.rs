//! Running a consolidation algorithm or a rate allocator of your own.
//!
//! Hand a factory to [`SimulationBuilder::rule`](crate::SimulationBuilder::rule) or
//! [`SimulationBuilder::allocator`](crate::SimulationBuilder::allocator). The examples `own_algorithm`
//! and `own_allocator` show each.

pub use abr_cells::{CellRate, RateWord};
pub use abr_consolidate::{
    AtmFeedback, BranchId, Config, Context, Decision, Feedback, Metrics, Reason, Registers, Rule,
};
pub use abr_erica::{Load, VcId};

/// A consolidation algorithm, ready for one branch point.
pub type BoxedRule = Box<dyn Rule<AtmFeedback> + Send>;

/// The branch point for which a rule is wanted.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct BranchPointSetup<'a> {
    /// The switch's name.
    pub switch: &'a str,
    /// The connection's name.
    pub connection: &'a str,
    /// The connection's PCR.
    pub peak_rate: CellRate,
}

/// The output port for which an allocator is wanted.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PortSetup<'a> {
    /// The switch's name.
    pub from: &'a str,
    /// The name of the node that the port sends to.
    pub to: &'a str,
    /// The link's rate at the start.
    pub link_rate: CellRate,
    /// Each connection's MCR, by [`VcId`]. CBR and VBR connections have a number too, but never appear in a
    /// call.
    pub minimum_rates: &'a [CellRate],
}

/// Decides the explicit rate of each connection at one output port. Calls come in time order.
pub trait Allocator: Send {
    /// A measurement interval has ended. `seen` has the cells of each connection that sent any.
    fn on_interval(&mut self, load: &Load, seen: &[(VcId, u32)]);

    /// An ABR connection with this MCR has started, and has a leaf behind the port. It is told once for
    /// each connection, before any other call about it.
    fn on_set_up(&mut self, vc: VcId, minimum_rate: CellRate) {
        let _ = (vc, minimum_rate);
    }

    /// An FRM that declares `current_rate` has entered the port.
    fn on_frm(&mut self, vc: VcId, current_rate: CellRate) {
        let _ = (vc, current_rate);
    }

    /// A BRM has come back through the port.
    fn on_brm(&mut self, vc: VcId) {
        let _ = vc;
    }

    /// The rate to which the connection's ER is lowered. A branch point asks once per interval.
    fn explicit_rate(&mut self, vc: VcId) -> CellRate;
}

/// ERICA. A connection is set up before any other call about it, so those cannot fail.
impl Allocator for abr_erica::Allocator {
    fn on_set_up(&mut self, vc: VcId, minimum_rate: CellRate) {
        // The user's factory may have added it already.
        self.add_vc(vc, minimum_rate).ok();
    }

    fn on_interval(&mut self, load: &Load, seen: &[(VcId, u32)]) {
        for &(vc, cells) in seen {
            self.on_vc_seen(vc, cells).ok();
        }
        self.on_interval(load);
    }

    fn on_frm(&mut self, vc: VcId, current_rate: CellRate) {
        self.on_frm(vc, current_rate).ok();
    }

    fn on_brm(&mut self, vc: VcId) {
        self.on_brm(vc).ok();
    }

    fn explicit_rate(&mut self, vc: VcId) -> CellRate {
        self.explicit_rate(vc).unwrap_or(CellRate::ZERO)
    }
}

type RuleFactory<'a> = dyn FnMut(&BranchPointSetup<'_>) -> Option<BoxedRule> + 'a;
type AllocatorFactory<'a> = dyn FnMut(&PortSetup<'_>) -> Option<Box<dyn Allocator>> + 'a;

/// The user's factories. Where one is absent or declines, the scenario's choice stands.
#[derive(Default)]
pub(crate) struct Plugins<'a> {
    pub rule: Option<Box<RuleFactory<'a>>>,
    pub allocator: Option<Box<AllocatorFactory<'a>>>,
}
