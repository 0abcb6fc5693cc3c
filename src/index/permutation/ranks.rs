//! The rank of each id.

use super::runs::{BLOCK, RankBlock};
use crate::{
    error::Result,
    index::{
        blocks::{BlockReader, Blocks},
        file::IndexFile,
        layout::{BlockSections, Role},
        packed::{Packed, Values, width_for},
    },
    matrix::simd::accelerated,
};

pub(in crate::index) struct Ranks {
    len: u32,
    coding: Coding<Blocks, Packed>,
}

#[derive(Clone, Copy)]
enum Coding<B, P> {
    Runs(B),
    Packed(P),
}

impl Ranks {
    pub fn by_runs(file: &IndexFile, len: u32) -> Result<Self> {
        let blocks = Blocks::open(file, BlockSections::RANKS, len.div_ceil(BLOCK as u32).into())?;
        Ok(Self { len, coding: Coding::Runs(blocks) })
    }

    pub fn packed(ranks: Packed, len: u32) -> Self {
        Self { len, coding: Coding::Packed(ranks) }
    }

    #[inline(always)]
    pub fn of<'a>(&self, file: &'a IndexFile) -> StoredRanks<'a> {
        let coding = match &self.coding {
            Coding::Runs(blocks) => Coding::Runs(blocks.of(file)),
            Coding::Packed(ranks) => Coding::Packed(ranks.of(file)),
        };
        StoredRanks { len: self.len, width: width_for(self.len.into()), coding }
    }

    pub fn reader<'a>(&self, file: &'a IndexFile) -> RankReader<'a> {
        RankReader { stored: self.of(file), visited: u32::MAX, decoded: u32::MAX, ranks: [0; BLOCK] }
    }
}

#[derive(Clone, Copy)]
pub(in crate::index) struct StoredRanks<'a> {
    len: u32,
    width: u32,
    coding: Coding<BlockReader<'a>, Values<'a>>,
}

impl StoredRanks<'_> {
    #[inline(always)]
    pub fn get(&self, id: u32) -> Result<u32> {
        match self.coding {
            Coding::Packed(ranks) => ranks.get_below(id, self.len),
            Coding::Runs(blocks) => {
                let block = RankBlock::new(blocks.get(id / BLOCK as u32)?, self.width)
                    .ok_or_else(|| blocks.malformed())?;
                Some(block.get(id % BLOCK as u32))
                    .filter(|&rank| rank < self.len)
                    .ok_or_else(|| blocks.malformed())
            }
        }
    }

    /// Decodes the ranks of the ids that exist in a block.
    #[inline(always)]
    fn decode(&self, block: u32, ranks: &mut [u32; BLOCK]) -> Result<()> {
        let first = block * BLOCK as u32;
        let count = BLOCK.min((self.len - first) as usize);
        let Coding::Runs(blocks) = self.coding else {
            return (first..)
                .zip(&mut ranks[..count])
                .try_for_each(|(id, rank)| self.get(id).map(|found| *rank = found));
        };
        RankBlock::new(blocks.get(block)?, self.width).ok_or_else(|| blocks.malformed())?.decode(ranks);
        let greatest = ranks[..count].iter().fold(0, |greatest, &rank| greatest.max(rank));
        if greatest < self.len { Ok(()) } else { Err(blocks.malformed()) }
    }
}

/// Gives the rank of any id, and is fastest when ids that are close come together.
pub(crate) struct RankReader<'a> {
    stored: StoredRanks<'a>,
    /// The block that was asked for last. It is decoded whole when it is asked for again.
    visited: u32,
    decoded: u32,
    ranks: [u32; BLOCK],
}

impl RankReader<'_> {
    #[inline(always)]
    pub fn rank(&mut self, id: u32) -> Result<u32> {
        if id >= self.stored.len {
            return Err(Role::Node.no_such(id, self.stored.len));
        }
        if id / BLOCK as u32 == self.decoded { Ok(self.ranks[id as usize % BLOCK]) } else { self.fetch(id) }
    }

    fn fetch(&mut self, id: u32) -> Result<u32> {
        let block = id / BLOCK as u32;
        accelerated(
            #[inline(always)]
            || {
                if std::mem::replace(&mut self.visited, block) != block {
                    return self.stored.get(id);
                }
                Ok(self.block(block)?[id as usize % BLOCK])
            },
        )
    }

    /// The ranks of the 64 ids from `64 * block` on, of which the first exists.
    #[inline(always)]
    pub(in crate::index) fn block(&mut self, block: u32) -> Result<&[u32; BLOCK]> {
        self.decoded = u32::MAX;
        self.stored.decode(block, &mut self.ranks)?;
        self.decoded = block;
        Ok(&self.ranks)
    }
}
