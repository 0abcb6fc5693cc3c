//! Joining a batch with paths by looking up rows of their matrices, on all workers.
//!
//! A new variable is bound by all the paths that lead to it at once, as the intersection of their
//! rows. That is a worst-case-optimal join: a cycle never lists the open paths that it would close.

use std::{borrow::Cow, collections::VecDeque, ops::Range, sync::Arc};

use smallvec::SmallVec;

use super::{
    adjacency::{Adjacency, Lookup},
    flow::{Flow, Pace, Scope, Sink, send},
    lines::Wanted,
    relation::Hop,
    session::Session,
    table::Table,
};
use crate::{
    control::{Charge, Meter, Stoppable},
    error::Result,
    matrix::{rows::Row, simd::accelerated},
    sparql::{
        algebra::{Repeats, Var},
        terms::{Id, UNBOUND},
    },
};

/// The rows of one task: for lookups in one matrix, and for intersections of several.
const LOOKUPS_PER_TASK: usize = 1 << 15;
const INTERSECTIONS_PER_TASK: usize = 1 << 12;
/// Several tasks run at once only if each may give at least this many results.
const RESULTS_PER_TASK: usize = 1 << 14;

/// A matrix, and the node whose row each row of the batch asks for.
struct Side<'a> {
    adjacency: Arc<Adjacency>,
    nodes: Cow<'a, [Id]>,
}

/// What happens to a row that has no match.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Unmatched {
    Dropped,
    /// As OPTIONAL does.
    Kept,
}

/// Row numbers of the batch, each paired with a node that it leads to.
struct Matches {
    rows: Vec<u32>,
    nodes: Vec<Id>,
    charge: Charge,
}

impl Matches {
    #[inline(always)]
    fn add(&mut self, row: usize, nodes: &[Id]) -> Stoppable {
        self.charge.reserve(&mut self.nodes, nodes.len())?;
        self.charge.reserve(&mut self.rows, nodes.len())?;
        for &node in nodes {
            self.nodes.push(node);
            self.rows.push(row as u32);
        }
        Ok(())
    }
}

