//! Views of some of the graphs of a dataset.

use std::{
    ops::Range,
    sync::{Arc, OnceLock},
};

use super::{
    Graph,
    layout::Role,
    lookup::no_such,
    matrices::{Entry, LabelStats},
    name::NameKind,
    slots::{Slots, get_or_make},
    store::Store,
};
use crate::{
    error::Result,
    matrix::k2::{Cells, K2Tree, TreeBuilder, height_for, z_order},
};

impl Graph {
    /// The printed names of the named graphs in the index, in sorted order.
    pub fn graph_names(&self) -> Result<Vec<String>> {
        (0..self.named_graph_count()).map(|id| self.printed(Role::Graph, id)).collect()
    }

    /// The view of one named graph. The angle brackets of an IRI may be left out.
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
    /// With several, its edge count and statistics count a shared edge once for each.
    pub(crate) fn merge_of(&self, graphs: &[Option<u32>]) -> Result<Graph> {
        let count = self.named_graph_count();
        if let Some(&id) = graphs.iter().flatten().find(|&&id| id >= count) {
            return Err(no_such(Role::Graph, id, count));
        }
        let mut scopes: Vec<u32> = graphs.iter().copied().map(Entry::scope_of).collect();
        scopes.sort_unstable();
        scopes.dedup();
        let store = Arc::clone(&self.store);
        if scopes.len() > count as usize {
            return Ok(Graph { store, view: None });
        }
        let mut view = View::new(&store, scopes, 0);
        let entries = view.entries(&store, ALL_LABELS)?;
        view.edges = entries.iter().fold(0, |edges, (_, entry)| edges.saturating_add(entry.stats.cells));
        Ok(Graph { store, view: Some(Arc::new(view)) })
    }

    /// Tells whether this is the union of a default graph and named graphs, and not a view.
    pub(crate) fn is_dataset(&self) -> bool {
        self.view.is_none() && self.named_graph_count() > 0
    }

    /// The stored matrices that hold these edges. For a dataset they are those of the union, or
    /// those of each graph.
    pub(crate) fn parts(&self, by_graph: bool) -> Result<Vec<Entry>> {
        let (Store { matrices, file, .. }, labels) = (&*self.store, u64::from(self.label_count()));
        if let Some(view) = &self.view {
            return Ok(view.entries(&self.store, ALL_LABELS)?.into_iter().map(|(_, entry)| entry).collect());
        }
        let indices = if by_graph && self.is_dataset() { labels..matrices.len() } else { 0..labels };
        indices.map(|index| matrices.entry(file, index)).collect()
    }

    /// The tree of one of the [`parts`](Self::parts), which is not kept.
    pub(crate) fn load_part(&self, part: &Entry) -> Result<K2Tree> {
        self.store.matrices.load(&self.store.file, part)
    }
}

const ALL_LABELS: Range<u32> = 0..u32::MAX;

/// A choice of graphs, and what has been worked out for it so far.
pub(super) struct View {
    scopes: Vec<u32>,
    pub edges: u64,
    matrices: Slots<Option<Arc<K2Tree>>>,
    members: OnceLock<Option<Arc<[u32]>>>,
}

impl View {
    fn new(store: &Store, scopes: Vec<u32>, edges: u64) -> Self {
        let matrices = Slots::new(store.dictionary(Role::Label).len().into());
        Self { scopes, edges, matrices, members: OnceLock::new() }
    }

    /// The table's entries for some labels, each with its index.
    fn entries(&self, store: &Store, labels: Range<u32>) -> Result<Vec<(u64, Entry)>> {
        let mut entries = Vec::new();
        for &scope in &self.scopes {
            for index in store.matrices.find(&store.file, scope, labels.clone())? {
                entries.push((index, store.matrices.entry(&store.file, index)?));
            }
        }
        Ok(entries)
    }

    /// Calls `visit` with each cell of some labels, once for each graph that has it.
    fn for_each_cell(
        &self,
        store: &Store,
        labels: Range<u32>,
        mut visit: impl FnMut(u32, u32),
    ) -> Result<()> {
        for (_, entry) in self.entries(store, labels)? {
            let tree = store.matrices.load(&store.file, &entry)?;
            Cells::all(tree.root()).for_each(|(row, column)| visit(row, column));
        }
        Ok(())
    }

    pub fn matrix(&self, store: &Store, label: u32) -> Result<Option<Arc<K2Tree>>> {
        let make = || match self.entries(store, label..label + 1)?[..] {
            [] => Ok(None),
            [(index, _)] => store.matrices.tree(&store.file, index).cloned().map(Some),
            _ => {
                let mut cells = Vec::new();
                self.for_each_cell(store, label..label + 1, |row, column| cells.push(z_order(row, column)))?;
                // Each graph gave a sorted run, and the stable sort merges those.
                cells.sort();
                let mut builder = TreeBuilder::new(height_for(store.dictionary(Role::Node).len()));
                cells.into_iter().for_each(|z| builder.push(z));
                Ok(Some(Arc::new(builder.finish())))
            }
        };
        self.matrices.get_or_make(label.into(), make).cloned()
    }

    pub fn stats(&self, store: &Store, label: u32) -> Result<LabelStats> {
        let side = store.dictionary(Role::Node).len();
        let add = |sum: LabelStats, (_, Entry { stats, .. }): (u64, Entry)| LabelStats {
            cells: sum.cells.saturating_add(stats.cells),
            rows: sum.rows.saturating_add(stats.rows).min(side),
            columns: sum.columns.saturating_add(stats.columns).min(side),
        };
        Ok(self.entries(store, label..label + 1)?.into_iter().fold(LabelStats::default(), add))
    }

    pub fn labels(&self, store: &Store) -> Result<Vec<u32>> {
        let mut labels: Vec<u32> = self.entries(store, ALL_LABELS)?.iter().map(|part| part.1.label).collect();
        labels.sort_unstable();
        labels.dedup();
        Ok(labels)
    }

    pub fn members(&self, store: &Store) -> Result<Option<Arc<[u32]>>> {
        let side = store.dictionary(Role::Node).len();
        let make = || {
            let mut members = Vec::new();
            // A small graph must not cost time in proportion to the whole index.
            if self.edges < u64::from(side / 32) {
                self.for_each_cell(store, ALL_LABELS, |row, column| members.extend([row, column]))?;
                members.sort_unstable();
                members.dedup();
            } else {
                let mut occurs = vec![false; side as usize];
                self.for_each_cell(store, ALL_LABELS, |row, column| {
                    (occurs[row as usize], occurs[column as usize]) = (true, true);
                })?;
                members.extend((0..side).filter(|&node| occurs[node as usize]));
            }
            Ok((members.len() < side as usize).then(|| members.into()))
        };
        get_or_make(&self.members, make).cloned()
    }
}
