//! The tree itself, and borrowed views of its subtrees.

use std::{fmt, ops::Range};

use super::{
    TILE_HEIGHT,
    bits::{Bits, RankSupport, Words, padded_words},
};
use crate::{
    control::{Charge, Control, Stoppable},
    matrix::{new_matrix_id, simd::accelerated},
};

/// A square Boolean matrix of side `2^height`, as signatures in level order.
///
/// The signature `0000` marks a full block, and occurs only at [`TILE_HEIGHT`] and above.
/// A matrix without cells has no signatures.
pub(crate) struct K2Tree {
    id: u64,
    words: Words,
    rank: RankSupport,
    nodes: u64,
    height: u32,
    cells: u64,
    has_full_blocks: bool,
    charge: Charge,
}

impl K2Tree {
    /// Wraps words without checking them, because a writer has just made them.
    pub(super) fn trusted(words: Words, nodes: u64, height: u32, may_have_full_blocks: bool) -> Self {
        let rank = RankSupport::new(words.get());
        let charge = Charge::default();
        let id = new_matrix_id();
        let mut tree =
            Self { id, words, rank, nodes, height, cells: 0, has_full_blocks: may_have_full_blocks, charge };
        if let Some(root) = tree.root() {
            let (single, in_full_blocks) = root.count(TILE_HEIGHT);
            (tree.cells, tree.has_full_blocks) = (single.saturating_add(in_full_blocks), in_full_blocks > 0);
        }
        tree
    }

    /// Wraps stored words, as [`words`](Self::words) and [`nodes`](Self::nodes) gave them, after
    /// checking that they are a tree for a matrix of `side` rows with no cell outside it.
    pub fn from_words(words: Words, nodes: u64, side: u32) -> Result<Self, &'static str> {
        if words.get().len() as u64 != padded_words(nodes) {
            return Err("its length does not match its number of nodes");
        }
        let mut tree = Self::trusted(words, 0, height_for(side), false);
        let bits = tree.bits();
        let mut level = 0..nodes.min(1);
        let mut in_full_blocks = 0u64;
        for height in (1..=tree.height).rev() {
            let full = accelerated(
                #[inline(always)]
                || bits.count_full(&level),
            );
            if full > 0 && height < TILE_HEIGHT {
                return Err("it marks a full block below the tile size");
            }
            in_full_blocks = in_full_blocks.saturating_add(full.saturating_mul(area(height)));
            if height > 1 && nodes > 0 {
                level = bits.children(&level);
            }
            if level.end > nodes {
                return Err("a level runs past its end");
            }
        }
        if level.end != nodes {
            return Err("it has nodes below its last level");
        }
        let cells = bits.children(&level);
        tree.cells = (cells.end - cells.start).saturating_add(in_full_blocks);
        (tree.nodes, tree.has_full_blocks) = (nodes, in_full_blocks > 0);
        let outside =
            |root: View<'_>| root.has_row_from(side.into()) || root.transpose().has_row_from(side.into());
        if tree.root().is_some_and(outside) {
            return Err("it has a cell outside the matrix");
        }
        Ok(tree)
    }

    /// Counts the tree against the memory limit for as long as it lives.
    pub(super) fn charged(mut self, control: &Control) -> Stoppable<Self> {
        self.charge = control.charge(Self::bytes_for(self.nodes) as usize)?;
        Ok(self)
    }

    /// A number that no other matrix of this process has had.
    pub fn id(&self) -> u64 {
        self.id
    }

    pub fn words(&self) -> &[u64] {
        self.words.get()
    }

    /// The number of signatures.
    pub fn nodes(&self) -> u64 {
        self.nodes
    }

    pub fn height(&self) -> u32 {
        self.height
    }

    pub fn cells(&self) -> u64 {
        self.cells
    }

    /// The size in memory of a tree with this many signatures, rank support included.
    pub fn bytes_for(nodes: u64) -> u64 {
        8 * padded_words(nodes) + RankSupport::bytes_for(padded_words(nodes))
    }

    #[inline]
    fn bits(&self) -> Bits<'_> {
        Bits::new(self.words.get(), &self.rank)
    }

    /// The whole matrix, unless it is empty.
    #[inline]
    pub fn root(&self) -> Option<View<'_>> {
        (self.nodes > 0).then(|| self.view(0, self.height, false))
    }

    #[inline]
    pub fn view(&self, node: u64, height: u32, transposed: bool) -> View<'_> {
        View { bits: self.bits(), node, height, transposed, has_full_blocks: self.has_full_blocks }
    }
}

impl fmt::Debug for K2Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "K2Tree(height {}, {} cells)", self.height, self.cells)
    }
}

/// The height of the tree for a matrix of `side` rows.
pub(crate) fn height_for(side: u32) -> u32 {
    u64::from(side).next_power_of_two().ilog2().max(TILE_HEIGHT)
}

