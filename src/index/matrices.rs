//! The table of matrices, and the trees that it points to.

use std::{
    ops::Range,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use super::{
    file::IndexFile,
    layout::{Section, Sink, field},
    probe::{Probe, StoredTree},
};
use crate::{
    error::Result,
    matrix::k2::{K2Tree, padded_words},
    once::{Slots, get_or_make},
};

/// Loading this many signatures costs about what a probe's visit to one node does. A tree is probed
/// until that has cost what loading it would.
const SIGNATURES_PER_VISIT: u64 = 160;

/// Each query that asks for a tree makes more of them likely, so the square of their number counts
/// this many times as visits. A tree of 160 KB is then loaded at once, and one of 160 MB by the 32nd.
const VISITS_PER_REQUEST: u64 = 2048;

/// The size of one label's matrix.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct LabelStats {
    pub cells: u64,
    /// Distinct subjects.
    pub rows: u32,
    /// Distinct objects.
    pub columns: u32,
}

/// One matrix. The table is sorted by scope, then label.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Entry {
    /// [`Self::UNION`], [`Self::DEFAULT_GRAPH`], or the id of a named graph plus 2.
    pub scope: u32,
    pub label: u32,
    pub first_word: u64,
    pub signatures: u64,
    pub stats: LabelStats,
}

impl Entry {
    pub const UNION: u32 = 0;
    pub const DEFAULT_GRAPH: u32 = 1;
    const BYTES: u64 = 40;

    /// The scope of a named graph, or of the default graph.
    pub fn scope_of(graph: Option<u32>) -> u32 {
        graph.map_or(Self::DEFAULT_GRAPH, |id| id + 2)
    }

    /// The id of the named graph that this belongs to, if any.
    pub fn named_graph(&self) -> Option<u32> {
        self.scope.checked_sub(2)
    }

    pub fn write(&self, sink: &mut impl Sink) -> Result<()> {
        sink.put(bytemuck::bytes_of(&[self.scope, self.label]))?;
        sink.put(bytemuck::bytes_of(&[self.first_word, self.signatures, self.stats.cells]))?;
        sink.put(bytemuck::bytes_of(&[self.stats.rows, self.stats.columns]))
    }

    fn read(bytes: &[u8]) -> Self {
        Self {
            scope: field(bytes, 0),
            label: field(bytes, 4),
            first_word: field(bytes, 8),
            signatures: field(bytes, 16),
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
    tree: OnceLock<Arc<K2Tree>>,
    /// What probes have cost.
    visits: AtomicU64,
    requests: AtomicU64,
}

/// The union's matrices come first, so there a label is its own index.
pub(super) struct Matrices {
    len: u64,
    labels: u32,
    named_graphs: u32,
    side: u32,
    trees: Slots<Slot>,
}

impl Slot {
    fn visits_left(&self, file: &IndexFile, entry: &Entry) -> u64 {
        let can_probe = file.len(Section::TreeCounts) > 0;
        (u64::from(can_probe) * entry.signatures / SIGNATURES_PER_VISIT)
            .saturating_sub(self.visits.load(Relaxed))
    }
}

impl Matrices {
    pub fn open(file: &IndexFile, sizes: Sizes) -> Result<Self> {
        let Sizes { nodes: side, labels, named_graphs } = sizes;
        let len = file.len(Section::Matrices) / Entry::BYTES;
        if len < labels.into() || len * Entry::BYTES != file.len(Section::Matrices) {
            return Err(file.malformed(Section::Matrices));
        }
        Ok(Self { len, labels, named_graphs, side, trees: Slots::new(len) })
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
        let possible = rows.max(columns) <= self.side
            && (u64::from(rows.max(columns).max(1))..=u64::from(rows) * u64::from(columns)).contains(&cells)
            && entry.signatures / 2 <= file.len(Section::Trees);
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

    /// The tree of an entry, checked on first use and then kept.
    #[inline]
    pub fn tree(&self, file: &IndexFile, index: u64) -> Result<&Arc<K2Tree>> {
        get_or_make(&self.trees.get(index).tree, || self.load(file, &self.entry(file, index)?).map(Arc::new))
    }

    /// The tree of an entry, if it has been loaded or is now worth loading.
    #[inline]
    pub fn ready_tree(&self, file: &IndexFile, index: u64) -> Result<Option<&Arc<K2Tree>>> {
        let slot = self.trees.get(index);
        if let Some(tree) = slot.tree.get() {
            return Ok(Some(tree));
        }
        let earlier = slot.requests.fetch_add(1, Relaxed);
        slot.visits.fetch_add((2 * earlier + 1) * VISITS_PER_REQUEST, Relaxed);
        let is_due = slot.visits_left(file, &self.entry(file, index)?) == 0;
        is_due.then(|| self.tree(file, index)).transpose()
    }

    /// Adds a row to the probe's columns, and tells its cost; none if the tree had better be loaded.
    pub fn probe(
        &self,
        file: &IndexFile,
        index: u64,
        transposed: bool,
        row: u32,
        probe: &mut Probe,
    ) -> Result<Option<u64>> {
        let slot = self.trees.get(index);
        let entry = self.entry(file, index)?;
        let left @ 1.. = slot.visits_left(file, &entry) else { return Ok(None) };
        let tree = StoredTree { first_word: entry.first_word, signatures: entry.signatures, side: self.side };
        let visits = probe.read(file, tree, transposed, row, left)?;
        slot.visits.fetch_add(visits.unwrap_or(left), Relaxed);
        Ok(visits)
    }

    /// The tree of an entry, for one pass over it.
    pub fn load(&self, file: &IndexFile, entry: &Entry) -> Result<K2Tree> {
        let words = file.words(entry.first_word, padded_words(entry.signatures))?;
        let cause = match K2Tree::from_words(words, entry.signatures, self.side) {
            Ok(tree) if tree.cells() == entry.stats.cells => return Ok(tree),
            Ok(_) => "it has the wrong number of cells",
            Err(cause) => cause,
        };
        Err(file.damaged(format_args!("the matrix of label {} is no tree: {cause}", entry.label)))
    }
}
