//! When a search descends a tree, when it decodes rows, and when it shares a step with other threads.
//!
//! Descending is renting and decoding is buying: a block is decoded once the descents into it have
//! cost what that would. A descent into a hierarchy that is numbered in order meets a few dozen
//! nodes, and one into a scattered matrix thousands, so their cost is measured and not assumed.
//! All costs are in rough nanoseconds.

use std::sync::atomic::Ordering::Relaxed;

use crate::eval::state::row_table::{BLOCK_BYTES, BLOCK_ROWS, Slot};

/// A descent's visit to one node, with its rank.
const PER_VISIT: u64 = 8;
/// What a descent to one row is taken to cost before any has been measured.
const FIRST_DESCENT: u64 = 300;
/// What each further row of a block, and each cell found, add to a descent.
const PER_ROW: u64 = 50;
const PER_CELL: u64 = 12;

/// Decoding: for each block, each tree, each subtree of a block, each signature and each cell.
const DECODE_PER_BLOCK: u64 = 200;
const DECODE_PER_TREE: u64 = 400;
const DECODE_PER_SUBTREE: u64 = 100;
const DECODE_PER_SIGNATURE: u64 = 2;
const DECODE_PER_CELL: u64 = 6;

/// However scattered a block is, finding and weighing it costs this many descents to one row.
/// With less, more blocks are weighed in vain.
const DESCENTS_PER_DECODE: u64 = 3;

/// A block that an earlier query read too is likely to be read many more times, so those descents
/// count this many times over. With more, the cache warms sooner and holds more that is never used.
const EXPECTED_REUSE: u64 = 256;

/// A loop is taken to go on for as many steps as it has made, within these bounds, and the cost of
/// its next step counts that many times towards decoding everything. With more, a large search is
/// parallel sooner, and a middling one decodes in vain. Threads do not enter, so more never hurt.
const LEAST_EXPECTED_STEPS: u64 = 3;
const MOST_EXPECTED_STEPS: u64 = 12;

/// Before a step from many rows, descents are measured on so many runs of so many of them, unless
/// they have been already. Those rows are read twice, which must be little beside the step.
const SAMPLED_RUNS: usize = 8;
const SAMPLED_RUN_ROWS: usize = 32;
const ROWS_TO_SAMPLE: usize = 1 << 14;

/// From this many blocks that are due in one step, they are decoded together and not weighed first.
const BLOCKS_IN_BULK: usize = 16;

/// A block of which the frontier has this many rows is listed without a look at its price.
const DENSE_ROWS: usize = BLOCK_ROWS / 4;

/// The grains of cells from which listing, or a step over decoded rows, is worth waking other threads.
const GRAINS_TO_SHARE_LISTING: u64 = 4;
const GRAINS_TO_SHARE_STEP: u64 = 4;

/// A tree with more cells than this for each signature is mostly full blocks, which a descent sends
/// once for all their rows, and is never listed.
const MOST_CELLS_PER_SIGNATURE: u64 = 64;

/// The size of all the trees of a way.
#[derive(Clone, Copy, Default)]
pub(super) struct Size {
    pub trees: u64,
    pub cells: u64,
    pub signatures: u64,
    /// The rows that have cells, counted for each tree.
    pub rows: u64,
    pub side: u64,
}

impl Size {
    /// Takes in more trees. Totals are capped far above any that could be listed, so that no price overflows.
    pub fn add(&mut self, more: Self) {
        let sum = |own: u64, other: u64, most: u64| own.saturating_add(other).min(most);
        self.trees += more.trees;
        self.cells = sum(self.cells, more.cells, 1 << 52);
        self.signatures = sum(self.signatures, more.signatures, 1 << 44);
        self.rows = sum(self.rows, more.rows, 1 << 52);
    }

    pub fn fan_out(&self) -> u64 {
        self.cells.div_ceil(self.rows.min(self.side).max(1))
    }

    pub fn can_be_listed(&self) -> bool {
        self.cells / MOST_CELLS_PER_SIGNATURE <= self.signatures
    }

    fn blocks(&self) -> u64 {
        self.rows.min(self.side.div_ceil(BLOCK_ROWS as u64))
    }

    /// At most what a complete table takes, with the lists that it is made from.
    pub fn table_bytes(&self) -> u64 {
        self.cells.saturating_mul(6).saturating_add(BLOCK_BYTES * self.blocks())
    }

    /// What listing all cells costs, and putting them in a table if they are `kept`.
    fn price(&self, kept: bool) -> u64 {
        let listing = DECODE_PER_TREE * self.trees + DECODE_PER_SIGNATURE * self.signatures;
        let per_cell = if kept { DECODE_PER_CELL } else { DECODE_PER_CELL / 2 };
        listing + self.cells.saturating_mul(per_cell) + u64::from(kept) * DECODE_PER_BLOCK * self.blocks()
    }
}

/// What one search has spent on one way.
#[derive(Default)]
pub(super) struct Ledger {
    pub size: Size,
    /// What a complete table would have spared it.
    pub wasted: u64,
    /// The steps that have missed rows.
    pub steps: u64,
    /// The cost of the descents so far, had they met no hubs, and the sum of their [`breadth`].
    typical_cost: u64,
    breadth: u64,
}

