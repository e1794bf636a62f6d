//! Judges a branch point from outside, by the cells that enter and leave it.

use std::collections::VecDeque;

use abr_cells::RateWord;
use abr_consolidate::{BranchId, Feedback, MinTree};

use super::BranchPointSummary;
use crate::Time;
use crate::engine::BranchPointRecord;
use crate::network::Network;

/// A raise to this multiple of a live branch's latest rate is not yet noise.
const TOLERANCE: f64 = 1.05;
/// In sizing noise, lower rates count as this many cells per second. A source that is told zero still sends
/// FRMs at about this rate, and the size of a rise from zero would otherwise be infinite.
const LEAST_RATE: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum BranchStatus {
    /// It has no member leaves.
    Absent,
    /// No leaf behind it can be reached.
    Cut,
    /// It can be reached again, but the branch point cannot know until it answers.
    Mended,
    /// It is live, but has sent no BRM since it joined.
    Unheard,
    /// It is live, and its latest rate is known.
    Heard,
}

/// Counts one branch point's RM cells, and its consolidation noise: the BRMs that raise the rate further than
/// its live branches allow. It must be given that branch point's records in time order.
///
/// Whether a branch is live comes from the scenario's events, not from the algorithm's timeouts. So an
/// algorithm that gives up on a healthy branch is charged with the noise that follows.
#[derive(Debug)]
pub(super) struct BranchPointMeter {
    pub connection: usize,
    /// The hop into the branch point.
    pub hop: usize,
    branches: Vec<BranchStatus>,
    unheard: u32,
    /// The live branches' latest rates, as the bits of their words, which sort as rates do.
    latest: MinTree<u32>,
    /// In time order: when, which branch, whether it is joined, and whether it can answer.
    changes: VecDeque<(Time, u32, bool, bool)>,
    last_sent: RateWord,
    noisy: u64,
    /// Summed over the noisy BRMs: their rates, and those that would have been safe.
    noisy_rates: (f64, f64),
    summary: BranchPointSummary,
}

impl BranchPointMeter {
    /// `algorithm` is none for a rule of the user's own.
    pub(super) fn new(network: &Network, connection: usize, hop: usize, algorithm: Option<u8>) -> Self {
        let (model, tree) = (network.model(), &network.trees()[connection]);
        let summary = BranchPointSummary {
            switch: tree.hops[hop].port.names(model)[1].to_owned(),
            connection: model.connections[connection].name.clone(),
            algorithm,
            max_skip_increase: None,
            timeouts: 0,
            consolidation_noise: None,
            frm_received: 0,
            brm_received: 0,
            brm_sent: 0,
            brm_generated: 0,
            max_brm_excess: 0,
            consolidation_noise_size: None,
        };
        let children = tree.hops[hop].children.iter().map(|&child| &tree.hops[child]);
        let mut changes = Vec::new();
        for (child, branch) in children.clone().zip(0..) {
            let times = child.joined.changes.iter().chain(&child.can_answer.changes).map(|&(time, _)| time);
            changes
                .extend(times.map(|time| (time, branch, child.joined.at(time), child.can_answer.at(time))));
        }
        changes.sort_unstable();
        let branches: Vec<_> = children
            .map(|child| if child.joined.initial { BranchStatus::Unheard } else { BranchStatus::Absent })
            .collect();
        Self {
            connection,
            hop,
            unheard: branches.iter().filter(|&&branch| branch == BranchStatus::Unheard).count() as u32,
            branches,
            latest: MinTree::default(),
            changes: changes.into(),
            last_sent: RateWord::truncating(tree.initial_rate),
            noisy: 0,
            noisy_rates: (0.0, 0.0),
            summary,
        }
    }

    #[inline]
    fn set(&mut self, branch: u32, state: BranchStatus, rate: u32) {
        let old = std::mem::replace(&mut self.branches[branch as usize], state);
        self.unheard = self.unheard + u32::from(state == BranchStatus::Unheard)
            - u32::from(old == BranchStatus::Unheard);
        // The engine's branch point has accepted the same number.
        self.latest.set(BranchId::new(branch), rate).ok();
    }

    #[inline]
    pub(super) fn on_record(&mut self, record: &BranchPointRecord) {
        while let Some((_, branch, is_joined, can_answer)) =
            self.changes.pop_front_if(|change| change.0 <= record.time)
        {
            let state = match (is_joined, can_answer, self.branches[branch as usize]) {
                (false, ..) => BranchStatus::Absent,
                (true, false, _) => BranchStatus::Cut,
                (true, true, BranchStatus::Absent) => BranchStatus::Unheard,
                (true, true, BranchStatus::Cut) => BranchStatus::Mended,
                _ => continue,
            };
            self.set(branch, state, u32::NEUTRAL);
        }
        if let Some(branch) = record.branch
            && !matches!(self.branches[branch as usize], BranchStatus::Absent | BranchStatus::Cut)
        {
            self.set(branch, BranchStatus::Heard, record.received.explicit_rate.to_bits().into());
        }

        self.last_sent = record.resumed_at.unwrap_or(self.last_sent);
        let summary = &mut self.summary;
        *if record.branch.is_some() { &mut summary.brm_received } else { &mut summary.frm_received } += 1;
        summary.timeouts = record.timeouts.unwrap_or(summary.timeouts);
        summary.max_skip_increase = summary.max_skip_increase.max(record.skip_increase);
        let Some(sent) = record.decision.feedback().map(|sent| sent.explicit_rate) else { return };
        summary.brm_sent += 1;
        summary.brm_generated += u64::from(record.branch.is_none());
        summary.max_brm_excess =
            summary.max_brm_excess.max(summary.brm_sent.saturating_sub(summary.frm_received));

        let lowest = RateWord::from_bits(self.latest.merged() as u16).rate().cells_per_second();
        let is_unfounded = self.unheard > 0 || sent.rate().cells_per_second() > TOLERANCE * lowest;
        let before = std::mem::replace(&mut self.last_sent, sent);
        if sent > before && is_unfounded {
            let safe = if self.unheard > 0 { lowest.min(before.rate().cells_per_second()) } else { lowest };
            let [sent, safe] = [sent.rate().cells_per_second(), safe].map(|rate| rate.max(LEAST_RATE));
            self.noisy += 1;
            self.noisy_rates = (self.noisy_rates.0 + sent, self.noisy_rates.1 + safe);
        }
    }

    pub(super) fn summary(&self) -> BranchPointSummary {
        let sent = self.summary.brm_sent;
        let consolidation_noise = (sent > 0).then(|| self.noisy as f64 / sent as f64);
        let consolidation_noise_size =
            (self.noisy > 0).then(|| self.noisy_rates.0 / self.noisy_rates.1 - 1.0);
        BranchPointSummary { consolidation_noise, consolidation_noise_size, ..self.summary.clone() }
    }
}
