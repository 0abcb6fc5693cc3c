//! Expressions on inline values, which need neither the dictionary nor a parser.
//!
//! An *inline value* is a term's kind and, for a number, Boolean, date or time, its value, as a column of the index
//! stores them. For a string it has only the length and the language.
//!
//! Invariant: every result equals that of [`Scalar::value`] on the terms. Where inline values cannot decide a row, the
//! result is `Miss::NeedsText`, and only that row is computed from the terms' text.

use std::cmp::Ordering;

use spargebra::algebra::Function;

use super::{
    fault::{Computed, Fault},
    fixed::widened,
    number::{Number, Rounding},
    scalar::Scalar,
    term::Value,
};
use crate::index::Inline;

/// Why there is no inline value.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::sparql) enum Miss {
    /// The variable is unbound, or the standard gives the expression no value.
    Undefined,
    NeedsText,
}

pub(in crate::sparql) type Inlined<T = Inline> = Result<T, Miss>;

/// The term that an expression gives.
#[derive(Clone, Copy)]
pub(in crate::sparql) enum Outcome<'a> {
    Constant(&'a Value<'static>),
    /// A number or a Boolean, in its canonical spelling.
    Computed(Inline),
}

/// A key that sorts as [`SortKey`](super::SortKey) does. Only unbound variables, Booleans, dates, times, and
/// numbers that a double tells apart have one.
#[inline]
pub(in crate::sparql) fn order_key(value: Inlined) -> Option<u128> {
    let (class, order) = match value {
        Err(Miss::Undefined) => return Some(0),
        Err(Miss::NeedsText) => return None,
        Ok(Inline::Boolean(truth)) => (2, truth.into()),
        Ok(moment @ (Inline::Date(_) | Inline::Time { .. })) => (3, moment.instant()?),
        Ok(value) => (1, Number::of_inline(value).filter(Number::is_short)?.nearest_in_order()),
    };
    Some(class << 64 | u128::from((order ^ i64::MIN) as u64))
}

impl Scalar {
    /// Tells whether inline values can usually decide this expression.
    pub fn is_inline(&self) -> bool {
        use Function::*;
        let is_known = match self {
            Self::Cast(cast, _) => cast.number_type().is_some(),
            Self::Function(function, _) => matches!(
                function,
                IsIri
                    | IsBlank
                    | IsLiteral
                    | IsNumeric
                    | StrLen
                    | Abs
                    | Ceil
                    | Floor
                    | Round
                    | Year
                    | Month
                    | Day
                    | Hours
                    | Minutes
            ),
            _ => true,
        };
        is_known && self.operands().all(Self::is_inline)
    }

    /// Tells whether it depends only on the kinds and the languages of its inputs.
    pub fn reads_only_languages(&self) -> bool {
        use Function::*;
        match self {
            Self::Input(_) => false,
            Self::Function(Lang | IsIri | IsBlank | IsLiteral, arguments)
                if matches!(arguments[..], [Self::Input(_)]) =>
            {
                true
            }
            _ => self.operands().all(Self::reads_only_languages),
        }
    }

