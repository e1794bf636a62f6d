//! What a drawing shows: all of a small network, and of a large one the paths to its bottlenecks.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, HashMap};

use crate::network::{ConnectionLayout, Layout, LinkLayout};
use crate::plot::PALETTE;

/// A network with more nodes than this, or more levels, is folded.
const MOST_NODES: usize = 64;
const MOST_LEVELS: usize = 16;
/// In a folded network, how many of a node's other neighbours are shown beside a path to a bottleneck.
const MOST_SIBLINGS: usize = 3;
/// If the paths are longer than this, only hosts are shown beside them, which keeps the drawing compact.
const MOST_LEVELS_WITH_SIDE_SWITCHES: usize = 4;
const MOST_LOOP_EDGES: usize = 24;

/// One box of the drawing. It stands for one node, or for several that are folded together.
pub(super) struct Vertex {
    /// The first node that it stands for.
    pub node: usize,
    pub parent: Option<usize>,
    pub switches: usize,
    pub hosts: usize,
    pub is_source: bool,
    /// Whether it stands for a stretch of a long path.
    pub is_stretch: bool,
}

impl Vertex {
    pub(super) fn is_folded(&self) -> bool {
        self.switches + self.hosts > 1
    }
}

/// The links between two vertices.
pub(super) struct Edge<'a> {
    /// A parent comes before its child.
    pub ends: [usize; 2],
    /// The link, if there is only one.
    pub link: Option<&'a LinkLayout>,
    /// Whether that link has its ends the other way round.
    pub is_reversed: bool,
    /// An arrow for each drawn connection that uses the edge: the connection's index, and the vertex that it
    /// points to.
    pub arrows: Vec<(usize, usize)>,
    pub is_bottleneck: bool,
}

/// The graph that is drawn, before anything has a place.
pub(super) struct Outline<'a> {
    /// Each comes after its parent.
    pub vertices: Vec<Vertex>,
    /// The edges of the spanning forest come first, and then those that close loops.
    pub edges: Vec<Edge<'a>>,
    /// The connections that are drawn: ABR ones first, as in the charts.
    pub connections: Vec<&'a ConnectionLayout>,
    pub omitted_edges: usize,
}

impl<'a> Outline<'a> {
    pub(super) fn new(layout: &'a Layout) -> Self {
        let mut chosen: Vec<_> = layout.connections.iter().enumerate().collect();
        chosen.sort_by_key(|(_, connection)| Reverse((is_abr(connection), connection.hops.len())));
        chosen.truncate(PALETTE.len());
        let largest_first: Vec<_> = chosen.iter().map(|&(_, connection)| connection).collect();
        let forest = Forest::new(layout, &largest_first);
        chosen.sort_by_key(|&(index, connection)| (!is_abr(connection), index));
        let connections: Vec<_> = chosen.into_iter().map(|(_, connection)| connection).collect();

        let mut is_source = vec![false; layout.nodes.len()];
        layout.connections.iter().for_each(|connection| is_source[connection.source] = true);
        let (vertices, vertex_of) =
            fold(layout, &forest, &roles(layout, &forest, &connections, &is_source), &is_source);
        let mut outline = Self { vertices, edges: Vec::new(), connections, omitted_edges: 0 };
        let (branches, mut others): (Vec<_>, Vec<_>) =
            edges_between(layout, &outline.connections, &vertex_of)
                .into_iter()
                .partition(|edge| outline.is_branch(edge.ends));
        others.sort_by_key(|edge| (!edge.is_bottleneck, edge.arrows.is_empty()));
        outline.omitted_edges = others.len().saturating_sub(MOST_LOOP_EDGES);
        outline.edges = branches.into_iter().chain(others.into_iter().take(MOST_LOOP_EDGES)).collect();
        outline
    }

    /// Whether the edge with these ends is in the forest, rather than closing a loop.
    pub(super) fn is_branch(&self, [parent, child]: [usize; 2]) -> bool {
        self.vertices[child].parent == Some(parent)
    }
}

