//! Combining a batch with another operator's solutions: VALUES, OPTIONAL and MINUS.

use std::{cell::OnceCell, ops::Deref};

use super::{
    equality::Equality,
    extend::Unmatched,
    flow::{Flow, Pace, Scope, Sink, send},
    lines::Wanted,
    matcher::Matcher,
    profile::observed,
    relation::Hop,
    session::Session,
    table::Table,
};
use crate::sparql::{
    algebra::{Expr, Node, Op, Values, Var},
    terms::Id,
};

/// A column that tells which left row a joined row came from. No variable has this number.
const ORIGIN: Var = Var::MAX;

/// The right operand of a join, OPTIONAL or MINUS, which is matched with one left batch after another.
pub(super) struct Partner<'a> {
    pub node: &'a Node,
    /// Its solutions without seeds, which are the same for every batch.
    whole: OnceCell<Vec<Table>>,
}

impl<'a> Partner<'a> {
    pub fn new(node: &'a Node) -> Self {
        Self { node, whole: OnceCell::new() }
    }
}

impl Deref for Partner<'_> {
    type Target = Node;

    fn deref(&self) -> &Node {
        self.node
    }
}

impl Session<'_> {
    /// Gives at least those solutions of the partner that are compatible with a row of `left`.
    pub(super) fn candidates(
        &self,
        partner: &Partner<'_>,
        left: &Table,
        scope: Scope<'_>,
        visit: &mut dyn FnMut(&Table) -> Flow,
    ) -> Flow {
        if left.len() == 0 {
            return Ok(());
        }
        let vars = left.vars_where(|var| partner.can_seed(var) || scope.fixed.contains(&var));
        let seeds = left.distinct(&vars, &self.control)?;
        // A small batch is probably the only one, so nothing is gained by keeping the solutions.
        if !vars.is_empty() || (left.len() < 16 && partner.whole.get().is_none()) {
            return self.eval(partner.node, &seeds, scope, None, &mut |batch| visit(&batch));
        }
        if let Some(whole) = partner.whole.get() {
            return whole.iter().try_for_each(visit);
        }
        let mut whole = Vec::new();
        self.eval(partner.node, &seeds, scope, None, &mut |batch| {
            visit(&batch)?;
            whole.push(batch);
            Ok(())
        })?;
        partner.whole.get_or_init(|| whole);
        Ok(())
    }

    pub(super) fn values(&self, values: &Values, seeds: &Table, scope: Scope<'_>, sink: Sink<'_>) -> Flow {
        let mut matcher = Matcher::new(seeds, &self.control);
        let mut table = Table::with_rows(values.rows.len(), &self.control);
        for (position, &var) in values.vars.iter().enumerate() {
            table = table.with(var, values.rows.iter().map(|row| row[position]).collect())?;
        }
        Pace::new(values.vars.len(), scope, &self.control)
            .send_all(table, &mut |batch| matcher.join(batch, &|_| true, scope, sink))
    }

    pub(super) fn optional(
        &self,
        [left, right]: &[Node; 2],
        filters: &[Expr],
        seeds: &Table,
        scope: Scope<'_>,
        limit: Option<usize>,
        sink: Sink<'_>,
    ) -> Flow {
        let control = &self.control;
        let partner = Partner::new(right);
        self.eval(left, seeds, scope, limit, &mut |batch| {
            batch.for_each_uniform(
                |var| right.may_bind(var),
                control,
                |mut part| {
                    if let Op::Join(join) = &right.op
                        && let ([step], [], []) = (&join.items[..], &join.filters[..], filters)
                        && let Some(hop) =
                            Hop::of(step, scope).and_then(|hop| hop.outwards(|var| part.has(var)))
                    {
                        let columns = |var| var != hop.to || self.is_used_outside(right, var);
                        let wanted = Wanted { columns: &columns, repeats: join.repeats };
                        return observed(self.profile.as_ref(), step, "row lookups", sink, |sink| {
                            self.extend(&[hop], part, Unmatched::Kept, wanted, scope, sink)
                        });
                    }
                    let mut numbered = part.copy(control)?.with(ORIGIN, (0..part.len() as Id).collect())?;
                    for filter in filters {
                        if let Some(equality) =
                            Equality::of(filter, &numbered).filter(|it| right.can_seed(it.unknown))
                            && let Some(extended) = self.with_equals(&numbered, equality, right, scope)?
                        {
                            numbered = extended;
                        }
                    }
                    let mut matcher = Matcher::new(&numbered, control);
                    let mut is_alone = vec![true; part.len()];
                    self.candidates(&partner, &numbered, scope, &mut |candidates| {
                        matcher.join_shared(candidates, &|_| true, scope, &mut |mut joined| {
                            filters.iter().try_for_each(|filter| self.filter(filter, &mut joined, scope))?;
                            joined.column(ORIGIN).iter().for_each(|&row| is_alone[row as usize] = false);
                            send(joined.keep_columns(|var| var != ORIGIN, control)?, sink)
                        })
                    })?;
                    part.retain(&is_alone);
                    send(part, sink)
                },
            )
        })
    }

    pub(super) fn minus(
        &self,
        [left, right]: &[Node; 2],
        seeds: &Table,
        scope: Scope<'_>,
        sink: Sink<'_>,
    ) -> Flow {
        let partner = Partner::new(right);
        let is_shared = |var| left.may_bind(var) && right.may_bind(var);
        self.eval(left, seeds, scope, None, &mut |batch| {
            batch.for_each_uniform(is_shared, &self.control, |mut part| {
                if part.vars.iter().any(|&var| is_shared(var)) {
                    let mut matcher = Matcher::new(&part, &self.control);
                    let mut is_removed = vec![false; part.len()];
                    self.candidates(&partner, &part, scope.unhurried(), &mut |rows| {
                        matcher.mark(rows, is_shared, &mut is_removed)
                    })?;
                    part.retain(&is_removed.into_iter().map(|is_removed| !is_removed).collect::<Vec<_>>());
                }
                send(part, sink)
            })
        })
    }
}
