//! Writing packed lists.

use super::{
    block::{ALIGNMENT, Draft},
    list::Trailer,
};
use crate::{
    error::{Error, Result},
    index::layout::Sink,
    matrix::k2::PackedCell,
};

/// Cells are numbered, and blocks placed, by 32 bits. This leaves each cell 16 bytes.
pub(crate) const MOST_LISTED_CELLS: u64 = 1 << 31;

/// Writes the list of one direction, from distinct cells in ascending order.
pub(crate) struct ListWriter<'a> {
    out: &'a mut dyn Sink,
    draft: Draft,
    encoded: Vec<u8>,
    cells: u64,
    first_row: Option<u32>,
    /// The last row and the end of each block, after an entry of zeros.
    directory: Vec<[u32; 2]>,
}

impl<'a> ListWriter<'a> {
    pub fn new(out: &'a mut dyn Sink) -> Self {
        let directory = vec![[0, 0]];
        Self { out, draft: Draft::default(), encoded: Vec::new(), cells: 0, first_row: None, directory }
    }

    #[inline(always)]
    pub fn push(&mut self, cell: PackedCell) -> Result<()> {
        let (row, column) = ((cell >> 32) as u32, cell as u32);
        self.first_row.get_or_insert(row);
        if !self.draft.push(row, column) {
            self.end_block(self.draft.last_row() == Some(row))?;
            self.draft.push(row, column);
        }
        Ok(())
    }

    fn end_block(&mut self, continues: bool) -> Result<()> {
        let Some(last_row) = self.draft.last_row() else { return Ok(()) };
        let first_cell = self.cells as u32;
        self.cells += self.draft.cells() as u64;
        if self.cells > MOST_LISTED_CELLS {
            return Err(Error::Limit(format!("the lists of a label hold at most {MOST_LISTED_CELLS} edges")));
        }
        self.draft.encode(first_cell, continues, &mut self.encoded);
        let [_, start] = self.directory[self.directory.len() - 1];
        self.directory.push([last_row, start + (self.encoded.len() / ALIGNMENT) as u32]);
        self.out.put(&self.encoded)
    }

    pub fn finish(mut self) -> Result<()> {
        self.end_block(false)?;
        let blocks = &self.directory[1..];
        let [last_row, block_words] = self.directory[blocks.len()];
        let first_row = self.first_row.unwrap_or(0);
        let span = u64::from(last_row - first_row);
        // There are one or two buckets for each block, so that most have one block to choose from.
        let bucket_height = (0..32).find(|height| span >> height < 2 * blocks.len() as u64).unwrap_or(32);
        let buckets = (span >> bucket_height) + 1;
        let mut first_blocks: Vec<u32> = (0..=buckets)
            .map(|bucket| u64::from(first_row) + (bucket << bucket_height))
            .map(|row| blocks.partition_point(|&[last_row, _]| u64::from(last_row) < row) as u32)
            .collect();
        first_blocks.resize(first_blocks.len().next_multiple_of(2), 0);
        let trailer = Trailer {
            block_words,
            blocks: blocks.len() as u32,
            buckets: buckets as u32,
            bucket_height,
            first_row,
        };
        self.out.put(bytemuck::cast_slice(&self.directory))?;
        self.out.put(bytemuck::cast_slice(&first_blocks))?;
        self.out.put(bytemuck::bytes_of(&trailer.to_words()))
    }
}

/// Writes the lists of both directions. The cells are distinct, and the columns of each row come in
/// ascending order, as they do in z-order. It takes as much memory again as they do.
pub(crate) fn write_lists(mut cells: Vec<PackedCell>, out: &mut dyn Sink) -> Result<()> {
    let mut spare = Vec::new();
    for _direction in 0..2 {
        sort_by_row(&mut cells, &mut spare);
        let mut writer = ListWriter::new(out);
        for cell in &mut cells {
            writer.push(*cell)?;
            *cell = cell.rotate_left(32);
        }
        writer.finish()?;
    }
    Ok(())
}

/// A stable radix sort, which is several times quicker than comparing whole cells.
fn sort_by_row(cells: &mut Vec<PackedCell>, spare: &mut Vec<PackedCell>) {
    const DIGIT_BITS: u32 = 11;
    if cells.len() < 1 << (DIGIT_BITS - 3) || cells.is_sorted() {
        return cells.sort_unstable();
    }
    spare.resize(cells.len(), 0);
    let differing = cells.iter().fold(0, |bits, cell| bits | (cell ^ cells[0]));
    for shift in (32..u64::BITS - differing.leading_zeros()).step_by(DIGIT_BITS as usize) {
        let digit = |cell: PackedCell| (cell >> shift) as usize % (1 << DIGIT_BITS);
        let mut cursors = [0usize; 1 << DIGIT_BITS];
        cells.iter().for_each(|&cell| cursors[digit(cell)] += 1);
        let mut total = 0;
        cursors.iter_mut().for_each(|cursor| total += std::mem::replace(cursor, total));
        for &cell in cells.iter() {
            let cursor = &mut cursors[digit(cell)];
            spare[*cursor] = cell;
            *cursor += 1;
        }
        std::mem::swap(cells, spare);
    }
}