    /// Evaluates to a term. An input that is passed through keeps its own lexical form, and so needs its text.
    pub fn inline_term(&self, inputs: &[Inlined]) -> Inlined<Outcome<'_>> {
        match self {
            Self::Input(position) => inputs[*position].and(Err(Miss::NeedsText)),
            Self::Constant(value, _) => Ok(Outcome::Constant(value)),
            Self::If(parts) => parts[if parts[0].inline_truth(inputs)? { 1 } else { 2 }].inline_term(inputs),
            Self::Coalesce(choices) => first_defined(choices.iter().map(|choice| choice.inline_term(inputs))),
            _ => self.inline_value(inputs).map(Outcome::Computed),
        }
    }

    #[inline(always)]
    pub fn inline_value(&self, inputs: &[Inlined]) -> Inlined {
        match self {
            Self::Input(position) => inputs[*position],
            Self::Constant(_, inline) => Ok(*inline),
            _ => self.inline_operation(inputs),
        }
    }

    fn inline_operation(&self, inputs: &[Inlined]) -> Inlined {
        let number = |operand: &Self| Number::of_inline(operand.inline_value(inputs)?).ok_or(Miss::NeedsText);
        match self {
            Self::Input(_) | Self::Constant(..) => self.inline_value(inputs),
            Self::Arithmetic(operator, sides) => {
                result(number(&sides[0])?.apply(*operator, &number(&sides[1])?))
            }
            Self::Plus(operand) => result(Ok(number(operand)?)),
            Self::Minus(operand) => result(number(operand)?.negated()),
            Self::If(parts) => parts[if parts[0].inline_truth(inputs)? { 1 } else { 2 }].inline_value(inputs),
            Self::Coalesce(choices) => {
                first_defined(choices.iter().map(|choice| choice.inline_value(inputs)))
            }
            Self::Cast(cast, operand) => {
                result(number(operand)?.convert(cast.number_type().ok_or(Miss::NeedsText)?))
            }
            Self::Function(function, arguments) => {
                apply(function, arguments.first().ok_or(Miss::NeedsText)?.inline_value(inputs)?)
            }
            Self::Or(_)
            | Self::And(_)
            | Self::Not(_)
            | Self::Equal(_)
            | Self::SameTerm(_)
            | Self::Compare(..)
            | Self::In(..) => self.inline_truth(inputs).map(Inline::Boolean),
        }
    }

    /// The effective Boolean value. A comparison, the most common case, is handled here to save a call.
    #[inline(always)]
    pub fn inline_truth(&self, inputs: &[Inlined]) -> Inlined<bool> {
        let Self::Compare(comparison, sides) = self else { return self.inline_logic(inputs) };
        let order = order(sides[0].inline_value(inputs)?, sides[1].inline_value(inputs)?)?;
        Ok(order.is_some_and(|order| comparison.holds(order)))
    }

    fn inline_logic(&self, inputs: &[Inlined]) -> Inlined<bool> {
        match self {
            Self::Or(sides) => any_is(true, sides.iter().map(|side| side.inline_truth(inputs))),
            Self::And(sides) => any_is(false, sides.iter().map(|side| side.inline_truth(inputs))),
            Self::Not(operand) => operand.inline_truth(inputs).map(|truth| !truth),
            Self::Equal(sides) => equals(sides[0].inline_value(inputs)?, sides[1].inline_value(inputs)?),
            Self::SameTerm(_) => Err(Miss::NeedsText),
            Self::In(_, list) if list.is_empty() => Ok(false),
            Self::In(operand, list) => {
                let value = operand.inline_value(inputs)?;
                any_is(true, list.iter().map(|member| equals(value, member.inline_value(inputs)?)))
            }
            _ => match self.inline_value(inputs)? {
                Inline::Boolean(truth) => Ok(truth),
                Inline::Text { length, .. } => Ok(length > 0),
                value => Number::of_inline(value).map(|number| number.is_true()).ok_or(Miss::NeedsText),
            },
        }
    }
}

/// Converts a computed number. A fatal fault becomes `NeedsText`, so that the computation on terms reports it.
#[inline(always)]
fn result(number: Computed<Number>) -> Inlined {
    match number {
        Ok(number) => number.to_inline().ok_or(Miss::NeedsText),
        Err(Fault::Undefined) => Err(Miss::Undefined),
        Err(Fault::Fatal(_)) => Err(Miss::NeedsText),
    }
}

fn first_defined<T>(mut choices: impl Iterator<Item = Inlined<T>>) -> Inlined<T> {
    choices.find(|choice| !matches!(choice, Err(Miss::Undefined))).unwrap_or(Err(Miss::Undefined))
}

/// One `decisive` value decides `||` and `&&`, whatever the other operands are.
#[inline(always)]
fn any_is(decisive: bool, truths: impl Iterator<Item = Inlined<bool>>) -> Inlined<bool> {
    let mut otherwise = Ok(!decisive);
    for truth in truths {
        match truth {
            Ok(truth) if truth == decisive => return Ok(decisive),
            Err(miss) if otherwise != Err(Miss::NeedsText) => otherwise = Err(miss),
            _ => {}
        }
    }
    otherwise
}

