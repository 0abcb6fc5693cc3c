//! Batches of rows, kept as columns of ids.

use std::{borrow::Cow, ops::Range};

use hashbrown::HashMap;

use crate::{
    control::{Charge, Control, Stop, Stoppable},
    sort::CompactSort,
    sparql::{
        algebra::Var,
        terms::{Id, UNBOUND},
    },
};

const TOO_MANY_SOLUTIONS: Stop = Stop::Limit("a count is 2⁶⁴ or more; ask for less");
pub(super) const TOO_MANY_ROWS: Stop =
    Stop::Limit("a sort, a group or DISTINCT can hold at most 2³² − 1 rows; ask for less");

#[inline]
pub(super) fn sum(left: u64, right: u64) -> Stoppable<u64> {
    left.checked_add(right).ok_or(TOO_MANY_SOLUTIONS)
}

/// Rows that count against the memory limit. There may be rows and no columns.
pub(in crate::sparql) struct Table {
    pub(super) vars: Vec<Var>,
    columns: Vec<Vec<Id>>,
    /// How many solutions each row stands for; none if one each. Only patterns whose repeats are counted give weights.
    weights: Option<Vec<u64>>,
    len: usize,
    charge: Charge,
}

/// The rows of a table that bind the same variables.
pub(super) struct Uniform {
    pub vars: Vec<Var>,
    pub rows: Vec<u32>,
}

fn gathered<T: Copy>(values: &[T], rows: &[u32]) -> Vec<T> {
    rows.iter().map(|&row| values[row as usize]).collect()
}

fn keep_marked<T: Copy>(values: &mut Vec<T>, marks: &[bool]) {
    let mut kept = 0;
    for (index, &is_kept) in marks.iter().enumerate() {
        values[kept] = values[index];
        kept += usize::from(is_kept);
    }
    values.truncate(kept);
}

impl Table {
    /// Rows with no columns.
    pub(super) fn with_rows(len: usize, control: &Control) -> Self {
        Self { vars: Vec::new(), columns: Vec::new(), weights: None, len, charge: control.empty_charge() }
    }

    /// One row with no columns: the seed that restricts nothing.
    pub(super) fn unit(control: &Control) -> Self {
        Self::with_rows(1, control)
    }

    /// Columns with no rows.
    pub(super) fn empty(vars: Vec<Var>, control: &Control) -> Self {
        Self { columns: vec![Vec::new(); vars.len()], vars, ..Self::with_rows(0, control) }
    }

    pub(super) fn of_column(var: Var, ids: Vec<Id>, control: &Control) -> Stoppable<Self> {
        Self::with_rows(ids.len(), control).with(var, ids)
    }

    /// Adds a column for a variable that has none.
    pub(super) fn with(mut self, var: Var, ids: Vec<Id>) -> Stoppable<Self> {
        debug_assert_eq!(ids.len(), self.len);
        self.charge.add(size_of::<Id>() * ids.capacity())?;
        self.vars.push(var);
        self.columns.push(ids);
        Ok(self)
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn columns(&self) -> &[Vec<Id>] {
        &self.columns
    }

    pub(super) fn weights(&self) -> Option<&[u64]> {
        self.weights.as_deref()
    }

    /// The number of solutions.
    pub(super) fn total_weight(&self) -> Stoppable<u64> {
        self.weights().map_or(Ok(self.len as u64), |weights| weights.iter().copied().try_fold(0, sum))
    }

    pub(super) fn is_unit(&self) -> bool {
        self.len == 1 && self.vars.is_empty() && self.weights.is_none()
    }

    pub(super) fn has(&self, var: Var) -> bool {
        self.vars.contains(&var)
    }

    /// Those of its variables that pass a test.
    pub(super) fn vars_where(&self, test: impl Fn(Var) -> bool) -> Vec<Var> {
        self.vars.iter().copied().filter(|&var| test(var)).collect()
    }

    fn stored(&self, var: Var) -> Option<&[Id]> {
        self.vars.iter().position(|&other| other == var).map(|position| &self.columns[position][..])
    }

    pub(super) fn column(&self, var: Var) -> Cow<'_, [Id]> {
        self.stored(var).map_or_else(|| vec![UNBOUND; self.len].into(), Cow::from)
    }

    pub(super) fn always_binds(&self, var: Var) -> bool {
        self.len == 0 || self.stored(var).is_some_and(|ids| !ids.contains(&UNBOUND))
    }

    /// Multiplies the weight of each row.
    pub(super) fn multiply(&mut self, factors: Vec<u64>) -> Stoppable {
        let Some(weights) = &mut self.weights else {
            self.charge.add(size_of::<u64>() * factors.capacity())?;
            self.weights = Some(factors);
            return Ok(());
        };
        for (weight, factor) in weights.iter_mut().zip(factors) {
            *weight = weight.checked_mul(factor).ok_or(TOO_MANY_SOLUTIONS)?;
        }
        Ok(())
    }

    /// Keeps the rows that are marked.
    pub(super) fn retain(&mut self, marks: &[bool]) {
        let kept = marks.iter().filter(|&&is_kept| is_kept).count();
        if kept < self.len {
            self.columns.iter_mut().for_each(|column| keep_marked(column, marks));
            self.weights.iter_mut().for_each(|weights| keep_marked(weights, marks));
            self.len = kept;
        }
    }

