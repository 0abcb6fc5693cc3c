//! Read-only SPARQL 1.1 over a graph.
//!
//! `spargebra` parses, `spareval` computes operators, functions and sums, and `sparesults` writes.
//! Joins, groups and sorts are done here, on batches of ids: `spareval` would ask for a path one
//! row at a time, and its own joins and sorts obey neither a deadline nor a memory limit.

mod algebra;
mod answer;
mod compile;
mod names;
mod query;
mod results;
mod run;
mod terms;

pub use answer::SparqlAnswer;
#[cfg(feature = "server")]
pub(crate) use compile::refuse_update;
#[cfg(feature = "server")]
pub(crate) use names::{id_of, term_of};
pub use query::{Sparql, SparqlBuilder};
pub use results::ResultsFormat;
