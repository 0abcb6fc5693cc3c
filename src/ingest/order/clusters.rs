//! Numbering a mesh, such as a road map, by clusters. A mesh has few hubs and few leaves.
//!
//! A walk follows one long path through such a graph, and leaves most neighbours far apart. Here
//! neighbouring clusters merge, up to a size that doubles each round, and each stays one range of ids.

use super::links::Links;
use crate::{error::Result, index::width_for, ingest::spill::Scratch};

/// A node with so many links is a hub. No order keeps its neighbours close to it and to their own.
const HUB_LINKS: u8 = 32;

/// A graph is left as it is if more than one link in this many ends at a hub.
const LINKS_PER_HUB_LINK: u64 = 16;

/// A graph is also left as it is if more than one node in this many has a single link. Such leaves are names,
/// values or the
/// bottom of a hierarchy, and those are best kept with their kind.
const NODES_PER_LEAF: usize = 3;

/// An order whose links span fewer bits than this on average leaves little to gain.
const GOOD_GAP_BITS: u64 = 3;

/// The memory for each node: its `Member` and its `next`, and half an entry in the list of links between
/// clusters.
const NODE_BYTES: u64 = 16;

/// Replaces the ids of an order with those of the clusters, where that brings linked nodes closer.
pub(super) fn improve(links: &Links<'_>, ids: Vec<u32>, scratch: &Scratch) -> Result<Vec<u32>> {
    let Some(count) = count_if_mesh(links)? else { return Ok(ids) };
    let cost = gap_bits(links, &ids)?;
    if cost <= GOOD_GAP_BITS * count {
        return Ok(ids);
    }
    scratch.require((NODE_BYTES + 4) * ids.len() as u64)?;
    let clustered = Clusters::of(links, scratch)?.into_ids();
    // The walk has merits of its own, such as triangular matrices, so a small gain is not enough.
    Ok(if gap_bits(links, &clustered)? < cost / 8 * 7 { clustered } else { ids })
}

fn count_if_mesh(links: &Links<'_>) -> Result<Option<u64>> {
    let mut degrees = vec![0u8; links.edges.nodes as usize];
    let mut count = 0;
    let mut at_hubs = 0;
    links.for_each(|first, second| {
        count += 1;
        for node in [first, second] {
            let degree = &mut degrees[node as usize];
            at_hubs += u64::from(*degree == HUB_LINKS);
            *degree = HUB_LINKS.min(*degree + 1);
        }
    })?;
    let leaves = degrees.iter().filter(|&&degree| degree == 1).count();
    Ok((at_hubs * LINKS_PER_HUB_LINK <= count && leaves * NODES_PER_LEAF <= degrees.len()).then_some(count))
}

/// The sum of the bit lengths of the differences between linked ids. It estimates the size of the trees, in
/// which a cell costs more the further it is from the diagonal.
fn gap_bits(links: &Links<'_>, ids: &[u32]) -> Result<u64> {
    let mut bits = 0;
    links.for_each(|first, second| {
        bits += u64::from(width_for(ids[first as usize].abs_diff(ids[second as usize]).into()));
    })?;
    Ok(bits)
}

#[derive(Clone, Copy)]
struct Member {
    /// A member that is closer to its cluster's root, or the root itself.
    parent: u32,
    /// For a root, the members of its cluster.
    size: u32,
}

struct Clusters {
    members: Vec<Member>,
    /// The members of each cluster are a ring, in which the root is the last.
    next: Vec<u32>,
}

impl Clusters {
    fn of(links: &Links<'_>, scratch: &Scratch) -> Result<Self> {
        let nodes = links.edges.nodes;
        let members = (0..nodes).map(|node| Member { parent: node, size: 1 }).collect();
        let mut clusters = Self { members, next: (0..nodes).collect() };
        // The links between clusters. Once they all fit here, the edges need not be read again.
        let room = nodes as usize / 2;
        let mut crossing: Vec<[u32; 2]> = Vec::with_capacity(room);
        let mut has_all = false;
        for most in (1..=width_for(nodes.into())).map(|round| 1u64 << round) {
            if has_all {
                crossing.retain(|&[first, second]| !clusters.merge(first, second, most));
                scratch.check()?;
                continue;
            }
            crossing.clear();
            has_all = true;
            links.for_each(|first, second| match clusters.merge(first, second, most) {
                true => {}
                false if crossing.len() < room => crossing.push([first, second]),
                false => has_all = false,
            })?;
        }
        Ok(clusters)
    }

    #[inline(always)]
    fn root(&mut self, mut node: u32) -> u32 {
        loop {
            let parent = self.members[node as usize].parent;
            let grandparent = self.members[parent as usize].parent;
            if parent == grandparent {
                return parent;
            }
            self.members[node as usize].parent = grandparent;
            node = grandparent;
        }
    }

    /// Merges the clusters of two nodes unless that passes `most` members. Tells whether they are one now.
    #[inline(always)]
    fn merge(&mut self, first: u32, second: u32, most: u64) -> bool {
        let roots = [self.root(first) as usize, self.root(second) as usize];
        let Ok([first, second]) = self.members.get_disjoint_mut(roots) else { return true };
        if u64::from(first.size) + u64::from(second.size) > most {
            return false;
        }
        let (smaller, larger) = if first.size < second.size { (first, second) } else { (second, first) };
        smaller.parent = larger.parent;
        larger.size += smaller.size;
        self.next.swap(roots[0], roots[1]);
        true
    }

    fn into_ids(self) -> Vec<u32> {
        // Each node's successor is read once, and its id takes that place.
        let mut ids = self.next;
        let mut unused = 0..;
        for (root, member) in (0..).zip(&self.members).filter(|(node, member)| member.parent == *node) {
            let mut node = ids[root as usize];
            for id in unused.by_ref().take(member.size as usize) {
                node = std::mem::replace(&mut ids[node as usize], id);
            }
        }
        ids
    }
}
