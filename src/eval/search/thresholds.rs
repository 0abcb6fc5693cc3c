//! Every number that chooses between the routes of a search.
//!
//! Costs are in the rough nanoseconds of `index::edges`, which prices reading and decoding. Each group
//! names the figures that show its effect, from `benches/peers/compare.py --native --only constant`
//! unless it says otherwise. The evaluator's `grain` chooses no route: it only bounds how small a task is.

// Descending a tree against decoding it: the total time of each graph with no cache.

/// Nanoseconds for a descent to one row, until a search has measured its own.
pub(super) const FIRST_DESCENT: u64 = 300;

/// Nanoseconds that each further row of a block, and each cell found, add to a descent.
pub(super) const DESCENT_PER_ROW: u64 = 50;
pub(super) const DESCENT_PER_CELL: u64 = 12;

/// Nanoseconds that decoding takes besides its cells: for each block of the table, for each matrix, and
/// for each subtree that a block lies in.
pub(super) const DECODE_PER_BLOCK: u64 = 200;
pub(super) const DECODE_PER_MATRIX: u64 = 400;
pub(super) const DECODE_PER_SUBTREE: u64 = 100;

/// Descents to one row that it costs to find and weigh a block. With fewer, more blocks are weighed in vain.
pub(super) const DESCENTS_PER_DECODE: u64 = 3;

/// Steps that a loop is expected to go on for: as many as it has made, within these bounds. With more, a
/// large search is parallel sooner, and a middling one decodes in vain.
pub(super) const EXPECTED_STEPS: std::ops::RangeInclusive<u64> = 3..=12;

/// Rows of a frontier in one block of 128, from which the block is listed without being weighed.
pub(super) const DENSE_ROWS: usize = 32;

/// Blocks that are due in one step, from which they are decoded together without being weighed.
pub(super) const BLOCKS_IN_BULK: usize = 16;

/// Cells for each signature, above which a tree is mostly full blocks. A descent sends those once for
/// all their rows, so such a tree is never listed.
pub(super) const MOST_CELLS_PER_SIGNATURE: u64 = 64;

/// Times that a search reads all cells of some lists before it decodes them. One pass over lists costs
/// what decoding them does, so only rows that are read again can repay that.
pub(super) const PASSES_OVER_LISTS: u64 = 2;

// The cache: the total time of each graph with the cache.

/// Times that a block is expected to be read again once a second query has read it. With more, the
/// cache warms sooner and holds more that is never used.
pub(super) const EXPECTED_REUSE: u64 = 256;

// Many labels: `benches/peers/scale.py labels`.

/// Labels in a set, above which a step asks the index for the labels of each node.
pub(super) const MOST_SEPARATE_LABELS: u32 = 8;

/// Matrices of a transition, above which single blocks are not decoded, as each would visit them all.
pub(super) const MOST_MATRICES_PER_BLOCK: usize = 64;

// Lists: the worst query of the synthetic graph.

/// Rows of a frontier, from which sorting it pays before lists are read.
pub(super) const ROWS_TO_SORT: usize = 256;

// Threads: one thread against two, on searches of a million answers.

/// Nanoseconds of work in a step, from which it is worth waking other threads.
pub(super) const SHARED_WORK: u64 = 1 << 17;

/// Nanoseconds to read one decoded row and mark its nodes.
pub(super) const PER_DECODED_ROW: u64 = 8;

/// Rows of lists, below which a step is not shared whatever their mean length, which a few hubs may make.
pub(super) const LEAST_SHARED_LIST_ROWS: usize = 64;

/// Nanoseconds for which a task of a loop goes on from the nodes that it finds, before it hands the rest on.
pub(super) const CHASED_WORK: u64 = 1 << 17;
