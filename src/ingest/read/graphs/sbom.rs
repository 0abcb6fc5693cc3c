//! Software bills of materials in JSON: CycloneDX, and SPDX 2.
//!
//! Both give `depends_on` from a package to what it needs. A node is named by its id in the file, and has
//! its name and version as the property `label`.

use super::attributes::{Attribute, Edge, Rows};
use crate::{
    error::Result,
    ingest::read::json::{Json, JsonReader},
};

const DEPENDS_ON: &str = "depends_on";
const CONTAINS: &str = "contains";
/// What SPDX writes where there is nothing, or nothing is known.
const NO_VALUES: [&str; 2] = ["NONE", "NOASSERTION"];

fn link(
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
fn link_all(source: &str, label: &str, targets: &Json, line: u64, rows: &mut Rows<'_, '_, '_>) -> Result<()> {
    targets
        .items()
        .iter()
        .try_for_each(|target| link(source, label, target.text().unwrap_or_default(), &[], line, rows))
}

fn readable(name: &str, version: &Json) -> String {
    version.text().map_or_else(|| name.to_owned(), |version| format!("{name}@{version}"))
}

/// The values that are text, each under its key.
fn texts<'j>(values: impl IntoIterator<Item = (&'j str, &'j Json)>) -> Vec<Attribute<'j>> {
    let text = |(key, value): (&'j str, &'j Json)| {
        Some(Attribute::text(key, value.text().filter(|text| !NO_VALUES.contains(text))?))
    };
    values.into_iter().filter_map(text).collect()
}

pub(super) fn read_cyclonedx(mut json: JsonReader<'_>, rows: &mut Rows<'_, '_, '_>) -> Result<()> {
    json.document(&mut |json, key| match key {
        "metadata" => {
            let line = json.line;
            add_component(&json.value()?["component"], None, line, rows)
        }
        "components" | "services" => {
            json.items(key, &mut |component, line| add_component(&component, None, line, rows))
        }
        "dependencies" => json.items(key, &mut |dependency, line| {
            let source = dependency["ref"].text().unwrap_or_default();
            link_all(source, DEPENDS_ON, &dependency["dependsOn"], line, rows)?;
            link_all(source, "provides", &dependency["provides"], line, rows)
        }),
        _ => json.skip(),
    })
}

fn add_component(
    component: &Json,
    whole: Option<&str>,
    line: u64,
    rows: &mut Rows<'_, '_, '_>,
) -> Result<()> {
    if *component == Json::Null {
        return Ok(());
    }
    let name =
        [&component["group"], &component["name"]].into_iter().filter_map(Json::text).collect::<Vec<_>>();
    let label = readable(&name.join("/"), &component["version"]);
    // Only a component that something refers to needs a reference.
    let id = component["bom-ref"].text().or(component["purl"].text()).unwrap_or(&label);
    let licenses = component["licenses"].items().iter().flat_map(|choice| {
        [&choice["license"]["id"], &choice["license"]["name"], &choice["expression"]]
            .map(|it| ("license", it))
    });
    let own = ["name", "group", "version", "type", "scope", "purl", "cpe"].map(|key| (key, &component[key]));
    let mut attributes =
        texts(own.into_iter().chain(licenses).chain([("supplier", &component["supplier"]["name"])]));
    attributes.push(Attribute::text("label", &label));
    rows.add_node(id, &attributes, line)?;
    whole.map_or(Ok(()), |whole| link(whole, CONTAINS, id, &[], line, rows))?;
    let mut parts = component["components"].items().iter().chain(component["services"].items());
    parts.try_for_each(|part| add_component(part, Some(id), line, rows))
}

pub(super) fn read_spdx(mut json: JsonReader<'_>, rows: &mut Rows<'_, '_, '_>) -> Result<()> {
    json.document(&mut |json, key| match key {
        "packages" | "files" => json.items(key, &mut |element, line| add_element(&element, line, rows)),
        "relationships" => {
            json.items(key, &mut |relationship, line| add_relationship(&relationship, line, rows))
        }
        "documentDescribes" => {
            let line = json.line;
            link_all("SPDXRef-DOCUMENT", "describes", &json.value()?, line, rows)
        }
        _ => json.skip(),
    })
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
        let text = "relationships to NONE or NOASSERTION, as here, are left out";
        rows.out.origin.count(line, text, rows.out.remarks);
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
