//! The dictionary, the label matrices and their statistics; the mapped file.
//!
//! Each part of the file has one module, which holds its writer beside its reader.
//! `docs/index-format.md` specifies the bytes.

mod bits;
mod blocks;
mod datasets;
mod dictionary;
mod edges;
mod file;
mod graph;
mod incident;
mod int_set;
mod known;
mod layout;
mod lists;
mod lookup;
mod matrices;
mod name;
mod name_table;
mod node_labels;
mod packed;
mod permutation;
mod probe;
mod properties;
mod quads;
mod ranks;
mod replace;
mod similar;
mod storage;
mod store;
mod summary;
#[cfg(test)]
mod tests;
mod verify;
mod version1;
mod view;

pub(crate) use bits::ones;
pub(crate) use blocks::{BlockWriter, WrittenBlocks};
pub(crate) use dictionary::{
    Chunk, Chunker, Encoder, FrontCodedWriter, NameCursor, Tokenizer, Trainer, shared_prefix,
};
pub(crate) use edges::{
    EdgeBand, EdgeSize, Edges, LabelStats, LazyEdges, Loaded, MatrixKey, PER_VISIT, RowCursor, decoding_cost,
    list_reading_cost, listing_cost,
};
pub(crate) use file::FileWriter;
pub use graph::Graph;
pub(crate) use graph::GraphIdentity;
pub(crate) use incident::AnyLabelReader;
pub(crate) use int_set::IntSet;
pub(crate) use layout::{BlockSections, Counts, MAGIC, MAX_NAMES, Role, Section, Sink, TokenSections};
pub(crate) use lists::{ListWriter, Lists, MOST_LISTED_CELLS, write_lists};
pub(crate) use matrices::Entry;
pub use matrices::StoredForm;
pub(crate) use name::{Name, NameKind};
#[cfg(feature = "sparql")]
pub(crate) use name::{StoredLiteral, XSD};
pub(crate) use name_table::{FormattedNames, NameTable};
pub(crate) use node_labels::{FEW_LABELS, NodeLabelsWriter, block_number};
pub(crate) use packed::{PackedWriter, width_for};
pub(crate) use permutation::PermutationWriter;
pub(crate) use probe::TreeCounter;
#[cfg(feature = "sparql")]
pub(crate) use properties::integer_range;
pub(crate) use properties::{
    BLOCK_ROWS, BlockBuilder, CatalogueWriter, Coding, ColumnEntry, Cursor, EdgeRows, Inline, LabelRows,
    Languages, MAX_PROPERTIES, Mask, Verdicts, text_key,
};
pub use properties::{Owner, Property, Value, ValueType};
pub(crate) use quads::{FEW_GRAPHS, MOST_LISTED_EDGES};
pub(crate) use replace::Destination;
pub(crate) use similar::nearest;
pub(crate) use storage::Storage;
pub(crate) use store::write_prefixes;
pub use summary::{LabelSummary, Summary};

#[cfg(target_endian = "big")]
compile_error!("the index is mapped as little-endian words");
