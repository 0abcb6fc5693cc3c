//! What each strongly connected component reaches: its successors, and what they do.

use std::{ops::Range, sync::Arc};

use smallvec::SmallVec;

use super::{
    Buffer, Closure, Factor, Merger, Row, STRIPE_HEIGHT, SharedRow,
    buffer::copy_short,
    components::{Page, States, Visitor, fits},
    digraph::Digraph,
    stripe::hull,
};
use crate::{
    control::{Charge, Control, Meter, Step},
    matrix::simd::accelerated,
};

/// The members of a component this large share one row.
const SHARING_MEMBERS: usize = 32;

/// What some components reach, computed once and then read by the tasks of all stripes.
#[derive(Default)]
pub(crate) struct Core {
    pub(super) pages: Vec<Page>,
    found: Vec<Found>,
    arena: Vec<u32>,
    _charges: [Charge; 3],
}

impl Core {
    /// Components that are not the core's are numbered after its own.
    #[inline(always)]
    fn found<'r>(&'r self, component: usize, later: &'r [Found]) -> &'r Found {
        self.found.get(component).unwrap_or_else(|| &later[component - self.found.len()])
    }

    /// What a component reaches, given those found after the core and their arena.
    #[inline(always)]
    pub(super) fn row<'r>(&'r self, component: usize, found: &'r [Found], arena: &'r [u32]) -> Row<'r> {
        let Found { own, shared } = self.found(component, found);
        let arena = if component < self.found.len() { &self.arena } else { arena };
        Row { own: &arena[own.start as usize..own.end as usize], shared: shared.as_ref() }
    }
}

/// What a component reaches: a range of the arena, and a shared row.
pub(super) struct Found {
    own: Range<u32>,
    shared: Option<Arc<SharedRow>>,
}

/// A successor of the component being completed, the number of its own component if that has
/// successors and is complete, and its row in the factor after the closure.
type Successor<'a> = (u32, Option<usize>, Row<'a>);

pub(super) struct Reach<'a> {
    pub graph: Digraph<'a>,
    then: Option<Factor<'a>>,
    core: &'a Core,
    stripes: Range<usize>,
    allowance: u64,
    pub merger: Merger<'a>,
    pub arena: Buffer,
    pub found: Vec<Found>,
    /// The successors of the last entry of `found`, if that is for one node. Siblings are numbered
    /// side by side, so the next node often has the same.
    previous: &'a [u32],
    successors: Vec<Successor<'a>>,
    charge: Charge,
}

impl<'a> Reach<'a> {
    pub fn new(
        closure: Closure<'a>,
        core: &'a Core,
        stripes: Range<usize>,
        allowance: u64,
        control: &'a Control,
    ) -> Step<Self> {
        let columns = match closure.then {
            Some(Factor { rows, identity: false }) => rows.columns.clone(),
            then => hull(&closure.step.rows.columns, then.map_or(&(0..0), |then| &then.rows.columns)),
        };
        Ok(Self {
            graph: Digraph::of(closure.step.rows, control)?,
            then: closure.then,
            core,
            stripes,
            allowance,
            merger: Merger::new(columns, control),
            arena: Buffer::scratch(control),
            found: Vec::new(),
            previous: &[],
            successors: Vec::new(),
            charge: control.empty_charge(),
        })
    }

    /// Keeps all that has been found, with the states that lead to it.
    pub fn into_core(mut self, States { pages, charge, .. }: States<'_>) -> Core {
        let (arena, of_arena) = self.arena.take_charged();
        Core { pages, found: self.found, arena, _charges: [charge, of_arena, self.charge] }
    }

