//! The two lists of one matrix, in a file or in memory.

use std::{ops::Range, sync::Arc};

use super::{
    list::{List, TRAILER_BYTES, Trailer},
    writer::write_lists,
};
use crate::{
    control::{Charge, Control, Meter},
    error::Result,
    index::{file::IndexFile, layout::Section},
    matrix::{
        EachCell, RowSink,
        k2::PackedCell,
        new_matrix_id,
        rows::{StripeCollector, Stripes},
    },
};

enum Bytes {
    Stored { file: Arc<IndexFile>, range: Range<u64> },
    InMemory { bytes: Vec<u8>, _charge: Charge },
}

/// A square Boolean matrix as packed lists. With `transposed`, each method reads the list by columns.
pub(crate) struct Lists {
    id: u64,
    bytes: Bytes,
    /// By rows, then by columns.
    trailers: [Trailer; 2],
    side: u32,
    cells: u64,
}

/// The trailers of the two lists that take `len` bytes, given a way to read one at an offset.
fn trailers(len: u64, read_at: impl Fn(u64) -> Result<Trailer>) -> Result<Option<[Trailer; 2]>> {
    let mut trailers = [Trailer::default(); 2];
    let mut end = len;
    for trailer in trailers.iter_mut().rev() {
        let Some(start) = end.checked_sub(TRAILER_BYTES as u64) else { return Ok(None) };
        *trailer = read_at(start)?;
        match end.checked_sub(trailer.list_bytes()) {
            Some(start) if trailer.bucket_height <= 32 => end = start,
            _ => return Ok(None),
        }
    }
    Ok((end == 0).then_some(trailers))
}

impl Lists {
    /// Opens some bytes of [`Section::Lists`], which are said to have so many cells.
    pub(in crate::index) fn stored(
        file: &Arc<IndexFile>,
        range: Range<u64>,
        side: u32,
        cells: u64,
    ) -> Result<Self> {
        let section = file.section(Section::Lists);
        let read_at =
            |offset: u64| section.read(range.start + offset, TRAILER_BYTES as u64).map(Trailer::read);
        let trailers = trailers(range.end - range.start, read_at)?.ok_or_else(|| section.malformed())?;
        let bytes = Bytes::Stored { file: Arc::clone(file), range };
        Ok(Self { id: new_matrix_id(), bytes, trailers, side, cells })
    }

    /// Makes lists in memory of distinct cells, among which the columns of each row ascend.
    /// They count against the memory limit for as long as they live.
    pub fn from_cells(side: u32, cells: Vec<PackedCell>, control: &Control) -> Result<Self> {
        let _sorting = control.charge(size_of_val(&cells[..]))?;
        let count = cells.len() as u64;
        let mut bytes = Vec::new();
        write_lists(cells, &mut bytes)?;
        bytes.shrink_to_fit();
        let read_at = |offset: u64| Ok(Trailer::read(&bytes[offset as usize..]));
        let trailers = trailers(bytes.len() as u64, read_at)?.unwrap_or_default();
        let bytes = Bytes::InMemory { _charge: control.charge(bytes.len())?, bytes };
        Ok(Self { id: new_matrix_id(), bytes, trailers, side, cells: count })
    }

    /// A number that no other matrix of this process has had.
    pub fn id(&self) -> u64 {
        self.id
    }

    pub fn cells(&self) -> u64 {
        self.cells
    }

