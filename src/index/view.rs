//! Views of some of the graphs of a dataset.

use std::{
    ops::Range,
    sync::{Arc, OnceLock},
};

use super::{
    edges::{Edges, LabelStats},
    layout::Role,
    matrices::Entry,
    store::Store,
};
use crate::{
    control::Control,
    error::Result,
    once::{Slots, get_or_make},
};

pub(super) const ALL_LABELS: Range<u32> = 0..u32::MAX;

/// A choice of graphs, and what has been worked out for it so far.
pub(super) struct View {
    pub scopes: Arc<[u32]>,
    pub edges: u64,
    matrices: Slots<OnceLock<Option<Edges>>>,
    members: OnceLock<Option<Arc<[u32]>>>,
}

impl View {
    pub fn new(store: &Store, scopes: Vec<u32>, edges: u64) -> Self {
        let matrices = Slots::new(store.dictionary(Role::Label).len().into());
        Self { scopes: scopes.into(), edges, matrices, members: OnceLock::new() }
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

    /// Calls `visit` with each cell, once for each graph that has it.
    fn for_each_cell(&self, store: &Store, control: &Control, mut visit: impl FnMut(u32, u32)) -> Result<()> {
        let mut meter = control.meter();
        for (_, entry) in self.entries(store, ALL_LABELS)? {
            control.check()?;
            for cell in store.matrices.open_entry(&store.file, &entry)?.load(control)?.cells() {
                let (row, column) = cell?;
                visit(row, column);
                meter.tick(4)?;
            }
        }
        Ok(())
    }

    pub fn edges_of(&self, store: &Store, label: u32) -> Result<Option<Edges>> {
        let make = || {
            let part = |index| store.matrices.edges(&store.file, index).cloned();
            let parts = self.indices(store, label)?.into_iter().map(part).collect::<Result<_>>()?;
            Ok(Edges::merge_of(parts, store.dictionary(Role::Node).len()))
        };
        get_or_make(self.matrices.get(label.into()), make).cloned()
    }

    /// The places in the table of a label's matrices.
    pub fn indices(&self, store: &Store, label: u32) -> Result<Vec<u64>> {
        Ok(self.entries(store, label..label + 1)?.into_iter().map(|(index, _)| index).collect())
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
