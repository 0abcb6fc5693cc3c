//! What a search has spent on reading rows, and whether decoding them would now be cheaper.
//!
//! This is the ski-rental problem: a block is decoded once reading its rows has cost as much as decoding it would. A
//! *descent* reads rows from a k²-tree, from the root down. It visits a few dozen tree nodes in a well-ordered
//! hierarchy and thousands in a scattered matrix, so its cost is measured and not assumed.

use std::sync::atomic::Ordering::Relaxed;

use super::thresholds::*;
use crate::{
    eval::state::row_table::{BLOCK_BYTES, BLOCK_ROWS, Slot},
    index::{decoding_cost, list_reading_cost, listing_cost},
};

/// The size of all the matrices of a transition.
#[derive(Clone, Copy, Default)]
pub(super) struct Size {
    pub matrices: u64,
    pub cells: u64,
    pub signatures: u64,
    /// How many of the cells are stored in trees.
    pub tree_cells: u64,
    /// The rows that have cells, counted for each matrix.
    pub rows: u64,
    pub side: u64,
}

impl Size {
    /// Adds more matrices to the totals. These are capped far above anything that could be listed, so that no cost
    /// overflows.
    pub fn add(&mut self, matrices: u64, cells: u64, signatures: u64, rows: u64) {
        let sum = |own: u64, other: u64, most: u64| own.saturating_add(other).min(most);
        self.matrices += matrices;
        self.cells = sum(self.cells, cells, 1 << 52);
        self.tree_cells = sum(self.tree_cells, if signatures > 0 { cells } else { 0 }, 1 << 52);
        self.signatures = sum(self.signatures, signatures, 1 << 44);
        self.rows = sum(self.rows, rows, 1 << 52);
    }

    pub fn fan_out(&self) -> u64 {
        self.cells.div_ceil(self.rows.min(self.side).max(1))
    }

    pub fn can_be_listed(&self) -> bool {
        self.tree_cells / MOST_CELLS_PER_SIGNATURE <= self.signatures + (self.cells - self.tree_cells)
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
        let cells = match kept {
            true => decoding_cost(self.cells, self.signatures) + DECODE_PER_BLOCK * self.blocks(),
            false => listing_cost(self.cells, self.signatures),
        };
        DECODE_PER_MATRIX * self.matrices + cells
    }

    /// The cost of decoding `cells` of the cells, at the mean number of signatures for each.
    pub fn decoding_cost_of(&self, cells: u64) -> u64 {
        decoding_cost(cells, (self.signatures / self.cells.max(1)).saturating_mul(cells))
    }

    /// What a row costs where all matrices are lists.
    pub fn list_row_cost(&self) -> u64 {
        list_reading_cost(self.matrices, self.fan_out())
    }
}

/// What one search has spent on one transition.
#[derive(Default)]
pub(super) struct Costs {
    pub size: Size,
    /// Whether all the matrices give a row in constant time, as lists do.
    pub is_direct: bool,
    /// The cost so far that a complete table would have avoided.
    pub wasted: u64,
    /// How many steps have needed rows that were not decoded.
    pub steps: u64,
    cells_read: u64,
    /// The cost of the descents so far, had they met no hubs, and the sum of their [`breadth`].
    typical_cost: u64,
    breadth: u64,
}

/// The cost of one descent to `rows` rows of a block, in descents to a single row: the square root of `rows`.
pub(super) fn breadth(rows: usize) -> u64 {
    if rows < 2 { 1 } else { (rows as f32).sqrt().ceil() as u64 }
}

impl Costs {
    pub fn new(size: Size, is_direct: bool) -> Self {
        Self { size, is_direct, ..Self::default() }
    }

    /// The likely cost of finding one row, in all matrices.
    fn rate(&self) -> u64 {
        match self.is_direct {
            true => list_reading_cost(self.size.matrices, 0),
            false => (FIRST_DESCENT + self.typical_cost) / (1 + self.breadth),
        }
    }

    /// The likely cost of reading some rows of one block.
    pub fn reading(&self, rows: usize) -> u64 {
        if self.is_direct {
            // A read counts as at least one descent, so that the cache fills as early for lists as for trees.
            return FIRST_DESCENT.max(self.rate() * rows as u64);
        }
        let per_row = DESCENT_PER_CELL.saturating_mul(self.size.fan_out()).saturating_add(DESCENT_PER_ROW);
        (self.rate() * breadth(rows)).max(per_row.saturating_mul(rows as u64 - 1))
    }

    /// The likely cost of some rows of one block, by reading them or by decoding the block.
    pub fn outlook(&self, rows: usize) -> u64 {
        let weighing = if rows >= DENSE_ROWS { 0 } else { self.least_price() };
        self.reading(rows).min(weighing + self.mean_price())
    }

    /// A block's share of decoding everything.
    pub fn mean_price(&self) -> u64 {
        self.size.price(true) / self.size.blocks().max(1)
    }

    /// The least that decoding a block is likely to cost.
    pub fn least_price(&self) -> u64 {
        DECODE_PER_BLOCK + DECODE_PER_MATRIX * self.size.matrices + DESCENTS_PER_DECODE * self.rate()
    }

    /// The cost of decoding a block that spans `subtrees` subtrees and has `cells` cells.
    pub fn block_price(&self, subtrees: u64, cells: u64) -> u64 {
        (DECODE_PER_BLOCK + DECODE_PER_SUBTREE * subtrees).saturating_add(self.size.decoding_cost_of(cells))
    }

    /// Records a read of `rows` rows with the given [`breadth`], which spent `finding` on locating them and gave
    /// `cells` cells. Returns its total cost.
    pub fn note_read(&mut self, breadth: u64, rows: usize, finding: u64, cells: u64) -> u64 {
        let cost = finding + if self.is_direct { list_reading_cost(0, cells) } else { 0 };
        let expected = self.size.fan_out().saturating_mul(2 * rows as u64);
        self.wasted += cost;
        self.cells_read += cells;
        self.typical_cost += cost / (cells / expected.max(1)).max(1);
        self.breadth += breadth;
        cost
    }

    /// Tells whether lists have been read so often that a table of them would have been cheaper.
    pub fn has_read_lists_often(&self) -> bool {
        self.cells_read / PASSES_OVER_LISTS > self.size.cells
    }

    /// Tells whether to list all cells of the matrices before a step that would otherwise cost `outlook`. If the
    /// transition `repeats`, the cost so far and that of the expected further steps count too. `kept` tells whether the
    /// cells would go into the table. `earlier` is what earlier queries spent on missing rows.
    pub fn is_whole_due(&self, outlook: u64, repeats: bool, kept: bool, earlier: u64) -> bool {
        let price = self.size.price(kept);
        if self.is_direct && (!kept || self.has_read_lists_often()) {
            return kept;
        }
        let expected_steps = self.steps.clamp(*EXPECTED_STEPS.start(), *EXPECTED_STEPS.end());
        let own = if repeats {
            outlook.saturating_mul(expected_steps).saturating_add(self.wasted)
        } else {
            outlook
        };
        own.saturating_add(earlier) >= price
    }

    /// A lower estimate for a step from `rows` rows: their share of the cost of decoding everything.
    pub fn share_of_whole(&self, rows: usize) -> u64 {
        (self.size.price(true) / self.size.side.max(1)).saturating_mul(rows as u64)
    }
}

impl Slot {
    /// Adds `cost` to a block's counter, and returns the new total. If another search used the block last, the old
    /// total is first multiplied by `EXPECTED_REUSE`.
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
