//! Lazy iteration over the cells of a tree that lie in a rectangle.

use std::ops::Range;

use super::{TILE_HEIGHT, View};

/// The cells of a view within given rows and columns, as `(row, column)` in z-order.
pub(crate) struct Cells<'a> {
    /// Subtrees still to visit, with their first row and column; the next is last.
    pending: Vec<(View<'a>, u32, u32)>,
    /// What is left of the current tile, with its first row and column.
    tile: (u64, u32, u32),
    rows: Range<u32>,
    columns: Range<u32>,
}

impl<'a> Cells<'a> {
    pub fn all(view: Option<View<'a>>) -> Self {
        Self::within(view, 0..u32::MAX, 0..u32::MAX)
    }

    pub fn within(view: Option<View<'a>>, rows: Range<u32>, columns: Range<u32>) -> Self {
        Self { pending: view.map(|view| (view, 0, 0)).into_iter().collect(), tile: (0, 0, 0), rows, columns }
    }

    fn next_tile(&mut self) -> Option<(u64, u32, u32)> {
        loop {
            let (view, row, column) = self.pending.pop()?;
            if view.height == TILE_HEIGHT {
                return Some((view.tile(), row, column));
            }
            let half = 1 << (view.height - 1);
            let meets =
                |first: u32, range: &Range<u32>| first < range.end && first + (half - 1) >= range.start;
            for (index, quadrant) in view.quadrants().into_iter().enumerate().rev() {
                let (row, column) = (row + index as u32 / 2 * half, column + index as u32 % 2 * half);
                if let Some(quadrant) =
                    quadrant.filter(|_| meets(row, &self.rows) && meets(column, &self.columns))
                {
                    self.pending.push((quadrant, row, column));
                }
            }
        }
    }
}

impl Iterator for Cells<'_> {
    type Item = (u32, u32);

    #[inline]
    fn next(&mut self) -> Option<(u32, u32)> {
        let even_bits = |z: u32| z & 1 | z >> 1 & 2 | z >> 2 & 4;
        loop {
            if self.tile.0 == 0 {
                self.tile = self.next_tile()?;
            }
            let z = self.tile.0.trailing_zeros();
            self.tile.0 &= self.tile.0 - 1;
            let (row, column) = (self.tile.1 + even_bits(z >> 1), self.tile.2 + even_bits(z));
            if self.rows.contains(&row) && self.columns.contains(&column) {
                return Some((row, column));
            }
        }
    }
}
