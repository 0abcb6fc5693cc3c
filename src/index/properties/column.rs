//! Columns of codes, in blocks of [`BLOCK_ROWS`] rows.
//!
//! A block with no code has no bytes. Any other has its least and greatest code, says which codes
//! belong to which row, and then lists each code's distance from the least, all at one width. So
//! any row is read in constant time, and a test can often settle a block by its bounds.

use std::ops::{Range, RangeInclusive};

use crate::{
    error::Result,
    index::{
        bits::{BitWriter, peek},
        blocks::{BlockReader, SLACK},
        layout::field,
        packed::width_for,
    },
};

pub(crate) const BLOCK_ROWS: u64 = 256;
const ROWS: usize = BLOCK_ROWS as usize;
/// The least code, the greatest, and the shape.
const HEADER_BYTES: usize = 17;

/// The shape of a block in which each row has one code.
const ONE_EACH: u8 = 0;
/// No row has several, and a bitmap tells which have one. A greater shape is the width of a list
/// of where each row's codes end.
const AT_MOST_ONE: u8 = 1;

/// The bits of a distance. One load gets up to 56 of them at any place, or 64 at a whole byte.
fn width_of(least: i64, greatest: i64) -> usize {
    match u64::BITS - greatest.abs_diff(least).leading_zeros() {
        width @ ..=56 => width as usize,
        _ => 64,
    }
}

/// The block of a column that is being filled.
#[derive(Default)]
pub(crate) struct BlockBuilder {
    /// The place in the block of each code's row.
    places: Vec<u8>,
    codes: Vec<i64>,
}

impl BlockBuilder {
    /// Adds a code. Rows ascend, and so do the codes of a row.
    pub fn push(&mut self, row: u64, code: i64) {
        let place = (row % BLOCK_ROWS) as u8;
        debug_assert!(self.places.last().zip(self.codes.last()) < Some((&place, &code)));
        self.places.push(place);
        self.codes.push(code);
    }

    /// Gives the bytes of the block, and starts the next.
    pub fn take(&mut self) -> Vec<u8> {
        let mut bytes = Vec::new();
        let Some((&least, &greatest)) = self.codes.iter().min().zip(self.codes.iter().max()) else {
            return bytes;
        };
        let has_several = self.places.windows(2).any(|pair| pair[0] == pair[1]);
        let shape = match self.codes.len() {
            count if has_several => width_for(count as u64) as u8,
            ROWS => ONE_EACH,
            _ => AT_MOST_ONE,
        };
        bytes.extend_from_slice(bytemuck::bytes_of(&[least, greatest]));
        bytes.push(shape);
        let mut bits = BitWriter::new(&mut bytes);
        let mut start = 0;
        for place in (0..=u8::MAX).filter(|_| shape != ONE_EACH) {
            let count = self.places[start..].iter().take_while(|&&other| other == place).count();
            start += count;
            bits.put(if shape == AT_MOST_ONE { count } else { start } as u64, shape.into());
        }
        let width = width_of(least, greatest) as u32;
        for distance in self.codes.drain(..).map(|code| code.abs_diff(least)) {
            bits.put(distance & u64::from(u32::MAX), width.min(32));
            bits.put(distance >> 32, width.saturating_sub(32));
        }
        bits.finish();
        self.places.clear();
        bytes
    }
}

/// An open block.
#[derive(Clone, Copy)]
struct Block<'a> {
    least: i64,
    greatest: i64,
    shape: u8,
    /// The bitmap, or the list of ends.
    rows: &'a [u8],
    distances: &'a [u8],
    width: usize,
    mask: u64,
}

impl<'a> Block<'a> {
    const EMPTY: Self =
        Self { least: 0, greatest: -1, shape: AT_MOST_ONE, rows: &[], distances: &[], width: 0, mask: 0 };

    /// Opens a block that is followed by its slack; none if it is malformed.
    #[inline(always)]
    fn open(bytes: &'a [u8]) -> Option<Self> {
        if bytes.len() <= SLACK {
            return Some(Self::EMPTY);
        }
        let (header, rows) = bytes.split_at_checked(HEADER_BYTES)?;
        let (least, greatest, shape) = (field(header, 0), field(header, 8), header[16]);
        let distances = rows.get(usize::from(shape) * ROWS / 8..).filter(|_| shape <= 32)?;
        let width = width_of(least, greatest);
        let mask = u64::MAX.checked_shr(64 - width as u32).unwrap_or(0);
        Some(Self { least, greatest, shape, rows, distances, width, mask })
    }

    /// Which of the block's codes are those of the row at a place.
    #[inline(always)]
    fn indices(&self, place: usize) -> Range<usize> {
        match self.shape {
            ONE_EACH => place..place + 1,
            AT_MOST_ONE => {
                let word = |index: usize| peek(self.rows, 64 * index);
                let upto = word(place / 64) << (63 - place % 64);
                let end =
                    (0..place / 64).map(|index| word(index).count_ones()).sum::<u32>() + upto.count_ones();
                end as usize - (upto >> 63) as usize..end as usize
            }
            width => {
                let end = |place: usize| peek(self.rows, place * usize::from(width)) & ((1 << width) - 1);
                // A damaged end must not make a row far longer than the block.
                let most = 8 * self.distances.len();
                place.checked_sub(1).map_or(0, end) as usize..(end(place) as usize).min(most)
            }
        }
    }

