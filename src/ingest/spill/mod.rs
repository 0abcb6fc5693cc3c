//! Data that may not fit in memory: where it is kept, and how it is sorted.
//!
//! A [`Spool`] is a sequence of bytes that is written once. It is stored as *blocks* of one size, which the
//! [`Scratch`] of the build keeps in memory while there is room, and in a temporary file after that. A *run* is a
//! spool of sorted records. A [`Sorter`] writes a run whenever its buffer is full, and [`merge`] reads runs as one.

mod scratch;
mod sort;
mod spool;

pub(super) use scratch::Scratch;
pub(super) use sort::{Sorter, merge};
pub(super) use spool::{Reader, Spool};
