//! What each strongly connected component reaches: its successors, and what they do.
//!
//! Components are completed after all that they reach, so each one's row is a union of rows that exist. Those lie one
//! after another in the *arena*, unless another task computed them. A *stray* is a node that a task completed
//! outside its *home*, the stripe that it is computing; it hands those to [`Closed`], so that no other task repeats them.
//!
//! Invariants: `found[n]` is the row of component `n`. Its own columns are distinct, and none is in its shared part.
//! Nodes with the same successors may have the same number.

use std::{ops::Range, sync::Arc};

use smallvec::SmallVec;

use super::{
    Buffer, Closed, Factor, Merger, Row, Rows, STRIPE_HEIGHT, SharedRow,
    batch::{Filler, Part},
    buffer::copy_short,
    components::{States, Visitor, fits},
    digraph::Digraph,
    hull,
};
use crate::{
    control::{Charge, Control, Meter, Stoppable},
    matrix::simd::accelerated,
};

/// The members of a component this large share one row.
const SHARING_MEMBERS: usize = 32;

/// A row up to this long is searched and copied as a block of this size, with no branch on its length.
const BLOCK: usize = 32;

/// `step⁺ × then`, where `then` is the identity if it is absent. With `step.identity` it is
/// `step* × then`, less the identity. Only the columns of `then` are carried along, so the
/// closure of `step` itself never exists.
#[derive(Clone, Copy)]
pub(crate) struct Closure<'a> {
    pub step: Factor<'a>,
    pub then: Option<Factor<'a>>,
    /// Only the rows that have cells in this are wanted.
    pub only: Option<&'a Rows>,
    /// A diagonal to add, which has all the nodes of `step`.
    pub diagonal: Option<&'a Rows>,
}

impl<'a> Closure<'a> {
    /// The rows that are part of the result as they are.
    pub fn passed_on(&self) -> Option<&'a Rows> {
        self.diagonal.or(self.then.filter(|_| self.step.identity).map(|then| then.rows))
    }

    /// Bounds on the result's columns.
    pub(super) fn columns(&self) -> Range<u32> {
        let passed_on = self.passed_on().map_or(0..0, |rows| rows.columns.clone());
        let reached = match self.then {
            Some(Factor { rows, identity: false }) => rows.columns.clone(),
            Some(Factor { rows, identity: true }) => hull(&self.step.rows.columns, &rows.columns),
            None => self.step.rows.columns.clone(),
        };
        hull(&reached, &passed_on)
    }
}

/// How many cells a task may write before it takes the graph to be deep, and gives up.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    pub per_edge: u64,
    pub besides: u64,
}

impl Allowance {
    pub const UNLIMITED: Self = Self { per_edge: 0, besides: u64::MAX };
}

/// What a component reaches.
pub(super) struct Beyond<'a> {
    /// Its own columns and whatever follows them, if another task computed them.
    elsewhere: &'a [u32],
    /// Otherwise, where they start in the arena.
    start: u32,
    len: u32,
    shared: Option<Arc<SharedRow>>,
}

impl Beyond<'_> {
    #[inline(always)]
    fn len(&self) -> usize {
        self.len as usize
    }

    /// The own columns, and whatever follows them.
    #[inline(always)]
    fn onwards<'r>(&'r self, arena: &'r [u32]) -> &'r [u32] {
        if self.elsewhere.is_empty() { &arena[self.start as usize..] } else { self.elsewhere }
    }

    #[inline(always)]
    pub fn row<'r>(&'r self, arena: &'r [u32]) -> Row<'r> {
        Row { own: &self.onwards(arena)[..self.len()], shared: self.shared.as_ref() }
    }

    #[inline(always)]
    pub fn contains(&self, column: u32, arena: &[u32]) -> bool {
        let mut is_own = false;
        match self.onwards(arena).first_chunk::<BLOCK>() {
            Some(block) if self.len() <= BLOCK => {
                for (at, &own) in (0..).zip(block) {
                    is_own |= (own == column) & (at < self.len);
                }
            }
            _ => is_own = self.row(arena).own.contains(&column),
        }
        is_own || self.shared.as_ref().is_some_and(|shared| shared.contains(column))
    }

    #[inline(always)]
    pub fn add_to<'r>(&'r self, parts: &mut Filler<'_, 'r>, row: u32, arena: &'r [u32]) {
        parts.add_shared(row, self.shared.as_ref());
        parts.add(Part { onwards: self.onwards(arena), len: self.len, row });
    }
}

