//! The rows of a closure that its tasks have finished, for the others to read.
//!
//! A row is written once and then only read. No task waits for one: if it is not here yet, the task
//! computes it too. So what is here changes how long a closure takes, and never its result.

use std::sync::{
    Arc, OnceLock,
    atomic::{
        AtomicU64,
        Ordering::{Acquire, Release},
    },
};

use super::{Giant, Row, Rows, STRIPE_HEIGHT, SharedRow, Stripe, batch::Part, digraph::Digraph};
use crate::control::{Charge, Control, Stoppable};

/// Rows that one task computed on its way to others.
struct Chunk {
    /// For each row: its length, 0 or one more than its shared part's index, and its own columns.
    words: Vec<u32>,
    shared: Vec<Arc<SharedRow>>,
    _charge: Charge,
}

/// What is known of the nodes of one stripe.
struct Shelf {
    /// Their successors.
    step: Arc<Stripe>,
    /// All of their rows, once the task for this stripe has made them.
    stripe: OnceLock<Option<Arc<Stripe>>>,
    /// For each node that has successors 0, or one more than a chunk's number above its row's place there.
    places: OnceLock<Box<[AtomicU64]>>,
}

impl Shelf {
    #[inline(always)]
    fn place(&self, node: u32) -> Option<&AtomicU64> {
        Some(&self.places.get()?[self.step.rank(node).0])
    }
}

struct ClosedGiant {
    giant: Arc<Giant>,
    row: Option<Arc<SharedRow>>,
}

pub(crate) struct Closed {
    giant: Option<ClosedGiant>,
    /// For each stripe's index 0, or one more than its shelf's.
    shelf_of: Vec<u32>,
    shelves: Vec<Shelf>,
    /// One for each shelf, after one for the first phase.
    chunks: Vec<OnceLock<Box<Chunk>>>,
}

impl Closed {
    /// Starts with no rows but those of the members of `giant`.
    pub fn new(step: &Rows, giant: Option<Arc<Giant>>, control: &Control) -> Stoppable<Self> {
        let giant = match giant {
            Some(giant) => Some(ClosedGiant { row: giant.row(control)?, giant }),
            None => None,
        };
        let rows = Digraph::of(step, control)?.rows;
        let mut shelf_of = vec![0; rows.extent().end];
        let mut shelves = Vec::new();
        for step in rows.stripes() {
            shelves.push(Shelf { step: Arc::clone(step), stripe: OnceLock::new(), places: OnceLock::new() });
            shelf_of[step.index()] = shelves.len() as u32;
        }
        let chunks = (0..=shelves.len()).map(|_| OnceLock::new()).collect();
        Ok(Self { giant, shelf_of, shelves, chunks })
    }

    /// The shelf of a node that has successors.
    #[inline(always)]
    fn shelf(&self, node: u32) -> &Shelf {
        &self.shelves[self.shelf_of[(node >> STRIPE_HEIGHT) as usize] as usize - 1]
    }

    /// The own columns and the shared ones of a node that has successors.
    #[inline(always)]
    pub(super) fn row(&self, node: u32) -> Option<(Part<'_>, Option<&Arc<SharedRow>>)> {
        if let Some(closed) = self.giant.as_ref().filter(|closed| closed.giant.is_member(node)) {
            return Some((Part::default(), closed.row.as_ref()));
        }
        let shelf = self.shelf(node);
        if let Some(stripe) = shelf.stripe.get() {
            let Some(stripe) = stripe else { return Some((Part::default(), None)) };
            let shared = if stripe.shares_rows() { stripe.row(node).shared } else { None };
            return Some((Part::of(stripe, node, 0), shared));
        }
        let place = shelf.place(node)?.load(Acquire);
        let chunk = self.chunks[((place >> 32) as usize).checked_sub(1)?].get()?;
        let &[len, shared, ref onwards @ ..] = &chunk.words[place as u32 as usize..] else { return None };
        Some((Part { onwards, len, row: 0 }, chunk.shared.get((shared as usize).wrapping_sub(1))))
    }

    /// Takes the rows of all nodes of the stripe that starts at `first_row`.
    pub(super) fn keep_stripe(&self, first_row: u32, stripe: Option<Arc<Stripe>>) {
        _ = self.shelf(first_row).stripe.set(stripe);
    }

    /// Copies the rows that were computed for one stripe or, without one, in the first phase.
    /// Each node comes with the number of its component, whose row `row_of` gives.
    pub(super) fn keep_rows<'r>(
        &self,
        stripe: Option<usize>,
        nodes: &[(u32, u32)],
        row_of: impl Fn(u32) -> Row<'r>,
        control: &Control,
    ) -> Stoppable {
        let components = || nodes.chunk_by(|a, b| a.1 == b.1).map(|members| (members, row_of(members[0].1)));
        let len: usize = components().map(|(_, row)| row.own.len() + 2).sum();
        if nodes.is_empty() || u32::try_from(len).is_err() {
            return Ok(());
        }
        let mut charge = control.charge(4 * len)?;
        let mut words = Vec::with_capacity(len);
        let mut shared = Vec::new();
        for (members, row) in components() {
            shared.extend(row.shared.cloned());
            words.extend([row.own.len() as u32, row.shared.map_or(0, |_| shared.len() as u32)]);
            words.extend_from_slice(row.own);
            for Shelf { step, places, .. } in members.iter().map(|&(node, _)| self.shelf(node)) {
                let zeros = || (0..step.occupied()).map(|_| AtomicU64::new(0)).collect();
                if places.get().is_none() && places.set(zeros()).is_ok() {
                    charge.add(8 * step.occupied())?;
                }
            }
        }
        let number = stripe.map_or(0, |index| self.shelf_of[index]);
        if self.chunks[number as usize].set(Box::new(Chunk { words, shared, _charge: charge })).is_err() {
            return Ok(());
        }
        let mut place = u64::from(number + 1) << 32;
        for (members, row) in components() {
            for &(node, _) in members {
                if let Some(slot) = self.shelf(node).place(node) {
                    slot.store(place, Release);
                }
            }
            place += row.own.len() as u64 + 2;
        }
        Ok(())
    }
}
