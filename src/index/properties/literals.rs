//! The value that a node stands for. In RDF, that is how a node has properties.

use oxrdf::Term;

use super::value::{Value, ValueType};
use crate::index::name::{Name, NameKind, XSD};

impl Value<'static> {
    /// The value of a literal, or what an edge-list name looks like; none for an IRI or a blank node.
    pub(crate) fn of_name(name: Name) -> Option<Self> {
        if name.kind == NameKind::Plain {
            return Some(Value::infer(&name.text).into_owned());
        }
        let Term::Literal(literal) = name.into_term()? else { return None };
        Some(Value::of_literal(literal.value(), literal.datatype().as_str()).into_owned())
    }
}

impl<'a> Value<'a> {
    /// A literal of another datatype, or one that is malformed, is its text.
    pub(crate) fn of_literal(lexical: &'a str, datatype: &str) -> Self {
        let types: &[ValueType] = match datatype.strip_prefix(XSD).unwrap_or_default() {
            "boolean" => &[ValueType::Boolean],
            "decimal" => &[ValueType::Decimal, ValueType::Double],
            "double" | "float" => &[ValueType::Double],
            "date" => &[ValueType::Date],
            "dateTime" | "dateTimeStamp" => &[ValueType::Time],
            "integer" | "long" | "int" | "short" | "byte" | "gYear" => {
                &[ValueType::Integer, ValueType::Double]
            }
            name if name.starts_with("unsigned") || name.ends_with("Integer") => {
                &[ValueType::Integer, ValueType::Double]
            }
            _ => &[],
        };
        types.iter().find_map(|value_type| value_type.parse(lexical)).unwrap_or(Self::Text(lexical.into()))
    }

    /// Its text and its datatype as a literal.
    #[cfg(feature = "sparql")]
    pub(crate) fn to_literal(&self) -> (String, String) {
        let lexical = match *self {
            Self::Double(number) if number.is_infinite() => self.to_string().to_uppercase(),
            _ => self.to_string(),
        };
        let datatype = match self.value_type() {
            ValueType::Time => format!("{XSD}dateTime"),
            ValueType::Text => format!("{XSD}string"),
            other => format!("{XSD}{other}"),
        };
        (lexical, datatype)
    }
}
