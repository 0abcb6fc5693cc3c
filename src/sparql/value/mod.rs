//! The values of terms, and SPARQL's operators and functions on them.
//!
//! A term that is read keeps its *spelling*, which is its lexical form and datatype, beside its value. Only a computed
//! term is written in the canonical form.

mod cast;
mod compare;
mod context;
mod fault;
mod fixed;
mod functions;
mod inline;
mod number;
mod plain;
mod regex;
mod scalar;
mod strings;
mod term;
mod time;

pub(super) use cast::Cast;
pub(super) use compare::{Comparison, SortKey};
pub(super) use context::{Context, Environment};
pub(super) use fault::defined;
pub(super) use inline::{Inlined, Miss, Outcome, order_key};
pub(super) use number::{Arithmetic, Number};
pub(super) use regex::{literal_prefix, pattern_fault};
pub(super) use scalar::Scalar;
pub(super) use term::{Value, escape_into, needs_escape};
