//! SPDX 3, whose `@graph` lists packages, licences and relationships side by side, in any order.
//!
//! It gives the same edges and properties as SPDX 2. It is JSON-LD, but its context is remote and its
//! schema fixes the keys, so it is read as plain JSON.

use foldhash::HashMap;

use super::common::{DEPENDS_ON, NO_VALUES, TO_NOTHING, link, readable, texts};
use crate::{
    error::Result,
    ingest::read::{
        graphs::attributes::{Attribute, Rows},
        json::{Json, JsonReader},
    },
};

const LISTED_LICENSES: &str = "://spdx.org/licenses/";
/// What an entry of a table takes beside its texts.
const ENTRY_BYTES: usize = 128;

/// A package's licence is an element of its own, which may come later in the file.
#[derive(Default)]
struct Licenses {
    text_by_id: HashMap<String, String>,
    uses: Vec<LicenseUse>,
}

struct LicenseUse {
    element: String,
    license: String,
    line: u64,
}

/// Reads the value of `@graph`.
pub(super) fn read_elements(json: &mut JsonReader<'_>, rows: &mut Rows<'_, '_, '_>) -> Result<()> {
    let mut licenses = Licenses::default();
    json.items("@graph", &mut |element, line| {
        let id = element["spdxId"].text().or(element["@id"].text()).unwrap_or_default();
        let is_license = element["type"].text().is_some_and(|kind| kind.contains("licensing_"));
        let name = element["simplelicensing_licenseExpression"].text().or(element["name"].text());
        match (element["relationshipType"].text(), name) {
            (Some(kind), _) => add_relationship(&element, kind, &mut licenses, line, rows),
            (None, Some(text)) if is_license => {
                licenses.text_by_id.insert(id.into(), text.into());
                rows.hold(id.len() + text.len() + ENTRY_BYTES)
            }
            (None, Some(name)) => add_element(&element, id, name, line, rows),
            (None, None) => Ok(()),
        }
    })?;
    for LicenseUse { element, license, line } in &licenses.uses {
        let listed = license.split_once(LISTED_LICENSES).map(|(_, id)| id);
        let text = listed.or(licenses.text_by_id.get(license).map(String::as_str)).unwrap_or(license);
        if !is_nothing(text) {
            rows.add_node(element, &[Attribute::text("license", text)], *line)?;
        }
    }
    Ok(())
}

fn is_nothing(id: &str) -> bool {
    let individuals = ["NoneElement", "NoAssertionElement", "NoneLicense", "NoAssertionLicense"];
    NO_VALUES.contains(&id) || individuals.iter().any(|name| id.ends_with(name))
}

fn add_element(element: &Json, id: &str, name: &str, line: u64, rows: &mut Rows<'_, '_, '_>) -> Result<()> {
    let version = &element["software_packageVersion"];
    let label = readable(name, version);
    let identifiers = element["externalIdentifier"].items().iter();
    let purls = identifiers
        .filter(|it| it["externalIdentifierType"].text() == Some("packageUrl"))
        .map(|it| ("purl", &it["identifier"]));
    let own = [
        ("name", &element["name"]),
        ("version", version),
        ("type", &element["software_primaryPurpose"]),
        ("purl", &element["software_packageUrl"]),
    ];
    let mut attributes = texts(own.into_iter().chain(purls));
    attributes.push(Attribute::text("label", &label));
    rows.add_node(id, &attributes, line)
}

fn add_relationship(
    relationship: &Json,
    kind: &str,
    licenses: &mut Licenses,
    line: u64,
    rows: &mut Rows<'_, '_, '_>,
) -> Result<()> {
    let source = relationship["from"].text().unwrap_or_default();
    let label = match kind {
        "hasPrerequisite" | "hasOptionalDependency" | "hasProvidedDependency" => DEPENDS_ON.into(),
        _ => snake_case(kind),
    };
    let attributes =
        texts([("relationship", &relationship["relationshipType"]), ("scope", &relationship["scope"])]);
    let targets = match &relationship["to"] {
        Json::Array(targets) => targets,
        one => std::slice::from_ref(one),
    };
    for target in targets.iter().map(|target| target.text().unwrap_or_default()) {
        if matches!(kind, "hasDeclaredLicense" | "hasConcludedLicense") {
            rows.hold(source.len() + target.len() + ENTRY_BYTES)?;
            licenses.uses.push(LicenseUse { element: source.into(), license: target.into(), line });
        } else if is_nothing(target) {
            rows.out.origin.count(line, TO_NOTHING, rows.out.remarks);
        } else {
            link(source, &label, target, &attributes, line, rows)?;
        }
    }
    Ok(())
}

fn snake_case(camel_case: &str) -> String {
    let parts =
        camel_case.chars().map(|c| [c.is_ascii_uppercase().then_some('_'), Some(c.to_ascii_lowercase())]);
    parts.flatten().flatten().collect()
}
