//! The k²-tree (k = 2): storage, navigation, decoding, encoding and set operations.

mod band;
mod bits;
mod builder;
mod cells;
mod combine;
mod decode;
mod descend;
mod encode;
mod list;
mod select;
mod tree;
mod writer;

pub(crate) use band::Band;
pub(crate) use bits::{Words, padded_words};
pub(crate) use builder::{TreeBuilder, z_order};
pub(crate) use cells::Cells;
pub(crate) use combine::{combine, concatenate, merge_sum};
pub(crate) use decode::{CellList, Decoder};
pub(crate) use descend::Descent;
pub(crate) use encode::encode;
pub(crate) use list::{Lister, PackedCell, pack};
pub(crate) use select::select_rows;
pub(crate) use tree::{K2Tree, View, area, height_for};

/// The lowest three levels are handled together, as the 64 bits of an 8×8 tile. It is also the
/// least height of a tree and of a full block, so decoding need not look for those lower down.
pub(crate) const TILE_HEIGHT: u32 = 3;
