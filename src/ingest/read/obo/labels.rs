//! The edges and properties that both syntaxes make.

use crate::{
    error::Result,
    index::{NameKind, Value},
    ingest::{
        collector::Collector,
        properties::{Field, Given},
        read::origin::Origin,
    },
};

pub(super) const IS_A: &str = "is_a";
pub(super) const NAME: &str = "name";
pub(super) const SYNONYM: &str = "synonym";
pub(super) const NO_FACT: &str =
    "relations that hold only under a condition, or that assert no instance, as here, are left out";

/// Adds an edge of plain names, unless it leads to an empty text.
pub(super) fn add(collector: &mut Collector<'_, '_>, subject: &str, label: &str, object: &str) -> Result<()> {
    if object.is_empty() {
        return Ok(());
    }
    collector.add([subject, label, object].map(|name| (NameKind::Plain, name.as_bytes())), None)
}

/// Gives a term its properties, each named by its tag in the flat format.
pub(super) fn describe<'a>(
    id: &str,
    texts: impl Iterator<Item = (&'static str, &'a str)>,
    is_obsolete: bool,
    origin: &Origin,
    collector: &mut Collector<'_, '_>,
) -> Result<()> {
    let values =
        texts.filter(|(_, text)| !text.is_empty()).map(|(name, text)| (name, Value::Text(text.into())));
    let fields: Vec<_> = values
        .chain(is_obsolete.then_some(("is_obsolete", Value::Boolean(true))))
        .filter(|(name, _)| origin.options.keeps(name))
        .map(|(name, value)| Field { name, value: Given::Typed(value) })
        .collect();
    if fields.is_empty() { Ok(()) } else { collector.add_node((NameKind::Plain, id.as_bytes()), &fields) }
}

/// Tells whether a relation with these qualifiers says that every instance has it.
pub(super) fn is_fact<'a>(qualifiers: impl Iterator<Item = (&'a str, &'a str)>) -> bool {
    let (mut is_limited, mut asserts_some) = (false, false);
    for (name, value) in qualifiers {
        match (name, value) {
            ("gci_relation" | "gci_filler", _) | ("cardinality" | "maxCardinality", "0") => return false,
            ("all_only", "true") | ("maxCardinality", _) | ("minCardinality", "0") => is_limited = true,
            ("all_some", "true") | ("cardinality" | "minCardinality", _) => asserts_some = true,
            _ => {}
        }
    }
    asserts_some || !is_limited
}
