//! Reading one row of a stored tree, touching only the pages on its way.
//!
//! The tree has not been checked as a whole, so each word is checked as it is read, and ranks come
//! from sparse stored counts. That is several times slower than a descent of a loaded tree.

use super::{
    file::{IndexFile, SectionBytes},
    layout::{Section, Sink, field},
};
use crate::{
    error::Result,
    matrix::{
        k2::{TILE_HEIGHT, height_for},
        simd::accelerated,
    },
};

/// The trees have a count of their ones for each so many words, which adds 1.6% to them.
const COUNTED_WORDS: u64 = 64;

/// Takes the bytes of all trees, and writes their counts.
pub(crate) struct TreeCounter<'a, S> {
    counts: &'a mut S,
    bytes: u64,
    ones: u64,
}

impl<'a, S> TreeCounter<'a, S> {
    pub fn new(counts: &'a mut S) -> Self {
        Self { counts, bytes: 0, ones: 0 }
    }
}

impl<S: Sink> Sink for TreeCounter<'_, S> {
    fn put(&mut self, mut bytes: &[u8]) -> Result<()> {
        while !bytes.is_empty() {
            let within = self.bytes % (8 * COUNTED_WORDS);
            if within == 0 {
                self.counts.put(&self.ones.to_le_bytes())?;
            }
            let (part, rest) = bytes.split_at(bytes.len().min((8 * COUNTED_WORDS - within) as usize));
            self.ones += accelerated(
                #[inline(always)]
                || count_ones(part),
            );
            self.bytes += part.len() as u64;
            bytes = rest;
        }
        Ok(())
    }
}

#[inline(always)]
fn count_ones(bytes: &[u8]) -> u64 {
    let (words, rest) = bytes.as_chunks::<8>();
    let in_words: u64 = words.iter().map(|&word| u64::from(u64::from_le_bytes(word).count_ones())).sum();
    in_words + rest.iter().map(|byte| u64::from(byte.count_ones())).sum::<u64>()
}

/// The words of all trees, with the last one read. The nodes of a level ascend, and are often close.
struct Words<'a> {
    trees: SectionBytes<'a>,
    counts: SectionBytes<'a>,
    index: u64,
    word: u64,
    ones_before: u64,
}

impl Words<'_> {
    #[inline(always)]
    fn move_to(&mut self, index: u64) -> Result<()> {
        if index == self.index {
            return Ok(());
        }
        let counted = index - index % COUNTED_WORDS;
        if !(counted..index).contains(&self.index) {
            self.ones_before = field(self.counts.read(index / COUNTED_WORDS * 8, 8)?, 0);
            self.index = counted;
        }
        let bytes = self.trees.read(8 * self.index, 8 * (index - self.index + 1))?;
        let (passed, last) = bytes.split_at(bytes.len() - 8);
        self.ones_before = self.ones_before.wrapping_add(count_ones(passed));
        self.word = field(last, 0);
        self.index = index;
        Ok(())
    }
}

/// A subtree that the row crosses.
#[derive(Clone, Copy)]
struct Subtree {
    node: u64,
    /// The leading bits of its columns.
    prefix: u32,
}

/// Where a tree lies, and its size.
#[derive(Clone, Copy)]
pub(super) struct StoredTree {
    pub first_word: u64,
    pub signatures: u64,
    pub side: u32,
}

/// Scratch space for reading rows.
#[derive(Default)]
pub(super) struct Probe {
    level: Vec<Subtree>,
    next_level: Vec<Subtree>,
    /// What has been found, in no order.
    pub columns: Vec<u32>,
}

impl Probe {
    /// Appends the columns of a row, and tells how many nodes that visited. Gives `None` if it
    /// would be more than `most_visits`.
    pub(super) fn read(
        &mut self,
        file: &IndexFile,
        tree: StoredTree,
        transposed: bool,
        row: u32,
        most_visits: u64,
    ) -> Result<Option<u64>> {
        let trees = file.section(Section::Trees);
        if tree.first_word > file.len(Section::Trees) / 8 {
            return Err(trees.malformed());
        }
        let mut words = Words {
            trees,
            counts: file.section(Section::TreeCounts),
            index: u64::MAX,
            word: 0,
            ones_before: 0,
        };
        accelerated(
            #[inline(always)]
            || {
                words.move_to(tree.first_word)?;
                let ones_before_tree = words.ones_before;
                let mut visits = 0;
                self.level.clear();
                self.level.push(Subtree { node: 0, prefix: 0 });
                for height in (1..=height_for(tree.side)).rev() {
                    visits += self.level.len() as u64;
                    let half = row >> (height - 1) & 1;
                    self.next_level.clear();
                    for &Subtree { node, prefix } in &self.level {
                        if visits > most_visits {
                            return Ok(None);
                        }
                        if node >= tree.signatures {
                            return Err(trees.malformed());
                        }
                        words.move_to(tree.first_word + node / 16)?;
                        let shift = node % 16 * 4;
                        if words.word >> shift & 15 == 0 {
                            let columns = u64::from(prefix) << height..(u64::from(prefix) + 1) << height;
                            if height < TILE_HEIGHT || columns.end > tree.side.into() {
                                return Err(trees.malformed());
                            }
                            visits += 1 << height;
                            if visits > most_visits {
                                return Ok(None);
                            }
                            self.columns.extend(columns.start as u32..columns.end as u32);
                        }
                        for side in 0..2 {
                            let quadrant = if transposed { 2 * side + half } else { 2 * half + side };
                            let up_to_child = words.word << (63 - shift - u64::from(quadrant));
                            if up_to_child >> 63 == 1 {
                                let before = words.ones_before.wrapping_sub(ones_before_tree);
                                let node = before.wrapping_add(up_to_child.count_ones().into());
                                self.next_level.push(Subtree { node, prefix: 2 * prefix + side });
                            }
                        }
                    }
                    std::mem::swap(&mut self.level, &mut self.next_level);
                }
                if self.level.last().is_some_and(|cell| cell.prefix >= tree.side) {
                    return Err(trees.malformed());
                }
                self.columns.extend(self.level.iter().map(|cell| cell.prefix));
                Ok(Some(visits))
            },
        )
    }
}
