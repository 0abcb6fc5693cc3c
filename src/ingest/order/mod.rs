//! Numbering nodes so that related ones get close ids, which makes trees small and searches local.
//!
//! 1. Labels are rated by how much they look like a hierarchy, in either direction.
//! 2. The best are walked depth-first: parents before children, and siblings adjacent.
//! 3. Other nodes follow in waves, each in the order of its first numbered neighbour.
//! 4. What the waves did not reach is walked as one more hierarchy, of all labels together.
//!
//! Names only break ties. Edges are streamed a bounded number of times, so memory goes with the
//! number of nodes.

mod bitset;
mod hierarchy;
mod walk;

use std::{cmp::Reverse, ops::Range};

use self::bitset::BitSet;
use super::{edges::Edges, spill::Scratch, workers::Workers};
use crate::error::Result;

/// Each round of waves is a pass over the edges. Few real graphs have much left after these.
const ROUNDS: usize = 8;
const UNNUMBERED: u32 = u32::MAX;

/// The id of each node, by the rank of its name.
pub(super) fn number_nodes(edges: &Edges<'_>, scratch: &Scratch, workers: &Workers) -> Result<Vec<u32>> {
    scratch.require(Numbering::bytes(edges.nodes))?;
    let hierarchies = hierarchy::find(edges)?;
    let mut numbering = Numbering {
        ids: vec![UNNUMBERED; edges.nodes as usize],
        numbered: BitSet::new(edges.nodes),
        next: 0,
    };
    for hierarchy in &hierarchies {
        walk::number(hierarchy, &mut numbering, scratch)?;
    }
    let mut labels: Vec<u32> = edges.labels().collect();
    labels.sort_by_key(|&label| Reverse(edges.count(label)));
    for _ in 0..ROUNDS {
        let before = numbering.next;
        if before == 0 || before == edges.nodes {
            break;
        }
        let mut open = Vec::new();
        for label in labels {
            if numbering.wave(edges, label, scratch, workers)? {
                open.push(label);
            }
        }
        labels = open;
        if numbering.next == before {
            break;
        }
    }
    if numbering.next < edges.nodes {
        let rest = Links { edges, labels: edges.labels(), subject_is_child: false };
        walk::number(&rest, &mut numbering, scratch)?;
    }
    // These have no edge but to themselves, or to nodes of the last wave.
    for node in 0..edges.nodes {
        if !numbering.numbered.contains(node) {
            numbering.assign(node, numbering.next);
            numbering.next += 1;
        }
    }
    Ok(numbering.ids)
}

/// Some labels' edges, read as links from child to parent.
struct Links<'a> {
    edges: &'a Edges<'a>,
    labels: Range<u32>,
    subject_is_child: bool,
}

impl Links<'_> {
    /// Visits each child and parent once, even if several graphs have the edge. Loops are left out.
    #[inline(always)]
    fn for_each(&self, mut visit: impl FnMut(u32, u32)) -> Result<()> {
        let mut previous = [0; 2];
        self.edges.pairs(self.labels.clone()).for_each(|pair @ [subject, object]: [u32; 2]| {
            if std::mem::replace(&mut previous, pair) != pair && subject != object {
                let (child, parent) =
                    if self.subject_is_child { (subject, object) } else { (object, subject) };
                visit(child, parent);
            }
            Ok(())
        })
    }
}

struct Numbering {
    ids: Vec<u32>,
    /// The same knowledge in a form that stays in the cache.
    numbered: BitSet,
    next: u32,
}

impl Numbering {
    /// The memory held from start to end, with the sets that a step adds.
    fn bytes(nodes: u32) -> u64 {
        u64::from(nodes) * 9 / 2
    }

    fn assign(&mut self, node: u32, id: u32) {
        self.ids[node as usize] = id;
        self.numbered.insert(node);
    }

    /// Numbers the nodes that one label joins to numbered ones, in the order of those. Tells whether
    /// the label has edges that a later wave could use.
    fn wave(&mut self, edges: &Edges<'_>, label: u32, scratch: &Scratch, workers: &Workers) -> Result<bool> {
        let (mut reached, mut open) = (Vec::new(), false);
        Links { edges, labels: label..label + 1, subject_is_child: true }.for_each(|subject, object| {
            let (node, neighbour) = match (self.numbered.contains(subject), self.numbered.contains(object)) {
                (true, true) => return,
                (false, false) => return open = true,
                (false, true) => (subject, object),
                (true, false) => (object, subject),
            };
            // Until it is numbered, a node's slot holds the id of its first neighbour.
            let (id, first) = (self.ids[neighbour as usize], &mut self.ids[node as usize]);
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
