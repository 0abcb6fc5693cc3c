//! Expressions over a batch: each is computed once for each distinct row of its inputs.

use std::ops::Deref;

use spargebra::algebra::{Expression, Function};

use super::{Flow, Halt, Scope, Session, Table, keys::Keys, settle};
use crate::{
    control::Charge,
    index::NameKind,
    sparql::{
        algebra::{Call, Expr, Node, Slot, Var},
        terms::{Id, UNBOUND},
    },
};

/// A value for each row of a batch.
pub(super) struct Column {
    ids: Vec<Id>,
    _charge: Charge,
}

impl Deref for Column {
    type Target = [Id];

    fn deref(&self) -> &[Id] {
        &self.ids
    }
}

impl Session<'_> {
    pub(super) fn filter(&self, condition: &Expr, rows: &mut Table, scope: Scope<'_>) -> Flow {
        if rows.len() > 0 {
            let (values, truth) = (self.column(condition, rows, scope)?, self.terms().boolean(true));
            rows.retain(|row, _| Ok(values[row] == truth))?;
        }
        Ok(())
    }

    pub(super) fn column(&self, expression: &Expr, rows: &Table, scope: Scope<'_>) -> Flow<Column> {
        self.control.check()?;
        let charge = self.control.charge(rows.len() * size_of::<Id>())?;
        let booleans = [false, true].map(|value| self.terms().boolean(value));
        let boolean = |value: bool| booleans[usize::from(value)];
        let ids = match expression {
            Expr::Slot(Slot::Var(var)) => rows.column(*var).collect(),
            Expr::Slot(Slot::Term(id)) => vec![*id; rows.len()],
            Expr::Bound(var, wanted) => {
                rows.column(*var).map(|id| boolean((id != UNBOUND) == *wanted)).collect()
            }
            Expr::Exists(node, wanted) => {
                self.exists(node, rows, scope)?.into_iter().map(|found| boolean(found == *wanted)).collect()
            }
            Expr::Now => vec![self.now()?; rows.len()],
            Expr::Call(call) => {
                let inputs = call.inputs.iter().map(|input| self.column(input, rows, scope));
                let inputs = inputs.collect::<Flow<Vec<_>>>()?;
                match call.if_equal {
                    Some(if_equal) if self.differ_by_id(&inputs[0], &inputs[1])? => {
                        let compare = |(&a, &b): (&Id, &Id)| {
                            if a.max(b) == UNBOUND { UNBOUND } else { boolean((a == b) == if_equal) }
                        };
                        inputs[0].iter().zip(inputs[1].iter()).map(compare).collect()
                    }
                    _ => self.call(call, &inputs, rows.len())?,
                }
            }
        };
        Ok(Column { ids, _charge: charge })
    }

    /// Tells whether no row compares two literals, which can be equal and still be two terms.
    fn differ_by_id(&self, left: &[Id], right: &[Id]) -> Flow<bool> {
        let (terms, mut meter, mut last_other) = (self.terms(), self.control.meter(), UNBOUND);
        for (&a, &b) in left.iter().zip(right) {
            meter.tick(8)?;
            if a == last_other || b == last_other {
                continue;
            }
            last_other = match terms.kind(b)? {
                Some(NameKind::Literal) if terms.kind(a)? == Some(NameKind::Literal) => return Ok(false),
                Some(NameKind::Literal) => a,
                _ => b,
            };
        }
        Ok(true)
    }

    fn call(&self, call: &Call, inputs: &[Column], len: usize) -> Flow<Vec<Id>> {
        let mut arguments = Table::new((0..inputs.len() as Var).collect(), &self.control);
        (0..len).try_for_each(|row| arguments.push(inputs.iter().map(|input| input[row])))?;
        if call.volatile {
            return Ok(self.compute(&call.body, &arguments)?);
        }
        let (mut distinct, mut numbers) =
            (Keys::new(arguments.vars.clone(), &self.control), Vec::with_capacity(len));
        distinct.insert_all(&arguments, &self.control, |number| {
            numbers.push(number as u32);
            Ok(())
        })?;
        let values = self.compute(&call.body, distinct.table())?;
        numbers.iter_mut().for_each(|number| *number = values[*number as usize]);
        Ok(numbers)
    }

    fn now(&self) -> Flow<Id> {
        if let Some(&now) = self.now.get() {
            return Ok(now);
        }
        let now = self.compute(&Expression::FunctionCall(Function::Now, Vec::new()), &Table::unit())?;
        Ok(*self.now.get_or_init(|| now[0]))
    }

    /// Runs a pattern once for all rows, with their values as seeds that every part of it sees.
    fn exists(&self, node: &Node, rows: &Table, scope: Scope<'_>) -> Flow<Vec<bool>> {
        let (mut found, control) = (vec![false; rows.len()], &self.control);
        let is_mentioned = |var| node.uses(var) > 0;
        rows.for_each_uniform(is_mentioned, control, &mut |part, indexes| {
            let fixed = part.vars_where(is_mentioned);
            let mut seeds = Keys::new(fixed.clone(), control);
            seeds.insert_all(part, control, |_| Ok(()))?;
            let mut missing = seeds.table().len();
            let (mut is_found, is_single) = (vec![false; missing], missing == 1);
            let scope = Scope { graph: scope.graph, fixed: &fixed, hurried: is_single };
            settle(self.eval(node, seeds.table(), scope, is_single.then_some(1), &mut |batch| {
                for seed in seeds.find_all(&batch).flatten() {
                    missing -= usize::from(!std::mem::replace(&mut is_found[seed], true));
                }
                if missing == 0 { Err(Halt::Enough) } else { Ok(()) }
            }))?;
            for (row, seed) in seeds.find_all(part).enumerate() {
                found[indexes.map_or(row, |indexes| indexes[row])] = seed.is_some_and(|seed| is_found[seed]);
            }
            Ok(())
        })?;
        Ok(found)
    }
}
