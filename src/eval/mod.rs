//! The evaluator: expands a plan's operators into tasks, and holds the block cache and the memory
//! budget. It knows nothing of file formats.

mod algebra;
mod answer;
mod baseline;
mod blocks;
mod cache;
mod closure;
mod convert;
mod evaluator;
mod explain;
mod options;
mod print;
mod run;
mod search;
mod stripes;
mod value;

pub use answer::{Answer, RunStats};
pub use evaluator::Evaluator;
pub use explain::Explanation;
pub use options::{EvaluatorBuilder, RunOptions, Strategy};
pub use search::{Witness, WitnessStep, Witnesses};
