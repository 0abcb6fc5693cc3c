//! The ids given so far, and the waves that extend them.

use super::{bitset::BitSet, links::Links};
use crate::{
    error::Result,
    ingest::{edges::Edges, spill::Scratch, workers::Workers},
};

const UNNUMBERED: u32 = u32::MAX;

pub(super) struct Numbering {
    pub ids: Vec<u32>,
    /// Which nodes have an id. A bit for each stays in the cache, where `ids` would not.
    pub numbered: BitSet,
    pub next: u32,
}

impl Numbering {
    pub fn new(nodes: u32) -> Self {
        Self { ids: vec![UNNUMBERED; nodes as usize], numbered: BitSet::new(nodes), next: 0 }
    }

    /// The memory held from start to end, with the sets that a step adds.
    pub fn bytes(nodes: u32) -> u64 {
        u64::from(nodes) * 9 / 2
    }

    pub fn assign(&mut self, node: u32, id: u32) {
        debug_assert!(!self.numbered.contains(node) && (id as usize) < self.ids.len());
        self.ids[node as usize] = id;
        self.numbered.insert(node);
    }

    /// Numbers the nodes that one label joins to numbered ones, in the order of those. Tells whether
    /// the label has edges that a later wave could use.
    pub fn wave(
        &mut self,
        edges: &Edges<'_>,
        label: u32,
        scratch: &Scratch,
        workers: &Workers,
    ) -> Result<bool> {
        let mut reached = Vec::new();
        let mut open = false;
        Links { edges, labels: label..label + 1, subject_is_child: true }.for_each(|subject, object| {
            let (node, neighbour) = match (self.numbered.contains(subject), self.numbered.contains(object)) {
                (true, true) => return,
                (false, false) => return open = true,
                (false, true) => (subject, object),
                (true, false) => (object, subject),
            };
            // Until it is numbered, a node's slot holds the id of its first neighbour.
            let id = self.ids[neighbour as usize];
            let first = &mut self.ids[node as usize];
            if *first == UNNUMBERED {
                reached.push(u64::from(node));
            }
            *first = id.min(*first);
        })?;
        scratch.require(Self::bytes(edges.nodes) + size_of_val(&reached[..]) as u64)?;
        reached.iter_mut().for_each(|key| *key |= u64::from(self.ids[*key as usize]) << 32);
        workers.sort(&mut reached);
        for key in reached {
            self.assign(key as u32, self.next);
            self.next += 1;
        }
        Ok(open)
    }
}
