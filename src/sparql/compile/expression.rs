//! Expressions, split into what is computed on ids and what is left to `spareval`.

use std::mem;

use oxrdf::{Literal, Variable};
use spargebra::algebra::{Expression, Function};

use super::Compiler;
use crate::{
    error::Result,
    sparql::algebra::{Call, Expr, Slot},
};

/// The variable that stands for an input of a [`Call`].
pub(in crate::sparql) fn input_variable(position: usize) -> Variable {
    Variable::new_unchecked(position.to_string())
}

pub(in crate::sparql) fn input_position(variable: &Variable) -> Option<usize> {
    variable.as_str().parse().ok()
}

/// The expressions directly under this one.
pub(in crate::sparql) fn operands(expression: &mut Expression) -> Vec<&mut Expression> {
    use Expression::*;
    match expression {
        NamedNode(_) | Literal(_) | Variable(_) | Bound(_) | Exists(_) => Vec::new(),
        UnaryPlus(a) | UnaryMinus(a) | Not(a) => vec![a],
        Or(a, b) | And(a, b) | Equal(a, b) | SameTerm(a, b) | Greater(a, b) | GreaterOrEqual(a, b) => {
            vec![a, b]
        }
        Less(a, b) | LessOrEqual(a, b) | Add(a, b) | Subtract(a, b) | Multiply(a, b) | Divide(a, b) => {
            vec![a, b]
        }
        If(a, b, c) => vec![a, b, c],
        In(a, list) => [&mut **a].into_iter().chain(list).collect(),
        Coalesce(list) | FunctionCall(_, list) => list.iter_mut().collect(),
    }
}

/// The conditions that must all hold for this one to.
pub(super) fn conjuncts(condition: Expression) -> Vec<Expression> {
    let (mut pending, mut parts) = (vec![condition], Vec::new());
    while let Some(condition) = pending.pop() {
        match condition {
            Expression::And(left, right) => pending.extend([*right, *left]),
            part => parts.push(part),
        }
    }
    parts
}

fn is_term(expression: &Expression) -> bool {
    matches!(expression, Expression::Variable(_) | Expression::NamedNode(_) | Expression::Literal(_))
}

impl Compiler<'_> {
    /// Compiles filters so that each gives its effective Boolean value.
    pub(super) fn conditions(&mut self, conditions: Vec<Expression>) -> Result<Vec<Expr>> {
        use Expression::{Bound, Equal, Exists, If, Not, SameTerm};
        let constant = |value: bool| Box::new(Literal::from(value).into());
        let as_boolean = |condition| match condition {
            Not(_) | Bound(_) | Exists(_) | Equal(..) | SameTerm(..) => condition,
            value => If(Box::new(value), constant(true), constant(false)),
        };
        conditions.into_iter().map(|condition| self.expression(as_boolean(condition))).collect()
    }

    pub(super) fn expression(&mut self, expression: Expression) -> Result<Expr> {
        let (plain, positive) = match expression {
            Expression::Not(negated) => (*negated, false),
            expression => (expression, true),
        };
        let negated_if_needed = |body| if positive { body } else { Expression::Not(Box::new(body)) };
        let mut call =
            Call { body: Literal::from(false).into(), inputs: Vec::new(), volatile: false, if_equal: None };
        let mut body = match plain {
            Expression::Bound(variable) => return Ok(Expr::Bound(self.var(variable), positive)),
            Expression::Exists(pattern) => {
                return Ok(Expr::Exists(Box::new(self.pattern(*pattern, true)?), positive));
            }
            Expression::Variable(variable) if positive => return self.slot(variable).map(Expr::Slot),
            Expression::NamedNode(iri) if positive => return self.constant(iri).map(Expr::Slot),
            Expression::Literal(literal) if positive => return self.constant(literal).map(Expr::Slot),
            Expression::FunctionCall(Function::Now, _) if positive => return Ok(Expr::Now),
            body => body,
        };
        let compares_terms =
            matches!(&body, Expression::Equal(a, b) | Expression::SameTerm(a, b) if is_term(a) && is_term(b));
        if compares_terms {
            operands(&mut body).into_iter().try_for_each(|side| self.make_input(side, &mut call))?;
            call.if_equal = Some(positive).filter(|_| call.inputs.len() == 2);
        } else {
            self.extract_inputs(&mut body, false, &mut call)?;
        }
        Ok(Expr::Call(Call { body: negated_if_needed(body), ..call }))
    }

    /// Replaces variables, and the parts that are computed beforehand, by inputs of the call.
    fn extract_inputs(
        &mut self,
        expression: &mut Expression,
        in_replace: bool,
        call: &mut Call,
    ) -> Result<()> {
        let is_replace = matches!(expression, Expression::FunctionCall(Function::Replace, _));
        match expression {
            // NOW() must be the same in every batch.
            Expression::Variable(_)
            | Expression::Bound(_)
            | Expression::Exists(_)
            | Expression::FunctionCall(Function::Now, _) => {
                return self.make_input(expression, call);
            }
            // Each REPLACE can square a length, so its real inputs are measured before it runs.
            _ if is_replace && in_replace => return self.make_input(expression, call),
            // `spareval` would copy this for each member of the list, and for nested lists again.
            Expression::In(left, list) if !is_term(left) => {
                self.make_input(left, call)?;
                return list.iter_mut().try_for_each(|member| self.extract_inputs(member, in_replace, call));
            }
            Expression::FunctionCall(
                Function::Rand | Function::BNode | Function::Uuid | Function::StrUuid,
                _,
            ) => {
                call.volatile = true;
            }
            _ => {}
        }
        operands(expression)
            .into_iter()
            .try_for_each(|operand| self.extract_inputs(operand, in_replace || is_replace, call))
    }

    fn make_input(&mut self, expression: &mut Expression, call: &mut Call) -> Result<()> {
        let input = self.expression(mem::replace(expression, Expression::Coalesce(Vec::new())))?;
        let is_same = |other: &Expr| matches!((other, &input), (Expr::Slot(Slot::Var(a)), Expr::Slot(Slot::Var(b))) if a == b);
        let position = call.inputs.iter().position(is_same).unwrap_or(call.inputs.len());
        *expression = input_variable(position).into();
        if position == call.inputs.len() {
            call.volatile |= input.is_volatile();
            call.inputs.push(input);
        }
        Ok(())
    }
}
