//! Which code runs each operator.

use super::{
    flow::{Flow, Scope, Sink, send},
    profile::observed,
    session::Session,
    table::Table,
};
use crate::sparql::algebra::{Node, Op};

impl Session<'_> {
    /// Gives the solutions of `node` that agree with a seed. The sink needs `limit` of them at most.
    pub(super) fn eval(
        &self,
        node: &Node,
        seeds: &Table,
        scope: Scope<'_>,
        limit: Option<usize>,
        sink: Sink<'_>,
    ) -> Flow {
        self.control.check()?;
        observed(self.profile.as_ref(), node, "", sink, |sink| match &node.op {
            Op::Step(step) => self.extend_by_step(step, seeds, scope, limit, sink),
            Op::Property(step) => self.property(step, seeds, scope, sink),
            Op::Quad(quad) => self.quads(node, quad, seeds, scope, sink),
            Op::Values(values) => self.values(values, seeds, scope, sink),
            Op::Join(join) => self.join(node, join, seeds, scope, limit, sink),
            Op::Union(branches) => {
                branches.iter().try_for_each(|branch| self.eval(branch, seeds, scope, limit, sink))
            }
            Op::Optional(sides, filters) => self.optional(sides, filters, seeds, scope, limit, sink),
            Op::Minus(sides) => self.minus(sides, seeds, scope, sink),
            Op::Extend(inner, var, value) => {
                let limit = limit.filter(|_| !scope.fixed.contains(var));
                self.eval(inner, seeds, scope, limit, &mut |batch| {
                    let mut values = self.column(value, &batch, scope)?.into_owned();
                    self.prepare_for(*var, &mut values)?;
                    send(batch.bind(*var, values)?, sink)
                })
            }
            Op::Graph(name, inner) => self.in_named_graphs(*name, inner, seeds, scope, sink),
            Op::Group(group) => self.group(group, seeds, scope, sink),
            Op::Select(select) if scope.fixed.is_empty() => self.select(select, seeds, scope, limit, sink),
            Op::Select(select) => self.correlated_select(node, select, seeds, scope, sink),
        })
    }
}
