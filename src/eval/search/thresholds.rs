//! Every number that chooses how a search reads its rows.
//!
//! Costs are in the rough nanoseconds of `index::edges`, which prices reading and decoding. Each group names the
//! figures that show its effect, from `benches/peers/compare.py --native --only constant` unless it says otherwise. The
//! evaluator's `grain` takes no part in the choice: it only bounds how small a task is.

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

/// The cost of locating a block and counting its cells, in descents to one row. With a lower value, more blocks are
/// counted and then not decoded.
pub(super) const DESCENTS_PER_DECODE: u64 = 3;

/// A loop is expected to take as many more steps as it has taken, within these bounds. With higher bounds, a large
/// search becomes parallel sooner, and a middling one decodes rows that it does not need.
pub(super) const EXPECTED_STEPS: std::ops::RangeInclusive<u64> = 3..=12;

/// A block of 128 rows with at least this many in the frontier is listed without counting its cells first.
pub(super) const DENSE_ROWS: usize = 32;

/// If at least this many blocks are due in one step, they are decoded together, without counting their cells first.
pub(super) const BLOCKS_IN_BULK: usize = 16;

/// A tree with more cells than this for each signature is mostly full blocks. A descent sends a full block's columns
/// once for all its rows, so such a tree is never listed.
pub(super) const MOST_CELLS_PER_SIGNATURE: u64 = 64;

/// Times that a search reads all cells of some lists before it decodes them. One pass over lists costs
/// what decoding them does, so only rows that are read again can repay that.
pub(super) const PASSES_OVER_LISTS: u64 = 2;

// The cache: the total time of each graph with the cache.

/// Times that a block is expected to be read again once a second query has read it. With more, the
/// cache warms sooner and holds more that is never used.
pub(super) const EXPECTED_REUSE: u64 = 256;

// Many labels: `benches/peers/scale.py labels`.

/// If a transition has more matrices than this, single blocks are not decoded, as each would visit them all.
pub(super) const MOST_MATRICES_PER_BLOCK: usize = 64;

// Lists: the worst query of the synthetic graph.

/// A frontier of at least this many rows is sorted before lists are read.
pub(super) const ROWS_TO_SORT: usize = 256;

// Threads: one thread against two, on searches of a million answers.

/// A step with at least this many nanoseconds of work is worth waking other threads for.
pub(super) const SHARED_WORK: u64 = 1 << 17;

/// Nanoseconds to read one decoded row and mark its nodes.
pub(super) const PER_DECODED_ROW: u64 = 8;

/// A step over lists with fewer rows than this is never shared, as a few hubs may inflate the mean row length.
pub(super) const LEAST_SHARED_LIST_ROWS: usize = 64;

/// Nanoseconds that a task spends chasing the nodes that it finds, before it hands the rest to new tasks.
pub(super) const CHASED_WORK: u64 = 1 << 17;
