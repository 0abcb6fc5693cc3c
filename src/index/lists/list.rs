//! The list of one direction: its blocks, and the directory that finds the block of a row.

use std::{cell::Cell, ops::Range};

use super::block::{ALIGNMENT, Block, Decoded, MOST_CELLS, MOST_ROWS, Sums};
use crate::{
    control::Meter,
    error::{Error, Result},
    index::{file::SectionBytes, layout::field},
    matrix::{
        RowBatch, RowSink,
        simd::{LANES, Simd, expanding},
    },
};

pub(super) const TRAILER_BYTES: usize = 24;

/// The sizes of a list's parts, which end it so that it can be written in one pass.
#[derive(Clone, Copy, Default)]
pub(super) struct Trailer {
    /// The length of all blocks, in units of their alignment.
    pub block_words: u32,
    pub blocks: u32,
    /// Bucket `i` is for the `2^bucket_height` rows from `first_row + (i << bucket_height)`.
    pub buckets: u32,
    pub bucket_height: u32,
    pub first_row: u32,
}

impl Trailer {
    pub fn to_words(self) -> [u32; TRAILER_BYTES / 4] {
        [self.block_words, self.blocks, self.buckets, self.bucket_height, self.first_row, 0]
    }

    pub fn read(bytes: &[u8]) -> Self {
        let [block_words, blocks, buckets, bucket_height, first_row]: [u32; 5] = field(bytes, 0);
        Self { block_words, blocks, buckets, bucket_height, first_row }
    }

    fn directory_start(&self) -> u64 {
        u64::from(self.block_words) * ALIGNMENT as u64
    }

    fn buckets_start(&self) -> u64 {
        self.directory_start() + 8 * (u64::from(self.blocks) + 1)
    }

    /// The length of the whole list.
    pub fn list_bytes(&self) -> u64 {
        (self.buckets_start() + 4 * (u64::from(self.buckets) + 1)).next_multiple_of(8) + TRAILER_BYTES as u64
    }
}

/// A list with its bytes.
#[derive(Clone, Copy)]
pub(super) struct List<'a> {
    pub bytes: &'a [u8],
    /// The section whose checksums cover the bytes, and where they start in it; none for a list in memory.
    pub stored: Option<(SectionBytes<'a>, u64)>,
    pub trailer: Trailer,
    /// All rows and columns are below this.
    pub side: u32,
}

/// Rows are sent on once there are this many, or a block's worth of columns.
const BATCH_ROWS: usize = 256;

struct Scratch {
    sums: Sums,
    block: Decoded,
    rows: [u32; BATCH_ROWS],
    starts: [u32; BATCH_ROWS + 1],
    columns: [u32; 2 * MOST_CELLS + LANES],
}

thread_local! {
    /// Zeroing new scratch space would cost a small search more than its rows do.
    static SPARE: Cell<Option<Box<Scratch>>> = const { Cell::new(None) };
}

#[inline(always)]
fn with_scratch<R>(kernel: impl FnOnce(Simd, &mut Scratch) -> R) -> R {
    let mut scratch = SPARE.try_with(Cell::take).ok().flatten().unwrap_or_else(|| {
        let block = Decoded { rows: [0; MOST_ROWS + LANES], starts: [0; _], columns: [0; _] };
        Box::new(Scratch { sums: [0; _], block, rows: [0; _], starts: [0; _], columns: [0; _] })
    });
    let result = expanding(
        #[inline(always)]
        |simd| kernel(simd, &mut scratch),
    );
    let _ = SPARE.try_with(|spare| spare.set(Some(scratch)));
    result
}

impl<'a> List<'a> {
    #[cold]
    fn damaged(&self) -> Error {
        self.stored
            .map_or(Error::Internal("a list in memory is malformed"), |(section, _)| section.malformed())
    }

