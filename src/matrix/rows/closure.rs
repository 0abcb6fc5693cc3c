//! The leaf closure: each component reaches what its successors reach.

use std::{ops::Range, sync::Arc};

use smallvec::SmallVec;

use super::{
    Buffer, Merger, Row, Rows, RowsWriter, STRIPE_HEIGHT, SharedRow, Stripes,
    batch::Batch,
    buffer::copy_short,
    components::{Components, Page, States, Visitor, fits},
    digraph::Digraph,
    stripe::{hull, ones},
};
use crate::{
    control::{Charge, Control, Meter, Step},
    matrix::simd::accelerated,
};

/// The members of a component this large share one row.
const SHARING_MEMBERS: usize = 32;

/// One edge in this many is followed to find the [`Core`].
const EDGES_PER_SAMPLE: usize = 16;

/// A matrix, with or without the identity added. The identity is never stored.
#[derive(Clone, Copy)]
pub(crate) struct Factor<'a> {
    pub rows: &'a Rows,
    pub identity: bool,
}

/// `step⁺ × then`, where `then` is the identity if it is absent. With `step.identity` it is
/// `step* × then`, less the identity. Only the columns of `then` are carried along, so the
/// closure of `step` itself never exists.
#[derive(Clone, Copy)]
pub(crate) struct Closure<'a> {
    pub step: Factor<'a>,
    pub then: Option<Factor<'a>>,
    /// Only the rows that have cells in this are wanted.
    pub only: Option<&'a Rows>,
}

/// What some components reach, computed once and then read by the tasks of all stripes.
#[derive(Default)]
pub(crate) struct Core {
    pages: Vec<Page>,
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
    fn row<'r>(&'r self, component: usize, found: &'r [Found], arena: &'r [u32]) -> Row<'r> {
        let Found { own, shared } = self.found(component, found);
        let arena = if component < self.found.len() { &self.arena } else { arena };
        Row { own: &arena[own.start as usize..own.end as usize], shared: shared.as_ref() }
    }
}

impl<'a> Closure<'a> {
    /// The closure of a whole matrix, on this thread.
    pub fn whole(step: &Rows, control: &Control) -> Step<Stripes> {
        let closure = Closure { step: Factor { rows: step, identity: false }, then: None, only: None };
        closure.compute(&Core::default(), step.extent(), u64::MAX, control).map(Option::unwrap_or_default)
    }

    fn reach(self, core: &'a Core, stripes: Range<usize>, allowance: u64, control: &'a Control) -> Step<Reach<'a>> {
        let columns = match self.then {
            Some(Factor { rows, identity: false }) => rows.columns.clone(),
            then => hull(&self.step.rows.columns, then.map_or(&(0..0), |then| &then.rows.columns)),
        };
        Ok(Reach {
            graph: Digraph::of(self.step.rows, control)?,
            then: self.then,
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

    /// Follows a sample of the edges of some stripes. What many rows reach, it is likely to.
    pub fn core(self, stripes: impl Iterator<Item = usize>, control: &Control) -> Step<Core> {
        let nothing = Core::default();
        let mut reach = self.reach(&nothing, 0..0, u64::MAX, control)?;
        let mut components = Components::new(reach.graph, &[], control);
        let rows = stripes.filter_map(|index| self.only.unwrap_or(self.step.rows).stripe(index));
        let graph = reach.graph;
        let targets = rows.flat_map(|stripe| stripe.iter()).flat_map(|(row, _)| graph.successors(row));
        for &node in targets.step_by(EDGES_PER_SAMPLE).filter(|&&node| !graph.successors(node).is_empty()) {
            components.search(node, graph.successors(node), &mut reach)?;
        }
        let (States { pages, charge, .. }, (arena, of_arena)) = (components.states, reach.arena.take_charged());
        Ok(Core { pages, found: reach.found, arena, _charges: [charge, of_arena, reach.charge] })
    }

    /// Computes some stripes. That takes the rows of all nodes that they reach beyond the core, which
    /// the tasks for other stripes compute again, so it gives `None` once those have more than
    /// `allowance` edges.
    pub fn compute(
        self,
        core: &'a Core,
        stripes: Range<usize>,
        allowance: u64,
        control: &'a Control,
    ) -> Step<Option<Stripes>> {
        let mut reach = self.reach(core, stripes.clone(), allowance, control)?;
        let graph = reach.graph;
        let (mut components, mut writer, mut meter) =
            (Components::new(graph, &core.pages, control), RowsWriter::new(control), control.meter());
        for index in stripes {
            let passed_on = self.then.filter(|_| self.step.identity).and_then(|then| then.rows.stripe(index));
            let wanted = self.only.unwrap_or(self.step.rows).stripe(index);
            let Some((wanted, stripe)) = wanted.zip(graph.rows.stripe(index)) else {
                passed_on.map_or(Ok(()), |stripe| writer.reuse(stripe))?;
                continue;
            };
            let mut batch = Batch::new(control);
            let is_complete = accelerated(
                #[inline(always)]
                || {
                    for (row, successors) in stripe.iter() {
                        let is_wanted = self.only.is_none() || !wanted.row(row).is_empty();
                        if is_wanted && !components.search(row, successors.own, &mut reach)? {
                            return Ok(false);
                        }
                    }
                    Step::Ok(true)
                },
            )?;
            if !is_complete {
                return Ok(None);
            }
            accelerated(
                #[inline(always)]
                || {
                    for row in ones(&batch.start([Some(wanted), passed_on].into_iter().flatten())) {
                        if let Some(component) = components.states.component(stripe.first_row + row) {
                            batch.add_row(core.row(component, &reach.found, reach.arena.as_slice()))?;
                        }
                        if let Some(passed_on) = passed_on {
                            batch.add_row(passed_on.row(row))?;
                        }
                        batch.end_row();
                    }
                    Step::Ok(())
                },
            )?;
            writer.push_unions(stripe.first_row, batch.unions(), &mut reach.merger, &mut meter)?;
        }
        writer.take().map(Some)
    }
}

/// What a component reaches: a range of the arena, and a shared row.
struct Found {
    own: Range<u32>,
    shared: Option<Arc<SharedRow>>,
}

/// A successor of the component being completed, the number of its own component if that has
/// successors and is complete, and its row in the factor after the closure.
type Successor<'a> = (u32, Option<usize>, Row<'a>);

struct Reach<'a> {
    graph: Digraph<'a>,
    then: Option<Factor<'a>>,
    core: &'a Core,
    stripes: Range<usize>,
    allowance: u64,
    merger: Merger<'a>,
    arena: Buffer,
    found: Vec<Found>,
    /// The successors of the last entry of `found`, if that is for one node. Siblings are numbered
    /// side by side, so the next node often has the same.
    previous: &'a [u32],
    successors: Vec<Successor<'a>>,
    charge: Charge,
}

impl<'a> Reach<'a> {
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
        let beyond = self.core.row(component, &self.found, self.arena.as_slice()).own.len();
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
                        most += component.map_or(0, |component| core.found(component, found).own.len()) + carried.own.len() + 1;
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
                        let own = component.map_or(&[][..], |component| core.row(component, found, written).own);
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
