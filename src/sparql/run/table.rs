//! Batches of rows of ids.

use hashbrown::HashMap;

use super::{Flow, Scope, Sink, keys::Keys};
use crate::{
    control::{Charge, Control, Step},
    sparql::{
        algebra::Var,
        terms::{Id, UNBOUND},
    },
};

/// The ids in a full batch. A path is planned and run once for each batch, so it should be large.
const BATCH_CELLS: usize = 1 << 20;
/// The rows in the first batch of a query that may stop early, and the least in any full batch.
const FEW_ROWS: usize = 256;
/// Each later batch of such a query is this many times larger.
const GROWTH: usize = 8;
/// A batch stops growing when the memory limit would not leave this much for each of its ids.
const WORKING_BYTES: usize = 64;

/// Rows that count against the memory limit. There may be rows and no columns.
pub(in crate::sparql) struct Table {
    pub(super) vars: Vec<Var>,
    cells: Vec<Id>,
    len: usize,
    charge: Charge,
}

impl Table {
    pub(super) fn new(vars: Vec<Var>, control: &Control) -> Self {
        Self { vars, cells: Vec::new(), len: 0, charge: control.empty_charge() }
    }

    /// One row with no columns: the seed that restricts nothing.
    pub(super) fn unit() -> Self {
        Self { vars: Vec::new(), cells: Vec::new(), len: 1, charge: Charge::default() }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub(super) fn is_unit(&self) -> bool {
        self.len == 1 && self.vars.is_empty()
    }

    #[inline]
    pub(super) fn row(&self, index: usize) -> &[Id] {
        &self.cells[index * self.vars.len()..][..self.vars.len()]
    }

    pub fn rows(&self) -> impl Iterator<Item = &[Id]> {
        (0..self.len).map(|index| self.row(index))
    }

    pub(super) fn position(&self, var: Var) -> Option<usize> {
        self.vars.iter().position(|&other| other == var)
    }

    pub(super) fn has(&self, var: Var) -> bool {
        self.vars.contains(&var)
    }

    /// Those of its variables that pass a test.
    pub(super) fn vars_where(&self, test: impl Fn(Var) -> bool) -> Vec<Var> {
        self.vars.iter().copied().filter(|&var| test(var)).collect()
    }

    pub(super) fn column(&self, var: Var) -> impl Iterator<Item = Id> {
        let position = self.position(var);
        self.rows().map(move |row| position.map_or(UNBOUND, |position| row[position]))
    }

    pub(super) fn always_binds(&self, var: Var) -> bool {
        self.column(var).all(|id| id != UNBOUND)
    }

    /// Adds a row, which must have a value for each column.
    #[inline]
    pub(super) fn push(&mut self, row: impl IntoIterator<Item = Id>) -> Step {
        self.charge.reserve(&mut self.cells, self.vars.len())?;
        row.into_iter().for_each(|id| self.cells.push(id));
        self.len += 1;
        Ok(())
    }

    /// Moves the rows out, and keeps the columns.
    fn take(&mut self) -> Self {
        let (cells, len) = (std::mem::take(&mut self.cells), std::mem::take(&mut self.len));
        Self { vars: self.vars.clone(), cells, len, charge: self.charge.take() }
    }

    pub(super) fn send(self, sink: Sink<'_>) -> Flow {
        if self.len == 0 { Ok(()) } else { sink(self) }
    }

    /// Keeps the rows that pass a test, which gets each row's index and values.
    pub(super) fn retain(&mut self, mut test: impl FnMut(usize, &[Id]) -> Step<bool>) -> Step {
        let (width, mut kept) = (self.vars.len(), 0);
        for index in 0..self.len {
            if test(index, self.row(index))? {
                (0..width).for_each(|at| self.cells[kept * width + at] = self.cells[index * width + at]);
                kept += 1;
            }
        }
        self.cells.truncate(kept * width);
        self.len = kept;
        Ok(())
    }

    /// A copy of some rows in the given columns, which are unbound where this has none.
    pub(super) fn pick(
        &self,
        rows: impl IntoIterator<Item = usize>,
        vars: &[Var],
        control: &Control,
    ) -> Step<Self> {
        let positions: Vec<_> = vars.iter().map(|&var| self.position(var)).collect();
        let (mut picked, mut meter) = (Self::new(vars.to_vec(), control), control.meter());
        for row in rows.into_iter().map(|index| self.row(index)) {
            meter.tick(1 + vars.len())?;
            picked.push(positions.iter().map(|position| position.map_or(UNBOUND, |at| row[at])))?;
        }
        Ok(picked)
    }

    pub(super) fn project(self, vars: &[Var], control: &Control) -> Step<Self> {
        if self.vars == vars { Ok(self) } else { self.pick(0..self.len, vars, control) }
    }

    /// The distinct rows of some columns.
    pub(super) fn distinct(&self, vars: &[Var], control: &Control) -> Step<Self> {
        let mut keys = Keys::new(vars.to_vec(), control);
        keys.insert_all(self, control, |_| Ok(()))?;
        Ok(keys.into_table())
    }

    /// Gives a variable a value in each row. A row that has another value for it is dropped.
    pub(super) fn bind(&self, var: Var, value: impl Fn(usize) -> Id, control: &Control) -> Step<Self> {
        let position = self.position(var);
        let mut bound = Self::new([self.vars_where(|other| other != var), vec![var]].concat(), control);
        for (index, row) in self.rows().enumerate() {
            let (old, new) = (position.map_or(UNBOUND, |at| row[at]), value(index));
            if old == new || old == UNBOUND || new == UNBOUND {
                let others = row.iter().enumerate().filter(|&(at, _)| Some(at) != position);
                bound.push(others.map(|(_, &id)| id).chain([old.min(new)]))?;
            }
        }
        Ok(bound)
    }

    /// Splits the rows by which of some variables they bind. A part has no column for those that
    /// it leaves unbound. `visit` also gets the index here of each row, unless the part is all.
    pub(super) fn for_each_uniform(
        &self,
        among: impl Fn(Var) -> bool,
        control: &Control,
        visit: &mut dyn FnMut(&Self, Option<&[usize]>) -> Flow,
    ) -> Flow {
        let has_gaps = self.cells.contains(&UNBOUND);
        let gaps: Vec<usize> = (0..self.vars.len())
            .filter(|&at| has_gaps && among(self.vars[at]) && self.rows().any(|row| row[at] == UNBOUND))
            .collect();
        if gaps.is_empty() {
            return visit(self, None);
        }
        let _charge = control.charge(2 * self.len * size_of::<usize>())?;
        let (mut parts, mut unbound) = (HashMap::<Vec<Var>, Vec<usize>>::new(), Vec::new());
        for (index, row) in self.rows().enumerate() {
            unbound.clear();
            unbound.extend(gaps.iter().filter(|&&at| row[at] == UNBOUND).map(|&at| self.vars[at]));
            parts.entry_ref(&unbound[..]).or_default().push(index);
        }
        let mut parts: Vec<_> = parts.into_iter().collect();
        parts.sort_unstable_by_key(|(_, rows)| rows[0]);
        parts.into_iter().try_for_each(|(unbound, rows)| {
            let vars = self.vars_where(|var| !unbound.contains(&var));
            visit(&self.pick(rows.iter().copied(), &vars, control)?, Some(&rows))
        })
    }
}

/// Collects rows into batches for a sink.
pub(super) struct Output<'a> {
    batch: Table,
    /// The rows at which to think about sending the batch, and at which it is full.
    check_at: usize,
    full_at: usize,
    control: &'a Control,
    sink: Sink<'a>,
}

