//! An edge-list name is an IRI. Where an IRI would be a type error, it acts as its text or as its number.

use std::borrow::Cow;

use spargebra::algebra::Function;

use super::term::Value;
use crate::{
    error::Result,
    index::{self, Graph},
    sparql::names::plain_name,
};

impl<'a> Value<'a> {
    #[inline]
    fn name(&self, graph: &Graph) -> Result<Option<Cow<'_, str>>> {
        if let Self::Iri(iri) = self { plain_name(graph, iri) } else { Ok(None) }
    }

    /// A name's text, and any other term as it is.
    #[inline]
    pub(super) fn or_text(self, graph: &Graph) -> Result<Self> {
        Ok(self.name(graph)?.map(Cow::into_owned).map_or(self, Value::string))
    }

    /// The number, Boolean, date or text that a name looks like, and any other term as it is.
    #[inline]
    pub fn or_typed(self, graph: &Graph) -> Result<Self> {
        let literal = self.name(graph)?.map(|name| index::Value::infer(&name).to_literal());
        Ok(literal.map_or(self, |(lexical, datatype)| Value::typed(lexical.into(), datatype.into())))
    }

    /// Converts two terms for comparison. A name is read as text beside a string, and otherwise as the value that it
    /// looks like. Two names are compared as values only if both look like one.
    #[inline]
    pub(super) fn alike(self, other: Self, graph: &Graph) -> Result<[Self; 2]> {
        match (&self, &other) {
            (Self::Iri(_), Self::Text(_)) | (Self::Text(_), Self::Iri(_)) => {
                Ok([self.or_text(graph)?, other.or_text(graph)?])
            }
            (Self::Iri(_), Self::Iri(_)) => {
                match [self.clone().or_typed(graph)?, other.clone().or_typed(graph)?] {
                    both @ [Self::Typed(..), Self::Typed(..)] => Ok(both),
                    _ => Ok([self.or_text(graph)?, other.or_text(graph)?]),
                }
            }
            (Self::Iri(_), _) | (_, Self::Iri(_)) => Ok([self.or_typed(graph)?, other.or_typed(graph)?]),
            _ => Ok([self, other]),
        }
    }

    /// The term as the argument of a function at a position, from 0.
    #[inline]
    pub(super) fn for_function(self, function: &Function, position: usize, graph: &Graph) -> Result<Self> {
        use Function::*;
        match (function, position) {
            (Str | Iri | IsIri | IsBlank | IsLiteral | IsNumeric, _) | (StrDt, 1) => Ok(self),
            (Datatype | Abs | Ceil | Floor | Round | Adjust, _)
            | (Year | Month | Day | Hours | Minutes | Seconds | Timezone | Tz, _)
            | (SubStr, 1..) => self.or_typed(graph),
            _ => self.or_text(graph),
        }
    }
}
