//! The evaluator: expands a plan's operators into tasks, and holds the block cache and the memory
//! budget. It knows nothing of file formats.
//!
//! Each part imports only from those before it: `state`, `values`, `recursion`, `search`, `paths`,
//! `compile`, `answers`, `explain`, `evaluator`, `pieces` and `groups`.

mod answers;
mod compile;
mod evaluator;
mod explain;
mod groups;
mod paths;
mod pieces;
mod recursion;
mod search;
mod state;
mod values;

pub use answers::{
    answer::{Answer, RunStats},
    columns::IdColumns,
    dictionary::NameColumns,
};
pub use evaluator::Evaluator;
pub use explain::Explanation;
pub(crate) use paths::Cost;
pub use paths::{
    Distance, Distances, Edge, PathCount, PathMode, Paths, ShortestPaths, Witness, WitnessStep, Witnesses,
};
pub use pieces::{CountBy, NodeCount, Pieces};
pub use state::options::{EvaluatorBuilder, RunOptions, Strategy};
