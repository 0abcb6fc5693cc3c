//! Numbering nodes so that related ones get close ids, which makes trees small and searches local.
//!
//! 1. Labels are rated by how much they look like a hierarchy, in either direction.
//! 2. The best are walked depth-first, and flat ones last: parents before children, and siblings adjacent.
//! 3. Other nodes follow in *waves*. A wave numbers the nodes that one label joins to numbered nodes, in the order
//!    of those.
//! 4. What the waves did not reach is walked as one more hierarchy, of all labels together.
//! 5. A mesh, such as a road map, is also numbered by clusters. The order that puts neighbours closer is kept.
//!
//! Names only break ties. Edges are streamed a bounded number of times, so memory goes with the
//! number of nodes.

mod bitset;
mod clusters;
mod hierarchy;
mod links;
mod numbering;
mod walk;

use std::cmp::Reverse;

use self::{links::Links, numbering::Numbering};
use super::{edges::Edges, spill::Scratch, workers::Workers};
use crate::{error::Result, sort::CompactSort};

/// Each round of waves is a pass over the edges. Few real graphs have much left after these.
const ROUNDS: usize = 8;

/// The id of each node, by the rank of its name.
pub(super) fn number_nodes(edges: &Edges<'_>, scratch: &Scratch, workers: &Workers) -> Result<Vec<u32>> {
    scratch.require(Numbering::bytes(edges.nodes))?;
    let hierarchies = hierarchy::find(edges)?;
    let mut numbering = Numbering::new(edges.nodes);
    for hierarchy in &hierarchies {
        walk::number(hierarchy, &mut numbering, scratch)?;
    }
    let mut labels: Vec<u32> = edges.labels().collect();
    labels.compact_sort_by_key(|&label| Reverse(edges.count(label)));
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
    let all = Links { edges, labels: edges.labels(), subject_is_child: false };
    if numbering.next < edges.nodes {
        walk::number(&all, &mut numbering, scratch)?;
    }
    // These have no edge but to themselves, or to nodes of the last wave.
    for node in 0..edges.nodes {
        if !numbering.numbered.contains(node) {
            numbering.assign(node, numbering.next);
            numbering.next += 1;
        }
    }
    debug_assert_eq!(numbering.next, edges.nodes, "the ids are a permutation");
    clusters::improve(&all, numbering.ids, scratch)
}
