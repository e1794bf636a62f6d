//! `LimitCache` and `MinTree` against looking at every branch.

use std::collections::{BTreeMap, BTreeSet};

use abr_consolidate::{BranchId, LimitCache, MinTree};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::support::seeded;

fn branch() -> impl Strategy<Value = BranchId> {
    prop_oneof![0..6_u32, 60..68_u32, 0..300_u32].prop_map(BranchId::new)
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn the_tree_has_the_minimum(changes in vec((branch(), 0..50_u32), 0..300)) {
        let (mut tree, mut values) = (MinTree::default(), BTreeMap::new());
        prop_assert_eq!(tree.merged(), u32::MAX);
        for (branch, value) in changes {
            tree.set(branch, value).unwrap();
            values.insert(branch, value);
            prop_assert_eq!(Some(&tree.merged()), values.values().min());
        }
    }

    #[test]
    fn the_cache_has_the_minimum_and_asks_each_changed_port_once(
        steps in vec((0..6, branch(), 0..1000_u32), 0..400),
    ) {
        let (mut cache, mut ports, mut changed) = (LimitCache::default(), BTreeMap::new(), BTreeSet::new());
        for (kind, branch, limit) in steps {
            let is_known = ports.contains_key(&branch);
            match kind {
                0 | 1 => {
                    prop_assert_eq!(cache.add_branch(branch).is_err(), is_known);
                    if !is_known {
                        ports.insert(branch, limit);
                        changed.insert(branch);
                    }
                }
                2 => {
                    prop_assert_eq!(cache.remove_branch(branch).is_ok(), is_known);
                    ports.remove(&branch);
                    changed.remove(&branch);
                }
                3 | 4 => {
                    cache.invalidate(branch);
                    if is_known {
                        ports.insert(branch, limit);
                        changed.insert(branch);
                    }
                }
                _ => {
                    let lowest = cache.limit(|asked| {
                        assert!(changed.remove(&asked), "{asked:?} had not changed");
                        ports[&asked]
                    });
                    prop_assert_eq!(lowest, ports.values().copied().min().unwrap_or(u32::MAX));
                    prop_assert!(changed.is_empty());
                }
            }
        }
    }
}
