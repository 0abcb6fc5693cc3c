//! RDF literals as the numbers, truth values and texts of a data frame.

use std::borrow::Cow;

use k2path::NameColumns;

use crate::columns::{Column, MISSING, Values};

const XSD: &str = "^^<http://www.w3.org/2001/XMLSchema#";

const INTEGER_TYPES: [&str; 13] = [
    "integer",
    "long",
    "int",
    "short",
    "byte",
    "nonNegativeInteger",
    "positiveInteger",
    "nonPositiveInteger",
    "negativeInteger",
    "unsignedLong",
    "unsignedInt",
    "unsignedShort",
    "unsignedByte",
];

/// A literal in its printed form.
#[derive(Clone, Copy)]
pub struct Literal<'a> {
    /// With its quotes and escapes.
    quoted: &'a str,
    /// The name of its datatype within XML Schema; empty for any other.
    datatype: &'a str,
}

impl<'a> Literal<'a> {
    pub fn parse(printed: &'a str) -> Option<Self> {
        let (quoted, rest) = printed.split_at(printed.rfind('"').filter(|&last| last > 0)? + 1);
        let datatype = rest.strip_prefix(XSD).and_then(|name| name.strip_suffix('>')).unwrap_or_default();
        quoted.starts_with('"').then_some(Self { quoted, datatype })
    }

    pub fn text(self) -> Cow<'a, str> {
        let inner = &self.quoted[1..self.quoted.len() - 1];
        let unescaped = inner.contains('\\').then(|| self.quoted.parse::<oxrdf::Literal>().ok()).flatten();
        unescaped.map_or(inner.into(), |literal| literal.value().to_owned().into())
    }

    fn integer(self) -> Option<i64> {
        INTEGER_TYPES.contains(&self.datatype).then(|| self.text().parse().ok())?
    }

    /// None for an integer that a float would round.
    fn float(self) -> Option<f64> {
        match self.datatype {
            "decimal" | "double" | "float" => self.text().parse().ok(),
            _ => self.integer().filter(|number| number.unsigned_abs() <= 1 << 53).map(|number| number as f64),
        }
    }

    fn boolean(self) -> Option<bool> {
        match (self.datatype, &*self.text()) {
            ("boolean", "true" | "1") => Some(true),
            ("boolean", "false" | "0") => Some(false),
            _ => None,
        }
    }
}

/// The one column of `named` as numbers or truth values, if all of its terms are such.
pub fn typed_column(named: &NameColumns) -> Option<Column> {
    if named.literals.is_empty() || named.literals.len() != named.names().len() {
        return None;
    }
    let codes = &named.columns[0];
    let values = (cells(named, Literal::integer).map(Values::Integers))
        .or_else(|| cells(named, Literal::float).map(Values::Floats))
        .or_else(|| cells(named, Literal::boolean).map(Values::Booleans))?;
    let is_missing = codes.contains(&MISSING).then(|| codes.iter().map(|&code| code == MISSING).collect());
    Some(Column { values, is_missing })
}

fn cells<'a, T: Copy + Default>(
    named: &'a NameColumns,
    read: fn(Literal<'a>) -> Option<T>,
) -> Option<Vec<T>> {
    let values: Vec<T> = named.names().map(|name| read(Literal::parse(name)?)).collect::<Option<_>>()?;
    Some(
        named.columns[0].iter().map(|&code| values.get(code as usize).copied().unwrap_or_default()).collect(),
    )
}
