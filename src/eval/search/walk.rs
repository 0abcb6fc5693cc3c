//! A search in one direction from one node: the nodes reached in each state, and the steps that add to them.

use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::{
    adjacency::{Adjacency, Use},
    node_set::NodeSet,
    scope::Scope,
    shared_step::{BATCH_COLUMNS, BATCH_ROWS, Discovered, RowStore, SharedStep, StepWork},
    thresholds::PER_DECODED_ROW,
};
use crate::{
    control::{Charge, Meter, Stoppable},
    error::Result,
    eval::{
        state::{access_log::Access, row_table::RowTable},
        values::value::Line,
    },
    index::ones,
    matrix::{rows::Buffer, simd::accelerated},
    plan::{Action, Planned, Route, Source, Transition},
};

/// What a step costs besides its rows and cells, in cells.
const STEP_COST: u64 = 16;

/// The rows that are looked at to tell whether a frontier is decoded.
const SAMPLED_ROWS: usize = 8;

/// Scratch space that walks use in turn.
pub(super) struct Workspace<'a> {
    pub scope: Scope<'a>,
    meter: Meter<'a>,
    columns: Buffer,
    /// A batch of nodes that a test is asked about.
    tested: Vec<u32>,
}

impl<'a> Workspace<'a> {
    pub fn new(scope: Scope<'a>) -> Self {
        Self {
            scope,
            meter: scope.control.meter(),
            columns: Buffer::scratch(scope.control),
            tested: Vec::new(),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Order {
    /// Finish each loop, so that the step after it gets all its rows at once.
    Thorough,
    /// Take the transition nearest to the accepting state first, to find some answers early.
    Eager,
}

/// Which other walks depend on this one.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum SearchMode {
    Alone,
    /// Later searches, which use its adjacencies.
    OneOfMany,
    /// The walk from the other end, which asks what it has reached, and may stop it in the middle of a step.
    Meeting,
}

pub(super) struct Walk {
    /// The nodes reached in each state.
    pub reached: Vec<NodeSet>,
    /// For each transition: how many nodes of its source state have taken it, and a bit that is set if more are
    /// waiting.
    passed: SmallVec<[usize; 4]>,
    waiting: SmallVec<[u64; 1]>,
    adjacencies: SmallVec<[Adjacency; 2]>,
    order: Order,
    mode: SearchMode,
    /// The transition that was taken last, and where the nodes that it has added start.
    pub last_transition: usize,
    pub first_added: usize,
    is_paused: bool,
    /// The rows of that transition that are still to be read.
    pub missing: Buffer,
    /// The work so far, in cells.
    pub work: u64,
    _charge: Charge,
}

impl Walk {
    pub fn new(route: &Route, order: Order, mode: SearchMode, scope: &Scope<'_>) -> Stoppable<Self> {
        let bytes = route.states() * size_of::<NodeSet>() + route.transitions.len() * 64;
        Ok(Self {
            _charge: if bytes > 4096 { scope.control.charge(bytes)? } else { Charge::default() },
            reached: Vec::new(),
            passed: smallvec![0; route.transitions.len()],
            waiting: smallvec![0; route.transitions.len().div_ceil(64)],
            adjacencies: route.adjacencies.iter().map(|_| Adjacency::default()).collect(),
            order,
            mode,
            last_transition: 0,
            first_added: 0,
            is_paused: false,
            missing: Buffer::scratch(scope.control),
            work: 0,
        })
    }

    /// Starts or restarts the walk. Rows that were decoded before stay decoded.
    pub fn start(&mut self, route: &Route, source: u32, workspace: &mut Workspace<'_>) -> Stoppable {
        let scope = &workspace.scope;
        self.reached.clear();
        self.reached.extend((0..route.states()).map(|_| NodeSet::new(scope.side(), scope.control)));
        self.passed.fill(0);
        self.waiting.fill(0);
        self.reached[route.start].insert_all(&[source])?;
        self.wake(route, route.start);
        self.work = route.states() as u64;
        workspace.meter.tick(8 * route.states())
    }

    #[inline(always)]
    fn wake(&mut self, route: &Route, state: usize) {
        route.leaving(state).for_each(|transition| self.waiting[transition / 64] |= 1 << (transition % 64));
    }

    #[inline(always)]
    fn next_transition(&self) -> Option<usize> {
        let mut words = self.waiting.iter().enumerate().filter(|(_, word)| **word != 0);
        match self.order {
            _ if self.is_paused => Some(self.last_transition),
            Order::Thorough => words.next().map(|(index, word)| 64 * index + word.trailing_zeros() as usize),
            Order::Eager => words.next_back().map(|(index, word)| 64 * index + word.ilog2() as usize),
        }
    }

    pub fn is_over(&self) -> bool {
        self.next_transition().is_none()
    }

    pub fn is_paused(&self) -> bool {
        self.is_paused
    }

    /// The nodes that wait for the next transition.
    pub fn backlog(&self, route: &Route) -> usize {
        self.next_transition().map_or(0, |transition| {
            self.reached[route.transitions[transition].from].nodes().len() - self.passed[transition]
        })
    }

    /// The work so far, and about what the next step would add; `None` if there is no next step.
    pub fn outlook(&mut self, route: &Route, scope: &Scope<'_>) -> Option<u64> {
        let per_node = match route.transitions[self.next_transition()?].by {
            Action::Read(adjacency) => *self.adjacencies[adjacency].fan_out.get_or_insert_with(|| {
                route.adjacencies[adjacency]
                    .iter()
                    .map(|read| fan_out(&read.source, read.transposed, scope.plan))
                    .sum()
            }),
            _ => 0,
        };
        Some(self.work.saturating_add(u64::saturating_mul(per_node, self.backlog(route) as u64)))
    }

    pub fn answers(&self, route: &Route) -> usize {
        self.reached[route.accept].nodes().len()
    }

    pub fn take_line(&mut self, route: &Route, source: u32) -> Line {
        let (nodes, _charge) = self.reached[route.accept].take_nodes();
        Line { source, nodes, _charge }
    }

    /// Moves about `quota` of the waiting nodes along the next transition. On a loop, those that it adds go on too.
    pub fn step(
        &mut self,
        route: &Route,
        quota: usize,
        workspace: &mut Workspace<'_>,
    ) -> Result<Option<StepWork>> {
        let Some(index) = self.next_transition() else { return Ok(None) };
        self.take(route, index, self.passed[index].saturating_add(quota), workspace)
    }

    /// The transitions that some nodes wait for.
    pub fn waiting_transitions(&self) -> impl Iterator<Item = usize> {
        let in_word = |(index, &word): (usize, &u64)| ones(word).map(move |bit| 64 * index + bit as usize);
        self.waiting.iter().enumerate().flat_map(in_word)
    }

    /// Moves the waiting nodes along a transition. One that reads moves only the first `end` nodes of its state.
    /// After a pause, the same transition must be taken again.
    pub fn take(
        &mut self,
        route: &Route,
        index: usize,
        end: usize,
        workspace: &mut Workspace<'_>,
    ) -> Result<Option<StepWork>> {
        debug_assert!(!self.is_paused || index == self.last_transition);
        let transition = &route.transitions[index];
        let first_passed = self.passed[index];
        if !self.is_paused {
            self.last_transition = index;
            self.first_added = self.reached[transition.to].nodes().len();
        }
        let pause = match &transition.by {
            Action::Read(adjacency) => self.read(route, *adjacency, end, workspace)?,
            by => {
                if let Ok([from, to]) = self.reached.get_disjoint_mut([transition.from, transition.to]) {
                    let nodes = &from.nodes()[first_passed..];
                    self.passed[index] += nodes.len();
                    match by {
                        Action::Filter(allowed) => {
                            let mut passing = nodes.iter().filter(|node| allowed.binary_search(node).is_ok());
                            passing.try_for_each(|&node| to.insert_all(&[node]))?;
                        }
                        &Action::Test { test, is_only_entry } => {
                            let Workspace { scope, meter, tested, .. } = workspace;
                            for part in nodes.chunks(BATCH_COLUMNS) {
                                part.clone_into(tested);
                                scope.plan.tests()?.nodes.retain(test, tested, meter)?;
                                if is_only_entry && self.mode != SearchMode::Meeting {
                                    to.append_distinct(tested)?;
                                } else {
                                    to.insert_all(tested)?;
                                }
                            }
                        }
                        _ => to.insert_all(nodes)?,
                    }
                    workspace.meter.tick(nodes.len())?;
                }
                None
            }
        };
        self.work += STEP_COST + (self.passed[index] - first_passed) as u64;
        self.is_paused = pause.is_some();
        if pause.is_none() {
            let added = self.reached[transition.to].nodes().len() - self.first_added;
            self.work += added as u64;
            if added > 0 {
                self.wake(route, transition.to);
            }
            if self.passed[index] == self.reached[transition.from].nodes().len() {
                self.waiting[index / 64] &= !(1 << (index % 64));
            }
        }
        workspace.meter.tick(STEP_COST as usize)?;
        Ok(pause)
    }

    /// Gives the tasks of a paused step their work, with the marks of the state that it leads to.
    pub fn share(&mut self, route: &Route, work: StepWork, chase: usize) -> Stoppable<SharedStep> {
        let reached = &mut self.reached[route.transitions[self.last_transition].to];
        let marks = if work.only_decodes() { Vec::new() } else { reached.lend_marks()? };
        Ok(SharedStep { work, chase, marks, found: Default::default() })
    }

    /// Merges the results of a paused step's tasks into the walk. Nodes that need no further step are returned instead:
    /// those that were chased, or all of them if `is_last_state`.
    pub fn take_in(
        &mut self,
        route: &Route,
        step: SharedStep,
        is_last_state: bool,
    ) -> Stoppable<Vec<Buffer>> {
        let SharedStep { work, marks, found, .. } = step;
        if let StepWork::List(bulk) = work {
            bulk.finish();
        }
        if marks.is_empty() {
            return Ok(Vec::new());
        }
        let reached = &mut self.reached[route.transitions[self.last_transition].to];
        reached.take_back_marks(marks);
        let mut finished = Vec::new();
        for Discovered { mut nodes, chased, missing } in found.into_inner() {
            let done = if is_last_state { nodes.len() } else { chased };
            self.missing.extend(missing.as_slice())?;
            reached.append_distinct(&nodes.as_slice()[done..])?;
            nodes.set_len(done);
            finished.extend((done > 0).then_some(nodes));
        }
        Ok(finished)
    }

    /// Takes a transition that reads, with the nodes of its state up to `end` at most.
    #[inline(always)]
    fn read(
        &mut self,
        route: &Route,
        adjacency: usize,
        end: usize,
        workspace: &mut Workspace<'_>,
    ) -> Result<Option<StepWork>> {
        let index = self.last_transition;
        let &Transition { from, to, .. } = &route.transitions[index];
        let reads = &route.adjacencies[adjacency];
        let adjacency = &mut self.adjacencies[adjacency];
        let Workspace { scope, meter, columns, .. } = workspace;
        let wide = scope.shared_frontier(PER_DECODED_ROW);
        if self.is_paused {
            adjacency.report(scope);
        }
        match adjacency.table(reads, scope) {
            None => {
                let nodes = self.reached[from].nodes();
                let nodes = &nodes[self.passed[index]..nodes.len().min(end)];
                self.missing.extend(nodes)?;
                self.passed[index] += nodes.len();
            }
            Some(table) => {
                scope.note(Access::Table);
                let columns = &mut columns.slots(BATCH_COLUMNS)?[..BATCH_COLUMNS];
                let mut pass = Pass { table, columns, missing: &mut self.missing, meter };
                if pass.missing.len() > 0 {
                    let (rows, _charge) = pass.missing.take_charged();
                    if is_wide(table, &rows, wide) {
                        return Ok(Some(StepWork::Read { store: RowStore::Table(Arc::clone(table)), rows }));
                    }
                    pass.all(&rows, &mut self.reached[to])?;
                }
                if let Some(rows) =
                    pass.on(&mut self.reached, from, to, &mut self.passed[index], end, wide)?
                {
                    return Ok(Some(StepWork::Read { store: RowStore::Table(Arc::clone(table)), rows }));
                }
            }
        }
        if self.missing.len() == 0 {
            return Ok(None);
        }
        let repeats = self.mode != SearchMode::Alone
            || self.order == Order::Eager
            || from == to
            || route.repeats(index);
        let used = if repeats { Use::Again } else { Use::Once };
        adjacency.serve(reads, used, &mut self.missing, scope, &mut self.reached[to], meter)
    }
}

/// About how many nodes a read leads to from one.
pub(super) fn fan_out(source: &Source, transposed: bool, plan: &Planned) -> u64 {
    match (source, &plan.graph) {
        (Source::Labels(labels), Some(graph)) => labels.fan_out(graph, transposed).ceil() as u64,
        (Source::Edges(edges), _) => edges.size().transposed_if(transposed).fan_out(),
        _ => 0,
    }
}

fn is_wide(table: &RowTable, rows: &[u32], wide: usize) -> bool {
    let sample = || rows.iter().step_by(rows.len().div_ceil(SAMPLED_ROWS));
    rows.len() >= wide && sample().all(|&row| table.row(row).is_some())
}

/// A pass over decoded rows on this thread.
struct Pass<'a, 'm> {
    table: &'a RowTable,
    columns: &'a mut [u32],
    missing: &'a mut Buffer,
    meter: &'a mut Meter<'m>,
}

impl Pass<'_, '_> {
    fn all(&mut self, mut rows: &[u32], into: &mut NodeSet) -> Stoppable {
        while !rows.is_empty() {
            let gathered =
                self.table.gather(&rows[..rows.len().min(BATCH_ROWS)], self.columns, self.missing)?;
            into.insert_all(&self.columns[..gathered.columns])?;
            into.insert_all(gathered.long_row)?;
            self.meter.tick(gathered.rows + gathered.columns + gathered.long_row.len())?;
            rows = &rows[gathered.rows..];
        }
        Ok(())
    }

    /// Takes the transition for the waiting nodes of state `from`, including any that a self-loop adds meanwhile. Once
    /// at least `wide` are waiting, it stops and returns them for tasks to read.
    #[inline(always)]
    fn on(
        &mut self,
        reached: &mut [NodeSet],
        from: usize,
        to: usize,
        passed: &mut usize,
        end: usize,
        wide: usize,
    ) -> Stoppable<Option<Vec<u32>>> {
        accelerated(
            #[inline(always)]
            || loop {
                let nodes = reached[from].nodes();
                let rows = &nodes[*passed..nodes.len().min(end)];
                if rows.is_empty() {
                    return Ok(None);
                }
                if rows.len() >= wide && is_wide(self.table, rows, wide) {
                    *passed += rows.len();
                    return Ok(Some(rows.to_vec()));
                }
                let gathered =
                    self.table.gather(&rows[..rows.len().min(BATCH_ROWS)], self.columns, self.missing)?;
                *passed += gathered.rows;
                reached[to].insert_all(&self.columns[..gathered.columns])?;
                if !gathered.long_row.is_empty() {
                    reached[to].insert_all(gathered.long_row)?;
                }
                self.meter.tick(gathered.rows + gathered.columns + gathered.long_row.len())?;
            },
        )
    }
}
