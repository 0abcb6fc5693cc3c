//! Data that may not fit in memory: where it is kept, and how it is sorted.

mod scratch;
mod sort;
mod spool;

pub(super) use scratch::Scratch;
pub(super) use sort::{Sorter, merge};
pub(super) use spool::{Reader, Spool};
