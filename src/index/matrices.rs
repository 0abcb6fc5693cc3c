//! The table of matrices, and the trees and lists that it points to.

use std::{
    fmt,
    ops::Range,
    sync::{Arc, OnceLock},
};

use super::{
    edges::{EdgeSize, Edges, LabelStats, Loaded, TreeInFile},
    file::IndexFile,
    layout::{Section, Sink, field},
    lists::Lists,
    probe::StoredTree,
};
use crate::{
    control::Control,
    error::Result,
    matrix::k2::{K2Tree, pack, padded_words},
    once::{Slots, get_or_make},
};

/// How an index stores the edges of a label. [`Layout`](crate::Layout) chooses. It displays in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum StoredForm {
    /// A k²-tree: the smallest form, in which a row can cost the square root of the label's edges.
    Tree,
    /// Packed lists by rows and by columns, which give any row in constant time.
    Lists,
}

impl fmt::Display for StoredForm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Tree { "tree" } else { "lists" })
    }
}

/// One matrix. The table is sorted by scope, then label.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    /// [`Self::UNION`], [`Self::DEFAULT_GRAPH`], or the id of a named graph plus 2.
    pub scope: u32,
    pub label: u32,
    pub form: StoredForm,
    /// Where it starts in the section of its form.
    pub first_word: u64,
    /// The signatures of a tree, or the words of lists.
    pub length: u64,
    pub stats: LabelStats,
}

impl Entry {
    pub const UNION: u32 = 0;
    pub const DEFAULT_GRAPH: u32 = 1;
    const BYTES: u64 = 40;
    /// The bit of the stored length that marks lists.
    const IS_LISTS: u64 = 1 << 63;

    /// The scope of a named graph, or of the default graph.
    pub fn scope_of(graph: Option<u32>) -> u32 {
        graph.map_or(Self::DEFAULT_GRAPH, |id| id + 2)
    }

    /// The id of the named graph that this belongs to, if any.
    pub fn named_graph(&self) -> Option<u32> {
        Self::graph_of(self.scope)
    }

    /// The id of the named graph that a scope is, if any.
    pub fn graph_of(scope: u32) -> Option<u32> {
        scope.checked_sub(2)
    }

    /// Stands for the edges that a listed graph has of one label, for which the file has no matrix.
    pub(super) fn listed(graph: u32, label: u32, stats: LabelStats) -> Self {
        Self {
            scope: Self::scope_of(Some(graph)),
            label,
            form: StoredForm::Lists,
            first_word: 0,
            length: 0,
            stats,
        }
    }

    pub(super) fn is_listed(&self) -> bool {
        self.form == StoredForm::Lists && self.length == 0
    }

    /// The words that it takes in its section.
    pub fn words(&self) -> u64 {
        if self.form == StoredForm::Tree { padded_words(self.length) } else { self.length }
    }

    /// Its size in memory, with the rank support of a tree.
    pub fn loaded_bytes(&self) -> u64 {
        if self.form == StoredForm::Tree { K2Tree::bytes_for(self.length) } else { 8 * self.length }
    }

    pub fn write(&self, sink: &mut impl Sink) -> Result<()> {
        let length = self.length | if self.form == StoredForm::Lists { Self::IS_LISTS } else { 0 };
        sink.put(bytemuck::bytes_of(&[self.scope, self.label]))?;
        sink.put(bytemuck::bytes_of(&[self.first_word, length, self.stats.cells]))?;
        sink.put(bytemuck::bytes_of(&[self.stats.rows, self.stats.columns]))
    }

