//! GROUP BY, which takes in one batch after another.

use super::{
    accumulator::Accumulator,
    flow::{Flow, Pace, Scope, Sink},
    keys::Keys,
    session::Session,
    table::Table,
};
use crate::sparql::{
    algebra::{Aggregate, Expr, Fold, Group, Link, Slot, Step, Var, lone_label},
    value::Number,
};

impl Session<'_> {
    pub(super) fn group(&self, group: &Group, seeds: &Table, scope: Scope<'_>, sink: Sink<'_>) -> Flow {
        let control = &self.control;
        if seeds.is_unit()
            && let Some(row) = self.counts_of_lone_step(group, scope)?
        {
            return sink(row);
        }
        let mut groups = Keys::new(group.keys.clone(), control);
        if group.keys.is_empty() {
            groups.insert_all(&Table::unit(control), control)?;
        }
        let accumulator = |aggregate| Accumulator::new(aggregate, group.keys.is_empty(), self);
        let mut accumulators: Vec<_> = group.aggregates.iter().map(accumulator).collect();
        self.eval(&group.inner, seeds, scope.unhurried(), None, &mut |batch| {
            let _charge = control.charge(batch.len() * 32)?;
            let numbers = groups.insert_all(&batch, control)?;
            accumulators.iter_mut().try_for_each(|accumulator| {
                accumulator.make_room(groups.len())?;
                accumulator.take(&batch, &numbers, scope.unhurried())
            })
        })?;
        let mut table = groups.into_table(control)?;
        for (mut accumulator, aggregate) in accumulators.into_iter().zip(&group.aggregates) {
            accumulator.make_room(table.len())?;
            let mut results = accumulator.finish()?;
            self.prepare_for(aggregate.result, &mut results)?;
            table = table.with(aggregate.result, results)?;
        }
        Pace::new(table.vars.len(), scope, control).send_all(table, sink)
    }

    /// The one row of a query that only counts one pattern, if that needs none of its solutions.
    fn counts_of_lone_step(&self, group: &Group, scope: Scope<'_>) -> Flow<Option<Table>> {
        let Some(step) = group.inner.lone_step().filter(|_| group.keys.is_empty()) else { return Ok(None) };
        let mut counts = Vec::new();
        for aggregate in &group.aggregates {
            let Some(vars) = counted_vars(aggregate, step, group) else { return Ok(None) };
            counts.push(match (&step.link, step.ends, &vars[..]) {
                _ if !aggregate.distinct || step.vars().all(|var| vars.contains(&var)) => None,
                (Link::Path(path), [Slot::Var(start), Slot::Var(_)], [var])
                    if let Some((label, is_inverse)) = lone_label(path)
                        && let Some(stats) = scope.graph.exact_stats(label)? =>
                {
                    Some(u64::from(if (*var == start) != is_inverse { stats.rows } else { stats.columns }))
                }
                _ => return Ok(None),
            });
        }
        let solutions = if counts.contains(&None) { self.count(step, scope)? } else { 0 };
        let mut row = Table::unit(&self.control);
        for (aggregate, count) in group.aggregates.iter().zip(counts) {
            let mut id = vec![self.computed(&Number::from(count.unwrap_or(solutions)).into())?];
            self.prepare_for(aggregate.result, &mut id)?;
            row = row.with(aggregate.result, id)?;
        }
        Ok(Some(row))
    }
}

/// The variables that an aggregate counts, if it does that and the step binds them all.
fn counted_vars(aggregate: &Aggregate, step: &Step, group: &Group) -> Option<Vec<Var>> {
    let as_var = |argument: &Expr| match argument {
        Expr::Slot(Slot::Var(var)) if group.inner.may_bind(*var) && step.vars().any(|own| own == *var) => {
            Some(*var)
        }
        _ => None,
    };
    let is_count = matches!(aggregate.function, Fold::Count | Fold::CountRows);
    aggregate.arguments.iter().map(as_var).collect::<Option<_>>().filter(|_| is_count)
}