    /// Some bytes of the list, once they have been compared with their checksums.
    #[inline(always)]
    fn checked(&self, start: u64, len: u64) -> Result<&'a [u8]> {
        if let Some((section, offset)) = self.stored {
            section.read(offset + start, len)?;
        }
        self.bytes.get(start as usize..(start + len) as usize).ok_or_else(|| self.damaged())
    }

    pub fn block_count(&self) -> u32 {
        self.trailer.blocks
    }

    /// The first block whose last row is at least `row`, or else the number of blocks.
    #[inline(always)]
    pub fn find(&self, row: u32) -> Result<u32> {
        let trailer = &self.trailer;
        let bucket = u64::from(row.saturating_sub(trailer.first_row)) >> trailer.bucket_height;
        if bucket >= trailer.buckets.into() {
            return Ok(trailer.blocks);
        }
        let [first, end]: [u32; 2] = field(self.checked(trailer.buckets_start() + 4 * bucket, 8)?, 0);
        if first > end || end > trailer.blocks {
            return Err(self.damaged());
        }
        let entries = trailer.directory_start() + 8 * (u64::from(first) + 1);
        let (entries, _) = self.checked(entries, 8 * u64::from(end - first))?.as_chunks::<8>();
        Ok(first + entries.partition_point(|entry| field::<u32>(entry, 0) < row) as u32)
    }

    /// A block, and the last row of the one before.
    #[inline(always)]
    fn open(&self, number: u32) -> Result<(Block<'a>, u32)> {
        let entries = self.checked(self.trailer.directory_start() + 8 * u64::from(number), 16)?;
        let [row_before, start, last_row, end]: [u32; 4] = field(entries, 0);
        if number >= self.trailer.blocks || start > end || last_row >= self.side {
            return Err(self.damaged());
        }
        let start_byte = u64::from(start) * ALIGNMENT as u64;
        let len = self.checked(start_byte, u64::from(end - start) * ALIGNMENT as u64)?.len();
        let block = Block::open(&self.bytes[start_byte as usize..], len, last_row);
        Ok((block.ok_or_else(|| self.damaged())?, row_before))
    }

    /// The first row of a block.
    pub fn first_row_of(&self, number: u32) -> Result<u32> {
        Ok(self.open(number)?.0.first_row)
    }

    /// The cells before a block, or of the whole list for the number of blocks.
    pub fn cells_before(&self, number: u32) -> Result<u64> {
        let Some(before) = number.checked_sub(1) else { return Ok(0) };
        let (block, _) = self.open(before)?;
        Ok(u64::from(block.first_cell) + block.cells() as u64)
    }

    /// Sends rows in the order given. It is quickest where neighbours in that order share a block.
    pub fn read(&self, rows: &[u32], sink: &mut dyn RowSink, meter: &mut Meter<'_>) -> Result<()> {
        with_scratch(
            #[inline(always)]
            |simd, scratch| {
                let (mut block, mut number) = (Block::default(), 0);
                // The rows for which `block` is the first to look in.
                let mut covered = 0..0;
                let (mut count, mut filled) = (0, 0);
                for &row in rows {
                    if !covered.contains(&row) {
                        number = self.find(row)?;
                        if number == self.trailer.blocks {
                            covered = 0..0;
                            continue;
                        }
                        let (found, row_before) = self.open(number)?;
                        covered =
                            if number == 0 { 0 } else { row_before.saturating_add(1) }..found.last_row + 1;
                        block = found;
                        if !covered.contains(&row) {
                            return Err(self.damaged());
                        }
                    }
                    let Some(mut place) = block.place_of(row) else { continue };
                    loop {
                        let out = &mut scratch.columns[filled..];
                        filled += block
                            .read_row(simd, place, &mut scratch.sums, out)
                            .ok_or_else(|| self.damaged())?;
                        scratch.rows[count] = row;
                        scratch.starts[count + 1] = filled as u32;
                        count += 1;
                        if count == BATCH_ROWS || filled >= MOST_CELLS {
                            self.send(scratch, count, sink, meter)?;
                            (count, filled) = (0, 0);
                        }
                        if row != block.last_row || !block.continues() {
                            break;
                        }
                        number += 1;
                        (block, _) = self.open(number)?;
                        covered = row + 1..block.last_row + 1;
                        place = 0;
                    }
                }
                meter.tick(4 * rows.len())?;
                if count == 0 { Ok(()) } else { self.send(scratch, count, sink, meter) }
            },
        )
    }

    #[inline(always)]
    fn send(
        &self,
        scratch: &Scratch,
        count: usize,
        sink: &mut dyn RowSink,
        meter: &mut Meter<'_>,
    ) -> Result<()> {
        let batch = RowBatch {
            rows: &scratch.rows[..count],
            starts: &scratch.starts[..=count],
            columns: &scratch.columns,
        };
        self.check_columns(batch.all_columns())?;
        meter.tick(batch.all_columns().len())?;
        Ok(sink.batch(batch)?)
    }

    #[inline(always)]
    fn check_columns(&self, columns: &[u32]) -> Result<()> {
        let most = columns.iter().fold(0, |most, &column| column.max(most));
        if most < self.side { Ok(()) } else { Err(self.damaged()) }
    }

    /// Sends the cells that some blocks have in some rows, in ascending order.
    pub fn scan(
        &self,
        blocks: Range<u32>,
        rows: Range<u32>,
        sink: &mut dyn RowSink,
        meter: &mut Meter<'_>,
    ) -> Result<()> {
        with_scratch(
            #[inline(always)]
            |simd, Scratch { sums, block: decoded, .. }| {
                let mut last_cell = None;
                for number in blocks {
                    let (mut block, _) = self.open(number)?;
                    block.decode(simd, sums, decoded).ok_or_else(|| self.damaged())?;
                    let columns = &decoded.columns[..block.cells()];
                    self.check_columns(columns)?;
                    if last_cell >= Some((block.first_row, columns[0])) {
                        return Err(self.damaged());
                    }
                    last_cell = Some((block.last_row, columns[columns.len() - 1]));
                    let count = block.rows();
                    let mut batch =
                        RowBatch { rows: &decoded.rows[..count], starts: &decoded.starts[..=count], columns };
                    if block.first_row < rows.start || block.last_row >= rows.end {
                        (batch, _) = batch.split_at(batch.rows.partition_point(|&row| row < rows.end));
                        (_, batch) = batch.split_at(batch.rows.partition_point(|&row| row < rows.start));
                    }
                    sink.batch(batch)?;
                    meter.tick(64 + columns.len())?;
                }
                Ok(())
            },
        )
    }

    /// The blocks that have all cells of some rows.
    pub fn blocks_of(&self, rows: &Range<u32>) -> Result<Range<u32>> {
        let first = self.find(rows.start)?;
        Ok(first..self.find(rows.end)?.saturating_add(1).min(self.trailer.blocks).max(first))
    }

    /// The cells of the list before a row that has some.
    pub fn cells_before_row(&self, row: u32) -> Result<Option<u64>> {
        let number = self.find(row)?;
        if number == self.trailer.blocks {
            return Ok(None);
        }
        let (block, _) = self.open(number)?;
        let place = block.place_of(row.min(block.last_row));
        Ok(place.map(|place| u64::from(block.first_cell) + block.cells_before(place) as u64))
    }

    /// The cells of the list before a cell, if it has that one. Of a long row it reads only one block.
    pub fn cells_before_cell(&self, row: u32, column: u32) -> Result<Option<u64>> {
        with_scratch(
            #[inline(always)]
            |simd, Scratch { sums, columns, .. }| {
                let mut number = self.find(row)?;
                if number == self.trailer.blocks {
                    return Ok(None);
                }
                let (mut block, _) = self.open(number)?;
                if block.last_row == row && block.continues() {
                    let mut end = self.blocks_of(&(row..row + 1))?.end;
                    while end > number + 1 {
                        let middle = number.midpoint(end);
                        let (later, _) = self.open(middle)?;
                        if later.first_row == row && later.head(0) <= column {
                            (block, number) = (later, middle);
                        } else {
                            end = middle;
                        }
                    }
                }
                let Some(place) = block.place_of(row.min(block.last_row)) else { return Ok(None) };
                let len = block.read_row(simd, place, sums, columns).ok_or_else(|| self.damaged())?;
                let within = columns[..len].binary_search(&column).ok();
                Ok(within
                    .map(|within| u64::from(block.first_cell) + (block.cells_before(place) + within) as u64))
            },
        )
    }

    /// Visits the cells that have some numbers. It is quickest if those ascend.
    pub fn numbered(&self, numbers: &[u64], visit: &mut dyn FnMut(u32, u32)) -> Result<()> {
        with_scratch(
            #[inline(always)]
            |simd, Scratch { sums, block: decoded, .. }| {
                // The numbers and the count of rows of the block that is decoded.
                let (mut covered, mut rows) = (0..0, 0);
                for number in numbers {
                    if !covered.contains(number) {
                        let (mut low, mut high) = (0, self.trailer.blocks);
                        while high - low > 1 {
                            let middle = low.midpoint(high);
                            let is_before = u64::from(self.open(middle)?.0.first_cell) <= *number;
                            *if is_before { &mut low } else { &mut high } = middle;
                        }
                        let (mut block, _) = self.open(low)?;
                        covered =
                            u64::from(block.first_cell)..u64::from(block.first_cell) + block.cells() as u64;
                        rows = block.rows();
                        let is_sound =
                            covered.contains(number) && block.decode(simd, sums, decoded).is_some();
                        if !is_sound {
                            return Err(self.damaged());
                        }
                        self.check_columns(&decoded.columns[..block.cells()])?;
                    }
                    let within = (number - covered.start) as u32;
                    let place = decoded.starts[1..rows].partition_point(|&start| start <= within);
                    visit(decoded.rows[place], decoded.columns[within as usize]);
                }
                Ok(())
            },
        )
    }

    /// Checks what a scan does not: the directory, the buckets and the counts.
    pub fn verify_directory(&self) -> Result<()> {
        let mut before: Option<Block<'_>> = None;
        for number in 0..self.trailer.blocks {
            let (block, _) = self.open(number)?;
            let goes_on = before.as_ref().is_some_and(|before| before.last_row == block.first_row);
            let is_found =
                |row| Ok::<_, Error>(self.find(row)? == number || (goes_on && row == block.first_row));
            let is_sound = u64::from(block.first_cell) == self.cells_before(number)?
                && before.is_some_and(|before| before.continues()) == goes_on
                && block.place_of(block.last_row) == Some(block.rows() - 1)
                && is_found(block.first_row)?
                && is_found(block.last_row)?;
            if !is_sound {
                return Err(self.damaged());
            }
            before = Some(block);
        }
        if before.is_some_and(|last| last.continues()) { Err(self.damaged()) } else { Ok(()) }
    }
}
