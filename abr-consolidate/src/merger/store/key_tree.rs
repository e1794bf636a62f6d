//! An AVL tree that finds a key's slot. A `BTreeMap` would allocate and free nodes as keys come and go.

use core::borrow::Borrow;
use core::cmp::Ordering;
use core::{iter, mem};

use super::{Slot, Table};

const LEFT: usize = 0;
const RIGHT: usize = 1;

#[derive(Clone, Debug)]
pub(crate) struct KeyTree<K> {
    nodes: Table<Node<K>>,
    root: Option<Slot>,
}

#[derive(Clone, Debug)]
struct Node<K> {
    key: Option<K>,
    parent: Option<Slot>,
    children: [Option<Slot>; 2],
    height: u8,
}

impl<K> Default for Node<K> {
    fn default() -> Self {
        Self { key: None, parent: None, children: [None; 2], height: 0 }
    }
}

impl<K: Ord> KeyTree<K> {
    pub(crate) fn new() -> Self {
        Self { nodes: Table::default(), root: None }
    }

    pub(crate) fn grow(&mut self, slots: usize) {
        self.nodes.grow(slots);
    }

    pub(crate) fn key(&self, slot: Slot) -> Option<&K> {
        self.nodes[slot].key.as_ref()
    }

    pub(crate) fn find<Q: Ord + ?Sized>(&self, key: &Q) -> Option<Slot>
    where
        K: Borrow<Q>,
    {
        let mut slot = self.root?;
        loop {
            let node = &self.nodes[slot];
            match key.cmp(node.key.as_ref()?.borrow()) {
                Ordering::Equal => return Some(slot),
                order => slot = node.children[usize::from(order.is_gt())]?,
            }
        }
    }

    /// The slots in the order of their keys.
    pub(crate) fn slots(&self) -> impl Iterator<Item = Slot> {
        iter::successors(self.root.map(|root| self.leftmost(root)), |&slot| self.successor(slot))
    }

    /// Puts a key that is not in the tree into a slot that has none.
    pub(crate) fn insert(&mut self, slot: Slot, key: K) {
        let (mut parent, mut side, mut next) = (None, LEFT, self.root);
        while let Some(above) = next {
            side = usize::from(Some(&key) > self.key(above));
            (parent, next) = (next, self.nodes[above].children[side]);
        }
        self.nodes[slot] = Node { key: Some(key), height: 1, ..Node::default() };
        self.attach(parent, side, Some(slot));
        self.rebalance_from(parent);
    }

    pub(crate) fn remove(&mut self, slot: Slot) -> Option<K> {
        let lowest_changed = match self.nodes[slot].children {
            [Some(_), Some(right)] => {
                // The next key has no left child, so it can leave its own place and take this one.
                let heir = self.leftmost(right);
                let above_heir = self.nodes[heir].parent.filter(|&parent| parent != slot);
                self.replace(heir, self.nodes[heir].children[RIGHT]);
                for side in [LEFT, RIGHT] {
                    self.attach(Some(heir), side, self.nodes[slot].children[side]);
                }
                self.replace(slot, Some(heir));
                above_heir.or(Some(heir))
            }
            [left, right] => {
                self.replace(slot, left.or(right));
                self.nodes[slot].parent
            }
        };
        self.rebalance_from(lowest_changed);
        mem::take(&mut self.nodes[slot]).key
    }

    fn leftmost(&self, mut slot: Slot) -> Slot {
        while let Some(left) = self.nodes[slot].children[LEFT] {
            slot = left;
        }
        slot
    }

    fn successor(&self, mut slot: Slot) -> Option<Slot> {
        if let Some(right) = self.nodes[slot].children[RIGHT] {
            return Some(self.leftmost(right));
        }
        while self.side_of(slot) == RIGHT {
            slot = self.nodes[slot].parent?;
        }
        self.nodes[slot].parent
    }

    /// Which child of its parent a node is. The root counts as a left child.
    fn side_of(&self, slot: Slot) -> usize {
        usize::from(self.nodes[slot].parent.is_some_and(|it| self.nodes[it].children[RIGHT] == Some(slot)))
    }

    /// With no parent, the child becomes the root.
    fn attach(&mut self, parent: Option<Slot>, side: usize, child: Option<Slot>) {
        match parent {
            Some(parent) => self.nodes[parent].children[side] = child,
            None => self.root = child,
        }
        if let Some(child) = child {
            self.nodes[child].parent = parent;
        }
    }

    fn replace(&mut self, old: Slot, new: Option<Slot>) {
        self.attach(self.nodes[old].parent, self.side_of(old), new);
    }

    fn child_heights(&self, slot: Slot) -> [u8; 2] {
        self.nodes[slot].children.map(|child| child.map_or(0, |child| self.nodes[child].height))
    }

    fn update_height(&mut self, slot: Slot) {
        let [left, right] = self.child_heights(slot);
        self.nodes[slot].height = 1 + left.max(right);
    }

    /// Rotates wherever one side of a node is two taller than the other, from this node up to the root.
    fn rebalance_from(&mut self, mut next: Option<Slot>) {
        while let Some(slot) = next {
            next = self.nodes[slot].parent;
            let [left, right] = self.child_heights(slot);
            let taller = usize::from(right > left);
            match self.nodes[slot].children[taller] {
                Some(child) if left.abs_diff(right) > 1 => {
                    let heights = self.child_heights(child);
                    if heights[1 - taller] > heights[taller] {
                        self.lift_child(child, 1 - taller);
                    }
                    self.lift_child(slot, taller);
                }
                _ => self.nodes[slot].height = 1 + left.max(right),
            }
        }
    }

    /// Rotates a node's child into the node's place.
    fn lift_child(&mut self, slot: Slot, side: usize) {
        let Some(child) = self.nodes[slot].children[side] else { return };
        self.replace(slot, Some(child));
        self.attach(Some(slot), side, self.nodes[child].children[1 - side]);
        self.attach(Some(child), 1 - side, Some(slot));
        self.update_height(slot);
        self.update_height(child);
    }
}
