//! What reading a tree has cost a search, and what further reads are likely to.
//!
//! A descent into a hierarchy that is numbered in order meets a few dozen nodes, and one into a
//! scattered matrix thousands, so the cost is measured and not assumed. All costs are in rough
//! nanoseconds.

use crate::matrix::k2::{Band, K2Tree, View};

const PER_VISIT: u64 = 8;
const FIRST_DESCENT: u64 = 600;
const PER_ROW: u64 = 100;
const PER_CELL: u64 = 25;
const DECODE_PER_STRIPE: u64 = 2500;
const DECODE_PER_SUBTREE: u64 = 200;
const DECODE_PER_CELL: u64 = 8;

/// However scattered a stripe is, decoding it costs at least this many descents to one row.
const DESCENTS_PER_DECODE: u64 = 6;

/// For one tree, read one way.
#[derive(Default)]
pub(super) struct Ledger {
    /// What would not have been spent had the tree been decoded whole.
    pub wasted: u64,
    /// The cost of the descents so far, had they met no hubs, and their [`size`].
    typical: (u64, u64),
    /// How many subtrees the stripe that was priced last lay in.
    subtrees: u64,
}

/// How many descents to one row it is like to descend to some rows of a stripe at once.
pub(super) fn size(rows: &[u32]) -> u64 {
    if rows.len() < 2 { 1 } else { (rows.len() as f32).sqrt().ceil() as u64 }
}

impl Ledger {
    /// The likely cost of a descent to one row.
    pub fn rate(&self) -> u64 {
        (FIRST_DESCENT + self.typical.0) / (1 + self.typical.1)
    }

    /// The likely cost of a descent to some rows of one stripe, whose mean length is `fan_out`.
    pub fn descent(&self, rows: &[u32], fan_out: u64) -> u64 {
        let one_by_one = FIRST_DESCENT + (PER_ROW + PER_CELL * fan_out) * rows.len() as u64;
        one_by_one.max(self.rate() * size(rows))
    }

    /// The least that decoding a stripe is likely to cost.
    pub fn least_price(&self) -> u64 {
        (DECODE_PER_STRIPE + DECODE_PER_SUBTREE * self.subtrees).max(DESCENTS_PER_DECODE * self.rate())
    }

    /// What decoding a stripe would cost. Finding that out costs about what its subtrees do.
    pub fn price(&mut self, view: &View<'_>, band: &Band) -> u64 {
        self.subtrees = band.subtrees() as u64;
        self.note_scatter(band);
        DECODE_PER_STRIPE + DECODE_PER_SUBTREE * self.subtrees + DECODE_PER_CELL * band.weight(view)
    }

    /// Notes a pass over the subtrees of a stripe.
    pub fn note_scatter(&mut self, band: &Band) {
        self.wasted += DECODE_PER_SUBTREE * band.subtrees() as u64;
    }

    /// Notes a descent of some [`size`] that made so many visits and found `cells`, where mean rows
    /// would have had `expected`. Returns its cost.
    pub fn note_descent(&mut self, size: u64, visits: u64, (cells, expected): (u64, u64)) -> u64 {
        let cost = PER_VISIT * visits;
        self.wasted += cost;
        self.typical.0 += cost / (cells / expected.saturating_mul(2).max(1)).max(1);
        self.typical.1 += size;
        cost
    }
}

/// What a search should expect to spend before it has a whole tree decoded, in tasks of some grain.
///
/// Threads shorten that, but the search may be about to end. Counting on them would then make it
/// slower with more threads than with one.
pub(super) fn price_of_tree(tree: &K2Tree, grain: u64) -> u64 {
    (tree.decoding_work() / 4 * 3).saturating_add(grain.saturating_mul(2))
}
