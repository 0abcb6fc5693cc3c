//! Views of some of the graphs of a dataset.

use std::{
    ops::Range,
    sync::{Arc, OnceLock},
};

use super::{
    edges::{Edges, LabelStats, Loaded},
    layout::Role,
    lists::Lists,
    matrices::Entry,
    quads::QuadReader,
    store::Store,
};
use crate::{
    control::Control,
    error::Result,
    matrix::k2::{PackedCell, pack},
    once::{Slots, get_or_make},
};

pub(super) const ALL_LABELS: Range<u32> = 0..u32::MAX;

/// The edges that some listed graphs have of one label.
pub(super) struct ListedEdges {
    pub label: u32,
    /// Ascending and distinct.
    cells: Vec<PackedCell>,
}

impl ListedEdges {
    /// Gathers the edges of some labels, by label, from those of some named graphs that are listed.
    pub fn of(store: &Store, graphs: impl IntoIterator<Item = u32>, labels: Range<u32>) -> Result<Vec<Self>> {
        let Some(mut reader) = QuadReader::new(store)? else { return Ok(Vec::new()) };
        let (mut edges, control) = (Vec::new(), Control::default());
        for graph in graphs {
            let mut add = |label, subject, object| edges.push((label, pack(subject, object)));
            reader.for_each_listed(graph, labels.clone(), &control, &mut add)?;
        }
        edges.sort_unstable();
        edges.dedup();
        let of_label = |edges: &[(u32, PackedCell)]| Self {
            label: edges[0].0,
            cells: edges.iter().map(|edge| edge.1).collect(),
        };
        Ok(edges.chunk_by(|a, b| a.0 == b.0).map(of_label).collect())
    }

    pub fn stats(&self) -> LabelStats {
        let mut columns: Vec<u32> = self.cells.iter().map(|&cell| cell as u32).collect();
        columns.sort_unstable();
        columns.dedup();
        let rows = self.cells.chunk_by(|a, b| a >> 32 == b >> 32).count();
        LabelStats { cells: self.cells.len() as u64, rows: rows as u32, columns: columns.len() as u32 }
    }

    pub fn into_matrix(self, store: &Store) -> Result<Loaded> {
        let side = store.dictionary(Role::Node).len();
        Lists::from_cells(side, self.cells, &Control::default()).map(Loaded::from_lists)
    }
}

/// A choice of graphs, and what has been worked out for it so far.
pub(super) struct View {
    pub scopes: Arc<[u32]>,
    pub edges: u64,
    /// The edges of all its listed graphs, as one matrix for each label, by label.
    listed: Vec<(u32, Edges)>,
    matrices: Slots<OnceLock<Option<Edges>>>,
    members: OnceLock<Option<Arc<[u32]>>>,
}

impl View {
    pub fn new(store: &Store, scopes: Vec<u32>, edges: u64) -> Self {
        let matrices = Slots::new(store.dictionary(Role::Label).len().into());
        Self { scopes: scopes.into(), edges, listed: Vec::new(), matrices, members: OnceLock::new() }
    }

    /// The view of any ascending scopes. It fails if the index is damaged.
    pub fn of(store: &Store, scopes: Vec<u32>) -> Result<Self> {
        let mut view = Self::new(store, scopes, 0);
        for edges in ListedEdges::of(store, view.named_graphs(), ALL_LABELS)? {
            let (label, stats) = (edges.label, edges.stats());
            view.edges += stats.cells;
            view.listed.push((label, Edges::loaded(edges.into_matrix(store)?, stats)));
        }
        let entries = view.entries(store, ALL_LABELS)?;
        view.edges =
            entries.iter().fold(view.edges, |edges, (_, entry)| edges.saturating_add(entry.stats.cells));
        Ok(view)
    }

    pub fn named_graphs(&self) -> impl Iterator<Item = u32> {
        self.scopes.iter().filter_map(|&scope| Entry::graph_of(scope))
    }

