//! Read-only SPARQL 1.1 over a graph.
//!
//! `parse` gives the standard's algebra, `compile` makes operators of that, `run` evaluates them on
//! columns of ids with `value` for expressions, and `results` writes the rows.

mod algebra;
mod answer;
mod columns;
mod compile;
mod explain;
mod names;
mod parse;
mod query;
mod results;
mod run;
mod stack;
mod terms;
mod value;
mod warning;

pub use answer::SparqlAnswer;
pub use columns::SparqlColumns;
#[cfg(feature = "server")]
pub(crate) use names::{id_of, term_of};
#[cfg(feature = "server")]
pub(crate) use parse::refuse_update;
pub use query::{Sparql, SparqlBuilder};
pub use results::ResultsFormat;
#[cfg(feature = "server")]
pub(crate) use results::rewrite_rows;
