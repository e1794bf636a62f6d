//! One fork of an ATM tree: the same cells under algorithms 3, 4 and 7, and why each BRM goes or stays.

use std::time::Duration;

use abr_cells::{CellRate, RateWord};
use abr_consolidate::rules::AnyRule;
use abr_consolidate::{Algorithm, AtmFeedback, BranchId, BranchPoint, BranchSetup, Config, Error, Unlimited};

const NEAR: BranchId = BranchId::new(0);
const FAR: BranchId = BranchId::new(1);

fn mbps(rate: f64) -> AtmFeedback {
    AtmFeedback::new(RateWord::truncating(CellRate::from_mbps(rate)))
}

fn main() -> Result<(), Error> {
    let (peak, initial) = (mbps(150.0), mbps(70.0));
    // Each millisecond an FRM goes down, and one branch answers with a rate in Mbps.
    let answers = [(NEAR, 140.0), (FAR, 70.0), (NEAR, 140.0), (FAR, 70.0), (NEAR, 20.0), (FAR, 70.0)];

    for algorithm in [Algorithm::PassAfterFrm, Algorithm::WaitForAll, Algorithm::ImmediateRate] {
        println!("Algorithm {} ({algorithm})", algorithm.number());
        let mut point = BranchPoint::new(AnyRule::new(algorithm, peak), Config::default(), initial)?;
        point.add_branch(NEAR, BranchSetup::new(Duration::from_micros(500)))?;
        point.add_branch(FAR, BranchSetup::new(Duration::from_millis(2)))?;

        for (now, (branch, rate)) in (0..).map(Duration::from_millis).zip(answers) {
            // These three never answer an FRM themselves, as 1, 2 and 8 do.
            assert_eq!(point.on_frm(now, peak, initial, &mut Unlimited).feedback(), None);
            let decision = point.on_brm(now, branch, mbps(rate), &mut Unlimited)?;
            let outcome = match decision.feedback() {
                Some(feedback) => format!("send {:3.0} Mbps", feedback.explicit_rate.rate().mbps()),
                None => "hold".to_owned(),
            };
            println!(
                "  branch {} allows {rate:3} Mbps: {outcome:13} ({})",
                branch.index(),
                decision.reason()
            );
        }
    }
    Ok(())
}
