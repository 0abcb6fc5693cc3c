//! The k²-tree (k = 2): storage, navigation, decoding, encoding and set operations.
//!
//! A k²-tree is a quadtree over a square Boolean matrix, stored without pointers. `docs/architecture.md` draws one.
//!
//! | Term | Meaning |
//! |---|---|
//! | Height | A block of height `h` has `2^h` rows and columns. A cell has height 0. |
//! | Signature | Four bits for a block. Bit `2 * row + column` tells whether that quadrant has cells. |
//! | Node | The index of a signature. Signatures are stored level by level, each level in z-order. |
//! | Z-order | The order of quadrants (upper left, upper right, lower left, lower right), applied recursively |
//! | Rank | The number of ones before a bit. The children of node `n` start at node `1 + rank(4 * n)`. |
//! | Run | Consecutive nodes of one level. Their children are a run too, which two ranks find. |
//! | Tile | A block of 8 × 8 cells, as one word in z-order |
//! | Full block | A block that has every cell. It has the signature `0000`, and no children. |
//! | [`View`] | A subtree, which may be read transposed |
//! | [`Band`] | `2^h` aligned rows, as the subtrees of height `h` that they cross |
//!
//! Invariants, which writers assert and [`K2Tree::from_words`] checks of a tree in a file:
//!
//! - An empty block has no signature, which leaves `0000` free to mark a full one. An empty matrix has no nodes.
//! - A tree and a full block have at least [`TILE_HEIGHT`].
//! - At least one word of padding follows the last signature, so reading 16 signatures needs no special case.
//!
//! | To | Use |
//! |---|---|
//! | Read a few rows | `descend`, or `select` to get them as rows |
//! | Read bands in bulk | `decode` for rows, or `list` for cells in no order |
//! | Write a tree | `builder` from cells in z-order, `encode` from rows, `combine` from trees. All end in `writer`. |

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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tree_on_the_architecture_page_has_these_signatures() {
        let tree = TreeBuilder::from_cells(3, [(0, 1), (0, 2), (1, 2), (2, 3), (5, 4), (5, 7)].into_iter());
        let word = tree.words()[0];
        let signature = |node: u64| (0..4).map(move |bit| (word >> (4 * node + bit) & 1).to_string());
        let signatures: Vec<String> = (0..tree.nodes()).map(|node| signature(node).collect()).collect();
        assert_eq!(signatures.join(" "), "1001 1101 1100 0100 1010 0100 0010 0001");
    }
}
