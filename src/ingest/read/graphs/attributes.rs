//! Nodes and edges with their attributes, as rows of two tables.

use crate::{
    error::Result,
    index::{Value, ValueType},
    ingest::{
        options::Column,
        read::{
            json::Json,
            table::{Output, Records, push_json},
        },
    },
};

/// The attributes that give an edge its label, in any letter case; the earlier wins.
const LABEL_KEYS: [&str; 8] =
    ["label", "edge label", "labelE", "predicate", "relation", "relationship", "type", "key"];

#[derive(Clone, Copy)]
pub(super) struct Attribute<'a> {
    pub key: &'a str,
    pub value: Content<'a>,
}

#[derive(Clone, Copy)]
pub(super) enum Content<'a> {
    /// Text, with the type that the file declares for it.
    Written(&'a str, Option<ValueType>),
    Json(&'a Json),
}

impl<'a> Attribute<'a> {
    pub fn text(key: &'a str, text: &'a str) -> Self {
        Self { key, value: Content::Written(text, Some(ValueType::Text)) }
    }

    /// The label that it gives, if it is named like one. networkx numbers parallel edges in `key`.
    fn as_label(&self) -> Option<&'a str> {
        match self.value {
            Content::Written(text, _) => Some(text).filter(|text| !text.is_empty() && self.key != "key"),
            Content::Json(Json::Number(digits)) if self.key != "key" => Some(digits),
            Content::Json(value) => value.text(),
        }
    }
}

pub(super) struct Edge<'a> {
    pub source: &'a str,
    pub target: &'a str,
    /// The label, if the format gives it and no attribute does.
    pub label: Option<&'a str>,
    pub is_undirected: bool,
    pub line: u64,
}

pub(super) struct Rows<'a, 's, 'p> {
    pub out: Output<'a, 's, 'p>,
    /// The bytes that the reader holds.
    pub held: u64,
    nodes: Records,
    edges: Records,
    /// The first attribute that gave a label.
    label_key: Option<String>,
    has_edges: bool,
}

impl<'a, 's, 'p> Rows<'a, 's, 'p> {
    pub fn new(out: Output<'a, 's, 'p>) -> Self {
        let nodes = Records::with_roles(&["id"], out.origin);
        let edges = Records::with_roles(&["source", "", "target"], out.origin);
        Self { out, held: 0, nodes, edges, label_key: None, has_edges: false }
    }

    /// Counts more memory as held, and fails if that is too much.
    pub fn hold(&mut self, bytes: usize) -> Result<()> {
        self.held += bytes as u64;
        self.out.collector.require_beside(self.held)
    }

    pub fn add_node(&mut self, id: &str, attributes: &[Attribute<'_>], line: u64) -> Result<()> {
        self.nodes.at(0).push(Value::Text(id.into()));
        attributes.iter().for_each(|attribute| push(attribute, &mut self.nodes, &self.out));
        self.nodes.add(line, false, &mut self.out)
    }

    pub fn add_edge(&mut self, edge: Edge<'_>, attributes: &[Attribute<'_>]) -> Result<()> {
        let find = |key: &str| {
            attributes.iter().position(|it| it.key.eq_ignore_ascii_case(key) && it.as_label().is_some())
        };
        let labelling = match self.out.origin.options.columns.as_deref() {
            _ if edge.label.is_some() => None,
            Some([_, Column::Name(key), _]) => find(key),
            Some([_, _]) => None,
            _ => LABEL_KEYS.into_iter().find_map(find),
        };
        if self.label_key.is_none() {
            self.label_key = labelling
                .map(|at| attributes[at].key)
                .or(edge.label.map(|_| "kind of relation"))
                .map(str::to_owned);
        }
        match edge.label.or_else(|| attributes[labelling?].as_label()) {
            Some(label) => self.edges.at(1).push(Value::Text(label.into())),
            None => self.edges.push_default_label(),
        }
        self.edges.at(0).push(Value::Text(edge.source.into()));
        self.edges.at(2).push(Value::Text(edge.target.into()));
        for (_, attribute) in attributes.iter().enumerate().filter(|&(at, _)| Some(at) != labelling) {
            push(attribute, &mut self.edges, &self.out);
        }
        self.has_edges = true;
        self.edges.add(edge.line, edge.is_undirected, &mut self.out)
    }

    /// Tells whether there were any edges.
    pub fn finish(mut self) -> bool {
        self.edges.name_label(self.label_key);
        self.edges.finish(&mut self.out);
        self.nodes.finish(&mut self.out);
        self.has_edges
    }
}

fn push(attribute: &Attribute<'_>, records: &mut Records, out: &Output<'_, '_, '_>) {
    let (text, declared) = match attribute.value {
        Content::Json(value) => return push_json(attribute.key, value, records, out.origin),
        Content::Written(text, declared) => (text, declared),
    };
    let Some(values) = records.field(attribute.key, out.origin) else { return };
    match declared.map(|kind| (kind, kind.parse(text.trim()))) {
        Some((ValueType::Text, _)) => values.push_string(text),
        Some((_, Some(value))) => values.push(value),
        _ => values.push_untyped(text),
    }
}
