//! Expressions over a batch, and what of them can be done on ids.

use std::{borrow::Cow, time::Instant};

use spargebra::algebra::Function;

use super::{
    equality::equals_only_itself,
    flow::{Flow, Halt, Scope, settle},
    keys::{ABSENT, Keys},
    session::Session,
    table::Table,
};
use crate::{
    index::Inline,
    sparql::{
        algebra::{Call, Expr, Node, Shortcut, Slot},
        terms::{Id, UNBOUND},
        value::{Inlined, Scalar},
    },
};

impl Session<'_> {
    pub(super) fn filter(&self, condition: &Expr, rows: &mut Table, scope: Scope<'_>) -> Flow {
        let start = self.profile.as_ref().map(|profile| (profile, Instant::now()));
        self.keep_passing(condition, rows, scope)?;
        start.inspect(|(profile, start)| profile.add(condition, "", rows.len(), start.elapsed()));
        Ok(())
    }

    /// As [`filter`](Self::filter), with no record in the profile.
    pub(super) fn keep_passing(&self, condition: &Expr, rows: &mut Table, scope: Scope<'_>) -> Flow {
        let is_settled = rows.len() == 0 || self.filter_by_prefix(condition, rows)?;
        if !is_settled && rows.len() > 0 {
            let truth = self.terms().boolean(true);
            let marks: Vec<bool> =
                self.column(condition, rows, scope)?.iter().map(|&id| id == truth).collect();
            rows.retain(&marks);
        }
        Ok(())
    }

    /// Evaluates an expression for each row. A computed value may have an id that is not canonical.
    pub(super) fn column<'t>(
        &self,
        expression: &Expr,
        rows: &'t Table,
        scope: Scope<'_>,
    ) -> Flow<Cow<'t, [Id]>> {
        self.control.check()?;
        let booleans = [false, true].map(|value| self.terms().boolean(value));
        let boolean = |value: bool| booleans[usize::from(value)];
        Ok(Cow::Owned(match expression {
            Expr::Slot(slot) => return Ok(slot_column(*slot, rows)),
            Expr::Bound(var, wanted) => {
                rows.column(*var).iter().map(|&id| boolean((id != UNBOUND) == *wanted)).collect()
            }
            Expr::Exists(node, wanted) => {
                self.exists(node, rows, scope)?.into_iter().map(|found| boolean(found == *wanted)).collect()
            }
            Expr::Now => vec![self.now()?; rows.len()],
            Expr::Label(request) => self.labels_for(request, &slot_column(request.node, rows), scope)?,
            Expr::Call(call) => {
                let _charge = self.control.charge(call.inputs.len() * rows.len() * size_of::<Id>())?;
                let inputs = call.inputs.iter().map(|input| self.column(input, rows, scope));
                let mut inputs = inputs.collect::<Flow<Vec<_>>>()?;
                match call.shortcut {
                    Some(Shortcut::Equality { if_equal, by_id })
                        if by_id || self.differ_by_id(&inputs)? =>
                    {
                        let own_ids = self.graph().node_count()..UNBOUND;
                        for ids in inputs.iter_mut().filter(|ids| ids.iter().any(|id| own_ids.contains(id))) {
                            self.make_canonical(ids.to_mut())?;
                        }
                        let compare = |(&a, &b): (&Id, &Id)| {
                            if a.max(b) == UNBOUND { UNBOUND } else { boolean((a == b) == if_equal) }
                        };
                        inputs[0].iter().zip(inputs[1].iter()).map(compare).collect()
                    }
                    Some(Shortcut::Language) => {
                        self.compute(call, &[self.one_of_each_language(&inputs[0])?], rows.len())?
                    }
                    _ => self.compute(call, &inputs, rows.len())?,
                }
            }
        }))
    }

    /// Tells whether ids decide equality in every row: the two sides are equal only if they are the same term.
    fn differ_by_id(&self, sides: &[Cow<'_, [Id]>]) -> Flow<bool> {
        let is_literal = |value: Inlined| !matches!(value, Ok(Inline::Iri | Inline::Blank) | Err(_));
        let right = self.inlines(&sides[1])?;
        if !right.values.iter().copied().any(is_literal) {
            return Ok(true);
        }
        // Numbers and dates are compared by their inline values, which is as quick.
        if !right.values.iter().copied().any(equals_only_itself) {
            return Ok(false);
        }
        let differ = |(left, right)| {
            !is_literal(left) || !is_literal(right) || (equals_only_itself(left) && equals_only_itself(right))
        };
        Ok(self.inlines(&sides[0])?.rows().zip(right.rows()).all(differ))
    }

    fn now(&self) -> Flow<Id> {
        if let Some(&now) = self.now.get() {
            return Ok(now);
        }
        let call = Call::volatile(Scalar::Function(Function::Now, Vec::new()));
        let now = self.compute(&call, &[], 1)?;
        Ok(*self.now.get_or_init(|| now[0]))
    }

    fn exists(&self, node: &Node, rows: &Table, scope: Scope<'_>) -> Flow<Vec<bool>> {
        let Some(parts) = rows.uniform_parts(|var| node.uses(var) > 0) else {
            return self.exists_for_uniform(node, rows, scope);
        };
        let mut found = vec![false; rows.len()];
        for part in parts {
            let table = rows.gather(&part.rows, &part.vars, &self.control)?;
            for (row, is_found) in part.rows.into_iter().zip(self.exists_for_uniform(node, &table, scope)?) {
                found[row as usize] = is_found;
            }
        }
        Ok(found)
    }

    /// Runs a pattern once for all rows, with their values as seeds that every part of it sees.
    fn exists_for_uniform(&self, node: &Node, rows: &Table, scope: Scope<'_>) -> Flow<Vec<bool>> {
        let control = &self.control;
        let fixed = rows.vars_where(|var| node.uses(var) > 0);
        let mut keys = Keys::new(fixed.clone(), control);
        let numbers = keys.insert_all(rows, control)?;
        let seeds = keys.to_table(control)?;
        let mut missing = seeds.len();
        let mut is_found = vec![false; missing];
        let is_single = missing == 1;
        let scope = Scope { fixed: &fixed, hurried: is_single, ..scope };
        settle(self.eval(node, &seeds, scope, is_single.then_some(1), &mut |batch| {
            for seed in keys.find_all(&batch).into_iter().filter(|&seed| seed != ABSENT) {
                missing -= usize::from(!std::mem::replace(&mut is_found[seed as usize], true));
            }
            if missing == 0 { Err(Halt::Enough) } else { Ok(()) }
        }))?;
        Ok(numbers.into_iter().map(|seed| is_found[seed as usize]).collect())
    }
}

pub(super) fn slot_column(slot: Slot, rows: &Table) -> Cow<'_, [Id]> {
    match slot {
        Slot::Var(var) => rows.column(var),
        Slot::Term(id) => vec![id; rows.len()].into(),
    }
}