impl<'a> Output<'a> {
    pub fn new(vars: Vec<Var>, scope: Scope<'_>, control: &'a Control, sink: Sink<'a>) -> Self {
        let full_at = if scope.hurried { FEW_ROWS } else { Self::most_rows(&vars) };
        Self { batch: Table::new(vars, control), check_at: FEW_ROWS, full_at, control, sink }
    }

    /// Operators keep a few words for each row, so narrow rows count as wider.
    fn most_rows(vars: &[Var]) -> usize {
        (BATCH_CELLS / vars.len().max(4)).max(FEW_ROWS)
    }

    #[inline]
    pub fn push(&mut self, row: impl IntoIterator<Item = Id>) -> Flow {
        self.batch.push(row)?;
        if self.batch.len < self.check_at { Ok(()) } else { self.checkpoint() }
    }

    #[cold]
    fn checkpoint(&mut self) -> Flow {
        self.control.check()?;
        let working_space = self.batch.len * self.batch.vars.len().max(4) * WORKING_BYTES;
        let has_room = || !self.control.is_tight() && self.control.charge(working_space).is_ok();
        if self.batch.len < self.full_at && has_room() {
            self.check_at = (2 * self.batch.len).min(self.full_at);
            return Ok(());
        }
        self.full_at = (self.full_at * GROWTH).min(Self::most_rows(&self.batch.vars));
        self.check_at = FEW_ROWS;
        (self.sink)(self.batch.take())
    }

    pub fn finish(self) -> Flow {
        self.batch.send(self.sink)
    }
}
