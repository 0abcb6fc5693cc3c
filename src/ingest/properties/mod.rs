//! From the values that readers find to the columns of an index.
//!
//! 1. Each run keeps its values as they were given, with a census of each property (`gather`).
//! 2. The censuses together decide each property's type and coding (`census`).
//! 3. The texts are sorted into a dictionary, whose ranks are their codes (`texts`).
//! 4. Once the nodes have their ids, the rows are coded and sorted (`sort`), and cut into columns (`write`).

mod census;
mod gather;
mod sort;
mod stage;
#[cfg(test)]
mod tests;
mod texts;
mod write;

pub(super) use gather::GatheredRows;
pub(crate) use gather::{Field, Given};
pub(super) use stage::PropertyStage;
