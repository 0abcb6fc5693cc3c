//! The labels of edges that both syntaxes make.

use crate::{error::Result, index::NameKind, ingest::collector::Collector};

pub(super) const IS_A: &str = "is_a";
pub(super) const NAME: &str = "name";
pub(super) const SYNONYM: &str = "synonym";

/// Adds an edge of plain names, unless it leads to an empty text.
pub(super) fn add(collector: &mut Collector<'_, '_>, subject: &str, label: &str, object: &str) -> Result<()> {
    if object.is_empty() {
        return Ok(());
    }
    collector.add([subject, label, object].map(|name| (NameKind::Plain, name.as_bytes())), None)
}
