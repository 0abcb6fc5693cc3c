//! Query text to syntax tree. It knows nothing of graphs.

mod conditions;
mod hints;
mod limits;
mod parser;
mod pattern;
mod scanner;
mod spelling;
mod tree;

pub(crate) use limits::MAX_STEPS;
pub(crate) use parser::parse_name;
pub(crate) use pattern::Pattern;
pub(crate) use spelling::{is_bare_label, spell};
pub use tree::Query;
pub(crate) use tree::{Comparison, Condition, End, Name, Path, Test};
