//! Packed lists: the stored form that reads any row or column in constant time.
//!
//! A matrix is kept twice, as a *list* by rows and one by columns. A list is its cells in ascending
//! order, cut into [`block`]s of bounded size, so a hub's row goes on over many blocks. A *directory* has
//! each block's last row, and a table of *buckets* leads from a row to the one or two entries to look at.
//!
//! Nothing is loaded: each read checks the bytes that it touches against their checksums. Whatever the
//! bytes are, a read sends only ids below the matrix's side, and a scan sends cells in strictly ascending order.
//!
//! The *number* of a cell is its place in the list by rows. Properties of edges are stored in that order.

mod block;
mod list;
mod pair;
#[cfg(test)]
mod tests;
mod writer;

pub(crate) use pair::Lists;
pub(crate) use writer::{ListWriter, MOST_LISTED_CELLS, write_lists};
