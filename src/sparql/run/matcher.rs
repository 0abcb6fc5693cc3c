//! The hash join: one batch is indexed, and batches of the other side stream past it.

use super::{
    flow::{Flow, Pace, Scope, Sink, send},
    keys::{ABSENT, Keys},
    table::Table,
};
use crate::{
    control::{Charge, Control, Stoppable},
    sparql::algebra::Var,
};

/// Tells which columns of a result are of any further use.
pub(super) type Needed<'a> = &'a dyn Fn(Var) -> bool;

/// The left rows must bind every variable that they have a column for and the right may bind.
pub(super) struct Matcher<'a> {
    left: &'a Table,
    control: &'a Control,
    /// For the variables that the last right rows shared with the left.
    index: Option<Index>,
}

struct Index {
    keys: Keys,
    /// The first row with each key, and for each row the next with the same key.
    first: Vec<u32>,
    next: Vec<u32>,
    _charge: Charge,
}

impl Index {
    fn new(table: &Table, vars: Vec<Var>, control: &Control) -> Stoppable<Self> {
        let charge = control.charge(2 * table.len() * size_of::<u32>())?;
        let mut keys = Keys::new(vars, control);
        let mut next = keys.insert_all(table, control)?;
        let mut first = vec![ABSENT; keys.len()];
        for (row, key) in next.iter_mut().enumerate().rev() {
            *key = std::mem::replace(&mut first[*key as usize], row as u32);
        }
        Ok(Self { keys, first, next, _charge: charge })
    }

    fn rows(&self, key: u32) -> impl Iterator<Item = u32> {
        let after = |&row: &u32| Some(self.next[row as usize]).filter(|&row| row != ABSENT);
        std::iter::successors(self.first.get(key as usize).copied(), after)
    }
}

impl<'a> Matcher<'a> {
    pub fn new(left: &'a Table, control: &'a Control) -> Self {
        Self { left, control, index: None }
    }

    /// Calls `visit` for each part of `right` that binds the same left variables, with their index.
    fn for_each_part(&mut self, right: &Table, mut visit: impl FnMut(&Table, &Index) -> Flow) -> Flow {
        let Self { left, control, index } = self;
        let mut indexed = |part: &Table| {
            let shared = left.vars_where(|var| part.has(var));
            let fitting = match index.take() {
                Some(index) if index.keys.vars == shared => index,
                _ => Index::new(left, shared, control)?,
            };
            visit(part, index.insert(fitting))
        };
        match right.uniform_parts(|var| left.has(var)) {
            None => indexed(right),
            Some(parts) => {
                parts.iter().try_for_each(|part| indexed(&right.gather(&part.rows, &part.vars, control)?))
            }
        }
    }

    /// Gives each compatible pair of rows as one, in the columns that are `needed`.
    pub fn join(&mut self, right: Table, needed: Needed<'_>, scope: Scope<'_>, sink: Sink<'_>) -> Flow {
        if self.left.is_unit() {
            return send(right.keep_columns(needed, self.control)?, sink);
        }
        self.join_shared(&right, needed, scope, sink)
    }

    /// As [`join`](Self::join), for right rows that are used again.
    pub fn join_shared(
        &mut self,
        right: &Table,
        needed: Needed<'_>,
        scope: Scope<'_>,
        sink: Sink<'_>,
    ) -> Flow {
        let left = self.left;
        let control = self.control;
        self.for_each_part(right, |part, index| {
            let old = left.vars_where(needed);
            let new = part.vars_where(|var| needed(var) && !left.has(var));
            let mut pace = Pace::new(old.len() + new.len(), scope, control);
            let mut full_at = pace.next_rows()?;
            let mut left_rows = Vec::new();
            let mut right_rows = Vec::new();
            let mut flush = |left_rows: &mut Vec<u32>, right_rows: &mut Vec<u32>| {
                let batch =
                    left.gather(left_rows, &old, control)?.beside(part.gather(right_rows, &new, control)?)?;
                left_rows.clear();
                right_rows.clear();
                send(batch, sink)
            };
            for (row, key) in (0..).zip(index.keys.find_all(part)) {
                for partner in index.rows(key) {
                    left_rows.push(partner);
                    right_rows.push(row);
                    if left_rows.len() == full_at {
                        flush(&mut left_rows, &mut right_rows)?;
                        full_at = pace.next_rows()?;
                    }
                }
            }
            flush(&mut left_rows, &mut right_rows)
        })
    }

    /// Marks each left row that is compatible with a right row and shares with it a variable for which `counts` is
    /// true.
    pub fn mark(&mut self, right: &Table, counts: impl Fn(Var) -> bool, marks: &mut [bool]) -> Flow {
        let control = self.control;
        self.for_each_part(right, |part, index| {
            control.check()?;
            if index.keys.vars.iter().any(|&var| counts(var)) {
                let mut is_done = vec![false; index.first.len()];
                for key in index.keys.find_all(part).into_iter().filter(|&key| key != ABSENT) {
                    if !std::mem::replace(&mut is_done[key as usize], true) {
                        index.rows(key).for_each(|row| marks[row as usize] = true);
                    }
                }
            }
            Ok(())
        })
    }
}
