//! One interface to a matrix of edges, whatever its form.
//!
//! [`Edges`] gives the size of a matrix, what reading it costs, and its rows. Behind it is a [`Loaded`]
//! matrix (a k²-tree, packed lists or the baseline), which also gives bands of rows in bulk, or a
//! [`LazyEdges`], which gives a few rows cheaply and becomes a loaded matrix when more are wanted.

mod handle;
mod loaded;
mod merged;
mod size;
mod tree_in_file;

pub(crate) use handle::{Edges, LazyEdges, RowCursor};
pub(crate) use loaded::{EdgeBand, Loaded, MatrixKey};
pub(crate) use size::{EdgeSize, LabelStats, PER_VISIT, decoding_cost, list_reading_cost, listing_cost};
pub(super) use tree_in_file::TreeInFile;
