//! What the formats of bills of materials share.

use crate::{
    error::Result,
    ingest::read::{
        graphs::attributes::{Attribute, Edge, Rows},
        json::Json,
    },
};

pub(super) const DEPENDS_ON: &str = "depends_on";
pub(super) const CONTAINS: &str = "contains";
/// What SPDX writes where there is nothing, or nothing is known.
pub(super) const NO_VALUES: [&str; 2] = ["NONE", "NOASSERTION"];
pub(super) const TO_NOTHING: &str = "relationships to NONE or NOASSERTION, as here, are left out";

pub(super) fn link(
    source: &str,
    label: &str,
    target: &str,
    attributes: &[Attribute<'_>],
    line: u64,
    rows: &mut Rows<'_, '_, '_>,
) -> Result<()> {
    rows.add_edge(Edge { source, target, label: Some(label), is_undirected: false, line }, attributes)
}

/// An edge to each id in a list.
pub(super) fn link_all(
    source: &str,
    label: &str,
    targets: &Json,
    line: u64,
    rows: &mut Rows<'_, '_, '_>,
) -> Result<()> {
    targets
        .items()
        .iter()
        .try_for_each(|target| link(source, label, target.text().unwrap_or_default(), &[], line, rows))
}

pub(super) fn readable(name: &str, version: &Json) -> String {
    version.text().map_or_else(|| name.to_owned(), |version| format!("{name}@{version}"))
}

/// The values that are text, each under its key.
pub(super) fn texts<'j>(values: impl IntoIterator<Item = (&'j str, &'j Json)>) -> Vec<Attribute<'j>> {
    let text = |(key, value): (&'j str, &'j Json)| {
        Some(Attribute::text(key, value.text().filter(|text| !NO_VALUES.contains(text))?))
    };
    values.into_iter().filter_map(text).collect()
}
