//! The dictionary, the label matrices and their statistics; the mapped file.
//!
//! Each part of the file has one module, which holds its writer beside its reader.
//! `docs/index-format.md` specifies the bytes.

mod dictionary;
mod file;
mod front_coding;
mod graph;
mod known;
mod layout;
mod lookup;
mod matrices;
mod name;
mod packed;
mod permutation;
mod replace;
mod similar;
mod slots;
mod store;
mod summary;
mod verify;
mod view;

pub(crate) use dictionary::DictionaryWriter;
pub(crate) use file::{FileWriter, Storage};
pub(crate) use front_coding::shared_prefix;
pub use graph::Graph;
pub(crate) use layout::{Counts, MAGIC, Role, Section, Sink};
pub(crate) use matrices::{Entry, LabelStats};
pub(crate) use name::{Name, NameKind};
pub(crate) use packed::{PackedWriter, width_for};
pub(crate) use permutation::write_permutation;
pub(crate) use replace::Destination;
pub(crate) use store::write_prefixes;
pub use summary::{LabelSummary, Summary};

#[cfg(target_endian = "big")]
compile_error!("the index is mapped as little-endian words");
