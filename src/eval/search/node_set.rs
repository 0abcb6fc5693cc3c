//! The nodes that a search has reached in one state.

use hashbrown::HashSet;

use crate::{
    control::{Charge, Control, Step},
    matrix::{k2::RowSink, rows::Buffer},
};

/// Up to this many nodes are looked through, which needs no index.
const SCANNED: usize = 32;

/// A bitmap takes over once it has at most this many words for each node, so a small search
/// allocates and clears nothing in proportion to the graph.
const WORDS_PER_NODE: usize = 16;

enum Index {
    None,
    Hash(HashSet<u32>),
    Bitmap(Vec<u64>),
}

/// A set that keeps its nodes in the order they came, so that its tail is the next frontier.
pub(super) struct NodeSet {
    nodes: Buffer,
    index: Index,
    /// The length of a bitmap for all ids.
    words: usize,
    charge: Charge,
}

impl NodeSet {
    pub fn new(height: u32, control: &Control) -> Self {
        Self {
            nodes: Buffer::new(control),
            index: Index::None,
            words: (1usize << height).div_ceil(64),
            charge: control.empty_charge(),
        }
    }

    pub fn nodes(&self) -> &[u32] {
        self.nodes.as_slice()
    }

    pub fn take_nodes(&mut self) -> (Vec<u32>, Charge) {
        self.nodes.take_charged()
    }

    pub fn contains(&self, node: u32) -> bool {
        match &self.index {
            Index::None => self.nodes().contains(&node),
            Index::Hash(set) => set.contains(&node),
            Index::Bitmap(bits) => bits[node as usize / 64] >> (node % 64) & 1 == 1,
        }
    }

    /// Adds those of some distinct nodes that are new.
    #[inline(always)]
    pub fn insert_all(&mut self, nodes: &[u32]) -> Step {
        let bits = match &mut self.index {
            Index::Bitmap(bits) => bits,
            Index::None if self.nodes.len() + nodes.len() <= SCANNED => {
                let ((known, room), mut added) = (self.nodes.split(nodes.len())?, 0);
                for &node in nodes {
                    room[added] = node;
                    added += usize::from(!known.iter().fold(false, |found, &other| found | (other == node)));
                }
                self.nodes.set_len(self.nodes.len() + added);
                return Ok(());
            }
            _ => return self.insert_hashed(nodes),
        };
        let ((_, room), mut added) = (self.nodes.split(nodes.len())?, 0);
        for &node in nodes {
            let (word, bit) = (&mut bits[node as usize / 64], 1 << (node % 64));
            room[added] = node;
            added += usize::from(*word & bit == 0);
            *word |= bit;
        }
        self.nodes.set_len(self.nodes.len() + added);
        Ok(())
    }

    fn insert_hashed(&mut self, nodes: &[u32]) -> Step {
        let most = self.nodes.len() + nodes.len();
        if most * WORDS_PER_NODE >= self.words {
            self.charge.cover(8 * self.words)?;
            let mut bits = vec![0; self.words];
            self.nodes().iter().for_each(|node| bits[*node as usize / 64] |= 1 << (node % 64));
            self.index = Index::Bitmap(bits);
            return self.insert_all(nodes);
        }
        let Index::Hash(set) = &mut self.index else {
            let mut set = HashSet::with_capacity(4 * most);
            set.extend(self.nodes.as_slice());
            self.index = Index::Hash(set);
            return self.insert_hashed(nodes);
        };
        nodes.iter().filter(|&&node| set.insert(node)).try_for_each(|&node| self.nodes.extend(&[node]))?;
        self.charge.cover(6 * set.capacity())
    }
}

impl RowSink for NodeSet {
    #[inline(always)]
    fn cells(&mut self, _: &[u32], columns: &[u32]) -> Step {
        self.insert_all(columns)
    }
}