    /// In a plain closure, what a node with one successor reaches: nothing needs merging.
    #[inline(always)]
    fn extend_by(
        &mut self,
        successor: u32,
        states: &States<'_>,
        meter: &mut Meter<'_>,
    ) -> Step<Option<Arc<SharedRow>>> {
        let Some(component) = states.component(successor) else {
            return self.arena.extend(&[successor]).map(|()| None);
        };
        let beyond = self.core.found(component, &self.found).own.len();
        let (written, room) = self.arena.split(beyond + 1)?;
        let row = self.core.row(component, &self.found, written);
        copy_short(room, row.own);
        room[row.own.len()] = successor;
        let (len, shared) = (row.own.len() + usize::from(!row.contains(successor)), row.shared.cloned());
        self.arena.set_len(self.arena.len() + len);
        meter.tick(len + 4).map(|()| shared)
    }

    /// Merges what lies at and beyond the successors of all members.
    #[inline(never)]
    fn merge(
        &mut self,
        members: &[u32],
        states: &States<'_>,
        meter: &mut Meter<'_>,
    ) -> Step<Option<Arc<SharedRow>>> {
        let Self { graph, then, core, merger, arena, found, successors, charge, .. } = self;
        let keeps_successors = then.is_none_or(|then| then.identity);
        let mut shared: SmallVec<[&Arc<SharedRow>; 4]> = SmallVec::new();
        let (start, mut len) = (arena.len(), 0);
        accelerated(
            #[inline(always)]
            || {
                for &member in members {
                    let (row, mut most) = (graph.successors(member), len);
                    successors.clear();
                    charge.reserve(successors, row.len())?;
                    for &next in row {
                        let (component, carried) = (
                            states.component(next),
                            then.filter(|_| !graph.is_junction(next))
                                .map_or(Row::EMPTY, |then| then.rows.row(next)),
                        );
                        most += component.map_or(0, |component| core.found(component, found).own.len())
                            + carried.own.len()
                            + 1;
                        successors.push((next, component, carried));
                    }
                    // A component is numbered after those that it reaches, which then need no merging.
                    if then.is_none() {
                        successors.sort_unstable_by_key(|&(_, component, _)| std::cmp::Reverse(component));
                    }
                    let (written, room) = arena.split(merger.room_for(most)?)?;
                    for &(next, component, carried) in successors.iter() {
                        // In a plain closure, a node that is there already brought all it reaches.
                        if then.is_none() && merger.marks.has(next) {
                            continue;
                        }
                        let own =
                            component.map_or(&[][..], |component| core.row(component, found, written).own);
                        let beyond = component.map(|component| core.found(component, found));
                        len += merger.marks.sift(own, &mut room[len..]);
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
                Step::Ok(())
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
        Ok(shared)
    }
}

impl<'a> Visitor<'a> for Reach<'a> {
    #[inline(always)]
    fn enter(&mut self, node: u32, successors: usize) -> bool {
        if !self.stripes.contains(&((node >> STRIPE_HEIGHT) as usize)) {
            self.allowance = self.allowance.saturating_sub(successors as u64);
        }
        self.allowance > 0
    }

    #[inline(always)]
    fn complete(
        &mut self,
        members: &[u32],
        first: &'a [u32],
        states: &States<'_>,
        meter: &mut Meter<'_>,
    ) -> Step<u32> {
        let alone = if members.len() == 1 && !self.graph.is_junction(members[0]) { first } else { &[] };
        if !alone.is_empty()
            && alone.len() == self.previous.len()
            && alone.iter().zip(self.previous).all(|(a, b)| a == b)
        {
            return meter.tick(alone.len()).map(|()| (self.core.found.len() + self.found.len()) as u32 - 1);
        }
        self.previous = alone;
        let start = self.arena.len() as u32;
        let shared = match (alone, self.then) {
            (&[successor], None) if !self.graph.is_junction(successor) => {
                self.extend_by(successor, states, meter)?
            }
            _ => self.merge(members, states, meter)?,
        };
        self.charge.reserve(&mut self.found, 1)?;
        self.found.push(Found { own: start..self.arena.len() as u32, shared });
        fits(self.core.found.len() + self.found.len() - 1)
    }
}
