//! The hash join: one batch is indexed, and batches of the other side stream past it.

use super::{Flow, Scope, Sink, Table, keys::Keys, table::Output};
use crate::{
    control::{Charge, Control, Step},
    sparql::algebra::Var,
};

/// Ends a chain of rows.
const NONE: u32 = u32::MAX;

/// The left rows must bind every variable that they have a column for and the right may bind.
pub(super) struct Matcher<'a> {
    left: &'a Table,
    control: &'a Control,
    /// For the variables that the last right rows shared with the left.
    index: Option<Index>,
}

struct Index {
    keys: Keys,
    /// The last row with each key, and for each row the one before it with the same key.
    last: Vec<u32>,
    previous: Vec<u32>,
    _charge: Charge,
}

impl Index {
    fn new(table: &Table, vars: Vec<Var>, control: &Control) -> Step<Self> {
        let charge = control.charge(3 * table.len() * size_of::<u32>())?;
        let (mut keys, mut last, mut previous) =
            (Keys::new(vars, control), Vec::new(), Vec::with_capacity(table.len()));
        keys.insert_all(table, control, |key| {
            if key == last.len() {
                last.push(NONE);
            }
            let row = previous.len() as u32;
            previous.push(std::mem::replace(&mut last[key], row));
            Ok(())
        })?;
        Ok(Self { keys, last, previous, _charge: charge })
    }

    fn rows(&self, key: usize) -> impl Iterator<Item = usize> {
        let before = |&row: &u32| Some(self.previous[row as usize]).filter(|&row| row != NONE);
        std::iter::successors(Some(self.last[key]), before).map(|row| row as usize)
    }
}

impl<'a> Matcher<'a> {
    pub fn new(left: &'a Table, control: &'a Control) -> Self {
        Self { left, control, index: None }
    }

    /// Calls `visit` for each part of `right` that binds the same left variables, with their index.
    fn for_each_part(&mut self, right: &Table, mut visit: impl FnMut(&Table, &Index) -> Flow) -> Flow {
        let (left, control) = (self.left, self.control);
        right.for_each_uniform(|var| left.has(var), control, &mut |part, _| {
            let shared = left.vars_where(|var| part.has(var));
            let index = match self.index.take() {
                Some(index) if index.keys.table().vars == shared => index,
                _ => Index::new(left, shared, control)?,
            };
            visit(part, self.index.insert(index))
        })
    }

    /// Gives each compatible pair of rows as one, in the columns that are `needed`.
    pub fn join(
        &mut self,
        right: Table,
        needed: &dyn Fn(Var) -> bool,
        scope: Scope<'_>,
        sink: Sink<'_>,
    ) -> Flow {
        let (left, control) = (self.left, self.control);
        if left.is_unit() {
            let vars = right.vars_where(needed);
            return right.project(&vars, control)?.send(sink);
        }
        self.join_shared(&right, needed, scope, sink)
    }

    /// As [`join`](Self::join), for right rows that are used again.
    pub fn join_shared(
        &mut self,
        right: &Table,
        needed: &dyn Fn(Var) -> bool,
        scope: Scope<'_>,
        sink: Sink<'_>,
    ) -> Flow {
        let (left, control) = (self.left, self.control);
        self.for_each_part(right, |part, index| {
            let (old, new) = (left.vars_where(needed), part.vars_where(|var| needed(var) && !left.has(var)));
            let positions = |table: &Table, vars: &[Var]| -> Vec<usize> {
                vars.iter().filter_map(|&var| table.position(var)).collect()
            };
            let (from_left, from_right) = (positions(left, &old), positions(part, &new));
            let mut output = Output::new([old, new].concat(), scope, control, sink);
            for (row, key) in part.rows().zip(index.keys.find_all(part)) {
                let Some(key) = key else { continue };
                for partner in index.rows(key).map(|partner| left.row(partner)) {
                    output.push(
                        from_left.iter().map(|&at| partner[at]).chain(from_right.iter().map(|&at| row[at])),
                    )?;
                }
            }
            output.finish()
        })
    }

    /// Marks the left rows that are compatible with a right row and share a variable with it that
    /// `counts`.
    pub fn mark(&mut self, right: &Table, counts: impl Fn(Var) -> bool, marks: &mut [bool]) -> Flow {
        let control = self.control;
        self.for_each_part(right, |part, index| {
            control.check()?;
            if index.keys.table().vars.iter().any(|&var| counts(var)) {
                let mut is_done = vec![false; index.last.len()];
                for key in index.keys.find_all(part).flatten() {
                    if !std::mem::replace(&mut is_done[key], true) {
                        index.rows(key).for_each(|row| marks[row] = true);
                    }
                }
            }
            Ok(())
        })
    }
}
