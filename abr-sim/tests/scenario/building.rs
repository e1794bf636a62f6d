//! The Rust builder and the tree generator.

use std::collections::HashMap;

use abr_cells::CellRate;
use abr_consolidate::Algorithm;
use abr_sim::scenario::{ConnectionSpec, EventSpec, LinkSpec, TreeSpec};
use abr_sim::{Scenario, Time};

use crate::assert_refused;

#[test]
fn the_builder_gives_what_the_file_does() {
    let (ms, mbps) = (Time::from_millis, CellRate::from_mbps);
    let to_b = |name| ConnectionSpec::new(name, "a", ["b"]);
    let built = Scenario::builder()
        .name("built")
        .duration(ms(50))
        .seed(9)
        .switches(["x"])
        .hosts(["a", "b", "\"c\""])
        .algorithm(Algorithm::WaitForAll)
        .link(LinkSpec::new("a", "x").length_km(1.0).delay(ms(2)))
        .link(LinkSpec::new("x", "b").length_km(0.5).bandwidth(mbps(45.0)).loss(1e-6))
        .link(LinkSpec::new("x", "\"c\""))
        .connection(
            to_b("p")
                .start(ms(1))
                .start_jitter(ms(2))
                .stop(ms(9))
                .pcr(mbps(9.0))
                .icr(mbps(8.0))
                .mcr(mbps(7.0)),
        )
        .connection(to_b("w").bursty(10, ms(3)))
        .connection(to_b("v").vbr(mbps(1.0), ms(4), ms(5)))
        .connection(to_b("k").cbr(mbps(2.0)))
        .event(ms(1), EventSpec::link_down("a", "x"))
        .event(ms(2), EventSpec::link_up("a", "x"))
        .event(ms(3), EventSpec::set_bandwidth("a", "x", mbps(99.0)))
        .event(ms(4), EventSpec::join("p", "\"c\""))
        .event(ms(5), EventSpec::leave("p", "b"))
        .set("connection.w.rif", 0.5)
        .build()
        .unwrap();
    assert_eq!(built.name(), "built");
    assert_eq!(built, Scenario::from_toml(include_str!("built.toml")).unwrap());
}

#[test]
fn the_builder_is_checked_as_a_file_is() {
    let wrong = Scenario::builder()
        .hosts(["a", "b\n[x]"])
        .link(LinkSpec::new("a", "c").length_km(f64::NAN).loss(-1.0));
    for cause in ["missing key `duration`", "control character", "unknown node `c`", "finite", "negative"] {
        assert_refused(wrong.clone().build(), cause);
    }
    assert_refused(wrong.set("a..b", 1).build(), "not a dotted path");
}

#[test]
fn a_tree_has_the_stated_shape() {
    for (fanout, depth, switches) in [(1, 1, 1), (1, 5, 5), (7, 1, 1), (2, 3, 7), (4, 4, 85)] {
        let tree = TreeSpec::new(fanout, depth);
        let file: toml::Table = tree.to_toml().unwrap().parse().unwrap();
        let count = |list: &toml::Value| list.as_array().unwrap().len();
        let leaves = fanout.pow(depth as u32);
        assert_eq!((count(&file["switches"]), count(&file["connection"][0]["leaves"])), (switches, leaves));
        assert_eq!(count(&file["link"]), switches + leaves + 1);
        assert_eq!(tree.build().unwrap().duration(), Time::from_millis(100));
    }
    insta::assert_snapshot!(TreeSpec::new(2, 2).length_spread(5.0).seed(1).to_toml().unwrap());
}

#[test]
fn the_competitor_shares_the_link_to_the_farthest_leaf() {
    let mut chosen = Vec::new();
    for seed in 0..8 {
        let tree = TreeSpec::new(3, 3).length_km(10.0).length_spread(20.0).seed(seed);
        assert_eq!(tree.build().unwrap().seed(), seed);
        let file: toml::Table = tree.to_toml().unwrap().parse().unwrap();
        let text = |value: &toml::Value| value.as_str().unwrap().to_owned();
        let [_, branches @ .., access] = &file["link"].as_array().unwrap()[..] else { panic!("no links") };
        let mut parent_and_distance = HashMap::from([("Sw1".to_owned(), (String::new(), 0.0))]);
        for link in branches {
            let km: f64 = text(&link["length"]).trim_end_matches(" km").parse().unwrap();
            assert!((10.0..=200.0).contains(&km));
            let parent = text(&link["ends"][0]);
            let distance = parent_and_distance[&parent].1 + km;
            parent_and_distance.insert(text(&link["ends"][1]), (parent, distance));
        }
        let leaf = text(&file["connection"][1]["leaves"][0]);
        let (switch, distance) = &parent_and_distance[&leaf];
        assert_eq!([text(&access["ends"][0]), text(&access["ends"][1])], ["U", switch]);
        assert!(parent_and_distance.values().all(|(_, other)| other <= distance));
        chosen.push(leaf);
    }
    assert!(chosen.iter().any(|leaf| *leaf != chosen[0]), "the seed draws the lengths");
}

#[test]
fn a_tree_out_of_range_is_refused() {
    for (fanout, depth) in [(10, 6), (usize::MAX, 2), (2, usize::MAX), (1, usize::MAX)] {
        assert_refused(TreeSpec::new(fanout, depth).to_toml(), "limit of 500000 nodes");
    }
    assert_refused(TreeSpec::new(0, 1).to_toml(), "at least 1");
    assert_refused(TreeSpec::new(1, 0).to_toml(), "at least 1");
    assert_refused(TreeSpec::new(2, 2).length_spread(0.5).to_toml(), "length spread");
    assert_refused(TreeSpec::new(2, 2).length_km(f64::NAN).to_toml(), "link length");
}
