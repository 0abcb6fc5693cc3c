//! SPDX 2.

use super::common::{CONTAINS, DEPENDS_ON, NO_VALUES, TO_NOTHING, link, link_all, readable, texts};
use crate::{
    error::Result,
    ingest::read::{
        graphs::attributes::{Attribute, Rows},
        json::{Json, JsonReader},
    },
};

/// Reads the value of one key of the document.
pub(super) fn read_field(json: &mut JsonReader<'_>, key: &str, rows: &mut Rows<'_, '_, '_>) -> Result<()> {
    match key {
        "packages" | "files" => json.items(key, &mut |element, line| add_element(&element, line, rows)),
        "relationships" => {
            json.items(key, &mut |relationship, line| add_relationship(&relationship, line, rows))
        }
        "documentDescribes" => {
            let line = json.line;
            link_all("SPDXRef-DOCUMENT", "describes", &json.value()?, line, rows)
        }
        _ => json.skip(),
    }
}

fn add_element(element: &Json, line: u64, rows: &mut Rows<'_, '_, '_>) -> Result<()> {
    let id = element["SPDXID"].text().unwrap_or_default();
    let name = if element["name"] == Json::Null { &element["fileName"] } else { &element["name"] };
    let label = readable(name.text().unwrap_or_default(), &element["versionInfo"]);
    let references = element["externalRefs"].items().iter();
    let purls = references
        .filter(|it| it["referenceType"].text() == Some("purl"))
        .map(|it| ("purl", &it["referenceLocator"]));
    let own = [
        ("name", name),
        ("version", &element["versionInfo"]),
        ("type", &element["primaryPackagePurpose"]),
        ("license", &element["licenseDeclared"]),
        ("license", &element["licenseConcluded"]),
        ("supplier", &element["supplier"]),
    ];
    let mut attributes = texts(own.into_iter().chain(purls));
    attributes.push(Attribute::text("label", &label));
    rows.add_node(id, &attributes, line)?;
    link_all(id, CONTAINS, &element["hasFiles"], line, rows)
}

fn add_relationship(relationship: &Json, line: u64, rows: &mut Rows<'_, '_, '_>) -> Result<()> {
    let [left, kind, right] = ["spdxElementId", "relationshipType", "relatedSpdxElement"]
        .map(|key| relationship[key].text().unwrap_or_default());
    if NO_VALUES.contains(&left) || NO_VALUES.contains(&right) {
        rows.out.origin.count(line, TO_NOTHING, rows.out.remarks);
        return Ok(());
    }
    // SPDX can state most relations from either end, and tools differ in which they use.
    let lower = kind.to_ascii_lowercase();
    let (source, label, target) = match kind {
        "DEPENDS_ON" | "HAS_PREREQUISITE" => (left, DEPENDS_ON, right),
        _ if kind.ends_with("DEPENDENCY_OF") || kind == "PREREQUISITE_FOR" => (right, DEPENDS_ON, left),
        "CONTAINED_BY" => (right, CONTAINS, left),
        "DESCRIBED_BY" => (right, "describes", left),
        _ => (left, lower.as_str(), right),
    };
    link(source, label, target, &[Attribute::text("relationship", kind)], line, rows)
}
