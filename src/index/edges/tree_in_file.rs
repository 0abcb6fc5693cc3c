//! A stored tree, whose rows are probed where they lie until loading it is cheaper.

use std::sync::{
    Arc, OnceLock,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use super::{
    handle::{LazyEdges, RowCursor},
    loaded::Loaded,
    size::PER_VISIT,
};
use crate::{
    control::{Control, Meter},
    error::Result,
    index::{file::IndexFile, layout::Section, probe::StoredTree},
    matrix::{
        RowSink,
        k2::{K2Tree, padded_words},
    },
    once::get_or_make,
};

/// Loading this many signatures costs about what a probe's visit to one node does. A tree is probed
/// until that has cost what loading it would.
const SIGNATURES_PER_VISIT: u64 = 160;

/// Each query that asks for a tree makes more of them likely, so the square of their number counts
/// this many times as visits. A tree of 160 KB is then loaded at once, and one of 160 MB by the 32nd.
const VISITS_PER_REQUEST: u64 = 2048;

pub(in crate::index) struct TreeInFile {
    file: Arc<IndexFile>,
    place: StoredTree,
    label: u32,
    cells: u64,
    tree: OnceLock<Arc<K2Tree>>,
    /// What probes and requests have counted so far.
    visits: AtomicU64,
    requests: AtomicU64,
}

impl TreeInFile {
    pub fn new(file: &Arc<IndexFile>, place: StoredTree, label: u32, cells: u64) -> Self {
        let (visits, requests) = Default::default();
        Self { file: Arc::clone(file), place, label, cells, tree: OnceLock::new(), visits, requests }
    }

    fn visits_left(&self) -> u64 {
        // Version 1 lacks the counts that a probe needs.
        let can_probe = self.file.len(Section::TreeCounts) > 0;
        (u64::from(can_probe) * self.place.signatures / SIGNATURES_PER_VISIT)
            .saturating_sub(self.visits.load(Relaxed))
    }

    /// Checks all of the tree's structure, and adds its rank support.
    fn read_whole(&self) -> Result<Arc<K2Tree>> {
        let StoredTree { first_word, signatures, side } = self.place;
        let words = self.file.words(first_word, padded_words(signatures))?;
        let cause = match K2Tree::from_words(words, signatures, side) {
            Ok(tree) if tree.cells() == self.cells => return Ok(Arc::new(tree)),
            Ok(_) => "it has the wrong number of cells",
            Err(cause) => cause,
        };
        Err(self.file.damaged(format_args!("the matrix of label {} is no tree: {cause}", self.label)))
    }

    fn loaded(&self) -> Result<Loaded> {
        let tree = get_or_make(&self.tree, || self.read_whole())?;
        Ok(Loaded::Tree { tree: Arc::clone(tree), transposed: false })
    }
}

impl LazyEdges for TreeInFile {
    fn ready(&self) -> Result<Option<Loaded>> {
        if self.tree.get().is_none() {
            let earlier = self.requests.fetch_add(1, Relaxed);
            self.visits.fetch_add((2 * earlier + 1) * VISITS_PER_REQUEST, Relaxed);
            if self.visits_left() > 0 {
                return Ok(None);
            }
        }
        self.loaded().map(Some)
    }

    fn probe(
        &self,
        transposed: bool,
        rows: &mut &[u32],
        RowCursor { probe, .. }: &mut RowCursor,
        sink: &mut dyn RowSink,
        meter: &mut Meter<'_>,
    ) -> Result<u64> {
        let mut all_visits = 0;
        while let (Some((&row, rest)), left @ 1..) = (rows.split_first(), self.visits_left()) {
            probe.columns.clear();
            let in_matrix = row < self.place.side;
            let visits =
                if in_matrix { probe.read(&self.file, self.place, transposed, row, left)? } else { Some(0) };
            self.visits.fetch_add(visits.unwrap_or(left), Relaxed);
            let Some(visits) = visits else { break };
            all_visits += visits;
            meter.tick(4 * visits as usize)?;
            if !probe.columns.is_empty() {
                sink.cells(&[row], &probe.columns)?;
            }
            *rows = rest;
        }
        Ok(PER_VISIT * all_visits)
    }

    fn load(&self, _: &Control) -> Result<Loaded> {
        self.loaded()
    }
}