fn is_abr(connection: &ConnectionLayout) -> bool {
    !matches!(connection.traffic, "cbr" | "vbr")
}

/// What becomes of a node in the drawing.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    Shown,
    /// On a path that is shown, but is too long to show node by node.
    Stretch,
    Hidden,
}

fn roles(
    layout: &Layout,
    forest: &Forest,
    connections: &[&ConnectionLayout],
    is_source: &[bool],
) -> Vec<Role> {
    let count = forest.order.len();
    if count <= MOST_NODES && forest.depth.iter().all(|&depth| depth <= MOST_LEVELS) {
        return vec![Role::Shown; count];
    }
    let landmarks = connections.iter().flat_map(|connection| {
        let farthest = connection.leaves.iter().max_by_key(|leaf| leaf.round_trip).map(|leaf| leaf.node);
        connection.bottleneck.into_iter().flatten().chain(farthest).chain([connection.source])
    });
    // The paths to the landmarks are shown. An anchor is a node that is never folded into a stretch: a
    // landmark, or a root or fork of those paths.
    let (mut roles, mut is_anchor) = (vec![Role::Hidden; count], vec![false; count]);
    let mut levels = 0;
    for mut node in landmarks.chain(forest.order.first().copied()) {
        levels = levels.max(forest.depth[node]);
        is_anchor[node] = true;
        while std::mem::replace(&mut roles[node], Role::Shown) == Role::Hidden {
            node = forest.parent[node].unwrap_or(node);
        }
        is_anchor[node] = true;
    }
    for node in (0..count).filter(|&node| levels > MOST_LEVELS && !is_anchor[node]) {
        if roles[node] == Role::Shown && forest.parent[node].is_some_and(|parent| !is_anchor[parent]) {
            roles[node] = Role::Stretch;
        }
    }

    let mut siblings = HashMap::new();
    let beside = (0..count)
        .filter(|&node| levels <= MOST_LEVELS_WITH_SIDE_SWITCHES || !layout.nodes[node].is_switch)
        .filter(|&node| {
            let parent = forest.parent[node];
            roles[node] == Role::Hidden && parent.is_none_or(|parent| roles[parent] == Role::Shown) && {
                let seen = siblings.entry((parent, is_source[node])).or_insert(0);
                *seen += 1;
                *seen <= MOST_SIBLINGS
            }
        });
    let room = MOST_NODES.saturating_sub(roles.iter().filter(|&&role| role == Role::Shown).count());
    beside.take(room).collect::<Vec<_>>().into_iter().for_each(|node| roles[node] = Role::Shown);
    roles
}

/// Folds the nodes that are not shown into vertices. Returns all the vertices, and each node's index among
/// them.
fn fold(layout: &Layout, forest: &Forest, roles: &[Role], is_source: &[bool]) -> (Vec<Vertex>, Vec<usize>) {
    let (mut vertices, mut vertex_of) = (Vec::new(), vec![0; roles.len()]);
    let mut folded_children = HashMap::new();
    for &node in &forest.order {
        let parent = forest.parent[node].map(|parent| vertex_of[parent]);
        let folded_parent = parent.filter(|_| forest.parent[node].is_some_and(|up| roles[up] != Role::Shown));
        let (is_source, is_stretch) = (is_source[node], roles[node] == Role::Stretch);
        let mut add = || {
            vertices.push(Vertex { node, parent, switches: 0, hosts: 0, is_source, is_stretch });
            vertices.len() - 1
        };
        let vertex = match (roles[node], folded_parent) {
            (Role::Shown, _) | (Role::Stretch, None) => add(),
            (_, Some(parent)) => parent,
            (Role::Hidden, None) => {
                *folded_children.entry((parent, is_source && parent.is_some())).or_insert_with(add)
            }
        };
        vertex_of[node] = vertex;
        let vertex = &mut vertices[vertex];
        *if layout.nodes[node].is_switch { &mut vertex.switches } else { &mut vertex.hosts } += 1;
    }
    (vertices, vertex_of)
}