    #[inline]
    fn list(&self, transposed: bool) -> List<'_> {
        let trailer = self.trailers[usize::from(transposed)];
        let start = if transposed { self.trailers[0].list_bytes() } else { 0 };
        let (bytes, stored) = match &self.bytes {
            Bytes::Stored { file, range } => {
                let section = file.section(Section::Lists);
                let start = range.start + start;
                (section.read_again(start, trailer.list_bytes()), Some((section, start)))
            }
            Bytes::InMemory { bytes, .. } => (&bytes[start as usize..], None),
        };
        List { bytes, stored, trailer, side: self.side }
    }

    /// Sends some rows, in the order given.
    pub fn read(
        &self,
        transposed: bool,
        rows: &[u32],
        sink: &mut dyn RowSink,
        meter: &mut Meter<'_>,
    ) -> Result<()> {
        self.list(transposed).read(rows, sink, meter)
    }

    /// Sends all cells of a range of rows, in ascending order.
    pub fn scan(
        &self,
        transposed: bool,
        rows: Range<u32>,
        sink: &mut dyn RowSink,
        meter: &mut Meter<'_>,
    ) -> Result<()> {
        self.scan_part(transposed, rows, 0, 1, sink, meter)
    }

    /// Like [`scan`](Self::scan), for the `index`th of `count` parts of about equal size.
    pub fn scan_part(
        &self,
        transposed: bool,
        rows: Range<u32>,
        index: usize,
        count: usize,
        sink: &mut dyn RowSink,
        meter: &mut Meter<'_>,
    ) -> Result<()> {
        let list = self.list(transposed);
        let blocks = list.blocks_of(&rows)?;
        let bound = |index: usize| blocks.start + (blocks.len() as u64 * index as u64 / count as u64) as u32;
        list.scan(bound(index)..bound(index + 1), rows, sink, meter)
    }

    /// Decodes a range of rows.
    pub fn decode(&self, transposed: bool, rows: Range<u32>, control: &Control) -> Result<Stripes> {
        let mut stripes = StripeCollector::new(control);
        self.scan(transposed, rows, &mut stripes, &mut control.meter())?;
        Ok(stripes.finish()?)
    }

    pub fn block_count(&self, transposed: bool) -> u32 {
        self.list(transposed).block_count()
    }

    /// The first row of a block.
    pub fn first_row_of(&self, transposed: bool, block: u32) -> Result<u32> {
        self.list(transposed).first_row_of(block)
    }

    /// The cells in a range of rows, and at most two blocks' more.
    pub fn cells_around(&self, transposed: bool, rows: Range<u32>) -> Result<u64> {
        let list = self.list(transposed);
        let blocks = list.blocks_of(&rows)?;
        Ok(list.cells_before(blocks.end)?.saturating_sub(list.cells_before(blocks.start)?))
    }

    /// The number of a row's first cell, if it has one.
    pub fn first_number(&self, row: u32) -> Result<Option<u64>> {
        self.list(false).cells_before_row(row)
    }

    /// The number of a cell, if the matrix has it.
    pub fn number(&self, row: u32, column: u32) -> Result<Option<u64>> {
        self.list(false).cells_before_cell(row, column)
    }

    /// Visits the row and the column of the cells that have some numbers. It fails if there is no such cell.
    pub(in crate::index) fn numbered(&self, numbers: &[u64], visit: &mut dyn FnMut(u32, u32)) -> Result<()> {
        self.list(false).numbered(numbers, visit)
    }

    /// Tells whether both lists are well formed, and have the same cells.
    pub(in crate::index) fn is_sound(&self) -> Result<bool> {
        let mut digests = [0u64; 2];
        for transposed in [false, true] {
            self.list(transposed).verify_directory()?;
            let mut count = 0;
            let mut sink = EachCell(|row: u32, column: u32| {
                let cell = (u64::from(row) << 32 | u64::from(column)).rotate_left(32 * u32::from(transposed));
                let digest = &mut digests[usize::from(transposed)];
                *digest = digest.wrapping_add(cell.wrapping_mul(0x9e37_79b9_7f4a_7c15).swap_bytes());
                count += 1;
                Ok(())
            });
            self.scan(transposed, 0..u32::MAX, &mut sink, &mut Control::default().meter())?;
            if count != self.cells {
                return Ok(false);
            }
        }
        Ok(digests[0] == digests[1])
    }
}