    fn read(bytes: &[u8]) -> Self {
        let length: u64 = field(bytes, 16);
        Self {
            scope: field(bytes, 0),
            label: field(bytes, 4),
            form: if length & Self::IS_LISTS == 0 { StoredForm::Tree } else { StoredForm::Lists },
            first_word: field(bytes, 8),
            length: length & !Self::IS_LISTS,
            stats: LabelStats { cells: field(bytes, 24), rows: field(bytes, 32), columns: field(bytes, 36) },
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Sizes {
    pub nodes: u32,
    pub labels: u32,
    pub named_graphs: u32,
}

#[derive(Default)]
struct Slot {
    edges: OnceLock<Edges>,
    /// The lists that were made of a tree, to number its edges.
    lists: OnceLock<Arc<Lists>>,
}

/// The union's matrices come first, so there a label is its own index.
pub(super) struct Matrices {
    len: u64,
    labels: u32,
    named_graphs: u32,
    side: u32,
    slots: Slots<Slot>,
}

impl Matrices {
    pub fn open(file: &IndexFile, sizes: Sizes) -> Result<Self> {
        let Sizes { nodes: side, labels, named_graphs } = sizes;
        let len = file.len(Section::Matrices) / Entry::BYTES;
        if len < labels.into() || len * Entry::BYTES != file.len(Section::Matrices) {
            return Err(file.malformed(Section::Matrices));
        }
        Ok(Self { len, labels, named_graphs, side, slots: Slots::new(len) })
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    #[inline]
    pub fn entry(&self, file: &IndexFile, index: u64) -> Result<Entry> {
        let entry = Entry::read(file.section(Section::Matrices).read(index * Entry::BYTES, Entry::BYTES)?);
        let LabelStats { cells, rows, columns } = entry.stats;
        let placed = if index < self.labels.into() {
            entry.scope == Entry::UNION && u64::from(entry.label) == index
        } else {
            entry.scope != Entry::UNION
                && entry.named_graph().unwrap_or(0) < self.named_graphs
                && entry.label < self.labels
        };
        let section = if entry.form == StoredForm::Tree { Section::Trees } else { Section::Lists };
        let possible = rows.max(columns) <= self.side
            && (u64::from(rows.max(columns).max(1))..=u64::from(rows) * u64::from(columns)).contains(&cells)
            && entry.first_word.saturating_add(entry.words()) <= file.len(section) / 8;
        if placed && possible { Ok(entry) } else { Err(file.malformed(Section::Matrices)) }
    }

    /// The indices of the matrices of one graph that have one of `labels`.
    pub fn find(&self, file: &IndexFile, scope: u32, labels: Range<u32>) -> Result<Range<u64>> {
        let first_from = |mut low: u64, label: u32| -> Result<u64> {
            let mut high = self.len;
            while low < high {
                let middle = low.midpoint(high);
                let entry = self.entry(file, middle)?;
                if (entry.scope, entry.label) < (scope, label) {
                    low = middle + 1;
                } else {
                    high = middle;
                }
            }
            Ok(low)
        };
        let start = first_from(self.labels.into(), labels.start)?;
        Ok(start..first_from(start, labels.end)?)
    }

    /// The matrix of an entry, the same one every time.
    #[inline]
    pub fn edges(&self, file: &Arc<IndexFile>, index: u64) -> Result<&Edges> {
        get_or_make(&self.slots.get(index).edges, || self.open_entry(file, &self.entry(file, index)?))
    }

    /// The matrix of an entry, for one pass over it.
    pub fn open_entry(&self, file: &Arc<IndexFile>, entry: &Entry) -> Result<Edges> {
        let &Entry { first_word, length, stats, label, .. } = entry;
        Ok(match entry.form {
            StoredForm::Tree => {
                let place = StoredTree { first_word, signatures: length, side: self.side };
                let tree = TreeInFile::new(file, place, label, stats.cells);
                Edges::lazy(Arc::new(tree), EdgeSize { stats, signatures: length })
            }
            StoredForm::Lists => {
                let lists =
                    Lists::stored(file, 8 * first_word..8 * (first_word + length), self.side, stats.cells)?;
                Edges::loaded(Loaded::from_lists(lists), stats)
            }
        })
    }

    /// The matrix of an entry as lists. Those of a tree are made in memory, and kept.
    pub fn lists(&self, file: &Arc<IndexFile>, index: u64, control: &Control) -> Result<Arc<Lists>> {
        let make = || {
            let tree = match self.edges(file, index)?.load(control)? {
                Loaded::Lists { lists, .. } => return Ok(lists),
                tree => tree,
            };
            let (mut cells, mut charge, mut meter) = (Vec::new(), control.empty_charge(), control.meter());
            charge.reserve(&mut cells, usize::try_from(tree.cell_count()).unwrap_or(usize::MAX))?;
            for cell in tree.cells() {
                cells.push(cell.map(|(row, column)| pack(row, column))?);
                meter.tick(4)?;
            }
            Lists::from_cells(self.side, cells, control).map(Arc::new)
        };
        get_or_make(&self.slots.get(index).lists, make).cloned()
    }
}
