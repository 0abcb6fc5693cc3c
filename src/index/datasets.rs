//! The graphs of a dataset, and views of them.

use std::{ops::Range, sync::Arc};

use super::{
    edges::Loaded,
    graph::Graph,
    layout::Role,
    matrices::Entry,
    name::NameKind,
    quads::QuadReader,
    store::Store,
    view::{ALL_LABELS, ListedEdges, View},
};
use crate::{control::Control, error::Result, sort::CompactSort};

impl Graph {
    /// The printed names of the named graphs in the index, in sorted order.
    ///
    /// # Errors
    ///
    /// [`Error::Index`](crate::Error::Index) if the index is damaged.
    pub fn graph_names(&self) -> Result<Vec<String>> {
        (0..self.named_graph_count()).map(|id| self.printed(Role::Graph, id)).collect()
    }

    /// The view of one named graph. The angle brackets of an IRI may be left out.
    ///
    /// # Errors
    ///
    /// [`Error::Index`](crate::Error::Index) if the index is damaged.
    pub fn named_graph(&self, name: &str) -> Result<Option<Graph>> {
        let id = self.find_printed(Role::Graph, name)?.or(self.find(Role::Graph, NameKind::Iri, name)?);
        id.map(|id| self.merge_of(&[Some(id)])).transpose()
    }

    /// The view of the edges that are in no named graph, which include all from edge lists.
    pub fn default_graph(&self) -> Graph {
        let store = &self.store;
        let make = || Arc::new(View::new(store, vec![Entry::DEFAULT_GRAPH], store.counts.default_edges));
        let view = (self.named_graph_count() > 0).then(|| Arc::clone(store.default_graph.get_or_init(make)));
        Graph { store: Arc::clone(store), view }
    }

    /// Named graphs have the ids below this.
    pub(crate) fn named_graph_count(&self) -> u32 {
        self.store.dictionary(Role::Graph).len()
    }

    /// The view of the merge of some graphs: named ones by id, and `None` for the default graph.
    /// With several, its edge count and statistics may count a shared edge once for each.
    pub(crate) fn merge_of(&self, graphs: &[Option<u32>]) -> Result<Graph> {
        let count = self.named_graph_count();
        if let Some(&id) = graphs.iter().flatten().find(|&&id| id >= count) {
            return Err(Role::Graph.no_such(id, count));
        }
        let mut scopes: Vec<u32> = graphs.iter().copied().map(Entry::scope_of).collect();
        scopes.sort_unstable();
        scopes.dedup();
        let store = Arc::clone(&self.store);
        if scopes.len() > count as usize {
            return Ok(Graph { store, view: None });
        }
        let view = View::of(&store, scopes)?;
        Ok(Graph { store, view: Some(Arc::new(view)) })
    }

    /// The union of all graphs of the index.
    #[cfg(feature = "sparql")]
    pub(crate) fn union(&self) -> Graph {
        Graph { store: Arc::clone(&self.store), view: None }
    }

    /// Reads the named graphs of edges; none unless the index has many graphs, and is of format 3 or later.
    pub(crate) fn quad_reader(&self) -> Result<Option<QuadReader<'_>>> {
        QuadReader::new(&self.store)
    }

    /// Tells whether this is the union of a default graph and named graphs, and not a view.
    pub(crate) fn is_dataset(&self) -> bool {
        self.view.is_none() && self.named_graph_count() > 0
    }

    /// The matrices that hold these edges, by graph and then by label. For a dataset they are those of the
    /// union, or those of each graph.
    pub(crate) fn parts(&self, by_graph: bool) -> Result<Vec<Entry>> {
        let (Store { matrices, file, .. }, labels) = (&**self.store, u64::from(self.label_count()));
        let stored = |indices: Range<u64>| {
            indices.map(|index| matrices.entry(file, index)).collect::<Result<Vec<_>>>()
        };
        let (mut parts, graphs): (_, Vec<u32>) = match &self.view {
            Some(view) => {
                let entries = view.entries(&self.store, ALL_LABELS)?.into_iter().map(|(_, entry)| entry);
                (entries.collect(), view.named_graphs().collect())
            }
            None if by_graph && self.is_dataset() => {
                (stored(labels..matrices.len())?, (0..self.named_graph_count()).collect())
            }
            None => return stored(0..labels),
        };
        for graph in graphs {
            let listed = ListedEdges::of(&self.store, [graph], ALL_LABELS)?;
            parts.extend(listed.iter().map(|edges| Entry::listed(graph, edges.label, edges.stats())));
        }
        parts.compact_sort_by_key(|part| part.scope);
        Ok(parts)
    }

    /// The matrix of one of the [`parts`](Self::parts), which is not kept.
    pub(crate) fn load_part(&self, part: &Entry) -> Result<Loaded> {
        if part.is_listed()
            && let Some(edges) =
                ListedEdges::of(&self.store, part.named_graph(), part.label..part.label + 1)?.pop()
        {
            return edges.into_matrix(&self.store);
        }
        self.store.matrices.open_entry(&self.store.file, part)?.load(&Control::default())
    }
}
