//! Regular path queries on compressed graphs.
//!
//! A [`Graph`] keeps each edge label as a k²-tree or as packed lists. A [`Query`] in SPARQL property-path syntax
//! becomes a [`Plan`], which an [`Evaluator`] runs as a DAG of matrix tasks on its workers. The
//! [`Answer`] is counted, or read by id or by name.
//!
//! ```
//! use k2path::{Evaluator, Graph, Plan, Query};
//!
//! let graph = Graph::from_edges([("Oslo", "instance_of", "capital"), ("capital", "subclass_of", "city")])?;
//! let query = Query::parse("?x instance_of/subclass_of* city")?;
//! let answer = Evaluator::new().run(Plan::new(&graph, &query)?)?;
//!
//! let (subject, _) = answer.names().next().expect("an answer")?;
//! assert_eq!(subject, "Oslo");
//! # Ok::<(), k2path::Error>(())
//! ```
//!
//! [`Graph::open`] maps an index or reads a source file, and [`GraphBuilder`] writes indexes. The
//! matrix algebra is there by itself too, as [`Matrix`] and [`Expr`]. [`TraceLayer`] records tasks
//! for Perfetto. The default features `sparql` and `server` add SPARQL 1.1 and its protocol.

mod control;
mod draw;
mod error;
mod eval;
mod index;
mod ingest;
mod matrix;
mod once;
mod plan;
mod report;
mod sched;
#[cfg(feature = "server")]
mod server;
mod sort;
#[cfg(feature = "sparql")]
mod sparql;
mod spreadsheet;
mod syntax;
mod trace;
mod words;

pub use control::CancelToken;
pub use draw::Drawing;
pub use error::{Error, Result};
pub use eval::{
    Answer, CountBy, Distance, Distances, Edge, Evaluator, EvaluatorBuilder, Explanation, IdColumns,
    NameColumns, NodeCount, PathCount, PathMode, Paths, Pieces, RunOptions, RunStats, ShortestPaths,
    Strategy, Witness, WitnessStep, Witnesses,
};
pub use index::{Graph, LabelSummary, Owner, Property, StoredForm, Summary, Value, ValueType};
pub use ingest::{BuildProgress, Column, ColumnValues, Format, GraphBuilder, Layout, TableColumn};
pub use matrix::{Backend, Matrix};
pub use plan::{Expr, Plan, PlanBuilder, UnknownName};
pub use report::{Report, ReportFormat, ShownProperty};
pub use sched::RunProgress;
#[cfg(feature = "server")]
pub use server::{Server, ServerBuilder};
#[cfg(feature = "sparql")]
pub use sparql::{ResultsFormat, Sparql, SparqlAnswer, SparqlBuilder, SparqlColumns};
pub use syntax::Query;
pub use trace::TraceLayer;
pub use words::{Finder, Found, Worded, Wording};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
