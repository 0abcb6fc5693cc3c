//! An expression that gives one value for the values of its inputs.

use smallvec::SmallVec;
use spargebra::algebra::Function;

use super::{
    cast::Cast,
    compare::Comparison,
    context::Context,
    fault::{Computed, Fault, defined},
    functions,
    number::Arithmetic,
    term::{Datum, Value},
};
use crate::index::Inline;

pub(in crate::sparql) enum Scalar {
    /// The input at this position.
    Input(usize),
    Constant(Box<Value<'static>>, Inline),
    Or(Box<[Self; 2]>),
    And(Box<[Self; 2]>),
    Not(Box<Self>),
    Equal(Box<[Self; 2]>),
    SameTerm(Box<[Self; 2]>),
    Compare(Comparison, Box<[Self; 2]>),
    In(Box<Self>, Vec<Self>),
    Arithmetic(Arithmetic, Box<[Self; 2]>),
    Plus(Box<Self>),
    Minus(Box<Self>),
    If(Box<[Self; 3]>),
    Coalesce(Vec<Self>),
    Cast(Cast, Box<Self>),
    /// BNODE with a label has a second argument: a blank node that stands for the solution.
    Function(Function, Vec<Self>),
}

/// None is an unbound input.
type Inputs<'v> = &'v [Option<Value<'v>>];

impl Scalar {
    pub fn constant(term: impl Into<oxrdf::Term>) -> Self {
        let value = Value::from(term.into());
        let mut text = String::new();
        let kind = value.store(&mut text);
        Self::Constant(Box::new(value), Inline::of_name(kind, &text, |_| None))
    }

    /// The expressions directly under this one.
    pub(super) fn operands(&self) -> impl Iterator<Item = &Self> {
        let (first, rest): (_, &[Self]) = match self {
            Self::Input(_) | Self::Constant(..) => (None, &[]),
            Self::Or(sides)
            | Self::And(sides)
            | Self::Equal(sides)
            | Self::SameTerm(sides)
            | Self::Compare(_, sides)
            | Self::Arithmetic(_, sides) => (None, &sides[..]),
            Self::Not(operand) | Self::Plus(operand) | Self::Minus(operand) | Self::Cast(_, operand) => {
                (Some(&**operand), &[])
            }
            Self::In(operand, list) => (Some(&**operand), list),
            Self::If(parts) => (None, &parts[..]),
            Self::Coalesce(list) | Self::Function(_, list) => (None, list),
        };
        first.into_iter().chain(rest)
    }

    pub fn value<'v>(&'v self, inputs: Inputs<'v>, context: &mut Context<'_>) -> Computed<Value<'v>> {
        context.meter.tick(8)?;
        match self {
            Self::Input(position) => inputs[*position].as_ref().map(Value::borrowed).ok_or(Fault::Undefined),
            Self::Constant(value, _) => Ok(value.borrowed()),
            Self::Arithmetic(operator, sides) => {
                let left = sides[0].quantity(inputs, context)?;
                let right = sides[1].quantity(inputs, context)?;
                arithmetic(*operator, left.datum()?, right.datum()?).map(Value::from)
            }
            Self::Plus(operand) => match operand.quantity(inputs, context)?.datum()? {
                datum @ (Datum::Number(_) | Datum::Span(_)) => Ok(datum.clone().into()),
                _ => Err(Fault::Undefined),
            },
            Self::Minus(operand) => match operand.quantity(inputs, context)?.datum()? {
                Datum::Number(number) => number.negated().map(Value::from),
                Datum::Span(span) => Ok(Datum::Span(span.negated()?).into()),
                _ => Err(Fault::Undefined),
            },
            Self::If(parts) => {
                let [test, then, otherwise] = &**parts;
                if test.truth(inputs, context)? { then } else { otherwise }.value(inputs, context)
            }
            Self::Coalesce(choices) => {
                let mut values = choices.iter().map(|choice| choice.value(inputs, context));
                values.find(|value| !matches!(value, Err(Fault::Undefined))).unwrap_or(Err(Fault::Undefined))
            }
            Self::Cast(cast, operand) => match operand.value(inputs, context)? {
                iri @ Value::Iri(_) if !cast.is_to_text() => cast.apply(iri.or_text(context.graph())?),
                value => cast.apply(value),
            },
            Self::Function(function, arguments) => call(function, arguments, inputs, context),
            Self::Or(_)
            | Self::And(_)
            | Self::Not(_)
            | Self::Equal(_)
            | Self::SameTerm(_)
            | Self::Compare(..)
            | Self::In(..) => self.truth(inputs, context).map(Value::from),
        }
    }

