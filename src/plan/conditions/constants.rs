//! The values that the constants of a test stand for.

use crate::{
    error::{Error, Result},
    index::{self, Graph, Property, Role, Value, ValueType},
    plan::names::as_rdf_term,
    syntax::Name,
};

/// The value of a constant by itself: a quoted one is text, and a bare one is what it looks like.
pub(super) fn value_of(graph: &Graph, constant: &Name) -> Value<'static> {
    match constant {
        Name::Bare(word) => Value::infer(word).into_owned(),
        Name::Literal { value, datatype: Some(_), .. } => {
            let (kind, text) = as_rdf_term(graph, Role::Node, constant);
            Value::of_name(index::Name { kind, text }).unwrap_or_else(|| Value::Text(value.clone().into()))
        }
        Name::Exact(text) | Name::Literal { value: text, .. } => Value::Text(text.clone().into()),
    }
}

/// The value of a constant that a property is compared with. It fails if their types cannot be compared.
pub(super) fn value_for(graph: &Graph, property: &Property, constant: &Name) -> Result<Value<'static>> {
    let (name, wanted) = (property.name(), property.value_type());
    let value = match (value_of(graph, constant), constant) {
        (Value::Text(word), Name::Bare(_)) if graph.property(property.owner(), &word)?.is_some() => {
            return Err(Error::Invalid(format!(
                "a test compares `{name}` with a constant, and `{word}` is a property; put text in quotes"
            )));
        }
        (Value::Text(word), Name::Bare(_)) if wanted.is_number() => {
            ValueType::Decimal.parse(&word).map_or(Value::Text(word.clone()), Value::into_owned)
        }
        (Value::Text(text), _) if wanted.is_moment() => {
            ValueType::Time.parse(&text).map_or(Value::Text(text.clone()), Value::into_owned)
        }
        (value, _) => value,
    };
    if value.value_type().is_like(wanted) { Ok(value) } else { Err(unlike(name, Some(wanted), &value)) }
}

/// The error for comparing the property or label `name` with a value of another type. `has` is the type of its values,
/// or none if it leads to IRIs or blank nodes.
pub(super) fn unlike(name: &str, has: Option<ValueType>, value: &Value<'_>) -> Error {
    let written = if let Value::Text(text) = value { format!("{text:?}") } else { value.to_string() };
    let (has, advice) = match has {
        Some(has @ ValueType::Text) => (format!("is {has}"), format!("write \"{value}\" for the text")),
        Some(has @ ValueType::Boolean) => {
            (format!("is of type {has}"), "write true or false, with no quotes".into())
        }
        Some(has) if has.is_moment() => {
            (format!("is of type {has}"), "write \"2025-06-01\" or \"2025-06-01T12:30:00\"".into())
        }
        Some(has) => (format!("is of type {has}"), "write a number, with no quotes".into()),
        None => ("leads to IRIs or blank nodes".into(), "write `=` and a name".into()),
    };
    Error::Invalid(format!(
        "`{name}` {has}, and cannot be compared with the {} {written}; {advice}",
        value.value_type()
    ))
}
