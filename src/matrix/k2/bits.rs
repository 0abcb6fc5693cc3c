//! The bits of a tree and their rank support.
//!
//! Words are grouped into *blocks* of 4 and *superblocks* of 1,024. A superblock stores the ones before it, and a
//! block the ones from the start of its superblock to its own middle, which fit in 16 bits. A rank adds or subtracts
//! the ones between the middle and the wanted bit, so it reads one aligned pair of words.

use std::{ops::Range, sync::Arc};

use crate::matrix::simd::{self, accelerated};

/// Rank support costs 16 bits for each block of this many words: 6.25%.
const BLOCK_WORDS: usize = 4;
const SUPERBLOCK_WORDS: usize = 1024;

/// Bytes that several trees borrow from, such as a mapped file.
type SharedBytes = Arc<dyn AsRef<[u8]> + Send + Sync>;

/// Where a tree's words live.
pub(crate) enum Words {
    Owned(Vec<u64>),
    /// A range of bytes whose start is aligned to 8.
    Shared(SharedBytes, Range<usize>),
}

impl Words {
    /// The words; none if a shared range is out of bounds or misaligned.
    #[inline]
    pub fn get(&self) -> &[u64] {
        match self {
            Self::Owned(words) => words,
            Self::Shared(bytes, range) => {
                let bytes = (**bytes).as_ref().get(range.clone()).unwrap_or_default();
                bytemuck::try_cast_slice(bytes).unwrap_or_default()
            }
        }
    }
}

/// The number of words that hold `nodes` signatures: even, with at least one word of zeros at
/// the end, so that reads need no special case there.
pub(crate) fn padded_words(nodes: u64) -> u64 {
    (nodes / 16 + 2).next_multiple_of(2)
}

/// Counts of ones up to the middle of each block, so that a rank looks at two words at most.
pub(super) struct RankSupport {
    blocks: Vec<u16>,
    superblocks: Vec<u64>,
}

impl RankSupport {
    pub fn new(words: &[u64]) -> Self {
        accelerated(
            #[inline(always)]
            || {
                let mut blocks = Vec::with_capacity(words.len().div_ceil(BLOCK_WORDS));
                let mut superblocks = Vec::with_capacity(words.len().div_ceil(SUPERBLOCK_WORDS));
                let mut total = 0;
                for superblock in words.chunks(SUPERBLOCK_WORDS) {
                    superblocks.push(total);
                    let mut within = 0;
                    for (index, pair) in superblock.chunks_exact(2).enumerate() {
                        within += pair[0].count_ones() + pair[1].count_ones();
                        if index % 2 == 0 {
                            blocks.push(within as u16);
                        }
                    }
                    total += u64::from(within);
                }
                Self { blocks, superblocks }
            },
        )
    }

    pub fn bytes_for(words: u64) -> u64 {
        words.div_ceil(BLOCK_WORDS as u64) * 2 + words.div_ceil(SUPERBLOCK_WORDS as u64) * 8
    }
}

/// A tree's signatures in level order, borrowed for navigation. A node is the index of its
/// signature; bit `2 * row + column` of a signature tells whether that quadrant has cells.
#[derive(Clone, Copy)]
pub(crate) struct Bits<'a> {
    words: &'a [u64],
    blocks: &'a [u16],
    superblocks: &'a [u64],
}

impl<'a> Bits<'a> {
    #[inline]
    pub(super) fn new(words: &'a [u64], rank: &'a RankSupport) -> Self {
        Self { words, blocks: &rank.blocks, superblocks: &rank.superblocks }
    }

    #[inline(always)]
    pub fn signature(&self, node: u64) -> u32 {
        (self.words[(node / 16) as usize] >> (node % 16 * 4)) as u32 & 15
    }

    /// The signatures of 16 nodes, starting with `node`.
    #[inline(always)]
    pub fn signatures(&self, node: u64) -> u64 {
        let (index, shift) = ((node / 16) as usize, node % 16 * 4);
        self.words[index] >> shift | self.words[index + 1] << 1 << (63 - shift)
    }

    /// Where the children of `node` start, which is where those of the node before it end.
    #[inline(always)]
    pub fn first_child(&self, node: u64) -> u64 {
        self.open(node).1
    }

    /// A node's signature, and where its children start.
    #[inline(always)]
    pub fn open(&self, node: u64) -> (u32, u64) {
        let (pair, middle) = self.around(node);
        simd::open(node, pair, middle)
    }

    /// The half of a block that has a node in it, and the ones up to that block's middle.
    #[inline(always)]
    pub fn around(&self, node: u64) -> ([u64; 2], u64) {
        let index = (node / 16) as usize;
        let middle = self.superblocks[index / SUPERBLOCK_WORDS] + u64::from(self.blocks[index / BLOCK_WORDS]);
        (self.words.as_chunks::<2>().0[index / 2], middle)
    }

    /// The children of a run of nodes, which are a run too.
    #[inline(always)]
    pub fn children(&self, nodes: &Range<u64>) -> Range<u64> {
        self.first_child(nodes.start)..self.first_child(nodes.end)
    }

    /// The number of nodes of a run that mark a full block.
    #[inline(always)]
    pub fn count_full(&self, nodes: &Range<u64>) -> u64 {
        let (first, last) = ((nodes.start / 16) as usize, (nodes.end / 16) as usize);
        let before = |index: usize, node: u64| {
            (nonzero_nibbles(self.words[index]) & low_nibbles(node % 16)).count_ones()
        };
        let whole: u64 =
            self.words[first..last].iter().map(|&word| u64::from(nonzero_nibbles(word).count_ones())).sum();
        nodes.end - nodes.start + u64::from(before(first, nodes.start))
            - whole
            - u64::from(before(last, nodes.end))
    }

    /// Calls `found` with each node of a run that marks a full block.
    #[inline(always)]
    pub fn for_each_full(&self, nodes: &Range<u64>, mut found: impl FnMut(u64)) {
        for start in nodes.clone().step_by(16) {
            let mut zeros = nonzero_nibbles(self.signatures(start)) ^ NIBBLE_ONES;
            zeros &= low_nibbles(nodes.end - start);
            while zeros != 0 {
                found(start + u64::from(zeros.trailing_zeros() / 4));
                zeros &= zeros - 1;
            }
        }
    }
}

const NIBBLE_ONES: u64 = 0x1111_1111_1111_1111;

/// Sets the lowest bit of each nibble that is not zero, and clears the rest.
#[inline(always)]
pub(super) fn nonzero_nibbles(word: u64) -> u64 {
    let pairs = word | word >> 2;
    (pairs | pairs >> 1) & NIBBLE_ONES
}

/// A mask of the first `count` nibbles of a word, or of all 16.
#[inline(always)]
pub(super) fn low_nibbles(count: u64) -> u64 {
    if count >= 16 { !0 } else { (1 << (4 * count)) - 1 }
}