    /// A copy of some rows in the given columns, which are unbound where this has none.
    pub(super) fn gather(&self, rows: &[u32], vars: &[Var], control: &Control) -> Stoppable<Self> {
        let mut table = Self::with_rows(rows.len(), control);
        for &var in vars {
            control.check()?;
            table = table.with(
                var,
                self.stored(var).map_or_else(|| vec![UNBOUND; rows.len()], |ids| gathered(ids, rows)),
            )?;
        }
        self.weights().map_or(Ok(()), |weights| table.multiply(gathered(weights, rows)))?;
        Ok(table)
    }

    pub(super) fn slice(&self, rows: Range<usize>, control: &Control) -> Stoppable<Self> {
        let mut table = Self::with_rows(rows.len(), control);
        for (&var, ids) in self.vars.iter().zip(&self.columns) {
            table = table.with(var, ids[rows.clone()].to_vec())?;
        }
        self.weights().map_or(Ok(()), |weights| table.multiply(weights[rows].to_vec()))?;
        Ok(table)
    }

    pub(super) fn copy(&self, control: &Control) -> Stoppable<Self> {
        self.slice(0..self.len, control)
    }

    /// Just these columns, which are unbound where this has none.
    pub(super) fn project(mut self, vars: &[Var], control: &Control) -> Stoppable<Self> {
        if self.vars == vars {
            return Ok(self);
        }
        let mut table = Self::with_rows(self.len, control);
        drop(self.charge.take());
        for &var in vars {
            let ids = match self.vars.iter().position(|&other| other == var) {
                Some(position) => std::mem::take(&mut self.columns[position]),
                None => vec![UNBOUND; self.len],
            };
            table = table.with(var, ids)?;
        }
        self.weights.map_or(Ok(()), |weights| table.multiply(weights))?;
        Ok(table)
    }

    /// Just the columns that pass a test.
    pub(super) fn keep_columns(self, test: impl Fn(Var) -> bool, control: &Control) -> Stoppable<Self> {
        let vars = self.vars_where(test);
        self.project(&vars, control)
    }

    /// Adds the columns of a table with as many rows and other variables, and multiplies the weights.
    pub(super) fn beside(mut self, other: Self) -> Stoppable<Self> {
        drop(other.charge);
        other.weights.map_or(Ok(()), |weights| self.multiply(weights))?;
        other.vars.into_iter().zip(other.columns).try_fold(self, |table, (var, ids)| table.with(var, ids))
    }

    /// Adds the rows of another table, without their weights.
    pub(super) fn append(&mut self, other: &Self) -> Stoppable {
        self.len += other.len;
        if self.len >= u32::MAX as usize {
            return Err(TOO_MANY_ROWS);
        }
        for (&var, column) in self.vars.iter().zip(&mut self.columns) {
            self.charge.reserve(column, other.len)?;
            column.extend_from_slice(&other.column(var));
        }
        Ok(())
    }

    /// Gives a variable a value in each row. A row that has another value for it is dropped.
    pub(super) fn bind(mut self, var: Var, values: Vec<Id>) -> Stoppable<Self> {
        let Some(position) = self.vars.iter().position(|&other| other == var) else {
            return self.with(var, values);
        };
        let merge = |(old, new): (&mut Id, Id)| {
            let agrees = *old == new || new.max(*old) == UNBOUND;
            *old = new.min(*old);
            agrees
        };
        let marks: Vec<bool> = self.columns[position].iter_mut().zip(values).map(merge).collect();
        self.retain(&marks);
        Ok(self)
    }

    /// Splits the rows by which of some variables they bind. None if they all bind all that they
    /// have columns for.
    pub(super) fn uniform_parts(&self, among: impl Fn(Var) -> bool) -> Option<Vec<Uniform>> {
        let columns = self.vars.iter().zip(&self.columns);
        let gaps: Vec<_> = columns.filter(|&(&var, ids)| among(var) && ids.contains(&UNBOUND)).collect();
        if gaps.is_empty() {
            return None;
        }
        let mut parts = HashMap::<Vec<Var>, Vec<u32>>::new();
        let mut unbound = Vec::new();
        for row in 0..self.len {
            unbound.clear();
            unbound.extend(gaps.iter().filter(|(_, ids)| ids[row] == UNBOUND).map(|(var, _)| **var));
            parts.entry_ref(&unbound[..]).or_default().push(row as u32);
        }
        let part = |(unbound, rows): (Vec<Var>, _)| Uniform {
            vars: self.vars_where(|var| !unbound.contains(&var)),
            rows,
        };
        let mut parts: Vec<_> = parts.into_iter().map(part).collect();
        parts.compact_sort_by_key(|part| part.rows[0]);
        Some(parts)
    }

    /// Visits the [`uniform_parts`](Self::uniform_parts), which lack the columns that they leave unbound.
    pub(super) fn for_each_uniform<E: From<Stop>>(
        self,
        among: impl Fn(Var) -> bool,
        control: &Control,
        mut visit: impl FnMut(Self) -> Result<(), E>,
    ) -> Result<(), E> {
        match self.uniform_parts(among) {
            None => visit(self),
            Some(parts) => {
                parts.into_iter().try_for_each(|part| visit(self.gather(&part.rows, &part.vars, control)?))
            }
        }
    }
}
