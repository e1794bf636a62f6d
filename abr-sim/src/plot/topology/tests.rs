use std::collections::BTreeSet;

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use super::{Drawing, topology_svg};
use crate::network::Layout;
use crate::plot::geometry::{Rect, walk};
use crate::scenario::{ConnectionSpec, LinkSpec, TreeSpec};
use crate::{CellRate, Network, Scenario, Time};

fn layout(scenario: &Scenario) -> Layout {
    Network::new(scenario).unwrap().layout()
}

/// Switch `n` + 1 hangs on an earlier one, each host on any, and chords close loops. Connections go
/// from a host to some of the hosts after it.
fn network(
    switches: &[Index],
    hosts: &[(Index, usize)],
    chords: &[[Index; 2]],
    flows: &[[Index; 2]],
) -> Layout {
    let switch = |number: usize| format!("Sw{number}");
    let host = |number: usize| format!("{}{number}", "W".repeat(hosts[number].1));
    let count = switches.len() + 1;
    // In half of the networks some links are asymmetric, which gives them the tallest labels.
    let vary = |link: LinkSpec, number: usize| match (hosts.len() % 2, number % 3) {
        (0, 0) => link.reverse_bandwidth(CellRate::from_mbps(20.0)),
        _ => link,
    };
    let branches = switches.iter().enumerate().map(|(at, parent)| [parent.index(at + 1), at + 1]);
    let chords = chords.iter().map(|ends| ends.map(|end| end.index(count))).filter(|[a, b]| a < b);
    let mut builder = Scenario::builder().duration(Time::from_millis(1));
    builder = builder.switches((0..count).map(switch)).hosts((0..hosts.len()).map(host));
    for [a, b] in branches.chain(chords).collect::<BTreeSet<_>>() {
        builder = builder.link(vary(LinkSpec::new(&switch(a), &switch(b)).length_km(1234.5), a + b));
    }
    for (number, (at, _)) in hosts.iter().enumerate() {
        builder = builder
            .link(vary(LinkSpec::new(&host(number), &switch(at.index(count))).length_km(50.0), number));
    }
    for (number, [source, reach]) in flows.iter().enumerate() {
        let source = source.index(hosts.len());
        let leaves = (0..=reach.index(hosts.len() - 1)).map(|step| host((source + step + 1) % hosts.len()));
        builder = builder.connection(ConnectionSpec::new(&format!("c{number}"), &host(source), leaves));
    }
    layout(&builder.build().unwrap())
}

/// Every node is counted once, every drawn connection's bottleneck is marked between its own two nodes,
/// and, loops apart, nothing lies on a node or a label.
fn assert_sound(layout: &Layout) {
    let Drawing { outline, boxes, routes, .. } = Drawing::new(layout);
    assert_eq!(
        outline.vertices.iter().map(|vertex| vertex.switches + vertex.hosts).sum::<usize>(),
        layout.nodes.len()
    );
    for [from, to] in outline.connections.iter().filter_map(|connection| connection.bottleneck) {
        let marked = outline.edges.iter().filter(|edge| edge.is_bottleneck);
        let mut marked = marked.map(|edge| edge.ends.map(|end| outline.vertices[end].node));
        assert!(marked.any(|ends| ends == [from, to] || ends == [to, from]));
    }
    let branches = || outline.edges.iter().zip(&routes).filter(|(edge, _)| outline.is_branch(edge.ends));
    let labels = branches().filter(|(edge, _)| edge.link.is_some()).map(|(_, route)| route.label);
    let solids: Vec<_> = boxes.iter().copied().chain(labels).collect();
    for (at, solid) in solids.iter().enumerate() {
        assert!(!solids[..at].iter().any(|other| other.overlaps(*solid)), "{solid:?} is overlapped");
        for (_, route) in branches().filter(|(edge, _)| !edge.ends.contains(&at)) {
            let is_crossed =
                walk(&route.path, 4.0).any(|(_, point)| solid.overlaps(Rect::square(point, 2.0)));
            assert!(!is_crossed, "{solid:?} is crossed by {:?}", route.path);
        }
    }
}

#[test]
fn the_papers_networks_have_a_spine_with_sources_left_or_above() {
    for name in ["chain", "modified-chain", "parking-lot", "wan-parking-lot"] {
        let layout = layout(&Scenario::builtin(name).unwrap());
        assert_sound(&layout);
        let Drawing { outline, boxes, .. } = Drawing::new(&layout);
        assert_eq!(boxes.len(), layout.nodes.len());
        for (vertex, area) in outline.vertices.iter().zip(&boxes) {
            let Some(parent) = vertex.parent else { continue };
            let [right, down] = [0, 1].map(|axis| area.centre[axis] - boxes[parent].centre[axis]);
            let is_placed = match (vertex.switches, vertex.is_source) {
                (1, _) => right > 0.0 && down == 0.0,
                (_, true) => right < -100.0 || down < -100.0,
                (_, false) => right > 100.0 || down > 100.0,
            };
            assert!(is_placed, "{name}: {}", layout.nodes[vertex.node].name);
        }
    }
}

#[test]
fn an_asymmetric_link_has_an_arrow_for_each_direction() {
    let chain = Scenario::builtin("chain").unwrap().with("link.S4.Sw3.reverse_bandwidth", "9 Mbps").unwrap();
    let svg = topology_svg(&layout(&chain.with("link.Sw1.Sw2.reverse_bandwidth", "8 Mbps").unwrap()));
    // S4 hangs above its switch, and Sw2 is to the right of Sw1.
    assert!(
        ["↓ 149.76 Mbps", "↑ 9 Mbps", "→ 149.76 Mbps", "← 8 Mbps"].iter().all(|line| svg.contains(line)),
        "{svg}"
    );
}

#[test]
fn wide_and_deep_trees_fold_to_a_small_drawing() {
    for (fanout, depth, counted) in
        [(4, 6, "3072 more hosts"), (10, 5, "90000 more hosts"), (1, 50_000, "49997 more switches")]
    {
        let layout = layout(&TreeSpec::new(fanout, depth).length_spread(3.0).build().unwrap());
        assert_sound(&layout);
        let svg = topology_svg(&layout);
        assert!(svg.len() < 20_000 && svg.contains(&format!(">{counted}</text>")), "{svg}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: RngSeed::Fixed(1998),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_network_is_drawn_soundly_and_the_same_each_time(
        switches in prop::collection::vec(any::<Index>(), 0..30),
        hosts in prop::collection::vec((any::<Index>(), prop_oneof![9 => 1..3usize, 1 => 3..40usize]), 2..60),
        chords in prop::collection::vec(any::<[Index; 2]>(), 0..5),
        flows in prop::collection::vec(any::<[Index; 2]>(), 1..12),
    ) {
        let layout = network(&switches, &hosts, &chords, &flows);
        assert_sound(&layout);
        let svg = topology_svg(&layout);
        prop_assert!(!svg.contains("NaN"));
        prop_assert_eq!(svg, topology_svg(&layout));
    }
}