/// How many descents to one row it is like to descend to some rows of a block at once.
pub(super) fn breadth(rows: usize) -> u64 {
    if rows < 2 { 1 } else { (rows as f32).sqrt().ceil() as u64 }
}

pub(super) fn is_dense(rows: usize) -> bool {
    rows >= DENSE_ROWS
}

pub(super) fn is_bulk(blocks: usize) -> bool {
    blocks >= BLOCKS_IN_BULK
}

pub(super) fn shares_listing(cells: u64, grain: u64) -> bool {
    cells >= grain.saturating_mul(GRAINS_TO_SHARE_LISTING)
}

/// The least frontier whose step is shared. A row weighs about two cells.
pub(super) fn wide_frontier(grain: u64) -> usize {
    usize::try_from(grain.saturating_mul(GRAINS_TO_SHARE_STEP) / 2).unwrap_or(usize::MAX)
}

impl Ledger {
    /// The likely cost of a descent to one row, in all trees.
    fn rate(&self) -> u64 {
        (FIRST_DESCENT + self.typical_cost) / (1 + self.breadth)
    }

    /// The runs of some ascending rows to descend to first, so that the choice for the rest is no guess.
    pub fn sample<'r>(&self, rows: &'r [u32]) -> impl Iterator<Item = &'r [u32]> + use<'r> {
        let runs = if self.breadth == 0 && rows.len() >= ROWS_TO_SAMPLE { SAMPLED_RUNS } else { 0 };
        (0..runs).map(|run| &rows[rows.len() / SAMPLED_RUNS * run..][..SAMPLED_RUN_ROWS])
    }

    /// The likely cost of a descent to some rows of one block.
    pub fn descent(&self, rows: usize) -> u64 {
        let one_by_one = PER_CELL
            .saturating_mul(self.size.fan_out())
            .saturating_add(PER_ROW)
            .saturating_mul(rows as u64 - 1);
        (self.rate() * breadth(rows)).max(one_by_one)
    }

    /// The likely cost of some rows of one block, by a descent or by decoding the block.
    pub fn outlook(&self, rows: usize) -> u64 {
        let weighing = if is_dense(rows) { 0 } else { self.least_price() };
        self.descent(rows).min(weighing + self.mean_price())
    }

    /// A block's share of decoding everything.
    pub fn mean_price(&self) -> u64 {
        self.size.price(true) / self.size.blocks().max(1)
    }

    /// The least that decoding a block is likely to cost.
    pub fn least_price(&self) -> u64 {
        DECODE_PER_BLOCK + DECODE_PER_TREE * self.size.trees + DESCENTS_PER_DECODE * self.rate()
    }

    /// What decoding a block costs that lies in so many subtrees and has so many cells.
    pub fn block_price(&self, subtrees: u64, cells: u64) -> u64 {
        let per_cell = DECODE_PER_CELL + DECODE_PER_SIGNATURE * self.size.signatures / self.size.cells.max(1);
        (DECODE_PER_BLOCK + DECODE_PER_SUBTREE * subtrees).saturating_add(cells.saturating_mul(per_cell))
    }

    /// Notes a descent of some [`breadth`] to so many rows. Returns its cost.
    pub fn note_descent(&mut self, breadth: u64, rows: usize, visits: u64, cells: u64) -> u64 {
        let cost = PER_VISIT * visits;
        let expected = self.size.fan_out().saturating_mul(2 * rows as u64);
        self.wasted += cost;
        self.typical_cost += cost / (cells / expected.max(1)).max(1);
        self.breadth += breadth;
        cost
    }

    /// Tells whether to list all cells before a step that would cost `outlook`. Earlier queries have
    /// wasted `earlier`, which counts only if the cells are kept for later ones.
    pub fn is_whole_due(&self, outlook: u64, repeats: bool, kept: bool, earlier: u64) -> bool {
        let price = self.size.price(kept);
        let own = match repeats {
            true => outlook
                .saturating_mul(self.steps.clamp(LEAST_EXPECTED_STEPS, MOST_EXPECTED_STEPS))
                .saturating_add(self.wasted),
            false => outlook,
        };
        own.saturating_add(earlier) >= price
    }

    /// The least that a step from so many rows is likely to cost, by their share of all rows.
    pub fn share_of_whole(&self, rows: usize) -> u64 {
        (self.size.price(true) / self.size.side.max(1)).saturating_mul(rows as u64)
    }
}

impl Slot {
    /// Counts a cost of one search against a block, and gives all that counts so far.
    pub(super) fn spend(&self, visitor: u32, cost: u64) -> u64 {
        let is_own = self.visitor.load(Relaxed) == visitor;
        let before = u64::from(self.spent.load(Relaxed)) * if is_own { 1 } else { EXPECTED_REUSE };
        // Searches that race here lose some of each other's counts, which only delays a decision.
        let spent = u32::try_from(before.saturating_add(cost)).unwrap_or(u32::MAX);
        self.spent.store(spent, Relaxed);
        self.visitor.store(visitor, Relaxed);
        spent.into()
    }
}
