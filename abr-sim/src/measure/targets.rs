//! What each connection's rate should do: where it should end, and how its fair rate moves on the way.

use std::collections::VecDeque;

use abr_cells::CellRate;

use crate::Time;
use crate::network::{Network, PortId, Share, Tree};
use crate::scenario::model::Traffic;

/// Each instant examined costs a max-min calculation over all hops. This bounds the instants times the hops.
const HOP_BUDGET: usize = 300_000;

/// A fair rate, in Mbps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct FairRate {
    /// While all VBR and bursty sources send.
    pub while_all_send: f64,
    pub varies: bool,
    /// With each VBR source at its mean rate.
    pub mean: f64,
}

/// An instant at which a connection's fair rate changes. It has none unless it sends and reaches a leaf.
#[derive(Clone, Copy, Debug)]
pub(super) struct FairRateChange {
    pub time: Time,
    pub fair: Option<FairRate>,
    /// Whether the connection starts then, or its fair rate falls.
    pub is_fall: bool,
}

/// The scales of time on which a connection's rate moves.
#[derive(Clone, Copy, Debug)]
pub(super) struct TimeScales {
    /// The round trip to its farthest leaf.
    pub round_trip: Time,
    /// Half of the shortest period for which any VBR source sends.
    pub half_vbr_burst: Time,
    nrm: u32,
    trm: Time,
}

impl TimeScales {
    /// The time between FRMs at a rate in Mbps.
    pub(super) fn frm_gap(self, rate: f64) -> Time {
        let seconds = f64::from(self.nrm) / CellRate::from_mbps(rate).cells_per_second();
        Time::from_seconds(seconds).min(self.trm)
    }
}

/// What one connection's rate is judged against.
#[derive(Clone, Debug)]
pub(super) struct Target {
    /// The fair rate at the end of the run, in Mbps, if it is steady.
    pub fair_rate: Option<f64>,
    /// The port that sets the fair rate then.
    pub bottleneck: Option<PortId>,
    pub fair_rate_changes: VecDeque<FairRateChange>,
    /// Changes before this time are left out, to stay within the budget.
    pub examined_from: Time,
    /// Its rate counts for fairness from this time on.
    pub judged_from: Time,
    pub time_scales: TimeScales,
}

pub(super) fn steady_mbps(share: Option<Share>) -> Option<f64> {
    Some(share?.steady()?.mbps())
}

/// One for each connection. Where there are too many turning points, only the latest are examined.
pub(super) fn targets(network: &Network) -> Vec<Target> {
    let (times, affordable) = (network.turning_points(), network.share_calls_within(HOP_BUDGET));
    // One more instant is examined than is reported on, to tell whether the first reported change is a fall.
    let skipped = times.len().saturating_sub(affordable + 1);
    let examined_from = if skipped == 0 { Time::ZERO } else { times[skipped] };
    let vbr_burst = |tree: &Tree| match tree.traffic {
        Traffic::Vbr { on, off, .. } if off > Time::ZERO => Some(on.part(2)),
        _ => None,
    };
    let half_vbr_burst = network.trees().iter().filter_map(vbr_burst).min();
    let targets = network.trees().iter().zip(&network.model().connections).map(|(tree, connection)| {
        let (round_trip, abr) = (tree.longest_round_trip(), &connection.abr);
        let half_vbr_burst = half_vbr_burst.unwrap_or(Time::NEVER);
        let time_scales = TimeScales { round_trip, half_vbr_burst, nrm: abr.nrm, trm: abr.trm };
        // A source that starts late would otherwise be judged by its ICR, which the network did not choose.
        let is_late = tree.start > network.scenario().measure_from();
        let judged_from = if is_late { tree.start + round_trip.times(2) } else { Time::ZERO };
        Target {
            fair_rate: None,
            bottleneck: None,
            fair_rate_changes: VecDeque::new(),
            examined_from,
            judged_from,
            time_scales,
        }
    });
    let mut targets: Vec<_> = targets.collect();
    for &time in &times[skipped..] {
        let (shares, means) =
            (network.shares(time), half_vbr_burst.map(|_| network.shares_beside_mean_vbr(time)));
        for (index, (target, share)) in targets.iter_mut().zip(shares).enumerate() {
            (target.fair_rate, target.bottleneck) =
                (steady_mbps(share), share.and_then(|share| share.bottleneck));
            let fair = share.map(|share| {
                let mean =
                    means.as_ref().and_then(|means| means[index]).unwrap_or(share).while_all_send.mbps();
                FairRate { while_all_send: share.while_all_send.mbps(), varies: share.varies, mean }
            });
            let before = target.fair_rate_changes.back().and_then(|change| change.fair);
            if fair != before {
                let is_lower = fair.is_some_and(|fair| {
                    before.is_none_or(|before| fair.while_all_send < before.while_all_send)
                });
                target.fair_rate_changes.push_back(FairRateChange {
                    time,
                    fair,
                    is_fall: is_lower && (skipped == 0 || time > examined_from),
                });
            }
        }
    }
    targets
}
