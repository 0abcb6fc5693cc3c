//! How large a matrix of edges is, and what reading it costs.
//!
//! These are the only prices of reading: the planner, the searches and the choice of a stored form all
//! use them. They are in rough nanoseconds on one thread, fitted to the per-query times of
//! `benches/peers/compare.py --native`. Only their ratios matter.

/// A descent's visit to one node of a tree, with its rank.
pub(crate) const PER_VISIT: u64 = 8;

/// Finding a row of packed lists, and unpacking one of its cells.
const PER_LIST_ROW: u64 = 20;
const PER_LIST_CELL: u64 = 2;

/// Listing in bulk, for each signature of a tree and for each cell of any form.
const LISTING_PER_SIGNATURE: u64 = 3;
const LISTING_PER_CELL: u64 = 2;

/// Putting a listed cell in its decoded row.
const SORTING_PER_CELL: u64 = 3;

/// The size of one label's matrix.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct LabelStats {
    pub cells: u64,
    /// Distinct subjects.
    pub rows: u32,
    /// Distinct objects.
    pub columns: u32,
}

/// The size of a matrix, as far as it is known without reading that.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct EdgeSize {
    pub stats: LabelStats,
    /// The nodes of its tree; 0 if it is no tree, and so gives a row at once.
    pub signatures: u64,
}

/// What reading some rows of packed lists costs, which have so many cells.
pub(crate) fn list_reading_cost(rows: u64, cells: u64) -> u64 {
    rows.saturating_mul(PER_LIST_ROW).saturating_add(cells.saturating_mul(PER_LIST_CELL))
}

/// What it costs to list so many cells, in no order, that lie under so many signatures.
pub(crate) fn listing_cost(cells: u64, signatures: u64) -> u64 {
    cells.saturating_mul(LISTING_PER_CELL).saturating_add(signatures.saturating_mul(LISTING_PER_SIGNATURE))
}

/// What it costs to list those cells and make rows of them.
pub(crate) fn decoding_cost(cells: u64, signatures: u64) -> u64 {
    listing_cost(cells, signatures).saturating_add(cells.saturating_mul(SORTING_PER_CELL))
}

impl EdgeSize {
    pub fn transposed_if(mut self, transposed: bool) -> Self {
        if transposed {
            std::mem::swap(&mut self.stats.rows, &mut self.stats.columns);
        }
        self
    }

    /// The size of a sum of two matrices of one side, were they to have no cell in common.
    pub fn plus(self, other: Self, side: u32) -> Self {
        let stats = LabelStats {
            cells: self.stats.cells.saturating_add(other.stats.cells),
            rows: self.stats.rows.saturating_add(other.stats.rows).min(side),
            columns: self.stats.columns.saturating_add(other.stats.columns).min(side),
        };
        Self { stats, signatures: self.signatures.saturating_add(other.signatures) }
    }

    /// The mean length of the rows that have cells.
    pub fn fan_out(&self) -> u64 {
        self.stats.cells.div_ceil(self.stats.rows.max(1).into())
    }

    /// Tells whether it is a tree with most cells in full blocks: a signature holds four others at most.
    pub fn is_mostly_full(&self) -> bool {
        self.signatures > 0 && self.stats.cells / 8 > self.signatures
    }

    pub fn decoding_cost(&self) -> u64 {
        decoding_cost(self.stats.cells, self.signatures)
    }
}
