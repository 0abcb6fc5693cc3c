//! The leaf closure: each component reaches what its successors reach.

use std::{ops::Range, slice, sync::Arc};

use super::{
    Buffer, Merger, Row, Rows, RowsWriter, STRIPE_HEIGHT, SharedRow, Stripes,
    components::{Components, States, Visitor, fits},
    stripe::rows_of_any,
};
use crate::{
    control::{Charge, Control, Meter, Step},
    matrix::simd::accelerated,
};

/// The members of a component this large share one row.
const SHARING_MEMBERS: usize = 32;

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
}

impl<'a> Closure<'a> {
    /// Computes some stripes. That takes the rows of all nodes that they reach, which the tasks
    /// for other stripes compute again, so it gives `None` once those have more than `allowance` edges.
    pub fn compute(
        self,
        stripes: Range<usize>,
        allowance: u64,
        control: &'a Control,
    ) -> Step<Option<Stripes>> {
        let columns = self.step.rows.columns.end.max(self.then.map_or(0, |then| then.rows.columns.end));
        let mut reach = Reach {
            closure: self,
            stripes: stripes.clone(),
            allowance,
            merger: Merger::new(columns, control),
            row: Buffer::new(control),
            arena: Buffer::new(control),
            found: Vec::new(),
            previous: &[],
            charge: control.empty_charge(),
        };
        let (mut components, mut writer) =
            (Components::new(self.step.rows, control), RowsWriter::new(control));
        let (mut rows, mut meter) = (Vec::new(), control.meter());
        accelerated(
            #[inline(always)]
            || {
                for index in stripes {
                    let passed_on =
                        self.then.filter(|_| self.step.identity).and_then(|then| then.rows.stripe(index));
                    let Some(stripe) = self.step.rows.stripe(index) else {
                        passed_on.map_or(Ok(()), |stripe| writer.reuse(stripe))?;
                        continue;
                    };
                    rows_of_any(index, [Some(stripe), passed_on].into_iter().flatten(), &mut rows);
                    for &row in &rows {
                        let successors = stripe.row(row);
                        if !successors.is_empty() && !components.search(row, successors, &mut reach)? {
                            return Ok(None);
                        }
                        let reached = row_of(row, &components.states, &reach.found, &reach.arena);
                        meter.tick(reached.own.len())?;
                        let Some(passed_on) = passed_on else {
                            writer.push(row, reached)?;
                            continue;
                        };
                        writer.begin(row)?;
                        reach.merger.begin(&writer.buffer);
                        reach.merger.add_row(reached, &mut writer.buffer)?;
                        reach.merger.add_row(passed_on.row(row), &mut writer.buffer)?;
                        let shared = reach.merger.end(&mut writer.buffer)?;
                        writer.end(row, shared);
                    }
                }
                writer.take().map(Some)
            },
        )
    }
}

/// What a component reaches: a range of the arena, and a shared row.
struct Found {
    own: Range<u32>,
    shared: Option<Arc<SharedRow>>,
}

#[inline(always)]
fn row_of<'a>(node: u32, states: &States, found: &'a [Found], arena: &'a Buffer) -> Row<'a> {
    let Some(component) = states.component(node) else { return Row::EMPTY };
    let Found { own, shared } = &found[component];
    Row { own: &arena.as_slice()[own.start as usize..own.end as usize], shared: shared.as_ref() }
}

struct Reach<'a> {
    closure: Closure<'a>,
    stripes: Range<usize>,
    allowance: u64,
    merger: Merger<'a>,
    row: Buffer,
    arena: Buffer,
    found: Vec<Found>,
    /// The successors of the last entry of `found`, if that is for one node. Siblings are numbered
    /// side by side, so the next node often has the same.
    previous: &'a [u32],
    charge: Charge,
}

impl Reach<'_> {
    /// Adds what lies at and beyond `successor`.
    #[inline(always)]
    fn add(&mut self, successor: &u32, states: &States, meter: &mut Meter<'_>) -> Step {
        // In a plain closure, a node that is there already brought all it reaches.
        if self.closure.then.is_none() && self.merger.surely_has(*successor) {
            return Ok(());
        }
        let beyond = row_of(*successor, states, &self.found, &self.arena);
        meter.tick(beyond.own.len() + 1)?;
        self.merger.add_row(beyond, &mut self.row)?;
        if let Some(then) = self.closure.then {
            let columns = then.rows.row(*successor);
            meter.tick(columns.own.len())?;
            self.merger.add_row(columns, &mut self.row)?;
        }
        if self.closure.then.is_none_or(|then| then.identity) {
            self.merger.add(slice::from_ref(successor), &mut self.row)?;
        }
        Ok(())
    }
}

impl Visitor for Reach<'_> {
    #[inline(always)]
    fn enter(&mut self, node: u32, successors: usize) -> bool {
        if !self.stripes.contains(&((node >> STRIPE_HEIGHT) as usize)) {
            self.allowance = self.allowance.saturating_sub(successors as u64);
        }
        self.allowance > 0
    }

    #[inline(always)]
    fn complete(&mut self, members: &[u32], states: &States, meter: &mut Meter<'_>) -> Step<u32> {
        let step = self.closure.step.rows;
        let first = step.row(members[0]);
        let alone = members.len() == 1 && first.shared.is_none();
        if alone && first.own.iter().eq(self.previous) {
            return fits(self.found.len() - 1);
        }
        self.previous = if alone { first.own } else { &[] };
        self.row.set_len(0);
        self.merger.begin(&self.row);
        // The first row added is copied without a look at its columns, so start with the longest.
        let mut longest = None;
        if first.own.len() > 1 {
            longest = first
                .own
                .iter()
                .max_by_key(|&&next| row_of(next, states, &self.found, &self.arena).own.len());
        }
        if let Some(longest) = longest {
            self.add(longest, states, meter)?;
        }
        for &member in members {
            for successors in step.row(member).parts() {
                for successor in successors {
                    if longest != Some(successor) {
                        self.add(successor, states, meter)?;
                    }
                }
            }
        }
        let shared = match members.len() {
            ..SHARING_MEMBERS => self.merger.end(&mut self.row)?,
            _ => self.merger.end_as_shared(&mut self.row)?,
        };
        let start = self.arena.len() as u32;
        self.arena.extend(self.row.as_slice())?;
        self.charge.reserve(&mut self.found, 1)?;
        self.found.push(Found { own: start..self.arena.len() as u32, shared });
        fits(self.found.len() - 1)
    }
}
