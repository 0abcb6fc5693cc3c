//! Bulk decoding of bands into rows.
//!
//! 1. A band is halved until it is at most 2¹⁶ rows high, so that a cell fits in 32 bits as `row << 16 | column`,
//!    counted from the corner of its subtree.
//! 2. Each subtree is expanded a level at a time. It is one run of signatures on each level, so this takes a rank
//!    for each level and none for each node. Full blocks are set aside as *rectangles*.
//! 3. A counting sort puts the cells in order of their rows. Rows that cross the same rectangles share those columns.

use std::{ops::Range, sync::Arc};

use super::{Band, TILE_HEIGHT, View};
use crate::{
    control::{Charge, Control, Meter, Stoppable},
    matrix::{
        rows::{
            Buffer, NO_COLUMN, Row, RowsWriter, STRIPE_HEIGHT, STRIPE_ROWS, SharedRow, Stripes,
            for_each_interleaved,
        },
        simd::{SLACK, Simd, accelerated, expanding},
    },
    sort::CompactSort,
};

/// A cell is packed into 32 bits while it is decoded, 16 for the row and 16 for the column.
const PACKED_HEIGHT: u32 = 16;

/// A band with more cells is halved, to keep its buffers in the second-level cache.
const CACHED_CELLS: u64 = 1 << 15;

/// A band is not halved if its subtrees have fewer cells on average, since each costs two ranks a level.
const LEAST_CELLS_PER_ROOT: u64 = 128;

/// A full block of a band: its rows within the band, and its columns.
type Rectangle = (Range<u32>, Range<u32>);

/// Cells as `(row, column)`, in no particular order.
pub(crate) struct CellList {
    pub cells: Vec<(u32, u32)>,
    _charge: Charge,
}

pub(crate) struct Decoder<'a> {
    meter: Meter<'a>,
    writer: RowsWriter<'a>,
    /// The packed cells of the current level and of the next.
    levels: [Buffer; 2],
    /// The band's packed cells, and for each subtree where they end and its first column.
    cells: Buffer,
    segments: Vec<(usize, u32)>,
    rectangles: Vec<Rectangle>,
    /// The columns of the full blocks that the last row crossed, as runs and as a row.
    last_shared: (Vec<Range<u32>>, Option<Arc<SharedRow>>),
    /// The band's columns by row, and where each row starts.
    columns: Buffer,
    offsets: Vec<u32>,
    /// Whether a row with several cells has been met.
    has_longer_rows: bool,
}

impl<'a> Decoder<'a> {
    pub fn new(control: &'a Control) -> Self {
        let buffer = || Buffer::scratch(control);
        Self {
            meter: control.meter(),
            writer: RowsWriter::new(control),
            levels: [buffer(), buffer()],
            cells: buffer(),
            segments: Vec::new(),
            rectangles: Vec::new(),
            last_shared: (Vec::new(), None),
            columns: buffer(),
            offsets: Vec::new(),
            has_longer_rows: false,
        }
    }

    /// Decodes a band that is at least a stripe high, or the whole view.
    pub fn decode(&mut self, view: &View<'_>, band: Band) -> Stoppable<Stripes> {
        self.for_each_packed(view, band, STRIPE_HEIGHT, |decoder, band| {
            accelerated(
                #[inline(always)]
                || decoder.write_rows(band),
            )
        })?;
        self.writer.take()
    }

    /// Lists the cells of a band as `(row, column)`, moved by `corner`. That needs no sort.
    pub fn list(&mut self, view: &View<'_>, band: Band, corner: (u32, u32)) -> Stoppable<CellList> {
        let (single, full) = band.count(view, TILE_HEIGHT);
        let len = usize::try_from(single.saturating_add(full)).unwrap_or(usize::MAX);
        let charge = self.meter.control.charge(len.saturating_mul(8))?;
        let mut list = Vec::with_capacity(len);
        self.for_each_packed(view, band, PACKED_HEIGHT, |decoder, band| {
            let (top, mut start) = (corner.0 + band.first_row, 0);
            for &(end, column) in &decoder.segments {
                let (packed, left) = (&decoder.cells.as_slice()[start..end], corner.1 + column);
                list.extend(packed.iter().map(|cell| (top + (cell >> 16), left + (cell & 0xffff))));
                start = end;
            }
            for (rows, columns) in &decoder.rectangles {
                for row in rows.clone() {
                    list.extend(columns.clone().map(|column| (top + row, corner.1 + column)));
                    decoder.meter.tick(columns.len())?;
                }
            }
            Ok(())
        })?;
        Ok(CellList { cells: list, _charge: charge })
    }

