//! Expressions, split into what is computed on ids and what is computed on values.

use oxrdf::{NamedNode, vocab::xsd};
use spargebra::algebra::{Expression, Function};

use super::compiler::Compiler;
use crate::{
    error::{Error, Result},
    sparql::{
        algebra::{Call, Expr, LabelRequest, Prefix, Repeats, Shortcut, Slot},
        parse::LabelKind,
        value::{Arithmetic, Cast, Comparison, Scalar, literal_prefix},
        warning::Doubt,
    },
};

/// What has been collected while compiling one call.
#[derive(Default)]
struct Needs {
    inputs: Vec<Expr>,
    volatile: bool,
    /// The input that identifies each solution, for BNODE.
    solution: Option<usize>,
}

impl Needs {
    fn input(&mut self, input: Expr) -> usize {
        let is_same = |other: &Expr| matches!((other, &input), (Expr::Slot(a), Expr::Slot(b)) if a == b);
        self.inputs.iter().position(is_same).unwrap_or_else(|| {
            self.volatile |= input.is_volatile();
            self.inputs.push(input);
            self.inputs.len() - 1
        })
    }
}

/// Splits a condition at its top-level `&&`.
pub(super) fn conjuncts(condition: Expression) -> Vec<Expression> {
    let mut pending = vec![condition];
    let mut parts = Vec::new();
    while let Some(condition) = pending.pop() {
        match condition {
            Expression::And(left, right) => pending.extend([*right, *left]),
            part => parts.push(part),
        }
    }
    parts
}

pub(super) fn fresh_blank_node() -> Expr {
    Expr::Call(Call::volatile(Scalar::Function(Function::BNode, Vec::new())))
}

fn is_term(expression: &Expression) -> bool {
    matches!(expression, Expression::Variable(_) | Expression::NamedNode(_) | Expression::Literal(_))
}

/// Tells whether it is a literal that may equal terms other than itself, as `1` equals `1.0`.
fn is_typed(expression: &Expression) -> bool {
    matches!(expression, Expression::Literal(literal) if literal.language().is_none() && literal.datatype() != xsd::STRING)
}

fn constant_string(expression: &Expression) -> Option<&str> {
    let Expression::Literal(literal) = expression else { return None };
    (literal.datatype() == xsd::STRING).then(|| literal.value())
}

/// Recognises STRSTARTS and an anchored REGEX, on a variable or its STR, and `STR(?x) = "text"`.
fn prefix_of(condition: &Expression) -> Option<Prefix> {
    let is_str = |subject: &Expression| matches!(subject, Expression::FunctionCall(Function::Str, inner) if matches!(inner[..], [Expression::Variable(_)]));
    let (subject, text) = match condition {
        Expression::FunctionCall(function, arguments) => match (function, &arguments[..]) {
            (Function::StrStarts, [subject, constant]) => (subject, constant_string(constant)?),
            (Function::Regex, [subject, constant]) => (subject, literal_prefix(constant_string(constant)?)?),
            _ => return None,
        },
        Expression::Equal(left, right) if is_str(left) => (&**left, constant_string(right)?),
        Expression::Equal(left, right) if is_str(right) => (&**right, constant_string(left)?),
        _ => return None,
    };
    let is_all = matches!(condition, Expression::FunctionCall(Function::StrStarts, _));
    let of_any_term = is_str(subject);
    (of_any_term || matches!(subject, Expression::Variable(_))).then(|| Prefix {
        text: text.to_owned(),
        of_any_term,
        is_all,
    })
}