/// Most lists of successors are so short that a call to `memcmp` costs more than the loop.
#[inline(always)]
pub(super) fn are_same(successors: &[u32], others: &[u32]) -> bool {
    successors.len() == others.len() && successors.iter().zip(others).all(|(a, b)| a == b)
}

/// A successor of the component being completed.
#[derive(Clone, Copy)]
struct Successor {
    node: u32,
    /// The number of its own component, or one that no component has.
    component: u32,
    /// How many columns of its own that reaches.
    len: u32,
}

pub(super) struct Reach<'a> {
    pub graph: Digraph<'a>,
    then: Option<Factor<'a>>,
    closed: Option<&'a Closed>,
    /// The stripe that is being computed.
    pub home: Option<usize>,
    /// The nodes outside it that have been completed, each with its component's number.
    pub strays: Vec<(u32, u32)>,
    allowance: Allowance,
    /// The cells written so far, apart from shared ones.
    pub written: u64,
    pub merger: Merger<'a>,
    pub arena: Buffer,
    pub found: Vec<Beyond<'a>>,
    /// The successors of the last component, if that is one node, and its number. Siblings are
    /// numbered side by side, so the next node often has the same.
    previous: &'a [u32],
    previous_number: u32,
    successors: Vec<Successor>,
    charge: Charge,
}

impl<'a> Reach<'a> {
    pub fn new(
        closure: Closure<'a>,
        closed: Option<&'a Closed>,
        allowance: Allowance,
        control: &'a Control,
    ) -> Stoppable<Self> {
        Ok(Self {
            graph: Digraph::of(closure.step.rows, control)?,
            then: closure.then,
            closed,
            home: None,
            strays: Vec::new(),
            allowance,
            written: 0,
            merger: Merger::new(closure.columns(), control),
            arena: Buffer::scratch(control),
            found: Vec::new(),
            previous: &[],
            previous_number: 0,
            successors: Vec::new(),
            charge: control.empty_charge(),
        })
    }

    /// Forgets all components.
    pub fn clear(&mut self) {
        self.arena.set_len(0);
        self.found.clear();
        self.previous = &[];
    }

    /// Raises the allowance for edges that have been followed.
    #[inline(always)]
    pub fn allow_for(&mut self, edges: usize) {
        self.allowance.besides =
            self.allowance.besides.saturating_add(edges as u64 * self.allowance.per_edge);
    }

    #[inline(always)]
    pub fn is_within_allowance(&self) -> bool {
        self.written + self.merger.shared_cells <= self.allowance.besides
    }

    #[inline(always)]
    fn push(&mut self, found: impl FnOnce() -> Beyond<'a>) -> Stoppable<u32> {
        self.charge.reserve(&mut self.found, 1)?;
        // Made after the room for it, it is written in place and not copied from the stack.
        self.found.extend(std::iter::once_with(found));
        fits(self.found.len() - 1)
    }

    /// In a plain closure, what a node with one successor reaches: nothing needs merging.
    #[inline(always)]
    fn extend_by(
        &mut self,
        successor: u32,
        states: &States,
        meter: &mut Meter<'_>,
    ) -> Stoppable<Option<Arc<SharedRow>>> {
        let Some(component) = states.component(successor) else {
            return self.arena.extend(&[successor]).map(|()| None);
        };
        let beyond = &self.found[component];
        let start = self.arena.len();
        let slots = self.arena.slots(start + beyond.len() + BLOCK + 1)?;
        let is_new = !beyond.contains(successor, slots);
        match beyond.onwards(slots).first_chunk::<BLOCK>() {
            Some(&block) if beyond.len() <= BLOCK => slots[start..start + BLOCK].copy_from_slice(&block),
            _ => {
                let (written, room) = slots.split_at_mut(start);
                copy_short(room, beyond.row(written).own);
            }
        }
        slots[start + beyond.len()] = successor;
        self.arena.set_len(start + beyond.len() + usize::from(is_new));
        meter.tick(beyond.len() + 4).map(|()| beyond.shared.clone())
    }

