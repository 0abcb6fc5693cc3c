//! Encoding rows as a tree.
//!
//! Cells are gathered into *patches*, each a tile or a full block. The patches are sorted into z-order, which is
//! much less work than sorting the cells, and go to a [`TreeBuilder`]. A small, dense matrix skips the sort.

use std::ops::Range;

use super::{K2Tree, TILE_HEIGHT, TreeBuilder, area, z_order};
use crate::{
    control::{Charge, Control, Meter, Stoppable},
    matrix::{
        rows::{Row, Rows, SharedRow},
        simd::accelerated,
    },
};

const TILE_SIDE: u32 = 1 << TILE_HEIGHT;

/// Sorting more patches than this at once would keep a cancelled query waiting.
const SORT_SLICE: usize = 1 << 18;

/// An array of all tiles is used if it is this small, and has no more than this for each cell.
const MOST_TILES: u64 = 1 << 20;
const TILES_PER_CELL: u64 = 16;

/// The z-order of each cell in a tile's first row. That of cell `(r, c)` is `2 * IN_TILE[r] + IN_TILE[c]`.
const IN_TILE: [u32; 8] = [0, 1, 4, 5, 16, 17, 20, 21];

/// The z-order of a block's first cell, then the cells of a tile. Blocks start at multiples of 64,
/// which leaves the low bits for the height of a full block; they are zero for a tile.
type Patch = (u64, u64);

struct Encoder<'a> {
    patches: Vec<Patch>,
    /// One tile for each 8 columns, while eight dense rows are gathered; otherwise all zero.
    tiles: Vec<u64>,
    charge: Charge,
    meter: Meter<'a>,
}

/// Encodes by way of an array of all tiles in z-order, which needs no sort.
fn encode_dense(rows: &Rows, tiles: usize, control: &Control) -> Stoppable<K2Tree> {
    let (_charge, mut meter) = (control.charge(8 * tiles)?, control.meter());
    let across: Vec<u32> = (0..rows.columns.end).map(|column| z_order(0, column) as u32).collect();
    let (mut tiles, mut builder) = (vec![0u64; tiles], TreeBuilder::new(rows.height));
    accelerated(
        #[inline(always)]
        || {
            for (row, columns) in rows.iter() {
                let down = z_order(row, 0) as u32;
                for z in columns.own.iter().map(|&column| down | across[column as usize]) {
                    tiles[z as usize / 64] |= 1 << (z % 64);
                }
                meter.tick(columns.len())?;
            }
            for (z, &cells) in (0..).step_by(64).zip(&tiles) {
                if cells != 0 {
                    builder.push_tile(z, cells);
                    meter.tick(8)?;
                }
            }
            Stoppable::Ok(())
        },
    )?;
    builder.finish().charged(control)
}

