//! Equality and order. [`SortKey`] agrees with `<` wherever that has a value.

use std::{borrow::Cow, cmp::Ordering};

use bigdecimal::{BigDecimal, Zero};

use super::{
    fault::{Computed, Fault},
    number::too_many_digits,
    term::{Datum, Text, Value},
};

#[derive(Clone, Copy, PartialEq)]
pub(in crate::sparql) enum Comparison {
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Comparison {
    #[inline(always)]
    pub(super) fn holds(self, order: Ordering) -> bool {
        match self {
            Self::Less => order.is_lt(),
            Self::LessOrEqual => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::GreaterOrEqual => order.is_ge(),
        }
    }
}

impl Value<'_> {
    pub(super) fn is_same_term(&self, other: &Value<'_>) -> bool {
        match (self, other) {
            (Self::Iri(left), Value::Iri(right)) | (Self::Blank(left), Value::Blank(right)) => left == right,
            (Self::Text(left), Value::Text(right)) => left == right,
            (Self::Typed(..), Value::Typed(..)) => {
                let parts = [Value::into_lexical, Value::into_datatype];
                parts.iter().all(|part| part(self.borrowed()).ok() == part(other.borrowed()).ok())
            }
            _ => false,
        }
    }

    pub(super) fn equals(&self, other: &Value<'_>) -> Computed<bool> {
        let is_opaque = |value: &Value<'_>| matches!(value, Value::Typed(Datum::Unknown, _));
        if is_opaque(self) || is_opaque(other) {
            // Two spellings in a type that is not known may have the same value.
            let may_be_equal = |value: &Value<'_>| {
                matches!(value, Value::Typed(..) | Value::Text(Text { language: None, .. }))
            };
            let is_same = self.is_same_term(other);
            let is_open = !is_same && may_be_equal(self) && may_be_equal(other);
            return if is_open { Err(Fault::Undefined) } else { Ok(is_same) };
        }
        if !matches!((self, other), (Self::Typed(..), Value::Typed(..))) {
            return Ok(self.is_same_term(other));
        }
        Ok(match (self.datum()?, other.datum()?) {
            (Datum::Span(left), Datum::Span(right)) => left.equals(*right),
            _ => matches!(self.order(other), Ok(Some(Ordering::Equal))),
        })
    }

    /// Gives `None` for NaN, which is unordered but no type error.
    #[inline]
    fn order(&self, other: &Value<'_>) -> Computed<Option<Ordering>> {
        if let (Self::Text(left), Value::Text(right)) = (self, other)
            && left.language == right.language
        {
            return Ok(Some(left.text.cmp(&right.text)));
        }
        match (self.datum()?, other.datum()?) {
            (Datum::Number(left), Datum::Number(right)) => Ok(left.compare(right)),
            (Datum::Boolean(left), Datum::Boolean(right)) => Ok(Some(left.cmp(right))),
            (Datum::Moment(left), Datum::Moment(right)) if left.type_name() == right.type_name() => {
                Ok(Some(left.instant().cmp(&right.instant())))
            }
            (Datum::Span(left), Datum::Span(right)) => left.compare(*right).map(Some).ok_or(Fault::Undefined),
            _ => Err(Fault::Undefined),
        }
    }

    #[inline]
    pub(super) fn compare(&self, comparison: Comparison, other: &Value<'_>) -> Computed<bool> {
        Ok(self.order(other)?.is_some_and(|order| comparison.holds(order)))
    }
}

/// SPARQL's order of terms, completed to a total one.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::sparql) enum SortKey<'a> {
    Unbound,
    Blank(Cow<'a, str>),
    Iri(Cow<'a, str>),
    /// The nearest double, as bits that sort in the same order, and the number's difference from that double.
    Number {
        nearest: i64,
        excess: Excess,
    },
    Boolean(bool),
    Moment(i128),
    Span(i128),
    /// Any other literal. The qualifier is its language or datatype.
    Text {
        text: Cow<'a, str>,
        qualifier: Cow<'a, str>,
    },
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::sparql) enum Excess {
    Below(Box<BigDecimal>),
    None,
    Above(Box<BigDecimal>),
}

impl<'a> SortKey<'a> {
    pub fn new(value: Value<'a>) -> Computed<Self> {
        Ok(match value {
            Value::Blank(label) => Self::Blank(label),
            Value::Iri(iri) => Self::Iri(iri),
            Value::Text(Text { text, language }) => {
                Self::Text { text, qualifier: language.unwrap_or_default() }
            }
            Value::Typed(Datum::Number(number), _) => {
                let excess = number.excess();
                let excess = match excess.cmp(&BigDecimal::zero()) {
                    Ordering::Less => Excess::Below(Box::new(excess)),
                    Ordering::Equal => Excess::None,
                    Ordering::Greater => Excess::Above(Box::new(excess)),
                };
                Self::Number { nearest: number.nearest_in_order(), excess }
            }
            Value::Typed(Datum::Boolean(value), _) => Self::Boolean(value),
            Value::Typed(Datum::Moment(moment), _) => Self::Moment(moment.instant()),
            Value::Typed(Datum::Span(span), _) => Self::Span(span.length()),
            Value::Typed(Datum::TooLong, _) => return Err(too_many_digits()),
            Value::Typed(Datum::Unknown, spelling) => {
                let spelling = spelling.ok_or(Fault::Undefined)?;
                Self::Text { text: spelling.lexical, qualifier: spelling.datatype }
            }
        })
    }
}