    #[inline(always)]
    fn code(&self, index: usize) -> i64 {
        self.least.wrapping_add((peek(self.distances, index * self.width) & self.mask) as i64)
    }
}

/// Reads the rows of a column in any order, and keeps the last block open.
#[derive(Clone)]
pub(crate) struct Cursor<'a> {
    blocks: BlockReader<'a>,
    /// The column's blocks among those of all columns.
    numbers: Range<u32>,
    open: u64,
    block: Block<'a>,
}

impl<'a> Cursor<'a> {
    pub(in crate::index) fn new(blocks: BlockReader<'a>, numbers: Range<u32>) -> Self {
        Self { blocks, numbers, open: u64::MAX, block: Block::EMPTY }
    }

    /// Opens the block of a row, and gives the row's place in it. A row past the column has no codes.
    #[inline(always)]
    fn seek(&mut self, row: u64) -> Result<usize> {
        let number = row / BLOCK_ROWS;
        if number != self.open {
            self.block = match number < self.numbers.len() as u64 {
                true => Block::open(self.blocks.get(self.numbers.start + number as u32)?)
                    .ok_or_else(|| self.blocks.malformed())?,
                false => Block::EMPTY,
            };
            self.open = number;
        }
        Ok((row % BLOCK_ROWS) as usize)
    }

    /// The codes of a row, ascending. It fails if the index is damaged.
    #[inline(always)]
    pub fn codes(&mut self, row: u64) -> Result<impl Iterator<Item = i64> + use<'_, 'a>> {
        let place = self.seek(row)?;
        let block = &self.block;
        Ok(block.indices(place).map(move |index| block.code(index)))
    }

    /// Visits some rows of one block, in a column with at most one code a row: the index of each row that has
    /// a code, and that code.
    #[inline(always)]
    pub(super) fn for_each_single(&mut self, rows: &[u32], mut visit: impl FnMut(usize, i64)) -> Result<()> {
        let Some(&first) = rows.first() else { return Ok(()) };
        self.seek(first.into())?;
        let block = self.block;
        let places = rows.iter().map(|&row| row as usize % ROWS).enumerate();
        match block.shape {
            ONE_EACH => places.for_each(|(at, place)| visit(at, block.code(place))),
            AT_MOST_ONE => {
                let words: [u64; ROWS / 64] = std::array::from_fn(|index| peek(block.rows, 64 * index));
                let mut before = [0; ROWS / 64];
                (1..ROWS / 64)
                    .for_each(|index| before[index] = before[index - 1] + words[index - 1].count_ones());
                for (at, place) in places {
                    let up_to = words[place / 64] << (63 - place % 64);
                    if up_to >> 63 == 1 {
                        visit(at, block.code((before[place / 64] + up_to.count_ones() - 1) as usize));
                    }
                }
            }
            _ => return Err(self.blocks.malformed()),
        }
        Ok(())
    }

    /// Fills `codes` from a row on, in a column that has one code for each row up to its end.
    #[inline(always)]
    pub(super) fn single_codes(&mut self, mut row: u64, mut codes: &mut [i64]) -> Result<()> {
        while !codes.is_empty() {
            let first = self.seek(row)?;
            let part;
            (part, codes) = codes.split_at_mut(codes.len().min(ROWS - first));
            part.iter_mut().zip(first..).for_each(|(code, index)| *code = self.block.code(index));
            row += part.len() as u64;
        }
        Ok(())
    }

    /// The least and the greatest code in the block of a row; an empty range if it has none.
    #[inline(always)]
    pub fn bounds(&mut self, row: u64) -> Result<RangeInclusive<i64>> {
        self.seek(row)?;
        Ok(self.block.least..=self.block.greatest)
    }

    /// A bit for each of at most 64 rows of one block, which is set if some code of the row is wanted.
    #[inline(always)]
    pub fn matching(&mut self, rows: Range<u64>, mut is_wanted: impl FnMut(i64) -> bool) -> Result<u64> {
        let first = self.seek(rows.start)?;
        let (block, count) = (self.block, (rows.end - rows.start) as usize);
        debug_assert!(count <= 64 && first + count <= ROWS);
        let mut found = 0;
        match block.shape {
            ONE_EACH => (0..count).for_each(|at| found |= u64::from(is_wanted(block.code(first + at))) << at),
            AT_MOST_ONE => {
                let with_value = (0..count).filter(|at| peek(block.rows, first + at) & 1 == 1);
                for (index, at) in (block.indices(first).start..).zip(with_value) {
                    found |= u64::from(is_wanted(block.code(index))) << at;
                }
            }
            _ => (0..count).for_each(|at| {
                found |= u64::from(block.indices(first + at).any(|index| is_wanted(block.code(index)))) << at
            }),
        }
        Ok(found)
    }
}