/// The edges between the vertices, each with the connections that use it.
fn edges_between<'a>(
    layout: &'a Layout,
    connections: &[&ConnectionLayout],
    vertex_of: &[usize],
) -> Vec<Edge<'a>> {
    let key = |ends: [usize; 2]| undirected(ends.map(|node| vertex_of[node]));
    let mut edges = BTreeMap::<_, Edge<'_>>::new();
    for (ends, link) in layout.links.iter().map(|link| (key(link.ends), link)).filter(|([a, b], _)| a != b) {
        let is_reversed = vertex_of[link.ends[0]] != ends[0];
        let new = Edge { ends, link: Some(link), is_reversed, arrows: Vec::new(), is_bottleneck: false };
        edges.entry(ends).and_modify(|edge| edge.link = None).or_insert(new);
    }
    for (index, connection) in connections.iter().enumerate() {
        for &hop in &connection.hops {
            if let Some(edge) = edges.get_mut(&key(hop))
                && edge.arrows.last().is_none_or(|arrow| arrow.0 != index)
            {
                edge.arrows.push((index, vertex_of[hop[1]]));
            }
        }
    }
    for hop in layout.connections.iter().filter_map(|connection| connection.bottleneck) {
        edges.entry(key(hop)).and_modify(|edge| edge.is_bottleneck |= edge.link.is_some());
    }
    edges.into_values().collect()
}

/// The two ends of a link, whichever way round they were given.
fn undirected([a, b]: [usize; 2]) -> [usize; 2] {
    [a.min(b), a.max(b)]
}

/// A spanning forest of the network that follows the connections' trees. The drawing is laid out along it.
struct Forest {
    /// Every node, parents first.
    order: Vec<usize>,
    parent: Vec<Option<usize>>,
    depth: Vec<usize>,
}

impl Forest {
    /// Roots each component at a source's switch, and prefers the links of the earlier of `connections`.
    fn new(layout: &Layout, connections: &[&ConnectionLayout]) -> Self {
        let count = layout.nodes.len();
        let mut ranks = HashMap::new();
        for (rank, connection) in connections.iter().enumerate().rev() {
            ranks.extend(connection.hops.iter().map(|&hop| (undirected(hop), rank)));
        }
        let mut neighbours = vec![Vec::new(); count];
        for link in &layout.links {
            let ([a, b], rank) =
                (link.ends, ranks.get(&undirected(link.ends)).copied().unwrap_or(usize::MAX));
            neighbours[a].push((b, rank));
            neighbours[b].push((a, rank));
        }
        let is_switch = |node: usize| layout.nodes[node].is_switch;
        let entries = connections.iter().copied().chain(&layout.connections).map(|connection| {
            let first = connection.hops.first().map(|hop| hop[1]);
            first.filter(|&node| is_switch(node)).unwrap_or(connection.source)
        });

        let mut forest = Self { order: Vec::new(), parent: vec![None; count], depth: vec![0; count] };
        let (mut is_reached, mut frontier) = (vec![false; count], BinaryHeap::new());
        for root in entries.chain(0..count) {
            frontier.push(Reverse((false, 0, 0, root, None)));
            while let Some(Reverse((_, _, depth, node, parent))) = frontier.pop() {
                if std::mem::replace(&mut is_reached[node], true) {
                    continue;
                }
                forest.order.push(node);
                (forest.parent[node], forest.depth[node]) = (parent, depth);
                // Hosts do not forward cells, so the forest passes through one only if there is no other way.
                let onward = neighbours[node].iter().filter(|&&(next, _)| !is_reached[next]);
                frontier.extend(
                    onward
                        .map(|&(next, rank)| Reverse((!is_switch(node), rank, depth + 1, next, Some(node)))),
                );
            }
        }
        forest
    }
}
