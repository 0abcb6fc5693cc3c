//! Software bills of materials in JSON.
//!
//! All give `depends_on` from a package to what it needs. A node is named by its id in the file, and has
//! its name and version as the property `label`.

mod common;
mod cyclonedx;
mod spdx2;
mod spdx3;

use super::attributes::Rows;
use crate::{error::Result, ingest::read::json::JsonReader};

pub(super) fn read_cyclonedx(json: JsonReader<'_>, rows: &mut Rows<'_, '_, '_>) -> Result<()> {
    read_document(json, &mut |json, key| cyclonedx::read_field(json, key, rows))
}

pub(super) fn read_spdx(json: JsonReader<'_>, rows: &mut Rows<'_, '_, '_>) -> Result<()> {
    read_document(json, &mut |json, key| match key {
        "@graph" => spdx3::read_elements(json, rows),
        _ => spdx2::read_field(json, key, rows),
    })
}

/// GitHub's API puts the document under `sbom`, and an in-toto attestation under `predicate`.
fn read_document(
    mut json: JsonReader<'_>,
    field: &mut dyn FnMut(&mut JsonReader<'_>, &str) -> Result<()>,
) -> Result<()> {
    json.document(&mut |json, key| match key {
        "sbom" | "predicate" => {
            let start = json.next()?;
            json.fields_after(start, key, field)
        }
        _ => field(json, key),
    })
}
