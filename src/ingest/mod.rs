//! Readers, node ordering and external sorting: from files to an index, and back.
//!
//! [`pipeline`] lists the stages of a build.

mod aliases;
mod builder;
mod collector;
mod columns;
mod compress;
mod distinct;
mod edges;
mod export;
mod formatted;
mod forms;
mod inlines;
mod interner;
mod label;
mod matrices;
mod names;
mod options;
mod order;
mod pipeline;
mod progress;
mod properties;
mod quads;
mod read;
mod removals;
mod restrictions;
mod sections;
mod spill;
#[cfg(test)]
pub(crate) mod tests;
mod workers;

pub use builder::GraphBuilder;
#[cfg(feature = "sparql")]
pub(crate) use export::DocumentWriter;
pub use forms::Layout;
pub use options::{Column, Format};
pub use progress::BuildProgress;
pub use read::{ColumnValues, TableColumn};
