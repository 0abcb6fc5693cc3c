//! Listing all the cells of some bands of a transition's matrices, to keep them in its table or to use them once.
//!
//! The bands are cut into *parts*, which can run in parallel. A part's *weight* is its estimated number of cells.

use std::{cmp::Reverse, sync::Arc};

use crate::{
    control::{Control, Meter, Stoppable},
    error::Result,
    eval::state::row_table::{BLOCK_HEIGHT, BLOCK_ROWS, RowTable},
    index::Loaded,
    matrix::k2::{Lister, PackedCell},
    sort::CompactSort,
};

/// A part needs a counter for each of its blocks, so it has at most 2 to the power of this many rows.
const TALLEST_PART: u32 = 24;

/// Only this many of the largest matrices are counted for a part's weight. The rest are taken to be evenly spread.
const WEIGHED_MATRICES: usize = 8;

/// The preferred size of a part. Smaller parts fit the processor's cache, but each repeats the top of every tree.
const CELLS_PER_PART: u64 = 1 << 16;
const CELLS_PER_PART_AND_MATRIX: u64 = 256;
/// Each part visits every matrix, which is not worth it for fewer cells than this.
const LEAST_CELLS_PER_MATRIX: u64 = 4;
const MOST_PARTS: u64 = 256;

/// For a scan, a band that may span this many subtrees is sliced by columns instead of being halved by rows.
const SUBTREES_TO_SLICE: u64 = 1024;

/// Estimates the bytes that listing one part needs, if the matrices have `cells` cells in all.
pub(super) fn scan_bytes(cells: u64) -> u64 {
    3 * size_of::<PackedCell>() as u64 * CELLS_PER_PART.max(cells / MOST_PARTS)
}

/// A band of `2^height` rows that starts at a multiple of `2^height`. It consists of whole blocks.
#[derive(Clone, Copy)]
pub(super) struct AlignedRows {
    pub first: u32,
    pub height: u32,
}

impl AlignedRows {
    pub fn block_of(row: u32) -> Self {
        Self { first: row >> BLOCK_HEIGHT << BLOCK_HEIGHT, height: BLOCK_HEIGHT }
    }

    pub fn all(side: u64) -> Self {
        Self { first: 0, height: side.next_power_of_two().ilog2().max(BLOCK_HEIGHT) }
    }

    pub fn contains(self, row: u32) -> bool {
        u64::from(row ^ self.first) >> self.height == 0
    }

    fn halves(self) -> [Self; 2] {
        let height = self.height - 1;
        [Self { first: self.first, height }, Self { first: self.first + (1 << height), height }]
    }

    /// Covers ascending blocks with the tallest bands that they fill more than half of.
    pub fn cover(self, blocks: &[u32], bands: &mut Vec<Self>) {
        if (2 * blocks.len() as u64) << BLOCK_HEIGHT > 1 << self.height {
            bands.push(self);
        } else if !blocks.is_empty() {
            let [upper, lower] = self.halves();
            let (above, below) = blocks.split_at(blocks.partition_point(|&first| first < lower.first));
            upper.cover(above, bands);
            lower.cover(below, bands);
        }
    }

    /// About how many cells some matrices have in these rows.
    fn cells(self, matrices: &[Loaded]) -> Result<u64> {
        matrices
            .iter()
            .filter_map(|matrix| matrix.band(self.first, self.height))
            .map(|band| band.cell_count())
            .sum()
    }
}

/// One part: slice `index` of the `count` column slices of a band. Only a scan has several, as for a hub's row.
#[derive(Clone, Copy)]
pub(super) struct BandSlice {
    pub rows: AlignedRows,
    index: usize,
    count: usize,
}

pub(super) struct Bulk {
    /// The largest first.
    matrices: Vec<Loaded>,
    bands: Vec<AlignedRows>,
    side: u64,
    /// About how many cells the bands have.
    pub cells: u64,
    pub purpose: Purpose,
}

pub(super) enum Purpose {
    Fill {
        table: Arc<RowTable>,
        completes: bool,
    },
    /// Find the columns of the rows of this bitmap.
    Step(Vec<u64>),
}

impl Bulk {
    pub fn new(
        mut matrices: Vec<Loaded>,
        bands: Vec<AlignedRows>,
        side: u64,
        cells: u64,
        purpose: Purpose,
    ) -> Self {
        matrices.compact_sort_by_key(|matrix| Reverse(matrix.cell_count()));
        Self { matrices, bands, side, cells, purpose }
    }

