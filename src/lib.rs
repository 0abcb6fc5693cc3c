//! Regular path queries on compressed graphs.

mod control;
mod error;
mod eval;
mod index;
mod ingest;
mod matrix;
mod plan;
mod sched;
#[cfg(feature = "server")]
mod server;
#[cfg(feature = "sparql")]
mod sparql;
mod syntax;
mod trace;

pub use control::CancelToken;
pub use error::{Error, Result};
pub use eval::{
    Answer, Evaluator, EvaluatorBuilder, Explanation, RunOptions, RunStats, Strategy, Witness, WitnessStep,
    Witnesses,
};
pub use index::*;
pub use ingest::*;
pub use matrix::{Backend, Matrix};
pub use plan::{Expr, Plan, PlanBuilder, UnknownName};
pub use sched::RunProgress;
#[cfg(feature = "server")]
pub use server::*;
#[cfg(feature = "sparql")]
pub use sparql::*;
pub use syntax::Query;
pub use trace::TraceLayer;
