//! A giant strongly connected component, which many tasks explore together.
//!
//! Tarjan's algorithm is depth-first, so it is one task. But once it has found a *seed*, some nodes that all reach
//! each other, the rest needs no order. Everything that the seed leads to is *reached*, and a reached node with an
//! edge to a member is a *member* too. All members have the same row in the closure: the reached nodes.
//!
//! Invariants: a member is reached, and reaches the seed. Some nodes of the component may never become members. They
//! are then closed like any other node, so that costs time and changes no result.

use std::{
    ops::Range,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use super::{Buffer, Rows, STRIPE_ROWS, SharedRow, bitmap::Bitmap, digraph::Digraph};
use crate::control::{Charge, Control, Stoppable};

/// Two bits for each of 64 nodes. They lie side by side, as most steps read both.
#[derive(Default)]
struct NodeBits {
    reached: AtomicU64,
    members: AtomicU64,
}

/// Counts of the reached nodes that have successors.
#[derive(Clone, Copy)]
pub(crate) struct Census {
    pub members: u64,
    pub others: u64,
}

pub(crate) struct Giant {
    step: Arc<Rows>,
    bits: Vec<NodeBits>,
    /// The reached nodes whose successors have been reached too, and the members among them.
    followed: AtomicU64,
    members: AtomicU64,
    _charge: Charge,
}

/// No node or junction of a graph is this large.
fn node_end(graph: Digraph<'_>) -> usize {
    (graph.rows.extent().end * STRIPE_ROWS).max(graph.rows.columns.end as usize)
}

#[inline(always)]
fn bit(node: u32) -> u64 {
    1 << (node % 64)
}

impl Giant {
    /// Tells whether a graph has enough edges to repay two bits for each of its ids.
    pub fn suits(step: &Rows) -> bool {
        let end = u32::try_from(step.extent().end * STRIPE_ROWS).unwrap_or(u32::MAX);
        Bitmap::suits(step.weight, &(0..end.max(step.columns.end)))
    }

    /// Starts from two or more nodes that reach each other. They are the first to be followed.
    pub fn new(step: Arc<Rows>, seed: &[u32], control: &Control) -> Stoppable<Self> {
        debug_assert!(seed.len() > 1);
        let words = node_end(Digraph::of(&step, control)?).div_ceil(64);
        let charge = control.charge(words * size_of::<NodeBits>())?;
        let mut bits: Vec<_> = std::iter::repeat_with(NodeBits::default).take(words).collect();
        for &node in seed {
            let word = &mut bits[node as usize / 64];
            *word.reached.get_mut() |= bit(node);
            *word.members.get_mut() |= bit(node);
        }
        Ok(Self { step, bits, followed: 0.into(), members: 0.into(), _charge: charge })
    }

    #[inline(always)]
    fn word(&self, node: u32) -> &NodeBits {
        &self.bits[node as usize / 64]
    }

    #[inline(always)]
    pub(super) fn is_member(&self, node: u32) -> bool {
        self.word(node).members.load(Relaxed) & bit(node) != 0
    }

    #[inline(always)]
    fn is_reached(&self, node: u32) -> bool {
        self.word(node).reached.load(Relaxed) & bit(node) != 0
    }

    pub fn census(&self) -> Census {
        let members = self.members.load(Relaxed);
        Census { members, others: self.followed.load(Relaxed) - members }
    }

    /// Follows the edges of some reached nodes, and of those that it reaches first, breadth-first. It stops after
    /// `share` edges, as soon as `enough` nodes wait to be followed, and returns those.
    pub fn spread(&self, nodes: &[u32], share: u64, enough: usize, control: &Control) -> Stoppable<Vec<u32>> {
        let graph = Digraph::of(&self.step, control)?;
        let (mut queue, mut meter) = (Buffer::new(control), control.meter());
        queue.extend(nodes)?;
        let (mut next, mut edges, mut followed, mut members) = (0, 0, 0, 0);
        while next < queue.len() && (edges < share || queue.len() - next < enough) {
            let node = queue.as_slice()[next];
            next += 1;
            debug_assert!(self.is_reached(node));
            let successors = graph.successors(node);
            let (_, room) = queue.split(successors.len())?;
            let (mut added, mut leads_back) = (0, false);
            for &successor in successors {
                leads_back |= self.is_member(successor);
                if !self.is_reached(successor) {
                    let before = self.word(successor).reached.fetch_or(bit(successor), Relaxed);
                    room[added] = successor;
                    added += usize::from(before & bit(successor) == 0);
                }
            }
            queue.set_len(queue.len() + added);
            if leads_back {
                self.word(node).members.fetch_or(bit(node), Relaxed);
            }
            members += u64::from(leads_back);
            followed += u64::from(!successors.is_empty());
            edges += successors.len() as u64;
            meter.tick(4 * successors.len() + 4)?;
        }
        self.followed.fetch_add(followed, Relaxed);
        self.members.fetch_add(members, Relaxed);
        Ok(queue.as_slice()[next..].to_vec())
    }

    /// Once nothing more is reached: makes members of the reached nodes in some stripes that have an edge to one.
    pub fn sweep(&self, stripes: Range<usize>, control: &Control) -> Stoppable {
        let graph = Digraph::of(&self.step, control)?;
        let (mut members, mut meter) = (0, control.meter());
        for stripe in stripes.filter_map(|index| graph.rows.stripe(index)) {
            for (node, successors) in stripe.iter() {
                if self.is_reached(node)
                    && !self.is_member(node)
                    && successors.own.iter().any(|&successor| self.is_member(successor))
                {
                    self.word(node).members.fetch_or(bit(node), Relaxed);
                    members += 1;
                }
            }
            meter.tick(stripe.own.len())?;
        }
        self.members.fetch_add(members, Relaxed);
        Ok(())
    }

    /// Once nothing more is reached: the row of every member.
    pub(super) fn row(&self, control: &Control) -> Stoppable<Option<Arc<SharedRow>>> {
        // Junctions are numbered after the columns, and are left out.
        let columns = 0..self.step.columns.end;
        let words = &self.bits[..columns.len().div_ceil(64)];
        let mut bitmap = Bitmap::new(&columns, control)?;
        bitmap.add_words(0, &Vec::from_iter(words.iter().map(|word| word.reached.load(Relaxed))));
        SharedRow::from_bitmap(&bitmap, control)
    }
}
