//! Writing a tree depth-first into one buffer per level, and joining the levels at the end.

use std::ops::Range;

use super::{
    K2Tree, TILE_HEIGHT, View,
    bits::{Bits, Words, low_nibbles, nonzero_nibbles, padded_words},
};

/// Signatures, packed 16 to a word.
#[derive(Default)]
pub(super) struct Signatures {
    words: Vec<u64>,
    /// The word being filled.
    last: u64,
    len: u64,
}

impl Signatures {
    pub fn with_capacity(signatures: u64) -> Self {
        Self { words: Vec::with_capacity(padded_words(signatures) as usize), ..Self::default() }
    }

    /// Appends the `count` signatures, 16 at most, of a word whose other bits are zero.
    #[inline(always)]
    pub fn push(&mut self, signatures: u64, count: u64) {
        debug_assert!(count <= 16 && signatures & !low_nibbles(count) == 0);
        let used = self.len % 16;
        self.last |= signatures << (4 * used);
        if used + count >= 16 {
            self.words.push(self.last);
            self.last = signatures >> 1 >> (63 - 4 * used);
        }
        self.len += count;
    }

    /// Appends a run of another tree's signatures, a word at a time, and counts their children.
    #[inline(always)]
    pub fn copy(&mut self, bits: &Bits<'_>, run: &Range<u64>) -> u64 {
        let (mut start, mut children) = (run.start, 0);
        while start < run.end {
            let count = (run.end - start).min(16);
            let signatures = bits.signatures(start) & low_nibbles(count);
            self.push(signatures, count);
            (start, children) = (start + count, children + u64::from(signatures.count_ones()));
        }
        children
    }

    /// Removes the last four signatures, which are zero.
    fn pop_four_full(&mut self) {
        if self.len % 16 < 4 {
            self.last = self.words.pop().unwrap_or_default();
        }
        self.len -= 4;
    }

    pub fn into_tree(mut self, height: u32, may_have_full_blocks: bool) -> K2Tree {
        self.words.push(self.last);
        self.words.resize(padded_words(self.len) as usize, 0);
        K2Tree::trusted(Words::Owned(self.words), self.len, height, may_have_full_blocks)
    }
}

/// What was written for a block.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Written {
    Nothing,
    Full,
    Mixed,
}

/// The quadrants written so far under a node that is not written yet.
#[derive(Clone, Copy, Default)]
pub(crate) struct OpenNode {
    signature: u8,
    full: u8,
}

impl OpenNode {
    #[inline(always)]
    pub fn set(&mut self, quadrant: usize, written: Written) {
        self.signature |= u8::from(written != Written::Nothing) << quadrant;
        self.full += u8::from(written == Written::Full);
    }
}

/// Takes blocks in z-order, children before their parent. Each level then fills left to right.
pub(crate) struct TreeWriter {
    /// Indexed by height minus one.
    levels: Vec<Signatures>,
    may_have_full_blocks: bool,
}

impl TreeWriter {
    pub fn new(height: u32) -> Self {
        debug_assert!(height >= TILE_HEIGHT);
        Self { levels: (0..height).map(|_| Signatures::default()).collect(), may_have_full_blocks: false }
    }

    #[inline(always)]
    fn level(&mut self, height: u32) -> &mut Signatures {
        &mut self.levels[height as usize - 1]
    }

    pub fn full(&mut self, height: u32) -> Written {
        debug_assert!(height >= TILE_HEIGHT);
        self.may_have_full_blocks = true;
        self.level(height).push(0, 1);
        Written::Full
    }

    /// Writes a block of [`TILE_HEIGHT`] from its cells in z-order.
    #[inline(always)]
    pub fn tile(&mut self, tile: u64) -> Written {
        match tile {
            0 => return Written::Nothing,
            u64::MAX => return self.full(TILE_HEIGHT),
            // Most tiles of a sparse matrix have one cell.
            _ if tile & (tile - 1) == 0 => {
                (0..TILE_HEIGHT).for_each(|below| {
                    self.level(below + 1).push(1 << (tile.trailing_zeros() >> (2 * below) & 3), 1)
                });
                return Written::Mixed;
            }
            _ => {}
        }
        let (mut rest, mut leaves, mut count, mut occupied) = (nonzero_nibbles(tile), 0, 0, 0u64);
        while rest != 0 {
            let at = rest.trailing_zeros();
            leaves |= (tile >> at & 15) << (4 * count);
            occupied |= 1 << (at / 4);
            count += 1;
            rest &= rest - 1;
        }
        self.level(1).push(leaves, count);
        let (mut middles, mut count, mut top) = (0, 0, 0);
        for quadrant in 0..4 {
            let middle = occupied >> (4 * quadrant) & 15;
            middles |= middle << (4 * count);
            top |= u64::from(middle != 0) << quadrant;
            count += u64::from(middle != 0);
        }
        self.level(2).push(middles, count);
        self.level(3).push(top, 1);
        Written::Mixed
    }

    /// Writes a node after its quadrants. Four full quadrants become one full block.
    #[inline(always)]
    pub fn close(&mut self, height: u32, node: OpenNode) -> Written {
        if node.signature == 0 {
            return Written::Nothing;
        }
        if node.full == 4 {
            self.level(height - 1).pop_four_full();
            return self.full(height);
        }
        self.level(height).push(node.signature.into(), 1);
        Written::Mixed
    }

    /// Writes a block of the given height from a function that writes each of its quadrants.
    #[inline(always)]
    pub fn node<E>(
        &mut self,
        height: u32,
        mut quadrant: impl FnMut(&mut Self, usize) -> Result<Written, E>,
    ) -> Result<Written, E> {
        let mut node = OpenNode::default();
        for index in 0..4 {
            node.set(index, quadrant(self, index)?);
        }
        Ok(self.close(height, node))
    }

    /// Copies a subtree that is not transposed: one run a level, a word at a time.
    pub fn copy(&mut self, view: &View<'_>) -> Written {
        debug_assert!(!view.transposed);
        if view.is_full() {
            return self.full(view.height);
        }
        self.may_have_full_blocks |= view.has_full_blocks;
        let mut run = view.node..view.node + 1;
        for height in (1..=view.height).rev() {
            self.level(height).copy(&view.bits, &run);
            run = view.bits.children(&run);
        }
        Written::Mixed
    }

    /// The signatures written so far.
    pub fn nodes(&self) -> u64 {
        self.levels.iter().map(|level| level.len).sum()
    }

    pub fn finish(self) -> K2Tree {
        let height = self.levels.len() as u32;
        let mut all = Signatures::with_capacity(self.nodes());
        for level in self.levels.into_iter().rev() {
            level.words.iter().for_each(|&word| all.push(word, 16));
            all.push(level.last, level.len % 16);
        }
        all.into_tree(height, self.may_have_full_blocks)
    }
}