    fn listed(&self, label: u32) -> Option<&Edges> {
        self.listed.binary_search_by_key(&label, |listed| listed.0).ok().map(|place| &self.listed[place].1)
    }

    /// The table's entries for some labels, each with its index.
    pub fn entries(&self, store: &Store, labels: Range<u32>) -> Result<Vec<(u64, Entry)>> {
        let mut entries = Vec::new();
        for &scope in self.scopes.iter() {
            for index in store.matrices.find(&store.file, scope, labels.clone())? {
                entries.push((index, store.matrices.entry(&store.file, index)?));
            }
        }
        Ok(entries)
    }

    /// Calls `visit` with each cell, and may do so once for each graph that has it.
    fn for_each_cell(&self, store: &Store, control: &Control, mut visit: impl FnMut(u32, u32)) -> Result<()> {
        let mut meter = control.meter();
        let stored = self.entries(store, ALL_LABELS)?;
        let stored = stored.iter().map(|(_, entry)| store.matrices.open_entry(&store.file, entry));
        for edges in stored.chain(self.listed.iter().map(|(_, edges)| Ok(edges.clone()))) {
            control.check()?;
            for cell in edges?.load(control)?.cells() {
                let (row, column) = cell?;
                visit(row, column);
                meter.tick(4)?;
            }
        }
        Ok(())
    }

    pub fn edges_of(&self, store: &Store, label: u32) -> Result<Option<Edges>> {
        let make = || {
            let part = |(index, _)| store.matrices.edges(&store.file, index).cloned();
            let mut parts: Vec<_> =
                self.entries(store, label..label + 1)?.into_iter().map(part).collect::<Result<_>>()?;
            parts.extend(self.listed(label).cloned());
            Ok(Edges::merge_of(parts, store.dictionary(Role::Node).len()))
        };
        get_or_make(self.matrices.get(label.into()), make).cloned()
    }

    /// Tells whether a label's edges are in several matrices, so that its statistics are upper bounds.
    pub fn is_merged(&self, store: &Store, label: u32) -> Result<bool> {
        Ok(self.entries(store, label..label + 1)?.len() + usize::from(self.listed(label).is_some()) > 1)
    }

    pub fn stats(&self, store: &Store, label: u32) -> Result<LabelStats> {
        let side = store.dictionary(Role::Node).len();
        let add = |sum: LabelStats, (_, Entry { stats, .. }): (u64, Entry)| LabelStats {
            cells: sum.cells.saturating_add(stats.cells),
            rows: sum.rows.saturating_add(stats.rows).min(side),
            columns: sum.columns.saturating_add(stats.columns).min(side),
        };
        let listed = self.listed(label).map(|edges| edges.size().stats).unwrap_or_default();
        Ok(self.entries(store, label..label + 1)?.into_iter().fold(listed, add))
    }

    pub fn labels(&self, store: &Store) -> Result<Vec<u32>> {
        let mut labels: Vec<u32> = self.entries(store, ALL_LABELS)?.iter().map(|part| part.1.label).collect();
        labels.extend(self.listed.iter().map(|listed| listed.0));
        labels.sort_unstable();
        labels.dedup();
        Ok(labels)
    }

    pub fn members(&self, store: &Store, control: &Control) -> Result<Option<Arc<[u32]>>> {
        let side = store.dictionary(Role::Node).len();
        let make = || {
            let mut members = Vec::new();
            // A small graph must not cost time in proportion to the whole index.
            if self.edges < u64::from(side / 32) {
                self.for_each_cell(store, control, |row, column| members.extend([row, column]))?;
                members.sort_unstable();
                members.dedup();
            } else {
                let mut occurs = vec![false; side as usize];
                self.for_each_cell(store, control, |row, column| {
                    (occurs[row as usize], occurs[column as usize]) = (true, true);
                })?;
                members.extend((0..side).filter(|&node| occurs[node as usize]));
            }
            Ok((members.len() < side as usize).then(|| members.into()))
        };
        get_or_make(&self.members, make).cloned()
    }
}
