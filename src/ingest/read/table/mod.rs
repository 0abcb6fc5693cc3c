//! Tables of edges or of nodes: text as people and spreadsheets save it, Parquet, JSON Lines and columns in memory.
//!
//! All are read the same way, in three steps:
//!
//! 1. The names of the columns, and for text the first rows, give each column its role: [`layout`] and
//!    [`nodes`] find those that name things, and [`schema`] settles the others.
//! 2. A typed value becomes a name or a property in [`values`]. A cell of text is one already.
//! 3. [`edges`] makes edges or a node of each row.

mod columns;
mod contents;
mod conventions;
mod edges;
mod header;
mod json_lines;
mod layout;
mod nodes;
#[cfg(feature = "parquet")]
mod parquet;
mod records;
mod rows;
mod sample;
mod schema;
mod text;
mod values;

#[cfg(feature = "parquet")]
pub(super) use self::parquet::read_parquet;
pub use self::{columns::TableColumn, values::ColumnValues};
pub(crate) use self::{
    columns::{NamedColumn, read_columns},
    rows::needs_quotes,
};
pub(super) use self::{
    edges::Output,
    json_lines::{names_ends, push_json, read_json_lines},
    records::Records,
    text::Table,
};
