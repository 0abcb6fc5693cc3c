//! The texts that a graph gives for its terms: readable labels and synonyms.

use std::borrow::Cow;

use super::{
    adjacent::{Direction, adjacent, ascending},
    languages::Languages,
    names::names_of,
    prefixes::well_known,
};
use crate::{
    control::Control,
    error::Result,
    index::{Graph, Name, NameKind, Owner, Property, Role, ValueType},
    syntax::{self, parse_name},
};

const WIKIDATA_PROPERTY: &str = "http://www.wikidata.org/prop/";
const WIKIDATA_ENTITY: &str = "http://www.wikidata.org/entity/";

/// What a text is to its term.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum TextKind {
    Label,
    Synonym,
}

impl TextKind {
    /// The edge labels that lead to such texts, best first. Those with no prefix are of edge lists
    /// and OBO files.
    fn properties(self) -> &'static [&'static str] {
        match self {
            Self::Label => &[
                "skos:prefLabel",
                "rdfs:label",
                "schema:name",
                "foaf:name",
                "dcterms:title",
                "dc:title",
                "name",
                "label",
                "title",
            ],
            Self::Synonym => &[
                "skos:altLabel",
                "schema:alternateName",
                "oboInOwl:hasExactSynonym",
                "oboInOwl:hasSynonym",
                "oboInOwl:hasRelatedSynonym",
                "oboInOwl:hasNarrowSynonym",
                "oboInOwl:hasBroadSynonym",
                "oboInOwl:hasAlternativeId",
                // The "alternative term" of OBO ontologies.
                "obo:IAO_0000118",
                "skos:hiddenLabel",
                "synonym",
                "exact_synonym",
                "related_synonym",
                "narrow_synonym",
                "broad_synonym",
                "alias",
                "alt_id",
            ],
        }
    }
}

#[cfg(feature = "server")]
impl Graph {
    /// The edge labels that lead to readable labels and synonyms.
    pub(crate) fn text_labels(&self) -> Result<Vec<u32>> {
        Ok([Texts::new(self, TextKind::Label)?.properties, Texts::new(self, TextKind::Synonym)?.properties]
            .concat())
    }
}

/// A literal, or a name of an edge list that serves as one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Text {
    pub value: String,
    /// Empty if it has none.
    pub language: String,
}

impl Text {
    /// None for an IRI or a blank node.
    pub fn of(name: Name) -> Option<Self> {
        match name.kind {
            NameKind::Plain => Some(Self { value: name.text, language: String::new() }),
            NameKind::Literal => {
                let language = name.text.rsplit('"').next()?.strip_prefix('@').unwrap_or_default();
                Some(Self { value: value_of_literal(&name.text).into_owned(), language: language.to_owned() })
            }
            NameKind::Iri | NameKind::Blank => None,
        }
    }
}

/// Text without the brackets, or the quotes and language tag, that a query would put around it.
pub(super) fn unquoted(text: &str) -> Cow<'_, str> {
    match parse_name(text) {
        Some(syntax::Name::Exact(value) | syntax::Name::Literal { value, .. }) => value.into(),
        _ => text.into(),
    }
}

/// The value of a literal that is written as in N-Triples.
pub(super) fn value_of_literal(stored: &str) -> Cow<'_, str> {
    let Some(quoted) = stored.rfind('"').and_then(|end| stored.get(1..end)) else { return stored.into() };
    if quoted.contains('\\') { unquoted(&stored[..quoted.len() + 2]) } else { quoted.into() }
}

/// Looks up one kind of text.
#[derive(Clone, Debug)]
pub(super) struct Texts {
    graph: Graph,
    pub kind: TextKind,
    /// The ids of those of the kind's properties that the graph has, best first.
    pub properties: Vec<u32>,
    /// The nodes' own properties of those names that hold text, which come after the labels.
    pub columns: Vec<Property>,
}

impl Texts {
    pub fn new(graph: &Graph, kind: TextKind) -> Result<Self> {
        let mut properties = Vec::new();
        for property in kind.properties() {
            // An edge list may write a property with its prefix, or in full.
            properties.extend(graph.find(Role::Label, NameKind::Plain, property)?);
            let Some((prefix, local)) = property.split_once(':') else { continue };
            for iri in well_known(prefix).map(|namespace| format!("{namespace}{local}")) {
                properties.extend(graph.find_iri(Role::Label, &iri)?);
            }
        }
        // In a table of nodes, `label` is what to show, and `name` may be a key.
        let names = if kind == TextKind::Label { &["label", "name", "title"] } else { kind.properties() };
        let mut columns = Vec::new();
        for name in names {
            columns.extend(
                graph.property(Owner::Node, name)?.filter(|column| column.value_type() == ValueType::Text),
            );
        }
        Ok(Self { graph: graph.clone(), kind, properties, columns })
    }

    /// For each of `nodes`, its best text: by language, then by property, then the first in order.
    pub fn best(&self, nodes: &[u32], languages: &Languages, control: &Control) -> Result<Vec<Option<Text>>> {
        let best = |texts: Vec<Text>| texts.into_iter().min_by_key(|text| languages.fit(&text.language));
        Ok(self.all(nodes, control)?.into_iter().map(best).collect())
    }

    /// For each of `nodes`, its texts in every language: by property, then in order.
    pub fn all(&self, nodes: &[u32], control: &Control) -> Result<Vec<Vec<Text>>> {
        let distinct = ascending(nodes.iter().copied());
        let mut charge = control.empty_charge();
        let mut texts = vec![Vec::<Text>::new(); distinct.len()];
        let place = |node: u32| distinct.partition_point(|&other| other < node);
        for &property in &self.properties {
            let mut edges =
                adjacent(&self.graph, property, Direction::Outgoing, &distinct, control, &mut charge)?;
            edges.sort_unstable();
            let far_ends: Vec<_> = edges.iter().map(|edge| edge.far).collect();
            let mut names = names_of(&self.graph, &far_ends, control, &mut charge)?.into_iter();
            for of_node in edges.chunk_by(|a, b| a.near == b.near) {
                let known = &mut texts[place(of_node[0].near)];
                let first_new = known.len();
                known.extend(names.by_ref().take(of_node.len()).filter_map(Text::of));
                known[first_new..].sort_unstable_by(|a, b| a.value.cmp(&b.value));
            }
        }
        for column in &self.columns {
            let (mut cursor, mut reader) = (column.cursor(), column.texts());
            for (&node, known) in distinct.iter().zip(&mut texts) {
                for code in cursor.codes(node.into())? {
                    let value = reader.get(code)?.to_owned();
                    charge.add(size_of::<Text>() + value.len())?;
                    known.push(Text { value, language: String::new() });
                }
            }
        }
        if nodes == distinct {
            return Ok(texts);
        }
        Ok(nodes.iter().map(|&node| texts[place(node)].clone()).collect())
    }
}

/// The node that an edge label is when the graph describes it, as an ontology does its properties.
pub(super) fn node_of_edge_label(graph: &Graph, label: u32) -> Result<Option<u32>> {
    let Name { kind, text } = graph.name(Role::Label, label)?;
    // Wikidata has a dozen IRIs for a property, and labels only the one that is an entity.
    if let Some(id) = text.strip_prefix(WIKIDATA_PROPERTY).and_then(|rest| rest.rsplit('/').next())
        && let Some(entity) = graph.find(Role::Node, kind, &format!("{WIKIDATA_ENTITY}{id}"))?
    {
        return Ok(Some(entity));
    }
    graph.find(Role::Node, kind, &text)
}
