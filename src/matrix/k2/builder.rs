//! Building a tree from cells that come in z-order.

use super::{
    K2Tree, TILE_HEIGHT,
    writer::{OpenNode, TreeWriter, Written},
};

/// The position of a cell in z-order: the bits of its row and column, interleaved.
#[inline(always)]
pub(crate) fn z_order(row: u32, column: u32) -> u64 {
    spread_bits(row) << 1 | spread_bits(column)
}

#[inline(always)]
fn spread_bits(value: u32) -> u64 {
    let mut bits = u64::from(value);
    bits = (bits | bits << 16) & 0x0000_ffff_0000_ffff;
    bits = (bits | bits << 8) & 0x00ff_00ff_00ff_00ff;
    bits = (bits | bits << 4) & 0x0f0f_0f0f_0f0f_0f0f;
    bits = (bits | bits << 2) & 0x3333_3333_3333_3333;
    (bits | bits << 1) & 0x5555_5555_5555_5555
}

/// Builds a tree in one pass, holding nothing but its signatures.
pub(crate) struct TreeBuilder {
    writer: TreeWriter,
    height: u32,
    /// The ancestors of the last block, by height.
    open: [OpenNode; 34],
    /// The z-order and height of the last block written.
    last: Option<(u64, u32)>,
    /// The tile being filled: its first cell and its bits.
    tile: (u64, u64),
}

impl TreeBuilder {
    /// Starts a tree of a height that [`height_for`](super::height_for) gave.
    pub fn new(height: u32) -> Self {
        Self {
            writer: TreeWriter::new(height),
            height,
            open: [OpenNode::default(); 34],
            last: None,
            tile: (0, 0),
        }
    }

    /// Builds a tree from `(row, column)` cells in any order, which may repeat.
    pub fn from_cells(height: u32, cells: impl Iterator<Item = (u32, u32)>) -> K2Tree {
        let (mut builder, mut codes): (_, Vec<_>) =
            (Self::new(height), cells.map(|(row, column)| z_order(row, column)).collect());
        codes.sort_unstable();
        codes.into_iter().for_each(|z| builder.push(z));
        builder.finish()
    }

    /// Adds the cell with this [`z_order`]. Cells come in ascending order, and may repeat.
    #[inline]
    pub fn push(&mut self, z: u64) {
        self.push_tile(z & !63, 1 << (z & 63));
    }

    /// Adds cells of the tile that starts at `z`.
    #[inline(always)]
    pub fn push_tile(&mut self, z: u64, cells: u64) {
        debug_assert!(z.is_multiple_of(64) && z >= self.tile.0, "tiles come in z-order");
        if z != self.tile.0 {
            self.flush_tile();
            self.tile.0 = z;
        }
        self.tile.1 |= cells;
    }

    /// Adds the full block that starts at `z`, which overlaps nothing else.
    pub fn push_full(&mut self, z: u64, height: u32) {
        debug_assert!(z.trailing_zeros() >= 2 * height, "a full block is aligned to its size");
        self.flush_tile();
        self.close_before(z);
        let written = self.writer.full(height);
        self.attach(z, height, written);
    }

    #[inline(always)]
    fn flush_tile(&mut self) {
        let (z, cells) = self.tile;
        if cells != 0 {
            self.close_before(z);
            let written = self.writer.tile(cells);
            self.attach(z, TILE_HEIGHT, written);
            self.tile.1 = 0;
        }
    }

    #[inline(always)]
    fn attach(&mut self, z: u64, height: u32, written: Written) {
        self.open[height as usize + 1].set(z.checked_shr(2 * height).unwrap_or(0) as usize & 3, written);
        self.last = Some((z, height));
    }

    /// Writes the ancestors of the last block that do not contain `z`.
    #[inline(always)]
    fn close_before(&mut self, z: u64) {
        if let Some((last, _)) = self.last {
            self.close_up_to((last ^ z).max(1).ilog2() / 2);
        }
    }

    #[inline(always)]
    fn close_up_to(&mut self, top: u32) {
        let Some((z, below)) = self.last else { return };
        for height in below + 1..=top {
            let written = self.writer.close(height, std::mem::take(&mut self.open[height as usize]));
            self.attach(z, height, written);
        }
    }

    pub fn finish(mut self) -> K2Tree {
        self.flush_tile();
        self.close_up_to(self.height);
        self.writer.finish()
    }
}