/// The cells in a block of the given height.
pub(crate) fn area(height: u32) -> u64 {
    1u64.checked_shl(2 * height).unwrap_or(u64::MAX)
}

/// A subtree that has cells. Transposing it is a flag: quadrants 1 and 2 swap roles.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub bits: Bits<'a>,
    pub node: u64,
    pub height: u32,
    pub transposed: bool,
    /// False if no block of the whole tree is full.
    pub has_full_blocks: bool,
}

impl View<'_> {
    pub fn transpose(self) -> Self {
        self.transposed_if(true)
    }

    #[inline]
    pub fn transposed_if(self, transposed: bool) -> Self {
        Self { transposed: self.transposed ^ transposed, ..self }
    }

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.bits.signature(self.node) == 0
    }

    /// The quadrants in z-order. Those of a full block are that block's node again, lower down.
    /// A view of height 0 is a cell, and has no signature to read.
    #[inline(always)]
    pub fn quadrants(&self) -> [Option<Self>; 4] {
        let signature = self.bits.signature(self.node);
        let child = |node| Some(Self { node, height: self.height - 1, ..*self });
        if signature == 0 {
            return [child(self.node); 4];
        }
        let mut next = self.bits.first_child(self.node);
        let mut quadrants = [None; 4];
        for (index, quadrant) in quadrants.iter_mut().enumerate() {
            if signature >> index & 1 == 1 {
                *quadrant = child(next);
                next += 1;
            }
        }
        if self.transposed {
            quadrants.swap(1, 2);
        }
        quadrants
    }

    pub fn get(mut self, row: u32, column: u32) -> bool {
        while self.height > 0 {
            let bit = |index: u32| (index >> (self.height - 1) & 1) as usize;
            match self.quadrants()[2 * bit(row) + bit(column)] {
                Some(quadrant) => self = quadrant,
                None => return false,
            }
        }
        true
    }

    pub fn cells(&self) -> u64 {
        let (single, in_full_blocks) = self.count(TILE_HEIGHT);
        single.saturating_add(in_full_blocks)
    }

    /// The cells stored one by one, and the cells in full blocks. Takes two ranks a level.
    /// Finding full blocks takes a scan, so those lower than `least_full` are left out.
    pub fn count(&self, least_full: u32) -> (u64, u64) {
        self.count_runs(std::slice::from_mut(&mut (self.node..self.node + 1)), least_full)
    }

    /// Like [`count`](Self::count), for runs of nodes of this view's height. It overwrites the runs.
    pub(super) fn count_runs(&self, runs: &mut [Range<u64>], least_full: u32) -> (u64, u64) {
        accelerated(
            #[inline(always)]
            || {
                let mut in_full_blocks = 0u64;
                for height in (1..=self.height).rev() {
                    for run in &mut *runs {
                        if self.has_full_blocks && height >= least_full {
                            in_full_blocks = in_full_blocks
                                .saturating_add(self.bits.count_full(run).saturating_mul(area(height)));
                        }
                        *run = self.bits.children(run);
                    }
                }
                (runs.iter().map(|run| run.end - run.start).sum(), in_full_blocks)
            },
        )
    }

    fn has_row_from(&self, row: u64) -> bool {
        if row == 0 || row >= 1 << self.height || self.is_full() {
            return row < 1 << self.height;
        }
        let half = 1 << (self.height - 1);
        let reaches = |(index, quadrant): (usize, &Option<Self>)| {
            quadrant
                .is_some_and(|quadrant| quadrant.has_row_from(row.saturating_sub(index as u64 / 2 * half)))
        };
        self.quadrants().iter().enumerate().any(reaches)
    }

    /// The cells of a view of [`TILE_HEIGHT`], one bit each, in z-order.
    #[inline(always)]
    pub fn tile(&self) -> u64 {
        let mut top = self.bits.signature(self.node);
        if top == 0 {
            return !0;
        }
        let first = self.bits.first_child(self.node);
        let (mut middles, mut leaves) =
            (self.bits.signatures(first), self.bits.signatures(self.bits.first_child(first)));
        let mut tile = 0;
        while top != 0 {
            let mut middle = middles & 15;
            while middle != 0 {
                tile |= (leaves & 15) << (16 * top.trailing_zeros() + 4 * middle.trailing_zeros());
                leaves >>= 4;
                middle &= middle - 1;
            }
            middles >>= 4;
            top &= top - 1;
        }
        if self.transposed { transpose_tile(tile) } else { tile }
    }
}

/// Swaps quadrants 1 and 2 at each of a tile's three levels.
#[inline(always)]
fn transpose_tile(mut tile: u64) -> u64 {
    for (second_quadrants, width) in
        [(0x2222_2222_2222_2222, 1), (0x00f0_00f0_00f0_00f0, 4), (0xffff_0000, 16)]
    {
        let differ = (tile ^ tile >> width) & second_quadrants;
        tile ^= differ | differ << width;
    }
    tile
}
