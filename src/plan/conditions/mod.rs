//! The tests of a path, bound to a graph.
//!
//! A test on a node is a diagonal matrix, which a search looks up node by node ([`nodes`]). A test on an
//! edge is a mask on its label ([`TestedLabel`]), so the label is read like any other. Both are formulas whose
//! atoms give a bit for each of up to 64 nodes or rows. Nothing is evaluated until a run asks for it.
//!
//! A *verdict* is the cached result of a test for one node, edge or text.

mod bind;
mod bound;
mod column;
mod constants;
mod masked;
mod names;
mod nodes;
mod path_test;
mod proposition;
mod rows;

pub(crate) use bound::Tests;
pub(crate) use masked::TestedLabel;
pub(crate) use rows::{RowReader, RowTest};