    /// The value as an operand of arithmetic.
    #[inline]
    fn quantity<'v>(&'v self, inputs: Inputs<'v>, context: &mut Context<'_>) -> Computed<Value<'v>> {
        match self.value(inputs, context)? {
            iri @ Value::Iri(_) => Ok(iri.or_typed(context.graph())?),
            value => Ok(value),
        }
    }

    /// The effective Boolean value.
    pub fn truth<'v>(&'v self, inputs: Inputs<'v>, context: &mut Context<'_>) -> Computed<bool> {
        match self {
            Self::Or(sides) => any_is(true, sides.iter().map(|side| side.truth(inputs, context))),
            Self::And(sides) => any_is(false, sides.iter().map(|side| side.truth(inputs, context))),
            Self::Not(operand) => operand.truth(inputs, context).map(|truth| !truth),
            Self::Equal(sides) => sides[0].value(inputs, context)?.equals(&sides[1].value(inputs, context)?),
            Self::SameTerm(sides) => {
                Ok(sides[0].value(inputs, context)?.is_same_term(&sides[1].value(inputs, context)?))
            }
            Self::Compare(comparison, sides) => {
                let (left, right) = (sides[0].value(inputs, context)?, sides[1].value(inputs, context)?);
                if !matches!(left, Value::Iri(_)) && !matches!(right, Value::Iri(_)) {
                    return left.compare(*comparison, &right);
                }
                let [left, right] = left.alike(right, context.graph())?;
                left.compare(*comparison, &right)
            }
            Self::In(_, list) if list.is_empty() => Ok(false),
            Self::In(operand, list) => {
                let value = operand.value(inputs, context)?;
                any_is(true, list.iter().map(|member| value.equals(&member.value(inputs, context)?)))
            }
            _ => self.value(inputs, context)?.truth(),
        }
    }
}

/// Kept apart so that its arguments are not in each frame of a long chain of operators.
#[inline(never)]
fn call<'v>(
    function: &Function,
    arguments: &'v [Scalar],
    inputs: Inputs<'v>,
    context: &mut Context<'_>,
) -> Computed<Value<'v>> {
    let mut values = SmallVec::<[_; 3]>::new();
    for (position, argument) in arguments.iter().enumerate() {
        values.push(match argument.value(inputs, context)? {
            iri @ Value::Iri(_) => iri.for_function(function, position, context.graph())?,
            value => value,
        });
    }
    functions::apply(function, &mut values.drain(..), context)
}

/// One `decisive` value decides `||` and `&&`, whatever errors the other operands have.
fn any_is(decisive: bool, truths: impl Iterator<Item = Computed<bool>>) -> Computed<bool> {
    let mut otherwise = Ok(!decisive);
    for truth in truths {
        match defined(truth)? {
            Some(truth) if truth == decisive => return Ok(decisive),
            Some(_) => {}
            None => otherwise = Err(Fault::Undefined),
        }
    }
    otherwise
}

fn arithmetic(operator: Arithmetic, left: &Datum, right: &Datum) -> Computed<Datum> {
    match (left, right) {
        (Datum::Number(left), Datum::Number(right)) => left.apply(operator, right).map(Datum::Number),
        (Datum::Span(left), Datum::Span(right)) => left.apply(operator, *right).map(Datum::Span),
        (Datum::Moment(moment), Datum::Span(span)) => moment.shifted(operator, *span).map(Datum::Moment),
        (Datum::Span(span), Datum::Moment(moment)) if operator == Arithmetic::Add => {
            moment.shifted(operator, *span).map(Datum::Moment)
        }
        (Datum::Moment(later), Datum::Moment(earlier)) if operator == Arithmetic::Subtract => {
            later.since(*earlier).map(Datum::Span)
        }
        _ => Err(Fault::Undefined),
    }
}
