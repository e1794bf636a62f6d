//! The part of an output port that gives feedback: its allocator, and its thresholds for CI and NI.

use abr_cells::{CellRate, RateWord};
use abr_consolidate::AtmFeedback;
use abr_erica::{Load, VcId};

use super::lane::ReportInbox;
use crate::plugin::Allocator;

/// Decides the ER, CI and NI that one output port allows each of its connections.
///
/// It belongs to the controller, and knows the port only through the reports of its finished intervals. Its
/// methods name a connection by the index of its branch in the controller.
pub(super) struct Regulator {
    pub reports: ReportInbox,
    /// Whether the controller fetches its reports only when an RM cell needs them. Otherwise the port
    /// announces each by a cell in a lane. Fetching is cheaper for slow connections, since most reports are
    /// then never read.
    pub fetches_reports: bool,
    /// The index of its first branch in the controller. Its other branches follow without a gap.
    pub first_branch: usize,
    pub allocator: Option<Box<dyn Allocator>>,
    pub ci_threshold: Option<u64>,
    pub ni_threshold: Option<u64>,
    /// What the port measured in the last interval that has been reported.
    pub load: Load,
    /// The branches whose branch points have cached this interval's limit.
    pub cached_by: Vec<usize>,
}

impl Regulator {
    #[inline]
    pub(super) fn vc(&self, branch: usize) -> VcId {
        VcId::new((branch - self.first_branch) as u32)
    }

    /// What this port allows the connection on `branch`.
    #[inline]
    pub(super) fn limit(&mut self, branch: usize) -> AtmFeedback {
        let vc = self.vc(branch);
        let rate = self.allocator.as_mut().map(|allocator| allocator.explicit_rate(vc));
        let reached = |threshold: Option<u64>| threshold.is_some_and(|cells| self.load.queue_cells >= cells);
        AtmFeedback::new(rate.map_or(RateWord::MAX, RateWord::truncating))
            .with_congestion(reached(self.ci_threshold))
            .with_no_increase(reached(self.ni_threshold))
    }

    pub(super) fn on_set_up(&mut self, branch: usize, minimum_rate: CellRate) {
        let vc = self.vc(branch);
        if let Some(allocator) = &mut self.allocator {
            allocator.on_set_up(vc, minimum_rate);
        }
    }

    #[inline]
    pub(super) fn on_frm(&mut self, branch: usize, current_rate: CellRate) {
        let vc = self.vc(branch);
        if let Some(allocator) = &mut self.allocator {
            allocator.on_frm(vc, current_rate);
        }
    }

    #[inline]
    pub(super) fn on_brm(&mut self, branch: usize) {
        let vc = self.vc(branch);
        if let Some(allocator) = &mut self.allocator {
            allocator.on_brm(vc);
        }
    }
}
