//! OBO Graphs JSON, read one node or edge at a time.

use json_event_parser::{JsonEvent, SliceJsonParser};

use super::labels::{IS_A, NAME, NO_FACT, SYNONYM, add, describe, is_fact};
use crate::{
    error::Result,
    ingest::{
        aliases::obo_iri,
        read::{
            json::{Json, JsonReader},
            stream::Stream,
            table::Output,
            work::{self, Pieces},
        },
    },
};

/// The last part of an annotation's IRI, and the property that it gives.
const ANNOTATIONS: [(&str, &str); 4] = [
    ("hasOBONamespace", "namespace"),
    ("hasAlternativeId", "alt_id"),
    ("IAO_0100001", "replaced_by"),
    ("consider", "consider"),
];

/// Tells from its start whether JSON has a list of graphs at the top.
pub(crate) fn is_obo_graphs(sample: &[u8]) -> bool {
    let mut parser = SliceJsonParser::new(sample);
    let mut depth = 0;
    let mut has_context = false;
    let mut is_in_graphs = false;
    loop {
        match parser.parse_next() {
            Ok(JsonEvent::StartArray) if depth == 1 && is_in_graphs && !has_context => return true,
            Ok(JsonEvent::StartArray | JsonEvent::StartObject) => depth += 1,
            Ok(JsonEvent::EndArray | JsonEvent::EndObject) => depth -= 1,
            Ok(JsonEvent::ObjectKey(key)) if depth == 1 => {
                has_context |= key == "@context";
                is_in_graphs = key == "graphs";
            }
            // With a context, it could also be JSON-LD that happens to have this key.
            Ok(JsonEvent::ObjectKey(key)) if is_in_graphs && (key == "lbl" || key == "pred") => return true,
            Ok(JsonEvent::Eof) | Err(_) => return false,
            Ok(_) => {}
        }
    }
}

pub(crate) fn read_graphs(stream: Stream) -> Pieces {
    work::whole(|origin, collector, remarks| {
        let before = collector.added;
        let mut out = Output { origin, collector, remarks };
        JsonReader::of_stream(stream, origin).document(&mut |json, key| match key {
            "graphs" => json.starts_of_items(key, &mut |json, start| {
                json.fields_after(start, "a graph", &mut |json, key| read_list(json, key, &mut out))
            }),
            _ => json.skip(),
        })?;
        if collector.added == before {
            origin.warn(None, "read as obographs, it has no edges", remarks);
        }
        Ok(())
    })
}

fn read_list(json: &mut JsonReader<'_>, key: &str, out: &mut Output<'_, '_, '_>) -> Result<()> {
    let read = match key {
        "nodes" => add_node,
        "edges" => add_edge,
        "logicalDefinitionAxioms" if out.origin.options.owl_edges => add_definition,
        _ => return json.skip(),
    };
    let mut number = 0;
    json.items(key, &mut |item, line| {
        number += 1;
        read(&item, line, out).unwrap_or_else(|field| {
            out.origin.malformed_item(format_args!("item {number} of {key:?} has no {field:?}"), out.remarks)
        })
    })
}

/// The outcome of adding an item's edges, or the field that it lacks.
type Added = Result<Result<()>, &'static str>;

fn text<'v>(item: &'v Json, field: &'static str) -> Result<&'v str, &'static str> {
    item[field].text().ok_or(field)
}

fn last_part(iri: &str) -> &str {
    iri.rsplit(['#', '/']).next().unwrap_or(iri)
}

/// The annotations of a node or an edge, each by the last part of its IRI.
fn annotations(item: &Json) -> impl Iterator<Item = (&str, &str)> {
    let all = item["meta"]["basicPropertyValues"].items().iter();
    all.filter_map(|annotation| Some((last_part(annotation["pred"].text()?), annotation["val"].text()?)))
}

fn add_node(node: &Json, _: u64, out: &mut Output<'_, '_, '_>) -> Added {
    let (id, meta) = (text(node, "id")?, &node["meta"]);
    let mut texts = Vec::from_iter(meta["definition"]["val"].text().map(|text| ("def", text.to_owned())));
    texts.extend(
        meta["subsets"].items().iter().filter_map(|iri| Some(("subset", last_part(iri.text()?).into()))),
    );
    texts.extend(meta["xrefs"].items().iter().filter_map(|xref| Some(("xref", xref["val"].text()?.into()))));
    for (annotation, value) in annotations(node) {
        let Some(&(_, name)) = ANNOTATIONS.iter().find(|(known, _)| *known == annotation) else { continue };
        // A replacement is written as an id or as an IRI, and must name the node as this file does.
        let iri = obo_iri(value).filter(|_| name == "replaced_by" && id.starts_with("http"));
        texts.push((name, iri.unwrap_or_else(|| value.to_owned())));
    }
    let synonyms = meta["synonyms"].items().iter().map(|synonym| (SYNONYM, &synonym["val"]));
    let mut names = synonyms.chain([(NAME, &node["lbl"])]);
    let added =
        names.try_for_each(|(label, name)| add(out.collector, id, label, name.text().unwrap_or_default()));
    let texts = texts.iter().map(|(name, text)| (*name, text.as_str()));
    Ok(added.and_then(|()| {
        describe(id, texts, meta["deprecated"] == Json::Boolean(true), out.origin, out.collector)
    }))
}

fn add_edge(edge: &Json, line: u64, out: &mut Output<'_, '_, '_>) -> Added {
    // Early versions of the format have `subj`.
    let subject = text(edge, "subj").or_else(|_| text(edge, "sub"))?;
    let (label, object) = (text(edge, "pred")?, text(edge, "obj")?);
    if !is_fact(annotations(edge)) {
        out.origin.count(line, NO_FACT, out.remarks);
        return Ok(Ok(()));
    }
    Ok(add(out.collector, subject, label, object))
}

fn add_definition(axiom: &Json, _: u64, out: &mut Output<'_, '_, '_>) -> Added {
    let class = text(axiom, "definedClassId")?;
    let genera = axiom["genusIds"].items().iter().filter_map(|genus| Some((IS_A, genus.text()?)));
    let restrictions = axiom["restrictions"]
        .items()
        .iter()
        .filter_map(|it| it["propertyId"].text().zip(it["fillerId"].text()));
    Ok(genera.chain(restrictions).try_for_each(|(label, object)| add(out.collector, class, label, object)))
}
