//! CycloneDX.

use super::common::{CONTAINS, DEPENDS_ON, link, link_all, readable, texts};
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
    }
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
