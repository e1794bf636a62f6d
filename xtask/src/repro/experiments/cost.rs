//! A branch point's state and work, as counts. `cargo bench` has the times.

use std::cell::Cell;
use std::time::Duration;

use abr_consolidate::rules::{
    AnyRule, FastOverload, GuardedTurnaround, ImmediateRate, LatestFeedback, PassAfterFrm, RatioControl,
    Turnaround, Unconsolidated, WaitForAll,
};
use abr_consolidate::{
    Algorithm, AtmFeedback, BranchId, BranchPoint, BranchSetup, BranchTimeout, Config, Feedback, Rule,
};
use anyhow::{Result, bail};

pub(crate) const FAN_OUTS: [u32; 2] = [2, 4096];
const ROUNDS: u32 = 100;

pub(crate) const METHOD: &str = "State is what one connection's branch point takes on a 64-bit machine, \
    with ATM feedback, the algorithm fixed at compile time and adaptive timeouts. Work is counted over 100 \
    rounds of one FRM and a BRM from each branch, with rates scattered over a tenfold range. An operation \
    is one merge or comparison of feedback. A port query asks the switch for its own limit, which runs \
    ERICA unless it is cached.";

/// One algorithm's state and work. Each array has a value for each of [`FAN_OUTS`].
pub(crate) struct Cost {
    pub state_bytes: [f64; 2],
    /// The bytes of state at the larger fan-out, with branch timeouts off.
    pub untimed_state_bytes: f64,
    pub operations_per_brm: [f64; 2],
    pub port_queries_per_round: [f64; 2],
}

impl Cost {
    pub(super) fn measure(algorithm: Algorithm) -> Result<Self> {
        let mut untimed = Config::default();
        untimed.branch_timeout = BranchTimeout::Off;
        let mut cost = Self {
            state_bytes: [0.0; 2],
            untimed_state_bytes: state_bytes(algorithm, untimed, FAN_OUTS[1])? as f64,
            operations_per_brm: [0.0; 2],
            port_queries_per_round: [0.0; 2],
        };
        for (at, fan_out) in FAN_OUTS.into_iter().enumerate() {
            cost.state_bytes[at] = state_bytes(algorithm, Config::default(), fan_out)? as f64;
            let (operations, queries) = count_work(algorithm, fan_out)?;
            cost.operations_per_brm[at] = f64::from(operations) / f64::from(ROUNDS * fan_out);
            cost.port_queries_per_round[at] = f64::from(queries) / f64::from(ROUNDS);
        }
        Ok(cost)
    }
}

fn branch_point<F: Feedback, R: Rule<F>>(rule: R, config: Config, fan_out: u32) -> Result<BranchPoint<F, R>> {
    let mut point = BranchPoint::new(rule, config, F::NEUTRAL)?;
    for branch in 0..fan_out {
        point.add_branch(BranchId::new(branch), BranchSetup::new(Duration::from_millis(1)))?;
    }
    Ok(point)
}

/// The bytes that a branch point takes. Each rule is built by its own type, since [`AnyRule`] is always as
/// large as the largest.
fn state_bytes(algorithm: Algorithm, config: Config, fan_out: u32) -> Result<usize> {
    fn bytes(rule: impl Rule<AtmFeedback>, (config, fan_out): (Config, u32)) -> Result<usize> {
        Ok(branch_point(rule, config, fan_out)?.state_bytes())
    }
    let setup = (config, fan_out);
    match algorithm {
        Algorithm::None => bytes(Unconsolidated::default(), setup),
        Algorithm::Turnaround => bytes(Turnaround::new(AtmFeedback::NEUTRAL), setup),
        Algorithm::GuardedTurnaround => bytes(GuardedTurnaround::new(AtmFeedback::NEUTRAL), setup),
        Algorithm::PassAfterFrm => bytes(PassAfterFrm::default(), setup),
        Algorithm::WaitForAll => bytes(WaitForAll::default(), setup),
        Algorithm::FastOverload => bytes(FastOverload::default(), setup),
        Algorithm::RatioControl => bytes(RatioControl::default(), setup),
        Algorithm::ImmediateRate => bytes(ImmediateRate::default(), setup),
        Algorithm::LatestFeedback => bytes(LatestFeedback::default(), setup),
        other => bail!("repro does not know the type of algorithm {other}"),
    }
}

thread_local! {
    static OPERATIONS: Cell<u32> = const { Cell::new(0) };
}

/// A rate that counts what is done with it.
#[derive(Clone, Copy)]
struct Counted(u32);

fn counted<T>(result: T) -> T {
    OPERATIONS.set(OPERATIONS.get() + 1);
    result
}

impl PartialEq for Counted {
    fn eq(&self, other: &Self) -> bool {
        counted(self.0 == other.0)
    }
}

impl Feedback for Counted {
    const NEUTRAL: Self = Self(u32::NEUTRAL);

    fn merge(self, other: Self) -> Self {
        counted(Self(self.0.merge(other.0)))
    }

    fn is_much_less_than(self, other: Self, factor: f64) -> bool {
        counted(self.0.is_much_less_than(other.0, factor))
    }
}

/// The operations and the port queries of all rounds.
fn count_work(algorithm: Algorithm, fan_out: u32) -> Result<(u32, u32)> {
    let peak = Counted(100_000);
    let mut point = branch_point(AnyRule::new(algorithm, peak), Config::default(), fan_out)?;
    let mut queries = 0;
    let mut ports = || {
        queries += 1;
        peak
    };
    OPERATIONS.set(0);
    for round in 0..ROUNDS {
        let now = Duration::from_millis(round.into());
        let _ = point.on_frm(now, peak, peak, &mut ports);
        for branch in 0..fan_out {
            let scattered = (round * fan_out + branch).wrapping_mul(0x9E37_79B9).wrapping_pow(2) >> 8;
            let rate = Counted(10_000 + scattered % 90_000);
            let _ = point.on_brm(now, BranchId::new(branch), rate, &mut ports)?;
        }
    }
    Ok((OPERATIONS.get(), queries))
}
