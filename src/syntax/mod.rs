//! Query text to syntax tree. It knows nothing of graphs.

mod conditions;
mod hints;
mod limits;
mod names;
mod parser;
mod pattern;
mod scanner;
mod tree;

pub(crate) use limits::MAX_STEPS;
pub(crate) use names::{is_bare_label, write_name};
pub(crate) use parser::parse_name;
pub(crate) use pattern::Pattern;
pub use tree::Query;
pub(crate) use tree::{Comparison, Condition, End, Name, Path, Test};