    /// Merges what lies at and beyond the successors of all members.
    #[inline(never)]
    fn merge(
        &mut self,
        members: &[u32],
        states: &States,
        meter: &mut Meter<'_>,
    ) -> Stoppable<Option<Arc<SharedRow>>> {
        let Self { graph, then, merger, arena, found, successors, charge, .. } = self;
        let keeps_successors = then.is_none_or(|then| then.identity);
        let mut shared: SmallVec<[&Arc<SharedRow>; 4]> = SmallVec::new();
        let (start, mut len) = (arena.len(), 0);
        accelerated(
            #[inline(always)]
            || {
                for &member in members {
                    let row = graph.successors(member);
                    successors.clear();
                    charge.reserve(successors, row.len())?;
                    for &node in row {
                        let component = states.component(node).map_or(u32::MAX, |number| number as u32);
                        let len = found.get(component as usize).map_or(0, Beyond::len) as u32;
                        successors.push(Successor { node, component, len });
                    }
                    // A node reaches more than those that it reaches, which then need no merging.
                    match &mut successors[..] {
                        [a, b] if a.len < b.len => std::mem::swap(a, b),
                        all @ [_, _, _, ..] => {
                            all.sort_unstable_by_key(|successor| std::cmp::Reverse(successor.len))
                        }
                        _ => {}
                    }
                    for &Successor { node: next, component, len: most } in successors.iter() {
                        // In a plain closure, a node that is there already brought all it reaches.
                        if then.is_none() && len > 0 && merger.marks.has(next) {
                            continue;
                        }
                        let carried = match then {
                            Some(then) if !graph.is_junction(next) => then.rows.row(next),
                            _ => Row::EMPTY,
                        };
                        let (written, room) =
                            arena.split(merger.room_for(len + most as usize + carried.own.len() + 1)?)?;
                        let beyond = found.get(component as usize);
                        let own = beyond.map_or(&[][..], |beyond| beyond.row(written).own);
                        len = merger.marks.add(own, room, len);
                        len += merger.marks.sift(carried.own, &mut room[len..]);
                        if keeps_successors && !graph.is_junction(next) {
                            len += merger.marks.sift(&[next], &mut room[len..]);
                        }
                        for part in [beyond.and_then(|beyond| beyond.shared.as_ref()), carried.shared]
                            .into_iter()
                            .flatten()
                        {
                            if !shared.last().is_some_and(|last| Arc::ptr_eq(last, part)) {
                                shared.push(part);
                            }
                        }
                        meter.tick(own.len() + carried.own.len() + 4)?;
                    }
                }
                Stoppable::Ok(())
            },
        )?;
        let (_, own) = arena.split(len)?;
        merger.marks.clear(own);
        let (shared, kept) =
            if members.len() >= SHARING_MEMBERS || members.iter().any(|&node| graph.is_junction(node)) {
                (merger.share_all(shared.iter().copied(), own)?, 0)
            } else if shared.is_empty() {
                (None, len)
            } else {
                merger.share(shared.iter().copied(), own)?
            };
        arena.set_len(start + kept);
        debug_assert!(shared.as_ref().is_none_or(|shared| {
            !arena.as_slice()[start..].iter().any(|&column| shared.contains(column))
        }));
        Ok(shared)
    }
}

impl<'a> Visitor<'a> for Reach<'a> {
    #[inline(always)]
    fn recall(&mut self, node: u32) -> Stoppable<Option<u32>> {
        let Some(closed) = self.closed else { return Ok(None) };
        let Some((own, shared)) = closed.row(node) else { return Ok(None) };
        self.push(|| Beyond { elsewhere: own.onwards, start: 0, len: own.len, shared: shared.cloned() })
            .map(Some)
    }

    #[inline(always)]
    fn complete(
        &mut self,
        members: &[u32],
        first: &'a [u32],
        states: &States,
        meter: &mut Meter<'_>,
    ) -> Stoppable<Option<u32>> {
        let alone = if members.len() == 1 && !self.graph.is_junction(members[0]) { first } else { &[] };
        self.allow_for(first.len() + members.len() - 1);
        if !alone.is_empty() && are_same(alone, self.previous) {
            meter.tick(alone.len())?;
        } else {
            let start = self.arena.len() as u32;
            let shared = match (alone, self.then) {
                (&[successor], None) if !self.graph.is_junction(successor) => {
                    self.extend_by(successor, states, meter)?
                }
                _ => self.merge(members, states, meter)?,
            };
            let end = self.arena.len() as u32;
            self.written += u64::from(end - start);
            self.previous = alone;
            self.previous_number =
                self.push(|| Beyond { elsewhere: &[], start, len: end - start, shared })?;
            if !self.is_within_allowance() {
                return Ok(None);
            }
        }
        for &member in members {
            if self.home != Some((member >> STRIPE_HEIGHT) as usize) && self.closed.is_some() {
                self.charge.reserve(&mut self.strays, 1)?;
                self.strays.push((member, self.previous_number));
            }
        }
        Ok(Some(self.previous_number))
    }
}
