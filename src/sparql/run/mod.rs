//! Running a compiled query.
//!
//! An operator pushes batches of rows into a sink, so a result streams and a LIMIT ends the work.
//! It is given *seeds*: distinct rows over some of its seedable variables, and it gives just those
//! of its solutions that agree with one of them. That is how the bindings found so far reach a
//! path as one set, through joins, OPTIONAL, MINUS, EXISTS, UNION, GRAPH and sub-selects.
//!
//! Rows are kept as columns of ids, in a `Table`. No batch is empty, and a variable with no column in a batch is
//! unbound there. The *engine* is the path evaluator of `eval`, which is asked for the pairs of each path.

mod accumulator;
mod adjacency;
mod any_label;
mod combine;
mod compute;
mod decode;
mod equality;
mod estimate;
mod expression;
mod extend;
mod few_rows;
mod flow;
mod forms;
mod group;
mod inline;
mod join;
mod keys;
mod labels;
mod leaders;
mod lines;
mod matcher;
mod named;
mod operand;
mod operators;
mod order;
mod prefix;
mod profile;
mod property;
mod quads;
mod reach;
mod relation;
mod select;
mod session;
mod sort;
mod start;
mod step;
mod table;

pub(super) use decode::with_term;
pub(super) use estimate::{rows_read, solutions as estimated_solutions};
pub(super) use profile::{Profile, Record};
pub(super) use session::Session;
pub(super) use table::Table;