pub(crate) fn encode(rows: &Rows, control: &Control) -> Stoppable<K2Tree> {
    let tiles = area(rows.height - TILE_HEIGHT);
    if tiles <= MOST_TILES.min(TILES_PER_CELL.saturating_mul(rows.cells))
        && !rows.shares_rows
        && control.is_negligible(8 * tiles as usize)
    {
        return encode_dense(rows, tiles as usize, control);
    }
    let mut encoder = Encoder {
        patches: Vec::new(),
        tiles: Vec::new(),
        charge: control.empty_charge(),
        meter: control.meter(),
    };
    let mut eight: Vec<(u32, Row<'_>)> = Vec::with_capacity(8);
    let mut sharing: Option<(Range<u32>, &SharedRow)> = None;
    for (row, columns) in rows.iter() {
        if eight.first().is_some_and(|(first, _)| first / TILE_SIDE != row / TILE_SIDE) {
            encoder.gather(&eight, &rows.columns)?;
            eight.clear();
        }
        eight.push((row, columns));
        let Some(shared) = columns.shared else { continue };
        match &mut sharing {
            Some((run, same)) if run.end == row && same.address() == shared.address() => run.end += 1,
            _ => encoder.rectangles(sharing.replace((row..row + 1, shared)), rows.height)?,
        }
    }
    encoder.gather(&eight, &rows.columns)?;
    encoder.rectangles(sharing, rows.height)?;
    let Encoder { mut patches, mut meter, .. } = encoder;
    sort(&mut patches, control)?;
    let mut builder = TreeBuilder::new(rows.height);
    for &(z, cells) in &patches {
        match z & 63 {
            0 => builder.push_tile(z, cells),
            height => builder.push_full(z - height, height as u32),
        }
        meter.tick(8)?;
    }
    builder.finish().charged(control)
}

fn sort(patches: &mut [Patch], control: &Control) -> Stoppable {
    if patches.len() <= SORT_SLICE {
        patches.sort_unstable_by_key(|patch| patch.0);
        return Ok(());
    }
    control.check()?;
    let (lower, _, upper) = patches.select_nth_unstable_by_key(patches.len() / 2, |patch| patch.0);
    sort(lower, control)?;
    sort(upper, control)
}

#[inline(always)]
fn bit(row: u32, column: u32) -> u64 {
    1 << (2 * IN_TILE[(row % TILE_SIDE) as usize] + IN_TILE[(column % TILE_SIDE) as usize])
}

impl Encoder<'_> {
    /// Makes tiles of the own columns of rows that lie in one row of tiles.
    fn gather(&mut self, rows: &[(u32, Row<'_>)], bounds: &Range<u32>) -> Stoppable {
        let cells: usize = rows.iter().map(|(_, columns)| columns.own.len()).sum();
        let tiles = (bounds.start / TILE_SIDE) as usize..bounds.end.div_ceil(TILE_SIDE) as usize;
        self.meter.tick(cells + 1)?;
        let origin = |row: u32, column: u32| z_order(row, column) & !63;
        if cells <= tiles.len() / 8 {
            self.charge.reserve(&mut self.patches, cells)?;
            for &(row, columns) in rows {
                for &column in columns.own {
                    match self.patches.last_mut() {
                        Some(last) if last.0 == origin(row, column) => last.1 |= bit(row, column),
                        _ => self.patches.push((origin(row, column), bit(row, column))),
                    }
                }
            }
            return Ok(());
        }
        self.charge.reserve(&mut self.patches, cells.min(tiles.len()))?;
        if self.tiles.is_empty() {
            self.charge.reserve(&mut self.tiles, tiles.len())?;
            self.tiles.resize(tiles.len(), 0);
        }
        for &(row, columns) in rows {
            for &column in columns.own {
                self.tiles[(column / TILE_SIDE) as usize - tiles.start] |= bit(row, column);
            }
        }
        for (tile, index) in self.tiles.iter_mut().zip(tiles).filter(|(tile, _)| **tile != 0) {
            self.patches.push((origin(rows[0].0, index as u32 * TILE_SIDE), std::mem::take(tile)));
        }
        Ok(())
    }

    /// Adds consecutive rows that share their columns. Full blocks are not entered, so the time is in
    /// proportion to the perimeter of the area and not to its cells.
    fn rectangles(&mut self, sharing: Option<(Range<u32>, &SharedRow)>, height: u32) -> Stoppable {
        sharing.map_or(Ok(()), |(rows, shared)| self.cover(&rows, shared.columns(), (0, 0), height))
    }

    /// Adds `rows × columns` within the block at `corner`, in which all of `columns` lie.
    fn cover(&mut self, rows: &Range<u32>, columns: &[u32], corner: (u32, u32), height: u32) -> Stoppable {
        let (top, bottom) = (corner.0, u64::from(corner.0) + (1 << height));
        let rows = rows.start.max(top)..u64::from(rows.end).min(bottom) as u32;
        if rows.is_empty() || columns.is_empty() {
            return Ok(());
        }
        self.meter.tick(16)?;
        self.charge.reserve(&mut self.patches, 1)?;
        if rows.len() as u64 == 1 << height && columns.len() == rows.len() {
            self.patches.push((z_order(corner.0, corner.1) + u64::from(height), 0));
        } else if height == TILE_HEIGHT {
            let first_row = columns.iter().fold(0, |cells, &column| cells | bit(0, column));
            let cells = rows.fold(0, |cells, row| cells | first_row << bit(row, 0).trailing_zeros());
            self.patches.push((z_order(corner.0, corner.1), cells));
        } else {
            let half = 1 << (height - 1);
            let (left, right) = columns.split_at(columns.partition_point(|&column| column < corner.1 + half));
            for row in [corner.0, corner.0 + half] {
                self.cover(&rows, left, (row, corner.1), height - 1)?;
                self.cover(&rows, right, (row, corner.1 + half), height - 1)?;
            }
        }
        Ok(())
    }
}
