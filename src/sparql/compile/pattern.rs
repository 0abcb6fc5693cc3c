//! Graph patterns as operators.

use std::mem;

use oxrdf::Variable;
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, GraphPattern, OrderExpression};

use super::{
    choice::Choice,
    compiler::Compiler,
    expression::{conjuncts, fresh_blank_node},
    operators::{filtered, join},
    quads::{fits_quads, into_quads},
};
use crate::{
    error::{Error, Result},
    sort::CompactSort,
    sparql::{
        algebra::{Aggregate, Expr, Fold, Group, Node, Op, OrderKey, Repeats, Select, Slot, Values},
        terms::UNBOUND,
        warning::Doubt,
    },
};

impl Compiler<'_> {
    pub(super) fn pattern(&mut self, pattern: GraphPattern, repeats: Repeats) -> Result<Node> {
        let op = match pattern {
            GraphPattern::Bgp { .. } | GraphPattern::Path { .. } | GraphPattern::Join { .. } => {
                return self.conjunction(pattern, repeats);
            }
            GraphPattern::Filter { expr, inner } => return self.filter(expr, *inner, repeats),
            GraphPattern::Union { .. } => self.union(pattern, repeats)?,
            GraphPattern::LeftJoin { left, right, expression } => {
                let filters = self.conditions(expression.map(conjuncts).unwrap_or_default())?;
                let repeats = repeats.under(&filters);
                Op::Optional(
                    Box::new([self.pattern(*left, repeats)?, self.pattern(*right, repeats)?]),
                    filters,
                )
            }
            GraphPattern::Minus { left, right } => {
                Op::Minus(Box::new([self.pattern(*left, repeats)?, self.pattern(*right, Repeats::Ignored)?]))
            }
            GraphPattern::Extend { .. } => return self.extensions(pattern, repeats),
            GraphPattern::Graph { name, inner } => {
                let was_in_graph = mem::replace(&mut self.is_in_graph, true);
                let inner = self.pattern(*inner, repeats)?;
                self.is_in_graph = was_in_graph;
                match self.slot(name)? {
                    Slot::Var(var) if self.has_quads && fits_quads(&inner, var) => into_quads(inner, var).op,
                    name => Op::Graph(name, Box::new(inner)),
                }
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
            modifiers => Op::Select(self.select(modifiers, repeats)?.0),
        };
        self.counted(Node::new(op))
    }

    /// Compiles consecutive BINDs, or the expressions of a SELECT.
    fn extensions(&mut self, mut pattern: GraphPattern, repeats: Repeats) -> Result<Node> {
        let outer_solution = self.solution.replace(None);
        let mut bindings = Vec::new();
        while let GraphPattern::Extend { inner, variable, expression } = pattern {
            bindings.push((self.bound_var(variable), self.expression(expression)?));
            pattern = *inner;
        }
        let solution = mem::replace(&mut self.solution, outer_solution).flatten();
        bindings.extend(solution.map(|var| (var, fresh_blank_node())));
        let mut node = self.pattern(pattern, repeats.under(bindings.iter().map(|(_, value)| value)))?;
        for (var, value) in bindings.into_iter().rev() {
            node = self.counted(Node::new(Op::Extend(Box::new(node), var, value)))?;
        }
        Ok(node)
    }

    fn conjunction(&mut self, pattern: GraphPattern, repeats: Repeats) -> Result<Node> {
        let (mut pending, mut operands) = (vec![pattern], Vec::new());
        while let Some(pattern) = pending.pop() {
            match pattern {
                GraphPattern::Join { left, right } => pending.extend([*right, *left]),
                GraphPattern::Bgp { patterns } => {
                    for triple in patterns {
                        operands.push(self.triple_pattern(triple, repeats)?);
                    }
                }
                GraphPattern::Path { subject, path, object } => {
                    let ends = self.ends(subject, object, self.names_property(&path)?)?;
                    operands.push(self.path(ends, path, repeats)?);
                }
                other => operands.push(self.pattern(other, repeats)?),
            }
        }
        self.counted(join(operands, Vec::new(), repeats))
    }

    fn union(&mut self, pattern: GraphPattern, repeats: Repeats) -> Result<Op> {
        let (mut pending, mut branches) = (vec![pattern], Vec::new());
        while let Some(pattern) = pending.pop() {
            match pattern {
                GraphPattern::Union { left, right } => pending.extend([*right, *left]),
                branch => branches.push(self.pattern(branch, repeats)?),
            }
        }
        Ok(Op::Union(branches))
    }

    fn filter(&mut self, condition: Expression, inner: GraphPattern, repeats: Repeats) -> Result<Node> {
        let conditions = conjuncts(condition);
        let choices: Vec<_> = conditions.iter().map(Choice::of).collect();
        let filters = self.conditions(conditions)?;
        let repeats = repeats.under(&filters);
        let (mut operands, mut rest) = (vec![self.pattern(inner, repeats)?], Vec::new());
        for (filter, choice) in filters.into_iter().zip(choices) {
            choice.iter().for_each(|choice| self.note_names_as_literals(choice, &operands[0]));
            match choice.filter(|choice| {
                choice.is_by_term() && operands[0].can_seed(self.var(choice.variable.clone()))
            }) {
                Some(choice) => operands.push(self.choice_as_values(choice)?),
                None => rest.push(filter),
            }
        }
        let node = if operands.len() > 1 { join(operands, Vec::new(), repeats) } else { operands.remove(0) };
        Ok(filtered(node, rest, repeats))
    }

    fn values(
        &mut self,
        variables: Vec<Variable>,
        rows: Vec<Vec<Option<impl Into<oxrdf::Term>>>>,
    ) -> Result<Op> {
        let vars = variables.into_iter().map(|variable| self.bound_var(variable)).collect();
        let mut id = |term: Option<_>| term.map_or(Ok(UNBOUND), |term| self.constant(term));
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
        let mut aggregates: Vec<_> = aggregates
            .into_iter()
            .map(|(result, aggregate)| self.aggregate(result, aggregate, &inner))
            .collect::<Result<_>>()?;
        let mut repeats = Repeats::Ignored;
        for aggregate in &aggregates {
            let needs = match aggregate.function {
                _ if aggregate.distinct => Repeats::Ignored,
                Fold::Min | Fold::Max | Fold::Sample => Repeats::Ignored,
                Fold::CountRows | Fold::Count | Fold::Sum | Fold::Average => Repeats::Counted,
                Fold::Concat(_) => Repeats::Listed,
            };
            repeats = repeats.min(needs.under(&aggregate.arguments));
        }
        let inner = self.pattern(inner, repeats)?;
        // To count a variable that is always bound, its values are not needed.
        for aggregate in aggregates.iter_mut().filter(|each| each.function == Fold::Count && !each.distinct) {
            if matches!(aggregate.arguments[..], [Expr::Slot(Slot::Var(var))] if inner.can_seed(var)) {
                aggregate.function = Fold::CountRows;
                aggregate.arguments.clear();
            }
        }
        let mut keys: Vec<_> = keys.into_iter().map(|key| self.var(key)).collect();
        keys.compact_sort();
        keys.dedup();
        Ok(Op::Group(Box::new(Group { inner, keys, aggregates })))
    }

    fn aggregate(
        &mut self,
        result: Variable,
        aggregate: AggregateExpression,
        inner: &GraphPattern,
    ) -> Result<Aggregate> {
        let result = self.bound_var(result);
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
        repeats: Repeats,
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
                GraphPattern::Project { inner, variables } => break (*inner, variables),
                other => return Err(Error::Unsupported(format!("this is not SPARQL 1.1: {other}"))),
            };
        };
        let vars: Vec<_> = variables.iter().map(|variable| self.var(variable.clone())).collect();
        let outer = mem::replace(&mut self.variables, variables.iter().cloned().zip(vars.clone()).collect());
        let mut order = Vec::new();
        if let GraphPattern::OrderBy { inner, expression } = pattern {
            for key in expression {
                let is_descending = matches!(key, OrderExpression::Desc(_));
                let (OrderExpression::Asc(key) | OrderExpression::Desc(key)) = key;
                order.push(OrderKey { value: self.expression(key)?, is_descending });
            }
            pattern = *inner;
        }
        let inner_repeats = match repeats {
            _ if distinct => Repeats::Ignored,
            _ if offset > 0 || limit.is_some() => Repeats::Listed,
            Repeats::Counted if !order.is_empty() => Repeats::Listed,
            repeats => repeats,
        };
        let inner = self.pattern(pattern, inner_repeats)?;
        for (variable, &var) in variables.iter().zip(&vars) {
            if !inner.may_bind(var) {
                self.doubt(Doubt::NeverBound(variable.to_string()));
            }
        }
        self.variables = outer;
        Ok((Box::new(Select { inner, order, vars, distinct, offset, limit }), variables))
    }
}
