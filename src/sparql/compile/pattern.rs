//! Graph patterns as operators.
//!
//! `as_set` says that nothing depends on how often the pattern gives a solution.

use std::mem;

use oxrdf::Variable;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, GraphPattern, OrderExpression};

use super::{Compiler, expression::conjuncts};
use crate::{
    error::{Error, Result},
    sparql::{
        algebra::{Aggregate, Expr, Fold, Group, Join, Node, Op, Select, Slot, Values, Var},
        terms::UNBOUND,
    },
};

/// Joins operands, taking in those of nested joins that have no filters of their own.
pub(super) fn join(operands: Vec<Node>, filters: Vec<Expr>, as_set: bool) -> Node {
    let mut items = Vec::new();
    for operand in operands {
        match operand.op {
            Op::Join(inner) if inner.filters.is_empty() && inner.as_set == as_set => {
                items.extend(inner.items)
            }
            op => items.push(Node { op, ..operand }),
        }
    }
    Node::new(Op::Join(Join { items, filters, as_set }))
}

/// Applies filters as early as they can be: before an OPTIONAL, MINUS or BIND that they ignore.
fn filtered(node: Node, filters: Vec<Expr>, as_set: bool) -> Node {
    if filters.is_empty() {
        return node;
    }
    let (Op::Optional(..) | Op::Minus(_) | Op::Extend(..)) = node.op else {
        return join(vec![node], filters, as_set);
    };
    let Node { mut op, scope, seedable, .. } = node;
    let is_settled = |var: &Var| seedable.binary_search(var).is_ok() || scope.binary_search(var).is_err();
    let (early, late) = filters
        .into_iter()
        .partition(|filter| !filter.is_volatile() && filter.mentions().iter().all(is_settled));
    let first = &mut op.parts().0[0];
    *first = filtered(mem::replace(first, Node::new(Op::Union(Vec::new()))), early, as_set);
    join(vec![Node::new(op)], late, as_set)
}

