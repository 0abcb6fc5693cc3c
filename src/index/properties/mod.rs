//! Typed values on nodes and edges, as compressed columns.
//!
//! - A *row* is what has values: a node, whose row is its id, or one line of a table of edges.
//!   An edge has one row or more, which [`EdgeRows`] finds from its number.
//! - A *code* is an `i64` that stands for a value of one property. Codes are in the order of their
//!   values, so a comparison with a constant is a range of codes.
//! - A *column* holds the codes of each row, in blocks that know their least and greatest code.
//!
//! For example, `amount` with the values 12.50 and 7.25 has the scale 2 and the codes 1250 and 725.
//! Their block stores 725 and 1250, and then 525 and 0 in ten bits each.

mod calendar;
mod catalogue;
mod coding;
mod column;
mod inline;
mod inline_reader;
mod literals;
mod masks;
mod property;
mod rows;
mod value;
mod verdicts;

pub(super) use catalogue::Catalogue;
pub(crate) use catalogue::{CatalogueWriter, ColumnEntry, LabelRows, MAX_PROPERTIES, text_key};
pub(crate) use coding::Coding;
pub(crate) use column::{BLOCK_ROWS, BlockBuilder, Cursor};
#[cfg(feature = "sparql")]
pub(crate) use inline::integer_range;
pub(crate) use inline::{Inline, Languages};
pub(crate) use masks::Mask;
pub(super) use masks::Masks;
pub use property::Property;
pub(crate) use rows::EdgeRows;
pub use value::{Owner, Value, ValueType};
pub(crate) use verdicts::Verdicts;
