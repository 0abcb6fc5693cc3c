//! Finding nodes and edge labels by their names, readable labels and synonyms.

use hashbrown::HashSet;

use super::{
    needle::Closeness,
    search::{Hit, Search},
    wording::Wording,
};
use crate::{control::Control, error::Result, index::Role, sched::Crew, sort::CompactSort};

const DEFAULT_LIMIT: usize = 20;

/// A search for nodes and edge labels by their words, whatever the letter case or language.
///
/// ```
/// use k2path::{Finder, Graph, Wording};
///
/// let graph = Graph::from_edges([
///     ("GO:0006915", "name", "apoptotic process"),
///     ("GO:0006915", "synonym", "apoptosis"),
/// ])?;
/// let found = Finder::new(&Wording::new(&graph).labels(true), "Apoptosis").run()?;
/// assert_eq!(found[0].name, "GO:0006915");
/// assert_eq!(found[0].label.as_deref(), Some("apoptotic process"));
/// # Ok::<(), k2path::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Finder<'a> {
    wording: &'a Wording,
    text: &'a str,
    limit: usize,
    wants_nodes: bool,
    wants_edge_labels: bool,
}

/// A node or an edge label that a [`Finder`] found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Found {
    /// Its id as a node, or as an edge label.
    pub id: u32,
    /// Whether it is an edge label, rather than a node.
    pub is_edge_label: bool,
    /// Its name, as the [`Wording`] shows it.
    pub name: String,
    /// Its readable label, if the [`Wording`] has labels.
    pub label: Option<String>,
    /// The readable label or synonym that matched; none if its own name did.
    pub matched: Option<String>,
    /// Whether all of that text matched, and not a part.
    pub is_whole_match: bool,
}

impl<'a> Finder<'a> {
    /// Starts a search for `text` in a wording's graph. The results are shown by that wording.
    pub fn new(wording: &'a Wording, text: &'a str) -> Self {
        Self { wording, text, limit: DEFAULT_LIMIT, wants_nodes: true, wants_edge_labels: true }
    }

    /// The most results to give. The default is 20.
    pub fn limit(mut self, results: usize) -> Self {
        self.limit = results;
        self
    }

    /// With `false`, leaves out nodes. The search then reads the names of edge labels only.
    pub fn nodes(mut self, wanted: bool) -> Self {
        self.wants_nodes = wanted;
        self
    }

    /// With `false`, leaves out edge labels.
    pub fn edge_labels(mut self, wanted: bool) -> Self {
        self.wants_edge_labels = wanted;
        self
    }

    /// Gives the best matches first: whole texts, then those that start with the words, then those
    /// that have them elsewhere; among equals the shorter, a name or label before a synonym, and
    /// then the node with more edges.
    ///
    /// It works on the calling thread. [`Evaluator::find`](crate::Evaluator::find) has workers and limits.
    ///
    /// # Errors
    ///
    /// [`Error::Index`](crate::Error::Index) if the index is damaged, and
    /// [`Error::MemoryLimit`](crate::Error::MemoryLimit) if the matches do not fit.
    pub fn run(&self) -> Result<Vec<Found>> {
        self.run_within(&Crew::default(), &Control::with_default_memory_limit())
    }

    pub(crate) fn run_within(&self, crew: &Crew, control: &Control) -> Result<Vec<Found>> {
        let graph = &self.wording.graph;
        let mut search = Search::new(graph, self.text, control)?;
        let mut hits = if self.wants_edge_labels { search.edge_labels()? } else { Vec::new() };
        if self.wants_nodes {
            // A property that the graph describes is listed once, as the edge label that it is.
            let mut listed = HashSet::new();
            for hit in &hits {
                let name = graph.name(Role::Label, hit.id)?;
                listed.extend(graph.find(Role::Node, name.kind, &name.text)?);
            }
            hits.extend(search.nodes(self.limit, &listed, crew)?);
        }
        self.show(hits, control)
    }

    fn show(&self, mut hits: Vec<Hit>, control: &Control) -> Result<Vec<Found>> {
        hits.compact_sort_by_key(|hit| hit.score);
        hits.truncate(self.limit);
        let ids_of =
            |role: Role| hits.iter().filter(|hit| hit.role == role).map(|hit| hit.id).collect::<Vec<_>>();
        let mut nodes = self.wording.nodes_within(&ids_of(Role::Node), control)?.into_iter();
        let mut edge_labels = self.wording.edge_labels_within(&ids_of(Role::Label), control)?.into_iter();
        let found = hits.into_iter().filter_map(|hit| {
            let is_edge_label = hit.role == Role::Label;
            let worded = if is_edge_label { edge_labels.next() } else { nodes.next() }?;
            Some(Found {
                id: hit.id,
                is_edge_label,
                name: worded.name,
                label: worded.label,
                matched: hit.matched,
                is_whole_match: hit.score.closeness == Closeness::Whole,
            })
        });
        Ok(found.collect())
    }
}