impl Compiler<'_> {
    pub(super) fn pattern(&mut self, pattern: GraphPattern, as_set: bool) -> Result<Node> {
        let op = match pattern {
            GraphPattern::Bgp { .. } | GraphPattern::Path { .. } | GraphPattern::Join { .. } => {
                return self.conjunction(pattern, as_set);
            }
            GraphPattern::Filter { expr, inner } => return self.filter(expr, *inner, as_set),
            GraphPattern::Union { .. } => self.union(pattern, as_set)?,
            GraphPattern::LeftJoin { left, right, expression } => {
                let filters = self.conditions(expression.map(conjuncts).unwrap_or_default())?;
                let as_set = as_set && !filters.iter().any(Expr::is_volatile);
                Op::Optional(Box::new([self.pattern(*left, as_set)?, self.pattern(*right, as_set)?]), filters)
            }
            GraphPattern::Minus { left, right } => {
                Op::Minus(Box::new([self.pattern(*left, as_set)?, self.pattern(*right, true)?]))
            }
            GraphPattern::Extend { inner, variable, expression } => {
                let value = self.expression(expression)?;
                let inner = self.pattern(*inner, as_set && !value.is_volatile())?;
                Op::Extend(Box::new(inner), self.var(variable), value)
            }
            GraphPattern::Graph { name, inner } => {
                Op::Graph(self.slot(name)?, Box::new(self.pattern(*inner, as_set)?))
            }
            GraphPattern::Values { variables, bindings } => self.values(variables, bindings)?,
            GraphPattern::Group { inner, variables, aggregates } => {
                self.group(*inner, variables, aggregates)?
            }
            GraphPattern::Service { name, .. } => {
                return Err(Error::Unsupported(format!(
                    "SERVICE {name} is not supported, as nothing is fetched from the network; \
                     index that data with the rest, or pass it in VALUES"
                )));
            }
            modifiers => Op::Select(self.select(modifiers, as_set)?.0),
        };
        self.counted(Node::new(op))
    }

    fn conjunction(&mut self, pattern: GraphPattern, as_set: bool) -> Result<Node> {
        let (mut pending, mut operands) = (vec![pattern], Vec::new());
        while let Some(pattern) = pending.pop() {
            match pattern {
                GraphPattern::Join { left, right } => pending.extend([*right, *left]),
                GraphPattern::Bgp { patterns } => {
                    for triple in patterns {
                        operands.push(self.triple_pattern(triple, as_set)?);
                    }
                }
                GraphPattern::Path { subject, path, object } => {
                    let ends = [self.slot(subject)?, self.slot(object)?];
                    operands.push(self.path(ends, path, as_set)?);
                }
                other => operands.push(self.pattern(other, as_set)?),
            }
        }
        self.counted(join(operands, Vec::new(), as_set))
    }

    fn union(&mut self, pattern: GraphPattern, as_set: bool) -> Result<Op> {
        let (mut pending, mut branches) = (vec![pattern], Vec::new());
        while let Some(pattern) = pending.pop() {
            match pattern {
                GraphPattern::Union { left, right } => pending.extend([*right, *left]),
                branch => branches.push(self.pattern(branch, as_set)?),
            }
        }
        Ok(Op::Union(branches))
    }

    fn filter(&mut self, condition: Expression, inner: GraphPattern, as_set: bool) -> Result<Node> {
        let conditions = conjuncts(condition);
        let choices: Vec<_> = conditions.iter().map(choice_of_iris).collect();
        let filters = self.conditions(conditions)?;
        let as_set = as_set && !filters.iter().any(Expr::is_volatile);
        let (mut operands, mut rest) = (vec![self.pattern(inner, as_set)?], Vec::new());
        // A variable that must be one of a few IRIs can start a search, as it does in VALUES.
        for (filter, choice) in filters.into_iter().zip(choices) {
            match choice.filter(|(variable, _)| operands[0].can_seed(self.var(variable.clone()))) {
                Some((variable, iris)) => operands.push(Node::new(self.values(vec![variable], iris)?)),
                None => rest.push(filter),
            }
        }
        let node = if operands.len() > 1 { join(operands, Vec::new(), as_set) } else { operands.remove(0) };
        Ok(filtered(node, rest, as_set))
    }

    fn values(
        &mut self,
        variables: Vec<Variable>,
        rows: Vec<Vec<Option<impl Into<oxrdf::Term>>>>,
    ) -> Result<Op> {
        let vars = variables.into_iter().map(|variable| self.var(variable)).collect();
        let mut id = |term: Option<_>| term.map_or(Ok(UNBOUND), |term| self.terms.id(Into::into(term)));
        let rows =
            rows.into_iter().map(|row| row.into_iter().map(&mut id).collect()).collect::<Result<_>>()?;
        Ok(Op::Values(Values { vars, rows }))
    }

    fn group(
        &mut self,
        inner: GraphPattern,
        keys: Vec<Variable>,
        aggregates: Vec<(Variable, AggregateExpression)>,
    ) -> Result<Op> {
        let aggregates: Vec<_> = aggregates
            .into_iter()
            .map(|(result, aggregate)| self.aggregate(result, aggregate, &inner))
            .collect::<Result<_>>()?;
        let as_set = aggregates.iter().all(|aggregate| {
            (aggregate.distinct || matches!(aggregate.function, Fold::Min | Fold::Max | Fold::Sample))
                && !aggregate.arguments.iter().any(Expr::is_volatile)
        });
        let mut keys: Vec<_> = keys.into_iter().map(|key| self.var(key)).collect();
        keys.sort_unstable();
        keys.dedup();
        Ok(Op::Group(Box::new(Group { inner: self.pattern(inner, as_set)?, keys, aggregates })))
    }

    fn aggregate(
        &mut self,
        result: Variable,
        aggregate: AggregateExpression,
        inner: &GraphPattern,
    ) -> Result<Aggregate> {
        let result = self.var(result);
        let (name, expression, distinct) = match aggregate {
            AggregateExpression::FunctionCall { name, expr, distinct } => (name, expr, distinct),
            AggregateExpression::CountSolutions { distinct } => {
                let mut vars = Vec::new();
                if distinct {
                    inner.on_in_scope_variable(|variable| vars.push(self.var(variable.clone())));
                }
                vars.sort_unstable();
                vars.dedup();
                let arguments = vars.into_iter().map(|var| Expr::Slot(Slot::Var(var))).collect();
                return Ok(Aggregate { result, function: Fold::CountRows, distinct, arguments });
            }
        };
        let function = match name {
            AggregateFunction::Count => Fold::Count,
            AggregateFunction::Sum => Fold::Sum,
            AggregateFunction::Avg => Fold::Average,
            AggregateFunction::Min => Fold::Min,
            AggregateFunction::Max => Fold::Max,
            AggregateFunction::Sample => Fold::Sample,
            AggregateFunction::GroupConcat { separator } => {
                Fold::Concat(separator.unwrap_or_else(|| " ".into()))
            }
            AggregateFunction::Custom(name) => {
                return Err(Error::Unsupported(format!("the aggregate {name} is not one of SPARQL 1.1")));
            }
        };
        Ok(Aggregate { result, function, distinct, arguments: vec![self.expression(expression)?] })
    }

    /// Compiles the solution modifiers, which the parser nests in a fixed order. Also gives the
    /// projected variables.
    pub(super) fn select(
        &mut self,
        mut pattern: GraphPattern,
        as_set: bool,
    ) -> Result<(Box<Select>, Vec<Variable>)> {
        let (mut offset, mut limit, mut distinct) = (0, None, false);
        let (mut pattern, variables) = loop {
            pattern = match pattern {
                GraphPattern::Slice { inner, start, length } => {
                    (offset, limit) = (start, length);
                    *inner
                }
                GraphPattern::Distinct { inner } => {
                    distinct = true;
                    *inner
                }
                GraphPattern::Reduced { inner } => *inner,
                GraphPattern::Project { inner, variables } => break (*inner, variables),
                other => return Err(Error::Unsupported(format!("this is not SPARQL 1.1: {other}"))),
            };
        };
        let vars: Vec<_> = variables.iter().map(|variable| self.var(variable.clone())).collect();
        let outer = mem::replace(&mut self.variables, variables.iter().cloned().zip(vars.clone()).collect());
        let mut order = Vec::new();
        if let GraphPattern::OrderBy { inner, expression } = pattern {
            for key in expression {
                let descending = matches!(key, OrderExpression::Desc(_));
                let (OrderExpression::Asc(key) | OrderExpression::Desc(key)) = key;
                order.push((self.expression(key)?, descending));
            }
            pattern = *inner;
        }
        let inner = self.pattern(pattern, distinct || (as_set && offset == 0 && limit.is_none()))?;
        self.variables = outer;
        Ok((Box::new(Select { inner, order, vars, distinct, offset, limit }), variables))
    }
}

/// Recognises `?x = <a>` and `?x IN (<a>, <b>)`, and gives the rows of the equivalent VALUES.
fn choice_of_iris(condition: &Expression) -> Option<(Variable, Vec<Vec<Option<oxrdf::NamedNode>>>)> {
    let (variable, choices) = match condition {
        Expression::In(left, choices) => (&**left, &choices[..]),
        Expression::Equal(left, right) | Expression::SameTerm(left, right) => match **left {
            Expression::Variable(_) => (&**left, std::slice::from_ref(&**right)),
            _ => (&**right, std::slice::from_ref(&**left)),
        },
        _ => return None,
    };
    let Expression::Variable(variable) = variable else { return None };
    let row = |choice: &Expression| match choice {
        Expression::NamedNode(iri) => Some(vec![Some(iri.clone())]),
        _ => None,
    };
    let mut rows: Vec<_> = choices.iter().map(row).collect::<Option<_>>()?;
    rows.sort_unstable();
    rows.dedup();
    Some((variable.clone(), rows))
}
