//! Combining a batch with another operator's solutions: VALUES, OPTIONAL and MINUS.

use std::{cell::OnceCell, ops::Deref};

use super::{Flow, Scope, Session, Sink, Table, matcher::Matcher, table::Output};
use crate::sparql::{
    algebra::{Expr, Node, Values, Var},
    terms::Id,
};

/// A column that tells which left row a joined row came from. No variable has this number.
const ORIGIN: Var = Var::MAX;

/// The right side of a combination, which meets one left batch after another.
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
        let vars = left.vars_where(|var| partner.can_seed(var) || scope.fixed.contains(&var));
        let seeds = left.distinct(&vars, &self.control)?;
        // A few rows are most likely all there are, so nothing is gained by keeping the solutions.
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
        let mut joined = |batch| matcher.join(batch, &|_| true, scope, sink);
        let mut output = Output::new(values.vars.clone(), scope, &self.control, &mut joined);
        values.rows.iter().try_for_each(|row| output.push(row.iter().copied()))?;
        output.finish()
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
        let (partner, control) = (Partner::new(right), &self.control);
        self.eval(left, seeds, scope, limit, &mut |batch| {
            batch.for_each_uniform(|var| right.may_bind(var), control, &mut |part, _| {
                let numbered = part.bind(ORIGIN, |row| row as Id, control)?;
                let (mut matcher, mut is_matched) =
                    (Matcher::new(&numbered, control), vec![false; part.len()]);
                self.candidates(&partner, part, scope, &mut |candidates| {
                    matcher.join_shared(candidates, &|_| true, scope, &mut |mut joined| {
                        filters.iter().try_for_each(|filter| self.filter(filter, &mut joined, scope))?;
                        joined.column(ORIGIN).for_each(|row| is_matched[row as usize] = true);
                        let vars = joined.vars_where(|var| var != ORIGIN);
                        joined.project(&vars, control)?.send(sink)
                    })
                })?;
                self.send_unmarked(part, &is_matched, sink)
            })
        })
    }

    pub(super) fn minus(
        &self,
        [left, right]: &[Node; 2],
        seeds: &Table,
        scope: Scope<'_>,
        sink: Sink<'_>,
    ) -> Flow {
        let (partner, is_shared) = (Partner::new(right), |var| left.may_bind(var) && right.may_bind(var));
        self.eval(left, seeds, scope, None, &mut |batch| {
            batch.for_each_uniform(is_shared, &self.control, &mut |part, _| {
                let (mut matcher, mut is_removed) =
                    (Matcher::new(part, &self.control), vec![false; part.len()]);
                if part.vars.iter().any(|&var| is_shared(var)) {
                    let scope = Scope { hurried: false, ..scope };
                    self.candidates(&partner, part, scope, &mut |rows| {
                        matcher.mark(rows, is_shared, &mut is_removed)
                    })?;
                }
                self.send_unmarked(part, &is_removed, sink)
            })
        })
    }

    fn send_unmarked(&self, table: &Table, marks: &[bool], sink: Sink<'_>) -> Flow {
        table.pick((0..table.len()).filter(|&row| !marks[row]), &table.vars, &self.control)?.send(sink)
    }
}
