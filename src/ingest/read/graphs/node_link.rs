//! Node-link JSON: a list of `nodes`, and one of `links` or `edges`, as networkx, D3 and KGX write them.

use foldhash::HashMap;

use super::attributes::{Attribute, Content, Edge, Rows};
use crate::{
    error::Result,
    ingest::{
        options::Column,
        read::{
            json::{Json, JsonReader},
            origin::excerpt,
            table::{ColumnValues, names_ends},
        },
    },
};

/// What a node takes beside its name, at the worst moment of growing the table.
const NODE_BYTES: usize = 160;
const NO_DIRECTION: &str =
    "it does not say `\"directed\"`, and each link is read from its source to its target only";

/// The nodes, in the order of the file.
#[derive(Default)]
struct Nodes {
    names: Vec<String>,
    /// Whether each id is a string.
    ids: HashMap<String, bool>,
    /// Whether any id is not, so that a number in a link is an id, and no place in the list.
    has_other_ids: bool,
}

pub(super) fn read(text: &str, rows: &mut Rows<'_, '_, '_>) -> Result<()> {
    let origin = rows.out.origin;
    let reader = || JsonReader::of_text(text.as_bytes(), 1, origin);
    // The links may come first, so they wait for a second pass.
    let (mut nodes, mut directed) = (Nodes::default(), Json::Null);
    reader().document(&mut |json, key| match key {
        "directed" => json.value().map(|value| directed = value),
        "nodes" => json.items(key, &mut |node, line| nodes.add(&node, line, rows)),
        "@context" => Err(json.error("this is JSON-LD; give --format jsonld")),
        "adjacency" => Err(json.error("this is networkx's adjacency form; write it with node_link_data")),
        "elements" => Err(json.error("this is Cytoscape's JSON, which is not read; export GraphML")),
        // Its edges have numbers in place of names.
        "_subgraph_cnt" => Err(json.error("this is Graphviz's JSON, which is not read; give the DOT file")),
        _ => json.skip(),
    })?;
    reader().document(&mut |json, key| match key {
        "links" | "edges" => json.items(key, &mut |link, line| nodes.add_link(&link, &directed, line, rows)),
        _ => json.skip(),
    })
}

/// A tuple is named as Python prints it, since networkx writes one as a list.
fn name_of(id: &Json) -> String {
    let item = |item: &Json| item.text().map_or_else(|| name_of(item), |text| format!("'{text}'"));
    match id {
        Json::Text(text) => text.clone(),
        Json::Number(digits) => ColumnValues::name_of(|name| name.push_number(digits)),
        Json::Boolean(value) => value.to_string(),
        Json::Array(items) => {
            let comma = if items.len() == 1 { "," } else { "" };
            format!("({}{comma})", items.iter().map(item).collect::<Vec<_>>().join(", "))
        }
        // D3 puts the nodes themselves into the links of a graph that it has drawn.
        Json::Object(_) => name_of(&id["id"]),
        Json::Null => String::new(),
    }
}

fn attributes<'j>(item: &'j Json, names: &[&str]) -> Vec<Attribute<'j>> {
    let others = item.fields().iter().filter(|(key, _)| !names.contains(&key.as_str()));
    others.map(|(key, value)| Attribute { key, value: Content::Json(value) }).collect()
}

impl Nodes {
    fn add(&mut self, node: &Json, line: u64, rows: &mut Rows<'_, '_, '_>) -> Result<()> {
        let origin = rows.out.origin;
        let key = match &origin.options.node_id {
            Some(Column::Name(key)) => key,
            _ => ["id", "key", "name"].into_iter().find(|key| node[key] != Json::Null).unwrap_or("id"),
        };
        let place = Json::Number(self.names.len().to_string());
        let id = match node {
            Json::Object(_) if node[key] == Json::Null => &place,
            Json::Object(_) => &node[key],
            bare => bare,
        };
        let (name, is_text) = (name_of(id), id.text().is_some());
        rows.hold(2 * name.len() + NODE_BYTES)?;
        self.has_other_ids |= !is_text;
        // Two people may have one name, where links tell them apart by their places.
        if self.ids.insert(name.clone(), is_text).is_some_and(|was_text| was_text != is_text || key == "name")
        {
            let cause =
                format!("two nodes would have the name {}; give each its own `id`", excerpt(name.as_bytes()));
            return Err(origin.error(Some(line), cause));
        }
        rows.add_node(&name, &attributes(node, &[key]), line)?;
        self.names.push(name);
        Ok(())
    }

    /// D3, and networkx before 2.0, give the place of a node in the list.
    fn end(&self, end: &Json) -> String {
        match end {
            Json::Number(digits)
                if !self.has_other_ids && !self.names.is_empty() && !self.ids.contains_key(digits) =>
            {
                digits
                    .parse()
                    .ok()
                    .and_then(|place: usize| self.names.get(place).cloned())
                    .unwrap_or_default()
            }
            id => name_of(id),
        }
    }

    fn add_link(&self, link: &Json, directed: &Json, line: u64, rows: &mut Rows<'_, '_, '_>) -> Result<()> {
        let origin = rows.out.origin;
        let has = |key: &str| link[key] != Json::Null;
        let keys = match origin.options.columns.as_deref() {
            Some([Column::Name(source), .., Column::Name(target)]) => Some([source.as_str(), target]),
            _ if has("source") && has("target") => Some(["source", "target"]),
            _ => names_ends(&link.fields().iter().map(|(key, _)| key.as_str()).collect::<Vec<_>>()),
        };
        let Some(keys) = keys else {
            return origin.malformed(
                line,
                "the link has no source and target; --columns names their keys",
                rows.out.remarks,
            );
        };
        if *directed == Json::Null && keys[0] == "source" {
            origin.warn_once(None, NO_DIRECTION, rows.out.remarks);
        }
        let [source, target] = keys.map(|key| self.end(&link[key]));
        let is_undirected = *directed == Json::Boolean(false);
        let mut attributes = attributes(link, &keys);
        // This only numbers parallel edges.
        attributes.retain(|it| !matches!((it.key, it.value), ("key", Content::Json(Json::Number(_)))));
        rows.add_edge(
            Edge { source: &source, target: &target, label: None, is_undirected, line },
            &attributes,
        )
    }
}