    /// Cuts the bands into parts of about equal weight: at least `wanted` of them, if they are heavy.
    pub fn parts(&self, wanted: u64, grain: u64) -> Result<Vec<BandSlice>> {
        let weighed = &self.matrices[..self.matrices.len().min(WEIGHED_MATRICES)];
        let size = |matrices: &[Loaded]| matrices.iter().map(|matrix| matrix.cell_count()).sum::<u64>();
        let unweighed_per_row = (size(&self.matrices) - size(weighed)) as f64 / self.side as f64;
        let in_cache = CELLS_PER_PART.max(CELLS_PER_PART_AND_MATRIX * self.matrices.len() as u64);
        let least = grain.max(LEAST_CELLS_PER_MATRIX * (self.matrices.len() as u64).saturating_sub(1));
        let most = (self.cells / wanted).max(least).min(in_cache.max(self.cells / MOST_PARTS));
        let mut pending: Vec<AlignedRows> = self.bands.iter().rev().copied().collect();
        let mut parts = Vec::new();
        while let Some(rows) = pending.pop() {
            let existing = self.side.saturating_sub(rows.first.into()).min(1 << rows.height);
            if existing == 0 || !self.wants(rows) {
                continue;
            }
            let weight = match rows.height {
                height if height > TALLEST_PART => u64::MAX,
                _ if self.cells <= most => 0,
                _ => rows.cells(weighed)? + (unweighed_per_row * existing as f64) as u64,
            };
            let is_flat = rows.height == BLOCK_HEIGHT
                || (rows.height <= TALLEST_PART && self.side >> rows.height >= SUBTREES_TO_SLICE);
            let count = match self.purpose {
                _ if weight <= most + most / 2 => 1,
                Purpose::Step(_) if is_flat => weight.div_ceil(most) as usize,
                _ if rows.height == BLOCK_HEIGHT => 1,
                _ => {
                    pending.extend(rows.halves().into_iter().rev());
                    continue;
                }
            };
            parts.extend((0..count).map(|index| BandSlice { rows, index, count }));
        }
        Ok(parts)
    }

    /// False if this is a scan and the frontier has none of these rows.
    fn wants(&self, rows: AlignedRows) -> bool {
        let Purpose::Step(frontier) = &self.purpose else { return true };
        frontier[rows.first as usize / 64..].iter().take(1 << (rows.height - 6)).any(|&word| word != 0)
    }

    /// Does one part. For a step, it passes on the columns that it finds.
    pub fn run(
        &self,
        BandSlice { rows, index, count }: BandSlice,
        lister: &mut Lister,
        control: &Control,
        mut found: impl FnMut(&[u32]) -> Stoppable,
    ) -> Result<()> {
        let mut meter = control.meter();
        lister.clear();
        for band in self.matrices.iter().filter_map(|matrix| matrix.band(rows.first, rows.height)) {
            meter.tick(64)?;
            band.list(index, count, lister, &mut meter)?;
            if let Purpose::Step(frontier) = &self.purpose {
                select(lister.listed(), frontier, &mut found, &mut meter)?;
                lister.clear();
            }
        }
        if let Purpose::Fill { table, completes } = &self.purpose {
            let blocks =
                (self.side - u64::from(rows.first)).min(1 << rows.height).div_ceil(BLOCK_ROWS as u64);
            table.fill(rows.first, blocks as usize, lister.listed(), !completes, control)?;
        }
        Ok(())
    }

    /// Call this once all parts are done.
    pub fn finish(&self) {
        if let Purpose::Fill { table, completes: true } = &self.purpose {
            table.mark_complete();
        }
    }
}

/// Passes on the columns of the cells whose rows are in a bitmap.
fn select(
    cells: &[PackedCell],
    rows: &[u64],
    found: &mut impl FnMut(&[u32]) -> Stoppable,
    meter: &mut Meter<'_>,
) -> Stoppable {
    const BATCH: usize = 256;
    let mut columns = [0; BATCH];
    for cells in cells.chunks(BATCH) {
        let mut count = 0;
        for &cell in cells {
            columns[count % BATCH] = cell as u32;
            count += (rows[(cell >> 38) as usize] >> (cell >> 32 & 63) & 1) as usize;
        }
        found(&columns[..count])?;
        meter.tick(BATCH)?;
    }
    Ok(())
}
