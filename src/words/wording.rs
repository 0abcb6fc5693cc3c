//! How nodes and edge labels are shown to people.

use super::{
    languages::Languages,
    names::names_of,
    short::{Shortener, printed},
    texts::{Text, TextKind, Texts, node_of_edge_label},
};
use crate::{
    control::Control,
    error::Result,
    index::{Graph, Name, NameKind, Role},
    syntax::Query,
};

/// How to show nodes and edge labels: in full or with prefixes, and with or without their
/// readable labels. By default it gives the printed names alone.
///
/// ```
/// use k2path::{Graph, Wording};
///
/// let graph = Graph::from_edges([("GO:0006915", "name", "apoptotic process")])?;
/// let term = graph.node_id("GO:0006915")?.expect("a node");
///
/// let worded = Wording::new(&graph).labels(true).nodes(&[term])?;
/// assert_eq!(worded[0].label.as_deref(), Some("apoptotic process"));
/// # Ok::<(), k2path::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Wording {
    pub(crate) graph: Graph,
    pub(crate) has_labels: bool,
    pub(crate) is_short: bool,
    pub(super) languages: Languages,
    shortener: Shortener,
}

/// A node or an edge label as a [`Wording`] shows it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Worded {
    /// The printed name, or the prefixed one.
    pub name: String,
    /// The readable label, if it was asked for and there is one. That of a literal is its text.
    pub label: Option<String>,
}

impl Wording {
    /// Starts a wording for the terms of a graph.
    pub fn new(graph: &Graph) -> Self {
        Self {
            graph: graph.clone(),
            has_labels: false,
            is_short: false,
            languages: Languages::default(),
            shortener: Shortener::new(graph, &[]),
        }
    }

    /// With `true`, adds readable labels: `rdfs:label` and its kin, or `name` in an edge list.
    pub fn labels(mut self, labels: bool) -> Self {
        self.has_labels = labels;
        self
    }

    /// Prefers labels in these languages, given as tags such as `fr` or `de,fr`. Failing those it
    /// takes a label with no tag, then an English one, then any.
    pub fn language(mut self, tags: &str) -> Self {
        self.languages = Languages::preferring(tags);
        self
    }

    /// With `true`, writes IRIs with the graph's prefixes and the well-known ones, where they fit.
    pub fn short(mut self, short: bool) -> Self {
        self.is_short = short;
        self
    }

    /// Lets [`short`](Self::short) use the `PREFIX` lines of a query too.
    pub fn prefixes_of(mut self, query: &Query) -> Self {
        self.shortener = Shortener::new(&self.graph, &query.prefixes.0);
        self
    }

    /// The names and readable labels of some nodes, in their order. Many at once cost less than one at a time.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`](crate::Error::Invalid) if an id is out of range, and
    /// [`Error::Index`](crate::Error::Index) if the index is damaged.
    pub fn nodes(&self, ids: &[u32]) -> Result<Vec<Worded>> {
        self.nodes_within(ids, &Control::with_default_memory_limit())
    }

    /// The names and readable labels of some edge labels, in their order.
    ///
    /// # Errors
    ///
    /// [`Error::Invalid`](crate::Error::Invalid) if an id is out of range, and
    /// [`Error::Index`](crate::Error::Index) if the index is damaged.
    pub fn edge_labels(&self, ids: &[u32]) -> Result<Vec<Worded>> {
        self.edge_labels_within(ids, &Control::with_default_memory_limit())
    }

    pub(crate) fn nodes_within(&self, ids: &[u32], control: &Control) -> Result<Vec<Worded>> {
        let mut charge = control.empty_charge();
        let names = names_of(&self.graph, ids, control, &mut charge)?;
        let word = |(name, label): (Name, Option<String>)| {
            let shown = self.show(Role::Node, &name)?;
            let is_own_label = self.has_labels && name.kind == NameKind::Literal;
            let label = if is_own_label { Text::of(name).map(|text| text.value) } else { label };
            Ok(Worded { name: shown, label })
        };
        names.into_iter().zip(self.labels_of(ids, control)?).map(word).collect()
    }

    pub(crate) fn edge_labels_within(&self, ids: &[u32], control: &Control) -> Result<Vec<Worded>> {
        // An id past the last node has no label.
        let as_node = |&id: &u32| Ok(node_of_edge_label(&self.graph, id)?.unwrap_or(u32::MAX));
        let nodes = ids.iter().map(as_node).collect::<Result<Vec<_>>>()?;
        let word = |(&id, label)| {
            Ok(Worded { name: self.show(Role::Label, &self.graph.name(Role::Label, id)?)?, label })
        };
        ids.iter().zip(self.labels_of(&nodes, control)?).map(word).collect()
    }

    /// A node or an edge label as a path query writes it.
    #[cfg(feature = "server")]
    pub(crate) fn in_query(&self, role: Role, id: u32) -> Result<String> {
        let name = self.graph.name(role, id)?;
        let shown = self.show(role, &name)?;
        let is_as_stored = name.kind == NameKind::Plain && shown == name.text;
        Ok(if is_as_stored { crate::syntax::write_name(&shown, role == Role::Label) } else { shown })
    }

    /// An IRI with a prefix, if one fits by SPARQL's stricter rules.
    #[cfg(feature = "server")]
    pub(crate) fn prefixed_for_sparql(&self, iri: &str) -> Option<String> {
        self.shortener.prefixed_for_sparql(iri)
    }

    pub(crate) fn show(&self, role: Role, name: &Name) -> Result<String> {
        if self.is_short { self.shortener.shorten(role, name) } else { Ok(printed(name)) }
    }

    fn labels_of(&self, nodes: &[u32], control: &Control) -> Result<Vec<Option<String>>> {
        if !self.has_labels {
            return Ok(vec![None; nodes.len()]);
        }
        let texts = Texts::new(&self.graph, TextKind::Label)?.best(nodes, &self.languages, control)?;
        Ok(texts.into_iter().map(|text| Some(text?.value)).collect())
    }
}
