//! Regular path queries on compressed graphs.

mod control;
mod error;
mod index;
mod ingest;
mod matrix;

pub use control::CancelToken;
pub use error::{Error, Result};
pub use index::*;
pub use ingest::*;