/// Compares two values, and gives `None` for NaN. An IRI needs its text, as a name from an edge list may act as a
/// number.
#[inline(always)]
fn order(left: Inline, right: Inline) -> Inlined<Option<Ordering>> {
    use Inline::*;
    match (left, right) {
        (Integer(left), Integer(right))
        | (Date(left), Date(right))
        | (Time { micros: left, .. }, Time { micros: right, .. }) => Ok(Some(left.cmp(&right))),
        (Decimal { digits, scale }, Integer(whole)) => {
            Ok(Some(i128::from(digits).cmp(&widened(whole, scale))))
        }
        (Integer(whole), Decimal { digits, scale }) => Ok(Some(widened(whole, scale).cmp(&digits.into()))),
        (Decimal { digits: left, scale: left_scale }, Decimal { digits: right, scale: right_scale }) => {
            Ok(Some(widened(left, right_scale).cmp(&widened(right, left_scale))))
        }
        (Double(left), Double(right)) => Ok(left.partial_cmp(&right)),
        _ => order_of_others(left, right),
    }
}

#[inline(never)]
fn order_of_others(left: Inline, right: Inline) -> Inlined<Option<Ordering>> {
    use Inline::*;
    match (left, right) {
        (Boolean(left), Boolean(right)) => Ok(Some(left.cmp(&right))),
        (Iri | Opaque, _) | (_, Iri | Opaque) | (Text { .. }, Text { .. }) => Err(Miss::NeedsText),
        _ => match (Number::of_inline(left), Number::of_inline(right)) {
            (Some(left), Some(right)) => Ok(left.compare(&right)),
            _ => Err(Miss::Undefined),
        },
    }
}

#[inline(always)]
fn equals(left: Inline, right: Inline) -> Inlined<bool> {
    use Inline::*;
    match (left, right) {
        (Iri, Iri) | (Blank, Blank) => Err(Miss::NeedsText),
        (Iri | Blank, _) | (_, Iri | Blank) => Ok(false),
        (Text { length: left, .. }, Text { length: right, .. }) if left != right => Ok(false),
        _ => match order(left, right) {
            Err(Miss::NeedsText) => Err(Miss::NeedsText),
            order => Ok(order == Ok(Some(Ordering::Equal))),
        },
    }
}

fn apply(function: &Function, argument: Inline) -> Inlined {
    let number = || Number::of_inline(argument).ok_or(Miss::NeedsText);
    let field = |place: usize| {
        argument.calendar_fields().map(|fields| Inline::Integer(fields[place])).ok_or(Miss::NeedsText)
    };
    match (function, argument) {
        (Function::IsIri, _) => Ok(Inline::Boolean(matches!(argument, Inline::Iri))),
        (Function::IsBlank, _) => Ok(Inline::Boolean(matches!(argument, Inline::Blank))),
        (Function::IsLiteral, _) => Ok(Inline::Boolean(!matches!(argument, Inline::Iri | Inline::Blank))),
        (_, Inline::Opaque) => Err(Miss::NeedsText),
        (Function::IsNumeric, _) => Ok(Inline::Boolean(number().is_ok())),
        (Function::StrLen, Inline::Text { length, .. }) => Ok(Inline::Integer(length)),
        (Function::Abs, _) => result(number()?.abs()),
        (Function::Ceil, _) => result(Ok(number()?.rounded(Rounding::Up))),
        (Function::Floor, _) => result(Ok(number()?.rounded(Rounding::Down))),
        (Function::Round, _) => result(Ok(number()?.rounded(Rounding::Nearest))),
        (Function::Year, _) => field(0),
        (Function::Month, _) => field(1),
        (Function::Day, _) => field(2),
        (Function::Hours, Inline::Time { .. }) => field(3),
        (Function::Minutes, Inline::Time { .. }) => field(4),
        _ => Err(Miss::NeedsText),
    }
}