impl Compiler<'_> {
    /// Compiles filters so that each gives its effective Boolean value.
    pub(super) fn conditions(&mut self, conditions: Vec<Expression>) -> Result<Vec<Expr>> {
        conditions.into_iter().map(|condition| self.top_expression(condition, true)).collect()
    }

    pub(super) fn expression(&mut self, expression: Expression) -> Result<Expr> {
        self.top_expression(expression, false)
    }

    fn top_expression(&mut self, expression: Expression, is_condition: bool) -> Result<Expr> {
        let prefix = prefix_of(&expression).filter(|_| is_condition);
        let (plain, positive) = match expression {
            Expression::Not(negated) => (*negated, false),
            expression => (expression, true),
        };
        let is_whole_value = positive && !is_condition;
        let mut needs = Needs::default();
        let mut shortcut = prefix.map(Shortcut::Prefix);
        let compares_terms = matches!(plain, Expression::SameTerm(..));
        let body = match plain {
            Expression::Bound(variable) => return Ok(Expr::Bound(self.var(variable), positive)),
            Expression::Exists(pattern) => {
                let outer_solution = self.solution.take();
                let pattern = self.pattern(*pattern, Repeats::Ignored)?;
                self.solution = outer_solution;
                return Ok(Expr::Exists(Box::new(pattern), positive));
            }
            Expression::Variable(variable) if is_whole_value => {
                return Ok(Expr::Slot(Slot::Var(self.var(variable))));
            }
            Expression::NamedNode(iri) if is_whole_value => return self.slot(iri).map(Expr::Slot),
            Expression::Literal(literal) if is_whole_value => return self.slot(literal).map(Expr::Slot),
            Expression::FunctionCall(Function::Now, _) if is_whole_value => return Ok(Expr::Now),
            Expression::FunctionCall(Function::Custom(name), arguments)
                if let Some(kind) = LabelKind::of_function(&name) =>
            {
                return self.label_request(kind, arguments);
            }
            Expression::Equal(left, right) | Expression::SameTerm(left, right)
                if is_term(&left)
                    && is_term(&right)
                    && (compares_terms || !(is_typed(&left) || is_typed(&right))) =>
            {
                let has_iri = [&left, &right].iter().any(|side| matches!(***side, Expression::NamedNode(_)));
                let by_id = compares_terms || has_iri;
                shortcut = Some(Shortcut::Equality { if_equal: positive, by_id });
                needs.inputs = vec![self.expression(*left)?, self.expression(*right)?];
                if let [Expr::Slot(Slot::Var(left)), Expr::Slot(Slot::Var(right))] = needs.inputs[..]
                    && positive
                {
                    self.may_bind_by_equality([left, right]);
                }
                let sides = Box::new([0, 1].map(Scalar::Input));
                if compares_terms { Scalar::SameTerm(sides) } else { Scalar::Equal(sides) }
            }
            body => self.scalar(body, &mut needs)?,
        };
        let body = if positive { body } else { Scalar::Not(Box::new(body)) };
        let Needs { inputs, volatile, .. } = needs;
        let is_inline = !volatile && !inputs.is_empty() && body.is_inline();
        if !is_inline && !volatile && inputs.len() == 1 && body.reads_only_languages() {
            shortcut = Some(Shortcut::Language);
        }
        Ok(Expr::Call(Call { body, inputs, is_condition, volatile, is_inline, shortcut }))
    }

    fn label_request(&mut self, kind: LabelKind, mut arguments: Vec<Expression>) -> Result<Expr> {
        let list = arguments.last().and_then(constant_string).unwrap_or_default();
        let languages = list.split(',').map(|language| language.trim().to_owned()).collect();
        match self.expression(arguments.swap_remove(0))? {
            Expr::Slot(node) => Ok(Expr::Label(Box::new(LabelRequest { kind, node, languages }))),
            _ => Err(Error::Unsupported("only a variable or an IRI can have a label".into())),
        }
    }

    fn scalar(&mut self, expression: Expression, needs: &mut Needs) -> Result<Scalar> {
        use Expression::*;
        let (left, right, combine): (_, _, fn(_) -> Scalar) = match expression {
            Or(left, right) => (left, right, Scalar::Or),
            And(left, right) => (left, right, Scalar::And),
            Equal(left, right) => (left, right, Scalar::Equal),
            SameTerm(left, right) => (left, right, Scalar::SameTerm),
            Less(left, right) => (left, right, |sides| Scalar::Compare(Comparison::Less, sides)),
            LessOrEqual(left, right) => {
                (left, right, |sides| Scalar::Compare(Comparison::LessOrEqual, sides))
            }
            Greater(left, right) => (left, right, |sides| Scalar::Compare(Comparison::Greater, sides)),
            GreaterOrEqual(left, right) => {
                (left, right, |sides| Scalar::Compare(Comparison::GreaterOrEqual, sides))
            }
            Add(left, right) => (left, right, |sides| Scalar::Arithmetic(Arithmetic::Add, sides)),
            Subtract(left, right) => (left, right, |sides| Scalar::Arithmetic(Arithmetic::Subtract, sides)),
            Multiply(left, right) => (left, right, |sides| Scalar::Arithmetic(Arithmetic::Multiply, sides)),
            Divide(left, right) => (left, right, |sides| Scalar::Arithmetic(Arithmetic::Divide, sides)),
            Not(operand) => return Ok(Scalar::Not(Box::new(self.scalar(*operand, needs)?))),
            UnaryPlus(operand) => return Ok(Scalar::Plus(Box::new(self.scalar(*operand, needs)?))),
            UnaryMinus(operand) => return Ok(Scalar::Minus(Box::new(self.scalar(*operand, needs)?))),
            If(test, then, otherwise) => {
                let parts =
                    [self.scalar(*test, needs)?, self.scalar(*then, needs)?, self.scalar(*otherwise, needs)?];
                return Ok(Scalar::If(Box::new(parts)));
            }
            In(left, list) => {
                return Ok(Scalar::In(Box::new(self.scalar(*left, needs)?), self.scalars(list, needs)?));
            }
            Coalesce(list) => return self.scalars(list, needs).map(Scalar::Coalesce),
            NamedNode(iri) => return Ok(Scalar::constant(self.resolved(iri)?)),
            Literal(literal) => return Ok(Scalar::constant(literal)),
            // NOW() must be the same in every batch.
            Variable(_) | Bound(_) | Exists(_) | FunctionCall(Function::Now, _) => {
                return Ok(Scalar::Input(needs.input(self.expression(expression)?)));
            }
            FunctionCall(Function::Custom(name), arguments) => return self.cast(&name, arguments, needs),
            FunctionCall(function, arguments) => return self.function(function, arguments, needs),
        };
        Ok(combine(Box::new([self.scalar(*left, needs)?, self.scalar(*right, needs)?])))
    }

    fn scalars(&mut self, list: Vec<Expression>, needs: &mut Needs) -> Result<Vec<Scalar>> {
        list.into_iter().map(|expression| self.scalar(expression, needs)).collect()
    }

    /// A function reads the text of an IRI and does not compare it, so there the IRI stays as it is written.
    fn argument(&mut self, argument: Expression, needs: &mut Needs) -> Result<Scalar> {
        match argument {
            Expression::NamedNode(iri) => Ok(Scalar::constant(iri)),
            argument => self.scalar(argument, needs),
        }
    }

    fn cast(&mut self, name: &NamedNode, arguments: Vec<Expression>, needs: &mut Needs) -> Result<Scalar> {
        let cast = Cast::to(name.as_str()).ok_or_else(|| {
            Error::Unsupported(format!(
                "the function {name} is not supported; only the functions and casts of SPARQL 1.1 are known"
            ))
        })?;
        match <[_; 1]>::try_from(arguments) {
            Ok([operand]) => Ok(Scalar::Cast(cast, Box::new(self.argument(operand, needs)?))),
            Err(_) => Err(Error::Unsupported(format!("the cast to {name} takes one argument"))),
        }
    }

    fn function(
        &mut self,
        function: Function,
        arguments: Vec<Expression>,
        needs: &mut Needs,
    ) -> Result<Scalar> {
        self.note_pattern(&function, &arguments);
        let mut arguments: Vec<_> =
            arguments.into_iter().map(|each| self.argument(each, needs)).collect::<Result<_>>()?;
        match function {
            Function::BNode if !arguments.is_empty() => {
                arguments.push(Scalar::Input(self.solution_input(needs)))
            }
            Function::Rand | Function::BNode | Function::Uuid | Function::StrUuid => needs.volatile = true,
            _ => {}
        }
        Ok(Scalar::Function(function, arguments))
    }

    /// BNODE gives one node for each label and solution, in all expressions of a run of BINDs.
    fn solution_input(&mut self, needs: &mut Needs) -> usize {
        let input = match self.solution {
            None => fresh_blank_node(),
            Some(known) => {
                let var = known.unwrap_or_else(|| self.fresh());
                self.solution = Some(Some(var));
                Expr::Slot(Slot::Var(var))
            }
        };
        let position = needs.solution.unwrap_or_else(|| needs.input(input));
        *needs.solution.insert(position)
    }

    fn note_pattern(&mut self, function: &Function, arguments: &[Expression]) {
        let constants: Option<Vec<_>> = arguments.iter().skip(1).map(constant_string).collect();
        let (pattern, replacement, flags) = match (function, constants.as_deref()) {
            (Function::Regex, Some([pattern, flags @ ..])) => (pattern, None, flags),
            (Function::Replace, Some([pattern, replacement, flags @ ..])) => {
                (pattern, Some(*replacement), flags)
            }
            _ => return,
        };
        let replacement = replacement.map(str::to_owned);
        self.doubt(Doubt::Pattern { pattern: (*pattern).to_owned(), flags: flags.concat(), replacement });
    }
}