/// Visits the nodes that all sides lead to from one row of the batch.
#[inline(always)]
fn for_each_match(
    sides: &[Side<'_>],
    row: usize,
    meter: &mut Meter<'_>,
    mut visit: impl FnMut(&[Id]) -> Stoppable,
) -> Stoppable {
    if let [side] = sides {
        let found = side.adjacency.row(side.nodes[row]);
        visit(found.own)?;
        return found.shared.map_or(Ok(()), |shared| visit(shared.columns()));
    }
    let mut found = SmallVec::<[Row<'_>; 4]>::new();
    let mut shortest = 0;
    for side in sides {
        let columns = side.adjacency.row(side.nodes[row]);
        if columns.is_empty() {
            return Ok(());
        }
        if found.get(shortest).is_some_and(|other| columns.len() < other.len()) {
            shortest = found.len();
        }
        found.push(columns);
    }
    let candidates = found[shortest];
    meter.tick(8 * candidates.len() * sides.len())?;
    let mut others = SmallVec::<[Lookup<'_>; 3]>::new();
    for (position, side) in sides.iter().enumerate() {
        if position != shortest {
            others.push(side.adjacency.lookup(side.nodes[row], found[position], candidates.len(), meter)?);
        }
    }
    for part in candidates.parts() {
        'candidates: for &node in part {
            for other in &others {
                if !other.contains(node) {
                    continue 'candidates;
                }
            }
            visit(&[node])?;
        }
    }
    Ok(())
}

impl Session<'_> {
    fn side<'t>(&self, hop: &Hop<'_>, rows: &'t Table, scope: Scope<'_>) -> Result<Side<'t>> {
        let nodes = rows.column(hop.from);
        Ok(Side { adjacency: self.adjacency(hop.path, hop.forwards, &nodes, scope)?, nodes })
    }

    /// A value for each row, computed in parallel.
    fn for_rows<T: Send + Clone>(
        &self,
        rows: usize,
        per_task: usize,
        value: impl Fn(usize, &mut Meter<'_>) -> Stoppable<T> + Sync,
    ) -> Result<Vec<T>> {
        let control = &self.control;
        let parts = self.parts(rows, per_task);
        let mut values = self.crew.map(control, "join", parts.len(), |part| {
            let mut meter = control.meter();
            let mut values = Vec::with_capacity(parts[part].len());
            accelerated(
                #[inline(always)]
                || {
                    for row in parts[part].clone() {
                        values.push(value(row, &mut meter)?);
                    }
                    Ok(values)
                },
            )
        })?;
        Ok(if values.len() == 1 { values.remove(0) } else { values.concat() })
    }

    /// Keeps the rows in which a path joins two variables that are both bound.
    pub(super) fn keep_joined(&self, hop: Hop<'_>, rows: &mut Table, scope: Scope<'_>) -> Result<()> {
        let Side { adjacency, nodes } = self.side(&hop, rows, scope)?;
        let targets = rows.column(hop.to);
        let marks = self.for_rows(
            rows.len(),
            LOOKUPS_PER_TASK / 2,
            #[inline(always)]
            |row, meter| {
                Ok(adjacency.lookup(nodes[row], adjacency.row(nodes[row]), 1, meter)?.contains(targets[row]))
            },
        )?;
        rows.retain(&marks);
        Ok(())
    }

    /// Binds the variable that some hops all lead to.
    pub(super) fn extend(
        &self,
        hops: &[Hop<'_>],
        mut rows: Table,
        unmatched: Unmatched,
        wanted: Wanted<'_>,
        scope: Scope<'_>,
        sink: Sink<'_>,
    ) -> Flow {
        let sides = hops.iter().map(|hop| self.side(hop, &rows, scope)).collect::<Result<Vec<_>>>()?;
        let new = Some(hops[0].to).filter(|&var| (wanted.columns)(var));
        if new.is_some() || wanted.repeats == Repeats::Listed {
            let old = rows.vars_where(wanted.columns);
            return self.list(&sides, &rows, unmatched, old.len() + 1, scope, &mut |matches| {
                let batch = rows.gather(&matches.rows, &old, &self.control)?;
                send(
                    new.into_iter()
                        .zip([matches.nodes])
                        .try_fold(batch, |batch, (var, ids)| batch.with(var, ids))?,
                    sink,
                )
            });
        }
        let least = u64::from(unmatched == Unmatched::Kept);
        let counts = self.for_rows(
            rows.len(),
            rows_per_task(&sides),
            #[inline(always)]
            |row, meter| {
                let mut count = 0;
                for_each_match(&sides, row, meter, |nodes| {
                    count += nodes.len() as u64;
                    Ok(())
                })?;
                Ok(count.max(least))
            },
        )?;
        drop(sides);
        let marks: Vec<bool> = counts.iter().map(|&count| count > 0).collect();
        rows = rows.keep_columns(wanted.columns, &self.control)?;
        if wanted.repeats == Repeats::Counted {
            rows.multiply(counts)?;
        }
        rows.retain(&marks);
        send(rows, sink)
    }

    /// Passes all matches to `hand_on`, a batch at a time. A task that has found its share of a batch leaves its
    /// remaining rows for a later task.
    fn list(
        &self,
        sides: &[Side<'_>],
        rows: &Table,
        unmatched: Unmatched,
        width: usize,
        scope: Scope<'_>,
        hand_on: &mut dyn FnMut(Matches) -> Flow,
    ) -> Flow {
        let control = &self.control;
        let none = || Matches { rows: Vec::new(), nodes: Vec::new(), charge: control.empty_charge() };
        let mut pace = Pace::new(width, scope, control);
        let mut pending: VecDeque<Range<usize>> = self.parts(rows.len(), rows_per_task(sides)).into();
        while !pending.is_empty() {
            let full_at = pace.next_rows()?;
            let mut batch = none();
            while batch.rows.len() <= full_at / 2 && !pending.is_empty() {
                let tasks = (full_at / RESULTS_PER_TASK).min(2 * self.crew.threads()).clamp(1, pending.len());
                let parts: Vec<_> = pending.drain(..tasks).collect();
                let found = self.crew.map(control, "join", tasks, |part| {
                    let mut matches = none();
                    let left = fill(
                        sides,
                        parts[part].clone(),
                        unmatched,
                        full_at / tasks,
                        &mut matches,
                        control.meter(),
                    )?;
                    Ok((matches, left))
                })?;
                found
                    .iter()
                    .rev()
                    .filter(|(_, left)| !left.is_empty())
                    .for_each(|(_, left)| pending.push_front(left.clone()));
                for (matches, _) in found {
                    if batch.rows.is_empty() {
                        batch = matches;
                    } else {
                        batch.charge.add(2 * size_of_val(&matches.rows[..]))?;
                        batch.rows.extend(matches.rows);
                        batch.nodes.extend(matches.nodes);
                    }
                }
            }
            hand_on(batch)?;
        }
        Ok(())
    }
}

fn rows_per_task(sides: &[Side<'_>]) -> usize {
    if sides.len() == 1 { LOOKUPS_PER_TASK } else { INTERSECTIONS_PER_TASK }
}

/// Finds the matches of some rows until there are `enough`, and gives the rows that are left.
fn fill(
    sides: &[Side<'_>],
    mut rows: Range<usize>,
    unmatched: Unmatched,
    enough: usize,
    matches: &mut Matches,
    mut meter: Meter<'_>,
) -> Stoppable<Range<usize>> {
    accelerated(
        #[inline(always)]
        || {
            while matches.rows.len() < enough
                && let Some(row) = rows.next()
            {
                let before = matches.rows.len();
                for_each_match(
                    sides,
                    row,
                    &mut meter,
                    #[inline(always)]
                    |nodes| matches.add(row, nodes),
                )?;
                if unmatched == Unmatched::Kept && matches.rows.len() == before {
                    matches.add(row, &[UNBOUND])?;
                }
            }
            Ok(rows)
        },
    )
}

/// Tells whether the values of a variable need not be listed, because at most their number matters.
pub(super) fn is_unlisted(var: Var, wanted: Wanted<'_>) -> bool {
    wanted.repeats != Repeats::Listed && !(wanted.columns)(var)
}