    /// Cuts a band into ones that can be packed, expands each in turn, and calls `then`.
    fn for_each_packed(
        &mut self,
        view: &View<'_>,
        band: Band,
        least_height: u32,
        mut then: impl FnMut(&mut Self, &Band) -> Stoppable,
    ) -> Stoppable {
        let weight = if band.height > least_height { band.weight(view) } else { 0 };
        let mut pending = vec![(band, weight)];
        while let Some((band, weight)) = pending.pop() {
            let crowded = weight > CACHED_CELLS.max(LEAST_CELLS_PER_ROOT * band.roots.len() as u64);
            if band.height > PACKED_HEIGHT || (band.height > least_height && crowded) {
                self.meter.tick(64 * band.roots.len())?;
                pending.extend(band.weighed_halves(view, weight));
                continue;
            }
            expanding(
                #[inline(always)]
                |simd| self.expand_band(simd, view, &band),
            )?;
            then(self, &band)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn expand_band(&mut self, simd: Simd, view: &View<'_>, band: &Band) -> Stoppable {
        debug_assert!(band.height <= PACKED_HEIGHT);
        let rows = 1usize << band.height;
        self.cells.set_len(0);
        self.segments.clear();
        self.rectangles.clear();
        self.rectangles.extend(band.full.iter().map(|columns| (0..rows as u32, columns.clone())));
        for &(node, column) in &band.roots {
            self.expand(simd, &View { node, height: band.height, ..*view }, column)?;
            self.segments.push((self.cells.len(), column));
        }
        Ok(())
    }

    #[inline(always)]
    fn write_rows(&mut self, band: &Band) -> Stoppable {
        let rows = 1usize << band.height;
        self.expand_small_rectangles()?;
        let is_sparse = self.rectangles.is_empty() && self.cells.len() <= rows;
        if is_sparse && self.cells.len() >= rows / 4 && self.write_single_cells(band.first_row, rows)? {
            return Ok(());
        }
        if is_sparse {
            return self.write_sparse(band.first_row, rows);
        }
        self.sort_by_row(rows)?;
        if !self.rectangles.is_empty() {
            return self.write_with_rectangles(band.first_row, rows);
        }
        for first in (0..rows).step_by(STRIPE_ROWS) {
            let offsets = &self.offsets[first..=rows.min(first + STRIPE_ROWS)];
            self.writer.push_stripe(band.first_row + first as u32, offsets, self.columns.as_slice())?;
        }
        Ok(())
    }

    /// Appends the cells of one subtree to `cells`, and its full blocks to `rectangles`.
    #[inline(always)]
    fn expand(&mut self, simd: Simd, root: &View<'_>, first_column: u32) -> Stoppable {
        let [mut parents, mut children] = self.levels.each_mut();
        parents.split(1 + SLACK)?.1[0] = 0;
        let mut run = root.node..root.node + 1;
        for height in (1..=root.height).rev() {
            let count = (run.end - run.start) as usize;
            let (_, packed) = parents.split(count + SLACK)?;
            if root.has_full_blocks && height >= TILE_HEIGHT {
                root.bits.for_each_full(&run, |node| {
                    let cell = packed[(node - run.start) as usize];
                    let (row, column) = (cell >> 16 << height, first_column + ((cell & 0xffff) << height));
                    self.rectangles.push((row..row + (1 << height), column..column + (1 << height)));
                });
            }
            let (bits, start) = (root.bits, run.start);
            let first = root.bits.first_child(run.start);
            let most =
                if count < 256 { 4 * count } else { (root.bits.first_child(run.end) - first) as usize };
            let (_, room) =
                if height == 1 { self.cells.split(most + SLACK)? } else { children.split(most + SLACK)? };
            let written = simd.expand(
                #[inline(always)]
                move |at| bits.signatures(start + at as u64),
                root.transposed,
                packed,
                count,
                room,
            );
            run = first..first + written as u64;
            (parents, children) = (children, parents);
            self.meter.tick(written + 8)?;
        }
        self.cells.set_len(self.cells.len() + (run.end - run.start) as usize);
        Ok(())
    }

    /// Turns full blocks into plain cells, unless that would take far more memory.
    fn expand_small_rectangles(&mut self) -> Stoppable {
        let area: usize = self.rectangles.iter().map(|(rows, columns)| rows.len() * columns.len()).sum();
        let widest = self.rectangles.iter().map(|(_, columns)| columns.len()).max().unwrap_or(0);
        if area > 8 * self.cells.len() + 64 * self.rectangles.len() || widest > 1 << PACKED_HEIGHT {
            return Ok(());
        }
        for (rows, columns) in self.rectangles.drain(..) {
            let (_, room) = self.cells.split(rows.len() * columns.len())?;
            for (row, cells) in rows.clone().zip(room.chunks_exact_mut(columns.len())) {
                cells.iter_mut().zip(row << 16..).for_each(|(cell, packed)| *cell = packed);
            }
            self.cells.set_len(self.cells.len() + rows.len() * columns.len());
            self.segments.push((self.cells.len(), columns.start));
        }
        Ok(())
    }

    /// Renumbers the rows that have cells before it sorts, so that the sort makes no pass over the empty ones.
    #[inline(always)]
    fn write_sparse(&mut self, first_row: u32, rows: usize) -> Stoppable {
        let mut present = vec![0u64; rows.div_ceil(64)];
        for_each_row(self.cells.as_slice(), |row| present[row / 64] |= 1 << (row % 64));
        let (mut before, mut occupied) = (vec![0; present.len() + 1], 0);
        for (word, before) in present.iter().zip(&mut before[1..]) {
            occupied += word.count_ones();
            *before = occupied;
        }
        for cell in self.cells.as_mut_slice() {
            let (word, bit) = ((*cell >> 22) as usize, *cell >> 16 & 63);
            *cell = (before[word] + (present[word] & ((1 << bit) - 1)).count_ones()) << 16 | *cell & 0xffff;
        }
        self.sort_by_row(occupied as usize)?;
        for (index, present) in present.chunks(STRIPE_ROWS / 64).enumerate() {
            let first_word = index * STRIPE_ROWS / 64;
            let offsets =
                &self.offsets[before[first_word] as usize..=before[first_word + present.len()] as usize];
            if offsets.len() > 1 {
                self.writer.push_present(
                    first_row + 64 * first_word as u32,
                    present,
                    offsets,
                    self.columns.as_slice(),
                )?;
            }
        }
        Ok(())
    }

    /// Many labels give a node one edge at most, and then each cell can be put straight in its row.
    /// Returns false, having written nothing, if some row has more.
    #[inline(always)]
    fn write_single_cells(&mut self, first_row: u32, rows: usize) -> Stoppable<bool> {
        if self.has_longer_rows {
            return Ok(false);
        }
        self.offsets.clear();
        self.offsets.resize(rows, NO_COLUMN);
        let (columns, cells, mut start) = (self.offsets.as_mut_slice(), self.cells.as_slice(), 0);
        for &(end, first_column) in &self.segments {
            cells[start..end]
                .iter()
                .for_each(|cell| columns[(cell >> 16) as usize] = first_column + (cell & 0xffff));
            start = end;
        }
        self.has_longer_rows =
            columns.iter().map(|&column| u32::from(column != NO_COLUMN)).sum::<u32>() as usize != cells.len();
        if !self.has_longer_rows {
            for (stripe, columns) in columns.chunks(STRIPE_ROWS).enumerate() {
                self.writer.push_single_cells(first_row + (stripe * STRIPE_ROWS) as u32, columns)?;
            }
        }
        Ok(!self.has_longer_rows)
    }

    #[inline(always)]
    fn sort_by_row(&mut self, rows: usize) -> Stoppable {
        let cells = self.cells.as_slice();
        self.offsets.clear();
        self.offsets.resize(rows + 1, 0);
        // Each row's slot counts its cells, then is its cursor, and ends up as the next row's start.
        let cursors = &mut self.offsets[1..];
        for_each_row(cells, |row| cursors[row] += 1);
        let mut total = 0;
        cursors.iter_mut().for_each(|cursor| total += std::mem::replace(cursor, total));
        self.columns.set_len(0);
        let ((_, columns), mut start) = (self.columns.split(cells.len())?, 0);
        for &(end, first_column) in &self.segments {
            for cell in &cells[start..end] {
                let cursor = &mut cursors[(cell >> 16) as usize];
                let at = std::mem::replace(cursor, *cursor + 1);
                columns[at as usize] = first_column + (cell & 0xffff);
            }
            self.meter.tick(end - start)?;
            start = end;
        }
        self.columns.set_len(cells.len());
        Ok(())
    }

    /// Sweeps down the band. Rows that cross the same full blocks share those columns.
    fn write_with_rectangles(&mut self, first_row: u32, rows: usize) -> Stoppable {
        self.rectangles.compact_sort_by_key(|(rows, _)| std::cmp::Reverse(rows.start));
        let (mut crossed, (runs, shared)): (Vec<Rectangle>, _) = (Vec::new(), &mut self.last_shared);
        for row in 0..rows as u32 {
            if row % (1 << TILE_HEIGHT) == 0 {
                crossed.retain(|(rows, _)| rows.end > row);
                crossed.extend(std::iter::from_fn(|| self.rectangles.pop_if(|(rows, _)| rows.start == row)));
                crossed.compact_sort_by_key(|(_, columns)| columns.start);
                let touching = crossed.chunk_by(|left, right| left.1.end == right.1.start);
                let now: Vec<_> = touching.map(|run| run[0].1.start..run[run.len() - 1].1.end).collect();
                self.meter.tick(8 + crossed.len())?;
                if now != *runs {
                    let len = now.iter().map(Range::len).sum();
                    *shared = SharedRow::new(
                        len,
                        |columns| now.iter().for_each(|run| columns.extend(run.clone())),
                        self.meter.control,
                    )?;
                    self.meter.tick(len)?;
                    *runs = now;
                }
            }
            let own = self.offsets[row as usize] as usize..self.offsets[row as usize + 1] as usize;
            self.writer
                .push(first_row + row, Row { own: &self.columns.as_slice()[own], shared: shared.as_ref() })?;
        }
        Ok(())
    }
}

/// Visits the row of each packed cell.
#[inline(always)]
fn for_each_row(cells: &[u32], mut visit: impl FnMut(usize)) {
    for_each_interleaved(
        cells,
        #[inline(always)]
        |cell| visit((cell >> 16) as usize),
    );
}
