//! What a rule of one's own can read, and what its owner can read of it.

use std::time::Duration;

use abr_consolidate::{
    BranchId, BranchPoint, BranchSetup, Config, Context, Decision, Reason, Rule, Unlimited, VcTable,
};

/// Never lets the source do more than double its rate, and counts how often it has to step in.
#[derive(Default)]
struct AtMostDouble {
    capped: u32,
}

impl Rule<u32> for AtMostDouble {
    fn on_frm(&mut self, _: u32, _: &mut Context<'_, u32>) -> Decision<u32> {
        Decision::hold(Reason::Multicast)
    }

    fn on_brm(&mut self, _: BranchId, brm: u32, context: &mut Context<'_, u32>) -> Decision<u32> {
        let most = 2 * context.current_rate();
        self.capped += u32::from(brm > most);
        Decision::send(brm.min(most), Reason::Custom)
    }
}

#[test]
fn it_reads_the_sources_rate_gives_its_own_reason_and_is_read_back_through_a_table() {
    let (mut table, branch) = (VcTable::default(), BranchId::new(0));
    for (vc, current_rate, expected) in [('a', None, 200), ('b', Some(30), 60), ('c', Some(400), 500)] {
        let point = BranchPoint::new(AtMostDouble::default(), Config::default(), 100).unwrap();
        let point = table.insert(vc, point).unwrap();
        point.add_branch(branch, BranchSetup::default()).unwrap();
        if let Some(rate) = current_rate {
            assert_eq!(point.on_frm(Duration::ZERO, 1000, rate, &mut Unlimited).feedback(), None);
        }
        let decision = point.on_brm(Duration::ZERO, branch, 500, &mut Unlimited).unwrap();
        assert_eq!(decision, Decision::send(expected, Reason::Custom));
    }
    let mut capped: Vec<_> = table.iter().map(|(&vc, point)| (vc, point.rule().capped)).collect();
    capped.sort_unstable();
    assert_eq!(capped, [('a', 1), ('b', 1), ('c', 0)]);
}
